"""`cuba-hiv read` and `cuba-hiv fit`."""

import argparse
import json
import shlex
import sys
from pathlib import Path
from typing import Any

from .estimating import estimate
from .flags import pairs, reading_parser, table_from
from .headings import CD4
from .models import MODELS
from .report import as_html, as_text


def _read(options: argparse.Namespace) -> None:
    table_from(options)[0].to_csv(sys.stdout, float_format="%.15g", lineterminator="\n")


def _fit(options: argparse.Namespace) -> None:
    if (report := options.report) and report.exists():
        if report.is_dir() or any(file.exists() and report.samefile(file) for file in options.files):
            raise ValueError(f"--report {report} is a folder or one of the input files: name another file")
        if not options.force:
            raise ValueError(f"{report} exists: name another file, or replace it with --force")
    if report and not report.parent.is_dir():
        raise ValueError(f"--report: there is no folder {report.parent}")
    fixed = {}
    for name, value in pairs("--set", options.set).items():
        try:
            fixed[name] = float(value)
        except ValueError:
            raise ValueError(f"--set {name}: {value!r} is not a number") from None
    table, notes = table_from(options, leave_out=CD4)
    result = estimate(table, options.model, options.breaks, fixed)
    if report:
        page = as_html(result, shlex.join(["cuba-hiv", *options.arguments]), notes).encode(errors="replace")
        with report.open("wb" if options.force else "xb") as file:
            file.write(page)
        print(f"Wrote {report}", file=sys.stderr)
    print(json.dumps(result.to_dict(), indent=1) if options.json else as_text(result))


def add_commands(commands: Any) -> None:
    many: dict[str, Any] = {"action": "append", "default": []}
    reading = reading_parser()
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
