"""One series from several files or sheets, each of which has its own years."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from cuba_hiv.surveillance.reader.cells.periods import PARTIAL, WHOLE, Span
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

from .whole_years import Count


@dataclass(frozen=True)
class TableCounts:
    """What one table gives for a series."""

    source: str
    heading: str
    counts: list[Count]


def _refuse_lone_dates(tables: list[TableCounts]) -> None:
    """Beside tables of months or quarters, one with only 1 January may not be for the year."""
    are_years = all(count.span == WHOLE for table in tables for count in table.counts)
    for table in tables:
        first, *others = table.counts
        if first.period.date and first.span in (WHOLE, PARTIAL) and not (others or are_years):
            raise ValueError(
                f"{table.source}: one date does not show how long a time it is for; "
                'head its column "Month" or "Quarter", or write only the year'
            )


def _overlap(one: Span, other: Span) -> bool:
    return PARTIAL in (one, other) or (one.start < other.end and other.start < one.end)


def _refuse_overlaps(series: str, tables: list[TableCounts]) -> None:
    earlier: dict[int, dict[Span, str]] = defaultdict(dict)  # the source of each span of a year
    for table in tables:
        for count in table.counts:
            for span, source in earlier[count.period.year].items():
                if _overlap(span, count.span):
                    raise ValueError(
                        f"{source} and {table.source} both give {series} for "
                        f"{count.period.name}; leave one out, or use --sheet"
                    )
        for count in table.counts:
            earlier[count.period.year][count.span] = table.source


def _without_short_sums(series: str, tables: list[TableCounts], notes: list[str]) -> list[Count]:
    """The counts, which are missing where a table lacks a group that another adds."""
    fullest = max((count.groups for table in tables for count in table.counts), key=len)
    counts = []
    for table in tables:
        short = [c for c in table.counts if c.is_known and c.groups and c.groups < fullest]
        if short:
            absent = sorted(" / ".join(group) for group in fullest - short[0].groups)
            years = format_ranges(count.period.year for count in short)
            notes.append(
                f"{table.source}: {series} has no sum for {years}: "
                f"a part that another table has is absent ({format_list(absent, limit=4)})"
            )
        periods = {count.period for count in short}
        counts += [replace(c, value=math.nan) if c.period in periods else c for c in table.counts]
    return counts


def stack(series: str, tables: list[TableCounts], notes: list[str]) -> list[Count]:
    """The counts of every table. No two may be for the same time."""
    if len(tables) == 1:
        return tables[0].counts
    _refuse_lone_dates(tables)
    _refuse_overlaps(series, tables)
    notes.append(f"{series} is put together from {len(tables)} tables, each for its own time")
    return _without_short_sums(series, tables, notes)
