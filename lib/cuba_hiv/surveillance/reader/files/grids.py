"""The cells of a text file or of a sheet, before anything is known of their meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

UNSAVED = "a formula with no saved value"
UNSAVED_REMEDY = "open the workbook in a spreadsheet program, recalculate it and save it"

Row = list[Any]


class Merged(str):
    """The text of a merged cell, which stands in each cell of its `area`, such as "A2:A6"."""

    area: str
    wide: bool  # whether it spans several columns


@dataclass(frozen=True)
class Grid:
    """`rows` holds each row that is not empty, by its number in the file. A cell is text, a number or a date."""

    source: str  # for messages
    name: str  # of the file or sheet, which may say what series it holds
    rows: dict[int, Row]
    separator: str = ""  # none in a workbook
    hidden: bool = False
    notes: list[str] = field(default_factory=list)


def is_empty(row: Row) -> bool:
    return all(cell == "" for cell in row)


def runs(numbers: Iterable[int]) -> str:
    """Row numbers or years in short, as in "1-3, 7"."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    return listed(texts, limit=40, quote=False)


def listed(items: Iterable[Any], limit: int = 12, quote: bool = True) -> str:
    """The first few distinct items, for a message, and how many more there are."""
    texts = list(dict.fromkeys(map(str, items)))
    shown = ", ".join(repr(text[:80]) if quote else text for text in texts[:limit])
    if len(texts) > limit:
        return f"{shown} and {len(texts) - limit:,} more"
    return shown or "none"
