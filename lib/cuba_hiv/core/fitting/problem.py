"""A model, its data and its unknowns, as a function from a batch of trials to predictions."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from cuba_hiv.core.analysis.evaluation import evaluate_unchecked
from cuba_hiv.core.model.algebra import names_in
from cuba_hiv.core.model.arguments import State, check_model
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.ode_batch import integrate_many
from cuba_hiv.core.solvers.timeline import Timeline
from cuba_hiv.core.validation import check_number

from .observed import Observed
from .parameters import Unknowns

RTOL = 1e-10  # tight, because derivatives are taken by differences
EFFORT = 20_000  # evaluations for a stiff trial; a search must not stall on absurd values
_ROUNDING = 1e-12  # times that differ by less than this share of their size are the same


class Problem:
    """What a fit holds fixed and what it may vary. `maximum_likelihood` explains the arguments.

    `counts` holds every series end to end, and `last` is the time of the latest count.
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
        check_model(model)
        self.model = model
        self.data = _check_data(model, data)
        self.counts = np.concatenate([series.values.to_numpy() for series in self.data])
        typical_count = float(self.counts.mean()) or 1.0
        self.unknowns = Unknowns(model, free, fixed, start, bounds, typical_count)

        earliest = min(series.begins for series in self.data)
        self.last = max(float(series.times[-1]) for series in self.data)
        self.rounding = _ROUNDING * max(abs(earliest), abs(self.last))
        self.since = earliest if since is None else check_number("since", since, signed=True)
        latest_start = min(series.begins + series.rounding for series in self.data)
        if self.since > latest_start + self.rounding:
            raise ValueError(
                f"since: {self.since:.12g} is after the data begin, at t = {earliest:.12g}"
            )

        # Each flow that is observed gets a state that holds its running total.
        self.counter_of: dict[int, str] = {}
        counters = {}
        self.stocks = {}
        self.names_in_stock = {}
        for i, series in enumerate(self.data):
            if series.kind == "flow":
                self.counter_of[i] = model.unused_name(f"_total{i}")
                counters[self.counter_of[i]] = series.of
            else:
                self.stocks[i] = series.expression(model)
                self.names_in_stock[i] = names_in(self.stocks[i])
        self.counting = model.counting(counters) if counters else model
        self.schedules = [(series.times, series.spans) for series in self.data]
        self._layouts: dict[float, tuple[Timeline, np.ndarray]] = {}

    def require_started(self, argument: str, time: float) -> None:
        """Raise a ValueError that names `argument` if `time` is before the model starts."""
        if time < self.since:
            raise ValueError(
                f"{argument}: {time:.12g} is before the model starts, at {self.since:.12g}"
            )

    def layout(self, until: float) -> tuple[Timeline, np.ndarray]:
        """The timeline that holds `until` and every time that a series needs.

        With it comes an array (segment, parameter) of where `Unknowns.known` keeps each value.
        """
        if until not in self._layouts:
            needed = [np.array([self.since, until])]
            for series in self.data:
                ends, spans = series.schedule(self.since, max(until, self.last))
                needed += [ends, ends - spans]
            times = np.unique(np.maximum(np.concatenate(needed), self.since))
            is_distinct = np.diff(times, prepend=-np.inf) > self.rounding
            timeline = Timeline(times[is_distinct], self.unknowns.steps.values())
            entries = [self.unknowns.entries_from(time) for time in timeline.begins]
            self._layouts[until] = timeline, np.array(entries, dtype=int)
        return self._layouts[until]


def _check_data(model: Model, data: Observed | Sequence[Observed]) -> list[Observed]:
    listed = list(data) if isinstance(data, Sequence) else [data]
    if not listed or not all(isinstance(series, Observed) for series in listed):
        raise ValueError("data: expected Observed(name, values, kind, of), or a list of them")
    if len({series.name for series in listed}) < len(listed):
        raise ValueError("data: two series have the same name")
    for series in listed:
        series.check(model)
    return listed


class Run:
    """A problem's model at a batch of unknowns `x` (set, unknown). Results have an entry a set."""

    def __init__(
        self, problem: Problem, x: np.ndarray, until: float | None = None, effort: int = EFFORT
    ) -> None:
        self.problem = problem
        self.x = x
        self.effort = effort
        self.known = problem.unknowns.filled(x)
        self.timeline, self._entries = problem.layout(problem.last if until is None else until)

    @cached_property
    def path(self) -> np.ndarray:
        """The solutions (set, time, state), the problem's counters last. NaN where one fails."""
        problem = self.problem
        states = len(problem.model.states)
        start = np.zeros((len(problem.counting.states), len(self.x)))
        start[:states] = self.known[:states]
        values = self.known[self._entries]
        path, _ = integrate_many(
            problem.counting, self.timeline, values, start, rtol=RTOL, effort=self.effort
        )
        return path

    def _places(self, times: np.ndarray | float) -> np.ndarray:
        """Where some times are in the timeline."""
        return self.timeline.times.searchsorted(np.asarray(times) - self.problem.rounding)

    def at(self, time: float) -> dict[str, np.ndarray]:
        """The states at `time`, and the parameters that held just before it."""
        problem = self.problem
        problem.require_started("at", time)
        times = self.timeline.times
        place = self._places(time)
        if place == len(times) or times[place] > time + problem.rounding:
            return Run(problem, self.x, time, self.effort).at(time)
        states = self.path[:, place, : len(problem.model.states)].T
        parameters = self.known[problem.unknowns.entries_before(time, problem.since)]
        return dict(zip(problem.model.names, [*states, *parameters], strict=True))

    def series(self, which: int, times: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """What the model expects of one of the problem's series, as an array (set, time).

        `times` and `spans` are the series' own, or those of its `schedule`.
        """
        ends = self._places(times)
        if which in self.problem.stocks:
            return self._stock(which, times, ends)
        counter = self.problem.counter_of[which]
        total = self.path[:, :, self.problem.counting.states.index(counter)]
        return total[:, ends] - total[:, self._places(times - spans)]

    def _stock(self, which: int, times: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The value of a stock's expression at `times`, which are at `places` in the timeline."""
        problem = self.problem
        names = problem.names_in_stock[which]
        values = {
            state: self.path[:, places, i]
            for i, state in enumerate(problem.model.states)
            if state in names
        }
        needs_parameters = len(values) < len(names)
        if needs_parameters:
            entries = [problem.unknowns.entries_before(time, problem.since) for time in times]
            # From (time, parameter, set) to (parameter, set, time).
            levels = self.known[np.array(entries)].transpose(1, 2, 0)
            values |= dict(zip(problem.model.parameters, levels, strict=True))
        with np.errstate(all="ignore"):
            return evaluate_unchecked(problem.stocks[which], values)

    def predicted(self) -> np.ndarray:
        """What the model expects of every count in the data, as an array (set, count)."""
        expected = [
            self.series(i, times, spans) for i, (times, spans) in enumerate(self.problem.schedules)
        ]
        return np.concatenate(expected, axis=1)
