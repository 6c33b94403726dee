"""A text file or a sheet as a frame of texts, with its headings set apart."""

import csv
import datetime
import io
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import find_label, is_same_label
from cuba_hiv.surveillance.reader.files.delimited import decode
from cuba_hiv.surveillance.reader.files.grids import Grid
from cuba_hiv.surveillance.reader.files.paths import File, load_grids, read_files

from .dates import parse_date
from .headings import is_known, role_of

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
    notes: list[str] = field(default_factory=list)

    def find(self, wanted: str) -> list[int]:
        """The columns with this heading, or else the one at this position, counted from 1."""
        is_position = wanted.isdecimal() and 1 <= int(wanted) <= len(self.header)
        return find_label(wanted, self.header) or ([int(wanted) - 1] if is_position else [])

    def name(self, column: int) -> str:
        """What a message may call a column."""
        heading = self.header[column]
        return repr(heading) if is_known(heading) else f"column {column + 1}"

    def start(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return list(filter(None, map(str.strip, self.cells[column].iloc[:START_ROWS])))


def _header_row(rows: _Rows) -> int:
    """The number of the row before the people that is most like headings, or 0 if none is."""
    scores = {0: (0, 0)}
    dated = 0
    for number, row in rows.items():
        if any(map(parse_date, row)):
            dated += 1
        else:
            scores[number] = sum(map(bool, map(role_of, row))), sum(map(bool, row))
        if dated > _MAX_DATED_TITLES:
            break
    best = max(scores, key=scores.__getitem__)
    # A title has fewer cells than most rows.
    usual = statistics.median(sum(map(bool, row)) for row in rows.values())
    is_title = scores[best][1] < min(usual, 2)
    is_person = best > 0 and any(cell.isdecimal() for cell in rows[best]) and not scores[best][0]
    return 0 if is_title or is_person else best


def _make_sheet(source: str, rows: _Rows, cells: pd.DataFrame, notes: list[str]) -> Sheet:
    number = _header_row(rows)
    header = rows.get(number, []) + [""] * cells.shape[1]
    if number > min(rows):
        notes = [*notes, f"the headings are in row {number}, and the rows above are left out"]
    return Sheet(source, header[: cells.shape[1]], cells.loc[number + 1 :], notes)


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _sheet_of_grid(grid: Grid, *, only_start: bool) -> Sheet:
    numbered = islice(grid.rows.items(), START_ROWS if only_start else None)
    rows = {number: list(map(_as_text, row)) for number, row in numbered}
    start = dict(islice(rows.items(), START_ROWS))
    width = max(map(len, start.values()))
    padded = [row[:width] + [""] * (width - len(row)) for row in rows.values()]
    cells = pd.DataFrame(padded, index=list(rows), dtype=object)
    return _make_sheet(grid.source, start, cells, grid.notes)


def _wanted_grids(file: File, wanted: str | None, notes: list[str]) -> list[Grid]:
    grids = [grid for grid in load_grids(file) if grid.rows]
    if not wanted:
        notes += [f"{grid.source}: passed over, for it is hidden" for grid in grids if grid.hidden]
        return [grid for grid in grids if not grid.hidden]
    if asked := [grid for grid in grids if is_same_label(grid.name, wanted)]:
        return asked
    raise ValueError(f"{file.source} has no sheet {wanted!r} with any rows; check --sheet")


def _first_rows(text: str, separator: str) -> _Rows:
    start = io.StringIO(text[:_START_BYTES], newline="")
    reader = csv.reader(start, delimiter=separator, skipinitialspace=True)
    numbered = enumerate(([cell.strip() for cell in row] for row in reader), start=1)
    return dict(islice(((number, row) for number, row in numbered if any(row)), START_ROWS))


def _how_well_it_splits(text: str, separator: str) -> tuple[int, int]:
    widths = [len(row) for row in _first_rows(text, separator).values() if len(row) > 1]
    return len(widths), sum(widths)


def _check_quotes(source: str, cells: pd.DataFrame, separator: str) -> None:
    """Refuse a cell with another row in it, as follows a quotation mark that is not closed."""
    for _, column in cells.items():
        for number, text in column[[("\n" in text) for text in column.to_numpy()]].items():
            if text.count(separator) >= cells.shape[1] - 1:
                raise ValueError(f"{source}, row {number}: a quotation mark is not closed")


def _parse_text(source: str, text: str, separator: str, rows: _Rows) -> pd.DataFrame:
    """The cells from the headings on. No row may be longer than the headings and most rows."""
    first = _header_row(rows) or min(rows)
    width = max(len(rows[first]), statistics.mode(map(len, rows.values())))
    try:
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
    except pd.errors.ParserError as error:
        problem = ": a quotation mark is not closed"
        if line := re.search(r"fields in line (\d+)", str(error)):
            problem = f", row {line[1]}: too many cells; put quotes round any with {separator!r}"
        raise ValueError(source + problem) from None
    cells.index += first
    if '"' in text and cells.index[-1] < text.count("\n") + (not text.endswith("\n")):
        _check_quotes(source, cells, separator)
    return cells


def _sheets_in_text(file: File, *, only_start: bool) -> list[Sheet]:
    try:
        text = decode(file.raw).rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
        for character in _INVISIBLE:
            text = text.replace(character, "")
        if "\0" in text:
            raise UnicodeError
        separator = max(_SEPARATORS, key=partial(_how_well_it_splits, text))
        rows = _first_rows(text, separator)
    except (UnicodeError, csv.Error):
        raise ValueError(
            f"{file.source} is not a table in text, or a quotation mark in it is not closed"
        ) from None
    if not rows:
        return []
    if only_start:
        return [_sheet_of_grid(Grid(file.source, file.name, rows), only_start=True)]
    return [_make_sheet(file.source, rows, _parse_text(file.source, text, separator, rows), [])]


def _files(path: Path, notes: list[str], *, only_start: bool) -> list[File]:
    """As `read_files`, but a text file that is named may be of any size."""
    try:
        with path.open("rb") as file:
            raw = file.read(_START_BYTES)
            if not raw.startswith(_ZIP_OR_OLD_EXCEL):
                rest = b"" if only_start else file.read()
                return [File(str(path), path.stem, raw + rest)]
    except OSError:
        pass  # it is a folder, or else `read_files` says what is wrong
    return read_files(path, notes)


def read_sheets(
    path: Path, wanted: str | None, notes: list[str], *, only_start: bool = False
) -> Iterator[Sheet]:
    """The sheets of a file, a folder or a zip. Adds to `notes` what it passes over."""
    for file in _files(path, notes, only_start=only_start):
        if file.raw.startswith(_ZIP_OR_OLD_EXCEL):
            for grid in _wanted_grids(file, wanted, notes):
                yield _sheet_of_grid(grid, only_start=only_start)
        else:
            yield from _sheets_in_text(file, only_start=only_start)
