"""The papers' models on the same yearly counts under one likelihood, with and without tracing."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit, maximum_likelihood
from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.fitting.problem import Run
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.progress import progress
from cuba_hiv.data import yearly
from cuba_hiv.papers.arazoza2000 import model as m2000
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.rapatski2006 import model as m2006

from .family import roles


def counted(model: Model, counts: pd.DataFrame) -> list[Observed]:
    """Yearly counts, each declared as the total of the model's flows that it counts.

    Parameters
    ----------
    model : Model
        One of the papers' models, or an edit of one. Its flow "late diagnosis" must lead from the
        undiagnosed to AIDS, and the names of its diagnosed states must begin with Y or D.
    counts : pandas.DataFrame
        People a year, indexed by year, in any of the columns "diagnoses", "aids" and "deaths".

    Returns
    -------
    list of Observed
        A series for each column, ready for `maximum_likelihood`.

    Examples
    --------
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.contest import counted
    >>> from cuba_hiv.papers.arazoza2000.model import linear
    >>> diagnoses, aids, deaths = counted(linear, yearly())
    >>> diagnoses.of
    ('detection', 'late diagnosis')
    """
    states = roles(model)
    from_undiagnosed = [flow for flow in model.flows if flow.source == states.undiagnosed]
    flows = {
        "diagnoses": [flow.name for flow in from_undiagnosed if flow.target in states.known],
        "aids": [flow.name for flow in model.flows if flow.target == states.aids],
        "deaths": ["AIDS death"],
    }
    return [Observed(name, counts[name], kind="flow", of=flows[name]) for name in counts]


@dataclass(frozen=True)
class Entry:
    """A model, set up to be fitted to Cuba's yearly diagnoses, AIDS cases and deaths.

    Parameters
    ----------
    model : Model
        A model that `counted` accepts.
    rates : mapping of str to float or Steps
        All its rates. For a free one, this is the first guess.
    start : mapping of str to float
        People in each state at the end of 1986.
    free : sequence of str
        The rates and starting states to fit.
    bounds : mapping of str to pair of floats, optional
        The least and the greatest value of some of those. The others may be anything from 0 up.
    starts : int, optional
        The number of points from which the search begins.

    Examples
    --------
    >>> from cuba_hiv.hindsight.contest import Entry
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> entry = Entry(linear, PUBLISHED, START_1986, free=["lam", "k", "beta", "mu_p"])
    >>> print(f"detection at {entry.fit().values['k']:.2f} a year")
    detection at 0.21 a year
    """

    model: Model
    rates: Mapping[str, Any]
    start: Mapping[str, float]
    free: Sequence[str]
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    starts: int = 3

    def fit(self, until: int = 2000) -> Fit:
        """Fit the counts from 1987 on, by maximum likelihood with negative binomial noise.

        Parameters
        ----------
        until : int, optional
            The last year whose counts are used.

        Returns
        -------
        Fit
            The best fit that was found.
        """
        return maximum_likelihood(
            self.model,
            counted(self.model, yearly().loc[1987:until]),
            free=self.free,
            fixed=self.rates,
            start=self.start,
            bounds={name: pair for name, pair in self.bounds.items() if name in self.free},
            starts=self.starts,
        )

    def without(self, *names: str) -> "Entry":
        """The same entry with some rates held at 0.

        Parameters
        ----------
        *names : str
            The rates, such as "k2" for tracing.

        Returns
        -------
        Entry
            A copy, in which they are not free.
        """
        rates = {**self.rates, **dict.fromkeys(names, 0)}
        free = [name for name in self.free if name not in names]
        return replace(self, rates=rates, free=free)


_START = m2012.START_1986
_TESTING_2006 = dict(zip(m2006.SWITCHED_RATES, m2006.K, strict=True))
_FREE_2010 = ["lam", "k1", "k2", "k3", "beta_p", "mu_p"]
_ENTRY_2012 = Entry(m2012.system_2, m2012.EARLY, _START, free=["lam", "k1", "k2", "beta_p", "mu_p"])

ENTRIES = {
    "2000": Entry(m2000.linear, m2000.PUBLISHED, _START, free=["lam", "k", "beta", "mu_p"]),
    "2006": Entry(
        m2006.switched,
        rates=m2006.RATES | m2006.SWITCHES | _TESTING_2006,
        start=m2006.START_1986,
        free=["alpha", *m2006.SWITCHED_RATES, "beta", "mu_p"],
    ),
    # The burst of 1990-92 stays, as a step in testing, so only the form of the term is at stake.
    "2006, no tracing": Entry(
        m2006.new,
        rates=m2006.RATES | {"k1": Steps([0.3, 0.3, 0.3], at=m2006.CHANGES), "k2": 0},
        start=m2006.START_1986,
        free=["alpha", "k1", "beta", "mu_p"],
    ),
    "2010": Entry(
        m2010.corrected,
        rates=m2010.RATES | {"Lam": 0, "mu_p": 0.5},
        start={"S": 6.1e6, "X": _START["X"], "Y1": _START["Y"], "Y2": 0, "Y3": 0, "Z": _START["Z"]},
        free=_FREE_2010,
        bounds=dict.fromkeys(_FREE_2010, (0, 3)),
        starts=8,  # its likelihood has several peaks
    ),
    "2012": _ENTRY_2012,
    "2012, no tracing": _ENTRY_2012.without("k2"),
}
"""An `Entry` for each paper's model, by year, and for those of 2006 and 2012 with no tracing."""


def ranking(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Fits to the same counts, compared by Akaike's information criterion (AIC).

    Parameters
    ----------
    fits : mapping of str to Fit
        Fits by name, as from `Entry.fit`.

    Returns
    -------
    pandas.DataFrame
        A row a fit, in the order given. The columns are "rates fitted"; "ΔAIC", its AIC above the
        lowest; "extra scatter (%)", that beyond Poisson noise; and "undiagnosed in 2000".

    Notes
    -----
    A lower AIC is better (Akaike, 1974). A count with the mean m has the variance m + φm², and the
    extra scatter is √φ.

    Examples
    --------
    >>> from cuba_hiv.hindsight.contest import ENTRIES, ranking
    >>> fits = {name: ENTRIES[name].fit() for name in ["2000", "2012"]}
    >>> ranking(fits)["ΔAIC"].round().to_dict()
    {'2000': 0.0, '2012': 9.0}
    """
    lowest_aic = min(fit.aic for fit in fits.values())
    rows = {}
    for name, fit in fits.items():
        undiagnosed = fit.solve(2000)[roles(fit.model).undiagnosed]
        rows[name] = {
            "rates fitted": len(fit.values),
            "ΔAIC": round(fit.aic - lowest_aic, 1),
            "extra scatter (%)": round(100 * fit.dispersion**0.5),
            "undiagnosed in 2000": round(undiagnosed[2000]),
        }
    return pd.DataFrame(rows).T


def _forecast(fit: Fit, years: pd.Index) -> np.ndarray:
    """What a fit expects of its series in some later `years`, as an array (year, series)."""
    run = Run(fit.problem, fit.x[None], until=years[-1])
    times = years.to_numpy(float)
    spans = np.ones(len(times))
    return np.column_stack([run.series(place, times, spans)[0] for place in range(len(fit.data))])


def rolling(entries: Mapping[str, Entry], origins: Sequence[int], ahead: int = 3) -> pd.DataFrame:
    """The mean absolute error of forecasts, each from a fit to the earlier counts alone.

    Parameters
    ----------
    entries : mapping of str to Entry
        The models by name, such as `ENTRIES`.
    origins : sequence of int
        The years, before 2000, up to which each model is fitted in turn.
    ahead : int, optional
        The most years that are forecast from an origin. The forecasts stop at 2000.

    Returns
    -------
    pandas.DataFrame
        Errors in people a year, with a row an entry and a column a series. The last row is the
        naive forecast, which repeats the count of the origin's year.

    Examples
    --------
    Diagnoses rose from 493 in 1999 to 545 in 2000, so the naive forecast is out by about 50.

    >>> from cuba_hiv.hindsight.contest import ENTRIES, rolling
    >>> errors = rolling({"2000": ENTRIES["2000"]}, origins=[1999])
    >>> errors.diagnoses.round(-1).to_dict()
    {'2000': 30.0, 'naive: no change': 50.0}
    """
    counts = yearly()
    errors = defaultdict(list)
    for origin in progress(origins, "origins"):
        truth = counts.loc[origin + 1 : origin + ahead]
        for name, entry in entries.items():
            errors[name].append(truth - _forecast(entry.fit(until=origin), truth.index))
        errors["naive: no change"].append(truth - counts.loc[origin])
    means = {name: pd.concat(parts).abs().mean() for name, parts in errors.items()}
    return pd.DataFrame(means).T
