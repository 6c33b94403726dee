"""Which rows of a grid hold the counts of one year. Every other row is noted or refused."""

import re
from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from cuba_hiv.surveillance.reader.cells.periods import WHOLE, Period
from cuba_hiv.surveillance.reader.cells.values import parse_number, parse_year
from cuba_hiv.surveillance.reader.cells.vocabulary import is_year_heading
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED, Grid, NumberedRows, Row
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

from .header_rows import has_headings, join_headings
from .period_column import notes_on_periods
from .row_periods import find_periods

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
    named_periods: dict[int, Period] | None = None  # by row, where the name gives the year

    @cached_property
    def header(self) -> list[str]:
        headings = [self.rows[number] for number in self.header_rows]
        width = max(map(len, self.rows.values()), default=0)
        return join_headings(headings) if headings else [""] * width

    @cached_property
    def periods(self) -> dict[int, Period]:
        """The period of each row below the headings that has one."""
        if self.named_periods:
            return self.named_periods
        last_header_row = max(self.header_rows, default=0)
        body = {number: row for number, row in self.rows.items() if number > last_header_row}
        return find_periods(self.grid, self.header, body, self.year_column) if body else {}

    @cached_property
    def last_dated(self) -> int:
        return max(self.periods, default=0)

    def place(self, number: int) -> str:
        """What a message calls one of the rows."""
        return f"{self.grid.source}, {self.unit} {number}"


def has_counts(row: Row, year_column: int) -> bool:
    return any(parse_number(cell) for i, cell in enumerate(row) if i != year_column)


class _RunningTotals:
    """The total of each column under each decimal mark, over the rows with a year so far."""

    def __init__(self) -> None:
        self._rows = 0
        self._waiting: list[Row] = []  # most tables never ask for a total
        self._totals: dict[tuple[int, str], float] = defaultdict(float)

    def add(self, row: Row) -> None:
        self._rows += 1
        self._waiting.append(row)

    def are_in(self, row: Row) -> bool:
        """Whether a cell of a row is the total of those above it."""
        while self._waiting:
            for key, value in _numbers(self._waiting.pop()).items():
                self._totals[key] += value
        numbers = _numbers(row).items()
        return self._rows > 1 and any(
            n > 0 and abs(n - self._totals[key]) < 1 for key, n in numbers
        )


def _numbers(row: Row) -> dict[tuple[int, str], float]:
    return {(i, mark): n for i, cell in enumerate(row) for mark, n in parse_number(cell).items()}


def _kind_of_counts_with_no_year(layout: Layout, number: int, totals: _RunningTotals) -> RowKind:
    row = layout.rows[number]
    label = str(row[layout.year_column])
    texts = [label] if label else map(str, row)
    if any(map(_SUMMARY.search, texts)) or totals.are_in(row):
        return RowKind.NOT_ONE_YEAR
    if not label and layout.unit == "row":
        return RowKind.UNDATED
    if number > layout.last_dated and _FOOTNOTE.match(label):
        return RowKind.NOT_ONE_YEAR
    raise ValueError(
        f"{layout.place(number)}: {label!r} is not a year; "
        f"write the year, or delete the {layout.unit}"
    )


def _kind_of_row(layout: Layout, number: int, totals: _RunningTotals) -> RowKind:
    """What a row is, given the `totals` of the rows above it."""
    row = layout.rows[number]
    label = str(row[layout.year_column])
    is_counted = has_counts(row, layout.year_column)
    last_header_row = max(layout.header_rows, default=0)
    if number < last_header_row:
        return RowKind.ABOVE_HEADER if is_counted else RowKind.NO_COUNTS
    if row == layout.rows.get(last_header_row):
        return RowKind.NO_COUNTS

    period = layout.periods.get(number)
    is_remark = not is_counted and len(label) > _MAX_LENGTH_OF_BARE_YEAR and UNSAVED not in row
    if period and (period.span != WHOLE or not is_remark):
        return RowKind.DATED
    if label == UNSAVED:
        raise ValueError(f"{layout.place(number)}: the year {IS_UNSAVED}")
    if is_counted:
        return _kind_of_counts_with_no_year(layout, number, totals)

    is_header = is_year_heading(label) and has_headings(row, layout.year_column)
    if is_header and number < layout.last_dated:
        raise ValueError(
            f"{layout.place(number)}: a second table begins; save each in a file of its own"
        )
    return RowKind.NO_COUNTS


def classify_rows(layout: Layout) -> dict[RowKind, NumberedRows]:
    """The rows of each kind."""
    kinds: dict[RowKind, NumberedRows] = defaultdict(dict)
    totals = _RunningTotals()
    for number, row in layout.rows.items():
        if number not in layout.header_rows:
            kind = _kind_of_row(layout, number, totals)
            kinds[kind][number] = row
            if kind is RowKind.DATED:
                totals.add(row)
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

    periods = [layout.periods[number] for number in kinds[RowKind.DATED]]
    years = dict.fromkeys(period.label for period in periods if period.span == WHOLE)
    annotated = [label for label in years if _ANNOTATED_YEAR.search(label) and parse_year(label)]
    notes += [f"{label!r} is read as {parse_year(label)}" for label in annotated]
    return notes + notes_on_periods(list({period.label: period for period in periods}.values()))
