"""Dates as people write them, and the months, quarters or years for which they stand."""

import calendar
import datetime
import re
from collections.abc import Collection
from functools import lru_cache

from .accents import without_case_or_accents
from .periods import HALF, MONTH, MONTHS, PARTIAL, QUARTER, WHOLE, Span

DAY_FIRST = "day/month/year"
MONTH_FIRST = "month/day/year"

# A cell's date under each order with which it is one.
DateByOrder = dict[str, datetime.date]

_TIME_OF_DAY = re.compile(r"[ t]\d\d?:\d\d.*")
_GAP = r"(?: de |[-/., ]+)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = rf"(?P<month>\d\d?|{'|'.join(MONTHS)})"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<year>(?:19|20)?\d\d)"
_YEAR_FIRST = re.compile(rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}")
_COMPACT = re.compile(rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)")
_FORMS = {
    DAY_FIRST: re.compile(rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}"),
    MONTH_FIRST: re.compile(rf"{_MONTH}{_GAP}{_DAY}{_GAP}{_ANY_YEAR}"),
}
_FIRST_SHORT_YEAR = 70  # "70" is 1970, and "69" is 2069
_MID_MONTH = 15
# A spreadsheet keeps a date as the days since this one, and shows that if its format is lost.
_DAY_ZERO = datetime.date(1899, 12, 30)
_DAY_NUMBER = re.compile(r"[34]\d{4}|29\d{3}")


def full_year(digits: str) -> int:
    """The year of "2020" or "20"."""
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (1900 if year >= _FIRST_SHORT_YEAR else 2000)


def _as_date(match: re.Match[str] | None) -> datetime.date | None:
    if not match:
        return None
    month = MONTHS.get(match["month"]) or int(match["month"])
    try:
        return datetime.date(full_year(match["year"]), month, int(match["day"]))
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def parse_date(text: str) -> DateByOrder:
    """The date under each order of day and month. Empty if it is not a date under either."""
    text = _TIME_OF_DAY.sub("", without_case_or_accents(text)).rstrip("*†‡ ")
    if _DAY_NUMBER.fullmatch(text):
        return dict.fromkeys(_FORMS, _DAY_ZERO + datetime.timedelta(days=int(text)))
    if date := _as_date(_YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text)):
        return dict.fromkeys(_FORMS, date)
    readings = {order: _as_date(form.fullmatch(text)) for order, form in _FORMS.items()}
    return {order: date for order, date in readings.items() if date}


def _may_stand_for_month(date: datetime.date) -> bool:
    _, last_day = calendar.monthrange(date.year, date.month)
    return date.day in (1, _MID_MONTH, last_day) or (date.month, date.day) == (2, 28)


def period_dates(text: str) -> set[datetime.date]:
    """The readings of a date that are a month's first, middle or last day. No date has two."""
    return set(filter(_may_stand_for_month, parse_date(text).values()))


def is_year_edge(date: datetime.date) -> bool:
    return (date.month, date.day) in ((1, 1), (12, 31))


def unit_of_months(months: Collection[int]) -> int:
    """The longest periods of which these are all the first month, or all the last."""
    for unit in (HALF, QUARTER):
        size = unit // MONTH
        if {month % size for month in months} in ({0}, {1}):
            return unit
    return MONTH


def span_around(month: int, unit: int) -> Span:
    """The month, quarter or half that holds a month."""
    start = (month - 1) * MONTH // unit * unit
    return Span(start, start + unit)


def spans_of_dates(dates: set[datetime.date], unit: int | None) -> dict[datetime.date, Span]:
    """What each date stands for, to judge by their spacing and by the `unit` of their heading."""
    months = {date.month for date in dates}
    is_yearly = len({date.year for date in dates}) == len(dates)
    if is_yearly and not unit:
        are_alike = len(months) == 1 and len(dates) > 1
        return {date: WHOLE if are_alike or is_year_edge(date) else PARTIAL for date in dates}
    spacing = unit_of_months(months)
    unit = max(MONTH, min(spacing, unit or spacing))
    return {date: span_around(date.month, unit) for date in dates}
