"""Adding the parts of a series, and never a total to its own parts."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from cuba_hiv.surveillance.reader.cells.cd4_bands import parse_range
from cuba_hiv.surveillance.reader.cells.labels import is_total, may_be_total
from cuba_hiv.surveillance.reader.cells.periods import Period
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.files.grids import Row
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.table import Table

from .overlaps import Overlap, counts_by_group, find_breakdown_column, find_overlap
from .whole_years import Count

_NEVER_ADDED = "and a total is never added to its own parts"
_MIN_GROUPS_WITH_A_TOTAL = 3  # the total itself, and two parts
_TOTAL_TOLERANCE = 0.02  # a total is within this fraction of the sum of its parts


@dataclass(frozen=True)
class Part:
    """One cell of a series."""

    period: Period
    term: str  # tells apart the columns of a sum such as "men+women"
    labels: tuple[str, ...]  # those of its row, in each column of `--sum`
    key: tuple[str, ...]  # what is the same for this part in every period
    count: float
    place: str
    row: Row
    is_suppressed: bool

    @property
    def name(self) -> str:
        return " / ".join(filter(None, (self.term, *self.labels)))

    @cached_property
    def which_are_totals(self) -> tuple[bool, ...]:
        return tuple(map(is_total, self.labels))

    def key_without(self, level: int) -> tuple[str, ...]:
        """The key, less the label at one position."""
        term, *labels = self.key
        del labels[level]
        return (term, *labels)


PartsByPeriod = dict[Period, list[Part]]


def _prefer_totals(parts: list[Part], headings: list[str]) -> list[Part]:
    """One period's parts, with each total in place of the parts that it covers."""
    if grand_totals := [part for part in parts if all(part.which_are_totals)]:
        return grand_totals
    for level, heading in enumerate(headings):
        totals = [part for part in parts if is_total(part.labels[level])]
        if not totals:
            continue
        covered = {total.key_without(level) for total in totals}
        if any(part.key_without(level) not in covered for part in parts):
            raise ValueError(
                f"{totals[0].place}: only some groups have a total under {heading!r}, "
                f"{_NEVER_ADDED}; "
                f'keep the totals with --where "{heading}={totals[0].labels[level]}", '
                "or delete them"
            )
        parts = totals
    return parts


def _check_labels(source: str, labels: list[str], remedy: str) -> None:
    """Refuse to add groups whose labels show that they overlap, or that one may be a total."""
    if len(labels) < 2:
        return
    if "" in labels:
        raise ValueError(
            f"{source}: a row to be added has no label, and may be a total; label it, or {remedy}"
        )
    possible_totals = list(filter(may_be_total, labels))
    sure_totals = list(filter(is_total, labels))
    if 0 < len(possible_totals) < len(labels) or len(sure_totals) > 1:
        raise ValueError(
            f"{source}: {possible_totals[0]!r} may be a total, {_NEVER_ADDED}; {remedy}"
        )
    ranges = sorted((ends, label) for label in labels if (ends := parse_range(label)))
    for (ends, label), (next_ends, next_label) in pairwise(ranges):
        if next_ends[0] < ends[1] and next_ends != ends:
            raise ValueError(
                f"{source}: {label!r} and {next_label!r} overlap, and cannot be added; {remedy}"
            )


def _refuse_hidden_total(source: str, by_period: PartsByPeriod, level: int | None) -> None:
    """Refuse a term, or the label at a `level`, that is the sum of the others in every year."""
    equals_the_rest = defaultdict(list)
    for parts in by_period.values():
        counts: dict[str, float] = defaultdict(float)
        for part in parts:
            group = part.term if level is None else part.labels[level]
            if not math.isnan(part.count):
                counts[group] += part.count
        whole = sum(counts.values())
        if len(counts) < _MIN_GROUPS_WITH_A_TOTAL or whole == 0:
            continue
        for group, count in counts.items():
            # A total is half of the sum of itself and its parts.
            equals_the_rest[group].append(abs(2 * count - whole) <= _TOTAL_TOLERANCE * count)

    years_needed = min(len(by_period), 2)
    for group, in_each_year in equals_the_rest.items():
        if len(in_each_year) >= years_needed and all(in_each_year):
            raise ValueError(
                f"{source}: {group!r} equals the sum of the others, so it may be their total, "
                f"{_NEVER_ADDED}; choose it alone with --where or --column"
            )


def _refuse_overlap(table: Table, overlap: Overlap | None, flag: str, *, are_named: bool) -> None:
    """Groups that the user has named one by one are added, unless their labels show an overlap."""
    if not overlap:
        return
    advice = overlap.advice(f'{flag}={overlap.choice}"')
    if overlap.is_sure or not are_named:
        raise ValueError(f"{table.source}: {advice}")
    table.notes.append(f"each group is named, so all are added; but check whether {overlap.reason}")


def _check_breakdowns(
    table: Table, series: str, by_period: PartsByPeriod, headings: list[str], request: Request
) -> None:
    """Refuse to add two breakdowns of the same people, such as sex and route."""
    parts = [part for parts in by_period.values() if len(parts) > 1 for part in parts]
    if not parts:
        return
    rows = list({id(part.row): part.row for part in parts}.values())
    if found := find_breakdown_column(table, rows):
        flag = f'--where "{table.name_in_flag(found[0])}'
        _refuse_overlap(table, found[1], flag, are_named=False)
    terms = counts_by_group((part.term, part.period.year, part.count) for part in parts)
    target = "value" if request.value_heading and series not in request.headings else series
    _refuse_overlap(table, find_overlap("", terms), f'--column "{target}', are_named=True)
    named = {table.name_in_flag(i) for heading in request.where for i in table.find(heading)}
    for level, heading in enumerate(headings):
        groups = counts_by_group(
            (part.labels[level], part.period.year, part.count) for part in parts
        )
        overlap = find_overlap(heading, groups)
        _refuse_overlap(table, overlap, f'--where "{heading}', are_named=heading in named)


def _check_parts(source: str, by_period: PartsByPeriod, headings: list[str]) -> None:
    """Refuse the terms, and then the groups under each heading, if they must not be added."""
    terms = dict.fromkeys(part.term for parts in by_period.values() for part in parts)
    _check_labels(source, list(terms), remedy="name only the parts, or only the total")
    _refuse_hidden_total(source, by_period, level=None)
    for level, heading in enumerate(headings):
        remedy = f'choose one group with --where "{heading}=VALUE"'
        label_sets = (
            tuple({part.key[level + 1]: part.labels[level] for part in parts}.values())
            for parts in by_period.values()
        )
        for labels in map(list, dict.fromkeys(label_sets)):
            _check_labels(source, labels, remedy)
            series_named = set(map(series_of, labels)) - {None, *CD4}
            if len(series_named) > 1:
                raise ValueError(
                    f"{source}: {format_list(labels)} are different series, "
                    f"and cannot be added; {remedy}"
                )
        _refuse_hidden_total(source, by_period, level)


def _count(period: Period, parts: list[Part], value: float) -> Count:
    groups = frozenset(part.key[1:] for part in parts if not all(part.which_are_totals))
    is_suppressed = math.isnan(value) and any(
        part.is_suppressed or not math.isnan(part.count) for part in parts
    )
    return Count(period, value, parts[0].place, is_suppressed, groups)


def _sum_each_period(series: str, by_period: PartsByPeriod, notes: list[str]) -> list[Count]:
    """A period must have each group that any other has, unless it has a total for them."""
    expected: dict[tuple[bool, ...], dict[tuple[str, ...], str]] = defaultdict(dict)
    for parts in by_period.values():
        for part in parts:
            expected[part.which_are_totals][part.key] = part.name

    sums = []
    years_lacking = defaultdict(list)
    for period, parts in by_period.items():
        groups = expected[parts[0].which_are_totals]
        counted = {part.key for part in parts if not math.isnan(part.count)}
        absent = [name for key, name in groups.items() if key not in counted]
        value = math.nan if absent else math.fsum(part.count for part in parts)
        sums.append(_count(period, parts, value))
        if absent and counted:
            years_lacking[format_list(absent, limit=4)].append(period.year)
    for names, years in years_lacking.items():
        notes.append(
            f"{series} has no sum for {format_ranges(years)}: "
            f"a part is suppressed or absent ({names})"
        )
    return sums


def add_parts(
    table: Table, series: str, given: PartsByPeriod, summed: list[int], request: Request
) -> list[Count]:
    """Each period's sum over the terms and the `summed` columns. NaN if a part is missing."""
    headings = [table.name_in_flag(i) for i in summed]
    by_period = {period: _prefer_totals(parts, headings) for period, parts in given.items()}
    _check_breakdowns(table, series, by_period, headings, request)
    _check_parts(table.source, by_period, headings)
    if with_totals := [each.year for each in by_period if len(by_period[each]) < len(given[each])]:
        table.notes.append(
            f"{series}: the rows of totals are used in place of their parts "
            f"for {format_ranges(with_totals)}"
        )
    if added := [part.name for parts in by_period.values() if len(parts) > 1 for part in parts]:
        table.notes.append(f"{series} is the sum of {format_list(added)}")
    return _sum_each_period(series, by_period, table.notes)
