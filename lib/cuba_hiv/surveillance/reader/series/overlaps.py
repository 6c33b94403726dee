"""Whether the groups of a sum count the same people twice, and which of them count them once."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd

from cuba_hiv.surveillance.reader.cells import breakdowns
from cuba_hiv.surveillance.reader.cells.breakdowns import SEX
from cuba_hiv.surveillance.reader.cells.labels import is_remainder, is_total, normalise_label
from cuba_hiv.surveillance.reader.cells.values import parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import word_set, words
from cuba_hiv.surveillance.reader.files.grids import Row
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.tables.table import Table

from .equal_totals import find_equal_set, find_subtotals

GroupCount = tuple[str, int, float]  # a group's label, a year, and a count

_BREAKDOWN_HEADINGS = word_set(
    "breakdown breakdowns disaggregation dimension stratification stratifier characteristic "
    "desglose desagregacion caracteristica"
)
_SIMILAR = 0.75  # the least ratio of two totals of the same people, some of whom are in no group
_MAX_LABELS_IN_FLAG = 30
_MAX_SHOWN = 4


@dataclass(frozen=True)
class Overlap:
    """Why some groups cannot be added, and those that can."""

    reason: str
    kept: list[str]
    is_sure: bool = True  # false if only the counts show it

    @property
    def choice(self) -> str:
        """The groups to keep, as a flag takes them."""
        return "+".join(self.kept)

    def advice(self, flags: str) -> str:
        """The reason, and the `flags` that keep one breakdown."""
        doubt = (
            "" if self.is_sure else "if they are different people, name them all with +, or else "
        )
        return f"{self.reason}; {doubt}keep one breakdown with {flags}"


def rough_count(cell: Any) -> float:
    """A cell's count before the decimal mark is known, or 0 if it has none."""
    return max(parse_number(cell).values(), default=0)


def counts_by_group(counts: Iterable[GroupCount]) -> pd.DataFrame:
    """A row a group, in the order of the file, and a column a year."""
    cells = pd.DataFrame(counts, columns=["label", "year", "count"])
    spellings: dict[str, str] = {}
    names = {
        label: spellings.setdefault(normalise_label(label), label) for label in cells.label.unique()
    }
    cells["label"] = cells.label.map(names)
    sums = cells.groupby(["label", "year"])["count"].sum().unstack(fill_value=0)
    return sums.loc[[label for label in spellings.values() if not is_total(label)]]


def _reason(sets: list[list[str]], why: str) -> str:
    shown = " and ".join(f"({format_list(labels, limit=_MAX_SHOWN)})" for labels in sets)
    return f"the groups {shown} {why}, so their sum would count people twice"


def _fullest(counts: pd.DataFrame, sets: list[list[str]]) -> list[str]:
    """The set that has the most people, among those that are short enough to type."""
    short = [labels for labels in sets if len(labels) <= _MAX_LABELS_IN_FLAG] or sets
    return max(short, key=lambda labels: counts.loc[labels].to_numpy().sum())


def _with_remainders(labels: list[str], chosen: list[str]) -> list[str]:
    """The chosen labels, and each such as "Unknown" that follows them as the end of their block."""
    start = labels.index(chosen[0])
    end = start + len(chosen)
    if labels[start:end] != chosen:
        return chosen
    while end < len(labels) and is_remainder(labels[end]):
        end += 1
    return labels[start:end]


def _beside_unknown_groups(
    counts: pd.DataFrame, groups: dict[str | None, list[str]]
) -> Overlap | None:
    """A known breakdown, beside other groups that hold about as many people."""
    others = [label for label in groups.get(None, []) if not is_remainder(label)]
    if len(others) < 2:
        return None
    theirs = counts.loc[others].sum()
    for name, labels in groups.items():
        if not name or len(labels) < 2:
            continue
        own = counts.loc[labels].sum()
        is_everyone = name == SEX and breakdowns.has_both_sexes(labels)
        if (theirs >= _SIMILAR * own).all() and (is_everyone or (own >= _SIMILAR * theirs).all()):
            kept = _with_remainders(list(counts.index), labels)
            why = f"are a breakdown by {name} and another of as many people"
            return Overlap(_reason([labels, others], why), kept, is_sure=is_everyone)
    return None


def find_overlap(heading: str, counts: pd.DataFrame) -> Overlap | None:
    """The overlap that the groups' labels show, or else that their counts do."""
    labels = list(counts.index)
    groups = breakdowns.group_by_breakdown(labels)
    if names := breakdowns.overlapping(groups):
        sets = [_with_remainders(labels, groups[name]) for name in names]
        why = f"are breakdowns by {' and by '.join(names)}"
        return Overlap(_reason(sets, why), _fullest(counts, sets))
    if parts := breakdowns.parts_of_others(labels):
        reason = f"the groups {format_list(parts)} are parts of another, and would be counted twice"
        return Overlap(reason, list(counts.index.drop(parts)))
    if totals := find_subtotals(counts):
        reason = f"{format_list(totals)} is in every year the sum of some groups beside it"
        return Overlap(reason, list(counts.index.drop(totals)), is_sure=False)
    if overlap := _beside_unknown_groups(counts, groups):
        return overlap
    if sum(not is_remainder(label) for label in groups.get(None, [])) < 2:
        return None
    if kept := find_equal_set(heading, counts):
        sets = [kept, list(counts.index.drop(kept))]
        return Overlap(_reason(sets, "have totals that match in every year"), kept, is_sure=False)
    return None


def overlap_of_columns(table: Table, columns: list[int]) -> Overlap | None:
    """The overlap among some columns of counts, each called as a flag would call it."""
    counts = [
        (table.name_in_flag(i), table.year_of(row), rough_count(row[i]))
        for i in columns
        for row in table.rows.values()
    ]
    return find_overlap("", counts_by_group(counts))


def _side_by_side(table: Table, rows: list[Row]) -> tuple[int, Overlap] | None:
    """A column such as "Route" that is filled only in the rows where one such as "Sex" is not."""
    named = [i for i, heading in enumerate(table.header) if breakdowns.breakdown_named(heading)]
    filled = {i: {n for n, row in enumerate(rows) if row[i] != ""} for i in named}
    for i, j in combinations(named, 2):
        if filled[i] and filled[j] and filled[i].isdisjoint(filled[j]):
            reason = (
                f"{table.header[i]!r} and {table.header[j]!r} each have rows of their own for the "
                "same people, so their sum would count people twice"
            )
            return j, Overlap(reason, [""])
    return None


def find_breakdown_column(table: Table, rows: list[Row]) -> tuple[int, Overlap] | None:
    """A column whose labels, such as "sex" and "route", say that a year has several breakdowns."""
    for i, heading in enumerate(table.header):
        if i in table.time_columns:
            continue
        labels = list(dict.fromkeys(str(row[i]) for row in rows))
        labels = [label for label in labels if label and not is_total(label)]
        if not 1 < len(labels) <= _MAX_LABELS_IN_FLAG:
            continue
        by_name = defaultdict(list)
        for label in labels:
            by_name[breakdowns.breakdown_named(label)].append(label)
        is_headed = not _BREAKDOWN_HEADINGS.isdisjoint(words(heading))
        is_named = len(by_name.keys() - {None}) > 1 or (SEX in by_name and None in by_name)
        has_subgroups = len({(table.period_of(row), row[i]) for row in rows}) < len(rows)
        if is_named or (is_headed and has_subgroups):
            reason = (
                f"{format_list(labels)} under {table.name_in_message(i)!r} are breakdowns of "
                "the same people, so their sum would count people twice"
            )
            return i, Overlap(reason, by_name.get(SEX, labels)[:1])
    return _side_by_side(table, rows)
