"""Searches for the four testing rates that minimise error (3), on one reading of the 2006 paper.

Each function takes every model and value from its `inputs`. `results` builds those from a reader's
own model, and refuses a search that went wrong.
"""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import minimize_scalar

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit, least_squares
from cuba_hiv.core.fitting.problem import EFFORT, Problem, Run
from cuba_hiv.core.model.algebra import derivative_of
from cuba_hiv.core.model.declaration import Model

from .amendments import Inputs
from .measures import late_rates
from .model import SWITCHED_RATES

K_NAMES = ("testing until 1992", "testing after 1992", "usual tracing", "raised tracing")
GUESS = (0.3, 0.3, 1e-4, 1e-4)  # a neutral start for the four rates
MOST_TESTING = 12  # the bound of a search for k1: a test a month
MOST_TRACING = 0.1  # and of one for k2

_FEW_PEOPLE = 100  # in each small compartment, when the effect of a rate is measured
_MANY_PEOPLE = 10_000  # a compartment with more keeps its size

_DIFFERENCE_STEP = 1e-3  # as a share of `GUESS`
_CORNERS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])  # the signs of two such steps
_STEP_LENGTHS = 12  # that Newton's method tries, each half the last
_LEAST_GAIN = 1e-6  # people, by which a step must lower the error
_MOST_NEWTON_STEPS = 20
_SAME_MINIMUM = 0.01  # the relative gap within which two searches agree

# One rate alone is sought as a factor on its size.
_MOST_FACTOR = 3
_NEAR_MOST_FACTOR = 2.9
_NEAR_ZERO_FACTOR = 1e-4  # the search stops just short of its bound


@cache
def _rate_scales(inputs: Inputs) -> np.ndarray:
    """The power of ten by which each of the four rates must grow to act as it does in the paper.

    It is 1 unless a flow has another form, such as k2 U D / (U + D).
    """
    point = late_rates(inputs)
    for state, size in inputs.start.items():
        point[state] = size if size > _MANY_PEOPLE else _FEW_PEOPLE
    scales = []
    for name, in_paper in {"k1": _FEW_PEOPLE, "k2": _FEW_PEOPLE**2}.items():
        slopes = [derivative_of(rate, sympy.Symbol(name)) for rate in inputs.new.rates.values()]
        effect = max(abs(float(evaluate(slope, point))) for slope in slopes)
        power = round(np.log10(in_paper / effect)) if effect else 0
        scales.append(10.0**power)
    return np.repeat(scales, 2)


def upper_bounds(inputs: Inputs) -> np.ndarray:
    """The upper bound of a search for each of the four rates."""
    return np.repeat([MOST_TESTING, MOST_TRACING], 2) * _rate_scales(inputs)


def _squared_error(inputs: Inputs, k: np.ndarray, effort: int = 0) -> np.ndarray:
    """The square of error (3) for each row of four testing rates. They may be negative.

    With no `effort`, it is NaN for rates so wild that the fast solver gives up.
    """
    problem = Problem(
        inputs.new, inputs.target, free=["k1", "k2"], fixed=inputs.rates, start=inputs.start
    )
    levels = k[:, [0, 1, 2, 3, 2]]  # k2 returns to its usual value
    residuals = Run(problem, levels, effort=effort).predicted() - problem.counts
    return (residuals**2).mean(axis=1)


def _newton_step(inputs: Inputs, k: np.ndarray) -> np.ndarray:
    """What a full step of Newton's method takes off `k`. Derivatives are central differences."""
    shifts = _DIFFERENCE_STEP * np.diag(GUESS * _rate_scales(inputs))
    stencil = [a * one + b * other for one in shifts for other in shifts for a, b in _CORNERS]
    near = _squared_error(inputs, k + stencil).reshape(len(k), len(k), len(_CORNERS))
    both_up, both_down = near[..., 0], near[..., -1]
    gradient = np.diag(both_up - both_down) / 4
    hessian = near @ _CORNERS.prod(axis=1) / 4
    return shifts @ np.linalg.solve(hessian, gradient)


def newton_iterates(inputs: Inputs, first: Sequence[float], steps: int) -> pd.DataFrame:
    """Newton's method for a zero of the gradient of (3) squared, unbounded. A row is an iterate.

    A step that would raise the error is halved until it does not.
    """
    # Where the error is not convex, Newton's step may point uphill, so both directions are tried.
    lengths = np.outer(0.5 ** np.arange(_STEP_LENGTHS), [1, -1]).reshape(-1, 1)
    k = np.array(first, dtype=float)
    error = _squared_error(inputs, k[None])[0] ** 0.5
    rows = [[*k, error]]
    for _ in range(steps):
        trials = k - lengths * _newton_step(inputs, k)
        errors = _squared_error(inputs, trials) ** 0.5
        better = np.flatnonzero(errors < error - _LEAST_GAIN)
        if not better.size:
            break
        k, error = trials[better[0]], errors[better[0]]
        rows.append([*k, error])
    return pd.DataFrame(rows, columns=[*K_NAMES, "RMS"]).rename_axis("step")


@cache
def newton_minimum(inputs: Inputs) -> pd.Series | None:
    """Where Newton's method ends from `GUESS`, or None if it ends elsewhere from Table 2."""
    from_guess = newton_iterates(inputs, GUESS, _MOST_NEWTON_STEPS).iloc[-1]
    from_table = newton_iterates(inputs, inputs.testing, _MOST_NEWTON_STEPS).iloc[-1]
    return from_guess if np.allclose(from_guess, from_table, rtol=_SAME_MINIMUM, atol=0) else None


def _quiet_fit(inputs: Inputs, model: Model, **options: Any) -> Fit:
    """`least_squares` on error (3), with no warning.

    Under the printed death rates nothing fits, and the ledger's notes say so.
    """
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return least_squares(model, inputs.target, start=inputs.start, **options)


@cache
def bounded_minimum(inputs: Inputs, later: float = 0, raised: float = 0) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    Unless it is 0, `later` ties the second k1 to the first as a factor. `raised` likewise ties the
    raised k2 to the usual one.
    """
    values: dict[str, float] = dict(zip(SWITCHED_RATES, GUESS * _rate_scales(inputs), strict=True))
    if later:
        values["k1_late"] = 0
    if raised:
        values["k2_raised"] = 0
    most = dict(zip(SWITCHED_RATES, upper_bounds(inputs), strict=True))
    bounds = {name: (0, most[name]) for name, value in values.items() if value}
    fixed = {**inputs.rates, **values, **inputs.switches, "tie1": later, "tie2": raised}
    fit = _quiet_fit(inputs, inputs.switched, free=list(bounds), fixed=fixed, bounds=bounds)
    k1, k1_late, k2, k2_raised = (values | fit.values).values()
    best = [k1, k1_late + later * k1, k2, k2_raised + raised * k2]
    return pd.Series([*best, fit.rms], index=[*K_NAMES, "RMS"])


@cache
def best_alone(inputs: Inputs) -> pd.DataFrame:
    """For each testing rate, the value that minimises (3) with the other three as in Table 2."""

    def error(factor: float, place: int, size: float) -> float:
        k = np.array(inputs.testing)
        k[place] = factor * size
        return _squared_error(inputs, k[None], EFFORT)[0] ** 0.5

    rows = {}
    for place, name in enumerate(K_NAMES):
        printed = inputs.testing[place]
        size = printed or GUESS[place] * _rate_scales(inputs)[place]
        best = minimize_scalar(error, bounds=(0, _MOST_FACTOR), args=(place, size))
        # A best value at the end of its range may lie further out.
        while best.x > _NEAR_MOST_FACTOR and best.x * size < upper_bounds(inputs)[place]:
            size *= _MOST_FACTOR
            best = minimize_scalar(error, bounds=(0, _MOST_FACTOR), args=(place, size))
        value = best.x * size if best.x > _NEAR_ZERO_FACTOR else 0.0
        rows[name] = {"the paper's value": printed, "best value alone": value, "RMS": best.fun}
    return pd.DataFrame(rows).T


def error_without_steps(inputs: Inputs) -> float:
    """The least error (3) of model (2) with one constant k1 and one constant k2."""
    return _quiet_fit(inputs, inputs.new, free=["k1", "k2"], fixed=late_rates(inputs)).rms
