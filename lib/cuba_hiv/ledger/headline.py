"""How the papers held up: their models' numbers, their theorems and their distinct faults."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from .findings import CONSEQUENCES, Finding
from .rows import Row, is_at_issue, paper_label


def _counts(rows: Sequence[Row], findings: Sequence[Finding]) -> dict[str, int]:
    results = [row for row in rows if row.category == "result"]
    numbers = [row for row in results if row.verdict != "no data"]
    by_fault = Counter(row.finding for row in numbers if is_at_issue(row))
    sizes = sorted(by_fault.values(), reverse=True)
    theorems = [row for row in rows if row.category == "theorem"]
    by_evidence = Counter(row.evidence for row in theorems if not is_at_issue(row))
    consequences = {finding.id: finding.consequence for finding in findings}
    amended = [consequences[row.finding] for row in theorems if row.finding]
    by_consequence = Counter(consequences.values())
    return {
        "numbers": len(numbers),
        "numbers that hold": len(numbers) - by_fault.total(),
        "numbers at issue": by_fault.total(),
        "from the largest fault": sum(sizes[:1]),
        "from other faults": sum(sizes[1:]),
        "those other faults": len(sizes[1:]),
        "numbers with no data": len(results) - len(numbers),
        "theorems": len(theorems),
        "theorems proved": by_evidence["proved"],
        "theorems sampled": by_evidence["sampled"],
        "theorems misprinted": amended.count("misprint"),
        "theorems overstated": len(amended) - amended.count("misprint"),
        "faults": len(findings),
        **{name: by_consequence[name] for name in CONSEQUENCES},
    }


def headline(rows: Sequence[Row], findings: Sequence[Finding]) -> pd.DataFrame:
    """Count what matters in the ledger, for each paper and for all.

    Parameters
    ----------
    rows : sequence of Row
        From one paper or several. Only those of the categories "result" and "theorem" count.
    findings : sequence of Finding
        Those of the same papers.

    Returns
    -------
    DataFrame
        A column for each paper, and a last one called "all". The lines are:

        - "numbers", the results that can be checked. They are split into "numbers that hold" and
          "numbers at issue", which are explained, differ or need correction;
        - those at issue again, as "from the largest fault" and "from other faults", with the number
          of "those other faults";
        - "numbers with no data", the other results;
        - "theorems", split into "theorems proved", "theorems sampled", "theorems misprinted" and
          "theorems overstated";
        - "faults", split by their consequence.

    Examples
    --------
    >>> from cuba_hiv.ledger.headline import headline
    >>> from cuba_hiv.papers import findings, ledger
    >>> counts = headline(ledger("hsieh2010"), findings("hsieh2010"))["all"]
    >>> counts[["numbers", "numbers at issue", "theorems proved"]].to_dict()
    {'numbers': 31, 'numbers at issue': 2, 'theorems proved': 2}
    """
    papers = dict.fromkeys(row.paper for row in rows)
    columns = {}
    for paper in papers:
        its_rows = [row for row in rows if row.paper == paper]
        its_findings = [finding for finding in findings if finding.rows[0].paper == paper]
        columns[paper_label(paper, papers)] = _counts(its_rows, its_findings)
    return pd.DataFrame(columns | {"all": _counts(rows, findings)})
