"""The papers' models on the same yearly counts under one likelihood, each with and without tracing."""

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
    """Each column of `counts` declared as the flows of `model` that it counts."""
    hidden, known, aids = roles(model)
    flows = {
        "diagnoses": [
            f.name for f in model.flows if f.source == hidden and f.target in [*known, aids]
        ],
        "aids": [f.name for f in model.flows if f.target == aids],
        "deaths": ["AIDS death"],
    }
    return [Observed(name, counts[name], "flow", flows[name]) for name in counts]


@dataclass(frozen=True)
class Entry:
    """A model, its rates (for the free ones, a first guess) and its state at the end of 1986."""

    model: Model
    rates: Mapping[str, Any]
    start: Mapping[str, float]
    free: Sequence[str]
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    starts: int = 3

    def fit(self, until: int = 2000) -> Fit:
        data = counted(self.model, yearly().loc[1987:until])
        bounds = {name: pair for name, pair in self.bounds.items() if name in self.free}
        options: dict[str, Any] = {
            "free": self.free,
            "fixed": self.rates,
            "start": self.start,
            "bounds": bounds,
        }
        return maximum_likelihood(self.model, data, starts=self.starts, **options)

    def without(self, *names: str) -> "Entry":
        rates = {**self.rates, **dict.fromkeys(names, 0)}
        return replace(self, rates=rates, free=[name for name in self.free if name not in names])


_START = m2012.START_1986
_2006 = Entry(
    m2006.switched,
    m2006.RATES
    | m2006.SWITCHES
    | dict(zip(["k1", "k1_late", "k2", "k2_raised"], m2006.K, strict=True)),
    m2006.START_1986,
    ["alpha", "k1", "k1_late", "k2", "k2_raised", "beta", "mu_p"],
)
_2012 = Entry(m2012.system_2, m2012.EARLY, _START, ["lam", "k1", "k2", "beta_p", "mu_p"])
ENTRIES = {
    "2000": Entry(m2000.linear, m2000.PUBLISHED, _START, ["lam", "k", "beta", "mu_p"]),
    "2006": _2006,
    # The burst of 1990-92 stays, as a step in testing, so that only the form of the term is at stake.
    "2006, no tracing": Entry(
        m2006.new,
        m2006.RATES | {"k1": Steps([0.3] * 3, m2006.CHANGES), "k2": 0},
        m2006.START_1986,
        ["alpha", "k1", "beta", "mu_p"],
    ),
    "2010": Entry(
        m2010.corrected,
        m2010.RATES | {"Lam": 0, "mu_p": 0.5},
        {"S": 6.1e6, "X": _START["X"], "Y1": _START["Y"], "Y2": 0, "Y3": 0, "Z": _START["Z"]},
        ["lam", "k1", "k2", "k3", "beta_p", "mu_p"],
        dict.fromkeys(["lam", "k1", "k2", "k3", "beta_p", "mu_p"], (0, 3)),
        starts=8,  # its likelihood has several peaks
    ),
    "2012": _2012,
    "2012, no tracing": _2012.without("k2"),
}


def ranking(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row a fit: its size, its AIC above the best, the scatter that it leaves, and its undiagnosed in 2000."""
    best, rows = min(fit.aic for fit in fits.values()), {}
    for name, fit in fits.items():
        rows[name] = {
            "rates fitted": len(fit.values),
            "ΔAIC": round(fit.aic - best, 1),
            "extra scatter (%)": round(100 * fit.dispersion**0.5),
            "undiagnosed in 2000": round(fit.solve(2000)[roles(fit.model)[0]][2000]),
        }
    return pd.DataFrame(rows).T


def rolling(entries: Mapping[str, Entry], origins: Sequence[int], ahead: int = 3) -> pd.DataFrame:
    """The mean absolute error of forecasts 1 to `ahead` years on from each origin, by series.

    The last row is the naive forecast, which repeats the count of the origin's year.
    """
    counts, errors = yearly(), dict[str, list[pd.DataFrame]]()
    for origin in progress(origins, "origins"):
        truth = counts.loc[origin + 1 : origin + ahead]
        for name, entry in entries.items():
            fit = entry.fit(origin)
            run, years = Run(fit.problem, fit.x[None], truth.index[-1]), truth.index.to_numpy(float)
            forecast = np.column_stack(
                [run.series(i, years, np.ones(len(years)))[0] for i in range(truth.shape[1])]
            )
            errors.setdefault(name, []).append(truth - forecast)
        errors.setdefault("naive: no change", []).append(truth - counts.loc[origin])
    return pd.DataFrame({name: pd.concat(parts).abs().mean() for name, parts in errors.items()}).T
