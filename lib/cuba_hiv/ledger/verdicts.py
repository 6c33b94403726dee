"""The one rule that gives every verdict."""

from dataclasses import dataclass
from decimal import Decimal

VERDICTS = ("reproduced", "close", "explained", "differs", "no data")
AS_PRINTED = "as printed"


@dataclass(frozen=True)
class Result:
    """What recomputing gave: a number, or whether a statement holds. It never sees the printed value.

    `computed` is None if the inputs were never published. `corrected` is the outcome under the
    amended `reading`, whose change `note` names. `Readings.check` fills those in.
    """

    computed: float | bool | None
    corrected: float | bool | None = None
    note: str = ""
    reading: str = AS_PRINTED
    mends: bool = False

    def __post_init__(self) -> None:
        if self.corrected is not None and self.reading == AS_PRINTED:
            raise ValueError("reading: a corrected value must name the amendment that gives it")


def _agreement(printed: str, kind: str, value: float | bool | None) -> str | None:
    if value is None:
        return None
    if (kind == "statement") != isinstance(value, bool):
        raise TypeError(f"{printed!r} is of kind {kind!r}, but its result is {value!r}")
    if kind == "statement":
        return "reproduced" if value else None
    number = Decimal(printed)
    gap, last_digit = abs(value - float(number)), 10.0 ** int(number.as_tuple().exponent)
    if gap <= last_digit * (1 + 1e-9):
        return "reproduced"
    return (
        "close" if gap <= {"number": 0.01, "approximate": 0.05}[kind] * abs(float(number)) else None
    )


def verdict(printed: str, kind: str, result: Result) -> str:
    """`kind` is "number", "approximate" (the paper says "around" or the like) or "statement"."""
    if result.computed is None:
        return "no data"
    if agreement := _agreement(printed, kind, result.computed):
        return agreement
    return "explained" if _agreement(printed, kind, result.corrected) else "differs"


def needs_correction(printed: str, kind: str, result: Result) -> bool:
    """Whether a printed result follows faithfully from a fault, and changes once that is mended."""
    if not result.mends or result.corrected is None:
        return False
    return bool(_agreement(printed, kind, result.computed)) and not _agreement(
        printed, kind, result.corrected
    )
