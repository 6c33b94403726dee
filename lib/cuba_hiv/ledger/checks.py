"""Ways to check a formula or a statement. Each result says which way was used."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

from .verdicts import Result

Outcome = Result | float | bool | np.bool_  # what a claim returns
Claims = Iterator[tuple[str, Result]]  # each result under the id of its row in data/printed


def identity(gap: Any, *, note: str = "") -> Result:
    """A formula, given as its difference from the derived one: an expression, list or matrix."""
    return Result(is_zero(gap), note=f"{note} By SymPy.".strip())


def stays_non_negative(model: Model) -> Result:
    """That no class can go below 0, because every flow stops when its source is empty."""
    leaving = [flow for flow in model.flows if flow.source]
    at_empty: list[sympy.Expr] = [
        substitute(model.rates[flow.name], {str(flow.source): 0}) for flow in leaving
    ]
    return identity(at_empty, note="Every flow stops when its source is empty.")


def sampled(cases: Iterable[Any], *, note: str = "") -> Result:
    """A statement, given as whether it held in each of many seeded random cases."""
    held = np.array(list(cases), dtype=bool)
    if not held.size:
        raise ValueError("cases: a statement cannot be checked on none")
    tally = f"Holds in {held.sum()} of {held.size} seeded random cases."
    return Result(bool(held.all()), note=f"{note} {tally}".strip())


def fact(holds: Any, note: str) -> Result:
    """A statement about one computation, which `note` reports."""
    return Result(bool(holds), note=note)


def measured(value: float, note: str) -> Result:
    """A number, with a `note` that reports more of the same computation."""
    return Result(float(value), note=note)


def no_data(missing: str) -> Result:
    return Result(None, note=f"Not published: {missing}.")
