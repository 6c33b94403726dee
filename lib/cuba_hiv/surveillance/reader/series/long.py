"""The series of a table in which a label says what each row counts."""

import difflib
from collections import defaultdict
from dataclasses import replace
from functools import partial

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.cd4_bands import has_several_bands, mentions_cd4
from cuba_hiv.surveillance.reader.cells.labels import (
    find_label,
    is_same_label,
    is_total,
    normalise_label,
)
from cuba_hiv.surveillance.reader.cells.values import parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import BY_CD4, series_of
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.layout import PlacedRows, Table

from .column_types import Column, ColumnsBySeries, TypedTable, value_columns
from .match_series import match_series, notes_on_unused, refuse_unclear, united_states_stages
from .wide import find_by_heading

_MISSPELLING_SIMILARITY = 0.8  # the least, on difflib's scale from 0 to 1

_RowsByLabel = dict[str, PlacedRows]
_LabelsBySeries = dict[str, list[str]]


def _group_rows(table: Table, label_column: int) -> _RowsByLabel:
    """The rows under each label of a column, by the label's first spelling."""
    spellings: dict[str, str] = {}
    groups: _RowsByLabel = defaultdict(dict)
    for place, row in table.rows.items():
        cell = row[label_column]
        if cell == UNSAVED:
            raise ValueError(f"{table.source}, {place}: the label {IS_UNSAVED}")
        label = spellings.setdefault(normalise_label(cell), str(cell))
        groups[label][place] = row
    return dict(groups)


def _match_labels(typed: TypedTable, labels: list[str], *, about_cd4: bool) -> _LabelsBySeries:
    find = partial(find_label, labels=labels)
    by_position = dict(enumerate(labels))
    matched = match_series(typed.table, typed.request, by_position, find, about_cd4=about_cd4)
    return {series: [labels[i] for i in positions] for series, positions in matched.items()}


def _labelled_columns(
    matched: _LabelsBySeries, groups: _RowsByLabel, values: list[int]
) -> ColumnsBySeries:
    return {
        series: [Column(i, groups[label], label) for label in labels for i in values]
        for series, labels in matched.items()
    }


def _refuse_unlabelled(
    table: Table, label_column: int, values: list[int], wanted: list[str]
) -> None:
    """A label that is written once for many rows would give its series one year of several."""
    wanted_labels = set(map(normalise_label, wanted))
    above = ""
    for place, row in table.rows.items():
        if row[label_column] != "":
            above = str(row[label_column])
        elif normalise_label(above) in wanted_labels and any(parse_number(row[i]) for i in values):
            heading = table.name_in_message(label_column)
            raise ValueError(
                f"{table.source}, {place}: there is a count but no label under {heading!r}; "
                f"write {above!r} in each row that it is for, or delete the row"
            )


def _note_misspelt(
    table: Table, groups: _RowsByLabel, wanted: list[str], unused: list[str]
) -> None:
    """Point to rows whose label is nearly a series', in years that the series lacks."""
    years = {label: set(map(table.year_of, rows.values())) for label, rows in groups.items()}
    for label in wanted:
        in_gaps = [other for other in unused if years[label].isdisjoint(years[other])]
        for other in difflib.get_close_matches(label, in_gaps, cutoff=_MISSPELLING_SIMILARITY):
            places = format_list(groups[other], quote=False)
            table.notes.append(f"{places} is left out; if {other!r} means {label!r}, correct it")


def _cd4_beside_diagnoses(typed: TypedTable, diagnosis_rows: PlacedRows) -> ColumnsBySeries:
    """The CD4 series that have columns of their own, in the rows of diagnoses."""
    table = replace(typed.table, rows=diagnosis_rows)
    found = find_by_heading(replace(typed, table=table))
    return {series: found[series] for series in BY_CD4 if series in found}


def find_long_series(typed: TypedTable, label_column: int) -> ColumnsBySeries:
    """The series that the labels in one column name."""
    table, request = typed.table, typed.request
    groups = _group_rows(table, label_column)
    about_cd4 = table.about_cd4 or any(map(vocabulary.introduces_bands, groups))
    matched = _match_labels(typed, list(groups), about_cd4=about_cd4)
    used = [label for labels in matched.values() for label in labels]
    unused = [label for label in groups if label not in used]
    refuse_unclear(table.source, request, unused, found=matched)
    if not matched:
        return {}

    values = value_columns(typed)
    kept = [series for series in matched if series not in request.without]
    wanted = [label for series in kept for label in matched[series]]
    _refuse_unlabelled(table, label_column, values, wanted)
    _note_misspelt(table, groups, wanted, unused)
    unused_rows = sum(len(groups[label]) for label in unused)
    opening = f"not used ({unused_rows:,} of the rows)"
    table.notes.extend(notes_on_unused(unused, about_cd4=about_cd4, opening=opening))

    found = _labelled_columns(matched, groups, values)
    diagnoses = matched.get("diagnoses", [])
    has_cd4_columns = any(typed.series_at(i) in BY_CD4 for i in typed.number_columns)
    if len(diagnoses) == 1 and has_cd4_columns:
        return _cd4_beside_diagnoses(typed, groups[diagnoses[0]]) | found
    return found


def find_band_column(typed: TypedTable) -> int | None:
    """The column, if there is one, that divides the rows by CD4 count rather than by series."""
    about_cd4 = typed.table.about_cd4 or any(map(mentions_cd4, typed.labels))
    for i in typed.label_columns:
        labels = typed.texts[i]
        has_stages = typed.is_wide() and united_states_stages(dict(enumerate(labels)))
        if not (has_stages or (about_cd4 and has_several_bands(labels))):
            continue
        has_guessed_series = any(series_of(label) not in (None, *BY_CD4) for label in labels)
        has_named_series = any(find_label(text, labels) for text in typed.request.headings_but_cd4)
        if typed.is_wide() or not (has_guessed_series or has_named_series):
            return i
    return None


def _may_count_diagnoses(label: str, request: Request) -> bool:
    """Whether a label leaves it possible that its row counts new diagnoses."""
    if "diagnoses" in request.headings and is_same_label(label, request.headings["diagnoses"]):
        return True
    if mentions_cd4(label):
        # With a band after it, "CD4 count" names a series, and "Deaths by CD4 count" does not.
        return series_of(f"{label} <200") == "cd4_0"
    found = vocabulary.meaning(label)
    return found.series in (None, "diagnoses") and not found.doubt


def find_band_series(
    typed: TypedTable, band_column: int, diagnoses: list[Column]
) -> ColumnsBySeries:
    """The CD4 series, from the rows of diagnoses that have a band in one column."""
    table = typed.table
    if diagnoses and typed.is_wide():
        values = [column.index for column in diagnoses]
    else:
        headed_diagnoses = [i for i in typed.number_columns if typed.series_at(i) == "diagnoses"]
        values = headed_diagnoses[:1] or value_columns(typed)
        if any(typed.series_at(i) not in (None, "diagnoses") for i in values):
            return {}

    others = [i for i in typed.label_columns if i != band_column]
    rows = {
        place: row
        for place, row in table.rows.items()
        if all(_may_count_diagnoses(str(row[i]), typed.request) for i in others)
    }
    groups = _group_rows(replace(table, rows=rows), band_column)
    matched = _match_labels(typed, list(groups), about_cd4=True)
    bands = {series: labels for series, labels in matched.items() if series in BY_CD4}
    used = [label for labels in bands.values() for label in labels]
    unused = [label for label in groups if label and label not in used and not is_total(label)]
    table.notes.extend(notes_on_unused(unused, about_cd4=True, opening="not used as a CD4 band"))
    return _labelled_columns(bands, groups, values)
