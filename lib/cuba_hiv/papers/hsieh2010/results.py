"""What the 2010 paper computes, recomputed.

Most functions take a `system` of fractions and the `values` of its rates, so that they work on an
edited model. Those that take the detection rates `k`, or a table and a row, use the paper's.
"""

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
from .formulas import PARAMETERS, THRESHOLDS, read
from .model import CASES, RATES, START, system_in_fractions
from .reduction import Fractions, shares_at

Setting = tuple[Mapping[str, float], Mapping[str, float]]  # rates, and starting fractions

FOREVER = 20_000  # years; row 2 of Table 1 is so near its threshold that it needs thousands
VANISHED = 1e-9  # a smaller share counts as 0
GROWTH = read("a * x - beta_p") - sympy.Symbol("mu")  # of the number infected, a year

_SETTLED = 1e-4  # the most that a share may move over a solution's last stretch
_MAY_YET_VANISH = 0.02  # an x below this is followed for longer
_YEARS_A_STRETCH = 500  # `solve_many` takes only so many steps between two times
_FEWEST_TIMES = 12


def rates(k1: Any = RATES["k1"], k2: Any = RATES["k2"], k3: Any = RATES["k3"]) -> dict[str, Any]:
    """The paper's parameters of system (3.1), with other detection rates.

    Parameters
    ----------
    k1, k2, k3 : float or ndarray
        The rates of screening, of first-level tracing and of second-level tracing, per year.

    Returns
    -------
    dict of str to float or ndarray
        The six parameters, each per year.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.results import rates
    >>> rates(k2=0.5)
    {'lam': 0.5744, 'beta': 0.1135, 'beta_p': 0.135, 'k1': 0.25, 'k2': 0.5, 'k3': 0.25}
    """
    return {name: RATES[name] for name in PARAMETERS} | {"k1": k1, "k2": k2, "k3": k3}


def rates_for(system: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Pick out the rates that a model uses.

    Parameters
    ----------
    system : Model
        In people or in fractions.
    values : mapping of str to float or ndarray
        Its parameters, and perhaps others.

    Returns
    -------
    dict of str to float or ndarray
        Just its parameters, in its order.

    Raises
    ------
    ValueError
        If one of them has no value.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import rates_for
    >>> RATES.keys() - rates_for(system_in_fractions(), RATES).keys()
    {'mu'}
    """
    if missing := [name for name in system.parameters if name not in values]:
        raise ValueError(f"the model needs a value for {', '.join(missing)}: add it to RATES")
    return {name: values[name] for name in system.parameters}


def require_rates(system: Model, values: Mapping[str, float], *varied: str) -> None:
    """Check that a model has a value for each of its rates, and uses those that will be varied.

    Parameters
    ----------
    system : Model
        In people or in fractions.
    values : mapping of str to float
        Its parameters, and perhaps others.
    *varied : str
        The names of the rates that a result will vary.

    Raises
    ------
    ValueError
        If a parameter has no valid value, or one of `varied` is not a parameter.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import require_rates
    >>> require_rates(system_in_fractions(), RATES, "k2", "k4")
    Traceback (most recent call last):
    ValueError: this result varies k4, so it needs a flow with that rate
    """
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
    """Pick out some scenarios, and mark any that changes a rate which the model lacks.

    Parameters
    ----------
    people : Model
        The model on which they will be run.
    declared : mapping of str to (mapping, mapping)
        The rates and the starting fractions of each scenario, as in `SCENARIOS`.
    baseline : mapping of str to float
        The rates against which a change is judged.
    names : sequence of str
        The scenarios that are wanted.

    Returns
    -------
    dict of str to (mapping, mapping)
        Those scenarios. If one changes a rate that no flow uses, its name says so.

    Raises
    ------
    ValueError
        If a name is not among those declared.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, SCENARIOS, single_level
    >>> from cuba_hiv.papers.hsieh2010.results import scenarios
    >>> list(scenarios(single_level, SCENARIOS, RATES, ["more screening", "first level only"]))
    ['more screening', 'first level only (no flow uses k₃)']
    """
    chosen = {}
    for name in names:
        if name not in declared:
            raise ValueError(f"this result needs a scenario named {name!r} in SCENARIOS")
        values, _ = declared[name]
        changed = [rate for rate in values if values[rate] != baseline.get(rate)]
        unused = ", ".join(unicode_name(rate) for rate in changed if rate not in people.parameters)
        title = f"{name} (no flow uses {unused})" if unused else name
        chosen[title] = declared[name]
    return chosen


def run(
    system: Model, values: Mapping[str, float], start: Mapping[str, float], times: Any
) -> pd.DataFrame:
    """Solve a model as `solve` does, but ignore spare rates, and refuse a doubtful solution.

    Parameters
    ----------
    system : Model
        In people or in fractions.
    values : mapping of str to float
        Its parameters, and perhaps others.
    start : mapping of str to float
        Each state at the first of `times`.
    times : array_like, shape (time,)
        In years, rising.

    Returns
    -------
    DataFrame, shape (time, state)

    Raises
    ------
    ValueError
        If a parameter has no value, or the solver fails or warns of its accuracy.

    Examples
    --------
    With nobody undiagnosed, the diagnosed dwindle as `exp(-(beta_p + mu) t)`.

    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_people
    >>> from cuba_hiv.papers.hsieh2010.results import run
    >>> start = {"X": 0, "Y1": 1000, "Y2": 0, "Y3": 0}
    >>> run(system_in_people(), RATES, start, [0, 5, 10]).Y1.round().tolist()
    [1000.0, 496.0, 246.0]
    """
    try:
        with warnings.catch_warnings(action="error", category=AccuracyWarning):
            return solve(system, rates_for(system, values), start, times)
    except (SolverError, AccuracyWarning) as error:
        raise ValueError(f"no class may overflow, underflow or go negative, but {error}") from None


def _as_fractions(system: Fractions, shares: pd.DataFrame) -> pd.DataFrame:
    """The fractions of a system, from each compartment's share."""
    members = system.members.items()
    return pd.DataFrame({name: sum(shares[state] for state in states) for name, states in members})


def _settled_path(
    system: Model, values: Mapping[str, float], start: Mapping[str, float], times: Any
) -> pd.DataFrame:
    """A solution in fractions that has stopped moving by the last two of `times`."""
    if isinstance(system, Fractions):
        shares = run(system.whole, values, shares_at(system.shares, start), times)
        path = _as_fractions(system, shares)
    else:
        path = run(system, values, start, times)
    last_moves = np.ptp(path.to_numpy()[-2:], axis=0)
    if last_moves.max() > _SETTLED:
        raise ValueError(f"the shares must settle, but they still move after {FOREVER} years")
    return path.round(12)


def long_run(system: Model, values: Mapping[str, float], start: Mapping[str, float]) -> pd.Series:
    """The state at which one solution of a system of fractions ends.

    Parameters
    ----------
    system : Model
        A system of fractions, such as one from `fraction_system`.
    values : mapping of str to float
        Its parameters, each per year. Spare names are ignored.
    start : mapping of str to float
        The fractions at time 0.

    Returns
    -------
    Series, shape (state,)
        The fractions after 20,000 years. They are rounded to 12 decimal places, so that one
        which has died away is exactly 0.

    Raises
    ------
    ValueError
        If `run` refuses the solution, or a fraction moves by over 0.0001 in the last 1000 years.

    See Also
    --------
    long_runs : For many starts at once.

    Examples
    --------
    Hsieh and others (2010) report that `x` ends at 0.331 for Table 1, row 1.

    >>> from cuba_hiv.papers.hsieh2010.model import RATES, START, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import long_run
    >>> long_run(system_in_fractions(), RATES, START).round(3).to_dict()
    {'x': 0.331, 'y2': 0.176, 'y3': 0.074}
    """
    return _settled_path(system, values, start, times=[0, FOREVER - 1000, FOREVER]).iloc[-1]


def whole_path(
    system: Model, values: Mapping[str, float], start: Mapping[str, float]
) -> pd.DataFrame:
    """One solution of a system of fractions, from its start to its `long_run`.

    Parameters
    ----------
    system : Model
        A system of fractions, such as one from `fraction_system`.
    values : mapping of str to float
        Its parameters, each per year. Spare names are ignored.
    start : mapping of str to float
        The fractions at time 0.

    Returns
    -------
    DataFrame, shape (301, state)
        The fractions at time 0, and at times from 0.05 to 20,000 years that are evenly spaced
        on a logarithmic scale. So the times lie closest early on, when it moves fastest.

    Raises
    ------
    ValueError
        If `run` refuses the solution, or it has not settled by the end.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, START, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import whole_path
    >>> path = whole_path(system_in_fractions(), RATES, START)
    >>> path.x.iloc[[0, -1]].round(3).to_dict()
    {0.0: 0.3, 20000.0: 0.331}
    """
    return _settled_path(system, values, start, times=[0, *np.geomspace(0.05, FOREVER, num=300)])


def long_runs(
    system: Model, values: Mapping[str, Any], starts: pd.DataFrame, years: float = 2000
) -> pd.DataFrame:
    """The state of a system of fractions after many years, from each of many starts.

    It uses `solve_many`. Unlike `long_run`, it does not check that the solutions have settled.

    Parameters
    ----------
    system : Model
        A system of fractions, such as one from `fraction_system`.
    values : mapping of str to float or array_like of shape (start,)
        Its parameters, each per year. Spare names are ignored.
    starts : DataFrame, shape (start, state)
        The fractions at time 0.
    years : float
        How long to solve for.

    Returns
    -------
    DataFrame, shape (start, state)
        With the index of `starts`.

    Examples
    --------
    Rows 3 and 4 of Table 1 of Hsieh and others (2010) have the same rates, and two ends.

    >>> import pandas as pd
    >>> from cuba_hiv.papers.hsieh2010.model import HEAD_START, START, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import long_runs, rates
    >>> starts = pd.DataFrame([START, HEAD_START])
    >>> ends = long_runs(system_in_fractions(), rates(k2=0.5), starts)
    >>> ends.x.abs().round(3).tolist()
    [0.081, 0.0]
    """
    if isinstance(system, Fractions):
        shares = pd.DataFrame(shares_at(system.shares, dict(starts.items())), index=starts.index)
        return _as_fractions(system, long_runs(system.whole, values, shares, years))
    rate_sets = pd.DataFrame(rates_for(system, values), index=starts.index)
    time_count = max(_FEWEST_TIMES, 2 + int(years / _YEARS_A_STRETCH))
    paths = solve_many(system, rate_sets, dict(starts.items()), np.linspace(0, years, time_count))
    return pd.DataFrame(paths[:, -1], index=starts.index, columns=list(system.states))


def final_x(
    system: Model, values: Mapping[str, float], starts: pd.DataFrame, years: float = 2000
) -> pd.Series:
    """The limit of the undiagnosed fraction `x`, from each of many starts.

    Parameters
    ----------
    system : Model
        A system of fractions, such as one from `fraction_system`.
    values : mapping of str to float
        Its parameters, each per year. Spare names are ignored.
    starts : DataFrame, shape (start, state)
        The fractions at time 0.
    years : float
        How long to solve for at first. If `x` is then between 1e-9 and 0.02, it may still be
        dying away, and that start is solved for 20,000 years.

    Returns
    -------
    Series, shape (start,)
        With the index of `starts`.

    Raises
    ------
    ValueError
        If the solution from some start breaks down.

    Examples
    --------
    With doubled tracing, `x` vanishes only if screening has already found most people.

    >>> import pandas as pd
    >>> from cuba_hiv.papers.hsieh2010.model import system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import final_x, rates
    >>> starts = pd.DataFrame({"x": [0.1, 0.5, 0.9], "y2": 0.0, "y3": 0.0})
    >>> final_x(system_in_fractions(), rates(k2=0.5), starts).abs().round(3).tolist()
    [0.0, 0.081, 0.081]
    """
    # A solution that breaks down gives NaN, which is refused below.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        ends = long_runs(system, values, starts, years).x
        is_slow = ends.between(VANISHED, _MAY_YET_VANISH)
        if is_slow.any():
            ends = ends.mask(is_slow, long_runs(system, values, starts[is_slow], FOREVER).x)
    if ends.isna().any():
        raise ValueError("no share may overflow or go negative, but from some starts one does")
    return ends


def least(name: str, values: np.ndarray, enough: np.ndarray) -> float:
    """The least value of a rate, among those tried, that is enough for some end.

    Parameters
    ----------
    name : str
        The rate's name, for the error.
    values : ndarray, shape (trial,)
        The values tried, rising.
    enough : ndarray of bool, shape (trial,)
        Whether each is enough.

    Returns
    -------
    float
        The first of `values` that is.

    Raises
    ------
    ValueError
        If none is.

    Examples
    --------
    With no tracing, the paper's `R₀` is `0.5959 / k1`. Its Table 3 raises `k1` to 0.6.

    >>> import numpy as np
    >>> from cuba_hiv.papers.hsieh2010.results import least
    >>> k1 = np.arange(1, 100) / 100
    >>> float(least("k1", k1, 0.5959 / k1 < 1))
    0.6
    """
    if not np.any(enough):
        raise ValueError(f"some {name} must be enough for this, but none up to {values[-1]:.0f} is")
    return values[np.argmax(enough)]


@cache
def endemic_states(system: Model) -> list[dict[str, sympy.Expr]]:
    """Every steady state of a system of fractions at which x is not 0."""
    states = sympy.symbols(system.states)
    x = states[0]
    per_undiagnosed = [sympy.cancel(slope / x) for slope in system.rhs.values()]
    found = sympy.solve(per_undiagnosed, states, dict=True, simplify=False)
    return [{state.name: point[state] for state in states} for point in found]


def limit(
    k: tuple[float, ...], start: Mapping[str, float] = START, system: Model | None = None
) -> pd.Series:
    """The `long_run` at the paper's rates, with other detection rates.

    Parameters
    ----------
    k : tuple of float
        The detection rates `(k1, k2, k3)`, per year.
    start : mapping of str to float
        The fractions at time 0. By default they are Cuba's at the end of 2001.
    system : Model, optional
        A system of fractions. By default it is the paper's system (3.1).

    Returns
    -------
    Series, shape (state,)
        The fractions at which the solution ends.

    Examples
    --------
    With no second level, Hsieh and others (2010) print 0.404 for `x`.

    >>> from cuba_hiv.papers.hsieh2010.results import limit
    >>> limit((0.25, 0.25, 0)).round(3).to_dict()
    {'x': 0.404, 'y2': 0.176, 'y3': 0.0}
    """
    return long_run(system or system_in_fractions(), rates(*k), start)


def trajectory(table: int, row: int) -> pd.DataFrame:
    """The `whole_path` of system (3.1) for one row of the paper's tables.

    Parameters
    ----------
    table : int
        1, 2 or 3.
    row : int
        From 1 to 4 in Table 1, and 1 or 2 in the others.

    Returns
    -------
    DataFrame, shape (301, 3)
        The fractions `x`, `y2` and `y3`, by time in years.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.results import trajectory
    >>> trajectory(2, 1).x.iloc[[0, -1]].round(3).to_dict()
    {0.0: 0.3, 20000.0: 0.404}
    """
    k, start = CASES[table, row]
    return whole_path(system_in_fractions(), rates(*k), start)


def state_name(state: pd.Series) -> str:
    """The paper's name for a steady state.

    Parameters
    ----------
    state : Series
        The fractions `x`, `y2` and `y3`, and any others, as `long_run` gives them.

    Returns
    -------
    str
        `E*` if `x` is positive. Otherwise `E₀` if nobody was traced, `EB1` if only `y2` is
        positive, `EB2` if only `y3` is, and `EB3` if both are. The paper has no name for a state
        with `x = 0` and people in an added compartment, so that is called "x = 0".

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.hsieh2010.results import state_name
    >>> state_name(pd.Series({"x": 0, "y2": 0.3, "y3": 0}))
    'EB1'
    """
    if state.x > 0:
        return "E*"
    added = state.drop(["x", "y1", "y2", "y3"], errors="ignore")
    if (added > 0).any():
        return "x = 0"
    if state.y2 > 0 and state.y3 > 0:
        return "EB3"
    if state.y3 > 0:
        return "EB2"
    if state.y2 > 0:
        return "EB1"
    return "E₀"


def thresholds(k: tuple[float, ...], start: Mapping[str, float] = START) -> dict[str, Any]:
    """A row like those of the paper's tables: the five thresholds, and where the solution ends.

    Parameters
    ----------
    k : tuple of float
        The detection rates `(k1, k2, k3)`, per year. The other rates are the paper's.
    start : mapping of str to float
        The fractions at time 0. By default they are Cuba's at the end of 2001.

    Returns
    -------
    dict
        The value of each of `THRESHOLDS`; then "limit", the name of the state at which the
        solution ends; and "x", the undiagnosed fraction there.

    Notes
    -----
    The formulas are results (a) to (e) of Hsieh and others (2010). Their `r2` and `r3` are taken
    to be the final `y2` and `y3`, even if the solution ends at the endemic state.

    Examples
    --------
    Table 1, row 1:

    >>> from cuba_hiv.papers.hsieh2010.results import thresholds
    >>> row = thresholds((0.25, 0.25, 0.25))
    >>> [round(float(row[name]), 2) for name in ("R₀", "RB1", "RB2", "RB3", "R*")], row["limit"]
    ([1.19, 1.19, 1.24, 1.24, 0.67], 'E*')
    """
    end = limit(k, start)
    at_end = rates(*k) | dict(end)
    values = {name: evaluate(formula, at_end) for name, formula in THRESHOLDS.items()}
    return values | {"limit": state_name(end), "x": end.x}


def in_terms_of_a(named: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """Shorten some formulas for display, by writing `a` for `lam - beta + beta_p`.

    Parameters
    ----------
    named : mapping of str to SymPy expression
        The formulas, under any names.

    Returns
    -------
    dict of str to SymPy expression
        Each, multiplied out. If any of them already has a symbol `a`, nothing is replaced.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.formulas import THRESHOLDS
    >>> from cuba_hiv.papers.hsieh2010.results import in_terms_of_a
    >>> in_terms_of_a(THRESHOLDS)["R*"]
    k1/a + k1*k2/a**2 + k1*k2*k3/a**3
    """
    a = sympy.Symbol("a")
    is_taken = any(expression.has(a) for expression in named.values())
    shorter = {} if is_taken else {"lam": a + read("beta - beta_p")}
    return {name: sympy.expand(substitute(formula, shorter)) for name, formula in named.items()}


def limits_by_start(
    system: Model, values: Mapping[str, float], points: int = 150, like: Mapping[str, float] = START
) -> pd.DataFrame:
    """The limit of `x` from a grid of starts, which shows the basin of each outcome.

    Parameters
    ----------
    system : Model
        A system of fractions, such as one from `fraction_system`.
    values : mapping of str to float
        Its parameters, each per year. Spare names are ignored.
    points : int
        The number of cells along each side of the unit square. A start is the middle of a cell.
    like : mapping of str to float
        A start whose ratio of `y2` to `y3` is kept throughout the grid.

    Returns
    -------
    DataFrame, shape (start, 3)
        A row for each start that leaves some people screened. `x` is its undiagnosed fraction,
        `traced` is its `y2 + y3`, and `limit` is its `final_x`. The table's `attrs` has the
        share of the traced who are in `y3`, under "second level".

    Examples
    --------
    At the paper's own rates, every start ends at the endemic state.

    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_fractions
    >>> from cuba_hiv.papers.hsieh2010.results import limits_by_start
    >>> grid = limits_by_start(system_in_fractions(), RATES, points=5)
    >>> len(grid), set(grid.limit.round(3))
    (10, {0.331})
    """
    middles = (np.arange(points) + 0.5) / points
    x, traced = np.meshgrid(middles, middles)
    grid = pd.DataFrame({"x": x.ravel(), "traced": traced.ravel()}).query("x + traced < 0.9999")
    y2, y3 = like.get("y2", 0), like.get("y3", 0)
    second_level = y3 / (y2 + y3) if y3 else 0
    starts = grid[["x"]].assign(y2=grid.traced * (1 - second_level), y3=grid.traced * second_level)
    grid.attrs["second level"] = second_level
    return grid.assign(limit=final_x(system, values, starts, years=600))


def basin(k: tuple[float, ...], points: int = 150) -> pd.DataFrame:
    """The `limits_by_start` of the paper's system (3.1), with other detection rates.

    Parameters
    ----------
    k : tuple of float
        The detection rates `(k1, k2, k3)`, per year.
    points : int
        The number of cells along each side of the grid.

    Returns
    -------
    DataFrame, shape (start, 3)
        The starting fractions `x` and `traced`, and the `limit` of `x`.

    Examples
    --------
    With doubled tracing there are two outcomes.

    >>> from cuba_hiv.papers.hsieh2010.results import basin
    >>> grid = basin((0.25, 0.5, 0.25), points=5)
    >>> sorted(set(grid.limit.abs().round(3)))
    [0.0, 0.081]
    """
    return limits_by_start(system_in_fractions(), rates(*k), points)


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
    """The standard deviation of the number of contacts declared, as the paper implies it.

    Returns
    -------
    float
        In contacts.

    Notes
    -----
    The Background of Hsieh and others (2010) gives a 95% interval for the mean of 4091 people.
    We take it to be the mean, give or take 1.96 standard errors.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.results import contacts_sd
    >>> round(float(contacts_sd()), 1)
    5.9
    """
    half_width = np.ptp(model.CONTACTS_INTERVAL) / 2
    standard_error = half_width / stats.norm.ppf(0.975)
    return standard_error * np.sqrt(model.DETECTED)


def contacts(most: int = 25) -> pd.Series:
    """How many people declared each number of contacts: a reconstruction of Fig. 1, not data.

    Parameters
    ----------
    most : int
        The greatest number of contacts to include.

    Returns
    -------
    Series, shape (most + 1,)
        The expected number of people, by their number of contacts from 0 to `most`.

    Notes
    -----
    The share with no contacts is the one that Hsieh and others (2010) print. Everyone else has 1
    plus a negative binomial count. Its two parameters are chosen so that the whole has the
    printed mean, and the standard deviation of `contacts_sd`. Other shapes would agree as well.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.results import contacts
    >>> people = contacts(most=200)
    >>> round(people.sum()), round(float(people @ people.index / people.sum()), 2)
    (4091, 5.84)
    """
    with_contacts = 1 - model.NO_CONTACTS
    # The moments among those who have at least one.
    mean = model.CONTACTS_MEAN / with_contacts
    mean_square = (contacts_sd() ** 2 + model.CONTACTS_MEAN**2) / with_contacts
    variance = mean_square - mean**2

    beyond_one = stats.nbinom(n=(mean - 1) ** 2 / (variance - mean + 1), p=(mean - 1) / variance)
    shares = with_contacts * beyond_one.pmf(np.arange(most))
    return model.DETECTED * pd.Series([model.NO_CONTACTS, *shares])
