"""Every speed goal of docs/performance.md, in one run. Name some parts to run only those."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import commands
import numpy as np
import pandas as pd
import rebop
import solvers
from scipy.integrate import solve_ivp
from timing import best_of, on_cores, report

from cuba_hiv import Model, moments, simulate, solve_many
from cuba_hiv.core.solvers.codegen import rhs_function
from cuba_hiv.data import stocks
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.lounes2012.protocol import protocol

YEARS = np.arange(12.0)


def ode() -> None:
    curves = {}
    for case in solvers.CASES:
        curves[case], tuned = solvers.work_and_precision(case)
        ours = tuned.loc[solvers.OURS]
        fastest_peer = tuned.microseconds.drop(solvers.OURS).min()
        times = ", ".join(f"{name} {value:.2f}" for name, value in tuned.microseconds.items())
        details = f"µs a set: {times}; our rtol {ours.tolerance:.0e} and error {ours.error:.0e}"
        report(
            f"solve_many, {case}",
            fastest_peer / ours.microseconds,
            "x the fastest peer",
            "4x",
            details,
        )
    (SOURCE / "docs/time-against-error.svg").write_text(solvers.plot(curves)._repr_svg_(), "utf-8")


def jumps(paths: int = 2000) -> None:
    process = rebop.Gillespie()
    for flow in linear.flows:  # each rate is a constant, or a constant times one state
        names = [symbol.name for symbol in linear.rates[flow.name].free_symbols]
        [rate], reactants = (
            [PUBLISHED[n] for n in names if n in PUBLISHED],
            [n for n in names if n in START_1986],
        )
        if rate:
            process.add_reaction(
                rate, reactants, [s for s in [*reactants, flow.target] if s and s != flow.source]
            )
    process.gillespie.set_init(START_1986)

    def peer() -> np.ndarray:
        return np.array(
            [process.gillespie.run(11, 11, params={}, seed=i)[1]["X"][-1] for i in range(paths)]
        )

    runs = {
        "ours": lambda: simulate(linear, PUBLISHED, START_1986, YEARS, paths, seed=1)[:, -1, 0],
        "rebop": peer,
    }
    exact = moments(linear, PUBLISHED, START_1986, YEARS).iloc[-1]
    for name, run in runs.items():
        if abs(run().mean() - exact.mean_X) > 4 * np.sqrt(exact.var_X / paths):
            raise RuntimeError(f"{name} misses the exact mean")
    seconds = best_of(runs)
    report(
        "simulate",
        seconds["rebop"] / seconds["ours"],
        "x rebop's core",
        "4x",
        f"ours {seconds['ours']:.2f} s",
    )


def _looped(model: Model, table: pd.DataFrame, start: dict[str, float], times: Any) -> np.ndarray:
    function, first, times = (
        rhs_function(model),
        list(start.values()),
        np.asarray(times, dtype=float),
    )

    def one(rates: list[float]) -> np.ndarray:
        return solve_ivp(
            lambda _, y: function(*y.tolist(), *rates),
            times[[0, -1]],
            first,
            "LSODA",
            times,
            rtol=1e-8,
        ).y.T

    return np.array([one(rates) for rates in table[list(model.parameters)].to_numpy().tolist()])


def fits() -> None:
    run, found = (
        partial(protocol, stocks()["known HIV"].loc[:1999], m2012.TABLE_3, ["k1", "k2"], 230),
        [],
    )
    ours = best_of({"ours": run})["ours"]
    looped = best_of({"looped": lambda: found.append(run(solver=_looped))}, rounds=1)["looped"]
    if not np.allclose(found[0].RMS.mean(), run().RMS.mean(), rtol=1e-4):
        raise RuntimeError("the two protocols reach different fits")
    report("200-fit protocol", looped / ours, "x looped solve_ivp", "20x", f"ours {ours:.2f} s")


def first() -> None:
    calls = {"solve_many": "solve_many(linear, pd.DataFrame([PUBLISHED]), START_1986, [0, 11])"}
    calls["simulate"] = "simulate(linear, PUBLISHED, START_1986, [0, 11])"
    imports = "import time, numba, pandas as pd; from cuba_hiv import *; from cuba_hiv.papers.arazoza2000.model import *"
    for name, call in calls.items():
        code, seconds = (
            f"{imports}; t = time.perf_counter(); {call}; print(time.perf_counter() - t)",
            [],
        )
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                run = partial(
                    subprocess.check_output,
                    [sys.executable, "-c", code],
                    env=os.environ | {"CUBA_HIV_CACHE": cache},
                )
                seconds.append([float(run()), float(run())])
        cold, cached = np.min(seconds, axis=0)
        report(f"first {name}", cold, " s cold", "3 s cold, 1 s cached", f"{cached:.2f} s cached")


def scaling() -> None:
    tables = {
        count: solvers.sets(m2012.system_9, m2012.RATES, count) for count in (10_000, 100_000)
    }
    pairs: dict[str, list[Callable[[], np.ndarray]]] = {
        "sets": [
            partial(solve_many, m2012.system_9, table, m2012.START_1999, YEARS)
            for table in tables.values()
        ],
        "paths": [
            partial(simulate, linear, PUBLISHED, START_1986, YEARS, count, 1)
            for count in (1000, 10_000)
        ],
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


def two_cores() -> None:
    model, rates, start, times = solvers.CASES["2010 fractions, 200 years, output every 10"]
    works = {
        "solve_many": partial(solve_many, model, solvers.sets(model, rates, 100_000), start, times),
        "simulate": partial(simulate, linear, PUBLISHED, START_1986, YEARS, 10_000, seed=1),
    }

    def run_on(count: int, work: Callable[[], np.ndarray]) -> np.ndarray:
        with on_cores(count):
            return work()

    for name, work in works.items():
        if not np.array_equal(run_on(1, work), run_on(2, work)):
            raise RuntimeError(f"{name} gives another result on two cores")
        seconds = best_of({"one": partial(run_on, 1, work), "two": partial(run_on, 2, work)})
        report(f"{name} on two cores", seconds["one"] / seconds["two"], "x one core", "1.7x")


if __name__ == "__main__":
    parts = [commands.start, commands.table, ode, jumps, two_cores, fits, first, scaling]
    with on_cores(1):
        for part in parts:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
