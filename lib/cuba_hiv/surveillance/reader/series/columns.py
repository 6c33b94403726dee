"""Which cells of a table belong to which series, in a wide or a long layout."""

from dataclasses import replace

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import is_total
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.files.grids import listed
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.layout import Table

from .column_types import Found, NoSeries, Survey, no_series, survey_of
from .long import band_column, by_band, by_label
from .wide import by_heading_or_name

_UNITS = {"unit", "units", "metric", "measure", "statistic", "unidad", "medida"}


def _variety(labels: list[str]) -> tuple[int, bool]:
    """Ranks the columns that may name each row's series. "HIV" beside "Deaths" only names the disease."""
    named = set(map(series_of, labels)) - {None}
    return len(named), bool(named - {"diagnoses", vocabulary.UNCLEAR})


def _unbanded(survey: Survey, own: str | None, alone: bool) -> Found:
    keys = [i for i in survey.wordy if survey.names_series(i)]
    only_cd4 = bool(survey.numeric) and all(survey.series_at(i) in CD4 for i in survey.numeric)
    if keys and not survey.is_wide() and not only_cd4:
        key = max(keys, key=lambda i: _variety(survey.texts[i]))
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
        table.notes.append(
            f'no row gives all the diagnoses; if the bands include the unknown, say --sum "{name}"'
        )
    if request.without >= set(CD4):
        table.notes.append(f"the rows for single CD4 bands under {name!r} are not used")
        return found | dict.fromkeys(CD4, [])
    if own not in (None, "diagnoses") and not survey.is_wide() and not in_long_table:
        return found  # deaths or AIDS cases by CD4 count
    return found | by_band(survey, key, found.get("diagnoses", []))


def _contradicts(heading: str, label: str) -> bool:
    """Whether a label says that its row is not a count of cases, as "Incidence" does, or "Rate" under "Unit"."""
    found = vocabulary.meaning(label)
    if found.series and found.doubt:
        return True
    return bool(_UNITS.intersection(vocabulary.words(heading))) and vocabulary.is_share(label)


def _drop_contradicted(found: Found, survey: Survey) -> None:
    """Pass over a guessed series if a label in each of its rows says that it is something else."""
    table = survey.table
    for series, columns in list(found.items()):
        if series in survey.request.named or not columns:
            continue
        for i in survey.wordy:
            labels = {str(row[i]) for column in columns for row in column.rows.values()}
            if all(_contradicts(table.header[i], label) for label in labels):
                label = columns[0].label
                table.notes.append(
                    f"passed over {label!r}: its rows are marked {listed(sorted(labels))}; "
                    f'if you know better, say --column "{series}={label}"'
                )
                del found[series]
                break


def find_columns(table: Table, request: Request, own: str | None, alone: bool) -> Found:
    """The series in a table, with those that are left out.

    `own` is the series that its file's or sheet's name gives, and `alone` says that it has no fellows.
    """
    survey = survey_of(table, request)
    key = band_column(survey)
    found = _unbanded(survey, own, alone) if key is None else _banded(survey, key, own, alone)
    _drop_contradicted(found, survey)
    if not found:
        raise NoSeries("; ".join([str(no_series(survey)), *table.notes[-1:]]))
    return found
