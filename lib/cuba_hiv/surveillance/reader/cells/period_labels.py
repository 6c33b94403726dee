"""The year or part of a year in one label: "2019 Q1", "Jan-20", "FY2019/20" or "2025 YTD"."""

import re
from functools import lru_cache
from typing import Any

from .accents import without_case_or_accents
from .dates import full_year, parse_date
from .partial_years import says_partial
from .periods import MONTH, PARTIAL, WHOLE, Period, nth_span, parse_span
from .values import parse_year, unquoted

_MAX_LENGTH = 120
_YEAR = r"(?:19|20)\d\d"
_FISCAL_MARK = r"(?<![a-z])(?:s?fy|fiscal year|financial year|ano fiscal|ejercicio)[ '’_-]*"
_FIRST_OF_TWO = rf"(?:{_FISCAL_MARK}|^(?=\d\d/\d\d\b))(\d\d|{_YEAR})|(?<!\d)({_YEAR})"
_TWO_YEARS = re.compile(rf"(?:{_FIRST_OF_TWO}) ?[-–—/_] ?({_YEAR}|\d\d)(?!\d)")
_FISCAL_YEAR = re.compile(rf"{_FISCAL_MARK}({_YEAR}|\d\d)(?!\d)|({_YEAR}) ?fy")
_ONE_YEAR = re.compile(rf"(?<!\d){_YEAR}(?!\d)")
_SHORT_YEAR = re.compile(r"([a-z]{3,10}\.?|[qth][1-4]|[1-4][qt](?=\d))[-/ '’]*(\d\d)")  # Jan-20
_YEAR_THEN_NUMBER = re.compile(rf"(?P<year>{_YEAR})[-/_]?(?P<number>\d\d?)")
_NUMBER_THEN_YEAR = re.compile(rf"(?P<number>\d\d?)[-/.](?P<year>{_YEAR})")
# An underscore, a hyphen that is not between numbers, or the start of the year in "dx2021".
_GAP_IN_NAME = re.compile(r"(?i)_|(?<!\d)-|-(?!\d)|(?<=[a-z]{2})(?=\d{4})")
_PROVISIONAL = re.compile(r"[*†‡]+|\(?\b(?:provisional|preliminary?|p)\b\)?")


def _with_year(label: str, match: re.Match[str], year: int, *, is_fiscal: bool) -> Period | None:
    """What the rest of a label leaves of its year. None if it is no remark on a year."""
    before = match.string[: match.start()].strip()
    after = match.string[match.end() :]
    rest = f"{before} {after}"
    span = parse_span(_PROVISIONAL.sub("", rest))
    if not span and before in ("", "ytd", "partial") and says_partial(rest, year + is_fiscal):
        span = PARTIAL
    if not span and not before and parse_year(f"{year}{after}".strip()):
        span = WHOLE
    return Period(year, span, label, is_fiscal=is_fiscal) if span else None


def _fiscal_period(label: str, text: str) -> Period | None:
    """A fiscal year is given the first year that its label names."""
    if match := _TWO_YEARS.search(text):
        first = full_year(match[1] or match[2])
        if str(first + 1).endswith(match[3]):
            return _with_year(label, match, first, is_fiscal=True)
    elif match := _FISCAL_YEAR.search(text):
        return _with_year(label, match, full_year(match[1] or match[2]), is_fiscal=True)
    return None


def _calendar_period(label: str, text: str) -> Period | None:
    years = [int(year) for year in _ONE_YEAR.findall(text)]
    months = parse_span(_ONE_YEAR.sub(" ", text))
    if len(years) == 2 and months == WHOLE and years[1] == years[0] + 1:  # Apr 2019-Mar 2020
        return Period(years[0], WHOLE, label, is_fiscal=True)
    if len(set(years)) == 1 and months:
        return Period(years[0], months, label)
    if match := _ONE_YEAR.search(text):
        return _with_year(label, match, years[0], is_fiscal=False)
    if (short := _SHORT_YEAR.fullmatch(text)) and (span := parse_span(short[1])):
        return Period(full_year(short[2]), span, label)
    return None


@lru_cache(maxsize=4096)
def parse_period(label: str) -> Period | None:
    """The period that a label names by itself. Dates and "2020-01" need the rest of a column."""
    if len(label) > _MAX_LENGTH or not re.search(r"\d\d", label) or parse_date(unquoted(label)):
        return None
    text = without_case_or_accents(unquoted(label))
    if period := _fiscal_period(label, text) or _calendar_period(label, text):
        return period
    year = parse_year(label)
    return Period(year, WHOLE, label) if year else None


def parse_numbered(label: str, unit: int = MONTH) -> Period | None:
    """The period of "2020-01", "202001" or "1/2020", if the number counts this `unit`."""
    text = unquoted(label).rstrip("*†‡ ")
    match = _YEAR_THEN_NUMBER.fullmatch(text) or _NUMBER_THEN_YEAR.fullmatch(text)
    if match and (span := nth_span(int(match["number"]), unit)):
        return Period(int(match["year"]), span, label)
    return None


def may_be_year_range(label: str) -> bool:
    """Whether a label such as "2005-09" may be several years."""
    match = _TWO_YEARS.fullmatch(label)
    return bool(match and match[2] and int(match[3]) > int(match[2]) % 100)


def year_in(cell: Any, *, in_digits: bool = False) -> int | None:
    """The year of any period or date. One `in_digits` alone, such as 202001, may be a count."""
    if isinstance(cell, float) or (str(cell).isdecimal() and not in_digits):
        return parse_year(cell)
    label = str(cell)
    if not re.search(r"\d\d", label):
        return None
    if period := parse_period(label) or parse_numbered(label):
        return period.year
    years = (date.year for date in parse_date(unquoted(label)).values())
    return next(years, None)


def period_in_name(name: str) -> Period | None:
    """The one period in a file's or sheet's name, such as "dx_2021" or "HIV 2021 Q1"."""
    pieces = _GAP_IN_NAME.sub(" ", name).split()
    for size in range(len(pieces), 0, -1):
        for start in range(len(pieces) - size + 1):
            rest = pieces[:start] + pieces[start + size :]
            label = re.sub(r"(?<=\d) (?=\d\d$)", "-", " ".join(pieces[start : start + size]))
            period = parse_period(label) or parse_numbered(label)
            if period and not re.search(r"\d\d", " ".join(rest)):
                return period
    return None
