"""The papers' conclusions, across all the values of the 2012 model that fit the Cuban counts."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from ..core.analysis import evaluate
from ..core.batch import solve_many
from ..core.fitting import Fit
from ..core.ode import yearly_totals
from ..core.problem import Run
from ..core.profiles import profile_curve
from ..core.progress import progress
from ..papers.lounes2012.formulas import NUMBERS
from ..papers.lounes2012.model import RATES, START_1986, system_2
from .contest import Entry

# Every route of detection and of infection is open. So is the start, upwards: 230 people who were
# living with HIV in 1986 were found later.
_BOUNDS: dict[str, tuple[float, float]] = {
    "lam": (0, 3),
    "lam_p": (0, 1),
    "k1": (0, 3),
    "k2": (0, 3e-3),
    "k3": (0, 3e-3),
}
_BOUNDS |= {"beta": (1 / 30, 1 / 5), "beta_p": (1 / 30, 1 / 5), "mu_p": (0, 2), "X": (START_1986["X"], 10_000)}
OPEN = Entry(system_2, RATES, START_1986, list(_BOUNDS), _BOUNDS, starts=12)


def peaks() -> dict[str, Fit]:
    """The best peak of the likelihood at which screening finds most people, and the best at which tracing does."""
    found: dict[str, Fit] = {}
    for fit in OPEN.fit().peaks():
        totals = yearly_totals(fit.model, fit.rates, fit.start, [1986, 2000]).loc[2000]
        found.setdefault(totals[["screening", "tracing", "doctors"]].idxmax(), fit)
    return dict(sorted(found.items()))


def fitting_sets(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rates, and states at the end of 2000, that lie in the 95% likelihood region.

    They are found by pushing each unknown away from each peak and refitting the others.
    """
    best, found = min(fits.values(), key=lambda fit: fit.aic), []
    for fit, (name, (low, high)) in progress(list(product(fits.values(), _BOUNDS.items())), "profiles"):
        values = low + (high - low) * np.geomspace(0.003, 1, 10)
        found += [fit.x[None], profile_curve(fit, name, values)[list(fit.values)].to_numpy()]
    x = np.unique(np.vstack(found), axis=0)
    return pd.DataFrame(Run(best.problem, x[best.search.costs(x) < best.costs[0] + best.threshold()]).at(2000))


def effect(sets: pd.DataFrame, factors: Mapping[str, float], years: int, states: str) -> np.ndarray:
    """The change in a sum of states, in per cent, `years` after some rates are multiplied by `factors`."""
    rates, start = sets[list(system_2.parameters)], sets[list(system_2.states)]
    changed = rates.assign(**{name: rates[name] * factor for name, factor in factors.items()})
    columns = [system_2.states.index(state) for state in states]
    before, after = (
        solve_many(system_2, table, start, [0, years])[:, 1, columns].sum(axis=1) for table in (rates, changed)
    )
    return 100 * (after / before - 1)


def robustness(sets: pd.DataFrame) -> pd.DataFrame:
    """For each conclusion, the range of a measure over `sets`, and whether the conclusion holds in all."""
    routes = ["k1", "k2", "k3"]
    r0, r1 = (evaluate(NUMBERS[name], sets) for name in ("R0", "R1"))
    known, screened = sets.eval("100 * (Y + Z) / (X + Y + Z)"), sets.eval("100 * k1 / (k1 + k2 * Y + k3 * X)")
    halved, untraced = effect(sets, dict.fromkeys(routes, 0.5), 6, "X"), effect(sets, {"k2": 0}, 6, "X")
    raised = effect(sets, dict.fromkeys(routes, 1.5), 3, "XY")
    conclusions = {
        "Halving all detection adds undiagnosed people (2012)": ("% more in 6 years", halved, halved > 1),
        "Ending tracing adds undiagnosed people (2012)": ("% more in 6 years", untraced, untraced > 1),
        "Raising detection by half shrinks the epidemic (2000)": ("% change in 3 years", raised, raised < -1),
        "Screening is the main route (2010, 2012)": ("% found by it", screened, screened > 50),
        "Most people living with HIV are known (2000, 2012)": ("% known", known, known > 50),
        "R₀ is above 1 (all four)": ("R₀", r0, r0 > 1),
        "The diagnosed cannot sustain the epidemic (2012)": ("R₁", r1, r1 < 1),
    }
    rows = {
        name: (unit, round(values.min(), 1), round(values.max(), 1), held.all())
        for name, (unit, values, held) in conclusions.items()
    }
    return pd.DataFrame(rows, index=["measure", "from", "to", "holds in all"]).T
