"""`cuba-hiv read` and `cuba-hiv fit`."""

import argparse
import json
import re
import shlex
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from .estimating import estimate
from .models import MODELS
from .reading import read_table
from .report import as_html, as_text


def _pairs(flag: str, texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign):
            raise ValueError(f"{flag} {text}: expected NAME=VALUE")
        if pairs.setdefault(name, value) != value:
            raise ValueError(f"{flag}: {name} is given twice")
    return pairs


def _table(options: argparse.Namespace) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the notes on how it was read, which also go to standard error."""
    if not (span := re.fullmatch(r"(\d{4})?:(\d{4})?", options.years)):
        raise ValueError(f"--years {options.years}: expected FIRST:LAST, as in 1996:2015 or :2015")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = read_table(
            *options.files,
            columns=_pairs("--column", options.column),
            where=_pairs("--where", options.where),
            missing=options.missing,
            decimal=options.decimal,
            sheet=options.sheet,
            years=(int(span[1] or 0), int(span[2] or 9999)),
        )
    notes = [*(f"Note: {note}" for note in table.attrs["notes"]), *(f"Warning: {w.message}" for w in caught)]
    print(*notes, sep="\n", file=sys.stderr)
    return table, notes


def _read(options: argparse.Namespace) -> None:
    _table(options)[0].to_csv(sys.stdout, float_format="%.15g", lineterminator="\n")


def _fit(options: argparse.Namespace) -> None:
    if (report := options.report) and report.exists():
        if report.is_dir() or any(file.exists() and report.samefile(file) for file in options.files):
            raise ValueError(f"--report {report} is a folder or one of the input files: name another file")
        if not options.force:
            raise ValueError(f"{report} exists: name another file, or replace it with --force")
    if report and not report.parent.is_dir():
        raise ValueError(f"--report: there is no folder {report.parent}")
    fixed = {}
    for name, value in _pairs("--set", options.set).items():
        try:
            fixed[name] = float(value)
        except ValueError:
            raise ValueError(f"--set {name}: {value!r} is not a number") from None
    table, notes = _table(options)
    result = estimate(table, options.model, options.breaks, fixed)
    if report:
        page = as_html(result, shlex.join(["cuba-hiv", *options.arguments]), notes).encode(errors="replace")
        with report.open("wb" if options.force else "xb") as file:
            file.write(page)
        print(f"Wrote {report}", file=sys.stderr)
    print(json.dumps(result.to_dict(), indent=1) if options.json else as_text(result))


def add_commands(commands: Any) -> None:
    many: dict[str, Any] = {"action": "append", "default": []}
    reading = argparse.ArgumentParser(add_help=False)
    add = reading.add_argument
    add("files", nargs="+", metavar="FILE", type=Path, help="CSV, TSV or xlsx; up to 50 MB each")
    add(
        "--column",
        **many,
        metavar="SERIES=HEADING",
        help="where to find year, value, diagnoses, aids, deaths, late_diagnoses or known_living",
    )
    add("--where", **many, metavar="COLUMN=VALUE", help="keep only these rows")
    add("--missing", **many, metavar="CODE", help="a code for no data, such as 99999")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , if the file leaves it in doubt")
    add("--sheet", metavar="NAME", help="read only this sheet of a workbook")
    add("--years", default=":", metavar="FIRST:LAST", help="keep only these years; either end may be left out")
    command = commands.add_parser("read", parents=[reading], help="print a surveillance table as it was understood")
    command.set_defaults(run=_read)

    command = commands.add_parser("fit", parents=[reading], help="estimate the undiagnosed from a surveillance table")
    add = command.add_argument
    add("--model", choices=MODELS, default="linear", help="tracing adds detection in proportion to the diagnosed")
    add("--break", **many, dest="breaks", type=int, metavar="YEAR", help="rates step at the end of this year")
    add(
        "--set",
        **many,
        metavar="NAME=VALUE",
        help="fix incubation (9.2 years), a rate (lam, k, k2, beta_p, mu, mu_p, nu) or a start (X, Y, Z)",
    )
    add("--json", action="store_true", help="print JSON")
    add("--report", type=Path, metavar="OUT.html", help="also write a report")
    add("--force", action="store_true", help="replace the report if it exists")
    command.set_defaults(run=_fit)
