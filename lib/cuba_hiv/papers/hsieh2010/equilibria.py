"""The stability of the equilibria of a system of fractions, for the phase plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

from .formulas import FRACTIONS

_ROUNDING = 1e-9  # a smaller eigenvalue counts as 0


def is_stable(system: Model, rates: Mapping[str, float], point: Mapping[str, float]) -> bool:
    """Whether no eigenvalue of the Jacobian at an equilibrium has a positive real part.

    A disease-free equilibrium has two zero eigenvalues, which lead only to its neighbours.
    """
    values = {**rates, **point}
    jacobian = [[evaluate(entry, values) for entry in row] for row in system.jacobian().tolist()]
    return bool(np.linalg.eigvals(jacobian).real.max() < _ROUNDING)


def has_disease_free_triangle(system: Model) -> bool:
    """Whether a system has just the paper's fractions, and is at rest wherever x is 0."""
    at_rest = all(is_zero(substitute(slope, {"x": 0})) for slope in system.rhs.values())
    return list(system.states) == FRACTIONS and at_rest


def growth_of_x(system: Model, rates: Mapping[str, float], y2: np.ndarray, y3: np.ndarray) -> Any:
    """The growth rate of a small x at disease-free equilibria. Where negative, they are stable."""
    growth = evaluate(system.jacobian()[0, 0], {**rates, "x": 0, "y2": y2, "y3": y3})
    return np.broadcast_to(growth, y2.shape)
