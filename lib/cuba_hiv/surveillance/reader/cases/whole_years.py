"""The years that a line list covers only in part."""

import math

import pandas as pd

_BEYOND_CHANCE = 0.001
_DOUBTFUL = 0.05
_ROWS_PER_STRAY = 200  # one date in so many may be mistyped, and lie outside the true period


def _chance(months: pd.DataFrame, year: int, neighbour: int) -> float:
    """The chance that a whole year's dates stop so early. `months` has counts by year and month."""
    own = months.loc[year]
    total = own.sum()
    is_after_the_end = own[::-1].cumsum()[::-1] <= total // _ROWS_PER_STRAY
    share = is_after_the_end.mean()
    # The other years show whether those months are used: a quarter may be dated by its first day.
    others = months.sum() - own
    if others.any() and (len(months) > 2 or not others[is_after_the_end].any()):
        share = min(share, others[is_after_the_end].sum() / others.sum())
    expected = share * months.loc[neighbour].sum() if neighbour in months.index else 0
    return min((1 - share) ** total, math.exp(-expected))


def _chances_at_ends(years: pd.Series, months: pd.Series) -> dict[int, float]:
    """For each year that no whole year follows, the `_chance` of its dates."""
    counts = months.groupby(years).value_counts().unstack(fill_value=0)
    counts = counts.reindex(columns=range(1, 13), fill_value=0)
    chances: dict[int, float] = {}
    for year in reversed(counts.index):
        if year + 1 not in counts.index or chances.get(year + 1, 1) < _BEYOND_CHANCE:
            chances[year] = _chance(counts, year, neighbour=year - 1)
    return chances


def find_partial_years(people: pd.DataFrame) -> tuple[set[int], set[int]]:
    """The years that are not whole beyond chance, and others that may not be."""
    has_month = people.last_month - people.first_month < 11
    known = people[has_month & (has_month.groupby(people.year).transform("mean") > 0.5)]
    if known.empty:
        return set(), set()
    years = known.year.astype(int)
    ends = _chances_at_ends(years, known.last_month.astype(int))
    starts = _chances_at_ends(-years, 13 - known.first_month.astype(int))  # with time reversed
    chances = [*ends.items(), *starts.items()]
    partial = {abs(year) for year, chance in chances if chance < _BEYOND_CHANCE}
    return partial, {abs(year) for year, chance in chances if chance < _DOUBTFUL} - partial
