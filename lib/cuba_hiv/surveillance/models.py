"""The two models offered for a user's table, and how a table becomes a fit of one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.fitting import Fit, maximum_likelihood
from ..core.inputs import Steps, number
from ..core.model import Flow, Model
from ..core.observed import Observed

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
tracing = Model("tracing", ["X", "Y", "Z"], [*_RATES, "k2"], _FLOWS).variant(
    "tracing", Flow("detection", "X", "Y", "(k + k2 * Y) * X")
)
MODELS = {"linear": linear, "tracing": tracing}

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


def assumptions(model: Model, given: Mapping[str, float]) -> dict[str, float]:
    """The values held fixed: the defaults, and those `given`, where "incubation" stands for 1/beta."""
    model.require("--set", list(given), ["incubation", *model.names])
    held = {name: number(f"--set {name}", value) for name, value in given.items()}
    if "incubation" in held:
        if "beta" in held or held["incubation"] < 0.1:
            raise ValueError("--set incubation: give a mean of at least 0.1 years, and do not set beta too")
        held["beta"] = 1 / held.pop("incubation")
    return ASSUMED | held


def fit_table(
    table: pd.DataFrame, model: Model, breaks: Sequence[int], held: Mapping[str, float], starts: int = 8
) -> Fit:
    """Fit all that the table's series bear on, from a start one year before its first row."""
    first, last = table.index[0], table.index[-1]
    for year in breaks:
        if not first <= year < last:
            raise ValueError(
                f"--break {year}: rates step at the end of that year, so it must be from {first} to {last - 1}"
            )
    opening, total = max(table.diagnoses.dropna().iloc[:3].mean(), 1.0), table.diagnoses.sum()
    guesses: dict[str, Any] = {n: Steps([guess] * (len(breaks) + 1), breaks) for n, (guess, _) in STEPPED.items()}
    guesses |= {"X": 2.5 * opening, "Y": 3 * opening, "Z": opening, "k2": 0.1 / total}
    if "known_living" in table:
        guesses["Y"] = max(0.7 * table.known_living.dropna().iloc[0], 1.0)
    most = 1000 * max(table.max().max(), 1)
    bounds = (
        {n: (0.0, top) for n, (_, top) in STEPPED.items()}
        | {"k2": (0.0, 30 / total)}
        | dict.fromkeys("XYZ", (0.0, most))
    )

    free = ["lam", "k", "X"] + ["k2", "Y"] * (model is tracing)
    free += ["beta_p", "Y"] * bool({"aids", "deaths", "known_living"} & set(table))
    free += ["mu_p", "Z"] * bool({"deaths", "known_living"} & set(table))
    free = [name for name in dict.fromkeys(free) if name not in held]
    unknowns = sum(len(breaks) + 1 if name in STEPPED else 1 for name in free)
    if not 0 < unknowns < np.isfinite(table).sum().sum():
        raise ValueError(
            f"{table.count().sum()} counts cannot fit {unknowns} unknowns: change --break or --set, or add years"
        )
    values = guesses | dict(held)
    return maximum_likelihood(
        model,
        [Observed(name, table[name], *COUNTED[name]) for name in table],
        free=free,
        fixed={name: values[name] for name in model.parameters},
        start={name: values[name] for name in model.states},
        bounds={name: bounds[name] for name in free},
        since=first - 1,
        starts=starts,
    )
