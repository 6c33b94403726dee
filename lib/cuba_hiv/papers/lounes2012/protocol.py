"""The 2012 paper's way of fitting: an evolutionary search and a gradient polish, over many runs.

All runs advance together, so that each generation is one call to the batch solver. SciPy's
optimisers take one problem at a time, and would spend far longer on their own bookkeeping.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.batch import solve_many
from ...core.model import Model
from ...core.progress import progress
from .model import planar, system_8

UPPER = {"lam_p": 0.4, "k1": 1.0, "k2": 1e-3, "k3": 1e-3}  # the search covers 0 to these
Residuals = Callable[[np.ndarray], np.ndarray]  # (run, trial, unknown in [0, 1]) to (run, trial, year)


def _evolve(residuals: Residuals, shape: tuple[int, int, int], generations: int, random: Any) -> np.ndarray:
    """Differential evolution (Storn and Price 1997). Returns the best member of each run."""
    members, run = random.random(shape) ** 2, np.arange(shape[0])
    costs = (residuals(members) ** 2).sum(axis=2)
    for _ in progress(range(generations), "generations"):
        a, b, c = (members[:, random.permutation(shape[1])] for _ in range(3))
        trials = np.where(random.random(shape) < 0.9, np.minimum(abs(a + 0.6 * (b - c)), 1), members)
        new = (residuals(trials) ** 2).sum(axis=2)
        members, costs = np.where((new < costs)[..., None], trials, members), np.fmin(new, costs)
    return members[run, costs.argmin(axis=1)]


def _polish(residuals: Residuals, x: np.ndarray, steps: int) -> np.ndarray:
    """Levenberg and Marquardt's method inside the unit box, trying several dampings at each step."""
    eye, dampings = np.eye(x.shape[1]), np.geomspace(1e-9, 1, 7)[:, None, None]
    for _ in progress(range(steps), "polish"):
        near = residuals(x[:, None] + 1e-6 * np.vstack([0 * eye[0], eye]))
        slopes = (near[:, 1:] - near[:, :1]) / 1e-6
        gradient = (slopes * near[:, :1]).sum(axis=2)
        movable = ~(((x == 0) & (gradient > 0)) | ((x == 1) & (gradient < 0)))
        curvature = slopes @ slopes.transpose(0, 2, 1) * (movable[:, None] & movable[..., None]) + 1e-9 * eye
        moves = np.linalg.solve(curvature[:, None] * (1 + dampings * eye), (gradient * movable)[:, None, :, None])
        trials = np.clip(x[:, None] - moves[..., 0], 0, 1)
        costs, before = (residuals(trials) ** 2).sum(axis=2), (near[:, 0] ** 2).sum(axis=1)
        x = np.where((costs.min(axis=1) < before)[:, None], trials[np.arange(len(x)), costs.argmin(axis=1)], x)
        if (costs.min(axis=1) > before * (1 - 1e-6)).all():
            break
    return x


def protocol(
    known_hiv: pd.Series,
    known: Mapping[str, Sequence[float]],
    free: Sequence[str],
    x0: float,
    *,
    model: Model = system_8,
    runs: int = 200,
    seed: int = 0,
    solver: Callable[..., np.ndarray] = solve_many,
) -> pd.DataFrame:
    """Fit `free` to Y in each of `runs`, and keep the better half: a row a fit, with its RMS and last X.

    In each run the other rates are drawn evenly from their intervals in `known`, (mean, low, high).
    Only the X and Y of `model` are solved.
    """
    model = planar(model)
    random, upper = np.random.default_rng(seed), np.array([UPPER[name] for name in free])
    drawn = {
        name: random.uniform(known[name][1], known[name][2], runs) for name in model.parameters if name not in free
    }
    start = {"X": x0, "Y": known_hiv.iloc[0]}

    def table(x: np.ndarray) -> pd.DataFrame:
        fitted = dict(zip(free, (x * upper).reshape(-1, len(free)).T, strict=True))
        return pd.DataFrame(fitted | {name: values.repeat(x.shape[1]) for name, values in drawn.items()})

    def residuals(x: np.ndarray) -> np.ndarray:
        paths = solver(model, table(x), start, known_hiv.index)
        return (paths[:, :, 1] - known_hiv.to_numpy()).reshape(runs, x.shape[1], -1)

    best = _polish(residuals, _evolve(residuals, (runs, 6 * len(free), len(free)), 15, random), 40)[:, None]
    last = solver(model, table(best), start, known_hiv.index)[:, -1, 0]
    fits = table(best).assign(RMS=np.sqrt((residuals(best)[:, 0] ** 2).mean(axis=1)), X=last)
    return fits.nsmallest(runs // 2, "RMS")


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """The mean of each column with the 95% interval of that mean, in the layout of the paper's tables."""
    return pd.DataFrame(
        {"mean": fits.mean(), "LCI": fits.mean() - 1.96 * fits.sem(), "UCI": fits.mean() + 1.96 * fits.sem()}
    ).T
