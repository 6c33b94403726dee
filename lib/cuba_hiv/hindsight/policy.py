"""The papers' conclusions, across all the values of the 2012 model that fit the Cuban counts."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.problem import EFFORT, RTOL, Run
from cuba_hiv.core.fitting.profile_likelihood import Profile, profile, profile_curve
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode import yearly_totals
from cuba_hiv.core.solvers.ode_batch import integrate_many
from cuba_hiv.core.solvers.timeline import Timeline
from cuba_hiv.papers.lounes2012.formulas import NUMBERS
from cuba_hiv.papers.lounes2012.model import RATES, START_1986, system_2

from .contest import Entry

Values = Mapping[str, Any]  # states and rates by name, each an array with an entry a set

# Every route of detection and of infection is open. So is the start, upwards: the 2000 paper's 230
# rests on people who were living with HIV in 1986 and were found later.
BOUNDS: dict[str, tuple[float, float]] = {
    "lam": (0, 3),
    "lam_p": (0, 1),
    "k1": (0, 3),
    "k2": (0, 3e-3),
    "k3": (0, 3e-3),
}
BOUNDS |= {
    "beta": (1 / 30, 1 / 5),
    "beta_p": (1 / 30, 1 / 5),
    "mu_p": (0, 2),
    "X": (START_1986["X"], 10_000),
}
OPEN = Entry(system_2, RATES, START_1986, list(BOUNDS), BOUNDS, starts=12)


def peaks(whole: Fit | None = None) -> dict[str, Fit]:
    """For each route, the best peak of `OPEN`'s fit at which that route finds most people, if there is one."""
    found: dict[str, Fit] = {}
    for fit in (whole or OPEN.fit()).peaks():
        totals = yearly_totals(fit.model, fit.rates, fit.start, [1986, 2000]).loc[2000]
        found.setdefault(totals[["screening", "tracing", "doctors"]].idxmax(), fit)
    return dict(sorted(found.items()))


def fitting_sets(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rates, and states at the end of 2000, that lie in the 95% likelihood region.

    They are found by pushing each unknown away from each peak and refitting the others.
    """
    best, found = min(fits.values(), key=lambda fit: fit.aic), []
    for fit, (name, (low, high)) in progress(
        list(product(fits.values(), BOUNDS.items())), "profiles"
    ):
        values = low + (high - low) * np.geomspace(0.003, 1, 10)
        found += [fit.x[None], profile_curve(fit, name, values)[list(fit.values)].to_numpy()]
    x = np.unique(np.vstack(found), axis=0)
    return pd.DataFrame(
        Run(best.problem, x[best.search.costs(x) < best.costs[0] + best.threshold()]).at(2000)
    )


def later(
    model: Model, now: Values, factors: Mapping[str, float], years: float
) -> tuple[Values, Values]:
    """The states after some `years`: with the rates of `now`, and with some of them multiplied by `factors`."""
    start = np.array([np.tile(now[state], 2) for state in model.states])
    rates = np.array(
        [np.append(now[name], now[name] * factors.get(name, 1)) for name in model.parameters]
    )
    path, _ = integrate_many(
        model, Timeline(np.array([0.0, years])), rates[None], start, RTOL, EFFORT
    )
    unchanged, changed = np.split(path[:, -1], 2)
    return dict(zip(model.states, unchanged.T, strict=True)), dict(
        zip(model.states, changed.T, strict=True)
    )


def effect(sets: Values, factors: Mapping[str, float], years: int, states: str) -> np.ndarray:
    """The change in a sum of states, in per cent, `years` after some rates are multiplied by `factors`."""
    before, after = (
        sum(each[state] for state in states) for each in later(system_2, sets, factors, years)
    )
    with np.errstate(invalid="ignore"):  # a trial far from the fit may have nobody in these states
        return 100 * (np.divide(after, before) - 1)


def _formula(text: str) -> Callable[[Values], np.ndarray]:
    return partial(evaluate, system_2.expression(text))


def _all_routes(factor: float) -> dict[str, float]:
    return dict.fromkeys(["k1", "k2", "k3"], factor)


class Conclusion(NamedTuple):
    """A claim holds if its `measure` lies between `low` and `high`. A change counts if it exceeds 1%."""

    claim: str
    unit: str
    measure: Callable[[Values], np.ndarray]
    low: float = -np.inf
    high: float = np.inf


CONCLUSIONS = [
    Conclusion(
        "Halving all detection adds undiagnosed people (2012)",
        "% more in 6 years",
        partial(effect, factors=_all_routes(0.5), years=6, states="X"),
        low=1,
    ),
    Conclusion(
        "Ending tracing adds undiagnosed people (2012)",
        "% more in 6 years",
        partial(effect, factors={"k2": 0}, years=6, states="X"),
        low=1,
    ),
    Conclusion(
        "Raising detection by half shrinks the epidemic (2000)",
        "% change in 3 years",
        partial(effect, factors=_all_routes(1.5), years=3, states="XY"),
        high=-1,
    ),
    Conclusion(
        "Screening is the main route (2010, 2012)",
        "% found by it",
        _formula("100 * k1 / (k1 + k2 * Y + k3 * X)"),
        low=50,
    ),
    Conclusion(
        "Most people living with HIV are known (2000, 2012)",
        "% known",
        _formula("100 * (Y + Z) / (X + Y + Z)"),
        low=50,
    ),
    Conclusion("R₀ is above 1 (all four)", "R₀", partial(evaluate, NUMBERS["R0"]), low=1),
    Conclusion(
        "The diagnosed cannot sustain the epidemic (2012)",
        "R₁",
        partial(evaluate, NUMBERS["R1"]),
        high=1,
    ),
]


def _judged(ranges: Sequence[tuple[float, float]]) -> pd.DataFrame:
    rows = {}
    for conclusion, (least, most) in zip(CONCLUSIONS, ranges, strict=True):
        holds = conclusion.low < least and most < conclusion.high
        rows[conclusion.claim] = (conclusion.unit, round(least, 1), round(most, 1), holds)
    return pd.DataFrame.from_dict(
        rows, orient="index", columns=["measure", "from", "to", "holds in all"]
    )


def robustness(sets: pd.DataFrame) -> pd.DataFrame:
    """For each conclusion, the range of its measure over `sets`, and whether the conclusion holds in all."""
    values = [conclusion.measure(sets) for conclusion in CONCLUSIONS]
    return _judged([(each.min(), each.max()) for each in values])


def profile_in_2000(fit: Fit, measure: Callable[[Values], np.ndarray]) -> Profile:
    """The profile of a function of the rates and states at the end of 2000, over all the fit's peaks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* optima fit the data", FitWarning)
        return profile(fit, lambda run: measure(run.at(2000)))


def profiled(fit: Fit) -> pd.DataFrame:
    """As `robustness`, but each range is the measure's own profile, which reaches further than any list of sets."""
    return _judged(
        [
            profile_in_2000(fit, conclusion.measure).span
            for conclusion in progress(CONCLUSIONS, "profiles")
        ]
    )
