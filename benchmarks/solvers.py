"""`solve_many` against heyoka's batch mode and stacked `solve_ivp`, each tuned to the same verified error."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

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

ERROR = 1e-6
OURS = "solve_many"
TOLERANCES = 10 ** -np.arange(4, 13.1, 0.5)
Solver = Callable[[float], np.ndarray]  # from a tolerance to the array (set, time, state)
CASES: dict[str, tuple[Model, dict[str, float], dict[str, Any], np.ndarray]] = {
    "2012 model, 12 years, yearly output": (
        m2012.system_9,
        m2012.RATES,
        m2012.START_1999,
        np.arange(13.0),
    ),
    "2010 fractions, 200 years, yearly output": (
        m2010.fractions,
        m2010.RATES,
        m2010.START,
        np.arange(201.0),
    ),
    "2010 fractions, 200 years, output every 10": (
        m2010.fractions,
        m2010.RATES,
        m2010.START,
        np.arange(0.0, 201, 10),
    ),
}


def sets(model: Model, rates: dict[str, float], count: int) -> pd.DataFrame:
    """Parameter sets within 20% of `rates`."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {name: rates[name] * random.uniform(0.8, 1.2, count) for name in model.parameters}
    )


def stacked(
    model: Model, table: pd.DataFrame, start: dict[str, float], times: np.ndarray, method: str
) -> Solver:
    function = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()), cse=True)
    rates, first = (
        [table[name].to_numpy() for name in model.parameters],
        np.repeat(list(start.values()), len(table)),
    )

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        return np.concatenate(function(*y.reshape(len(start), -1), *rates))

    def solver(tolerance: float) -> np.ndarray:
        found = solve_ivp(
            slope, (0, times[-1]), first, method, times, rtol=tolerance, atol=tolerance * 1e-7
        )
        return found.y.reshape(len(start), len(table), -1).transpose(1, 2, 0)

    return solver


def taylor(
    model: Model, table: pd.DataFrame, start: dict[str, float], times: np.ndarray, width: int
) -> Solver:
    """heyoka, with its compilation left out of the timing, as ours is."""
    states = heyoka.make_vars(*model.states)
    parameters = [heyoka.par[i] for i in range(len(model.parameters))]
    slopes = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()))(
        *states, *parameters
    )
    first, grid = (
        np.tile(np.array(v, dtype=float)[:, None], width) for v in (list(start.values()), times)
    )
    rates, integrators = table[list(model.parameters)].to_numpy().T, dict[float, Any]()

    def solver(tolerance: float) -> np.ndarray:
        if tolerance not in integrators:
            system = list(zip(states, slopes, strict=True))
            integrators[tolerance] = heyoka.taylor_adaptive_batch(
                system, first, tol=tolerance, fast_math=True
            )
        batch, out = integrators[tolerance], np.empty((len(times), len(start), len(table)))
        for i in range(0, len(table), width):
            batch.set_time(0.0)
            batch.state[:], batch.pars[:] = first, rates[:, i : i + width]
            out[:, :, i : i + width] = batch.propagate_grid(grid)[1]
        return out.transpose(2, 0, 1)

    return solver


def contenders(case: str, count: int) -> tuple[dict[str, Solver], Callable[[np.ndarray], float]]:
    """Each solver of a case, and the function that gives a solution's error."""
    model, rates, start, times = CASES[case]
    table = sets(model, rates, count)
    truth = stacked(model, table, start, times, "DOP853")(1e-13)

    def error(found: np.ndarray) -> float:
        """The worst relative error of any state, at any time, in any set. Below 1e-6 it is absolute."""
        return float((np.abs(found - truth) / np.maximum(truth, 1e-6)).max())

    solvers: dict[str, Solver] = {
        OURS: lambda tolerance: solve_many(model, table, start, times, rtol=tolerance)
    }
    solvers |= {
        f"solve_ivp {method}": stacked(model, table, start, times, method)
        for method in ("RK45", "DOP853")
    }
    solvers |= {f"heyoka ×{width}": taylor(model, table, start, times, width) for width in (8, 16)}
    return solvers, error


def work_and_precision(case: str, count: int = 10_000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `error` and `microseconds` a set of each `solver`: at many tolerances, and at its fastest within `ERROR`."""
    solvers, error = contenders(case, count)
    rows = []
    for name, solver in solvers.items():
        for tolerance in TOLERANCES:
            found = error(solver(tolerance))
            seconds = best_of({name: partial(solver, tolerance)}, rounds=2)[name]
            rows.append((name, tolerance, found, 1e6 * seconds / count))
            if found < 1e-10:
                break
    curves = pd.DataFrame(rows, columns=["solver", "tolerance", "error", "microseconds"])

    tuned = curves[curves.error <= ERROR].sort_values("microseconds").groupby("solver").first()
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
        ax.axvline(ERROR, color=GREY, linewidth=0.8)
        logarithmic(ax, "y")
        ax.set(xscale="log", xlim=(1e-11, 1e-3), xticks=[1e-10, 1e-8, 1e-6, 1e-4])
        ax.xaxis.set_major_formatter("{x:.0e}")
    return chart.key()
