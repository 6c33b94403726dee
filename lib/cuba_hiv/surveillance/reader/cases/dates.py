"""Dates as people write them, be they known to the day, the month, the quarter or the year."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from cuba_hiv.surveillance.reader.cells.accents import without_case_or_accents
from cuba_hiv.surveillance.reader.cells.values import parse_year

FIRST_YEAR = 1975  # an earlier date, such as 1900-01-01, is a code for none
_LAST_YEAR = 2074
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_UNKNOWN_PARTS = (0, 99)

_MONTH_NAMES = (
    "january enero, february febrero, march marzo, april abril, may mayo, june junio, july julio, "
    "august agosto, september sept septiembre setiembre, october octubre, november noviembre, "
    "december diciembre"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split(","), start=1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_QUARTER = re.compile(r"q|t|qtr|quarter|trim|trimestre")
_FILLER = re.compile(r"de|del|of|st|nd|rd|th|er|do|ro|to|o|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_TIME = re.compile(r"(?<=\d)[T :,_]+(?:\d\d?:\d\d|\d\d? ?[AaPp]\.?[Mm]).*")
_COMPACT = re.compile(r"(19[7-9]\d|20\d\d)([01]\d|99)(\d\d)?|(\d\d?)(\d\d)(19\d\d|20\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)\D+(\d\d?)\D+\d+")


class Date(NamedTuple):
    """A date, as the months in which it may lie. Its day is 0 if that is not known."""

    year: int
    first_month: int = 1
    last_month: int = 12
    day: int = 0


def without_time(text: str) -> str:
    return _TIME.sub("", text) if ":" in text or text.endswith(("M", "m")) else text


def _date(year: str, month: int = 0, day: int = 0, *, months: int = 1) -> Date | None:
    """The date with these parts, if there is one. It spans some `months`."""
    number = int(year)
    if len(year) == 2:
        number = FIRST_YEAR + (number - FIRST_YEAR) % 100
    day = 0 if day in _UNKNOWN_PARTS else day
    if not FIRST_YEAR <= number <= _LAST_YEAR or day > 31:
        return None
    if month in _UNKNOWN_PARTS:
        return Date(number)
    return Date(number, month, month + months - 1, day) if 1 <= month <= 12 else None


def _from_one_number(digits: str) -> list[str]:
    """The parts of 20200305, of 05032020, or of the number of days that Excel keeps for a date."""
    if len(digits) == 5:
        return str(_EXCEL_EPOCH + datetime.timedelta(int(digits))).split("-")
    match = _COMPACT.fullmatch(digits)
    return list(filter(None, match.groups())) if match else [digits]


def _from_numbers(numbers: list[str], *, day_first: bool) -> Date | None:
    if len(numbers) == 1:
        numbers = _from_one_number(numbers[0])
    if len(numbers[0]) == 4:
        return _date(numbers[0], *map(int, numbers[1:]))
    if len(numbers) == 2 and len(numbers[1]) == 4:
        return _date(numbers[1], int(numbers[0]))
    if len(numbers) < 3:
        return None
    first, second, year = int(numbers[0]), int(numbers[1]), numbers[2]
    month, day = (second, first) if day_first else (first, second)
    return _date(year, month, day) or _date(year, day, month)


def _from_word(word: str, numbers: list[str]) -> Date | None:
    """A date with a word for its month or its quarter."""
    year, *others = numbers if len(numbers[0]) == 4 else reversed(numbers)
    if word in _MONTHS and len(others) < 2:
        return _date(year, _MONTHS[word], *map(int, others))
    if _QUARTER.fullmatch(word) and len(others) == 1:
        return _date(year, 3 * int(others[0]) - 2, months=3)
    return None


def parse_date(text: str, *, day_first: bool = True) -> Date | None:
    """The date in a cell, or None. `day_first` settles only one such as 01/02/2020."""
    text = re.sub(r"^(\d{4,8})[.,]0+$", r"\1", without_time(text))
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]+", without_case_or_accents(text))
    words = [word for word in words if not _FILLER.fullmatch(word)]
    date = None
    if 1 <= len(numbers) <= 3 and max(map(len, numbers)) <= 8:
        if not words:
            date = _from_numbers(numbers, day_first=day_first)
        elif len(words) == 1:
            date = _from_word(words[0], numbers)
    if not date and (year := parse_year(text)):
        return _date(str(year))
    return date


def infer_order(texts: Iterable[str]) -> tuple[bool, str]:
    """Whether the day comes before the month, and a note if the dates leave that in doubt."""
    matches = filter(None, map(_YEAR_LAST.fullmatch, texts))
    pairs = [(int(match[1]), int(match[2])) for match in matches]
    day_first = sum(12 < first <= 31 for first, _ in pairs)
    month_first = sum(12 < second <= 31 for _, second in pairs)
    if bool(day_first) != bool(month_first) or all(first == second for first, second in pairs):
        return not month_first, ""
    if day_first:
        doubt = "some dates have the day first and others the month"
        is_day_first = day_first >= month_first
    else:
        doubt = "no date shows whether the day or the month comes first"
        # Where only the month is known, the day is always the same.
        is_day_first = len({second for _, second in pairs}) > 1
    order = "day/month/year" if is_day_first else "month/day/year"
    return is_day_first, f"{doubt}; they are read as {order}, and if that is wrong, use ISO dates"
