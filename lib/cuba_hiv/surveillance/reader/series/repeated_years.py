"""The error for a series with several rows a year, and the flags that would leave it one."""

import re
import statistics
from collections.abc import Sequence

from cuba_hiv.surveillance.reader.cells.labels import is_same_label, is_total, normalise_label
from cuba_hiv.surveillance.reader.cells.values import is_missing, parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import (
    is_count,
    is_share,
    series_of,
    word_set,
    words,
)
from cuba_hiv.surveillance.reader.files.grids import Row
from cuba_hiv.surveillance.reader.tables.table import Table

from .column_types import Column
from .overlaps import Overlap, counts_by_group, find_breakdown_column, find_overlap, rough_count

# Under one of these headings, even numbers are labels.
_CODED_GROUPS = word_set("sex age sexo edad")


def _holds_labels(table: Table, rows: list[Row], column: int) -> bool:
    if " ".join(words(table.header[column])) in _CODED_GROUPS:
        return True
    cells = [cell for cell in {row[column] for row in rows} if not is_missing(cell)]
    texts = [cell for cell in cells if not parse_number(cell)]
    return any(map(is_total, cells)) or len(texts) > len(cells) / 2


def _count_groups(table: Table, rows: list[Row], columns: Sequence[int]) -> int:
    """How many different rows there are, as told by the period and these columns."""
    return len(
        {(table.period_of(row), *(normalise_label(row[i]) for i in columns)) for row in rows}
    )


def _divides_rows(table: Table, rows: list[Row], column: int, others: Sequence[int]) -> bool:
    """Whether a column tells apart some rows that the year and the `others` do not."""
    return _count_groups(table, rows, [*others, column]) > _count_groups(table, rows, others)


def _where_flag(table: Table, column: int, label: str) -> str:
    return f'--where "{table.name_in_flag(column)}={label}"'


def _keep_totals(table: Table, rows: list[Row], columns: list[int]) -> tuple[list[str], list[Row]]:
    """The flags that keep the total of each column that has one, and the rows that they keep."""
    flags = []
    for i in columns:
        labels = [str(row[i]) for row in rows]
        # Beside "Rate", the label to keep is "Number".
        is_wanted = is_count if any(map(is_share, labels)) else is_total
        if wanted := list(filter(is_wanted, labels)):
            label = statistics.mode(wanted)
            flags.append(_where_flag(table, i, label))
            rows = [row for row in rows if is_same_label(row[i], label)]
    return flags, rows


def _fullest_first(rows: list[Row], columns: list[int], counts: int) -> list[int]:
    """The columns by the people in their totals, since a breakdown may leave out the unknown."""

    def people(column: int) -> float:
        return sum(rough_count(row[counts]) for row in rows if is_total(str(row[column])))

    has_grand_total = any(all(is_total(str(row[i])) for i in columns) for row in rows)
    return columns if has_grand_total else sorted(columns, key=people, reverse=True)


def _overlap_in(table: Table, rows: list[Row], column: int, value_column: int) -> Overlap | None:
    counts = [
        (str(row[column]), table.year_of(row), rough_count(row[value_column])) for row in rows
    ]
    return find_overlap(table.header[column], counts_by_group(counts))


def _dividing(
    table: Table, rows: list[Row], columns: list[int], summed: Sequence[int]
) -> list[int]:
    """The columns that each tell apart some rows that the earlier ones do not."""
    found: list[int] = []
    for i in columns:
        if _divides_rows(table, rows, i, [*summed, *found]):
            found.append(i)
    return found


def _find_overlap(
    table: Table, rows: list[Row], columns: list[int], value_column: int
) -> tuple[int, Overlap] | None:
    """The column whose groups hold several breakdowns of the same people, if one does."""
    if found := find_breakdown_column(table, rows):
        return found
    for i in columns:
        if overlap := _overlap_in(table, rows, i, value_column):
            return i, overlap
    return None


def _sum_flags(table: Table, columns: list[int]) -> list[str]:
    return [f'--sum "{table.name_in_flag(i)}"' for i in columns]


def _advice(table: Table, column: Column, summed: Sequence[int]) -> str:
    """The flags that leave one row a year: the totals where there are any, and else sums."""
    rows = list(column.rows.values())
    in_use = (*table.time_columns, column.index, *summed)
    others = [i for i in range(len(table.header)) if i not in in_use]
    labelled = [i for i in others if _holds_labels(table, rows, i)]
    grouping = [i for i in labelled if _divides_rows(table, rows, i, summed)]
    total_flags, rows = _keep_totals(table, rows, _fullest_first(rows, grouping, column.index))

    with_no_total = _dividing(table, rows, grouping, summed)
    if with_no_total and (found := _find_overlap(table, rows, with_no_total, column.index)):
        i, overlap = found
        kept = set(map(normalise_label, overlap.kept))
        rows = [row for row in rows if normalise_label(row[i]) in kept]
        flags = [*total_flags, _where_flag(table, i, overlap.choice)]
        added = _dividing(table, rows, grouping, summed)
        flags += _sum_flags(table, added)
        are_distinct = _count_groups(table, rows, [*summed, *added]) == len(rows)
        last = "" if are_distinct else ", and give each row of a year a label of its own"
        return overlap.advice(" ".join(flags)) + last
    if not with_no_total:
        if total_flags:
            return f"choose the total with {' '.join(total_flags)}"
        return "delete one, choose with --where COLUMN=VALUE, or add them with --sum COLUMN"

    group_flags = [_where_flag(table, i, rows[0][i]) for i in with_no_total]
    one_group = " ".join(total_flags + group_flags)
    # The number in "Clinic 100" is no sign of a rate.
    labels = {re.sub(r" \d{1,4}$", "", str(row[i])) for row in rows for i in with_no_total}
    if any(series_of(label) or is_share(label) for label in labels):
        return f"choose one group, as in {one_group}"
    sums = " ".join(total_flags + _sum_flags(table, with_no_total))
    return (
        f"no row is marked as their total, so add the groups with {sums}, "
        f"or choose one, as in {one_group}"
    )


def repeated_year_error(
    table: Table, column: Column, summed: Sequence[int], first: str, second: str
) -> ValueError:
    """The refusal of the rows at two places, which are for the same year."""
    period = table.period_of(column.rows[first])
    advice = _advice(table, column, summed)
    return ValueError(f"{table.source}: {first} and {second} are both for {period.name}; {advice}")
