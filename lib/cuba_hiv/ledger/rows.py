"""Joins a paper's printed values, which are data, to the results of its code."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from .verdicts import AS_PRINTED, VERDICTS, Result, needs_correction, verdict


@dataclass(frozen=True)
class Row:
    """One printed result. `section` is the anchor of its place in the paper's chapter.

    `computed` always reads the paper as printed, and `reading` names the amendment behind `corrected`.
    A row `needs_correction` if its printed value follows from a fault: `corrected` is then the right one.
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


def _shown(value: float | bool | None) -> float | str | None:
    if isinstance(value, bool):
        return "holds" if value else "fails"
    return None if value is None else float(f"{value:.8g}")


def assemble(paper: str, printed: Path, claims: Iterable[tuple[str, Result]]) -> list[Row]:
    """The rows in the order of the file. Each printed value must have exactly one result."""
    with printed.open(encoding="utf-8", newline="") as file:
        entries = list(csv.DictReader(file))
    claims = list(claims)
    results, names = dict(claims), [entry["id"] for entry in entries]
    if set(names) != set(results) or not len(names) == len(results) == len(claims):
        odd = sorted(set(names) ^ set(results)) or "a repeated id"
        raise ValueError(f"{printed.name} and the claims of {paper} do not pair up: {odd}")
    rows = []
    for entry in entries:
        result = results[entry["id"]]
        rows.append(
            Row(
                id=f"{paper}.{entry['id']}",
                paper=paper,
                location=entry["location"],
                quantity=entry["quantity"],
                printed=entry["printed"],
                computed=_shown(result.computed),
                corrected=_shown(result.corrected),
                verdict=verdict(entry["printed"], entry["kind"], result),
                note=result.note,
                section=entry["section"],
                reading=result.reading,
                needs_correction=needs_correction(entry["printed"], entry["kind"], result),
            )
        )
    return rows


def frame(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame([asdict(row) for row in rows], dtype=object)


def score(rows: Sequence[Row]) -> pd.DataFrame:
    """The number of rows with each verdict, by paper and in all, and how many of them need correction."""
    table = frame(rows)
    counts = pd.crosstab(table.paper, table.verdict).reindex(
        table.paper.unique(), columns=VERDICTS, fill_value=0
    )
    counts["total"] = counts.sum(axis=1)
    counts["reproduced, but wrong"] = table.needs_correction.astype(int).groupby(table.paper).sum()
    counts.index = counts.index.str[-4:]
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(columns=None)
