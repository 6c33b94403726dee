"""Each result of the 2006 paper, recomputed. The printed values are in data/printed.

A claim is a function of the paper's `Inputs`. Those of its sections 3.3 and 4 are in `claims_fit` and `claims_control`.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import next_generation, reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.checks import (
    Claims,
    Outcome,
    fact,
    identity,
    measured,
    no_data,
    sampled,
    stays_non_negative,
)
from cuba_hiv.papers.rapatski2006.amendments import READINGS, Inputs

from . import control, fit

INFECTED = ["U", "D", "A"]


def _living() -> pd.Series:
    """The people who are diagnosed and alive at the end of each year, by Table 1."""
    return stocks()["known HIV"] + stocks()["living with AIDS"]


def _under_a_thousand(inputs: Inputs) -> Outcome:
    living = _living()
    last = living[living < 1000].index[-1]
    note = f"Table 1 has {living[2000]} people diagnosed and alive in 2000. They were under 1000 until {last}, "
    note += f"and those living with AIDS, {stocks()['living with AIDS'][2000]}, still were in 2000."
    return fact(living[2000] < 1000, note)


def _prevalence(inputs: Inputs) -> Outcome:
    ever = 100 * yearly().diagnoses.sum() / inputs.inhabitants
    note = "The paper quotes this figure. We count the people of Table 1 who are diagnosed and alive in 2000, "
    note += f"over 11 million. With the {yearly().deaths.sum()} who had died it is {ever:.3f}."
    return measured(100 * _living()[2000] / inputs.inhabitants, note)


def _orders(inputs: Inputs) -> Outcome:
    orders = np.log10(inputs.inhabitants / _living())
    last = orders[orders > 4].index[-1]
    note = f"Against the people of Table 1 who are diagnosed and alive, it holds until {last}. "
    note += f"In 2000 there are {orders[2000]:.1f} orders. The argument stands."
    return fact(orders[2000] > 4, note)


def _bulge(inputs: Inputs) -> Outcome:
    diagnoses = yearly().diagnoses
    least, before = diagnoses.loc[1990:1992].min(), diagnoses.loc[:1989].max()
    return fact(least > before, f"At least {least} a year, against at most {before} before.")


def _dip(inputs: Inputs) -> Outcome:
    before, during, after = yearly().diagnoses.loc[1991:1993]
    return fact(
        during < before, f"From {before} to {during}. Most of the fall comes in 1993, to {after}."
    )


def _data() -> Claims:
    yield "data.d0", READINGS.check(lambda inputs: stocks()["known HIV"][1986])
    yield "data.a0", READINGS.check(lambda inputs: stocks()["living with AIDS"][1986])
    yield (
        "data.s0",
        READINGS.check(lambda inputs: inputs.inhabitants / 2, note="Half of 11 million."),
    )
    note = "One over the seven years without symptoms of §2.1, which cites the same source."
    yield "data.beta", READINGS.check(lambda inputs: 1 / inputs.asymptomatic_years, note=note)
    yield "data.thousand", READINGS.check(_under_a_thousand)
    yield "data.prevalence", READINGS.check(_prevalence)
    note = "Counting the people of Table 1 who are diagnosed and alive in 2000."
    yield (
        "data.low",
        READINGS.check(lambda inputs: _living()[2000] / inputs.inhabitants < 0.001, note=note),
    )
    yield "data.orders", READINGS.check(_orders)
    yield "data.bulge", READINGS.check(_bulge)
    yield "data.dip", READINGS.check(_dip)
    yield "data.traced", no_data("how each person of Table 1 was found")


def _positive(inputs: Inputs) -> Outcome:
    return stays_non_negative(inputs.new)


def _unique(inputs: Inputs) -> Outcome:
    smooth = all(slope.is_polynomial() for slope in inputs.new.rhs.values())
    return fact(
        smooth,
        "In each period the equations are polynomial, and the constant population bounds the solution.",
    )


def _ratio_above_one(inputs: Inputs, larger: str, smaller: str) -> Outcome:
    rates = rates_at(inputs.rates, 1986)
    ratio = rates[larger] / rates[smaller]
    return fact(ratio > 1, f"In Table 2 they differ by a factor of {ratio:.3g}.")


def _model() -> Claims:
    yield "model.closed", READINGS.check(lambda inputs: identity(sum(inputs.new.rhs.values())))
    yield "model.positive", READINGS.check(_positive)
    yield "model.unique", READINGS.check(_unique)
    yield (
        "model.diagnosed",
        READINGS.check(partial(_ratio_above_one, larger="alpha", smaller="alpha_p")),
    )
    note = "We follow the words, which name the undiagnosed. In the copy used, the symbol beside them is α′."
    yield (
        "model.omega_below",
        READINGS.check(partial(_ratio_above_one, larger="alpha", smaller="omega"), note=note),
    )
    yield (
        "model.omega_above",
        READINGS.check(partial(_ratio_above_one, larger="omega", smaller="alpha_p")),
    )


@cache
def _derived_r0(inputs: Inputs) -> sympy.Expr:
    return reproduction_number(inputs.new, INFECTED, ["infection"])


def _disease_free(inputs: Inputs) -> Outcome:
    return identity(
        [substitute(slope, dict.fromkeys(INFECTED, 0)) for slope in inputs.new.rhs.values()]
    )


def _new_infections(inputs: Inputs) -> Outcome:
    derived, _ = next_generation(inputs.new, INFECTED, ["infection"])
    return identity(derived - inputs.F)


def _transitions(inputs: Inputs) -> Outcome:
    _, derived = next_generation(inputs.new, INFECTED, ["infection"])
    return identity(derived - substitute(inputs.V, {"D": 0}), note="With D = 0, as (4) has it.")


def _late_undiagnosed(inputs: Inputs, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """U at two late times, for 100 random sets of rates whose R0 lies between `low` and `high`."""
    random, count, names = np.random.default_rng(2006), 100, inputs.new.parameters
    rates = pd.DataFrame(random.uniform(0.05, 1, (count, len(names))), columns=names)
    factor = random.uniform(low, high, count) / evaluate(_derived_r0(inputs), rates.assign(S=1))
    transmission = ["alpha", "alpha_p", "omega"]
    rates[transmission] = rates[transmission].mul(factor, axis=0)
    paths = solve_many(
        inputs.new, rates, {"S": 0.999, "U": 0.001, "D": 0, "A": 0}, np.linspace(0, 3000, 31)
    )
    undiagnosed = paths[:, :, inputs.new.states.index("U")]
    return undiagnosed[:, -2], undiagnosed[:, -1]


def _dies_out(inputs: Inputs) -> Outcome:
    _, last = _late_undiagnosed(inputs, 0.2, 0.9)
    return sampled(last < 1e-6)


def _becomes_endemic(inputs: Inputs) -> Outcome:
    before, last = _late_undiagnosed(inputs, 1.1, 5)
    return sampled((last > 1e-6) & np.isclose(before, last, rtol=1e-3))


def _analysis() -> Claims:
    yield "analysis.free", READINGS.check(_disease_free)
    yield "analysis.f", READINGS.check(_new_infections)
    yield "analysis.v", READINGS.check(_transitions)
    yield "analysis.r0", READINGS.check(lambda inputs: identity(_derived_r0(inputs) - inputs.R0))
    note = "Solved from a start near the disease-free state."
    yield "analysis.stable", READINGS.check(_dies_out, note=note)
    yield "analysis.endemic", READINGS.check(_becomes_endemic, note=note)


def claims() -> Claims:
    for part in (_data, _model, _analysis, fit.claims, control.claims):
        yield from part()
