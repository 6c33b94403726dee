"""A CSV or TSV file as a grid, whatever its encoding or separator."""

import codecs
import csv
import io
import re

from cuba_hiv.surveillance.reader.cells.values import year_of

from .grids import Grid, Row

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def _likeness_to_spanish(text: str) -> int:
    start = text[:20_000]
    score = len(re.findall("[ñÑáéíóúÁÉÍÓÚ\xa0]", start))
    score += len(re.findall(r"[≥≤] ?\d{3}|\d\d–\d\d", start))
    if "año" in start.lower():
        score += 9
    return score


def _decode(raw: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if raw.startswith(marks):
            return raw.decode(encoding)
    start = raw[:200]
    if start.count(0) > len(start) / 4:
        little_endian = start[1::2].count(0) > start[::2].count(0)
        return raw.decode("utf-16-le" if little_endian else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # The old code pages agree on digits, so the choice can affect only headings and labels.
        texts = [
            raw.decode(encoding, "replace")
            for encoding in ("cp1252", "utf-8", "mac_roman", "cp850")
        ]
        return max(texts, key=_likeness_to_spanish)


def _split(text: str, separator: str) -> dict[int, Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    return {number: row for number, row in rows if any(row)}


def text_grid(source: str, name: str, raw: bytes, max_cells: int) -> Grid:
    """The cells of a text file. Raises OverflowError if there are over `max_cells`."""
    text = re.sub("[\ufeff\u200b\x1a]", "", _decode(raw)).rstrip("\0")
    if "\0" in text:
        raise UnicodeError

    def rows_with_a_year(separator: str) -> int:
        rows = _split(text[:100_000], separator).values()
        return sum(len(row) > 1 and any(map(year_of, row)) for row in rows)

    separator = max("\t;|,", key=rows_with_a_year)
    lines = max(text.count("\n"), text.count("\r"))
    if text.count(separator) + lines > max_cells:
        raise OverflowError(f"has over {max_cells:,} cells")
    rows = _split(text, separator)
    if '"' in text:
        swallowed_row = re.compile(rf"[\r\n]\s*(19|20)\d\d\s*[{separator}]")
        for number, row in rows.items():
            if any(map(swallowed_row.search, row)):
                raise ValueError(
                    f"{source}, at or before row {number}: a quotation mark is not closed; remove it"
                )
    return Grid(source, name, rows, separator)
