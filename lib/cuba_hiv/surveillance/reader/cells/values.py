"""Years and counts as people write them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

_FOOTNOTE = r"[*†‡§#⁰¹²³⁴-⁹ᵃ-ᶻª]+|\([a-z]\)|\[\w{1,2}\]"
_YEAR = r"(19\d\d|20\d\d)"
_YEAR_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}(?:[.,]0+)?",
        rf"{_YEAR}\s*(?:{_FOOTNOTE}|[a-z]|\(.*\)|\[.*\]|[-–,]? ?(?:prov|prel|est|part|data|dato)[^\d;|\t]*)",
        rf"{_YEAR}[-/](?:0?1[-/]0?1|12[-/]31)(?:[ T]00:00.*)?",
        rf"(?:0?1[-/.]0?1|31[-/.]12|12/31)[-/.]{_YEAR}",
    )
]
_MISSING = re.compile(
    r"|[-–—.…*?x:]+|[<≤]=? ?\d+|1 ?[-–] ?[49]|#?n[/.]? ?[ad]\.?|s[/.]?d\.?|nan|null|none|missing|unknown|"
    r"(data )?(suppressed|not available|unavailable|not reported)|sin datos?|no disponible|suprimido"
)


@lru_cache(maxsize=4096)
def _year_in(text: str) -> int | None:
    text = re.sub(r'^(?:="|\')|"$', "", text)
    for pattern in _YEAR_FORMS:
        if match := pattern.fullmatch(text):
            return int(match[1])
    # A year that a spreadsheet has formatted as a number.
    match = re.fullmatch(r"(1[,.\s]9[789]\d|2[,.\s]0[0-4]\d)(?:0*[eE]\+?0?3)?", text)
    return int(re.sub(r"\D", "", match[1])) if match else None


def year_of(cell: Any) -> int | None:
    """The year that a cell names: 1990, "1990*", "2020 (provisional)", or a year's first or last day."""
    if isinstance(cell, datetime.date):
        cell = f"{cell:%Y-%m-%d}"
    return _year_in(str(cell))


def is_missing(cell: Any, codes: Sequence[str] = ()) -> bool:
    """Whether a cell is empty or suppressed, or is one of the user's `codes` in any spelling."""
    text = str(cell).casefold()
    if _MISSING.fullmatch(text) or text in map(str.casefold, codes):
        return True
    return any(set(readings(code).values()) & set(readings(cell).values()) for code in codes)


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark, "." or ",", with which it is a number."""
    if isinstance(cell, int | float):
        return dict.fromkeys(".,", float(cell))
    text = str(cell)
    if text.isdecimal():
        return dict.fromkeys(".,", float(text))
    return _readings(text)


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, float]:
    text = re.sub(rf'^(?:="|\')|"$|\s*(?:{_FOOTNOTE})$', "", text).replace("−", "-")
    found = {}
    for mark, other in (".,", ",."):
        gap = rf"[{other}\s'’]"
        whole = rf"\d+|[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"
        if re.fullmatch(
            rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d\d?)?", text
        ):
            found[mark] = float(re.sub(gap, "", text).replace(mark, "."))
    return found


def _is_doubtful(reading: dict[str, float]) -> bool:
    return len(set(reading.values())) > 1


def _only_marks(found: Iterable[dict[str, float]]) -> set[str]:
    """The marks of the cells that are a number under one mark alone."""
    return {mark for reading in found if len(reading) == 1 for mark in reading}


def decimal_mark(
    series: Sequence[Sequence[Any]], others: Iterable[Any], separator: str
) -> str | None:
    """The mark that settles cells such as "1,234", or None if the table does not say or contradicts itself.

    Evidence comes from cells that can be read one way only, and from whichever reading of a doubtful
    count is within a factor of 10 of a plain count beside it. `others` are cells outside the `series`.
    """
    columns = [[reading for reading in map(readings, cells) if reading] for cells in series]
    every = [reading for column in columns for reading in column]
    votes = _only_marks(every)
    for column in columns:
        for pair in zip(column, column[1:], strict=False):
            plain, doubtful = sorted(pair, key=_is_doubtful)
            if _is_doubtful(doubtful) and not _is_doubtful(plain):
                size = max(plain.values())
                votes |= {mark for mark, value in doubtful.items() if size / 10 < value < size * 10}
    votes = votes or _only_marks(map(readings, others))
    size = max((max(reading.values()) for reading in every if not _is_doubtful(reading)), default=0)
    if (
        not votes and size > 100
    ):  # beside counts in the hundreds, a doubtful count is not a few people and a fraction
        votes = {
            mark
            for r in filter(_is_doubtful, every)
            for mark, value in r.items()
            if 1000 <= value < 10 * size
        }
    # A file separated by commas has to quote its commas, and does so for thousands.
    if (
        not votes
        and separator == ","
        and not any("." in str(cell) for cells in series for cell in cells if readings(cell))
    ):
        return "."
    return votes.pop() if len(votes) == 1 else None
