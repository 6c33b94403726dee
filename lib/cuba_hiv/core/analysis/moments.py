"""Exact means, variances and covariances of the jump process, where every rate is linear."""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.arguments import State, check_model, check_start
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.ode import solve

MOST_STATES = 24  # the equations number about half its square


def _second(states: Any, i: int, j: int) -> str:
    return f"var_{states[i]}" if i == j else f"cov_{states[min(i, j)]}_{states[max(i, j)]}"


@lru_cache(maxsize=64)
def moment_equations(model: Model) -> Model:
    """The model whose states are `mean_X`, `var_X` and `cov_X_Y` for the states X, Y, ... of `model`."""
    states = [sympy.Symbol(state) for state in model.states]
    if len(states) > MOST_STATES:
        raise ValueError(
            f"model: it has {len(states)} states, and moments are derived for {MOST_STATES}; use `simulate`"
        )
    for name, rate in model.rates.items():
        if any(rate.diff(state).has(*states) for state in states):
            raise ValueError(
                f"model: the rate of {name!r} is not linear, so the moments do not close"
            )

    means = {state: sympy.Symbol(f"mean_{state}") for state in model.states}
    change, drift, n = sympy.Matrix(model.stoichiometry), model.jacobian(), len(states)
    covariance = sympy.Matrix(n, n, lambda i, j: sympy.Symbol(_second(model.states, i, j)))
    noise = change * sympy.diag(*model.rates.values()) * change.T
    spread = drift * covariance + covariance * drift.T + noise

    pairs = sorted(combinations_with_replacement(range(n), 2), key=lambda pair: pair[0] != pair[1])
    slopes = {means[state].name: slope for state, slope in model.rhs.items()}
    slopes |= {_second(model.states, i, j): spread[i, j] for i, j in pairs}
    moments = sympy.symbols(list(slopes))
    flows = [
        Flow(name, None, name, str(sympy.collect(substitute(slope, means).expand(), moments)))
        for name, slope in slopes.items()
    ]
    return Model(
        f"{model.name} moments", list(slopes), model.parameters, flows, signed=list(slopes)[n:]
    )


def moments(model: Model, rates: Rates, start: State, times: Any) -> pd.DataFrame:
    """Solve the moment equations from a `start` that is known exactly."""
    check_model(model)
    check_start(model, start)
    equations = moment_equations(model)
    first = dict.fromkeys(equations.states, 0.0) | {
        f"mean_{state}": start[state] for state in model.states
    }
    return solve(equations, rates, first, times)
