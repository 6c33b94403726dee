"""A table whose rows each have a year, or a part of one."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from cuba_hiv.surveillance.reader.cells.labels import find_label, is_position
from cuba_hiv.surveillance.reader.cells.periods import Period, Span
from cuba_hiv.surveillance.reader.files.grids import Grid, Row

PlacedRows = dict[str, Row]  # by their place in the file, such as "row 7"


@dataclass(frozen=True)
class PeriodHeading:
    """A heading such as "HIV diagnoses Q1", in its two pieces."""

    stem: str
    part: str
    span: Span


@dataclass(frozen=True)
class Table:
    """Headings, and rows of the same length that each have a year. Columns are counted from 0."""

    grid: Grid
    header: list[str]
    subheadings: list[str]  # the last row of a header that has several
    year_column: int  # each of its cells is a `Period`
    rows: PlacedRows
    undated: PlacedRows  # rows with numbers and no year, which must hold no count of a series
    about_cd4: bool  # whether the name, the title or a heading says that bare ranges are CD4 bands
    notes: list[str]
    part_columns: list[int] = field(default_factory=list)  # those of months or quarters
    period_headings: dict[int, PeriodHeading] = field(default_factory=dict)  # by column

    @property
    def source(self) -> str:
        """What a message calls the file or sheet."""
        return self.grid.source

    @property
    def time_columns(self) -> list[int]:
        return [self.year_column, *self.part_columns]

    @property
    def runs_across(self) -> bool:
        """Whether each of its columns is a row of the file."""
        return next(iter(self.rows), "").startswith("column")

    @cached_property
    def _uses_of_heading(self) -> Counter[str]:
        return Counter(self.header)

    def find(self, wanted: str) -> list[int]:
        """The columns with this heading, or else the one at this position, counted from 1."""
        if found := find_label(wanted, self.header) or find_label(wanted, self.subheadings):
            return found
        if found := find_label(wanted, list(map(self.stem, range(len(self.header))))):
            return found[:1]
        return [int(wanted) - 1] if is_position(wanted, len(self.header)) else []

    def name_in_flag(self, column: int) -> str:
        """A column's heading, or its position if it has none of its own."""
        heading = self.header[column]
        return heading if heading and self._uses_of_heading[heading] == 1 else str(column + 1)

    def name_in_message(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def stem(self, column: int) -> str:
        """A column's heading, less any month or quarter."""
        heading = self.period_headings.get(column)
        return heading.stem if heading else self.header[column]

    def with_other_periods(self, columns: list[int]) -> list[int]:
        """The columns, and those that count the same in other months or quarters."""
        stems = {self.stem(i) for i in columns if i in self.period_headings}
        others = [i for i in self.period_headings if self.stem(i) in stems]
        return list(dict.fromkeys(columns + others))

    def is_later_period(self, column: int) -> bool:
        """Whether a column further left counts the same in another month or quarter."""
        return min(self.with_other_periods([column])) < column

    def period_of(self, row: Row) -> Period:
        period: Period = row[self.year_column]
        return period

    def year_of(self, row: Row) -> int:
        return self.period_of(row).year
