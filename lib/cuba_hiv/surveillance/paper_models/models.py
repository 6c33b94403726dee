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

_FLOWS = [
    Flow("infection", None, "X", "lam * X + nu"),
    Flow("detection", "X", "Y", "k * X"),
    Flow("late diagnosis", "X", "Z", "beta * X"),
    Flow("progression", "Y", "Z", "beta_p * Y"),
    Flow("death of X", "X", None, "mu * X"),
    Flow("death of Y", "Y", None, "mu * Y"),
    Flow("AIDS death", "Z", None, "mu_p * Z"),
]
_RATES = ["lam", "k", "beta", "beta_p", "mu", "mu_p", "nu"]
linear = Model("linear", ["X", "Y", "Z"], _RATES, _FLOWS)
_with_k2 = Model("tracing", ["X", "Y", "Z"], [*_RATES, "k2"], _FLOWS)
tracing = _with_k2.variant("tracing", Flow("detection", "X", "Y", "(k + k2 * Y) * X"))
MODELS = dict(zip(MODEL_NAMES, [linear, tracing], strict=True))

COUNTED = {
    "diagnoses": ("flow", ["detection", "late diagnosis"]),
    "aids": ("flow", ["late diagnosis", "progression"]),
    "deaths": ("flow", ["AIDS death"]),
    "late_diagnoses": ("flow", ["late diagnosis"]),
    "known_living": ("stock", ["Y", "Z"]),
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
# From de Arazoza and others (2000), who found a mean incubation of 9.2 years.
ASSUMED = {"beta": 1 / 9.2, "mu": 0.0053, "nu": 0.0}
# Each rate that steps at a break, with its first guess and its upper bound.
STEPPED = {"lam": (0.4, 6.0), "k": (0.3, 6.0), "beta_p": (0.1, 3.0), "mu_p": (0.2, 6.0)}


def assumptions(model: Model, given: Mapping[str, float] | None) -> dict[str, float]:
    """The values held fixed: the defaults, and those `given`, where "incubation" stands for 1/beta."""
    given = by_name("fixed", {} if given is None else given)
    model.require("fixed (--set)", list(given), ["incubation", *model.names])
    held = {name: check_number(f"fixed (--set {name})", value) for name, value in given.items()}
    if "incubation" in held:
        if "beta" in held or held["incubation"] < 0.1:
            raise ValueError(
                "fixed (--set incubation): give a mean of at least 0.1 years, and do not set beta too"
            )
        held["beta"] = 1 / held.pop("incubation")
    return ASSUMED | held


def checked_breaks(table: pd.DataFrame, breaks: Sequence[int]) -> list[int]:
    """The years at whose ends rates step, in order."""
    first, last = table.index[0], table.index[-1]
    years = check_numbers(
        "breaks", list(breaks) if isinstance(breaks, set | frozenset) else breaks
    ).ravel()
    for year in years:
        if year % 1 or not first <= year < last:
            raise ValueError(
                f"breaks (--break {year:g}): rates step at that year's end, so it must be from {first} to {last - 1}"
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
    opening = max(table.diagnoses.dropna().iloc[:3].mean(), 1.0)
    guesses = {
        "X": 2.5 * opening,
        "Y": 3 * opening,
        "Z": opening,
        "k2": 0.1 / table.diagnoses.sum(),
    }
    if "known_living" in table:
        guesses["Y"] = max(0.7 * table.known_living.dropna().iloc[0], 1.0)
    periods = len(breaks) + 1
    for name, (guess, _) in STEPPED.items():
        guesses[name] = Steps([guess] * periods, at=breaks)
    return guesses


def _upper_bounds(table: pd.DataFrame) -> dict[str, float]:
    most_people = 1000 * max(table.max().max(), 1)
    bounds = {name: highest for name, (_, highest) in STEPPED.items()}
    bounds["k2"] = 30 / table.diagnoses.sum()
    return bounds | dict.fromkeys(["X", "Y", "Z"], most_people)


def fit_table(
    table: pd.DataFrame,
    model: Model,
    breaks: Sequence[int],
    held: Mapping[str, float],
    starts: int = 8,
) -> Fit:
    """Fit all that the table's series bear on, from a start one year before its first row.

    The fit's own warnings are left out: `estimate` words them for a table.
    """
    free = [name for name in _free_names(table, model) if name not in held]
    unknowns = sum(len(breaks) + 1 if name in STEPPED else 1 for name in free)
    counts = table.count().sum()
    if not 0 < unknowns < counts:
        raise ValueError(
            f"{counts} counts cannot fit {unknowns} unknowns: change --break or --set, or add years"
        )

    data = []
    for name in table:
        kind, of = COUNTED[name]
        data.append(Observed(name, table[name], kind, of, span=1 if kind == "flow" else None))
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
