"""How often 95% intervals hold the truth, over seeded synthetic epidemics. Usage: coverage_study.py [COUNT]"""

import sys

import numpy as np
import pandas as pd

from cuba_hiv import Observed, maximum_likelihood, prediction_band, profile, solve, yearly_totals
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.paper_models.models import COUNTED, linear
from cuba_hiv.surveillance.paper_models.synthetic import RATES, START, simulated_table

FLOWS = {name: COUNTED[name][1] for name in ("diagnoses", "late_diagnoses")}
YEARS = range(2000, 2022)  # the last is held out


def trial(kind: str, seed: int) -> dict[str, float]:
    """One epidemic with its own rates: whether each interval holds the truth, and the error in the undiagnosed."""
    random = np.random.default_rng(seed)
    rates = RATES | {"k": (k := random.uniform(0.15, 0.5)), "lam": k + random.uniform(0.06, 0.2)}
    start = START | {"X": int(random.integers(300, 1500))}
    if kind == "jump process":
        counts, hidden = simulated_table(YEARS[1:], rates, start, seed)
    else:
        means, hidden = (
            yearly_totals(linear, rates, start, YEARS, FLOWS),
            solve(linear, rates, start, YEARS).X,
        )
        drawn = (
            random.poisson(means)
            if kind == "poisson"
            else random.negative_binomial(50, 50 / (50 + means))
        )
        counts = pd.DataFrame(drawn, means.index, means.columns)
    data = [Observed(name, counts[name].loc[:2020], "flow", of) for name, of in FLOWS.items()]
    noise = "poisson" if kind == "poisson" else "negative-binomial"
    fit = maximum_likelihood(
        linear, data, free=["lam", "k", "X"], fixed=RATES, start=START, noise=noise, starts=2
    )

    found = {
        "λ": profile(fit, "lam"),
        "k": profile(fit, "k"),
        "undiagnosed": profile(fit, "X", at=2020),
    }
    truths = {"λ": rates["lam"], "k": k, "undiagnosed": hidden[2020]}
    held = {
        name: p.identified and p.span[0] <= truths[name] <= p.span[1] for name, p in found.items()
    }
    band = (
        prediction_band(fit, 2021, seed=seed).set_index(["series", "year"]).loc["diagnoses", 2021]
    )
    miss = abs(found["undiagnosed"].estimate / hidden[2020] - 1)
    return {
        **held,
        "next count": band.low <= counts.diagnoses[2021] <= band.high,
        "mean error": miss,
    }


def study(kind: str, count: int) -> pd.Series:
    """Each result of `trial`, in per cent."""
    return 100 * pd.DataFrame([trial(kind, seed) for seed in progress(range(count), kind)]).mean()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    results = pd.DataFrame(
        {kind: study(kind, count) for kind in ("poisson", "negative-binomial", "jump process")}
    ).T
    print(results.round(1).to_string())
    promised = results.iloc[
        :2, :-1
    ].to_numpy()  # the jump process is outside the likelihood's assumptions
    sys.exit(None if ((promised >= 90) & (promised <= 99)).all() else "coverage is outside 90-99%")
