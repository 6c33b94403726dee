"""Which cells of a table belong to which series, in a wide or a long layout."""

from dataclasses import replace

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import is_total
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.layout import PlacedRows, Table

from .column_types import (
    Column,
    ColumnsBySeries,
    NoSeries,
    TypedTable,
    classify_columns,
    no_series_message,
    summed_columns,
)
from .long import find_band_column, find_band_series, find_long_series
from .wide import find_wide_series

_UNIT_HEADINGS = vocabulary.word_set("unit units metric measure statistic unidad medida")


def _rank_as_series_labels(labels: list[str]) -> tuple[int, bool]:
    """How many series some labels name, and whether any says more than the disease's name."""
    named = set(map(series_of, labels)) - {None}
    return len(named), bool(named - {"diagnoses", vocabulary.UNCLEAR})


def _find_long_or_wide(
    typed: TypedTable, series_by_name: str | None, *, is_only_table: bool
) -> ColumnsBySeries:
    candidates = [i for i in typed.label_columns if typed.names_series(i)]
    has_only_cd4 = typed.number_columns and not typed.number_columns_but_cd4
    if candidates and not typed.is_wide() and not has_only_cd4:
        label_column = max(candidates, key=lambda i: _rank_as_series_labels(typed.texts[i]))
        if found := find_long_series(typed, label_column):
            return found
    return find_wide_series(typed, series_by_name, is_only_table=is_only_table)


def _rows_for_all_bands(typed: TypedTable, band_column: int, *, is_long: bool) -> PlacedRows:
    """The rows that count all the CD4 bands together, or every row if they are to be added."""
    table = typed.table
    if band_column in summed_columns(table, typed.request):
        return table.rows
    rows = {}
    for place, row in table.rows.items():
        label = str(row[band_column])
        is_undivided_series = is_long and label in ("", "-")
        if is_total(label) or series_of(label) == "diagnoses" or is_undivided_series:
            rows[place] = row
    return rows


def _find_with_bands(
    typed: TypedTable, band_column: int, series_by_name: str | None, *, is_only_table: bool
) -> ColumnsBySeries:
    """The CD4 series from the rows for one band, and the others from the rows for all bands."""
    table, request = typed.table, typed.request
    heading = table.name_in_flag(band_column)
    is_long = any(typed.names_series(i) for i in typed.label_columns if i != band_column)
    leaves_out_cd4 = request.without.issuperset(CD4)

    rows = _rows_for_all_bands(typed, band_column, is_long=is_long)
    if not rows and leaves_out_cd4:
        rows = table.rows  # so that the repeated years are refused, with the advice to sum them
    found: ColumnsBySeries = {}
    if rows:
        all_bands = classify_columns(replace(table, rows=rows), request)
        del all_bands.texts[band_column]
        try:
            found = _find_long_or_wide(all_bands, series_by_name, is_only_table=is_only_table)
        except NoSeries as error:
            table.notes.append(f"the rows for all CD4 bands are not used: {error}")
    if "diagnoses" not in found:
        table.notes.append(
            "no row gives all the diagnoses; "
            f'if the bands include the unknown, say --sum "{heading}"'
        )

    if leaves_out_cd4:
        table.notes.append(f"the rows for single CD4 bands under {heading!r} are not used")
        return found | {series: [] for series in CD4}
    if series_by_name not in (None, "diagnoses") and not typed.is_wide() and not is_long:
        return found  # deaths or AIDS cases by CD4 count
    return found | find_band_series(typed, band_column, diagnoses=found.get("diagnoses", []))


def _denies_count(heading: str, label: str) -> bool:
    """Whether a label says that its row is no count of cases: "Incidence", or "Rate" as a unit."""
    found = vocabulary.meaning(label)
    if found.series and found.doubt:
        return True
    is_unit = not _UNIT_HEADINGS.isdisjoint(vocabulary.words(heading))
    return is_unit and vocabulary.is_share(label)


def _drop_contradicted(typed: TypedTable, found: ColumnsBySeries) -> None:
    """Pass over a guessed series if a label in each of its rows says that it is something else."""
    table = typed.table
    for series, columns in list(found.items()):
        if series in typed.request.headings or not columns:
            continue
        for i in typed.label_columns:
            labels = {str(row[i]) for column in columns for row in column.rows.values()}
            if all(_denies_count(table.header[i], label) for label in labels):
                name = columns[0].label
                table.notes.append(
                    f"passed over {name!r}: its rows are marked {format_list(sorted(labels))}; "
                    f'if you know better, say --column "{series}={name}"'
                )
                del found[series]
                break


def _abroad_in_rows(typed: TypedTable, diagnoses: list[Column]) -> list[Column]:
    """The diagnoses marked "Abroad", where `--sum` adds a column such as "Place of infection"."""
    table = typed.table
    found = []
    for i in summed_columns(table, typed.request):
        labels = [
            label
            for label in typed.texts[i]
            if series_of(f"{table.header[i]}: {label}") == "infected_abroad"
        ]
        if len(labels) == 1:
            for column in diagnoses:
                rows = {place: row for place, row in column.rows.items() if row[i] == labels[0]}
                found.append(Column(column.index, rows, labels[0]))
    return found


def find_columns(
    table: Table, request: Request, series_by_name: str | None, *, is_only_table: bool
) -> ColumnsBySeries:
    """The cells of each series in a table, even of those that are to be left out."""
    typed = classify_columns(table, request)
    band_column = find_band_column(typed)
    if band_column is None:
        found = _find_long_or_wide(typed, series_by_name, is_only_table=is_only_table)
    else:
        found = _find_with_bands(typed, band_column, series_by_name, is_only_table=is_only_table)
    _drop_contradicted(typed, found)
    if abroad := _abroad_in_rows(typed, found.get("diagnoses", [])):
        found.setdefault("infected_abroad", abroad)
    if not found:
        last_note = table.notes[-1:]
        raise NoSeries("; ".join([no_series_message(typed), *last_note]))
    return found
