"""An R0 that has no closed form, as a SymPy expression that is worked out in numbers."""

from math import isqrt
from typing import Any

import numpy as np
import pandas as pd
import sympy


class UndefinedRadius(ValueError):
    """F or V is not finite, or V has no inverse."""


class SpectralRadius(sympy.Function):
    """The spectral radius of F V⁻¹. Its arguments are the entries of F, then of V, row by row."""

    @classmethod
    def eval(cls, *entries: sympy.Expr) -> sympy.Expr | None:
        if all(entry.is_number for entry in entries):
            return sympy.Float(cls.of_arrays(*map(float, entries)))
        return None

    @staticmethod
    def of_arrays(*entries: Any) -> Any:
        """Its value, where each entry is a number, an array or a Series."""
        size = isqrt(len(entries) // 2)
        stacked = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(float)
        matrices = stacked.reshape(*stacked.shape[:-1], 2, size, size)
        births = matrices[..., 0, :, :]
        transitions = matrices[..., 1, :, :]
        try:
            # V⁻¹F has the eigenvalues of F V⁻¹.
            generation = np.linalg.solve(transitions, births)
            radius = np.abs(np.linalg.eigvals(generation)).max(axis=-1)
        except np.linalg.LinAlgError:
            raise UndefinedRadius(
                "values: R0 is undefined; a rate divides by 0 or has no derivative, "
                "or an infected state has no way out"
            ) from None
        labelled = [entry for entry in entries if isinstance(entry, pd.Series)]
        return pd.Series(radius, labelled[0].index) if labelled else radius

    def _latex(self, printer: Any, **_: Any) -> str:
        return r"\rho\left(F V^{-1}\right)"
