"""How often 95% intervals hold the truth, over seeded synthetic epidemics.

Usage: coverage_study.py [COUNT]
"""

import sys

import numpy as np
import pandas as pd

from cuba_hiv import Observed, maximum_likelihood, prediction_band, profile, solve, yearly_totals
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.paper_models.models import COUNTED_FLOWS, linear
from cuba_hiv.surveillance.paper_models.synthetic import RATES, START, simulated_table

FLOWS = {name: COUNTED_FLOWS[name] for name in ("diagnoses", "late_diagnoses")}
LAST_FITTED, HELD_OUT = 2020, 2021
YEARS = range(2000, HELD_OUT + 1)
SIZE = 50  # of the negative binomial: one over its dispersion
NOISES = ["poisson", "negative-binomial"]


def epidemic(kind: str, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """The counts of an epidemic with rates of its own, and the truth that a fit should find."""
    random = np.random.default_rng(seed)
    k = random.uniform(0.15, 0.5)
    lam = k + random.uniform(0.06, 0.2)
    rates = RATES | {"k": k, "lam": lam}
    start = START | {"X": int(random.integers(300, 1500))}
    if kind == "jump process":
        counts, undiagnosed = simulated_table(YEARS[1:], rates, start, seed)
    else:
        undiagnosed = solve(linear, rates, start, YEARS).X
        means = yearly_totals(linear, rates, start, YEARS, FLOWS)
        if kind == "poisson":
            drawn = random.poisson(means)
        else:
            drawn = random.negative_binomial(SIZE, SIZE / (SIZE + means))
        counts = pd.DataFrame(drawn, index=means.index, columns=means.columns)
    return counts, {"λ": lam, "k": k, "undiagnosed": undiagnosed[LAST_FITTED]}


def trial(kind: str, seed: int) -> dict[str, float]:
    """Whether each interval holds one epidemic's truth, and the error in the undiagnosed."""
    counts, truth = epidemic(kind, seed)
    fitted = counts.loc[:LAST_FITTED]
    data = [Observed(name, fitted[name], kind="flow", of=flows) for name, flows in FLOWS.items()]
    noise = "poisson" if kind == "poisson" else "negative-binomial"
    fit = maximum_likelihood(
        linear, data, free=["lam", "k", "X"], fixed=RATES, start=START, noise=noise, starts=2
    )

    found = {
        "λ": profile(fit, "lam"),
        "k": profile(fit, "k"),
        "undiagnosed": profile(fit, "X", at=LAST_FITTED),
    }
    held = {
        name: value.identified and value.span[0] <= truth[name] <= value.span[1]
        for name, value in found.items()
    }
    bands = prediction_band(fit, HELD_OUT, seed=seed).set_index(["series", "year"])
    band = bands.loc["diagnoses", HELD_OUT]
    return {
        **held,
        "next count": band.low <= counts.diagnoses[HELD_OUT] <= band.high,
        "mean error": abs(found["undiagnosed"].estimate / truth["undiagnosed"] - 1),
    }


def study(kind: str, count: int) -> pd.Series:
    """The mean of each result of `trial`, in per cent."""
    trials = [trial(kind, seed) for seed in progress(range(count), kind)]
    return 100 * pd.DataFrame(trials).mean()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    results = pd.DataFrame({kind: study(kind, count) for kind in [*NOISES, "jump process"]}).T
    print(results.round(1).to_string())
    # The jump process is outside the likelihood's assumptions.
    promised = results.loc[NOISES].drop(columns="mean error").stack()
    if not promised.between(90, 99).all():
        sys.exit("coverage is outside 90-99%")
