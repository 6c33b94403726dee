"""How often the back-calculation's 95% intervals hold the truth.

Usage: staged_coverage.py [COUNT]
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

from cuba_hiv import back_calculate
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.backcalculation.simulation import draw_epidemic
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

YEARS = np.arange(1980, 2020)
CHECKED = {"last year": 2019, "five before": 2014}


def wandering(
    random: np.random.Generator, since: int, growth: tuple[float, float], jump: tuple[float, float]
) -> np.ndarray:
    """A curve that starts at 1, and takes a new rate of growth every 4 to 10 years.

    In half the draws it also jumps once. `growth` and `jump` are ranges, on a log scale.
    """
    lengths = random.integers(4, 11, size=10)
    rises = random.uniform(*growth, size=10) * lengths
    knots = since + np.cumsum([0, *lengths])
    logarithm = np.interp(YEARS, knots, np.cumsum([0, *rises]))
    if random.random() < 0.5:
        jump_year = random.integers(1995, YEARS[-1] + 1)
        logarithm[jump_year <= YEARS] += random.uniform(*jump)
    return np.exp(logarithm)


def epidemic(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A 40-year table with CD4 counts, and its truth. Later stages are mostly diagnosed faster."""
    random = np.random.default_rng(seed)
    size = np.exp(random.uniform(np.log(100), np.log(3000)))
    take_off_years = random.uniform(4, 10)
    take_off = np.minimum((YEARS - 1979.5) / take_off_years, 1) ** 2
    trend = wandering(random, since=1985, growth=(-0.12, 0.12), jump=(-0.5, 0.5))
    infections = size * take_off * trend

    first_rate = random.uniform(0.06, 0.2)
    testing = first_rate * wandering(random, since=1984, growth=(-0.04, 0.08), jump=(-0.4, 0.7))
    testing[YEARS < 1984] = 0
    factors = np.cumprod([1, *random.uniform(0.9, 1.4, size=3)])
    measured = random.uniform(0.5, 1)
    return draw_epidemic(infections, testing, stage_factors=factors, measured=measured, seed=seed)


def trial(seed: int, *, with_cd4: bool) -> dict[tuple[str, str], float]:
    """Whether each interval holds the truth, and each estimate's relative error."""
    table, truth = epidemic(seed)
    result = back_calculate(table if with_cd4 else table.drop(columns=list(CD4)))
    found = {}
    # The last year's infections seldom have a figure.
    for quantity, when in [*product(["undiagnosed"], CHECKED), ("infections", "five before")]:
        value = getattr(result, quantity)[CHECKED[when]]
        true = truth[quantity][CHECKED[when]]
        found[f"{quantity}, {when}", "held"] = value.span[0] <= true <= value.span[1]
        found[f"{quantity}, {when}", "mean error"] = abs(value.estimate / true - 1)
    found["called a bad fit", "held"] = result.fits_badly
    return found


def study(count: int, *, with_cd4: bool = True) -> pd.Series:
    """The mean of each result of `trial`, in per cent."""
    trials = [trial(seed, with_cd4=with_cd4) for seed in progress(range(count), "epidemics")]
    return 100 * pd.DataFrame(trials).mean()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    results = pd.DataFrame({"with CD4": study(count), "without": study(count, with_cd4=False)})
    print(results.round(1).to_string())
    promised = [results["with CD4"][f"undiagnosed, {when}", "held"] for when in CHECKED]
    if not all(90 <= share <= 99 for share in promised):
        sys.exit("coverage is outside 90-99%")
