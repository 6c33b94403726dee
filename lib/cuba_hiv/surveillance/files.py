"""A CSV, TSV or xlsx file as grids of cells, whatever its encoding or separator."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .values import year_of

MAX_BYTES, MAX_UNPACKED, MAX_CELLS = 50_000_000, 200_000_000, 5_000_000
UNSAVED = "a formula with no saved value"
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


@dataclass(frozen=True)
class Grid:
    """`rows` holds each row that is not empty, by its number in the file. A cell is text, a number or a date."""

    source: str  # for messages
    name: str  # of the file or sheet, which may say what series it holds
    rows: dict[int, list[Any]]
    separator: str = ""


def _decode(raw: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if raw.startswith(marks):
            return raw.decode(encoding)
    if raw[:200].count(0) > len(raw[:200]) / 4:
        return raw.decode("utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # The old code pages agree on digits, so the choice can affect only headings and labels.
        texts = [raw.decode(encoding, "replace") for encoding in ("cp1252", "utf-8", "mac_roman", "cp850")]
        return max(
            texts,
            key=lambda text: (
                len(re.findall("[ñÑáéíóúÁÉÍÓÚ\xa0]", text[:20_000])) + 9 * ("año" in text[:20_000].lower())
            ),
        )


def _split(text: str, separator: str) -> dict[int, list[Any]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    return {number: row for number, row in rows if any(row)}


def _text(path: Path, raw: bytes) -> Grid:
    text = re.sub("[\ufeff\u200b\x1a]", "", _decode(raw)).rstrip("\0")
    if "\0" in text:
        raise UnicodeError

    def rows_with_a_year(separator: str) -> int:
        rows = _split(text[:100_000], separator).values()
        return sum(len(row) > 1 and any(map(year_of, row)) for row in rows)

    separator = max("\t;|,", key=rows_with_a_year)
    if text.count(separator) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        raise ValueError(f"{path} has over {MAX_CELLS:,} cells: export only the rows that you need")
    rows = _split(text, separator)
    for number, row in rows.items():
        if any(re.search(rf"[\r\n]\s*(19|20)\d\d\s*[{separator}]", cell) for cell in row):
            raise ValueError(f"{path}, at or before row {number}: a quotation mark is not closed; remove it")
    return Grid(str(path), path.stem, rows, separator)


def _cell(value: Any, formula: Any) -> Any:
    if value is None:
        return UNSAVED if str(formula).startswith("=") else ""
    return str(value).strip() if isinstance(value, str | bool) else value


def _workbook(path: Path, raw: bytes) -> list[Grid]:
    import openpyxl  # slow to import

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise OverflowError(f"unpacks to over {MAX_UNPACKED // 10**6} MB")
    books = [openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)]
    grids, cells = [], 0
    for values, formulas in zip(*(book.worksheets for book in books), strict=True):
        rows = {}
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs write the size wrongly
        for number, pair in enumerate(zip(values.values, formulas.values, strict=True), 1):
            if (cells := cells + max(len(pair[0]), 1)) > MAX_CELLS:
                raise OverflowError(f"has over {MAX_CELLS:,} cells")
            row = list(map(_cell, *pair))
            if any(cell != "" for cell in row):
                rows[number] = row
        grids.append(Grid(f"{path}, sheet {values.title!r}", values.title, rows))
    return grids


def load(path: Path) -> list[Grid]:
    """One grid for a text file, or one for each sheet of a workbook."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES // 10**6} MB: export only the rows that you need")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or protected Excel file: save it as plain .xlsx or as CSV")
    if not raw.startswith(b"PK\x03\x04"):
        try:
            return [_text(path, raw)]
        except (UnicodeError, csv.Error):
            raise ValueError(f"{path} is not a table in text: save it as CSV or .xlsx") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            return _workbook(path, raw)
    except OverflowError as error:
        raise ValueError(f"{path} {error}: export only the rows that you need") from None
    except Exception:  # a damaged workbook can fail in any way
        raise ValueError(f"{path} is damaged, or not an .xlsx workbook: save it again, or as CSV") from None
