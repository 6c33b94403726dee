"""Tables with several rows a year: keeping one group, and advising which."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cuba_hiv.surveillance.reader.cells.labels import is_total, plain
from cuba_hiv.surveillance.reader.cells.values import is_missing, readings
from cuba_hiv.surveillance.reader.cells.vocabulary import is_count, is_share, series_of, words
from cuba_hiv.surveillance.reader.files.grids import UNSAVED, UNSAVED_REMEDY, Row, listed
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.series.column_types import Column
from cuba_hiv.surveillance.reader.tables.layout import Table

_CODED = {"month", "quarter", "week", "sex", "age", "mes", "trimestre", "semana", "sexo", "edad"}


def filtered(table: Table, request: Request) -> Table:
    """The rows that `--years` and `--where` keep."""
    source, rows = table.grid.source, table.rows
    if request.years:
        first, last = request.years
        rows = {place: row for place, row in rows.items() if first <= table.year_of(row) <= last}
        if not rows:
            raise ValueError(f"{source}: no row is within --years {first}:{last}")
        if len(rows) < len(table.rows):
            table.notes.append(f"--years leaves out {len(table.rows) - len(rows):,} of the rows")
    for heading, wanted in request.where.items():
        for i in table.find(heading):
            seen = list(dict.fromkeys(row[i] for row in rows.values()))
            if UNSAVED in seen:
                raise ValueError(
                    f"{source}: a label under {heading!r} is {UNSAVED}; {UNSAVED_REMEDY}"
                )
            matches = {cell for cell in seen if plain(cell) == plain(wanted)}
            if not matches:
                totals_first = sorted(seen, key=lambda cell: not is_total(cell))
                raise ValueError(
                    f"{source}: --where {heading}={wanted} matches no row; there are {listed(totals_first, 8)}"
                )
            kept = {place: row for place, row in rows.items() if row[i] in matches}
            if len(kept) < len(rows):
                others = sorted(
                    (cell for cell in seen if cell not in matches), key=lambda cell: cell != ""
                )
                count = len(rows) - len(kept)
                table.notes.append(
                    f"--where {heading}={wanted} leaves out {count:,} of the rows: {listed(others)}"
                )
            rows = kept
    return replace(table, rows=rows)


def _holds_labels(table: Table, rows: list[Row], column: int) -> bool:
    if _CODED.intersection(words(table.header[column])) and len(words(table.header[column])) == 1:
        return True
    cells = [cell for cell in {row[column] for row in rows} if not is_missing(cell)]
    if any(map(is_total, cells)):
        return True
    return 2 * sum(not readings(cell) for cell in cells) > len(cells)


def _groups(table: Table, rows: list[Row], columns: Sequence[int]) -> int:
    """How many different rows there are, as told by the year and these columns."""
    return len({(table.year_of(row), *(plain(row[i]) for i in columns)) for row in rows})


def _advice(table: Table, column: Column, summed: Sequence[int]) -> str:
    """The flags that leave one row a year: the totals where there are any, and else sums."""
    rows = list(column.rows.values())
    others = [i for i in range(len(table.header)) if i not in (table.year, column.index, *summed)]
    telling = [i for i in others if _holds_labels(table, rows, i)]
    telling = [
        i for i in telling if _groups(table, rows, [*summed, i]) > _groups(table, rows, summed)
    ]
    totals = []
    for i in telling:
        wanted = [str(row[i]) for row in rows if is_total(row[i])]
        if any(is_share(row[i]) for row in rows):  # "Number" beside "Rate"
            wanted = [str(row[i]) for row in rows if is_count(row[i])]
        if wanted:
            label = Counter(wanted).most_common(1)[0][0]
            totals.append(f'--where "{table.name(i)}={label}"')
            rows = [row for row in rows if plain(row[i]) == plain(label)]

    parts: list[int] = []
    for i in telling:
        if _groups(table, rows, [*summed, *parts, i]) > _groups(table, rows, [*summed, *parts]):
            parts.append(i)
    if not parts:
        if totals:
            return f"choose the total with {' '.join(totals)}"
        return "delete one, choose with --where COLUMN=VALUE, or add them with --sum COLUMN"
    one_group = " ".join([*totals, *(f'--where "{table.name(i)}={rows[0][i]}"' for i in parts)])
    if any(series_of(row[i]) or is_share(row[i]) for row in rows for i in parts):
        return f"choose one group, as in {one_group}"
    sums = " ".join([*totals, *(f'--sum "{table.name(i)}"' for i in parts)])
    return f"no row is marked as their total, so add the groups with {sums}, or choose one, as in {one_group}"


def repeated(
    table: Table, column: Column, summed: Sequence[int], first: str, second: str
) -> ValueError:
    """The refusal of two rows that are for the same year."""
    year = table.year_of(column.rows[first])
    advice = _advice(table, column, summed)
    return ValueError(f"{table.grid.source}: {first} and {second} are both for {year}; {advice}")
