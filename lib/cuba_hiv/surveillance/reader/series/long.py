"""The series of a table in which a label says what each row counts."""

import difflib
from collections import defaultdict
from dataclasses import replace
from functools import partial

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.cd4_bands import band_of, mentions_cd4
from cuba_hiv.surveillance.reader.cells.labels import is_total, plain, positions, same
from cuba_hiv.surveillance.reader.cells.values import readings
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.files.grids import UNSAVED, UNSAVED_REMEDY, Row, listed
from cuba_hiv.surveillance.reader.tables.layout import Table

from .column_types import Column, Found, Survey, value_columns
from .match_series import choose, refuse_unclear, unused_notes
from .wide import by_heading


def rows_by_label(table: Table, key: int) -> dict[str, dict[str, Row]]:
    """The rows under each label of column `key`, by its first spelling."""
    spellings: dict[str, str] = {}
    groups: dict[str, dict[str, Row]] = defaultdict(dict)
    for place, row in table.rows.items():
        if row[key] == UNSAVED:
            raise ValueError(
                f"{table.grid.source}, {place}: the label is {UNSAVED}; {UNSAVED_REMEDY}"
            )
        label = spellings.setdefault(plain(row[key]), str(row[key]))
        groups[label][place] = row
    return dict(groups)


def choose_labels(survey: Survey, labels: list[str], about_cd4: bool) -> dict[str, list[str]]:
    find = partial(positions, labels=labels)
    chosen = choose(
        survey.source, dict(enumerate(labels)), find, survey.request, about_cd4, survey.table.notes
    )
    return {series: [labels[i] for i in places] for series, places in chosen.items()}


def _refuse_unlabelled(table: Table, key: int, values: list[int], used: set[str]) -> None:
    """A label that is written once for many rows would give its series one year of several."""
    above = ""
    for place, row in table.rows.items():
        if row[key] != "":
            above = str(row[key])
        elif plain(above) in used and any(readings(row[i]) for i in values):
            raise ValueError(
                f"{table.grid.source}, {place}: there is a count but no label under {table.title(key)!r}; "
                f"write {above!r} in each row that it is for, or delete the row"
            )


def _note_misspelt(
    table: Table, groups: dict[str, dict[str, Row]], used: list[str], unused: list[str]
) -> None:
    """Point to rows whose label is nearly a series', in years that the series lacks."""
    for label in used:
        years = set(map(table.year_of, groups[label].values()))
        fillers = [
            other
            for other in unused
            if years.isdisjoint(map(table.year_of, groups[other].values()))
        ]
        for other in difflib.get_close_matches(label, fillers, cutoff=0.8):
            places = listed(groups[other], quote=False)
            table.notes.append(f"{places} is left out; if {other!r} means {label!r}, correct it")


def by_label(survey: Survey, key: int) -> Found:
    """Column `key` names the series of each row."""
    table = survey.table
    groups = rows_by_label(table, key)
    about_cd4 = table.about_cd4 or any(map(vocabulary.introduces_bands, groups))
    chosen = choose_labels(survey, list(groups), about_cd4)
    used = [label for labels in chosen.values() for label in labels]
    unused = [label for label in groups if label not in used]
    if "diagnoses" not in {*chosen, *survey.request.without} and not survey.request.names_columns:
        refuse_unclear(survey.source, unused)
    if not chosen:
        return {}
    values = value_columns(survey)
    wanted = [
        label for series in chosen.keys() - survey.request.without for label in chosen[series]
    ]
    _refuse_unlabelled(table, key, values, set(map(plain, wanted)))
    _note_misspelt(table, groups, wanted, unused)
    left = sum(len(groups[label]) for label in unused)
    table.notes.extend(unused_notes(unused, about_cd4, f"not used ({left:,} of the rows)"))
    found = {
        series: [Column(i, groups[label], label) for label in labels for i in values]
        for series, labels in chosen.items()
    }
    if len(chosen.get("diagnoses", [])) == 1 and any(
        survey.series_at(i) in CD4 for i in survey.numeric
    ):
        diagnosed = replace(table, rows=groups[chosen["diagnoses"][0]])
        beside = by_heading(replace(survey, table=diagnosed))
        found = {series: beside[series] for series in CD4 if series in beside} | found
    return found


def band_column(survey: Survey) -> int | None:
    """The column, if there is one, that divides the rows by CD4 count rather than by series."""
    labels = [text for i in survey.wordy for text in survey.texts[i]]
    if not (survey.table.about_cd4 or any(map(mentions_cd4, labels))):
        return None
    for i in survey.wordy:
        texts = survey.texts[i]
        if len(set(map(band_of, texts)) - {None}) < 2:
            continue
        guessed = any(series_of(text) not in (None, *CD4) for text in texts)
        named = any(
            positions(wanted, texts)
            for series, wanted in survey.request.named.items()
            if series not in CD4
        )
        if survey.is_wide() or not (guessed or named):
            return i
    return None


def by_band(survey: Survey, key: int, diagnoses: list[Column]) -> Found:
    """The CD4 series, from the rows of diagnoses that have a band in column `key`."""
    table = survey.table
    values = [column.index for column in diagnoses if survey.is_wide()]
    if not values:
        values = [i for i in survey.numeric if survey.series_at(i) == "diagnoses"][
            :1
        ] or value_columns(survey)
        if any(survey.series_at(i) not in (None, "diagnoses") for i in values):
            return {}

    def counts_diagnoses(label: str) -> bool:
        if "diagnoses" in survey.request.named and same(label, survey.request.named["diagnoses"]):
            return True
        if mentions_cd4(label):
            return (
                series_of(f"{label} <200") == "cd4_0"
            )  # as "CD4 count" is, and "Deaths by CD4 count" is not
        found = vocabulary.meaning(label)
        return found.series in (None, "diagnoses") and not found.doubt

    others = [i for i in survey.wordy if i != key]
    rows = {
        place: row
        for place, row in table.rows.items()
        if all(counts_diagnoses(str(row[i])) for i in others)
    }
    groups = rows_by_label(replace(table, rows=rows), key)
    chosen = choose_labels(survey, list(groups), about_cd4=True)
    chosen = {series: labels for series, labels in chosen.items() if series in CD4}
    used = [label for labels in chosen.values() for label in labels]
    unused = [label for label in groups if label and label not in used and not is_total(label)]
    table.notes.extend(unused_notes(unused, True, "not used as a CD4 band"))
    return {
        series: [Column(i, groups[label], label) for label in labels for i in values]
        for series, labels in chosen.items()
    }
