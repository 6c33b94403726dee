"""`solve_many` against heyoka's batch mode and stacked `solve_ivp`, each tuned to the same verified error."""

from collections.abc import Callable
from typing import Any

import heyoka
import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp
from timing import best_of

from cuba_hiv import Model, solve_many
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.lounes2012 import model as m2012

ERROR = 1e-6
Solver = Callable[[float], np.ndarray]  # from a tolerance to the array (set, time, state)
CASES: dict[str, tuple[Model, dict[str, float], dict[str, Any], np.ndarray]] = {
    "2012 model, 12 years, yearly output": (m2012.system_9, m2012.RATES, m2012.START_1999, np.arange(13.0)),
    "2010 fractions, 200 years, yearly output": (m2010.fractions, m2010.RATES, m2010.START, np.arange(201.0)),
    "2010 fractions, 200 years, output every 10": (m2010.fractions, m2010.RATES, m2010.START, np.arange(0.0, 201, 10)),
}


def sets(model: Model, rates: dict[str, float], count: int) -> pd.DataFrame:
    """Parameter sets within 20% of `rates`."""
    random = np.random.default_rng(0)
    return pd.DataFrame({name: rates[name] * random.uniform(0.8, 1.2, count) for name in model.parameters})


def stacked(model: Model, table: pd.DataFrame, start: dict[str, float], times: np.ndarray, method: str) -> Solver:
    function = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()), cse=True)
    rates, first = ([table[name].to_numpy() for name in model.parameters], np.repeat(list(start.values()), len(table)))

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        return np.concatenate(function(*y.reshape(len(start), -1), *rates))

    def solver(tolerance: float) -> np.ndarray:
        found = solve_ivp(slope, (0, times[-1]), first, method, times, rtol=tolerance, atol=tolerance * 1e-7)
        return found.y.reshape(len(start), len(table), -1).transpose(1, 2, 0)

    return solver


def taylor(model: Model, table: pd.DataFrame, start: dict[str, float], times: np.ndarray, width: int) -> Solver:
    """heyoka, with its compilation left out of the timing, as ours is."""
    states = heyoka.make_vars(*model.states)
    parameters = [heyoka.par[i] for i in range(len(model.parameters))]
    slopes = sympy.lambdify(sympy.symbols(model.names), list(model.rhs.values()))(*states, *parameters)
    first, grid = (np.tile(np.array(v, dtype=float)[:, None], width) for v in (list(start.values()), times))
    rates, integrators = table[list(model.parameters)].to_numpy().T, dict[float, Any]()

    def solver(tolerance: float) -> np.ndarray:
        if tolerance not in integrators:
            system = list(zip(states, slopes, strict=True))
            integrators[tolerance] = heyoka.taylor_adaptive_batch(system, first, tol=tolerance, fast_math=True)
        batch, out = integrators[tolerance], np.empty((len(times), len(start), len(table)))
        for i in range(0, len(table), width):
            batch.set_time(0.0)
            batch.state[:], batch.pars[:] = first, rates[:, i : i + width]
            out[:, :, i : i + width] = batch.propagate_grid(grid)[1]
        return out.transpose(2, 0, 1)

    return solver


def compare(case: str, count: int = 10_000) -> tuple[float, str]:
    """How many times faster we are than the fastest peer, and the details."""
    model, rates, start, times = CASES[case]
    table = sets(model, rates, count)
    truth = stacked(model, table, start, times, "DOP853")(1e-13)

    def error(found: np.ndarray) -> float:
        """The worst relative error of any state, at any time, in any set. Below 1e-6 it is absolute."""
        return float((np.abs(found - truth) / np.maximum(truth, 1e-6)).max())

    peers = {f"solve_ivp {method}": stacked(model, table, start, times, method) for method in ("RK45", "DOP853")}
    peers |= {f"heyoka x{width}": taylor(model, table, start, times, width) for width in (8, 16)}
    runs: dict[str, Callable[[], Any]] = {"ours": lambda: solve_many(model, table, start, times)}
    for name, solver in peers.items():
        loosest = next(tolerance for tolerance in 10 ** -np.arange(4, 15, 0.5) if error(solver(tolerance)) <= ERROR)
        runs[name] = lambda solver=solver, loosest=loosest: solver(loosest)  # type: ignore[misc]
    if (ours := error(runs["ours"]())) > ERROR:
        raise RuntimeError(f"our error is {ours:.1e}")
    seconds = best_of(runs)
    details = ", ".join(f"{name} {1e6 * value / count:.2f}" for name, value in seconds.items())
    return min(seconds[name] for name in peers) / seconds["ours"], f"µs a set: {details}; our error {ours:.0e}"
