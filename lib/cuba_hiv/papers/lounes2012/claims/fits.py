"""The fitted rates of the 2012 paper, and the state from which its simulations start."""

from functools import cache, partial

import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import stocks
from cuba_hiv.ledger.checks import Claims, Outcome, fact, no_data
from cuba_hiv.papers.lounes2012 import results
from cuba_hiv.papers.lounes2012.amendments import (
    READINGS,
    TABLE_1_PROGRESSION,
    TIED_INFECTIOUSNESS,
    Inputs,
    inferred_start,
)
from cuba_hiv.papers.lounes2012.formulas import NUMBERS
from cuba_hiv.papers.lounes2012.protocol import means, summary
from cuba_hiv.papers.lounes2012.results import STATISTICS, quarters

check = READINGS.check
LATER_COUNTS = "the yearly counts for 2001-2008, in any of the four papers"


@cache
def _fits(inputs: Inputs) -> pd.DataFrame:
    """The fitted k1 and k2 and the last X: a row for each of `STATISTICS`."""
    x0, table = inputs.start_1986["X"], inputs.first_period
    if inputs.single_fit:
        fit = results.single_fit(x0, means(table)).rename({"X(1999)": "X"})
        return pd.DataFrame(dict.fromkeys(STATISTICS, fit)).T
    return summary(results.early_fits(x0, table))


def _fitted(name: str, statistic: str, inputs: Inputs) -> float:
    return _fits(inputs).loc[statistic, name]


def _known_in_1999(inputs: Inputs) -> Outcome:
    known = results.known_hiv()
    years_lived = ((known + known.shift(fill_value=0)) / 2).sum()
    survivors = known[1999] - inputs.death_rate_of_2000 * years_lived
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
    """Whether any X(0) takes Table 3's rates to within 5% of the X and Y from which §2.3 starts."""
    rates = means(inputs.first_period)
    target = inputs.start_1999

    def in_1999(x0: float) -> pd.Series:
        start = {**inputs.start_1986, "X": x0}
        return solve(inputs.system_2, rates, start, quarters(1986, 1999)).iloc[-1]

    stated_x0 = inputs.start_1986["X"]
    stated = in_1999(stated_x0)
    needed_x0 = brentq(lambda x0: in_1999(x0).X - target["X"], 1, 1000)
    reached = in_1999(needed_x0).Y
    note = (
        f"From X(0) = {stated_x0} they lead to X = {stated.X:.0f} and Y = {stated.Y:.0f}. "
        f"The X of §2.3 needs X(0) = {needed_x0:.0f}, and Y is then {reached:.0f}."
    )
    return fact(abs(reached / target["Y"] - 1) < 0.05, note)


def _first_period() -> Claims:
    start = "The paper refers to earlier work for X(0), and we take the 2000 paper's 230."
    tried = "Also tried: X(0) from 150 to 500, and a slip of ten in k₂."
    for name, note in {"k1": start, "k2": f"{start} {tried}"}.items():
        for statistic in STATISTICS:
            claim = partial(_fitted, name, statistic)
            yield f"table3.{name}.{statistic.lower()}", check(claim, inferred_start(), note=note)
    yield "inputs.known", no_data("the records behind the known parameters")
    note = (
        "From the fits' last X. The corrected value agrees by construction: "
        "it is k₁ that tests the inferred X(0)."
    )
    yield "inputs.x_low", check(partial(_fitted, "X", "LCI"), inferred_start(), note=note)
    yield "inputs.x_high", check(partial(_fitted, "X", "UCI"), inferred_start(), note=note)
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
    note = f"λ′/λ is {ratio:.5f}, where §2.1 cites about 5% from earlier work. We ask under half."
    return fact(ratio < 0.5, note)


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
