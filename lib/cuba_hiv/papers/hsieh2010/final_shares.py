"""The limit of a solution of system (3.1), as formulas in its rates and its start.

On the clock τ of `endemic` the system is linear, so its solution has a closed form. The solution
ends where `x` first reaches 0 on that clock, and at the endemic equilibrium if `x` never does.
Near a threshold this can take many thousands of years, so no fixed time would serve as the limit.
"""

from functools import cache

import sympy

from . import endemic
from .formulas import ENDEMIC, FRACTIONS, THRESHOLDS, read
from .model import system_in_fractions

TAU = sympy.Symbol("tau")
LAST_TAU = 70  # by then exp(-a τ) is under 1e-18, at the paper's a


@cache
def solution() -> dict[str, sympy.Expr]:
    """Each fraction at the time `TAU`. The symbols `x`, `y2` and `y3` stand for the start."""
    a = read("a")
    start = sympy.Matrix(sympy.symbols(FRACTIONS))
    star = sympy.Matrix([ENDEMIC[name] for name in FRACTIONS])
    jacobian = sympy.Matrix(endemic.divided_by_x(system_in_fractions())).jacobian(start)

    # Every eigenvalue is -a, so the series for the exponential of the rest stops at its square.
    rest = (jacobian + a * sympy.eye(3)).expand()
    series = rest * TAU + (rest**2).expand() * TAU**2 / 2
    decay = sympy.exp(-a * TAU)
    path = decay * start + (1 - decay) * star + decay * (series * (start - star))
    return dict(zip(FRACTIONS, path, strict=True))


def two_levels() -> dict[str, sympy.Expr]:
    """The limits of `x`, `y1`, `y2` and `y3`.

    `TAU` stands for the first zero of `x` in `solution`, or for `LAST_TAU` if it has none.
    """
    has_vanished = TAU < LAST_TAU
    at_zero = solution() | {"x": sympy.Integer(0)}
    at_zero["y1"] = sympy.Max(1 - at_zero["y2"] - at_zero["y3"], 0)
    at_star = ENDEMIC | {"y1": sympy.simplify(1 - sum(ENDEMIC.values()))}
    return {
        name: sympy.Piecewise((at_zero[name], has_vanished), (at_star[name], True))
        for name in ("x", "y1", "y2", "y3")
    }


def thresholds() -> dict[str, sympy.Expr]:
    """The five thresholds at the limits of `y2` and `y3`, as the paper's tables give them."""
    final = two_levels()
    traced = {sympy.Symbol(name): final[name] for name in ("y2", "y3")}
    return {name: formula.xreplace(traced) for name, formula in THRESHOLDS.items()}


def single_level() -> sympy.Expr:
    """The limit of `x` in the single-level model, where the symbol `x` stands for its start."""
    x, k1, k2 = sympy.symbols("x k1 k2")
    never_moves = (x <= 0) | ((x >= 1) & (k1 <= 0))
    is_endemic = read("a") > k1 + k2
    return sympy.Piecewise((x, never_moves), (read("1 - k1 / (a - k2)"), is_endemic), (0, True))
