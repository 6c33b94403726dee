"""The fitted rates of the 2012 paper, and the state from which its simulations start."""

from collections.abc import Iterable
from functools import cache, partial

import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import known_survivors, stocks
from cuba_hiv.ledger.checks import MUCH, Claims, Outcome, fact, is_similar, no_data
from cuba_hiv.papers.lounes2012 import results
from cuba_hiv.papers.lounes2012.amendments import (
    READINGS,
    TABLE_1_PROGRESSION,
    TIED_INFECTIOUSNESS,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import NUMBERS
from cuba_hiv.papers.lounes2012.protocol import means
from cuba_hiv.papers.lounes2012.results import STATISTICS

check = READINGS.check
LATER_COUNTS = "the yearly counts for 2001-2008, in any of the four papers"
STARTS = (150, 230, 300, 350, 400)  # the X(0) that we try; the 2000 paper has 230
MISSING_START = "X(0), for which the paper refers to earlier work"


def across_starts(values: Iterable[float], spec: str) -> str:
    """In words, the value that each of the `STARTS` gives."""
    found = ", ".join(format(value, spec) for value in values)
    return f"{found} for X(0) = {', '.join(map(str, STARTS))}"


@cache
def _sweep(inputs: Inputs) -> pd.DataFrame:
    return results.single_fits(STARTS, means(inputs.first_period)).round(results.DECIMALS)


def _turns_on_the_start(name: str, spec: str, inputs: Inputs) -> Outcome:
    swept = across_starts(_sweep(inputs)[name], spec)
    return no_data(f"{MISSING_START}. The fit depends on it, and gives {swept}")


def _known_in_1999(inputs: Inputs) -> Outcome:
    known = results.known_hiv()
    survivors = known_survivors(inputs.death_rate_of_2000)[1999]
    return no_data(
        f"the deaths without AIDS. The 2006 paper's Table 1 gives {known[1999]} with none taken "
        f"off, and about {survivors:.0f} if they occur at the 2000 paper's μ"
    )


def _aids_in_1999(inputs: Inputs) -> Outcome:
    living, dead = stocks().loc[1999, ["living with AIDS", "AIDS deaths"]]
    ever = inputs.start_1999["Z"] + inputs.start_1999["M"]
    return no_data(
        "this paper's yearly AIDS cases and deaths. "
        f"The 2006 paper's Table 1, another tabulation, gives {living}. The two nearly agree on "
        f"the living and the dead together: {living + dead} there, and {ever} here"
    )


def _rates_reach_start(inputs: Inputs) -> Outcome:
    """Whether the X(0) that takes Table 3's rates to the Y of §2.3 also takes them to its X."""
    rates = means(inputs.first_period)
    target = inputs.start_1999

    def in_1999(x0: float) -> pd.Series:
        start = {**inputs.start_1986, "X": x0}
        return solve(inputs.system_2, rates, start, [1986, 1999]).loc[1999]

    x0 = brentq(lambda x0: in_1999(x0).Y - target["Y"], 1, 1000)
    reached = in_1999(x0).X
    note = f"Only X(0) = {x0:.0f} leads to the Y of §2.3, and X is then {reached:.0f} in 1999."
    return fact(is_similar(reached / target["X"]), f"{note} We allow a factor of two.")


def _first_period() -> Claims:
    for name, spec in {"k1": ".3f", "k2": ".6f"}.items():
        for statistic in STATISTICS:
            claim = partial(_turns_on_the_start, name, spec)
            yield f"table3.{name}.{statistic.lower()}", check(claim)
    yield "inputs.known", no_data("the records behind the known parameters")
    for end in ("low", "high"):
        yield f"inputs.x_{end}", check(partial(_turns_on_the_start, "X(1999)", ".0f"))
    yield "inputs.chain", check(_rates_reach_start)
    yield "inputs.y", check(_known_in_1999)
    yield "inputs.z", check(_aids_in_1999)
    note = "The sum of the AIDS deaths in the 2006 paper's Table 1, which is another tabulation."
    yield "inputs.m", check(lambda _: stocks().loc[1999, "AIDS deaths"], note=note)


def _infection_by_diagnosed(statistic: str, inputs: Inputs) -> Outcome:
    if inputs.infectiousness is None:
        return no_data(LATER_COUNTS)
    return inputs.infectiousness * inputs.second_period["lam"][STATISTICS.index(statistic)]


def _less_infectious(inputs: Inputs) -> Outcome:
    rates = means(inputs.second_period)
    ratio = rates["lam_p"] / rates["lam"]
    note = f"λ′/λ is {ratio:.5f}, where §2.1 cites about 5% from earlier work."
    return fact(ratio < 1 / MUCH, note)


def _bounded(inputs: Inputs) -> Outcome:
    r1 = evaluate(NUMBERS["R1"], means(inputs.second_period))
    return fact(r1 < 1, f"R₁ is {r1:.3f}.")


def _second_period() -> Claims:
    for statistic in STATISTICS:
        claim = partial(_infection_by_diagnosed, statistic)
        yield f"table4.lam_p.{statistic.lower()}", check(claim, TIED_INFECTIOUSNESS)
        for name in ("k1", "k2", "k3"):
            yield f"table4.{name}.{statistic.lower()}", no_data(LATER_COUNTS)
    yield "fraction", check(_less_infectious)
    yield "conflict", check(_bounded, TABLE_1_PROGRESSION)


def claims() -> Claims:
    yield from _first_period()
    yield from _second_period()
