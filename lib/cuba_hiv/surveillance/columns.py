"""Which cells of a table belong to which series, in a wide or a long layout."""

from dataclasses import replace

from . import headings
from .headings import CD4, series_of
from .labels import is_total
from .layout import Table
from .long import band_column, by_band, by_label
from .request import Request
from .survey import Found, NoSeries, Survey, no_series, survey_of
from .wide import by_heading_or_name

_UNITS = {"unit", "units", "metric", "measure", "statistic", "unidad", "medida"}


def _unbanded(survey: Survey, own: str | None, alone: bool) -> Found:
    keys = [i for i in survey.wordy if survey.names_series(i)]
    only_cd4 = bool(survey.numeric) and all(survey.series_at(i) in CD4 for i in survey.numeric)
    if keys and not survey.is_wide() and not only_cd4:
        key = max(keys, key=lambda i: len(set(map(series_of, survey.texts[i]))))
        if found := by_label(survey, key):
            return found
    return by_heading_or_name(survey, own, alone)


def _banded(survey: Survey, key: int, own: str | None, alone: bool) -> Found:
    """Column `key` gives each row's CD4 band. The other series come from the rows for all bands together."""
    table, request = survey.table, survey.request
    name = table.name(key)
    summed = any(key in table.find(wanted) for wanted in request.sum_over)
    in_long_table = any(survey.names_series(i) for i in survey.wordy if i != key)

    def is_for_all(label: str) -> bool:
        if is_total(label) or series_of(label) == "diagnoses":
            return True
        return in_long_table and label in ("", "-")  # a series that is not divided by CD4 count

    rows = {place: row for place, row in table.rows.items() if summed or is_for_all(str(row[key]))}
    if not rows and request.without >= set(CD4):
        rows = table.rows  # so that the repeated years are refused, with the advice to sum them
    found: Found = {}
    if rows:
        whole = survey_of(replace(table, rows=rows), request)
        whole.texts.pop(key)
        try:
            found = _unbanded(whole, own, alone)
        except NoSeries as error:
            table.notes.append(f"the rows for all CD4 bands are not used: {error}")
    if "diagnoses" not in found:
        table.notes.append(f'no row gives all the diagnoses; if the bands include the unknown, say --sum "{name}"')
    if request.without >= set(CD4):
        table.notes.append(f"the rows for single CD4 bands under {name!r} are not used")
        return found | dict.fromkeys(CD4, [])
    if own not in (None, "diagnoses") and not survey.is_wide() and not in_long_table:
        return found  # deaths or AIDS cases by CD4 count
    return found | by_band(survey, key, found.get("diagnoses", []))


def _drop_shares(found: Found, survey: Survey) -> None:
    """Pass over a guessed series whose rows are all marked, as under "Unit", as rates or percentages."""
    table = survey.table
    units = [i for i in survey.wordy if _UNITS.intersection(headings.words(table.header[i]))]
    for series, columns in list(found.items()):
        rows = [row for column in columns for row in column.rows.values()]
        for i in units:
            if rows and series not in survey.request.named and all(headings.is_share(row[i]) for row in rows):
                table.notes.append(f"passed over {columns[0].label!r}: its {table.header[i]!r} is {rows[0][i]!r}")
                del found[series]
                break


def find_columns(table: Table, request: Request, own: str | None, alone: bool) -> Found:
    """The series in a table, with those that are left out.

    `own` is the series that its file's or sheet's name gives, and `alone` says that it has no fellows.
    """
    survey = survey_of(table, request)
    key = band_column(survey)
    found = _unbanded(survey, own, alone) if key is None else _banded(survey, key, own, alone)
    _drop_shares(found, survey)
    if not found:
        raise NoSeries("; ".join([str(no_series(survey)), *table.notes[-1:]]))
    return found
