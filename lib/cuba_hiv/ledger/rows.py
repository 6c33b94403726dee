"""Joins a paper's printed values, which are data, to the results of its code."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from math import inf
from pathlib import Path

import pandas as pd

from .verdicts import AS_PRINTED, MISSES, VERDICTS, Result, needs_correction, verdict

CATEGORIES = ("result", "theorem", "identity", "input", "remark", "fact")
EVIDENCE = ("computed", "proved", "sampled", "none")


@dataclass(frozen=True)
class Row:
    """One printed result, beside its recomputed value.

    Attributes
    ----------
    id : str
        The paper's key, a full stop, and the id in the paper's file of printed values.
    paper : str
        The paper's key.
    location : str
        Where the paper prints it.
    quantity : str
        What it is. For a cell of a table, "row; column".
    printed : str
        A number with the paper's digits, or a statement in our words.
    computed : float, str or None
        Our value to 8 significant digits, or "holds" or "fails", with the paper read as printed.
        It is None if an input was never published.
    corrected : float, str or None
        The same under the amendment `reading`, if there is one.
    verdict : str
        "reproduced", "close", "explained", "differs" or "no data".
    note : str
        How it was checked, and what was amended.
    section : str
        The anchor of its place in the paper's chapter.
    reading : str
        The amendment's name, or "as printed".
    needs_correction : bool
        Whether the printed value follows from a fault, so that `corrected` is the right one.
    category : str
        "result", a number from a model; "theorem"; "identity", a formula; "input", a datum or
        simple arithmetic; "remark", a statement in words or a repeat; or "fact", about Cuba.
    evidence : str
        "computed", once; "proved", for all rates; "sampled", at random rates; or "none".
    finding : str or None
        The id of the fault that the row shows, which all the rows that show it share.

    Examples
    --------
    >>> from cuba_hiv.papers import ledger
    >>> row = ledger("hsieh2010")[0]
    >>> row.quantity, row.printed, round(row.computed, 2), row.verdict
    ('found by tracing (% of 4091)', '30', 29.85, 'reproduced')
    """

    id: str
    paper: str
    location: str
    quantity: str
    printed: str
    computed: float | str | None
    corrected: float | str | None
    verdict: str
    note: str
    section: str
    reading: str = AS_PRINTED
    needs_correction: bool = False
    category: str = ""
    evidence: str = ""
    finding: str | None = None


def is_at_issue(row: Row) -> bool:
    """Whether a row shows a fault: it is explained, differs, or needs correction."""
    return row.verdict in MISSES or row.needs_correction


def _shown(value: float | bool | None) -> float | str | None:
    if isinstance(value, bool):
        return "holds" if value else "fails"
    return None if value is None else float(f"{value:.8g}")


def _widths(entries: Sequence[Mapping[str, str]]) -> dict[str, float]:
    """The width of each printed interval, under the id of each of its ends."""
    printed = {entry["id"]: entry["printed"] for entry in entries}
    return {
        entry["id"]: abs(float(entry["printed"]) - float(printed[entry["other_end"]]))
        for entry in entries
        if entry.get("other_end")
    }


def _row(paper: str, entry: Mapping[str, str], result: Result, width: float) -> Row:
    """One line of a paper's file of printed values, with its result."""
    category = entry.get("category", "")
    if "category" in entry and category not in CATEGORIES:
        choices = ", ".join(CATEGORIES)
        raise ValueError(f"{entry['id']}: expected a category among {choices}, got {category!r}")
    finding = entry.get("finding")
    return Row(
        id=f"{paper}.{entry['id']}",
        paper=paper,
        location=entry["location"],
        quantity=entry["quantity"],
        printed=entry["printed"],
        computed=_shown(result.computed),
        corrected=_shown(result.corrected),
        verdict=verdict(entry["printed"], entry["kind"], result, width),
        note=result.note,
        section=entry["section"],
        reading=result.reading,
        needs_correction=needs_correction(entry["printed"], entry["kind"], result, width),
        category=category,
        evidence=result.evidence,
        finding=f"{paper}.{finding}" if finding else None,
    )


def assemble(paper: str, printed: Path, claims: Iterable[tuple[str, Result]]) -> list[Row]:
    """Pair each value that a paper prints with its result, and give it a verdict.

    Parameters
    ----------
    paper : str
        The paper's key, such as "smith2015".
    printed : Path
        A CSV file with the columns `id`, `location`, `quantity`, `printed`, `kind` and `section`.
        It may also have `category`, `finding` and `other_end`.
    claims : iterable of (str, Result)
        Each id of the file with its result, in any order.

    Returns
    -------
    list of Row
        In the order of the file.

    Raises
    ------
    ValueError
        Unless every id is in the file just once, and among the claims just once, or if a category
        is unknown.

    Examples
    --------
    >>> from pathlib import Path
    >>> from cuba_hiv.ledger.checks import measured
    >>> from cuba_hiv.ledger.rows import assemble
    >>> file = Path("smith2015.csv")
    >>> _ = file.write_text('''id,location,quantity,printed,kind,section
    ... wait,Table 1,mean wait (years),3.3,number,the-model''')
    >>> [row] = assemble("smith2015", file, [("wait", measured(1 / 0.3, "One over k."))])
    >>> row.id, row.computed, row.verdict
    ('smith2015.wait', 3.3333333, 'reproduced')
    """
    with printed.open(encoding="utf-8", newline="") as file:
        entries = list(csv.DictReader(file))
    ids = [entry["id"] for entry in entries]
    claims = list(claims)
    results = dict(claims)

    unpaired = sorted(set(ids) ^ set(results))
    if unpaired or not len(ids) == len(results) == len(claims):
        fault = unpaired or "a repeated id"
        raise ValueError(f"{printed.name} and the claims of {paper} do not pair up: {fault}")
    widths = _widths(entries)
    return [
        _row(paper, entry, results[entry["id"]], widths.get(entry["id"], inf)) for entry in entries
    ]


def frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Rows of the ledger as a table.

    Parameters
    ----------
    rows : sequence of Row
        From one paper or several.

    Returns
    -------
    DataFrame
        A line for each row, and a column for each attribute of `Row`. Every column has the dtype
        `object`, since numbers and words share some of them.

    Examples
    --------
    >>> from cuba_hiv.ledger.rows import frame
    >>> from cuba_hiv.papers import ledger
    >>> table = frame(ledger("hsieh2010")).set_index("id")
    >>> table.loc["hsieh2010.model.f3", ["computed", "corrected", "verdict"]].to_dict()
    {'computed': 'fails', 'corrected': 'holds', 'verdict': 'explained'}
    """
    return pd.DataFrame([asdict(row) for row in rows], dtype=object)


def paper_label(key: str, keys: Iterable[str]) -> str:
    """The year that ends a paper's key, if there is one and no other of `keys` shares it."""
    year = key[-4:]
    is_shared = any(other != key and other.endswith(year) for other in keys)
    return year if year.isdigit() and not is_shared else key


def score(rows: Sequence[Row]) -> pd.DataFrame:
    """Count the rows that have each verdict, for each paper and for all.

    Parameters
    ----------
    rows : sequence of Row
        From one paper or several.

    Returns
    -------
    DataFrame
        A line for each paper, and a last one called "all". A paper is labelled by the year that
        ends its key, or by the whole key if it has no such year or shares it with another.
        There is a column for each verdict, then "total", and then "reproduced, but wrong" for
        the rows that need correction. Those are counted under their verdicts too.

    Examples
    --------
    >>> from cuba_hiv.ledger.rows import score
    >>> from cuba_hiv.papers import ledger
    >>> score(ledger("hsieh2010"))["differs"].to_dict()
    {'2010': 3, 'all': 3}
    """
    table = frame(rows)
    keys = table.paper.unique()
    counts = pd.crosstab(table.paper, table.verdict).reindex(keys, columns=VERDICTS, fill_value=0)
    counts["total"] = counts.sum(axis=1)
    counts["reproduced, but wrong"] = table.needs_correction.astype(int).groupby(table.paper).sum()
    counts = counts.rename(index=lambda key: paper_label(key, keys))
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(columns=None)
