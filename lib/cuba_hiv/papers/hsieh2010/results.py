"""What the 2010 paper computes, recomputed."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import optimize, stats

from ...core.analysis import evaluate, substitute
from ...core.batch import solve_many
from ...core.model import Model
from ...core.ode import solve
from . import model
from .formulas import THRESHOLDS, read
from .model import CASES, RATES, START, fractions

Setting = tuple[Mapping[str, float], Mapping[str, float]]  # rates, and starting fractions

FOREVER = 20_000  # years; row 2 of Table 1 is so near its threshold that it needs thousands
GROWTH = read("a * x - beta_p") - model.people.expression("mu")  # of the number infected, a year


def rates(k1: Any = RATES["k1"], k2: Any = RATES["k2"], k3: Any = RATES["k3"]) -> dict[str, Any]:
    """The parameters of the fraction system, with other detection rates."""
    return {name: RATES[name] for name in fractions.parameters} | {"k1": k1, "k2": k2, "k3": k3}


def long_run(system: Model, values: Mapping[str, float], start: Mapping[str, float]) -> pd.Series:
    """The state of a system of fractions after a very long time. Spare `values` are ignored."""
    needed = {name: values[name] for name in system.parameters}
    return solve(system, needed, start, [0, FOREVER]).iloc[-1].round(12)


def whole_path(system: Model, values: Mapping[str, float], start: Mapping[str, float]) -> pd.DataFrame:
    """The solution that ends at `long_run`, at times that lie closest where it moves fastest."""
    needed = {name: values[name] for name in system.parameters}
    return solve(system, needed, start, [0, *np.geomspace(0.05, FOREVER, 300)]).round(12)


def long_runs(system: Model, values: Mapping[str, Any], starts: pd.DataFrame, years: float = 2000) -> pd.DataFrame:
    """The state after many `years` from each row of `starts`. A value is a number, or has an entry for each row."""
    table = pd.DataFrame({name: values[name] for name in system.parameters}, index=starts.index)
    times = np.linspace(0, years, 2 + int(years / 500))  # the fast solver takes only so many steps between two times
    ends = solve_many(system, table, dict(starts.items()), times)[:, -1]
    return pd.DataFrame(ends, index=starts.index, columns=list(system.states))


@cache
def endemic_states(system: Model) -> list[dict[str, sympy.Expr]]:
    """Every steady state of a system of fractions at which x is not 0."""
    states = sympy.symbols(system.states)
    per_undiagnosed = [sympy.cancel(slope / states[0]) for slope in system.rhs.values()]
    found = sympy.solve(per_undiagnosed, states, dict=True, simplify=False)
    return [{state.name: point[state] for state in states} for point in found]


def limit(k: tuple[float, ...], start: Mapping[str, float] = START, system: Model = fractions) -> pd.Series:
    """The fractions after a very long time, for detection rates `k`."""
    return long_run(system, rates(*k), start)


def trajectory(table: int, row: int) -> pd.DataFrame:
    """The whole solution of one row of the paper's tables."""
    k, start = CASES[table, row]
    return whole_path(fractions, rates(*k), start)


def state_name(state: pd.Series) -> str:
    """The paper's name for a steady state."""
    return "E*" if state.x > 0 else ["E₀", "EB1", "EB2", "EB3"][int(state.y2 > 0) + 2 * int(state.y3 > 0)]


def thresholds(k: tuple[float, ...], start: Mapping[str, float] = START) -> dict[str, Any]:
    """The five thresholds, with r2 and r3 at the trajectory's limit; then the limit's name and its x."""
    end = limit(k, start)
    values = {name: evaluate(formula, rates(*k) | dict(end)) for name, formula in THRESHOLDS.items()}
    return values | {"limit": state_name(end), "x": end.x}


def in_terms_of_a(named: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """Some expressions, multiplied out, with a in place of λ − β + β′."""
    lam = sympy.Symbol("a") + read("beta - beta_p")
    return {name: sympy.expand(substitute(expression, {"lam": lam})) for name, expression in named.items()}


def limits_by_start(system: Model, values: Mapping[str, float], points: int = 150) -> pd.DataFrame:
    """The limit of x from a grid of starts, on the plane that holds the starts of rows 3 and 4 of Table 1."""
    x, traced = (axis.ravel() for axis in np.meshgrid(*[(np.arange(points) + 0.5) / points] * 2))
    grid = pd.DataFrame({"x": x, "traced": traced}).query("x + traced < 0.9999")
    starts = grid[["x"]].assign(**{y: grid.traced * START[y] / (START["y2"] + START["y3"]) for y in ("y2", "y3")})
    return grid.assign(limit=long_runs(system, values, starts, years=600).x)


def basin(k: tuple[float, ...], points: int = 150) -> pd.DataFrame:
    """The `limits_by_start` of system (3.1), for detection rates `k`."""
    return limits_by_start(fractions, rates(*k), points)


def switch_point(system: Model, setting: Callable[[float], Setting], low: float, high: float) -> float:
    """The value between `low` and `high` at which the limit changes between E* and x = 0.

    `setting` gives the rates and the start for a value.
    """

    def side(value: float) -> int:
        values, start = setting(value)
        return 1 if long_run(system, values, start).x > 0 else -1

    return optimize.bisect(side, low, high, xtol=1e-4)


def contacts_sd() -> float:
    """The standard deviation of declared contacts that the printed interval for the mean implies."""
    return np.ptp(model.CONTACTS_INTERVAL) / 2 / stats.norm.ppf(0.975) * np.sqrt(model.DETECTED)


def contacts(most: int = 25) -> pd.Series:
    """A reconstruction of Fig. 1, not data: 0 with the printed share, else 1 plus a negative binomial.

    Its two parameters are fixed by the printed mean and the standard deviation that its interval implies.
    """
    some = 1 - model.NO_CONTACTS
    mean = model.CONTACTS_MEAN / some
    variance = (contacts_sd() ** 2 + model.CONTACTS_MEAN**2) / some - mean**2
    rest = stats.nbinom((mean - 1) ** 2 / (variance - mean + 1), (mean - 1) / variance)
    return model.DETECTED * pd.Series([model.NO_CONTACTS, *some * rest.pmf(np.arange(most))])
