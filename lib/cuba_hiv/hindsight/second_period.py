"""The 2012 paper's second period, from the few totals that were reported for 2000-09."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit, maximum_likelihood
from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import later_reports, printed, routes, span_in_words, yearly
from cuba_hiv.display.tables import typeset, with_open_ends
from cuba_hiv.papers.lounes2012.model import CHANGE, HORIZON, RATES, SCENARIOS, START_1999, system_9
from cuba_hiv.papers.lounes2012.scenarios import (
    GROUPS,
    Cell,
    Sets,
    effect,
    row_ids,
    unchanged_and_changed,
)
from cuba_hiv.papers.lounes2012.words import GROUP_WORDS, SCENARIO_WORDS

from . import shares
from .policy import BOUNDS, profile_at

BEGINS = 1999
# The flows of system (9) that each kind of report counts.
COUNTED = {
    "diagnoses": shares.DIAGNOSES,
    "AIDS cases": ("late diagnosis", "progression of Y"),
    "AIDS deaths": ("AIDS death",),
    "traced": ("tracing",),
    "found by doctors": ("doctors",),
}
# β′ may be 0, since treatment may have put AIDS off altogether.
_BOUNDS = BOUNDS | {"X": (100, 10_000), "beta_p": (0, 1)}


@cache
def _tallied() -> shares.Tallied:
    """System (9) with tallies for the two shares by route of 2000-05."""
    return shares.tallied(system_9, shares.reported()[2:])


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
    end_of_2009, to_2009 = _since_1999("cumulative_diagnoses", "2009-12", "diagnoses")
    _, in_2009 = _report("new_diagnoses", "2009")
    return {
        "diagnoses": [
            (2000, in_2000.diagnoses),
            _report("new_diagnoses", "2000/2005"),
            _since_1999("cumulative_diagnoses", "2007-10", "diagnoses"),
            (2008, to_2009 - in_2009),
            (end_of_2009, to_2009),
        ],
        "AIDS cases": [
            (2000, in_2000.aids),
            _since_1999("cumulative_aids", "2005-11", "aids"),
            _since_1999("cumulative_aids", "2007-10", "aids"),
        ],
        # One total serves, since deaths set μ′ and nothing else.
        # Treatment cut that rate after 2000.
        "AIDS deaths": [_since_1999("cumulative_aids_deaths", "2007-10", "deaths")],
    }


def reported_totals() -> list[Observed]:
    """Diagnoses, AIDS cases and deaths in spans that do not overlap, from the running totals."""
    data = []
    for name, cuts in _running_totals().items():
        times, running = np.array([(BEGINS, 0), *cuts]).T
        counts = pd.Series(np.diff(running), index=times[1:])
        data.append(Observed(name, counts, "flow", COUNTED[name], span=np.diff(times)))
    return data


def fit_second_period(free: Sequence[str]) -> Fit:
    """System (9) of the 2012 paper, fitted to the totals that were reported for 2000-09.

    Parameters
    ----------
    free : sequence of str
        The unknowns: any of the rates but `mu`, and "X", the people undiagnosed in 1999. All else
        is as in §2.3 and Table 1 of Lounes (2012).

    Returns
    -------
    Fit
        The fit by maximum likelihood. Its model has further states, which tally the routes.

    Notes
    -----
    The data are nine totals that do not overlap, of diagnoses, AIDS cases and deaths, and the two
    shares found by tracing and by family doctors in 2000-05. Most are second-hand reports.

    Examples
    --------
    The totals call for faster tracing than the paper's k₂ of 2.7e-05 per person per year.

    >>> from cuba_hiv.hindsight.second_period import fit_second_period
    >>> fit = fit_second_period(["k1", "k2", "k3"])
    >>> print(f"{fit.values['k2']:.0e}")
    4e-05
    """
    tallied = _tallied()
    return maximum_likelihood(
        tallied.model,
        reported_totals() + tallied.data,
        free=free,
        fixed=RATES | tallied.rates,
        start=START_1999 | tallied.start,
        bounds={name: _BOUNDS[name] for name in free},
    )


def reports() -> pd.DataFrame:
    """Every total from 2000 to 2013: what it counts, from when to when, and its role in a fit."""
    rows = []
    for series in reported_totals():
        for (end, count), span in zip(series.values.items(), series.spans, strict=True):
            rows.append((series.name, end - span, end, count, "fitted"))
    for row in routes().query("`from` > @BEGINS").itertuples():
        name = "traced" if row.route == "tracing" else "found by doctors"
        rows.append((name, BEGINS, row.to, row.count, "fitted, as a share"))

    single_years = [
        ("diagnoses", "new_diagnoses", 2002, "overlaps a fitted total"),
        ("diagnoses", "new_diagnoses", 2007, "overlaps a fitted total"),
        ("AIDS cases", "new_aids", 2010, "check"),
    ]
    for name, quantity, year, role in single_years:
        end, count = _report(quantity, str(year))
        rows.append((name, year - 1, end, count, role))

    running = [_report("cumulative_diagnoses", date) for date in ("2009-12", "2012-10", "2013-12")]
    for (begins, before), (ends, after) in pairwise(running):
        rows.append(("diagnoses", begins, ends, after - before, "check"))
    return pd.DataFrame(rows, columns=["counts", "begins", "ends", "reported", "role"])


def against_reports(setups: Mapping[str, tuple[Rates, State]]) -> pd.DataFrame:
    """Each total reported for 2000-13, beside what system (9) of the 2012 paper gives.

    Parameters
    ----------
    setups : mapping
        Each column's name, and its pair of rates and state at the end of 1999. Spare rates and
        states are ignored, so those of a fit will serve.

    Returns
    -------
    DataFrame
        A row for each total, named for what it counts and when. The columns are the people
        "reported", those under each of `setups`, and the total's "role" in `fit_second_period`.

    Examples
    --------
    The paper's Table 1 has tracing find too few people.

    >>> from cuba_hiv.hindsight.second_period import against_reports
    >>> from cuba_hiv.papers.lounes2012.model import RATES, START_1999
    >>> traced = against_reports({"Table 1": (RATES, START_1999)}).loc["traced, 2000-2005"]
    >>> round(traced["reported"]), round(traced["Table 1"])
    (928, 494)
    """
    rows = reports()
    # A running total for each kind of report.
    counters = {kind: f"_{i}" for i, kind in enumerate(COUNTED)}
    model = system_9.counting({counters[kind]: flows for kind, flows in COUNTED.items()})
    # Rounding makes the end of one span the very time at which the next begins.
    spans = rows.round(6)
    times = np.unique(spans[["begins", "ends"]])

    table = rows[["reported"]].copy()
    for name, (rates, start) in setups.items():
        own_rates = {parameter: rates[parameter] for parameter in model.parameters}
        own_start = {state: start.get(state, 0) for state in model.states}
        path = solve(model, own_rates, own_start, times)
        table[name] = [
            path.at[span.ends, counters[span.counts]] - path.at[span.begins, counters[span.counts]]
            for span in spans.itertuples()
        ]
    labels = [f"{row.counts}, {span_in_words(row.begins, row.ends)}" for row in rows.itertuples()]
    return table.assign(role=rows.role).set_axis(labels)


def _outcome(factors: Mapping[str, float], group: str, sets: Sets) -> np.ndarray:
    """A scenario's change in a group by 2010, in per cent, or the "efficiency" that it reaches."""
    years = HORIZON - CHANGE
    if group != "efficiency":
        return effect(sets, factors, years, GROUPS[group], model=system_9)
    _, changed = unchanged_and_changed(system_9, sets, factors, years)
    known = changed["Y"] + changed["Z"]
    return 100 * known / (known + changed["X"])


def scenario_interval(fit: Fit, name: str, group: str) -> Profile:
    """One cell of the 2012 paper's Tables 6-10 from our own fit, with its 95% interval.

    Parameters
    ----------
    fit : Fit
        A fit from `fit_second_period`.
    name : str
        The scenario from the end of 2004: "no tracing", "no doctors", "screening only", or a
        factor on all three routes, "p = 0.75", "p = 0.50" or "p = 0.25".
    group : str
        "X", "Y", "Z", "M", "X + Y + Z", "Y + Z", "Y + Z + M" or "efficiency".

    Returns
    -------
    Profile
        The group's change by 2010, in per cent of the unchanged run. For "efficiency", it is the
        share of those living with HIV who are known in 2010, in per cent.

    Notes
    -----
    The scenarios are those of §3.4 of Lounes (2012), under system (9). The interval is that of the
    outcome's own profile likelihood (Venzon and Moolgavkar 1988), over all the fit's peaks.

    Examples
    --------
    Ending tracing leaves more people undiagnosed, but how many more is far from certain.

    >>> from cuba_hiv.hindsight.second_period import fit_second_period, scenario_interval
    >>> more = scenario_interval(fit_second_period(["k1", "k2", "k3"]), "no tracing", "X")
    >>> print(round(more.estimate), 0 < more.low < 30, more.high > 150)
    57 True True
    """
    return profile_at(fit, partial(_outcome, SCENARIOS[name], group), time=CHANGE)


def scenario_intervals(fit: Fit) -> dict[Cell, Profile]:
    """Every cell of the 2012 paper's Tables 6-10 from our own fit, with its 95% interval.

    Parameters
    ----------
    fit : Fit
        A fit from `fit_second_period`.

    Returns
    -------
    dict of Profile
        The `scenario_interval` of each of the 48 pairs of a scenario and a group.

    Examples
    --------
    >>> from cuba_hiv.hindsight.second_period import fit_second_period, scenario_intervals
    >>> cells = scenario_intervals(fit_second_period(["k2"]))
    >>> print(len(cells), cells["no doctors", "X"].low > 0)
    48 True
    """
    return {cell: scenario_interval(fit, *cell) for cell in progress(list(row_ids()), "scenarios")}


def printed_scenarios() -> dict[Cell, float]:
    """Tables 6-10 of the 2012 paper, as printed.

    Returns
    -------
    dict of float
        Each value in per cent, under its scenario and group, as in `scenario_intervals`.

    Examples
    --------
    >>> from cuba_hiv.hindsight.second_period import printed_scenarios
    >>> print(printed_scenarios()["no doctors", "X + Y + Z"])
    33.94
    """
    values = printed("lounes2012")
    return {cell: values[row] for cell, row in row_ids().items()}


def scenario_table(refits: Mapping[str, Mapping[Cell, Profile]]) -> pd.DataFrame:
    """Every cell of the 2012 paper's Tables 6-10: as printed, and with its interval in our fits.

    Parameters
    ----------
    refits : mapping
        Each fit's name, and its `scenario_intervals`.

    Returns
    -------
    DataFrame
        A row for each cell, named in words, with the column "printed" and one for each fit. The
        entries are text, in per cent to one decimal.

    Examples
    --------
    With no fits, there are only the printed values.

    >>> from cuba_hiv.hindsight.second_period import scenario_table
    >>> scenario_table({}).loc["no doctors: undiagnosed", "printed"]
    '68.0'
    """
    rows = {}
    for (name, group), value in printed_scenarios().items():
        row = {"printed": typeset(f"{value:.1f}")}
        for label, cells in refits.items():
            row[label] = with_open_ends(cells[name, group], ".1f")
        rows[f"{SCENARIO_WORDS[name]}: {GROUP_WORDS[group]}"] = row
    return pd.DataFrame(rows).T
