"""Rows of the ledger as tables: a few, a paper's table cell by cell, or all with filters."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import cache
from html import escape

from cuba_hiv.ledger.rows import CATEGORIES, EVIDENCE, Row, is_at_issue, paper_label
from cuba_hiv.ledger.verdicts import MISSES, VERDICTS
from cuba_hiv.locations import SOURCE

from .headings import notebook_anchors
from .style import asset
from .tables import Html, format_number, markup, typeset

_VERSIONS = ("printed", "computed", "corrected")  # of a row's value
_FILTERS = ("paper", "category", "verdict", "evidence", "finding")  # of the full ledger
_FEWEST_DIGITS = 3
_DEFAULT_DIGITS = 4  # where what is printed is not a number


def _value_texts(row: Row) -> dict[str, str]:
    """Each version of a row's value as HTML. Ours have one more digit than the printed one."""
    try:
        printed_digits = len(Decimal(row.printed).as_tuple().digits)
        digits = max(printed_digits + 1, _FEWEST_DIGITS)
        printed = typeset(row.printed)
    except InvalidOperation:
        digits = _DEFAULT_DIGITS
        printed = row.printed
    return {
        "printed": escape(printed),
        "computed": escape(format_number(row.computed, digits)),
        "corrected": escape(format_number(row.corrected, digits)),
    }


def _badge(row: Row) -> str:
    if row.needs_correction:
        return f'<span class="verdict wrong">{row.verdict}, but wrong</span>'
    return f'<span class="verdict {row.verdict.replace(" ", "-")}">{row.verdict}</span>'


def _rows_under(rows: Sequence[Row], prefixes: Sequence[str]) -> list[Row]:
    """The rows whose id, after the paper's key, begins with the whole parts of some prefix."""
    names = [row.id.partition(".")[2] + "." for row in rows]
    beginnings = tuple(f"{prefix}." for prefix in prefixes)
    unmatched = [
        prefix for prefix in prefixes if not any(name.startswith(f"{prefix}.") for name in names)
    ]
    if unmatched or not prefixes:
        raise ValueError(f"prefixes: no row has an id that begins with one of {unmatched}")
    return [row for row, name in zip(rows, names, strict=True) if name.startswith(beginnings)]


@cache
def _chapter_anchors(paper: str) -> dict[str, str]:
    return notebook_anchors((SOURCE / "chapters" / f"{paper}.md").read_text("utf-8"))


def link_to_section(paper: str, section: str) -> str:
    """The attributes of a link to a section of a chapter: in its notebook, and on the site."""
    in_notebook = escape(_chapter_anchors(paper).get(section, ""))
    return f'href="{paper}.ipynb#{in_notebook}" data-site="{paper}.html#{section}"'


def _labels(row: Row) -> str:
    """A row's category and evidence, and a link to its finding among the errata."""
    labels = [row.category, row.evidence if row.evidence != "none" else ""]
    if row.finding:
        link = f'href="errata.ipynb" data-site="errata.html#{row.finding}"'
        labels.append(f"<a {link}>erratum {row.finding.partition('.')[2]}</a>")
    return f"<br><small><i>{', '.join(filter(None, labels))}</i></small>"


def _listing(rows: Sequence[Row], *, linked: bool = False) -> str:
    """A table with a line for each row. If it is `linked`, each leads to its place in the book."""
    head = ["Result", "Printed", "Computed", "Corrected", "Verdict"]
    papers = {row.paper for row in rows}
    body = []
    previous_note = ""
    for row in rows:
        place = escape(row.location)
        if linked:
            paper = paper_label(row.paper, papers)
            place = f"<a {link_to_section(row.paper, row.section)}>{paper}, {place}</a>"
        result = f"<b>{place}</b>: {escape(row.quantity)}"
        # A filter may hide the row above, so the full ledger repeats its notes.
        if row.note and (linked or row.note != previous_note):
            result += f"<br><small>{escape(row.note)}</small>"
        previous_note = row.note
        line = f"<td>{result}{_labels(row)}</td>"
        texts = [*_value_texts(row).values(), _badge(row)]
        for name, text in zip(head[1:], texts, strict=True):
            line += f'<td data-label="{name}">{text}</td>'
        data = "".join(f'data-{name}="{getattr(row, name) or ""}" ' for name in _FILTERS)
        body.append(f'<tr {data}data-wrong="{row.needs_correction}">{line}</tr>')
    return markup(head, body, kind="ledger")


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
    wrong = sum(row.needs_correction for row in rows)
    if wrong:
        parts["reproduced"] += f" ({wrong} of them wrong)"
    return ", ".join(parts.values())


def _folded_listing(rows: Sequence[Row], what: str) -> Html:
    """One line of tally, which opens to the rows."""
    noun = "result" if len(rows) == 1 else "results"
    summary = f"<summary>{len(rows)} {noun} {what}: {_tally(rows)}</summary>"
    return Html(f'<details class="hiv-tally">{summary}{_listing(rows)}</details>')


def versus(rows: Sequence[Row], *prefixes: str) -> Html:
    """Show a tally of some rows of the ledger, which opens to the rows themselves.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.
    *prefixes : str
        How the ids begin, after the paper's key: "fit" selects "arazoza2000.fit.k".

    Returns
    -------
    Html
        The tally and the rows, whose HTML is its `markup`.

    Raises
    ------
    ValueError
        If a prefix selects no row.

    Examples
    --------
    >>> from cuba_hiv.display import versus
    >>> from cuba_hiv.papers import ledger
    >>> print(versus(ledger("arazoza2000"), "interval").markup)
    <details ...<summary>2 results checked: 2 reproduced (2 of them wrong)</summary>...
    """
    return _folded_listing(_rows_under(rows, prefixes), "checked")


def departures(rows: Sequence[Row], skip: Sequence[str] = ()) -> Html:
    """Show a tally of the rows that are explained, differ or need correction.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.
    skip : sequence of str, optional
        Prefixes of the rows to leave out, as in `versus`.

    Returns
    -------
    Html
        The tally, which opens to the rows. The HTML is its `markup`.

    Raises
    ------
    ValueError
        If `skip` is given and selects no row.

    Examples
    --------
    >>> from cuba_hiv.display import departures
    >>> from cuba_hiv.papers import ledger
    >>> print(departures(ledger("arazoza2000")).markup)
    <details ... results at issue: 2 reproduced (2 of them wrong), ...
    """
    skipped = _rows_under(rows, skip) if skip else []
    departing = [row for row in rows if is_at_issue(row)]
    return _folded_listing([row for row in departing if row not in skipped], "at issue")


def cells(
    rows: Sequence[Row],
    prefix: str,
    transpose: bool = False,
    headings: Mapping[str, str] | None = None,
) -> Html:
    """Show a paper's table in its own shape, with our values under the printed ones.

    Each of its rows becomes a line for the "printed" values, one for the "computed", and one for
    any "corrected". A computed value is marked if it misses the printed one.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.
    prefix : str
        Selects the table's cells, as in `versus`. The quantity of each must read "row; column".
    transpose : bool, default False
        Whether to swap the table's rows and columns.
    headings : mapping of str to str, optional
        Other words for "printed", "computed" and "corrected", or for any row or column.

    Returns
    -------
    Html
        The table, whose HTML is its `markup`.

    Raises
    ------
    ValueError
        If no row is selected, or if `headings` names something that the table does not have.

    Examples
    --------
    Table III of the 2000 paper prints a change of −3.5% where its own totals give −2.5%.

    >>> from cuba_hiv.display import cells
    >>> from cuba_hiv.papers import ledger
    >>> print(cells(ledger("arazoza2000"), "table3").markup)
    <div ...<td>−3.5</td>...<td><mark>−2.48</mark></td>...
    """
    grid = _grid(_rows_under(rows, [prefix]), transpose)
    columns = list(dict.fromkeys(column for line in grid.values() for column in line))
    names = [*grid, *columns, *_VERSIONS]
    headings = dict(headings or {})
    unknown = headings.keys() - names
    if unknown:
        raise ValueError(f"headings: {sorted(unknown)} not among {names}")
    titles = {name: escape(headings.get(name, name)) for name in names}

    body = []
    for name, by_column in grid.items():
        body.append(f'<tr class="group"><th colspan="{len(columns) + 1}">{titles[name]}</th></tr>')
        has_corrected = any(row.corrected is not None for row in by_column.values())
        versions = _VERSIONS if has_corrected else ("printed", "computed")
        for version in versions:
            values = "".join(_grid_cell(by_column.get(column), version) for column in columns)
            body.append(f'<tr><th scope="row">{titles[version]}</th>{values}</tr>')
    head = ["", *(titles[column] for column in columns)]
    table = markup(head, body, kind="cells grouped")
    if "<mark>" in table:
        table += "<p><small><mark>Marked</mark> values miss the printed ones.</small></p>"
    return Html(table)


def _grid(rows: Sequence[Row], transpose: bool) -> dict[str, dict[str, Row]]:
    """The ledger's rows by the line, and then the column, that each has in a paper's table."""
    grid: dict[str, dict[str, Row]] = {}
    for row in rows:
        line, column = row.quantity.split("; ")
        if transpose:
            line, column = column, line
        grid.setdefault(line, {})[column] = row
    return grid


def _grid_cell(row: Row | None, version: str) -> str:
    if row is None:
        return "<td></td>"
    text = _value_texts(row)[version]
    if version == "computed" and row.verdict in MISSES:
        text = f"<mark>{text}</mark>"
    return f"<td>{text}</td>"


def three_ways(rows: Sequence[Row], prefix: str, computed: str, corrected: str) -> Html:
    """Show each cell of a paper's table on a line: printed, computed and corrected.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.
    prefix : str
        Selects the table's cells, as in `versus`.
    computed, corrected : str
        The headings of those two columns.

    Returns
    -------
    Html
        The table, with a last column of verdicts. The HTML is its `markup`.

    Raises
    ------
    ValueError
        If a prefix selects no row.

    Examples
    --------
    >>> from cuba_hiv.display.ledger_tables import three_ways
    >>> from cuba_hiv.papers import ledger
    >>> print(three_ways(ledger("arazoza2000"), "interval", "by (11)", "by (10)").markup)
    <div ...<td>342</td><td>342.2</td><td>290.4</td>...
    """
    body = []
    for row in _rows_under(rows, [prefix]):
        name = escape(row.quantity.replace(";", ":"))
        values = "".join(f"<td>{text}</td>" for text in [*_value_texts(row).values(), _badge(row)])
        body.append(f'<tr><th scope="row">{name}</th>{values}</tr>')
    head = ["", "printed", escape(computed), escape(corrected), "verdict"]
    return Html(markup(head, body, kind="cells"))


def full_ledger(rows: Sequence[Row]) -> Html:
    """Show every row, linked to its place in the book, under a filter for each kind of label.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.

    Returns
    -------
    Html
        The filters, the table and their script. The HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display.ledger_tables import full_ledger
    >>> from cuba_hiv.papers import ledger
    >>> print(full_ledger(ledger("arazoza2000")[:3]).markup)
    <div ...<option>arazoza2000</option>...<output>3 rows</output>...
    """
    choices = {
        "paper": dict.fromkeys(row.paper for row in rows),
        "category": CATEGORIES,
        "verdict": [*VERDICTS, "reproduced, but wrong"],
        "evidence": EVIDENCE,
        "finding": sorted({row.finding for row in rows if row.finding}),
    }
    filters = ""
    for name, values in choices.items():
        options = "".join(f"<option>{value}</option>" for value in values)
        menu = f'<select name="{name}"><option value="">all</option>{options}</select>'
        filters += f"<label>{name.title()} {menu}</label> "
    return Html(
        f'<div class="hiv-ledger"><p class="filters">{filters}<output>{len(rows)} rows</output></p>'
        f"{_listing(rows, linked=True)}</div><script>{asset('ledger.js')}</script>"
    )
