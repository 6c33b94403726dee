"""Exact means, variances and covariances of the jump process, where every rate is linear."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import as_text, derivative_of, substitute, unused
from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.kinks import feasible_form, has_kinks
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
        `cov_X_Y` for each state Y that comes after X in the model. Where two pairs would have one
        name, as (S, I_R) and (S_I, R) would, the later column has underscores added until its name
        is its own: `cov_S_I_R`, then `cov_S_I_R_`.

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

    A rate need be linear only where the states are feasible, and at these `rates`. So
    `k * max(X, 0)` and `min(a * X, c * X)` are taken, as is `max(X - H, 0)` if H is 0, but not
    `min(X, 5)`. Kinks that cancel each other, as in `min(X, 5) + max(X, 5)`, are refused.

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
    equations = moment_equations(_with_kinks_settled(model, rates))
    first = dict.fromkeys(equations.states, 0.0)
    means = equations.states[: len(model.states)]
    first |= {mean: start[state] for mean, state in zip(means, model.states, strict=True)}
    columns = dict(zip(equations.states, moment_names(model.states).values(), strict=True))
    return solve(equations, rates, first, times).rename(columns=columns)


@lru_cache(maxsize=64)
def moment_equations(model: Model) -> Model:
    """Derive the equations of a linear model's means, variances and covariances.

    Parameters
    ----------
    model : Model
        It may have at most 24 states, and every rate must be linear in them where they are
        feasible, as `k * max(X, 0)` is.

    Returns
    -------
    Model
        It has the same parameters. Its states are `mean_X`, `var_X` and `cov_X_Y`, for the states
        X, Y, ... of `model`. Each has one flow, which is its time derivative. They are in the
        order of the columns of `moments`, and have the same names, except that one with the name
        of a parameter has underscores added.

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
    _check_size(model)
    rates = [_linear_rate(model, flow) for flow in model.rates]
    size = len(model.states)
    names = _distinct(list(moment_names(model.states).values()), model.parameters)
    symbols = list(map(sympy.Symbol, names))
    diagonal = [(i, i) for i in range(size)]
    pairs = [*diagonal, *combinations(range(size), 2)]
    covariance = sympy.zeros(size)
    for (i, j), symbol in zip(pairs, symbols[size:], strict=True):
        covariance[i, j] = covariance[j, i] = symbol

    # The states go before the moments come in, since a state may have a moment's name.
    means = dict(zip(model.states, symbols[:size], strict=True))
    rates = [substitute(rate, means) for rate in rates]
    mean_slopes = model.balance(rates)
    jacobian = sympy.Matrix(size, size, lambda i, j: derivative_of(mean_slopes[i], symbols[j]))
    stoichiometry = sympy.Matrix(model.stoichiometry)
    diffusion = stoichiometry * sympy.diag(*rates) * stoichiometry.T
    covariance_slopes = jacobian * covariance + covariance * jacobian.T + diffusion

    slopes = [*mean_slopes, *(covariance_slopes[pair] for pair in pairs)]
    flows = []
    for name, slope in zip(names, slopes, strict=True):
        rate = sympy.collect(slope.expand(), symbols)
        flows.append(Flow(name, None, name, as_text(rate)))
    return Model(f"{model.name} moments", names, model.parameters, flows, signed=names[size:])


def moment_names(states: Sequence[str]) -> dict[tuple[str, ...], str]:
    """The columns of `moments`, by (X,) for a mean, (X, X) for a variance, and otherwise (X, Y)."""
    names: dict[tuple[str, ...], str] = {(state,): f"mean_{state}" for state in states}
    names |= {(state, state): f"var_{state}" for state in states}
    names |= {(one, other): f"cov_{one}_{other}" for one, other in combinations(states, 2)}
    return dict(zip(names, _distinct(list(names.values())), strict=True))


def _distinct(names: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    """`names`, with underscores added to each that is `taken` or repeats an earlier one."""
    given: list[str] = []
    for name in names:
        collides = name in taken or name in given
        given.append(unused(name, {*names, *taken, *given}) if collides else name)
    return given


def _with_kinks_settled(model: Model, rates: Rates) -> Model:
    """The model, with the parameters that do not step written as numbers in each rate with a kink.

    Whether a rate such as `max(X - H, 0)` is linear depends on them.
    """
    forms = [feasible_form(rate, model.states, model.signed) for rate in model.rates.values()]
    kinked = [has_kinks(form, model.states) for form in forms]
    if not any(kinked):
        return model
    steps = zip(model.parameters, check_rates(model, rates), strict=True)
    constants = {name: sympy.Rational(str(each.values[0])) for name, each in steps if not each.at}
    flows = [
        replace(flow, rate=as_text(substitute(form, constants))) if is_kinked else flow
        for flow, form, is_kinked in zip(model.flows, forms, kinked, strict=True)
    ]
    return replace(model, flows=flows)


def _check_size(model: Model) -> None:
    """Refuse a model whose moment equations would be too many."""
    if len(model.states) > _MOST_STATES:
        raise ValueError(
            f"model: it has {len(model.states)} states, and moments are derived for "
            f"{_MOST_STATES}; use `simulate`"
        )


def _linear_rate(model: Model, flow: str) -> sympy.Expr:
    """A flow's rate at the feasible states, which must be linear for the moments to close."""
    rate = feasible_form(model.rates[flow], model.states, model.signed)
    states = [sympy.Symbol(state) for state in model.states]
    if any(rate.diff(state).has(*states) for state in states):
        raise ValueError(f"model: the rate of {flow!r} is not linear, so the moments do not close")
    return rate
