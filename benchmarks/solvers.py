"""`solve_many` against heyoka's batch mode and stacked `solve_ivp`, each tuned to one error."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import heyoka
import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp
from timing import best_of

from cuba_hiv import Model, solve_many
from cuba_hiv.display.style import DASHES, GREY, Chart, colour, logarithmic, panels
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.lounes2012 import model as m2012

OURS = "solve_many"
TARGET_ERROR = 1e-6
SMALLEST_ERROR = 1e-10  # no tighter tolerance is tried once a solver is this accurate
ABSOLUTE_BELOW = 1e-6  # the error of a smaller state is relative to this instead
TOLERANCES = 10 ** -np.arange(4, 13.1, 0.5)
Solver = Callable[[float], np.ndarray]  # from a tolerance to the array (set, time, state)


class Case(NamedTuple):
    model: Model
    rates: dict[str, float]
    start: dict[str, Any]
    times: np.ndarray


CASES = {
    "2012 model, 12 years, yearly output": Case(
        m2012.system_9, m2012.RATES, m2012.START_1999, times=np.arange(13.0)
    ),
    "2010 fractions, 200 years, yearly output": Case(
        m2010.system_in_fractions(), m2010.RATES, m2010.START, times=np.arange(201.0)
    ),
    "2010 fractions, 200 years, output every 10": Case(
        m2010.system_in_fractions(), m2010.RATES, m2010.START, times=np.arange(0.0, 201, 10)
    ),
}


def parameter_sets(model: Model, rates: dict[str, float], count: int) -> pd.DataFrame:
    """Parameter sets within 20% of `rates`."""
    random = np.random.default_rng(0)
    columns = {name: rates[name] * random.uniform(0.8, 1.2, count) for name in model.parameters}
    return pd.DataFrame(columns)


def stacked(case: Case, table: pd.DataFrame, method: str) -> Solver:
    """`solve_ivp`, on all the sets as one system."""
    model, _, start, times = case
    rhs = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()), cse=True)
    rates = [table[name].to_numpy() for name in model.parameters]
    initial = np.repeat(list(start.values()), len(table))

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        return np.concatenate(rhs(*y.reshape(len(start), -1), *rates))

    def solver(tolerance: float) -> np.ndarray:
        span = (0, times[-1])
        atol = tolerance * 1e-7
        found = solve_ivp(
            slope, span, initial, method=method, t_eval=times, rtol=tolerance, atol=atol
        )
        return found.y.reshape(len(start), len(table), -1).transpose(1, 2, 0)

    return solver


def taylor(case: Case, table: pd.DataFrame, width: int) -> Solver:
    """heyoka, with its compilation left out of the timing, as ours is."""
    model, _, start, times = case
    states = heyoka.make_vars(*model.states)
    parameters = [heyoka.par[i] for i in range(len(model.parameters))]
    rhs = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()))
    system = list(zip(states, rhs(*states, *parameters), strict=True))
    # heyoka wants a column for each set of a batch.
    initial = np.column_stack([list(start.values())] * width).astype(float)
    grid = np.column_stack([times] * width)
    rates = table[list(model.parameters)].to_numpy().T

    @cache
    def integrator(tolerance: float) -> Any:
        return heyoka.taylor_adaptive_batch(system, initial, tol=tolerance, fast_math=True)

    def solver(tolerance: float) -> np.ndarray:
        batch = integrator(tolerance)
        out = np.empty((len(times), len(start), len(table)))
        for i in range(0, len(table), width):
            batch.set_time(0.0)
            batch.state[:] = initial
            batch.pars[:] = rates[:, i : i + width]
            out[:, :, i : i + width] = batch.propagate_grid(grid)[1]
        return out.transpose(2, 0, 1)

    return solver


def contenders(case: Case, table: pd.DataFrame) -> dict[str, Solver]:
    """Each solver, by its name."""
    model, _, start, times = case
    return {
        OURS: lambda tolerance: solve_many(model, table, start, times, rtol=tolerance),
        "solve_ivp RK45": stacked(case, table, method="RK45"),
        "solve_ivp DOP853": stacked(case, table, method="DOP853"),
        "heyoka ×8": taylor(case, table, width=8),
        "heyoka ×16": taylor(case, table, width=16),
    }


def worst_error(found: np.ndarray, truth: np.ndarray) -> float:
    """The worst relative error of any state, at any time, in any set."""
    return float((np.abs(found - truth) / np.maximum(truth, ABSOLUTE_BELOW)).max())


def work_and_precision(case: Case, count: int = 10_000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each solver's error and time for a set: at many tolerances, and at its fastest on target."""
    table = parameter_sets(case.model, case.rates, count)
    truth = stacked(case, table, method="DOP853")(1e-13)
    solvers = contenders(case, table)
    rows = []
    for name, solver in solvers.items():
        for tolerance in TOLERANCES:
            error = worst_error(solver(tolerance), truth)
            seconds = best_of({name: partial(solver, tolerance)}, rounds=2)[name]
            rows.append((name, tolerance, error, 1e6 * seconds / count))
            if error < SMALLEST_ERROR:
                break
    curves = pd.DataFrame(rows, columns=["solver", "tolerance", "error", "microseconds"])

    on_target = curves[curves.error <= TARGET_ERROR]
    tuned = on_target.sort_values("microseconds").groupby("solver").first()
    runs = {name: partial(solvers[name], tuned.tolerance[name]) for name in solvers}
    tuned["microseconds"] = 1e6 * pd.Series(best_of(runs)) / count
    return curves, tuned


def plot(curves: Mapping[str, pd.DataFrame]) -> Chart:
    """Time against error, with a panel for each case."""
    chart, axes = panels("worst relative error", "µs a set", list(curves), height=8)
    for ax, rows in zip(axes, curves.values(), strict=True):
        for i, (name, own) in enumerate(rows.groupby("solver", sort=False)):
            ax.plot(
                own.error,
                own.microseconds,
                marker=".",
                color=colour("", i),
                linestyle=DASHES[i],
                label=name,
            )
        ax.axvline(TARGET_ERROR, color=GREY, linewidth=0.8)
        logarithmic(ax, "y")
        ax.set(xscale="log", xlim=(1e-11, 1e-3), xticks=[1e-10, 1e-8, 1e-6, 1e-4])
        ax.xaxis.set_major_formatter("{x:.0e}")
    return chart.key()
