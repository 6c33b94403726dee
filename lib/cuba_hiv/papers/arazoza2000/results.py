"""What the 2000 paper computes, recomputed. Where `inputs` may be left out, they are the printed ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.fitting.fit import Fit, least_squares
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Steps, scaled
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import stock, stocks, yearly
from cuba_hiv.papers.classes import Classes, members

from .amendments import PRINTED, ROW_REVERSED, Inputs
from .assumptions import constant
from .counting import aids_deaths, entering
from .model import CLASSES, PUBLISHED, RATES, START_1986, closed, linear
from .threshold import critical_value

COLUMN_TITLES = ("mean − 2 SD", "mean", "mean + 2 SD")  # of Table II
_MARKERS = {"X": "u", "Y": "v", "Z": "w"}


@cache
def derived_r0(system: Model) -> sympy.Expr:
    """R0 of system (2), from its next-generation matrix."""
    return reproduction_number(
        system, ["X"], ["infection"], at={"N": system.expression("delta / mu")}
    )


R0 = derived_r0(closed)


def closed_form(formula: sympy.Expr, year: float, inputs: Inputs = PRINTED) -> float:
    """One of the solutions (5)-(7) or (11), from the paper's start at the end of 1986."""
    start = {f"{state.lower()}0": count for state, count in inputs.start.items()}
    return float(evaluate(formula, {**inputs.rates, **start, "t": year - 1986}))


def markers(model: Model) -> list[str]:
    """The variable of Ψ for each state: the paper's u, v and w, and u_T for a new state T."""
    names = [_MARKERS.get(state, f"u_{state}") for state in model.states]
    if taken := [name for name in names if name in model.names]:
        raise ValueError(f"Ψ has a variable named {taken[0]!r}, so the model must not: rename it")
    return names


def generating_equation(model: Model) -> list[sympy.Expr]:
    """The coefficients of ∂Ψ/∂u, ∂Ψ/∂v, ... and Ψ in ∂Ψ/∂t, derived from the flows."""
    states = sympy.symbols(model.states)
    for name, rate in model.rates.items():
        if any(rate.diff(state).has(*states) for state in states):
            raise ValueError(f"(8) holds only if every rate is linear; the flow {name!r} is not")
    marks = sympy.symbols(markers(model))
    jumps = [
        sympy.Mul(*map(sympy.Pow, marks, change)) - 1 for change in model.stoichiometry.T.tolist()
    ]
    total = sympy.Add(*map(sympy.Mul, jumps, model.rates.values()))
    slopes = [mark * total.diff(state) for mark, state in zip(marks, states, strict=True)]
    return [sympy.expand(e) for e in (*slopes, substitute(total, dict.fromkeys(model.states, 0)))]


def _characteristic(
    equation: Sequence[sympy.Expr],
    rates: Mapping[str, float],
    point: dict[str, float],
    years: float,
) -> np.ndarray:
    """Where the characteristic curve from `point` ends, and the integral of the last coefficient along it."""
    at_rates = [substitute(coefficient, rates) for coefficient in equation]
    coefficients = sympy.lambdify(sympy.symbols(list(point)), at_rates)

    def slope(_: float, y: np.ndarray) -> list[float]:
        return coefficients(*y[:-1])

    return solve_ivp(slope, (0, years), [*point.values(), 0], rtol=1e-10, atol=1e-13).y[:, -1]


def generating_check(
    ends: np.ndarray,
    points: Sequence[Sequence[float]],
    years: float = 11,
    rates: Mapping[str, float] = PUBLISHED,
    start: Mapping[str, float] = START_1986,
    model: Model = linear,
) -> pd.DataFrame:
    """E[u^X v^Y w^Z] at each point (u, v, w): from (8), from (9), and over `ends` (path, state).

    The marker of any other state is 1, which ignores it.
    """
    model.require("the points (u, v, w)", list(_MARKERS), model.states)
    for flow in model.flows:
        if flow.source and substitute(model.rates[flow.name], {flow.source: 0}) != 0:
            raise ValueError(f"(8) holds only if {flow.name!r} stops when {flow.source} is empty")
    rates = {name: constant(rates, name) for name in model.parameters}
    first = np.array([start[state] for state in model.states])
    marks = markers(model)
    eq_8 = generating_equation(model)
    # In (9) each marker's name stands for its logarithm.
    powers = {mark: sympy.exp(sympy.Symbol(mark)) for mark in marks}
    divisors = [*sympy.symbols(marks), 1]
    eq_9 = [substitute(f / divisor, powers) for f, divisor in zip(eq_8, divisors, strict=True)]

    rows = {}
    for point in points:
        at = dict.fromkeys(marks, 1.0) | dict(zip("uvw", point, strict=True))
        logs = {mark: np.log(value) for mark, value in at.items()}
        by_8 = _characteristic(eq_8, rates, at, years)
        by_9 = _characteristic(eq_9, rates, logs, years)
        sample = np.exp(ends @ np.array(list(logs.values())))
        rows[str(tuple(point))] = {
            "from (8)": np.prod(by_8[:-1] ** first) * np.exp(by_8[-1]),
            "from (9)": np.exp(by_9[:-1] @ first + by_9[-1]),
            "simulated": sample.mean(),
            "its error": sample.std() / np.sqrt(len(sample)),
        }
    return pd.DataFrame(rows).T.rename_axis("(u, v, w)")


def moment_check(ends: np.ndarray, exact: pd.Series) -> pd.DataFrame:
    """Each of the `exact` moments beside its estimate and standard error from `ends` (path, state)."""
    names = [name.removeprefix("mean_") for name in exact.index if name.startswith("mean_")]
    states = pd.DataFrame(ends, columns=names)
    gaps = states - states.mean()
    samples = {(f"E({a})", f"mean_{a}"): states[a] for a in names}
    samples |= {(f"Var({a})", f"var_{a}"): gaps[a] ** 2 for a in names}
    for a, b in combinations(names, 2):
        samples[f"Cov({a}, {b})", f"cov_{a}_{b}"] = gaps[a] * gaps[b]
    rows = {
        title: {"from (10)": exact[name], "simulated": sample.mean(), "its error": sample.sem()}
        for (title, name), sample in samples.items()
    }
    return pd.DataFrame(rows).T


def interval(
    variance: sympy.Expr, year: int = 1997, inputs: Inputs = PRINTED
) -> tuple[float, float]:
    """The mean of X, less and plus two standard deviations."""
    mean = closed_form(inputs.solution["X"], year, inputs)
    spread = 2 * closed_form(variance, year, inputs) ** 0.5
    return mean - spread, mean + spread


def _fit(system: Model, known: Mapping[str, float], start: Mapping[str, float]) -> Fit:
    """Fit λ and k to the known HIV cases."""
    data = stock("known HIV", "Y", 1997)
    return least_squares(system, data, free=["lam", "k"], fixed=known, start=start, starts=2)


def _known(rates: Mapping[str, float], nu: float) -> dict[str, float]:
    """`rates` with another ν, and without λ and k, so that a fit cannot start from the printed answer."""
    return {name: value for name, value in rates.items() if name not in ("lam", "k")} | {"nu": nu}


def refit(x0: float = START_1986["X"], known: Mapping[str, float] = RATES) -> Fit:
    """The paper's least-squares fit of λ and k, for another X(0) or other known rates."""
    return _fit(linear, known, START_1986 | {"X": x0})


@cache
def fitted_rates(inputs: Inputs, column: int | None = None) -> Mapping[str, float]:
    """The rates of §5, or of a `column` of Table II, with λ and k fitted afresh."""
    rates = inputs.rates if column is None else column_rates(inputs, column)
    fit = _fit(inputs.linear, _known(rates, inputs.nu_in_fit), inputs.start)
    return {**rates, **fit.values}


def column_rates(inputs: Inputs, column: int) -> dict[str, float]:
    """Every rate of system (4) as Table II has it in `column` 0, 1 or 2."""
    given = {name: row[column] for name, row in inputs.table_ii.items()}
    incubation = given.pop("incubation")
    return {**inputs.rates, **given, "beta": 1 / incubation}


def undiagnosed(rates: Mapping[str, float], inputs: Inputs = PRINTED) -> float:
    """X at the end of 1997."""
    return float(solve(inputs.linear, rates, inputs.start, [1986, 1997]).X[1997])


def table_ii(reverse: bool, nu: float | None = None) -> pd.DataFrame:
    """For each column of Table II: λ and k refitted, and X in 1997 from them and from the printed λ and k.

    With `reverse`, the row of 1/β is read from right to left. `nu` is another ν for the fits.
    """
    inputs = ROW_REVERSED.inputs if reverse else PRINTED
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
    """The AIDS counts to 1997, which the fit does not use, beside those of the model."""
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
    """The detection rate at which R0 is 1."""
    return critical_value(inputs.r0, rates)


def living_with_hiv(change: float, until: int = 2000, inputs: Inputs = PRINTED) -> float:
    """X + Y at the end of `until`, if k changes by `change` per cent from the end of 1997."""
    rates = scaled(inputs.rates, {"k": 1 + change / 100}, at=inputs.k_changes_at)
    path = solve(inputs.linear, rates, inputs.start, [1986, until])
    return float(path.X[until] + path.Y[until])


def lapse(cut: float, inputs: Inputs = PRINTED) -> pd.DataFrame:
    """Yearly totals for 1987-1998, if k is lower by `cut` per cent in 1993-1995 only.

    The `detections` are kX. The `diagnoses` add βX, the people who are first found with AIDS.
    """
    k = inputs.rates["k"]
    lowered = Steps([k, k * (1 - cut / 100), k], at=[1992, 1995])
    flows = {
        "infections": ["infection"],
        "detections": ["detection"],
        "diagnoses": ["detection", "late diagnosis"],
    }
    return yearly_totals(
        inputs.linear, {**inputs.rates, "k": lowered}, inputs.start, range(1986, 1999), flows
    )
