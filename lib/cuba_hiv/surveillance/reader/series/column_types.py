"""What each column of a table holds: numbers or labels."""

import statistics
from dataclasses import dataclass
from functools import partial

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import positions, terms
from cuba_hiv.surveillance.reader.cells.values import readings
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, series_of
from cuba_hiv.surveillance.reader.files.grids import UNSAVED, UNSAVED_REMEDY, Row, listed
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.layout import Table

from .match_series import doubts, named_places


class NoSeries(ValueError):
    """A table has years, but nothing in it is known for a series."""


@dataclass(frozen=True)
class Column:
    """A series' place: the column that holds its counts, its rows, and the label by which it was known."""

    index: int
    rows: dict[str, Row]
    label: str


Found = dict[str, list[Column]]  # by series; several columns are to be added


@dataclass(frozen=True)
class Survey:
    """A table's columns besides the years: the distinct texts of each, and which of them hold numbers."""

    table: Table
    request: Request
    texts: dict[int, list[str]]
    numeric: list[int]

    @property
    def source(self) -> str:
        return self.table.grid.source

    @property
    def wordy(self) -> list[int]:
        return [i for i in self.texts if i not in self.numeric]

    def series_at(self, column: int) -> str | None:
        return series_of(self.table.header[column], self.table.about_cd4)

    def named_at(self, wanted: str) -> list[int]:
        return named_places(self.source, wanted, self.table.find)

    def names_series(self, column: int) -> bool:
        """Whether any label in a column is that of a series."""
        texts = self.texts[column]
        if any(map(series_of, texts)):
            return True
        return any(
            terms(wanted, partial(positions, labels=texts))
            for wanted in self.request.named.values()
        )

    def is_wide(self) -> bool:
        """Whether the heading of a column of numbers names a series. The CD4 series go with any layout."""
        if any(self.series_at(i) in SERIES and self.series_at(i) not in CD4 for i in self.numeric):
            return True
        return any(
            self.named_at(wanted)
            for series, wanted in self.request.named.items()
            if series not in CD4
        )


def survey_of(table: Table, request: Request) -> Survey:
    others = [i for i in range(len(table.header)) if i != table.year]
    texts = {i: list(dict.fromkeys(str(row[i]) for row in table.rows.values())) for i in others}
    named = {
        i
        for wanted in request.named.values()
        for i in named_places(table.grid.source, wanted, table.find)
    }
    if table.year in named:
        raise ValueError(
            f"--column: column {table.year + 1} of {table.grid.source} holds the years; name another"
        )
    grouping = {i for wanted in request.sum_over for i in table.find(wanted)}
    numeric = []
    for i in others:
        numbers = [text for text in texts[i] if readings(text)]
        if i in grouping or not (numbers or UNSAVED in texts[i]):
            continue
        if any(series_of(text) for text in texts[i] if not readings(text)) and 2 * len(
            numbers
        ) <= len(texts[i]):
            continue  # labels, of which a few are damaged
        if (
            numbers
            and i not in named
            and {"prevalence", "prevalencia"} & set(vocabulary.words(table.header[i]))
        ):
            usual = statistics.median_high(max(readings(text).values()) for text in numbers)
            if usual < 100:
                table.notes.append(f"{table.header[i]!r} looks like a percentage, and is not used")
                del texts[i]
                continue
        numeric.append(i)
    return Survey(table, request, texts, numeric)


def value_columns(survey: Survey, flag: str = "value") -> list[int]:
    """The columns of counts, where labels or the file's name say what is counted."""
    table, wanted = survey.table, survey.request.value
    if wanted and (named := survey.named_at(wanted)):
        return named
    numeric = [i for i in survey.numeric if survey.series_at(i) not in CD4]
    found = [i for i in numeric if vocabulary.is_count(table.header[i])]
    if wanted and len(found) != 1:
        there = listed(map(table.title, numeric))
        raise ValueError(
            f"{survey.source}: --column value: nothing is headed {wanted!r}; there are {there}"
        )
    found = found or [i for i in numeric if vocabulary.is_neutral(table.header[i])]
    if len(found) == 1:
        return found

    names = [table.name(i) for i in found or numeric]
    message = f"{survey.source}: cannot tell which column holds the counts "
    message += (
        f"(with numbers: {listed(map(table.title, numeric))}); choose with --column value=HEADING"
    )
    if found:
        flag = flag if not any(table.header) else "value"
        message += f', as in --column "{flag}={names[0]}", or add groups with --column "{flag}={"+".join(names)}"'
        raise ValueError(message)
    raise NoSeries(
        "; ".join([message, *doubts([table.header[i] for i in numeric], table.about_cd4)])
    )


def no_series(survey: Survey) -> NoSeries:
    table = survey.table
    if UNSAVED in table.header or any(UNSAVED in texts for texts in survey.texts.values()):
        return NoSeries(
            f"{survey.source}: nothing names a series, and a cell is {UNSAVED}; {UNSAVED_REMEDY}"
        )
    named = [table.header[i] for i in survey.texts if table.header[i]]
    if not named:
        first = survey.numeric[0] + 1 if survey.numeric else 2
        return NoSeries(
            f"{survey.source}: there are no headings; name each column by its position, counting from 1, "
            f"as in --column diagnoses={first}"
        )
    name = vocabulary.meaning(table.grid.name)
    if name.series in SERIES and name.doubt and len(named) == 1:
        return NoSeries(
            f"{survey.source}: no heading names a series, and by its name it {name.doubt}; "
            f"if it is {name.series}, call it that, or else use --column SERIES=HEADING"
        )
    labels = [text for i in survey.wordy for text in survey.texts[i]]
    message = f"{survey.source}: no heading names a series (headings: {listed(named)}); use --column diagnoses=HEADING"
    return NoSeries("; ".join([message, *doubts(named + labels, table.about_cd4)]))
