"""The Cuban counts to which the model is fitted, those that check it, and what it expects."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import logit

from cuba_hiv.core.fitting.likelihoods import NegativeBinomial
from cuba_hiv.core.validation import check_numbers
from cuba_hiv.data import later_reports, printed, yearly
from cuba_hiv.hindsight import shares

from .assumptions import BEGINS, SCATTER, SECOND_HAND, SHARE_SCATTER
from .epidemics import Epidemics

# A row says that a `series` of `Epidemics` rose by `count` between two times. For a share, that is
# out of `total` people of the series `among`. `scatter` is how far it may stray beyond chance.
_COLUMNS = ["series", "begins", "ends", "count", "scatter", "among", "total"]
_LAST_FITTED = 2009


@cache
def _reports(quantity: str) -> pd.Series:
    """The later reports of one quantity, by time."""
    rows = later_reports()
    return rows[rows.quantity == quantity].set_index("time").value


def _differences(series: str, running: pd.Series, scatter: float = np.nan) -> list[tuple]:
    """The rises in a running total, which share no people."""
    return [
        (series, begins, ends, after - before, scatter, None, np.nan)
        for (begins, before), (ends, after) in pairwise(running.items())
    ]


def fitted_counts() -> pd.DataFrame:
    """The yearly counts, the later totals and the shares by route. Nobody is counted twice."""
    so_far = yearly().cumsum()
    diagnosed, newly_diagnosed = _reports("cumulative_diagnoses"), _reports("new_diagnoses")
    # The report for 2005 is of the six years from 2000.
    to_2005 = pd.Series({2005: so_far.diagnoses[1999] + newly_diagnosed[2005]})
    to_2008 = pd.Series({2008: diagnosed[2009] - newly_diagnosed[2009]})

    first_hand = dict(so_far.items()) | {"diagnoses": pd.concat([so_far.diagnoses, to_2005])}
    second_hand = {
        "diagnoses": pd.concat([to_2005, to_2008, diagnosed.loc[2005:_LAST_FITTED]]).sort_index(),
        "aids": pd.concat([so_far.aids.tail(1), _reports("cumulative_aids")]),
        "deaths": pd.concat([so_far.deaths.tail(1), _reports("cumulative_aids_deaths")]),
        "all_deaths": (diagnosed - _reports("known_living")).dropna().loc[:_LAST_FITTED],
    }
    rows = []
    for series, running in first_hand.items():
        # Anyone who was diagnosed before 1986 is in that year's count.
        rows += _differences(series, pd.concat([pd.Series({BEGINS: 0}), running]), SCATTER[series])
    for series, running in second_hand.items():
        rows += _differences(series, running, SCATTER[series] + SECOND_HAND)
    for share in shares.disjoint():
        among = "diagnoses" if share.route == "tracing" else "not traced"
        span = share.first - 1, share.last
        rows.append((share.route, *span, share.count, SHARE_SCATTER, among, share.total))
    return pd.DataFrame(rows, columns=_COLUMNS)


def unfitted_counts() -> pd.DataFrame:
    """The reports that the fit does not see. Those to 2009 overlap totals that it does."""
    single_years = {
        "diagnoses": _reports("new_diagnoses")[[2002, 2007]],
        "aids": _reports("new_aids"),
    }
    rows = []
    for series, counts in single_years.items():
        for year, count in counts.items():
            rows += _differences(series, pd.Series({year - 1: 0, year: count}))
    rows += _differences("diagnoses", _reports("cumulative_diagnoses").loc[_LAST_FITTED:])
    for time, count in _reports("known_living").items():
        rows += _differences("known", pd.Series({BEGINS: 0, time: count}))
    # This is for "recent years", which we take to be the two before the paper.
    percent_traced = printed("hsieh2010")["records.recent"]
    rows.append(("tracing", 2007, 2009, percent_traced, np.nan, "diagnoses", 100))
    return pd.DataFrame(rows, columns=_COLUMNS)


def checked_counts(counts: pd.DataFrame | None) -> pd.DataFrame:
    """Cuba's counts, or others in their place, which must be of the same series and spans."""
    cubas = fitted_counts()
    if counts is None:
        return cubas
    layout = ["series", "begins", "ends", "among"]
    has_columns = isinstance(counts, pd.DataFrame) and set(_COLUMNS) <= set(counts)
    if not (has_columns and counts[layout].equals(cubas[layout])):
        raise ValueError("counts: expected the rows and columns of `fit.evidence.counts`")
    check_numbers("counts", counts[["count", "scatter"]].to_numpy())
    return counts


class Evidence:
    """A table like that of `fitted_counts`, made ready to be set against many epidemics."""

    def __init__(self, counts: pd.DataFrame) -> None:
        self.counts = counts
        self.times = np.unique(counts[["begins", "ends"]])
        self._series = list(counts.series)
        self._span = counts.begins.to_numpy(), counts.ends.to_numpy()
        self._count = counts["count"].to_numpy(float)
        self._dispersion = counts.scatter.to_numpy() ** 2
        self._noise = NegativeBinomial(self._count)
        self._is_share = counts.among.notna().to_numpy()
        self._among = list(counts.among.dropna())
        self._total = counts.total.dropna().to_numpy()

    def expected(self, epidemics: Epidemics) -> np.ndarray:
        """What each epidemic expects of each count, as an array (set, count)."""
        expected = epidemics.between(self._series, *self._span)
        begins, ends = (times[self._is_share] for times in self._span)
        expected[:, self._is_share] *= self._total / epidemics.between(self._among, begins, ends)
        return expected

    def residuals(self, epidemics: Epidemics) -> np.ndarray:
        """Each count's distance from what each epidemic expects, in standard deviations.

        A count is negative binomial, and the log-odds of a share are normal.
        """
        expected = self.expected(epidemics)
        residuals = self._noise.residuals(expected, self._dispersion)
        count, total = self._count[self._is_share], self._total
        variance = 1 / count + 1 / (total - count) + self._dispersion[self._is_share]
        gaps = logit(count / total) - logit(expected[:, self._is_share] / total)
        residuals[:, self._is_share] = gaps / np.sqrt(variance)
        return residuals
