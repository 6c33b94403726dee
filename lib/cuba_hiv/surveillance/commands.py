"""The commands `cuba-hiv read`, `cuba-hiv undiagnosed` and `cuba-hiv fit`.

Each imports its machinery only when it runs, so that the help is quick.
"""

import argparse
import json
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from .defaults import LATE_LEVELS, MODEL_NAMES, TESTED_FROM, TREATED_FROM, YEARS_ABROAD
from .reader.cells.vocabulary import STAGED_ONLY
from .reader.flags import parse_pairs, read_table_from_flags, reading_parser


def _read(options: argparse.Namespace) -> None:
    table, _ = read_table_from_flags(options)
    table.to_csv(sys.stdout, float_format="%.15g", lineterminator="\n")


def _input_files(paths: Sequence[Path]) -> Iterator[Path]:
    """The files among `paths`, and all that their folders hold except reports."""
    for path in paths:
        if path.is_dir():
            yield from (file for file in path.rglob("*") if file.suffix != ".html")
        else:
            yield path


def _check_report(options: argparse.Namespace) -> None:
    """Refuse, before any work is done, a report that cannot be written or would replace a file."""
    report = options.report
    if report is None:
        return
    if not report.parent.is_dir():
        raise ValueError(f"--report: there is no folder {report.parent}")
    if not report.exists():
        return
    inputs = [file for file in _input_files(options.files) if file.exists()]
    if report.is_dir() or any(report.samefile(file) for file in inputs):
        raise ValueError(
            f"--report {report} is a folder or one of the input files: name another file"
        )
    if not options.force:
        raise ValueError(f"{report} exists: name another file, or replace it with --force")


def _show(result: Any, report: ModuleType, notes: list[str], options: argparse.Namespace) -> None:
    """Print a result and write its page. The module `report` has its `as_text` and `as_html`."""
    if options.report:
        command = shlex.join(["cuba-hiv", *options.arguments])
        page = report.as_html(result, command, notes)
        with options.report.open("wb" if options.force else "xb") as file:
            file.write(page.encode(errors="replace"))
        print(f"Wrote {options.report}", file=sys.stderr)
    if options.json:
        print(json.dumps(result.to_dict(), indent=1))
    else:
        print(report.as_text(result))


def _parse_completeness(texts: list[str]) -> dict[int, float]:
    """The share of each YEAR=SHARE, which may be written 0.7 or 70%."""
    shares = {}
    for year, share in parse_pairs("--completeness", texts).items():
        try:
            whole = 100 if share.endswith("%") else 1
            shares[int(year)] = float(share.removesuffix("%")) / whole
        except ValueError:
            raise ValueError(
                f"--completeness {year}={share}: expected YEAR=SHARE, as in 2025=0.7 or 2025=70%"
            ) from None
    return shares


def _undiagnosed(options: argparse.Namespace) -> None:
    from .backcalculation import report
    from .backcalculation.calculation import back_calculate

    _check_report(options)
    completeness = _parse_completeness(options.completeness)
    table, notes = read_table_from_flags(options)
    result = back_calculate(
        table,
        tested_from=options.tested_from,
        treated_from=options.treated_from,
        incubation=options.incubation,
        cd4_with_aids=options.cd4_with_aids,
        aids_apart=options.aids_apart,
        late_below=options.late_below,
        years_abroad=options.years_abroad,
        completeness=completeness,
    )
    _show(result, report, notes, options)


def _fit(options: argparse.Namespace) -> None:
    from .paper_models import report
    from .paper_models.estimation import estimate

    _check_report(options)
    fixed = {}
    for name, value in parse_pairs("--set", options.set).items():
        try:
            fixed[name] = float(value)
        except ValueError:
            raise ValueError(f"--set {name}: {value!r} is not a number") from None
    table, notes = read_table_from_flags(options, leave_out=STAGED_ONLY)
    result = estimate(table, model=options.model, breaks=options.breaks, fixed=fixed)
    _show(result, report, notes, options)


def _add_output_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")
    command.add_argument("--report", type=Path, metavar="OUT.html", help="also write a report")
    command.add_argument("--force", action="store_true", help="replace the report if it exists")


def _add_back_calculation_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--tested-from",
        type=int,
        metavar="YEAR",
        default=TESTED_FROM,
        help="the first year with HIV tests (default: %(default)s)",
    )
    command.add_argument(
        "--treated-from",
        type=int,
        metavar="YEAR",
        default=TREATED_FROM,
        help="the first year with treatment; only AIDS cases before it are used "
        "(default: %(default)s)",
    )
    command.add_argument(
        "--incubation",
        type=float,
        metavar="YEARS",
        help="the mean time from infection to AIDS without treatment (default: 12)",
    )
    command.add_argument(
        "--cd4-with-aids",
        action="store_true",
        help="say that the lowest CD4 band, cd4_0, includes the people diagnosed with AIDS",
    )
    command.add_argument(
        "--aids-apart",
        action="store_true",
        help="say that the HIV column leaves out the people first diagnosed with AIDS, "
        "and that the AIDS or late column counts them",
    )
    command.add_argument(
        "--late-below",
        type=int,
        choices=LATE_LEVELS,
        help="say that the late diagnoses include CD4 counts under this; 0 is for AIDS alone",
    )
    command.add_argument(
        "--years-abroad",
        type=float,
        metavar="YEARS",
        help="the mean time from infection to arrival of the people in infected_abroad "
        f"(default: {YEARS_ABROAD:g})",
    )
    command.add_argument(
        "--completeness",
        action="append",
        default=[],
        metavar="YEAR=SHARE",
        help="the share of a year's diagnoses that is reported so far, as in 2025=0.7",
    )
    # These abbreviations are released, and would be ambiguous beside the last two flags.
    hidden: dict[str, Any] = {"default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
    command.add_argument("--y", "--ye", "--yea", "--year", dest="years", **hidden)
    command.add_argument("--co", dest="column", action="append", **hidden)


def _add_paper_model_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--model",
        choices=MODEL_NAMES,
        default="linear",
        help="linear has one rate of diagnosis; tracing adds one that grows with the diagnosed",
    )
    command.add_argument(
        "--break",
        action="append",
        default=[],
        dest="breaks",
        type=int,
        metavar="YEAR",
        help="let the rates change at the end of this year",
    )
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="fix incubation (9.2 years), a rate (lam, k, k2, beta_p, mu, mu_p, nu) "
        "or a start (X, Y, Z)",
    )


def add_commands(commands: Any) -> None:
    """Add the three commands to the subparsers of `cuba-hiv`."""
    reading = reading_parser()
    read = commands.add_parser(
        "read", parents=[reading], help="print a surveillance table as it was understood"
    )
    read.set_defaults(run=_read)

    undiagnosed = commands.add_parser(
        "undiagnosed",
        parents=[reading],
        help="estimate the undiagnosed from a surveillance table, by back-calculation",
    )
    _add_back_calculation_flags(undiagnosed)
    _add_output_flags(undiagnosed)
    undiagnosed.set_defaults(run=_undiagnosed)

    fit = commands.add_parser(
        "fit",
        parents=[reading],
        help="fit the papers' models to your table; they underestimate the undiagnosed",
    )
    _add_paper_model_flags(fit)
    _add_output_flags(fit)
    fit.set_defaults(run=_fit)
