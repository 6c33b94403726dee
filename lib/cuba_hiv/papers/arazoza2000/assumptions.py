"""Checks that a model and its rates meet the assumptions of the paper's formulas."""

import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import is_zero
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps

from .model import linear

_NEAR_ZERO = 1e-5  # a year; dividing by less leaves too few digits once large terms cancel
_SIGMA = "lam - k - mu - beta"


def constant(rates: Rates, name: str) -> float:
    """Get a rate that a result assumes to be constant in time.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        A model's rates, by name.
    name : str
        The rate to get.

    Returns
    -------
    float
        Its value.

    Raises
    ------
    ValueError
        If the rate is missing, or is a `Steps`.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.assumptions import constant
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED
    >>> constant(PUBLISHED, "k")
    0.4554
    """
    value = rates.get(name)
    if value is None or isinstance(value, Steps):
        raise ValueError(f"this result assumes a rate named {name!r} that is constant in time")
    return value


def require_solution(model: Model, rates: Rates) -> None:
    """Refuse a model, or rates, for which the closed forms (5)-(7) do not hold.

    Parameters
    ----------
    model : Model
        The flows into and out of X, Y and Z must add up to those of `linear`.
    rates : mapping of str to float
        Every rate of `linear`.

    Raises
    ------
    ValueError
        If the flows differ, if a rate is missing or not constant, or if the formulas would divide
        by a rate within 0.00001 a year of 0.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.assumptions import require_solution
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, linear
    >>> require_solution(linear, PUBLISHED)
    >>> require_solution(linear, PUBLISHED | {"k": 0.5594})
    Traceback (most recent call last):
    ValueError: (5)-(7) divide by lam - k, and hold only if it is not 0
    """
    divisors = [_SIGMA, f"{_SIGMA} + mu_p", "lam - k", "mu + beta", "mu_p", "mu_p - mu - beta"]
    _require_paper_flows(model, ["X", "Y", "Z"], formulas="(5)-(7)", instead="`solve`")
    _require_divisors(rates, divisors, formulas="(5)-(7)")
    for name in ("nu", "rho"):
        constant(rates, name)


def require_variance(model: Model, rates: Rates) -> None:
    """Refuse a model, or rates, for which the mean (5) and the variance (11) do not hold.

    Parameters
    ----------
    model : Model
        The flows into and out of X must add up to those of `linear`.
    rates : mapping of str to float
        At least `lam`, `k`, `mu`, `beta` and `nu`.

    Raises
    ------
    ValueError
        If the flows differ, if one of those rates is missing or not constant, or if
        σ = λ − k − μ − β is within 0.00001 a year of 0.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.assumptions import require_variance
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, linear
    >>> require_variance(linear, PUBLISHED)
    >>> require_variance(linear, PUBLISHED | {"k": 0.4454})
    Traceback (most recent call last):
    ValueError: (5) and (11) divide by lam - k - mu - beta, and hold only if it is not 0
    """
    _require_paper_flows(model, ["X"], formulas="(5) and (11)", instead="`moments` or `simulate`")
    _require_divisors(rates, [_SIGMA], formulas="(5) and (11)")
    constant(rates, "nu")


def _require_paper_flows(model: Model, states: list[str], formulas: str, instead: str) -> None:
    """Refuse a model in which the total flow out of, or into, a state is not that of `linear`."""
    for state in states:
        for end in ("source", "target"):
            ours = _flow_rates_at(model, end, state)
            papers = _flow_rates_at(linear, end, state)
            if is_zero(sympy.Add(*ours.values()) - sympy.Add(*papers.values())):
                continue
            changed = [name for name in ours | papers if ours.get(name) != papers.get(name)]
            raise ValueError(
                f"{formulas} hold only if the flows into and out of {state} are the paper's; "
                f"the flow {changed[0]!r} differs. For this model use {instead}"
            )


def _flow_rates_at(model: Model, end: str, state: str) -> dict[str, sympy.Expr]:
    """The rates of the flows that have `state` as their `end`, "source" or "target"."""
    return {f.name: model.rates[f.name] for f in model.flows if getattr(f, end) == state}


def _require_divisors(rates: Rates, divisors: list[str], formulas: str) -> None:
    """Refuse rates at which one of `divisors` is nearly 0."""
    for text in divisors:
        divisor = linear.expression(text)
        values = {symbol.name: constant(rates, symbol.name) for symbol in divisor.free_symbols}
        if abs(evaluate(divisor, values)) < _NEAR_ZERO:
            raise ValueError(f"{formulas} divide by {text}, and hold only if it is not 0")
