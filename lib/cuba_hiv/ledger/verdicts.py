"""The one rule that gives every verdict."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from math import inf

VERDICTS = ("reproduced", "close", "explained", "differs", "no data")
MISSES = ("explained", "differs")  # the verdicts under which our value is not the printed one
AS_PRINTED = "as printed"

# The relative gap within which a printed value of each kind is "close".
_CLOSE = {"number": 0.01, "approximate": 0.05}
# A whole unit of the last digit is forgiven only up to this share of the printed value.
_LAST_DIGIT = 0.1
# Keeps a gap of just one unit in the last digit from failing by a rounding error.
_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Result:
    """What recomputing one printed result gave. It never sees the printed value.

    A claim does not build one itself: the checks and `Readings.check` do.

    Attributes
    ----------
    computed : float, bool or None
        The number, or whether the statement holds, with the paper read as printed. It is None if
        an input was never published.
    corrected : float, bool or None
        The same under an amendment, if there is one.
    note : str
        Sentences for the ledger.
    reading : str
        The amendment's name, or "as printed".
    mends : bool
        Whether that amendment mends a demonstrable fault.
    evidence : str
        "computed" for one computation, "proved" for algebra that covers all rates, "sampled" for
        random cases, or "none".

    Raises
    ------
    ValueError
        If there is a corrected value, and `reading` names no amendment.

    Examples
    --------
    >>> from cuba_hiv.ledger.checks import measured
    >>> result = measured(1 / 4, "In years.")
    >>> result.computed, result.reading, result.evidence
    (0.25, 'as printed', 'computed')
    """

    computed: float | bool | None
    corrected: float | bool | None = None
    note: str = ""
    reading: str = AS_PRINTED
    mends: bool = False
    evidence: str = "computed"

    def __post_init__(self) -> None:
        if self.corrected is not None and self.reading == AS_PRINTED:
            raise ValueError("reading: a corrected value must name the amendment that gives it")


def _agreement(printed: str, kind: str, value: float | bool | None, width: float) -> str | None:
    """The verdict "reproduced" or "close" if a value earns one, and otherwise None."""
    if value is None:
        return None
    is_statement = kind == "statement"
    if is_statement != isinstance(value, bool):
        raise TypeError(f"{printed!r} is of kind {kind!r}, but its result is {value!r}")
    if is_statement:
        return "reproduced" if value else None

    try:
        number = Decimal(printed)
    except InvalidOperation:
        raise ValueError(f"printed: {printed!r} must be a number, with no comma or unit") from None
    last_digit = 10.0 ** int(number.as_tuple().exponent)
    size = abs(float(number))
    gap = abs(value - float(number)) / _SLACK
    rounds_to_it = gap <= last_digit / 2
    if rounds_to_it or gap <= min(last_digit, _LAST_DIGIT * size):
        return "reproduced"
    if gap <= min(_CLOSE[kind] * size, width / 2):
        return "close"
    return None


def verdict(printed: str, kind: str, result: Result, width: float = inf) -> str:
    """Judge a printed result by its recomputed value.

    Parameters
    ----------
    printed : str
        A number with the paper's own digits, or a statement.
    kind : str
        "number"; "approximate", if the paper says "around" or the like; or "statement".
    result : Result
        What recomputing gave.
    width : float, optional
        If `printed` is an end of an interval, the width of that interval as printed.

    Returns
    -------
    str
        The first of these that applies:

        - "no data", if there is no computed value;
        - "reproduced", if the statement holds, if the value rounds to the printed one, or if it is
          within both one unit of the last printed digit and 10%;
        - "close", if it is within 1% of a number, or 5% of an approximate one, and within half the
          `width`;
        - "explained", if the corrected value is reproduced or close;
        - "differs".

    Raises
    ------
    TypeError
        If a statement's result is a number, or a number's result is a truth value.

    Examples
    --------
    >>> from cuba_hiv.ledger.verdicts import Result, verdict
    >>> for printed in ["0.50", "0.500", "0.490"]:
    ...     print(printed, verdict(printed, "number", Result(0.504)))
    0.50 reproduced
    0.500 close
    0.490 differs
    """
    if result.computed is None:
        return "no data"
    if agreement := _agreement(printed, kind, result.computed, width):
        return agreement
    return "explained" if _agreement(printed, kind, result.corrected, width) else "differs"


def needs_correction(printed: str, kind: str, result: Result, width: float = inf) -> bool:
    """Whether a printed result follows faithfully from a fault, and changes once that is mended.

    Parameters
    ----------
    printed, kind : str
        As for `verdict`.
    result : Result
        What recomputing gave.
    width : float, optional
        As for `verdict`.

    Returns
    -------
    bool
        True if the amendment `mends`, and the printed result agrees with the computed value but
        not with the corrected one. The book calls that "reproduced, but wrong".

    Examples
    --------
    >>> from cuba_hiv.ledger.verdicts import Result, needs_correction, verdict
    >>> result = Result(342.2, corrected=290.0, reading="a sign mended", mends=True)
    >>> verdict("342", "number", result), needs_correction("342", "number", result)
    ('reproduced', True)
    """
    if not result.mends or result.corrected is None:
        return False
    if not _agreement(printed, kind, result.computed, width):
        return False
    return not _agreement(printed, kind, result.corrected, width)
