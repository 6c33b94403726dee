"""The formulas and theorems of the 2012 paper, checked."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.ledger.checks import Claims, Outcome, fact, identity, sampled, stays_non_negative
from cuba_hiv.papers.lounes2012 import formulas as printed
from cuba_hiv.papers.lounes2012 import regimes
from cuba_hiv.papers.lounes2012.amendments import (
    CASE_1_SIGN,
    COMPETING_EXITS,
    MENDED_EQUALITIES,
    READINGS,
    THEOREM_3_NOT,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import read
from cuba_hiv.papers.lounes2012.regimes import draw_rates, fates, survey, value_of

X, Y = sympy.symbols("X Y")
check = READINGS.check
ALL_REGIMES = list(printed.TABLE_2)


def _sum_of_routes(inputs: Inputs) -> Outcome:
    slopes = inputs.system_1.rhs
    known = inputs.system_1.expression("Y1 + Y2 + Y3")
    merged = {"X": slopes["X"], "Y": slopes["Y1"] + slopes["Y2"] + slopes["Y3"], "Z": slopes["Z"]}
    expected = {state: substitute(printed.EQ_9[state], {"Y": known}) for state in merged}
    return identity([merged[state] - expected[state] for state in merged])


def _system_9(inputs: Inputs) -> Outcome:
    return identity([inputs.system_9.rhs[state] - slope for state, slope in printed.EQ_9.items()])


def _time_to_screening(inputs: Inputs) -> Outcome:
    """Under constant hazards the stay in X is exponential, with one mean whichever exit ends it."""
    system = inputs.system_2
    outflow = sum(system.rates[flow.name] for flow in system.flows if flow.source == "X")
    return identity(X / outflow - read(inputs.time_to_screening))


def _models() -> Claims:
    yield "model.eq2", check(_sum_of_routes)
    yield "model.eq9", check(_system_9)
    yield "model.invariant", check(lambda inputs: stays_non_negative(inputs.system_2))
    note = (
        "It would be so if screening were the only way out of X. "
        "We hold X and Y constant over the wait."
    )
    yield "model.wait", check(_time_to_screening, COMPETING_EXITS, note=note)


def _case_1(inputs: Inputs) -> Outcome:
    slopes, curve = inputs.system_8.rhs, read(inputs.case_1)
    case = {"lam_p": read("gamma_p"), "lam": read("gamma")}
    return identity([substitute(slopes["X"] - curve, case), substitute(slopes["Y"] + curve, case)])


def _case_2(inputs: Inputs) -> Outcome:
    slopes = inputs.system_8.rhs
    [line] = sympy.solve(sympy.expand(slopes["X"] + slopes["Y"]), Y)
    return identity(substitute(slopes["X"], {"Y": line}) - read("X * (A - B * X) / C2"))


def _endemic(inputs: Inputs) -> Outcome:
    return identity([substitute(slope, printed.ENDEMIC) for slope in inputs.system_2.rhs.values()])


@cache
def _r0(inputs: Inputs) -> sympy.Expr:
    return reproduction_number(inputs.system_8, ["X", "Y"], ["infection"])


def _equality(row: str, inputs: Inputs) -> Outcome:
    left, right = inputs.equalities[row]
    return identity(read(left) - read(right))


def _feasible(_: Inputs) -> Outcome:
    sets = pd.concat([draw_rates(regime) for regime in ALL_REGIMES])
    signs = np.sign([value_of(text, sets) for text in ("R0 - 1", "R2 - 1", "1 - R1")])
    exists = ~np.isnan(regimes.endemic_points(sets)[:, 0])
    have_one_sign = (signs == signs[0]).all(axis=0)
    return sampled(have_one_sign == exists)


def _screening_limit(inputs: Inputs) -> Outcome:
    return identity(sympy.limit(_r0(inputs), sympy.Symbol("k1"), sympy.oo) - read("R1"))


def _only_screening(inputs: Inputs) -> Outcome:
    return identity([_r0(inputs).diff(rate) for rate in sympy.symbols("k2 k3")])


def _therapy(_: Inputs) -> Outcome:
    r1 = read("R1")
    with_infection = r1.diff("lam_p") - read("1 / gamma_p")
    with_progression = r1.diff("beta_p") + read("lam_p / gamma_p**2")
    return identity([with_infection, with_progression])


def _equilibria() -> Claims:
    yield "equilibria.case1", check(_case_1, CASE_1_SIGN)
    yield "equilibria.case2", check(_case_2, note="Where X + Y is steady, dX/dt is X(A − BX)/C₂.")
    yield "equilibria.eq3", check(_endemic)
    note = "Against the next-generation matrix."
    yield "equilibria.eq4", check(lambda inputs: identity(_r0(inputs) - read("R0")), note=note)
    for row in printed.EQUALITIES:
        yield row, check(partial(_equality, row), MENDED_EQUALITIES.get(row))
    yield "equilibria.eq7", check(_feasible)
    yield "equilibria.screening", check(_screening_limit, note="As k₁ grows, R₀ tends to λ′/γ′.")
    note = (
        "R₀ has no k₂ or k₃. "
        "It is a mean over everyone infected, not only over those whom screening finds."
    )
    yield "equilibria.routes", check(_only_screening, note=note)
    yield "equilibria.therapy", check(_therapy, note="The derivatives are 1/γ′ and −λ′/γ′².")


def _stable_just_in(point: str, _: Inputs, *, stable_in: list[int]) -> Outcome:
    """Whether an equilibrium is stable in the regimes listed, and in no other."""
    cases = []
    for regime in ALL_REGIMES:
        is_stable = survey(regime)[point] == "stable"
        cases.append(is_stable == (regime in stable_in))
    return sampled(np.concatenate(cases))


def _determinant(point: dict[str, Any], expected: str, inputs: Inputs) -> Outcome:
    return identity(substitute(inputs.system_8.jacobian().det(), point) - read(expected))


def _eq_11(inputs: Inputs) -> Outcome:
    slopes, trace = inputs.system_8.rhs, inputs.system_8.jacobian().trace()
    return identity(X * Y * trace - printed.EQ_11 - (Y * slopes["X"] + X * slopes["Y"]))


def _remark(_: Inputs) -> Outcome:
    """Where Q0 is stable, one of the three cases of the Remark in §3.1 applies."""
    cases = []
    for regime in (1, 2, 3):
        sets = draw_rates(regime)
        stability = survey(regime)["Q*"].to_numpy()
        b, r1, r2 = (value_of(name, sets).to_numpy() for name in ("B", "R1", "R2"))
        should_be_absent = (b > 0) | ((r2 - 1) * (1 - r1) < 0)
        is_third_case = (stability == "unstable") & (r2 < 1) & (r1 > 1)
        cases.append(np.where(should_be_absent, stability == "none", is_third_case))
    return sampled(np.concatenate(cases))


def _jacobian(inputs: Inputs) -> Outcome:
    return identity(inputs.system_2.jacobian() - printed.JACOBIAN)


def _trace(inputs: Inputs) -> Outcome:
    return identity(inputs.system_8.jacobian().trace() - printed.TRACE)


def _local() -> Claims:
    yield "local.jacobian", check(_jacobian)
    yield "local.q0", check(partial(_stable_just_in, "Q₀", stable_in=[1, 2, 3]))
    note = "The determinant at Q₀ is −A."
    yield "local.saddle", check(partial(_determinant, {"X": 0, "Y": 0}, "-A"), note=note)
    yield "local.trace", check(_trace)
    yield "local.determinant", check(partial(_determinant, printed.ENDEMIC, "A"))
    note = "The two sides differ by Y dX/dt + X dY/dt, which is 0 at Q*."
    yield "local.eq11", check(_eq_11, note=note)
    yield "local.qstar", check(partial(_stable_just_in, "Q*", stable_in=[4]))
    yield "local.remark", check(_remark)


def _dulac(inputs: Inputs) -> Outcome:
    slopes = inputs.system_8.rhs
    divergence = (slopes["X"] / (X * Y)).diff(X) + (slopes["Y"] / (X * Y)).diff(Y)
    return identity(divergence - printed.DULAC)


def _derivative(function: sympy.Expr, expected: sympy.Expr, inputs: Inputs) -> Outcome:
    """Whether a `function` of X and Y changes along trajectories as `expected`."""
    slopes = inputs.system_8.rhs
    return identity(function.diff(X) * slopes["X"] + function.diff(Y) * slopes["Y"] - expected)


def _limits(rows: list[int], allowed: list[str], _: Inputs) -> Outcome:
    """Whether every trajectory in some `rows` of Table 2 has one of the `allowed` limits."""
    seen = pd.concat([survey(row) for row in rows])
    return sampled(seen["ends at"].isin(allowed))


def _attracts(positive: list[str], _: Inputs) -> Outcome:
    return sampled(fates(draw_rates(4, *positive, count=50)) == "Q*")


def _theorem_3_equilibrium(inputs: Inputs) -> Outcome:
    exists = survey(6)["Q*"] != "none"
    return sampled(exists == inputs.theorem_3_has_equilibrium)


def _limit_of_x(inputs: Inputs) -> Outcome:
    rates = inputs.examples[5]
    path = solve(inputs.system_8, rates, start={"X": 100, "Y": 100}, times=[0, 500])
    ratio = path.X[500] / value_of("lam_p / k2", rates)
    note = f"After 500 years in the chapter's example, X is {ratio:.4f} λ′/k₂."
    return fact(abs(ratio - 1) < 1e-3, note)


def _row_of_table_2(regime: int, _: Inputs) -> Outcome:
    seen = survey(regime)
    asserted = printed.TABLE_2[regime]
    stabilities_agree = (seen["Q₀"] == asserted.disease_free) & (seen["Q*"] == asserted.endemic)
    return sampled(stabilities_agree & seen["ends at"].isin(asserted.fates))


def _out_of_control(_: Inputs) -> Outcome:
    """With R1 > 1, Q* is never stable, and a start well beyond it grows without bound."""
    rows = (3, 5, 6)
    sets = pd.concat([draw_rates(row) for row in rows])
    never_stable = np.concatenate([survey(row)["Q*"] != "stable" for row in rows])
    # Each start is twice Q*, or 2000 people in each state if there is no Q*.
    large = 2 * np.nan_to_num(regimes.endemic_points(sets), nan=1000)
    return sampled(never_stable & (fates(sets, large) == "unbounded"))


def _small_k1(_: Inputs) -> Outcome:
    sets = pd.concat([draw_rates(3), draw_rates(5)])
    small = value_of("k1 / gamma", sets) < value_of("(1 - R2) / (R1 - 1)", sets)
    return sampled(small == (value_of("R0", sets) < 1))


def _global() -> Claims:
    yield "global.lemma1", check(_dulac)
    derivatives = {
        "eq12": (printed.LYAPUNOV, printed.EQ_12),
        "total": (X + Y, read("gamma * (R2 - 1) * X + gamma_p * (R1 - 1) * Y")),
        "eq13": (X, read("(lam_p - k2 * X) * (Y - phi)")),
        "eq14": (Y, read("(gamma_p - k2 * X) * (psi - Y)")),
    }
    for name, (function, expected) in derivatives.items():
        yield f"global.{name}", check(partial(_derivative, function, expected))
    yield "global.theorem1", check(partial(_limits, [1, 2], ["Q₀"]))
    yield "global.theorem3", check(partial(_limits, [6], ["unbounded"]))
    yield "global.theorem3_proof", check(_theorem_3_equilibrium, THEOREM_3_NOT)
    yield "global.theorem4", check(partial(_limits, [5], ["unbounded"]))
    hypotheses = {
        5: ["-sigma"],
        6: ["sigma", "lam_p / k2 - sigma / k3"],
        7: ["sigma / k3 - gamma_p / k2"],
        8: ["sigma / k3 - lam_p / k2", "gamma_p / k2 - sigma / k3"],
    }
    for theorem, positive in hypotheses.items():
        yield f"global.theorem{theorem}", check(partial(_attracts, positive))
    yield "global.limit", check(_limit_of_x)
    for regime in ALL_REGIMES:
        yield f"table2.{regime}", check(partial(_row_of_table_2, regime))
    yield "global.manageable", check(partial(_limits, [1, 2, 4], ["Q₀", "Q*"]))
    yield "global.unbounded", check(_out_of_control)
    note = "With R₁ > 1, R₀ is below 1 just when k₁/γ < (1 − R₂)/(R₁ − 1)."
    yield "global.small_k1", check(_small_k1, note=note)


def _tangent(_: Inputs) -> Outcome:
    cases = []
    for rates in draw_rates(3, count=30).to_dict("records"):
        saddle, slope = regimes.saddle(rates)
        [jacobian] = regimes.jacobians(rates, saddle[None])
        # If (1, slope) is an eigenvector, then dx is its eigenvalue.
        dx, dy = jacobian @ [1, slope]
        cases.append(slope < 0 and dx < 0 and np.isclose(dy / dx, slope))
    return sampled(cases)


def _triangle(inputs: Inputs) -> Outcome:
    rates = inputs.examples[3]
    (x, y), slope = regimes.saddle(rates)
    line_end = x - y / slope
    basin_end = regimes.stable_manifold(rates)[0, -1]
    between = (line_end + basin_end) / 2
    [fate] = fates(pd.DataFrame([rates]), starts=np.array([[between, 0]]))
    is_in_triangle = basin_end < line_end
    note = (
        f"In the chapter's example the line meets the X axis at {line_end:.0f} and the basin ends "
        f"at {basin_end:.0f}. From between them, the limit is: {fate}."
    )
    return fact((fate == "Q₀") == is_in_triangle, note)


def claims() -> Claims:
    for part in (_models, _equilibria, _local, _global):
        yield from part()
    yield "basin.slope", check(_tangent, note="The slope is that of the stable eigenvector.")
    yield "basin.theorem2", check(_triangle)
