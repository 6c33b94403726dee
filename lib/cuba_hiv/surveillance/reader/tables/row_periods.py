"""The period of each row of a grid, from its own label, the rows above it and the footnotes."""

import re
from dataclasses import replace

from cuba_hiv.surveillance.reader.cells.partial_years import says_partial
from cuba_hiv.surveillance.reader.cells.periods import (
    PARTIAL,
    WHOLE,
    Period,
    parse_span,
    unit_of_heading,
)
from cuba_hiv.surveillance.reader.files.grids import Grid, NumberedRows, Row

from .period_column import read_periods

_MARK = r"[*†‡§#¹²³ᵃ-ᶻ]+|\([a-z]\)|\[\w\]"
_FOOTNOTE = re.compile(rf"(?:Not[ea]s?: ?)?({_MARK})(.+)", re.DOTALL)
_NO_LIMIT = re.compile(
    r"(?i)incomplet|years? (?:end|to (?!date))|(?:12|twelve) months|fiscal|financial"
)
_MARKED = re.compile(rf"({_MARK})$")


def _footnotes(grid: Grid) -> dict[str, str]:
    """The text of each footnote, by its mark."""
    footnotes = {}
    for row in grid.rows.values():
        text = " ".join(str(cell) for cell in row if cell != "")
        if match := _FOOTNOTE.fullmatch(text):
            footnotes[match[1]] = match[2]
    return footnotes


def _with_footnotes(periods: dict[str, Period], grid: Grid) -> dict[str, Period]:
    """The periods of labels such as "2025*" whose footnote says that the year is not whole."""
    marks = {label: match[1] for label in periods if (match := _MARKED.search(label))}
    footnotes = _footnotes(grid) if marks else {}
    partial = {}
    for label, mark in marks.items():
        period = periods[label]
        last_year = period.year + period.is_fiscal
        if period.span == WHOLE and says_partial(footnotes.get(mark, ""), last_year):
            partial[label] = replace(period, span=PARTIAL, part=f"({footnotes[mark].strip()})")
    return partial


def _with_remarks(periods: dict[str, Period], grid: Grid) -> dict[str, Period]:
    """The last year, if a title or a note such as "Data to 30 June 2025" says it is not whole."""
    last = max(periods.values(), default=None)
    if not last or last.is_fiscal or any(each.span != WHOLE for each in periods.values()):
        return {}
    for row in grid.rows.values():
        remark = str(row[0])
        is_about_year = str(last.year) in remark and set(row[1:]) <= {"", remark}
        if is_about_year and not _NO_LIMIT.search(remark) and says_partial(remark, last.year):
            partial = replace(last, span=PARTIAL, part=f"({remark})")
            return {label: partial for label, period in periods.items() if period == last}
    return {}


def _labels(rows: NumberedRows, year_column: int) -> list[str]:
    """The distinct labels, less those of the remarks below the table."""
    body = list(rows.values())
    while body and len(body[-1]) - body[-1].count("") < 2:
        body.pop()
    return list(dict.fromkeys(str(row[year_column]) for row in body))


def _names_part(row: Row, units: list[int | None]) -> bool:
    return any(parse_span(str(cell), unit) for cell, unit in zip(row, units, strict=True))


def find_periods(
    grid: Grid, header: list[str], rows: NumberedRows, year_column: int
) -> dict[int, Period]:
    """The period of each row that has one. A year that is written once holds for its parts."""
    by_label = read_periods(grid.source, header[year_column], _labels(rows, year_column))
    by_label |= _with_footnotes(by_label, grid)
    by_label |= _with_remarks(by_label, grid)
    units = list(map(unit_of_heading, header))
    periods = {}
    above = None
    for number, row in rows.items():
        label = str(row[year_column])
        if label in by_label:
            above = periods[number] = by_label[label]
        elif above and (span := parse_span(label)):
            periods[number] = replace(above, span=span, label=str(above.year), part=label)
        elif above and not label and _names_part(row, units):
            periods[number] = above
    return periods
