"""Each result of the 2012 paper, recomputed. The printed values are in data/printed."""

import pandas as pd

from ... import evaluate
from ...data import later_report, stocks
from ...ledger.checks import Claims, fact, no_data
from ...ledger.verdicts import Result
from . import results, theorems
from .formulas import NUMBERS
from .model import EARLY, RATES, RATES_TABLE_4, SCENARIOS, TABLE_1, TABLE_3, leaky, system_9
from .protocol import summary
from .results import GROUPS, late_path

LEAK = "Corrected: without k₃X² in dY/dt."
MEANS = "Corrected: each interval read as that of a mean of 100."
SLUGS = dict(zip(SCENARIOS, ("tracing", "doctors", "both", "p75", "p50", "p25"), strict=True))
TABLES = dict(zip(SCENARIOS, (6, 7, 8, 9, 9, 9), strict=True))


def _fits() -> Claims:
    found = summary(results.early_fits())
    note = "With X(0) = 230, the 2000 paper's. Also tried: X(0) from 150 to 500, and a slip of ten in k₂."
    for row in found.index:
        for name in ("k1", "k2"):
            yield f"table3.{name}.{row.lower()}", Result(found.loc[row, name], note=note)
        for name in results.LATE_FREE:
            yield f"table4.{name}.{row.lower()}", no_data("the yearly counts for 2001-2008")
    yield "inputs.known", no_data("the records behind the known parameters")
    note = "From Table 3's rates and X(0) = 230. A lower X(0) gives this X but far too few known cases."
    reached = Result(results.early_path().X[1999], note=note)
    yield "inputs.x_low", reached
    yield "inputs.x_high", reached
    for name, count in zip("yzm", stocks().loc[1999], strict=True):
        yield (f"inputs.{name}", Result(count, note="From the 2006 paper's Table 1, which omits deaths without AIDS."))
    r1 = [evaluate(NUMBERS["R1"], rates) for rates in (RATES_TABLE_4, RATES)]
    note = "Table 4's β′ gives R₁ = {:.2f}, the unbounded regime. Table 1's gives {:.3f}, as in Table 5.".format(*r1)
    yield "conflict", fact(r1[0] < 1, note, r1[1] < 1)


def _cuba() -> Claims:
    early, of_means = results.table_5(TABLE_3), results.table_5(TABLE_3, of_means=True)
    late = results.table_5(TABLE_1, held=["mu", "beta"])
    for name in NUMBERS:
        for end in ("LCI", "UCI"):
            yield (
                f"table5.{name.lower()}.early_{end.lower()}",
                Result(early.loc[name, end], of_means.loc[name, end], MEANS),
            )
            yield f"table5.{name.lower()}.late_{end.lower()}", Result(late.loc[name, end])
    regime = [[evaluate(r, rates) > 1 for r in NUMBERS.values()] == [True, False, True] for rates in (EARLY, RATES)]
    yield "level.regime", fact(all(regime), "With Tables 3 and 1.")

    level, now = results.endemic_level(), late_path().iloc[-1]
    yield "level.endemic", Result(level["X"])
    tried = f"Also tried: Table 4's β′ ({late_path(rates=RATES_TABLE_4).X[2008]:.0f}), "
    yield (
        "level.x2008",
        Result(now.X, note=tried + f"and the model behind Tables 6-10 ({late_path(leaky).X[2008]:.0f})."),
    )
    note = f"In 2008, X is at {now.X / level['X']:.0%} of its endemic level and Y at {now.Y / level['Y']:.0%}."
    yield "level.near", fact(min(now.X / level["X"], now.Y / level["Y"]) > 0.5, note)
    routes = [evaluate(system_9.rates[name], RATES | dict(now)) for name in ("screening", "tracing", "doctors")]
    note = "In 2008 screening, tracing and doctors find {:.0f}, {:.0f} and {:.0f} a year.".format(*routes)
    yield "level.screening", fact(routes[0] > max(routes[1:]), note)


def _scenarios() -> Claims:
    both = results.changes(system_9), results.changes(leaky)

    def pair(name: str, column: str) -> Result:
        return Result(both[0].loc[name, column], both[1].loc[name, column], LEAK)

    for name, slug in SLUGS.items():
        for group in GROUPS:
            yield f"table{TABLES[name]}.{slug}.{group.replace(' + ', '').lower()}", pair(name, group)
        yield f"table10.{slug}", pair(name, "efficiency")
    bases = [results.scenario(model, {}) for model in (system_9, leaky)]
    yield "efficiency.model", Result(bases[0].efficiency, bases[1].efficiency, LEAK)
    known = later_report("2010-12", "known_living")
    first, second = (100 * known / (known + base.X) for base in bases)
    yield "efficiency.data", Result(first, second, f"With {known:,.0f} people known, a later report. {LEAK}")

    def holds(test: str, rows: slice = slice(None)) -> list[bool]:
        tables = [t.assign(size=t["X + Y + Z"], base=b.efficiency)[rows] for t, b in zip(both, bases, strict=True)]
        return [bool(pd.Series(table.eval(test)).all()) for table in tables]

    for name, test, rows in [
        ("undiagnosed", "X > 0", slice(None)),
        ("efficiency", "efficiency < base", slice(None)),
        ("general", "size > 0 and Y < 0 and Z > 0 and M > 0", slice(3, None)),
        ("small", "size < 5", slice(0, 1)),
        ("known", "Y > 0", slice(1, 2)),
        ("quarter", "size > 25", slice(1, 2)),
    ]:
        ours, theirs = holds(test, rows)
        yield f"conclusions.{name}", fact(ours, "Under system (9).") if ours else fact(ours, LEAK, theirs)
    yield "conclusions.seventy_tracing", pair("no tracing", "efficiency")
    yield "conclusions.seventy_doctors", pair("no doctors", "efficiency")
    yield "conclusions.sixty", pair("screening only", "efficiency")


def claims() -> Claims:
    for part in (theorems.claims, _fits, _cuba, _scenarios):
        yield from part()
