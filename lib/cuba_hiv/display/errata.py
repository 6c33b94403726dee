"""The faults of the papers as a list, and the headline counts as a table."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from cuba_hiv.ledger.findings import CONSEQUENCES, Finding

from .ledger_tables import link_to_section
from .tables import Html, markup

# The headline's lines, in groups. The first of each group is its total.
_GROUPS = [
    {
        "numbers": "Numbers from the models that can be checked",
        "numbers that hold": "reproduced, or close",
        "numbers at issue": "affected by a fault",
    },
    {
        "theorems": "Theorems and similar claims",
        "theorems proved": "proved for all rates",
        "theorems sampled": "true in every random case",
        "theorems misprinted": "misprinted",
        "theorems overstated": "false as stated",
    },
    {
        "faults": "Distinct faults",
        "conclusion": "bearing on a conclusion",
        "result": "changing a number or a theorem",
        "statement": "in a statement only",
        "misprint": "misprints",
    },
]


def _entry(finding: Finding) -> str:
    count = len(finding.rows)
    link = link_to_section(finding.rows[0].paper, finding.section)
    evidence = (
        f"<a {link}>See our evidence</a>. In the ledger this is <code>{finding.id}</code>, "
        f"with {count} {'row' if count == 1 else 'rows'}."
    )
    parts = {
        "Where": escape(finding.where),
        "Printed": escape(finding.printed),
        "Should be": escape(finding.should_be),
        "It changes": escape(finding.changes),
        "To check": f"{escape(finding.check)} {evidence}",
    }
    lines = "".join(f"<dt>{name}</dt><dd>{text}</dd>" for name, text in parts.items())
    badge = (
        f'<span class="verdict {finding.consequence}">{CONSEQUENCES[finding.consequence]}</span>'
    )
    title = f"<p><b>{escape(finding.title)}.</b> {badge}</p>"
    return f'<li id="{finding.id}">{title}<dl>{lines}</dl></li>'


def errata(findings: Sequence[Finding]) -> Html:
    """Show each fault once: where it is, what it should be, what it changes, and the evidence.

    Parameters
    ----------
    findings : sequence of Finding
        As `cuba_hiv.papers.findings` gives them.

    Returns
    -------
    Html
        A numbered list, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display.errata import errata
    >>> from cuba_hiv.papers import findings
    >>> print(errata(findings("arazoza2000")).markup)
    <ol ...<li id="arazoza2000.variance">...290 to 538...
    """
    return Html(f'<ol class="hiv-errata">{"".join(map(_entry, findings))}</ol>')


def headline_table(counts: pd.DataFrame, headings: Mapping[str, str] | None = None) -> Html:
    """Show how the numbers and the theorems of each paper held up, and its faults.

    Parameters
    ----------
    counts : DataFrame
        As `cuba_hiv.ledger.headline.headline` gives them.
    headings : mapping of str to str, optional
        Other words for any of its lines or columns.

    Returns
    -------
    Html
        The table, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display.errata import headline_table
    >>> from cuba_hiv.ledger.headline import headline
    >>> from cuba_hiv.papers import findings, ledger
    >>> counts = headline(ledger("hsieh2010"), findings("hsieh2010"))
    >>> print(headline_table(counts, {"faults": "Fallos"}).markup)
    <div ...Fallos</th><td>8</td>...
    """
    headings = headings or {}
    body = []
    for group in _GROUPS:
        for place, (name, words) in enumerate(group.items()):
            values = "".join(f"<td>{count}</td>" for count in counts.loc[name])
            heading = f'<th scope="row">{escape(headings.get(name, words))}</th>'
            body.append(f'<tr class="{"" if place else "total"}">{heading}{values}</tr>')
    head = ["", *(escape(headings.get(name, name)) for name in counts.columns)]
    return Html(markup(head, body, kind="grouped"))
