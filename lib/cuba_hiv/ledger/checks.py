"""Ways to check a formula or a statement. Each gives a `Result` for a claim to return."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

from .verdicts import Result

Outcome = Result | float | bool | np.bool_
"""What a claim returns: a number, a truth value, or the result of one of these checks."""

Claims = Iterator[tuple[str, Result]]
"""What a paper's `claims()` yields: the id of each row of its printed values, and the result."""


MUCH = 2
"""The factor that parts "similar" or "slightly more" from "much more", wherever a paper says so."""


def is_similar(ratio: float) -> bool:
    """Whether two quantities in this ratio differ by less than the factor `MUCH`."""
    return 1 / MUCH < ratio < MUCH


def identity(gap: Any, *, note: str = "") -> Result:
    """Check a printed formula exactly, from its difference from the derived one.

    Parameters
    ----------
    gap : SymPy expression, or a list or matrix of them
        The one formula less the other.
    note : str
        Sentences for the ledger. "By SymPy." is put after them.

    Returns
    -------
    Result
        Whether every entry of `gap` is 0 at all values of its symbols.

    Notes
    -----
    The test is conclusive for ratios of polynomials. With other functions, such as square roots,
    it can miss a true identity. Use `sampled` for those.

    Examples
    --------
    >>> import sympy
    >>> from cuba_hiv.ledger.checks import identity
    >>> k, mu = sympy.symbols("k mu")
    >>> derived, printed = 1 - mu / (k + mu), k / (k + mu)
    >>> result = identity(derived - printed, note="The share who are diagnosed.")
    >>> result.computed, result.note
    (True, 'The share who are diagnosed. By SymPy.')
    """
    return proved(is_zero(gap), note=note)


def proved(*steps: bool, note: str = "") -> Result:
    """Report a statement whose proof SymPy has checked, for all rates.

    Parameters
    ----------
    *steps : bool
        Whether each step of algebra held, as `Hypotheses` shows it.
    note : str
        The argument in words, for the ledger. "By SymPy." is put after it.

    Returns
    -------
    Result
        Whether every step held. A proof that fails refutes nothing: look for a counter-example.

    Raises
    ------
    ValueError
        If there are no steps.

    Examples
    --------
    >>> import sympy
    >>> from cuba_hiv.ledger.checks import proved
    >>> from cuba_hiv.ledger.proofs import Hypotheses
    >>> k, mu = sympy.symbols("k mu")
    >>> result = proved(Hypotheses().is_negative((1 / (k + mu)).diff(k)), note="The wait falls.")
    >>> result.computed, result.evidence
    (True, 'proved')
    """
    if not steps:
        raise ValueError("steps: a proof needs at least one")
    return Result(all(steps), note=f"{note} By SymPy.".strip(), evidence="proved")


def stays_non_negative(model: Model) -> Result:
    """Check that no flow can take a compartment below 0.

    Parameters
    ----------
    model : Model
        Its rates are taken to be non-negative.

    Returns
    -------
    Result
        Whether the rate of every flow is 0 when its source is empty.

    Examples
    --------
    Treating a fixed number of people a year would go on when nobody is left.

    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.ledger.checks import stays_non_negative
    >>> for rate in ["k * X", "k"]:
    ...     model = Model("treatment", ["X"], ["k"], [Flow("treatment", "X", None, rate)])
    ...     print(rate, stays_non_negative(model).computed)
    k * X True
    k False
    """
    at_empty = [
        substitute(model.rates[flow.name], {flow.source: 0}) for flow in model.flows if flow.source
    ]
    return identity(at_empty, note="Every flow stops when its source is empty.")


def sampled(cases: Iterable[Any], *, note: str = "") -> Result:
    """Check a statement on many random cases. One counter-example refutes it.

    Parameters
    ----------
    cases : iterable of bool
        Whether the statement held in each case. Draw the cases with a fixed seed.
    note : str
        Sentences for the ledger. The tally is put after them.

    Returns
    -------
    Result
        Whether it held in every case. That is evidence, and not a proof.

    Raises
    ------
    ValueError
        If there are no cases, or if they are not truth values.

    Examples
    --------
    >>> import numpy as np
    >>> from cuba_hiv.ledger.checks import sampled
    >>> a, b = np.random.default_rng(1).uniform(size=(2, 100))
    >>> result = sampled(np.sqrt(a * b) <= (a + b) / 2)
    >>> result.computed, result.note
    (True, 'Holds in 100 of 100 seeded random cases.')
    """
    held = np.array(list(cases))
    if not held.size:
        raise ValueError("cases: a statement cannot be checked on none")
    if held.dtype != bool:
        raise ValueError(f"cases: expected True or False for each, got values of type {held.dtype}")
    tally = f"Holds in {held.sum()} of {held.size} seeded random cases."
    return Result(bool(held.all()), note=f"{note} {tally}".strip(), evidence="sampled")


def fact(holds: Any, note: str) -> Result:
    """Report whether a statement about one computation holds.

    Parameters
    ----------
    holds : bool
        Python's, NumPy's or SymPy's truth value.
    note : str
        What the computation gave, for the ledger.

    Returns
    -------
    Result
        For a row of the kind "statement".

    Examples
    --------
    >>> from cuba_hiv.ledger.checks import fact
    >>> rise = 0.5959 / 0.25
    >>> result = fact(rise > 2, f"Screening must rise {rise:.2f}-fold.")
    >>> result.computed, result.note
    (True, 'Screening must rise 2.38-fold.')
    """
    return Result(bool(holds), note=note)


def measured(value: float, note: str) -> Result:
    """Report a number, with a note that comes from the same computation.

    A claim that needs no such note can return the number alone.

    Parameters
    ----------
    value : float
        In the unit in which the paper prints it.
    note : str
        Sentences for the ledger.

    Returns
    -------
    Result
        For a row of the kind "number" or "approximate".

    Examples
    --------
    >>> from cuba_hiv.ledger.checks import measured
    >>> traced, diagnosed = 1221, 4091
    >>> result = measured(100 * traced / diagnosed, f"The other {diagnosed - traced} were not.")
    >>> round(result.computed), result.note
    (30, 'The other 2870 were not.')
    """
    return Result(float(value), note=note)


def no_data(missing: str) -> Result:
    """Report that a result cannot be recomputed, because an input was never published.

    Parameters
    ----------
    missing : str
        The input, as a phrase with no full stop.

    Returns
    -------
    Result
        One whose verdict is "no data". Yield it as it is, without `Readings.check`.

    Examples
    --------
    >>> from cuba_hiv.ledger.checks import no_data
    >>> result = no_data("the contact records")
    >>> result.computed, result.note
    (None, 'Not published: the contact records.')
    """
    return Result(None, note=f"Not published: {missing}.", evidence="none")
