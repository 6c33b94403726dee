"""A paper's inputs as printed, and each named amendment to them.

A claim is a function of the inputs. It is run on the printed ones to give `computed`, and on an amended
copy to give `corrected`. So no amendment can reach `computed`, and none can go unnamed in the note.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .verdicts import Result

Inputs = TypeVar(
    "Inputs", bound=Any
)  # a frozen dataclass of one paper's models, values and formulas


@dataclass(frozen=True, eq=False)
class Amendment(Generic[Inputs]):
    """Changed `inputs`, with a short `name` and a sentence that states the `change`.

    It `mends` if the paper's version is demonstrably wrong and this one right. A printed number that
    follows from the paper's version is then marked as needing correction.
    """

    name: str
    change: str
    inputs: Inputs
    mends: bool = False


class Readings(Generic[Inputs]):
    """The ways in which one paper is read: as `printed`, and under each of its `amendments`."""

    def __init__(self, printed: Inputs) -> None:
        self.printed = printed
        self.amendments: dict[str, Amendment[Inputs]] = {}

    def amend(
        self, name: str, change: str, *, mends: bool = False, **fields: Any
    ) -> Amendment[Inputs]:
        """Declare the reading in which some `fields` of the inputs are replaced."""
        if name in self.amendments:
            raise ValueError(f"name: there is already a reading called {name!r}")
        if not (change and fields):
            raise ValueError(f"change: the reading {name!r} must replace some input, and say which")
        self.amendments[name] = Amendment(name, change, replace(self.printed, **fields), mends)
        return self.amendments[name]

    def check(
        self,
        claim: Callable[[Inputs], Any],
        amendment: Amendment[Inputs] | None = None,
        *,
        note: str = "",
    ) -> Result:
        """Run `claim` on the printed inputs, and on the `amendment` if there is one.

        A claim returns a number, a truth value, or the result of one of the `checks`.
        """
        printed = _as_result(claim(self.printed))
        if amendment is None:
            return Result(printed.computed, note=_joined(note, printed.note))
        amended = _as_result(claim(amendment.inputs))
        new_note = amended.note if amended.note != printed.note else ""
        return Result(
            printed.computed,
            corrected=amended.computed,
            reading=amendment.name,
            mends=amendment.mends,
            note=_joined(note, printed.note, f"Corrected: {amendment.change}", new_note),
        )


def _as_result(outcome: Any) -> Result:
    if isinstance(outcome, Result):
        if outcome.corrected is not None:
            raise ValueError(
                "claim: it must give one outcome; only an amendment gives a corrected one"
            )
        return outcome
    return Result(bool(outcome) if isinstance(outcome, bool | np.bool_) else float(outcome))


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
