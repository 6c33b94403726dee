"""Years and counts as people write them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from . import CACHED_LABELS

# A cell's value under each decimal mark, "." or ",", with which it is a number.
NumberByMark = dict[str, float]

_THOUSANDS_MARKS = {".": ",", ",": "."}  # by decimal mark
_SIMILAR_FACTOR = 10  # counts within this factor of each other are of a similar size

_TEXT_QUOTES = r"""^(?:="|')|"$"""  # these keep a cell as text in a spreadsheet: ="1990" or '1990
_FOOTNOTE_MARK = r"[*†‡§#⁰¹²³⁴-⁹ᵃ-ᶻª]+|\([a-z]\)|\[\w{1,2}\]"
_PROVISIONAL = r"[-–,]? ?(?:prov|prel|est|part|data|dato)[^\d;|\t]*"
_YEAR = r"(19\d\d|20\d\d)"
_YEAR_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}(?:[.,]0+)?",  # 1990.0
        rf"{_YEAR}\s*(?:{_FOOTNOTE_MARK}|[a-z]|\(.*\)|\[.*\]|{_PROVISIONAL})",  # 1990*
        rf"{_YEAR}[-/](?:0?1[-/]0?1|12[-/]31)(?:[ T]00:00.*)?",  # 1990-12-31
        rf"(?:0?1[-/.]0?1|31[-/.]12|12/31)[-/.]{_YEAR}",  # 31/12/1990
    )
]
_YEAR_AS_NUMBER = re.compile(r"(1[,.\s]9[789]\d|2[,.\s]0[0-4]\d)(?:0*[eE]\+?0?3)?")  # 1,990
_SUPPRESSED = re.compile(r"[<≤]=? ?\d+|1 ?[-–] ?[49]|[*x]+|(data )?suppressed|suprimido")
_MISSING = re.compile(
    r"|[-–—.…*?x:]+"  # nothing, or only signs
    rf"|{_SUPPRESSED.pattern}"
    r"|#?n[/.]? ?[ad]\.?|s[/.]?d\.?|nan|null|none|missing|unknown"
    r"|(data )?(not available|unavailable|not reported)"
    r"|sin datos?|no disponible"
)


def unquoted(text: str) -> str:
    return re.sub(_TEXT_QUOTES, "", text)


@lru_cache(maxsize=CACHED_LABELS)
def _year_in_text(text: str) -> int | None:
    text = unquoted(text)
    for pattern in _YEAR_FORMS:
        if match := pattern.fullmatch(text):
            return int(match[1])
    if match := _YEAR_AS_NUMBER.fullmatch(text):
        return int(re.sub(r"\D", "", match[1]))
    return None


def parse_year(cell: Any) -> int | None:
    """The year in a cell such as 1990, "2020 (provisional)", or a year's first or last day."""
    if isinstance(cell, datetime.date):
        cell = f"{cell:%Y-%m-%d}"
    return _year_in_text(str(cell))


@lru_cache(maxsize=CACHED_LABELS)
def _number_in_text(text: str) -> NumberByMark:
    text = re.sub(rf"{_TEXT_QUOTES}|\s*(?:{_FOOTNOTE_MARK})$", "", text).replace("−", "-")
    number = {}
    for mark, thousands_mark in _THOUSANDS_MARKS.items():
        gap = rf"[{thousands_mark}\s'’]"
        in_thousands = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+"  # 1,234,567
        in_lakhs = rf"[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}"  # 12,34,567
        digits = rf"(?:\d+|{in_thousands}|{in_lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
        with_exponent = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)[eE][-+]?\d\d?"
        if re.fullmatch(rf"[-+]?(?:{digits}|{with_exponent})", text):
            number[mark] = float(re.sub(gap, "", text).replace(mark, "."))
    return number


def parse_number(cell: Any) -> NumberByMark:
    """The cell's value under each decimal mark. Empty if it is not a number under either."""
    if isinstance(cell, int | float) or str(cell).isdecimal():
        return dict.fromkeys(_THOUSANDS_MARKS, float(cell))
    return _number_in_text(str(cell))


def is_missing(cell: Any, codes: Sequence[str] = ()) -> bool:
    """Whether a cell is empty or suppressed, or is one of the user's `codes` in any spelling."""
    text = str(cell).casefold()
    if _MISSING.fullmatch(text) or text in map(str.casefold, codes):
        return True
    coded = (value for code in codes for value in parse_number(code).values())
    return any(value in parse_number(cell).values() for value in coded)


def is_suppressed(cell: Any) -> bool:
    """Whether a cell hides a count that was reported, as "<5" and "1-4" do."""
    return bool(_SUPPRESSED.fullmatch(str(cell).casefold()))


def is_ambiguous(number: NumberByMark) -> bool:
    """Whether a number's value depends on the decimal mark, as that of "1,234" does."""
    return len(set(number.values())) > 1


def _marks_from_spelling(numbers: Iterable[NumberByMark]) -> set[str]:
    """The marks of the cells that are a number under one mark alone."""
    return {mark for number in numbers if len(number) == 1 for mark in number}


def _marks_from_neighbours(column: list[NumberByMark]) -> set[str]:
    """The marks that make an ambiguous count similar in size to a clear one beside it."""
    marks = set()
    for pair in pairwise(column):
        clear, ambiguous = sorted(pair, key=is_ambiguous)
        if is_ambiguous(ambiguous) and not is_ambiguous(clear):
            size = max(clear.values())
            least, most = size / _SIMILAR_FACTOR, size * _SIMILAR_FACTOR
            marks |= {mark for mark, value in ambiguous.items() if least < value < most}
    return marks


def _marks_from_largest(numbers: list[NumberByMark]) -> set[str]:
    """Beside counts in the hundreds, "1,234" is over a thousand, not one person and a fraction."""
    clear = [max(number.values()) for number in numbers if not is_ambiguous(number)]
    most = _SIMILAR_FACTOR * max(clear, default=0)
    ambiguous = filter(is_ambiguous, numbers)
    return {mark for number in ambiguous for mark, value in number.items() if 1000 <= value < most}


def infer_decimal_mark(
    series: Sequence[Sequence[Any]], other_cells: Iterable[Any], separator: str
) -> str | None:
    """The decimal mark of the cells of `series`. None if nothing shows it, or the signs differ."""
    columns = [list(filter(None, map(parse_number, cells))) for cells in series]
    numbers = [number for column in columns for number in column]
    marks = _marks_from_spelling(numbers)
    for column in columns:
        marks |= _marks_from_neighbours(column)
    marks = marks or _marks_from_spelling(map(parse_number, other_cells))
    marks = marks or _marks_from_largest(numbers)

    # A file separated by commas has to quote its commas, and does so for thousands.
    if not marks and separator == ",":
        texts = (str(cell) for cells in series for cell in cells if parse_number(cell))
        if not any("." in text for text in texts):
            return "."
    return marks.pop() if len(marks) == 1 else None
