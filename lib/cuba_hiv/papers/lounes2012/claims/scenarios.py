"""Tables 6-10 of the 2012 paper and its conclusions from them, with the table and start of §2.3."""

from collections.abc import Callable
from functools import cache, partial
from math import inf

import pandas as pd

from cuba_hiv.ledger.checks import Claims, Outcome, fact, no_data
from cuba_hiv.papers.lounes2012.amendments import LEAK, READINGS, TABLE_1_PROGRESSION, Inputs
from cuba_hiv.papers.lounes2012.protocol import means
from cuba_hiv.papers.lounes2012.scenarios import changes, row_ids, scenario

from .cuba import from_1999

check = READINGS.check
TOTAL = "X + Y + Z"
LARGE_RISE = 8.61  # per cent: the least rise in the epidemic that §3.4 calls large


@cache
def _changes(inputs: Inputs) -> pd.DataFrame:
    return changes(inputs.system_9, means(inputs.simulated), inputs.start_1999, inputs.scenarios)


@cache
def _efficiency(inputs: Inputs) -> float:
    """The efficiency in 2010 if nothing changes."""
    rates = means(inputs.simulated)
    return scenario(inputs.system_9, factors={}, rates=rates, start=inputs.start_1999).efficiency


def _efficiency_in_2005(inputs: Inputs) -> Outcome:
    end = from_1999(inputs, inputs.simulated, until=2005).iloc[-1]
    known = end.Y + end.Z
    return no_data(
        "in this paper, the inputs of that estimate, which is quoted from earlier work. "
        f"System (9), with the start and table of §2.3, gives {known / (known + end.X):.1%}"
    )


def _cell(name: str, column: str, inputs: Inputs) -> float:
    return _changes(inputs).loc[name, column]


def _same_base(inputs: Inputs) -> Outcome:
    """Whether Table 4, which §3.4 names, gives the scenarios that the table of §2.3 gives."""
    rates = means(inputs.second_period)
    named = changes(inputs.system_9, rates, inputs.start_1999, inputs.scenarios)
    without_doctors = named.loc["no doctors"]
    note = (
        f"Without doctors, X then changes by {without_doctors.X:.1f}% "
        f"and the total by {without_doctors[TOTAL]:.1f}%."
    )
    return fact(named.equals(_changes(inputs)), note)


def _tables() -> Claims:
    note = "With the start of §2.3 and the means of its Table 1."
    for (name, column), row in row_ids().items():
        yield row, check(partial(_cell, name, column), LEAK, note=note)
    yield "base", check(_same_base, TABLE_1_PROGRESSION, note="§3.4 names Table 4.")
    yield "efficiency.2005", check(_efficiency_in_2005)
    yield "efficiency.model", check(_efficiency, LEAK, note=note)
    missing = "the count of people known to be living with HIV in 2010 that the paper used"
    yield "efficiency.data", no_data(missing)


def _undiagnosed_grow(inputs: Inputs) -> Outcome:
    return (_changes(inputs).X > 0).all()


def _efficiency_falls(inputs: Inputs) -> Outcome:
    return (_changes(inputs).efficiency < _efficiency(inputs)).all()


def _general_cut(inputs: Inputs) -> Outcome:
    cuts = _changes(inputs).filter(like="p = ", axis=0)
    raised = (cuts[["X", "Z", "M", TOTAL]] > 0).all(axis=None)
    lowered = (cuts.efficiency < _efficiency(inputs)).all()
    note = (
        "We read detection as the share known. "
        f"Y itself changes by {cuts.Y.min():.1f}% to {cuts.Y.max():+.1f}%."
    )
    return fact(raised and lowered, note)


def _total_grows(inputs: Inputs) -> Outcome:
    total = _changes(inputs)[TOTAL]
    note = (
        f"By {total.min():.1f}% to {total.max():.1f}% in 2010. "
        "We do not read the claim as growth without bound."
    )
    return fact((total > 0).all(), note)


def _between(name: str, column: str, inputs: Inputs, *, low: float, high: float = inf) -> Outcome:
    change = _cell(name, column, inputs)
    return fact(low < change < high, f"{column} changes by {change:+.1f}%.")


def _conclusions() -> Claims:
    yield "conclusions.undiagnosed", check(_undiagnosed_grow)
    yield "conclusions.efficiency", check(_efficiency_falls)
    yield "conclusions.total", check(_total_grows)
    yield "conclusions.general", check(_general_cut)
    note = f"We call a rise large from {LARGE_RISE}%, the smallest that §3.4 calls large."
    deaths = partial(_between, "no doctors", "M", low=0, high=LARGE_RISE)
    yield "conclusions.deaths", check(deaths, note=note)
    small = partial(_between, "no tracing", TOTAL, low=0, high=LARGE_RISE)
    yield "conclusions.small", check(small, LEAK, note=note)
    treatment = partial(_between, "no doctors", "Y + Z", low=LARGE_RISE)
    yield "conclusions.treatment", check(treatment, LEAK, note=note)
    read_from_the_tables: dict[str, Callable[[Inputs], Outcome]] = {
        "known": partial(_between, "no doctors", "Y", low=0),
        "quarter": partial(_between, "no doctors", TOTAL, low=25),
        "tracing_x": partial(_cell, "no tracing", "X"),
        "doctors_total": partial(_cell, "no doctors", TOTAL),
        "doctors_x": partial(_cell, "no doctors", "X"),
        "both_total": partial(_cell, "screening only", TOTAL),
        "both_x": partial(_cell, "screening only", "X"),
        "seventy_tracing": partial(_cell, "no tracing", "efficiency"),
        "seventy_doctors": partial(_cell, "no doctors", "efficiency"),
        "sixty": partial(_cell, "screening only", "efficiency"),
    }
    for name, claim in read_from_the_tables.items():
        yield f"conclusions.{name}", check(claim, LEAK)


def claims() -> Claims:
    yield from _tables()
    yield from _conclusions()
