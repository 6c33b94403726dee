"""All of a model's numbers in one vector, and which of them a fit may vary."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuba_hiv.core.model.arguments import State, check_rates, check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps
from cuba_hiv.core.validation import by_name, name_list

USUAL_RATE = 0.3  # stands in for a parameter that has no first guess


class Unknowns:
    """`known` holds the starting states, then each level of each parameter. `index` lists its free entries.

    `free` names parameters and starting states. A parameter that `fixed` gives as `Steps` is freed
    level by level, as "k[0]", "k[1]", ...; one level may also be named alone. A free name's value in
    `fixed` or `start`, if it has one, is only the first guess.

    For each free entry there is one of `names`, of `owners` (its state or parameter), of the bounds `lower`
    and `upper`, a first `guess`, and a `typical` size above 0.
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
        given_bounds = by_name("bounds", {} if bounds is None else bounds)
        limits = {name: _check_bounds(name, pair) for name, pair in given_bounds.items()}
        usual = dict.fromkeys(model.states, typical_count) | dict.fromkeys(
            model.parameters, USUAL_RATE
        )
        defaults = {
            name: _default(size, *limits.get(name, (0, np.inf))) for name, size in usual.items()
        }

        fixed = by_name("fixed", fixed)
        start = by_name("start", start)
        self.unguessed = [
            name for name in free if name in model.names and name not in fixed | start
        ]
        rates = {name: defaults[name] for name in free if name in model.parameters} | fixed
        states = {name: defaults[name] for name in free if name in model.states} | start
        stepped = {name: value for name, value in rates.items() if isinstance(value, Steps)}
        levels = [
            f"{name}[{i}]" for name, steps in stepped.items() for i in range(len(steps.values))
        ]
        model.require("free", free, [*model.names, *levels])
        first = check_start(model, states)
        self.steps = dict(zip(model.parameters, check_rates(model, rates, "fixed"), strict=True))

        owners, labels = self._lay_out(first)
        self.index = [
            i for name in free for i in range(len(labels)) if name in (labels[i], owners[i])
        ]
        if len(set(self.index)) < len(self.index):
            raise ValueError("free: a name is given twice")
        self.names = [labels[i] for i in self.index]
        self.owners = [owners[i] for i in self.index]
        model.require("bounds", list(limits), list(dict.fromkeys([*free, *self.names])))

        pairs = [limits.get(labels[i]) or limits.get(owners[i]) or (0, np.inf) for i in self.index]
        self.lower, self.upper = np.array(pairs, dtype=float).T
        self.guess = np.clip(self.known[self.index], self.lower, self.upper)
        self.typical = np.where(
            self.guess > 0, self.guess, [defaults[owner] for owner in self.owners]
        )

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

    def entries(self, time: float) -> list[int]:
        """Where `known` keeps each parameter's value from `time` on."""
        levels = {name: bisect_right(steps.at, time) for name, steps in self.steps.items()}
        return [self._first_level[name] + level for name, level in levels.items()]

    def reach(self, since: float, time: float) -> set[str]:
        """The states and parameters whose values at `time` can depend on an unknown, in a run from `since`."""
        model = self.model
        states = {owner for owner in self.owners if owner in model.states}
        if time > since:
            for _ in model.states:
                varying = states | set(self.owners)
                for flow in model.flows:
                    if any(
                        symbol.name in varying for symbol in model.rates[flow.name].free_symbols
                    ):
                        states |= {end for end in (flow.source, flow.target) if end is not None}
        entries = self.entries(max(np.nextafter(time, -np.inf), since))
        return states | {
            name for name, entry in zip(self.steps, entries, strict=True) if entry in self.index
        }


def _default(usual: float, low: float, high: float) -> float:
    """A first guess within the bounds."""
    if high == np.inf:
        return max(usual, 2 * low)
    return np.sqrt(low * high) if low else high / 2


def _check_bounds(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(pair, str) else pair)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 <= low < high:
        raise ValueError(
            f"bounds[{name!r}]: expected (low, high) with 0 <= low < high, got {pair!r}"
        )
    return low, high
