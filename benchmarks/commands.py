"""Whole commands: how soon they start, how long a table takes, and the build and the tests."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from staged_coverage import epidemic
from timing import CORES, best_of, on_cores, report

from cuba_hiv.locations import DATA, SOURCE
from cuba_hiv.surveillance.synthetic import simulated_table

BIN = Path(sys.executable).parent
_quietly = partial(subprocess.run, check=True, capture_output=True)


def start() -> None:
    commands: dict[str, list[Any]] = {
        "pandas": [sys.executable, "-c", "import pandas"],
        "--help": [BIN / "cuba-hiv", "--help"],
        "read": [BIN / "cuba-hiv", "read", DATA / "cuba-yearly.csv"],
    }
    seconds = best_of({name: partial(_quietly, command) for name, command in commands.items()})
    for name, goal in {"--help": "0.5x", "read": "2x"}.items():
        report(f"cuba-hiv {name}", seconds[name] / seconds["pandas"], "x import pandas", goal)


def _command(counts: pd.DataFrame, name: str, *flags: str) -> tuple[float, float, float]:
    """A command on a table: its seconds with nothing compiled, its seconds afterwards, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(file := Path(folder) / "table.csv")
        command: list[Any] = [BIN / "cuba-hiv", name, file, *flags]
        seconds, memory = [], 0.0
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
    cold, cached, memory = _command(epidemic(seed=0)[0], "undiagnosed")
    details = f"{memory:.0f} MB; {cold:.1f} s the first time, which compiles"
    report("cuba-hiv undiagnosed, 40 years with CD4", cached, " s", "5 s and 1 GB", details)
    _, cached, memory = _command(simulated_table(range(1981, 2021))[0], "fit", "--break", "2000")
    report("cuba-hiv fit, 40 years, five series, one break", cached, " s", "seconds, under 1 GB", f"{memory:.0f} MB")


def _cold_build(mode: str) -> float:
    """The seconds of a build with no compiled code or results cached, under one value of `execute_notebooks`."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(SOURCE / "chapters", Path(folder) / "chapters")
        for name in ("index.md", "_toc.yml", "_config.yml"):
            text = (SOURCE / name).read_text("utf-8").replace("notebooks: cache", f"notebooks: '{mode}'")
            (Path(folder) / name).write_text(text, "utf-8")
        environment = os.environ | {"CUBA_HIV_CACHE": f"{folder}/.cache"}
        begun = time.perf_counter()
        _quietly([BIN / "jupyter-book", "build", folder], env=environment)
        return time.perf_counter() - begun


def book() -> None:
    """The build, and then the tests as CI runs them, after `make book`. Both use every core."""
    with on_cores(len(CORES)):
        off, cold = _cold_build("off"), _cold_build("cache")
        report("cold build", cold / off, "x with execution off", "3x", f"{cold:.0f} s against {off:.0f} s")
        environment = {name: value for name, value in os.environ.items() if name != "TQDM_DISABLE"}
        make = partial(_quietly, cwd=SOURCE, env=environment)
        make(["make", "book"])
        tests = best_of({"tests": partial(make, ["make", "test"])}, rounds=1)["tests"]
        report("make test", tests / cold, "x a cold build", "3x", f"{tests:.0f} s")
