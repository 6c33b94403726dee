"""What the 2010 paper reads from its simulations, and what it concludes."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.ledger.checks import MUCH, Claims, Outcome, fact, measured, proved
from cuba_hiv.ledger.verdicts import Result
from cuba_hiv.papers.hsieh2010.amendments import READINGS, UNDIAGNOSED_SHARE, X_VANISHES, Inputs
from cuba_hiv.papers.hsieh2010.formulas import EMPTY
from cuba_hiv.papers.hsieh2010.results import (
    VANISHED,
    Setting,
    long_run,
    long_runs,
    state_name,
    switch_point,
)

from . import certificates
from .analysis import INFECTED

INFERRED = "The single-level tracing term, k₂XY/(X + Y), is inferred from the 2010 text."
SUBSCRIPTS = str.maketrans("123", "₁₂₃")


def _one_person(fractions: Any) -> dict[str, float]:
    """One infected person, shared among the compartments by the fractions x, y2 and y3."""
    x, y2, y3 = fractions["x"], fractions["y2"], fractions["y3"]
    return {"X": x, "Y1": 1 - x - y2 - y3, "Y2": y2, "Y3": y3}


def _x_with_both_levels(inputs: Inputs) -> Outcome:
    rates, start = inputs.setting(table=1, row=1)
    from_people = long_run(inputs.derived_fractions, rates, start).x
    note = f"From (3.1). With F₃ as (2.1) prints it, {from_people:.3f}."
    return measured(inputs.limit(table=1, row=1).x, note)


def _percent_rise_without_second_level(inputs: Inputs) -> float:
    return 100 * (inputs.limit(table=2, row=1).x / inputs.limit(table=1, row=1).x - 1)


def _grows(inputs: Inputs) -> Outcome:
    rates, _ = inputs.setting(table=1, row=1)
    all_infected = sum(inputs.system.rhs[state] for state in INFECTED)
    growth = evaluate(all_infected, rates | _one_person(inputs.limit(table=1, row=1)))
    return fact(growth > 0, f"At E* the number infected grows by {growth:.1%} a year.")


def _above_one(inputs: Inputs, row: int, names: set[str]) -> bool:
    """Whether `names` are just the thresholds that exceed 1 in a row of Table 1."""
    return {
        name for name, value in inputs.thresholds_of(table=1, row=row).items() if value > 1
    } == names


def _always_disease_free(inputs: Inputs) -> Outcome:
    r_star = inputs.thresholds_of(table=1, row=2)["R*"]
    has_no_third_limit = certificates.ends_endemic_or_disease_free(inputs.fractions)
    note = (
        "By our Lyapunov function, a solution tends to E* unless x tends to 0. "
        f"There is no E* if R* > 1, and here it is {r_star:.3f}."
    )
    return proved(has_no_third_limit, bool(r_star > 1), note=note)


def _screening_beats_doubling(inputs: Inputs) -> Outcome:
    screened = abs(inputs.limit(table=1, row=2).x)
    traced = inputs.limit(table=1, row=3).x
    note = f"x tends to {screened:.3f} in row 2 of Table 1, and to {traced:.3f} in row 3."
    return fact(screened < traced, note)


def _slightly_more_tracing(inputs: Inputs) -> Outcome:
    needed = _first_level_needed(inputs)
    note = (
        "The row that the paper cites does not raise k₂. "
        f"The outcome stays endemic until k₂ has risen {needed:.2f}-fold."
    )
    return fact(needed > MUCH, note)


def _screening_gains_most(inputs: Inputs) -> Outcome:
    r_star = inputs.thresholds["R*"]
    by_k1, by_k2, by_k3 = (evaluate(r_star.diff(k), inputs.rates) for k in ("k1", "k2", "k3"))
    note = (
        f"At the rates of Table 1, row 1, x* falls by {by_k1:.2f}, {by_k2:.2f} and {by_k3:.2f} "
        "per unit of k₁, k₂ and k₃."
    )
    return fact(by_k1 > max(by_k2, by_k3), note)


def _twofold(inputs: Inputs) -> Outcome:
    # With no tracing, R0 is inversely proportional to k1.
    needed = inputs.thresholds_of(table=3, row=1)["R₀"]
    return fact(needed > 2, f"It must rise {needed:.2f}-fold.")


@cache
def _first_level_needed(inputs: Inputs) -> float:
    """The factor on k₂ beyond which x tends to 0 from the paper's start, with no second level."""
    rates, start = inputs.setting(table=2, row=1)

    def multiplied(factor: float) -> Setting:
        return rates | {"k2": factor * rates["k2"]}, start

    return switch_point(inputs.fractions, multiplied, low=1, high=10)


def _threefold(inputs: Inputs) -> Outcome:
    needed = _first_level_needed(inputs)
    return fact(needed > 3, f"From the paper's start, k₂ must rise {needed:.2f}-fold.")


def _vanish(inputs: Inputs) -> Outcome:
    shares = _one_person(inputs.limit(table=1, row=4))
    left = abs(sum(shares[name.upper()] for name in inputs.vanishing))
    their_sum = " + ".join(inputs.vanishing).translate(SUBSCRIPTS)
    return fact(left == 0, f"The limit of {their_sum} is {left:.0f}.")


def _too_little_screening(inputs: Inputs) -> Outcome:
    rates, start = inputs.setting(table=1, row=4)

    def screened(share: float) -> Setting:
        return rates, start | {"x": 1 - share}

    fewest = 0.01
    if long_run(inputs.fractions, *screened(fewest)).x == 0:
        return fact(holds=False, note=f"x tends to 0 even if only {fewest:.0%} have been screened.")
    needed = switch_point(inputs.fractions, screened, low=fewest, high=0.99)
    too_few = np.linspace(0, needed, num=20, endpoint=False)
    starts = pd.DataFrame(start | {"x": 1 - too_few})
    is_endemic = long_runs(inputs.fractions, rates, starts).x > VANISHED
    note = f"With nobody yet traced, x tends to 0 only if over {needed:.1%} have been screened."
    return fact(is_endemic.all(), note)


def _bistable(inputs: Inputs) -> Result:
    third = inputs.limit(table=1, row=3).x
    fourth = abs(inputs.limit(table=1, row=4).x)
    note = f"x tends to {third:.3f} from one start, and to {fourth:.0f} from the other."
    return fact(third > 0 and fourth == 0, note)


def _each_approached(inputs: Inputs) -> Outcome:
    """At the rates of row 4 of Table 1, see whether a start beside each state ends near it."""
    rates, _ = inputs.setting(table=1, row=4)
    traced = {"y2": 0.1, "y3": 0.1}
    states = pd.DataFrame([traced | dict.fromkeys(empty, 0.0) for empty in EMPTY.values()])
    ends = long_runs(inputs.fractions, rates, states.assign(x=1e-4))
    furthest = (ends - states).abs().to_numpy().max()
    note = (
        "A start beside each ends near it. "
        "Strictly the limit is then EB3, since tracing leaves r₂ and r₃ positive."
    )
    return fact(furthest < 1e-3, note)


def _single_level_converges(inputs: Inputs) -> Result:
    note = "x′/x is linear in x, negative at 1, and has the sign of R₀ − 1 at 0."
    holds = certificates.has_one_limit(inputs.single_fraction, inputs.thresholds["R₀"])
    return proved(holds, note=note)


def _two_limits_are_new(inputs: Inputs) -> Outcome:
    """Two levels can have two limits, and one level cannot."""
    rates, start = inputs.setting(table=1, row=3)
    first_level_only = rates | {"k3": 0}
    from_printed = long_run(inputs.fractions, first_level_only, start)
    from_screened = long_run(inputs.fractions, first_level_only, {"x": 0.01, "y2": 0, "y3": 0})
    note = (
        "That model has one limit. "
        f"Our addition: with k₂ = {rates['k2']} and k₃ = 0, the 2010 model ends at "
        f"{state_name(from_printed)} from the paper's start and at {state_name(from_screened)} "
        "from (0.01, 0, 0)."
    )
    return fact(_single_level_converges(inputs).computed and _bistable(inputs).computed, note)


def _second_level_decides(inputs: Inputs) -> Outcome:
    rates, start = inputs.setting(table=1, row=2)
    with_second = abs(inputs.limit(table=1, row=2).x)
    without = long_run(inputs.fractions, rates | {"k3": 0}, start).x
    note = (
        f"In row 2 of Table 1, x tends to {with_second:.0f}; with k₃ = 0 it tends to {without:.3f}."
    )
    return fact(with_second == 0 and without > 0, note)


def _prevalence_decides(inputs: Inputs) -> Outcome:
    """Start row 4 of Table 1 with ten times the prevalence, and see whether the limit changes."""
    rates, start = inputs.setting(table=1, row=4)
    people = _one_person(start)
    for state in inputs.prevalence:
        people[state] *= 10
    total = sum(people.values())
    fractions = {name: people[name.upper()] / total for name in start}
    before = state_name(inputs.limit(table=1, row=4))
    after = state_name(long_run(inputs.fractions, rates, fractions))
    scaled = ", ".join(inputs.prevalence).translate(SUBSCRIPTS)
    note = f"Row 4 of Table 1 ends at {before}; with ten times the {scaled}, at {after}."
    return fact(after != before, note)


def claims() -> Claims:
    """The rows whose ids begin with `text` or `conclusions`."""
    check = READINGS.check
    yield "text.x_both", check(_x_with_both_levels)
    yield "text.x_first", check(lambda inputs: inputs.limit(table=2, row=1).x)
    yield "text.rise", check(_percent_rise_without_second_level)
    yield "text.r0", check(lambda inputs: inputs.thresholds_of(table=3, row=2)["R₀"])
    yield "text.growth", check(_grows)
    yield "text.row1", check(partial(_above_one, row=1, names={"R₀", "RB1", "RB2", "RB3"}))
    yield "text.row2", check(partial(_above_one, row=2, names={"R*"}))
    yield "text.row3", check(partial(_above_one, row=3, names={"RB3"}))
    yield "text.row4", check(lambda inputs: inputs.thresholds_of(table=1, row=4)["RB3"] < 1)
    yield "text.guarantee", check(_always_disease_free)
    yield "text.screening", check(_screening_beats_doubling)
    yield "text.slightly", check(_slightly_more_tracing)

    yield "conclusions.screening", check(_screening_gains_most)
    yield "conclusions.twofold", check(_twofold)
    yield "conclusions.threefold", check(_threefold)
    note = "The numbers of people do go to 0, but the paper speaks of the fractions."
    yield "conclusions.vanish", check(_vanish, X_VANISHES, note=note)
    yield "conclusions.screened", check(_too_little_screening)
    yield "conclusions.bistable", check(_bistable)
    yield "conclusions.any", check(_each_approached)
    yield "conclusions.single", check(_single_level_converges, note=INFERRED)
    note = f"The paper compares with the model of 2005. {INFERRED}"
    yield "conclusions.second", check(_two_limits_are_new, note=note)
    yield "conclusions.eradication", check(_second_level_decides)
    note = "The number infected does not enter (3.1)."
    yield "conclusions.prevalence", check(_prevalence_decides, UNDIAGNOSED_SHARE, note=note)
