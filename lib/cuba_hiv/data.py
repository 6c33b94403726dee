"""The Cuban counts.

A time is a calendar year, read at its end. So the stock at time 1997 is that of 31 December 1997,
and the count for 1997 covers the times from 1996 to 1997.
"""

import pandas as pd

from .core.fitting.observed import Observed
from .locations import DATA

_MONTHS_A_YEAR = 12


def yearly() -> pd.DataFrame:
    """The new HIV diagnoses, new AIDS cases and AIDS deaths in Cuba, from 1986 to 2000.

    Returns
    -------
    DataFrame, shape (15, 3)
        The people counted in each year, in the columns `diagnoses`, `aids` and `deaths`.
        Someone who was diagnosed with HIV and AIDS together is in both of the first two.

    Notes
    -----
    This is Table 1 of Rapatski and others (2006), who credit de Arazoza and Lounes (2002).

    Examples
    --------
    >>> from cuba_hiv.data import yearly
    >>> yearly().loc[1986].to_dict()
    {'diagnoses': 99, 'aids': 5, 'deaths': 2}
    """
    return pd.read_csv(DATA / "cuba-yearly.csv", index_col="year")


def stocks() -> pd.DataFrame:
    """The people in each state at the end of each year, from 1986 to 2000.

    Returns
    -------
    DataFrame, shape (15, 3)
        Numbers of people, by year. The columns are "known HIV" (diagnosed and free of AIDS),
        "living with AIDS" and "AIDS deaths" (all so far).

    Notes
    -----
    These are running totals of `yearly`: the diagnoses less the AIDS cases, the AIDS cases less
    the deaths, and the deaths. The table has no deaths without AIDS, so none are taken off.

    Examples
    --------
    The first two are the starting values of the 2000 and 2006 papers.

    >>> from cuba_hiv.data import stocks
    >>> stocks().loc[1986].to_dict()
    {'known HIV': 94, 'living with AIDS': 3, 'AIDS deaths': 2}
    """
    so_far = yearly().cumsum()
    return pd.DataFrame(
        {
            "known HIV": so_far.diagnoses - so_far.aids,
            "living with AIDS": so_far.aids - so_far.deaths,
            "AIDS deaths": so_far.deaths,
        }
    )


def known_survivors(death_rate: float) -> pd.Series:
    """The known HIV cases, less those who would have died without AIDS since 1986 at this rate."""
    known = stocks()["known HIV"]
    years_lived = known.rolling(2).mean().fillna(0).cumsum()
    return known - death_rate * years_lived


def stock(name: str, of: str | list[str], until: int = 2000) -> Observed:
    """One column of `stocks`, as a series to which a model can be fitted.

    Parameters
    ----------
    name : str
        "known HIV", "living with AIDS" or "AIDS deaths".
    of : str or list of str
        The model's state that the column counts, or several states whose sum it counts.
    until : int
        The last year to keep.

    Returns
    -------
    Observed
        The numbers of people at the end of each year from 1986 to `until`.

    Examples
    --------
    >>> from cuba_hiv.data import stock
    >>> known = stock("known HIV", of="Y", until=1988)
    >>> known.values.to_dict()
    {1986: 94.0, 1987: 158.0, 1988: 237.0}
    """
    return Observed(name, stocks()[name], "stock", of).until(until)


def later_reports() -> pd.DataFrame:
    """Single figures for Cuba that were reported after 2000.

    Returns
    -------
    DataFrame
        A row for each figure, with its `date`, `quantity`, `value`, `kind`, `source` and `caveat`.
        The column `time` is the end of the date in years, so the end of June 2005 is 2004.5.

    Notes
    -----
    Most are second-hand, and we have not checked them against the originals.

    Examples
    --------
    >>> from cuba_hiv.data import later_reports
    >>> later_reports().loc[0, ["date", "quantity", "value", "time"]].to_dict()
    {'date': '2000/2005', 'quantity': 'new_diagnoses', 'value': 4276.0, 'time': 2005.0}
    """
    rows = pd.read_csv(DATA / "later-reports.csv", dtype={"date": str})
    ends = rows.date.str.extract(r"(?P<year>\d{4})(?:-(?P<month>\d\d))?$").astype(float)
    months_gone = ends.month.fillna(_MONTHS_A_YEAR)
    return rows.assign(time=ends.year - 1 + months_gone / _MONTHS_A_YEAR)


def _month_after(time: float) -> pd.Period:
    """The time 1999 is the end of that year, so the month after it is January 2000."""
    return pd.Period(year=1, month=1, freq="M") + round(_MONTHS_A_YEAR * time)


def span_in_words(begins: float, ends: float) -> str:
    """The months or years between two times, such as "2001-2005"."""
    first = _month_after(begins)
    last = _month_after(ends) - 1
    is_whole_years = first.month == 1 and last.month == _MONTHS_A_YEAR
    if first == last:
        return first.strftime("%b %Y")
    if not is_whole_years:
        return f"{first.strftime('%b %Y')} to {last.strftime('%b %Y')}"
    return str(first.year) if first.year == last.year else f"{first.year}-{last.year}"


def printed(paper: str) -> pd.Series:
    """The numbers that a paper prints, by their ids in the ledger."""
    rows = pd.read_csv(DATA / "printed" / f"{paper}.csv", index_col="id")
    return rows.query("kind != 'statement'").printed.astype(float)


def routes() -> pd.DataFrame:
    """How many of Cuba's diagnoses were made by one route, for some spans of years.

    Returns
    -------
    DataFrame
        A row for each span and `route`. The span covers the years `from` and `to` and those
        between. Of its `diagnoses`, the route found `count` people. Each row has a `source`, and
        may have a `caveat`. The spans overlap.

    Notes
    -----
    Where the source gives a percentage, `count` is that share of the diagnoses, rounded.

    Examples
    --------
    Hsieh and others (2010) report that tracing found 1221 of the first 4091.

    >>> from cuba_hiv.data import routes
    >>> routes().loc[1, ["from", "to", "diagnoses", "route", "count"]].to_dict()
    {'from': 1986, 'to': 2001, 'diagnoses': 4091, 'route': 'tracing', 'count': 1221}
    """
    rows = pd.read_csv(DATA / "routes.csv")
    from_percent = (rows.diagnoses * rows.percent / 100).round()
    counts = rows["count"].fillna(from_percent).astype(int)
    return rows.assign(count=counts).drop(columns="percent")


def other_estimates() -> pd.DataFrame:
    """Other people's estimates of the size of Cuba's epidemic.

    Returns
    -------
    DataFrame
        A row for each `estimate`, with its `year`, `quantity`, `source` and `caveat`. `low` and
        `high` are the ends of its interval. What the source does not give is NaN. `name` is the
        source's first author and year.

    Notes
    -----
    We have not checked them against the originals.

    Examples
    --------
    >>> from cuba_hiv.data import other_estimates
    >>> other_estimates().loc[1, ["name", "year", "quantity", "estimate"]].to_dict()
    {'name': 'Hsieh 2002', 'year': 2000.0, 'quantity': 'undiagnosed', 'estimate': 401.0}
    """
    rows = pd.read_csv(DATA / "other-estimates.csv")
    first_author = rows.source.str.extract(r"^(.+?)(?:,| et al\.| and)", expand=False)
    published = rows.source.str.extract(r"\b(20\d\d)\b", expand=False)
    return rows.assign(name=first_author + " " + published)
