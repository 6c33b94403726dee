"""The period of each label in a column of years, where the labels settle each other's meaning."""

from dataclasses import replace
from datetime import date

from cuba_hiv.surveillance.reader.cells.dates import (
    DAY_FIRST,
    MONTH_FIRST,
    is_year_edge,
    parse_date,
    period_dates,
    span_around,
    spans_of_dates,
    unit_of_months,
)
from cuba_hiv.surveillance.reader.cells.period_labels import (
    may_be_year_range,
    parse_numbered,
    parse_period,
    parse_year_total,
)
from cuba_hiv.surveillance.reader.cells.periods import (
    MONTH,
    QUARTER,
    WHOLE,
    Period,
    unit_of_heading,
)
from cuba_hiv.surveillance.reader.cells.values import unquoted
from cuba_hiv.surveillance.reader.cells.vocabulary import word_set, words
from cuba_hiv.surveillance.reader.messages import format_list

PeriodsByLabel = dict[str, Period]

_FISCAL_WORDS = word_set("fy fiscal financial ejercicio")
_QUARTERS_IN_YEAR = 4
_MAX_SHOWN = 3


def _says_fiscal(text: str) -> bool:
    return "fy" in text.casefold() or not _FISCAL_WORDS.isdisjoint(words(text))


def _dated_periods(source: str, labels: list[str], unit: int | None) -> PeriodsByLabel:
    dates: dict[str, date] = {}
    for label in labels:
        if readings := period_dates(unquoted(label)):
            dates[label] = readings.pop()
        elif parse_date(unquoted(label)):
            raise ValueError(
                f"{source}: its dates are not all the first or last day of a month, so they may "
                "be days or weeks; give the counts by month, quarter or year, "
                "or, if each row is one person, say --cases"
            )
    spans = spans_of_dates(set(dates.values()), unit)
    return {label: Period(day.year, spans[day], label, date=day) for label, day in dates.items()}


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


def _months_as_quarters(periods: PeriodsByLabel, unit: int | None) -> PeriodsByLabel:
    """The quarters that are named by one of their months, as in "Mar 2020" and "Jun 2020"."""
    months = {
        label: period.span.end // MONTH
        for label, period in periods.items()
        if period.span.length == MONTH
    }
    distinct = set(months.values())
    are_quarterly = len(distinct) == _QUARTERS_IN_YEAR and unit_of_months(distinct) == QUARTER
    if not (unit == QUARTER or (are_quarterly and not unit)):
        return {}
    return {
        label: replace(periods[label], span=span_around(month, QUARTER))
        for label, month in months.items()
    }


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
    periods = single_years
    periods |= _months_as_quarters(periods, unit)
    periods |= _dated_periods(source, labels, unit)
    if any(period.span != WHOLE for period in periods.values()):
        periods |= {label: period for label in labels if (period := parse_year_total(label))}
    if _says_fiscal(heading):
        return {label: replace(period, is_fiscal=True) for label, period in periods.items()}
    return periods


def _order_notes(dated: list[Period]) -> list[str]:
    for period in dated:
        readings = parse_date(unquoted(period.label))
        if len(set(readings.values())) > 1:
            order = DAY_FIRST if readings[DAY_FIRST] == period.date else MONTH_FIRST
            return [f"{period.label!r} is read as {order}, which makes it the first of a month"]
    return []


def _given_years(periods: list[Period]) -> str:
    one_a_year = {period.year: period for period in sorted(periods, reverse=True)}
    pairs = [f"{period.label!r} as {year}" for year, period in sorted(one_a_year.items())]
    return format_list(pairs, limit=_MAX_SHOWN, quote=False)


def notes_on_periods(periods: list[Period]) -> list[str]:
    """How dates and fiscal years are read, where that is not plain."""
    notes = _order_notes([period for period in periods if period.date])
    if fiscal := [period for period in periods if period.is_fiscal]:
        notes.append(
            f"each fiscal year is given the first year that it names: {_given_years(fiscal)}"
        )
    yearly = [period for period in periods if period.span == WHOLE]
    midyear = [period for period in yearly if period.date and not is_year_edge(period.date)]
    if midyear:
        notes.append(f"each date is taken to stand for twelve months: {_given_years(midyear)}")
    return notes
