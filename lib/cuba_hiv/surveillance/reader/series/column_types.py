"""What each column of a table holds: numbers or labels."""

import statistics
from dataclasses import dataclass
from functools import partial

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import find_label, find_terms, is_total
from cuba_hiv.surveillance.reader.cells.values import parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, series_of
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.table import PlacedRows, Table

from .match_series import find_named, notes_on_doubts
from .overlaps import overlap_of_columns


class NoSeries(ValueError):
    """A table has years, but nothing in it is known for a series."""


@dataclass(frozen=True)
class Column:
    """The cells of a series: their column, their rows, and the label by which they were known."""

    index: int
    rows: PlacedRows
    label: str


ColumnsBySeries = dict[str, list[Column]]  # several columns of one series are to be added


@dataclass(frozen=True)
class TypedTable:
    """A table whose columns, other than the years, are each known to hold numbers or labels."""

    table: Table
    request: Request
    texts: dict[int, list[str]]  # the distinct cells of each column
    number_columns: list[int]

    @property
    def label_columns(self) -> list[int]:
        return [i for i in self.texts if i not in self.number_columns]

    @property
    def labels(self) -> list[str]:
        return [text for i in self.label_columns for text in self.texts[i]]

    @property
    def number_columns_but_cd4(self) -> list[int]:
        return [i for i in self.number_columns if self.series_at(i) not in CD4]

    def series_at(self, column: int) -> str | None:
        """The series that a column's heading names."""
        return series_of(self.table.stem(column), about_cd4=self.table.about_cd4)

    def names_series(self, column: int) -> bool:
        """Whether any label in a column is that of a series."""
        texts = self.texts[column]
        if any(map(series_of, texts)):
            return True
        find = partial(find_label, labels=texts)
        return any(find_terms(wanted, find) for wanted in self.request.headings.values())

    def is_wide(self) -> bool:
        """Whether a column of numbers is headed as a series. CD4 series go with any layout."""
        if any(self.series_at(i) in SERIES for i in self.number_columns_but_cd4):
            return True
        return any(_named_columns(self.table, wanted) for wanted in self.request.headings_but_cd4)


def _named_columns(table: Table, wanted: str) -> list[int]:
    return find_named(table.source, wanted, table.find)


def _holds_numbers(texts: list[str]) -> bool:
    """Whether a column has numbers, and is not one of series' labels with a few damaged."""
    others = [text for text in texts if not parse_number(text)]
    if len(others) == len(texts) and UNSAVED not in texts:
        return False
    is_mostly_numbers = len(others) < len(texts) / 2
    return is_mostly_numbers or not any(map(series_of, others))


def _is_percent_prevalence(heading: str, texts: list[str]) -> bool:
    """Whether a column is headed "prevalence", and its median is under 100."""
    if {"prevalence", "prevalencia"}.isdisjoint(vocabulary.words(heading)):
        return False
    values = [max(number.values()) for number in map(parse_number, texts) if number]
    return bool(values) and statistics.median_high(values) < 100


def classify_columns(table: Table, request: Request) -> TypedTable:
    """Tell the columns of numbers from those of labels. A prevalence in percent is neither."""
    named = {i for wanted in request.headings.values() for i in _named_columns(table, wanted)}
    if table.year_column in named:
        raise ValueError(
            f"--column: column {table.year_column + 1} of {table.source} holds the years; "
            "name another"
        )
    summed = summed_columns(table, request)
    texts_by_column = {}
    number_columns = []
    for i, heading in enumerate(table.header):
        if i in table.time_columns:
            continue
        texts = list(dict.fromkeys(str(row[i]) for row in table.rows.values()))
        if i not in summed and _holds_numbers(texts):
            if i not in named and _is_percent_prevalence(heading, texts):
                table.notes.append(f"{heading!r} looks like a percentage, and is not used")
                continue
            number_columns.append(i)
        texts_by_column[i] = texts
    return TypedTable(table, request, texts_by_column, number_columns)


def summed_columns(table: Table, request: Request) -> list[int]:
    """The columns whose groups `--sum` adds. Months and quarters are added in any case."""
    columns = [i for heading in request.sum_over for i in table.find(heading)]
    return [i for i in columns if i not in table.time_columns]


def value_columns(typed: TypedTable, series: str = "value") -> list[int]:
    """The columns of counts, where labels say what is counted, or a name says it is `series`."""
    table, wanted = typed.table, typed.request.value_heading
    if wanted and (named := _named_columns(table, wanted)):
        return table.with_other_periods(named)
    candidates = [i for i in typed.number_columns_but_cd4 if not table.is_later_period(i)]
    shown = format_list(map(table.name_in_message, candidates))
    found = [i for i in candidates if vocabulary.is_count(table.header[i])]
    if wanted and len(found) != 1:
        raise ValueError(
            f"{table.source}: --column value: nothing is headed {wanted!r}; there are {shown}"
        )
    found = found or [i for i in candidates if vocabulary.is_neutral(table.header[i])]
    if len(found) == 1:
        return table.with_other_periods(found)

    message = (
        f"{table.source}: cannot tell which column holds the counts (with numbers: {shown}); "
        "choose with --column value=HEADING"
    )
    if not found:
        headings = [table.header[i] for i in candidates]
        doubts = notes_on_doubts(headings, about_cd4=table.about_cd4)
        raise NoSeries("; ".join([message, *doubts]))
    target = "value" if any(table.header) else series
    names = [table.name_in_flag(i) for i in found]
    counts = [i for i in candidates if not vocabulary.is_share(table.header[i])]
    if overlap := overlap_of_columns(table, counts):
        advice = overlap.advice(f'--column "{target}={overlap.choice}"')
        raise ValueError(f"{table.source}: {advice}")
    added = "+".join(name for name in names if not is_total(name))
    add_flag = f'--column "{target}={added}"'
    corner = table.header[table.year_column]
    if table.runs_across and corner and not vocabulary.is_year_heading(corner):
        add_flag = f'--sum "{corner}"'
    raise ValueError(
        f'{message}, as in --column "{target}={names[0]}", or add groups with {add_flag}'
    )


def no_series_message(typed: TypedTable) -> str:
    """The likeliest reason why a table gives no series, and what to do about it."""
    table = typed.table
    if UNSAVED in table.header or any(UNSAVED in texts for texts in typed.texts.values()):
        return f"{table.source}: nothing names a series, and a cell {IS_UNSAVED}"
    headings = [table.header[i] for i in typed.texts if table.header[i]]
    if not headings:
        example = typed.number_columns[0] + 1 if typed.number_columns else 2
        return (
            f"{table.source}: there are no headings; name each column by its position, "
            f"counting from 1, as in --column diagnoses={example}"
        )
    by_name = vocabulary.meaning(table.grid.name)
    if by_name.series in SERIES and by_name.doubt and len(headings) == 1:
        return (
            f"{table.source}: no heading names a series, and by its name it {by_name.doubt}; "
            f"if it is {by_name.series}, call it that, or else use --column SERIES=HEADING"
        )
    message = (
        f"{table.source}: no heading names a series (headings: {format_list(headings)}); "
        "use --column diagnoses=HEADING"
    )
    doubts = notes_on_doubts(headings + typed.labels, about_cd4=table.about_cd4)
    return "; ".join([message, *doubts])
