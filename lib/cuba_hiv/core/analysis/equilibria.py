"""A model's equilibria and their stability: exact where the algebra is small, and otherwise by a search."""

import warnings
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.arguments import check_model, constant_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.zero_division import reciprocals

from .equilibria_numeric import search_equilibria
from .stability import jacobian_at, stability

# SymPy can run for ever on more than this.
_MOST_STATES = 8
_MOST_SOLUTIONS = 6  # by Bézout's bound, the product of the equations' degrees

_DIGITS = 60  # to which roots are found, so that a value of 0 can be told from a small one


def symbolic_equilibria(
    model: Model, rates: Mapping[str, float] | None = None
) -> list[dict[str, sympy.Expr]]:
    """Every equilibrium that SymPy can find, in the parameters' names or exactly at `rates`.

    A state that is free along a line of equilibria stands for itself.
    """
    states = [sympy.Symbol(state) for state in model.states]
    found = sympy.solve(_slopes(model, rates), states, dict=True, simplify=False)
    return [
        {state.name: sympy.factor(point.get(state, state)) for state in states} for point in found
    ]


def _slopes(model: Model, rates: Mapping[str, float] | None) -> list[sympy.Expr]:
    constants = {} if rates is None else constant_rates(model, rates)
    exact = {name: sympy.Rational(str(value)) for name, value in constants.items()}
    return [substitute(slope, exact) for slope in model.rhs.values()]


def _is_small(model: Model, rates: Mapping[str, float]) -> bool:
    """Whether the equations are ratios of polynomials of low degree, and not all 0."""
    if len(model.states) > _MOST_STATES:
        return False
    states = [sympy.Symbol(state) for state in model.states]
    slopes = _slopes(model, rates)
    if not any(slopes) or not all(slope.is_rational_function(*states) for slope in slopes):
        return False
    if any(
        power.exp.is_number and abs(power.exp) > 3
        for slope in slopes
        for power in slope.atoms(sympy.Pow)
    ):
        return False
    if any(
        len({power.base for power in slope.atoms(sympy.Pow) if power.exp < 0}) > 2
        for slope in slopes
    ):
        return False
    degrees = [
        sympy.Poly(sympy.together(slope).as_numer_denom()[0], *states).total_degree()
        for slope in slopes
    ]
    return max(degrees) <= 3 and prod(max(degree, 1) for degree in degrees) <= _MOST_SOLUTIONS


def _exact(model: Model, rates: Mapping[str, float]) -> list[np.ndarray] | None:
    """The real equilibria with no negative count, or None if the algebra is too hard.

    A state that varies along a line of them is NaN.
    """
    if not _is_small(model, rates):
        return None
    states = [sympy.Symbol(state) for state in model.states]
    slopes = _slopes(model, rates)
    numerators = [sympy.together(slope).as_numer_denom()[0] for slope in slopes]
    basis = sympy.groebner(numerators, *states, order="lex", domain="QQ")
    if basis.exprs == [1]:
        return []
    if basis.is_zero_dimensional:
        divisors = [reciprocal.base for slope in slopes for reciprocal in reciprocals(slope)]
        roots = [
            root
            for root in _real_roots(basis)
            if not any(_vanishes(divisor, root) for divisor in divisors)
        ]
        points = [np.array([float(root[state]) for state in states]) for root in roots]
    elif _needs_no_roots(basis):
        points = _in_closed_form(model, rates)
    else:
        return None
    is_count = np.array([state not in model.signed for state in model.states])
    return [point for point in points if not (is_count & (point < 0)).any()]


def _vanishes(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> bool:
    """Whether a ratio of polynomials is 0 at a point that is known to `_DIGITS`."""
    numerator = sympy.together(expression).as_numer_denom()[0].expand()
    terms = [term.xreplace(point) for term in sympy.Add.make_args(numerator)]
    return bool(abs(sum(terms)) <= 10.0 ** (20 - _DIGITS) * sum(map(abs, terms)))


def _real_roots(basis: sympy.GroebnerBasis) -> list[dict[sympy.Symbol, sympy.Expr]]:
    """The real solutions of a basis in lexical order that has finitely many, in increasing order.

    Each state's possible values are the roots of a polynomial in it alone, which need no formula in radicals.
    The states are added from the last, keeping the combinations that meet the equations so far.
    """
    points: list[dict[sympy.Symbol, sympy.Expr]] = [{}]
    known: set[sympy.Symbol] = set()
    for state in reversed(basis.gens):
        others = [other for other in basis.gens if other != state]
        alone = sympy.groebner(basis.exprs, *others, state, order="lex", domain="QQ").exprs[-1]
        values = _roots_of(sympy.Poly(alone, state))
        known.add(state)
        equations = [equation for equation in basis.exprs if equation.free_symbols <= known]
        points = [point | {state: value} for value in values for point in points]
        points = [
            point for point in points if all(_vanishes(equation, point) for equation in equations)
        ]
    return points


def _roots_of(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """The distinct real roots of a polynomial, in increasing order, each to `_DIGITS`."""
    roots = []
    for factor, _ in polynomial.factor_list()[1]:
        if factor.degree() == 1:
            roots.append(-factor.nth(0) / factor.nth(1))
            continue
        for (low, high), _ in factor.intervals(fast=True):
            while high - low > sympy.Rational(1, 10**_DIGITS) * abs(low + high):
                middle = (low + high) / 2
                if factor.eval(low) * factor.eval(middle) < 0:
                    high = middle
                else:
                    low = middle
            roots.append(low)
    return [root.evalf(_DIGITS) for root in sorted(roots)]


def _needs_no_roots(basis: sympy.GroebnerBasis) -> bool:
    """Whether each factor of each equation can be solved for any of its states by a division."""
    factors = [factor for polynomial in basis.polys for factor, _ in polynomial.factor_list()[1]]
    return all(max(factor.degree_list()) <= 1 for factor in factors)


def _in_closed_form(model: Model, rates: Mapping[str, float]) -> list[np.ndarray]:
    """The real equilibria that SymPy finds, with NaN in a state that varies along a line of them."""
    points = []
    for point in symbolic_equilibria(model, rates):
        values = np.array(
            [complex(value) if value.is_number else np.nan for value in point.values()],
            dtype=complex,
        )
        if not (np.abs(values.imag) > 1e-12 * np.abs(values)).any():
            points.append(values.real)
    return points


def _described(model: Model, rates: Mapping[str, float], point: np.ndarray) -> dict[str, Any]:
    state = dict(zip(model.states, point.tolist(), strict=True))
    if np.isnan(point).any():
        return state | {"leading eigenvalue": np.nan, "stability": "not isolated"}
    matrix = jacobian_at(model, rates, state)
    if not np.isfinite(matrix).all():
        return state | {"leading eigenvalue": np.nan, "stability": "not smooth"}
    spectrum = np.linalg.eigvals(matrix)
    return state | {"leading eigenvalue": spectrum.real.max(), "stability": stability(spectrum)}


def steady_states(model: Model, rates: Mapping[str, float]) -> pd.DataFrame:
    """The equilibria with no negative count, a row each, with their leading eigenvalue and stability.

    A line of equilibria has NaN in the states that vary along it, and is "not isolated". Where a rate has no
    derivative, as at 0/0, one is "not smooth". Unless the equations are few and of low degree, the
    equilibria are found by a numerical search, and a warning says that it may have missed some.
    """
    check_model(model)
    constants = constant_rates(model, rates)
    points = _exact(model, constants)
    if points is None:
        points = search_equilibria(model, constants)
        warnings.warn(
            "these equilibria were found by a numerical search, which may miss some", stacklevel=2
        )
    rows = [_described(model, constants, point) for point in points]
    return pd.DataFrame(rows, columns=[*model.states, "leading eigenvalue", "stability"])
