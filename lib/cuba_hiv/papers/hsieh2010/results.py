"""What the 2010 paper computes, recomputed."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import optimize, stats

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.solvers.errors import AccuracyWarning, SolverError
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.core.validation import check_numbers

from . import model
from .formulas import THRESHOLDS, read
from .model import CASES, RATES, START, fractions
from .reduction import Fractions, shares_at

Setting = tuple[Mapping[str, float], Mapping[str, float]]  # rates, and starting fractions

FOREVER = 20_000  # years; row 2 of Table 1 is so near its threshold that it needs thousands
VANISHED = 1e-9  # a smaller share counts as 0
GROWTH = read("a * x - beta_p") - model.people.expression("mu")  # of the number infected, a year


def rates(k1: Any = RATES["k1"], k2: Any = RATES["k2"], k3: Any = RATES["k3"]) -> dict[str, Any]:
    """The parameters of the fraction system, with other detection rates."""
    return {name: RATES[name] for name in fractions.parameters} | {"k1": k1, "k2": k2, "k3": k3}


def rates_for(system: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that a system uses."""
    if missing := [name for name in system.parameters if name not in values]:
        raise ValueError(f"the model needs a value for {', '.join(missing)}: add it to RATES")
    return {name: values[name] for name in system.parameters}


def require_rates(system: Model, values: Mapping[str, float], *varied: str) -> None:
    """Refuse to vary a rate that a system does not use, or to go on without one that it does."""
    for name, value in rates_for(system, values).items():
        check_numbers(f"RATES[{name!r}]", value)
    if unused := [name for name in varied if name not in system.parameters]:
        raise ValueError(f"this result varies {unused[0]}, so it needs a flow with that rate")


def scenarios(
    people: Model,
    declared: Mapping[str, Setting],
    baseline: Mapping[str, float],
    names: Sequence[str],
) -> dict[str, Setting]:
    """Some scenarios. If one changes a rate that no flow uses, its name says so."""
    chosen = {}
    for name in names:
        if name not in declared:
            raise ValueError(f"this result needs a scenario named {name!r} in SCENARIOS")
        values, _ = declared[name]
        changed = [rate for rate in values if values[rate] != baseline.get(rate)]
        unused = ", ".join(unicode_name(rate) for rate in changed if rate not in people.parameters)
        chosen[f"{name} (no flow uses {unused})" if unused else name] = declared[name]
    return chosen


def run(
    system: Model,
    values: Mapping[str, float],
    start: Mapping[str, float],
    times: Any,
) -> pd.DataFrame:
    """As `solve`, but spare `values` are ignored, and a model that breaks down is refused."""
    try:
        with warnings.catch_warnings(action="error", category=AccuracyWarning):
            return solve(system, rates_for(system, values), start, times)
    except (SolverError, AccuracyWarning) as error:
        raise ValueError(f"no class may overflow, underflow or go negative, but {error}") from None


def _as_fractions(system: Fractions, shares: pd.DataFrame) -> pd.DataFrame:
    """The fractions of a system, from each compartment's share."""
    members = system.members.items()
    return pd.DataFrame({name: sum(shares[state] for state in states) for name, states in members})


def _settled(
    system: Model,
    values: Mapping[str, float],
    start: Mapping[str, float],
    times: Any,
) -> pd.DataFrame:
    """A solution in fractions that has stopped moving by the last two of `times`."""
    if isinstance(system, Fractions):
        shares = run(system.whole, values, shares_at(system.shares, start), times)
        path = _as_fractions(system, shares)
    else:
        path = run(system, values, start, times)
    if np.ptp(path.to_numpy()[-2:], axis=0).max() > 1e-4:
        raise ValueError(f"the shares must settle, but they still move after {FOREVER} years")
    return path.round(12)


def long_run(system: Model, values: Mapping[str, float], start: Mapping[str, float]) -> pd.Series:
    """The state of a system of fractions after a very long time. Spare `values` are ignored."""
    return _settled(system, values, start, [0, FOREVER - 1000, FOREVER]).iloc[-1]


def whole_path(
    system: Model, values: Mapping[str, float], start: Mapping[str, float]
) -> pd.DataFrame:
    """The solution that ends at `long_run`, at times that lie closest where it moves fastest."""
    return _settled(system, values, start, [0, *np.geomspace(0.05, FOREVER, 300)])


def long_runs(
    system: Model, values: Mapping[str, Any], starts: pd.DataFrame, years: float = 2000
) -> pd.DataFrame:
    """The state after many `years` from each row of `starts`. A value is a number, or has an entry for each row."""
    if isinstance(system, Fractions):
        shares = pd.DataFrame(shares_at(system.shares, dict(starts.items())), index=starts.index)
        return _as_fractions(system, long_runs(system.whole, values, shares, years))
    table = pd.DataFrame(rates_for(system, values), index=starts.index)
    # The fast solver takes only so many steps between two times.
    times = np.linspace(0, years, max(12, 2 + int(years / 500)))
    ends = solve_many(system, table, dict(starts.items()), times)[:, -1]
    return pd.DataFrame(ends, index=starts.index, columns=list(system.states))


def final_x(
    system: Model,
    values: Mapping[str, float],
    starts: pd.DataFrame,
    years: float = 2000,
) -> pd.Series:
    """The limit of x from each row of `starts`. One that is small after `years` is followed on."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # refused below
        ends = long_runs(system, values, starts, years).x
        is_slow = ends.between(VANISHED, 0.02)
        if is_slow.any():
            ends = ends.mask(is_slow, long_runs(system, values, starts[is_slow], FOREVER).x)
    if ends.isna().any():
        raise ValueError("no share may overflow or go negative, but from some starts one does")
    return ends


def least(name: str, values: np.ndarray, enough: np.ndarray) -> float:
    """The first of the rising `values` of a rate that is `enough`."""
    if not np.any(enough):
        raise ValueError(f"some {name} must be enough for this, but none up to {values[-1]:.0f} is")
    return values[np.argmax(enough)]


@cache
def endemic_states(system: Model) -> list[dict[str, sympy.Expr]]:
    """Every steady state of a system of fractions at which x is not 0."""
    states = sympy.symbols(system.states)
    per_undiagnosed = [sympy.cancel(slope / states[0]) for slope in system.rhs.values()]
    found = sympy.solve(per_undiagnosed, states, dict=True, simplify=False)
    return [{state.name: point[state] for state in states} for point in found]


def limit(
    k: tuple[float, ...], start: Mapping[str, float] = START, system: Model = fractions
) -> pd.Series:
    """The fractions after a very long time, for detection rates `k`."""
    return long_run(system, rates(*k), start)


def trajectory(table: int, row: int) -> pd.DataFrame:
    """The whole solution of one row of the paper's tables."""
    k, start = CASES[table, row]
    return whole_path(fractions, rates(*k), start)


def state_name(state: pd.Series) -> str:
    """The paper's name for a steady state. It has none for x = 0 with people in an added class."""
    if state.x > 0:
        return "E*"
    if (state.drop(["x", "y1", "y2", "y3"], errors="ignore") > 0).any():
        return "x = 0"
    return ["E₀", "EB1", "EB2", "EB3"][int(state.y2 > 0) + 2 * int(state.y3 > 0)]


def thresholds(k: tuple[float, ...], start: Mapping[str, float] = START) -> dict[str, Any]:
    """The five thresholds, with r2 and r3 at the trajectory's limit; then the limit's name and its x."""
    end = limit(k, start)
    values = {
        name: evaluate(formula, rates(*k) | dict(end)) for name, formula in THRESHOLDS.items()
    }
    return values | {"limit": state_name(end), "x": end.x}


def in_terms_of_a(named: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """Some expressions, multiplied out, with a in place of λ − β + β′ if that name is free."""
    a = sympy.Symbol("a")
    is_taken = any(expression.has(a) for expression in named.values())
    shorter = {} if is_taken else {"lam": a + read("beta - beta_p")}
    return {name: sympy.expand(substitute(formula, shorter)) for name, formula in named.items()}


def limits_by_start(
    system: Model, values: Mapping[str, float], points: int = 150, like: Mapping[str, float] = START
) -> pd.DataFrame:
    """The limit of x from a grid of starts, in which y2 is to y3 as it is in the start `like`."""
    x, traced = (axis.ravel() for axis in np.meshgrid(*[(np.arange(points) + 0.5) / points] * 2))
    grid = pd.DataFrame({"x": x, "traced": traced}).query("x + traced < 0.9999")
    y2, y3 = like.get("y2", 0), like.get("y3", 0)
    second = y3 / (y2 + y3) if y3 else 0
    starts = grid[["x"]].assign(y2=grid.traced * (1 - second), y3=grid.traced * second)
    grid.attrs["second level"] = second
    return grid.assign(limit=final_x(system, values, starts, years=600))


def basin(k: tuple[float, ...], points: int = 150) -> pd.DataFrame:
    """The `limits_by_start` of system (3.1), for detection rates `k`."""
    return limits_by_start(fractions, rates(*k), points)


def switch_point(
    system: Model, setting: Callable[[float], Setting], low: float, high: float
) -> float:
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
