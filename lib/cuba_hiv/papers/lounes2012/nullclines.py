"""The curves on which X or Y is steady, and the values of X that shape them."""

from collections.abc import Mapping

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Model

from .model import own_rates, planar

X, Y = sympy.symbols("X Y")
# The powers of X and of Y in each kind of term that system (8) has.
_USUAL_POWERS = {(1, 0), (0, 1), (1, 1), (2, 0)}


def nullcline(model: Model, state: str) -> sympy.Expr:
    """The Y at which a state is steady, as a function of X.

    Parameters
    ----------
    model : Model
        A model in which X and Y depend on no other compartment.
    state : {"X", "Y"}
        The state that is steady.

    Returns
    -------
    sympy.Expr
        The curve, in X and the rates.

    Raises
    ------
    ValueError
        If X and Y depend on another compartment, or if the condition that `state` is steady is
        not linear in Y.

    Notes
    -----
    Lounes (2012) calls the curve for X φ, and that for Y ψ: see its equations (13) and (14).

    Examples
    --------
    With screening alone, Y is steady on the straight line Y = k₁X/(β′ + μ).

    >>> from cuba_hiv.papers.lounes2012.model import system_2
    >>> from cuba_hiv.papers.lounes2012.nullclines import nullcline
    >>> nullcline(system_2.variant("screening only", drop=["tracing", "doctors"]), "Y")
    X*k1/(beta_p + mu)
    """
    slope = planar(model).rhs[state]
    numerator, _ = sympy.together(slope).as_numer_denom()
    if not numerator.is_polynomial(Y) or sympy.degree(numerator, Y) != 1:
        raise ValueError(
            f"model: a nullcline is one curve Y(X) only if d{state}/dt = 0 is linear in Y; "
            "it is not"
        )
    [curve] = sympy.solve(numerator, Y)
    return curve


def _is_usual(rate: sympy.Expr) -> bool:
    return rate.is_polynomial(X, Y) and set(sympy.Poly(rate, X, Y).as_dict()) <= _USUAL_POWERS


def unusual_flows(model: Model) -> list[str]:
    """The flows of X and Y that are not sums of terms in X, Y, XY and X², as those of (8) are."""
    return [name for name, rate in planar(model).rates.items() if not _is_usual(rate)]


def landmarks(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The three values of X that shape the nullclines.

    Parameters
    ----------
    model : Model
        A model in which each flow of X and Y is a sum of terms in X, Y, XY and X².
    rates : mapping
        Its rates. Spare ones are ignored.

    Returns
    -------
    dict
        The number undiagnosed at which φ is 0 ("S"), φ is infinite ("L") and ψ is infinite ("G").
        A value may be negative, and is NaN if there is no such X.

    Raises
    ------
    ValueError
        If the model is not of that form, or a rate is missing.

    Notes
    -----
    In system (8), S = σ/k₃, L = λ′/k₂ and G = γ′/k₂. The letters are ours. In the endemic regime,
    their order decides which of Theorems 5 to 8 of Lounes (2012) applies.

    Examples
    --------
    With Table 1, 0 < S < L, which is the case of Theorem 6.

    >>> from cuba_hiv.papers.lounes2012.model import RATES, system_2
    >>> from cuba_hiv.papers.lounes2012.nullclines import landmarks
    >>> {name: round(x) for name, x in landmarks(system_2, RATES).items()}
    {'S': 1482, 'L': 3033, 'G': 3969}
    """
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

    return {
        "S": where_cancels("X", term=X),
        "L": where_cancels("X", term=Y),
        "G": where_cancels("Y", term=Y),
    }
