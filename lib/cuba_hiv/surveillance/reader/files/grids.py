"""The cells of a text file or of a sheet, before anything is known of their meaning."""

from dataclasses import dataclass, field
from typing import Any

# This text stands in each cell whose formula was never calculated. The others end messages on it.
UNSAVED = "a formula with no saved value"
UNSAVED_REMEDY = "open the workbook in a spreadsheet program, recalculate it and save it"
IS_UNSAVED = f"is {UNSAVED}; {UNSAVED_REMEDY}"

Row = list[Any]  # each cell is text, a number or a date
NumberedRows = dict[int, Row]  # by number in the file, counted from 1


class Merged(str):
    """The text of a merged cell, which stands in each cell of its `area`, such as "A2:A6"."""

    area: str
    spans_columns: bool


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of a sheet that are not empty."""

    source: str  # what a message calls it
    name: str  # of the file or sheet, which may say what series it holds
    rows: NumberedRows
    separator: str = ""  # none in a workbook
    hidden: bool = False
    notes: list[str] = field(default_factory=list)


def is_empty(row: Row) -> bool:
    return all(cell == "" for cell in row)
