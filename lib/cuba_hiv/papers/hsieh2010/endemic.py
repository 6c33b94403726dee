"""The endemic state of a system of fractions that is linear when divided by x.

Dividing by `x` is a change to a clock τ that runs at the speed `x`. It keeps every path, and every
steady state but those with `x = 0`. The argument is ours: the paper leaves out its proofs.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

_HOLD_ONLY_IF = "the formulas for E* and the thresholds hold only if"
_USE_SOLUTIONS = "The results that come from solving the system still follow."


@cache
def _linear(system: Model) -> tuple[sympy.Expr, ...]:
    shares = sympy.symbols(system.states)
    x = shares[0]
    linear = []
    for name, slope in system.rhs.items():
        if slope.is_polynomial(*shares) and substitute(slope, {"x": 0}) != 0:
            raise ValueError(
                f"{_HOLD_ONLY_IF} every state with x = 0 is steady; but {name} moves there, "
                "as it may if a class is added, or the diagnosed transmit or leave at "
                f"unequal rates. {_USE_SOLUTIONS}"
            )
        divided = sympy.expand(slope / x)
        if not divided.is_polynomial(*shares) or sympy.Poly(divided, *shares).total_degree() > 1:
            raise ValueError(
                f"{_HOLD_ONLY_IF} each equation, divided by x, is linear in the shares; but the "
                f"equation of {name} is not. {_USE_SOLUTIONS}"
            )
        linear.append(divided)
    jacobian = sympy.Matrix(linear).jacobian(shares)
    if is_zero(jacobian.det(method="berkowitz")):
        raise ValueError(
            f"{_HOLD_ONLY_IF} the equations divided by x have just one solution. {_USE_SOLUTIONS}"
        )
    return tuple(linear)


def divided_by_x(system: Model) -> list[sympy.Expr]:
    """Divide each equation of a system of fractions by `x`, which must leave it linear.

    Parameters
    ----------
    system : Model
        A system of fractions whose first state is `x`, such as one from `fraction_system`.

    Returns
    -------
    list of SymPy expression
        The slope of each state on the clock τ. They are all 0 at the endemic state.

    Raises
    ------
    ValueError
        Unless every state with `x = 0` is steady, and the divided equations are linear and have
        just one solution.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.endemic import divided_by_x
    >>> from cuba_hiv.papers.hsieh2010.model import system_in_fractions
    >>> of_x, of_y2, of_y3 = divided_by_x(system_in_fractions())
    >>> of_y3.collect("y3")
    k3*y2 + y3*(beta - beta_p - lam)
    """
    return list(_linear(system))


@cache
def _formulas(system: Model) -> dict[str, sympy.Expr]:
    """Each fraction at E*, in terms of the rates."""
    star = sympy.solve(divided_by_x(system), sympy.symbols(system.states), simplify=False)
    return {share.name: formula for share, formula in star.items()}


def attracts(system: Model, rates: Mapping[str, Any]) -> Any:
    """Whether solutions on the clock τ head for E*. If not, they run on until x is 0."""
    jacobian = sympy.Matrix(divided_by_x(system)).jacobian(sympy.symbols(system.states))
    entries = np.broadcast_arrays(*(evaluate(entry, rates) for entry in jacobian))
    # There is one matrix for each set of rates, on the last two axes.
    matrices = np.stack(entries, axis=-1).reshape(*entries[0].shape, *jacobian.shape)
    growth_rates = np.linalg.eigvals(matrices).real
    return growth_rates.max(axis=-1) < 0


def state(system: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The fractions at the endemic state `E*`, from its formulas.

    Parameters
    ----------
    system : Model
        A system of fractions that `divided_by_x` accepts.
    rates : mapping of str to float
        Its parameters, each per year. Spare names are ignored.

    Returns
    -------
    dict of str to float
        Each state of `system`. All are NaN if there is no endemic state, which is when the
        threshold `R*` is 1 or more.

    Raises
    ------
    ValueError
        If `divided_by_x` refuses the system, or its solutions do not settle on the clock τ.

    Examples
    --------
    Hsieh and others (2010) report that `x` ends at 0.331 for Table 1, row 1.

    >>> from cuba_hiv.papers.hsieh2010 import endemic
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_fractions
    >>> star = endemic.state(system_in_fractions(), RATES)
    >>> {name: round(float(share), 3) for name, share in star.items()}
    {'x': 0.331, 'y2': 0.176, 'y3': 0.074}
    """
    if not attracts(system, rates):
        raise ValueError(
            "R* is a threshold only if the shares settle on the clock τ, which needs a > 0 and no "
            f"level of tracing that feeds itself faster than a; here they do not. {_USE_SOLUTIONS}"
        )
    star = {name: evaluate(_formulas(system)[name], rates) for name in system.states}
    return star if star["x"] > 0 else dict.fromkeys(star, np.nan)


def undiagnosed(system: Model, rates: Mapping[str, Any]) -> np.ndarray:
    """The undiagnosed fraction at the endemic state, for many rates at once.

    Parameters
    ----------
    system : Model
        A system of fractions that `divided_by_x` accepts.
    rates : mapping of str to float or ndarray
        Its parameters, each per year. The arrays are broadcast together.

    Returns
    -------
    ndarray, of their common shape
        `x` at the endemic state, which is `1 - R*`. It is 0 where there is no such state, or
        where that does not attract.

    Raises
    ------
    ValueError
        If `divided_by_x` refuses the system.

    Examples
    --------
    The two rows of Table 2 of Hsieh and others (2010), who report 0.404 for the first:

    >>> import numpy as np
    >>> from cuba_hiv.papers.hsieh2010 import endemic
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, system_in_fractions
    >>> rates = RATES | {"k2": np.array([0.25, 0.85]), "k3": 0}
    >>> endemic.undiagnosed(system_in_fractions(), rates).round(3).tolist()
    [0.404, 0.0]
    """
    share = evaluate(_formulas(system)["x"], rates)
    return np.where(attracts(system, rates) & (share > 0), share, 0)
