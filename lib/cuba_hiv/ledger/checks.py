"""Ways to check a formula or a statement. Each result says which way was used."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..core.expressions import is_zero
from .verdicts import Result

Claims = Iterator[tuple[str, Result]]  # each result under the id of its row in data/printed


def identity(gap: Any, corrected: Any = None, *, note: str = "") -> Result:
    """A formula, given as its difference from the derived one: an expression, list or matrix."""
    return Result(is_zero(gap), None if corrected is None else is_zero(corrected), f"{note} By SymPy.".strip())


def sampled(cases: Iterable[Any], corrected: Iterable[Any] | None = None, *, note: str = "") -> Result:
    """A statement, given as whether it held in each of many seeded random cases."""
    held = np.array(list(cases), dtype=bool)
    if not held.size:
        raise ValueError("cases: a statement cannot be checked on none")
    after = None if corrected is None else bool(np.all(list(corrected)))
    tally = f"Holds in {held.sum()} of {held.size} seeded random cases."
    return Result(bool(held.all()), after, f"{note} {tally}".strip())


def fact(holds: Any, note: str, corrected: Any = None) -> Result:
    """A statement about one computation, which `note` reports."""
    return Result(bool(holds), None if corrected is None else bool(corrected), note)


def no_data(missing: str) -> Result:
    return Result(None, note=f"Not published: {missing}.")


def measured(value: float, note: str) -> Result:
    """A number, with a `note` that reports more of the same computation."""
    return Result(float(value), note=note)
