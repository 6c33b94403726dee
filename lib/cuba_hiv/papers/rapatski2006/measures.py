"""Computations on one reading of the 2006 paper. Each takes every model and value from its `inputs`."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import brentq, minimize_scalar

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit, least_squares
from cuba_hiv.core.fitting.problem import EFFORT, Problem, Run
from cuba_hiv.core.model.algebra import derivative_of
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import stocks, yearly

from .amendments import Inputs

YEARS = np.arange(1986, 2001)
K_NAMES = ("testing until 1992", "testing after 1992", "usual tracing", "raised tracing")
GUESS = (0.3, 0.3, 1e-4, 1e-4)
MOST_TESTING, MOST_TRACING = (
    12,
    0.1,
)  # the bounds of a search for k1 and k2; the first is a test a month


def rms(model: pd.Series, data: pd.Series) -> float:
    """Error (3), over the years of `data`."""
    return float(np.sqrt(((model.loc[data.index] - data) ** 2).mean()))


def hiv_series() -> dict[str, pd.Series]:
    """The three series that the HIV data of Table 1 could mean."""
    column = yearly().diagnoses
    return {
        "the HIV column": column,
        "its running total": column.cumsum(),
        "known HIV": stocks()["known HIV"],
    }


@cache
def solution(inputs: Inputs) -> pd.DataFrame:
    """Model (2) at the end of each year."""
    return solve(inputs.new, inputs.rates, inputs.start, YEARS)


def flows(inputs: Inputs) -> pd.DataFrame:
    """How many people pass along each flow of model (2) in each year."""
    return yearly_totals(inputs.new, inputs.rates, inputs.start, YEARS)


@cache
def _earlier_solution(inputs: Inputs, size: float) -> pd.DataFrame:
    start = {state: inputs.start[state] for state in inputs.earlier.states}
    return solve(inputs.earlier, {**inputs.earlier_rates, "N": size}, start, YEARS)


def earlier_error(inputs: Inputs, size: float, state: str, data: pd.Series) -> float:
    """Error (3) of one state of model (1), if its population N has this `size`."""
    return rms(_earlier_solution(inputs, size)[state], data)


def sizes_that_beat_model_2(
    inputs: Inputs, state: str, data: pd.Series
) -> tuple[float, float] | None:
    """The least and greatest N at which model (1) is nearer to `data` than model (2), or None if it never is.

    N runs from zero to the number of Cuba's inhabitants.
    """
    to_beat = rms(solution(inputs)[state], data)

    def excess(size: float) -> float:
        return earlier_error(inputs, size, state, data) - to_beat

    sizes = np.linspace(0, inputs.inhabitants, 45)
    ahead = np.flatnonzero([excess(size) < 0 for size in sizes])
    if not ahead.size:
        return None
    first, last = ahead[0], ahead[-1]
    least = sizes[0] if first == 0 else brentq(excess, sizes[first - 1], sizes[first], xtol=10)
    greatest = (
        sizes[-1]
        if last == len(sizes) - 1
        else brentq(excess, sizes[last], sizes[last + 1], xtol=10)
    )
    return least, greatest


def late_r0(inputs: Inputs, **changes: Any) -> Any:
    """Equation (7) at the rates of the last period, with some of them changed."""
    return evaluate(
        inputs.R0, rates_at(inputs.rates, YEARS[-1]) | {"S": inputs.start["S"]} | changes
    )


def lowest_r0(inputs: Inputs, lever: str, **changes: Any) -> Any:
    """R0 with the `lever` "k1" or "alpha" pulled all the way: diagnosis at once, or no infection by U."""
    limits = {"k1": 1e9, "alpha": 0}
    return late_r0(inputs, **{lever: limits[lever]}, **changes)


def factor_needed(inputs: Inputs, lever: str) -> float | None:
    """The factor on the `lever` "k1" or "alpha" that brings R0 down to 1, or None if none does."""
    if lowest_r0(inputs, lever) >= 1:
        return None
    value = rates_at(inputs.rates, YEARS[-1])[lever]
    return brentq(lambda factor: late_r0(inputs, **{lever: factor * value}) - 1, 0, 1e9)


@cache
def _scales(inputs: Inputs) -> np.ndarray:
    """The power of ten by which each of the four rates must grow to act as it does in the paper.

    It is 1 unless a flow has another form, such as k2 U D / (U + D).
    """
    people = 100
    state = {name: size if size > 100 * people else people for name, size in inputs.start.items()}
    point = rates_at(inputs.rates, YEARS[-1]) | state
    scales = []
    for name, in_paper in {"k1": people, "k2": people**2}.items():
        slopes = [derivative_of(rate, sympy.Symbol(name)) for rate in inputs.new.rates.values()]
        effect = max(abs(float(evaluate(slope, point))) for slope in slopes)
        scales.append(10.0 ** round(np.log10(in_paper / effect)) if effect else 1.0)
    return np.repeat(scales, 2)


def limits(inputs: Inputs) -> np.ndarray:
    """The upper bound of a search for each of the four rates."""
    return np.repeat([MOST_TESTING, MOST_TRACING], 2) * _scales(inputs)


def _squared_error(inputs: Inputs, k: np.ndarray, effort: int = 0) -> np.ndarray:
    """The square of error (3) for each row of four testing rates. They may be negative.

    With no `effort`, it is NaN for rates so wild that the fast solver gives up.
    """
    problem = Problem(inputs.new, inputs.target, ["k1", "k2"], inputs.rates, inputs.start)
    levels = k[:, [0, 1, 2, 3, 2]]  # k2 returns to its usual value
    return ((Run(problem, levels, effort=effort).predicted() - problem.counts) ** 2).mean(axis=1)


def newton(inputs: Inputs, first: Sequence[float], steps: int) -> pd.DataFrame:
    """Newton's method for a zero of the gradient of (3) squared, with no bounds. A row is an iterate.

    Derivatives are central differences. A step that would raise the error is halved until it does not.
    """
    k = np.array(first, dtype=float)
    shifts = 1e-3 * np.diag(GUESS * _scales(inputs))
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    stencil = np.array(
        [a * one + b * other for one in shifts for other in shifts for a, b in signs]
    )
    # Where the error is not convex, Newton's step may point uphill, so both directions are tried.
    lengths = np.outer(0.5 ** np.arange(12), [1, -1]).reshape(-1, 1)
    error = _squared_error(inputs, k[None])[0] ** 0.5
    rows = [[*k, error]]
    for _ in range(steps):
        near = _squared_error(inputs, k + stencil).reshape(4, 4, 4)
        gradient = np.diag(near[..., 0] - near[..., 3]) / 4
        hessian = near @ signs.prod(axis=1) / 4
        trials = k - lengths * (shifts @ np.linalg.solve(hessian, gradient))
        errors = _squared_error(inputs, trials) ** 0.5
        better = np.flatnonzero(errors < error - 1e-6)
        if not better.size:
            break
        k, error = trials[better[0]], errors[better[0]]
        rows.append([*k, error])
    return pd.DataFrame(rows, columns=[*K_NAMES, "RMS"]).rename_axis("step")


@cache
def newton_minimum(inputs: Inputs) -> pd.Series | None:
    """Where Newton's method ends from a neutral guess, or None if it ends elsewhere from Table 2's rates."""
    from_guess = newton(inputs, GUESS, steps=20).iloc[-1]
    from_table = newton(inputs, inputs.testing, steps=20).iloc[-1]
    return from_guess if np.allclose(from_guess, from_table, rtol=0.01, atol=0) else None


def _least_error(*arguments: Any, **options: Any) -> Fit:
    """`least_squares` with no warning. Under the printed death rates nothing fits, and the ledger's notes say so."""
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return least_squares(*arguments, **options)


@cache
def bounded_minimum(inputs: Inputs, later: float = 0, raised: float = 0) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    `later` ties the second k1 to the first as a factor, and `raised` ties the raised k2 to the usual one.
    """
    names = ["k1", "k1_late", "k2", "k2_raised"]
    values: dict[str, float] = dict(zip(names, GUESS * _scales(inputs), strict=True))
    if later:
        values["k1_late"] = 0
    if raised:
        values["k2_raised"] = 0
    free = [name for name, value in values.items() if value]
    bounds = {name: (0, limits(inputs)[names.index(name)]) for name in free}
    fixed = {**inputs.rates, **values, **inputs.switches, "tie1": later, "tie2": raised}
    fit = _least_error(
        inputs.switched, inputs.target, free=free, fixed=fixed, start=inputs.start, bounds=bounds
    )
    k1, k1_late, k2, k2_raised = (values | fit.values).values()
    return pd.Series(
        [k1, k1_late + later * k1, k2, k2_raised + raised * k2, fit.rms], [*K_NAMES, "RMS"]
    )


@cache
def one_at_a_time(inputs: Inputs) -> pd.DataFrame:
    """For each testing rate, the value that minimises (3) with the other three as in Table 2."""

    def error(factor: float, place: int, size: float) -> float:
        k = np.array(inputs.testing)
        k[place] = factor * size
        return _squared_error(inputs, k[None], EFFORT)[0] ** 0.5

    rows = {}
    for place, name in enumerate(K_NAMES):
        printed = inputs.testing[place]
        size = printed or GUESS[place] * _scales(inputs)[place]
        best = minimize_scalar(error, bounds=(0, 3), args=(place, size))
        while best.x > 2.9 and best.x * size < limits(inputs)[place]:  # it may lie further out
            size *= 3
            best = minimize_scalar(error, bounds=(0, 3), args=(place, size))
        value = best.x * size if best.x > 1e-4 else 0.0  # the search stops just short of its bound
        rows[name] = {"the paper's value": printed, "best value alone": value, "RMS": best.fun}
    return pd.DataFrame(rows).T


def constant_error(inputs: Inputs) -> float:
    """The least error (3) of model (2) with one constant k1 and one constant k2."""
    late = rates_at(inputs.rates, YEARS[-1])
    return _least_error(
        inputs.new, inputs.target, free=["k1", "k2"], fixed=late, start=inputs.start
    ).rms
