"""Whole commands: how soon they start, and how long a table takes."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from staged_coverage import epidemic
from timing import best_of, report

from cuba_hiv.locations import DATA
from cuba_hiv.surveillance.paper_models.synthetic import simulated_table

BIN = Path(sys.executable).parent
_quietly = partial(subprocess.run, check=True, capture_output=True)
_READ_WITH_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], dtype=object)"
_PART = 50_000  # rows of a line list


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


def _run(command: list[Any], cache: str) -> tuple[float, float]:
    """A command's seconds and its peak megabytes."""
    begun = time.perf_counter()
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"CUBA_HIV_CACHE": cache},
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - begun, usage.ru_maxrss / 1024


def _measure(counts: pd.DataFrame, name: str, *flags: str) -> tuple[float, float, float]:
    """A command's seconds with nothing compiled, its seconds afterwards, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.csv"
        counts.to_csv(file)
        command: list[Any] = [BIN / "cuba-hiv", name, file, *flags]
        runs = [_run(command, cache=folder) for _ in range(3)]
    seconds, memory = zip(*runs, strict=True)
    return seconds[0], min(seconds[1:]), max(memory)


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


def _write_line_list(file: Path, rows: int, columns: int) -> None:
    """Invented people of 40 years. They are written in parts, to keep this process small."""
    random = np.random.default_rng(0)
    for first in range(0, rows, _PART):
        dates = np.datetime64("1985-01-01") + random.integers(14_610, size=_PART)
        aids_dates = pd.Series(dates + random.integers(400, size=_PART))
        people = {
            "id": [f"P{number:08}" for number in range(first, first + _PART)],
            "birth_date": dates - random.integers(6000, 25_000, size=_PART),
            "sex": random.choice(["Female", "Male"], _PART),
            "region": random.choice(["North", "South", "East", "West"], _PART),
            "diagnosis_date": dates,
            "cd4": random.integers(1200, size=_PART),
            "aids_date": aids_dates.where(random.random(_PART) < 0.3),
            "infected_abroad": random.choice(["yes", "no", ""], _PART),
        }
        for number in range(len(people), columns):
            people[f"other_{number}"] = random.integers(10_000, size=_PART)
        pd.DataFrame(people).to_csv(file, mode="a", header=not first, index=False)


def cases() -> None:
    """How the time and the memory of `read --cases` grow with the rows, and against pandas'."""
    shapes = [(250_000, 8), (500_000, 8), (1_000_000, 8), (1_000_000, 25)]
    with tempfile.TemporaryDirectory() as folder:
        files = {shape: Path(folder) / "{}x{}.csv".format(*shape) for shape in shapes}
        runs: dict[Any, list[Any]] = {}
        for shape, file in files.items():
            _write_line_list(file, *shape)
            runs[shape] = [BIN / "cuba-hiv", "read", "--cases", file]
            runs[file] = [sys.executable, "-c", _READ_WITH_PANDAS, file]
        # They take turns, so that a slow spell falls on all alike.
        rounds = [[_run(command, cache=folder) for command in runs.values()] for _ in range(3)]
    best = dict(zip(runs, np.min(rounds, axis=0), strict=True))
    for shape, file in files.items():
        seconds, memory = best[shape]
        work = "cuba-hiv read --cases, {:,} rows of {} columns".format(*shape)
        details = f"{seconds:.1f} s, {memory:.0f} MB"
        report(work, seconds / best[file][0], "x pandas.read_csv", "seconds", details)
    time_ratio, memory_ratio = best[shapes[2]] / best[shapes[0]]
    details = f"{memory_ratio:.2f}x the memory"
    report("four times the rows", time_ratio, "x the time", "4.4x", details)
