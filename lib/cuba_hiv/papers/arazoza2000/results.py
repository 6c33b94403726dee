"""What the 2000 paper computes, recomputed.

Some functions take `inputs`: the paper's models, values and formulas under one reading. By default
they are as printed. The module `amendments` has the other readings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.moments import moment_names
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.fitting.fit import Fit, least_squares
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps, scaled
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import known_survivors, stock, stocks, yearly
from cuba_hiv.papers.classes import Classes, members

from .amendments import PRINTED, ROW_REVERSED, Inputs
from .assumptions import constant
from .counting import aids_deaths, entering
from .model import CLASSES, PUBLISHED, RATES, START_1986, closed, linear
from .threshold import critical_value

COLUMN_TITLES = ("mean − 2 SD", "mean", "mean + 2 SD")  # of Table II
_MARKERS = {"X": "u", "Y": "v", "Z": "w"}


@cache
def derived_r0(system: Model = closed) -> sympy.Expr:
    """Derive the basic reproduction number R0 of system (2).

    Parameters
    ----------
    system : Model, default `closed`
        System (2), or one in which the flow "infection" feeds X alone and N settles at δ/μ.

    Returns
    -------
    sympy.Expr
        R0, as a formula in the rates.

    Notes
    -----
    It comes from the next-generation matrix (van den Driessche and Watmough, 2002), and equals
    equation (3) of de Arazoza and others (2000). For other models use `threshold.reproduction`.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.results import derived_r0
    >>> derived_r0()
    alpha*delta/(mu*(beta + k + mu))
    """
    epidemic_free = {"N": system.expression("delta / mu")}
    return reproduction_number(system, ["X"], ["infection"], at=epidemic_free)


def closed_form(formula: sympy.Expr, year: float, inputs: Inputs = PRINTED) -> float:
    """Evaluate one of the solutions (5)-(7) or (11), from the paper's start at the end of 1986.

    Parameters
    ----------
    formula : sympy.Expr
        One of `formulas.SOLUTION`, or another formula in the rates, `x0`, `y0`, `z0` and `t`.
    year : float
        The time. A whole number is the end of that year.
    inputs : Inputs, optional
        Gives the rates and the start. By default they are the printed ones.

    Returns
    -------
    float
        The value, in people, or in people squared for a variance.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.formulas import SOLUTION
    >>> from cuba_hiv.papers.arazoza2000.results import closed_form
    >>> round(closed_form(SOLUTION["X"], 1997))
    414
    """
    start = {f"{state.lower()}0": count for state, count in inputs.start.items()}
    return float(evaluate(formula, {**inputs.rates, **start, "t": year - 1986}))


def markers(model: Model) -> list[str]:
    """Name the variable of the generating function Ψ that marks each state.

    Parameters
    ----------
    model : Model
        System (4), or an edited one.

    Returns
    -------
    list of str
        In the order of the states: the paper's u, v and w for X, Y and Z, and `u_T` for any other
        state T.

    Raises
    ------
    ValueError
        If the model already has one of those names.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import nonlinear
    >>> from cuba_hiv.papers.arazoza2000.results import markers
    >>> markers(nonlinear)
    ['u_N', 'u', 'v', 'w']
    """
    names = [_MARKERS.get(state, f"u_{state}") for state in model.states]
    for name in names:
        if name in model.names:
            raise ValueError(f"Ψ has a variable named {name!r}, so the model must not: rename it")
    return names


def generating_equation(model: Model) -> list[sympy.Expr]:
    """Derive the equation of the probability generating function Ψ from a model's flows.

    Parameters
    ----------
    model : Model
        A jump process in which every rate is linear in the states.

    Returns
    -------
    list of sympy.Expr
        The coefficients in ∂Ψ/∂t: that of the derivative by each of the `markers`, and then that
        of Ψ itself.

    Raises
    ------
    ValueError
        If a rate is not linear, or if the model has the name of a marker.

    Notes
    -----
    Ψ is the mean of `u**X * v**Y * w**Z`. A jump multiplies that product by some factor, such as
    v/u for a detection. It adds to ∂Ψ/∂t its rate times that factor less 1, with X read as
    u ∂/∂u, and so on (Bailey, 1964). For system (4) the sum is equation (8) of de Arazoza and
    others (2000).

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import linear
    >>> from cuba_hiv.papers.arazoza2000.results import generating_equation
    >>> by_u, by_v, by_w, by_psi = generating_equation(linear)
    >>> by_w
    -mu_p*w + mu_p
    """
    states = sympy.symbols(model.states)
    for name, rate in model.rates.items():
        if any(rate.diff(state).has(*states) for state in states):
            raise ValueError(f"(8) holds only if every rate is linear; the flow {name!r} is not")
    variables = sympy.symbols(markers(model))
    total = sympy.S.Zero
    for rate, changes in zip(model.rates.values(), model.stoichiometry.T.tolist(), strict=True):
        factor = sympy.prod(map(sympy.Pow, variables, changes))
        total += (factor - 1) * rate
    of_derivatives = [u * total.diff(state) for u, state in zip(variables, states, strict=True)]
    of_psi = substitute(total, dict.fromkeys(model.states, 0))
    return [sympy.expand(coefficient) for coefficient in (*of_derivatives, of_psi)]


def _follow_characteristic(
    equation: Sequence[sympy.Expr],
    rates: Mapping[str, float],
    point: dict[str, float],
    years: float,
) -> tuple[np.ndarray, float]:
    """The end of the characteristic from `point`, and the last coefficient's integral along it."""
    at_rates = [substitute(coefficient, rates) for coefficient in equation]
    coefficients = sympy.lambdify(sympy.symbols(list(point)), at_rates)

    def slope(_: float, y: np.ndarray) -> list[float]:
        return coefficients(*y[:-1])

    solution = solve_ivp(slope, t_span=(0, years), y0=[*point.values(), 0], rtol=1e-10, atol=1e-13)
    last = solution.y[:, -1]
    return last[:-1], last[-1]


def generating_check(
    ends: np.ndarray,
    points: Sequence[Sequence[float]],
    years: float = 11,
    rates: Mapping[str, float] = PUBLISHED,
    start: Mapping[str, float] = START_1986,
    model: Model = linear,
) -> pd.DataFrame:
    """Compare the generating function Ψ from (8) and (9) with its estimate from simulations.

    Parameters
    ----------
    ends : numpy.ndarray, shape (paths, states)
        The people in each state at the end of each simulated path.
    points : sequence of (float, float, float)
        Positive values of (u, v, w) at which to find Ψ. The marker of any state but X, Y and Z is
        1, which ignores that state.
    years : float, default 11
        How long the paths ran.
    rates, start : mapping of str to float, default `PUBLISHED` and `START_1986`
        The constant rates, and the people in each state, with which they were simulated.
    model : Model, default `linear`
        The jump process.

    Returns
    -------
    pandas.DataFrame
        A row for each point. The columns are Ψ "from (8)", "from (9)" and "simulated", and "its
        error", the standard error of the last.

    Raises
    ------
    ValueError
        If the model lacks X, Y or Z, if a flow is not linear or goes on when its source is empty,
        or if a rate is missing or not constant.

    Notes
    -----
    Ψ is the mean of `u**X * v**Y * w**Z`. Equation (8) of de Arazoza and others (2000) is for Ψ,
    and (9) is for its logarithm. Both are derived here from the flows, and solved numerically by
    the method of characteristics.

    Examples
    --------
    >>> from cuba_hiv import simulate
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> from cuba_hiv.papers.arazoza2000.results import generating_check
    >>> paths = simulate(linear, PUBLISHED, START_1986, [1986, 1997], paths=100, seed=1)
    >>> psi = generating_check(paths[:, -1], [(0.997, 1, 1)]).iloc[0]
    >>> print(f"{psi['from (8)']:.3f} {psi['from (9)']:.3f} {psi['simulated']:.1f}")
    0.293 0.293 0.3
    """
    model.require("the points (u, v, w)", list(_MARKERS), model.states)
    for flow in model.flows:
        if flow.source and substitute(model.rates[flow.name], {flow.source: 0}) != 0:
            raise ValueError(f"(8) holds only if {flow.name!r} stops when {flow.source} is empty")
    rates = {name: constant(rates, name) for name in model.parameters}
    first = np.array([start[state] for state in model.states])
    names = markers(model)
    eq_8 = generating_equation(model)
    # In (9) each marker's name stands for its logarithm.
    exponentials = {name: sympy.exp(sympy.Symbol(name)) for name in names}
    divisors = [*sympy.symbols(names), 1]
    eq_9 = [
        substitute(coefficient / divisor, exponentials)
        for coefficient, divisor in zip(eq_8, divisors, strict=True)
    ]

    rows = {}
    for point in points:
        at = dict.fromkeys(names, 1.0) | dict(zip(_MARKERS.values(), point, strict=True))
        logs = {name: np.log(value) for name, value in at.items()}
        end_8, integral_8 = _follow_characteristic(eq_8, rates, at, years)
        end_9, integral_9 = _follow_characteristic(eq_9, rates, logs, years)
        sample = np.exp(ends @ np.array(list(logs.values())))
        rows[str(tuple(point))] = {
            "from (8)": np.prod(end_8**first) * np.exp(integral_8),
            "from (9)": np.exp(end_9 @ first + integral_9),
            "simulated": sample.mean(),
            "its error": sample.std() / np.sqrt(len(sample)),
        }
    return pd.DataFrame(rows).T.rename_axis("(u, v, w)")


def moment_check(ends: np.ndarray, exact: pd.Series) -> pd.DataFrame:
    """Compare the exact means, variances and covariances with their estimates from simulations.

    Parameters
    ----------
    ends : numpy.ndarray, shape (paths, states)
        The people in each state at the end of each simulated path.
    exact : pandas.Series
        The row of `moments` for that time, which solves the paper's equations (10).

    Returns
    -------
    pandas.DataFrame
        A row for each moment, in people or people squared. The columns are "from (10)",
        "simulated", and "its error", the standard error of the simulated value.

    Examples
    --------
    >>> from cuba_hiv import moments, simulate
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> from cuba_hiv.papers.arazoza2000.results import moment_check
    >>> setup = linear, PUBLISHED, START_1986, [1986, 1997]
    >>> ends = simulate(*setup, paths=100, seed=1)[:, -1]
    >>> exact, simulated, error = moment_check(ends, moments(*setup).loc[1997]).loc["E(X)"]
    >>> print(round(exact), abs(simulated - exact) < 4 * error)
    414 True
    """
    states = [name.removeprefix("mean_") for name in exact.index if name.startswith("mean_")]
    counts = pd.DataFrame(ends, columns=states)
    deviations = counts - counts.mean()
    # Each moment is the mean of a sample, kept under the moment's title and its name in `exact`.
    samples = {(f"E({a})", f"mean_{a}"): counts[a] for a in states}
    samples |= {(f"Var({a})", f"var_{a}"): deviations[a] ** 2 for a in states}
    columns = moment_names(states)
    for a, b in combinations(states, 2):
        samples[f"Cov({a}, {b})", columns[a, b]] = deviations[a] * deviations[b]
    rows = {
        title: {"from (10)": exact[name], "simulated": sample.mean(), "its error": sample.sem()}
        for (title, name), sample in samples.items()
    }
    return pd.DataFrame(rows).T


def interval(
    variance: sympy.Expr, year: int = 1997, inputs: Inputs = PRINTED
) -> tuple[float, float]:
    """Find the mean number undiagnosed, less and plus two standard deviations.

    Parameters
    ----------
    variance : sympy.Expr
        The variance of X: `formulas.VARIANCE` or `formulas.VARIANCE_CORRECTED`.
    year : int, default 1997
        The year at whose end X is taken.
    inputs : Inputs, optional
        Gives the rates, the start and the mean (5). By default they are the printed ones.

    Returns
    -------
    low, high : float
        The ends, in people.

    Notes
    -----
    De Arazoza and others (2000), §5, name no level for their interval. Two standard deviations
    from (11) give their 342 and 486, to within one person. The interval allows for chance alone,
    and not for error in the rates.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.formulas import VARIANCE, VARIANCE_CORRECTED
    >>> from cuba_hiv.papers.arazoza2000.results import interval
    >>> [round(end, 1) for end in interval(VARIANCE)]
    [342.2, 486.5]
    >>> [round(end, 1) for end in interval(VARIANCE_CORRECTED)]
    [290.4, 538.4]
    """
    mean = closed_form(inputs.solution["X"], year, inputs)
    spread = 2 * closed_form(variance, year, inputs) ** 0.5
    return mean - spread, mean + spread


def _known(rates: Mapping[str, float]) -> dict[str, float]:
    """All the rates but λ and k, so that a fit cannot start from the printed answer."""
    return {name: value for name, value in rates.items() if name not in ("lam", "k")}


def _fit(
    system: Model, known: Mapping[str, float], start: Mapping[str, float], death_rate: float = 0
) -> Fit:
    """Fit λ and k to the known HIV cases, less those who would have died at `death_rate`."""
    counts = known_survivors(death_rate).loc[:1997]
    data = replace(stock("known HIV", of="Y", until=1997), values=counts)
    return least_squares(system, data, free=["lam", "k"], fixed=known, start=start, starts=2)


def refit_to_survivors(share: float, inputs: Inputs = PRINTED) -> dict[str, float]:
    """Repeat the fit with the deaths without AIDS taken off the counts.

    Parameters
    ----------
    share : float
        The rate of those deaths, as a share of the paper's μ. Their number was not published.
    inputs : Inputs, optional
        A reading of the paper. By default, as printed.

    Returns
    -------
    dict
        Every rate of system (4), with `lam` and `k` fitted.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.results import refit_to_survivors, undiagnosed
    >>> [round(undiagnosed(refit_to_survivors(share))) for share in (0, 1)]
    [425, 406]
    """
    known = _known(inputs.rates)
    fit = _fit(inputs.linear, known, inputs.start, death_rate=share * known["mu"])
    return {**known, **fit.values}


def refit(x0: float = START_1986["X"], known: Mapping[str, float] = RATES) -> Fit:
    """Repeat the paper's least-squares fit of λ and k.

    Parameters
    ----------
    x0 : float, default 230
        The people undiagnosed at the end of 1986.
    known : mapping of str to float, default `RATES`
        The other rates of system (4).

    Returns
    -------
    Fit
        Its `values` are `lam` and `k`, each a year.

    Notes
    -----
    As in §5 of de Arazoza and others (2000), Y is fitted to the known HIV cases of 1986-1997. The
    paper does not list them. We take all diagnoses to date less all AIDS cases, from Table I.

    Examples
    --------
    The result is within 1% of the paper's 0.5594 and 0.4554.

    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> print("{lam:.2f} {k:.2f}".format(**refit().values))
    0.56 0.46
    """
    return _fit(linear, known, START_1986 | {"X": x0})


@cache
def fitted_rates(inputs: Inputs, column: int | None = None) -> Mapping[str, float]:
    """The rates of §5, or of a `column` of Table II, with λ and k fitted afresh."""
    rates = inputs.rates if column is None else column_rates(inputs, column)
    known = _known(rates) | {"nu": inputs.nu_in_fit}
    fit = _fit(inputs.linear, known, inputs.start)
    return {**rates, **fit.values}


def column_rates(inputs: Inputs, column: int) -> dict[str, float]:
    """Every rate of system (4) as Table II has it in `column` 0, 1 or 2."""
    given = {name: row[column] for name, row in inputs.table_ii.items()}
    incubation = given.pop("incubation")
    return {**inputs.rates, **given, "beta": 1 / incubation}


def undiagnosed(rates: Mapping[str, float], inputs: Inputs = PRINTED) -> float:
    """Solve system (4) for the number undiagnosed at the end of 1997.

    Parameters
    ----------
    rates : mapping of str to float
        Every rate of system (4).
    inputs : Inputs, optional
        Gives the model and its start in 1986. By default they are the printed ones.

    Returns
    -------
    float
        X, in people.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED
    >>> from cuba_hiv.papers.arazoza2000.results import undiagnosed
    >>> round(undiagnosed(PUBLISHED))
    414
    """
    return float(solve(inputs.linear, rates, inputs.start, [1986, 1997]).X[1997])


def table_ii(reverse: bool, nu: float | None = None) -> pd.DataFrame:
    """Recompute Table II: the fit under low, central and high values of the known rates.

    Parameters
    ----------
    reverse : bool
        Whether the row of 1/β is read from right to left. Only then are the printed outer columns
        recovered.
    nu : float, optional
        The imported cases a year in the fits. By default the stated 20. The numbers undiagnosed
        are always projected with 20.

    Returns
    -------
    pandas.DataFrame
        The table's three columns. The rows are 1/β in years, the refitted `lam` and `k`, each a
        year, and the people undiagnosed in 1997, from those and from the printed λ and k.

    Examples
    --------
    The paper prints 0.4487, 0.4554 and 0.4629.

    >>> from cuba_hiv.papers.arazoza2000.results import table_ii
    >>> table_ii(reverse=True, nu=21).loc["k"].round(3).tolist()
    [0.449, 0.455, 0.463]
    """
    inputs = ROW_REVERSED.inputs if reverse else PRINTED
    # A copy of the inputs would not find the fits that `fitted_rates` has kept.
    if nu is not None and nu != inputs.nu_in_fit:
        inputs = replace(inputs, nu_in_fit=nu)
    columns = {}
    for column, title in enumerate(COLUMN_TITLES):
        fitted = fitted_rates(inputs, column)
        columns[title] = {
            "1/β": inputs.table_ii["incubation"][column],
            "lam": fitted["lam"],
            "k": fitted["k"],
            "X(1997), refitted": undiagnosed(fitted, inputs),
            "X(1997), printed λ and k": undiagnosed(column_rates(inputs, column), inputs),
        }
    return pd.DataFrame(columns)


def aids_check(
    model: Model = linear,
    rates: Mapping[str, float] = PUBLISHED,
    start: Mapping[str, float] = START_1986,
    classes: Classes = CLASSES,
) -> pd.DataFrame:
    """Compare a model with the AIDS counts of Table I, to which it was not fitted.

    Parameters
    ----------
    model : Model, default `linear`
        System (4), or an edited one.
    rates, start : mapping of str to float, default `PUBLISHED` and `START_1986`
        Its rates, and the people in each state at the end of 1986.
    classes : mapping of str to list of str, default `CLASSES`
        The compartments of each kind.

    Returns
    -------
    pandas.DataFrame
        The AIDS cases and the AIDS deaths of 1987-1997, and those living with AIDS at the end of
        1997. The columns are "model" and "counted", in people.

    Raises
    ------
    ValueError
        If `classes` does not list each state just once, or if nobody enters or leaves AIDS. Also
        if a flow takes people with AIDS out of those living with HIV, with no "death" in its name.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.results import aids_check
    >>> aids_check().loc["living with AIDS in 1997"].round().to_dict()
    {'model': 397.0, 'counted': 226.0}
    """
    flows = {"cases": entering(model, classes, "with AIDS"), "deaths": aids_deaths(model, classes)}
    since_1986 = yearly_totals(model, rates, start, [1986, 1997], flows).loc[1997]
    end = solve(model, rates, start, [1986, 1997]).loc[1997]
    alive = end[members(model, classes, "with AIDS")].sum()
    counts = yearly().loc[1987:1997].sum()
    rows = {
        "AIDS cases, 1987-1997": (since_1986.cases, counts.aids),
        "AIDS deaths, 1987-1997": (since_1986.deaths, counts.deaths),
        "living with AIDS in 1997": (alive, stocks()["living with AIDS"][1997]),
    }
    return pd.DataFrame(rows, index=["model", "counted"]).T


def control_rates(inputs: Inputs) -> dict[str, float]:
    """The rates that §6 puts into system (2), under one reading."""
    kept = {name: inputs.rates[name] for name in ("k", "beta", "mu_p")}
    alpha = inputs.rates["lam"] / inputs.population
    return kept | {"alpha": alpha, "delta": inputs.recruits, "mu": inputs.death_rate}


def critical_k(rates: Mapping[str, float], inputs: Inputs = PRINTED) -> float:
    """Find the detection rate at which the paper's R0, equation (3), is 1.

    Parameters
    ----------
    rates : mapping of str to float
        The rates of system (2), as `section_6` gives them. Any `k` here is ignored.
    inputs : Inputs, optional
        Gives the formula of R0. By default it is the printed one.

    Returns
    -------
    float
        The critical k, a year.

    Raises
    ------
    ValueError
        Unless R0 is above 1 at k = 0, and below 1 at k = 100 a year.

    Examples
    --------
    A population of 8.2 million gives the k that §6 proposes.

    >>> from cuba_hiv.papers.arazoza2000.model import section_6
    >>> from cuba_hiv.papers.arazoza2000.results import critical_k
    >>> round(critical_k(section_6(population=8.2e6)), 4)
    1.0643
    """
    return critical_value(inputs.r0, rates)


def living_with_hiv(inputs: Inputs, change: float) -> float:
    """Recompute a total of Table III: the people living with HIV, without AIDS, in 2000.

    Parameters
    ----------
    inputs : Inputs
        Gives the model, its rates, its start and the year at whose end k changes.
    change : float
        The change in k, in per cent.

    Returns
    -------
    float
        X + Y at the end of 2000, in people.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.amendments import PRINTED
    >>> from cuba_hiv.papers.arazoza2000.results import living_with_hiv
    >>> round(living_with_hiv(PRINTED, change=50))
    1507
    """
    rates = scaled(inputs.rates, {"k": 1 + change / 100}, at=inputs.k_changes_at)
    path = solve(inputs.linear, rates, inputs.start, [1986, 2000])
    return float(path.X[2000] + path.Y[2000])


def lapse(cut: float, inputs: Inputs = PRINTED) -> pd.DataFrame:
    """Yearly totals for 1987-1998, if k is lower by `cut` per cent in 1993-1995 only.

    The `detections` are kX. The `diagnoses` add βX, the people who are first found with AIDS.
    """
    k = inputs.rates["k"]
    lowered = Steps([k, k * (1 - cut / 100), k], at=[1992, 1995])
    rates: Rates = {**inputs.rates, "k": lowered}
    flows = {
        "infections": ["infection"],
        "detections": ["detection"],
        "diagnoses": ["detection", "late diagnosis"],
    }
    return yearly_totals(inputs.linear, rates, inputs.start, range(1986, 1999), flows)
