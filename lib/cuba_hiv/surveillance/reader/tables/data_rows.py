"""Which rows of a grid hold the counts of one year. Every other row is noted or refused."""

import re
from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from cuba_hiv.surveillance.reader.cells.values import parse_number, parse_year
from cuba_hiv.surveillance.reader.cells.vocabulary import is_year_heading
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED, Grid, NumberedRows, Row
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

from .header_rows import has_headings

# The label of a total, an average, the cases of no known year, or those of several years.
_SUMMARY = re.compile(
    r"total|\bsum|\ball\b|todos|acumul|cumul|average|mean|media|unknown|desconoc"
    r"|before|prior|pre-?\d|antes|hasta|[<≤]|\d{4}\s*(?:[-–/]|to|a)\s*\d\d",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"[^\d]{3}|[*†(\[]|\d\W? [^\d]{3}")
_ANNOTATED_YEAR = re.compile(r"\d{4}\s*[^\d\s.,/-]")
# A longer label with no counts beside it is a remark, such as "2020 (provisional)".
_MAX_LENGTH_OF_BARE_YEAR = 7


class RowKind(Enum):
    """What a row is, if it is not one of headings."""

    DATED = auto()
    UNDATED = auto()  # it has numbers, and its year is blank
    NOT_ONE_YEAR = auto()
    ABOVE_HEADER = auto()
    NO_COUNTS = auto()


@dataclass(frozen=True)
class Layout:
    """A grid's rows, all of one length and with the years running down, and where its header is."""

    grid: Grid
    rows: NumberedRows
    header_rows: list[int]
    year_column: int
    unit: str  # what one of `rows` is in the file: a "row", or a "column" if the years run across

    @cached_property
    def last_dated(self) -> int:
        return max(number for number, row in self.rows.items() if parse_year(row[self.year_column]))

    def place(self, number: int) -> str:
        """What a message calls one of the rows."""
        return f"{self.grid.source}, {self.unit} {number}"


def has_counts(row: Row, year_column: int) -> bool:
    return any(parse_number(cell) for i, cell in enumerate(row) if i != year_column)


def _is_sum(row: Row, above: NumberedRows) -> bool:
    """Whether a cell of a row is the total of those above it."""
    if len(above) < 2:
        return False
    for i, cell in enumerate(row):
        for mark, value in parse_number(cell).items():
            total = sum(parse_number(other[i]).get(mark, 0) for other in above.values())
            if value > 0 and abs(value - total) < 1:
                return True
    return False


def _kind_of_counts_with_no_year(layout: Layout, number: int, dated: NumberedRows) -> RowKind:
    row = layout.rows[number]
    label = str(row[layout.year_column])
    texts = [label] if label else map(str, row)
    if any(map(_SUMMARY.search, texts)) or _is_sum(row, dated):
        return RowKind.NOT_ONE_YEAR
    if not label and layout.unit == "row":
        return RowKind.UNDATED
    if number > layout.last_dated and _FOOTNOTE.match(label):
        return RowKind.NOT_ONE_YEAR
    raise ValueError(
        f"{layout.place(number)}: {label!r} is not a year; "
        f"write the year, or delete the {layout.unit}"
    )


def _kind_of_row(layout: Layout, number: int, dated: NumberedRows) -> RowKind:
    """What a row is, given the `dated` rows above it."""
    row = layout.rows[number]
    label = str(row[layout.year_column])
    is_counted = has_counts(row, layout.year_column)
    last_header_row = max(layout.header_rows, default=0)
    if number < last_header_row:
        return RowKind.ABOVE_HEADER if is_counted else RowKind.NO_COUNTS
    if row == layout.rows.get(last_header_row):
        return RowKind.NO_COUNTS

    is_remark = not is_counted and len(label) > _MAX_LENGTH_OF_BARE_YEAR and UNSAVED not in row
    if parse_year(row[layout.year_column]) and not is_remark:
        return RowKind.DATED
    if label == UNSAVED:
        raise ValueError(f"{layout.place(number)}: the year {IS_UNSAVED}")
    if is_counted:
        return _kind_of_counts_with_no_year(layout, number, dated)

    is_header = is_year_heading(label) and has_headings(row, layout.year_column)
    if is_header and number < layout.last_dated:
        raise ValueError(
            f"{layout.place(number)}: a second table begins; save each in a file of its own"
        )
    return RowKind.NO_COUNTS


def classify_rows(layout: Layout) -> dict[RowKind, NumberedRows]:
    """The rows of each kind."""
    kinds: dict[RowKind, NumberedRows] = defaultdict(dict)
    for number, row in layout.rows.items():
        if number not in layout.header_rows:
            kind = _kind_of_row(layout, number, dated=kinds[RowKind.DATED])
            kinds[kind][number] = row
    return kinds


def notes_on_rows(layout: Layout, kinds: dict[RowKind, NumberedRows]) -> list[str]:
    """Which rows are left out and why, and how each year with a remark beside it is read."""
    reasons = {
        RowKind.ABOVE_HEADER: "for coming before the headings, though it has numbers",
        RowKind.NOT_ONE_YEAR: "as not one year",
        RowKind.UNDATED: "as having no year",
        RowKind.NO_COUNTS: "as holding no counts",
    }
    notes = []
    for kind, reason in reasons.items():
        if rows := kinds[kind]:
            note = f"left out {reason}: {layout.unit} {format_ranges(rows)}"
            if kind is RowKind.NOT_ONE_YEAR:
                labels = [str(row[layout.year_column]) or "a total" for row in rows.values()]
                note += f" ({format_list(labels)})"
            notes.append(note)

    years = dict.fromkeys(str(row[layout.year_column]) for row in kinds[RowKind.DATED].values())
    annotated = filter(_ANNOTATED_YEAR.search, years)
    return notes + [f"{label!r} is read as {parse_year(label)}" for label in annotated]
