"""The formulas and the theorem of the 2000 paper, §3 and §4."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.stability import stability
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.ledger.checks import Claims, Outcome, fact, identity, sampled
from cuba_hiv.papers.arazoza2000 import amendments, results
from cuba_hiv.papers.arazoza2000.amendments import READINGS, Inputs

CASES = 100  # random sets of rates for a statement that SymPy cannot check


def _slopes(system: Model, point: Mapping[str, sympy.Expr]) -> list[sympy.Expr]:
    """The right-hand sides at `point`: all 0 if it is an equilibrium."""
    return [substitute(slope, point) for slope in system.rhs.values()]


def _random_rates(
    inputs: Inputs, r0: tuple[float, float], random: np.random.Generator
) -> pd.DataFrame:
    """Rates of system (1), a set a row, with R0 drawn from the range `r0`."""
    names = inputs.nonlinear.parameters
    rates = pd.DataFrame(random.uniform(0.05, 1, (CASES, len(names))), columns=names)
    wanted = random.uniform(r0[0], r0[1], CASES)
    rates["alpha"] *= wanted / evaluate(inputs.r0, rates)
    return rates


def _theorem_1(inputs: Inputs, endemic: bool) -> Outcome:
    """The endemic state exists only above the threshold, and paths end where the theorem says."""
    system, random = inputs.closed, np.random.default_rng(2000)
    rates = _random_rates(inputs, (1.1, 5) if endemic else (0.2, 0.9), random)[
        list(system.parameters)
    ]
    start = {state: random.uniform(0.01, 10, CASES) for state in system.states}
    ends = solve_many(system, rates, start, np.linspace(0, 3000, 31))[:, -1]

    point = inputs.endemic if endemic else inputs.epidemic_free
    limits = np.column_stack(
        [np.broadcast_to(evaluate(value, rates), CASES) for value in point.values()]
    )
    arrived = np.isclose(ends, limits, rtol=1e-3, atol=1e-6).all(axis=1)
    exists = evaluate(inputs.endemic["X"], rates) > 0
    return sampled(arrived & (exists == endemic), note="Solved from random starts with X > 0.")


def _immigration_keeps_stability(inputs: Inputs) -> Outcome:
    """The two equilibria of (1), in order of X, are as stable as they are with no immigration."""
    system = inputs.nonlinear
    susceptible, undiagnosed = sympy.symbols("N X")
    [level] = sympy.solve(system.rhs["N"], susceptible)
    balance = sympy.numer(sympy.together(substitute(system.rhs["X"], {"N": level})))
    quadratic = sympy.ImmutableMatrix(sympy.Poly(balance, undiagnosed).all_coeffs())
    jacobian = system.jacobian().as_immutable()

    def stabilities(rates: dict[str, float]) -> list[str]:
        words = []
        for root in np.sort(np.roots(evaluate(quadratic, rates).ravel())):
            point = rates | {"X": root}
            point["N"] = evaluate(level, point)
            words.append(stability(np.linalg.eigvals(evaluate(jacobian, point))))
        return words

    cases = _random_rates(inputs, (0.2, 3), np.random.default_rng(2000)).to_dict("records")
    return sampled(
        stabilities(rates) == stabilities(rates | {"nu": 0, "rho": 0}) for rates in cases
    )


def _nonlinear() -> Claims:
    check = READINGS.check
    yield (
        "nonlinear.free",
        check(lambda inputs: identity(_slopes(inputs.closed, inputs.epidemic_free))),
    )
    yield (
        "nonlinear.endemic",
        check(lambda inputs: identity(_slopes(inputs.closed, inputs.endemic))),
    )
    yield (
        "nonlinear.r0",
        check(lambda inputs: identity(results.derived_r0(inputs.closed) - inputs.r0)),
    )
    yield "nonlinear.planar", check(lambda inputs: identity(inputs.closed.jacobian()[:2, 2:]))
    yield "nonlinear.theorem.free", check(partial(_theorem_1, endemic=False))
    yield "nonlinear.theorem.endemic", check(partial(_theorem_1, endemic=True))
    note = (
        "Read as: each equilibrium moves and keeps its stability. Theorem 1 does not carry over, though: "
        "with ν > 0 the unstable one has X < 0, and the stable one X > 0 whatever R₀ is."
    )
    yield "nonlinear.immigration", check(_immigration_keeps_stability, note=note)


def _unsolved(
    slope: sympy.Expr, solution: Mapping[str, sympy.Expr], name: str, first: object
) -> list[sympy.Expr]:
    """What is left when `solution` is put into the equation of `name` and into its `first` value."""
    t = sympy.Symbol("t")
    gap = sympy.expand_mul(solution[name].diff(t) - substitute(slope, solution), deep=True)
    by_exponential: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(gap):
        factor, exponential = term.as_independent(t)
        by_exponential[exponential] = by_exponential.get(exponential, 0) + factor
    return [*by_exponential.values(), solution[name].subs(t, 0) - first]


def _solves_system_4(inputs: Inputs, state: str) -> Outcome:
    first = sympy.Symbol(f"{state.lower()}0")
    return identity(_unsolved(inputs.linear.rhs[state], inputs.solution, state, first))


def _eigenvalues(inputs: Inputs) -> Outcome:
    polynomial = inputs.linear.jacobian().charpoly("u")
    product = sympy.prod(polynomial.gen - root for root in inputs.eigenvalues)
    return identity(polynomial.as_expr() - product)


def _still_early(inputs: Inputs) -> Outcome:
    """Infection has taken under 1% of the susceptible people by 1997."""
    years = [1986, 1997]
    share = (
        yearly_totals(inputs.linear, inputs.rates, inputs.start, years).infection[1997]
        / inputs.population
    )
    start = {**inputs.start, "N": inputs.population}
    growth = (
        solve(inputs.closed, results.control_rates(inputs), start, years).N[1997]
        / inputs.population
        - 1
    )
    note = f"Infection takes {share:.3%} of N. Recruitment, at the rates of §6, adds {growth:.0%} to it."
    return fact(share < 0.01, note)


def _linear() -> Claims:
    check = READINGS.check
    yield "linear.early", check(_still_early)
    yield "linear.eq5", check(partial(_solves_system_4, state="X"))
    yield "linear.eq6", check(partial(_solves_system_4, state="Y"))
    note = "No printed number depends on it."
    yield (
        "linear.eq7",
        check(partial(_solves_system_4, state="Z"), amendments.EQ_7_FACTOR, note=note),
    )
    yield "linear.equilibrium", check(_is_equilibrium, amendments.EQUILIBRIUM_SIGNS, note=note)
    yield "linear.eigenvalues", check(_eigenvalues)


def _is_equilibrium(inputs: Inputs) -> Outcome:
    return identity(_slopes(inputs.linear, inputs.equilibrium))


def _jumps_add_up(inputs: Inputs) -> Outcome:
    return identity(sum(inputs.jumps.rates.values()) - inputs.total_jump_rate)


def _eq_8_follows(inputs: Inputs, process: Model) -> Outcome:
    return identity(sympy.Matrix(results.generating_equation(process)) - sympy.Matrix(inputs.eq_8))


def _phi_follows(inputs: Inputs) -> Outcome:
    """Setting w = 1 in (8) leaves Z out."""
    return identity(substitute(sympy.Matrix(inputs.eq_8[:2]), {"w": 1}) - sympy.Matrix(inputs.phi))


def _y_factor_solves(inputs: Inputs) -> Outcome:
    factor = inputs.y_factor
    return identity(factor.diff("t") - inputs.phi[1] * factor.diff("v"))


def _immigration_factor_solves(inputs: Inputs) -> Outcome:
    """The factor must start at 1 and supply the last term of (8).

    Put into the equation of Φ, the integral of Φ − 1 leaves u − 1 over. The chain rule does the rest.
    """
    factor = inputs.immigration_factor
    supplied = factor.diff("integral") * (sympy.Symbol("u") - 1)
    needed = substitute(inputs.eq_8[-1], {"w": 1}) * factor
    return identity([supplied - needed, substitute(factor, {"integral": 0}) - 1])


def _eq_9_follows(inputs: Inputs) -> Outcome:
    """K is log Ψ, with a = log u, b = log v and c = log w."""
    u, v, w = sympy.symbols("u v w")
    logs = {"a": sympy.log(u), "b": sympy.log(v), "c": sympy.log(w)}
    in_marks = substitute(sympy.Matrix(inputs.eq_9), logs).expand()
    return identity(sympy.Matrix(inputs.eq_8) - sympy.diag(u, v, w, 1) * in_marks)


def _eq_10_follows(inputs: Inputs) -> Outcome:
    """Expand K to second order, put it into (9), and read off the slope of each moment."""
    a, b, c = sympy.symbols("a b c")
    powers = {"mean_X": a, "mean_Y": b, "mean_Z": c}
    powers |= {"var_X": a**2 / 2, "var_Y": b**2 / 2, "var_Z": c**2 / 2}
    powers |= {"cov_X_Y": a * b, "cov_X_Z": a * c, "cov_Y_Z": b * c}
    cumulants = sympy.Add(*(sympy.Symbol(name) * power for name, power in powers.items()))
    by_a, by_b, by_c, free = inputs.eq_9
    slope = by_a * cumulants.diff(a) + by_b * cumulants.diff(b) + by_c * cumulants.diff(c) + free

    gaps = []
    for name, power in powers.items():
        orders = [(mark, sympy.degree(power, mark)) for mark in (a, b, c)]
        derived = substitute(slope.diff(*orders), {"a": 0, "b": 0, "c": 0})
        gaps.append(derived - inputs.eq_10[name])
    return identity(gaps)


def _means_obey_system_4(inputs: Inputs) -> Outcome:
    means = {state: sympy.Symbol(f"mean_{state}") for state in inputs.linear.states}
    slopes = inputs.linear.rhs
    return identity(
        [
            substitute(slopes[state], means) - inputs.eq_10[mean.name]
            for state, mean in means.items()
        ]
    )


def _variance_solves(inputs: Inputs) -> Outcome:
    solution = {"mean_X": inputs.solution["X"], "var_X": inputs.variance}
    return identity(_unsolved(inputs.eq_10["var_X"], solution, "var_X", 0))


def _jumps() -> Claims:
    check, harmless = READINGS.check, "No printed number depends on it."
    yield "jumps.rates", check(_jumps_add_up, amendments.JUMP_AT_BETA_X, note=harmless)
    note = "Equation (8) is right, and the fault is in the list."
    yield (
        "jumps.eq8",
        check(
            lambda inputs: _eq_8_follows(inputs, inputs.jumps), amendments.JUMP_AT_BETA_X, note=note
        ),
    )
    yield "jumps.eq8_flows", check(lambda inputs: _eq_8_follows(inputs, inputs.linear))
    yield "jumps.phi", check(_phi_follows)
    yield "jumps.psi", check(_y_factor_solves, amendments.GAMMA_IN_PSI, note=harmless)
    yield (
        "jumps.psi_immigration",
        check(_immigration_factor_solves, amendments.INTEGRAL_IN_EXPONENT, note=harmless),
    )
    yield "jumps.eq9", check(_eq_9_follows, note="Its one μ(t) is taken to be the constant μ.")
    yield "jumps.eq10", check(_eq_10_follows)
    yield "jumps.means", check(_means_obey_system_4)
    yield "jumps.eq11", check(_variance_solves, amendments.VARIANCE_SOLVED)


def claims() -> Claims:
    """The nonlinear model, the linear model, and its jump process."""
    yield from _nonlinear()
    yield from _linear()
    yield from _jumps()
