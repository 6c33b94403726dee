"""A CSV or TSV file as a grid, whatever its encoding or separator."""

import codecs
import csv
import io
import re
from functools import partial

from cuba_hiv.surveillance.reader.cells.period_labels import year_in

from .grids import Grid, NumberedRows

_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_FALLBACK_ENCODINGS = ("cp1252", "utf-8", "mac_roman", "cp850")
_SEPARATORS = ("\t", ";", "|", ",")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # byte order mark, zero-width space, end of file

# How much of a file's start is searched for the signs of each thing.
_UTF16_SAMPLE = 200
_SPANISH_SAMPLE = 20_000
_SEPARATOR_SAMPLE = 100_000

_SCORE_OF_SPANISH_YEAR = 9


def _likeness_to_spanish(text: str) -> int:
    """A score for a decoding, from the Spanish letters and the signs of CD4 bands in it."""
    start = text[:_SPANISH_SAMPLE]
    score = len(re.findall("[ñÑáéíóúÁÉÍÓÚ\xa0]", start))
    score += len(re.findall(r"[≥≤] ?\d{3}|\d\d–\d\d", start))
    if "año" in start.lower():
        score += _SCORE_OF_SPANISH_YEAR
    return score


def decode(raw: bytes) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if raw.startswith(marks):
            return raw.decode(encoding)

    # In UTF-16, one of the two bytes of each Latin letter and digit is zero.
    start = raw[:_UTF16_SAMPLE]
    if start.count(0) > len(start) / 4:
        little_endian = start[1::2].count(0) > start[::2].count(0)
        return raw.decode("utf-16-le" if little_endian else "utf-16-be")

    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # The old code pages agree on digits, so the choice can affect only headings and labels.
        texts = [raw.decode(encoding, errors="replace") for encoding in _FALLBACK_ENCODINGS]
        return max(texts, key=_likeness_to_spanish)


def _split(text: str, separator: str) -> NumberedRows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = {}
    for cells in reader:
        row = [cell.strip() for cell in cells]
        if any(row):
            rows[reader.line_num] = row
    return rows


def _count_split_rows(text: str, separator: str) -> tuple[int, int]:
    """How many rows a separator splits and leaves a year in, and how many it splits."""
    rows = _split(text[:_SEPARATOR_SAMPLE], separator).values()
    split = [row for row in rows if len(row) > 1]
    return sum(any(map(year_in, row)) for row in split), len(split)


def _check_quotes(source: str, rows: NumberedRows, separator: str) -> None:
    """Refuse a cell with the start of another row in it, as follows a quote that is not closed."""
    start_of_row = re.compile(rf"[\r\n]\s*(19|20)\d\d\s*[{separator}]")
    for number, row in rows.items():
        if any(map(start_of_row.search, row)):
            raise ValueError(
                f"{source}, at or before row {number}: a quotation mark is not closed; remove it"
            )


def text_grid(source: str, name: str, raw: bytes, max_cells: int) -> Grid:
    """The cells of a text file. Raises OverflowError if there are over `max_cells`."""
    text = _INVISIBLE.sub("", decode(raw)).rstrip("\0")
    if "\0" in text:
        raise UnicodeError
    separator = max(_SEPARATORS, key=partial(_count_split_rows, text))
    lines = max(text.count("\n"), text.count("\r"))
    if text.count(separator) + lines > max_cells:
        raise OverflowError(f"has over {max_cells:,} cells")
    rows = _split(text, separator)
    if '"' in text:
        _check_quotes(source, rows, separator)
    return Grid(source, name, rows, separator)
