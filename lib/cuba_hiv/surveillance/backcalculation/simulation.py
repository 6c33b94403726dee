"""Made-up epidemics, drawn person by person, whose truth is known. No differential equation is solved here."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

from .model import ENTRY_SHARES, FIRST_YEAR, INCUBATION, natural_history


def _time_of_test(
    since: np.ndarray, yearly_rate: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """When a positive test would come, for people open to it from the times `since`. It may be never."""
    times = np.arange(len(yearly_rate) + 1)
    hazard = np.concatenate(
        [[0], np.cumsum(yearly_rate + 1e-12)]
    )  # it must rise, to have an inverse
    needed = np.interp(since, times, hazard) + random.standard_exponential(len(since))
    return np.interp(needed, hazard, times, right=np.inf)


def draw_epidemic(
    infections: ArrayLike,
    testing: ArrayLike,
    *,
    stage_factors: ArrayLike = (1, 1, 1, 1),
    measured: float = 0.8,
    incubation: float = INCUBATION,
    seed: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A surveillance table, and the true `undiagnosed` and `infections`, by year.

    `infections` (expected) and `testing` (the rate of diagnosis) have a value for each year from 1980.
    `stage_factors` multiply `testing` in each stage. A share `measured` of diagnoses have a CD4 count.
    Nobody is treated.
    """
    random = np.random.default_rng(seed)
    rates = natural_history(incubation)
    new = random.poisson(np.asarray(infections, dtype=float))
    years = len(new)
    people = new.sum()

    def by_year(times: np.ndarray) -> np.ndarray:
        return np.bincount(times[times < years].astype(int), minlength=years)

    infected = np.repeat(np.arange(years), new) + random.random(people)
    first_stage = random.choice(len(CD4), people, p=list(ENTRY_SHARES.values()))
    has_count = random.random(people) < measured
    clock = infected + random.exponential(1 / rates["q0"], people)
    diagnosed = np.full(people, np.inf)
    counts = {}
    for stage, (series, factor) in enumerate(zip(CD4, np.asarray(stage_factors), strict=True)):
        stay = random.exponential(1 / rates[f"q{stage + 1}"], people)
        leaves = np.where(first_stage <= stage, clock + stay, clock)
        tested = _time_of_test(clock, factor * np.asarray(testing), random)
        found = np.isinf(diagnosed) & (first_stage <= stage) & (tested < leaves)
        diagnosed[found] = tested[found]
        counts[series] = by_year(tested[found & has_count])
        clock = leaves

    # The clock now reads the onset of AIDS, at which the rest are soon diagnosed, or die.
    early = np.isfinite(diagnosed)
    way_out = rates["d5"] + rates["q5"]
    ended = np.where(early, diagnosed, clock + random.exponential(1 / way_out, people))
    late = ~early & (random.random(people) < rates["d5"] / way_out)
    table = {
        "diagnoses": by_year(ended[early | late]),
        "aids": by_year(clock[early]) + by_year(ended[late]),
        "late_diagnoses": by_year(ended[late]),
        **counts,
    }
    truth = {"undiagnosed": np.cumsum(new - by_year(ended)), "infections": new}
    index = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + years, name="year")
    return pd.DataFrame(table, index), pd.DataFrame(truth, index)
