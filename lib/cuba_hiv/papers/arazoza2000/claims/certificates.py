"""Proofs of Theorem 1 and of the remark on immigration, for all rates.

Each function checks the algebra against the slopes of the model that it is given. Its docstring has
the last step, which is argued in words. The Lyapunov function is ours.
"""

from collections.abc import Mapping

import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.proofs import Hypotheses, slope_along

Point = Mapping[str, sympy.Expr]

N, X, Y, Z = sympy.symbols("N X Y Z")


def bowl(bottom: Point) -> sympy.Expr:
    """L, a function of N and X that is least at the point `bottom`."""
    return N - bottom["N"] * sympy.log(N) + X - bottom["X"] * sympy.log(X)


def _the_rest_follow(system: Model) -> bool:
    """Whether N and X stand alone, and Y and Z obey linear equations that decay."""
    jacobian = system.jacobian()
    stand_alone = is_zero([*jacobian[:2, 2:], jacobian[2, 3]])
    is_linear = not jacobian[2:, :].has(N, X, Y, Z)
    return stand_alone and is_linear and Hypotheses().is_negative(jacobian[2, 2], jacobian[3, 3])


def dies_out(system: Model, free: Point, endemic: Point, r0: sympy.Expr) -> bool:
    """With R₀ < 1, L falls everywhere but at the epidemic-free state, which therefore attracts."""
    below = Hypotheses().positive(1 / r0 - 1, solve_for="alpha")
    slope = slope_along(bowl(free), system)
    with_nobody = substitute(sympy.cancel(slope), {"X": 0})
    falls_with_n = below.is_negative(with_nobody / (N - free["N"]) ** 2)
    falls_with_x = below.is_negative(slope - with_nobody)
    has_no_endemic_state = below.is_negative(endemic["X"])
    return falls_with_n and falls_with_x and has_no_endemic_state and _the_rest_follow(system)


def persists(system: Model, endemic: Point, r0: sympy.Expr) -> bool:
    """With R₀ > 1, L falls unless N = N₀, and only the endemic state stays on that line.

    So by LaSalle's principle it attracts every solution with X > 0.
    """
    above = Hypotheses().positive(r0 - 1, solve_for="delta")
    exists = above.is_positive(*endemic.values())
    falls = above.is_negative(slope_along(bowl(endemic), system) / (N - endemic["N"]) ** 2)
    on_the_line = substitute(system.rhs["N"], {"N": endemic["N"]})
    leaves_the_line = above.is_negative(on_the_line / (X - endemic["X"]))
    return exists and falls and leaves_the_line and _the_rest_follow(system)


def keeps_its_two_equilibria(system: Model) -> bool:
    """With immigration, one equilibrium has X > 0 and is stable. The other is a saddle."""
    [level] = sympy.solve(system.rhs["N"], N)
    balance = sympy.numer(sympy.together(substitute(system.rhs["X"], {"N": level})))
    quadratic = sympy.Poly(balance, X)
    product_of_roots = quadratic.coeff_monomial(1) / quadratic.LC()
    one_on_each_side = quadratic.degree() == 2 and Hypotheses().is_negative(product_of_roots)

    # At an equilibrium, N and X settle the values of μ and k.
    [steady] = sympy.solve([system.rhs["N"], system.rhs["X"]], sympy.symbols("mu k"), dict=True)
    jacobian = system.jacobian()[:2, :2].xreplace(steady)
    is_stable = Hypotheses().is_stable(jacobian)

    # N is positive where X is negative, so only X needs its sign changed.
    [n_from_x] = sympy.solve(sympy.expand(system.rhs["N"] + system.rhs["X"]), N)
    n_there, determinant_there = (substitute(f, {"X": -X}) for f in (n_from_x, jacobian.det()))
    is_saddle = Hypotheses().is_positive(n_there, -determinant_there)
    return one_on_each_side and is_stable and is_saddle and _the_rest_follow(system)
