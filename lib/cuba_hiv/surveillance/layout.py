"""Where the table is in a grid: its headings, its column of years, and its rows."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from . import headings
from .files import Grid
from .values import readings, year_of

_ASIDE = re.compile(
    r"total|\bsum|\ball\b|todos|acumul|cumul|average|mean|media|unknown|desconoc|before|prior|pre-?\d|antes|hasta"
    r"|[<≤]|\d{4}\s*(?:[-–/]|to|a)\s*\d\d",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """`rows` are those with a year, by their place in the file, each as long as `header`."""

    grid: Grid
    header: list[str]
    year: int  # the column
    rows: dict[str, list[Any]]
    notes: list[str]


def _padded(rows: dict[int, list[Any]]) -> dict[int, list[Any]]:
    width = max(map(len, rows.values()), default=0)
    if width * len(rows) > 20_000_000:
        raise ValueError(f"a row has {width:,} cells, far more than the others: remove it")
    return {number: row + [""] * (width - len(row)) for number, row in rows.items()}


def _year_column(grid: Grid, rows: dict[int, list[Any]], named: str | None) -> tuple[int, int] | None:
    """The row and column of the heading over the years."""
    numbers = list(rows)
    for place, number in enumerate(numbers[:100]):
        below = [rows[n] for n in numbers[place + 1 : place + 5]]
        found = [
            i
            for i, cell in enumerate(rows[number])
            if (headings.same(cell, named) if named else isinstance(cell, str) and headings.is_year(cell))
            and any(year_of(row[i]) for row in below)
            and not any(headings.is_year(row[i]) and not year_of(row[i]) for row in below[:1])
        ]
        found = [i for i in found if len(headings.words(rows[number][i])) == 1] or found
        if len(found) > 1:
            listed = " and ".join(repr(rows[number][i]) for i in found)
            raise ValueError(f"{grid.source}: {listed} both hold years; choose with --column year=HEADING")
        if found and sum(cell != "" for cell in rows[number]) + sum(c != "" for c in below[0]) > 2:
            return number, found[0]
    return None


def _across(rows: dict[int, list[Any]]) -> int | None:
    """The row along which the years run, if they do."""
    for number, row in list(rows.items())[:100]:
        years = [year for year in map(year_of, row) if year]
        if len(years) >= 3 and max(years) - min(years) < 2 * len(years) and not year_of(row[0]):
            return number
    return None


def _header(above: list[list[Any]]) -> list[str]:
    """One heading a column from one or two rows. An upper heading spreads right, as a merged cell does."""
    header, upper = [], ""
    for top, *rest in zip_longest(*above, fillvalue=""):
        upper = top if top != "" or not any(rest) else upper
        header.append(" ".join(" ".join(map(str, [upper, *rest])).split()))
    return header


def find_table(grid: Grid, year_heading: str | None = None) -> Table | None:
    """The grid's table, turned if need be so that years run down it. None if it has no years."""
    rows, unit = _padded(grid.rows), "row"
    if not (corner := _year_column(grid, rows, year_heading)) and (top := _across(rows)):
        rows = dict(enumerate(map(list, zip(*(row for n, row in rows.items() if n >= top), strict=True)), 1))
        rows, unit = {n: row for n, row in rows.items() if any(cell != "" for cell in row)}, "column"
    column = corner[1] if corner else 0
    dated = [n for n, row in rows.items() if n > (corner[0] if corner else 0) and year_of(row[column])]
    if not dated or (year_heading and not corner):
        return None

    def is_header(row: list[Any]) -> bool:
        return any(isinstance(c, str) and re.search(r"[^\W\d]|%", c) for i, c in enumerate(row) if i != column)

    before = [n for n in rows if n < dated[0]]
    if corner:
        tops = [
            n
            for n in before
            if n == corner[0] or (n > corner[0] and is_header(rows[n]) and not any(map(readings, rows[n])))
        ][:2]
        labels = [cell for cell in rows[corner[0]] if cell != ""]
        if len(tops) == 1 and corner[0] - 1 in rows and len(set(labels)) < len(labels):
            tops.insert(0, corner[0] - 1)
    else:
        tops = [n for n in before if is_header(rows[n])][-1:]
    header = _header([rows[n] for n in tops]) if tops else [""] * len(rows[dated[0]])
    last_named = max((i for i, heading in enumerate(header) if heading), default=len(header))
    usual = Counter(len(grid.rows[n]) for n in dated).most_common(1)[0][0] if grid.separator and unit == "row" else None

    kept, notes = {}, []
    for number, row in rows.items():
        if number <= max(tops, default=dated[0] - 1) or (tops and row == rows[tops[-1]]):
            continue
        place, label = f"{unit} {number}", str(row[column])
        counts = any(readings(cell) for i, cell in enumerate(row) if i != column)
        if year_of(row[column]) and (counts or len(label) < 8):
            long = usual and len(grid.rows[number]) > max(usual, last_named + 1) and grid.rows[number][-1] == ""
            if (long and grid.separator == ",") or any(map(readings, row[last_named + 1 :])):
                raise ValueError(
                    f"{grid.source}, {place}: more cells than headings; name every column, "
                    f'and put quotes round numbers such as "1,234"'
                )
            kept[place] = row
            if re.search(r"\d{4}\s*[^\d\s.,/-]", label):
                notes.append(f"{label!r} is read as {year_of(label)}")
        elif headings.is_year(label) and is_header(row) and number < dated[-1] and not counts:
            raise ValueError(f"{grid.source}, {place}: a second table begins; save each in a file of its own")
        elif not counts:
            continue
        elif any(_ASIDE.search(str(cell)) for cell in ([label] if label else row)) or _is_sum(row, kept):
            notes.append(f"{place} ({label or 'a total'}) is not one year, and is left out")
        elif number < dated[-1] or not re.match(r"[^\d]{3}|[*†(\[]|\d\W? [^\d]{3}", label):
            raise ValueError(f"{grid.source}, {place}: {label!r} is not a year; write the year, or delete the {unit}")
    return Table(grid, header, column, kept, list(dict.fromkeys(notes)))


def _is_sum(row: list[Any], above: dict[str, list[Any]]) -> bool:
    """Whether a row with no label totals the rows above it."""
    return len(above) > 1 and any(
        value > 0 and abs(value - sum(readings(other[i]).get(mark, 0) for other in above.values())) < 1
        for i, cell in enumerate(row)
        for mark, value in readings(cell).items()
    )
