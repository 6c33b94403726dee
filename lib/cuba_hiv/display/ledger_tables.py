"""Rows of the ledger as tables: a few, a paper's table cell by cell, or all with filters."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import cache
from html import escape

from cuba_hiv.ledger.rows import CATEGORIES, EVIDENCE, Row, is_at_issue, paper_label
from cuba_hiv.ledger.verdicts import MISSES, VERDICTS
from cuba_hiv.locations import SOURCE

from .headings import notebook_anchors
from .style import asset
from .tables import Html, format_number, markup, typeset

Grid = dict[str, dict[str, Row]]  # a paper's table, by line and then by column

# The versions of a row's value, and what a reader sees them called. Each is also a CSS class.
_VERSIONS = {"printed": "printed", "computed": "ours", "corrected": "corrected"}
_FILTERS = ("paper", "category", "verdict", "evidence", "finding")  # of the full ledger
_FEWEST_DIGITS, _MOST_DIGITS = 3, 4  # significant figures in a value of ours
_NEEDS_CORRECTION = "reproduced, but wrong"
_MISS = "✗"
_KEY = f"<mark>{_MISS}</mark> marks a printed value that we do not reproduce, even to within 1%."
_TO_VERDICTS = '<a href="ledger.ipynb" data-site="ledger.html">What the verdicts mean</a>'


def _our_text(value: float | str | None, digits: int, decimals: int | None) -> str:
    if decimals is not None and isinstance(value, float):
        return typeset(f"{value:z.{decimals}f}")
    return format_number(value, digits)


def _value_texts(row: Row, decimals: int | None = None) -> dict[str, str]:
    """Each version of a row's value as HTML.

    Ours have so many `decimals`, or else one more digit than the printed one, within limits.
    """
    try:
        printed_digits = len(Decimal(row.printed).as_tuple().digits)
        digits = min(max(printed_digits + 1, _FEWEST_DIGITS), _MOST_DIGITS)
        printed = typeset(row.printed)
    except InvalidOperation:
        digits = _MOST_DIGITS
        printed = row.printed
    return {
        "printed": escape(printed),
        "computed": escape(_our_text(row.computed, digits, decimals)),
        "corrected": escape(_our_text(row.corrected, digits, decimals)),
    }


def _badge(row: Row) -> str:
    if row.needs_correction:
        return f'<span class="verdict wrong">{_NEEDS_CORRECTION}</span>'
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
    head = ["Result", "Printed", "Ours", "Corrected", "Verdict"]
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
    """Such as "11 reproduced, 1 differs from ours"."""
    counts = Counter(row.verdict for row in rows)
    wording = {
        "close": "close to ours",
        "explained": "explained by one change",
        "differs": "differ from ours" if counts["differs"] > 1 else "differs from ours",
        "no data": "with no data for a check",
    }
    parts = {
        verdict: f"{counts[verdict]} {wording.get(verdict, verdict)}"
        for verdict in VERDICTS
        if counts[verdict]
    }
    wrong = sum(row.needs_correction for row in rows)
    if wrong:
        verb = "needs" if wrong == 1 else "need"
        parts["reproduced"] += f" (of which {wrong} {verb} correction)"
    return ", ".join(parts.values())


def _folded_listing(rows: Sequence[Row], what: str) -> Html:
    """One line of tally, which opens to the rows."""
    noun = "result" if len(rows) == 1 else "results"
    summary = f"<summary>{len(rows)} printed {noun} {what}: {_tally(rows)}</summary>"
    contents = f"<p><small>{_TO_VERDICTS}</small></p>{_listing(rows)}"
    return Html(f'<details class="hiv-tally">{summary}{contents}</details>')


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
    <details ...<summary>2 printed results checked: 2 reproduced (of which 2 need correction)...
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
    <details ... results affected by a fault: 2 reproduced (of which 2 need correction), ...
    """
    skipped = _rows_under(rows, skip) if skip else []
    departing = [row for row in rows if is_at_issue(row)]
    return _folded_listing([row for row in departing if row not in skipped], "affected by a fault")


def cells(
    rows: Sequence[Row],
    prefix: str,
    transpose: bool = False,
    headings: Mapping[str, str] | None = None,
    *,
    side_by_side: bool = False,
    decimals: int | None = None,
) -> Html:
    """Show a paper's table, with our values under or beside the printed ones.

    The "printed" values are in plain type, the "computed" in bold, and any "corrected" in italics.
    A printed value is marked ✗ if the computed one does not match it.

    Parameters
    ----------
    rows : sequence of Row
        Rows of the ledger, as `cuba_hiv.papers.ledger` gives them.
    prefix : str
        Selects the table's cells, as in `versus`. The quantity of each must read "row; column".
    transpose : bool, default False
        Whether to swap the table's rows and columns.
    headings : mapping of str to str, optional
        Other words for "printed", "computed" and "corrected", or for any row or column. Of the
        first three, what follows a colon is set smaller, as in "Ours: from equation (9)".
    side_by_side : bool, default False
        Whether each cell has a line of its own, with a column for each version of its value. That
        fits a phone. By default the table keeps its columns, and each version has a line.
    decimals : int, optional
        The decimal places of our values. By default they have 3 or 4 significant figures.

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
    <div ...<mark>✗&nbsp;−3.5</mark>...<td class="computed">−2.48</td>...
    """
    grid = _grid(_rows_under(rows, [prefix]), transpose)
    columns = list(dict.fromkeys(column for line in grid.values() for column in line))
    names = [*grid, *columns, *_VERSIONS]
    headings = dict(headings or {})
    unknown = headings.keys() - names
    if unknown:
        raise ValueError(f"headings: {sorted(unknown)} not among {names}")
    titles = {name: escape(headings.get(name, name)) for name in names}
    for version, default in _VERSIONS.items():
        titles[version] = _version_title(headings.get(version, default), version)

    if side_by_side:
        table = _versions_as_columns(grid, titles, decimals)
    else:
        table = _versions_as_lines(grid, columns, titles, decimals)
    return _with_key(table)


def _with_key(table: str) -> Html:
    """A table, and under it the meaning of its marks if it has any."""
    return Html(f"{table}<p><small>{_KEY}</small></p>" if "<mark>" in table else table)


def _version_title(heading: str, version: str) -> str:
    name, _, detail = escape(heading).partition(": ")
    smaller = f" <small>{detail}</small>" if detail else ""
    return f'<span class="{version}">{name}{smaller}</span>'


def _versions_of(rows: Iterable[Row]) -> list[str]:
    """The versions to show: "corrected" is left out if no row has it."""
    has_corrected = any(row.corrected is not None for row in rows)
    return [version for version in _VERSIONS if has_corrected or version != "corrected"]


def _group_line(title: str, values: int) -> str:
    """A heading across the table, above lines that have so many `values`."""
    return f'<tr class="group"><th colspan="{values + 1}">{title}</th></tr>'


def _line(title: str, values: Iterable[str]) -> str:
    return f'<tr><th scope="row">{title}</th>{"".join(values)}</tr>'


def _versions_as_lines(
    grid: Grid, columns: Sequence[str], titles: Mapping[str, str], decimals: int | None
) -> str:
    body = []
    for name, by_column in grid.items():
        body.append(_group_line(titles[name], len(columns)))
        for version in _versions_of(by_column.values()):
            values = [_grid_cell(by_column.get(column), version, decimals) for column in columns]
            body.append(_line(titles[version], values))
    head = ["", *(titles[column] for column in columns)]
    return markup(head, body, kind="cells grouped")


def _versions_as_columns(grid: Grid, titles: Mapping[str, str], decimals: int | None) -> str:
    versions = _versions_of(row for by_column in grid.values() for row in by_column.values())
    body = []
    for name, by_column in grid.items():
        body.append(_group_line(titles[name], len(versions)))
        for column, row in by_column.items():
            values = [_grid_cell(row, version, decimals) for version in versions]
            body.append(_line(titles[column], values))
    head = ["", *(titles[version] for version in versions)]
    return markup(head, body, kind="cells grouped side-by-side")


def _grid(rows: Sequence[Row], transpose: bool) -> Grid:
    """The ledger's rows by the line, and then the column, that each has in a paper's table."""
    grid: Grid = {}
    for row in rows:
        line, column = row.quantity.split("; ")
        if transpose:
            line, column = column, line
        grid.setdefault(line, {})[column] = row
    return grid


def _grid_cell(row: Row | None, version: str, decimals: int | None = None) -> str:
    text = _value_texts(row, decimals)[version] if row else ""
    if row and version == "printed" and row.verdict in MISSES:
        text = f"<mark>{_MISS}&nbsp;{text}</mark>"
    return f'<td class="{version}">{text}</td>'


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
    <div ...>342</td><td class="computed">342.2</td><td class="corrected">290.4</td>...
    """
    body = []
    for row in _rows_under(rows, [prefix]):
        name = escape(row.quantity.replace(";", ":"))
        values = [_grid_cell(row, version) for version in _VERSIONS]
        body.append(_line(name, [*values, f"<td>{_badge(row)}</td>"]))
    headings = {"printed": "printed", "computed": computed, "corrected": corrected}
    titles = [_version_title(heading, version) for version, heading in headings.items()]
    table = markup(["", *titles, "verdict"], body, kind="cells")
    return _with_key(table)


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
        "verdict": VERDICTS,
        "evidence": EVIDENCE,
        "finding": sorted({row.finding for row in rows if row.finding}),
    }
    filters = ""
    for name, values in choices.items():
        options = "".join(f"<option>{value}</option>" for value in values)
        if name == "verdict":
            options += f'<option value="wrong">{_NEEDS_CORRECTION}</option>'
        menu = f'<select name="{name}"><option value="">all</option>{options}</select>'
        filters += f"<label>{name.title()} {menu}</label> "
    return Html(
        f'<div class="hiv-ledger"><p class="filters">{filters}<output>{len(rows)} rows</output></p>'
        f"{_listing(rows, linked=True)}</div><script>{asset('ledger.js')}</script>"
    )
