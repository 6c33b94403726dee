"""What §3.3 of the 2012 paper draws from its fits, with Tables 3 and 4.

The second period starts from the state of 1999 that §2.3 prints, so no verdict rests on an X(0).
"""

from functools import cache, partial
from itertools import product

import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.ledger.checks import MUCH, Claims, Outcome, fact, is_similar, measured, no_data
from cuba_hiv.papers.lounes2012 import results
from cuba_hiv.papers.lounes2012.amendments import (
    PEOPLE_FOUND,
    READINGS,
    TABLE_1_PROGRESSION,
    Inputs,
    Table,
)
from cuba_hiv.papers.lounes2012.formulas import NUMBERS, read
from cuba_hiv.papers.lounes2012.protocol import means

from .fits import LATER_COUNTS, MISSING_START, STARTS, across_starts

check = READINGS.check


@cache
def _even_draws(inputs: Inputs, period: str) -> pd.DataFrame:
    table = inputs.first_period if period == "early" else inputs.second_period
    return results.table_5(table)


def _r1_end(period: str, end: str, inputs: Inputs) -> float:
    return _even_draws(inputs, period).loc["R1", end]


@cache
def _attempts(inputs: Inputs, period: str) -> dict[str, pd.DataFrame]:
    """Table 5's intervals for one period, by each method that we tried."""
    if period == "early":
        return {
            "uniform draws within Table 3's intervals": _even_draws(inputs, period),
            "reading each interval as that of a mean of 100 fits": results.table_5(
                inputs.first_period, of_means=True
            ),
        }
    return {
        "uniform draws within Table 4's intervals": _even_draws(inputs, period),
        "draws within Table 1's": results.table_5(inputs.simulated),
        "the same with β and μ fixed at their means": results.table_5(
            inputs.simulated, held=("beta", "mu")
        ),
    }


def _turns_on_the_method(period: str, name: str, inputs: Inputs) -> Outcome:
    tried = [
        f"{ends.LCI[name]:.3f}-{ends.UCI[name]:.3f} from {method}"
        for method, ends in _attempts(inputs, period).items()
    ]
    return no_data(
        f"the 100 best fits, or how the interval was made from them. We get {'; '.join(tried)}"
    )


def _table_5() -> Claims:
    for end in ("LCI", "UCI"):
        note = "λ′ is set to 0 in this period, so R₁ is 0 by definition."
        yield f"table5.r1.early_{end.lower()}", check(partial(_r1_end, "early", end), note=note)
        note = "The paper does not say how it made this interval. We draw the rates uniformly."
        late = check(partial(_r1_end, "late", end), TABLE_1_PROGRESSION, note=note)
        yield f"table5.r1.late_{end.lower()}", late
        for name, period in product(("R0", "R2"), ("early", "late")):
            row = f"table5.{name.lower()}.{period}_{end.lower()}"
            yield row, check(partial(_turns_on_the_method, period, name))


def from_1999(inputs: Inputs, table: Table, until: int = 2008) -> pd.DataFrame:
    """The second period at the means of a `table`, from the start of §2.3."""
    return solve(inputs.system_9, means(table), inputs.start_1999, range(1999, until + 1))


def _endemic_regime(inputs: Inputs) -> bool:
    for table in (inputs.first_period, inputs.second_period):
        r0, r1, r2 = (evaluate(formula, means(table)) for formula in NUMBERS.values())
        if not (r0 > 1 and r1 < 1 and r2 > 1):
            return False
    return True


def _endemic_x(inputs: Inputs) -> Outcome:
    level = results.endemic_level(means(inputs.second_period))
    if level["Y"] < 0:
        note = "With Table 4, (3) gives a negative Y*, so there is no endemic equilibrium."
        return measured(level["X"], note)
    return level["X"]


def _chained_x_2008(inputs: Inputs, x0: float) -> float:
    """X in 2008, if the second period starts where Table 3's rates take this X(0)."""
    start = {**inputs.start_1986, "X": x0}
    first = solve(inputs.system_2, means(inputs.first_period), start, [1986, 1999])
    second = solve(
        inputs.system_2, means(inputs.second_period), dict(first.loc[1999]), [1999, 2008]
    )
    return second.X[2008]


def _x_2008(inputs: Inputs) -> Outcome:
    swept = across_starts([_chained_x_2008(inputs, x0) for x0 in STARTS], ".0f")
    from_printed = from_1999(inputs, inputs.second_period).X[2008]
    return no_data(
        f"{MISSING_START}. Tables 3 and 4 give {swept}. "
        f"From the start of §2.3, Table 4 gives {from_printed:.0f}"
    )


def _core_settles(inputs: Inputs) -> Outcome:
    """Whether X ends near its printed value of 2008. It tends to λ′/k₂ if R₁ > 1."""
    rates = means(inputs.second_period)
    limit = read("lam_p / k2" if evaluate(NUMBERS["R1"], rates) > 1 else "Xe")
    ratio = evaluate(limit, rates) / inputs.undiagnosed_2008
    note = f"With Table 4, X tends to {ratio:.2f} times the paper's value for 2008."
    note += " We allow a factor of two."
    return fact(ratio < MUCH, note)


def _near_equilibrium(inputs: Inputs) -> Outcome:
    level = results.endemic_level(means(inputs.second_period))
    if min(level.values()) < 0:
        return fact(holds=False, note="With Table 4 there is no endemic equilibrium.")
    undiagnosed = inputs.undiagnosed_2008 / level["X"]
    diagnosed = from_1999(inputs, inputs.second_period).Y[2008] / level["Y"]
    note = (
        f"The paper's X of 2008 is {undiagnosed:.0%} of the endemic level. "
        f"Our addition: from the start of §2.3, Y is at only {diagnosed:.0%} of Y*."
    )
    return fact(is_similar(undiagnosed), note)


def _level() -> Claims:
    yield "level.regime", check(_endemic_regime, TABLE_1_PROGRESSION, note="With Tables 3 and 4.")
    yield "level.endemic", check(_endemic_x, TABLE_1_PROGRESSION)
    yield "level.x2008", check(_x_2008)
    yield "level.core", check(_core_settles)
    note = "We test X, which is what §3.3 compares."
    yield "level.near", check(_near_equilibrium, TABLE_1_PROGRESSION, note=note)


@cache
def _detections(inputs: Inputs) -> pd.DataFrame:
    """The people whom each route finds in each year of the second period."""
    table = inputs.second_period
    return results.detections(inputs.system_9, means(table), from_1999(inputs, table))


def _screening_leads(inputs: Inputs) -> Outcome:
    early = means(inputs.first_period)
    most_tracing = early["k2"] * inputs.start_1999["Y"]  # Y is largest at the period's end
    late = _detections(inputs).sum()
    note = (
        f"By 1999 tracing finds an undiagnosed person at the rate {most_tracing:.3f} a year, and "
        f"screening at {early['k1']:.3f}. From the start of §2.3, screening then makes "
        f"{late.screening / late.sum():.0%} of the detections."
    )
    return fact(early["k1"] > most_tracing and late.idxmax() == "screening", note)


def _growth(name: str, inputs: Inputs) -> float:
    return means(inputs.second_period)[name] / means(inputs.first_period)[name]


def _screening_improved(inputs: Inputs) -> Outcome:
    _, _, highest_before = inputs.first_period["k1"]
    _, lowest_after, _ = inputs.second_period["k1"]
    note = f"The printed k₁ rises by {_growth('k1', inputs) - 1:.0%}."
    return fact(lowest_after > highest_before, note)


def _tracing_steady(inputs: Inputs) -> Outcome:
    growth = _growth("k2", inputs)
    return fact(is_similar(growth), f"The printed k₂ rises by {growth - 1:.0%}.")


def _doctors_beside_tracing(inputs: Inputs) -> Outcome:
    if inputs.compares_rates:
        rates = means(inputs.second_period)
        ratio = rates["k3"] / rates["k2"]
        return fact(1 < ratio < MUCH, f"The paper compares the rates: k₃ is {ratio:.1f} times k₂.")
    found = _detections(inputs).sum()
    ratio = found.doctors / found.tracing
    note = f"From the start of §2.3, doctors find {ratio:.2f} times as many as tracing does."
    return fact(1 < ratio < MUCH, note)


def _share_of_doctors(inputs: Inputs) -> Outcome:
    shares = results.shares(_detections(inputs)).doctors
    return no_data(
        "the yearly detections by route. "
        f"From the start of §2.3, Table 4 gives {shares.min():.0f}-{shares.max():.0f}%"
    )


def _routes() -> Claims:
    yield "level.screening", check(_screening_leads)
    yield "routes.k1", check(_screening_improved)
    yield "routes.k2", check(_tracing_steady)
    yield "routes.k3", check(_doctors_beside_tracing, PEOPLE_FOUND)
    yield "routes.doctors", check(_share_of_doctors)
    yield "routes.steeper", no_data(LATER_COUNTS)
    for name in ("yield_tracing", "yield_others"):
        yield f"routes.{name}", no_data("the number of tests by route")


def claims() -> Claims:
    for part in (_table_5, _level, _routes):
        yield from part()
