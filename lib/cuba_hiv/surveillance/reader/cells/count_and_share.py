"""Counts that are written with their share, as in "171 (32.9%)"."""

import re
from typing import Any

_COUNT = r"(?P<count>\d+|\d{1,3}(?:[,.\s'’]\d{3})+|[<≤] ?\d+|[-–—*])[*†‡]?"
_SHARE = r"(?:[<>]? ?(?:100|\d\d?)(?:[.,·]\d+)?|[-–—*.]+)"
_PLAIN_FORMS = [
    re.compile(rf"{_COUNT}\s*[(\[]\s*{_SHARE}\s*%\s*[)\]][*†‡]?"),
    re.compile(rf"{_SHARE}\s*%\s*\(\s*(?:[nN] ?= ?)?{_COUNT}\s*\)[*†‡]?"),
    re.compile(r"(?P<count>0|[<≤] ?\d+)\s*\([-–—*.]+\)"),
]
_NUMBER = r"\b(?:n|no|num|number|n[uú]mero|count|cases|casos)[.º°]*"
# With no percent sign in a cell, a heading must say which number is the count.
_FORMS_BY_HEADING = {
    re.compile(rf"(?i){_NUMBER}\s*\(\s*%\s*\)"): re.compile(rf"{_COUNT}\s*\({_SHARE}\)[*†‡]?"),
    re.compile(rf"(?i)%\s*\({_NUMBER}\)"): re.compile(rf"{_SHARE}\s*\({_COUNT}\)[*†‡]?"),
}
_SHARE_MARK = re.compile(rf"(?i)\s*\(\s*%\s*\)|%\s*(?=\({_NUMBER}\))|(?<=\bn)[,;/] ?%")


def without_share_mark(heading: str) -> str:
    """A heading such as "CD4 <200, n (%)" with no percent sign."""
    return _SHARE_MARK.sub("", heading)


def _count_in(text: str, forms: list[re.Pattern[str]]) -> str | None:
    for form in forms:
        if match := form.fullmatch(text):
            count = match["count"]
            return re.sub(r"\D", "", count) if count[0].isdecimal() else count
    return None


def _may_have_share(cell: Any) -> bool:
    return isinstance(cell, str) and ("(" in cell or "%" in cell)


def without_shares(rows: dict[int, list[Any]]) -> dict[int, list[Any]]:
    """The rows with each such count alone, and no percent sign in its heading or its label."""
    texts = {
        (number, i): cell
        for number, row in rows.items()
        for i, cell in enumerate(row)
        if _may_have_share(cell)
    }
    distinct = set(texts.values())
    headed = [form for mark, form in _FORMS_BY_HEADING.items() if any(map(mark.search, distinct))]
    forms = _PLAIN_FORMS + (headed if len(headed) == 1 else [])
    counts = {text: count for text in distinct if (count := _count_in(text, forms))}
    if not counts:
        return rows

    counted_rows = {number for (number, _), text in texts.items() if text in counts}
    counted_columns = {i for (_, i), text in texts.items() if text in counts}
    changed = {number: list(row) for number, row in rows.items()}
    for (number, i), text in texts.items():
        is_beside_counts = number in counted_rows or i in counted_columns
        is_marked = any(mark.search(text) for mark in _FORMS_BY_HEADING)
        if text in counts:
            changed[number][i] = counts[text]
        elif (is_beside_counts or is_marked) and _SHARE_MARK.search(text):
            changed[number][i] = without_share_mark(text)
    return changed
