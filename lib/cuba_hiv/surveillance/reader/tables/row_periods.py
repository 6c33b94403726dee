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
_FOOTNOTE = re.compile(rf"(?:Not[ea]s?: ?)?({_MARK})")
_MARKED = re.compile(rf"({_MARK})$")
_NO_LIMIT = re.compile(
    r"(?i)incomplet|years? (?:end|to (?!date))|(?:12|twelve) months|fiscal|financial"
)


def _partial_years(periods: dict[str, Period], grid: Grid) -> dict[str, Period]:
    """The years that are not whole by their footnote, or by a title or note that names the last."""
    whole = {label: period for label, period in periods.items() if period.span == WHOLE}
    last = max(periods.values(), default=None)
    partial = {}
    for row in grid.rows.values():
        texts = list(dict.fromkeys(str(cell) for cell in row if cell != ""))
        remark = " ".join(texts)
        footnote = _FOOTNOTE.match(remark)
        may_limit_last = len(texts) == 1 and not _NO_LIMIT.search(remark)
        if not (footnote or may_limit_last):
            continue
        for label, period in whole.items():
            is_marked = footnote and _MARKED.findall(label) == [footnote[1]]
            is_named = period == last and not period.is_fiscal and str(period.year) in remark
            is_about_it = is_marked or (may_limit_last and is_named)
            if is_about_it and says_partial(remark, period.year + period.is_fiscal):
                partial[label] = replace(period, span=PARTIAL, part=f"({remark})")
    return partial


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
    by_label |= _partial_years(by_label, grid)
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
