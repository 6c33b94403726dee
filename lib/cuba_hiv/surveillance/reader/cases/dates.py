"""A person's date, be it known to the day, the month, the quarter or the year."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from cuba_hiv.surveillance.reader.cells.dates import DAY_FIRST, MONTH_FIRST, parse_date
from cuba_hiv.surveillance.reader.cells.period_labels import parse_numbered, parse_period
from cuba_hiv.surveillance.reader.cells.periods import MONTH, YEAR, Span
from cuba_hiv.surveillance.reader.cells.values import unquoted

_TIME = re.compile(r"(?<=\d)[T :,_]+\d\d?:\d\d.*|(?<=^\d{5})[.,]\d+$")  # or a part of Excel's day
_RUN_TOGETHER = re.compile(r"^(\d\d?)([A-Za-z]{3})(\d+)$")  # 05MAR2020
_UNKNOWN_PART = re.compile(r"-99-99$|(?<=-\d\d)-99$|(?<=\d)\.\.+$")  # 2020-03-99, or 202003..


class Date(NamedTuple):
    """A date, as the months in which it may lie. Its day is 0 if that is not known."""

    year: int
    first_month: int = 1
    last_month: int = 12
    day: int = 0


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def date_of_span(year: int, span: Span | None) -> Date | None:
    if not (span and span.start < span.end <= YEAR):
        return None
    return Date(year, span.start // MONTH + 1, math.ceil(span.end / MONTH))


def to_date(text: str, order: str = DAY_FIRST) -> Date | None:
    """The date in a cell, or None. The `order` settles only one such as 01/02/2020."""
    text = _UNKNOWN_PART.sub("", without_time(unquoted(text)))
    text = _RUN_TOGETHER.sub(r"\1 \2 \3", text)
    if readings := parse_date(text):
        date = readings.get(order) or min(readings.values())
        return Date(date.year, date.month, date.month, date.day)
    period = parse_numbered(text) or parse_period(text)
    return date_of_span(period.year, period.span) if period and not period.is_fiscal else None


def infer_order(texts: Iterable[str], notes: list[str]) -> str:
    """The order that reads more of the dates, or else that spreads them over more months."""
    readings = [found for found in map(parse_date, texts) if found]
    scores = {}
    for order in (DAY_FIRST, MONTH_FIRST):
        months = [found[order].month for found in readings if order in found]
        scores[order] = len(months), len(set(months))
    best = max(scores, key=scores.__getitem__)
    reading_all = [order for order, (count, _) in scores.items() if count == len(readings)]
    if len(reading_all) != 1 and any(len(set(found.values())) > 1 for found in readings):
        notes.append(f"dates that could be either are read as {best}; if wrong, use ISO dates")
    return best
