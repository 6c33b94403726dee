"""The two models offered for a user's table, and how a table becomes a fit of one."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit, maximum_likelihood
from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.validation import by_name, check_number, check_numbers
from cuba_hiv.surveillance.defaults import MODEL_NAMES

linear = Model(
    "linear",
    states=["X", "Y", "Z"],
    parameters=["lam", "k", "beta", "beta_p", "mu", "mu_p", "nu"],
    flows=[
        Flow("infection", None, "X", "lam * X + nu"),
        Flow("detection", "X", "Y", "k * X"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression", "Y", "Z", "beta_p * Y"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y", "Y", None, "mu * Y"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)
"""The linear model of de Arazoza and others (2000), with its own rate of AIDS for the diagnosed.

`X` are the undiagnosed, `Y` the diagnosed and `Z` the people with AIDS. The yearly rates are `lam`
of infection by each undiagnosed person, `k` of detection, `beta` and `beta_p` of AIDS before and
after diagnosis, and `mu` and `mu_p` of death without and with AIDS. Each year `nu` undiagnosed
people arrive.
"""

tracing = linear.variant(
    "tracing", Flow("detection", "X", "Y", "(k + k2 * Y) * X"), parameters=["k2"]
)
MODELS = dict(zip(MODEL_NAMES, [linear, tracing], strict=True))

# The flows that each series counts. The one other series, "known_living", is the stock Y + Z.
COUNTED_FLOWS = {
    "diagnoses": ["detection", "late diagnosis"],
    "aids": ["late diagnosis", "progression"],
    "deaths": ["AIDS death"],
    "late_diagnoses": ["late diagnosis"],
}
MEANINGS = {
    "lam": "infection by each undiagnosed person",
    "k": "detection before AIDS",
    "k2": "tracing, for each diagnosed person",
    "beta": "AIDS before diagnosis",
    "beta_p": "AIDS after diagnosis",
    "mu": "death without AIDS",
    "mu_p": "death with AIDS",
    "nu": "undiagnosed arrivals",
    "X": "undiagnosed at the start",
    "Y": "diagnosed at the start",
    "Z": "with AIDS at the start",
}

ASSUMED = {"beta": 1 / 9.2, "mu": 0.0053, "nu": 0.0}
"""The yearly rates that `estimate` holds fixed, unless it is given others.

The mean incubation of 9.2 years, and the rate of death without AIDS, are those of de Arazoza and
others (2000). Nobody arrives with HIV.
"""

SHORTEST_INCUBATION = 0.1  # years
# The rates that step at a break, with their first guesses.
STEPPED = {"lam": 0.4, "k": 0.3, "beta_p": 0.1, "mu_p": 0.2}


def assumptions(model: Model, given: Mapping[str, float] | None) -> dict[str, float]:
    """The values held fixed: `ASSUMED` and those `given`, where "incubation" stands for 1/beta."""
    given = by_name("fixed", {} if given is None else given)
    model.require("fixed (--set)", list(given), ["incubation", *model.names])
    held = {name: check_number(f"fixed (--set {name})", value) for name, value in given.items()}
    if "incubation" in held:
        if "beta" in held or held["incubation"] < SHORTEST_INCUBATION:
            raise ValueError(
                f"fixed (--set incubation): give a mean of at least {SHORTEST_INCUBATION} years, "
                "and do not set beta too"
            )
        held["beta"] = 1 / held.pop("incubation")
    return ASSUMED | held


def check_breaks(table: pd.DataFrame, breaks: Sequence[int]) -> list[int]:
    """The years at whose ends rates step, in order."""
    first, last = table.index[0], table.index[-1]
    if isinstance(breaks, set | frozenset):
        breaks = list(breaks)
    years = check_numbers("breaks", breaks).ravel()
    for year in years:
        if not (year.is_integer() and first <= year < last):
            raise ValueError(
                f"breaks (--break {year:g}): rates step at that year's end, "
                f"so it must be from {first} to {last - 1}"
            )
    return sorted({int(year) for year in years})


def _free_names(table: pd.DataFrame, model: Model) -> list[str]:
    """The rates and starting states that the table's series bear on."""
    free = ["lam", "k", "X"]
    if model is tracing:
        free += ["k2", "Y"]
    if {"aids", "deaths", "known_living"} & set(table):
        free += ["beta_p", "Y"]
    if {"deaths", "known_living"} & set(table):
        free += ["mu_p", "Z"]
    return list(dict.fromkeys(free))


def _guesses(table: pd.DataFrame, breaks: Sequence[int]) -> dict[str, Any]:
    """A first value for everything that may be fitted, scaled to the table's opening years."""
    opening_diagnoses = max(table.diagnoses.dropna().head(3).mean(), 1.0)
    guesses = {
        "X": 2.5 * opening_diagnoses,
        "Y": 3 * opening_diagnoses,
        "Z": opening_diagnoses,
        "k2": 0.1 / table.diagnoses.sum(),
    }
    if "known_living" in table:
        guesses["Y"] = max(0.7 * table.known_living.dropna().iloc[0], 1.0)
    periods = len(breaks) + 1
    for name, guess in STEPPED.items():
        guesses[name] = Steps([guess] * periods, at=breaks)
    return guesses


def _upper_bounds(table: pd.DataFrame) -> dict[str, float]:
    """A generous limit on everything that may be fitted."""
    most_people = 1000 * max(table.max().max(), 1)
    rates = {"lam": 6.0, "k": 6.0, "beta_p": 3.0, "mu_p": 6.0, "k2": 30 / table.diagnoses.sum()}
    return rates | dict.fromkeys(linear.states, most_people)


def _observed(name: str, counts: pd.Series) -> Observed:
    """One series of a table, with what it counts in the model."""
    if name == "known_living":
        return Observed(name, counts, kind="stock", of=["Y", "Z"])
    return Observed(name, counts, kind="flow", of=COUNTED_FLOWS[name], span=1)


def fit_table(
    table: pd.DataFrame,
    model: Model,
    breaks: Sequence[int],
    held: Mapping[str, float],
    starts: int = 8,
) -> Fit:
    """Fit a model to a table, as `estimate` does, but with no intervals and no advice.

    Parameters
    ----------
    table : DataFrame, shape (year, series)
        Numbers of people, with the years in order. It has "diagnoses", and no other series than
        "aids", "deaths", "late_diagnoses" and "known_living".
    model : Model
        `linear`, or this module's `tracing`, in which detection is `(k + k2 * Y) * X`.
    breaks : sequence of int
        The years, in order, at whose ends `lam`, `k`, `beta_p` and `mu_p` step to new values.
    held : mapping of str to float
        The yearly rates and the starting states that are not fitted. It must give `beta`, `mu`
        and `nu`, as `ASSUMED` does.
    starts : int
        The number of points from which the search starts.

    Returns
    -------
    Fit
        The fit of greatest negative-binomial likelihood. It gives no `FitWarning`.

    Raises
    ------
    ValueError
        If nothing is left to fit, or there are no more counts than unknowns.

    Notes
    -----
    The model starts at the end of the year before the table. `lam`, `k` and the starting `X` are
    fitted unless they are held. So are `beta_p` and `Y` if the table has AIDS cases, deaths or the
    known living, `mu_p` and `Z` if it has either of the last two, and `k2` and `Y` in `tracing`.

    Examples
    --------
    In a steady epidemic with 100 late diagnoses a year, `X` is 100 times 9.2, or 920. The other
    300 diagnoses a year then make `k` 300 / 920.

    >>> import pandas as pd
    >>> from cuba_hiv.surveillance.paper_models.models import ASSUMED, fit_table, linear
    >>> counts = pd.DataFrame({"diagnoses": 400, "late_diagnoses": 100}, index=range(2016, 2020))
    >>> fit = fit_table(counts, linear, breaks=[], held=ASSUMED)
    >>> print(f"{fit.values['X']:.0f} {fit.values['k']:.3f}")
    920 0.326
    """
    free = [name for name in _free_names(table, model) if name not in held]
    periods = len(breaks) + 1
    unknowns = sum(periods if name in STEPPED else 1 for name in free)
    counts = table.count().sum()
    if not 0 < unknowns < counts:
        raise ValueError(
            f"{counts} counts cannot fit {unknowns} unknowns: change --break or --set, or add years"
        )

    data = [_observed(name, table[name]) for name in table]
    values = _guesses(table, breaks) | dict(held)
    highest = _upper_bounds(table)
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return maximum_likelihood(
            model,
            data,
            free=free,
            fixed={name: values[name] for name in model.parameters},
            start={name: values[name] for name in model.states},
            bounds={name: (0.0, highest[name]) for name in free},
            since=table.index[0] - 1,
            starts=starts,
        )
