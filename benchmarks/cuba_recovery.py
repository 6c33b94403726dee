"""Whether the model of Cuba recovers the truth from simulated epidemics: its bias and its coverage.

Usage: cuba_recovery.py [COUNT]

COUNT epidemics of each kind are made person by person, and five times as many by the model itself.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from cuba_people import People
from scipy.special import expit, logit

from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.likelihoods import NegativeBinomial
from cuba_hiv.core.fitting.posterior import FitError
from cuba_hiv.hindsight.cuba.assumptions import ASSUMPTIONS, RHO
from cuba_hiv.hindsight.cuba.counts import Evidence, fitted_counts
from cuba_hiv.hindsight.cuba.epidemics import Epidemics
from cuba_hiv.hindsight.cuba.fitting import CUT, HORIZON, added, fit_cuba
from cuba_hiv.hindsight.cuba.rates import CHANGES

YEARS = [1986, 1997, 2000]
QUANTITIES = [*(f"undiagnosed in {year}" for year in YEARS), "added without tracing"]
FUTURES = 200  # with tracing and without, whose means give the true effect in one epidemic
CUBA = Evidence(fitted_counts())
IS_SHARE = CUBA.counts.among.notna().to_numpy()


def judged(counts: pd.DataFrame, rho: float, truth: list[float]) -> pd.DataFrame | None:
    """Each estimate from some simulated counts, beside the truth. None if the fit gives none."""
    try:
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            fit = fit_cuba(counts=counts, rho=rho)
    except FitError:
        return None
    found = [*fit.undiagnosed(YEARS).values(), fit.ending("tracing")]
    rows = [(true, each.estimate, *each.span) for true, each in zip(truth, found, strict=True)]
    return pd.DataFrame(rows, QUANTITIES, ["truth", "estimate", "low", "high"])


def from_the_model(rho: float, seed: int) -> pd.DataFrame | None:
    """A trial with the mean time to AIDS from its prior, and other rates that fit Cuba's counts."""
    random = np.random.default_rng(seed)
    prior: Any = ASSUMPTIONS["m"].value
    m = float(prior.at(random.normal()))
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        fit = fit_cuba(rho=rho, m=m)
    centre = fit.posterior.centre
    scores = random.multivariate_normal(centre.scores, centre.covariance, method="cholesky")
    epidemic = Epidemics(fit.parameters.rates(m, scores[None]), [*CUBA.times, HORIZON])

    [means] = CUBA.expected(epidemic)
    scatter, totals = CUBA.counts.scatter.to_numpy(), CUBA.counts.total.dropna().to_numpy()
    counts = NegativeBinomial(means).draw(means, scatter**2, random)
    log_odds = random.normal(logit(means[IS_SHARE] / totals), scatter[IS_SHARE])
    counts[IS_SHARE] = random.binomial(totals.astype(int), expit(log_odds))
    truth = [*epidemic.at("undiagnosed", YEARS)[0], added(epidemic, "tracing")[0]]
    return judged(CUBA.counts.assign(count=counts), rho, truth)


def rates_for_people(rho: float, memory: float) -> dict[str, Any]:
    """The fitted rates, with the reach of tracing set to give about Cuba's shares traced."""
    rates = {**fit_cuba(rho=rho, m=9.2).solve([CUT]).rates, "memory": memory}
    traced = CUBA.counts[CUBA.counts.series == "tracing"]
    span_of_change = traced.begins.searchsorted(CHANGES, side="right") - 1
    reach = np.full(len(traced), 0.5)
    for attempt in range(8):
        rates["reach"] = np.where(span_of_change < 0, 0, reach[span_of_change])[:, None]
        runs = [People(rates, seed=10_000 + 20 * attempt + i).run(HORIZON) for i in range(20)]
        found, diagnosed = (
            sum(run.between(series, traced.begins, traced.ends)[0] for run in runs)
            for series in ("tracing", "diagnoses")
        )
        wanted = (traced["count"] / traced.total).to_numpy()
        reach = np.minimum(reach * wanted / (found / diagnosed), 1)
    print(f"reach {reach.round(2)}: traced {np.round(found / diagnosed, 2)}", flush=True)
    return rates


def from_people(rates: dict[str, Any], seed: int) -> pd.DataFrame | None:
    """A trial on an epidemic in which tracing follows the real infections."""
    epidemic = People(rates, seed).run(CUT)

    def living(**changes: float) -> float:
        futures = (epidemic.branch(**changes).run(HORIZON) for _ in range(FUTURES))
        return float(np.mean([future.at("living", HORIZON) for future in futures]))

    truth = [*epidemic.at("undiagnosed", YEARS)[0], 100 * (living(reach=0) / living() - 1)]
    epidemic.run(CUBA.times[-1])
    counts = CUBA.counts.copy()
    counts["count"] = epidemic.between(counts.series, counts.begins, counts.ends)[0]
    shares = counts[IS_SHARE]
    counts.loc[IS_SHARE, "total"] = epidemic.between(shares.among, shares.begins, shares.ends)[0]
    return judged(counts, rates["rho"], truth)


def summary(trials: list[pd.DataFrame | None]) -> pd.DataFrame:
    """For each quantity, the medians, the median error in per cent, and how many intervals hold."""
    fitted = [trial for trial in trials if trial is not None]
    rows = pd.concat(fitted)
    rows["bias %"] = 100 * (rows.estimate / rows.truth - 1)
    held = (rows.low <= rows.truth) & (rows.truth <= rows.high)
    table = rows[["truth", "estimate", "bias %"]].groupby(level=0, sort=False).median()
    table["coverage %"] = 100 * held.groupby(level=0).mean()
    return table.assign(failed=len(trials) - len(fitted))


def report(name: str, trial: Callable[[int], pd.DataFrame | None], count: int) -> None:
    with ProcessPoolExecutor() as pool:
        table = summary(list(pool.map(trial, range(count))))
    print(
        f"{name}: {count} epidemics", table.round(1).to_string(), sep="\n", end="\n\n", flush=True
    )


def main(count: int) -> None:
    for rho in (0, RHO):
        report(f"The model, ρ = {rho}", partial(from_the_model, rho), 5 * count)
    for rho, memory in [(0, 2), (0.1, 2), (RHO, 2), (0.5, 2), (RHO, np.inf)]:
        name = f"Person by person, ρ = {rho}, partners of the last {memory} years"
        report(name, partial(from_people, rates_for_people(rho, memory)), count)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
