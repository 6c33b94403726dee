"""The formulas and the theorem of the 2000 paper, §3 and §4."""

from collections.abc import Mapping
from functools import partial

import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.ledger.checks import MUCH, Claims, Outcome, fact, identity, proved
from cuba_hiv.ledger.proofs import is_equilibrium
from cuba_hiv.papers.arazoza2000 import results
from cuba_hiv.papers.arazoza2000.amendments import (
    EQ_7_FACTOR,
    EQUILIBRIUM_SIGNS,
    GAMMA_IN_PSI,
    INTEGRAL_IN_EXPONENT,
    JUMP_AT_BETA_X,
    READINGS,
    VARIANCE_SOLVED,
    Inputs,
)

from . import certificates

_HARMLESS = "No printed number depends on it."


def _epidemic_free_is_equilibrium(inputs: Inputs) -> Outcome:
    return proved(is_equilibrium(inputs.closed, inputs.epidemic_free))


def _endemic_is_equilibrium(inputs: Inputs) -> Outcome:
    return proved(is_equilibrium(inputs.closed, inputs.endemic))


def _r0_follows(inputs: Inputs) -> Outcome:
    return identity(results.derived_r0(inputs.closed) - inputs.r0)


def _n_and_x_stand_alone(inputs: Inputs) -> Outcome:
    """The slopes of N and X, the first two states, depend on neither Y nor Z."""
    return identity(inputs.closed.jacobian()[:2, 2:])


def _dies_out(inputs: Inputs) -> Outcome:
    holds = certificates.dies_out(inputs.closed, inputs.epidemic_free, inputs.endemic, inputs.r0)
    return proved(holds, note="Our Lyapunov function L decreases away from the equilibrium.")


def _persists(inputs: Inputs) -> Outcome:
    note = (
        "For starts with X > 0. "
        "Our Lyapunov function L never increases, and LaSalle's principle gives convergence."
    )
    return proved(certificates.persists(inputs.closed, inputs.endemic, inputs.r0), note=note)


def _immigration_keeps_stability(inputs: Inputs) -> Outcome:
    return proved(certificates.keeps_its_two_equilibria(inputs.nonlinear))


def _nonlinear() -> Claims:
    check = READINGS.check
    yield "nonlinear.free", check(_epidemic_free_is_equilibrium)
    yield "nonlinear.endemic", check(_endemic_is_equilibrium)
    yield "nonlinear.r0", check(_r0_follows)
    yield "nonlinear.planar", check(_n_and_x_stand_alone)
    yield "nonlinear.theorem.free", check(_dies_out)
    yield "nonlinear.theorem.endemic", check(_persists)
    note = (
        "Read as: there is still one stable equilibrium, and one unstable. "
        "Theorem 1 does not carry over, though: "
        "with ν > 0 the unstable one has X < 0, and the stable one X > 0 whatever R₀ is."
    )
    yield "nonlinear.immigration", check(_immigration_keeps_stability, note=note)


def _residuals(
    slope: sympy.Expr, solution: Mapping[str, sympy.Expr], name: str, first: object
) -> list[sympy.Expr]:
    """What `solution` leaves over in the equation of `name`, term by term, and at its start."""
    t = sympy.Symbol("t")
    gap = sympy.expand_mul(solution[name].diff(t) - substitute(slope, solution), deep=True)
    by_exponential: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(gap):
        factor, exponential = term.as_independent(t)
        by_exponential[exponential] = by_exponential.get(exponential, 0) + factor
    return [*by_exponential.values(), solution[name].subs(t, 0) - first]


def _solves_system_4(inputs: Inputs, state: str) -> Outcome:
    first = sympy.Symbol(f"{state.lower()}0")
    return identity(_residuals(inputs.linear.rhs[state], inputs.solution, state, first))


def _eigenvalues_follow(inputs: Inputs) -> Outcome:
    polynomial = inputs.linear.jacobian().charpoly("u")
    product = sympy.prod(polynomial.gen - root for root in inputs.eigenvalues)
    return identity(polynomial.as_expr() - product)


def _still_early(inputs: Inputs) -> Outcome:
    """Whether the number susceptible is still similar in 1997, so that it can be held constant."""
    years = [1986, 1997]
    infections = yearly_totals(inputs.linear, inputs.rates, inputs.start, years).infection[1997]
    share = infections / inputs.population
    start = {**inputs.start, "N": inputs.population}
    susceptible = solve(inputs.closed, results.control_rates(inputs), start, years).N[1997]
    growth = susceptible / inputs.population - 1
    note = (
        f"Infection takes {share:.3%} of N. "
        f"Recruitment, at the rates of §6, adds {growth:.0%} to it."
    )
    return fact(1 - share > 1 / MUCH, note)


def _is_equilibrium(inputs: Inputs) -> Outcome:
    return proved(is_equilibrium(inputs.linear, inputs.equilibrium))


def _linear() -> Claims:
    check = READINGS.check
    yield "linear.early", check(_still_early)
    yield "linear.eq5", check(partial(_solves_system_4, state="X"))
    yield "linear.eq6", check(partial(_solves_system_4, state="Y"))
    yield "linear.eq7", check(partial(_solves_system_4, state="Z"), EQ_7_FACTOR, note=_HARMLESS)
    yield "linear.equilibrium", check(_is_equilibrium, EQUILIBRIUM_SIGNS, note=_HARMLESS)
    yield "linear.eigenvalues", check(_eigenvalues_follow)


def _jumps_add_up(inputs: Inputs) -> Outcome:
    return identity(sum(inputs.jumps.rates.values()) - inputs.total_jump_rate)


def _eq_8_follows(inputs: Inputs, process: Model) -> Outcome:
    derived = results.generating_equation(process)
    return identity(sympy.Matrix(derived) - sympy.Matrix(inputs.eq_8))


def _eq_8_follows_from_jumps(inputs: Inputs) -> Outcome:
    return _eq_8_follows(inputs, inputs.jumps)


def _phi_follows(inputs: Inputs) -> Outcome:
    """Setting w = 1 in (8) leaves Z out."""
    return identity(substitute(sympy.Matrix(inputs.eq_8[:2]), {"w": 1}) - sympy.Matrix(inputs.phi))


def _y_factor_solves(inputs: Inputs) -> Outcome:
    factor = inputs.y_factor
    return identity(factor.diff("t") - inputs.phi[1] * factor.diff("v"))


def _immigration_factor_solves(inputs: Inputs) -> Outcome:
    """The factor must start at 1 and supply the last term of (8).

    In the equation of Φ, the integral of Φ − 1 leaves u − 1 over. The chain rule does the rest.
    """
    factor = inputs.immigration_factor
    supplied = factor.diff("integral") * (sympy.Symbol("u") - 1)
    needed = substitute(inputs.eq_8[-1], {"w": 1}) * factor
    return identity([supplied - needed, substitute(factor, {"integral": 0}) - 1])


def _eq_9_follows(inputs: Inputs) -> Outcome:
    """K is log Ψ, with a = log u, b = log v and c = log w."""
    u, v, w = sympy.symbols("u v w")
    logs = {"a": sympy.log(u), "b": sympy.log(v), "c": sympy.log(w)}
    in_markers = substitute(sympy.Matrix(inputs.eq_9), logs).expand()
    return identity(sympy.Matrix(inputs.eq_8) - sympy.diag(u, v, w, 1) * in_markers)


def _eq_10_follows(inputs: Inputs) -> Outcome:
    """Expand K to second order, put it into (9), and read off the slope of each moment."""
    a, b, c = sympy.symbols("a b c")
    powers = {"mean_X": a, "mean_Y": b, "mean_Z": c}
    powers |= {"var_X": a**2 / 2, "var_Y": b**2 / 2, "var_Z": c**2 / 2}
    powers |= {"cov_X_Y": a * b, "cov_X_Z": a * c, "cov_Y_Z": b * c}
    cumulants = sympy.Add(*(sympy.Symbol(name) * power for name, power in powers.items()))
    by_a, by_b, by_c, source = inputs.eq_9
    slope = by_a * cumulants.diff(a) + by_b * cumulants.diff(b) + by_c * cumulants.diff(c) + source

    gaps = []
    for name, power in powers.items():
        orders = [(variable, sympy.degree(power, variable)) for variable in (a, b, c)]
        derived = substitute(slope.diff(*orders), {"a": 0, "b": 0, "c": 0})
        gaps.append(derived - inputs.eq_10[name])
    return identity(gaps)


def _means_obey_system_4(inputs: Inputs) -> Outcome:
    means = {state: sympy.Symbol(f"mean_{state}") for state in inputs.linear.states}
    gaps = [
        substitute(slope, means) - inputs.eq_10[f"mean_{state}"]
        for state, slope in inputs.linear.rhs.items()
    ]
    return identity(gaps)


def _variance_solves(inputs: Inputs) -> Outcome:
    solution = {"mean_X": inputs.solution["X"], "var_X": inputs.variance}
    return identity(_residuals(inputs.eq_10["var_X"], solution, "var_X", first=0))


def _jumps() -> Claims:
    check = READINGS.check
    yield "jumps.rates", check(_jumps_add_up, JUMP_AT_BETA_X, note=_HARMLESS)
    note = "Equation (8) is right, and the misprint is in the list of jumps."
    yield "jumps.eq8", check(_eq_8_follows_from_jumps, JUMP_AT_BETA_X, note=note)
    yield "jumps.eq8_flows", check(lambda inputs: _eq_8_follows(inputs, inputs.linear))
    yield "jumps.phi", check(_phi_follows)
    yield "jumps.psi", check(_y_factor_solves, GAMMA_IN_PSI, note=_HARMLESS)
    immigration = check(_immigration_factor_solves, INTEGRAL_IN_EXPONENT, note=_HARMLESS)
    yield "jumps.psi_immigration", immigration
    yield "jumps.eq9", check(_eq_9_follows, note="Its one μ(t) is taken to be the constant μ.")
    yield "jumps.eq10", check(_eq_10_follows)
    yield "jumps.means", check(_means_obey_system_4)
    yield "jumps.eq11", check(_variance_solves, VARIANCE_SOLVED)


def claims() -> Claims:
    """The nonlinear model, the linear model, and its jump process."""
    yield from _nonlinear()
    yield from _linear()
    yield from _jumps()
