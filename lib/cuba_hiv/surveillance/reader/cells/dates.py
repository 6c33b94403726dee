"""Dates as people write them."""

import datetime
import re
from functools import lru_cache

from .accents import without_case_or_accents
from .periods import MONTHS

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
