"""Made-up epidemics whose truth is known. They are drawn person by person, with no equations."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

from .model import ENTRY_SHARES, FIRST_YEAR, INCUBATION, STAGES, natural_history

LEAST_RATE = 1e-12  # the cumulative hazard must rise, to have an inverse


def _time_of_test(
    since: np.ndarray, yearly_rate: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """When people who are open to a test from the times `since` would have it. It may be never."""
    times = np.arange(len(yearly_rate) + 1)
    cumulative_hazard = np.append(0, np.cumsum(yearly_rate + LEAST_RATE))
    at_start = np.interp(since, times, cumulative_hazard)
    at_test = at_start + random.standard_exponential(len(since))
    return np.interp(at_test, cumulative_hazard, times, right=np.inf)


def draw_epidemic(
    infections: ArrayLike,
    testing: ArrayLike,
    *,
    stage_factors: ArrayLike = (1, 1, 1, 1),
    measured: float = 0.8,
    incubation: float = INCUBATION,
    seed: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draw an epidemic of the staged model, and give its surveillance table and its truth.

    Parameters
    ----------
    infections : array_like, shape (year,)
        The expected number of people infected in each year from 1980.
    testing : array_like, shape (year,)
        The rate of diagnosis in the same years: diagnoses a year for each undiagnosed person.
    stage_factors : array_like, shape (4,)
        What `testing` is multiplied by in each stage, from the highest CD4 count to the lowest.
    measured : float
        The chance that a person who is diagnosed before AIDS has a CD4 count.
    incubation : float
        The mean years from infection to AIDS.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    table : DataFrame, shape (year, 7)
        The yearly counts "diagnoses", "aids", "late_diagnoses", "cd4_500", "cd4_350", "cd4_200"
        and "cd4_0".
    truth : DataFrame, shape (year, 2)
        The people "undiagnosed" at the end of each year, and that year's "infections".

    Raises
    ------
    ValueError
        If `testing` is negative or lacks a year, or if `measured` is not from 0 to 1.

    See Also
    --------
    back_calculate : Estimates the truth from the table.

    Notes
    -----
    The stages are those of van Sighem and others (2015). A year's infections are a Poisson number.
    Each person stays in each stage for an exponential time, and nobody is treated. No differential
    equation is solved, so the result is a check on the equations that `back_calculate` fits.

    Examples
    --------
    With 1,000 infections a year and a rate of diagnosis of 0.3, the model settles at 3,152 people
    undiagnosed.

    >>> from cuba_hiv.surveillance.backcalculation.simulation import draw_epidemic
    >>> table, truth = draw_epidemic([1000] * 60, testing=[0.3] * 60)
    >>> print(truth.undiagnosed.loc[2000:].mean().round(-3))
    3000.0
    """
    random = np.random.default_rng(seed)
    rates = natural_history(incubation)
    new_infections = random.poisson(np.asarray(infections, dtype=float))
    years = len(new_infections)
    people = new_infections.sum()
    testing = np.asarray(testing, dtype=float)
    if testing.ndim != 1 or len(testing) < years or not (testing >= 0).all():
        raise ValueError(f"testing: expected a rate of 0 or more for each of the {years} years")
    if not 0 <= measured <= 1:
        raise ValueError(f"measured: expected a share from 0 to 1, got {measured}")

    def by_year(times: np.ndarray) -> np.ndarray:
        return np.bincount(times[times < years].astype(int), minlength=years)

    # Each array has an entry for each person. Times are in years from the start of `FIRST_YEAR`.
    infected_at = np.repeat(np.arange(years), new_infections) + random.random(people)
    first_stage = random.choice(STAGES, size=people, p=list(ENTRY_SHARES.values()))
    has_count = random.random(people) < measured
    enters_at = infected_at + random.exponential(1 / rates["q0"], people)
    diagnosed_at = np.full(people, np.inf)
    cd4_counts = {}
    for stage, series, factor in zip(STAGES, CD4, np.asarray(stage_factors), strict=True):
        visits = first_stage <= stage
        stay = random.exponential(1 / rates[f"q{stage}"], people)
        leaves_at = np.where(visits, enters_at + stay, enters_at)
        tested_at = _time_of_test(enters_at, factor * testing, random)
        is_found = np.isinf(diagnosed_at) & visits & (tested_at < leaves_at)
        diagnosed_at[is_found] = tested_at[is_found]
        cd4_counts[series] = by_year(tested_at[is_found & has_count])
        enters_at = leaves_at

    # Those who reach AIDS undiagnosed are soon diagnosed, or die.
    aids_at = enters_at
    is_early = np.isfinite(diagnosed_at)
    exit_rate = rates["d5"] + rates["q5"]
    stay = random.exponential(1 / exit_rate, people)
    undiagnosed_until = np.where(is_early, diagnosed_at, aids_at + stay)
    is_late = ~is_early & (random.random(people) < rates["d5"] / exit_rate)

    late_diagnoses = by_year(undiagnosed_until[is_late])
    table = {
        "diagnoses": by_year(diagnosed_at) + late_diagnoses,
        "aids": by_year(aids_at[is_early]) + late_diagnoses,
        "late_diagnoses": late_diagnoses,
        **cd4_counts,
    }
    truth = {
        "undiagnosed": np.cumsum(new_infections - by_year(undiagnosed_until)),
        "infections": new_infections,
    }
    index = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + years, name="year")
    return pd.DataFrame(table, index), pd.DataFrame(truth, index)
