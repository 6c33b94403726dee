"""Tables 6 to 10 of the 2012 paper and its conclusions from them, with the table and the start of §2.3."""

from functools import cache, partial

import pandas as pd

from cuba_hiv.ledger.checks import Claims, Outcome, fact, no_data
from cuba_hiv.papers.lounes2012 import results
from cuba_hiv.papers.lounes2012.amendments import LEAK, READINGS, TABLE_1_PROGRESSION, Inputs
from cuba_hiv.papers.lounes2012.results import GROUPS, means

check = READINGS.check
TOTAL = "X + Y + Z"
ROWS = {  # each scenario's table, and its name in the ids
    "no tracing": ("table6", "tracing"),
    "no doctors": ("table7", "doctors"),
    "screening only": ("table8", "both"),
    "p = 0.75": ("table9", "p75"),
    "p = 0.50": ("table9", "p50"),
    "p = 0.25": ("table9", "p25"),
}


@cache
def _changes(inputs: Inputs) -> pd.DataFrame:
    return results.changes(
        inputs.system_9, means(inputs.simulated), inputs.start_1999, inputs.scenarios
    )


@cache
def _efficiency(inputs: Inputs) -> float:
    """The efficiency in 2010 if nothing changes."""
    return results.scenario(
        inputs.system_9, {}, means(inputs.simulated), inputs.start_1999
    ).efficiency


def _efficiency_in_2005(inputs: Inputs) -> Outcome:
    end = results.period(
        inputs.system_9, means(inputs.simulated), inputs.start_1999, (1999, 2005)
    ).iloc[-1]
    known = end.Y + end.Z
    return no_data(
        "in this paper, the inputs of that estimate, which is quoted from earlier work. "
        f"System (9), with the start and table of §2.3, gives {known / (known + end.X):.1%}"
    )


def _cell(scenario: str, column: str, inputs: Inputs) -> float:
    return _changes(inputs).loc[scenario, column]


def _same_base(inputs: Inputs) -> Outcome:
    """Whether Table 4, which §3.4 names, gives the scenarios that the table of §2.3 gives."""
    named = results.changes(
        inputs.system_9, means(inputs.second_period), inputs.start_1999, inputs.scenarios
    )
    without_doctors = named.loc["no doctors"]
    note = f"Without doctors, X then changes by {without_doctors.X:.1f}% and the total by {without_doctors[TOTAL]:.1f}%."
    return fact(named.equals(_changes(inputs)), note)


def _tables() -> Claims:
    note = "With the start of §2.3 and the means of its Table 1."
    for scenario, (table, slug) in ROWS.items():
        for group in GROUPS:
            column = group.replace(" + ", "").lower()
            yield (
                f"{table}.{slug}.{column}",
                check(partial(_cell, scenario, group), LEAK, note=note),
            )
        yield f"table10.{slug}", check(partial(_cell, scenario, "efficiency"), LEAK, note=note)
    yield "base", check(_same_base, TABLE_1_PROGRESSION, note="§3.4 names Table 4.")
    yield "efficiency.2005", check(_efficiency_in_2005)
    yield "efficiency.model", check(_efficiency, LEAK, note=note)
    yield (
        "efficiency.data",
        no_data("the count of people known to be living with HIV in 2010 that the paper used"),
    )


def _general_cut(inputs: Inputs) -> Outcome:
    cuts = _changes(inputs).filter(like="p = ", axis=0)
    raised = (cuts[["X", "Z", "M", TOTAL]] > 0).all(axis=None)
    lowered = (cuts.efficiency < _efficiency(inputs)).all()
    note = f"We read detection as the share known. Y itself changes by {cuts.Y.min():.1f}% to {cuts.Y.max():+.1f}%."
    return fact(raised and lowered, note)


def _total_grows(inputs: Inputs) -> Outcome:
    total = _changes(inputs)[TOTAL]
    note = f"By {total.min():.1f}% to {total.max():.1f}% in 2010. We do not read the claim as growth without bound."
    return fact((total > 0).all(), note)


def _between(scenario: str, column: str, low: float, high: float, inputs: Inputs) -> Outcome:
    change = _cell(scenario, column, inputs)
    return fact(low < change < high, f"{column} changes by {change:+.1f}%.")


def _conclusions() -> Claims:
    yield "conclusions.undiagnosed", check(lambda inputs: (_changes(inputs).X > 0).all())
    yield (
        "conclusions.efficiency",
        check(lambda inputs: (_changes(inputs).efficiency < _efficiency(inputs)).all()),
    )
    yield "conclusions.total", check(_total_grows)
    yield "conclusions.general", check(_general_cut)
    yield "conclusions.deaths", check(partial(_between, "no doctors", "M", 0, 5))
    unlimited = float("inf")
    ranges = {
        "small": ("no tracing", TOTAL, 0, 5),
        "known": ("no doctors", "Y", 0, unlimited),
        "quarter": ("no doctors", TOTAL, 25, unlimited),
        "treatment": ("no doctors", "Y + Z", 5, unlimited),
    }
    for name, (scenario, column, low, high) in ranges.items():
        yield f"conclusions.{name}", check(partial(_between, scenario, column, low, high), LEAK)
    quoted = {
        "tracing_x": ("no tracing", "X"),
        "doctors_total": ("no doctors", TOTAL),
        "doctors_x": ("no doctors", "X"),
        "both_total": ("screening only", TOTAL),
        "both_x": ("screening only", "X"),
        "seventy_tracing": ("no tracing", "efficiency"),
        "seventy_doctors": ("no doctors", "efficiency"),
        "sixty": ("screening only", "efficiency"),
    }
    for name, (scenario, column) in quoted.items():
        yield f"conclusions.{name}", check(partial(_cell, scenario, column), LEAK)


def claims() -> Claims:
    yield from _tables()
    yield from _conclusions()
