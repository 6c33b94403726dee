"""All of a model's numbers in one vector, and which of them a fit may vary."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuba_hiv.core.model.arguments import State, check_rates, check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps
from cuba_hiv.core.validation import by_name, name_list

_USUAL_RATE = 0.3  # stands in for a parameter that has no first guess
_UNBOUNDED = (0, np.inf)


class Unknowns:
    """The numbers that a fit may vary. `maximum_likelihood` explains the arguments.

    Attributes
    ----------
    known : ndarray, shape (entry,)
        The starting states, then each level of each parameter.
    index : list of int
        The entries that are free. They are the unknowns.
    names, owners : list of str
        Each unknown's name, such as "k[1]", and its state or parameter, such as "k".
    lower, upper, guess, typical : ndarray, shape (unknown,)
        Each one's bounds, its first guess, and a size above 0.
    unguessed : list of str
        The free states and parameters that were given no first guess.
    steps : dict of str to Steps
        Each parameter, with its first guess if it is free.
    """

    def __init__(
        self,
        model: Model,
        free: Sequence[str],
        fixed: Rates,
        start: State,
        bounds: Mapping[str, tuple[float, float]] | None,
        typical_count: float,
    ) -> None:
        self.model = model
        if isinstance(free, str) or not (free := name_list("free", free)):
            raise ValueError("free: expected a list of at least one name")
        bounds = by_name("bounds", {} if bounds is None else bounds)
        bounds = {name: _check_bounds(name, pair) for name, pair in bounds.items()}
        defaults = _default_guesses(model, bounds, typical_count)

        fixed = by_name("fixed", fixed)
        start = by_name("start", start)
        given = fixed | start
        self.unguessed = [name for name in free if name in model.names and name not in given]
        rates = {name: defaults[name] for name in free if name in model.parameters} | fixed
        states = {name: defaults[name] for name in free if name in model.states} | start
        model.require("free", free, [*model.names, *_level_names(rates)])
        first_state = check_start(model, states)
        self.steps = dict(zip(model.parameters, check_rates(model, rates, "fixed"), strict=True))

        owners, labels = self._lay_out(first_state)
        entries = range(len(labels))
        self.index = [i for name in free for i in entries if name in (labels[i], owners[i])]
        if len(set(self.index)) < len(self.index):
            raise ValueError("free: a name is given twice")
        self.names = [labels[i] for i in self.index]
        self.owners = [owners[i] for i in self.index]
        model.require("bounds", list(bounds), list(dict.fromkeys([*free, *self.names])))

        pairs = [bounds.get(labels[i]) or bounds.get(owners[i], _UNBOUNDED) for i in self.index]
        self.lower, self.upper = np.array(pairs, dtype=float).T
        self.guess = np.clip(self.known[self.index], self.lower, self.upper)
        fallback = [defaults[owner] for owner in self.owners]
        self.typical = np.where(self.guess > 0, self.guess, fallback)

    def _lay_out(self, start: np.ndarray) -> tuple[list[str], list[str]]:
        """Fill `known`. Returns the owner and the label of each of its entries."""
        known = start.tolist()
        owners = list(self.model.states)
        labels = list(self.model.states)
        self._first_level = {}
        for name, steps in self.steps.items():
            self._first_level[name] = len(known)
            for level, value in enumerate(steps.values):
                known.append(value)
                owners.append(name)
                labels.append(f"{name}[{level}]" if steps.at else name)
        self.known = np.array(known)
        return owners, labels

    def filled(self, x: np.ndarray) -> np.ndarray:
        """`known` as an array (entry, set), with the free entries taken from `x` (set, unknown)."""
        known = np.repeat(self.known[:, None], len(x), axis=1)
        known[self.index] = x.T
        return known

    def unpack(self, x: np.ndarray) -> tuple[dict[str, float | Steps], dict[str, float]]:
        """The rates and the start at one vector of unknowns."""
        known = self.filled(x[None])[:, 0].tolist()
        rates: dict[str, float | Steps] = {}
        for name, steps in self.steps.items():
            first = self._first_level[name]
            levels = known[first : first + len(steps.values)]
            rates[name] = Steps(levels, steps.at) if steps.at else levels[0]
        return rates, dict(zip(self.model.states, known, strict=False))

    def entries_from(self, time: float) -> list[int]:
        """Where `known` keeps each parameter's value from `time` on."""
        return [
            self._first_level[name] + bisect_right(steps.at, time)
            for name, steps in self.steps.items()
        ]

    def entries_before(self, time: float, since: float) -> list[int]:
        """Where `known` keeps each parameter's value just before `time`, in a run from `since`."""
        just_before = np.nextafter(time, -np.inf)
        return self.entries_from(max(just_before, since))

    def dependent_names(self, time: float, since: float) -> set[str]:
        """The states and parameters that an unknown can affect at `time`, in a run from `since`."""
        entries = zip(self.steps, self.entries_before(time, since), strict=True)
        parameters = {name for name, entry in entries if entry in self.index}
        states = set(self.owners).intersection(self.model.states)
        if time > since:
            # Each pass carries the effect at least one flow further.
            for _ in self.model.states:
                states |= _states_moved_by(self.model, states.union(self.owners))
        return states | parameters


def _states_moved_by(model: Model, names: set[str]) -> set[str]:
    """The sources and targets of the flows whose rates hold any of `names`."""
    ends = []
    for flow in model.flows:
        if any(symbol.name in names for symbol in model.rates[flow.name].free_symbols):
            ends += [flow.source, flow.target]
    return {end for end in ends if end is not None}


def _level_names(rates: Rates) -> list[str]:
    """The name of each level of each rate that is given as `Steps`: "k[0]", "k[1]", ..."""
    stepped = {name: rate for name, rate in rates.items() if isinstance(rate, Steps)}
    return [f"{name}[{i}]" for name, steps in stepped.items() for i in range(len(steps.values))]


def _default_guesses(
    model: Model, bounds: Mapping[str, tuple[float, float]], typical_count: float
) -> dict[str, float]:
    """A first guess for each state and parameter, within its bounds."""
    guesses = {}
    for name in model.names:
        low, high = bounds.get(name, _UNBOUNDED)
        if high == np.inf:
            usual = typical_count if name in model.states else _USUAL_RATE
            guesses[name] = max(usual, 2 * low)
        elif low > 0:
            guesses[name] = np.sqrt(low * high)
        else:
            guesses[name] = high / 2
    return guesses


def _check_bounds(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = np.nan
    if isinstance(pair, str) or not 0 <= low < high:
        raise ValueError(
            f"bounds[{name!r}]: expected (low, high) with 0 <= low < high, got {pair!r}"
        )
    return low, high
