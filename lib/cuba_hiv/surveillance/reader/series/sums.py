"""Adding the parts of a series, and never a total to its own parts."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

from cuba_hiv.surveillance.reader.cells.cd4_bands import ends_of
from cuba_hiv.surveillance.reader.cells.labels import is_total, may_be_total, plain
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.files.grids import listed, runs
from cuba_hiv.surveillance.reader.tables.layout import Table

_WITH_PARTS = "and a total is never added to its own parts"


@dataclass(frozen=True)
class Part:
    """One cell of a series. `term` tells apart the columns of "men+women", and `labels` the rows of `--sum`."""

    term: str
    labels: tuple[str, ...]
    count: float
    place: str

    @property
    def key(self) -> tuple[str, ...]:
        return (self.term, *map(plain, self.labels))

    @property
    def name(self) -> str:
        return " / ".join(filter(None, (self.term, *self.labels)))


def _prefer_totals(parts: list[Part], names: list[str]) -> list[Part]:
    """One year's parts, with each total in place of the parts that it covers."""
    if grand := [part for part in parts if all(map(is_total, part.labels))]:
        return grand
    for level, name in enumerate(names):
        totals = [part for part in parts if is_total(part.labels[level])]
        if not totals:
            continue
        covered = {_key_without(part, level) for part in totals}
        if any(_key_without(part, level) not in covered for part in parts):
            raise ValueError(
                f"{totals[0].place}: only some groups have a total under {name!r}, {_WITH_PARTS}; "
                f'keep the totals with --where "{name}={totals[0].labels[level]}", or delete them'
            )
        parts = totals
    return parts


def _key_without(part: Part, level: int) -> tuple[str, ...]:
    return part.key[: level + 1] + part.key[level + 2 :]


def _check_labels(source: str, labels: list[str], remedy: str) -> None:
    """Refuse to add groups whose labels show that they overlap, or are not of one kind."""
    if len(labels) < 2:
        return
    if "" in labels:
        raise ValueError(
            f"{source}: a row to be added has no label, and may be a total; label it, or {remedy}"
        )
    totals = list(filter(may_be_total, labels))
    if 0 < len(totals) < len(labels) or len(list(filter(is_total, labels))) > 1:
        raise ValueError(f"{source}: {totals[0]!r} may be a total, {_WITH_PARTS}; {remedy}")
    ranges = sorted((ends, label) for label in labels if (ends := ends_of(label)))
    for (ends, label), (next_ends, next_label) in itertools.pairwise(ranges):
        if next_ends[0] < ends[1] and next_ends != ends:
            raise ValueError(
                f"{source}: {label!r} and {next_label!r} overlap, and cannot be added; {remedy}"
            )


def _check_counts(source: str, years: dict[int, list[Part]], level: int | None) -> None:
    """Refuse a group that equals the sum of the others in every year, whatever it is called."""
    verdicts = defaultdict(list)
    for parts in years.values():
        counts: dict[str, float] = defaultdict(float)
        for part in parts:
            if not math.isnan(part.count):
                counts[part.term if level is None else part.labels[level]] += part.count
        whole = sum(counts.values())
        if len(counts) < 3 or whole == 0:
            continue
        for label, count in counts.items():
            verdicts[label].append(abs(2 * count - whole) <= 0.02 * count)
    for label, matches in verdicts.items():
        if len(matches) >= min(len(years), 2) and all(matches):
            raise ValueError(
                f"{source}: {label!r} equals the sum of the others, so it may be their total, {_WITH_PARTS}; "
                "choose it alone with --where or --column"
            )


def _check(source: str, years: dict[int, list[Part]], names: list[str]) -> None:
    every = [part for parts in years.values() for part in parts]
    _check_labels(
        source,
        list(dict.fromkeys(part.term for part in every)),
        "name only the parts, or only the total",
    )
    _check_counts(source, years, None)
    for level, name in enumerate(names):
        remedy = f'choose one group with --where "{name}=VALUE"'
        for labels in dict.fromkeys(
            tuple(part.labels[level] for part in parts) for parts in years.values()
        ):
            distinct = list({plain(label): label for label in labels}.values())
            _check_labels(source, distinct, remedy)
            if len(set(map(series_of, distinct)) - {None, *CD4}) > 1:
                raise ValueError(
                    f"{source}: {listed(distinct)} are different series, and cannot be added; {remedy}"
                )
        _check_counts(source, years, level)


def add_up(
    table: Table, series: str, years: dict[int, list[Part]], summed: list[int]
) -> dict[int, float]:
    """Each year's sum over the terms and the `summed` columns. It is NaN if a part is suppressed or absent."""
    names = [table.name(i) for i in summed]
    given = years
    if summed:
        years = {year: _prefer_totals(parts, names) for year, parts in given.items()}
    _check(table.grid.source, years, names)
    if shortened := [year for year in years if len(years[year]) < len(given[year])]:
        table.notes.append(
            f"{series}: the rows of totals are used in place of their parts for {runs(shortened)}"
        )

    # A year must have each group that any other year has, unless it has a total for them.
    expected: dict[tuple[bool, ...], dict[tuple[str, ...], str]] = defaultdict(dict)
    for parts in years.values():
        for part in parts:
            expected[tuple(map(is_total, part.labels))][part.key] = part.name
    sums = {}
    lacking = defaultdict(list)
    for year, parts in years.items():
        groups = expected[tuple(map(is_total, parts[0].labels))]
        counted = {part.key for part in parts if not math.isnan(part.count)}
        absent = [name for key, name in groups.items() if key not in counted]
        sums[year] = math.nan if absent else math.fsum(part.count for part in parts)
        if absent and counted:
            lacking[listed(absent, 4)].append(year)

    added = [part.name for parts in years.values() if len(parts) > 1 for part in parts]
    if added:
        table.notes.append(f"{series} is the sum of {listed(added)}")
    for absent_names, gaps in lacking.items():
        table.notes.append(
            f"{series} has no sum for {runs(gaps)}: a part is suppressed or absent ({absent_names})"
        )
    return sums
