"""The formulas of the 2012 paper, each against the one that its flows give."""

from functools import cache, partial
from typing import Any

import sympy

from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.ledger.checks import Claims, Outcome, identity, proved, stays_non_negative
from cuba_hiv.ledger.proofs import is_equilibrium, slope_along
from cuba_hiv.papers.lounes2012 import formulas as printed
from cuba_hiv.papers.lounes2012.amendments import (
    CASE_1_SIGN,
    COMPETING_EXITS,
    MENDED_EQUALITIES,
    READINGS,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import read

X, Y = sympy.symbols("X Y")
check = READINGS.check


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
    return proved(is_equilibrium(inputs.system_2, printed.ENDEMIC))


@cache
def _r0(inputs: Inputs) -> sympy.Expr:
    return reproduction_number(inputs.system_8, ["X", "Y"], ["infection"])


def _equality(row: str, inputs: Inputs) -> Outcome:
    left, right = inputs.equalities[row]
    return identity(read(left) - read(right))


@cache
def _r1(inputs: Inputs) -> sympy.Expr:
    """R₀ if screening finds everyone at once."""
    return sympy.limit(_r0(inputs), sympy.Symbol("k1"), sympy.oo)


def _screening_limit(inputs: Inputs) -> Outcome:
    return identity(_r1(inputs) - read("R1"))


def _only_screening(inputs: Inputs) -> Outcome:
    return identity([_r0(inputs).diff(rate) for rate in sympy.symbols("k2 k3")])


def _therapy(inputs: Inputs) -> Outcome:
    r1 = _r1(inputs)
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
    yield "equilibria.screening", check(_screening_limit, note="As k₁ grows, R₀ tends to λ′/γ′.")
    note = (
        "R₀ has no k₂ or k₃. "
        "It is a mean over everyone infected, not only over those whom screening finds."
    )
    yield "equilibria.routes", check(_only_screening, note=note)
    yield "equilibria.therapy", check(_therapy, note="The derivatives are 1/γ′ and −λ′/γ′².")


def _determinant(point: dict[str, Any], expected: str, inputs: Inputs) -> Outcome:
    return identity(substitute(inputs.system_8.jacobian().det(), point) - read(expected))


def _eq_11(inputs: Inputs) -> Outcome:
    slopes, trace = inputs.system_8.rhs, inputs.system_8.jacobian().trace()
    return identity(X * Y * trace - printed.EQ_11 - (Y * slopes["X"] + X * slopes["Y"]))


def _jacobian(inputs: Inputs) -> Outcome:
    return identity(inputs.system_2.jacobian() - printed.JACOBIAN)


def _trace(inputs: Inputs) -> Outcome:
    return identity(inputs.system_8.jacobian().trace() - printed.TRACE)


def _local() -> Claims:
    yield "local.jacobian", check(_jacobian)
    note = "The determinant at Q₀ is −A."
    yield "local.saddle", check(partial(_determinant, {"X": 0, "Y": 0}, "-A"), note=note)
    yield "local.trace", check(_trace)
    yield "local.determinant", check(partial(_determinant, printed.ENDEMIC, "A"))
    note = "The two sides differ by Y dX/dt + X dY/dt, which is 0 at Q*."
    yield "local.eq11", check(_eq_11, note=note)


def _derivative(function: sympy.Expr, expected: sympy.Expr, inputs: Inputs) -> Outcome:
    """Whether a `function` of X and Y changes along trajectories as `expected`."""
    return identity(slope_along(function, inputs.system_8) - expected)


def _global() -> Claims:
    derivatives = {
        "eq12": (printed.LYAPUNOV, printed.EQ_12),
        "total": (X + Y, read("gamma * (R2 - 1) * X + gamma_p * (R1 - 1) * Y")),
        "eq13": (X, read("(lam_p - k2 * X) * (Y - phi)")),
        "eq14": (Y, read("(gamma_p - k2 * X) * (psi - Y)")),
    }
    for name, (function, expected) in derivatives.items():
        yield f"global.{name}", check(partial(_derivative, function, expected))


def claims() -> Claims:
    for part in (_models, _equilibria, _local, _global):
        yield from part()
