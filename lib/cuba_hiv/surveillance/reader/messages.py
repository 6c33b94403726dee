"""Lists and ranges, as the reader's notes and errors write them."""

from collections.abc import Iterable
from typing import Any

_MAX_QUOTED_LENGTH = 80


def format_list(items: Iterable[Any], *, limit: int = 12, quote: bool = True) -> str:
    """The first few distinct items, and how many more there are."""
    texts = list(dict.fromkeys(map(str, items)))
    shown = ", ".join(repr(text[:_MAX_QUOTED_LENGTH]) if quote else text for text in texts[:limit])
    if len(texts) > limit:
        return f"{shown} and {len(texts) - limit:,} more"
    return shown or "none"


def format_ranges(numbers: Iterable[int]) -> str:
    """Row numbers or years in short, as in "1-3, 7"."""
    ranges: list[list[int]] = []
    for number in sorted(set(numbers)):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in ranges]
    return format_list(texts, limit=40, quote=False)
