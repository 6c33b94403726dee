"""Adding months and quarters into years, and never taking part of a year for the whole."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile

from cuba_hiv.surveillance.reader.cells.periods import MONTHS, WHOLE, YEAR, Period, Span
from cuba_hiv.surveillance.reader.cells.vocabulary import words
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

_STOCK = "known_living"  # it counts the people at a time, and not those new in a period
_RUNNING_TOTAL = re.compile(r"(?i)ytd\b|year[- _]to[- _]date|cumul")
_TOO_MANY_FOR_ZEROS = 10  # people in some periods, for the next year's to have none by chance
_MIN_PARTS_TO_SEEM_CUMULATIVE = 4
_MIN_GROWTH_TO_SEEM_CUMULATIVE = 2.5


@dataclass(frozen=True)
class Count:
    """What one table gives for a series in one period."""

    period: Period
    value: float  # NaN if it is missing
    place: str
    is_suppressed: bool
    groups: frozenset[tuple[str, ...]]  # those that `--sum` added

    @property
    def span(self) -> Span:
        return self.period.span

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.value)


def _parts_to_add(counts: list[Count]) -> list[Count]:
    """The year's own count, unless it only adds the parts reported so far, or else its parts."""
    total = next((count for count in counts if count.span == WHOLE and count.is_known), None)
    given = [
        each for each in counts if each.span != WHOLE and (each.is_known or each.is_suppressed)
    ]
    shortest = min((count.span.length for count in given), default=YEAR)
    parts = [count for count in given if count.span.length == shortest]
    known = math.fsum(part.value for part in parts if part.is_known)
    is_suppressed = any(part.is_suppressed for part in parts)
    fill_year = [part.span.start for part in parts] == list(range(0, YEAR, shortest or 1))
    if total and fill_year and total.value >= known - len(parts):  # each may have been rounded
        return [total]
    if total and (not parts or (total.value > known and not is_suppressed)):
        return [total]
    return parts if fill_year and not is_suppressed else []


def _ends_year(period: Period) -> bool:
    """December is not the end of a fiscal year."""
    names_month = period.span != WHOLE and not MONTHS.keys().isdisjoint(words(period.name))
    return period.span.end == YEAR and not (period.is_fiscal and names_month)


def _last_part(counts: list[Count]) -> list[Count]:
    return [count for count in counts if count.is_known and _ends_year(count.period)][-1:]


def _ends_in_zeros(parts: list[Count], year_before: list[Count]) -> bool:
    """Whether a year ends with the zeros of a form that is not yet filled in."""
    zeros = {part.span for part in takewhile(lambda part: part.value == 0, reversed(parts))}
    expected = sum(part.value for part in year_before if part.span in zeros - {WHOLE})
    return expected >= _TOO_MANY_FOR_ZEROS


def _not_whole_note(series: str, year: int, counts: list[Count]) -> str:
    known = [count.period.name for count in counts if count.is_known and count.span != WHOLE]
    reason = f"the parts with a count are {format_list(known)}" if known else "no part has a count"
    return f"{series} is left missing for {year}, which is not whole: {reason}"


def _never_falls(counts: list[Count]) -> bool:
    values = [count.value for count in counts if count.is_known and count.span != WHOLE]
    return values == sorted(values)


def _seems_cumulative(parts: list[Count]) -> bool:
    return _never_falls(parts) and parts[-1].value > _MIN_GROWTH_TO_SEEM_CUMULATIVE * parts[0].value


def _notes_on_parts(series: str, used: dict[int, list[Count]], *, takes_last: bool) -> list[str]:
    """How the years that have parts are made up."""
    notes = []
    if from_totals := [year for year, parts in used.items() if parts and parts[0].span == WHOLE]:
        years = format_ranges(from_totals)
        notes.append(f"{series}: the year's own count is used in place of its parts for {years}")
    if from_parts := [year for year, parts in used.items() if parts and parts[0].span != WHOLE]:
        how = "is that of the last period" if takes_last else "is the sum of the periods"
        example = format_list((count.period.name for count in used[from_parts[0]]), limit=4)
        notes.append(
            f"{series} {how} of each year for {format_ranges(from_parts)}, as in {example}"
        )
    added = [parts for parts in used.values() if len(parts) >= _MIN_PARTS_TO_SEEM_CUMULATIVE]
    if len(added) > 1 and all(map(_seems_cumulative, added)):
        notes.append(
            f"{series} rises through every year, so it may be cumulative; "
            "each period must count only its own new cases"
        )
    return notes


def add_into_years(
    series: str, heading: str, counts: list[Count], notes: list[str]
) -> dict[int, float]:
    """Each year's count, which is NaN unless the year is whole. Adds to `notes` how it was got."""
    by_year = defaultdict(list)
    for count in sorted(counts, key=lambda count: count.period):
        by_year[count.period.year].append(count)
    is_running = bool(_RUNNING_TOTAL.search(heading)) and all(map(_never_falls, by_year.values()))
    takes_last = series == _STOCK or is_running
    choose = _last_part if takes_last else _parts_to_add
    used = {year: choose(its_counts) for year, its_counts in by_year.items()}

    divided = [year for year in by_year if any(count.span != WHOLE for count in by_year[year])]
    notes += _notes_on_parts(series, {year: used[year] for year in divided}, takes_last=takes_last)
    notes += [_not_whole_note(series, year, by_year[year]) for year in divided if not used[year]]
    last = max(used, default=0)
    if used and _ends_in_zeros(used[last], used.get(last - 1, [])):
        notes.append(f"{series} is left missing for {last}, which is not whole: it ends in zeros")
        used[last] = []
    return {
        year: math.fsum(count.value for count in parts) if parts else math.nan
        for year, parts in used.items()
    }
