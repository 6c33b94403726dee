"""The 2012 model fitted to the counts by route as well as to the yearly counts."""

from collections.abc import Mapping

import pandas as pd

from ..core.fitting import Fit, maximum_likelihood
from ..core.inputs import Steps
from ..core.observed import Observed
from ..core.ode import yearly_totals
from ..data import yearly
from ..papers.lounes2012.model import RATES, START_1986, system_2
from . import shares
from .contest import counted
from .policy import BOUNDS

CHANGE = 1999  # where the 2012 paper divides its two periods
_TALLIED = shares.tallied(system_2, shares.disjoint())


def data() -> list[Observed]:
    """The yearly counts, the diagnoses of 2001-05 as one total, and the shares by route."""
    diagnoses, *rest = counted(system_2, yearly().loc[1987:])
    period = shares.reported()[2]
    totals = dict(diagnoses.values) | {period.last: period.total - diagnoses.values[period.first]}
    spans = [*diagnoses.spans, period.last - period.first]
    return [Observed(diagnoses.name, totals, "flow", diagnoses.of, span=spans), *rest, *_TALLIED.data]


def fit_with_routes(stepped: bool) -> Fit:
    """Fit all that `policy.OPEN` does. If `stepped`, doctors begin in 1999, and the other routes may change then."""
    rates = RATES | _TALLIED.rates
    bounds = dict(BOUNDS)
    if stepped:
        rates |= {name: Steps([RATES[name]] * 2, at=[CHANGE]) for name in ("k1", "k2")}
        rates["k3"] = Steps([0, RATES["k3"]], at=[CHANGE])
        bounds["k3[1]"] = bounds.pop("k3")
    start = START_1986 | _TALLIED.start
    return maximum_likelihood(
        _TALLIED.model, data(), free=list(bounds), fixed=rates, start=start, bounds=bounds, starts=12
    )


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
