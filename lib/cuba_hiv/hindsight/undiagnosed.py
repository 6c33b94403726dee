"""How many people in Cuba were undiagnosed: our back-calculation, and what others have said."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.data import later_reports, other_estimates, printed, stocks, yearly
from cuba_hiv.papers.lounes2012.model import START_1999
from cuba_hiv.surveillance.backcalculation.calculation import BackCalculation, back_calculate
from cuba_hiv.surveillance.backcalculation.intervals import rate_ratio

from .family import projection

Sweep = Mapping[float, BackCalculation]  # by the mean years from infection to AIDS
_INCUBATIONS = (9.2, 10, 11, 12)  # from the 2000 paper's value to the agencies'


def by_time_to_aids() -> dict[float, BackCalculation]:
    """A back-calculation of Cuba's counts under each mean time to AIDS."""
    return {
        years: back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=years)
        for years in _INCUBATIONS
    }


def band(results: Sweep) -> pd.DataFrame:
    """The range of the number undiagnosed in each year, over several back-calculations.

    Parameters
    ----------
    results : mapping of float to BackCalculation
        Back-calculations of Cuba's counts, by the mean years from infection to AIDS.

    Returns
    -------
    pandas.DataFrame
        People at the end of each year from 1986 to 2000. The columns "least" and "most" are the
        extremes of the estimates, and "low" and "high" those of their 95% intervals.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.undiagnosed import band
    >>> result = back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=12)
    >>> band({12: result}).loc[1997].round(-2).to_dict()
    {'low': 1200.0, 'least': 1700.0, 'most': 1700.0, 'high': 2400.0}
    """
    rows = {}
    for year in yearly().index:
        profiles = [result.undiagnosed[year] for result in results.values()]
        estimates = [profile.estimate for profile in profiles]
        lows, highs = zip(*(profile.span for profile in profiles), strict=True)
        rows[year] = {
            "low": min(lows),
            "least": min(estimates),
            "most": max(estimates),
            "high": max(highs),
        }
    return pd.DataFrame(rows).T.rename_axis("year")


def dip(result: BackCalculation) -> dict[str, Profile]:
    """The rate of diagnosis in 1993-95, as a multiple of that in the three years before and after.

    Parameters
    ----------
    result : BackCalculation
        A back-calculation of Cuba's counts.

    Returns
    -------
    dict of str to Profile
        The ratios "1993-95 ÷ 1990-92" and "1993-95 ÷ 1996-98", each with its 95% interval.

    Notes
    -----
    The rate of a span is the geometric mean over its years and the CD4 stages. The interval is by
    the delta method, on the logarithm of the ratio.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.undiagnosed import dip
    >>> result = back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=12)
    >>> print(f"{dip(result)['1993-95 ÷ 1990-92']:.1f}")
    0.3 (0.2 to 0.4)
    """
    assert result.fit
    lean_years = range(1993, 1996)
    return {
        "1993-95 ÷ 1990-92": rate_ratio(result.fit, lean_years, base_years=range(1990, 1993)),
        "1993-95 ÷ 1996-98": rate_ratio(result.fit, lean_years, base_years=range(1996, 1999)),
    }


def known_living() -> pd.Series:
    """The people in Cuba who were known to be living with HIV, with or without AIDS.

    Returns
    -------
    pandas.Series
        People at the end of each year from 1986 to 2018.

    Notes
    -----
    To 2000 it is all diagnoses less all AIDS deaths, from `yearly`. After that it joins the figures
    of `later_reports`, with steady exponential growth from each to the next.

    Examples
    --------
    >>> from cuba_hiv.hindsight.undiagnosed import known_living
    >>> known_living()[[2000, 2005, 2018]].round().to_dict()
    {2000: 2388.0, 2005: 5452.0, 2018: 25494.0}
    """
    counted = stocks()["known HIV"] + stocks()["living with AIDS"]
    reports = later_reports().query("quantity == 'known_living'")
    times = [*counted.index, *reports.time]
    logarithms = np.log([*counted, *reports.value])
    years = np.arange(counted.index[0], int(times[-1]) + 1)
    return pd.Series(np.exp(np.interp(years, times, logarithms)), index=years)


def others() -> pd.DataFrame:
    """Those of `other_estimates` that have a year, each turned into people undiagnosed.

    Returns
    -------
    pandas.DataFrame
        A row an estimate, with the columns "name", "year", "estimate", "low" and "high". The last
        two are the source's own range, and are NaN if it gives none.

    Notes
    -----
    An estimate of all who live with HIV loses the `known_living` of its year, down to no less than
    0. One of the percentage p who are diagnosed becomes `known_living` times (100 / p - 1).

    Examples
    --------
    For 1997, UNAIDS has 2500 people living with HIV, and 1350 were known.

    >>> from cuba_hiv.hindsight.undiagnosed import others
    >>> estimates = others().set_index(["name", "year"]).estimate
    >>> print(f"{estimates['UNAIDS 2019', 1997]:.0f}")
    1150
    """
    known = known_living()
    rows = []
    for row in other_estimates().dropna(subset="year").itertuples():
        year = int(row.year)
        values = np.array([row.estimate, row.low, row.high])
        if row.quantity == "living_with_hiv":
            values = np.maximum(values - known[year], 0)
        elif row.quantity == "percent_diagnosed":
            # The highest percentage leaves the fewest undiagnosed.
            percentages = np.array([row.estimate, row.high, row.low])
            values = known[year] * (100 / percentages - 1)
        rows.append((row.name, year, *values))
    return pd.DataFrame(rows, columns=["name", "year", "estimate", "low", "high"])


def in_the_papers() -> dict[str, pd.Series]:
    """The numbers undiagnosed that the papers print. For 2006, which prints none, its model's."""
    of_2000 = printed("arazoza2000")
    of_2012 = printed("lounes2012")
    return {
        "2000 paper": pd.Series({1986: of_2000["records.x0"], 1997: of_2000["fit.x"]}),
        "2006 model": projection("rapatski2006", until=2000).U,
        "2012 paper": pd.Series({1999: START_1999["X"], 2008: of_2012["level.x2008"]}),
    }
