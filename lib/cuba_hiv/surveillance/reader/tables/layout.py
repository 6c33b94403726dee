"""Where the table is in a grid: its headings, its column of years, and its rows."""

import re
import statistics
from dataclasses import dataclass, replace

from cuba_hiv.surveillance.reader.cells.labels import find_label
from cuba_hiv.surveillance.reader.cells.values import parse_number, parse_year
from cuba_hiv.surveillance.reader.cells.vocabulary import introduces_bands
from cuba_hiv.surveillance.reader.files.grids import Grid, NumberedRows, Row, is_empty
from cuba_hiv.surveillance.reader.messages import format_ranges

from .data_rows import Layout, RowKind, classify_rows, has_counts, notes_on_rows
from .header_rows import (
    find_header_rows,
    find_row_of_years,
    find_year_heading,
    has_headings,
    join_headings,
)

_MAX_PADDED_CELLS = 20_000_000
_SPLIT_NUMBER = re.compile(r"(?:^|,)\d{1,2},\d{3}(?:,|$)")

PlacedRows = dict[str, Row]  # by their place in the file, such as "row 7"


@dataclass(frozen=True)
class Table:
    """Headings, and rows of the same length that each have a year. Columns are counted from 0."""

    grid: Grid
    header: list[str]
    subheadings: list[str]  # the last row of a header that has several
    year_column: int
    rows: PlacedRows
    undated: PlacedRows  # rows with numbers and no year, which must hold no count of a series
    about_cd4: bool  # whether the name, the title or a heading says that bare ranges are CD4 bands
    notes: list[str]

    @property
    def source(self) -> str:
        """What a message calls the file or sheet."""
        return self.grid.source

    def find(self, wanted: str) -> list[int]:
        """The columns with this heading, or else the one at this position, counted from 1."""
        if found := find_label(wanted, self.header) or find_label(wanted, self.subheadings):
            return found
        return [int(wanted) - 1] if _is_position(wanted, len(self.header)) else []

    def name_in_flag(self, column: int) -> str:
        """A column's heading, or its position if it has none of its own."""
        heading = self.header[column]
        return heading if heading and self.header.count(heading) == 1 else str(column + 1)

    def name_in_message(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def year_of(self, row: Row) -> int:
        return parse_year(row[self.year_column]) or 0


def _is_position(text: str, width: int) -> bool:
    return text.isdecimal() and 1 <= int(text) <= width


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


def _make_table(layout: Layout) -> Table:
    grid, unit = layout.grid, layout.unit
    kinds = classify_rows(layout)
    dated = kinds[RowKind.DATED]
    headings = [layout.rows[number] for number in layout.header_rows]
    header = join_headings(headings) if headings else [""] * _width(layout.rows)
    if dated:
        _check_widths(layout, header, dated)

    titles = [grid.name]
    for number, row in grid.rows.items():
        if unit == "column" or number not in dated:
            titles += row
    return Table(
        grid=grid,
        header=header,
        subheadings=list(map(str, headings[-1])) if len(headings) > 1 else [],
        year_column=layout.year_column,
        rows={f"{unit} {number}": row for number, row in dated.items()},
        undated={f"{unit} {number}": row for number, row in kinds[RowKind.UNDATED].items()},
        about_cd4=any(map(introduces_bands, titles)),
        notes=grid.notes + notes_on_rows(layout, kinds),
    )


def _first_dated(rows: NumberedRows, year_column: int, after: int = 0) -> int:
    """The number of the first row that has a year, or 0 if none has."""
    for number, row in rows.items():
        if number > after and parse_year(row[year_column]):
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


def _transposed_table(grid: Grid, rows: NumberedRows, years_row: int) -> Table:
    """A table whose years run along a row, turned so that they run down."""
    if titles := [number for number in rows if number < years_row]:
        note = f"left out for coming before the years: row {format_ranges(titles)}"
        grid = replace(grid, notes=[*grid.notes, note])
    body = {number: row for number, row in rows.items() if number >= years_row}
    transposed = map(list, zip(*body.values(), strict=True))
    columns = {n: column for n, column in enumerate(transposed, start=1) if not is_empty(column)}
    label_columns = _possible_header_rows(columns, year_column=0)
    if len(label_columns) > 1:
        return _long_table(grid, columns, label_columns, row_numbers=list(body))
    return _make_table(Layout(grid, columns, label_columns, year_column=0, unit="column"))


def _long_table(
    grid: Grid, columns: NumberedRows, label_columns: list[int], row_numbers: list[int]
) -> Table:
    """A table with years across and several columns of labels, reshaped to have a row a count."""
    counts = {n: column for n, column in columns.items() if n > label_columns[-1]}
    table = _make_table(Layout(grid, counts, header_rows=[], year_column=0, unit="column"))
    rows = {}
    for i, number in enumerate(row_numbers[1:], start=1):
        labels = [columns[n][i] for n in label_columns]
        for place, column in table.rows.items():
            rows[f"row {number}, {place}"] = [*labels, column[0], column[i]]
    headings = [str(columns[n][0]) for n in label_columns]
    return replace(table, header=[*headings, "year", "value"], year_column=len(headings), rows=rows)


def find_table(grid: Grid, year_heading: str | None) -> Table | None:
    """The grid's table, turned if need be so that years run down it. None if it has no years."""
    rows = _padded_rows(grid)
    if found := find_year_heading(grid.source, rows, year_heading):
        heading_row, year_column = found
        first_dated = _first_dated(rows, year_column, after=heading_row)
        header_rows = find_header_rows(rows, heading_row, year_column, first_dated)
        return _make_table(Layout(grid, rows, header_rows, year_column, unit="row"))

    # With no heading, the years are at the user's position, along a row, or in the first column.
    year_column = 0
    if year_heading:
        if not _is_position(year_heading, _width(rows)):
            return None
        year_column = int(year_heading) - 1
    elif years_row := find_row_of_years(rows):
        return _transposed_table(grid, rows, years_row)
    if not _first_dated(rows, year_column):
        return None
    header_rows = _possible_header_rows(rows, year_column)[-1:]
    return _make_table(Layout(grid, rows, header_rows, year_column, unit="row"))
