"""The basic reproduction number, R0, by the next-generation matrix."""

from collections.abc import Mapping, Sequence
from math import prod
from numbers import Real
from typing import Any

import sympy

from cuba_hiv.core.model.algebra import names_in
from cuba_hiv.core.model.arguments import check_model
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.kinks import is_undefined
from cuba_hiv.core.model.zero_division import reciprocals
from cuba_hiv.core.validation import by_name, name_list

from .first_cases import FirstCases
from .spectral_radius import SpectralRadius

# A closed form of R0 is sought only within these limits, beyond which SymPy can run for ever.
_MOST_INFECTED = 12
_MOST_ENTERED = 2  # states that new infections enter
_MOST_IN_A_LOOP = 4  # states between which people move back and forth
_MOST_TERMS = 400  # in F V⁻¹, times the square of the largest loop

_HUGE_LOG = 30


def reproduction_number(
    model: Model,
    infected: Sequence[str],
    infections: Sequence[str],
    at: Mapping[str, Any] | None = None,
) -> sympy.Expr:
    """Derive R₀, the spectral radius of the next-generation matrix.

    Parameters
    ----------
    model : Model
        The model.
    infected : sequence of str
        The states that hold infected people. They are set to 0.
    infections : sequence of str
        The names of the flows that are new infections. Each must lead to an infected state.
    at : mapping of str to float, str or sympy.Expr, optional
        The values of other states where there is no infection, as in `{"S": "N"}`. A state that
        is given none keeps its name in the result.

    Returns
    -------
    sympy.Expr
        An expression for `evaluate`. It is a formula if new infections enter one or two states,
        and the stages are few. Otherwise it is worked out in numbers when it is evaluated.

    Raises
    ------
    ValueError
        If a name is unknown, a list is empty, or an infection leads to a state outside `infected`.
        Also if a rate has no derivative where there is no infection, or an infected state has no
        way out. Where there is no formula, that last error waits until R₀ is evaluated. So does
        the error for a tie in a `min` or `max` that depends on the values.

    See Also
    --------
    evaluate : The value of the result at given rates.
    next_generation : The matrices F and V.

    Notes
    -----
    R₀ is the spectral radius of F V⁻¹ (van den Driessche and Watmough, 2002). A formula is sought
    for at most 12 infected states, with at most 4 in any loop within which people move back and
    forth, and only if it would be short enough to factor. A group that is empty adds nothing.

    Through a `min` or `max`, each flow is differentiated from the side on which the infected
    states are feasible, as in `Model.jacobian`. So `max(I, 0)` acts as `I`, and `min(k * I, C)` as
    `k * I` unless C is 0. A rate such as `max(I, J)` is not linear in the first few infected, and
    is refused. So is `I**p`, unless the exponent is written as a number of 1 or more.

    A group is a divisor that holds susceptible people. Any other sum, such as `C + I`, may change a
    slope when C is 0. The result then holds `WhereZero(C, slope if C is 0, slope otherwise)`, so
    `I * C / (C + I)` acts as `I`, or as 0 if C is 0. If C is a state that the infected enter, such
    a rate is refused at C = 0, since its slope depends on how the two grow together. So is
    `I * exp(-I / C)` at C = 0.

    `evaluate` counts 0/0 as 0, which misleads if a formula is 0/0 because two parameters are both
    0. So drop a flow such as `t * I / (C + I)` from the model, and do not set both t and C to 0.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model, evaluate, reproduction_number
    >>> flows = [
    ...     Flow("infection", "S", "I", "beta * S * I / N"),
    ...     Flow("recovery", "I", "R", "gamma * I"),
    ... ]
    >>> sir = Model("sir", ["S", "I", "R"], ["beta", "gamma", "N"], flows)
    >>> reproduction_number(sir, infected=["I"], infections=["infection"])
    S*beta/(N*gamma)

    With everyone susceptible, this is the familiar β/γ.

    >>> r0 = reproduction_number(sir, ["I"], ["infection"], at={"S": "N"})
    >>> r0
    beta/gamma
    >>> evaluate(r0, {"beta": 0.5, "gamma": 0.1})
    5.0
    """
    births, transitions = next_generation(model, infected, infections, at)
    if is_undefined(births) or is_undefined(transitions):
        raise ValueError(
            "infected: a rate has no derivative where there is no infection, as if a group were "
            "empty, a min or max tied with a different slope on each side, or a power were below 1"
        )
    entered = [row for row in range(births.rows) if any(births.row(row))]
    if len(entered) > _MOST_ENTERED or not _can_be_factored(births, transitions):
        return SpectralRadius(*births, *transitions)

    if sympy.factor(transitions.det()) == 0:
        raise ValueError("infected: V has no inverse; each infected state needs a smooth way out")
    generation = (births * transitions.inv(method="LU")).extract(entered, entered)
    if len(entered) <= 1:
        return sympy.factor(generation.trace())
    # The larger eigenvalue of a 2 × 2 matrix.
    (a, b), (c, d) = generation.applyfunc(sympy.factor).tolist()
    if b == 0 or c == 0:
        return sympy.Max(a, d)
    return (a + d) / 2 + sympy.sqrt((a - d) ** 2 / 4 + b * c)


def next_generation(
    model: Model,
    infected: Sequence[str],
    infections: Sequence[str],
    at: Mapping[str, Any] | None = None,
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """Derive the matrices F and V, of which F V⁻¹ is the next-generation matrix.

    Parameters
    ----------
    model : Model
        The model.
    infected : sequence of str
        The states that hold infected people, in the order of the rows and columns.
    infections : sequence of str
        The names of the flows that are new infections.
    at : mapping of str to float, str or sympy.Expr, optional
        The values of other states where there is no infection, as in `reproduction_number`.

    Returns
    -------
    F : sympy.Matrix, shape (infected, infected)
        The rate at which one person in the column's state causes infections in the row's.
    V : sympy.Matrix, shape (infected, infected)
        The net rate out of the row's state by every other move, for one person in the column's.

    Raises
    ------
    ValueError
        If a name is unknown, a list is empty, or an infection leads to a state outside `infected`.

    Notes
    -----
    Both are Jacobians where there is no infection (van den Driessche and Watmough, 2002).
    They are taken from the feasible side of a `min` or `max`, as in `reproduction_number`. An entry
    is not finite if a rate has no derivative there.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.core.analysis.reproduction import next_generation
    >>> flows = [
    ...     Flow("infection", None, "E", "beta * I"),
    ...     Flow("onset", "E", "I", "k * E"),
    ...     Flow("recovery", "I", None, "g * I"),
    ... ]
    >>> model = Model("latent", ["E", "I"], ["beta", "k", "g"], flows)
    >>> F, V = next_generation(model, ["E", "I"], ["infection"])
    >>> F.tolist(), V.tolist()
    ([[0, beta], [0, 0]], [[k, 0], [-k, g]])
    """
    infected, infections = _check_infection(model, infected, infections)
    disease_free = _disease_free_state(model, infected, at)
    new_flows = [flow for flow in model.flows if flow.name in infections]
    for flow in new_flows:
        if flow.target not in infected:
            raise ValueError(
                f"infections: {flow.name!r} leads to {flow.target!r}, which is not among `infected`"
            )
    has_groups = _has_groups(model, new_flows)
    first_cases = _first_cases(model, infected, new_flows, disease_free)

    row_of: dict[str | None, int] = {state: row for row, state in enumerate(infected)}
    relevant = [flow for flow in model.flows if flow.source in row_of or flow.target in row_of]
    births = sympy.zeros(len(infected))
    transitions = sympy.zeros(len(infected))
    for flow in relevant:
        is_new = flow.name in infections
        slopes = first_cases.slopes(model.rates[flow.name], marked=is_new and has_groups)
        for column, slope in enumerate(slopes):
            if flow.source in row_of:
                transitions[row_of[flow.source], column] += slope
            if is_new:
                births[row_of[flow.target], column] += slope
            elif flow.target in row_of:
                transitions[row_of[flow.target], column] -= slope
    return _with_huge_numbers_folded(births), _with_huge_numbers_folded(transitions)


def _with_huge_numbers_folded(matrix: sympy.Matrix) -> sympy.Matrix:
    """`matrix`, with a part such as 1 / (1 + exp(1000)) worked out. As a float it could be NaN."""
    powers = [power for power in matrix.atoms(sympy.exp) if power.is_number]
    return matrix.xreplace({power: power.evalf() for power in powers if abs(power.exp) > _HUGE_LOG})


def _check_infection(model: Model, infected: Any, infections: Any) -> tuple[list[str], list[str]]:
    """The names of the infected states and of the flows that infect, as lists."""
    check_model(model)
    infected = name_list("infected", infected)
    infections = name_list("infections", infections)
    model.require("infected", infected, model.states)
    model.require("infections", infections, model.rates)
    if not infected:
        raise ValueError("infected: name at least one state")
    if not infections:
        raise ValueError("infections: name at least one flow")
    return infected, infections


def _disease_free_state(
    model: Model, infected: Sequence[str], at: Mapping[str, Any] | None
) -> dict[str, sympy.Expr]:
    """The value of each state that is given one, where there is no infection."""
    given = by_name("at", {} if at is None else at)
    model.require("at", list(given), model.states)
    values = dict.fromkeys(infected, sympy.S.Zero)
    for state, value in given.items():
        argument = f"at[{state!r}]"
        if isinstance(value, str):
            value = model.expression(value, argument)
        is_expression = isinstance(value, Real | sympy.Expr)
        if not is_expression or sympy.sympify(value).has(sympy.nan, sympy.oo):
            raise ValueError(f"{argument}: expected a number or an expression, got {value!r:.60}")
        values[state] = sympy.sympify(value, strict=True)
    return values


def _has_groups(model: Model, new_flows: Sequence[Flow]) -> bool:
    """Whether new infections enter several states, and divide by the sizes of several groups."""
    targets = {flow.target for flow in new_flows}
    divisors = {power.base for flow in new_flows for power in reciprocals(model.rates[flow.name])}
    return len(targets) > 1 and len(divisors) > 1


def _first_cases(
    model: Model,
    infected: Sequence[str],
    new_flows: Sequence[Flow],
    disease_free: Mapping[str, sympy.Expr],
) -> FirstCases:
    """Sort the uninfected states into members of groups, those removed, and neither."""
    uninfected = set(model.states) - set(infected)
    susceptible = uninfected & {flow.source for flow in new_flows}
    reached = uninfected & {flow.target for flow in model.flows if flow.source in infected}
    divisors = [power.base for flow in new_flows for power in reciprocals(model.rates[flow.name])]
    members = susceptible | (names_in(*divisors) & (uninfected - reached))
    return FirstCases(infected, members, reached - susceptible, model.signed, disease_free)


def _can_be_factored(births: sympy.Matrix, transitions: sympy.Matrix) -> bool:
    """Whether F V⁻¹ is small enough for SymPy to factor, by a rough count of its terms."""
    largest_loop = max(map(len, transitions.strongly_connected_components()))
    if largest_loop > _MOST_IN_A_LOOP or births.rows > _MOST_INFECTED:
        return False
    in_determinant = prod(max(_term_count(entry), 1) for entry in transitions.diagonal())
    in_a_row = max(_term_count(sympy.Add(*row)) for row in births.tolist())
    return in_determinant * in_a_row * largest_loop**2 <= _MOST_TERMS


def _term_count(expression: sympy.Expr) -> int:
    """A bound on the terms above or below the line, were the expression multiplied out."""
    if expression.is_Add:
        below = prod(map(_term_count, reciprocals(expression)))
        return below * sum(map(_term_count, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return _term_count(expression.base) ** abs(int(expression.exp))
    if expression.is_Mul:
        return prod(map(_term_count, expression.args))
    return 0 if expression == 0 else 1
