"""A year or a part of one, and the names of the parts: "Q1", "enero", "Jan-Jun"."""

import datetime
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from .accents import without_case_or_accents
from .vocabulary import word_set, words

# Lengths of time, in months.
YEAR = 12
HALF = 6
QUARTER = 3
MONTH = 1


class Span(NamedTuple):
    """A part of a year, in months from the year's start."""

    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


WHOLE = Span(0, YEAR)
PARTIAL = Span(0, 0)  # some of the year, as in "2025 YTD"


@dataclass(frozen=True, order=True)
class Period:
    """The time that a row's counts are for."""

    year: int
    span: Span
    label: str = field(compare=False)  # the cell in the column of years
    part: str = field(default="", compare=False)  # what another cell adds to it, such as "Q1"
    is_fiscal: bool = field(default=False, compare=False)
    date: datetime.date | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.label

    @property
    def name(self) -> str:
        """What a message calls it."""
        return str(self.year) if self.span == WHOLE else f"{self.label} {self.part}".strip()


_MONTH_NAMES = (
    "january jan enero ene",
    "february feb febrero",
    "march mar marzo",
    "april apr abril abr",
    "may mayo",
    "june jun junio",
    "july jul julio",
    "august aug agosto ago",
    "september sept sep septiembre setiembre set",
    "october oct octubre",
    "november nov noviembre",
    "december dec diciembre dic",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_UNIT_WORDS = {
    MONTH: word_set("month months mes meses yyyymm yearmonth"),
    QUARTER: word_set("quarter quarters q qtr trimestre trim yearquarter"),
    HALF: word_set("half semester semestre"),
}
_UNITS = {word: unit for unit, unit_words in _UNIT_WORDS.items() for word in unit_words}
_LETTERS = {"m": MONTH, "q": QUARTER, "t": QUARTER, "h": HALF, "s": HALF}
_ORDINAL_NAMES = (
    "first primer primero i",
    "second segundo ii",
    "third tercer tercero iii",
    "fourth cuarto iv",
)
_ORDINALS = {name: n for n, names in enumerate(_ORDINAL_NAMES, start=1) for name in names.split()}
_FILLER = word_set("st nd rd th er do ro to o a of de del and y through only solo")
_HEADING_FILLER = word_set(
    "of de del the year ano diagnosis diagnostico report reporting notification notificacion "
    "calendar fiscal financial name number no num "
    "nombre numero start starting beginning end ending ended date dx"
)
_MAX_LENGTH_OF_NAME = 40
# "M 5-9" is of boys, and "3 months" is not March.
_AGE_OR_DURATION = re.compile(r"(?i)[<>≤≥%+]|\b[mh][ _]?\d+ ?[-–_] ?\d|\d[ -]?(?:month|mes|m\b)")


def unit_of_heading(heading: Any) -> int | None:
    """The length of the periods under a heading such as "Month of diagnosis"."""
    found = set(words(heading)) - _HEADING_FILLER
    return _UNITS.get(found.pop()) if len(found) == 1 else None


def nth_span(number: int, unit: int) -> Span | None:
    """The month, quarter or half with this number, if a year has one."""
    if 0 < number * unit <= YEAR:
        return Span((number - 1) * unit, number * unit)
    return None


def _from_first_to_last(numbers: list[int], unit: int) -> Span | None:
    first = nth_span(numbers[0], unit)
    last = nth_span(numbers[-1], unit)
    if not (first and last):
        return None
    if first.start == last.end:  # April to March
        return WHOLE
    return Span(first.start, last.end) if first <= last else PARTIAL


def _numbered_span(tokens: list[str], unit: int | None) -> Span | None:
    """The span of words such as "q 1", "first quarter" or "q 1 q 2"."""
    numbers = []
    units = set()
    for token in tokens:
        if token.isdecimal() or token in _ORDINALS:
            numbers.append(_ORDINALS.get(token) or int(token))
        else:
            units.add(_UNITS.get(token) or _LETTERS.get(token))
    if units:
        unit = units.pop()
    if units or not unit or len(numbers) not in (1, 2):
        return None
    return _from_first_to_last(numbers, unit)


@lru_cache(maxsize=4096)
def parse_span(text: str, unit: int | None = None) -> Span | None:
    """The part of a year that a label names. A bare number needs the `unit` of its heading."""
    if len(text) > _MAX_LENGTH_OF_NAME or _AGE_OR_DURATION.search(text):
        return None
    plain = without_case_or_accents(text).removesuffix(".0")
    tokens = [token for token in re.findall(r"[a-z]+|\d+", plain) if token not in _FILLER]
    months = [MONTHS[token] for token in tokens if token in MONTHS]
    others = [token for token in tokens if token not in MONTHS]
    if not months:
        return _numbered_span(tokens, unit)
    # The months may follow their own number, as in "01 Jan" or "Q1 (Jan-Mar)".
    if numbered := _numbered_span(others, None):
        return numbered
    if others and _numbered_span(others, MONTH) != nth_span(months[0], MONTH):
        return None
    return _from_first_to_last(months, MONTH)
