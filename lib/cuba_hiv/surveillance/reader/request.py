"""What the user has said about how to read the files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from .cells.vocabulary import CD4, SERIES

# What `--column` may name in a line list, and the column that each name stands for.
_CASE_COLUMNS = {
    "date": "date",
    "year": "date",
    "cd4": "cd4",
    "aids": "aids",
    "late_diagnoses": "aids",
    "abroad": "abroad",
    "infected_abroad": "abroad",
}


@dataclass(frozen=True)
class Request:
    """The arguments of `read_table` or `read_cases`, once checked."""

    headings: dict[str, str]  # of each series, or fact about a person, whose column is named
    year_heading: str | None
    value_heading: str | None  # of the counts, in a long table or a file of one series
    without: frozenset[str]
    where: dict[str, str]
    sum_over: list[str]
    missing: list[str]
    decimal: str | None
    sheet: str | None
    years: tuple[int, int] | None

    @property
    def names_columns(self) -> bool:
        return bool(self.headings or self.year_heading or self.value_heading)

    @property
    def headings_but_cd4(self) -> list[str]:
        return [heading for series, heading in self.headings.items() if series not in CD4]


def as_paths(files: tuple[Any, ...]) -> list[Path]:
    """The paths, which may be given one by one or in lists."""
    paths: list[Any] = []
    for given in files:
        paths += given if isinstance(given, list | tuple) else [given]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(f"files: give the path of at least one, not {files!r:.60}")
    return [Path(path) for path in paths]


def _as_texts(argument: str, given: Any) -> list[str]:
    """An argument that takes one value or several."""
    if isinstance(given, str | int | float):
        return [str(given)]
    if not isinstance(given, Iterable):
        raise ValueError(f"{argument}: expected a list, got {given!r:.60}")
    return [str(value) for value in given]


def _as_dict(argument: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"{argument}: expected a dict, got {given!r:.60}")
    return {str(key): value for key, value in given.items()}


def _as_first_and_last(years: Any) -> tuple[int, int] | None:
    if years is None:
        return None
    is_pair = isinstance(years, tuple | list) and len(years) == 2
    if not (is_pair and all(isinstance(year, Integral) for year in years)):
        raise ValueError(
            f"years: expected the first and the last, as in (1996, 2015), got {years!r:.60}"
        )
    return years[0], years[1]


def make_request(
    *,
    columns: Any,
    where: Any,
    missing: Any,
    decimal: Any,
    sheet: Any,
    years: Any,
    without: Any,
    sum_over: Any,
) -> Request:
    """Check the arguments of `read_table`. A series with an empty heading is left out."""
    all_series = ", ".join(SERIES)
    headings = {name: str(text).strip() for name, text in _as_dict("columns", columns).items()}
    if unknown := set(headings) - {*SERIES, "year", "value"}:
        advice = "; for one row a person, add --cases" if min(unknown) in _CASE_COLUMNS else ""
        raise ValueError(
            f"columns (--column): {min(unknown)!r} is not one of year, value, {all_series}{advice}"
        )
    left_out = frozenset(_as_texts("without", without))
    if unknown := set(left_out) - set(SERIES):
        raise ValueError(f"without (--without): {min(unknown)!r} is not one of {all_series}")
    if sheet is not None and not isinstance(sheet, str):
        raise ValueError(f"sheet: expected its name, got {sheet!r:.60}")
    if decimal is not None and str(decimal) not in (".", ","):
        raise ValueError(f"decimal (--decimal): expected . or , but got {decimal!r}")
    blank = {series for series in SERIES if headings.get(series) == ""}
    return Request(
        headings={series: headings[series] for series in SERIES if headings.get(series)},
        year_heading=headings.get("year"),
        value_heading=headings.get("value"),
        without=left_out | blank,
        where=_as_dict("where", where),
        sum_over=list(dict.fromkeys(_as_texts("sum_over", sum_over))),
        missing=_as_texts("missing", missing),
        decimal=decimal,
        sheet=sheet,
        years=_as_first_and_last(years),
    )


def make_case_request(*, columns: Any, **others: Any) -> Request:
    """Check the arguments of `read_cases`. A column that is left out has an empty heading."""
    request = make_request(columns=None, sum_over=(), **others)
    headings: dict[str, str] = {}
    for name, given in _as_dict("columns", columns).items():
        if name not in _CASE_COLUMNS:
            raise ValueError(f"columns (--column): {name!r} is not one of date, cd4, aids, abroad")
        if _CASE_COLUMNS[name] in headings:
            raise ValueError(f"columns (--column): {_CASE_COLUMNS[name]} is given twice")
        headings[_CASE_COLUMNS[name]] = str(given).strip()
    needed_by = {"cd4": CD4, "aids": ["late_diagnoses", *CD4], "abroad": ["infected_abroad"]}
    for role, series in needed_by.items():
        if request.without.issuperset(series):
            headings[role] = ""
    late = {"late_200"} if "late_diagnoses" in request.without else set()
    return replace(request, headings=headings, without=request.without | late)
