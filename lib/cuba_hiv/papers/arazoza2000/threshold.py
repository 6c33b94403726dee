"""The reproduction number, the equilibria and the critical k, derived from a model's flows."""

from collections.abc import Iterable, Mapping

import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, members

_FASTEST_K = 100  # a year, which is a wait of under four days
_MOST_ELIMINATED = 4  # states; SymPy can run for ever on more


def _names(expressions: Iterable[sympy.Expr]) -> set[str]:
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def _bearing_on(model: Model, states: Iterable[str], among: Iterable[str]) -> list[str]:
    """`states`, with those `among` the rest on which their equations depend, however indirectly."""
    found, allowed = set(states), set(among)
    for _ in model.states:
        found |= _names(model.rhs[state] for state in found) & allowed
    return [state for state in model.states if state in found]


def uninfected_levels(model: Model, classes: Classes) -> dict[str, sympy.Expr]:
    """Where each uninfected state settles without HIV. One that can rest anywhere is left out."""
    infected = dict.fromkeys(members(model, classes, *LIVING_WITH_HIV), sympy.S.Zero)
    others = [sympy.Symbol(state) for state in model.states if state not in infected]
    slopes = [substitute(model.rhs[state.name], infected) for state in others]
    if not any(slope != 0 for slope in slopes):
        return {}

    assumption = f"R0 assumes that without HIV {', '.join(map(str, others))} settles at one level"
    if any(slope.has(sympy.nan) for slope in slopes):
        raise ValueError(f"{assumption}, but a rate is then 0/0")
    if sympy.Matrix(slopes).jacobian(others).has(*others):
        raise ValueError(f"{assumption}, which is derived only if the flows are then linear")
    levels = next(iter(sympy.linsolve(slopes, others)), ())
    if not any(level != 0 for level in levels):
        raise ValueError(f"{assumption} above 0, where recruitment balances deaths")
    pairs = zip(others, levels, strict=True)
    return {state.name: level for state, level in pairs if not level.has(*others)}


def reproduction(model: Model, classes: Classes, *, arrivals: bool = False) -> sympy.Expr:
    """R0 at the epidemic-free state. With `arrivals`, cases from abroad are set aside, not refused.

    A new infection is a flow into the people living with HIV, at a rate that depends on them.
    """
    living = members(model, classes, *LIVING_WITH_HIV)
    inward = [f for f in model.flows if f.target in living and f.source not in living]
    infections = [f for f in inward if _names([model.rates[f.name]]) & set(living)]
    if not infections:
        raise ValueError("R0 assumes a flow of new infections whose rate depends on the infected")
    infected = _bearing_on(model, [str(flow.target) for flow in infections], living)
    free = dict.fromkeys(living, sympy.S.Zero) | uninfected_levels(model, classes)

    positive = {name: sympy.Dummy(positive=True) for name in model.names}
    for flow in model.flows:
        if flow.source not in infected and flow.target not in infected:
            continue
        rate = model.rates[flow.name]
        slopes = sympy.Matrix([rate.diff(sympy.Symbol(state)) for state in infected])
        if substitute(slopes, free).has(sympy.nan, sympy.zoo):
            assumption = "R0 assumes that every rate has a derivative where nobody is infected"
            raise ValueError(f"{assumption}; the flow {flow.name!r} has none")
        is_set_aside = arrivals and flow in inward
        if not is_set_aside and substitute(substitute(rate, free), positive) != 0:
            raise ValueError(
                "R0 assumes that the flows of infected people stop when nobody is infected; "
                f"the flow {flow.name!r} does not"
            )

    r0 = reproduction_number(model, infected, [flow.name for flow in infections], at=free)
    if unsettled := sorted(_names([r0]) & set(model.states)):
        raise ValueError(f"R0 assumes that without HIV {unsettled[0]} settles at one level")
    return r0


def _only_root(expression: sympy.Expr, unknown: sympy.Symbol, refusal: str) -> sympy.Expr:
    """The root of a ratio of polynomials whose numerator is linear in `unknown`."""
    if not expression.is_rational_function(unknown):
        raise ValueError(refusal)
    numerator = sympy.Poly(sympy.numer(sympy.cancel(expression)), unknown)
    if numerator.degree() != 1:
        raise ValueError(refusal)
    slope, intercept = numerator.all_coeffs()
    return -intercept / slope


def endemic(model: Model) -> tuple[sympy.Expr, sympy.Expr]:
    """N and X at the equilibrium where X is not 0."""
    model.require("the endemic equilibrium", ["N", "X"], model.states)
    refusal = (
        "the endemic equilibrium has a formula here only if its equations reduce to "
        "one linear in N and one linear in X, and these do not. `steady_states` gives it in numbers"
    )
    n, x = sympy.symbols("N X")
    slopes = sympy.Matrix([model.rhs["N"], model.rhs["X"] / x])

    others = [s for s in _bearing_on(model, ["N", "X"], model.states) if s not in ("N", "X")]
    if others:
        unknowns = [sympy.Symbol(state) for state in others]
        jacobian = model.jacobian(others)
        if len(others) > _MOST_ELIMINATED or jacobian.has(x, *unknowns) or jacobian.det() == 0:
            raise ValueError(refusal)
        inflows = sympy.Matrix([model.rhs[state] for state in others])
        levels = jacobian.LUsolve(-substitute(inflows, dict.fromkeys(others, 0)))
        slopes = substitute(slopes, dict(zip(others, levels, strict=True)))

    n_given_x = _only_root(slopes[1], n, refusal)
    x_0 = _only_root(substitute(slopes[0], {"N": n_given_x}), x, refusal)
    return sympy.factor(substitute(n_given_x, {"X": x_0})), sympy.factor(x_0)


def critical_formula(r0: sympy.Expr) -> sympy.Expr:
    """The k at which `r0` is 1, in the other rates."""
    _require_k(r0)
    refusal = "the critical k has a formula here only if R0 = 1 is linear in k, and it is not"
    root = _only_root(r0 - 1, sympy.Symbol("k"), f"{refusal}. `critical_value` gives it in numbers")
    return sympy.factor(root) if sympy.denom(root).is_Add else sympy.expand(root)


def critical_value(r0: sympy.Expr, rates: Mapping[str, float]) -> float:
    """The k above which `r0` is below 1."""
    _require_k(r0)

    def r0_at(k: float) -> float:
        return evaluate(r0, {**rates, "k": k})

    if not r0_at(0) > 1 > r0_at(_FASTEST_K):
        raise ValueError(
            "a critical k assumes that detection can take R0 from above 1 to below it; "
            f"here R0 is {r0_at(0):.3g} at k = 0 and {r0_at(_FASTEST_K):.3g} at k = {_FASTEST_K}"
        )
    return brentq(lambda k: r0_at(k) - 1, 0, _FASTEST_K)


def _require_k(r0: sympy.Expr) -> None:
    if "k" not in _names([r0]):
        raise ValueError(f"a critical k assumes that R0 depends on k, but R0 is {r0}")
