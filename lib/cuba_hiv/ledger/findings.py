"""The distinct faults of a paper. Each is described once, however many rows show it."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Formatter
from typing import Any

from .rows import Row, is_at_issue

CONSEQUENCES = {
    "conclusion": "bears on a conclusion",
    "result": "changes a number or a theorem",
    "statement": "a statement needs amending",
    "misprint": "misprint",
}
"""What a fault can do to a reader who takes the paper as printed, the gravest first."""


@dataclass(frozen=True)
class Finding:
    """One fault in a paper.

    Attributes
    ----------
    id : str
        The paper's key, a full stop and a name. It is the `finding` of each of its rows.
    consequence : str
        "conclusion", "result", "statement" or "misprint".
    title : str
        The fault in a line.
    where, printed, should_be, changes, check : str
        Where the paper has it, what it says, what it should say, what follows, and a quick way
        to confirm it.
    section : str
        The anchor of our evidence in the paper's chapter.
    rows : tuple of Row
        The rows of the ledger that show it.

    Examples
    --------
    >>> from cuba_hiv.papers import findings
    >>> gravest = findings("arazoza2000")[0]
    >>> gravest.id, [row.printed for row in gravest.rows[1:]]
    ('arazoza2000.variance', ['342', '486'])
    """

    id: str
    consequence: str
    title: str
    where: str
    printed: str
    should_be: str
    changes: str
    check: str
    section: str
    rows: tuple[Row, ...]


class _TrueMinus(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return format(value, format_spec).replace("-", "−")


def read_findings(file: Path, rows: Sequence[Row]) -> list[Finding]:
    """The findings in a paper's file, the gravest first, with the values of its `rows` put in.

    Raises ValueError unless the rows at issue, and no others, name just these findings.
    """
    described = tomllib.loads(file.read_text("utf-8"))
    mislabelled = [row.id for row in rows if is_at_issue(row) != bool(row.finding)]
    if mislabelled:
        raise ValueError(f"a row names a finding just when it is at issue, but see {mislabelled}")
    named = {row.finding.partition(".")[2] for row in rows if row.finding}
    if unpaired := sorted(named ^ set(described)):
        raise ValueError(f"{file.name} and the findings of the rows do not pair up: {unpaired}")

    by_name = {row.id.partition(".")[2]: row for row in rows}
    findings = []
    for name, texts in described.items():
        if texts["consequence"] not in CONSEQUENCES:
            raise ValueError(f"{name}: expected a consequence among {', '.join(CONSEQUENCES)}")
        finding_id = f"{rows[0].paper}.{name}"
        filled = {key: _TrueMinus().format(text, rows=by_name) for key, text in texts.items()}
        shown_by = tuple(row for row in rows if row.finding == finding_id)
        findings.append(Finding(id=finding_id, rows=shown_by, **filled))
    return sorted(findings, key=lambda finding: list(CONSEQUENCES).index(finding.consequence))
