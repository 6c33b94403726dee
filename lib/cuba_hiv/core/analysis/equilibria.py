"""A model's equilibria: exact where the algebra is small, and otherwise by a search."""

import warnings
from collections.abc import Mapping
from math import prod

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import substitute, unused
from cuba_hiv.core.model.arguments import check_model, constant_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.kinks import feasible_form
from cuba_hiv.core.model.zero_division import reciprocals

from .equilibria_numeric import search_equilibria
from .stability import jacobian_at, stability

# SymPy can run for ever on more than this.
_MOST_STATES = 8
_HIGHEST_DEGREE = 3
_MOST_DIVISORS = 2  # in one equation
_MOST_SOLUTIONS = 6  # by Bézout's bound, the product of the equations' degrees

_DIGITS = 60  # to which roots are found, so that a value of 0 can be told from a small one
_CANCELLED = 1e-40  # a sum is 0 if it is within this share of the size of its terms
_REAL = 1e-12  # a number is real if its imaginary part is within this share of its size


def steady_states(model: Model, rates: Mapping[str, float]) -> pd.DataFrame:
    """Find the equilibria that have no negative count, and their stability.

    Parameters
    ----------
    model : Model
        The model.
    rates : mapping of str to float
        A value for each parameter. Each is constant, not `Steps`.

    Returns
    -------
    DataFrame
        A row for each equilibrium. There is a column for each state, then "leading eigenvalue",
        the greatest real part among the Jacobian's eigenvalues, and "stability", which is:

        - "stable" or "unstable", as the leading eigenvalue is negative or positive;
        - "neutral" if it is 0, so that linearisation cannot decide;
        - "not isolated" for a line of equilibria, which has NaN in the states that vary along it;
        - "not smooth" where a rate has no derivative, as at 0/0, or on a kink of a `min` or `max`
          whose feasible sides differ in slope.

        For the last two, the leading eigenvalue is NaN. If a state is named `stability`, it keeps
        its name, and the last column is `stability_`.

    Raises
    ------
    ValueError
        If a rate is missing, negative or steps. Also if a search is needed, and the model has
        `signed` states or more than 64 sets of states that could be empty at an equilibrium.

    Warns
    -----
    UserWarning
        If the equilibria were found by a numerical search, which may miss some.

    See Also
    --------
    eigenvalues : All the eigenvalues at one state.

    Notes
    -----
    The equations are solved exactly, through a Gröbner basis, if they are few and of low degree:
    at most 8 ratios of polynomials, each of degree 3 or less with at most two divisors, whose
    degrees multiply to 6 or less. Otherwise, or if a curve of equilibria would need radicals,
    inflow and outflow are balanced numerically from many starts. That search is seeded, so it
    repeats. Stability is by linearisation (Perko, 2001), from the side on which the states are
    feasible, as in `Model.jacobian`. A `min` or `max` that never switches there, such as
    `max(I, 0)`, does not stand in the way of an exact solution.

    Examples
    --------
    With R₀ = 2, the state free of infection is unstable, and S settles at half its size there.

    >>> from cuba_hiv import Flow, Model, steady_states
    >>> flows = [
    ...     Flow("birth", None, "S", "10"),
    ...     Flow("death", "S", None, "0.1 * S"),
    ...     Flow("infection", "S", "I", "beta * S * I"),
    ...     Flow("removal", "I", None, "0.5 * I"),
    ... ]
    >>> model = Model("open", ["S", "I"], ["beta"], flows)
    >>> steady_states(model, {"beta": 0.01}).round(2)
           S     I  leading eigenvalue stability
    0   50.0  10.0                -0.1    stable
    1  100.0   0.0                 0.5  unstable
    """
    check_model(model)
    constants = constant_rates(model, rates)
    points = _exact_equilibria(model, constants)
    if points is None:
        points = search_equilibria(model, constants)
        warnings.warn(
            "these equilibria were found by a numerical search, which may miss some", stacklevel=2
        )
    rows = [[*point, *_classify(model, constants, point)] for point in points]
    columns = [*model.states, "leading eigenvalue", unused("stability", model.states)]
    return pd.DataFrame(rows, columns=columns)


def _classify(model: Model, rates: Mapping[str, float], point: np.ndarray) -> tuple[float, str]:
    """The leading eigenvalue at an equilibrium, and the word for its stability."""
    if np.isnan(point).any():
        return np.nan, "not isolated"
    jacobian = jacobian_at(model, rates, dict(zip(model.states, point, strict=True)))
    if not np.isfinite(jacobian).all():
        return np.nan, "not smooth"
    spectrum = np.linalg.eigvals(jacobian)
    return spectrum.real.max(), stability(spectrum)


def symbolic_equilibria(
    model: Model, rates: Mapping[str, float] | None = None
) -> list[dict[str, sympy.Expr]]:
    """Every equilibrium that SymPy can find, in the parameters' names or exactly at `rates`.

    A state that is free along a line of equilibria stands for itself. A min or max that never
    switches at feasible states is taken not to switch at any.
    """
    states = [sympy.Symbol(state) for state in model.states]
    found = sympy.solve(_exact_slopes(model, rates), states, dict=True, simplify=False)
    return [
        {state.name: sympy.factor(point.get(state, state)) for state in states} for point in found
    ]


def _exact_slopes(model: Model, rates: Mapping[str, float] | None) -> list[sympy.Expr]:
    """The time derivative of each state, with any `rates` put in as fractions."""
    constants = {} if rates is None else constant_rates(model, rates)
    fractions = {name: sympy.Rational(str(value)) for name, value in constants.items()}
    slopes = [substitute(slope, fractions) for slope in model.rhs.values()]
    return [feasible_form(slope, model.states, model.signed) for slope in slopes]


def _numerator(expression: sympy.Expr) -> sympy.Expr:
    """What is above the line when an expression is put over one denominator."""
    return sympy.together(expression).as_numer_denom()[0]


def _is_of_low_degree(slopes: list[sympy.Expr], states: list[sympy.Symbol]) -> bool:
    """Whether the equations are ratios of polynomials, within the limits of an exact solution."""
    for slope in slopes:
        if not slope.is_rational_function(*states):
            return False
        powers = slope.atoms(sympy.Pow)
        if any(power.exp.is_number and abs(power.exp) > _HIGHEST_DEGREE for power in powers):
            return False
        divisors = {power.base for power in powers if power.exp < 0}
        if len(divisors) > _MOST_DIVISORS:
            return False
    degrees = [sympy.Poly(_numerator(slope), *states).total_degree() for slope in slopes]
    solutions = prod(max(degree, 1) for degree in degrees)
    return max(degrees) <= _HIGHEST_DEGREE and solutions <= _MOST_SOLUTIONS


def _exact_equilibria(model: Model, rates: Mapping[str, float]) -> list[np.ndarray] | None:
    """The real equilibria with no negative count, or None if the algebra is too hard.

    A state that varies along a line of them is NaN.
    """
    states = [sympy.Symbol(state) for state in model.states]
    if len(states) > _MOST_STATES:
        return None
    slopes = _exact_slopes(model, rates)
    if not any(slopes) or not _is_of_low_degree(slopes, states):
        return None
    numerators = [_numerator(slope) for slope in slopes]
    basis = sympy.groebner(numerators, *states, order="lex", domain="QQ")
    if basis.exprs == [1]:  # the equations contradict each other
        return []
    if basis.is_zero_dimensional:
        divisors = [reciprocal.base for slope in slopes for reciprocal in reciprocals(slope)]
        points = [
            np.array([float(solution[state]) for state in states])
            for solution in _real_solutions(basis)
            if not any(_vanishes(divisor, solution) for divisor in divisors)
        ]
    elif _needs_no_radicals(basis):
        points = _in_closed_form(model, rates)
    else:
        return None
    is_count = np.array([state not in model.signed for state in model.states])
    return [point for point in points if not (point[is_count] < 0).any()]


def _vanishes(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> bool:
    """Whether a ratio of polynomials is 0 at a point that is known to `_DIGITS`."""
    terms = sympy.Add.make_args(_numerator(expression).expand())
    values = [term.xreplace(point) for term in terms]
    return bool(abs(sum(values)) <= _CANCELLED * sum(map(abs, values)))


def _real_solutions(basis: sympy.GroebnerBasis) -> list[dict[sympy.Symbol, sympy.Expr]]:
    """The real solutions of a basis in lexical order that has finitely many, in increasing order.

    The states are added from the last, keeping the combinations that meet the equations so far.
    """
    points: list[dict[sympy.Symbol, sympy.Expr]] = [{}]
    known: set[sympy.Symbol] = set()
    for state in reversed(basis.gens):
        known.add(state)
        equations = [equation for equation in basis.exprs if equation.free_symbols <= known]
        values = _possible_values(basis, state)
        trials = [point | {state: value} for value in values for point in points]
        points = [
            trial for trial in trials if all(_vanishes(equation, trial) for equation in equations)
        ]
    return points


def _possible_values(basis: sympy.GroebnerBasis, state: sympy.Symbol) -> list[sympy.Expr]:
    """The distinct real roots of the polynomial in `state` alone, in increasing order."""
    others = [other for other in basis.gens if other != state]
    eliminated = sympy.groebner(basis.exprs, *others, state, order="lex", domain="QQ")
    polynomial = sympy.Poly(eliminated.exprs[-1], state)
    roots = polynomial.real_roots(multiple=False, radicals=False)
    return [root.evalf(_DIGITS) for root, _ in roots]


def _needs_no_radicals(basis: sympy.GroebnerBasis) -> bool:
    """Whether each factor of each equation can be solved for any of its states by a division."""
    factors = [factor for polynomial in basis.polys for factor, _ in polynomial.factor_list()[1]]
    return all(max(factor.degree_list()) <= 1 for factor in factors)


def _in_closed_form(model: Model, rates: Mapping[str, float]) -> list[np.ndarray]:
    """The real equilibria that SymPy finds, with NaN in a state that varies along a line."""
    points = []
    for point in symbolic_equilibria(model, rates):
        numbers = [value if value.is_number else np.nan for value in point.values()]
        values = np.array(numbers, dtype=complex)
        if not (np.abs(values.imag) > _REAL * np.abs(values)).any():
            points.append(values.real)
    return points
