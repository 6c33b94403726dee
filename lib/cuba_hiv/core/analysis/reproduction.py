"""Formulas at given values, the Jacobian's eigenvalues, and the next-generation reproduction number."""

from collections.abc import Mapping, Sequence
from math import prod
from numbers import Real
from typing import Any

import sympy

from cuba_hiv.core.model.algebra import derivative_of, substitute
from cuba_hiv.core.model.arguments import check_model
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.zero_division import Occupied, reciprocals
from cuba_hiv.core.validation import by_name, name_list

from .spectral_radius import SpectralRadius

# A closed form of R0 is sought only within these limits, beyond which SymPy can run for ever.
_MOST_INFECTED = 12
_MOST_IN_A_LOOP = 4  # states between which people move back and forth
_MOST_TERMS = 400  # by `_terms_in_r0`, times the square of the largest loop


def _without_infection(
    model: Model, infected: Sequence[str], at: Mapping[str, Any] | None
) -> dict[str, sympy.Expr]:
    """The value of each state that is given one, where there is no infection."""
    given = by_name("at", {} if at is None else at)
    model.require("at", list(given), model.states)
    values = dict.fromkeys(infected, sympy.S.Zero)
    for state, value in given.items():
        if isinstance(value, str):
            value = model.expression(value, f"at[{state!r}]")
        if not isinstance(value, Real | sympy.Expr) or sympy.sympify(value).has(
            sympy.nan, sympy.oo
        ):
            raise ValueError(
                f"at[{state!r}]: expected a number or an expression, got {value!r:.60}"
            )
        values[state] = sympy.sympify(value, strict=True)
    return values


def _minding_empty_groups(
    rate: sympy.Expr, infected: Sequence[str], free: Mapping[str, sympy.Expr], marked: bool
) -> sympy.Expr:
    """`rate`, less the terms that divide by a group which is empty in the state `free` of infection.

    If `marked`, a term whose group may yet turn out to be empty is multiplied by `Occupied`.
    """
    replacements = {}
    for reciprocal in reciprocals(rate):
        if all(symbol.name in infected for symbol in reciprocal.base.free_symbols):
            continue  # it is 0 for want of infection, not of people
        size = substitute(reciprocal.base, free)
        if size == 0 or marked:
            replacements[reciprocal] = Occupied(size) * reciprocal
    return rate.xreplace(replacements)


def next_generation(
    model: Model,
    infected: Sequence[str],
    infections: Sequence[str],
    at: Mapping[str, Any] | None = None,
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """The matrices F and V of van den Driessche and Watmough (2002). See `reproduction_number`."""
    check_model(model)
    infected = name_list("infected", infected)
    infections = name_list("infections", infections)
    model.require("infected", infected, model.states)
    model.require("infections", infections, list(model.rates))
    if not infected:
        raise ValueError("infected: name at least one state")
    if not infections:
        raise ValueError("infections: name at least one flow")
    free = _without_infection(model, infected, at)
    row_of: dict[str | None, int] = {state: row for row, state in enumerate(infected)}

    new = [flow for flow in model.flows if flow.name in infections]
    divisors = {
        reciprocal.base for flow in new for reciprocal in reciprocals(model.rates[flow.name])
    }
    has_groups = len({flow.target for flow in new}) > 1 and len(divisors) > 1

    births = sympy.zeros(len(infected))
    transitions = sympy.zeros(len(infected))
    for flow in model.flows:
        is_new = flow.name in infections
        if is_new and flow.target not in infected:
            raise ValueError(
                f"infections: {flow.name!r} leads to {flow.target!r}, which is not among `infected`"
            )
        if flow.source not in infected and flow.target not in infected:
            continue
        rate = _minding_empty_groups(
            model.rates[flow.name], infected, free, marked=is_new and has_groups
        )
        for column, state in enumerate(infected):
            slope = substitute(derivative_of(rate, sympy.Symbol(state)), free)
            if flow.source in row_of:
                transitions[row_of[flow.source], column] += slope
            if is_new:
                births[row_of[flow.target], column] += slope
            elif flow.target in row_of:
                transitions[row_of[flow.target], column] -= slope
    return births, transitions


def _terms(expression: sympy.Expr) -> int:
    """A bound on the number of terms above or below the line, were the expression multiplied out."""
    if expression.is_Add:
        below = prod(_terms(reciprocal) for reciprocal in reciprocals(expression))
        return below * sum(map(_terms, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return _terms(expression.base) ** abs(int(expression.exp))
    if expression.is_Mul:
        return prod(map(_terms, expression.args))
    return 0 if expression == 0 else 1


def _terms_in_r0(births: sympy.Matrix, transitions: sympy.Matrix) -> int:
    """A rough count of the terms that factoring F V⁻¹ must handle."""
    in_determinant = prod(max(_terms(entry), 1) for entry in transitions.diagonal())
    return in_determinant * max(_terms(sympy.Add(*births.row(row))) for row in range(births.rows))


def reproduction_number(
    model: Model,
    infected: Sequence[str],
    infections: Sequence[str],
    at: Mapping[str, Any] | None = None,
) -> sympy.Expr:
    """R0, the spectral radius of the next-generation matrix, as an expression for `evaluate`.

    `infections` names the flows that are new infections. The `infected` states are set to 0; the others
    keep their names unless `at` gives their values without infection, as in {"S": "N"}. With more than two
    kinds of new infection, or many stages, there is no closed form, and the expression is worked out when it
    is evaluated. A group that is empty adds nothing.
    """
    births, transitions = next_generation(model, infected, infections, at)
    if any(matrix.has(sympy.nan, sympy.zoo) for matrix in (births, transitions)):
        raise ValueError(
            "infected: a rate has no derivative where there is no infection, as if a group were empty"
        )
    entered = [row for row in range(births.rows) if any(births.row(row))]
    loops = max(map(len, transitions.strongly_connected_components()))
    is_small = len(entered) <= 2 and loops <= _MOST_IN_A_LOOP and births.rows <= _MOST_INFECTED
    if not is_small or _terms_in_r0(births, transitions) * loops**2 > _MOST_TERMS:
        return SpectralRadius(*births, *transitions)

    if sympy.factor(transitions.det()) == 0:
        raise ValueError("infected: V has no inverse; each infected state needs a smooth way out")
    generation = (births * transitions.inv(method="LU")).extract(entered, entered)
    if len(entered) <= 1:
        return sympy.factor(generation.trace())
    (a, b), (c, d) = generation.applyfunc(sympy.factor).tolist()
    if b == 0 or c == 0:
        return sympy.Max(a, d)
    return (a + d) / 2 + sympy.sqrt((a - d) ** 2 / 4 + b * c)
