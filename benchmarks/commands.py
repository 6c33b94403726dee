"""Whole commands: how soon they start, and how long a table takes."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from staged_coverage import epidemic
from timing import best_of, report

from cuba_hiv.locations import DATA
from cuba_hiv.surveillance.paper_models.synthetic import simulated_table

BIN = Path(sys.executable).parent
_quietly = partial(subprocess.run, check=True, capture_output=True)


def start() -> None:
    """The time of the quickest commands, over that of importing pandas."""
    commands: dict[str, list[Any]] = {
        "pandas": [sys.executable, "-c", "import pandas"],
        "--help": [BIN / "cuba-hiv", "--help"],
        "read": [BIN / "cuba-hiv", "read", DATA / "cuba-yearly.csv"],
    }
    seconds = best_of({name: partial(_quietly, command) for name, command in commands.items()})
    for name, goal in {"--help": "0.5x", "read": "2x"}.items():
        report(f"cuba-hiv {name}", seconds[name] / seconds["pandas"], "x import pandas", goal)


def _measure(counts: pd.DataFrame, name: str, *flags: str) -> tuple[float, float, float]:
    """A command's seconds with nothing compiled, its seconds afterwards, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.csv"
        counts.to_csv(file)
        command: list[Any] = [BIN / "cuba-hiv", name, file, *flags]
        seconds = []
        memory = 0.0
        for _ in range(3):
            begun = time.perf_counter()
            process = subprocess.Popen(
                command,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"CUBA_HIV_CACHE": folder},
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise RuntimeError(f"cuba-hiv {name} failed")
            seconds.append(time.perf_counter() - begun)
            memory = max(memory, usage.ru_maxrss / 1024)
    return seconds[0], min(seconds[1:]), memory


def table() -> None:
    """The time and memory of each method, on a table of 40 years."""
    counts, _ = epidemic(seed=0)
    cold, cached, memory = _measure(counts, "undiagnosed")
    work = "cuba-hiv undiagnosed, 40 years with CD4"
    details = f"{memory:.0f} MB; {cold:.1f} s the first time, which compiles"
    report(work, cached, " s", "5 s and 1 GB", details)

    counts, _ = simulated_table(range(1981, 2021))
    _, cached, memory = _measure(counts, "fit", "--break", "2000")
    work = "cuba-hiv fit, 40 years, five series, one break"
    report(work, cached, " s", "seconds, under 1 GB", f"{memory:.0f} MB")
