"""Rates that change at given times."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cuba_hiv.core.validation import check_number, check_numbers


@dataclass(frozen=True)
class Steps:
    """A rate that is constant between given times, and jumps at them.

    It is `values[0]` until `at[0]`, then `values[1]` until `at[1]`, and so on. The solvers take it
    in place of a number, as the value of any parameter. Call it with a time to get its value then.

    Parameters
    ----------
    values : array_like, shape (n + 1,)
        The levels, in the parameter's own unit. Each is 0 or more.
    at : array_like, shape (n,)
        The times at which the level changes, in increasing order. They are on the same clock as
        the `times` of a solver, and may lie outside them.

    Raises
    ------
    ValueError
        If `values` is not one longer than `at`, if the times do not increase, if a level is
        negative, or if any number is not finite.

    See Also
    --------
    rates_at : The value of every rate at one time.
    scaled : Rates of which some change by a factor.

    Notes
    -----
    At the time of a change, the new level already holds. Each solver stops there and starts again.
    So no level is missed, however briefly it lasts.

    Examples
    --------
    A rate of diagnosis that doubles in 1999:

    >>> from cuba_hiv import Steps
    >>> diagnosis = Steps([0.1, 0.2], at=[1999])
    >>> diagnosis(1998.5), diagnosis(1999), diagnosis(2010)
    (0.1, 0.2, 0.2)
    """

    values: Sequence[float]
    at: Sequence[float]

    def __post_init__(self) -> None:
        values = check_numbers("Steps values", self.values)
        at = check_numbers("Steps at", self.at, signed=True)
        if values.ndim != 1 or at.ndim != 1 or len(values) != len(at) + 1:
            raise ValueError("Steps: `values` must be a list one longer than the list `at`")
        if np.any(np.diff(at) <= 0):
            raise ValueError(f"Steps at: the times must increase, but are {at.tolist()}")
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "at", tuple(at.tolist()))

    def __call__(self, time: float) -> float:
        """The value from `time` on."""
        time = check_number("time", time, signed=True)
        return self.values[bisect_right(self.at, time)]


Rates = Mapping[str, float | Steps]


def as_steps(value: float | Steps) -> Steps:
    return value if isinstance(value, Steps) else Steps([value], at=[])


def rates_at(rates: Rates, time: float) -> dict[str, float]:
    """The value of every rate at one time.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        The value of each parameter.
    time : float
        If a rate changes at just this time, its new level is taken.

    Returns
    -------
    dict of str to float
        Constant rates, with the same names.

    Raises
    ------
    ValueError
        If a rate is negative, or a rate or the time is not a finite number.

    Examples
    --------
    >>> from cuba_hiv.core.model.steps import Steps, rates_at
    >>> rates_at({"beta": Steps([0.5, 0.2], at=[15]), "gamma": 0.1}, time=20)
    {'beta': 0.2, 'gamma': 0.1}
    """
    return {name: as_steps(value)(time) for name, value in rates.items()}


def scaled(
    rates: Mapping[str, float], factors: Mapping[str, float], at: float
) -> dict[str, float | Steps]:
    """Rates of which some are multiplied by a factor from a given time on.

    Parameters
    ----------
    rates : mapping of str to float
        The value of each parameter before the change.
    factors : mapping of str to float
        The factor for each rate that changes.
    at : float
        The time of the change.

    Returns
    -------
    dict of str to float or Steps
        All the rates, with `Steps` for those in `factors`.

    Raises
    ------
    ValueError
        If a name in `factors` is not in `rates`, or a level would be negative or not finite.

    Examples
    --------
    Transmission is halved on day 15:

    >>> from cuba_hiv.core.model.steps import scaled
    >>> scaled({"beta": 0.5, "gamma": 0.1}, {"beta": 0.5}, at=15)
    {'beta': Steps(values=(0.5, 0.25), at=(15.0,)), 'gamma': 0.1}
    """
    if unknown := set(factors) - set(rates):
        raise ValueError(f"factors: {sorted(unknown)} are not among the rates")
    stepped = {
        name: Steps([rates[name], rates[name] * factor], at=[at])
        for name, factor in factors.items()
    }
    return {**rates, **stepped}
