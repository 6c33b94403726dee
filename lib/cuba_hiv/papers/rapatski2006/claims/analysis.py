"""What the 2006 paper says of model (2) itself, and of its reproduction number."""

from functools import cache, partial

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import next_generation, reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.ledger.checks import Claims, Outcome, fact, identity, sampled, stays_non_negative
from cuba_hiv.papers.rapatski2006.amendments import READINGS, Inputs

_INFECTED = ["U", "D", "A"]

# The threshold is tried on random sets of rates, in a population of size 1.
_SEED = 2006
_RANDOM_SETS = 100
_RATE_RANGE = (0.05, 1)
_SMALL_OUTBREAK = {"S": 0.999, "U": 0.001, "D": 0, "A": 0}
_CENTURIES = np.linspace(0, 3000, 31)
_EXTINCT = 1e-6  # a share of the population that counts as nobody
_SETTLED = 1e-3  # the most relative change over the last century


def _positive(inputs: Inputs) -> Outcome:
    return stays_non_negative(inputs.new)


def _unique(inputs: Inputs) -> Outcome:
    smooth = all(slope.is_polynomial() for slope in inputs.new.rhs.values())
    note = (
        "In each period the equations are polynomial, "
        "and the constant population bounds the solution."
    )
    return fact(smooth, note)


def _ratio_above_one(inputs: Inputs, larger: str, smaller: str) -> Outcome:
    rates = rates_at(inputs.rates, 1986)
    ratio = rates[larger] / rates[smaller]
    return fact(ratio > 1, f"In Table 2 they differ by a factor of {ratio:.3g}.")


def _model_claims() -> Claims:
    yield "model.closed", READINGS.check(lambda inputs: identity(sum(inputs.new.rhs.values())))
    yield "model.positive", READINGS.check(_positive)
    yield "model.unique", READINGS.check(_unique)
    alpha_p_is_lower = partial(_ratio_above_one, larger="alpha", smaller="alpha_p")
    yield "model.diagnosed", READINGS.check(alpha_p_is_lower)
    note = (
        "We follow the words, which name the undiagnosed. "
        "In the copy used, the symbol beside them is α′."
    )
    omega_is_lower = partial(_ratio_above_one, larger="alpha", smaller="omega")
    yield "model.omega_below", READINGS.check(omega_is_lower, note=note)
    omega_is_higher = partial(_ratio_above_one, larger="omega", smaller="alpha_p")
    yield "model.omega_above", READINGS.check(omega_is_higher)


@cache
def _derived_r0(inputs: Inputs) -> sympy.Expr:
    return reproduction_number(inputs.new, _INFECTED, ["infection"])


def _disease_free(inputs: Inputs) -> Outcome:
    nobody = dict.fromkeys(_INFECTED, 0)
    return identity([substitute(slope, nobody) for slope in inputs.new.rhs.values()])


def _new_infections(inputs: Inputs) -> Outcome:
    derived, _ = next_generation(inputs.new, _INFECTED, ["infection"])
    return identity(derived - inputs.F)


def _transitions(inputs: Inputs) -> Outcome:
    _, derived = next_generation(inputs.new, _INFECTED, ["infection"])
    return identity(derived - substitute(inputs.V, {"D": 0}), note="With D = 0, as (4) has it.")


def _late_undiagnosed(inputs: Inputs, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """U at two late times, for random sets of rates whose R0 lies between `low` and `high`."""
    random = np.random.default_rng(_SEED)
    names = inputs.new.parameters
    rates = pd.DataFrame(random.uniform(*_RATE_RANGE, (_RANDOM_SETS, len(names))), columns=names)
    wanted_r0 = random.uniform(low, high, _RANDOM_SETS)
    factor = wanted_r0 / evaluate(_derived_r0(inputs), rates.assign(S=1))
    transmission = ["alpha", "alpha_p", "omega"]
    rates[transmission] = rates[transmission].mul(factor, axis=0)
    paths = solve_many(inputs.new, rates, _SMALL_OUTBREAK, _CENTURIES)
    undiagnosed = paths[:, :, inputs.new.states.index("U")]
    return undiagnosed[:, -2], undiagnosed[:, -1]


def _dies_out(inputs: Inputs) -> Outcome:
    _, last = _late_undiagnosed(inputs, low=0.2, high=0.9)
    return sampled(last < _EXTINCT)


def _becomes_endemic(inputs: Inputs) -> Outcome:
    before, last = _late_undiagnosed(inputs, low=1.1, high=5)
    return sampled((last > _EXTINCT) & np.isclose(before, last, rtol=_SETTLED))


def _r0_claims() -> Claims:
    yield "analysis.free", READINGS.check(_disease_free)
    yield "analysis.f", READINGS.check(_new_infections)
    yield "analysis.v", READINGS.check(_transitions)
    yield "analysis.r0", READINGS.check(lambda inputs: identity(_derived_r0(inputs) - inputs.R0))
    note = "Solved from a start near the disease-free state."
    yield "analysis.stable", READINGS.check(_dies_out, note=note)
    yield "analysis.endemic", READINGS.check(_becomes_endemic, note=note)


def claims() -> Claims:
    """The claims of §3.1, §3.2 and §3.4."""
    yield from _model_claims()
    yield from _r0_claims()
