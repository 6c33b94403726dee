"""The intervals of the model of Cuba, beside those from sampling its whole posterior.

Usage: cuba_sampler.py [STEPS]

The sampler is Metropolis-Hastings with Crank-Nicolson proposals about a normal distribution, which
is learnt in the first half of the run. The best single fit, with m free, is shown too.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.posterior import Mode, find_mode
from cuba_hiv.hindsight.cuba.epidemics import Epidemics
from cuba_hiv.hindsight.cuba.fitting import HORIZON, CubaFit, added, fit_cuba

CHAINS = 256
LEARN_EVERY, KEEP_EVERY = 200, 10  # steps
ACCEPTED = 0.25  # the share of proposals at which the step is aimed
QUANTITIES = ["undiagnosed in 1997", "added without tracing"]


def epidemics(fit: CubaFit, scores: np.ndarray) -> Epidemics:
    """The solutions for some scores (set, unknown), of which the first is that of m."""
    m = fit.parameters.m.at(scores[:, 0])
    return Epidemics(fit.parameters.rates(m, scores[:, 1:]), [*fit.evidence.times, HORIZON])


def quantities(fit: CubaFit, scores: np.ndarray) -> np.ndarray:
    solved = epidemics(fit, scores)
    return np.column_stack([solved.at("undiagnosed", 1997), added(solved, "tracing")])


def sample(cost: Callable[[np.ndarray], np.ndarray], best: Mode, steps: int) -> np.ndarray:
    """Draws (draw, unknown) from the second half of the chains."""
    random = np.random.default_rng(0)
    mean, root = best.scores, np.linalg.cholesky(best.covariance)
    points = mean + 0.5 * random.normal(size=(CHAINS, len(mean))) @ root.T
    costs = cost(points)
    stride, kept, accepted = 0.25, [], []
    for step in range(1, steps + 1):
        here = np.linalg.solve(root, (points - mean).T).T
        there = np.sqrt(1 - stride**2) * here + stride * random.normal(size=here.shape)
        proposals = mean + there @ root.T
        proposed_costs = cost(proposals)
        rise = proposed_costs - costs - (there**2 - here**2).sum(axis=1)
        moves = random.exponential(size=CHAINS) > rise / 2
        points = np.where(moves[:, None], proposals, points)
        costs = np.where(moves, proposed_costs, costs)
        accepted.append(moves.mean())
        if step % KEEP_EVERY == 0:
            kept.append(points)
        if step % LEARN_EVERY == 0 and step <= steps // 2:
            recent = np.vstack(kept[-LEARN_EVERY // KEEP_EVERY :])
            mean, root = recent.mean(axis=0), np.linalg.cholesky(np.cov(recent.T))
            stride = min(0.9, stride * np.exp(2 * (np.mean(accepted[-LEARN_EVERY:]) - ACCEPTED)))
    return np.vstack(kept[len(kept) // 2 :])


def compared(steps: int, rho: float) -> pd.DataFrame:
    fit = fit_cuba(rho=rho)

    def residuals(_: float, scores: np.ndarray) -> np.ndarray:
        return fit.evidence.residuals(epidemics(fit, scores))

    def cost(scores: np.ndarray) -> np.ndarray:
        return (residuals(0, scores) ** 2).sum(axis=1) + (scores**2).sum(axis=1)

    best = find_mode(residuals, held=0, start=np.append(0, fit.posterior.centre.scores))
    draws = quantities(fit, sample(cost, best, steps))
    ours = [fit.undiagnosed([1997])[1997], fit.ending("tracing")]
    table = {"ours": [f"{found:.1f}" for found in ours]}
    for name, half in zip(["earlier draws", "later draws"], np.array_split(draws, 2), strict=True):
        quantiles = np.quantile(half, [0.5, 0.025, 0.975], axis=0).T
        table[name] = ["{:.1f} ({:.1f} to {:.1f})".format(*row) for row in quantiles]
    table["best single fit"] = [f"{value:.1f}" for value in quantities(fit, best.scores[None])[0]]
    return pd.DataFrame(table, index=[f"ρ = {rho}: {name}" for name in QUANTITIES])


if __name__ == "__main__":
    steps = int(sys.argv[1]) if sys.argv[1:] else 4000
    with ProcessPoolExecutor() as pool:
        print(pd.concat(pool.map(partial(compared, steps), [0, 0.1, 0.25, 0.5])).to_string())
