"""What the 2012 paper computes for Cuba, recomputed."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.arguments import check_start, constant_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, scaled
from cuba_hiv.core.solvers.gillespie import simulate
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.core.validation import check_number
from cuba_hiv.data import stocks
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, of_kind

from .counting import ROUTE_RATES, require_deaths_counted, routes, totals
from .formulas import ENDEMIC, NUMBERS
from .model import (
    CHANGE,
    CLASSES,
    EARLY,
    HORIZON,
    RATES,
    SCENARIOS,
    START_1986,
    START_1999,
    TABLE_1,
    TABLE_3,
    part,
    system_2,
    system_9,
)
from .protocol import counted_part, protocol, summary
from .regimes import own_rates
from .words import described, worded

GROUPS = ("X", "Y", "Z", "M", "X + Y + Z", "Y + Z", "Y + Z + M")
EARLY_FREE = ("k1", "k2")
LATE_FREE = ("lam_p", "k1", "k2", "k3")
ROUTES = list(ROUTE_RATES)


def printed_table(table: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """One of Tables 1, 3 and 4, a row a rate, less the rates that are 0."""
    values = pd.DataFrame(
        {n: v for n, v in table.items() if any(v)}, index=["mean", "LCI", "UCI"]
    ).T
    return worded(described(dict(values)))


def centred(
    table: Mapping[str, Sequence[float]], rates: Mapping[str, float]
) -> dict[str, tuple[float, ...]]:
    """A table's intervals, scaled so that their means are `rates`. A rate that has no interval is given none."""
    moved: dict[str, tuple[float, ...]] = {}
    for name, given in rates.items():
        rate = check_number(f"rates[{name!r}]", given)
        if name in table and table[name][0]:
            factor = rate / table[name][0]
            moved[name] = tuple(factor * value for value in table[name])
        else:
            moved[name] = (rate, rate, rate)
    return moved


def means(table: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """The mean of each rate in one of Tables 1, 3 and 4."""
    return {name: values[0] for name, values in table.items()}


def known_hiv() -> pd.Series:
    """The counts of Y to which the first period is fitted."""
    return stocks()["known HIV"].loc[:1999]


@cache
def early_fits(x0: float = START_1986["X"]) -> pd.DataFrame:
    """The protocol on the known HIV cases of 1986-1999, from an assumed X(0)."""
    return protocol(known_hiv(), TABLE_3, ["k1", "k2"], x0)


def single_fit(
    x0: float,
    rates: Mapping[str, float] = EARLY,
    model: Model = system_2,
    free: Sequence[str] = EARLY_FREE,
    **options: Any,
) -> pd.Series:
    """One least-squares fit from X(0), with the other `rates` held. `options` go to `protocol`."""
    without_spread = centred({}, rates)
    best = protocol(known_hiv(), without_spread, free, x0, model=model, runs=2, **options).iloc[0]
    return best[[*free, "RMS", "X"]].rename({"X": "X(1999)"})


def single_fits(
    starts: Sequence[float],
    rates: Mapping[str, float] = EARLY,
    model: Model = system_2,
    **options: Any,
) -> pd.DataFrame:
    """A `single_fit` for each X(0), a row each."""
    fits = {x0: single_fit(x0, rates, model, **options) for x0 in starts}
    return pd.DataFrame(fits).T.rename_axis("X(0)")


def sweep_to(
    target: float, fits_from: Callable[[Sequence[int]], pd.DataFrame], starts: range
) -> tuple[pd.DataFrame, int]:
    """Fits from each of `starts`, and the X(0) whose fit ends with `target` undiagnosed in 1999.

    If none of them gets that far, the sweep goes on in the same steps.
    """
    fits = fits_from(starts)
    while (fits["X(1999)"] < target).all() and fits.index[-1] < 1000:
        fits = pd.concat([fits, fits_from([fits.index[-1] + starts.step])])
    while (fits["X(1999)"] > target).all() and fits.index[0] > starts.step:
        fits = pd.concat([fits_from([fits.index[0] - starts.step]), fits])
    ends = fits["X(1999)"]
    crossings = np.flatnonzero(np.diff(ends > target))
    if len(crossings) != 1:
        raise ValueError(
            f"X(0) can be inferred only if just one fit ends with {target:g} undiagnosed in 1999, "
            f"but between {ends.index[0]} and {ends.index[-1]} we find {len(crossings)}. "
            "Change START_1999, or set x0 yourself"
        )
    pair = ends.iloc[crossings[0] : crossings[0] + 2].sort_values()
    return fits, round(np.interp(target, pair, pair.index))


def inferred_x0() -> int:
    """The X(0), in whole people, whose `single_fit` ends at the X from which §2.3 starts in 1999."""

    def overshoot(x0: float) -> float:
        return single_fit(x0)["X(1999)"] - START_1999["X"]

    return round(brentq(overshoot, 150, 500, xtol=0.01))


def period(
    model: Model, rates: Mapping[str, float], start: Mapping[str, float], years: Sequence[int]
) -> pd.DataFrame:
    """The states each quarter, from the first of two `years` to the second."""
    first, last = years
    return solve(model, rates, start, np.arange(first, last + 0.1, 0.25))


def early_path(x0: float = START_1986["X"]) -> pd.DataFrame:
    """System (2) with the rates of Table 3."""
    return period(system_2, EARLY, START_1986 | {"X": x0}, (1986, 1999))


def chained_path(rates: Mapping[str, float], x0: float = START_1986["X"]) -> pd.DataFrame:
    """1999-2008 under `rates`, from where `early_path` ends. This is the start that §3.3 describes."""
    return period(system_2, rates, dict(early_path(x0).iloc[-1]), (1999, 2008))


def detections(model: Model, rates: Mapping[str, float], path: pd.DataFrame) -> pd.DataFrame:
    """The people whom each route finds in each year of a `path` of `model`."""
    years = range(round(path.index[0]), round(path.index[-1]) + 1)
    return yearly_totals(model, rates, dict(path.iloc[0]), years)[ROUTES]


def shares(found: pd.DataFrame) -> pd.DataFrame:
    """Each route's share of a year's `detections`, in per cent."""
    return 100 * found.div(found.sum(axis=1), axis=0)


def start_sweep(starts: Sequence[float]) -> pd.DataFrame:
    """For each X(0): the protocol's mean estimates, and where the printed rates would take X instead."""
    rows = {x0: early_fits(x0)[["k1", "k2", "RMS", "X"]].mean().round(9) for x0 in starts}
    found = pd.DataFrame(rows).T.rename(columns={"X": "X(1999)"}).rename_axis("X(0)")
    return found.assign(**{"X(1999), printed rates": [early_path(x0).X[1999] for x0 in starts]})


def late_path(
    model: Model = system_9, rates: Mapping[str, float] = RATES, until: int = 2008
) -> pd.DataFrame:
    """The second period from the start of §2.3."""
    return period(model, rates, START_1999, (1999, until))


def synthetic_fits(
    series: int,
    seed: int = 1,
    model: Model = system_2,
    rates: Mapping[str, float] = RATES,
    *,
    free: Sequence[str] = LATE_FREE,
    start: Mapping[str, float] | None = None,
    classes: Classes = CLASSES,
) -> list[pd.DataFrame]:
    """The protocol's summaries for simulated years 1999-2008, whose true `rates` are known. Not Cuban data."""
    if start is None:
        start = START_1999
    else:
        check_start(model, start)
    model = counted_part(model, tuple(of_kind(model, classes, "undiagnosed", "diagnosed")))
    first = {state: round(start[state]) for state in model.states if state in start}
    years, known = range(1999, 2009), centred(TABLE_1, rates)
    summaries = []
    for path in simulate(model, own_rates(model, rates), first, years, series, seed):
        people = totals(pd.DataFrame(path, years, model.states), classes)
        x0 = people.X[1999]
        fits = protocol(people.Y, known, free, x0, model=model, start=first, classes=classes)
        summaries.append(summary(fits))
    return summaries


def recovery(
    summaries: Sequence[pd.DataFrame],
    rates: Mapping[str, float] = RATES,
    free: Sequence[str] = LATE_FREE,
) -> pd.DataFrame:
    """How the estimates from synthetic series, and their intervals, compare with the true `rates`."""
    free = list(free)
    mean, low, high = (
        pd.DataFrame([dict(s.loc[row, free]) for s in summaries]) for row in ("mean", "LCI", "UCI")
    )
    truth = pd.Series(rates)[free]
    rows = {"truth": truth, "lowest estimate": mean.min(), "highest estimate": mean.max()}
    rows |= {
        "widest interval": (high - low).max(),
        "intervals that hold the truth": ((low <= truth) & (truth <= high)).sum(),
    }
    return pd.DataFrame(rows).T.round(9)


def table_5(
    table: Mapping[str, Sequence[float]],
    held: Sequence[str] = (),
    of_means: bool = False,
    numbers: Mapping[str, sympy.Expr] = NUMBERS,
) -> pd.DataFrame:
    """95% intervals of R0, R1 and R2 when each rate not `held` is drawn evenly from its printed interval.

    With `of_means`, every interval, given or returned, is that of the mean of 100 values instead.
    """
    random = np.random.default_rng(5)
    draws: dict[str, float | np.ndarray] = {}
    for name, (mean, low, high) in table.items():
        of_one_run = random.normal(mean, (high - low) / 2 / 1.96 * 10, 100_000)
        if name in held:
            draws[name] = mean
        elif of_means:
            draws[name] = of_one_run
        else:
            draws[name] = random.uniform(low, high, len(of_one_run))
    values = pd.DataFrame({name: evaluate(formula, draws) for name, formula in numbers.items()})
    if of_means:
        return pd.DataFrame(
            {
                "LCI": values.mean() - 0.196 * values.std(),
                "UCI": values.mean() + 0.196 * values.std(),
            }
        )
    return pd.DataFrame({"LCI": values.quantile(0.025), "UCI": values.quantile(0.975)})


def endemic_level(rates: Mapping[str, float] = RATES) -> dict[str, float]:
    """Formula (3). It is an equilibrium of people only if no value is negative."""
    return {state: evaluate(formula, rates) for state, formula in ENDEMIC.items()}


def endemic_state(model: Model, rates: Mapping[str, float], classes: Classes) -> pd.Series:
    """The `totals` at a model's one stable equilibrium with people infected."""
    living = part(model, of_kind(model, classes, *LIVING_WITH_HIV), model.name)
    points = steady_states(living, own_rates(living, rates))
    stable = points[(points.X > 0) & (points.stability == "stable")]
    if len(stable) != 1:
        raise ValueError(
            "rates: an endemic level needs one stable equilibrium with people infected, "
            f"and at these rates we find {len(stable)}"
        )
    return totals(stable[list(living.states)].iloc[0], classes)


def threshold(formula: sympy.Expr, rates: Mapping[str, float], name: str) -> float:
    """The value of one rate at which a reproduction number is 1, with the other `rates` held."""

    def excess(value: Any) -> Any:
        return evaluate(formula, {**rates, name: value}) - 1

    grid = np.geomspace(1e-6, 1e3, 200)
    is_above = np.broadcast_to(excess(grid) > 0, grid.shape)
    crossings = np.flatnonzero(np.diff(is_above))
    if len(crossings) != 1:
        raise ValueError(
            f"rates: a threshold needs the reproduction number to cross 1 once as {name} varies, "
            f"and at these rates it crosses {len(crossings)} times"
        )
    return brentq(excess, grid[crossings[0]], grid[crossings[0] + 1])


def cut(
    model: Model,
    factors: Mapping[str, float],
    rates: Mapping[str, float],
    classes: Classes,
) -> Rates:
    """`rates` with those of detection multiplied by `factors` from 2004, if that is a scenario."""
    routes(model, classes)
    require_deaths_counted(model, classes)
    dropped = set(ROUTE_RATES.values()) - set(model.parameters)
    kept = {name: factor for name, factor in factors.items() if name not in dropped}
    return scaled(constant_rates(model, rates), kept, at=CHANGE)


def scenario(
    model: Model,
    factors: Mapping[str, float],
    rates: Mapping[str, float] = RATES,
    start: Mapping[str, float] = START_1999,
    classes: Classes = CLASSES,
) -> pd.Series:
    """Each of `GROUPS` and the efficiency in 2010, with detection rates multiplied by `factors` from 2004."""
    path = solve(model, cut(model, factors, rates, classes), start, [1999, HORIZON])
    end = totals(path.iloc[-1], classes)
    sums = pd.Series({group: end[group.split(" + ")].sum() for group in GROUPS})
    return pd.concat([sums, pd.Series({"efficiency": 100 * sums["Y + Z"] / sums["X + Y + Z"]})])


def changes(
    model: Model,
    rates: Mapping[str, float] = RATES,
    start: Mapping[str, float] = START_1999,
    scenarios: Mapping[str, Mapping[str, float]] = SCENARIOS,
    classes: Classes = CLASSES,
) -> pd.DataFrame:
    """Tables 6-10: a row a scenario, with each group's change in per cent and the efficiency reached."""
    base = scenario(model, {}, rates, start, classes)
    runs = {name: scenario(model, f, rates, start, classes) for name, f in scenarios.items()}
    ends = pd.DataFrame(runs).T
    return (100 * (ends / base - 1)).assign(efficiency=ends.efficiency)
