"""From the cells of a table's series to a count for each year."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import normalise_label
from cuba_hiv.surveillance.reader.cells.values import (
    infer_decimal_mark,
    is_ambiguous,
    is_missing,
    parse_number,
)
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED, UNSAVED_REMEDY, Merged
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.layout import Table

from .column_types import Column, ColumnsBySeries, summed_columns
from .repeated_years import repeated_year_error
from .sums import Part, PartsByYear, add_parts

# One of these is a code for no data if it is over this many times every other count.
_USUAL_CODES = {999, 9_999, 99_999, 999_999, 9_999_999, 99_999_999}
_CODE_FACTOR = 3

_WORLD_POPULATION = 1e10
_ROUNDED_100_PERCENT = (98, 102)
_MAX_CELL_SHOWN = 40
_CELL_REMEDY = "correct it, or declare it with --missing"


def _parse_count(cell: Any, decimal_mark: str | None) -> float:
    """The number in a cell that is not missing. An error says what is wrong with it."""
    if cell == UNSAVED:
        raise ValueError(f"cannot be read; {UNSAVED_REMEDY}")
    number = parse_number(cell)
    if not number:
        raise ValueError(f"is not a number; {_CELL_REMEDY}")
    if isinstance(cell, Merged):
        raise ValueError(
            f"is merged over {cell.area}, so it is not one row's count; "
            "unmerge it and fill or empty each"
        )
    is_settled = decimal_mark in number if decimal_mark else not is_ambiguous(number)
    if not is_settled:
        raise ValueError(
            "is ambiguous, for a mark in it may be decimal or for thousands; "
            "say --decimal . or --decimal ,"
        )
    count = number[decimal_mark] if decimal_mark else max(number.values())
    if count < 0:
        raise ValueError(f"is negative; {_CELL_REMEDY}")
    if not count < _WORLD_POPULATION:
        raise ValueError(f"is more than the world's population; {_CELL_REMEDY}")
    return count


def _refuse_codes(parts: list[Part]) -> None:
    """Refuse a 999 or 99999 that stands far above the other counts."""
    counts = {part.count for part in parts if not math.isnan(part.count)}
    largest = max(counts - _USUAL_CODES, default=0)
    for part in parts:
        if part.count in _USUAL_CODES and part.count > _CODE_FACTOR * largest:
            code = f"{part.count:.0f}"
            raise ValueError(
                f"{part.place}: {code} looks like a code for no data; "
                f"declare it with --missing {code}"
            )


def _refuse_undated(table: Table, column: Column) -> None:
    for place, row in table.undated.items():
        if parse_number(row[column.index]):
            raise ValueError(
                f"{table.source}, {place}: '' is not a year; write the year, or delete the row"
            )


def _term_name(table: Table, column: Column, columns: list[Column]) -> str:
    """What tells a column from the others that are added to it. Empty if there are none."""
    if len(columns) == 1:
        return ""
    labels = [other.label for other in columns]
    if labels.count(column.label) > 1:
        return f"{column.label}: {table.name_in_flag(column.index)}"
    return column.label


@dataclass(frozen=True)
class _SeriesReader:
    """Reads the cells of one series as numbers."""

    table: Table
    series: str
    summed: list[int]
    missing_codes: list[str]
    decimal_mark: str | None

    def read_cell(self, cell: Any, place: str) -> float:
        try:
            if is_missing(cell, self.missing_codes):
                return math.nan
            return _parse_count(cell, self.decimal_mark)
        except ValueError as error:
            message = f"{place}: {str(cell)[:_MAX_CELL_SHOWN]!r} {error}"
            if self.series != "diagnoses":
                message += f" (or leave the series out with --without {self.series})"
            raise ValueError(message) from None

    def read_column(self, column: Column, term: str) -> list[Part]:
        table = self.table
        heading = table.name_in_message(column.index)
        first_places: dict[tuple[Any, ...], str] = {}
        parts = []
        for place, row in column.rows.items():
            year = table.year_of(row)
            labels = tuple(str(row[i]) for i in self.summed)
            if UNSAVED in labels:
                raise ValueError(f"{table.source}, {place}: a label {IS_UNSAVED}")
            year_and_group = (year, *map(normalise_label, labels))
            first_place = first_places.setdefault(year_and_group, place)
            if first_place != place:
                raise repeated_year_error(table, column, self.summed, first_place, place)
            cell_place = f"{table.source}, {place}, under {heading!r}"
            count = self.read_cell(row[column.index], cell_place)
            parts.append(Part(year, term, labels, count, cell_place))
        return parts

    def read_columns(self, columns: list[Column]) -> PartsByYear:
        by_year = defaultdict(list)
        for column in columns:
            _refuse_undated(self.table, column)
            parts = self.read_column(column, _term_name(self.table, column, columns))
            _refuse_codes(parts)
            for part in parts:
                by_year[part.year].append(part)
        return dict(sorted(by_year.items()))


def _cells_by_group(table: Table, column: Column, request: Request) -> list[list[Any]]:
    """A column's cells that are not missing, in the order of years, for each group of `--sum`."""
    summed = summed_columns(table, request)
    groups = defaultdict(list)
    for row in sorted(column.rows.values(), key=table.year_of):
        if not is_missing(row[column.index], request.missing):
            group = tuple(normalise_label(row[i]) for i in summed)
            groups[group].append(row[column.index])
    return list(groups.values())


def _find_decimal_mark(table: Table, found: ColumnsBySeries, request: Request) -> str | None:
    """A series that is left out may settle the table's decimal mark, but never puts it in doubt."""
    wanted_cells = []
    left_out = set()
    for series, columns in found.items():
        for column in columns:
            if series in request.without:
                left_out |= {(place, column.index) for place in column.rows}
            else:
                wanted_cells += _cells_by_group(table, column, request)

    def infer(skipped: set[tuple[str, int]]) -> str | None:
        other_cells = (
            cell
            for place, row in table.rows.items()
            for i, cell in enumerate(row)
            if i != table.year_column and (place, i) not in skipped
        )
        return infer_decimal_mark(wanted_cells, other_cells, table.grid.separator)

    mark = infer(skipped=left_out)
    if left_out and not mark:
        return infer(skipped=set())
    return mark


def _are_shares(bands: pd.DataFrame) -> bool:
    """Whether CD4 columns hold fractions, or percentages that add to 100 in every year."""
    counts = bands.stack().dropna()
    if len(counts) and counts.max() <= 1 and (counts % 1 > 0).any():
        return True
    sums = bands.dropna().sum(axis="columns")
    sums = sums[sums > 0]
    add_to_100 = bool(sums.between(*_ROUNDED_100_PERCENT).all())
    return len(bands.columns) == len(CD4) and len(sums) > 1 and add_to_100


def count_series(table: Table, found: ColumnsBySeries, request: Request) -> dict[str, pd.DataFrame]:
    """For each wanted series, a row a year: the `count`, NaN if it is missing, and its `place`."""
    summed = summed_columns(table, request)
    if table.year_column in summed:
        heading = table.name_in_message(table.year_column)
        raise ValueError(f"--sum: {heading!r} holds the years; name a column of groups")
    decimal_mark = request.decimal or _find_decimal_mark(table, found, request)

    counted = {}
    for series, columns in found.items():
        if series in request.without:
            continue
        if any(column.index in summed for column in columns):
            raise ValueError(
                "--sum names a column of groups, "
                f"and {columns[0].label!r} holds the counts of {series}"
            )
        reader = _SeriesReader(table, series, summed, request.missing, decimal_mark)
        by_year = reader.read_columns(columns)
        counts = add_parts(table, series, by_year, summed)
        places = {year: parts[0].place for year, parts in by_year.items()}
        counted[series] = pd.DataFrame({"count": counts, "place": places})

    guessed = [series for series in CD4 if series in counted and series not in request.headings]
    bands = {series: counted[series]["count"] for series in guessed}
    if bands and _are_shares(pd.DataFrame(bands)):
        labels = format_list(found[series][0].label for series in bands)
        table.notes.append(
            f"passed over {labels}: they look like shares; "
            "if they are counts, name each with --column"
        )
        return {series: counted[series] for series in counted if series not in bands}
    return counted
