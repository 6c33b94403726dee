"""The series of a table that has a column for each, or whose name gives its one series."""

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.reader.tables.table import Table

from .column_types import (
    Column,
    ColumnsBySeries,
    NoSeries,
    TypedTable,
    no_series_message,
    value_columns,
)
from .match_series import match_series, notes_on_unused, refuse_unclear

# The series that a heading such as "HIV/AIDS cases" may mean.
_UNCLEAR_SERIES = ("diagnoses", "aids", "late_diagnoses")


def _whole_columns(table: Table, columns: list[int]) -> list[Column]:
    return [
        Column(i, table.rows, table.name_in_message(i)) for i in table.with_other_periods(columns)
    ]


def _columns_that_may_count(typed: TypedTable) -> list[int]:
    """The columns that hold numbers, or that are headed as a series."""
    return [i for i in typed.texts if i in typed.number_columns or typed.series_at(i)]


def find_by_heading(typed: TypedTable) -> ColumnsBySeries:
    """The series that a table's headings name."""
    table = typed.table
    headings = {}
    for i in _columns_that_may_count(typed):
        is_cd4 = typed.series_at(i) in CD4
        holds_cd4_shares = is_cd4 and any(text.endswith("%") for text in typed.texts[i])
        if not (holds_cd4_shares or table.is_later_period(i)):
            headings[i] = table.stem(i)
    matched = match_series(table, typed.request, headings, table.find, about_cd4=table.about_cd4)
    return {series: _whole_columns(table, columns) for series, columns in matched.items()}


def _rename_diagnoses(
    typed: TypedTable, found: ColumnsBySeries, series_by_name: str, *, is_only_table: bool
) -> None:
    """Let the name say which diagnoses they are: "Diagnoses" in a file called AIDS or HIV_CD4_1."""
    if "diagnoses" in typed.request.headings or series_by_name in found:
        return
    is_vague = not is_only_table and not vocabulary.names_hiv(found["diagnoses"][0].label)
    is_one_band = series_by_name in CD4 and len(found) == 1
    if is_vague or is_one_band:
        found[series_by_name] = found.pop("diagnoses")


def _refuse_unclear_headings(typed: TypedTable, found: ColumnsBySeries) -> None:
    headings = [typed.table.header[i] for i in typed.number_columns]
    refuse_unclear(typed.table.source, typed.request, headings, found)


def _find_by_name(typed: TypedTable, found: ColumnsBySeries, series: str) -> ColumnsBySeries:
    """The series that the name gives. Whatever is written in the table outranks the name."""
    table, request = typed.table, typed.request
    if series in found or series in request.headings:
        return {}
    other_headings = [table.header[i] for i in typed.number_columns_but_cd4]
    if found and not any(map(vocabulary.is_neutral, other_headings)):
        return {}
    for i in typed.label_columns:
        labels = [text for text in typed.texts[i] if text]
        if labels and all(vocabulary.meaning(label).doubt for label in labels):
            raise NoSeries(no_series_message(typed))
    if series in request.without:
        return {series: []}
    return {series: _whole_columns(table, value_columns(typed, series))}


def _note_unused_columns(typed: TypedTable, found: ColumnsBySeries) -> None:
    table = typed.table
    used = {column.index for columns in found.values() for column in columns}
    unused = [table.name_in_message(i) for i in _columns_that_may_count(typed) if i not in used]
    table.notes.extend(notes_on_unused(unused, about_cd4=table.about_cd4))


def find_wide_series(
    typed: TypedTable, series_by_name: str | None, *, is_only_table: bool
) -> ColumnsBySeries:
    """The series that the headings name, or else the one that the file's or sheet's name gives."""
    found = find_by_heading(typed)
    headed = [series for series in found if series not in CD4]

    if series_by_name and headed == ["diagnoses"]:
        _rename_diagnoses(typed, found, series_by_name, is_only_table=is_only_table)

    name_makes_clear = series_by_name in _UNCLEAR_SERIES and not is_only_table and not headed
    if not name_makes_clear:
        _refuse_unclear_headings(typed, found)

    if series_by_name and not headed:
        found |= _find_by_name(typed, found, series_by_name)
    elif series_by_name and series_by_name not in {*found, *typed.request.without}:
        note = f"its name suggests {series_by_name}, but its headings are followed"
        typed.table.notes.append(note)

    if not found:
        raise NoSeries(no_series_message(typed))
    _note_unused_columns(typed, found)
    return found
