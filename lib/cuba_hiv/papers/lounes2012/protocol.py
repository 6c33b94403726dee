"""The 2012 paper's way of fitting: an evolutionary search and a gradient polish, over many runs.

All runs advance together, so that each generation is one call to the batch solver. SciPy's
optimisers take one problem at a time, and would spend far longer on their own bookkeeping.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.papers.classes import Classes, of_kind

from .counting import with_undiagnosed
from .model import CLASSES, part, system_8
from .regimes import own_rates

# A rate is first sought between 0 and the value at which it would move MOST people a year if each
# compartment held SIZE. In the paper's flows that is 0.4 for λ′, 1 for k1, and 0.001 for k2 and k3.
SIZE, MOST, MOST_INFECTED = 1000.0, 1000.0, 400.0
Residuals = Callable[
    [np.ndarray], np.ndarray
]  # (run, trial, unknown in [0, 1]) to (run, trial, year)


def _evolve(
    residuals: Residuals, shape: tuple[int, int, int], generations: int, random: Any
) -> np.ndarray:
    """Differential evolution (Storn and Price 1997). Returns the best member of each run."""
    members, run = random.random(shape) ** 2, np.arange(shape[0])
    costs = (residuals(members) ** 2).sum(axis=2)
    for _ in progress(range(generations), "generations"):
        a, b, c = (members[:, random.permutation(shape[1])] for _ in range(3))
        trials = np.where(
            random.random(shape) < 0.9, np.minimum(abs(a + 0.6 * (b - c)), 1), members
        )
        new = (residuals(trials) ** 2).sum(axis=2)
        members, costs = np.where((new < costs)[..., None], trials, members), np.fmin(new, costs)
    return members[run, costs.argmin(axis=1)]


def _polish(residuals: Residuals, x: np.ndarray, steps: int) -> np.ndarray:
    """Levenberg and Marquardt's method inside the unit box, trying several dampings at each step."""
    eye, dampings = np.eye(x.shape[1]), np.geomspace(1e-9, 1, 7)[:, None, None]
    heavier = np.ones((len(x), 1, 1, 1))
    for _ in progress(range(steps), "polish"):
        near = residuals(x[:, None] + 1e-6 * np.vstack([0 * eye[0], eye]))
        slopes = (near[:, 1:] - near[:, :1]) / 1e-6
        gradient = (slopes * near[:, :1]).sum(axis=2)
        movable = ~(((x == 0) & (gradient > 0)) | ((x == 1) & (gradient < 0)))
        curvature = (
            slopes @ slopes.transpose(0, 2, 1) * (movable[:, None] & movable[..., None])
            + 1e-9 * eye
        )
        damped = curvature[:, None] * (1 + heavier * dampings * eye)
        moves = np.linalg.solve(damped, (gradient * movable)[:, None, :, None])
        trials = np.clip(x[:, None] - moves[..., 0], 0, 1)
        costs, before = (residuals(trials) ** 2).sum(axis=2), (near[:, 0] ** 2).sum(axis=1)
        x = np.where(
            (costs.min(axis=1) < before)[:, None],
            trials[np.arange(len(x)), costs.argmin(axis=1)],
            x,
        )
        is_still = costs.min(axis=1) > before * (1 - 1e-6)
        # A run that stands still on a slope has overshot at every damping, and needs heavier ones.
        promised = (gradient * movable) ** 2 / np.diagonal(curvature, axis1=1, axis2=2)
        is_stuck = is_still & (promised.max(axis=1) > 1e-4 * before) & (heavier.ravel() == 1)
        heavier[is_stuck] = 1e3
        if (is_still & ~is_stuck).all():
            break
    return x


def _upper(model: Model, name: str, rates: Mapping[str, float]) -> float:
    """Where the search for one rate ends at first."""
    slopes = [rate.diff(sympy.Symbol(name)) for rate in model.rates.values()]
    if any(slope.has(sympy.Heaviside) for slope in slopes):
        raise ValueError(
            f"free: {name!r} can be fitted only if the flows vary smoothly with it, "
            "but it is inside a min or max. Take it out of `free`"
        )
    at = {**rates, **dict.fromkeys(model.states, SIZE)}
    moved = sum(abs(evaluate(slope, at)) for slope in slopes if slope != 0)
    if not 0 < moved < np.inf:
        raise ValueError(
            f"free: {name!r} can be fitted only if the number diagnosed depends on it, "
            "and it does not. Take it out of `free`"
        )
    return (MOST_INFECTED if name == "lam_p" else MOST) / moved


def _require_outflows_stop(model: Model) -> None:
    for flow in model.flows:
        if flow.source and substitute(model.rates[flow.name], {flow.source: 0}) != 0:
            raise ValueError(
                "model: the fit tries rates that empty a compartment, so each flow must stop "
                f"when its source is empty; the flow {flow.name!r} does not"
            )


@lru_cache(maxsize=16)
def counted_part(model: Model, counted: tuple[str, ...]) -> Model:
    """The part of a model that a fit solves, with the `counted` compartments first."""
    solved = part(model, counted, model.name)
    _require_outflows_stop(solved)
    return solved


def protocol(
    known_hiv: pd.Series,
    known: Mapping[str, Sequence[float]],
    free: Sequence[str],
    x0: float,
    *,
    model: Model = system_8,
    start: Mapping[str, float] | None = None,
    classes: Classes = CLASSES,
    runs: int = 200,
    seed: int = 0,
    solver: Callable[..., np.ndarray] = solve_many,
) -> pd.DataFrame:
    """Fit `free` to the diagnosed in each of `runs`, and keep the better half.

    A row is a fit, with its RMS and, as X, its last number undiagnosed. In each run the other rates
    are drawn evenly from their intervals in `known`, (mean, low, high). The model begins at `start`
    with `x0` undiagnosed. With no `start`, Y begins at the first count.
    """
    hidden = of_kind(model, classes, "undiagnosed")
    diagnosed = of_kind(model, classes, "diagnosed")
    given = {"X": x0, "Y": known_hiv.iloc[0]}
    start = given if start is None else with_undiagnosed(model, classes, start, x0)
    model = counted_part(model, (*hidden, *diagnosed))
    first = {state: start[state] for state in model.states if state in start}
    guesses = dict.fromkeys(free, 0.0) | {name: values[0] for name, values in known.items()}
    means = own_rates(model, guesses)
    upper = np.array([_upper(model, name, means) for name in free])
    if np.isnan(solver(model, pd.DataFrame([means]), first, known_hiv.index)).any():
        raise ValueError("model: a fit needs a finite solution, and at these rates there is none")

    random = np.random.default_rng(seed)
    held = [name for name in model.parameters if name not in free]
    drawn = {name: random.uniform(known[name][1], known[name][2], runs) for name in held}

    def table(x: np.ndarray) -> pd.DataFrame:
        fitted = dict(zip(free, (x * upper).reshape(-1, len(free)).T, strict=True))
        return pd.DataFrame(
            fitted | {name: values.repeat(x.shape[1]) for name, values in drawn.items()}
        )

    def people(x: np.ndarray, states: Sequence[str]) -> np.ndarray:
        paths = solver(model, table(x), first, known_hiv.index)
        return reduce(np.add, (paths[:, :, model.states.index(state)] for state in states))

    def residuals(x: np.ndarray) -> np.ndarray:
        return (people(x, diagnosed) - known_hiv.to_numpy()).reshape(runs, x.shape[1], -1)

    for _ in range(3):
        members = _evolve(residuals, (runs, 6 * len(free), len(free)), 15, random)
        best = _polish(residuals, members, 40)[:, None]
        rms = np.sqrt((residuals(best)[:, 0] ** 2).mean(axis=1))
        fits = table(best).assign(RMS=rms, X=people(best, hidden)[:, -1])
        fits = fits.nsmallest(runs // 2, "RMS")
        is_at_edge = (best[fits.index, 0] == 1).any(axis=0)
        if not is_at_edge.any():
            return fits
        upper[is_at_edge] *= 10
    raise ValueError(
        f"free: the fit needs a best value of {free[is_at_edge.argmax()]!r}, but from "
        f"X(0) = {x0:g} it rises to the end of every range that we search"
    )


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """The mean of each column with the 95% interval of that mean, in the layout of the paper's tables."""
    return pd.DataFrame(
        {
            "mean": fits.mean(),
            "LCI": fits.mean() - 1.96 * fits.sem(),
            "UCI": fits.mean() + 1.96 * fits.sem(),
        }
    ).T
