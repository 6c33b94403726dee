"""From the cells of a table's series to a count for each year, or part of a year."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import normalise_label
from cuba_hiv.surveillance.reader.cells.periods import WHOLE, Period
from cuba_hiv.surveillance.reader.cells.values import (
    infer_decimal_mark,
    is_ambiguous,
    is_missing,
    is_suppressed,
    parse_number,
)
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.reader.files.grids import (
    IS_UNSAVED,
    UNSAVED,
    UNSAVED_REMEDY,
    Merged,
    Row,
)
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.table import Table

from .column_types import Column, ColumnsBySeries, summed_columns
from .repeated_years import repeated_year_error
from .sums import Part, PartsByPeriod, add_parts
from .whole_years import Count

# One of these is a code for no data if it is over this many times every other count.
_USUAL_CODES = {999, 9_999, 99_999, 999_999, 9_999_999, 99_999_999}
_CODE_FACTOR = 3

_WORLD_POPULATION = 1e10
_ROUNDED_100_PERCENT = (98, 102)
_MAX_CELL_SHOWN = 40
_TWO_NUMBERS = re.compile(r"\d+ ?\(\d\d?(?:[.,]\d+)?\)")
_CELL_REMEDY = "correct it, or declare it with --missing"


def _parse_count(cell: Any, decimal_mark: str | None) -> float:
    """The number in a cell that is not missing. An error says what is wrong with it."""
    if cell == UNSAVED:
        raise ValueError(f"cannot be read; {UNSAVED_REMEDY}")
    number = parse_number(cell)
    if not number and _TWO_NUMBERS.fullmatch(str(cell)):
        raise ValueError('is two numbers; if the first is the count, end the heading with "n (%)"')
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


def _term_names(table: Table, columns: list[Column]) -> list[str]:
    """What tells each column from the others that are added to it. Empty if there are none."""
    terms = {}
    for i, column in enumerate(columns):
        first = min(table.with_other_periods([column.index]))
        is_headed = column.label == table.header[column.index]
        terms[i] = (table.stem(first) if is_headed else column.label, first)
    distinct = set(terms.values())
    if len(distinct) == 1:
        return [""] * len(columns)
    uses = Counter(label for label, _ in distinct)
    return [
        f"{label}: {table.name_in_flag(first)}" if uses[label] > 1 else label
        for label, first in terms.values()
    ]


def _period_of_cell(table: Table, row: Row, column: int) -> Period:
    """The row's period, or the part of it that the column's heading names."""
    period = table.period_of(row)
    heading = table.period_headings.get(column)
    if not heading or heading.span == WHOLE:
        return period
    return replace(period, span=heading.span, part=heading.part)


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
            period = _period_of_cell(table, row, column.index)
            labels = tuple(str(row[i]) for i in self.summed)
            if UNSAVED in labels:
                raise ValueError(f"{table.source}, {place}: a label {IS_UNSAVED}")
            key = (term, *map(normalise_label, labels))
            first_place = first_places.setdefault((period, key), place)
            if first_place != place:
                raise repeated_year_error(table, column, self.summed, first_place, place)
            cell_place = f"{table.source}, {place}, under {heading!r}"
            count = self.read_cell(row[column.index], cell_place)
            is_hidden = math.isnan(count) and is_suppressed(row[column.index])
            parts.append(Part(period, term, labels, key, count, cell_place, row, is_hidden))
        return parts

    def read_columns(self, columns: list[Column]) -> PartsByPeriod:
        by_period = defaultdict(list)
        for column, term in zip(columns, _term_names(self.table, columns), strict=True):
            _refuse_undated(self.table, column)
            parts = self.read_column(column, term)
            _refuse_codes(parts)
            for part in parts:
                by_period[part.period].append(part)
        return dict(sorted(by_period.items()))


def _cells_by_group(table: Table, column: Column, request: Request) -> list[list[Any]]:
    """A column's cells that are not missing, in the order of years, for each group of `--sum`."""
    summed = summed_columns(table, request)
    groups = defaultdict(list)
    for row in sorted(column.rows.values(), key=table.period_of):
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
            if i not in table.time_columns and (place, i) not in skipped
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


def _refuse_sum_of_years(table: Table, request: Request) -> None:
    is_summed = any(table.year_column in table.find(heading) for heading in request.sum_over)
    if is_summed and all(table.period_of(row).span == WHOLE for row in table.rows.values()):
        heading = table.name_in_message(table.year_column)
        raise ValueError(f"--sum: {heading!r} holds the years; name a column of groups")


def count_series(table: Table, found: ColumnsBySeries, request: Request) -> dict[str, list[Count]]:
    """For each wanted series, its count in each period."""
    _refuse_sum_of_years(table, request)
    summed = summed_columns(table, request)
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
        by_period = reader.read_columns(columns)
        counted[series] = add_parts(table, series, by_period, summed, request)

    guessed = [series for series in CD4 if series in counted and series not in request.headings]
    bands = {series: {count.period: count.value for count in counted[series]} for series in guessed}
    if bands and _are_shares(pd.DataFrame(bands)):
        labels = format_list(found[series][0].label for series in bands)
        table.notes.append(
            f"passed over {labels}: they look like shares; "
            "if they are counts, name each with --column"
        )
        return {series: counted[series] for series in counted if series not in bands}
    return counted
