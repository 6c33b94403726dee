"""Adding months and quarters into years, and never taking part of a year for the whole."""

import math
from collections import defaultdict
from dataclasses import dataclass

from cuba_hiv.surveillance.reader.cells.periods import (
    EXTRA,
    PARTIAL,
    WHOLE,
    YEAR,
    Period,
    Span,
    names_month,
)
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

_STOCK = "known_living"  # it counts the people at a time, and not those new in a period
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


def _end_to_end(counts: list[Count], span: Span) -> list[Count]:
    """The fewest counts that fill a span with no gap or overlap. Empty if none do."""
    longest = {count.span.start: count for count in sorted(counts, key=lambda count: count.span)}
    chain = []
    reached = span.start
    while reached < span.end and reached in longest and longest[reached].span.length:
        chain.append(longest[reached])
        reached = longest[reached].span.end
    return chain if reached == span.end else []


def _is_whole(total: Count, counts: list[Count]) -> bool:
    """Whether a count is for all of its span, and is no sum of the parts reported so far."""
    parts = [
        count
        for count in counts
        if total.span.start <= count.span.start < count.span.end <= total.span.end
        and count is not total
        and (count.is_known or count.is_suppressed)
    ]
    if not parts:
        return True
    shortest = min(part.span.length for part in parts)
    finest = [part for part in parts if part.span.length == shortest]
    known = math.fsum(part.value for part in finest if part.is_known)
    if _end_to_end(parts, total.span) and len(finest) * shortest >= total.span.length:
        return total.value >= known - len(finest)  # each may have been rounded
    return total.value > known and not any(part.is_suppressed for part in parts)


def _parts_to_add(counts: list[Count]) -> list[Count]:
    """The counts that make up one year. A total is used in place of its parts."""
    usable = [count for count in counts if count.is_known and _is_whole(count, counts)]
    chain = _end_to_end(usable, WHOLE)
    if len(chain) > 1:
        chain += [c for c in counts if c.span == EXTRA and (c.is_known or c.is_suppressed)]
    return chain


def _last_part(counts: list[Count]) -> list[Count]:
    """The count at the year's end. December is not the end of a fiscal year."""
    last = [
        count
        for count in counts
        if count.is_known
        and count.span.end >= YEAR
        and not (count.period.is_fiscal and count.span != WHOLE and names_month(count.period.name))
    ]
    ending = [count for count in last if count.span != EXTRA]
    return sorted(ending, key=lambda count: count.span)[-1:]


def _not_whole_note(series: str, year: int, counts: list[Count]) -> str:
    known = [count.period.name for count in counts if count.is_known and count.span != WHOLE]
    if series == _STOCK:
        reason = "nothing is known to be its count at the year's end"
    elif any(count.span == PARTIAL for count in counts) or known:
        reason = f"it has counts only for {format_list(known)}"
    else:
        reason = "none of its parts has a count"
    return f"{series} is left missing for {year}, which is not whole: {reason}"


def _seems_cumulative(parts: list[Count]) -> bool:
    values = [part.value for part in parts]
    return values == sorted(values) and values[-1] > _MIN_GROWTH_TO_SEEM_CUMULATIVE * values[0]


def _notes_on_parts(series: str, used: dict[int, list[Count]], divided: list[int]) -> list[str]:
    notes = []
    from_totals = [year for year in divided if used[year] and used[year][0].span == WHOLE]
    from_parts = [year for year in divided if used[year] and used[year][0].span != WHOLE]
    if from_totals:
        years = format_ranges(from_totals)
        notes.append(f"{series}: the year's own count is used in place of its parts for {years}")
    if from_parts:
        how = "is that of the last period" if series == _STOCK else "is the sum of the periods"
        example = [count.period.name for count in used[from_parts[0]]]
        notes.append(
            f"{series} {how} of each year for {format_ranges(from_parts)}, "
            f"as in {format_list(example, limit=4)}"
        )
    added = [parts for parts in used.values() if len(parts) >= _MIN_PARTS_TO_SEEM_CUMULATIVE]
    if len(added) > 1 and all(map(_seems_cumulative, added)):
        notes.append(
            f"{series} rises through every year, so it may be cumulative; "
            "each period must count only its own new cases"
        )
    return notes


def add_into_years(series: str, counts: list[Count], notes: list[str]) -> dict[int, float]:
    """Each year's count, which is NaN unless the year is whole. Adds to `notes` how it was got."""
    by_year = defaultdict(list)
    for count in sorted(counts, key=lambda count: count.period):
        by_year[count.period.year].append(count)
    choose = _last_part if series == _STOCK else _parts_to_add
    used = {year: choose(its_counts) for year, its_counts in by_year.items()}

    divided = [year for year in by_year if any(count.span != WHOLE for count in by_year[year])]
    notes += _notes_on_parts(series, used, divided)
    notes += [_not_whole_note(series, year, by_year[year]) for year in divided if not used[year]]
    return {
        year: math.fsum(count.value for count in parts) if parts else math.nan
        for year, parts in used.items()
    }
