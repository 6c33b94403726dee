"""Each result of the 2000 paper, recomputed. The printed values are in data/printed."""

from typing import Any

import numpy as np
import pandas as pd
import sympy

from ... import Model, evaluate, solve_many
from ...core.analysis import substitute
from ...core.moments import moment_equations
from ...data import stocks, yearly
from ...ledger.checks import Claims, identity, no_data, sampled
from ...ledger.verdicts import Result
from . import formulas as printed
from . import model, results
from .model import PUBLISHED, closed, jumps_as_listed, linear, nonlinear, section_6

COLUMNS = ("low", "mean", "high")


def _data() -> Claims:
    table, alive = yearly().loc[:1997], stocks().loc[:1997]
    for name, total in table.sum().items():
        yield f"data.{name}", Result(total)
    yield "data.incidence", Result(table.aids.sum() / model.INHABITANTS * 1e6)
    yield "data.recent", Result(table.diagnoses.loc[1996:].sum())
    yield "data.1998", Result(yearly().diagnoses[1998], note="From the 2006 paper's Table 1.")
    yield "data.y0", Result(alive["known HIV"][1986])
    yield "data.z0", Result(alive["living with AIDS"][1986])
    yield "data.beta", Result(1 / model.INCUBATION)
    at_risk = alive["living with AIDS"] + table.deaths
    note = "Deaths over all who had AIDS at any time in the year: a risk, which is lower than the rate."
    yield "data.mu_p", Result(table.deaths.sum() / at_risk.sum(), note=note)
    yield "data.mu_p_sd", Result((table.deaths / at_risk).std(), note=note)
    for name in ("x0", "mu", "nu", "traced", "imported", "incubation", "median", "survival", "survival_median"):
        yield f"records.{name}", no_data("the individual records")


def _at(system: Model, point: dict[str, sympy.Expr]) -> list[sympy.Expr]:
    return [substitute(slope, point) for slope in system.rhs.values()]


def _theorem_1() -> Claims:
    random, count = np.random.default_rng(2000), 100
    for name, (low, high) in {"free": (0.2, 0.9), "endemic": (1.1, 5)}.items():
        rates = pd.DataFrame(random.uniform(0.05, 1, (count, len(closed.parameters))), columns=closed.parameters)
        rates["alpha"] *= random.uniform(low, high, count) / evaluate(results.R0, rates)
        start = {state: random.uniform(0.01, 10, count) for state in closed.states}
        ends = solve_many(closed, rates, start, np.linspace(0, 3000, 31))[:, -1]
        point = printed.ENDEMIC if name == "endemic" else printed.EPIDEMIC_FREE
        limits = np.column_stack([evaluate(e, rates) + np.zeros(count) for e in point.values()])
        feasible = (evaluate(printed.ENDEMIC["X"], rates) > 0) == (name == "endemic")
        arrived = np.isclose(ends, limits, rtol=1e-3, atol=1e-6).all(axis=1)
        yield (f"nonlinear.theorem.{name}", sampled(feasible & arrived, note="Solved from random starts with X > 0."))


def _nonlinear() -> Claims:
    yield "nonlinear.free", identity(_at(closed, printed.EPIDEMIC_FREE))
    yield "nonlinear.endemic", identity(_at(closed, printed.ENDEMIC))
    yield "nonlinear.r0", identity(results.R0 - printed.R0)
    yield from _theorem_1()
    note = "With ν > 0, dX/dt = ν at X = 0: no equilibrium is free of infection, and the threshold is gone."
    yield "nonlinear.immigration", identity(substitute(nonlinear.rhs["X"], {"X": 0}), note=note)


def _unsolved(slope: sympy.Expr, solution: dict[str, sympy.Expr], name: str, first: str) -> list[sympy.Expr]:
    """What is left when `solution` is put into the equation of `name` and into its first value."""
    t = sympy.Symbol("t")
    gap = sympy.expand_mul(solution[name].diff(t) - substitute(slope, solution), deep=True)
    by_exponential: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(gap):
        factor, exponential = term.as_independent(t)
        by_exponential[exponential] = by_exponential.get(exponential, 0) + factor
    return [*by_exponential.values(), solution[name].subs(t, 0) - printed.read(first)]


def _linear() -> Claims:
    solution, mended = printed.SOLUTION, printed.SOLUTION | {"Z": printed.Z_CORRECTED}
    yield "linear.eq5", identity(_unsolved(linear.rhs["X"], solution, "X", "x0"))
    yield "linear.eq6", identity(_unsolved(linear.rhs["Y"], solution, "Y", "y0"))
    gaps = (_unsolved(linear.rhs["Z"], forms, "Z", "z0") for forms in (solution, mended))
    yield (
        "linear.eq7",
        identity(*gaps, note="In the copy used, the coefficient of exp(σt) lacks the factor 1/(λ − k)."),
    )
    signed = printed.EQUILIBRIUM | {state: -printed.EQUILIBRIUM[state] for state in "XY"}
    note = "The first two components need a minus sign, as (5) and (6) have."
    yield "linear.equilibrium", identity(_at(linear, printed.EQUILIBRIUM), _at(linear, signed), note=note)
    product = sympy.Mul(*(printed.read(f"u - ({root})") for root in ("sigma", "-gamma", "-mu_p")))
    yield "linear.eigenvalues", identity(linear.jacobian().charpoly("u").as_expr() - product)


def _jumps() -> Claims:
    gaps = (sum(system.rates.values()) - printed.TOTAL_JUMP_RATE for system in (jumps_as_listed, linear))
    yield ("jumps.rates", identity(*gaps, note="The jump from X to Z needs the rate βx, as in (8) and (10), not βy."))
    derived = sympy.Matrix(results.generating_equation(linear))
    yield "jumps.eq8", identity(derived - sympy.Matrix(printed.EQ_8))
    yield "jumps.phi", identity(substitute(derived[:2, 0], {"w": 1}) - sympy.Matrix(printed.PHI))
    factors = (printed.Y_FACTOR, substitute(printed.Y_FACTOR, {"mu": printed.read("gamma")}))
    gaps = (f.diff("t") - printed.PHI[1] * f.diff("v") for f in factors)
    yield ("jumps.psi", identity(*gaps, note="In the copy used the exponent has μ where the equation of Φ needs γ."))
    logs = {a: sympy.log(u) for a, u in zip("abc", sympy.symbols("u v w"), strict=True)}
    marks = sympy.diag(*sympy.symbols("u v w"), 1)
    yield "jumps.eq9", identity(derived - marks * substitute(sympy.Matrix(printed.EQ_9), logs).expand())
    exact = moment_equations(linear).rhs
    yield "jumps.eq10", identity([exact[name] - slope for name, slope in printed.EQ_10.items()])
    forms = ({"mean_X": printed.SOLUTION["X"], "var_X": v} for v in (printed.VARIANCE, printed.VARIANCE_CORRECTED))
    gaps = (_unsolved(exact["var_X"], form, "var_X", "0") for form in forms)
    yield "jumps.eq11", identity(*gaps, note="B must be (ν/2)(1 − (λ + k + γ)/σ).")


def _fit() -> Claims:
    fit = results.refit()
    for name, value in fit.values.items():
        yield f"fit.{name}", Result(value)
    ends = zip(results.interval(printed.VARIANCE), results.interval(printed.VARIANCE_CORRECTED), strict=True)
    for name, pair in zip(("low", "high"), ends, strict=True):
        yield (f"interval.{name}", Result(*pair, note="Follows from (11) as printed; corrected with the right B."))

    spreads = {"incubation": (model.INCUBATION, model.INCUBATION_SD)}
    spreads |= {"mu": (PUBLISHED["mu"], model.MU_SD), "mu_p": (PUBLISHED["mu_p"], model.MU_P_SD)}
    straight, reverse = results.table_ii(reverse=False), results.table_ii(reverse=True)
    for i, column in enumerate(COLUMNS):
        for name, (mean, spread) in spreads.items():
            yield f"table2.{name}.{column}", Result(mean + 2 * (i - 1) * spread)
        for name, row in {"lam": "lam", "k": "k", "x": "X(1997), printed λ and k"}.items():
            after: list[Any] = (
                [] if column == "mean" else [reverse.loc[row].iloc[i], "Corrected: with the row of 1/β reversed."]
            )
            yield f"table2.{name}.{column}", Result(straight.loc[row].iloc[i], *after)
    yield "wait.short", Result(1 / reverse.loc["k"].max(), note="1/k over the refits of Table II.")
    yield "wait.long", Result(1 / reverse.loc["k"].min(), note="1/k over the refits of Table II.")


def _discussion() -> Claims:
    for name, measure in {
        "r0": lambda n: evaluate(results.R0, section_6(n)),
        "k": lambda n: results.critical_k(section_6(n)),
        "months": lambda n: 12 / results.critical_k(section_6(n)),
        "fewer": lambda n: 12 / results.critical_k(section_6(n, recruits=100_000)),
    }.items():
        yield (
            f"control.{name}",
            Result(measure(model.POPULATION), measure(8.2e6), "Corrected: with N = 8.2 million, not 8.8."),
        )
    base = results.living_with_hiv(0)
    for change in (0, 10, 20, 30, 40, 50, -30, -50):
        total, name = results.living_with_hiv(change), f"table3.{change}".replace("-", "minus")
        yield f"{name}.total", Result(total)
        note = "The table's own totals give the computed change." if change == 10 else ""
        yield from [(f"{name}.change", Result(100 * (total / base - 1), note=note))] if change else []
    now, faster = 12 / PUBLISHED["k"], 12 / (1.5 * PUBLISHED["k"])
    yield from {
        "months.now": Result(now),
        "months.faster": Result(faster),
        "months.saved": Result(now - faster),
    }.items()


def claims() -> Claims:
    for part in (_data, _nonlinear, _linear, _jumps, _fit, _discussion):
        yield from part()
