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
    """The value of a rate that must be there, and must not step."""
    value = rates.get(name)
    if value is None or isinstance(value, Steps):
        raise ValueError(f"this result assumes a rate named {name!r} that is constant in time")
    return value


def require_solution(model: Model, rates: Rates) -> None:
    """Refuse a model, or rates, for which the closed forms (5)-(7) do not hold."""
    divisors = [_SIGMA, f"{_SIGMA} + mu_p", "lam - k", "mu + beta", "mu_p", "mu_p - mu - beta"]
    _require_paper_flows(model, ["X", "Y", "Z"], "(5)-(7)", "`solve`")
    _require_divisors(rates, divisors, "(5)-(7)")
    for name in ("nu", "rho"):
        constant(rates, name)


def require_variance(model: Model, rates: Rates) -> None:
    """Refuse a model, or rates, for which the mean (5) and the variance (11) do not hold."""
    _require_paper_flows(model, ["X"], "(5) and (11)", "`moments` or `simulate`")
    _require_divisors(rates, [_SIGMA], "(5) and (11)")
    constant(rates, "nu")


def _require_paper_flows(model: Model, states: list[str], formulas: str, instead: str) -> None:
    for state in states:
        for end in ("source", "target"):
            ours, papers = (_rates_at(system, end, state) for system in (model, linear))
            if is_zero(sympy.Add(*ours.values()) - sympy.Add(*papers.values())):
                continue
            changed = [name for name in ours | papers if ours.get(name) != papers.get(name)]
            raise ValueError(
                f"{formulas} hold only if the flows into and out of {state} are the paper's; "
                f"the flow {changed[0]!r} differs. For this model use {instead}"
            )


def _rates_at(model: Model, end: str, state: str) -> dict[str, sympy.Expr]:
    """The rates of the flows that have `state` as their `end`, "source" or "target"."""
    return {f.name: model.rates[f.name] for f in model.flows if getattr(f, end) == state}


def _require_divisors(rates: Rates, divisors: list[str], formulas: str) -> None:
    for text in divisors:
        divisor = linear.expression(text)
        values = {symbol.name: constant(rates, symbol.name) for symbol in divisor.free_symbols}
        if abs(evaluate(divisor, values)) < _NEAR_ZERO:
            raise ValueError(f"{formulas} divide by {text}, and hold only if it is not 0")
