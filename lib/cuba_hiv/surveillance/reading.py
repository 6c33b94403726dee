"""From a user's files to one table of counts by year, or to an error that says what to do."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .columns import Column, find_columns
from .files import load
from .headings import SERIES, same
from .layout import Table, find_table
from .values import decimal_mark, is_missing, readings, year_of


def _tables(path: Path, year_heading: str | None, sheet: str | None) -> list[Table]:
    grids = load(path)
    if sheet and not grids[0].separator:
        names, grids = [grid.name for grid in grids], [grid for grid in grids if same(grid.name, sheet)]
        if not grids:
            raise ValueError(f"{path} has no sheet {sheet!r}; it has {', '.join(map(repr, names))}")
    if not (tables := [table for grid in grids if (table := find_table(grid, year_heading)) and table.rows]):
        wanted = f"headed {year_heading!r}" if year_heading else "such as 1990"
        raise ValueError(f"{path}: found no column of years {wanted} beside counts; name it with --column year=HEADING")
    return tables


def _filtered(table: Table, where: Mapping[str, str], years: tuple[int, int]) -> Table:
    rows = {place: row for place, row in table.rows.items() if years[0] <= (year_of(row[table.year]) or 0) <= years[1]}
    if not rows:
        raise ValueError(f"{table.grid.source}: no row is within --years {years[0]}:{years[1]}")
    for heading, wanted in where.items():
        for i in (i for i, text in enumerate(table.header) if same(text, heading)):
            seen = list(dict.fromkeys(row[i] for row in rows.values()))
            if not (matches := {cell for cell in seen if same(cell, wanted)}):
                listed = ", ".join(map(repr, seen[:8]))
                raise ValueError(f"{table.grid.source}: --where {heading}={wanted} matches no row; there are {listed}")
            rows = {place: row for place, row in rows.items() if row[i] in matches}
    return replace(table, rows=dict(sorted(rows.items(), key=lambda item: year_of(item[1][table.year]) or 0)))


def _repeated(table: Table, column: Column, first: str, second: str) -> ValueError:
    one, other = column.rows[first], column.rows[second]
    telling = [
        i
        for i, cell in enumerate(one)
        if cell != other[i] and i != table.year and not (readings(cell) or is_missing(cell))
    ]
    flags = " ".join(f'--where "{table.header[i]}={one[i]}"' for i in telling[:4])
    remedy = f"choose one group, as in {flags}" if telling else "delete one, or choose with --where COLUMN=VALUE"
    return ValueError(f"{table.grid.source}: {first} and {second} are both for {year_of(one[table.year])}; {remedy}")


def _count(cell: Any, mark: str | None) -> float:
    """The number in a cell that is not missing. An error says what is wrong with it."""
    found = readings(cell)
    if not found:
        raise ValueError("is not a number; correct it, or declare it with --missing")
    if mark not in found and (mark or len(set(found.values())) > 1):
        raise ValueError(
            "is ambiguous, for a mark in it may be decimal or for thousands; say --decimal . or --decimal ,"
        )
    value = found[mark] if mark else max(found.values())
    if value < 0:
        raise ValueError("is negative; correct it, or declare it with --missing")
    if not value < 1e10:
        raise ValueError("is more than the world's population; correct it, or declare it with --missing")
    return value


def _counts(table: Table, column: Column, missing: Sequence[str], mark: str | None) -> pd.DataFrame:
    """A row a year: the `count`, NaN if it is missing, and its `place` for messages."""
    places: dict[Any, str] = {}
    rows = {}
    for place, row in column.rows.items():
        year, cell = year_of(row[table.year]), row[column.index]
        if places.setdefault(year, place) != place:
            raise _repeated(table, column, places[year], place)
        where = f"{table.grid.source}, {place}, under {table.header[column.index]!r}"
        try:
            rows[year] = (np.nan if is_missing(cell, missing) else _count(cell, mark), where)
        except ValueError as error:
            raise ValueError(f"{where}: {str(cell)[:40]!r} {error}") from None
    found = pd.DataFrame(rows.values(), index=list(rows), columns=["count", "place"]).sort_index()
    nines = found["count"].isin([10**digits - 1 for digits in range(3, 9)])
    for count, where in found[nines & ~(found["count"] <= 3 * found["count"][~nines].max())].to_numpy()[:1]:
        raise ValueError(f"{where}: {count:.0f} looks like a code for no data; declare it with --missing {count:.0f}")
    return found


def _check(found: Mapping[str, pd.DataFrame], table: pd.DataFrame) -> None:
    if {"diagnoses", "late_diagnoses"} <= set(table):
        for year in table.index[table.late_diagnoses > table.diagnoses][:1]:
            raise ValueError(
                f"{found['late_diagnoses'].place[year]}: the late diagnoses of {year} exceed the diagnoses, "
                "which must include them; correct the counts, or choose with --column"
            )
    for name in table.columns.drop("known_living", errors="ignore"):
        counts = table[name].dropna()
        for year in counts.index[(counts + 1).div(counts.shift() + 1).map(np.log10).abs() > 2][:1]:
            warnings.warn(f"{name} changes over a hundredfold in {year}; check that count", stacklevel=3)
        if len(counts) >= 5 and counts.is_monotonic_increasing and counts.iloc[-1] > counts.iloc[0]:
            warnings.warn(
                f"{name} never falls, so it may be cumulative; it must count each year's new cases", stacklevel=3
            )


def read_table(
    *files: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    years: tuple[int, int] | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV or xlsx files into a table with a row a year and a column a series. NaN is missing.

    `columns` maps a series, "year" or "value" to its heading. `where` keeps the rows with the given
    values, and `years` those from one year to another. `missing` lists codes for no data. `decimal` is
    "." or ",". The result's `attrs["notes"]` says how the files were understood.
    """
    named, where = dict(columns or {}), where or {}
    missing = [str(code) for code in ([missing] if isinstance(missing, str | int) else missing)]
    paths = [Path(file) for given in files for file in (given if isinstance(given, list | tuple) else [given])]
    if not paths:
        raise ValueError("files: name at least one")
    if unknown := sorted(set(named) - {*SERIES, "year", "value"}):
        raise ValueError(f"--column: {unknown[0]!r} is not one of year, value, {', '.join(SERIES)}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal: expected . or , but got {decimal!r}")
    tables = [(path, table) for path in paths for table in _tables(path, named.get("year"), sheet)]
    header = [heading for _, table in tables for heading in table.header]
    for heading in where:
        if not any(same(heading, text) for text in header):
            raise ValueError(f"--where: no column is headed {heading!r}; there are {', '.join(map(repr, header[:20]))}")

    found: dict[str, pd.DataFrame] = {}
    notes, sources = [], dict[str, str]()
    for path, whole in tables:
        table = _filtered(whole, where, years or (0, 9999))
        chosen = find_columns(table, named, [table.grid.name, path.stem], len(tables) == 1)
        cells = [
            [row[c.index] for row in c.rows.values() if not is_missing(row[c.index], missing)] for c in chosen.values()
        ]
        others = [cell for row in list(table.rows.values())[:500] for i, cell in enumerate(row) if i != table.year]
        mark = decimal or decimal_mark(cells, others, table.grid.separator)
        for series, column in chosen.items():
            if series in found:
                raise ValueError(
                    f"{sources[series]} and {table.grid.source} both give {series}; leave one out, or use --sheet"
                )
            found[series], sources[series] = _counts(table, column, missing, mark), table.grid.source
        read = ", ".join(f"{series} from {column.label!r}" for series, column in chosen.items())
        notes += [f"{table.grid.source}: {note}" for note in [read, *table.notes[:30]]]
    for series in set(named) & set(SERIES) - set(found):
        raise ValueError(
            f"--column {series}: nothing is headed {named[series]!r}; there are {', '.join(map(repr, header[:20]))}"
        )

    result = pd.DataFrame({s: found[s]["count"] for s in SERIES if s in found}).sort_index().rename_axis("year")
    _check(found, result)
    for series, counts in result.reindex(range(result.index[0], result.index[-1] + 1)).items():
        gaps = ", ".join(map(str, counts.index[counts.isna()]))
        notes += [f"{series} is missing for {gaps}"] * bool(gaps)
    result.attrs["notes"] = notes
    return result
