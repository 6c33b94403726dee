"""The rows of a table that `--years` and `--where` keep."""

from dataclasses import replace

from cuba_hiv.surveillance.reader.cells.labels import is_same_label, is_total
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request

from .layout import Table


def _keep_years(table: Table, first: int, last: int) -> Table:
    kept = {place: row for place, row in table.rows.items() if first <= table.year_of(row) <= last}
    if not kept:
        raise ValueError(f"{table.source}: no row is within --years {first}:{last}")
    if left_out := len(table.rows) - len(kept):
        table.notes.append(f"--years leaves out {left_out:,} of the rows")
    return replace(table, rows=kept)


def _keep_label(table: Table, column: int, heading: str, wanted: str) -> Table:
    flag = f"--where {heading}={wanted}"
    labels = list(dict.fromkeys(row[column] for row in table.rows.values()))
    if UNSAVED in labels:
        raise ValueError(f"{table.source}: a label under {heading!r} {IS_UNSAVED}")
    matches = {label for label in labels if is_same_label(label, wanted)}
    if not matches:
        totals_first = sorted(labels, key=is_total, reverse=True)
        shown = format_list(totals_first, limit=8)
        raise ValueError(f"{table.source}: {flag} matches no row; there are {shown}")

    kept = {place: row for place, row in table.rows.items() if row[column] in matches}
    if left_out := len(table.rows) - len(kept):
        others = [label for label in labels if label not in matches]
        blank_first = sorted(others, key=lambda label: label != "")
        shown = format_list(blank_first)
        table.notes.append(f"{flag} leaves out {left_out:,} of the rows: {shown}")
    return replace(table, rows=kept)


def filter_rows(table: Table, request: Request) -> Table:
    """The table with only the rows that are wanted. Its notes say how many are left out."""
    if request.years:
        table = _keep_years(table, *request.years)
    for heading, wanted in request.where.items():
        for column in table.find(heading):
            table = _keep_label(table, column, heading, wanted)
    return table
