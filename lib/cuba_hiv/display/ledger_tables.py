"""Rows of the ledger as tables: a few of them, a paper's table cell by cell, or all with filters."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import cache
from html import escape

from cuba_hiv.ledger.rows import Row
from cuba_hiv.ledger.verdicts import VERDICTS
from cuba_hiv.locations import SOURCE

from .headings import notebook_anchors
from .style import asset
from .tables import Html, format_number, markup, typeset


def _values(row: Row) -> list[str]:
    """The printed, computed and corrected values as text, the last two with one more digit than the first."""
    try:
        digits, printed = len(Decimal(row.printed).as_tuple().digits) + 1, typeset(row.printed)
    except InvalidOperation:
        digits, printed = 4, row.printed
    return [
        escape(text)
        for text in (
            printed,
            *(format_number(v, max(digits, 3)) for v in (row.computed, row.corrected)),
        )
    ]


def _badge(row: Row) -> str:
    if row.needs_correction:
        return f'<span class="verdict wrong">{row.verdict}, but wrong</span>'
    return f'<span class="verdict {row.verdict.replace(" ", "-")}">{row.verdict}</span>'


def _select(rows: Sequence[Row], prefixes: Sequence[str]) -> list[Row]:
    chosen = [
        row
        for row in rows
        if f"{row.id}.".split(".", 1)[1].startswith(tuple(f"{p}." for p in prefixes))
    ]
    if not chosen:
        raise ValueError(f"prefixes: no row has an id that begins with one of {list(prefixes)}")
    return chosen


@cache
def _anchors(paper: str) -> dict[str, str]:
    return notebook_anchors((SOURCE / "chapters" / f"{paper}.md").read_text("utf-8"))


def _addresses(row: Row) -> str:
    """The attributes of a link to a row's section: in the chapter's notebook, and on the site."""
    in_notebook = escape(_anchors(row.paper).get(row.section, ""))
    return f'href="{row.paper}.ipynb#{in_notebook}" data-site="{row.paper}.html#{row.section}"'


def _listing(rows: Sequence[Row], linked: bool = False) -> str:
    head, body, previous = ["Result", "Printed", "Computed", "Corrected", "Verdict"], [], ""
    for row in rows:
        place = escape(row.location)
        if linked:
            place = f"<a {_addresses(row)}>{row.paper[-4:]}, {place}</a>"
        # A filter may hide the row above, so the full ledger repeats its notes.
        note = (
            f"<br><small>{escape(row.note)}</small>"
            if row.note and (linked or row.note != previous)
            else ""
        )
        previous, values = row.note, zip(head[1:], [*_values(row), _badge(row)], strict=True)
        body.append(
            f'<tr data-paper="{row.paper}" data-verdict="{row.verdict}" data-wrong="{row.needs_correction}">'
            f"<td><b>{place}</b>: {escape(row.quantity)}{note}</td>"
            + "".join(f'<td data-label="{name}">{text}</td>' for name, text in values)
            + "</tr>"
        )
    return markup(head, body, "ledger")


def _tally(rows: Sequence[Row]) -> str:
    """Such as "11 reproduced, 1 differs"."""
    counts = Counter(row.verdict for row in rows)
    wording = {
        "differs": "differ" if counts["differs"] > 1 else "differs",
        "no data": "with no data",
    }
    parts = {
        verdict: f"{counts[verdict]} {wording.get(verdict, verdict)}"
        for verdict in VERDICTS
        if counts[verdict]
    }
    if wrong := sum(row.needs_correction for row in rows):
        parts["reproduced"] += f" ({wrong} of them wrong)"
    return ", ".join(parts.values())


def _folded(rows: Sequence[Row], what: str) -> Html:
    summary = f"{len(rows)} result{'s' * (len(rows) != 1)} {what}: {_tally(rows)}"
    return Html(
        f'<details class="hiv-tally"><summary>{summary}</summary>{_listing(rows)}</details>'
    )


def versus(rows: Sequence[Row], *prefixes: str) -> Html:
    """One line of tally, which opens to the rows whose id, after the paper's key, begins with one of `prefixes`."""
    return _folded(_select(rows, prefixes), "checked")


def departures(rows: Sequence[Row], skip: Sequence[str] = ()) -> Html:
    """A tally of the rows that are explained, differ or need correction, less those under the prefixes in `skip`."""
    skipped = _select(rows, skip) if skip else []
    departing = [
        row for row in rows if row.verdict in ("explained", "differs") or row.needs_correction
    ]
    return _folded([row for row in departing if row not in skipped], "at issue")


def cells(
    rows: Sequence[Row],
    prefix: str,
    transpose: bool = False,
    headings: Mapping[str, str] | None = None,
) -> Html:
    """A paper's table in its own shape, from rows whose quantity reads "row; column".

    Each of its rows becomes a line for the "printed" values, one for the "computed", and one for any
    "corrected". `headings` gives other words for those three, or for any row or column.
    """
    words = dict(headings or {})
    grid: dict[str, dict[str, Row]] = {}
    for row in _select(rows, [prefix]):
        line, column = row.quantity.split("; ")[:: -1 if transpose else 1]
        grid.setdefault(line, {})[column] = row
    columns = list(dict.fromkeys(column for line in grid.values() for column in line))
    kinds = ["printed", "computed", "corrected"]
    if unknown := words.keys() - {*grid, *columns, *kinds}:
        raise ValueError(f"headings: {sorted(unknown)} not among {[*grid, *columns, *kinds]}")

    def heading(name: str) -> str:
        return escape(words.get(name, name))

    def cell(row: Row | None, kind: int) -> str:
        if row is None:
            return "<td></td>"
        text = _values(row)[kind]
        is_at_odds = kind == 1 and row.verdict in ("explained", "differs")
        return f"<td><mark>{text}</mark></td>" if is_at_odds else f"<td>{text}</td>"

    body = []
    for name, by_column in grid.items():
        body.append(f'<tr class="group"><th colspan="{len(columns) + 1}">{heading(name)}</th></tr>')
        has_corrected = any(row.corrected is not None for row in by_column.values())
        for kind in range(3 if has_corrected else 2):
            values = "".join(cell(by_column.get(column), kind) for column in columns)
            body.append(f'<tr><th scope="row">{heading(kinds[kind])}</th>{values}</tr>')
    table = markup(["", *map(heading, columns)], body, "cells grouped")
    key = (
        "<p><small><mark>Marked</mark> values miss the printed ones.</small></p>"
        if "<mark>" in table
        else ""
    )
    return Html(table + key)


def three_ways(rows: Sequence[Row], prefix: str, computed: str, corrected: str) -> Html:
    """A line for each cell of a paper's table, with headings for its computed and corrected values."""
    body = [
        f'<tr><th scope="row">{escape(row.quantity.replace(";", ":"))}</th>'
        + "".join(f"<td>{text}</td>" for text in [*_values(row), _badge(row)])
        + "</tr>"
        for row in _select(rows, [prefix])
    ]
    return Html(
        markup(["", "printed", escape(computed), escape(corrected), "verdict"], body, "cells")
    )


def full_ledger(rows: Sequence[Row]) -> Html:
    """Every row, linked to its place in the book, under filters by paper and by verdict."""
    choices = {
        "paper": dict.fromkeys(row.paper for row in rows),
        "verdict": [*VERDICTS, "reproduced, but wrong"],
    }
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
