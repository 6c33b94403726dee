"""From the cells of a table's series to a count for each year."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import plain
from cuba_hiv.surveillance.reader.cells.values import decimal_mark, is_missing, readings
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.reader.files.grids import UNSAVED, UNSAVED_REMEDY, Merged, listed
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.series.repeated_years import repeated
from cuba_hiv.surveillance.reader.tables.layout import Table

from .column_types import Column, Found
from .sums import Part, add_up

_NINES = frozenset(10**digits - 1 for digits in range(3, 9))


def _count(cell: Any, mark: str | None) -> float:
    """The number in a cell that is not missing. An error says what is wrong with it."""
    if cell == UNSAVED:
        raise ValueError(f"cannot be read; {UNSAVED_REMEDY}")
    found = readings(cell)
    if not found:
        raise ValueError("is not a number; correct it, or declare it with --missing")
    if isinstance(cell, Merged):
        raise ValueError(
            f"is merged over {cell.area}, so it is not one row's count; unmerge it and fill or empty each"
        )
    if mark not in found and (mark or len(set(found.values())) > 1):
        raise ValueError(
            "is ambiguous, for a mark in it may be decimal or for thousands; say --decimal . or --decimal ,"
        )
    value = found[mark] if mark else max(found.values())
    if value < 0:
        raise ValueError("is negative; correct it, or declare it with --missing")
    if not value < 1e10:
        raise ValueError(
            "is more than the world's population; correct it, or declare it with --missing"
        )
    return value


def _refuse_codes(parts: list[Part]) -> None:
    """Refuse a 999 or 99999 that stands far above the other counts."""
    largest = max(
        (part.count for part in parts if part.count not in _NINES and part.count >= 0), default=0
    )
    for part in parts:
        if part.count in _NINES and part.count > 3 * largest:
            code = f"{part.count:.0f}"
            raise ValueError(
                f"{part.place}: {code} looks like a code for no data; declare it with --missing {code}"
            )


def _parts(
    table: Table,
    series: str,
    columns: list[Column],
    summed: list[int],
    request: Request,
    mark: str | None,
) -> dict[int, list[Part]]:
    """The cells of a series, by year."""
    years = defaultdict(list)
    for column in columns:
        title = table.title(column.index)
        for place, row in table.undated.items():
            if readings(row[column.index]):
                raise ValueError(
                    f"{table.grid.source}, {place}: '' is not a year; write the year, or delete the row"
                )
        term = ""
        if len(columns) > 1:
            shares_label = sum(other.label == column.label for other in columns) > 1
            term = f"{column.label}: {table.name(column.index)}" if shares_label else column.label
        seen: dict[tuple[Any, ...], str] = {}
        parts = []
        for place, row in column.rows.items():
            year = table.year_of(row)
            labels = tuple(str(row[i]) for i in summed)
            if UNSAVED in labels:
                raise ValueError(
                    f"{table.grid.source}, {place}: a label is {UNSAVED}; {UNSAVED_REMEDY}"
                )
            first = seen.setdefault((year, *map(plain, labels)), place)
            if first != place:
                raise repeated(table, column, summed, first, place)
            cell = row[column.index]
            where = f"{table.grid.source}, {place}, under {title!r}"
            try:
                count = math.nan if is_missing(cell, request.missing) else _count(cell, mark)
            except ValueError as error:
                way_out = (
                    ""
                    if series == "diagnoses"
                    else f" (or leave the series out with --without {series})"
                )
                raise ValueError(f"{where}: {str(cell)[:40]!r} {error}{way_out}") from None
            parts.append(Part(term, labels, count, where))
            years[year].append(parts[-1])
        _refuse_codes(parts)
    return dict(sorted(years.items()))


def _mark(
    table: Table, wanted: Found, left_out: Found, summed: list[int], request: Request
) -> str | None:
    """The table's decimal mark. A series that is left out may settle it, but never puts it in doubt."""
    if request.decimal:
        return request.decimal
    series: list[list[Any]] = []
    for columns in wanted.values():
        for column in columns:
            groups = defaultdict(list)  # a count is compared with those of its own group
            for row in sorted(column.rows.values(), key=table.year_of):
                if not is_missing(row[column.index], request.missing):
                    groups[tuple(plain(row[i]) for i in summed)].append(row[column.index])
            series += groups.values()
    ignored = {
        (place, c.index) for columns in left_out.values() for c in columns for place in c.rows
    }

    def mark_without(skipped: set[tuple[str, int]]) -> str | None:
        others = (
            cell
            for place, row in table.rows.items()
            for i, cell in enumerate(row)
            if i != table.year and (place, i) not in skipped
        )
        return decimal_mark(series, others, table.grid.separator)

    mark = mark_without(ignored)
    if ignored and not mark:
        return mark_without(set())
    return mark


def _are_shares(bands: pd.DataFrame) -> bool:
    """Whether CD4 columns hold fractions, or percentages that add to 100 in every year."""
    counts = bands.stack().dropna()
    if len(counts) and counts.max() <= 1 and (counts % 1 > 0).any():
        return True
    sums = bands.dropna().sum(axis="columns")
    sums = sums[sums > 0]
    return len(bands.columns) == len(CD4) and len(sums) > 1 and bool(sums.between(98, 102).all())


def count_series(table: Table, found: Found, request: Request) -> dict[str, pd.DataFrame]:
    """For each series that is wanted, a row a year: the `count`, NaN if it is missing, and its `place`."""
    wanted = {series: columns for series, columns in found.items() if series not in request.without}
    left_out = {series: columns for series, columns in found.items() if series in request.without}
    summed = [i for heading in request.sum_over for i in table.find(heading)]
    if table.year in summed:
        raise ValueError(
            f"--sum: {table.title(table.year)!r} holds the years; name a column of groups"
        )

    mark = _mark(table, wanted, left_out, summed, request)
    counted = {}
    for series, columns in wanted.items():
        if any(column.index in summed for column in columns):
            raise ValueError(
                f"--sum names a column of groups, and {columns[0].label!r} holds the counts of {series}"
            )
        years = _parts(table, series, columns, summed, request, mark)
        places = {year: parts[0].place for year, parts in years.items()}
        counted[series] = pd.DataFrame(
            {"count": add_up(table, series, years, summed), "place": places}
        )

    guessed = [series for series in CD4 if series in counted and series not in request.named]
    if guessed and _are_shares(
        pd.DataFrame({series: counted[series]["count"] for series in guessed})
    ):
        labels = listed(wanted[series][0].label for series in guessed)
        table.notes.append(
            f"passed over {labels}: they look like shares; if they are counts, name each with --column"
        )
        for series in guessed:
            del counted[series]
    return counted
