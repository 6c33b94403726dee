"""Formulas at given values, the Jacobian's eigenvalues, and the next-generation reproduction number."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import prod
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.parsing import derivative_of
from cuba_hiv.core.model.zero_division import Occupied, guard, reciprocals
from cuba_hiv.core.validation import by_name, name_list

from .spectral_radius import SpectralRadius, UndefinedRadius

# A closed form of R0 is sought only within these limits, beyond which SymPy can run for ever.
_MOST_INFECTED = 12
_MOST_IN_A_LOOP = 4  # states between which people move back and forth
_MOST_TERMS = 400  # by `_terms_in_r0`, times the square of the largest loop


def evaluate(expression: sympy.Expr, values: Mapping[str, Any]) -> Any:
    """The value of a SymPy expression at named numbers or arrays. Spare names are ignored.

    As in a rate, a term that is 0/0 counts as 0.
    """
    if isinstance(expression, Real) and not isinstance(expression, sympy.Basic):
        return expression
    if isinstance(expression, sympy.MatrixBase):
        expression = expression.as_immutable()
    if not isinstance(expression, sympy.Basic):
        raise ValueError(f"expression: expected one of SymPy's, as from model.expression(text), got {expression!r:.60}")
    if not hasattr(values, "keys"):
        raise ValueError(f"values: expected values by name, got {type(values).__name__}")
    symbols, _ = _function(expression)
    if missing := [name for name in symbols if name not in values]:
        raise ValueError(f"values: missing {', '.join(map(repr, missing))}")
    return evaluate_unchecked(expression, _arguments({name: values[name] for name in symbols}))


def evaluate_unchecked(expression: sympy.Basic, values: Mapping[str, Any]) -> Any:
    """`evaluate` for an inner loop, where the values are known to be floats or arrays of them."""
    symbols, function = _function(expression)
    arguments = [values[name] for name in symbols]
    try:
        with np.errstate(divide="raise", invalid="raise"):
            result = function(*arguments)
    except (FloatingPointError, UndefinedRadius):
        return _with_empty_terms(expression, arguments)
    except ZeroDivisionError:
        result = _with_empty_terms(expression, arguments)
        if not np.all(np.isfinite(result)):
            raise ValueError("values: the expression divides by 0 at them") from None
    if np.any(pd.isna(result)):  # pandas divides 0 by 0 in silence
        return _with_empty_terms(expression, arguments)
    return result


def _with_empty_terms(expression: sympy.Basic, arguments: list[Any]) -> Any:
    """The value of an expression in which each 0/0 term is 0. Where it still has none, it is inf or NaN."""
    _, function = _function(expression, guarded=True)
    with np.errstate(all="ignore"):
        result = np.asarray(function(*(np.asarray(argument) * 1.0 for argument in arguments)))
    labelled = [argument for argument in arguments if isinstance(argument, pd.Series)]
    if labelled and result.shape == labelled[0].shape:
        return pd.Series(result, labelled[0].index)
    return result[()]


def _arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value as a number, an array or a Series. Series are put in one order, by their labels."""
    labels: Any = next((value.index for value in values.values() if isinstance(value, pd.Series)), None)
    arguments = {}
    shape: tuple[int, ...] = ()
    for name, value in values.items():
        if isinstance(value, pd.Series) and not value.index.equals(labels):
            if not value.index.is_unique or set(value.index) != set(labels):
                raise ValueError(f"values[{name!r}]: its labels are not those of the other Series")
            value = value.reindex(labels)
        if isinstance(value, list | tuple | range):
            value = np.asarray(value)
        kind = value.dtype.kind if hasattr(value, "dtype") else "f" if isinstance(value, Real | sympy.Expr) else "?"
        if kind not in "biufcO":
            raise ValueError(f"values[{name!r}]: expected a number or an array, got {value!r:.60}")
        if hasattr(value, "astype") and kind in "iu":
            value = value.astype(float)  # whole numbers would overflow, or refuse a negative power
        try:
            shape = np.broadcast_shapes(shape, np.shape(value))
        except ValueError:
            raise ValueError(f"values[{name!r}]: its shape is {np.shape(value)}, but others have {shape}") from None
        arguments[name] = value
    return arguments


@lru_cache(maxsize=1024)
def _function(expression: sympy.Basic, guarded: bool = False) -> tuple[list[str], Any]:
    """The names in an expression, and a NumPy function of them."""
    symbols = sorted(expression.free_symbols, key=str)
    stand_ins = sympy.symbols(f"v:{len(symbols)}", seq=True) if symbols else []
    renamed = expression.xreplace(dict(zip(symbols, stand_ins, strict=True)))
    if guarded:
        renamed = renamed.applyfunc(guard) if isinstance(renamed, sympy.MatrixBase) else guard(renamed)
    modules = [{"SpectralRadius": SpectralRadius.of_arrays}, "numpy"]
    return [symbol.name for symbol in symbols], sympy.lambdify(stand_ins, renamed, modules, docstring_limit=0)


def substitute(expression: Any, values: Mapping[str, Any]) -> Any:
    """A SymPy expression or matrix with some names replaced, all at once."""
    return expression.xreplace({sympy.Symbol(n): sympy.sympify(v, strict=True) for n, v in values.items()})


def constant_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The checked `rates`, none of which may step."""
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    if stepped := [name for name, value in steps.items() if value.at]:
        raise ValueError(f"rates: {stepped[0]!r} steps, but an equilibrium needs constant rates")
    return {name: value.values[0] for name, value in steps.items()}


@lru_cache(maxsize=64)
def _jacobian(model: Model) -> sympy.ImmutableMatrix:
    return model.jacobian().as_immutable()


def jacobian_at(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The Jacobian matrix in numbers. It holds NaN where a rate has no derivative."""
    point = dict(zip(model.states, check_start(model, state), strict=True))
    values = {name: np.float64(value) for name, value in constant_rates(model, rates).items()}
    values |= point
    names, function = _function(_jacobian(model))
    with np.errstate(all="ignore"):
        return np.asarray(function(*(values[name] for name in names)), dtype=float)


def eigenvalues(model: Model, rates: Mapping[str, float], state: State) -> np.ndarray:
    """The eigenvalues of the Jacobian at `state`, by decreasing real part."""
    matrix = jacobian_at(model, rates, state)
    if not np.isfinite(matrix).all():
        raise ValueError("state: the rates have no derivative there")
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-values.real)]


def stability(spectrum: np.ndarray) -> str:
    """The word for a set of eigenvalues: stable, unstable, or neutral if they cannot decide."""
    leading = spectrum.real.max()
    if abs(leading) <= 1e-12 * np.abs(spectrum).max():
        return "neutral"
    return "stable" if leading < 0 else "unstable"


def _without_infection(model: Model, infected: Sequence[str], at: Mapping[str, Any] | None) -> dict[str, sympy.Expr]:
    """The value of each state that is given one, where there is no infection."""
    given = by_name("at", {} if at is None else at)
    model.require("at", list(given), model.states)
    values = dict.fromkeys(infected, sympy.S.Zero)
    for state, value in given.items():
        if isinstance(value, str):
            value = model.expression(value, f"at[{state!r}]")
        if not isinstance(value, Real | sympy.Expr) or sympy.sympify(value).has(sympy.nan, sympy.oo):
            raise ValueError(f"at[{state!r}]: expected a number or an expression, got {value!r:.60}")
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
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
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
    divisors = {reciprocal.base for flow in new for reciprocal in reciprocals(model.rates[flow.name])}
    has_groups = len({flow.target for flow in new}) > 1 and len(divisors) > 1

    births = sympy.zeros(len(infected))
    transitions = sympy.zeros(len(infected))
    for flow in model.flows:
        is_new = flow.name in infections
        if is_new and flow.target not in infected:
            raise ValueError(f"infections: {flow.name!r} leads to {flow.target!r}, which is not among `infected`")
        if flow.source not in infected and flow.target not in infected:
            continue
        rate = _minding_empty_groups(model.rates[flow.name], infected, free, marked=is_new and has_groups)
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
    model: Model, infected: Sequence[str], infections: Sequence[str], at: Mapping[str, Any] | None = None
) -> sympy.Expr:
    """R0, the spectral radius of the next-generation matrix, as an expression for `evaluate`.

    `infections` names the flows that are new infections. The `infected` states are set to 0; the others
    keep their names unless `at` gives their values without infection, as in {"S": "N"}. With more than two
    kinds of new infection, or many stages, there is no closed form, and the expression is worked out when it
    is evaluated. A group that is empty adds nothing.
    """
    births, transitions = next_generation(model, infected, infections, at)
    if any(matrix.has(sympy.nan, sympy.zoo) for matrix in (births, transitions)):
        raise ValueError("infected: a rate has no derivative where there is no infection, as if a group were empty")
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
