"""What both methods share: the checks on a table of counts, and the form of their results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.validation import check_numbers

from .reader.cells.vocabulary import SERIES

MAX_SCATTER = 0.2  # of counts about a good fit, beyond chance, as a share of each count
LEAST_YEARS = 4  # with diagnoses
UNIDENTIFIED = Profile(np.nan, low=None, high=None, span=(np.nan, np.nan))


def _check_series(table: pd.DataFrame) -> None:
    """Refuse an unknown series, a count that is not a number of people, and too few diagnoses."""
    for name in table:
        if name not in SERIES:
            raise ValueError(f"table: {name!r} is not one of {', '.join(SERIES)}")
        check_numbers(f"table: a count of {name}", table[name].dropna().to_numpy())
    if "diagnoses" not in table:
        raise ValueError(
            "table: it has no diagnoses; name their column with --column diagnoses=HEADING"
        )
    years = np.count_nonzero(table.diagnoses.dropna())
    if years < LEAST_YEARS:
        raise ValueError(
            f"table: it needs diagnoses in at least {LEAST_YEARS} years, and has them in {years}"
        )


def check_table(table: pd.DataFrame, ignore: Sequence[str] = ()) -> pd.DataFrame:
    """The table by year, less the series to `ignore` and the series and years with no counts."""
    if not isinstance(table, pd.DataFrame):
        raise ValueError("table: expected a DataFrame, as read_table returns")
    if table.columns.has_duplicates:
        raise ValueError(f"table: {table.columns[table.columns.duplicated()][0]!r} is given twice")
    if "year" in table:
        table = table.set_index("year")
    table = table.drop(columns=list(ignore), errors="ignore")
    table = table.dropna(axis="columns", how="all").dropna(how="all")
    _check_series(table)

    years = table.index
    if (check_numbers("table: a year", years) % 1).any():
        raise ValueError("table: the index must hold whole years")
    if years.has_duplicates:
        raise ValueError(f"table: the year {years[years.duplicated()][0]} is repeated")
    return table.set_axis(years.astype(int)).sort_index()


def interval_json(value: Profile) -> dict[str, float | None]:
    """An estimate and its ends, all None if it is not identified."""
    ends = {"estimate": value.estimate, "low": value.low, "high": value.high}
    return ends if value.identified else dict.fromkeys(ends)


def yearly_json(values: Mapping[int, Profile]) -> list[dict[str, Any]]:
    """Each year with its `interval_json`."""
    return [{"year": year, **interval_json(value)} for year, value in values.items()]
