"""SciPy's solvers, driven a step at a time through a span of constant rates."""

import warnings
from collections import deque
from functools import partial
from math import inf, isclose
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA, DenseOutput, OdeSolver, Radau

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.switches import switches

from .codegen import flow_rate_function, rhs_function
from .errors import SolverError
from .kernels import CLAMP, OVERFLOW
from .kernels.bridge import EXCUSED
from .lookout import Lookout, Outlook
from .noise import NoiseGuard
from .underflow import UnderflowGuard

RTOL = 1e-11
# LSODA can keep a tiny step size for ever. So it is started afresh after this many repeats of one.
_MAX_REPEATS = 500
_MAX_STALLS = 10  # such restarts in a row, after which it has failed if the end is out of reach
_MAX_RETRIES = 10  # after a rate has been undefined at a trial point
_SAME_STEP = 1e-3  # step sizes within this share of each other count as a repeat
_NOISE_EVERY = 200  # steps, and as many again for every ten states
# A step below this share of the recent ones shows that the solver has met a switch by itself.
_SHORT_STEP = 0.01
_RECENT_STEPS = 40
_MAX_STEPS_ON_BRIDGE = 20  # after which it is helped across
_LIKE_GAPS = 4  # gaps between outputs share one largest step while they are within this factor
_EVALUATIONS_A_GAP = 100  # allowed on top of the limit, where the outputs bound the steps
_DIFFERENCE = 1e-5  # the share of a step over which the path's own slope is measured
_MISMATCH = 1e-7  # the share of a state by which that slope and the rates may differ, over a gap


class SegmentSolver:
    """Solves from `start` at `times[0]` to the other `times`, under constant rates.

    If `stepwise`, no step is longer than the gap between the times about it. Otherwise
    `missed_a_burst` can check the result. Each of SciPy's solvers has a clock that starts at 0, so
    that a short step late in time keeps its digits.
    """

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        guard: UnderflowGuard,
        noise: NoiseGuard,
        max_evaluations: int,
        stepwise: bool,
    ) -> None:
        self.model = model
        self.function = rhs_function(model)
        self.values = values.tolist()
        self.guard = guard
        self.noise = noise
        self.origin = times[0]
        self.outputs = times[1:] - times[0]
        self.span = self.outputs[-1]
        self.gaps = np.diff(times).tolist() if stepwise else []
        self.max_evaluations = max_evaluations + _EVALUATIONS_A_GAP * len(self.gaps)
        self.path = np.empty((len(self.outputs), len(start)))
        self.long_steps: list[tuple[slice, DenseOutput, float]] = []  # rows, path, its clock's zero
        # How far the solution has come.
        self.elapsed = 0.0
        self.state = start
        self.rows_filled = 0
        self.evaluations = 0
        self.steps = 0
        self.stalls = 0
        self.retries = 0
        self.recent_steps = deque([0.0], maxlen=_RECENT_STEPS)
        self.source_term: np.ndarray | None = None
        # The states that nothing has fed yet. The rates see exactly 0 for them, so that the
        # linear algebra of a stiff method cannot seed them with its rounding.
        self.empty = np.flatnonzero(start == 0)
        # The times, since the origin, between which the present solver runs.
        self.began = self.ends = 0.0
        self.max_step = inf
        self.stop = 0.0  # the last place at which a switch has called for a stop
        self.slopes = partial(self._rhs, 0.0)
        self.lookout = None
        self.outlook = Outlook([], [], [], [], limit=inf, on_bridge=False)
        if switches(model):
            self.lookout = Lookout(model, self.values, self.slopes, self.span)

    def solve(self) -> np.ndarray:
        """The states (time, state) at `times[1:]`. Radau takes over if LSODA fails."""
        with warnings.catch_warnings(action="ignore"):
            for method in (LSODA, Radau):
                failure = None
                while failure is None:
                    failure = self._advance(self._restart(method))
                    if self.rows_filled == len(self.outputs):
                        return self.path
        raise SolverError(f"{self._describe('overflows or is singular')}: {failure}")

    def _restart(self, method: type[OdeSolver]) -> OdeSolver:
        """A fresh solver at the point reached, with the guard's present tolerances."""
        if self.guard.decayed.any():
            self.source_term = np.where(self.guard.decayed, CLAMP / self.span, 0.0)
            self.state = self.guard.clamp(self.state)
        self.began = self.elapsed
        self.ends, self.max_step = self._stretch()
        if self.stop > self.began:
            self.ends = min(self.ends, self.stop)
        atol = self.guard.absolute_tolerances() + self.noise.blur
        options = {"rtol": RTOL, "atol": atol, "max_step": self.max_step}
        if self.lookout:
            self.lookout.tolerances = atol.tolist()
            self.outlook = self.lookout.look(self.state)
        if self.outlook.on_bridge:
            # This method needs no run of small steps to get going.
            method = DOP853
            self.ends = min(self.ends, self.began + self.outlook.limit)
            options["first_step"] = self.ends - self.began
            options["atol"] += EXCUSED * np.abs(self.state).max()
        return method(self._rhs, 0.0, self.state, t_bound=self.ends - self.began, **options)

    def _stretch(self) -> tuple[float, float]:
        """The last output up to which the gaps are like the present one, and the least of them."""
        if not self.gaps:
            return self.span, inf
        least = most = self.gaps[self.rows_filled]
        for row in range(self.rows_filled + 1, len(self.gaps)):
            gap = self.gaps[row]
            if max(most, gap) > _LIKE_GAPS * min(least, gap):
                return self.outputs[row - 1], least
            least, most = min(least, gap), max(most, gap)
        return self.span, least

    def _advance(self, solver: OdeSolver) -> str | None:
        """Step until the end, or until a restart is due. Returns SciPy's message if it fails."""
        step = 0.0
        repeats = 0
        steps_on_bridge = 0
        while solver.status == "running" and repeats < _MAX_REPEATS:
            try:
                message = solver.step()
            except SolverError:
                if not self._may_retry(step):
                    raise
                return None
            if solver.status == "failed":
                return None if steps_on_bridge else message
            is_stuck = isclose(solver.step_size, step, rel_tol=_SAME_STEP)
            is_stuck &= step < self.max_step / 2
            repeats = repeats + 1 if is_stuck else 0
            step = solver.step_size
            if self._must_retake(solver):
                break
            before = self.state
            self._accept_step(solver)
            steps_on_bridge = steps_on_bridge + 1 if self.outlook.on_bridge else 0
            if self._update_guards(before, step) or steps_on_bridge > _MAX_STEPS_ON_BRIDGE:
                break
        self.stalls = self.stalls + 1 if repeats == _MAX_REPEATS else 0
        is_out_of_reach = self.span - self.elapsed > step * self.max_evaluations
        has_failed = self.stalls == _MAX_STALLS and is_out_of_reach
        return "its steps stay too short" if has_failed else None

    def _may_retry(self, step: float) -> bool:
        """Whether to try a short `step` again. A rate may have failed only far off the solution."""
        self.retries += 1
        self.stop = self.elapsed + step
        is_bounded = np.abs(self.state).max() < np.sqrt(OVERFLOW)
        return bool(is_bounded) and step > 0 and self.retries <= _MAX_RETRIES

    def _update_guards(self, before: np.ndarray, step: float) -> bool:
        """Tell the guards of a step from `before`. Returns whether the tolerances must change."""
        self.guard.clear_replenished(before, self.state, self.slopes, self.span)
        self.noise.update(self.slopes, self.state, self.span)
        changed = self.guard.update(self.state)
        self.steps += 1
        is_due = self.steps % (_NOISE_EVERY * (1 + len(before) // 10)) == 0
        if is_due or self.noise.is_stale(self.state):
            tolerance = RTOL * np.abs(self.state) + self.guard.absolute_tolerances()
            changed |= self.noise.measure(self.slopes, self.state, step, tolerance)
        return changed

    def _must_retake(self, solver: OdeSolver) -> bool:
        """Whether a step has fed an empty state, hidden a trace, or gone past a switch."""
        if len(self.empty) and solver.y[self.empty].any():
            self.empty = self.empty[solver.y[self.empty] == 0]
            return True
        if isinstance(solver, DOP853):
            return False
        if self.guard.lower_thresholds(solver.y, solver.step_size / self.span):
            return True
        if not self.lookout:
            return False
        start, self.outlook = self.outlook, self.lookout.look(solver.y)
        is_short = solver.step_size < _SHORT_STEP * max(self.recent_steps)
        self.recent_steps.append(solver.step_size)
        if is_short or (solver.status == "finished" and self.ends == self.stop):
            return False
        time = self.lookout.first_stop(solver, start, self.outlook)
        if time < solver.t:
            self.stop = self.began + time
            self.recent_steps.extend([0.0] * _RECENT_STEPS)
        return time < solver.t

    def _accept_step(self, solver: OdeSolver) -> None:
        """Move to the end of the solver's step, and interpolate the outputs that it has passed."""
        is_finished = solver.status == "finished"
        self.elapsed = self.ends if is_finished else min(self.began + solver.t, self.ends)
        self.state = solver.y
        if self.elapsed >= self.outputs[self.rows_filled]:
            reached = int(np.searchsorted(self.outputs, self.elapsed, side="right"))
            rows = slice(self.rows_filled, reached)
            interpolant = solver.dense_output()
            self.path[rows] = interpolant(self.outputs[rows] - self.began).T
            if reached > self.rows_filled + 1:
                self.long_steps.append((rows, interpolant, self.began))
            self.rows_filled = reached

    def missed_a_burst(self) -> bool:
        """Whether the rates disagree with the path, at outputs that one step has spanned."""
        if not self.long_steps:
            return False
        rows = np.concatenate([np.arange(rows.start, rows.stop) for rows, *_ in self.long_steps])
        own_slopes = []
        for passed, path, zero in self.long_steps:
            times = self.outputs[passed] - zero
            moment = _DIFFERENCE * (path.t_max - path.t_min)
            own_slopes.append((path(times + moment) - path(times - moment)) / (2 * moment))
        states = self.path[rows].T
        slopes = self.model.stoichiometry @ flow_rate_function(self.model)(*states, *self.values)
        gaps = np.diff(self.outputs, prepend=0)[rows]
        allowed = _MISMATCH * (np.abs(states) + self.guard.first_threshold)
        return not (np.abs(slopes - np.hstack(own_slopes)) * gaps <= allowed).all()

    def _rhs(self, _: float, state: np.ndarray) -> Any:
        """The time derivative of each state."""
        self.evaluations += 1
        if self.evaluations > self.max_evaluations:
            cause = f"needs over {self.max_evaluations:,} evaluations (it may be discontinuous)"
            raise SolverError(self._describe(cause))
        if len(self.empty):
            state = state.copy()
            state[self.empty] = 0
        slopes = self.function(*state.tolist(), *self.values)
        # Written with `not`, this catches NaN too.
        if not sum(map(abs, slopes)) < OVERFLOW:
            raise SolverError(self._describe(self._fault_at(state)))
        return slopes if self.source_term is None else (self.source_term + slopes).tolist()

    def _fault_at(self, state: np.ndarray) -> str:
        """Why the slopes at a state are out of range."""
        rates = flow_rate_function(self.model)(*state, *self.values)
        if np.isfinite(rates).all() or not np.abs(state).max() < np.sqrt(OVERFLOW):
            return "overflows"
        flow = int(np.isfinite(rates).argmin())
        return f"meets an undefined rate ({self.model.flows[flow].name!r} is {rates[flow]})"

    def _describe(self, cause: str) -> str:
        time = self.origin + self.elapsed
        return f"the solution of {self.model.name!r} {cause} near t = {time:.6g}"
