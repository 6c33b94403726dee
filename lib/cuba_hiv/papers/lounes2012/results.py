"""The 2012 paper's fits, paths, reproduction numbers and endemic level for Cuba, recomputed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.arguments import check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.gillespie import simulate
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.core.validation import check_number
from cuba_hiv.data import stocks
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, of_kind

from .counting import ROUTE_RATES, totals
from .formulas import ENDEMIC, NUMBERS
from .model import (
    CLASSES,
    EARLY,
    RATES,
    START_1986,
    START_1999,
    TABLE_1,
    TABLE_3,
    Table,
    own_rates,
    submodel,
    system_2,
    system_9,
)
from .protocol import Z_95, counted_submodel, protocol, summary
from .words import described, worded

# The rates that the paper fits in each period.
EARLY_FREE = ("k1", "k2")
LATE_FREE = ("lam_p", "k1", "k2", "k3")

STATISTICS = ("mean", "LCI", "UCI")  # the rows of Tables 1, 3 and 4
FITS_KEPT = 100  # of the paper's 200
LARGEST_X0 = 1000  # a sweep is not extended beyond this many undiagnosed in 1986
DRAWS = 100_000  # of each rate, for Table 5
DECIMALS = 9  # a fitted rate that rounds to 0 at these is shown as 0


def printed_table(table: Table) -> pd.DataFrame:
    """One of Tables 1, 3 and 4, with words for its symbols.

    Parameters
    ----------
    table : mapping
        Each rate's mean, low end and high end, as in `TABLE_3`.

    Returns
    -------
    DataFrame
        A row for each rate that is not 0, with its meaning, unit, mean and 95% interval.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.model import TABLE_3
    >>> from cuba_hiv.papers.lounes2012.results import printed_table
    >>> print(*printed_table(TABLE_3).loc["k1"], sep=", ")
    detection by screening, per year, 0.1338, 0.1335, 0.1342
    """
    not_zero = {name: values for name, values in table.items() if any(values)}
    columns = pd.DataFrame(not_zero, index=STATISTICS).T
    return worded(described(dict(columns)))


def centred(table: Table, rates: Mapping[str, float]) -> dict[str, tuple[float, ...]]:
    """A table's intervals, scaled so that their means are other rates.

    Parameters
    ----------
    table : mapping
        Each rate's mean, low end and high end, as in `TABLE_3`.
    rates : mapping
        The new means.

    Returns
    -------
    dict
        The mean, low end and high end of each of `rates`. For a rate that the table lacks, or has
        as 0, all three are the same.

    Raises
    ------
    ValueError
        If a rate is negative, or is not a finite number.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.results import centred
    >>> centred({"k1": (0.1, 0.09, 0.11)}, {"k1": 0.2, "tau": 0.5})
    {'k1': (0.2, 0.18, 0.22), 'tau': (0.5, 0.5, 0.5)}
    """
    moved: dict[str, tuple[float, ...]] = {}
    for name, given in rates.items():
        rate = check_number(f"rates[{name!r}]", given)
        printed_mean = table[name][0] if name in table else 0
        if printed_mean:
            factor = rate / printed_mean
            moved[name] = tuple(factor * value for value in table[name])
        else:
            moved[name] = (rate, rate, rate)
    return moved


def known_hiv() -> pd.Series:
    """The counts of Y to which the first period is fitted."""
    return stocks()["known HIV"].loc[:1999]


def early_fits(x0: float, table: Table = TABLE_3) -> pd.DataFrame:
    """The protocol on the known HIV cases of 1986-1999, from an assumed X(0)."""
    return protocol(known_hiv(), table, EARLY_FREE, x0)


def single_fit(
    x0: float,
    rates: Mapping[str, float] = EARLY,
    model: Model = system_2,
    free: Sequence[str] = EARLY_FREE,
    **options: Any,
) -> pd.Series:
    """One least-squares fit from X(0), with the other `rates` held. `options` go to `protocol`."""
    without_spread = centred({}, rates)
    # The protocol keeps the better half of its runs, so two runs leave one.
    fits = protocol(known_hiv(), without_spread, free, x0, model=model, runs=2, **options)
    best = fits.iloc[0]
    return best[[*free, "RMS", "X"]].rename({"X": "X(1999)"})


def single_fits(
    starts: Sequence[float],
    rates: Mapping[str, float] = EARLY,
    model: Model = system_2,
    **options: Any,
) -> pd.DataFrame:
    """One least-squares fit to the known HIV cases of 1986-1999 for each assumed X(0).

    Parameters
    ----------
    starts : sequence of float
        The values of X(0), the people undiagnosed in 1986.
    rates : mapping
        The model's rates. Those that are not fitted are held at these values.
    model : Model
        System (2), or an edited one.
    **options : dict
        `free` names the rates to fit, by default `k1` and `k2`. Others, such as `start` and
        `classes`, go to `protocol`.

    Returns
    -------
    DataFrame
        A row for each X(0), with the fitted rates, the "RMS" error in people, and "X(1999)", the
        people undiagnosed in 1999.

    Raises
    ------
    ValueError
        If `protocol` cannot make a fit.

    Examples
    --------
    Lounes (2012) prints no X(0), and the fitted rates turn on it.

    >>> from cuba_hiv.papers.lounes2012.results import single_fits
    >>> single_fits([230, 300]).k1.round(2).to_dict()
    {230: 0.08, 300: 0.14}
    """
    fits = {x0: single_fit(x0, rates, model, **options) for x0 in starts}
    return pd.DataFrame(fits).T.rename_axis("X(0)")


def sweep_to(
    target: float, fits_from: Callable[[Sequence[int]], pd.DataFrame], starts: range
) -> tuple[pd.DataFrame, int]:
    """Fit from a range of X(0), and find the one whose fit ends at a given X in 1999.

    Parameters
    ----------
    target : float
        The people undiagnosed in 1999.
    fits_from : callable
        From values of X(0) to a table with a row for each and a column "X(1999)", as `single_fits`.
    starts : range
        The values of X(0) to try first. If all their fits end on one side of `target`, the sweep
        goes on in the same steps, up to 1000 people or down towards 0.

    Returns
    -------
    fits : DataFrame
        All the fits that were made, by increasing X(0).
    x0 : int
        The X(0) in whole people, interpolated between the fits on the two sides of `target`.

    Raises
    ------
    ValueError
        If the fits do not cross `target` just once.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.results import single_fits, sweep_to
    >>> fits, x0 = sweep_to(946.5, single_fits, range(280, 291, 10))
    >>> fits.index.tolist(), x0
    ([280, 290, 300], 298)
    """
    fits = fits_from(starts)
    while (fits["X(1999)"] < target).all() and fits.index[-1] < LARGEST_X0:
        higher = fits_from([fits.index[-1] + starts.step])
        fits = pd.concat([fits, higher])
    while (fits["X(1999)"] > target).all() and fits.index[0] > starts.step:
        lower = fits_from([fits.index[0] - starts.step])
        fits = pd.concat([lower, fits])

    ends = fits["X(1999)"]
    crossings = _crossings(ends > target)
    if len(crossings) != 1:
        raise ValueError(
            f"X(0) can be matched only if just one fit ends with {target:g} undiagnosed in 1999, "
            f"but between {ends.index[0]} and {ends.index[-1]} we find {len(crossings)}. "
            "Change START_1999, or set x0 yourself"
        )
    [before] = crossings
    pair = ends.iloc[[before, before + 1]].sort_values()
    return fits, round(np.interp(target, pair, pair.index))


def _crossings(is_above: Any) -> np.ndarray:
    """The places whose truth value differs from the next."""
    return np.flatnonzero(np.diff(is_above))


def quarters(first: int, last: int) -> np.ndarray:
    """The times a quarter of a year apart, from `first` to `last`."""
    return np.arange(first, last + 0.1, 0.25)


def early_path(x0: float = START_1986["X"]) -> pd.DataFrame:
    """The first period, 1986-1999: system (2) with the means of Table 3.

    Parameters
    ----------
    x0 : float
        The people undiagnosed in 1986. The other compartments start as in `START_1986`.

    Returns
    -------
    DataFrame
        The people in X, Y and Z, with a row for each quarter of a year.

    Examples
    --------
    The printed rates do not lead to the 943-950 undiagnosed of §2.3 of Lounes (2012).

    >>> from cuba_hiv.papers.lounes2012.results import early_path
    >>> round(early_path().X[1999])
    2270
    """
    return solve(system_2, EARLY, START_1986 | {"X": x0}, quarters(1986, 1999))


def late_path(
    model: Model = system_9, rates: Mapping[str, float] = RATES, until: int = 2008
) -> pd.DataFrame:
    """The second period, from the state of 1999 that §2.3 prints.

    Parameters
    ----------
    model : Model
        System (9), or another with its four states.
    rates : mapping
        Its rates. The default is the means of Table 1.
    until : int
        The last year.

    Returns
    -------
    DataFrame
        The people in X, Y, Z and M, with a row for each quarter of a year.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.results import late_path
    >>> late_path().loc[1999].to_dict()
    {'X': 946.5, 'Y': 1612.0, 'Z': 326.0, 'M': 705.0}
    >>> round(late_path().X[2008])
    1905
    """
    return solve(model, rates, START_1999, quarters(1999, until))


def detections(model: Model, rates: Mapping[str, float], path: pd.DataFrame) -> pd.DataFrame:
    """The people whom each route finds in each year of a `path` of `model`."""
    years = range(round(path.index[0]), round(path.index[-1]) + 1)
    start = dict(path.iloc[0])
    return yearly_totals(model, rates, start, years)[list(ROUTE_RATES)]


def shares(found: pd.DataFrame) -> pd.DataFrame:
    """Each route's share of each year's detections.

    Parameters
    ----------
    found : DataFrame
        The people found, with a row for each year and a column for each route.

    Returns
    -------
    DataFrame
        The same table in per cent, so that each row adds up to 100.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.lounes2012.results import shares
    >>> shares(pd.DataFrame({"screening": [300], "tracing": [100]}, index=[2000]))
          screening  tracing
    2000       75.0     25.0
    """
    return 100 * found.div(found.sum(axis=1), axis=0)


def start_sweep(starts: Sequence[float]) -> pd.DataFrame:
    """The paper's fit of 1986-1999, by its whole protocol, for each assumed X(0).

    Parameters
    ----------
    starts : sequence of float
        The values of X(0), the people undiagnosed in 1986.

    Returns
    -------
    DataFrame
        A row for each X(0). The columns "k1", "k2", "RMS" and "X(1999)" are means over the best 100
        of 200 fits. "X(1999), printed rates" is where the means of Table 3 take X instead.

    See Also
    --------
    single_fits : One fit for each X(0), with the known rates at their means.

    Examples
    --------
    The fitted rate of screening depends on the start. Table 3 prints 0.1338.

    >>> from cuba_hiv.papers.lounes2012.results import start_sweep
    >>> start_sweep([230, 298]).k1.round(2).to_dict()
    {230: 0.08, 298: 0.14}
    """
    rows = {}
    for x0 in starts:
        fits = early_fits(x0)[[*EARLY_FREE, "RMS", "X"]]
        row = fits.mean().round(DECIMALS).rename({"X": "X(1999)"})
        row["X(1999), printed rates"] = early_path(x0).X[1999]
        rows[x0] = row
    return pd.DataFrame(rows).T.rename_axis("X(0)")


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
    """The paper's protocol on simulated epidemics of 1999-2008, whose true rates are known.

    Parameters
    ----------
    series : int
        How many epidemics to simulate. They are not Cuban data.
    seed : int
        The seed of the simulation.
    model : Model
        System (2), or an edited one.
    rates : mapping
        The true rates. Those that are not fitted are drawn from the intervals of Table 1, moved by
        `centred` to these means.
    free : sequence of str
        The rates to fit.
    start : mapping, optional
        The state at the end of 1999, which is rounded to whole people. By default, `START_1999`.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    list of DataFrame
        The `summary` of the fits to each epidemic.

    Raises
    ------
    ValueError
        If `start` is not a state of the model, or if `protocol` cannot make a fit.

    See Also
    --------
    recovery : How these estimates compare with the truth.

    Notes
    -----
    Each epidemic is simulated person by person (Gillespie 1977). Its ten yearly counts of the
    diagnosed are fitted as in §3.3 of Lounes (2012).

    Examples
    --------
    If it is the only unknown, the true k₁ of 0.2195 is found roughly.

    >>> from cuba_hiv.papers.lounes2012.results import synthetic_fits
    >>> [estimates] = synthetic_fits(series=1, free=["k1"])
    >>> print(0.1 < estimates.loc["mean", "k1"] < 0.4)
    True
    """
    if start is None:
        start = START_1999
    else:
        check_start(model, start)
    counted = of_kind(model, classes, "undiagnosed", "diagnosed")
    model = counted_submodel(model, tuple(counted))
    start = {state: round(start[state]) for state in model.states if state in start}
    years = range(1999, 2009)
    known = centred(TABLE_1, rates)

    summaries = []
    for path in simulate(model, own_rates(model, rates), start, years, paths=series, seed=seed):
        people = totals(pd.DataFrame(path, index=years, columns=model.states), classes)
        x0 = people.X[1999]
        fits = protocol(people.Y, known, free, x0, model=model, start=start, classes=classes)
        summaries.append(summary(fits))
    return summaries


def recovery(
    summaries: Sequence[pd.DataFrame],
    rates: Mapping[str, float] = RATES,
    free: Sequence[str] = LATE_FREE,
) -> pd.DataFrame:
    """How the estimates from synthetic series, and their intervals, compare with the truth.

    Parameters
    ----------
    summaries : sequence of DataFrame
        A `summary` for each series, as from `synthetic_fits`.
    rates : mapping
        The true rates.
    free : sequence of str
        The rates that were fitted.

    Returns
    -------
    DataFrame
        A column for each free rate. The rows are the truth, the lowest and highest estimates, the
        width of the widest interval, and the number of intervals that hold the truth.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.lounes2012.results import recovery
    >>> near = pd.DataFrame({"k1": {"mean": 0.21, "LCI": 0.19, "UCI": 0.23}})
    >>> recovery([near, near + 0.1], {"k1": 0.2}, ["k1"])
                                     k1
    truth                          0.20
    lowest estimate                0.21
    highest estimate               0.31
    widest interval                0.04
    intervals that hold the truth  1.00
    """
    free = list(free)

    def by_series(statistic: str) -> pd.DataFrame:
        return pd.DataFrame([dict(each.loc[statistic, free]) for each in summaries])

    mean, low, high = map(by_series, STATISTICS)
    truth = pd.Series(rates)[free]
    holds_the_truth = (low <= truth) & (truth <= high)
    rows = {
        "truth": truth,
        "lowest estimate": mean.min(),
        "highest estimate": mean.max(),
        "widest interval": (high - low).max(),
        "intervals that hold the truth": holds_the_truth.sum(),
    }
    return pd.DataFrame(rows).T.round(DECIMALS)


def table_5(
    table: Table,
    held: Sequence[str] = (),
    of_means: bool = False,
    numbers: Mapping[str, sympy.Expr] = NUMBERS,
) -> pd.DataFrame:
    """95% intervals of the reproduction numbers, from the intervals of the rates.

    Parameters
    ----------
    table : mapping
        Each rate's mean, low end and high end, as in `TABLE_3`.
    held : sequence of str
        The rates that stay at their means.
    of_means : bool
        If false, each other rate is drawn evenly from its interval, and the result is the middle
        95% of the values. If true, every interval, given or returned, is read as that of the mean
        of 100 values, and the rates are drawn from normal distributions.
    numbers : mapping
        The formulas to evaluate, by name. The default is R₀, R₁ and R₂.

    Returns
    -------
    DataFrame
        A row for each of `numbers`, with the low end in "LCI" and the high end in "UCI".

    Notes
    -----
    Lounes (2012) does not say how it made its Table 5. We use 100,000 seeded, independent draws of
    each rate.

    Examples
    --------
    For 1999-2008 the paper prints 0.762-0.765 for R₁.

    >>> from cuba_hiv.papers.lounes2012.model import TABLE_1
    >>> from cuba_hiv.papers.lounes2012.results import table_5
    >>> table_5(TABLE_1).loc["R1"].round(3).to_dict()
    {'LCI': 0.763, 'UCI': 0.765}
    """
    random = np.random.default_rng(5)
    draws: dict[str, float | np.ndarray] = {}
    for name, (mean, low, high) in table.items():
        standard_error = (high - low) / 2 / Z_95
        # These are drawn even if they go unused: the seeded results depend on it.
        of_single_fits = random.normal(mean, standard_error * np.sqrt(FITS_KEPT), DRAWS)
        if name in held:
            draws[name] = mean
        elif of_means:
            draws[name] = of_single_fits
        else:
            draws[name] = random.uniform(low, high, DRAWS)

    values = pd.DataFrame({name: evaluate(formula, draws) for name, formula in numbers.items()})
    if of_means:
        margin = Z_95 / np.sqrt(FITS_KEPT) * values.std()
        return pd.DataFrame({"LCI": values.mean() - margin, "UCI": values.mean() + margin})
    return pd.DataFrame({"LCI": values.quantile(0.025), "UCI": values.quantile(0.975)})


def endemic_level(rates: Mapping[str, float] = RATES) -> dict[str, float]:
    """The endemic equilibrium of system (2), by the paper's formula.

    Parameters
    ----------
    rates : mapping
        The rates. The default is the means of Table 1.

    Returns
    -------
    dict
        The people in X, Y and Z. It is an equilibrium of people only if no value is negative.

    See Also
    --------
    endemic_state : The same for an edited model.

    Notes
    -----
    This is equation (3) of Lounes (2012).

    Examples
    --------
    §3.3 has the undiagnosed levelling off at about 2700.

    >>> from cuba_hiv.papers.lounes2012.results import endemic_level
    >>> round(endemic_level()["X"])
    2776
    """
    return {state: evaluate(formula, rates) for state, formula in ENDEMIC.items()}


def endemic_state(model: Model, rates: Mapping[str, float], classes: Classes) -> pd.Series:
    """A model's one stable equilibrium with people infected, found from its own flows.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    rates : mapping
        Its rates.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Series
        The people in X, Y and Z, each added up as by `totals`. The dead are left out, since their
        number never settles.

    Raises
    ------
    ValueError
        If there is no such equilibrium, or more than one.

    Examples
    --------
    For the paper's own model, this agrees with equation (3) of Lounes (2012).

    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, RATES, system_9
    >>> from cuba_hiv.papers.lounes2012.results import endemic_level, endemic_state
    >>> round(endemic_state(system_9, RATES, CLASSES).Y), round(endemic_level(RATES)["Y"])
    (34840, 34840)
    """
    living = submodel(model, of_kind(model, classes, *LIVING_WITH_HIV), model.name)
    points = steady_states(living, own_rates(living, rates))
    stable = points[(points.X > 0) & (points.stability == "stable")]
    if len(stable) != 1:
        raise ValueError(
            "rates: an endemic level needs one stable equilibrium with people infected, "
            f"and at these rates we find {len(stable)}"
        )
    return totals(stable[list(living.states)].iloc[0], classes)


def threshold(formula: sympy.Expr, rates: Mapping[str, float], name: str) -> float:
    """The value of one rate at which a reproduction number is 1.

    Parameters
    ----------
    formula : sympy.Expr
        The reproduction number.
    rates : mapping
        The values at which the other rates are held.
    name : str
        The rate to vary, from a millionth to a thousand.

    Returns
    -------
    float
        The value, in that rate's unit.

    Raises
    ------
    ValueError
        If the formula does not cross 1 just once, on a logarithmic grid of 200 values.

    Examples
    --------
    R₁ = λ′/(β′ + μ) is 1 where β′ = λ′ − μ, which is 0.08274 − 0.001.

    >>> from cuba_hiv.papers.lounes2012.formulas import NUMBERS
    >>> from cuba_hiv.papers.lounes2012.model import RATES
    >>> from cuba_hiv.papers.lounes2012.results import threshold
    >>> round(threshold(NUMBERS["R1"], RATES, "beta_p"), 5)
    0.08174
    """

    def excess(value: Any) -> Any:
        return evaluate(formula, {**rates, name: value}) - 1

    grid = np.geomspace(1e-6, 1e3, 200)
    # A formula that lacks this rate gives one number for the whole grid.
    is_above = np.broadcast_to(excess(grid) > 0, grid.shape)
    crossings = _crossings(is_above)
    if len(crossings) != 1:
        raise ValueError(
            f"rates: a threshold needs the reproduction number to cross 1 once as {name} varies, "
            f"and at these rates it crosses {len(crossings)} times"
        )
    [before] = crossings
    return brentq(excess, grid[before], grid[before + 1])
