"""A paper's inputs as printed, and each named amendment to them.

A claim is a function of the inputs. It is run on the printed ones to give `computed`, and on an
amended copy to give `corrected`. So no amendment can reach `computed`, and none can go unnamed in
the note.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .verdicts import Result

# A frozen dataclass of one paper's models, values and formulas.
Inputs = TypeVar("Inputs", bound=Any)


@dataclass(frozen=True, eq=False)
class Amendment(Generic[Inputs]):
    """One other reading of a paper. `Readings.amend` makes it.

    Attributes
    ----------
    name : str
        A few words, which the ledger gives as a row's `reading`.
    change : str
        A sentence that states the change.
    inputs : dataclass
        The paper's inputs, with that change.
    mends : bool
        Whether the paper's version is demonstrably wrong, and this one right.

    Examples
    --------
    >>> from dataclasses import make_dataclass
    >>> from cuba_hiv.ledger.readings import Readings
    >>> Inputs = make_dataclass("Inputs", ["k", "mu"], frozen=True)
    >>> readings = Readings(Inputs(k=2.5, mu=0.005))
    >>> readings.amend("a tenth of k", "k is 0.25.", k=0.25).inputs
    Inputs(k=0.25, mu=0.005)
    """

    name: str
    change: str
    inputs: Inputs
    mends: bool = False


class Readings(Generic[Inputs]):
    """The ways in which one paper is read: as printed, and under each amendment.

    Parameters
    ----------
    printed : dataclass
        All that a claim may know of the paper: its models, values and formulas, misprints and
        all. It holds none of the results that are to be checked.

    Attributes
    ----------
    amendments : dict of str to Amendment
        Those declared so far, by name.

    Examples
    --------
    A paper prints a rate of diagnosis of 2.5 a year, and a mean wait of 4 years.

    >>> from dataclasses import dataclass
    >>> from cuba_hiv.ledger.readings import Readings
    >>> from cuba_hiv.ledger.verdicts import verdict
    >>> @dataclass(frozen=True)
    ... class Inputs:
    ...     k: float
    >>> def mean_wait(inputs):
    ...     return 1 / inputs.k
    >>> readings = Readings(Inputs(k=2.5))
    >>> slipped_point = readings.amend("a tenth of k", "k is 0.25.", k=0.25)
    >>> result = readings.check(mean_wait, slipped_point)
    >>> result.computed, result.corrected, result.note
    (0.4, 4.0, 'Corrected: k is 0.25.')
    >>> verdict("4.0", "number", result)
    'explained'
    """

    def __init__(self, printed: Inputs) -> None:
        self.printed = printed
        self.amendments: dict[str, Amendment[Inputs]] = {}

    def amend(
        self, name: str, change: str, *, mends: bool = False, **fields: Any
    ) -> Amendment[Inputs]:
        """Declare a reading in which some of the printed inputs are replaced.

        Parameters
        ----------
        name : str
            A few words, which the ledger gives as a row's `reading`.
        change : str
            A sentence that states the change. It follows "Corrected:" in the row's note.
        mends : bool
            Whether the paper's version is demonstrably wrong, and this one right. A printed
            result that agrees with only the paper's version is then marked as needing correction.
        **fields : Any
            The new value of each field of the inputs that changes.

        Returns
        -------
        Amendment
            To be passed to `check`.

        Raises
        ------
        ValueError
            If `name` is taken, or if `change` or `fields` is empty.
        """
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
        """Run a claim on the printed inputs, and on an amendment's if one is given.

        Parameters
        ----------
        claim : callable
            From the inputs to a number, a truth value, or the result of a check such as `fact`.
        amendment : Amendment, optional
            The reading that gives the corrected value.
        note : str
            Sentences for the ledger. The claim's own note and the amendment's change follow them.

        Returns
        -------
        Result
            Its `computed` is from the printed inputs, and its `corrected` from the amended ones.

        Raises
        ------
        ValueError
            If the claim returns a result that has a corrected value of its own.
        """
        printed = _as_result(claim(self.printed))
        if amendment is None:
            return replace(printed, note=_joined(note, printed.note))
        amended = _as_result(claim(amendment.inputs))
        new_note = amended.note if amended.note != printed.note else ""
        return replace(
            printed,
            corrected=amended.computed,
            reading=amendment.name,
            mends=amendment.mends,
            note=_joined(note, printed.note, f"Corrected: {amendment.change}", new_note),
        )


def _as_result(outcome: Any) -> Result:
    if isinstance(outcome, bool | np.bool_):
        return Result(bool(outcome))
    if not isinstance(outcome, Result):
        return Result(float(outcome))
    if outcome.corrected is not None:
        raise ValueError("claim: it must give one outcome; only an amendment gives a corrected one")
    return outcome


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
