"""The four papers' models side by side at their printed values, and their forecasts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import later_reports
from cuba_hiv.papers.arazoza2000 import model as m2000
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.hsieh2010.formulas import ENDEMIC
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.rapatski2006 import model as m2006

# Each paper's stated model, printed rates, start and starting year. The 2010 paper gives no head counts.
STATED: dict[str, tuple[Model, Any, Mapping[str, float], int]] = {
    "arazoza2000": (m2000.linear, m2000.PUBLISHED, m2000.START_1986, 1986),
    "rapatski2006": (m2006.new, m2006.RATES, m2006.START_1986, 1986),
    "lounes2012": (m2012.system_9, m2012.RATES, m2012.START_1999, 1999),
}
ADDS = {
    "arazoza2000": "detection before AIDS",
    "rapatski2006": "tracing; stepped rates",
    "hsieh2010": "a second level of tracing",
    "lounes2012": "family doctors",
}


def roles(model: Model) -> tuple[str, list[str], str]:
    """A model's names for the undiagnosed, the diagnosed, and those with AIDS."""
    late = next(flow for flow in model.flows if flow.name == "late diagnosis")
    assert late.source and late.target
    return late.source, [state for state in model.states if state[0] in "YD"], late.target


def projection(paper: str, until: int) -> pd.DataFrame:
    model, rates, start, since = STATED[paper]
    return solve(model, rates, start, range(since, until + 1))


def overview() -> pd.DataFrame:
    """Each model at the end of 2000; that of 2010, which has no calendar, at its endemic fractions."""
    states = {
        p: (model, rates_at(rates, 2000) | dict(projection(p, 2000).loc[2000]))
        for p, (model, rates, *_) in STATED.items()
    }
    star = {name: evaluate(formula, m2010.RATES) for name, formula in ENDEMIC.items()}
    states["hsieh2010"] = m2010.corrected, m2010.RATES | m2010.headcount(star)
    rows = {}
    for paper, adds in ADDS.items():
        model, at = states[paper]
        hidden, known, aids = roles(model)
        found = sum(
            evaluate(model.rates[f.name], at)
            for f in model.flows
            if f.source == hidden and f.target in known
        )
        # Tracing in the 2010 model has no derivative at the origin; as in the others, R0 leaves it out.
        untraced = model.variant(
            model.name, drop=[name for name in model.rates if "tracing" in name]
        )
        r0 = reproduction_number(untraced, [hidden, *known, aids], ["infection"])
        rows[paper[-4:]] = {
            "what it adds": adds,
            "R₀": evaluate(r0, at | {"S": m2006.START_1986["S"]}),
            "years to detection": at[hidden] / found,
            "undiagnosed (%)": 100 * at[hidden] / sum(at[state] for state in [hidden, *known]),
        }
    return pd.DataFrame(rows).T


def forecast_known_living(until: int = 2018) -> pd.DataFrame:
    """Each stated model's count of people diagnosed and alive, with or without AIDS: a column a paper."""
    columns = {}
    for paper, (model, *_) in STATED.items():
        _, known, aids = roles(model)
        columns[paper] = projection(paper, until)[[*known, aids]].sum(axis=1)
    return pd.DataFrame(columns).rename_axis("year")


def reported_known_living() -> pd.Series:
    """The later reports of that count which refer to the end of a year."""
    rows = later_reports().query("quantity == 'known_living' and date.str.endswith('-12')")
    return pd.Series(rows.value.to_numpy(int), rows.date.str[:4].astype(int).rename("year"))


def hindsight() -> pd.DataFrame:
    """The columns paper, year, reported and predicted."""
    counts = reported_known_living()
    predicted = forecast_known_living(counts.index.max())
    rows = [
        (paper, year, count, round(predicted[paper][year], 1))
        for paper in STATED
        for year, count in counts.items()
    ]
    return pd.DataFrame(rows, columns=["paper", "year", "reported", "predicted"])


def sources() -> pd.DataFrame:
    """The later reports as a reader should see them, with a row for each source and date."""
    rows = later_reports()
    names = rows.quantity.str.replace("_", " ").str.replace("aids", "AIDS")
    rows["figures"] = names + rows.value.map(": {:,g}".format)
    rows["source (caveat)"] = rows.source + (" (" + rows.caveat + ")").fillna("")
    rows["work"] = rows.source.str[:20]  # a work is cited in full only once
    joined = rows.groupby(["date", "work"], sort=False).agg(
        {"figures": "; ".join, "source (caveat)": "first"}
    )
    return joined.droplevel("work")
