"""What the 2006 paper computes, recomputed."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ... import Model, evaluate, least_squares, reproduction_number, solve
from ...core.analysis import next_generation
from ...core.inputs import Rates, rates_at
from ...core.problem import Problem, Run
from ...data import stock, stocks
from .model import AS_PRINTED, EARLIER_AS_PRINTED, RATES, START_1986, START_EARLIER, SWITCHES, K, new, switched

R0 = reproduction_number(new, ["U", "D", "A"], ["infection"])
F, V = next_generation(new, ["U", "D", "A"], ["infection"])
R0_BY_STAGE = sum((rate * stay).factor() for rate, stay in zip(F.row(0), V.inv().col(0), strict=True))
K_NAMES = ("k₁ to 1992", "k₁ after", "k₂ usual", "k₂ raised")
GUESS = (0.3, 0.3, 1e-4, 1e-4)


def r0(year: float, rates: Any = RATES, **changes: Any) -> Any:
    """R0 at the rates that hold from `year` on, with some of them changed."""
    return evaluate(R0, rates_at(rates, year) | {"S": START_1986["S"]} | changes)


def table_2() -> dict[str, dict[str, Any]]:
    """The printed values of both models."""
    names = ("omega", "alpha", "alpha_p", "beta", "mu", "mu_p")
    columns: dict[str, Any] = {
        "model (1)": (START_EARLIER, EARLIER_AS_PRINTED, [EARLIER_AS_PRINTED[k] for k in ("k1", "k1", "k2", "k2")]),
        "model (2)": (START_1986, AS_PRINTED, K),
    }
    return {
        title: {f"{s}(0)": start.get(s) for s in new.states}
        | {n: rates.get(n) for n in names}
        | dict(zip(K_NAMES, k, strict=True))
        for title, (start, rates, k) in columns.items()
    }


def path(model: Model, rates: Rates) -> pd.DataFrame:
    """The solution from the end of 1986 to the end of 2000, by quarters."""
    return solve(model, rates, {s: START_1986[s] for s in model.states}, np.arange(1986, 2000.1, 0.25))


def rms(model: pd.Series, data: pd.Series) -> float:
    """Error (3), over the years of `data`."""
    return float(np.sqrt(((model.loc[data.index] - data) ** 2).mean()))


def errors(solutions: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Error (3) of each solution, for the known HIV cases and for those living with AIDS."""
    series = {"RMS of D": ("D", "known HIV"), "RMS of A": ("A", "living with AIDS")}
    return pd.DataFrame({t: {n: rms(s[x], stocks()[c]) for n, s in solutions.items()} for t, (x, c) in series.items()})


def _squared_error(k: np.ndarray, rates: Rates) -> np.ndarray:
    """The square of error (3) for each row of four testing rates. They may be negative."""
    problem = Problem(new, stock("known HIV", "D"), ["k1", "k2"], rates, START_1986)
    return ((Run(problem, k[:, [0, 1, 2, 3, 2]]).predicted() - problem.counts) ** 2).mean(axis=1)


def newton(first: Sequence[float] = GUESS, rates: Rates = RATES, steps: int = 40) -> pd.DataFrame:
    """Newton's method for a zero of the gradient of (3) squared, with no bounds. A row is an iterate.

    Derivatives are central differences. A step that would raise the error is halved until it does not.
    """
    k, shifts = np.array(first, dtype=float), 1e-3 * np.diag(GUESS)
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    stencil = np.array([a * one + b * other for one in shifts for other in shifts for a, b in signs])
    rows = [[*k, _squared_error(k[None], rates)[0] ** 0.5]]
    for _ in range(steps):
        near = _squared_error(k + stencil, rates).reshape(4, 4, 4)
        gradient, hessian = np.diag(near[..., 0] - near[..., 3]) / 4, near @ signs.prod(axis=1) / 4
        # Where the error is not convex, Newton's step may point uphill, so both directions are tried.
        lengths = np.outer(0.5 ** np.arange(12), [1, -1]).reshape(-1, 1)
        trials = k - lengths * (shifts @ np.linalg.solve(hessian, gradient))
        found = _squared_error(trials, rates) ** 0.5
        if not (better := np.flatnonzero(found < rows[-1][-1] - 1e-6)).size:
            break
        k = trials[better[0]]
        rows.append([*k, found[better[0]]])
    return pd.DataFrame(rows, columns=[*K_NAMES, "RMS"]).rename_axis("step")


@cache
def best_rates(later: float = 0, raised: float = 0) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    `later` ties the second k1 to the first as a factor, and `raised` ties the raised k2 to the usual one.
    """
    guess = {"k1": GUESS[0], "k1_late": GUESS[1] * (not later), "k2": GUESS[2], "k2_raised": GUESS[3] * (not raised)}
    switches = SWITCHES | {"tie1": later, "tie2": raised}
    free = [name for name, value in guess.items() if value]
    fit = least_squares(switched, stock("known HIV", "D"), free=free, fixed=RATES | guess | switches, start=START_1986)
    k1, k1_late, k2, k2_raised = (guess | fit.values).values()
    return pd.Series([k1, k1_late + later * k1, k2, k2_raised + raised * k2, fit.rms], [*K_NAMES, "RMS"])


def threshold(name: str, year: float = 2000) -> float:
    """The value of one parameter at which R0 is 1, the others being those of `year`."""
    return brentq(lambda value: r0(year, **{name: value}) - 1, 0, 100, xtol=1e-18)
