"""Joins a paper's printed values, which are data, to the results of its code."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from .verdicts import VERDICTS, Result, verdict


@dataclass(frozen=True)
class Row:
    """One printed result. `section` is the anchor of its place in the paper's chapter."""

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
                f"{paper}.{entry['id']}",
                paper,
                *(entry["location"], entry["quantity"], entry["printed"]),
                _shown(result.computed),
                _shown(result.corrected),
                verdict(entry["printed"], entry["kind"], result),
                result.note,
                entry["section"],
            )
        )
    return rows


def frame(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame([asdict(row) for row in rows], dtype=object)


def score(rows: Sequence[Row]) -> pd.DataFrame:
    """The number of rows with each verdict, by paper and in all."""
    table = frame(rows)
    counts = pd.crosstab(table.paper, table.verdict).reindex(table.paper.unique(), columns=VERDICTS, fill_value=0)
    counts.index = counts.index.str[-4:]
    counts.loc["all"] = counts.sum()
    return counts.assign(total=counts.sum(axis=1)).rename_axis(columns=None)
