"""The model fitted to all of Cuba's counts at once, and the estimates that follow."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.posterior import Posterior
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.validation import check_numbers

from .assumptions import BEGINS, M_BOUNDS
from .counts import Evidence, checked_counts
from .epidemics import Epidemics
from .model import cuba
from .rates import CHANGES, Parameters

YEARS = range(1986, 2001)  # those that have yearly counts, and no effective treatment
CUT, HORIZON = 2000, 2006  # a route ends after the first, and its effect is read after the second
ROUTE_RATES = {"tracing": "c", "doctors": "f", "screening": "s"}

_IMPLAUSIBLE = 0.01  # the chance of so large a deviance, below which a fit warns


class CubaFit:
    """The result of `fit_cuba`. Each estimate is a `Profile`, with a 95% credible interval.

    Attributes
    ----------
    deviance : float
        The sum of the squared residuals. In a good fit it is near `freedom`.
    freedom : float
        The number of counts, less the effective number of unknowns.
    marginal_cost : float
        -2 log marginal likelihood. Of two fits to the same counts, the lower is the better, and a
        gap of 2 or less means little.
    fits_badly : bool
        Whether the counts stray further from the model than its noise can explain.
    rates : dict of str to Steps
        Each parameter of the model `cuba`, ready for `solve`. They are those of the best fit at the
        median of the mean time to AIDS, from which every estimate is taken.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> fit = fit_cuba(m=9.2)
    >>> print(f"{fit.ending('tracing'):.0f}")
    8 (6 to 11)

    The fitted rates run in the library's other solvers. Nobody is infected at the end of 1979.

    >>> from cuba_hiv import solve
    >>> from cuba_hiv.hindsight.cuba.model import cuba
    >>> path = solve(cuba, fit.rates, dict.fromkeys(cuba.states, 0), times=[1979, 1997])
    >>> print(f"{path.filter(like='U').loc[1997].sum():.0f}, {fit.undiagnosed()[1997]:.0f}")
    1168, 1168 (869 to 1569)
    """

    def __init__(self, parameters: Parameters, evidence: Evidence) -> None:
        self.parameters = parameters
        self.evidence = evidence
        residuals = partial(self._measure, evidence.residuals, evidence.times)
        self.posterior = Posterior(residuals, ["m", *parameters.names], parameters.m, M_BOUNDS)
        centre = self.posterior.centre
        self.deviance = float(centre.cost - centre.scores @ centre.scores)
        self.freedom = len(evidence.counts) - centre.effective_unknowns
        self.marginal_cost = self.posterior.marginal_cost

    def _measure(
        self, quantities: Callable, times: Any, m: float, scores: np.ndarray
    ) -> np.ndarray:
        return quantities(Epidemics(self.parameters.rates(m, scores), times))

    def _intervals(self, quantities: Callable, times: Any) -> list[Profile]:
        """The estimates of `quantities`, a function from `Epidemics` to an array (set, result)."""
        return self.posterior.intervals(partial(self._measure, quantities, times))

    def _interval(self, quantity: Callable, times: Any) -> Profile:
        """The same for one `quantity`, whose function gives an array (set,)."""
        return self._intervals(lambda epidemics: quantity(epidemics)[:, None], times)[0]

    @property
    def fits_badly(self) -> bool:
        """Whether the counts stray further from the model than its noise can explain."""
        return bool(chdtrc(self.freedom, self.deviance) < _IMPLAUSIBLE)

    @property
    def rates(self) -> dict[str, Steps]:
        """The parameters of the epidemic from which the estimates are taken."""
        epidemic = self.solve(CHANGES)
        values = [epidemic.values_at(time) for time in CHANGES]
        return {
            name: Steps([now[name][0] for now in values], at=CHANGES[1:].tolist())
            for name in cuba.parameters
        }

    def solve(self, times: Any) -> Epidemics:
        """The one epidemic from which the estimates are taken."""
        centre = self.posterior.centre
        return Epidemics(self.parameters.rates(centre.held, centre.scores[None]), times)

    def time_to_aids(self) -> Profile:
        """Estimate the mean time from infection to AIDS.

        Returns
        -------
        Profile
            In years, without treatment.
        """
        return self._interval(lambda epidemics: epidemics.rates["m"], [CUT])

    def undiagnosed(self, years: Iterable[int] = YEARS) -> dict[int, Profile]:
        """Estimate the people who were living with HIV and had not been diagnosed.

        Parameters
        ----------
        years : iterable of int, optional
            By default 1986 to 2000, the years that the data support.

        Returns
        -------
        dict of int to Profile
            The people at the end of each year.

        Raises
        ------
        ValueError
            If a year is not from 1986 to 2009, the last with a count.

        Warns
        -----
        FitWarning
            If a year is after 2000. Its estimate then rests on what is assumed of treatment.
        """
        years = list(years) if isinstance(years, Iterable) else [years]
        times = check_numbers("years", years)
        last = self.evidence.times[-1]
        if not years or times.min() < YEARS[0] or times.max() > last:
            raise ValueError(f"years: expected some from {YEARS[0]} to {last:g}, got {years}")
        if times.max() > YEARS[-1]:
            message = f"after {YEARS[-1]}, estimates rest on a few totals and on assumed treatment"
            warnings.warn(message, FitWarning, stacklevel=2)
        found = self._intervals(lambda epidemics: epidemics.at("undiagnosed", times), years)
        return dict(zip(years, found, strict=True))

    def ending(self, route: str, group: str = "living") -> Profile:
        """Estimate what ending a route of diagnosis after 2000 would have added by 2006.

        Parameters
        ----------
        route : {"tracing", "doctors", "screening"}
            Every other rate stays as it was fitted.
        group : {"living", "undiagnosed"}
            All who live with HIV, or those of them who are not diagnosed.

        Returns
        -------
        Profile
            The people added, in per cent of that group as it was at the end of 2006. It depends
            greatly on `rho`.

        Raises
        ------
        ValueError
            If the route or the group is unknown.
        """
        if route not in list(ROUTE_RATES):
            raise ValueError(f"route: expected one of {list(ROUTE_RATES)}, got {route!r}")
        if group not in ("living", "undiagnosed"):
            raise ValueError(f"group: expected 'living' or 'undiagnosed', got {group!r}")
        return self._interval(partial(added, route=route, group=group), [CUT, HORIZON])

    def doctors_over_tracing(self) -> Profile:
        """Compare the effects of `ending` the two routes, on all who live with HIV.

        Returns
        -------
        Profile
            That of family doctors, as a multiple of that of tracing.
        """

        def ratio(epidemics: Epidemics) -> np.ndarray:
            return added(epidemics, "doctors") / added(epidemics, "tracing")

        return self._interval(ratio, [CUT, HORIZON])

    def detection(self, years: range, against: range) -> Profile:
        """Compare how fast people were diagnosed in two spans of years.

        Parameters
        ----------
        years, against : range
            The calendar years of each span.

        Returns
        -------
        Profile
            The diagnoses for each year that people spent undiagnosed in `years`, in per cent of
            those in `against`.

        Raises
        ------
        ValueError
            If a span is not a run of years from 1986 to 2000.
        """
        for span in (years, against):
            if not (isinstance(span, range) and span.step == 1 and span and {*span} <= {*YEARS}):
                raise ValueError(f"expected a range of years within {YEARS}, got {span!r}")

        def rate(epidemics: Epidemics, span: range) -> np.ndarray:
            year_ends = np.arange(span[0] - 1, span[-1] + 1)
            person_years = np.trapezoid(epidemics.at("undiagnosed", year_ends))
            return epidemics.between("diagnoses", year_ends[0], year_ends[-1]) / person_years

        def percentage(epidemics: Epidemics) -> np.ndarray:
            return 100 * rate(epidemics, years) / rate(epidemics, against)

        return self._interval(percentage, range(BEGINS, YEARS[-1] + 1))

    def infections_by_the_diagnosed(self) -> Profile:
        """Estimate the share of infections that came from people who were already diagnosed.

        Returns
        -------
        Profile
            In per cent of those infected within Cuba, at the end of 2000.
        """

        def percentage(epidemics: Epidemics) -> np.ndarray:
            values = epidemics.values_at(CUT)
            by_all = evaluate(cuba.rates["infection"], values)
            by_the_undiagnosed = evaluate(cuba.rates["infection"], values | {"rho": 0})
            return 100 * (1 - by_the_undiagnosed / by_all)

        return self._interval(percentage, [CUT])

    def refit(self, **changes: Any) -> "CubaFit":
        """A fit to the same counts, with these arguments of `fit_cuba` changed too."""
        return fit_cuba(**{"counts": self.evidence.counts, **self.parameters.arguments, **changes})

    def __repr__(self) -> str:
        return f"Fit to Cuba's counts: deviance {self.deviance:.0f}, on {self.freedom:.0f} d.f."


def added(epidemics: Epidemics, route: str, group: str = "living") -> np.ndarray:
    """The per cent by which a group is larger at the `HORIZON`, if a route ends at the `CUT`."""
    without = epidemics.without(ROUTE_RATES[route], since=CUT, until=HORIZON)
    return 100 * (without.at(group, HORIZON) / epidemics.at(group, HORIZON) - 1)


def fit_cuba(
    shape: str = "equal stages", counts: pd.DataFrame | None = None, **changes: Any
) -> CubaFit:
    """Fit one staged model to Cuba's yearly counts, its later totals and its shares by route.

    Parameters
    ----------
    shape : {"equal stages", "three stages", "agencies' stages", "constant risk"}
        How the time from infection to AIDS varies between people. The first has four stages of
        equal length, and the second three. The third is that of the ECDC modelling tool, and the
        last that of the four papers.
    counts : pandas.DataFrame, optional
        A copy of `fit.evidence.counts`, with other values in its column "count". For a share, that
        is out of the column "total". It is meant for simulated epidemics: the series, the years and
        the priors stay Cuba's.
    **changes : float or LogNormal
        Any row of `assumptions`, by its name. A number holds it at that value. One that has a
        prior may be given another `LogNormal`, and then drifts as it did before.

    Returns
    -------
    CubaFit
        The fit, whose methods give the estimates.

    Raises
    ------
    ValueError
        If a name is unknown, or a value is not possible.
    FitError
        If the fit fails or ends on a bound.

    Warns
    -----
    FitWarning
        If the model misses the counts by far more than their noise.

    Notes
    -----
    The mean time to AIDS is held at five values in turn, and the other unknowns are fitted. The
    results are averaged by how well each explains the counts, which is the nested Laplace
    approximation of Rue, Martino and Chopin (2009).

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> fit = fit_cuba(rho=0.1)
    >>> print(f"{fit.ending('tracing'):.0f}")
    14 (8 to 24)
    """
    evidence = Evidence(checked_counts(counts))
    fit = CubaFit(Parameters(shape, changes), evidence)
    if fit.fits_badly:
        message = (
            f"the model misses the counts: its deviance is {fit.deviance:.0f}, "
            f"where about {fit.freedom:.0f} is expected"
        )
        warnings.warn(message, FitWarning, stacklevel=2)
    return fit
