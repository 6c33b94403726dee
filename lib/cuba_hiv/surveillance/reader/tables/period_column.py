"""The period of each label in a column of years, where the labels settle each other's meaning."""

import calendar
from dataclasses import replace
from datetime import date

from cuba_hiv.surveillance.reader.cells.dates import parse_date
from cuba_hiv.surveillance.reader.cells.period_labels import (
    may_be_year_range,
    parse_numbered,
    parse_period,
)
from cuba_hiv.surveillance.reader.cells.periods import (
    HALF,
    MONTH,
    PARTIAL,
    QUARTER,
    WHOLE,
    YEAR,
    Period,
    Span,
    unit_of_heading,
)
from cuba_hiv.surveillance.reader.cells.values import parse_year, unquoted
from cuba_hiv.surveillance.reader.cells.vocabulary import word_set, words
from cuba_hiv.surveillance.reader.messages import format_list

PeriodsByLabel = dict[str, Period]

_FISCAL_WORDS = word_set("fy fiscal financial ejercicio")
_MID_MONTH = 15
_MAX_SHOWN = 3


def _says_fiscal(text: str) -> bool:
    return "fy" in text.casefold() or not _FISCAL_WORDS.isdisjoint(words(text))


def _may_stand_for_month(day: date) -> bool:
    _, last_day = calendar.monthrange(day.year, day.month)
    return day.day in (1, _MID_MONTH, last_day) or (day.month, day.day) == (2, 28)


def _dated_periods(source: str, labels: list[str], unit: int | None) -> PeriodsByLabel:
    """Each date is for its month, or for its year if it is the only one in every year."""
    days = {}
    for label in labels:
        readings = parse_date(unquoted(label)).values()
        if day := next(filter(_may_stand_for_month, readings), None):
            days[label] = day
        elif readings:
            raise ValueError(
                f"{source}: its dates are not all the first or last day of a month, so they may "
                "be days or weeks; give the counts by month, quarter or year, "
                "or, if each row is one person, say --cases"
            )
    distinct = set(days.values())
    is_yearly = not unit and len({day.year for day in distinct}) == len(distinct)
    are_alike = len(distinct) > 1 and len({day.month for day in distinct}) == 1
    periods = {}
    for label, day in days.items():
        span = Span(day.month - 1, day.month)
        if is_yearly:
            span = WHOLE if are_alike or parse_year(day) else PARTIAL
        periods[label] = Period(day.year, span, label, date=day)
    return periods


def _numbered_periods(labels: list[str], unit: int | None) -> PeriodsByLabel:
    """The labels such as "2020-01", unless they may all be ranges of years, as "2005-09" may."""
    months = {label: period for label in labels if (period := parse_numbered(label))}
    if unit:
        in_unit = {label: period for label in labels if (period := parse_numbered(label, unit))}
        return in_unit if len(in_unit) >= len(months) else months
    share_a_year = len({period.year for period in months.values()}) < len(months)
    return months if share_a_year or not all(map(may_be_year_range, months)) else {}


def _without_pooled_years(periods: PeriodsByLabel, heading: str) -> PeriodsByLabel:
    """Drop "2019-2020" if it adds up two years: fiscal years follow each other a year apart."""
    calendar_years = {period.year for period in periods.values() if not period.is_fiscal}
    fiscal_years = {period.year for period in periods.values()} - calendar_years
    is_alone = len(fiscal_years) == 1 and not calendar_years
    are_fiscal = is_alone or any(year + 1 in fiscal_years for year in fiscal_years)
    are_fiscal = are_fiscal or _says_fiscal(heading)
    return {
        label: period
        for label, period in periods.items()
        if not period.is_fiscal
        or _says_fiscal(label)
        or (are_fiscal and period.year in fiscal_years)
    }


def _widened(periods: PeriodsByLabel, unit: int | None) -> PeriodsByLabel:
    """The quarters or halves that are each named by their first month, or each by their last."""
    monthly = {label: period for label, period in periods.items() if period.span.length == MONTH}
    starts = {period.span.start for period in monthly.values()}
    are_dates = all(period.date for period in monthly.values())
    if not (unit or are_dates or len(starts) == YEAR // QUARTER):
        return {}
    for size in (HALF, QUARTER):
        if size <= (unit or YEAR) and {start % size for start in starts} in ({0}, {size - 1}):
            spans = [Span(start, start + size) for start in range(0, YEAR, size)]
            return {
                label: replace(period, span=spans[period.span.start // size])
                for label, period in monthly.items()
            }
    return {}


def read_periods(source: str, heading: str, labels: list[str]) -> PeriodsByLabel:
    """The period of each of a column's distinct labels that is one year, or part of one."""
    unit = unit_of_heading(heading)
    periods = {label: period for label in labels if (period := parse_period(label))}
    periods |= _numbered_periods(labels, unit)
    single_years = _without_pooled_years(periods, heading)
    if periods and not single_years:
        raise ValueError(
            f"{source}: {format_list(periods, limit=_MAX_SHOWN)} seem to be several years each; "
            'give the counts of single years, or head fiscal years "Fiscal year"'
        )
    periods = single_years | _dated_periods(source, labels, unit)
    periods |= _widened(periods, unit)
    if _says_fiscal(heading):
        return {label: replace(period, is_fiscal=True) for label, period in periods.items()}
    return periods


def _given_years(periods: list[Period]) -> str:
    one_a_year = {period.year: period for period in sorted(periods, reverse=True)}
    pairs = [f"{period.label!r} as {year}" for year, period in sorted(one_a_year.items())]
    return format_list(pairs, limit=_MAX_SHOWN, quote=False)


def notes_on_periods(periods: list[Period]) -> list[str]:
    """How dates and fiscal years are read, where that is not plain."""
    notes = []
    if fiscal := [period for period in periods if period.is_fiscal]:
        notes.append(
            f"each fiscal year is given the first year that it names: {_given_years(fiscal)}"
        )
    yearly = [period for period in periods if period.span == WHOLE]
    if midyear := [each for each in yearly if each.date and not parse_year(each.date)]:
        notes.append(f"each date is taken to stand for twelve months: {_given_years(midyear)}")
    return notes
