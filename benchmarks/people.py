"""A register of made-up people with HIV, some infected abroad, and the tables made from it.

It shares only the stages' values with the library. Each person is offered tests at random times,
and takes one with a chance that depends on the year, their stage and how lately they arrived.
"""

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.backcalculation.model import ENTRY_SHARES, MEAN_YEARS, WITH_AIDS

YEARS = np.arange(1980, 2026)
BANDS = ["cd4_500", "cd4_350", "cd4_200", "cd4_0"]
PRIMARY, AIDS = 0, 5  # the stages before and after the four bands


def _stage_ends(infected: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """When each person (row) leaves each stage before AIDS (column)."""
    stays = random.exponential(list(MEAN_YEARS.values()), size=(len(infected), AIDS))
    first = random.choice([1, 2, 3, 4], size=len(infected), p=list(ENTRY_SHARES.values()))
    stages = np.arange(AIDS)
    stays[(stages > PRIMARY) & (stages < first[:, None])] = 0
    return infected[:, None] + stays.cumsum(axis=1)


def _times(per_year: np.ndarray, random: np.random.Generator) -> np.ndarray:
    years = np.repeat(YEARS, random.poisson(per_year))
    return years + random.random(len(years))


def _stage_ends_abroad(
    arrived: np.ndarray, years_abroad: float, random: np.random.Generator
) -> np.ndarray:
    """Nobody arrives with AIDS, so those who would are drawn again."""
    ends = np.zeros((len(arrived), AIDS))
    while (again := ends[:, -1] <= arrived).any():
        infected = arrived[again] - random.gamma(2, years_abroad / 2, size=again.sum())
        ends[again] = _stage_ends(infected, random)
    return ends


def register(
    infections: np.ndarray,
    arrivals: np.ndarray,
    testing: np.ndarray,
    *,
    factors: np.ndarray,
    years_abroad: float,
    first_year_factor: float,
    random: np.random.Generator,
) -> pd.DataFrame:
    """A row a person: when they `came` and were `found`, in what `stage`, and if from `abroad`.

    The first three arguments are by year. `factors` multiply the testing in each band, and
    `first_year_factor` that in the year after arrival. Those who `died` were not diagnosed.
    """
    infected, arrived = _times(infections, random), _times(arrivals, random)
    came = np.append(infected, arrived)
    abroad = np.arange(len(came)) >= len(infected)
    ends = np.vstack(
        [_stage_ends(infected, random), _stage_ends_abroad(arrived, years_abroad, random)]
    )
    exit_rate = WITH_AIDS["d5"] + WITH_AIDS["q5"]
    found = ends[:, -1] + random.exponential(1 / exit_rate, len(came))
    stage = np.full(len(came), AIDS)

    offer_rate = testing.max() * factors.max() * first_year_factor
    now = came.copy()
    waiting = np.arange(len(came))
    while len(waiting):
        now[waiting] += random.exponential(1 / offer_rate, len(waiting))
        waiting = waiting[now[waiting] < np.minimum(ends[waiting, -1], YEARS[-1] + 1)]
        stage_now = (ends[waiting] < now[waiting, None]).sum(axis=1)
        rate = testing[now[waiting].astype(int) - YEARS[0]] * np.append(0, factors)[stage_now]
        rate[abroad[waiting] & (now[waiting] < came[waiting] + 1)] *= first_year_factor
        accepts = random.random(len(waiting)) < rate / offer_rate
        found[waiting[accepts]] = now[waiting[accepts]]
        stage[waiting[accepts]] = stage_now[accepts]
        waiting = waiting[~accepts]
    died = (stage == AIDS) & (random.random(len(came)) < WITH_AIDS["q5"] / exit_rate)
    return pd.DataFrame(
        {"came": came, "found": found, "stage": stage, "abroad": abroad, "died": died}
    )


def _by_year(times: pd.Series) -> pd.Series:
    return times.astype(int).value_counts().reindex(YEARS, fill_value=0)


def counts(
    people: pd.DataFrame, measured: list[float], random: np.random.Generator
) -> pd.DataFrame:
    """The surveillance table. `measured` is the chance of having a CD4 count in each band."""
    diagnosed = people[~people.died]
    table = {
        "diagnoses": _by_year(diagnosed.found),
        "late_diagnoses": _by_year(diagnosed.found[diagnosed.stage == AIDS]),
        "infected_abroad": _by_year(diagnosed.found[diagnosed.abroad]),
    }
    for stage, (band, chance) in enumerate(zip(BANDS, measured, strict=True), start=1):
        table[band] = random.binomial(_by_year(diagnosed.found[diagnosed.stage == stage]), chance)
    return pd.DataFrame(table).rename_axis("year")


def truth(people: pd.DataFrame) -> pd.DataFrame:
    """The undiagnosed in the country at each year's end, the local infections and the arrivals."""
    return pd.DataFrame(
        {
            "undiagnosed": (_by_year(people.came) - _by_year(people.found)).cumsum(),
            "infections": _by_year(people.came[~people.abroad]),
            "arrivals": _by_year(people.came[people.abroad]),
        }
    )
