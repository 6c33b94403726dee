"""The reproduction number, the equilibria and the critical k, derived from a model's flows."""

from collections.abc import Iterable, Mapping

import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import reproduction_number
from cuba_hiv.core.model.algebra import names_in, substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.kinks import gradient, is_undefined, slope_at
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, members

_FASTEST_K = 100  # a year, which is a wait of under four days
_MOST_ELIMINATED = 4  # states; SymPy can run for ever on more


def _with_dependencies(model: Model, states: Iterable[str], among: Iterable[str]) -> list[str]:
    """`states`, with those `among` the rest on which their equations depend, however indirectly."""
    found = set(states)
    allowed = set(among)
    for _ in model.states:
        found |= names_in(*(model.rhs[state] for state in found)) & allowed
    return [state for state in model.states if state in found]


def uninfected_levels(model: Model, classes: Classes) -> dict[str, sympy.Expr]:
    """Derive the level at which each uninfected state settles without HIV.

    Parameters
    ----------
    model : Model
        With nobody infected, its equations must be linear.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    dict of str to sympy.Expr
        Each level, in people, as a formula in the rates. A state that can rest anywhere is left
        out.

    Raises
    ------
    ValueError
        If with nobody infected a rate is 0/0, the equations are not linear, or they have no
        equilibrium other than 0.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import CLASSES, closed
    >>> from cuba_hiv.papers.arazoza2000.threshold import uninfected_levels
    >>> uninfected_levels(closed, CLASSES)
    {'N': delta/mu}
    """
    nobody_infected = dict.fromkeys(members(model, classes, *LIVING_WITH_HIV), sympy.S.Zero)
    others = [sympy.Symbol(state) for state in model.states if state not in nobody_infected]
    slopes = [substitute(model.rhs[state.name], nobody_infected) for state in others]
    if all(slope == 0 for slope in slopes):
        return {}

    assumption = f"R0 assumes that without HIV {', '.join(map(str, others))} settles at one level"
    if any(slope.has(sympy.nan) for slope in slopes):
        raise ValueError(f"{assumption}, but a rate is then 0/0")
    if sympy.Matrix(slopes).jacobian(others).has(*others):
        raise ValueError(f"{assumption}, which is derived only if the flows are then linear")
    levels = next(iter(sympy.linsolve(slopes, others)), ())
    if all(level == 0 for level in levels):
        raise ValueError(f"{assumption} above 0, where recruitment balances deaths")
    pairs = zip(others, levels, strict=True)
    return {state.name: level for state, level in pairs if not level.has(*others)}


def reproduction(model: Model, classes: Classes, *, arrivals: bool = False) -> sympy.Expr:
    """Derive the basic reproduction number R0 at the epidemic-free state.

    Parameters
    ----------
    model : Model
        One of the paper's systems, or an edited one.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    arrivals : bool, default False
        Whether cases from abroad are set aside. Otherwise a model is refused if they enter a
        state on which transmission depends.

    Returns
    -------
    sympy.Expr
        R0, as a formula in the rates.

    Raises
    ------
    ValueError
        If no flow is a new infection, or the uninfected do not settle at one level. Also if,
        where nobody is infected, a flow of infected people does not stop or has no derivative.

    Notes
    -----
    R0 is the spectral radius of the next-generation matrix (van den Driessche and Watmough,
    2002). A new infection is a flow into the people living with HIV, at a rate that depends on
    them. For system (2) the result is equation (3) of de Arazoza and others (2000).

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import CLASSES, closed, linear
    >>> from cuba_hiv.papers.arazoza2000.threshold import reproduction
    >>> reproduction(closed, CLASSES)
    alpha*delta/(mu*(beta + k + mu))
    >>> reproduction(linear, CLASSES, arrivals=True)
    lam/(beta + k + mu)
    """
    living = members(model, classes, *LIVING_WITH_HIV)
    inward = flows_into(model, classes, *LIVING_WITH_HIV)
    infections = [f for f in inward if names_in(model.rates[f.name]) & set(living)]
    if not infections:
        raise ValueError("R0 assumes a flow of new infections whose rate depends on the infected")
    newly_infected = [str(flow.target) for flow in infections]
    infected = _with_dependencies(model, newly_infected, among=living)
    epidemic_free = dict.fromkeys(living, sympy.S.Zero) | uninfected_levels(model, classes)

    for flow in model.flows:
        if flow.source in infected or flow.target in infected:
            _require_derivative(model, flow.name, infected, epidemic_free)
            is_set_aside = arrivals and flow in inward
            if not is_set_aside:
                _require_stop(model, flow.name, epidemic_free)

    r0 = reproduction_number(model, infected, [flow.name for flow in infections], at=epidemic_free)
    unsettled = sorted(names_in(r0) & set(model.states))
    if unsettled:
        raise ValueError(f"R0 assumes that without HIV {unsettled[0]} settles at one level")
    return r0


def _require_derivative(
    model: Model, flow: str, infected: list[str], epidemic_free: Mapping[str, sympy.Expr]
) -> None:
    """Refuse a flow whose rate has no gradient in the `infected` states where they are empty."""
    slopes = gradient(model.rates[flow], infected, model.signed)
    if any(is_undefined(slope_at(slope, epidemic_free, model.signed)) for slope in slopes):
        raise ValueError(
            "R0 assumes that every rate has a derivative where nobody is infected; "
            f"the flow {flow!r} has none"
        )


def _require_stop(model: Model, flow: str, epidemic_free: Mapping[str, sympy.Expr]) -> None:
    """Refuse a flow that goes on when nobody is infected, if all other values are positive."""
    positive = {name: sympy.Dummy(positive=True) for name in model.names}
    rate = substitute(model.rates[flow], epidemic_free)
    if substitute(rate, positive) != 0:
        raise ValueError(
            "R0 assumes that the flows of infected people stop when nobody is infected; "
            f"the flow {flow!r} does not"
        )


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
    """Derive N and X at the endemic equilibrium, where X is not 0.

    Parameters
    ----------
    model : Model
        System (2), or an edited one that still has the states N and X.

    Returns
    -------
    n, x : sympy.Expr
        The susceptible and the undiagnosed, in people, as formulas in the rates.

    Raises
    ------
    ValueError
        If N or X is missing, or if the equations do not reduce to one that is linear in N and one
        that is linear in X.

    Notes
    -----
    Up to four other states on which N and X depend are eliminated first, if their equations are
    linear. The equation of X, divided by X, then gives N, and that of N gives X. For system (2)
    these are the N₀ and X₀ of de Arazoza and others (2000), §3.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import closed
    >>> from cuba_hiv.papers.arazoza2000.threshold import endemic
    >>> n, x = endemic(closed)
    >>> n
    (beta + k + mu)/alpha
    """
    model.require("the endemic equilibrium", ["N", "X"], model.states)
    refusal = (
        "the endemic equilibrium has a formula here only if its equations reduce to "
        "one linear in N and one linear in X, and these do not. `steady_states` gives it in numbers"
    )
    n, x = sympy.symbols("N X")
    slopes = sympy.Matrix([model.rhs["N"], model.rhs["X"] / x])

    needed = _with_dependencies(model, ["N", "X"], among=model.states)
    others = [state for state in needed if state not in ("N", "X")]
    if others:
        jacobian = model.jacobian(others)
        is_linear = not jacobian.has(x, *sympy.symbols(others))
        if len(others) > _MOST_ELIMINATED or not is_linear or jacobian.det() == 0:
            raise ValueError(refusal)
        other_slopes = sympy.Matrix([model.rhs[state] for state in others])
        inflows = substitute(other_slopes, dict.fromkeys(others, 0))
        levels = jacobian.LUsolve(-inflows)
        slopes = substitute(slopes, dict(zip(others, levels, strict=True)))

    slope_of_n, growth_rate_of_x = slopes
    n_given_x = _only_root(growth_rate_of_x, n, refusal)
    x_0 = _only_root(substitute(slope_of_n, {"N": n_given_x}), x, refusal)
    n_0 = substitute(n_given_x, {"X": x_0})
    return sympy.factor(n_0), sympy.factor(x_0)


def critical_formula(r0: sympy.Expr) -> sympy.Expr:
    """Derive the detection rate k at which R0 is 1.

    Parameters
    ----------
    r0 : sympy.Expr
        R0 as a formula in `k` and other rates, as `reproduction` gives it.

    Returns
    -------
    sympy.Expr
        The critical k, a year, in the other rates.

    Raises
    ------
    ValueError
        If `r0` has no k, or if R0 = 1 does not reduce to an equation that is linear in k.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import CLASSES, closed
    >>> from cuba_hiv.papers.arazoza2000.threshold import critical_formula, reproduction
    >>> critical_formula(reproduction(closed, CLASSES))
    alpha*delta/mu - beta - mu
    """
    _require_k(r0)
    refusal = (
        "the critical k has a formula here only if R0 = 1 is linear in k, and it is not. "
        "`critical_value` gives it in numbers"
    )
    root = _only_root(r0 - 1, sympy.Symbol("k"), refusal)
    return sympy.factor(root) if sympy.denom(root).is_Add else sympy.expand(root)


def critical_value(r0: sympy.Expr, rates: Mapping[str, float]) -> float:
    """Find the detection rate k at which R0 falls to 1.

    Parameters
    ----------
    r0 : sympy.Expr
        R0 as a formula in `k` and other rates, as `reproduction` gives it.
    rates : mapping of str to float
        The values of those other rates. Any `k` here is ignored.

    Returns
    -------
    float
        The critical k, a year.

    Raises
    ------
    ValueError
        Unless R0 depends on k, is above 1 at k = 0, and is below 1 at k = 100 a year.

    Notes
    -----
    This is the boundary of condition (12) of de Arazoza and others (2000). It is found by Brent's
    method, with SciPy's `brentq`.

    Examples
    --------
    A population of 8.2 million gives the k that §6 proposes.

    >>> from cuba_hiv.papers.arazoza2000.model import CLASSES, closed, section_6
    >>> from cuba_hiv.papers.arazoza2000.threshold import critical_value, reproduction
    >>> round(critical_value(reproduction(closed, CLASSES), section_6(population=8.2e6)), 4)
    1.0643
    """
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
    if "k" not in names_in(r0):
        raise ValueError(f"a critical k assumes that R0 depends on k, but R0 is {r0}")
