"""An xlsx workbook as one grid a sheet."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

from cuba_hiv.surveillance.reader.messages import format_list, format_ranges

from .grids import UNSAVED, Grid, Merged, NumberedRows, is_empty

_XML_TRUE = ("1", "true")


@dataclass
class _Markup:
    """What a sheet says besides its values, which openpyxl does not give while it streams one."""

    # For the row and column of each formula, counted from 1: whether its result is saved text.
    formulas: dict[tuple[int, int], bool] = field(default_factory=dict)
    merged_areas: list[str] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def _tag(element: ElementTree.Element) -> str:
    """An element's tag, without its namespace."""
    return element.tag.rpartition("}")[2]


def _formulas_in_row(row: ElementTree.Element, number: int) -> dict[tuple[int, int], bool]:
    """In a cell's XML, "r" is its address, "t" its type, "f" its formula and "v" its value."""
    formulas = {}
    column = 0
    for cell in row:
        column += 1
        if "r" in cell.attrib:
            _, column = coordinate_to_tuple(cell.attrib["r"])
        children = set(map(_tag, cell))
        if "f" in children:
            formulas[number, column] = cell.get("t") == "str" and "v" in children
    return formulas


def _read_markup(xml: IO[bytes]) -> _Markup:
    markup = _Markup()
    number = 0
    for _, element in ElementTree.iterparse(xml):
        tag = _tag(element)
        hidden = element.get("hidden") in _XML_TRUE
        if tag == "mergeCell":
            markup.merged_areas.append(element.attrib["ref"])
        elif tag == "col" and hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            markup.hidden_columns.append(range(first, last + 1))
        elif tag == "row":
            number = int(float(element.get("r", number + 1)))
            if hidden:
                markup.hidden_rows.append(number)
            markup.formulas |= _formulas_in_row(element, number)
            element.clear()
    return markup


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook's writer left its formulas to be calculated when it is next opened."""
    for name in archive.namelist():
        if name.endswith("workbook.xml"):
            elements = ElementTree.fromstring(archive.read(name))
            return any(element.get("fullCalcOnLoad") in _XML_TRUE for element in elements)
    return False


def _as_cell(value: Any) -> Any:
    if value is None:
        return ""
    return str(value).strip() if isinstance(value, str | bool) else value


def _mark_unsaved(rows: NumberedRows, markup: _Markup, *, awaits_calculation: bool) -> bool:
    """Put `UNSAVED` for each formula with no value. Returns whether any other has a number."""
    has_saved_number = False
    for (number, column), is_saved_text in markup.formulas.items():
        value = rows[number][column - 1]
        is_blank = value == "" and not is_saved_text
        is_placeholder = awaits_calculation and value in (0, "0")
        if is_blank or is_placeholder:
            rows[number][column - 1] = UNSAVED
        elif isinstance(value, int | float):
            has_saved_number = True
    return has_saved_number


def _filled_columns(rows: NumberedRows) -> set[int]:
    """The columns that have a cell, counted from 0."""
    return {i for row in rows.values() for i, cell in enumerate(row) if cell != ""}


def _merged_cells(
    rows: NumberedRows, areas: list[str], max_cells: int
) -> list[tuple[Merged, list[int], list[int]]]:
    """Each merged cell, with the numbers of the rows and the columns that it should fill."""
    filled = _filled_columns(rows)
    width = max(filled, default=0) + 1
    first_filled = min(filled, default=0)
    last_row = max(rows, default=0)
    cells = 0
    found = []
    for area in areas:
        left, top, right, bottom = range_boundaries(area)
        left, top = left or 1, top or 1  # a whole row or column has no bounds
        row = rows.get(top, [])
        if len(row) < left or row[left - 1] == "":
            continue
        across = range(left - 1, min(right or width, width))
        down = range(top, min(bottom or last_row, last_row) + 1)
        cells += len(across) * len(down)
        if cells > max_cells:
            raise OverflowError(f"has over {max_cells:,} merged cells")

        # A row or column with nothing of its own only makes its neighbour larger, and stays empty.
        # So does the rest of a title's or a footnote's row.
        columns = [i for i in across if i in filled]
        numbers = [number for number in down if number in rows]
        is_title = len(columns) > 1 and left - 1 == first_filled and is_empty(row[left:])
        if len(columns) * len(numbers) > 1 and not is_title:
            merged = Merged(row[left - 1])
            merged.area = area
            merged.spans_columns = len(columns) > 1
            found.append((merged, numbers, columns))
    return found


def _fill_merged_areas(rows: NumberedRows, areas: list[str], max_cells: int) -> None:
    """Put each merged cell's text in every cell of its area."""
    for merged, numbers, columns in _merged_cells(rows, areas, max_cells):
        for number in numbers:
            row = rows[number]
            row.extend([""] * (columns[-1] + 1 - len(row)))
            for i in columns:
                row[i] = merged


def _hidden_notes(rows: NumberedRows, markup: _Markup) -> list[str]:
    notes = []
    if numbers := [number for number in markup.hidden_rows if number in rows]:
        notes.append(f"hidden rows are read like the others: {format_ranges(numbers)}")
    letters = [
        get_column_letter(i + 1)
        for i in sorted(_filled_columns(rows))
        if any(i + 1 in span for span in markup.hidden_columns)
    ]
    if letters:
        shown = format_list(letters, quote=False)
        notes.append(f"hidden columns are read like the others: {shown}")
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
        for number, values in enumerate(sheet.values, start=1):
            cells += max(len(values), 1)
            if cells > max_cells:
                raise OverflowError(f"has over {max_cells:,} cells")
            if values:
                rows[number] = list(map(_as_cell, values))

        with archive.open(sheet._worksheet_path) as xml:
            markup = _read_markup(xml)
        has_saved_number = _mark_unsaved(rows, markup, awaits_calculation=awaits_calculation)
        rows = {number: row for number, row in rows.items() if not is_empty(row)}
        _fill_merged_areas(rows, markup.merged_areas, max_cells)

        notes = _hidden_notes(rows, markup)
        if has_saved_number and awaits_calculation:
            notes.append(
                "the workbook asks for its formulas to be recalculated; their saved values are used"
            )
        sheet_source = f"{source}, sheet {sheet.title!r}"
        hidden = sheet.sheet_state != "visible"
        grids.append(Grid(sheet_source, sheet.title, rows, hidden=hidden, notes=notes))
    return grids
