"""Adding the parts of a series, and never a total to its own parts."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from cuba_hiv.surveillance.reader.cells.cd4_bands import parse_range
from cuba_hiv.surveillance.reader.cells.labels import is_total, may_be_total, normalise_label
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.messages import format_list, format_ranges
from cuba_hiv.surveillance.reader.tables.layout import Table

_NEVER_ADDED = "and a total is never added to its own parts"
_MIN_GROUPS_WITH_A_TOTAL = 3  # the total itself, and two parts
_TOTAL_TOLERANCE = 0.02  # a total is within this fraction of the sum of its parts


@dataclass(frozen=True)
class Part:
    """One cell of a series."""

    year: int
    term: str  # tells apart the columns of a sum such as "men+women"
    labels: tuple[str, ...]  # those of its row, in each column of `--sum`
    count: float
    place: str

    @property
    def key(self) -> tuple[str, ...]:
        """What is the same for this part in every year."""
        return (self.term, *map(normalise_label, self.labels))

    @property
    def name(self) -> str:
        return " / ".join(filter(None, (self.term, *self.labels)))

    @property
    def which_are_totals(self) -> tuple[bool, ...]:
        return tuple(map(is_total, self.labels))

    def key_without(self, level: int) -> tuple[str, ...]:
        """The key, less the label at one position."""
        term, *labels = self.key
        del labels[level]
        return (term, *labels)


PartsByYear = dict[int, list[Part]]


def _prefer_totals(parts: list[Part], headings: list[str]) -> list[Part]:
    """One year's parts, with each total in place of the parts that it covers."""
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


def _refuse_hidden_total(source: str, by_year: PartsByYear, level: int | None) -> None:
    """Refuse a term, or the label at a `level`, that is the sum of the others in every year."""
    equals_the_rest = defaultdict(list)
    for parts in by_year.values():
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

    years_needed = min(len(by_year), 2)
    for group, in_each_year in equals_the_rest.items():
        if len(in_each_year) >= years_needed and all(in_each_year):
            raise ValueError(
                f"{source}: {group!r} equals the sum of the others, so it may be their total, "
                f"{_NEVER_ADDED}; choose it alone with --where or --column"
            )


def _check_parts(source: str, by_year: PartsByYear, headings: list[str]) -> None:
    """Refuse the terms, and then the groups under each heading, if they must not be added."""
    terms = dict.fromkeys(part.term for parts in by_year.values() for part in parts)
    _check_labels(source, list(terms), remedy="name only the parts, or only the total")
    _refuse_hidden_total(source, by_year, level=None)
    for level, heading in enumerate(headings):
        remedy = f'choose one group with --where "{heading}=VALUE"'
        for parts in by_year.values():
            spellings = {normalise_label(part.labels[level]): part.labels[level] for part in parts}
            labels = list(spellings.values())
            _check_labels(source, labels, remedy)
            series_named = set(map(series_of, labels)) - {None, *CD4}
            if len(series_named) > 1:
                raise ValueError(
                    f"{source}: {format_list(labels)} are different series, "
                    f"and cannot be added; {remedy}"
                )
        _refuse_hidden_total(source, by_year, level)


def _sum_each_year(series: str, by_year: PartsByYear, notes: list[str]) -> dict[int, float]:
    """A year must have each group that any other year has, unless it has a total for them."""
    expected: dict[tuple[bool, ...], dict[tuple[str, ...], str]] = defaultdict(dict)
    for parts in by_year.values():
        for part in parts:
            expected[part.which_are_totals][part.key] = part.name

    sums = {}
    years_lacking = defaultdict(list)
    for year, parts in by_year.items():
        groups = expected[parts[0].which_are_totals]
        counted = {part.key for part in parts if not math.isnan(part.count)}
        absent = [name for key, name in groups.items() if key not in counted]
        sums[year] = math.nan if absent else math.fsum(part.count for part in parts)
        if absent and counted:
            years_lacking[format_list(absent, limit=4)].append(year)
    for names, years in years_lacking.items():
        notes.append(
            f"{series} has no sum for {format_ranges(years)}: "
            f"a part is suppressed or absent ({names})"
        )
    return sums


def add_parts(table: Table, series: str, given: PartsByYear, summed: list[int]) -> dict[int, float]:
    """Each year's sum over the terms and the `summed` columns. NaN if a part is missing."""
    headings = [table.name_in_flag(i) for i in summed]
    by_year = {year: _prefer_totals(parts, headings) for year, parts in given.items()}
    _check_parts(table.source, by_year, headings)
    if with_totals := [year for year in by_year if len(by_year[year]) < len(given[year])]:
        table.notes.append(
            f"{series}: the rows of totals are used in place of their parts "
            f"for {format_ranges(with_totals)}"
        )
    if added := [part.name for parts in by_year.values() if len(parts) > 1 for part in parts]:
        table.notes.append(f"{series} is the sum of {format_list(added)}")
    return _sum_each_year(series, by_year, table.notes)
