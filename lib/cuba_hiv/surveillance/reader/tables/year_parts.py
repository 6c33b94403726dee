"""Months or quarters that stand apart from their years: in a column, in headings or in a name."""

import re
from collections import Counter
from dataclasses import replace

from cuba_hiv.surveillance.reader.cells.dates import parse_date
from cuba_hiv.surveillance.reader.cells.labels import is_total, is_unknown
from cuba_hiv.surveillance.reader.cells.partial_years import says_partial
from cuba_hiv.surveillance.reader.cells.period_labels import parse_period, year_in
from cuba_hiv.surveillance.reader.cells.periods import (
    MONTH,
    PARTIAL,
    QUARTER,
    WHOLE,
    Period,
    Span,
    parse_span,
    unit_of_heading,
)
from cuba_hiv.surveillance.reader.cells.vocabulary import is_year_heading, word_set, words
from cuba_hiv.surveillance.reader.files.grids import Row

from .period_column import read_periods
from .table import PeriodHeading, Table

_SpansByLabel = dict[str, Span]
_Pairs = set[tuple[Period, str]]  # each label of a column, with the period of its row

_WHOLE_YEAR = word_set("all total subtotal annual anual year yearly ano full whole completo todo")
_REMARK_HEADINGS = word_set("note notes nota notas comment comments remarks status coverage")
_WEEK = re.compile(
    r"(?:\d{4} ?)?(?:(?:epi\w*|iso|mmwr|report\w*) ?)?(?:week|wk|semana|w(?=\d\d))"
    r"(?: ?(?:\d+|no|num\w*|epi\w+|(?:start|end|beginn)\w*|date|of (?:diagnosis|report)))*"
)
_MONTHS_COVERED = re.compile(r"(?i)\D*\b(?:months|meses)\b\D*")
_MONTH_NUMBERS = {str(number) for number in range(1, 13)}
_MAX_WORDS_OF_PART = 3
_NOT_QUARTERS = re.compile(r"(?i)\bq5\b|\bh3\b|quartile|cuartil|tertile")  # income bands, hospitals


def _is_year_end(label: str) -> bool:
    return any((day.month, day.day) == (12, 31) for day in parse_date(label).values())


def _is_whole_year(label: str) -> bool:
    return is_total(label) or _is_year_end(label) or bool(_WHOLE_YEAR.intersection(words(label)))


def _with_period(table: Table, row: Row, period: Period) -> Row:
    changed = list(row)
    changed[table.year_column] = period
    return changed


def _refuse_weeks(source: str, heading: str, labels: list[str]) -> None:
    weeks = [text for text in [heading, *labels] if _WEEK.fullmatch(" ".join(words(text)))]
    if heading in weeks or len(weeks) > 1:
        raise ValueError(f"{source}: it has weeks; give the counts by month, quarter or year")


def _dated_spans(table: Table, heading: str, pairs: _Pairs, labels: list[str]) -> _SpansByLabel:
    """The spans of labels with a year of their own, unless they say when it was counted."""
    dated = [(period, year) for period, label in pairs if (year := year_in(label, in_digits=True))]
    if not dated or any(abs(year - period.year) > period.is_fiscal for period, year in dated):
        return {}
    if _divides_years(pairs) or unit_of_heading(heading):
        periods = read_periods(table.source, heading, labels)
        return {label: period.span for label, period in periods.items()}
    return {label: period.span for label in labels if (period := parse_period(label))}


def _divides_years(pairs: _Pairs) -> bool:
    return len(pairs) > len({period for period, _ in pairs})


def _remark_spans(pairs: _Pairs) -> _SpansByLabel:
    """The remarks that say that a year is not whole. A date does, beside others of 31 December."""
    are_closing_dates = any(_is_year_end(text) for _, text in pairs)
    remarks = [
        (text, each.year) for each, text in pairs if are_closing_dates or not parse_date(text)
    ]
    return {text: PARTIAL for text, year in remarks if says_partial(text, year)}


def _unit_of_column(heading: str, labels: list[str]) -> int | None:
    """Under "Period", the numbers 1 to 4 are quarters, and 1 to 12 are months."""
    if is_year_heading(heading) and set(labels) == {"1", "2", "3", "4"}:
        return QUARTER
    if is_year_heading(heading) and set(labels) == _MONTH_NUMBERS:
        return MONTH
    return unit_of_heading(heading)


def _spans_in_column(table: Table, column: int) -> _SpansByLabel:
    """The span of each label in a column of months or quarters. Empty for any other column."""
    heading = table.header[column]
    labels = list(dict.fromkeys(str(row[column]) for row in table.rows.values()))
    labels = [label for label in labels if label]
    _refuse_weeks(table.source, heading, labels)
    unit = _unit_of_column(heading, labels)
    spans = {label: span for label in labels if (span := parse_span(label, unit))}
    has_remarks = _REMARK_HEADINGS.intersection(words(heading))
    counts_months = _MONTHS_COVERED.fullmatch(heading) and {"12"} <= set(labels) <= _MONTH_NUMBERS
    if unit or has_remarks or counts_months or is_year_heading(heading):
        pairs = {(table.period_of(row), str(row[column])) for row in table.rows.values()}
        pairs = {(period, label) for period, label in pairs if label}
        if has_remarks:
            return _remark_spans(pairs)
        if counts_months and not _divides_years(pairs):
            return {label: WHOLE if label == "12" else PARTIAL for label in labels}
        spans = _remark_spans(pairs) | spans | _dated_spans(table, heading, pairs, labels)
    if not spans or _NOT_QUARTERS.search(heading):
        return {}

    others = [label for label in labels if label not in spans and not _is_whole_year(label)]
    if others and (unit or all(map(is_unknown, others))):
        raise ValueError(
            f"{table.source}: {others[0]!r} under {heading!r} is not a part of a year; "
            'write it as in "Q1", "Jan" or "Total", or add its count to another row'
        )
    is_one_month = len(spans) == 1 and next(iter(spans.values())).length == MONTH
    return {} if others or (is_one_month and not unit) else spans


def _narrowed(table: Table, row: Row, spans: dict[int, _SpansByLabel]) -> Row:
    """The row with the shortest of its periods: its month, if it has a quarter too."""
    period = table.period_of(row)
    for i, by_label in spans.items():
        label = str(row[i])
        span = by_label.get(label, WHOLE)
        if span.length < period.span.length:
            period = replace(period, span=span, part=label)
    return _with_period(table, row, period)


def _with_part_columns(table: Table) -> Table:
    _refuse_weeks(table.source, table.header[table.year_column], table.header)
    others = [i for i in range(len(table.header)) if i not in table.time_columns]
    spans = {i: found for i in others if (found := _spans_in_column(table, i))}
    if not spans:
        return table
    rows = {place: _narrowed(table, row, spans) for place, row in table.rows.items()}
    return replace(table, rows=rows, part_columns=[*table.part_columns, *spans])


def _split_heading(heading: str) -> PeriodHeading:
    """A heading with a part of the year, or "Total", at either end."""
    pieces = heading.replace("_", " ").split()
    for size in range(min(len(pieces), _MAX_WORDS_OF_PART), 0, -1):
        for part, stem in ((pieces[-size:], pieces[:-size]), (pieces[:size], pieces[size:])):
            text = " ".join(part)
            is_all = size == 1 and _is_whole_year(text)
            if span := WHOLE if is_all else parse_span(text):
                return PeriodHeading(" ".join(stem).strip(",:- "), text, span)
    return PeriodHeading(" ".join(pieces), "", WHOLE)


def _with_period_headings(table: Table) -> Table:
    if any(map(_NOT_QUARTERS.search, table.header)):
        return table
    split = {
        i: _split_heading(heading)
        for i, heading in enumerate(table.header)
        if heading and i not in table.time_columns
    }
    parts = [heading for heading in split.values() if heading.span != WHOLE]
    uses = Counter(heading.stem for heading in parts)
    stems = {each.stem for each in parts if uses[each.stem] > 1 or each.span.length > MONTH}
    return replace(table, period_headings={i: h for i, h in split.items() if h.stem in stems})


def _with_blank_parts(table: Table) -> Table:
    """Beside columns headed only "Q1" to "Q4", a row with the last ones blank is not whole."""
    bare = {i: heading for i, heading in table.period_headings.items() if not heading.stem}
    if not bare or any(heading.span == WHOLE for heading in bare.values()):
        return table
    rows = dict(table.rows)
    for place, row in table.rows.items():
        filled = [heading.part for i, heading in bare.items() if row[i] != ""]
        if filled and row[max(bare)] == "":
            period = replace(table.period_of(row), span=PARTIAL, part=f"to {filled[-1]}")
            rows[place] = _with_period(table, row, period)
    return replace(table, rows=rows)


def with_part_in_name(table: Table, named: Period | None) -> Table:
    """A table of one year, in a file called "2025 Q1", is for that quarter."""
    if not named or named.span == WHOLE or table.period_headings:
        return table
    if {table.period_of(row) for row in table.rows.values()} != {replace(named, span=WHOLE)}:
        return table
    table.notes.append(f"by its name, it is for {named.name}")
    rows = {place: _with_period(table, row, named) for place, row in table.rows.items()}
    return replace(table, rows=rows)


def find_year_parts(table: Table) -> Table:
    """The table with each row's month or quarter in its period, or in its headings."""
    return _with_blank_parts(_with_period_headings(_with_part_columns(table)))
