"""Every speed goal of docs/performance.md, in one run. Name some parts to run only those."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rebop
import solvers
from scipy.integrate import solve_ivp
from staged_coverage import epidemic
from timing import best_of

from cuba_hiv import Model, moments, simulate, solve_many
from cuba_hiv.core.source import derivative
from cuba_hiv.data import stocks
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.lounes2012.protocol import protocol
from cuba_hiv.surveillance.synthetic import simulated_table

YEARS = np.arange(12.0)
CORES = os.sched_getaffinity(0)


def report(work: str, value: float, unit: str, goal: str, details: str = "") -> None:
    print(f"{work}: {value:.2f}{unit} (goal: {goal})  {details}", flush=True)


def ode() -> None:
    for case in solvers.CASES:
        ratio, details = solvers.compare(case)
        report(f"solve_many, {case}", ratio, "x the fastest peer", "4x", details)


def jumps(paths: int = 2000) -> None:
    process = rebop.Gillespie()
    for flow in linear.flows:  # each rate is a constant, or a constant times one state
        names = [symbol.name for symbol in linear.rates[flow.name].free_symbols]
        [rate], reactants = ([PUBLISHED[n] for n in names if n in PUBLISHED], [n for n in names if n in START_1986])
        if rate:
            process.add_reaction(rate, reactants, [s for s in [*reactants, flow.target] if s and s != flow.source])
    process.gillespie.set_init(START_1986)

    def peer() -> np.ndarray:
        return np.array([process.gillespie.run(11, 11, params={}, seed=i)[1]["X"][-1] for i in range(paths)])

    runs = {"ours": lambda: simulate(linear, PUBLISHED, START_1986, YEARS, paths, seed=1)[:, -1, 0], "rebop": peer}
    exact = moments(linear, PUBLISHED, START_1986, YEARS).iloc[-1]
    for name, run in runs.items():
        if abs(run().mean() - exact.mean_X) > 4 * np.sqrt(exact.var_X / paths):
            raise RuntimeError(f"{name} misses the exact mean")
    seconds = best_of(runs)
    report("simulate", seconds["rebop"] / seconds["ours"], "x rebop's core", "1.5x", f"ours {seconds['ours']:.2f} s")


def _looped(model: Model, table: pd.DataFrame, start: dict[str, float], times: Any) -> np.ndarray:
    function, first, times = derivative(model), list(start.values()), np.asarray(times, dtype=float)

    def one(rates: list[float]) -> np.ndarray:
        return solve_ivp(
            lambda _, y: function(*y.tolist(), *rates), times[[0, -1]], first, "LSODA", times, rtol=1e-8
        ).y.T

    return np.array([one(rates) for rates in table[list(model.parameters)].to_numpy().tolist()])


def fits() -> None:
    run, found = partial(protocol, stocks()["known HIV"].loc[:1999], m2012.TABLE_3, ["k1", "k2"], 230), []
    ours = best_of({"ours": run})["ours"]
    looped = best_of({"looped": lambda: found.append(run(solver=_looped))}, rounds=1)["looped"]
    if not np.allclose(found[0].RMS.mean(), run().RMS.mean(), rtol=1e-4):
        raise RuntimeError("the two protocols reach different fits")
    report("200-fit protocol", looped / ours, "x looped solve_ivp", "20x", f"ours {ours:.2f} s")


def first() -> None:
    calls = {"solve_many": "solve_many(linear, pd.DataFrame([PUBLISHED]), START_1986, [0, 11])"}
    calls["simulate"] = "simulate(linear, PUBLISHED, START_1986, [0, 11])"
    imports = (
        "import time, numba, pandas as pd; from cuba_hiv import *; from cuba_hiv.papers.arazoza2000.model import *"
    )
    for name, call in calls.items():
        code, seconds = f"{imports}; t = time.perf_counter(); {call}; print(time.perf_counter() - t)", []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                run = partial(
                    subprocess.check_output, [sys.executable, "-c", code], env=os.environ | {"CUBA_HIV_CACHE": cache}
                )
                seconds.append([float(run()), float(run())])
        cold, cached = np.min(seconds, axis=0)
        report(f"first {name}", cold, " s cold", "3 s cold, 1 s cached", f"{cached:.2f} s cached")


def scaling() -> None:
    tables = {count: solvers.sets(m2012.system_9, m2012.RATES, count) for count in (10_000, 100_000)}
    pairs: dict[str, list[Callable[[], np.ndarray]]] = {
        "sets": [partial(solve_many, m2012.system_9, table, m2012.START_1999, YEARS) for table in tables.values()],
        "paths": [partial(simulate, linear, PUBLISHED, START_1986, YEARS, count, 1) for count in (1000, 10_000)],
    }
    for name, (small, large) in pairs.items():
        seconds = best_of({"small": small, "large": large})
        tracemalloc.start()
        output = large().nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        report(
            f"ten times the {name}",
            seconds["large"] / seconds["small"],
            "x the time",
            "11x",
            f"peak memory {peak / output:.2f}x the output",
        )


def _command(counts: pd.DataFrame, name: str, *flags: str) -> tuple[float, float, float]:
    """A command on a table: its seconds with nothing compiled, its seconds afterwards, and its peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(file := Path(folder) / "table.csv")
        command: list[Any] = [Path(sys.executable).with_name("cuba-hiv"), name, file, *flags]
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


def book() -> None:
    """The build alone, on all cores, with no compiled code or results cached."""
    os.sched_setaffinity(0, CORES)
    seconds = {}
    for mode in ("off", "cache"):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(SOURCE / "chapters", Path(folder) / "chapters")
            for name in ("index.md", "_toc.yml", "_config.yml"):
                text = (SOURCE / name).read_text("utf-8").replace("notebooks: cache", f"notebooks: '{mode}'")
                (Path(folder) / name).write_text(text, "utf-8")
            command, begun = (
                [str(Path(sys.executable).with_name("jupyter-book")), "build", folder],
                time.perf_counter(),
            )
            subprocess.run(
                command, check=True, capture_output=True, env=os.environ | {"CUBA_HIV_CACHE": f"{folder}/.cache"}
            )
            seconds[mode] = time.perf_counter() - begun
    details = f"{seconds['cache']:.0f} s against {seconds['off']:.0f} s, on {len(CORES)} cores"
    report("cold build", seconds["cache"] / seconds["off"], "x with execution off", "3x", details)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(CORES)})
    for part in (table, ode, jumps, fits, first, scaling, book):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
