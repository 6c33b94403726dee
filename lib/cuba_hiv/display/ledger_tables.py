"""Rows of the ledger as tables: a few of them, a paper's table cell by cell, or all with filters."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from html import escape

from ..ledger.rows import Row
from ..ledger.verdicts import VERDICTS
from .style import asset
from .tables import Html, markup, number, typeset


def _values(row: Row) -> list[str]:
    """The printed, computed and corrected values as text, the last two with one more digit than the first."""
    try:
        digits, printed = len(Decimal(row.printed).as_tuple().digits) + 1, typeset(row.printed)
    except InvalidOperation:
        digits, printed = 4, row.printed
    return [escape(text) for text in (printed, *(number(v, max(digits, 3)) for v in (row.computed, row.corrected)))]


def _badge(row: Row) -> str:
    if row.needs_correction:
        return f'<span class="verdict wrong">{row.verdict}, but wrong</span>'
    return f'<span class="verdict {row.verdict.replace(" ", "-")}">{row.verdict}</span>'


def _select(rows: Sequence[Row], prefixes: Sequence[str]) -> list[Row]:
    chosen = [row for row in rows if f"{row.id}.".split(".", 1)[1].startswith(tuple(f"{p}." for p in prefixes))]
    if not chosen:
        raise ValueError(f"prefixes: no row has an id that begins with one of {list(prefixes)}")
    return chosen


def _listing(rows: Sequence[Row], linked: bool = False) -> str:
    head, body, previous = ["Result", "Printed", "Computed", "Corrected", "Verdict"], [], ""
    for row in rows:
        place = escape(row.location)
        if linked:
            place = f'<a href="{row.paper}.html#{row.section}">{row.paper[-4:]}, {place}</a>'
        # A filter may hide the row above, so the full ledger repeats its notes.
        note = f"<br><small>{escape(row.note)}</small>" if row.note and (linked or row.note != previous) else ""
        previous, values = row.note, zip(head[1:], [*_values(row), _badge(row)], strict=True)
        body.append(
            f'<tr data-paper="{row.paper}" data-verdict="{row.verdict}" data-wrong="{row.needs_correction}">'
            f"<td><b>{place}</b>: {escape(row.quantity)}{note}</td>"
            + "".join(f'<td data-label="{name}">{text}</td>' for name, text in values)
            + "</tr>"
        )
    return markup(head, body, "ledger")


def versus(rows: Sequence[Row], *prefixes: str) -> Html:
    """The rows whose id, after the paper's key, begins with one of `prefixes`."""
    return Html(_listing(_select(rows, prefixes)))


def departures(rows: Sequence[Row], skip: Sequence[str] = ()) -> Html:
    """The rows that are explained, differ or need correction, less those under the prefixes in `skip`."""
    skipped = _select(rows, skip) if skip else []
    departing = [row for row in rows if row.verdict in ("explained", "differs") or row.needs_correction]
    return Html(_listing([row for row in departing if row not in skipped]))


def cells(rows: Sequence[Row], prefix: str, transpose: bool = False) -> Html:
    """A paper's table in its own shape, from rows whose quantity reads "row; column".

    Each cell has the printed value, the computed one, the corrected one if any, and the verdict.
    """
    grid: dict[str, dict[str, str]] = {}
    for row in _select(rows, [prefix]):
        line, column = row.quantity.split("; ")[:: -1 if transpose else 1]
        printed, computed, corrected = _values(row)
        parts = [f"<b>{printed}</b>", computed, *[f"<i>{corrected}</i>"] * (row.corrected is not None)]
        grid.setdefault(line, {})[column] = "<br>".join([*parts, _badge(row)])
    columns = list(dict.fromkeys(column for line in grid.values() for column in line))
    body = [
        f'<tr><th scope="row">{escape(name)}</th>' + "".join(f"<td>{line.get(c, '')}</td>" for c in columns) + "</tr>"
        for name, line in grid.items()
    ]
    return Html(markup(["", *map(escape, columns)], body, "cells"))


def three_ways(rows: Sequence[Row], prefix: str, computed: str, corrected: str) -> Html:
    """A line for each cell of a paper's table, with headings for its computed and corrected values."""
    body = [
        f'<tr><th scope="row">{escape(row.quantity.replace(";", ":"))}</th>'
        + "".join(f"<td>{text}</td>" for text in [*_values(row), _badge(row)])
        + "</tr>"
        for row in _select(rows, [prefix])
    ]
    return Html(markup(["", "printed", escape(computed), escape(corrected), "verdict"], body, "cells"))


def full_ledger(rows: Sequence[Row]) -> Html:
    """Every row, linked to its place in the book, under filters by paper and by verdict."""
    choices = {"paper": dict.fromkeys(row.paper for row in rows), "verdict": [*VERDICTS, "reproduced, but wrong"]}
    filters = "".join(
        f'<label>{name.title()} <select name="{name}"><option value="">all</option>'
        + "".join(f"<option>{option}</option>" for option in options)
        + "</select></label> "
        for name, options in choices.items()
    )
    return Html(
        f'<div class="hiv-ledger"><p class="filters">{filters}<output>{len(rows)} rows</output></p>'
        f"{_listing(rows, linked=True)}</div><script>{asset('ledger.js')}</script>"
    )
