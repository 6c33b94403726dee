"""Proofs of where the fractions go, for all rates with a = λ − β + β′ above 0.

Each function checks the algebra against the slopes of the model that it is given. Its docstring has
the last step, which is argued in words. The proofs are ours.
"""

from collections.abc import Sequence
from functools import cache

import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.proofs import Hypotheses, is_equilibrium, slope_along
from cuba_hiv.papers.hsieh2010.formulas import ENDEMIC, read

x = read("x")
a = read("a")

# How far each diagnosed share is from its value at E*, on one scale.
GAPS = (
    read("1 - x - y2 - y3 - k1 / a"),
    read("(y2 - k1 * k2 / a**2) * a / k2"),
    read("(y3 - k1 * k2 * k3 / a**3) * a**2 / (k2 * k3)"),
)


def _with_a_lead() -> Hypotheses:
    return Hypotheses().positive(a, solve_for="lam")


@cache
def ends_endemic_or_disease_free(fractions: Model, gaps: Sequence[sympy.Expr] = GAPS) -> bool:
    """The sum of the squared gaps falls, except at E* and where x = 0.

    So by LaSalle's principle each solution tends to E*, or has x tend to 0.
    """
    e1, e2, e3 = gaps
    squares = (e1 - e2) ** 2 + (e2 - e3) ** 2 + e1**2 + e3**2
    has_its_slope = is_zero(slope_along(e1**2 + e2**2 + e3**2, fractions) + a * x * squares)
    roots = sympy.solve(gaps, sympy.symbols(fractions.states), dict=True)
    vanish_at_e_star = len(roots) == 1 and is_zero(
        [roots[0].get(sympy.Symbol(name), 0) - value for name, value in ENDEMIC.items()]
    )
    return has_its_slope and vanish_at_e_star and _with_a_lead().is_positive(a * x)


def endemic_state_is_stable(fractions: Model, r_star: sympy.Expr) -> bool:
    """With R* < 1, all three eigenvalues at E* are −ax*. That holds if k₂ or k₃ is 0 too."""
    # Unlike `endemic.divided_by_x`, this lets a wrong model fail the proof, and raises no error.
    divided_by_x = sympy.Matrix([sympy.cancel(slope / x) for slope in fractions.rhs.values()])
    # Where the slopes are 0, their Jacobian is x times this one.
    jacobian = divided_by_x.jacobian(sympy.symbols(fractions.states))
    has_only_minus_a = is_zero((jacobian + a * sympy.eye(3)) ** 3)
    is_steady = is_equilibrium(fractions, ENDEMIC)
    below_1 = _with_a_lead().positive(1 - r_star, solve_for="k1")
    return is_steady and has_only_minus_a and below_1.is_positive(a * ENDEMIC["x"])


def returns_to_the_boundary(fractions: Model, fraction: str, threshold: sympy.Expr) -> bool:
    """Whether a nudge to one fraction decays, at a state with x = 0 that is below its threshold.

    There the Jacobian has only its first column, so its diagonal holds the eigenvalues.
    """
    jacobian = substitute(fractions.jacobian(), {"x": 0})
    place = fractions.states.index(fraction)
    below_1 = _with_a_lead().positive(1 / threshold - 1, solve_for="k1")
    return is_equilibrium(fractions, {"x": 0}) and below_1.is_negative(jacobian[place, place])


def has_one_limit(single_level: Model, r0: sympy.Expr) -> bool:
    """With one level, x′/x is linear in x. It is negative at 1, and has the sign of R₀ − 1 at 0.

    So x tends to the root between them if R₀ > 1, and otherwise to 0.
    """
    per_undiagnosed = sympy.cancel(single_level.rhs["x"] / x)
    at_zero, at_one = (substitute(per_undiagnosed, {"x": end}) for end in (0, 1))
    is_linear = is_zero(per_undiagnosed.diff(x, 2))
    return is_linear and Hypotheses().is_positive(-at_one, at_zero / (r0 - 1))
