"""The papers' conclusions, across all the values of the 2012 model that fit the Cuban counts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import profile, solve_many
from ..core.fitting import Fit
from ..core.problem import Run
from ..core.progress import progress
from ..papers.lounes2012.formulas import NUMBERS
from ..papers.lounes2012.model import RATES, START_1986, system_2
from .contest import Entry

# Every route of detection and of infection is open, and so is the start.
OPEN = Entry(system_2, RATES, START_1986, ["lam", "lam_p", "k1", "k2", "k3", "beta_p", "mu_p", "X"])


def effect(factors: Mapping[str, float], years: int, states: str) -> Callable[[Run], np.ndarray]:
    """The change in a sum of states, in per cent, `years` after rates are multiplied by `factors` in 2000."""

    def measure(run: Run) -> np.ndarray:
        at = {name: np.nan_to_num(values) for name, values in run.at(2000).items()}
        rates = {name: np.append(at[name], at[name] * factors.get(name, 1)) for name in system_2.parameters}
        start = {state: np.tile(at[state], 2) for state in system_2.states}
        ends = solve_many(system_2, pd.DataFrame(rates), start, [0, years])[:, 1]
        before, after = ends[:, [system_2.states.index(s) for s in states]].sum(axis=1).reshape(2, -1)
        return 100 * (after / np.maximum(before, 1e-9) - 1)

    return measure


# The conclusion: what is measured, how, and the range in which the conclusion holds.
CONCLUSIONS: dict[str, tuple[str, Any, tuple[float, float]]] = {
    "The epidemic sustains itself (all)": ("R₀", str(NUMBERS["R0"]), (1, np.inf)),
    "Most people with HIV are known (2000, 2012)": ("% known", "100 * (Y + Z) / (X + Y + Z)", (50, 100)),
    "The diagnosed cannot sustain it (2012)": ("R₁", str(NUMBERS["R1"]), (-np.inf, 1)),
    "Screening finds the most (2010, 2012)": ("% found by it", "100 * k1 / (k1 + k2 * Y + k3 * X)", (50, np.inf)),
    "Halving detection adds undiagnosed (2012)": ("% more in 6 years", effect(dict.fromkeys(["k1", "k2", "k3"], 0.5), 6, "X"), (1, np.inf)),
    "Ending tracing adds undiagnosed (2010, 2012)": ("% more in 6 years", effect({"k2": 0}, 6, "X"), (1, np.inf)),
    "Half as much detection again shrinks it (2000)": ("% change in 3 years", effect(dict.fromkeys(["k1", "k2", "k3"], 1.5), 3, "XY"), (-np.inf, -1)),
}


def robustness(fit: Fit) -> pd.DataFrame:
    """For each conclusion, the range of its measure over the 95% likelihood region, and whether it holds there."""
    rows = {}
    for name, (unit, quantity, (least, most)) in progress(CONCLUSIONS.items(), "conclusions"):
        low, high = profile(fit, quantity, at=2000).span
        verdict = "always" if least < low and high < most else "never" if high < least or low > most else "not always"
        rows[name] = {"measure": unit, "from": round(low, 2), "to": round(high, 2), "holds": verdict}
    return pd.DataFrame(rows).T
