"""Counts that are written with their share, as in "171 (32.9%)"."""

import re
from collections.abc import Collection
from typing import Any

_COUNT = r"(?P<count>\d+|\d{1,3}(?:[,.\s'’]\d{3})+|[<≤] ?\d+|[-–—*])[*†‡]?"
_SHARE = r"(?:[<>]? ?(?:100|\d\d?)(?:[.,·]\d+)?|[-–—*.]+)"
_WITH_PERCENT = re.compile(rf"{_COUNT}\s*[(\[]\s*(?:{_SHARE}\s*%|[-–—*.]+)\s*[)\]][*†‡]?")
# With no percent sign in a cell, a heading must say that the first number is the count.
_SAYS_COUNT_FIRST = re.compile(r"(?i)\b(?:n|no|num|n[uú]m[a-z]+|count|cas[eo]s)[.º°]*\s*\(\s*%")
_WITH_ANY_SHARE = re.compile(rf"{_COUNT}\s*[(\[]\s*{_SHARE}\s*%?\s*[)\]][*†‡]?")
_SAYS_SHARE_FIRST = re.compile(r"(?i)%\s*\(\s*n\s*\)")
_AFTER_SHARE = re.compile(rf"{_SHARE}\s*%?\s*\(\s*{_COUNT}\s*\)")
_SHARE_MARK = re.compile(r"(?i)\s*\(\s*%\s*\)|(?<=\bn)[,;/] ?%|%\s*(?=\(\s*n\s*\))")


def without_share_mark(heading: str) -> str:
    """A heading such as "CD4 <200, n (%)" with no percent sign."""
    return _SHARE_MARK.sub("", heading)


def _count_in(match: re.Match[str]) -> str:
    count = match["count"]
    return re.sub(r"\D", "", count) if count[0].isdecimal() else count


def _form(texts: Collection[str]) -> re.Pattern[str]:
    """How a table writes its counts with their shares, as far as its headings say."""
    if any(map(_SAYS_COUNT_FIRST.search, texts)):
        return _WITH_ANY_SHARE
    return _AFTER_SHARE if any(map(_SAYS_SHARE_FIRST.search, texts)) else _WITH_PERCENT


def without_shares(rows: dict[int, list[Any]]) -> dict[int, list[Any]]:
    """The rows with each such count alone, and no percent sign in its heading or its label."""
    texts = {
        (number, i): cell
        for number, row in rows.items()
        for i, cell in enumerate(row)
        if isinstance(cell, str) and ("(" in cell or "%" in cell)
    }
    form = _form(texts.values())
    counts = {at: _count_in(match) for at, text in texts.items() if (match := form.fullmatch(text))}
    if not counts:
        return rows

    counted_rows, counted_columns = map(set, zip(*counts, strict=True))
    changed = {number: list(row) for number, row in rows.items()}
    for (number, i), text in texts.items():
        is_about_counts = (
            number in counted_rows or i in counted_columns or _SAYS_COUNT_FIRST.search(text)
        )
        if (number, i) in counts:
            changed[number][i] = counts[number, i]
        elif is_about_counts and _SHARE_MARK.search(text):
            changed[number][i] = without_share_mark(text)
    return changed
