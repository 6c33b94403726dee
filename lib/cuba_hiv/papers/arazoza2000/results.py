"""What the 2000 paper computes, recomputed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ... import Model, evaluate, least_squares, reproduction_number, solve
from ...core.analysis import substitute
from ...core.fitting import Fit
from ...core.inputs import scaled
from ...data import stock
from . import formulas
from .model import PUBLISHED, RATES, START_1986, TABLE_II, closed, linear

R0 = reproduction_number(closed, ["X"], ["infection"], at={"N": closed.expression("delta / mu")})


def closed_form(formula: sympy.Expr, year: float) -> float:
    """One of the solutions (5)-(7) or (11), from the paper's start at the end of 1986."""
    start = {f"{state.lower()}0": count for state, count in START_1986.items()}
    return float(evaluate(formula, {**PUBLISHED, **start, "t": year - 1986}))


def generating_equation(model: Model) -> list[sympy.Expr]:
    """The coefficients of ∂Ψ/∂u, ∂Ψ/∂v, ∂Ψ/∂w and Ψ in ∂Ψ/∂t, derived from the flows."""
    marks = sympy.symbols("u v w")
    jumps = [sympy.Mul(*map(sympy.Pow, marks, change)) - 1 for change in model.stoichiometry.T.tolist()]
    total = sympy.Add(*map(sympy.Mul, jumps, model.rates.values()))
    slopes = [mark * total.diff(state) for mark, state in zip(marks, sympy.symbols(model.states), strict=True)]
    return [sympy.expand(e) for e in (*slopes, substitute(total, dict.fromkeys(model.states, 0)))]


def _characteristic(equation: Sequence[sympy.Expr], point: dict[str, float], years: float) -> np.ndarray:
    """Where the characteristic curve from `point` ends, and the integral of the last coefficient along it."""
    coefficients = sympy.ImmutableMatrix(equation)

    def slope(_: float, y: np.ndarray) -> np.ndarray:
        return evaluate(coefficients, PUBLISHED | dict(zip(point, y, strict=False))).ravel()

    return solve_ivp(slope, (0, years), [*point.values(), 0], rtol=1e-10, atol=1e-13).y[:, -1]


def generating_check(ends: np.ndarray, points: Sequence[Sequence[float]], years: float = 11) -> pd.DataFrame:
    """E[u^X v^Y w^Z] at each point (u, v, w): from (8), from (9), and over the states `ends` (path, state)."""
    start, rows = np.array(list(START_1986.values())), {}
    for point in points:
        by_8 = _characteristic(formulas.EQ_8, dict(zip("uvw", point, strict=True)), years)
        by_9 = _characteristic(formulas.EQ_9, dict(zip("abc", np.log(point), strict=True)), years)
        sample = np.exp(ends @ np.log(point))
        rows[str(tuple(point))] = {
            "from (8)": np.prod(by_8[:3] ** start) * np.exp(by_8[3]),
            "from (9)": np.exp(by_9[:3] @ start + by_9[3]),
            "simulated": sample.mean(),
            "its error": sample.std() / np.sqrt(len(sample)),
        }
    return pd.DataFrame(rows).T.rename_axis("(u, v, w)")


def moment_check(ends: np.ndarray, exact: pd.Series) -> pd.DataFrame:
    """Each of the `exact` moments beside its estimate and standard error from `ends` (path, state)."""
    states, rows = pd.DataFrame(ends, columns=linear.states), {}
    gaps = states - states.mean()
    for name, value in exact.items():
        kind, *of = str(name).split("_")
        sample = states[of[0]] if kind == "mean" else gaps[of[0]] * gaps[of[-1]]
        title = f"{'E' if kind == 'mean' else kind.title()}({', '.join(of)})"
        rows[title] = {"from (10)": value, "simulated": sample.mean(), "its error": sample.sem()}
    return pd.DataFrame(rows).T


def interval(variance: sympy.Expr, year: int = 1997) -> tuple[float, float]:
    """The mean of X, less and plus two standard deviations."""
    mean, spread = closed_form(formulas.SOLUTION["X"], year), 2 * closed_form(variance, year) ** 0.5
    return mean - spread, mean + spread


def refit(x0: float = START_1986["X"], known: Mapping[str, float] = RATES) -> Fit:
    """The paper's least-squares fit of λ and k, for another X(0) or other known rates."""
    data, start = stock("known HIV", "Y", 1997), START_1986 | {"X": x0}
    return least_squares(linear, data, free=["lam", "k"], fixed=known, start=start, starts=2)


def table_ii(reverse: bool) -> pd.DataFrame:
    """For each column of Table II: λ and k refitted, and X in 1997 from them and from the printed λ and k.

    With `reverse`, the row of 1/β is read from right to left.
    """
    columns = {}
    for i, title in enumerate(("mean − 2 SD", "mean", "mean + 2 SD")):
        given = {name: values[i] for name, values in TABLE_II.items()}
        incubation = TABLE_II["incubation"][2 - i if reverse else i]
        known = RATES | {"beta": 1 / incubation, "mu": given["mu"], "mu_p": given["mu_p"]}
        fit = refit(known=known)
        printed = solve(linear, known | {"lam": given["lam"], "k": given["k"]}, START_1986, [1986, 1997])
        hidden = {"X(1997), refitted": fit.solve(1997).X[1997], "X(1997), printed λ and k": printed.X[1997]}
        columns[title] = {"1/β": incubation, **fit.values, **hidden}
    return pd.DataFrame(columns)


def critical_k(rates: Mapping[str, float]) -> float:
    """The detection rate at which R0 is 1."""
    return brentq(lambda k: evaluate(R0, {**rates, "k": k}) - 1, 0, 100)


def living_with_hiv(change: float, until: int = 2000) -> float:
    """X + Y at the end of `until`, if k changes by `change` per cent from the end of 1997."""
    path = solve(linear, scaled(PUBLISHED, {"k": 1 + change / 100}, at=1997), START_1986, [1986, until])
    return float(path.X[until] + path.Y[until])
