"""The years that a line list covers only in part."""

import math

import numpy as np
import pandas as pd

_MONTHS = range(1, 13)
_BEYOND_CHANCE = 0.001
_DOUBTFUL = 0.05
_STRAYS = 0.05  # months with under this share of their due have only mistyped dates


def _chances_at_ends(years: pd.Series, months: pd.Series) -> dict[int, float]:
    """For each year that no whole year follows, the chance that a whole one stops so early."""
    counts = months.groupby(years).value_counts().unstack(fill_value=0).sort_index(axis="columns")
    # Otherwise only the months in use count, for a quarter may be dated by its first day.
    if len(counts) == 1:
        counts = counts.reindex(columns=_MONTHS, fill_value=0)
    totals = counts.sum(axis="columns")
    shares = np.arange(1, counts.shape[1] + 1) / counts.shape[1]
    chances: dict[int, float] = {}
    for year in reversed(counts.index):
        if chances.get(year + 1, 1) < _BEYOND_CHANCE or year + 1 not in counts.index:
            from_the_end = counts.loc[year].to_numpy()[::-1].cumsum()
            is_empty = from_the_end <= _STRAYS * shares * totals[year]
            empty_share = shares[is_empty].max(initial=0)
            expected = empty_share * totals.get(year - 1, totals.median())
            chances[year] = min((1 - empty_share) ** totals[year], math.exp(-expected))
    return chances


def find_partial_years(people: pd.DataFrame) -> tuple[set[int], set[int]]:
    """The years that are not whole beyond chance, and those that may not be."""
    has_month = (people.first_month > _MONTHS[0]) | (people.last_month < _MONTHS[-1])
    most_have = has_month.groupby(people.year).transform("mean") > 1 / 2
    known = people.loc[has_month & most_have, ["year", "first_month", "last_month"]].astype(int)
    if known.empty:
        return set(), set()
    ends = _chances_at_ends(known.year, known.last_month)
    starts = _chances_at_ends(-known.year, _MONTHS.stop - known.first_month)  # time is reversed
    chances = [*ends.items(), *starts.items()]
    partial = {abs(year) for year, chance in chances if chance < _BEYOND_CHANCE}
    return partial, {abs(year) for year, chance in chances if chance < _DOUBTFUL}
