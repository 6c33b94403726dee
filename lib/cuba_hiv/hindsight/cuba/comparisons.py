"""The fit beside the reports, and the answers under other assumptions."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.posterior import FitError
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.progress import progress
from cuba_hiv.data import span_in_words

from .assumptions import BEGINS, TESTING_BEGINS
from .counts import Evidence, unfitted_counts
from .fitting import CubaFit, fit_cuba

YEAR = 1997  # of the first paper's estimate
_SHAPES_COMPARED = ("equal stages", "agencies' stages", "constant risk")
_WORDS = {
    "diagnoses": "diagnoses",
    "aids": "AIDS cases",
    "deaths": "AIDS deaths",
    "all_deaths": "all deaths of the diagnosed",
    "known": "known to be living with HIV",
    "tracing": "% traced",
    "doctors": "% of the rest found by doctors",
}


def rounded(found: Profile, digits: int = 2) -> Profile:
    """An estimate and its interval, each to some significant figures."""
    estimate, low, high = (float(f"{value:.{digits}g}") for value in (found.estimate, *found.span))
    return Profile(estimate, low, high, span=(low, high))


def against_reports(fit: CubaFit) -> pd.DataFrame:
    """Set every report beside what the model gives for it.

    Parameters
    ----------
    fit : CubaFit
        From `fit_cuba`.

    Returns
    -------
    pandas.DataFrame
        A row for each report, named in words. It counts a `series` from the time `begins` to the
        time `ends`, and says whether it was `fitted`. The values `reported` and from the `model`
        are people, or per cent for a share.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.comparisons import against_reports
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> aids = against_reports(fit_cuba(m=9.2)).loc["AIDS cases, 2010"]
    >>> print(aids.reported, aids.fitted, aids.model < 0.85 * aids.reported)
    764.0 False True
    """
    tables = []
    for evidence in (fit.evidence, Evidence(unfitted_counts())):
        rows = evidence.counts
        [expected] = evidence.expected(fit.solve(evidence.times))
        scale = (100 / rows.total).fillna(1)
        values = {"reported": scale * rows["count"], "model": scale * expected}
        spans = rows[["series", "begins", "ends"]]
        tables.append(spans.assign(**values, fitted=evidence is fit.evidence))
    table = pd.concat(tables).replace({"begins": {BEGINS: TESTING_BEGINS}})

    names = []
    for row in table.itertuples():
        # The number known is of one day, in the span's last month.
        begins = row.ends - 1 / 12 if row.series == "known" else row.begins
        names.append(f"{_WORDS[row.series]}, {span_in_words(begins, row.ends)}")
    return table.set_axis(names)


def _quietly(fit: Callable[..., CubaFit], **changes: Any) -> CubaFit:
    """A fit with no warning, for a caller that reports `fits_badly` itself."""
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return fit(**changes)


def by_time_to_aids(means: Sequence[float]) -> pd.DataFrame:
    """Estimate the undiagnosed in 1997, with the mean time to AIDS held at each of some values.

    Parameters
    ----------
    means : sequence of float
        In years, from 5 to 16.

    Returns
    -------
    pandas.DataFrame
        A row for each `shape` (equal stages, the agencies', or a constant risk) and each mean, `m`.
        It has the `estimate`, the `low` and `high` ends of its 95% interval, and whether the model
        then `fits_badly`.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.comparisons import by_time_to_aids
    >>> by_time_to_aids([9.2]).set_index("shape").estimate.round(-2).to_dict()
    {'equal stages': 1200.0, "agencies' stages": 800.0, 'constant risk': 300.0}
    """
    rows = []
    for shape in progress(_SHAPES_COMPARED, "shapes"):
        for m in sorted(means):
            fit = _quietly(fit_cuba, shape=shape, m=m)
            found = fit.undiagnosed([YEAR])[YEAR]
            rows.append((shape, m, found.estimate, found.low, found.high, fit.fits_badly))
    return pd.DataFrame(rows, columns=["shape", "m", "estimate", "low", "high", "fits_badly"])


def mean_that_excludes(people: float, sweep: pd.DataFrame) -> pd.Series:
    """Find the mean time to AIDS above which a number undiagnosed is below the whole interval.

    Parameters
    ----------
    people : float
        The number undiagnosed in 1997.
    sweep : pandas.DataFrame
        From `by_time_to_aids`.

    Returns
    -------
    pandas.Series
        Years, by the shape of the stages. It is NaN if the sweep does not span that mean.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.hindsight.cuba.comparisons import mean_that_excludes
    >>> sweep = pd.DataFrame({"shape": "equal stages", "m": [7, 8], "low": [300, 500]})
    >>> mean_that_excludes(400, sweep).to_dict()
    {'equal stages': 7.5}
    """
    return pd.Series(
        {
            shape: np.interp(people, rows.low, rows.m, left=np.nan, right=np.nan)
            for shape, rows in sweep.sort_values("m", kind="stable").groupby("shape", sort=False)
        }
    )


def under_other_assumptions(
    fit: CubaFit, alternatives: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    """Fit the model again under each of some alternatives, and give both answers.

    Parameters
    ----------
    fit : CubaFit
        The fit with which they are compared. It has the first row.
    alternatives : mapping of str to mapping
        The name of each, and the arguments of `fit_cuba` in which it differs from `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, with the people "undiagnosed in 1997", the "% added without tracing",
        and the "misfit". That is how much worse it is, in -2 log marginal likelihood. A fit that
        fails or ends on a bound has the reason there, and no numbers.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.comparisons import under_other_assumptions
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> rows = under_other_assumptions(fit_cuba(m=9.2), {"no tracing": {"c": 0}})
    >>> rows.loc["no tracing"].dropna().to_dict()
    {'misfit': 'no estimate: under these assumptions the model cannot give the data'}
    """

    def row(other: CubaFit) -> dict[str, Any]:
        gap = f"{other.marginal_cost - fit.marginal_cost:z.0f}".replace("-", "−")
        return {
            f"undiagnosed in {YEAR}": rounded(other.undiagnosed([YEAR])[YEAR]),
            "% added without tracing": f"{other.ending('tracing'):.0f}",
            "misfit": f"{gap}: misses the counts" if other.fits_badly else gap,
        }

    rows = {"no change": row(fit)}
    for name, changes in progress(list(alternatives.items()), "fits"):
        try:
            rows[name] = row(_quietly(fit.refit, **changes))
        except FitError as error:
            rows[name] = {"misfit": str(error)}
    return pd.DataFrame.from_dict(rows, orient="index")
