"""The papers' conclusions, across all the values of the 2012 model that fit the Cuban counts."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.problem import Run
from cuba_hiv.core.fitting.profile_likelihood import Profile, profile, profile_curve
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode import yearly_totals
from cuba_hiv.papers.lounes2012.counting import ROUTE_RATES
from cuba_hiv.papers.lounes2012.formulas import NUMBERS
from cuba_hiv.papers.lounes2012.model import RATES, START_1986, all_routes, system_2
from cuba_hiv.papers.lounes2012.scenarios import Sets, effect

from .contest import Entry

Measure = Callable[[Sets], np.ndarray]  # a number for each set of rates and states

# Every route of detection and of infection is open. So is the start, upwards: the 2000 paper's 230
# rests on people who were living with HIV in 1986 and were found later.
BOUNDS: dict[str, tuple[float, float]] = {
    "lam": (0, 3),
    "lam_p": (0, 1),
    "k1": (0, 3),
    "k2": (0, 3e-3),
    "k3": (0, 3e-3),
    "beta": (1 / 30, 1 / 5),
    "beta_p": (1 / 30, 1 / 5),
    "mu_p": (0, 2),
    "X": (START_1986["X"], 10_000),
}
OPEN = Entry(system_2, RATES, START_1986, free=list(BOUNDS), bounds=BOUNDS, starts=12)


def peaks(whole: Fit | None = None) -> dict[str, Fit]:
    """The peaks of the likelihood, each named for the route that finds most people in it.

    Parameters
    ----------
    whole : Fit, optional
        A fit of the 2012 model that starts in 1986. The default is to the yearly counts of
        1987-2000, with X(0) and every rate but μ free.

    Returns
    -------
    dict of Fit
        Under "doctors", "screening" and "tracing", the best peak at which that route finds most
        people in 1987-2000. A route that leads at no peak in the 95% region is left out.

    Examples
    --------
    The yearly counts alone cannot tell which route matters.

    >>> from cuba_hiv.hindsight.policy import peaks
    >>> list(peaks())
    ['doctors', 'screening', 'tracing']
    """
    found: dict[str, Fit] = {}
    # The best peaks come first.
    for fit in (whole or OPEN.fit()).peaks():
        totals = yearly_totals(fit.model, fit.rates, fit.start, [1986, 2000]).loc[2000]
        main_route = totals[list(ROUTE_RATES)].idxmax()
        found.setdefault(main_route, fit)
    return dict(sorted(found.items()))


def fitting_sets(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Sets of rates, with their states at the end of 2000, that lie in the 95% likelihood region.

    Parameters
    ----------
    fits : mapping of Fit
        Peaks of one likelihood, as from `peaks`. X(0) and every rate but μ must be free.

    Returns
    -------
    DataFrame
        A row for each set, and a column for each state, in people, and for each rate.

    Notes
    -----
    From each peak, each unknown in turn is held at ten values between its bounds while the others
    are fitted again. A set is kept if it fits nearly as well as the best of `fits`. So the sets
    sample the region, and may not reach its edges.

    Examples
    --------
    Around one peak alone, the number undiagnosed in 2000 varies more than twofold.

    >>> from cuba_hiv.hindsight.policy import fitting_sets, peaks
    >>> sets = fitting_sets({"screening": peaks()["screening"]})
    >>> print(sets.X.max() > 2 * sets.X.min())
    True
    """
    shares_of_range = np.geomspace(0.003, 1, 10)
    tried = []
    for fit, name in progress(list(product(fits.values(), BOUNDS)), "profiles"):
        low, high = BOUNDS[name]
        curve = profile_curve(fit, name, low + (high - low) * shares_of_range)
        tried += [fit.x, curve[list(fit.values)].to_numpy()]
    points = np.unique(np.vstack(tried), axis=0)

    best = min(fits.values(), key=lambda fit: fit.aic)
    is_in_region = best.search.costs(points) < best.costs[0] + best.threshold()
    return pd.DataFrame(Run(best.problem, points[is_in_region]).at(2000))


def _formula(text: str) -> Measure:
    return partial(evaluate, system_2.expression(text))


class Conclusion(NamedTuple):
    """A claim holds if its `measure` lies between `low` and `high`."""

    claim: str
    unit: str
    measure: Measure
    low: float = -np.inf
    high: float = np.inf


# A change counts if it exceeds 1%.
CONCLUSIONS = [
    Conclusion(
        "Halving all detection adds undiagnosed people (2012)",
        "% more in 6 years",
        partial(effect, factors=all_routes(0.5), years=6, states=["X"]),
        low=1,
    ),
    Conclusion(
        "Ending tracing adds undiagnosed people (2012)",
        "% more in 6 years",
        partial(effect, factors={"k2": 0}, years=6, states=["X"]),
        low=1,
    ),
    Conclusion(
        "Raising detection by half shrinks the epidemic (2000)",
        "% change in 3 years",
        partial(effect, factors=all_routes(1.5), years=3, states=["X", "Y"]),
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
    """The table of `CONCLUSIONS`, from the least and the greatest value of each one's measure."""
    rows = {}
    for conclusion, (least, most) in zip(CONCLUSIONS, ranges, strict=True):
        holds = conclusion.low < least and most < conclusion.high
        rows[conclusion.claim] = (conclusion.unit, round(least, 1), round(most, 1), holds)
    columns = ["measure", "from", "to", "holds in all"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def robustness(sets: pd.DataFrame) -> pd.DataFrame:
    """Whether each of seven conclusions of the papers holds in all of some sets of values.

    Parameters
    ----------
    sets : DataFrame
        A row for each set, with the rates and the states of the 2012 model, as from `fitting_sets`.

    Returns
    -------
    DataFrame
        A row for each conclusion. The columns are the unit of its "measure", the range of that
        measure, "from" and "to", rounded to one decimal, and whether it "holds in all" the sets.
        A rise or a fall counts only if it exceeds 1%.

    Examples
    --------
    With the 2012 paper's own Table 1, R₀ is 1.86.

    >>> import pandas as pd
    >>> from cuba_hiv.hindsight.policy import robustness
    >>> from cuba_hiv.papers.lounes2012.model import RATES, START_1999
    >>> table = robustness(pd.DataFrame([RATES | START_1999]))
    >>> table.loc["R₀ is above 1 (all four)"].to_dict()
    {'measure': 'R₀', 'from': 1.9, 'to': 1.9, 'holds in all': True}
    """
    values = [conclusion.measure(sets) for conclusion in CONCLUSIONS]
    return _judged([(each.min(), each.max()) for each in values])


def profile_at(fit: Fit, measure: Measure, time: float) -> Profile:
    """The profile of a function of the rates and states at one time, over all the fit's peaks."""
    with warnings.catch_warnings():
        # The interval spans the peaks, so there is no need to warn of them.
        warnings.filterwarnings("ignore", ".* optima fit the data", FitWarning)
        return profile(fit, lambda run: measure(run.at(time)))


profile_in_2000 = partial(profile_at, time=2000)


def profiled(fit: Fit) -> pd.DataFrame:
    """Whether each conclusion holds throughout the 95% profile interval of its measure.

    Parameters
    ----------
    fit : Fit
        A fit of the 2012 model. The measures are taken at the end of 2000.

    Returns
    -------
    DataFrame
        A table like that of `robustness`. Where the data set no limit, a range ends where the
        search stopped.

    Notes
    -----
    A profile likelihood (Venzon and Moolgavkar 1988) seeks out the extremes of each measure, which
    a list of sets may miss.

    Examples
    --------
    Here only the rates of screening and tracing are fitted, to the known HIV cases.

    >>> from cuba_hiv import least_squares
    >>> from cuba_hiv.data import stock
    >>> from cuba_hiv.hindsight.policy import profiled
    >>> from cuba_hiv.papers.lounes2012.model import EARLY, START_1986, system_2
    >>> counts = stock("known HIV", "Y")
    >>> start = START_1986 | {"X": 298}
    >>> fit = least_squares(system_2, counts, free=["k1", "k2"], fixed=EARLY, start=start)
    >>> print(profiled(fit).loc["R₀ is above 1 (all four)", "holds in all"])
    True
    """
    ranges = [
        profile_in_2000(fit, conclusion.measure).span
        for conclusion in progress(CONCLUSIONS, "profiles")
    ]
    return _judged(ranges)
