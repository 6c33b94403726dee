"""The 2012 model fitted to the counts by route as well as to the yearly counts."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from cuba_hiv.core.fitting.fit import Fit, maximum_likelihood
from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.solvers.ode import yearly_totals
from cuba_hiv.data import yearly
from cuba_hiv.papers.lounes2012.model import RATES, START_1986, system_2

from . import shares
from .contest import counted
from .policy import BOUNDS, effect, profile_in_2000

DOCTORS_BEGIN = 1999  # where the 2012 paper divides its two periods
CHANGES = (1992, DOCTORS_BEGIN)  # the first is where the yearly diagnoses fall
# Wider than for the yearly counts alone, so that the data set the limits: under those bounds the best fit lies on two.
_BOUNDS = BOUNDS | {"X": (10, 10_000), "beta": (0, 1 / 5), "k2": (0, 0.03), "k3": (0, 0.03)}
_TALLIED = shares.tallied(system_2, shares.disjoint())


def data() -> list[Observed]:
    """The yearly counts, the diagnoses of 2001-05 as one total, and the shares by route."""
    diagnoses, *rest = counted(system_2, yearly().loc[1987:])
    period = shares.reported()[2]
    totals = dict(diagnoses.values) | {period.last: period.total - diagnoses.values[period.first]}
    spans = [*diagnoses.spans, period.last - period.first]
    return [
        Observed(diagnoses.name, totals, "flow", diagnoses.of, span=spans),
        *rest,
        *_TALLIED.data,
    ]


def fit_with_routes(least_beta: float = 0, **changes: Sequence[int]) -> Fit:
    """Fit every rate but μ, and the start. A rate named in `changes` may change at the end of each of its years.

    Unless all rates are constant, doctors begin in 1999.
    """
    rates = RATES | _TALLIED.rates
    bounds = _BOUNDS | {"beta": (least_beta, _BOUNDS["beta"][1])}
    for name, years in changes.items():
        rates[name] = Steps([RATES[name]] * (len(years) + 1), at=years)
    if changes:
        rates["k3"] = Steps([0, RATES["k3"]], at=[DOCTORS_BEGIN])
        bounds["k3[1]"] = bounds.pop("k3")
    start = START_1986 | _TALLIED.start
    return maximum_likelihood(
        _TALLIED.model, data(), free=list(bounds), fixed=rates, start=start, bounds=bounds
    )


def ending(fit: Fit, route: str, states: str) -> Profile:
    """The change in a sum of states, in per cent, six years after the rate `route` is cut to 0 at the end of 2000."""
    return profile_in_2000(fit, partial(effect, factors={route: 0}, years=6, states=states))


def percentages(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each share in per cent, as counted and as each fit has it."""
    rows = {}
    for share in shares.disjoint():
        row = {"counted": 100 * share.count / share.total}
        for name, fit in fits.items():
            years = [max(share.first - 1, fit.problem.since), share.last]
            since_the_start = sorted({fit.problem.since, *years})
            found = yearly_totals(fit.model, fit.rates, fit.start, since_the_start).iloc[-1]
            row[name] = 100 * found[share.route] / found[list(share.among)].sum()
        rows[share.name] = row
    return pd.DataFrame(rows).T
