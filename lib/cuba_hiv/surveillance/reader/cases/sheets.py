"""A text file or a sheet as a frame of texts, with its headings set apart."""

import csv
import io
import re
import statistics
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import find_label, is_position, is_same_label
from cuba_hiv.surveillance.reader.files.delimited import decode
from cuba_hiv.surveillance.reader.files.grids import Grid
from cuba_hiv.surveillance.reader.files.paths import File, load_grids, read_files

from .dates import to_date
from .headings import role_of, words_in

START_ROWS = 200  # these show where the headings are, and what kind of file it is
_START_BYTES = 200_000
_MAX_DATED_TITLES = 3
_SEPARATORS = ("\t", ";", "|", ",")
_ZIP_OR_OLD_EXCEL = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")
_INVISIBLE = "\ufeff\u200b\x1a"

_Rows = dict[int, list[str]]  # by number in the file, counted from 1


@dataclass(frozen=True)
class Sheet:
    """The rows below the headings, by their number in the file. Columns are counted from 0."""

    source: str
    header: list[str]  # each is empty if there are no headings
    cells: pd.DataFrame
    notes: list[str]

    def find(self, wanted: str) -> list[int]:
        """The columns with this heading, or else the one at this position, counted from 1."""
        if found := find_label(wanted, self.header):
            return found
        return [int(wanted) - 1] if is_position(wanted, len(self.header)) else []

    def with_role(self, *roles: str) -> list[int]:
        return [column for column, heading in enumerate(self.header) if role_of(heading) in roles]

    def says(self, column: int, any_of: frozenset[str]) -> bool:
        return bool(words_in(self.header[column]) & any_of)

    def name(self, column: int) -> str:
        """What a message may call a column."""
        heading = self.header[column]
        return repr(heading) if role_of(heading) else f"column {column + 1}"

    def start(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return list(filter(None, map(str.strip, self.cells[column].iloc[:START_ROWS])))

    def holds_dates(self, column: int) -> bool:
        texts = self.start(column)
        return sum(map(bool, map(to_date, texts))) > len(texts) / 2


def _header_row(rows: _Rows) -> int:
    """The number of the row before the people that is most like headings, or 0 if none is."""
    scores = {0: (0, 0)}
    dated = 0
    for number, row in rows.items():
        if any(map(to_date, row)):
            dated += 1
        elif roles := sum(map(bool, map(role_of, row))):
            scores[number] = roles, sum(map(bool, row))
        elif not (dated or any(map(str.isdecimal, row))):
            scores[number] = 0, sum(map(bool, row))
        if dated > _MAX_DATED_TITLES:
            break
    return max(scores, key=scores.__getitem__)


def _make_sheet(source: str, rows: _Rows, cells: pd.DataFrame, notes: list[str]) -> Sheet:
    number = _header_row(rows)
    header = rows.get(number, []) + [""] * cells.shape[1]
    if number > min(rows):
        notes = [*notes, f"the headings are in row {number}, and the rows above are left out"]
    return Sheet(source, header[: cells.shape[1]], cells.loc[number + 1 :], list(notes))


def sheet_of_grid(grid: Grid, max_rows: int | None = None) -> Sheet:
    rows = {
        number: [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row]
        for number, row in islice(grid.rows.items(), max_rows)
    }
    start = dict(islice(rows.items(), START_ROWS))
    width = max(map(len, start.values()))
    padded = [row[:width] + [""] * (width - len(row)) for row in rows.values()]
    cells = pd.DataFrame(padded, index=list(rows), dtype=object)
    return _make_sheet(grid.source, start, cells, grid.notes)


def _first_rows(text: str, separator: str) -> _Rows:
    start = io.StringIO(text[:_START_BYTES], newline="")
    reader = csv.reader(start, delimiter=separator, skipinitialspace=True)
    numbered = enumerate(([cell.strip() for cell in row] for row in reader), start=1)
    return dict(islice(((number, row) for number, row in numbered if any(row)), START_ROWS))


def _how_well_split(rows: _Rows) -> tuple[int, int]:
    widths = [len(row) for row in rows.values() if len(row) > 1]
    return len(widths), sum(widths)


def _parse_text(source: str, text: str, separator: str, rows: _Rows) -> pd.DataFrame:
    """The cells from the headings on. No row may be longer than the headings and most rows."""
    first = _header_row(rows) or min(rows)
    width = max(len(rows[first]), statistics.mode(map(len, rows.values())))
    cells = pd.read_csv(
        io.BytesIO(text.encode()),
        sep=separator,
        names=range(width),
        skiprows=first - 1,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    cells.index += first
    if '"' in text and cells.index[-1] <= text.count("\n", 0, -1):  # a cell has several lines
        for (number, _), cell in cells.stack().items():
            if "\n" in cell and cell.count(separator) >= width - 1:
                raise ValueError(f"{source}, row {number}: a quotation mark is not closed")
    return cells


def _sheets_in_text(file: File, max_rows: int | None) -> Iterator[Sheet]:
    try:
        text = decode(file.raw).rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
        for character in _INVISIBLE:
            text = text.replace(character, "")
        starts = {separator: _first_rows(text, separator) for separator in _SEPARATORS}
        separator = max(starts, key=lambda separator: _how_well_split(starts[separator]))
        rows = starts[separator]
        if rows and max_rows:
            yield sheet_of_grid(Grid(file.source, file.name, rows))
        elif "\0" in text:
            raise UnicodeError
        elif rows:
            yield _make_sheet(
                file.source, rows, _parse_text(file.source, text, separator, rows), []
            )
    except (UnicodeError, csv.Error, pd.errors.ParserError) as error:
        problem = " is not a table in text, or a quotation mark in it is not closed"
        if line := re.search(r"fields in line (\d+)", str(error)):
            problem = f", row {line[1]}: too many cells; put quotes round any with {separator!r}"
        raise ValueError(file.source + problem) from None


def _files(path: Path, notes: list[str], max_rows: int | None) -> list[File]:
    """As `read_files`, but a text file that is named may be of any size."""
    with suppress(OSError), path.open("rb") as file:
        raw = file.read(_START_BYTES if max_rows else None)
        if not raw.startswith(_ZIP_OR_OLD_EXCEL):
            return [File(str(path), path.stem, raw)]
    return read_files(path, notes)


def read_sheets(
    path: Path, wanted: str | None, notes: list[str], max_rows: int | None = None
) -> Iterator[Sheet]:
    """The sheets of a file, a folder or a zip. Adds to `notes` what it passes over."""
    for file in _files(path, notes, max_rows):
        if not file.raw.startswith(_ZIP_OR_OLD_EXCEL):
            yield from _sheets_in_text(file, max_rows)
            continue
        grids = [grid for grid in load_grids(file) if grid.rows]
        if wanted and not any(is_same_label(grid.name, wanted) for grid in grids):
            raise ValueError(f"{file.source} has no sheet {wanted!r} with any rows; check --sheet")
        for grid in grids:
            if grid.hidden and not wanted:
                notes.append(f"{grid.source}: passed over, for it is hidden")
            elif not wanted or is_same_label(grid.name, wanted):
                yield sheet_of_grid(grid, max_rows)
