"""The 2012 model fitted to the counts by route as well as to the yearly counts."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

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

_MOST_BETA = 1 / 5  # a year
# The best fit lies on two of the bounds for the yearly counts alone. These are wider, so that the
# data set the limits.
_BOUNDS = BOUNDS | {"X": (10, 10_000), "k2": (0, 0.03), "k3": (0, 0.03)}


@cache
def _tallied() -> shares.Tallied:
    """System (2), with the tallies that the counts by route need."""
    return shares.tallied(system_2, shares.disjoint())


def _all_counts() -> list[Observed]:
    """The yearly counts, the diagnoses of 2001-05 as one total, and the shares by route."""
    diagnoses, aids, deaths = counted(system_2, yearly().loc[1987:])
    _, _, period, _ = shares.reported()
    # The period is 2000-05, and its first year is among the yearly counts.
    later_total = period.total - diagnoses.values[period.first]
    totals = dict(diagnoses.values) | {period.last: later_total}
    spans = [*diagnoses.spans, period.last - period.first]
    to_2005 = Observed(diagnoses.name, totals, kind="flow", of=diagnoses.of, span=spans)
    return [to_2005, aids, deaths, *_tallied().data]


def fit_with_routes(least_beta: float = 0, **changes: Sequence[int]) -> Fit:
    """Fit the 2012 model to Cuba's yearly counts and to its counts by route of detection.

    Every rate but μ is fitted, and so is the number undiagnosed at the end of 1986.

    Parameters
    ----------
    least_beta : float, optional
        The lower bound of β, the rate at which the undiagnosed reach AIDS, per year.
    **changes : sequence of int
        For a rate such as k1, the years at whose ends it may change. If any is given, the family
        doctors' rate k3 is 0 until the end of 1999. With none, every rate is constant.

    Returns
    -------
    Fit
        The best fit that was found. The values of a rate that changes are "k1[0]", "k1[1]", and
        so on.

    Notes
    -----
    The model is system (2) of Lounes et al. (2012), and the noise is negative binomial. The data
    are the yearly diagnoses, AIDS cases and deaths of 1987-2000, the diagnoses of 2001-05 as one
    total, and the four shares of `percentages`.

    Examples
    --------
    >>> from cuba_hiv.hindsight.tracing import fit_with_routes
    >>> fit = fit_with_routes(k1=[1992, 1999], k2=[1992, 1999])
    >>> print(f"tracing falls to {fit.values['k2[2]'] / fit.values['k2[0]']:.0%} of its first rate")
    tracing falls to 5% of its first rate
    """
    tallied = _tallied()
    rates = RATES | tallied.rates
    bounds = _BOUNDS | {"beta": (least_beta, _MOST_BETA)}
    for name, years in changes.items():
        periods = len(years) + 1
        rates[name] = Steps([RATES[name]] * periods, at=years)
    if changes:
        # Only the second value of k3 is fitted.
        rates["k3"] = Steps([0, RATES["k3"]], at=[DOCTORS_BEGIN])
        bounds["k3[1]"] = bounds.pop("k3")
    start = START_1986 | tallied.start
    return maximum_likelihood(
        tallied.model, _all_counts(), free=list(bounds), fixed=rates, start=start, bounds=bounds
    )


def ending(fit: Fit, route: str, states: str) -> Profile:
    """The change in a group of people, six years after one route of detection ends in 2000.

    Parameters
    ----------
    fit : Fit
        A fit of the 2012 model, as from `fit_with_routes`.
    route : str
        The rate that is cut to 0 at the end of 2000: "k1" for screening, "k2" for tracing, or "k3"
        for family doctors.
    states : str
        The states to add up, a letter each: "X" is the undiagnosed, and "XYZ" is all who live with
        HIV.

    Returns
    -------
    Profile
        The change in per cent against a run with no cut, with its 95% interval.

    Notes
    -----
    The interval is by profile likelihood (Venzon and Moolgavkar, 1988), over all the fit's peaks.

    This is no estimate for Cuba. It is set by λ′/λ, which the counts do not determine, and which
    the fit in the example puts on its bound at 0. `fit_cuba` gives the effect at each such ratio.

    Examples
    --------
    >>> from cuba_hiv.hindsight.tracing import ending, fit_with_routes
    >>> fit = fit_with_routes(k1=[1992, 1999], k2=[1992, 1999])
    >>> print(f"{ending(fit, route='k2', states='XYZ'):.0f}")
    21 (8 to 35)
    """
    return profile_in_2000(fit, partial(effect, factors={route: 0}, years=6, states=states))


def _fitted_percentage(fit: Fit, share: shares.Share) -> float:
    """A share in per cent as a fit has it, over the years of its span that the fit covers."""
    since = fit.problem.since
    begins = max(share.first - 1, since)
    times = sorted({since, begins, share.last})
    found = yearly_totals(fit.model, fit.rates, fit.start, times).iloc[-1]
    return 100 * found[share.route] / found[list(share.among)].sum()


def percentages(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The share of the diagnoses that each route made, as counted and under some fits.

    Parameters
    ----------
    fits : mapping of str to Fit
        Fits of the 2012 model, by name.

    Returns
    -------
    pandas.DataFrame
        Shares in per cent, in the column "counted" and in one for each fit. Three rows are for
        tracing, in spans that share no people. The last is for family doctors, among those who
        were not traced.

    Examples
    --------
    >>> from cuba_hiv.hindsight.tracing import percentages
    >>> percentages({}).counted.head(3).round(1).to_dict()
    {'traced, 1986-1997': 35.1, 'traced, 1998-2001': 25.6, 'traced, 2002-2005': 19.8}
    """
    rows = {}
    for share in shares.disjoint():
        fitted = {name: _fitted_percentage(fit, share) for name, fit in fits.items()}
        rows[share.name] = {"counted": 100 * share.count / share.total} | fitted
    return pd.DataFrame(rows).T
