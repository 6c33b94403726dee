"""The endemic state of a system of fractions that is linear when divided by x."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

_NEEDED = "the formulas for E* and the thresholds hold only if"
_STILL = "The results that come from solving the system still follow."


@cache
def _linear(system: Model) -> tuple[sympy.Expr, ...]:
    shares = sympy.symbols(system.states)
    linear = []
    for name, slope in system.rhs.items():
        if slope.is_polynomial(*shares) and substitute(slope, {"x": 0}) != 0:
            raise ValueError(
                f"{_NEEDED} every state with x = 0 is steady; but {name} moves there, as it may "
                "if a class is added, or the diagnosed transmit or leave at unequal rates. "
                f"{_STILL}"
            )
        divided = sympy.expand(slope / shares[0])
        if not divided.is_polynomial(*shares) or sympy.Poly(divided, *shares).total_degree() > 1:
            raise ValueError(
                f"{_NEEDED} each equation, divided by x, is linear in the shares; but the "
                f"equation of {name} is not. {_STILL}"
            )
        linear.append(divided)
    if is_zero(sympy.Matrix(linear).jacobian(shares).det(method="berkowitz")):
        raise ValueError(f"{_NEEDED} the equations divided by x have just one solution. {_STILL}")
    return tuple(linear)


def divided_by_x(system: Model) -> list[sympy.Expr]:
    """Each slope over x: the system on the clock τ. It is refused unless it is linear."""
    return list(_linear(system))


@cache
def _formulas(system: Model) -> dict[str, sympy.Expr]:
    star = sympy.solve(divided_by_x(system), sympy.symbols(system.states), simplify=False)
    return {share.name: formula for share, formula in star.items()}


def attracts(system: Model, rates: Mapping[str, Any]) -> Any:
    """Whether solutions on the clock τ head for E*. If not, they run on until x is 0."""
    jacobian = sympy.Matrix(divided_by_x(system)).jacobian(sympy.symbols(system.states))
    entries = np.broadcast_arrays(*(evaluate(entry, rates) for entry in jacobian))
    matrices = np.stack(entries, axis=-1).reshape(*entries[0].shape, *jacobian.shape)
    return np.linalg.eigvals(matrices).real.max(axis=-1) < 0


def state(system: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The shares at E*. They are NaN if there is no such state, because R* is 1 or more."""
    if not attracts(system, rates):
        raise ValueError(
            "R* is a threshold only if the shares settle on the clock τ, which needs a > 0 and no "
            f"level of tracing that feeds itself faster than a; here they do not. {_STILL}"
        )
    star = {name: evaluate(_formulas(system)[name], rates) for name in system.states}
    return star if star["x"] > 0 else dict.fromkeys(star, np.nan)


def undiagnosed(system: Model, rates: Mapping[str, Any]) -> np.ndarray:
    """The share x* at arrays of rates, and 0 where no endemic state attracts."""
    share = evaluate(_formulas(system)["x"], rates)
    return np.where(attracts(system, rates) & (share > 0), share, 0)
