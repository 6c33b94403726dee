"""What §3.3 of the 2012 paper draws from its fits, with Tables 3 and 4 and the periods chained."""

from functools import cache, partial

import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.ledger.checks import Claims, Outcome, fact, measured, no_data
from cuba_hiv.papers.lounes2012 import results
from cuba_hiv.papers.lounes2012.amendments import (
    HELD_RATES,
    READINGS,
    TABLE_1_PROGRESSION,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import NUMBERS
from cuba_hiv.papers.lounes2012.protocol import means, summary
from cuba_hiv.papers.lounes2012.results import quarters

from .fits import LATER_COUNTS

check = READINGS.check
# Where the paper says "near" or "similar", we ask that the difference be under this share.
SIMILAR = 0.5


@cache
def _intervals(inputs: Inputs, period: str) -> pd.DataFrame:
    table = inputs.first_period if period == "early" else inputs.second_period
    return results.table_5(table, inputs.held)


def _interval_end(period: str, name: str, end: str, inputs: Inputs) -> float:
    return _intervals(inputs, period).loc[name, end]


@cache
def _early_attempts(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """Table 5's intervals for the first period, by each method that we tried."""
    table, x0 = inputs.first_period, inputs.start_1986["X"]
    fits = results.early_fits(x0, table)
    numbers = pd.DataFrame({name: evaluate(formula, fits) for name, formula in NUMBERS.items()})
    return {
        f"the mean of our own 100 best fits from X(0) = {x0}": summary(numbers).T,
        "even draws within Table 3's intervals": _intervals(inputs, "early"),
        "those intervals read as of means of 100": results.table_5(table, of_means=True),
    }


def _early_interval(name: str, inputs: Inputs) -> Outcome:
    attempts = _early_attempts(inputs)
    tried = [
        f"{ends.LCI[name]:.3f}-{ends.UCI[name]:.3f} from {method}"
        for method, ends in attempts.items()
    ]
    return no_data(
        f"the 100 best fits, or how the interval was made from them. We get {'; '.join(tried)}"
    )


def _table_5() -> Claims:
    no_method = "λ′ is 0, so the method does not matter."
    our_method = (
        "The paper does not say how it made these intervals. We draw each rate evenly from its own."
    )
    for name in NUMBERS:
        row = f"table5.{name.lower()}"
        amendment = HELD_RATES if name == "R2" else TABLE_1_PROGRESSION
        for end in ("LCI", "UCI"):
            if name == "R1":
                early = check(partial(_interval_end, "early", name, end), note=no_method)
            else:
                early = check(partial(_early_interval, name))
            late = check(partial(_interval_end, "late", name, end), amendment, note=our_method)
            yield f"{row}.early_{end.lower()}", early
            yield f"{row}.late_{end.lower()}", late


@cache
def _early_path(inputs: Inputs) -> pd.DataFrame:
    rates = means(inputs.first_period)
    return solve(inputs.system_2, rates, inputs.start_1986, quarters(1986, 1999))


def _chained_path(inputs: Inputs, until: int = 2008) -> pd.DataFrame:
    """The second period, from where the first ends."""
    start = dict(_early_path(inputs).iloc[-1])
    return solve(inputs.system_2, means(inputs.second_period), start, quarters(1999, until))


def simulated_path(inputs: Inputs, until: int = 2008) -> pd.DataFrame:
    """The second period, with the start and the table of §2.3."""
    return solve(inputs.system_9, means(inputs.simulated), inputs.start_1999, quarters(1999, until))


def _endemic_regime(inputs: Inputs) -> bool:
    for table in (inputs.first_period, inputs.second_period):
        r0, r1, r2 = (evaluate(formula, means(table)) for formula in NUMBERS.values())
        if not (r0 > 1 and r1 < 1 and r2 > 1):
            return False
    return True


def _endemic_x(inputs: Inputs) -> Outcome:
    level = results.endemic_level(means(inputs.second_period))
    if level["Y"] < 0:
        note = "With Table 4, (3) gives a negative Y*, so this is no equilibrium of people."
        return measured(level["X"], note)
    return level["X"]


def _x_2008(inputs: Inputs) -> Outcome:
    note = (
        "From where Table 3's rates take the 2000 paper's X(0), with Table 4. "
        f"The start and table of §2.3 give {simulated_path(inputs).X[2008]:.0f}."
    )
    return measured(_chained_path(inputs).X[2008], note)


def _core_settles(inputs: Inputs) -> Outcome:
    undiagnosed = _chained_path(inputs, until=2058).X
    rise = undiagnosed.loc[2008:].max() / undiagnosed[2008] - 1
    note = f"With Table 4, X rises by {rise:.0%} in the next 50 years. We ask under half."
    return fact(rise < SIMILAR, note)


def _near_equilibrium(inputs: Inputs) -> Outcome:
    level = pd.Series(results.endemic_level(means(inputs.second_period)))
    if (level < 0).any():
        return fact(holds=False, note="With Table 4 there is no endemic state.")
    reached = _chained_path(inputs).iloc[-1] / level
    note = (
        f"In 2008, X is at {reached.X:.0%} of its endemic level; "
        "we ask that it be within half of that level. "
        f"Our addition: Y is at only {reached.Y:.0%} of its own."
    )
    return fact(abs(reached.X - 1) < SIMILAR, note)


def _level() -> Claims:
    yield "level.regime", check(_endemic_regime, TABLE_1_PROGRESSION, note="With Tables 3 and 4.")
    yield "level.endemic", check(_endemic_x, TABLE_1_PROGRESSION)
    yield "level.x2008", check(_x_2008)
    yield "level.core", check(_core_settles)
    note = "We test X, which is what §3.3 compares, from the start of §3.3."
    yield "level.near", check(_near_equilibrium, TABLE_1_PROGRESSION, note=note)


@cache
def _chained_detections(inputs: Inputs) -> pd.DataFrame:
    """The people whom each route finds in each year of the second period."""
    return results.detections(inputs.system_2, means(inputs.second_period), _chained_path(inputs))


def _screening_leads(inputs: Inputs) -> Outcome:
    rates = means(inputs.first_period)
    early = results.detections(inputs.system_2, rates, _early_path(inputs)).sum()
    late = _chained_detections(inputs).sum()
    note = (
        f"Screening makes {early.screening / early.sum():.0%} of the model's detections in the "
        f"first period and {late.screening / late.sum():.0%} in the second, more than either "
        "other route."
    )
    return fact(early.idxmax() == late.idxmax() == "screening", note)


def _growth(name: str, inputs: Inputs) -> float:
    return means(inputs.second_period)[name] / means(inputs.first_period)[name]


def _screening_improved(inputs: Inputs) -> Outcome:
    _, _, highest_before = inputs.first_period["k1"]
    _, lowest_after, _ = inputs.second_period["k1"]
    note = f"The printed k₁ rises by {_growth('k1', inputs) - 1:.0%}."
    return fact(lowest_after > highest_before, note)


def _tracing_steady(inputs: Inputs) -> Outcome:
    growth = _growth("k2", inputs)
    note = (
        f"The printed k₂ rises by {growth - 1:.0%}; we ask under half. "
        "We do not recover the first period's k₂."
    )
    return fact(abs(growth - 1) < SIMILAR, note)


def _doctors_beside_tracing(inputs: Inputs) -> Outcome:
    rates = means(inputs.second_period)
    found = _chained_detections(inputs).sum()
    ratio = found.doctors / found.tracing
    note = (
        f"k₃ is {rates['k3'] / rates['k2']:.1f} times k₂, but they multiply different terms. "
        f"Doctors find {ratio:.2f} times as many people as tracing; we ask between 1 and 1.5."
    )
    return fact(1 < ratio < 1.5, note)


def _share_of_doctors(inputs: Inputs) -> Outcome:
    chained = results.shares(_chained_detections(inputs)).doctors
    found = results.detections(inputs.system_9, means(inputs.simulated), simulated_path(inputs))
    simulated = results.shares(found).doctors
    return no_data(
        "the yearly detections by route. "
        f"The model gives {chained.min():.0f}-{chained.max():.0f}% as §3.3 runs it, "
        f"and {simulated.min():.0f}-{simulated.max():.0f}% as §2.3 does"
    )


def _routes() -> Claims:
    yield "level.screening", check(_screening_leads)
    yield "routes.k1", check(_screening_improved)
    yield "routes.k2", check(_tracing_steady)
    yield "routes.k3", check(_doctors_beside_tracing)
    yield "routes.doctors", check(_share_of_doctors)
    yield "routes.steeper", no_data(LATER_COUNTS)
    for name in ("yield_tracing", "yield_others"):
        yield f"routes.{name}", no_data("the number of tests by route")


def claims() -> Claims:
    for part in (_table_5, _level, _routes):
        yield from part()
