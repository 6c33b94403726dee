"""The flags with which every command reads a table."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .cells.vocabulary import SERIES

if TYPE_CHECKING:
    import pandas as pd


def reading_parser() -> argparse.ArgumentParser:
    """The files and the reading flags, as a parent for a command's parser."""
    repeatable: dict[str, Any] = {"action": "append", "default": []}
    parser = argparse.ArgumentParser(add_help=False)
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        type=Path,
        help="CSV, TSV or xlsx, up to 50 MB each; or a folder or zip of them",
    )
    add(
        "--cases",
        action="store_true",
        help="the files have one row a person, and a text file may be of any size; "
        "--column then names date, cd4, aids and abroad",
    )
    add(
        "--column",
        **repeatable,
        metavar="SERIES=HEADING",
        help=f"where to find year, value, {', '.join(SERIES)}: "
        "a heading, a position, or a sum as in men+women",
    )
    # This abbreviation is released, and would be ambiguous beside --cases.
    add("--c", **repeatable, dest="column", help=argparse.SUPPRESS)
    add("--without", **repeatable, metavar="SERIES", help="leave out this series")
    add("--where", **repeatable, metavar="COLUMN=VALUE", help="keep only these rows")
    add(
        "--sum",
        **repeatable,
        dest="sum_over",
        metavar="COLUMN",
        help="add up the groups in this column",
    )
    add("--missing", **repeatable, metavar="CODE", help="a code for no data, such as 99999")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, . or , if the file leaves it in doubt",
    )
    add("--sheet", metavar="NAME", help="read only this sheet of a workbook")
    add(
        "--years",
        default=":",
        metavar="FIRST:LAST",
        help="keep only these years; either end may be left out",
    )
    return parser


def parse_pairs(flag: str, texts: list[str]) -> dict[str, str]:
    """The NAME=VALUE `texts` of a repeated `flag`, as a dictionary."""
    found: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign):
            raise ValueError(f"{flag} {text}: expected NAME=VALUE")
        if found.setdefault(name, value) != value:
            raise ValueError(f"{flag}: {name} is given twice")
    return found


def _parse_years(text: str) -> tuple[int, int]:
    """The first and the last year of FIRST:LAST. An end that is left out admits every year."""
    match = re.fullmatch(r"(\d{4})?:(\d{4})?", text)
    if not match:
        raise ValueError(f"--years {text}: expected FIRST:LAST, as in 1996:2015 or :2015")
    first, last = match.groups()
    return int(first or 0), int(last or 9999)


def _read(options: argparse.Namespace, arguments: dict[str, Any]) -> "pd.DataFrame":
    # The readers load pandas, which the command's help does not need.
    from .cases.counting import read_cases
    from .reading import read_table

    if not options.cases:
        return read_table(*options.files, **arguments, sum_over=options.sum_over)
    if options.sum_over:
        raise ValueError(
            "--sum does not go with --cases, which counts every row once; "
            "leave it out, or keep one group with --where"
        )
    return read_cases(*options.files, **arguments)


def read_table_from_flags(
    options: argparse.Namespace, leave_out: Sequence[str] = ()
) -> tuple["pd.DataFrame", list[str]]:
    """The table less the series in `leave_out`, and its notes, which also go to standard error."""
    arguments = {
        "years": _parse_years(options.years),
        "columns": parse_pairs("--column", options.column),
        "where": parse_pairs("--where", options.where),
        "missing": options.missing,
        "decimal": options.decimal,
        "sheet": options.sheet,
        "without": [*options.without, *leave_out],
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = _read(options, arguments)
    notes = [f"Note: {note}" for note in table.attrs["notes"]]
    notes += [f"Warning: {warning.message}" for warning in caught]
    print(*notes, sep="\n", file=sys.stderr)
    return table, notes
