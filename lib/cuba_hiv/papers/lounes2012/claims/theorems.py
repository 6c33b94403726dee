"""What the 2012 paper says of equilibria and trajectories, each statement with its proof."""

from functools import cache

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.ledger.checks import Claims, Outcome, fact, proved
from cuba_hiv.ledger.proofs import is_equilibrium
from cuba_hiv.ledger.verdicts import Result
from cuba_hiv.papers.lounes2012 import regimes
from cuba_hiv.papers.lounes2012.amendments import READINGS, THEOREM_3_NOT, Inputs
from cuba_hiv.papers.lounes2012.formulas import DULAC, ENDEMIC, read

from .certificates import (
    DULAC_WEIGHT,
    dies_out,
    divergence,
    edge_is_straight_just_when,
    given,
    levels_off,
    no_cycles,
    runs_away,
    runs_away_once_large,
    stability,
)

check = READINGS.check
STRAIGHT_EDGE = read("k3 * lam_p - k2 * gamma_p")  # Theorem 2 holds just when this is 0

_V_FALLS = "V = γ′X + λ′Y falls wherever X > 0, so LaSalle's principle gives the limit."
_V_RISES = "V = γ′X + λ′Y rises wherever X > 0, so every solution but Q₀ is unbounded."
_BY_V_OR_W = "By the Lyapunov function V if R₀ ≤ 1, and by W if R₀ > 1."
_W_FALLS = "Our Lyapunov function W falls for any σ, so LaSalle's principle gives the limit."


@cache
def _has_endemic_state(inputs: Inputs, r0: str, r1: str) -> bool:
    """Whether Q* is an equilibrium, with both coordinates positive, on these sides of 1."""
    is_steady = is_equilibrium(inputs.system_8, ENDEMIC)
    return is_steady and given(r0, r1).is_positive(ENDEMIC["X"], ENDEMIC["Y"])


def _feasible(inputs: Inputs) -> Result:
    """Condition (7), in each of the four cases that R₀ and R₁ give."""
    return proved(
        _has_endemic_state(inputs, r0=">", r1="<"),
        given(r0=">", r1="<").is_positive(read("R2 - 1")),
        _has_endemic_state(inputs, r0="<", r1=">"),
        given(r0="<", r1=">").is_negative(read("R2 - 1")),
        dies_out(inputs.system_8),
        runs_away(inputs.system_8),
        note="Where R₀ − 1 and 1 − R₁ differ in sign, V′ is never 0 with X > 0.",
    )


def _disease_free_stability(inputs: Inputs) -> Outcome:
    return proved(
        stability(inputs.system_8, "Q₀", given(r0="<")) == "stable",
        stability(inputs.system_8, "Q₀", given(r0=">")) == "saddle",
    )


def _is_endemic_and_stable(inputs: Inputs) -> bool:
    is_stable = stability(inputs.system_8, "Q*", given(r0=">", r1="<")) == "stable"
    return is_stable and _has_endemic_state(inputs, r0=">", r1="<")


def _is_tipping_point(inputs: Inputs) -> bool:
    is_saddle = stability(inputs.system_8, "Q*", given(r0="<", r1=">")) == "saddle"
    return is_saddle and _has_endemic_state(inputs, r0="<", r1=">")


def _endemic_stability(inputs: Inputs) -> Outcome:
    exists_only_by_7 = bool(_feasible(inputs).computed)
    return proved(exists_only_by_7, _is_endemic_and_stable(inputs), _is_tipping_point(inputs))


def _remark(inputs: Inputs) -> Outcome:
    """With R₀ < 1, the first two cases of the Remark have R₁ < 1, and the third has R₁ > 1."""
    third_case = given(r0="<", r1=">")
    return proved(
        dies_out(inputs.system_8),
        _is_tipping_point(inputs),
        third_case.is_negative(read("B"), read("R2 - 1")),
    )


def _local() -> Claims:
    yield "equilibria.eq7", check(_feasible)
    note = "From the signs of the trace and the determinant."
    borderline = (
        "This is stability of the linear system, which is what the paper tests. "
        "At R₀ = 1 an eigenvalue is 0, and Q₀ still attracts if R₁ < 1."
    )
    yield "local.q0", check(_disease_free_stability, note=f"{note} {borderline}")
    yield "local.qstar", check(_endemic_stability, note=note)
    yield "local.remark", check(_remark)


def _lemma_1(inputs: Inputs) -> Outcome:
    is_as_printed = is_zero(divergence(inputs.system_8, DULAC_WEIGHT) - DULAC)
    note = "Divided by XY, the equations have the printed divergence, which is negative."
    return proved(is_as_printed, no_cycles(inputs.system_8), note=note)


def _dies_out(inputs: Inputs) -> Outcome:
    system = inputs.system_8
    return proved(dies_out(system), stability(system, "Q₀", given(r0=">")) == "saddle")


def _runs_away(inputs: Inputs) -> Outcome:
    return proved(runs_away(inputs.system_8))


def _levels_off(inputs: Inputs) -> Outcome:
    return proved(levels_off(inputs.system_8), _is_endemic_and_stable(inputs))


def _theorem_3_equilibrium(inputs: Inputs) -> Outcome:
    return proved(runs_away(inputs.system_8), not inputs.theorem_3_has_equilibrium)


def _limit_of_x(inputs: Inputs) -> Outcome:
    pulled_to_the_limit = read("X * (sigma - k3 * X) + Y * (lam_p - k2 * X)")
    note = (
        "X′ = X(σ − k₃X) + Y(λ′ − k₂X), so X is bounded. "
        "Then Y grows without bound, and the second term drives X to λ′/k₂."
    )
    has_that_slope = is_zero(inputs.system_8.rhs["X"] - pulled_to_the_limit)
    return proved(has_that_slope, runs_away(inputs.system_8), note=note)


def _two_fates(inputs: Inputs) -> Outcome:
    note = (
        "With no cycles or loops, a bounded solution tends to an equilibrium. "
        "Only those that start on the edge of the basin tend to the saddle Q*."
    )
    q0_is_stable = stability(inputs.system_8, "Q₀", given(r0="<")) == "stable"
    return proved(q0_is_stable, _is_tipping_point(inputs), no_cycles(inputs.system_8), note=note)


def _manageable(inputs: Inputs) -> Outcome:
    return proved(dies_out(inputs.system_8), levels_off(inputs.system_8))


def _out_of_control(inputs: Inputs) -> Outcome:
    system = inputs.system_8
    note = "Once V = γ′X + λ′Y is large enough, it rises for ever."
    never_stable = runs_away(system) and _is_tipping_point(inputs)
    return proved(never_stable, runs_away_once_large(system), note=note)


def _small_k1(inputs: Inputs) -> Outcome:
    """Q₀ is stable just when its determinant is positive, which bounds k₁/γ."""
    determinant = substitute(inputs.system_8.jacobian().det(), {"X": 0, "Y": 0})
    room = read("(1 - R2) / (R1 - 1) - k1 / gamma")
    note = "With R₁ > 1, R₀ is below 1 just when k₁/γ < (1 − R₂)/(R₁ − 1)."
    return proved(given(r1=">").is_positive(determinant / room), note=note)


def _global() -> Claims:
    yield "global.lemma1", check(_lemma_1)
    for row in ("global.theorem1", "table2.1", "table2.2"):
        yield row, check(_dies_out, note=_V_FALLS)
    for row in ("global.theorem3", "global.theorem4", "table2.5", "table2.6"):
        yield row, check(_runs_away, note=_V_RISES)
    for row in (*(f"global.theorem{number}" for number in range(5, 9)), "table2.4"):
        yield row, check(_levels_off, note=_W_FALLS)
    note = f"The paper concludes this for all of regime 4, but no theorem has this case. {_W_FALLS}"
    yield "global.borderline", check(_levels_off, note=note)
    yield "global.theorem3_proof", check(_theorem_3_equilibrium, THEOREM_3_NOT)
    yield "global.limit", check(_limit_of_x)
    yield "table2.3", check(_two_fates)
    yield "global.manageable", check(_manageable, note=_BY_V_OR_W)
    yield "global.unbounded", check(_out_of_control)
    yield "global.small_k1", check(_small_k1)


def _tangent(inputs: Inputs) -> Outcome:
    """A direction (1, slope) is the stable one if it has the eigenvalue that λ₂ leaves over."""
    growth = sympy.Symbol("lambda_2")
    slope = -(growth + read("gamma_p - k2 * Xe")) / read("lam_p - k2 * Xe")
    jacobian = substitute(inputs.system_8.jacobian(), ENDEMIC)
    gap = jacobian[0, 0] + jacobian[0, 1] * slope - (jacobian.trace() - growth)
    return proved(is_zero(gap), given(r0="<", r1=">").is_negative(slope))


def _triangle(inputs: Inputs) -> Outcome:
    """Whether the true edge of the basin meets the X axis where the line of Theorem 2 does."""
    rates = inputs.examples[3]
    (x, y), slope = regimes.saddle(rates)
    line_end = x - y / slope
    basin_end = regimes.stable_manifold(rates)[0, -1]
    note = (
        f"In the chapter's example the line meets the X axis at {line_end:.0f}, "
        f"and the basin ends at {basin_end:.0f}."
    )
    if np.isclose(line_end, basin_end):
        return fact(holds=True, note=note)
    between = (line_end + basin_end) / 2
    [fate] = regimes.fates(pd.DataFrame([rates]), starts=np.array([[between, 0]]))
    return fact(holds=False, note=f"{note} A solution that starts between them is {fate}.")


def _straight_edge(inputs: Inputs) -> Outcome:
    note = "The edge is then the line on which V = V(Q*). At any other rates, it is not straight."
    return proved(edge_is_straight_just_when(inputs.system_8, STRAIGHT_EDGE), note=note)


def claims() -> Claims:
    yield from _local()
    yield from _global()
    yield "basin.slope", check(_tangent, note="The slope is that of the stable eigenvector.")
    yield "basin.theorem2", check(_triangle, note="It holds just when k₃λ′ = k₂γ′.")
    yield "basin.straight", check(_straight_edge)
