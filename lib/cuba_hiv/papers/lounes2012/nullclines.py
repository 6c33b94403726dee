"""The curves on which X or Y is steady, and the values of X that shape them."""

from collections.abc import Mapping

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Model

from .model import planar
from .regimes import own_rates

X, Y = sympy.symbols("X Y")


def nullcline(model: Model, state: str) -> sympy.Expr:
    """The Y at which `state` is steady, as a function of X."""
    numerator, _ = sympy.together(planar(model).rhs[state]).as_numer_denom()
    if not numerator.is_polynomial(Y) or sympy.degree(numerator, Y) != 1:
        raise ValueError(
            f"model: a nullcline is one curve Y(X) only if d{state}/dt = 0 is linear in Y; it is not"
        )
    [curve] = sympy.solve(numerator, Y)
    return curve


def unusual_flows(model: Model) -> list[str]:
    """The flows of X and Y that are not sums of terms in X, Y, XY and X², as those of (8) are."""
    usual = {(1, 0), (0, 1), (1, 1), (2, 0)}
    return [
        name
        for name, rate in planar(model).rates.items()
        if not rate.is_polynomial(X, Y) or not set(sympy.Poly(rate, X, Y).as_dict()) <= usual
    ]


def landmarks(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The X at which φ is 0 (S), φ is infinite (L) and ψ is infinite (G). NaN if there is none."""
    if unusual := unusual_flows(model):
        raise ValueError(
            "model: S, L and G are defined only if each flow of X and Y is a sum of terms in "
            f"X, Y, XY and X²; the flow {unusual[0]!r} is not"
        )
    plane = planar(model)
    values = own_rates(plane, rates)

    def where_cancels(state: str, term: sympy.Expr) -> float:
        """The X at which the terms in `term` and in X times `term` cancel in a state's slope."""
        slope = sympy.Poly(plane.rhs[state], X, Y)
        alone = evaluate(slope.coeff_monomial(term), values)
        with_x = evaluate(slope.coeff_monomial(X * term), values)
        return -alone / with_x if with_x else np.nan

    return {"S": where_cancels("X", X), "L": where_cancels("X", Y), "G": where_cancels("Y", Y)}
