"""The rows of a table that `--years` and `--where` keep."""

from dataclasses import replace
from functools import partial
from typing import Any

from cuba_hiv.surveillance.reader.cells.labels import (
    find_label,
    find_terms,
    is_same_label,
    is_total,
    normalise_label,
)
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request

from .table import Table


def _keep_years(table: Table, first: int, last: int) -> Table:
    kept = {place: row for place, row in table.rows.items() if first <= table.year_of(row) <= last}
    if not kept:
        raise ValueError(f"{table.source}: no row is within --years {first}:{last}")
    if left_out := len(table.rows) - len(kept):
        table.notes.append(f"--years leaves out {left_out:,} of the rows")
    return replace(table, rows=kept)


def _matching(labels: list[Any], wanted: str) -> set[Any]:
    """The labels that are the one wanted, or else any in a sum such as "male+female"."""
    if matches := {label for label in labels if is_same_label(label, wanted)}:
        return matches
    spellings = list(map(normalise_label, labels))
    terms = find_terms(wanted, partial(find_label, labels=spellings))
    return {labels[i] for positions in terms for i in positions}


def _keep_label(table: Table, column: int, heading: str, wanted: str) -> Table:
    flag = f"--where {heading}={wanted}"
    is_year = column == table.year_column
    cells = {
        place: str(row[column]) if is_year else row[column] for place, row in table.rows.items()
    }
    labels = list(dict.fromkeys(cells.values()))
    if UNSAVED in labels:
        raise ValueError(f"{table.source}: a label under {heading!r} {IS_UNSAVED}")
    matches = _matching(labels, wanted)
    if not matches:
        totals_first = sorted(labels, key=is_total, reverse=True)
        shown = format_list(totals_first, limit=8)
        raise ValueError(f"{table.source}: {flag} matches no row; there are {shown}")

    kept = {place: row for place, row in table.rows.items() if cells[place] in matches}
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
