"""From a user's files to one table of counts by year, or to an error that says what to do."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .cells.labels import terms
from .cells.vocabulary import CD4, SERIES
from .files.grids import listed
from .request import Request, checked_request
from .series.column_types import NoSeries
from .series.columns import find_columns
from .series.counts import count_series
from .series.repeated_years import filtered
from .tables.table_selection import Source, can_do_without, find_sources, passed_over


def _headings(sources: list[Source]) -> str:
    return listed((heading for source in sources for heading in source.table.header if heading), 20)


def _check_flags(sources: list[Source], request: Request) -> None:
    for flag, headings in (("--where", request.where), ("--sum", request.sum_over)):
        for heading in headings:
            if not any(source.table.find(heading) for source in sources):
                raise ValueError(
                    f"{flag}: no column is headed {heading!r}; there are {_headings(sources)}"
                )


def _request_for(source: Source, sources: list[Source], request: Request) -> Request:
    """With one file a series, "diagnoses=pop_0" is meant for HIV.csv, though AIDS.csv has that heading too."""
    named = dict(request.named)
    for other in sources:
        if source.own in (None, other.own) or other.own not in named:
            continue
        if terms(named[other.own], other.table.find):
            del named[other.own]
    return replace(request, named=named)


def _read_source(
    source: Source, sources: list[Source], request: Request, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """The counts of each series that is wanted from one table."""
    grid = source.table.grid
    request = _request_for(source, sources, request)
    try:
        table = filtered(source.table, request)
        found = find_columns(table, request, source.own, alone=len(sources) == 1)
    except ValueError as error:
        is_aside = isinstance(error, NoSeries) and source.optional
        if len(sources) == 1 or not (
            is_aside or can_do_without(grid, source.own, source.optional, request)
        ):
            raise
        notes.append(passed_over(grid.source, error))
        return {}
    counted = count_series(table, found, request)
    origins = []
    for series in sorted(counted, key=SERIES.index):
        labels = dict.fromkeys(column.label for column in found[series])
        origins.append(f"{series} from {' + '.join(map(repr, labels))}")
    if left_out := [series for series in SERIES if series in found and series in request.without]:
        origins.append(f"left out {', '.join(left_out)}")
    summary = [", ".join(origins)] if origins else []
    notes += [f"{grid.source}: {note}" for note in dict.fromkeys(summary + table.notes)]
    return counted


def _check(found: Mapping[str, pd.DataFrame], table: pd.DataFrame) -> None:
    """Refuse counts that cannot be, and warn of those that are unlikely."""
    if {"diagnoses", "late_diagnoses"} <= set(table):
        excess = table.index[table.late_diagnoses > table.diagnoses]
        if len(excess):
            raise ValueError(
                f"{found['late_diagnoses'].place[excess[0]]}: the late diagnoses of {excess[0]} exceed the "
                "diagnoses, which must include them; correct the counts, choose with --column, "
                "or say --without late_diagnoses"
            )
    for series in table.columns.drop("known_living", errors="ignore"):
        counts = table[series].dropna()
        if series in CD4:
            counts = counts[counts > 0]  # zeros stand for the years in which CD4 was not recorded
        steps = np.log10(counts + 1).diff().abs()
        jumps = counts.index[steps > 2]
        if len(jumps):
            warnings.warn(
                f"{series} changes over a hundredfold in {jumps[0]}; check that count", stacklevel=3
            )
        if len(counts) >= 5 and counts.is_monotonic_increasing and counts.iloc[-1] > counts.iloc[0]:
            message = f"{series} never falls, so it may be cumulative; it must count each year's new cases"
            warnings.warn(message, stacklevel=3)


def _gap_notes(table: pd.DataFrame, without: frozenset[str]) -> list[str]:
    notes = []
    for series, counts in table.reindex(range(table.index[0], table.index[-1] + 1)).items():
        if gaps := ", ".join(map(str, counts.index[counts.isna()])):
            notes.append(f"{series} is missing for {gaps}")
    absent = [series for series in CD4 if series not in table and series not in without]
    if absent and any(series in table for series in CD4):
        notes.append(
            f"of the four CD4 series, nothing gives {', '.join(absent)}; check the bands of the others"
        )
    return notes


def read_table(
    *files: str | os.PathLike[str],
    columns: Mapping[str, str | int] | None = None,
    where: Mapping[str, str] | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    years: tuple[int, int] | None = None,
    without: Sequence[str] = (),
    sum_over: Sequence[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV or xlsx files, or folders or zips of them, into a row a year and a column a series.

    `columns` maps a series, "year" or "value" to its heading, to its position counted from 1, or to
    headings to be added, as in "men+women". `without` lists series to leave out. `where` keeps the rows
    with the given values, and `years` those from one year to another. `sum_over` lists the columns whose
    groups are to be added. `missing` lists codes for no data. `decimal` is "." or ",". `sheet` is the one
    sheet to read. In the result NaN is missing, and `attrs["notes"]` says how the files were understood.
    """
    listed = [
        file for given in files for file in (given if isinstance(given, list | tuple) else [given])
    ]
    if not listed or not all(isinstance(file, str | os.PathLike) for file in listed):
        raise ValueError(f"files: give the path of at least one, not {files!r:.60}")
    paths = [Path(file) for file in listed]
    request = checked_request(columns, where, missing, decimal, sheet, years, without, sum_over)

    notes: list[str] = []
    sources = find_sources(paths, request, notes)
    if sources:
        _check_flags(sources, request)
    found: dict[str, pd.DataFrame] = {}
    origins: dict[str, str] = {}
    for source in sources:
        origin = source.table.grid.source
        for series, counts in _read_source(source, sources, request, notes).items():
            if series in found:
                raise ValueError(
                    f"{origins[series]} and {origin} both give {series}; leave one out, or use --sheet"
                )
            found[series] = counts
            origins[series] = origin
    for series, heading in request.named.items():
        if series not in found and series not in request.without:
            raise ValueError(
                f"--column {series}: nothing is headed {heading!r}; there are {_headings(sources)}"
            )
    if not found:
        raise ValueError("\n".join(["no series is left to read", *notes]))

    result = pd.DataFrame({series: found[series]["count"] for series in SERIES if series in found})
    result = result.sort_index().rename_axis("year")
    _check(found, result)
    result.attrs["notes"] = notes + _gap_notes(result, request.without)
    return result
