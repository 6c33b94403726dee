"""Proofs about the equilibria of model (2), for all rates with α′ ≤ α.

Each function checks the algebra against the slopes of the model that it is given. Its docstring has
the last step, which is argued in words. Both proofs are ours.
"""

from functools import cache

import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.proofs import Hypotheses, slope_along

S, U, D, A, S0 = sympy.symbols("S U D A S0")
alpha, alpha_p, omega, beta, mu, mu_p = sympy.symbols("alpha alpha_p omega beta mu mu_p")

# The people whom one person with AIDS, and one who is diagnosed, will go on to infect.
_FROM_A = omega * S0 / mu_p
_FROM_D = (alpha_p * S0 + beta * _FROM_A) / (beta + mu)


def _diagnosed_transmit_less() -> Hypotheses:
    return Hypotheses().non_negative(alpha - alpha_p, solve_for="alpha")


def future_infections(r0: sympy.Expr) -> sympy.Expr:
    """L, the people whom all who are infected will go on to infect, if S stays at S₀."""
    return substitute(r0, {"S": S0}) * U + _FROM_D * D + _FROM_A * A


def dies_out(system: Model, r0: sympy.Expr) -> bool:
    """With R₀ < 1, L falls as long as anyone is infected, so an outbreak of any size ends.

    If α′ > α, the term of tracing raises L. It is of second order, so a small outbreak still ends.
    """
    count = future_infections(r0)
    r0 = substitute(r0, {"S": S0})
    force = system.rates["infection"] / S
    by_tracing = system.rates["tracing"] * (_FROM_D - r0)
    has_its_slope = is_zero(slope_along(count, system) - force * (r0 * S - S0) - by_tracing)

    is_closed = is_zero(sum(system.rhs.values()))  # so S ≤ S₀, and R₀S − S₀ is negative
    is_positive = Hypotheses().is_positive(force, r0, _FROM_D, _FROM_A)
    tracing_helps = _diagnosed_transmit_less().is_at_most_zero(by_tracing)
    is_second_order = not (by_tracing / (U * D)).has(U, D)
    return has_its_slope and is_closed and is_positive and tracing_helps and is_second_order


@cache
def endemic_state_is_stable(system: Model) -> bool:
    """Any endemic equilibrium meets the Routh-Hurwitz conditions, so it is locally stable."""
    steady = _diagnosed_transmit_less()
    for equation, unknown in (("D", "U"), ("A", "mu_p"), ("U", "S")):
        steady = steady.zero(system.rhs[equation], solve_for=unknown)

    # The population is constant, so one more in U, D or A is one fewer in S.
    whole = system.jacobian(["S", "U", "D", "A"])
    jacobian = whole[1:, 1:] - whole[1:, 0] * sympy.ones(1, 3)
    return steady.is_stable(jacobian)
