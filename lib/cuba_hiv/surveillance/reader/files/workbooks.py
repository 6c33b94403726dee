"""An xlsx workbook as one grid a sheet."""

import io
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

from .grids import UNSAVED, Grid, Merged, Row, is_empty, listed, runs

_TRUE = ("1", "true")


@dataclass
class _Markup:
    """What a sheet says besides its values. openpyxl does not give these while it streams a sheet."""

    formulas: dict[tuple[int, int], bool] = field(
        default_factory=dict
    )  # by row and column: is saved text there?
    merged: list[str] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _markup(xml: IO[bytes]) -> _Markup:
    markup = _Markup()
    number = 0
    for _, element in ElementTree.iterparse(xml):
        tag = _tag(element)
        hidden = element.get("hidden") in _TRUE
        if tag == "mergeCell":
            markup.merged.append(element.attrib["ref"])
        elif tag == "col" and hidden:
            markup.hidden_columns.append(
                range(int(element.attrib["min"]), int(element.attrib["max"]) + 1)
            )
        elif tag == "row":
            number = int(float(element.get("r", number + 1)))
            if hidden:
                markup.hidden_rows.append(number)
            column = 0
            for cell in element:
                column = (
                    coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                )
                children = set(map(_tag, cell))
                if "f" in children:
                    markup.formulas[number, column] = cell.get("t") == "str" and "v" in children
            element.clear()
    return markup


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook's writer left its formulas to be calculated when it is next opened."""
    for name in archive.namelist():
        if name.endswith("workbook.xml"):
            elements = ElementTree.fromstring(archive.read(name))
            return any(element.get("fullCalcOnLoad") in _TRUE for element in elements)
    return False


def _cell(value: Any) -> Any:
    if value is None:
        return ""
    return str(value).strip() if isinstance(value, str | bool) else value


def _mark_unsaved(rows: dict[int, Row], markup: _Markup, awaits_calculation: bool) -> bool:
    """Put `UNSAVED` for each formula with no value or a stand-in 0. Returns whether any other has a number."""
    saved_number = False
    for (number, column), saved_text in markup.formulas.items():
        value = rows[number][column - 1]
        if (value == "" and not saved_text) or (awaits_calculation and value in (0, "0")):
            rows[number][column - 1] = UNSAVED
        elif isinstance(value, int | float):
            saved_number = True
    return saved_number


def _spread(rows: dict[int, Row], areas: list[str], max_cells: int) -> None:
    """Put each merged cell's text in every cell of its area.

    A row or column with nothing of its own only makes its neighbour larger, and stays empty. So does
    the rest of a title's or footnote's row.
    """
    filled = Counter(i for row in rows.values() for i, cell in enumerate(row) if cell != "")
    width = max(filled, default=0) + 1
    margin = min(filled, default=0)
    last = max(rows, default=0)
    work = 0
    spreads = []
    for area in areas:
        left, top, right, bottom = range_boundaries(area)
        left, top = left or 1, top or 1  # a whole row or column has no bounds
        row = rows.get(top, [])
        if len(row) < left or row[left - 1] == "":
            continue
        across = range(left - 1, min(right or width, width))
        down = range(top, min(bottom or last, last) + 1)
        work += len(across) * len(down)
        if work > max_cells:
            raise OverflowError(f"has over {max_cells:,} merged cells")
        columns = [i for i in across if i in filled]
        numbers = [number for number in down if number in rows]
        is_title = len(columns) > 1 and left - 1 == margin and is_empty(row[left:])
        if len(columns) * len(numbers) > 1 and not is_title:
            merged = Merged(row[left - 1])
            merged.area = area
            merged.wide = len(columns) > 1
            spreads.append((merged, numbers, columns))
    for merged, numbers, columns in spreads:
        for number in numbers:
            row = rows[number]
            row.extend([""] * (columns[-1] + 1 - len(row)))
            for i in columns:
                row[i] = merged


def _hidden_notes(rows: dict[int, Row], markup: _Markup) -> list[str]:
    notes = []
    if numbers := [number for number in markup.hidden_rows if number in rows]:
        notes.append(f"hidden rows are read like the others: {runs(numbers)}")
    if markup.hidden_columns:
        filled = {
            column for row in rows.values() for column, cell in enumerate(row, 1) if cell != ""
        }
        hidden = [
            column
            for column in sorted(filled)
            if any(column in span for span in markup.hidden_columns)
        ]
        if hidden:
            letters = listed(map(get_column_letter, hidden), quote=False)
            notes.append(f"hidden columns are read like the others: {letters}")
    return notes


def workbook_grids(source: str, raw: bytes, max_cells: int) -> list[Grid]:
    """The cells of each sheet. Raises OverflowError if there are over `max_cells` in all."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    awaits_calculation = _awaits_calculation(archive)
    grids = []
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write the size wrongly
        rows = {}
        for number, values in enumerate(sheet.values, 1):
            cells += max(len(values), 1)
            if cells > max_cells:
                raise OverflowError(f"has over {max_cells:,} cells")
            if values:
                rows[number] = list(map(_cell, values))
        with archive.open(sheet._worksheet_path) as xml:
            markup = _markup(xml)
        saved_number = _mark_unsaved(rows, markup, awaits_calculation)
        rows = {number: row for number, row in rows.items() if not is_empty(row)}
        _spread(rows, markup.merged, max_cells)

        notes = _hidden_notes(rows, markup)
        if saved_number and awaits_calculation:
            notes.append(
                "the workbook asks for its formulas to be recalculated; their saved values are used"
            )
        hidden = sheet.sheet_state != "visible"
        grids.append(
            Grid(f"{source}, sheet {sheet.title!r}", sheet.title, rows, hidden=hidden, notes=notes)
        )
    return grids
