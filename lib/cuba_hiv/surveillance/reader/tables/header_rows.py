"""Finding the years in a grid, and the headings above its columns."""

import re
from typing import Any

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.cd4_bands import band_of, mentions_cd4
from cuba_hiv.surveillance.reader.cells.labels import same
from cuba_hiv.surveillance.reader.cells.values import readings, year_of
from cuba_hiv.surveillance.reader.files.grids import Merged, Row


def _is_wide(cell: Any) -> bool:
    return isinstance(cell, Merged) and cell.wide


def _heads_years(cell: Any, below: list[Any], named: str | None) -> bool:
    if not (same(cell, named) if named else isinstance(cell, str) and vocabulary.is_year(cell)):
        return False
    if not any(map(year_of, below)):
        return False
    if isinstance(cell, Merged) and below[0] is cell:
        return True
    is_title = vocabulary.is_year(below[0]) and not year_of(below[0])
    return not is_title


def year_corner(source: str, rows: dict[int, Row], named: str | None) -> tuple[int, int] | None:
    """The row and column of the heading over a column of years."""
    numbers = list(rows)
    for place, number in enumerate(numbers[:-1]):
        row = rows[number]
        below = [rows[n] for n in numbers[place + 1 : place + 5]]
        found = []
        for i, cell in enumerate(row):
            if _is_wide(cell) and _is_row_of_years(below[0]):
                continue
            if _heads_years(cell, [other[i] for other in below], named):
                found.append(i)
        found = [i for i in found if len(vocabulary.words(row[i])) == 1] or found
        if len(found) > 1:
            both = " and ".join(repr(row[i]) for i in found)
            raise ValueError(f"{source}: {both} both hold years; choose with --column year=HEADING")
        if found and sum(cell != "" for cell in row + below[0]) > 2:
            return number, found[0]
    return None


def _is_row_of_years(row: Row) -> bool:
    if year_of(row[0]):
        return False
    years = [year for year in map(year_of, row) if year]
    return len(years) >= 3 and max(years) - min(years) < 2 * len(years)


def row_of_years(rows: dict[int, Row]) -> int | None:
    """The row along which the years run, if they do."""
    dated = 0
    for number, row in rows.items():
        dated += any(map(year_of, row))
        if dated > 100:  # the years run down, and any later match is of counts that look like years
            break
        if _is_row_of_years(row):
            return number
    return None


def has_headings(row: Row, year: int) -> bool:
    """Whether a row has words, or bands of CD4 counts, outside the column of years."""
    texts = [cell for i, cell in enumerate(row) if i != year and isinstance(cell, str)]
    if any(re.search(r"[^\W\d]|%", text) for text in texts):
        return True
    return len(set(map(band_of, texts)) - {None}) > 1


def header_rows(rows: dict[int, Row], corner: tuple[int, int], first_dated: int) -> list[int]:
    """The numbers of the rows of headings: the corner's, up to two below it, and those that group its columns."""
    top, year = corner
    numbers = [top]
    for number in range(top + 1, first_dated):
        row = rows.get(number)
        if not row or not has_headings(row, year) or any(map(readings, row)):
            continue
        continues_header = row[year] in ("", rows[top][year])
        if len(numbers) == 1 or (len(numbers) == 2 and continues_header):
            numbers.append(number)

    labels = [cell for cell in rows[top] if cell != ""]
    if len(numbers) == 1 and top - 1 in rows and len(set(labels)) < len(labels):
        numbers.insert(0, top - 1)
    while (above := rows.get(numbers[0] - 1)) and _groups_columns(above, rows[top], year):
        numbers.insert(0, numbers[0] - 1)
    return numbers


def _groups_columns(above: Row, header: Row, year: int) -> bool:
    """Whether a row has headings that are merged over some columns. One over them all is a title."""
    beside = [cell for i, cell in enumerate(above) if i != year and header[i] != ""]
    if _is_wide(above[year]) or not any(map(_is_wide, beside)):
        return False
    is_title = len(set(beside)) == 1 and vocabulary.series_of(beside[0]) in (
        None,
        "diagnoses",
        vocabulary.UNCLEAR,
    )
    return (
        not is_title or vocabulary.is_share(beside[0]) or bool(vocabulary.meaning(beside[0]).doubt)
    )


def joined(rows: list[Row]) -> list[str]:
    """One heading a column from several rows. Where cells are not merged, an upper heading spreads right."""
    header = []
    previous: Row = []
    for column in zip(*rows, strict=True):
        cells = list(column)
        for level, upper in enumerate(previous[:-1]):
            below = cells[level + 1 :]
            if cells[level] != "" or not any(below) or isinstance(upper, Merged):
                break
            if mentions_cd4(str(upper)) and any(map(vocabulary.series_of, below)):
                break
            cells[level] = upper
        previous = cells
        parts = dict.fromkeys(map(str, cells))  # a cell merged downwards is said once
        header.append(" ".join(" ".join(parts).split()))
    return header
