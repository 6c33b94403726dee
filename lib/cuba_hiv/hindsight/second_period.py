"""The 2012 paper's second period, from the few totals that were reported for 2000-09."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.fit import Fit, maximum_likelihood
from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.fitting.problem import Run
from cuba_hiv.core.fitting.profile_likelihood import Profile, profile
from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import later_reports, printed, routes, yearly
from cuba_hiv.display.tables import typeset, with_open_ends
from cuba_hiv.papers.lounes2012.model import (
    CHANGE,
    HORIZON,
    RATES,
    SCENARIO_TABLES,
    SCENARIOS,
    START_1999,
    system_9,
)
from cuba_hiv.papers.lounes2012.results import GROUPS

from . import shares
from .policy import BOUNDS, later

BEGINS = 1999
COUNTED = {
    "diagnoses": shares.DIAGNOSES,
    "AIDS cases": ("late diagnosis", "progression of Y"),
    "AIDS deaths": ("AIDS death",),
    "traced": ("tracing",),
    "found by doctors": ("doctors",),
}
Cell = tuple[str, str]  # of Tables 6-10: a scenario, and a group of states or "efficiency"
SCENARIO_WORDS = {name: name for name in SCENARIOS} | {
    name: f"all routes at {factors['k1']:.0%}"
    for name, factors in SCENARIOS.items()
    if "k1" in factors
}
GROUP_WORDS = {
    "X": "undiagnosed",
    "Y": "diagnosed",
    "Z": "with AIDS",
    "M": "dead of AIDS",
    "X + Y + Z": "all living with HIV",
    "Y + Z": "known and living",
    "Y + Z + M": "known, living or dead",
    "efficiency": "share known in 2010",
}
_TALLIED = shares.tallied(system_9, shares.reported()[2:])
_BOUNDS = BOUNDS | {
    "X": (100, 10_000),
    "beta_p": (0, 1),
}  # treatment may have put AIDS off altogether


def _report(quantity: str, date: str) -> tuple[float, float]:
    """The time and the value of one of the later reports."""
    row = later_reports().set_index(["quantity", "date"]).loc[quantity, date]
    return row.time, row.value


def _since_1999(quantity: str, date: str, column: str) -> tuple[float, float]:
    """A reported running total, less all that the yearly table counts to the end of 1999."""
    time, total = _report(quantity, date)
    return time, total - yearly()[column].loc[:BEGINS].sum()


def _running_totals() -> dict[str, list[tuple[float, float]]]:
    """For each series, the times at which it is cut, with its total since the end of 1999."""
    in_2000 = yearly().loc[2000]
    to_2009 = _since_1999("cumulative_diagnoses", "2009-12", "diagnoses")
    _, in_2009 = _report("new_diagnoses", "2009")
    return {
        "diagnoses": [
            (2000, in_2000.diagnoses),
            _report("new_diagnoses", "2000/2005"),
            _since_1999("cumulative_diagnoses", "2007-10", "diagnoses"),
            (2008, to_2009[1] - in_2009),
            to_2009,
        ],
        "AIDS cases": [
            (2000, in_2000.aids),
            _since_1999("cumulative_aids", "2005-11", "aids"),
            _since_1999("cumulative_aids", "2007-10", "aids"),
        ],
        # One total serves, since deaths set μ′ and nothing else. Treatment cut that rate after 2000.
        "AIDS deaths": [_since_1999("cumulative_aids_deaths", "2007-10", "deaths")],
    }


def reported_totals() -> list[Observed]:
    """Diagnoses, AIDS cases and deaths over spans that do not overlap, from differences of the running totals."""
    data = []
    for name, cuts in _running_totals().items():
        times, running = np.array([(BEGINS, 0), *cuts]).T
        counts = pd.Series(np.diff(running), times[1:])
        data.append(Observed(name, counts, "flow", COUNTED[name], span=np.diff(times)))
    return data


def fit_second_period(free: Sequence[str]) -> Fit:
    """System (9) fitted to `totals` and to the shares by route. What is not `free` is as in §2.3 and Table 1."""
    return maximum_likelihood(
        _TALLIED.model,
        reported_totals() + _TALLIED.data,
        free=free,
        fixed=RATES | _TALLIED.rates,
        start=START_1999 | _TALLIED.start,
        bounds={name: _BOUNDS[name] for name in free},
    )


def reports() -> pd.DataFrame:
    """Every total from 2000 to 2013: what it counts, from when to when, and its `role` in a `refit`."""
    rows = []
    for series in reported_totals():
        for (end, count), span in zip(series.values.items(), series.spans, strict=True):
            rows.append((series.name, end - span, end, count, "fitted"))
    for row in routes().query("`from` > @BEGINS").itertuples():
        name = "traced" if row.route == "tracing" else "found by doctors"
        rows.append((name, BEGINS, row.to, row.count, "fitted, as a share"))

    for name, quantity, year in [
        ("diagnoses", "new_diagnoses", 2002),
        ("diagnoses", "new_diagnoses", 2007),
        ("AIDS cases", "new_aids", 2010),
    ]:
        rows.append(
            (
                name,
                year - 1,
                *_report(quantity, str(year)),
                "check" if year > 2009 else "overlaps a fitted total",
            )
        )
    before = _report("cumulative_diagnoses", "2009-12")
    for date in ("2012-10", "2013-12"):
        after = _report("cumulative_diagnoses", date)
        rows.append(("diagnoses", before[0], after[0], after[1] - before[1], "check"))
        before = after
    return pd.DataFrame(rows, columns=["counts", "begins", "ends", "reported", "role"])


def _dates(begins: float, ends: float) -> str:
    """A span in words. The time 1999 is the end of that year, so a span that begins then opens with January 2000."""
    first = pd.Period(year=1, month=1, freq="M") + round(12 * begins)
    last = pd.Period(year=1, month=1, freq="M") + round(12 * ends) - 1
    if (first.month, last.month) != (1, 12):
        return f"{first.strftime('%b %Y')} to {last.strftime('%b %Y')}"
    return str(first.year) if first.year == last.year else f"{first.year}-{last.year}"


def against_reports(setups: Mapping[str, tuple[Rates, State]]) -> pd.DataFrame:
    """Each of the `reports` beside what system (9) gives, for each named pair of rates and start in 1999."""
    rows = reports()
    model = system_9.counting({f"_{i}": flows for i, flows in enumerate(COUNTED.values())})
    counter = dict(zip(COUNTED, model.states[len(system_9.states) :], strict=True))
    times = np.unique(rows[["begins", "ends"]].round(6))
    table = rows[["reported"]].copy()
    for name, (rates, start) in setups.items():
        own_rates = {parameter: rates[parameter] for parameter in model.parameters}
        own_start = {state: start.get(state, 0) for state in model.states}
        path = solve(model, own_rates, own_start, times)
        table[name] = [
            path[counter[row.counts]][row.ends] - path[counter[row.counts]][row.begins]
            for row in rows.round(6).itertuples()
        ]
    labels = [f"{row.counts}, {_dates(row.begins, row.ends)}" for row in rows.itertuples()]
    return table.assign(role=rows.role).set_axis(labels)


def _outcome(factors: Mapping[str, float], group: str, run: Run) -> np.ndarray:
    """A scenario's change in a group by 2010, in per cent, or else the "efficiency" that it reaches."""
    unchanged, changed = later(system_9, run.at(CHANGE), factors, HORIZON - CHANGE)
    if group == "efficiency":
        known = changed["Y"] + changed["Z"]
        return 100 * known / (known + changed["X"])
    states = group.split(" + ")
    before = np.sum([unchanged[state] for state in states], axis=0)
    after = np.sum([changed[state] for state in states], axis=0)
    return 100 * (after / before - 1)


def scenario_interval(fit: Fit, name: str, group: str) -> Profile:
    """One cell of Tables 6-10, from a `refit`."""
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".* optima fit the data", FitWarning
        )  # the interval spans them
        return profile(fit, partial(_outcome, SCENARIOS[name], group))


def scenario_intervals(fit: Fit) -> dict[Cell, Profile]:
    """Every cell of Tables 6-10."""
    return {
        cell: scenario_interval(fit, *cell)
        for cell in progress(list(product(SCENARIOS, GROUP_WORDS)), "scenarios")
    }


def printed_scenarios() -> dict[Cell, float]:
    """Tables 6-10 as printed, under the keys of `scenarios`."""
    values = printed("lounes2012")
    cells = {}
    for name, key in zip(
        SCENARIOS, ["tracing", "doctors", "both", "p75", "p50", "p25"], strict=True
    ):
        for group in GROUPS:
            cells[name, group] = values[
                f"table{SCENARIO_TABLES[name]}.{key}.{group.replace(' + ', '').lower()}"
            ]
        cells[name, "efficiency"] = values[f"table10.{key}"]
    return cells


def scenario_table(refits: Mapping[str, Mapping[Cell, Profile]]) -> pd.DataFrame:
    """Every cell of Tables 6-10 in words: as printed, and with its interval in each of the `refits`."""
    rows = {}
    for (name, group), value in printed_scenarios().items():
        intervals = {
            label: with_open_ends(cells[name, group], ".1f") for label, cells in refits.items()
        }
        rows[f"{SCENARIO_WORDS[name]}: {GROUP_WORDS[group]}"] = {
            "printed": typeset(f"{value:.1f}")
        } | intervals
    return pd.DataFrame(rows).T
