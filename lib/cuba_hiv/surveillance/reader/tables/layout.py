"""Where the table is in a grid: its headings, its column of years, and its rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import positions
from cuba_hiv.surveillance.reader.cells.values import readings, year_of
from cuba_hiv.surveillance.reader.files.grids import (
    UNSAVED,
    UNSAVED_REMEDY,
    Grid,
    Row,
    is_empty,
    listed,
    runs,
)

from .header_rows import has_headings, header_rows, joined, row_of_years, year_corner

_ASIDE = re.compile(
    r"total|\bsum|\ball\b|todos|acumul|cumul|average|mean|media|unknown|desconoc|before|prior|pre-?\d|antes|hasta"
    r"|[<≤]|\d{4}\s*(?:[-–/]|to|a)\s*\d\d",
    re.IGNORECASE,
)
_SPLIT_NUMBER = re.compile(r"(?:^|,)\d{1,2},\d{3}(?:,|$)")
_FOOTNOTE = re.compile(r"[^\d]{3}|[*†(\[]|\d\W? [^\d]{3}")


@dataclass(frozen=True)
class Table:
    """`rows` are those with a year, by their place in the file, each as long as `header`."""

    grid: Grid
    header: list[str]
    lowest: list[str]  # the last row of a header that has several
    year: int  # the column
    rows: dict[str, Row]
    about_cd4: bool  # whether the name, the title or a heading says that bare ranges are CD4 bands
    notes: list[str]
    undated: dict[str, Row]  # rows with numbers and no year, which must hold no count of a series

    def find(self, wanted: str) -> list[int]:
        """The columns with this heading, or else the one at this position, counted from 1."""
        if found := positions(wanted, self.header) or positions(wanted, self.lowest):
            return found
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.header):
            return [int(wanted) - 1]
        return []

    def name(self, column: int) -> str:
        """What a flag calls this column: its heading, or its position if it has none of its own."""
        heading = self.header[column]
        return heading if heading and self.header.count(heading) == 1 else str(column + 1)

    def title(self, column: int) -> str:
        """What a message calls this column."""
        return self.header[column] or f"column {column + 1}"

    def year_of(self, row: Row) -> int:
        return year_of(row[self.year]) or 0


def _padded(grid: Grid) -> dict[int, Row]:
    width = max(map(len, grid.rows.values()), default=0)
    if width * len(grid.rows) > 20_000_000:
        raise ValueError(
            f"{grid.source}: a row has {width:,} cells, far more than the others: remove it"
        )
    return {number: row + [""] * (width - len(row)) for number, row in grid.rows.items()}


def _has_counts(row: Row, year: int) -> bool:
    return any(readings(cell) for i, cell in enumerate(row) if i != year)


def _is_sum(row: Row, above: dict[int, Row]) -> bool:
    """Whether a row with no label totals the rows above it."""
    if len(above) < 2:
        return False
    for i, cell in enumerate(row):
        for mark, value in readings(cell).items():
            total = sum(readings(other[i]).get(mark, 0) for other in above.values())
            if value > 0 and abs(value - total) < 1:
                return True
    return False


def _check_widths(grid: Grid, header: list[str], kept: dict[int, Row], unit: str) -> None:
    """Refuse a row that overruns the headings, as it does when "1,234" has lost its quotes."""
    commas = grid.separator == "," and unit == "row"
    usual = Counter(len(grid.rows[number]) for number in kept).most_common(1)[0][0] if commas else 0
    named_width = _filled_width(header) or len(header)
    for number, row in kept.items():
        written = grid.rows[number] if commas else []
        shifted = len(written) > max(usual, named_width) and written[-1] == ""
        split = (
            not any(header) and len(written) > usual and _SPLIT_NUMBER.search(",".join(written[1:]))
        )
        if shifted or split or any(map(readings, row[named_width:])):
            raise ValueError(
                f"{grid.source}, {unit} {number}: more cells than headings; name every column, "
                f'and put quotes round numbers such as "1,234"'
            )


def _dated_rows(
    grid: Grid, rows: dict[int, Row], tops: list[int], year: int, unit: str, notes: list[str]
) -> tuple[dict[int, Row], dict[int, Row]]:
    """The rows that are each for one year, and those whose year is blank. Every other row is noted or refused."""
    last_dated = max(number for number, row in rows.items() if year_of(row[year]))
    last_top = max(tops, default=0)
    top_rows = [rows[number] for number in tops]
    kept: dict[int, Row] = {}
    undated: dict[int, Row] = {}
    above: list[int] = []
    wordy: list[int] = []
    asides: dict[int, str] = {}
    annotated: dict[str, int | None] = {}
    for number, row in rows.items():
        if number in tops:
            continue
        place = f"{grid.source}, {unit} {number}"
        label = str(row[year])
        has_counts = _has_counts(row, year)
        if number < last_top and has_counts:
            above.append(number)
        elif number < last_top or row in top_rows[-1:]:
            wordy.append(number)
        elif year_of(row[year]) and (has_counts or len(label) < 8 or UNSAVED in row):
            kept[number] = row
            if re.search(r"\d{4}\s*[^\d\s.,/-]", label):
                annotated[label] = year_of(label)
        elif label == UNSAVED:
            raise ValueError(f"{place}: the year is {UNSAVED}; {UNSAVED_REMEDY}")
        elif (
            vocabulary.is_year(label)
            and has_headings(row, year)
            and number < last_dated
            and not has_counts
        ):
            raise ValueError(f"{place}: a second table begins; save each in a file of its own")
        elif not has_counts:
            wordy.append(number)
        elif any(_ASIDE.search(str(cell)) for cell in ([label] if label else row)) or _is_sum(
            row, kept
        ):
            asides[number] = label or "a total"
        elif not label and unit == "row":
            undated[number] = row
        elif number > last_dated and _FOOTNOTE.match(label):
            asides[number] = label
        else:
            raise ValueError(
                f"{place}: {label!r} is not a year; write the year, or delete the {unit}"
            )

    if above:
        notes.append(
            f"left out for coming before the headings, though it has numbers: {unit} {runs(above)}"
        )
    if asides:
        notes.append(f"left out as not one year: {unit} {runs(asides)} ({listed(asides.values())})")
    if undated:
        notes.append(f"left out as having no year: {unit} {runs(undated)}")
    if wordy:
        notes.append(f"left out as holding no counts: {unit} {runs(wordy)}")
    notes += [f"{label!r} is read as {year}" for label, year in annotated.items()]
    return kept, undated


def _filled_width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell != ""), default=0)


def _table(grid: Grid, rows: dict[int, Row], tops: list[int], year: int, unit: str) -> Table:
    notes = list(grid.notes)
    kept, undated = _dated_rows(grid, rows, tops, year, unit, notes)
    blank = [""] * len(next(iter(rows.values())))
    header = joined([rows[number] for number in tops] or [blank])
    lowest = [str(cell) for cell in rows[tops[-1]]] if len(tops) > 1 else []
    if kept:
        _check_widths(grid, header, kept, unit)
    titles = [
        cell
        for number, row in grid.rows.items()
        if unit != "row" or number not in kept
        for cell in row
    ]
    about_cd4 = any(map(vocabulary.introduces_bands, [grid.name, *titles]))
    places = {f"{unit} {number}": row for number, row in kept.items()}
    undated_places = {f"{unit} {number}": row for number, row in undated.items()}
    return Table(grid, header, lowest, year, places, about_cd4, notes, undated_places)


def _first_dated(rows: dict[int, Row], year: int, after: int = 0) -> int | None:
    return next(
        (number for number, row in rows.items() if number > after and year_of(row[year])), None
    )


def _rows_of_words(rows: dict[int, Row], year: int, before: int) -> list[int]:
    """The rows that could be headings, where none says "year". One that has a damaged year could not."""
    return [
        number
        for number, row in rows.items()
        if number < before
        and has_headings(row, year)
        and not (re.search(r"\d.*\d", str(row[year])) and _has_counts(row, year))
    ]


def _across(grid: Grid, rows: dict[int, Row], top: int) -> Table | None:
    """A table whose years run along row `top`, turned so that they run down."""
    numbers = [number for number in rows if number >= top]
    columns = enumerate(zip(*(rows[number] for number in numbers), strict=True), 1)
    turned = {position: list(column) for position, column in columns if not is_empty(list(column))}
    labels = _rows_of_words(turned, 0, before=_first_dated(turned, 0) or 0)
    if titles := [number for number in rows if number < top]:
        grid = replace(
            grid, notes=[*grid.notes, f"left out for coming before the years: row {runs(titles)}"]
        )
    if len(labels) > 1:
        return _lengthened(grid, turned, labels, numbers)
    return _table(grid, turned, labels, 0, "column")


def _lengthened(grid: Grid, turned: dict[int, Row], labels: list[int], numbers: list[int]) -> Table:
    """A turned table with several columns of labels, as a long table with a row a count."""
    unlabelled = {position: column for position, column in turned.items() if position > labels[-1]}
    table = _table(grid, unlabelled, [], 0, "column")
    rows = {}
    for i, number in enumerate(numbers[1:], 1):
        row_labels = [turned[position][i] for position in labels]
        for place, column in table.rows.items():
            rows[f"row {number}, {place}"] = [*row_labels, column[0], column[i]]
    header = [*(str(turned[position][0]) for position in labels), "year", "value"]
    return replace(table, header=header, year=len(labels), rows=rows)


def find_table(grid: Grid, year_heading: str | None = None) -> Table | None:
    """The grid's table, turned if need be so that years run down it. None if it has no years."""
    rows = _padded(grid)
    if not rows:
        return None
    if corner := year_corner(grid.source, rows, year_heading):
        top, year = corner
        first = _first_dated(rows, year, after=top) or top
        return _table(grid, rows, header_rows(rows, corner, first), year, "row")

    year = 0
    if year_heading:
        width = len(next(iter(rows.values())))
        if not (year_heading.isdecimal() and 1 <= int(year_heading) <= width):
            return None
        year = int(year_heading) - 1
    elif years_row := row_of_years(rows):
        return _across(grid, rows, years_row)
    if first_dated := _first_dated(rows, year):
        return _table(grid, rows, _rows_of_words(rows, year, before=first_dated)[-1:], year, "row")
    return None
