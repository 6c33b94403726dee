"""What the 2006 paper says of model (2) itself, and of its reproduction number."""

from functools import cache, partial

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import next_generation, reproduction_number
from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.ledger.checks import (
    MUCH,
    Claims,
    Outcome,
    fact,
    identity,
    proved,
    sampled,
    stays_non_negative,
)
from cuba_hiv.ledger.proofs import is_equilibrium
from cuba_hiv.papers.rapatski2006.amendments import READINGS, Inputs

from . import certificates

_INFECTED = ["U", "D", "A"]

# The endemic claim is tried on random rates, in a population of size 1. Each is drawn evenly on a
# logarithmic scale, from a range that holds Cuba's value with the death rates either way round.
RANGES = {
    "k1": (1e-3, 2),
    "k2": (0.1, 1e4),
    "beta": (0.02, 1),
    "mu": (2e-3, 1),
    "mu_p": (2e-3, 1),
}
_TRANSMISSION_RANGE = (1e-3, 1)  # of α, α′ and ω, before they are scaled to an R₀
_R0_RANGE = (1.1, 20)
_SEED = 2006
_RANDOM_SETS = 100
_SMALL_OUTBREAK = {"S": 1 - 1e-7, "U": 1e-7, "D": 0, "A": 0}
_YEARS = 1e6  # with slow deaths and fast tracing, an epidemic takes ages to settle
_SETTLED = 1e-3  # the most relative change over the second half of that time


def _positive(inputs: Inputs) -> Outcome:
    return stays_non_negative(inputs.new)


def _unique(inputs: Inputs) -> Outcome:
    slopes = inputs.new.rhs.values()
    is_smooth = all(slope.is_polynomial() for slope in slopes)
    is_bounded = is_zero(sum(slopes)) and bool(stays_non_negative(inputs.new).computed)
    note = (
        "In each period the equations are polynomial, "
        "and the constant population bounds the solution."
    )
    return proved(is_smooth, is_bounded, note=note)


def _exceeds(inputs: Inputs, larger: str, smaller: str, by: float = 1) -> Outcome:
    rates = rates_at(inputs.rates, 1986)
    ratio = rates[larger] / rates[smaller]
    return fact(ratio > by, f"In Table 2 they differ by a factor of {ratio:.3g}.")


def _model_claims() -> Claims:
    yield "model.closed", READINGS.check(lambda inputs: identity(sum(inputs.new.rhs.values())))
    yield "model.positive", READINGS.check(_positive)
    yield "model.unique", READINGS.check(_unique)
    alpha_p_is_lower = partial(_exceeds, larger="alpha", smaller="alpha_p", by=MUCH)
    yield "model.diagnosed", READINGS.check(alpha_p_is_lower)
    note = (
        "We follow the words, which name the undiagnosed. "
        "In the copy used, the symbol beside them is α′."
    )
    omega_is_lower = partial(_exceeds, larger="alpha", smaller="omega")
    yield "model.omega_below", READINGS.check(omega_is_lower, note=note)
    omega_is_higher = partial(_exceeds, larger="omega", smaller="alpha_p")
    yield "model.omega_above", READINGS.check(omega_is_higher)


@cache
def _derived_r0(inputs: Inputs) -> sympy.Expr:
    return reproduction_number(inputs.new, _INFECTED, ["infection"])


def _disease_free(inputs: Inputs) -> Outcome:
    nobody = dict.fromkeys(_INFECTED, 0)
    return proved(is_equilibrium(inputs.new, nobody))


def _new_infections(inputs: Inputs) -> Outcome:
    derived, _ = next_generation(inputs.new, _INFECTED, ["infection"])
    return identity(derived - inputs.F)


def _transitions(inputs: Inputs) -> Outcome:
    _, derived = next_generation(inputs.new, _INFECTED, ["infection"])
    return identity(derived - substitute(inputs.V, {"D": 0}), note="With D = 0, as in (4).")


def _dies_out(inputs: Inputs) -> Outcome:
    note = (
        "The number of infections still to come is a Lyapunov function. "
        "With α′ ≤ α, as the paper assumes, an outbreak of any size ends."
    )
    return proved(certificates.dies_out(inputs.new, inputs.R0), note=note)


def random_rates(inputs: Inputs) -> pd.DataFrame:
    """Seeded sets of rates with R₀ > 1, and with α′ < ω < α as §3.2 assumes."""
    random = np.random.default_rng(_SEED)

    def draw(low: float, high: float, count: int = 1) -> np.ndarray:
        return np.exp(random.uniform(np.log(low), np.log(high), (count, _RANDOM_SETS)))

    rates = pd.DataFrame({name: draw(*ends)[0] for name, ends in RANGES.items()})
    transmission = ["alpha_p", "omega", "alpha"]
    rates[transmission] = np.sort(draw(*_TRANSMISSION_RANGE, count=3), axis=0).T
    factor = draw(*_R0_RANGE)[0] / evaluate(_derived_r0(inputs), rates.assign(S=1))
    rates[transmission] = rates[transmission].mul(factor, axis=0)
    return rates


def settles(model: Model, rates: pd.DataFrame, years: float = _YEARS) -> np.ndarray:
    """For each set of rates, whether a small outbreak ends with U positive and steady."""
    paths = solve_many(model, rates, _SMALL_OUTBREAK, [0, *np.linspace(years / 2, years, 18)])
    late = paths[:, 1:, model.states.index("U")]
    return np.ptp(late, axis=1) < _SETTLED * late.min(axis=1)


def _becomes_endemic(inputs: Inputs) -> Outcome:
    is_stable = certificates.endemic_state_is_stable(inputs.new)
    note = (
        "With α′ < ω < α, as §3.2 assumes; otherwise the model can cycle for ever. "
        "SymPy shows that an endemic equilibrium is then locally stable, "
        "but not that it is reached. "
        "We solve from a small outbreak, at rates whose ranges include Cuba's."
    )
    return sampled(settles(inputs.new, random_rates(inputs)) & is_stable, note=note)


def _r0_claims() -> Claims:
    yield "analysis.free", READINGS.check(_disease_free)
    yield "analysis.f", READINGS.check(_new_infections)
    yield "analysis.v", READINGS.check(_transitions)
    yield "analysis.r0", READINGS.check(lambda inputs: identity(_derived_r0(inputs) - inputs.R0))
    yield "analysis.stable", READINGS.check(_dies_out)
    yield "analysis.endemic", READINGS.check(_becomes_endemic)


def claims() -> Claims:
    """The claims of §3.1, §3.2 and §3.4."""
    yield from _model_claims()
    yield from _r0_claims()
