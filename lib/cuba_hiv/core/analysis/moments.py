"""Exact means, variances and covariances of the jump process, where every rate is linear."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.arguments import State, check_model, check_start
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.ode import solve

_MOST_STATES = 24  # the equations number about half its square


def moments(model: Model, rates: Rates, start: State, times: Any) -> pd.DataFrame:
    """Solve for the exact means, variances and covariances of a linear model's sample paths.

    These are what the statistics of `simulate`'s paths tend to, with no sampling error.

    Parameters
    ----------
    model : Model
        It may have at most 24 states, and every rate must be linear in them.
    rates : mapping of str to float or Steps
        A value for each parameter.
    start : mapping of str to float
        Each state at `times[0]`. It is known exactly, so every variance starts at 0.
    times : array_like, shape (time,)
        Increasing times.

    Returns
    -------
    DataFrame
        A row for each time. The columns are `mean_X` for each state X, then `var_X` for each, then
        `cov_X_Y` for each state Y that comes after X in the model.

    Raises
    ------
    ValueError
        If a rate is not linear, there are too many states, or an argument is bad.
    SolverError
        If the solution overflows, or a mean goes negative.

    See Also
    --------
    simulate : Sample paths, for any model.
    moment_equations : The equations that are solved.

    Notes
    -----
    With linear rates the equations of the first two moments are closed, so nothing is approximated.
    They are integrated by `solve`, and have its accuracy. See Bailey (1964) for such processes.

    Examples
    --------
    Each of 100 people has left by time 1 with the chance p = 1 - 1/e. So the number who have left
    is binomial, with the mean 100 p and the variance 100 p (1 - p).

    >>> from cuba_hiv import Flow, Model, moments
    >>> model = Model("leaving", ["X", "Y"], ["k"], [Flow("exit", "X", "Y", "k * X")])
    >>> moments(model, {"k": 1}, {"X": 100, "Y": 0}, [0, 1]).round(2)
          mean_X  mean_Y  var_X  var_Y  cov_X_Y
    time
    0     100.00    0.00   0.00   0.00     0.00
    1      36.79   63.21  23.25  23.25   -23.25
    """
    check_model(model)
    check_start(model, start)
    equations = moment_equations(model)
    first = dict.fromkeys(equations.states, 0.0)
    first |= {f"mean_{state}": start[state] for state in model.states}
    return solve(equations, rates, first, times)


@lru_cache(maxsize=64)
def moment_equations(model: Model) -> Model:
    """Derive the equations of a linear model's means, variances and covariances.

    Parameters
    ----------
    model : Model
        It may have at most 24 states, and every rate must be linear in them.

    Returns
    -------
    Model
        It has the same parameters. Its states are `mean_X`, `var_X` and `cov_X_Y`, for the states
        X, Y, ... of `model`. Each has one flow, which is its time derivative.

    Raises
    ------
    ValueError
        If a rate is not linear, or there are too many states.

    Notes
    -----
    The means follow the model's own equations. The covariance matrix C follows
    dC/dt = J C + C Jᵀ + S diag(r) Sᵀ, where J is the Jacobian, S the stoichiometry, and r the
    flows' rates at the means.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.core.analysis.moments import moment_equations
    >>> model = Model("deaths", ["X"], ["d"], [Flow("death", "X", None, "d * X")])
    >>> moment_equations(model).rhs
    {'mean_X': -d*mean_X, 'var_X': d*mean_X - 2*d*var_X}
    """
    _check_linear(model)
    size = len(model.states)
    covariance = sympy.Matrix(size, size, partial(_covariance_symbol, model.states))
    stoichiometry = sympy.Matrix(model.stoichiometry)
    jacobian = model.jacobian()
    diffusion = stoichiometry * sympy.diag(*model.rates.values()) * stoichiometry.T
    covariance_slopes = jacobian * covariance + covariance * jacobian.T + diffusion

    means = {state: sympy.Symbol(f"mean_{state}") for state in model.states}
    diagonal = [(i, i) for i in range(size)]
    pairs = [*diagonal, *combinations(range(size), 2)]
    slopes = {means[state]: slope for state, slope in model.rhs.items()}
    slopes |= {covariance[pair]: covariance_slopes[pair] for pair in pairs}
    flows = []
    for moment, slope in slopes.items():
        rate = sympy.collect(substitute(slope, means).expand(), list(slopes))
        flows.append(Flow(moment.name, None, moment.name, str(rate)))
    names = [moment.name for moment in slopes]
    return Model(f"{model.name} moments", names, model.parameters, flows, signed=names[size:])


def _check_linear(model: Model) -> None:
    """Refuse a model whose moment equations would not close, or would be too many."""
    states = [sympy.Symbol(state) for state in model.states]
    if len(states) > _MOST_STATES:
        raise ValueError(
            f"model: it has {len(states)} states, and moments are derived for {_MOST_STATES}; "
            "use `simulate`"
        )
    for name, rate in model.rates.items():
        if any(rate.diff(state).has(*states) for state in states):
            raise ValueError(
                f"model: the rate of {name!r} is not linear, so the moments do not close"
            )


def _covariance_symbol(states: Sequence[str], i: int, j: int) -> sympy.Symbol:
    if i == j:
        return sympy.Symbol(f"var_{states[i]}")
    return sympy.Symbol(f"cov_{states[min(i, j)]}_{states[max(i, j)]}")
