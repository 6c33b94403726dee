"""`cuba-hiv read`, `cuba-hiv undiagnosed` and `cuba-hiv fit`. Each imports its machinery only when it runs."""

import argparse
import json
import shlex
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from .defaults import MODEL_NAMES, TESTED_FROM, TREATED_FROM
from .reader.cells.vocabulary import CD4
from .reader.flags import pairs, reading_parser, table_from


def _read(options: argparse.Namespace) -> None:
    table_from(options)[0].to_csv(sys.stdout, float_format="%.15g", lineterminator="\n")


def _check_report(options: argparse.Namespace) -> None:
    """Refuse, before any work is done, a report that cannot be written or would replace something."""
    report = options.report
    if report is None:
        return
    if not report.parent.is_dir():
        raise ValueError(f"--report: there is no folder {report.parent}")
    if not report.exists():
        return
    inputs = [
        file
        for given in options.files
        for file in (given.rglob("*") if given.is_dir() else [given])
    ]
    tables = [
        file
        for file in inputs
        if file.exists() and (file in options.files or file.suffix != ".html")
    ]
    if report.is_dir() or any(report.samefile(file) for file in tables):
        raise ValueError(
            f"--report {report} is a folder or one of the input files: name another file"
        )
    if not options.force:
        raise ValueError(f"{report} exists: name another file, or replace it with --force")


def _show(result: Any, forms: ModuleType, notes: list[str], options: argparse.Namespace) -> None:
    """Print a result and write its report. The module `forms` has its `as_text` and `as_html`."""
    if options.report:
        page = forms.as_html(result, shlex.join(["cuba-hiv", *options.arguments]), notes)
        with options.report.open("wb" if options.force else "xb") as file:
            file.write(page.encode(errors="replace"))
        print(f"Wrote {options.report}", file=sys.stderr)
    print(json.dumps(result.to_dict(), indent=1) if options.json else forms.as_text(result))


def _undiagnosed(options: argparse.Namespace) -> None:
    from .backcalculation import report as staged_report
    from .backcalculation.calculation import back_calculate

    _check_report(options)
    table, notes = table_from(options)
    result = back_calculate(
        table,
        options.tested_from,
        options.treated_from,
        options.incubation,
        cd4_with_aids=options.cd4_with_aids,
    )
    _show(result, staged_report, notes, options)


def _fit(options: argparse.Namespace) -> None:
    from .paper_models import report as fit_report
    from .paper_models.estimation import estimate

    _check_report(options)
    fixed = {}
    for name, value in pairs("--set", options.set).items():
        try:
            fixed[name] = float(value)
        except ValueError:
            raise ValueError(f"--set {name}: {value!r} is not a number") from None
    table, notes = table_from(options, leave_out=CD4)
    result = estimate(table, options.model, options.breaks, fixed)
    _show(result, fit_report, notes, options)


def _add_output_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")
    command.add_argument("--report", type=Path, metavar="OUT.html", help="also write a report")
    command.add_argument("--force", action="store_true", help="replace the report if it exists")


def add_commands(commands: Any) -> None:
    many: dict[str, Any] = {"action": "append", "default": []}
    reading = reading_parser()
    command = commands.add_parser(
        "read", parents=[reading], help="print a surveillance table as it was understood"
    )
    command.set_defaults(run=_read)

    command = commands.add_parser(
        "undiagnosed",
        parents=[reading],
        help="estimate the undiagnosed from a surveillance table, as agencies do",
    )
    add = command.add_argument
    year: dict[str, Any] = {"type": int, "metavar": "YEAR"}
    add(
        "--tested-from",
        **year,
        default=TESTED_FROM,
        help="the first year with HIV tests (%(default)s)",
    )
    add(
        "--treated-from",
        **year,
        default=TREATED_FROM,
        help="AIDS cases are used only before it (%(default)s)",
    )
    add(
        "--incubation",
        type=float,
        metavar="YEARS",
        help="the mean time from infection to AIDS, untreated (12)",
    )
    add(
        "--cd4-with-aids", action="store_true", help="cd4_0 includes the people diagnosed with AIDS"
    )
    _add_output_flags(command)
    command.set_defaults(run=_undiagnosed)

    command = commands.add_parser(
        "fit", parents=[reading], help="the papers' models on your table; they run low"
    )
    add = command.add_argument
    add(
        "--model",
        choices=MODEL_NAMES,
        default="linear",
        help="tracing adds detection in proportion to the diagnosed",
    )
    add(
        "--break",
        **many,
        dest="breaks",
        type=int,
        metavar="YEAR",
        help="rates step at the end of this year",
    )
    add(
        "--set",
        **many,
        metavar="NAME=VALUE",
        help="fix incubation (9.2 years), a rate (lam, k, k2, beta_p, mu, mu_p, nu) or a start (X, Y, Z)",
    )
    _add_output_flags(command)
    command.set_defaults(run=_fit)
