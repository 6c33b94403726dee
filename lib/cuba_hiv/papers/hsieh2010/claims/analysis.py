"""The 2010 paper's statements about its equations, their steady states and their thresholds."""

from functools import partial

import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.checks import Claims, Outcome, fact, identity, proved
from cuba_hiv.ledger.proofs import is_equilibrium
from cuba_hiv.papers.hsieh2010.amendments import F3_FROM_Y2, PLANE_ATTRACTS, READINGS, Inputs
from cuba_hiv.papers.hsieh2010.formulas import EMPTY, FRACTIONS, read
from cuba_hiv.papers.hsieh2010.results import endemic_states, long_runs

from . import certificates

# Each threshold's name in the ids of the ledger.
IDS = {"R₀": "r0", "RB1": "rb1", "RB2": "rb2", "RB3": "rb3", "R*": "rstar"}
INFECTED = ("X", "Y1", "Y2", "Y3")

_LEAD = "We assume that a = λ − β + β′ is positive, as it is at the paper's rates."
_MOVED = 1e-6  # two limits that are further apart than this are different


def _fractions_follow(inputs: Inputs, names: list[str]) -> Outcome:
    """Whether the equations of (3.1) for `names` follow from (2.1)."""
    derived, printed = inputs.derived_fractions.rhs, inputs.fractions.rhs
    return identity([derived[name] - printed[name] for name in names])


def _well_defined(inputs: Inputs) -> Outcome:
    """No flow leaves an empty infected compartment, and each tends to 0 at the origin."""
    scale = sympy.Symbol("scale")
    scaled = {state: scale * sympy.Symbol(state) for state in INFECTED}
    gaps = []
    for flow in inputs.system.flows:
        if flow.source in INFECTED:
            rate = inputs.system.rates[flow.name]
            gaps.append(substitute(rate, {flow.source: 0}))
            gaps.append(substitute(rate, scaled) - scale * rate)
    return identity(gaps)


def _incidence(inputs: Inputs) -> Outcome:
    standard = inputs.system.expression("lam * X * S / (S + X + Y1 + Y2 + Y3)")
    when_rare = sympy.limit(standard, sympy.Symbol("S"), sympy.oo)
    return identity(when_rare - inputs.system.rates["infection"])


def _boundary_is_steady(inputs: Inputs) -> Outcome:
    return proved(is_equilibrium(inputs.fractions, {"x": 0}))


def _threshold_gap(inputs: Inputs, system: Model, name: str) -> sympy.Expr:
    """The growth rate of x near a state with x = 0, less the rate that its threshold implies."""
    growth = substitute(system.jacobian()[0, 0], dict.fromkeys(EMPTY[name], 0))
    return growth - read("a") * (1 - 1 / inputs.thresholds[name])


def _threshold_of_fractions(inputs: Inputs, name: str) -> Outcome:
    return identity(_threshold_gap(inputs, inputs.fractions, name))


def _thresholds_of_people(inputs: Inputs) -> Outcome:
    return identity([_threshold_gap(inputs, inputs.derived_fractions, name) for name in EMPTY])


def _boundary_stable(inputs: Inputs) -> Outcome:
    """The other three thresholds are special cases of RB3, so it stands for all four."""
    threshold = inputs.thresholds["RB3"]
    return proved(
        *(
            certificates.returns_to_the_boundary(inputs.fractions, fraction, threshold)
            for fraction in inputs.returning
        )
    )


def _endemic_stable(inputs: Inputs) -> Outcome:
    note = (
        f"{_LEAD} Each eigenvalue at E* is −ax*. "
        "Our Lyapunov function also shows that a solution tends to E* unless x tends to 0."
    )
    return proved(
        certificates.endemic_state_is_stable(inputs.fractions, inputs.thresholds["R*"]),
        certificates.ends_endemic_or_disease_free(inputs.fractions),
        note=note,
    )


def _endemic_exists(inputs: Inputs) -> Outcome:
    endemic = endemic_states(inputs.fractions)[0]
    return identity(endemic["x"] - (1 - inputs.thresholds["R*"]))


def _endemic_unique(inputs: Inputs) -> Outcome:
    count = len(endemic_states(inputs.fractions))
    note = f"Divided by x, the equations of (3.1) have {count} solution."
    return proved(count == 1, note=note)


def _limits_depend(inputs: Inputs) -> Outcome:
    """Compare two starts at the rates of row 4 of Table 1, both of which end at x = 0."""
    rates, start = inputs.setting(table=1, row=4)
    starts = pd.DataFrame([start, start | {"x": start["x"] / 2}])
    ends = long_runs(inputs.fractions, rates, starts)
    values = [ends.y2, ends.y3]
    for name in ("RB1", "RB2", "RB3"):
        values.append(evaluate(inputs.thresholds[name], rates | dict(ends.items())))
    moved = all(abs(first - second) > _MOVED for first, second in values)
    note = f"Halving x(0) in row 4 of Table 1 takes r₂ from {ends.y2[0]:.3f} to {ends.y2[1]:.3f}."
    return fact(moved, note)


def _r_star_depends(inputs: Inputs) -> bool:
    return inputs.thresholds["R*"].has(*sympy.symbols(inputs.fractions.states))


def claims() -> Claims:
    """The rows whose ids begin with `analysis`, and those on the equations of the `model`."""
    check = READINGS.check
    note = "We compare the equation of y₃ in (3.1) with the one that follows from (2.1)."
    yield "model.f3", check(partial(_fractions_follow, names=["y3"]), F3_FROM_Y2, note=note)
    note = "The same misprint also changes the equation of x."
    yield "model.eq31", check(partial(_fractions_follow, names=FRACTIONS), F3_FROM_Y2, note=note)
    note = "No flow leaves an empty infected compartment, and each is 0 when nobody is infected."
    yield "model.orthant", check(_well_defined, note=note)
    yield "model.incidence", check(_incidence)

    yield "analysis.boundary", check(_boundary_is_steady)
    note = "For (3.1), the one non-zero eigenvalue is (λ − β + β′)(1 − 1/R)."
    for name in EMPTY:
        yield f"analysis.{IDS[name]}", check(partial(_threshold_of_fractions, name=name), note=note)
    note = "The paper derives (3.1) but states the thresholds for (2.1), where F₃ is misprinted."
    yield "analysis.system", check(_thresholds_of_people, F3_FROM_Y2, note=note)
    note = (
        "Every point with x = 0 is an equilibrium, so after a small outbreak the solution settles "
        "at a different one. "
        f"{_LEAD}"
    )
    yield "analysis.asymptotic", check(_boundary_stable, PLANE_ATTRACTS, note=note)
    note = "Solving (3.1) gives x* = 1 − R*, positive when R* < 1."
    yield "analysis.endemic", check(_endemic_exists, note=note)
    yield "analysis.unique", check(_endemic_unique)
    yield "analysis.rstar", check(_endemic_stable)
    yield "analysis.limits", check(_limits_depend)
    note = "The paper lists R* with RB1, RB2 and RB3, but its formula for R* has no fraction in it."
    yield "analysis.depends", check(_r_star_depends, note=note)
