"""The `cuba-hiv` command.

Each subcommand imports what it needs when it runs, so that the others start quickly.
"""

import argparse
import errno
import json
import os
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from .papers import PAPERS, ledger, sbml
from .surveillance.commands import add_commands

if TYPE_CHECKING:
    from .ledger.rows import Row


def _refuse_to_replace(file: Path, content: bytes, remedy: str) -> None:
    if file.exists() and file.read_bytes() != content:
        raise ValueError(f"{file} exists and differs: move it, or {remedy}")


def _short_value(value: float | str | None) -> str:
    return f"{value:.5g}" if isinstance(value, float) else value or "-"


def _print_table(rows: Sequence["Row"]) -> None:
    from .ledger.rows import score

    line = "{:13}{:23}{:42}{:>22}{:>12}{:>12}  {:23}{:10}{:10}{}".format
    values = ["paper", "location", "quantity", "printed", "computed", "corrected"]
    print(line(*values, "verdict", "category", "evidence", "finding"))
    for row in rows:
        quantity = textwrap.shorten(row.quantity, width=41, placeholder="…")
        printed = textwrap.shorten(row.printed, width=22, placeholder="…")
        computed = _short_value(row.computed)
        corrected = _short_value(row.corrected)
        verdict = f"{row.verdict}, but wrong" if row.needs_correction else row.verdict
        values = [row.paper, row.location, quantity, printed, computed, corrected]
        print(line(*values, verdict, row.category, row.evidence, row.finding or "-"))
    tally = score(rows).rename_axis(None).to_string()
    print(f"\n{tally}\n\nThe notes are in --format csv and --format json.")


def _ledger(options: argparse.Namespace) -> None:
    from .ledger.rows import frame

    if options.excel and not options.excel.parent.is_dir():
        raise ValueError(f"--excel: there is no folder {options.excel.parent}")
    if options.excel and options.excel.suffix.lower() != ".csv":
        raise ValueError(f"--excel {options.excel}: the file is CSV, so its name must end in .csv")
    rows = ledger(options.paper)
    if options.excel:
        # We write the file ourselves, because `>` in Windows PowerShell changes the encoding.
        content = frame(rows).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
        _refuse_to_replace(options.excel, content, "name another file")
        options.excel.write_bytes(content)
        print(f"Wrote {options.excel}", file=sys.stderr)
    elif options.format == "json":
        print(json.dumps([asdict(row) for row in rows], indent=1))
    elif options.format == "csv":
        frame(rows).to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        _print_table(rows)


def _export(options: argparse.Namespace) -> None:
    files = {
        options.folder / name: text.encode() for key in PAPERS for name, text in sbml(key).items()
    }
    for file, content in files.items():
        _refuse_to_replace(file, content, "name another folder")
    options.folder.mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        file.write_bytes(content)
        print(file)


def _build(options: argparse.Namespace) -> None:
    from .book.build import build

    print("Running the chapters and building the site. This takes a few minutes.", file=sys.stderr)
    build(options.folder)
    print(f"Open {(options.folder / 'index.html').resolve().as_uri()}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cuba-hiv", description="Four models of HIV in Cuba, replicated."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser(
        "ledger", help="list each result that the papers print, beside ours"
    )
    command.add_argument("--paper", choices=PAPERS, help="list only this paper's results")
    output = command.add_mutually_exclusive_group()
    output.add_argument("--format", choices=["table", "csv", "json"], default="table")
    output.add_argument(
        "--excel",
        type=Path,
        metavar="OUT.csv",
        help="write the CSV to a file, with the byte-order mark Excel needs",
    )
    command.set_defaults(run=_ledger)

    for name, run, text in [
        ("build", _build, "build the site"),
        ("export", _export, "write the models as SBML"),
    ]:
        command = commands.add_parser(name, help=text)
        command.add_argument("folder", metavar="DIR", type=Path)
        command.set_defaults(run=run)
    add_commands(commands)
    return parser


def _is_closed_pipe(error: Exception) -> bool:
    """Whether the reader of our output has gone, as after `| head`."""
    # Windows calls that an invalid argument.
    if os.name == "nt" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 2 means bad input, and 1 that the work itself failed."""
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _parser().parse_args(arguments, argparse.Namespace(arguments=arguments))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        options.run(options)
        sys.stdout.flush()
    except (ValueError, OSError, RuntimeError) as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(f"cuba-hiv: {error}", file=sys.stderr)
        return 1 if isinstance(error, RuntimeError) else 2
    return 0
