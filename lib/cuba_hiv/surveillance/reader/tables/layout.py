"""Where the table is in a grid: its headings, its column of years, and its rows."""

import re
import statistics
from dataclasses import replace

from cuba_hiv.surveillance.reader.cells.count_and_share import without_shares
from cuba_hiv.surveillance.reader.cells.labels import is_position, is_same_label
from cuba_hiv.surveillance.reader.cells.period_labels import year_in
from cuba_hiv.surveillance.reader.cells.periods import Period, parse_span, unit_of_heading
from cuba_hiv.surveillance.reader.cells.values import is_suppressed, parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import (
    introduces_bands,
    is_count,
    is_year_heading,
    series_of,
)
from cuba_hiv.surveillance.reader.files.grids import Grid, NumberedRows, Row, is_empty
from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.reader.request import Request

from .data_rows import Layout, RowKind, classify_rows, has_counts, notes_on_rows
from .header_rows import (
    find_header_rows,
    find_row_of_years,
    find_year_heading,
    has_headings,
    join_headings,
)
from .table import PlacedRows, Table
from .year_parts import find_year_parts

__all__ = ["PlacedRows", "Table", "find_table"]

_MAX_PADDED_CELLS = 20_000_000
_SPLIT_NUMBER = re.compile(r"(?:^|,)\d{1,2},\d{3}(?:,|$)")


def _width(rows: NumberedRows) -> int:
    return max(map(len, rows.values()), default=0)


def _padded_rows(grid: Grid) -> NumberedRows:
    width = _width(grid.rows)
    if width * len(grid.rows) > _MAX_PADDED_CELLS:
        raise ValueError(
            f"{grid.source}: a row has {width:,} cells, far more than the others: remove it"
        )
    return {number: row + [""] * (width - len(row)) for number, row in grid.rows.items()}


def _check_widths(layout: Layout, header: list[str], dated: NumberedRows) -> None:
    """Refuse a row that overruns the headings, as it does when "1,234" has lost its quotes."""
    is_csv = layout.grid.separator == "," and layout.unit == "row"
    csv_rows = {number: layout.grid.rows[number] if is_csv else [] for number in dated}
    usual_width = statistics.mode(map(len, csv_rows.values()))
    header_width = max((i + 1 for i, heading in enumerate(header) if heading), default=len(header))
    for number, row in dated.items():
        cells = csv_rows[number]
        is_long = len(cells) > usual_width
        is_shifted = is_long and len(cells) > header_width and cells[-1] == ""
        is_split = is_long and not any(header) and _SPLIT_NUMBER.search(",".join(cells[1:]))
        if is_shifted or is_split or any(map(parse_number, row[header_width:])):
            raise ValueError(
                f"{layout.place(number)}: more cells than headings; name every column, "
                'and put quotes round numbers such as "1,234"'
            )


def _make_table(layout: Layout, *, check_widths: bool = True) -> Table:
    grid, unit = layout.grid, layout.unit
    kinds = classify_rows(layout)
    dated = kinds[RowKind.DATED]
    headings = [layout.rows[number] for number in layout.header_rows]
    if dated and check_widths:
        _check_widths(layout, layout.header, dated)

    titles = [grid.name]
    for number, row in grid.rows.items():
        if unit == "column" or number not in dated:
            titles += row
    rows = {f"{unit} {number}": list(row) for number, row in dated.items()}
    for number, row in zip(dated, rows.values(), strict=True):
        row[layout.year_column] = layout.periods[number]
    table = Table(
        grid=grid,
        header=layout.header,
        subheadings=list(map(str, headings[-1])) if len(headings) > 1 else [],
        year_column=layout.year_column,
        rows=rows,
        undated={f"{unit} {number}": row for number, row in kinds[RowKind.UNDATED].items()},
        about_cd4=any(map(introduces_bands, titles)),
        notes=grid.notes + notes_on_rows(layout, kinds),
    )
    return find_year_parts(table)


def _first_dated(rows: NumberedRows, year_column: int, after: int = 0) -> int:
    """The number of the first row that has a year, or 0 if none has."""
    for number, row in rows.items():
        if number > after and year_in(row[year_column], in_digits=after > 0):
            return number
    return 0


def _possible_header_rows(rows: NumberedRows, year_column: int) -> list[int]:
    """The rows before the first year that could be headings, though none says "year"."""
    first_dated = _first_dated(rows, year_column)
    numbers = []
    for number, row in rows.items():
        if number >= first_dated:
            break
        may_be_damaged_year = re.search(r"\d.*\d", str(row[year_column]))
        is_data = may_be_damaged_year and has_counts(row, year_column)
        if has_headings(row, year_column) and not is_data:
            numbers.append(number)
    return numbers


def _are_parts(column: Row) -> bool:
    """Whether a column has months or quarters under its heading."""
    unit = unit_of_heading(column[0])
    return bool(unit) and any(parse_span(str(cell), unit) for cell in column[1:])


def _transposed_table(grid: Grid, rows: NumberedRows, years_row: int, request: Request) -> Table:
    """A table whose years run along a row, turned so that they run down."""
    if titles := [number for number in rows if number < years_row]:
        note = f"left out for coming before the years: row {format_ranges(titles)}"
        grid = replace(grid, notes=[*grid.notes, note])
    body = {number: row for number, row in rows.items() if number >= years_row}
    transposed = map(list, zip(*body.values(), strict=True))
    columns = {n: column for n, column in enumerate(transposed, start=1) if not is_empty(column)}
    label_columns = _possible_header_rows(columns, year_column=0)
    first_column = min(columns)
    corner = columns[first_column][0]
    is_named = any(is_same_label(corner, each) for each in [*request.sum_over, *request.where])
    holds_groups = is_named or _are_parts(columns[first_column])
    if holds_groups:
        label_columns = label_columns or [first_column]
    if holds_groups or len(label_columns) > 1:
        return _long_table(grid, columns, label_columns, row_numbers=list(body))
    return _make_table(Layout(grid, columns, label_columns, year_column=0, unit="column"))


def _long_table(
    grid: Grid, columns: NumberedRows, label_columns: list[int], row_numbers: list[int]
) -> Table:
    """A table with years across and several columns of labels, reshaped to have a row a count."""
    labels = [columns[n] for n in label_columns]
    names = [" ".join(map(str, cells)).strip() for cells in zip(*labels, strict=True)]
    counts = {n: column for n, column in columns.items() if n > label_columns[-1]}
    counts = {label_columns[-1]: names} | counts
    layout = Layout(grid, counts, label_columns[-1:], year_column=0, unit="column")
    table = _make_table(layout, check_widths=False)
    rows = {}
    for i, number in enumerate(row_numbers):
        row_labels = [each[i] for each in labels]
        if i not in table.time_columns:
            for place, column in table.rows.items():
                rows[f"row {number}, {place}"] = [*row_labels, column[0], column[i]]
    headings = [join_headings([[each[i]] for i in table.time_columns])[0] for each in labels]
    table = replace(
        table, header=[*headings, "year", "value"], year_column=len(headings), rows=rows
    )
    return find_year_parts(replace(table, part_columns=[], period_headings={}))


def _table_of_one_period(grid: Grid, rows: NumberedRows, period: Period) -> Table | None:
    """A table with no years, to which a last column is added with the period in its name."""
    counted = [
        number
        for number, row in rows.items()
        if any(parse_number(cell) or is_suppressed(cell) for cell in row if cell != period.label)
    ]
    header_rows = [number for number in rows if counted and number < counted[0]][-1:]
    if not header_rows:
        return None
    dated = {number: [*row, ""] for number, row in rows.items()}
    periods = dict.fromkeys([n for n in rows if counted[0] <= n <= counted[-1]], period)
    grid = replace(grid, notes=[*grid.notes, f"by its name, it is for {period.name}"])
    return _make_table(Layout(grid, dated, header_rows, _width(rows), "row", periods))


def _find_dated_table(grid: Grid, rows: NumberedRows, request: Request) -> Table | None:
    year_heading = request.year_heading
    if found := find_year_heading(grid.source, rows, year_heading):
        heading_row, year_column = found
        first_dated = _first_dated(rows, year_column, after=heading_row)
        header_rows = find_header_rows(rows, heading_row, year_column, first_dated)
        return _make_table(Layout(grid, rows, header_rows, year_column, unit="row"))

    # With no heading, the years are at the user's position, along a row, or in the first column.
    year_column = 0
    if year_heading:
        if not is_position(year_heading, _width(rows)):
            return None
        year_column = int(year_heading) - 1
    elif years_row := find_row_of_years(rows):
        return _transposed_table(grid, rows, years_row, request)
    if not _first_dated(rows, year_column):
        return None
    header_rows = _possible_header_rows(rows, year_column)[-1:]
    return _make_table(Layout(grid, rows, header_rows, year_column, unit="row"))


def find_table(grid: Grid, request: Request, named: Period | None) -> Table | None:
    """The grid's table, turned if need be so that years run down it. None if it has no years.

    A table with no years of its own is for the period that is `named` by its file or sheet.
    """
    rows = without_shares(_padded_rows(grid))
    table = _find_dated_table(grid, rows, request)
    if not named or request.year_heading:
        return table
    heading = table.header[table.year_column] if table else ""
    has_counts_as_years = series_of(heading) or is_count(heading)
    if table and table.rows and (is_year_heading(heading) or not has_counts_as_years):
        return table
    return _table_of_one_period(grid, rows, named)
