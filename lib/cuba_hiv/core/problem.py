"""A model, its data and its unknowns, as a function from a batch of trial values to predictions."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .batch import integrate_many
from .inputs import Rates, State, Steps, Timeline, check_rates, check_start, number
from .model import Model
from .observed import Observed

RTOL = 1e-10  # tight, because derivatives are taken by differences
EFFORT = 20_000  # evaluations for a stiff trial; a search must not stall on absurd values


class Problem:
    """What a fit holds fixed and what it may vary.

    `free` names parameters and starting states. A parameter that `fixed` gives as `Steps` is freed
    level by level, as "k[0]", "k[1]", ...; one level may also be named alone. A free name's value in
    `fixed` or `start`, if it has one, is only the first guess. `since` is the time of `start`, by
    default the earliest that the data speak of.
    """

    def __init__(
        self,
        model: Model,
        data: Observed | Sequence[Observed],
        free: Sequence[str],
        fixed: Rates,
        start: State,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        since: float | None = None,
    ) -> None:
        self.model = model
        self.data: list[Observed] = list(data) if isinstance(data, Sequence) else [data]
        if not self.data or not all(isinstance(series, Observed) for series in self.data):
            raise ValueError("data: expected Observed(name, values, kind, of), or a list of them")
        if len({series.name for series in self.data}) < len(self.data):
            raise ValueError("data: two series have the same name")
        for series in self.data:
            series.check(model)
        earliest = min(series.begins for series in self.data)
        self.since = earliest if since is None else number("since", since, signed=True)
        if self.since > earliest:
            raise ValueError(f"since: {self.since:g} is after the data begin, at t = {earliest:g}")
        self.last = float(max(series.values.index[-1] for series in self.data))
        self.years = [series.values.index.to_numpy(float) for series in self.data]
        self.counts = np.concatenate([series.values.to_numpy() for series in self.data])
        self.counters = {f"_total{i}": s.of for i, s in enumerate(self.data) if s.kind == "flow"}
        self.counting = model.counting(self.counters) if self.counters else model
        self._set_unknowns(free, fixed, start, bounds or {})
        self._layouts: dict[float, tuple[Timeline, np.ndarray]] = {}

    def _set_unknowns(self, free: Sequence[str], fixed: Rates, start: State, bounds: Mapping[str, Any]) -> None:
        """Lay every number out in one vector, `known`, and note which entries are free."""
        model = self.model
        if isinstance(free, str) or not len(free):
            raise ValueError("free: expected a list of at least one name")
        limits = {name: _check_bounds(name, pair) for name, pair in bounds.items()}

        def guess(name: str, default: float) -> float:
            low, high = limits.get(name, (0, np.inf))
            return max(default, 2 * low) if high == np.inf else np.sqrt(low * high) or high / 2

        typical = float(self.counts.mean()) or 1.0
        rates = {n: guess(n, 0.3) for n in free if n in model.parameters} | dict(fixed)
        first = check_start(model, {n: guess(n, typical) for n in free if n in model.states} | dict(start))
        levels = [f"{n}[{i}]" for n, v in rates.items() if isinstance(v, Steps) for i in range(len(v.values))]
        model.require("free", free, [*model.names, *levels])
        self.steps = dict(zip(model.parameters, check_rates(model, rates, "fixed"), strict=True))

        owners = [*model.states, *(n for n, steps in self.steps.items() for _ in steps.values)]
        labels = [*model.states]
        for name, steps in self.steps.items():
            labels += [f"{name}[{i}]" for i in range(len(steps.values))] if steps.at else [name]
        self.known = np.array([*first, *(v for steps in self.steps.values() for v in steps.values)])
        self.index = [i for name in free for i in range(len(labels)) if name in (labels[i], owners[i])]
        if len(set(self.index)) < len(self.index):
            raise ValueError("free: a name is given twice")
        self.names = [labels[i] for i in self.index]
        self._first = {name: owners.index(name) for name in model.parameters}
        model.require("bounds", list(limits), list(dict.fromkeys([*free, *self.names])))
        pairs = [limits.get(labels[i], limits.get(owners[i], (0, np.inf))) for i in self.index]
        self.lower, self.upper = np.array(pairs, dtype=float).T
        self.guess = np.clip(self.known[self.index], self.lower, self.upper)
        sizes = [guess(owners[i], typical if i < len(first) else 0.3) for i in self.index]
        self.typical = np.where(self.guess > 0, self.guess, sizes)

    def unpack(self, x: np.ndarray) -> tuple[dict[str, float | Steps], dict[str, float]]:
        """The rates and the start at one vector of unknowns."""
        known = Run(self, x[None]).known[:, 0].tolist()
        rates: dict[str, float | Steps] = {}
        for name, steps in self.steps.items():
            levels = known[self._first[name] :][: len(steps.values)]
            rates[name] = Steps(levels, steps.at) if steps.at else levels[0]
        return rates, dict(zip(self.model.states, known, strict=False))

    def entries(self, time: float) -> list[int]:
        """Where `known` keeps each parameter's value from `time` on."""
        return [self._first[n] + int(np.searchsorted(s.at, time, "right")) for n, s in self.steps.items()]

    def layout(self, until: float) -> tuple[Timeline, np.ndarray]:
        """The timeline to `until` or the end of the data, and each segment's `entries`."""
        if until not in self._layouts:
            starts = [y - 1 for y, s in zip(self.years, self.data, strict=True) if s.kind == "flow"]
            whole_years = np.arange(np.ceil(self.since), max(until, self.last))
            times = np.unique(np.concatenate([[self.since, until], whole_years, *self.years, *starts]))
            timeline = Timeline(times, self.steps.values())
            entries = np.array([self.entries(t) for t in timeline.begins], dtype=int)
            self._layouts[until] = timeline, entries
        return self._layouts[until]

    def integrate(self, timeline: Timeline, values: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Solve the model with its counters, as `batch.integrate_many` does."""
        return integrate_many(self.counting, timeline, values, start, RTOL, EFFORT)[0]


class Run:
    """A problem's model at a batch of unknowns `x` (set, unknown). Every result has an entry a set."""

    def __init__(self, problem: Problem, x: np.ndarray, until: float | None = None) -> None:
        self.problem, self.x = problem, x
        self.timeline, self._entries = problem.layout(problem.last if until is None else until)
        self.known = np.repeat(problem.known[:, None], len(x), axis=1)
        self.known[problem.index] = x.T

    @cached_property
    def path(self) -> np.ndarray:
        """The solutions (set, time, state), the problem's counters last. NaN where one fails."""
        start = np.zeros((len(self.problem.counting.states), len(self.x)))
        start[: len(self.problem.model.states)] = self.known[: len(self.problem.model.states)]
        return self.problem.integrate(self.timeline, self.known[self._entries], start)

    def at(self, time: float) -> dict[str, np.ndarray]:
        """The states at `time`, and the parameters that held just before it."""
        problem, times = self.problem, self.timeline.times
        if time < problem.since:
            raise ValueError(f"at: {time:g} is before the model starts, at {problem.since:g}")
        place = np.searchsorted(times, time)
        if place == len(times) or times[place] != time:
            return Run(problem, self.x, time).at(time)
        entries = problem.entries(max(np.nextafter(time, -np.inf), problem.since))
        values = [*self.path[:, place, : len(problem.model.states)].T, *self.known[entries]]
        return dict(zip(problem.model.names, values, strict=True))

    def series(self, which: int, years: np.ndarray) -> np.ndarray:
        """What the model expects of one of the problem's series, as an array (set, year)."""
        series, states = self.problem.data[which], self.problem.counting.states
        ends = np.searchsorted(self.timeline.times, years)
        if series.kind == "stock":
            return np.sum([self.path[:, ends, states.index(state)] for state in series.of], axis=0)
        total = self.path[:, :, states.index(f"_total{which}")]
        return total[:, ends] - total[:, np.searchsorted(self.timeline.times, years - 1)]

    def predicted(self) -> np.ndarray:
        """What the model expects of every count in the data, as an array (set, count)."""
        return np.hstack([self.series(i, years) for i, years in enumerate(self.problem.years)])


def _check_bounds(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 <= low < high:
        raise ValueError(f"bounds[{name!r}]: expected (low, high) with 0 <= low < high, got {pair!r}")
    return low, high
