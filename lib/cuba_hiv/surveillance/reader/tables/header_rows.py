"""Finding the years in a grid, and the headings above its columns."""

import re
from functools import partial
from itertools import islice
from typing import Any

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.cd4_bands import has_several_bands, mentions_cd4
from cuba_hiv.surveillance.reader.cells.labels import is_same_label
from cuba_hiv.surveillance.reader.cells.period_labels import year_in
from cuba_hiv.surveillance.reader.cells.periods import unit_of_heading
from cuba_hiv.surveillance.reader.cells.values import parse_number, parse_year
from cuba_hiv.surveillance.reader.files.grids import Merged, NumberedRows, Row

_ROWS_TO_FIRST_YEAR = 4  # the years start within this many rows of their heading
_MAX_ROWS_TO_HEADING = 5_000
_MIN_YEARS_ACROSS = 3
# After this many rows with a year, the years run down: any later row of years is one of counts.
_MAX_ROWS_WITH_A_YEAR = 100
_YEAR_ALONE = (("year",), ("ano",))
_LETTER_OR_PERCENT = re.compile(r"[^\W\d]|%")


def _spans_columns(cell: Any) -> bool:
    return isinstance(cell, Merged) and cell.spans_columns


def _is_row_of_years(row: Row) -> bool:
    """Whether a row has, after its first cell, years that are close together."""
    if year_in(row[0]):
        return False
    years = [year for year in map(year_in, row) if year]
    return len(years) >= _MIN_YEARS_ACROSS and max(years) - min(years) < 2 * len(years)


def _heads_years(cell: Any, below: list[Any], year_heading: str | None, *, plain: bool) -> bool:
    """Whether a cell is the heading of the `plain` years, or else of any periods, below it."""
    if year_heading:
        says_time = is_same_label(cell, year_heading)
    else:
        says_period = not plain and (unit_of_heading(cell) or is_same_label(cell, "FY"))
        says_time = vocabulary.is_year_heading(cell) or bool(says_period)
    year_of = parse_year if plain else partial(year_in, in_digits=True)
    if not (says_time and any(map(year_of, below))):
        return False
    is_merged_downwards = isinstance(cell, Merged) and below[0] is cell
    is_title = vocabulary.is_year_heading(below[0]) and not year_of(below[0])
    return is_merged_downwards or not is_title


def _best_columns(row: Row, columns: list[int]) -> list[int]:
    """Of several headings over years, those of one word, and then "Year" before "Date"."""
    columns = [i for i in columns if len(vocabulary.words(row[i])) == 1] or columns
    return [i for i in columns if vocabulary.words(row[i]) in _YEAR_ALONE] or columns


def _find_heading(
    source: str, rows: NumberedRows, year_heading: str | None, *, plain: bool
) -> tuple[int, int] | None:
    numbers = list(rows)
    for next_index, number in enumerate(numbers[:-1], start=1):
        row = rows[number]
        below = [rows[n] for n in numbers[next_index : next_index + _ROWS_TO_FIRST_YEAR]]
        columns = []
        for i, cell in enumerate(row):
            if _spans_columns(cell) and _is_row_of_years(below[0]):
                continue
            if _heads_years(cell, [other[i] for other in below], year_heading, plain=plain):
                columns.append(i)
        columns = _best_columns(row, columns)
        if len(columns) > 1:
            both = " and ".join(repr(row[i]) for i in columns)
            raise ValueError(f"{source}: {both} both hold years; choose with --column year=HEADING")
        # The heading and one cell under it are not yet a table.
        filled = [cell for cell in row + below[0] if cell != ""]
        if columns and len(filled) > 2:
            return number, columns[0]
    return None


def find_year_heading(
    source: str, rows: NumberedRows, year_heading: str | None
) -> tuple[int, int] | None:
    """The row and column of the heading over a column of years, or else of other periods."""
    first_rows = dict(islice(rows.items(), _MAX_ROWS_TO_HEADING))
    found = _find_heading(source, first_rows, year_heading, plain=True)
    return found or _find_heading(source, first_rows, year_heading, plain=False)


def find_row_of_years(rows: NumberedRows) -> int | None:
    """The number of the row along which the years run, if they do."""
    rows_with_a_year = 0
    for number, row in rows.items():
        if any(map(year_in, row)):
            rows_with_a_year += 1
        if rows_with_a_year > _MAX_ROWS_WITH_A_YEAR:
            break
        if _is_row_of_years(row):
            return number
    return None


def has_headings(row: Row, year_column: int) -> bool:
    """Whether a row has words, or bands of CD4 counts, outside the column of years."""
    texts = [cell for i, cell in enumerate(row) if i != year_column and isinstance(cell, str)]
    return any(map(_LETTER_OR_PERCENT.search, texts)) or has_several_bands(texts)


def _groups_columns(above: Row, header: Row, year_column: int) -> bool:
    """Whether a row has headings that are merged over some columns, rather than a title."""
    cells = [cell for i, cell in enumerate(above) if i != year_column and header[i] != ""]
    if _spans_columns(above[year_column]) or not any(map(_spans_columns, cells)):
        return False
    if len(set(cells)) > 1:
        return True
    # One cell over every column is a title, unless it says that they count something particular.
    is_particular = vocabulary.series_of(cells[0]) not in (None, "diagnoses", vocabulary.UNCLEAR)
    is_doubtful = bool(vocabulary.meaning(cells[0]).doubt)
    return is_particular or is_doubtful or vocabulary.is_share(cells[0])


def find_header_rows(
    rows: NumberedRows, heading_row: int, year_column: int, first_dated: int
) -> list[int]:
    """The numbers of the row with the years' heading, and of other rows of headings beside it."""
    header = rows[heading_row]
    numbers = [heading_row]

    # Up to two rows below it may divide its columns.
    for number in range(heading_row + 1, first_dated):
        row = rows.get(number)
        if not row or not has_headings(row, year_column) or any(map(parse_number, row)):
            continue
        continues_header = row[year_column] in ("", header[year_column])
        if len(numbers) == 1 or (len(numbers) == 2 and continues_header):
            numbers.append(number)

    # Rows above it may tell its repeated headings apart, or group its columns.
    headings = [cell for cell in header if cell != ""]
    has_repeats = len(set(headings)) < len(headings)
    if len(numbers) == 1 and heading_row - 1 in rows and has_repeats:
        numbers.insert(0, heading_row - 1)
    while (above := rows.get(numbers[0] - 1)) and _groups_columns(above, header, year_column):
        numbers.insert(0, numbers[0] - 1)
    return numbers


def join_headings(rows: list[Row]) -> list[str]:
    """One heading a column, from several rows. An upper one that is not merged spreads right."""
    header = []
    to_the_left: Row = []
    for column in zip(*rows, strict=True):
        cells = list(column)
        for level, upper in enumerate(to_the_left[:-1]):
            below = cells[level + 1 :]
            if cells[level] != "" or not any(below) or isinstance(upper, Merged):
                break
            if mentions_cd4(str(upper)) and any(map(vocabulary.series_of, below)):
                break
            cells[level] = upper
        to_the_left = cells
        parts = dict.fromkeys(map(str, cells))  # a cell merged downwards is said once
        heading = " ".join(parts)
        header.append(" ".join(heading.split()))
    return header
