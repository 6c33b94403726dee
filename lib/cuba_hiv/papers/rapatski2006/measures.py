"""The solutions, errors and R0 of one reading of the 2006 paper.

Each function takes every model and value from its `inputs`, so the ledger can run it both as
printed and as amended. `results` has the chapter's side of the same computations.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import stocks, yearly

from .amendments import Inputs

YEARS = np.arange(1986, 2001)
QUARTERS = np.arange(1986, 2000.1, 0.25)

_SIZES_TO_TRY = 45  # values of N, between which a root is then sought
_SIZE_TOLERANCE = 10  # people
_HUGE = 1e9
_LEVER_LIMITS = {"k1": _HUGE, "alpha": 0}  # diagnosis at once, and no infection by U


def rms(model: pd.Series, data: pd.Series) -> float:
    """The root mean square distance between a model and the data, which is error (3).

    Parameters
    ----------
    model : pandas.Series
        The model's values by time. It must have each time of `data`.
    data : pandas.Series
        The counts by time.

    Returns
    -------
    float
        The error over the times of `data`, in their unit.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.rapatski2006.measures import rms
    >>> rms(pd.Series({1986: 101, 1987: 107}), pd.Series({1986: 100, 1987: 100}))
    5.0
    """
    residuals = model.loc[data.index] - data
    return float(np.sqrt((residuals**2).mean()))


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


def yearly_flows(inputs: Inputs) -> pd.DataFrame:
    """How many people pass along each flow of model (2) in each year."""
    return yearly_totals(inputs.new, inputs.rates, inputs.start, YEARS)


def late_rates(inputs: Inputs) -> dict[str, float]:
    """The rates of model (2) in its last period."""
    return rates_at(inputs.rates, YEARS[-1])


@cache
def _earlier_solution(inputs: Inputs, size: float) -> pd.DataFrame:
    """Model (1) at the end of each year, if its population N has this `size`."""
    start = {state: inputs.start[state] for state in inputs.earlier.states}
    return solve(inputs.earlier, {**inputs.earlier_rates, "N": size}, start, YEARS)


def earlier_error(inputs: Inputs, size: float, state: str, data: pd.Series) -> float:
    """Error (3) of one state of model (1), if its population N has this `size`."""
    return rms(_earlier_solution(inputs, size)[state], data)


def sizes_that_beat_model_2(
    inputs: Inputs, state: str, data: pd.Series
) -> tuple[float, float] | None:
    """The least and greatest N at which model (1) is nearer to `data` than model (2) is.

    N runs from zero to the number of Cuba's inhabitants. None says that model (1) is never nearer.
    """
    to_beat = rms(solution(inputs)[state], data)

    def excess(size: float) -> float:
        return earlier_error(inputs, size, state, data) - to_beat

    sizes = np.linspace(0, inputs.inhabitants, _SIZES_TO_TRY)
    ahead = np.flatnonzero([excess(size) < 0 for size in sizes])
    if not ahead.size:
        return None
    first, last = ahead[0], ahead[-1]
    least, greatest = sizes[first], sizes[last]
    if first > 0:
        least = brentq(excess, sizes[first - 1], least, xtol=_SIZE_TOLERANCE)
    if last < len(sizes) - 1:
        greatest = brentq(excess, greatest, sizes[last + 1], xtol=_SIZE_TOLERANCE)
    return least, greatest


def late_r0(inputs: Inputs, **changes: Any) -> Any:
    """Equation (7) at the rates of the last period, with some of them changed."""
    return evaluate(inputs.R0, late_rates(inputs) | {"S": inputs.start["S"]} | changes)


def lowest_r0(inputs: Inputs, lever: str, **changes: Any) -> Any:
    """`late_r0` with the `lever` "k1" or "alpha" pulled all the way."""
    return late_r0(inputs, **{lever: _LEVER_LIMITS[lever]}, **changes)


def factor_needed(inputs: Inputs, lever: str) -> float | None:
    """The factor on the `lever` "k1" or "alpha" that brings R0 down to 1, or None if none does."""
    if lowest_r0(inputs, lever) >= 1:
        return None
    value = late_rates(inputs)[lever]
    return brentq(lambda factor: late_r0(inputs, **{lever: factor * value}) - 1, 0, _HUGE)
