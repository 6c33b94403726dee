"""Proofs of what system (8) does, for all rates.

Each function checks the algebra of one proof, against the slopes of the model that it is given.
Its docstring has the last step, which is argued in words. V and Dulac's weight are the paper's own
functions, and W is ours.
"""

from functools import cache

import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.proofs import Hypotheses, is_equilibrium, slope_along
from cuba_hiv.papers.lounes2012.formulas import ENDEMIC, LYAPUNOV, read

X, Y, k1, k2, k3, lam_p = sympy.symbols("X Y k1 k2 k3 lam_p")
DULAC_WEIGHT = 1 / (X * Y)

# The pieces of W: the number infected N, the undiagnosed share x, and their values at Q*.
N = X + Y
x = X / N
c = read("C1 + C2")
x_star = read("C2") / c
N_star = read("Xe") / x_star


def _h(share: sympy.Expr) -> sympy.Expr:
    """Tracing and doctors find N²h people a year, when this `share` is undiagnosed."""
    return share * (k3 * share + k2 * (1 - share))


_u = sympy.Symbol("u")
W = c * sympy.Integral((_u - x_star) / _h(_u), (_u, x_star, x)) + N - N_star * sympy.log(N)
# The slope of W is minus this times (x − x*)².
W_DECAY = c * (lam_p * (1 - x) / x_star + (k1 + k3 * N_star) * x / (1 - x_star)) / _h(x)


@cache
def given(r0: str = "", r1: str = "", may_be_zero: tuple[str, ...] = ("mu",)) -> Hypotheses:
    """That R₀ and R₁ are each ">", "<" or "<=" 1. Of one that is "", nothing is assumed."""
    known = Hypotheses(may_be_zero)
    if r1 == ">":
        known = known.positive(read("R1 - 1"), solve_for="lam_p")
    elif r1 == "<":
        known = known.positive(read("gamma_p * (1 - R1)"), solve_for="beta_p")
    if r0 == ">":
        known = known.positive(read("R0 - 1"), solve_for="lam")
    elif r0 == "<":
        known = known.positive(read("1 - R0"), solve_for="lam")
    elif r0 == "<=":
        known = known.non_negative(read("1 - R0"), solve_for="lam")
    return known


def divergence(system: Model, weight: sympy.Expr) -> sympy.Expr:
    """The divergence of the slopes of X and Y, each multiplied by `weight`."""
    return (weight * system.rhs["X"]).diff(X) + (weight * system.rhs["Y"]).diff(Y)


def no_cycles(system: Model, weight: sympy.Expr = DULAC_WEIGHT) -> bool:
    """Lemma 1. The weighted slopes have a negative divergence, so Dulac's criterion applies."""
    return given().is_positive(weight) and given().is_negative(divergence(system, weight))


def _counts_the_infected(system: Model, count: sympy.Expr) -> bool:
    """Whether `count` is X and Y with positive weights, and only Q₀ stays on the line X = 0."""
    by_x, by_y = count.diff(X), count.diff(Y)
    is_linear = is_zero(count - by_x * X - by_y * Y) and not (by_x + by_y).has(X, Y)
    leaves_the_line = substitute(system.rhs["X"], {"X": 0})
    return is_linear and given().is_positive(by_x, by_y, leaves_the_line)


@cache
def dies_out(system: Model, count: sympy.Expr = LYAPUNOV) -> bool:
    """Theorem 1, and R₀ = 1 too. V falls wherever X > 0, so by LaSalle's principle it ends at 0."""
    known = given(r0="<=", r1="<", may_be_zero=("mu", "Y"))
    return _counts_the_infected(system, count) and known.is_negative(slope_along(count, system))


@cache
def runs_away(system: Model, count: sympy.Expr = LYAPUNOV) -> bool:
    """Theorems 3 and 4. V rises wherever X > 0, so there is no Q*.

    By LaSalle's principle a bounded solution would tend to Q₀. But V is 0 there, and cannot fall.
    """
    known = given(r0=">", r1=">", may_be_zero=("mu", "Y"))
    return _counts_the_infected(system, count) and known.is_positive(slope_along(count, system))


def runs_away_once_large(system: Model, count: sympy.Expr = LYAPUNOV) -> bool:
    """With R₁ > 1, V′/X is linear and rises with X and with Y. So a large V rises for ever."""
    per_undiagnosed = sympy.cancel(slope_along(count, system) / X)
    by_x, by_y = per_undiagnosed.diff(X), per_undiagnosed.diff(Y)
    is_linear = not (by_x.has(X, Y) or by_y.has(X, Y))
    rises = given(r1=">").is_positive(by_x, by_y)
    return _counts_the_infected(system, count) and is_linear and rises


@cache
def levels_off(system: Model, bowl: sympy.Expr = W, decay: sympy.Expr = W_DECAY) -> bool:
    """Theorems 5 to 8 at once. The rates λ′ and k₃ may be 0, as in the first period.

    W is a bowl with its bottom at Q*, and it falls unless x = x*. Only Q* stays on that line, so by
    LaSalle's principle every solution tends to Q*, but for Q₀ and, if λ′ = 0, those with X = 0.
    """
    known = given(r0=">", r1="<", may_be_zero=("mu", "lam_p", "k3"))
    by_x, by_y = bowl.diff(X), bowl.diff(Y)
    by_total = x * by_x + (1 - x) * by_y
    by_share = N * (by_x - by_y)
    is_a_bowl = is_zero([by_total - (1 - N_star / N), by_share - c * (x - x_star) / _h(x)])
    is_inside = known.is_positive(c, _h(x), x_star, 1 - x_star, N_star)

    has_its_slope = is_zero(slope_along(bowl, system) + decay * (x - x_star) ** 2)
    falls = has_its_slope and known.is_positive(decay)

    on_the_line = known.zero(x - x_star, solve_for="Y")
    leaves_the_line = on_the_line.is_negative(slope_along(x, system) / (N - N_star))
    leaves_the_axes = known.is_positive(substitute(system.rhs["Y"], {"Y": 0}))
    leaves_the_axes &= given().is_positive(substitute(system.rhs["X"], {"X": 0}))
    return is_a_bowl and is_inside and falls and leaves_the_line and leaves_the_axes


@cache
def stability(system: Model, point: str, known: Hypotheses) -> str | None:
    """Whether "Q₀" or "Q*" is shown to be "stable" or a "saddle", by its trace and determinant."""
    state = ENDEMIC if point == "Q*" else {"X": 0, "Y": 0}
    if not is_equilibrium(system, state):
        return None
    jacobian = substitute(system.jacobian(), state)
    determinant = jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0]
    if known.is_negative(determinant):
        return "saddle"
    return "stable" if known.is_stable(jacobian) else None


def edge_is_straight_just_when(system: Model, condition: sympy.Expr) -> bool:
    """Whether the basin of Theorem 2 is a triangle if `condition` is 0, and in no other case."""
    known = given(r0="<", r1=">")

    # If it is 0, V falls below the line V = V(Q*), and rises above it.
    height = LYAPUNOV - substitute(LYAPUNOV, ENDEMIC)
    met = known.zero(condition, solve_for="k3")
    is_enough = met.is_positive(slope_along(LYAPUNOV, system) / height)

    # A straight edge runs from one axis to the other, and no solution crosses it anywhere.
    intercept, steepness = sympy.symbols("intercept steepness")
    crossing = slope_along(Y + steepness * X, system)
    on_the_line = sympy.Poly(substitute(crossing, {"Y": intercept - steepness * X}), X)
    fits_at_the_axis = known.zero(on_the_line.coeff_monomial(1), solve_for="steepness")
    is_needed = fits_at_the_axis.is_positive(on_the_line.coeff_monomial(X**2) / condition)
    return is_enough and is_needed
