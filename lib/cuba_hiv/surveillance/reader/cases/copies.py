"""Sheets of people that repeat one another, as "Late" repeats some rows of "All"."""

from collections import Counter

from pandas.util import hash_pandas_object

from .sheets import Sheet

_MIN_COPIES = 10  # rows
_MOSTLY = 0.9


def refuse_copies(sheets: list[Sheet]) -> None:
    """Refuse two sheets if most rows of the smaller are in the other too."""
    if len(sheets) < 2:
        return
    sheet_with_row: dict[int, int] = {}
    for position, sheet in enumerate(sheets):
        rows = set(hash_pandas_object(sheet.cells, index=False))
        if len(rows) < _MOSTLY * len(sheet.cells):
            continue  # its rows say too little to tell people apart
        shared = Counter(sheet_with_row[row] for row in rows if row in sheet_with_row)
        for other, copies in shared.items():
            smaller = min(len(sheet.cells), len(sheets[other].cells))
            if copies >= max(_MIN_COPIES, _MOSTLY * smaller):
                raise ValueError(
                    f"{sheets[other].source} and {sheet.source} share {copies:,} rows, so people "
                    "would be counted twice; give one file, or choose one sheet with --sheet"
                )
        sheet_with_row.update(dict.fromkeys(rows, position))
