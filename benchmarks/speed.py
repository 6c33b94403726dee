"""The solvers' and commands' times in docs/performance.md. Name some parts to run only those."""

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

from cuba_hiv import Flow, Model, moments, simulate, solve, solve_many
from cuba_hiv.core.solvers.codegen import rhs_function
from cuba_hiv.data import stocks
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.lounes2012.protocol import protocol

YEARS = np.arange(12.0)
TIME_A_FIRST_CALL = """
import time, numba, pandas as pd
from cuba_hiv import *
from cuba_hiv.papers.arazoza2000.model import *
begun = time.perf_counter()
{call}
print(time.perf_counter() - begun)
"""


def ode() -> None:
    """`solve_many` against its peers. This also redraws the plot."""
    curves = {}
    for title, case in solvers.CASES.items():
        curves[title], tuned = solvers.work_and_precision(case)
        ours = tuned.loc[solvers.OURS]
        ratio = tuned.microseconds.drop(solvers.OURS).min() / ours.microseconds
        times = ", ".join(f"{name} {value:.2f}" for name, value in tuned.microseconds.items())
        details = f"µs a set: {times}; our rtol {ours.tolerance:.0e} and error {ours.error:.0e}"
        report(f"solve_many, {title}", ratio, "x the fastest peer", goal="4x", details=details)
    svg = solvers.plot(curves)._repr_svg_()
    (SOURCE / "docs/time-against-error.svg").write_text(svg, "utf-8")


def kinks() -> None:
    """What a cap on treatment, which an epidemic crosses twice, adds to the time to solve it."""
    infection = Flow("infection", "S", "I", "b * S * I / (S + I + R)")
    recoveries = {"plain": "0.1 * I", "capped": "0.05 * I + 0.1 * min(I, 500)"}
    models = {
        name: Model(name, ["S", "I", "R"], ["b"], [infection, Flow("recovery", "I", "R", rate)])
        for name, rate in recoveries.items()
    }
    start, days = {"S": 1e4, "I": 1, "R": 0}, np.arange(366)
    table = pd.DataFrame({"b": np.linspace(0.3, 0.6, 2000)})
    cases: dict[Callable[..., Any], Any] = {solve: {"b": 0.5}, solve_many: table}
    for solver, rates in cases.items():
        runs = {name: partial(solver, model, rates, start, days) for name, model in models.items()}
        seconds = best_of(runs)
        ratio = seconds["capped"] / seconds["plain"]
        report(f"{solver.__name__} with a kink", ratio, "x the time without", goal="2x")


def _linear_model_in_rebop() -> Any:
    process = rebop.Gillespie()
    # Each rate is a constant, or a constant times one state.
    for flow in linear.flows:
        names = [symbol.name for symbol in linear.rates[flow.name].free_symbols]
        [rate] = [PUBLISHED[name] for name in names if name in PUBLISHED]
        reactants = [name for name in names if name in START_1986]
        products = [state for state in [*reactants, flow.target] if state and state != flow.source]
        if rate:
            process.add_reaction(rate, reactants, products)
    process.gillespie.set_init(START_1986)
    return process


def jumps(paths: int = 2000) -> None:
    """`simulate` against rebop. Each gives the last X of every path."""
    process = _linear_model_in_rebop()

    def ours() -> np.ndarray:
        return simulate(linear, PUBLISHED, START_1986, YEARS, paths, seed=1)[:, -1, 0]

    def peer() -> np.ndarray:
        results = (process.gillespie.run(11, 11, params={}, seed=i) for i in range(paths))
        return np.array([result[1]["X"][-1] for result in results])

    runs = {"ours": ours, "rebop": peer}
    exact = moments(linear, PUBLISHED, START_1986, YEARS).iloc[-1]
    standard_error = np.sqrt(exact.var_X / paths)
    for name, run in runs.items():
        if abs(run().mean() - exact.mean_X) > 4 * standard_error:
            raise RuntimeError(f"{name} misses the exact mean")
    seconds = best_of(runs)
    ratio = seconds["rebop"] / seconds["ours"]
    report("simulate", ratio, "x rebop's core", goal="4x", details=f"ours {seconds['ours']:.2f} s")


def _looped(model: Model, table: pd.DataFrame, start: dict[str, float], times: Any) -> np.ndarray:
    """As `solve_many`, but by one call of `solve_ivp` for each set."""
    rhs = rhs_function(model)
    initial = list(start.values())
    times = np.asarray(times, dtype=float)

    def solve_one(rates: list[float]) -> np.ndarray:
        def slope(_: float, y: np.ndarray) -> list[float]:
            return rhs(*y.tolist(), *rates)

        found = solve_ivp(slope, times[[0, -1]], initial, method="LSODA", t_eval=times, rtol=1e-8)
        return found.y.T

    sets = table[list(model.parameters)].to_numpy().tolist()
    return np.array([solve_one(rates) for rates in sets])


def fits() -> None:
    """The 2012 paper's protocol, with our solver and with a loop over SciPy's."""
    known = stocks()["known HIV"].loc[:1999]
    run = partial(protocol, known, m2012.TABLE_3, ["k1", "k2"], 230)
    ours = best_of({"ours": run})["ours"]
    found = []
    looped = best_of({"looped": lambda: found.append(run(solver=_looped))}, rounds=1)["looped"]
    if not np.allclose(found[0].RMS.mean(), run().RMS.mean(), rtol=1e-4):
        raise RuntimeError("the two protocols reach different fits")
    details = f"ours {ours:.2f} s"
    report("200-fit protocol", looped / ours, "x looped solve_ivp", goal="20x", details=details)


def _cold_and_cached(call: str) -> list[float]:
    """The seconds of a call in a new process: with an empty cache, and then with that cache."""
    command = [sys.executable, "-c", TIME_A_FIRST_CALL.format(call=call)]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"CUBA_HIV_CACHE": cache}
        return [float(subprocess.check_output(command, env=environment)) for _ in range(2)]


def first() -> None:
    """The first call of each compiled solver in a process."""
    calls = {
        "solve_many": "solve_many(linear, pd.DataFrame([PUBLISHED]), START_1986, [0, 11])",
        "simulate": "simulate(linear, PUBLISHED, START_1986, [0, 11])",
    }
    for name, call in calls.items():
        cold, cached = np.min([_cold_and_cached(call) for _ in range(3)], axis=0)
        details = f"{cached:.2f} s cached"
        report(f"first {name}", cold, " s cold", goal="3 s cold, 1 s cached", details=details)


def scaling() -> None:
    """The time and memory for ten times the work."""

    def solving(count: int) -> Callable[[], np.ndarray]:
        table = solvers.parameter_sets(m2012.system_9, m2012.RATES, count)
        return partial(solve_many, m2012.system_9, table, m2012.START_1999, YEARS)

    def simulating(count: int) -> Callable[[], np.ndarray]:
        return partial(simulate, linear, PUBLISHED, START_1986, YEARS, paths=count, seed=1)

    pairs = {
        "sets": (solving(10_000), solving(100_000)),
        "paths": (simulating(1000), simulating(10_000)),
    }
    for name, (small, large) in pairs.items():
        seconds = best_of({"small": small, "large": large})
        tracemalloc.start()
        output = large().nbytes
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        ratio = seconds["large"] / seconds["small"]
        details = f"peak memory {peak / output:.2f}x the output"
        report(f"ten times the {name}", ratio, "x the time", goal="11x", details=details)


def two_cores() -> None:
    """The gain from a second core."""
    model, rates, start, times = solvers.CASES["2010 fractions, 200 years, output every 10"]
    table = solvers.parameter_sets(model, rates, 100_000)
    works = {
        "solve_many": partial(solve_many, model, table, start, times),
        "simulate": partial(simulate, linear, PUBLISHED, START_1986, YEARS, paths=10_000, seed=1),
    }

    def run_on(count: int, work: Callable[[], np.ndarray]) -> np.ndarray:
        with on_cores(count):
            return work()

    for name, work in works.items():
        if not np.array_equal(run_on(1, work), run_on(2, work)):
            raise RuntimeError(f"{name} gives another result on two cores")
        seconds = best_of({"one": partial(run_on, 1, work), "two": partial(run_on, 2, work)})
        report(f"{name} on two cores", seconds["one"] / seconds["two"], "x one core", goal="1.7x")


if __name__ == "__main__":
    parts = [commands.start, commands.table, commands.cases]
    parts += [ode, kinks, jumps, two_cores, fits, first, scaling]
    chosen = sys.argv[1:]
    with on_cores(1):
        for part in parts:
            if not chosen or part.__name__ in chosen:
                part()
