"""The four papers' models side by side at their printed values, and their forecasts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, rates_at
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import later_reports
from cuba_hiv.papers.arazoza2000 import model as m2000
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.hsieh2010.formulas import ENDEMIC
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.rapatski2006 import model as m2006


class _Stated(NamedTuple):
    """A paper's model and rates, and the people in each state at the end of the year `since`."""

    model: Model
    rates: Rates
    start: Mapping[str, float]
    since: int


# The 2010 paper gives no head counts, so it has no such entry.
_STATED = {
    "arazoza2000": _Stated(m2000.linear, m2000.PUBLISHED, m2000.START_1986, since=1986),
    "rapatski2006": _Stated(m2006.new, m2006.RATES, m2006.START_1986, since=1986),
    "lounes2012": _Stated(m2012.system_9, m2012.RATES, m2012.START_1999, since=1999),
}
_ADDS = {
    "arazoza2000": "detection before AIDS",
    "rapatski2006": "tracing; stepped rates",
    "hsieh2010": "a second level of tracing",
    "lounes2012": "family doctors",
}
# The papers name the diagnosed D, or Y, or by route Y1, Y2 and Y3. A reader may add a Y4.
_DIAGNOSED_PREFIXES = ("D", "Y")
# A work is cited in full only once, so it is known by this many of its first characters.
_CITATION_START = 20


class Roles(NamedTuple):
    """A model's names for the undiagnosed, the diagnosed without AIDS, and those with AIDS."""

    undiagnosed: str
    diagnosed: list[str]
    aids: str

    @property
    def known(self) -> list[str]:
        """The states of people who are known to be living with HIV."""
        return [*self.diagnosed, self.aids]


def roles(model: Model) -> Roles:
    """Who is in each state of one of the papers' models."""
    late = next(flow for flow in model.flows if flow.name == "late diagnosis")
    assert late.source and late.target
    diagnosed = [state for state in model.states if state.startswith(_DIAGNOSED_PREFIXES)]
    return Roles(undiagnosed=late.source, diagnosed=diagnosed, aids=late.target)


def year_of(paper: str) -> str:
    """The year that ends a paper's key."""
    return paper[-4:]


def projection(paper: str, until: int) -> pd.DataFrame:
    """A paper's model at the end of each year, from its own start."""
    model, rates, start, since = _STATED[paper]
    return solve(model, rates, start, range(since, until + 1))


def _in_2000(paper: str) -> tuple[Model, dict[str, Any]]:
    """A paper's model, and its rates and states at the end of 2000 or, for 2010, when endemic."""
    if paper == "hsieh2010":
        fractions = {name: evaluate(formula, m2010.RATES) for name, formula in ENDEMIC.items()}
        return m2010.corrected, m2010.RATES | m2010.headcount(fractions)
    stated = _STATED[paper]
    people = projection(paper, until=2000).loc[2000]
    return stated.model, rates_at(stated.rates, 2000) | dict(people)


def _untraced_r0(model: Model, values: dict[str, Any]) -> float:
    """R0 with no tracing. In the 2010 model, tracing has no derivative where nobody is infected."""
    states = roles(model)
    tracing = [name for name in model.rates if "tracing" in name]
    untraced = model.variant(model.name, drop=tracing)
    r0 = reproduction_number(untraced, [states.undiagnosed, *states.known], ["infection"])
    return evaluate(r0, values | {"S": m2006.START_1986["S"]})


def overview() -> pd.DataFrame:
    """The four papers' models at the end of 2000, at their printed values.

    The 2010 model has no calendar, so it is taken at its endemic state, and with its second level
    of tracing corrected. The 2006 model has its two death rates exchanged.

    Returns
    -------
    pandas.DataFrame
        A row for each paper's year. The columns are "what it adds"; "R₀", with no tracing; "years
        to detection", which is the undiagnosed over the yearly diagnoses before AIDS; and
        "undiagnosed (%)", of those who live with HIV and have no AIDS.

    Notes
    -----
    R₀ is the next-generation number (van den Driessche and Watmough, 2002).

    Examples
    --------
    The 2000 paper finds each person at the rate 0.4554 a year, so the wait is 1 / 0.4554 years.

    >>> from cuba_hiv.hindsight.family import overview
    >>> print(f"{overview().loc['2000', 'years to detection']:.2f}")
    2.20
    """
    rows = {}
    for paper, adds in _ADDS.items():
        model, values = _in_2000(paper)
        undiagnosed, diagnosed, _ = roles(model)
        found_a_year = sum(
            evaluate(model.rates[flow.name], values)
            for flow in model.flows
            if flow.source == undiagnosed and flow.target in diagnosed
        )
        without_aids = sum(values[state] for state in [undiagnosed, *diagnosed])
        rows[year_of(paper)] = {
            "what it adds": adds,
            "R₀": _untraced_r0(model, values),
            "years to detection": values[undiagnosed] / found_a_year,
            "undiagnosed (%)": 100 * values[undiagnosed] / without_aids,
        }
    return pd.DataFrame(rows).T


def forecast_known_living(until: int = 2018) -> pd.DataFrame:
    """Each model's count of the people who are diagnosed and alive, with or without AIDS.

    The models keep their printed values, though that of 2006 has its two death rates exchanged.
    The 2010 paper gives no head counts, so it makes no forecast.

    Parameters
    ----------
    until : int, optional
        The last year.

    Returns
    -------
    pandas.DataFrame
        People at the end of each year from 1986, in the columns "arazoza2000", "rapatski2006" and
        "lounes2012". The last starts in 1999, and is NaN before.

    Examples
    --------
    >>> from cuba_hiv.hindsight.family import forecast_known_living
    >>> forecast_known_living().loc[2018].round(-2).to_dict()
    {'arazoza2000': 3400.0, 'rapatski2006': 29900.0, 'lounes2012': 15600.0}
    """
    columns = {}
    for paper, stated in _STATED.items():
        known = roles(stated.model).known
        columns[paper] = projection(paper, until)[known].sum(axis=1)
    return pd.DataFrame(columns).rename_axis("year")


def reported_known_living() -> pd.Series:
    """The reports, after 2000, of the people who were diagnosed and alive at the end of a year.

    Returns
    -------
    pandas.Series
        People, by year. `sources` says where each figure comes from.

    Examples
    --------
    >>> from cuba_hiv.hindsight.family import reported_known_living
    >>> reported_known_living().to_dict()
    {2009: 9931, 2013: 16479, 2017: 23283, 2018: 25494}
    """
    rows = later_reports().query("quantity == 'known_living' and date.str.endswith('-12')")
    years = rows.date.str.removesuffix("-12").astype(int).rename("year")
    return pd.Series(rows.value.to_numpy(int), index=years)


def hindsight() -> pd.DataFrame:
    """Each of `reported_known_living`, beside each model's `forecast_known_living`.

    Returns
    -------
    pandas.DataFrame
        A row for each paper and year, with the columns "paper", "year", "reported" and
        "predicted". The last two are in people.

    Examples
    --------
    >>> from cuba_hiv.hindsight.family import hindsight
    >>> last = hindsight().iloc[-1]
    >>> print(last.paper, last.year, f"{last.predicted / last.reported:.0%}")
    lounes2012 2018 61%
    """
    counts = reported_known_living()
    predicted = forecast_known_living(until=counts.index.max())
    rows = [
        (paper, year, count, round(predicted[paper][year], 1))
        for paper in _STATED
        for year, count in counts.items()
    ]
    return pd.DataFrame(rows, columns=["paper", "year", "reported", "predicted"])


def sources() -> pd.DataFrame:
    """The figures that were reported after 2000, in words and with their sources.

    Returns
    -------
    pandas.DataFrame
        A row for each date and source, indexed by date, with the columns "figures" and
        "source (caveat)".

    Examples
    --------
    >>> from cuba_hiv.hindsight.family import sources
    >>> sources().figures["2002"]
    'new diagnoses: 650'
    """
    rows = later_reports()
    names = rows.quantity.str.replace("_", " ").str.replace("aids", "AIDS")
    caveats = (" (" + rows.caveat + ")").fillna("")
    rows["figures"] = names + rows.value.map(": {:,g}".format)
    rows["source (caveat)"] = rows.source + caveats
    rows["work"] = rows.source.str[:_CITATION_START]
    by_work = rows.groupby(["date", "work"], sort=False)
    joined = by_work.agg({"figures": "; ".join, "source (caveat)": "first"})
    return joined.droplevel("work")
