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
INCUBATIONS = (9.2, 10, 11, 12)  # from the 2000 paper's value to the agencies'


def by_time_to_aids() -> dict[float, BackCalculation]:
    """Cuba's counts under each mean time to AIDS. Testing began in 1986, and treatment after the table ends."""
    return {years: back_calculate(yearly(), 1986, 2001, incubation=years) for years in INCUBATIONS}


def band(results: Sweep) -> pd.DataFrame:
    """For each year, the `low` and `high` that hold all the 95% intervals, and the `least` and `most` estimates."""
    rows = {}
    for year in yearly().index:
        found = [result.undiagnosed[year] for result in results.values()]
        rows[year] = {
            "low": min(each.span[0] for each in found),
            "least": min(each.estimate for each in found),
            "most": max(each.estimate for each in found),
            "high": max(each.span[1] for each in found),
        }
    return pd.DataFrame(rows).T.rename_axis("year")


def dip(result: BackCalculation) -> dict[str, Profile]:
    """The rate of diagnosis in 1993-95, as a multiple of that in the three years before and the three after."""
    assert result.fit
    lean_years = range(1993, 1996)
    return {
        "1993-95 ÷ 1990-92": rate_ratio(result.fit, lean_years, range(1990, 1993)),
        "1993-95 ÷ 1996-98": rate_ratio(result.fit, lean_years, range(1996, 1999)),
    }


def known_living() -> pd.Series:
    """People known to be living with HIV at each year's end. Between reports, it grows at a steady rate."""
    counted = stocks()["known HIV"] + stocks()["living with AIDS"]
    reports = later_reports().query("quantity == 'known_living'")
    times = [*counted.index, *reports.time]
    years = np.arange(counted.index[0], int(times[-1]) + 1)
    return pd.Series(np.exp(np.interp(years, times, np.log([*counted, *reports.value]))), years)


def others() -> pd.DataFrame:
    """Each of `other_estimates` that has a year, as a number undiagnosed, with its `low` and `high` if any."""
    known = known_living()
    rows = []
    for row in other_estimates().dropna(subset="year").itertuples():
        year = int(row.year)
        values = np.array([row.estimate, row.low, row.high])
        if row.quantity == "living_with_hiv":
            values = np.maximum(values - known[year], 0)
        elif row.quantity == "percent_diagnosed":
            values = (known[year] * (100 / values - 1))[[0, 2, 1]]
        rows.append((row.name, year, *values))
    return pd.DataFrame(rows, columns=["name", "year", "estimate", "low", "high"])


def papers() -> dict[str, pd.Series]:
    """The numbers undiagnosed that the papers print. That of 2006 prints none, so its model stands for it."""
    of_2000 = printed("arazoza2000")
    of_2012 = printed("lounes2012")
    return {
        "2000 paper": pd.Series({1986: of_2000["records.x0"], 1997: of_2000["fit.x"]}),
        "2006 model": projection("rapatski2006", 2000).U,
        "2012 paper": pd.Series({1999: START_1999["X"], 2008: of_2012["level.x2008"]}),
    }
