"""The units of a model's parameters, inferred from its rates.

A dimension is written as the logarithm of its unit: per person per year is -person - year, and a
pure number is 0. That the terms of a sum agree, and that each rate is a flow, are then linear
equations.
"""

from collections.abc import Mapping

import sympy

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.functions import Power
from cuba_hiv.core.model.parsing import parse
from cuba_hiv.core.model.zero_division import UnlessZero

_DAY = 86400
SECONDS = {"year": 365.25 * _DAY, "month": 365.25 * _DAY / 12, "week": 7 * _DAY, "day": _DAY}
PERSON = sympy.Symbol("person")
_PURE = sympy.S.Zero
_STATE_UNITS = {"person": PERSON, "dimensionless": _PURE}


class Units:
    """The dimensions in a model. `state`, `time` and `flow` are those of a state, time and a rate.

    Parameters
    ----------
    model : Model
    state_unit : {"person", "dimensionless"}
    time_unit : {"year", "month", "week", "day"}
    given : mapping of str to str
        The units of some parameters, as text such as "1 / (person * year)".
    """

    def __init__(
        self, model: Model, state_unit: str, time_unit: str, given: Mapping[str, str]
    ) -> None:
        if state_unit not in _STATE_UNITS:
            raise ValueError(
                f"state_unit: expected one of {', '.join(_STATE_UNITS)}, got {state_unit!r}"
            )
        if time_unit not in SECONDS:
            raise ValueError(f"time_unit: expected one of {', '.join(SECONDS)}, got {time_unit!r}")
        model.require("parameter_units", list(given), model.parameters)
        self.state = _STATE_UNITS[state_unit]
        self.time = sympy.Symbol(time_unit)
        self.flow = self.state - self.time

        unknowns = {name: sympy.Dummy(name) for name in model.parameters if name not in given}
        dimensions = dict.fromkeys(model.states, self.state) | unknowns
        dimensions |= {name: self._parse_unit(name, text) for name, text in given.items()}
        solution = self._infer(model, dimensions, list(unknowns.values()))
        self._dimensions = {name: each.xreplace(solution) for name, each in dimensions.items()}

    def of(self, expression: sympy.Expr) -> sympy.Expr | None:
        """The dimension of an expression, or None if it is unknown or its terms disagree."""
        differences: list[sympy.Expr] = []
        dimension = _dimension(expression, self._dimensions, differences)
        if dimension.has(sympy.Dummy) or any(difference != 0 for difference in differences):
            return None
        return dimension

    def powers(self, dimension: sympy.Expr) -> dict[str, sympy.Rational]:
        """The power of each base unit that a dimension has."""
        return {
            base.name: dimension.coeff(base) for base in (PERSON, self.time) if dimension.has(base)
        }

    def _parse_unit(self, name: str, text: str) -> sympy.Expr:
        """The dimension of the unit that is given for a parameter."""
        bases = {"person": PERSON, self.time.name: self.time, "dimensionless": _PURE}
        try:
            unit = parse(text, bases)
        except ValueError as error:
            raise ValueError(f"parameter_units[{name!r}]: {error}") from None
        powers = {} if unit == 1 else unit.as_powers_dict()
        for base, power in powers.items():
            if not (base.is_Symbol and sympy.sympify(power).is_Rational):
                raise ValueError(
                    f"parameter_units[{name!r}]: {text!r} is not a product of powers of units"
                )
        return _dimension(unit, bases, differences=[])

    def _infer(
        self, model: Model, dimensions: Mapping[str, sympy.Expr], unknowns: list[sympy.Dummy]
    ) -> dict[sympy.Dummy, sympy.Expr]:
        """What the rates tell of the unknown dimensions: nothing, if two contradict each other."""
        if not unknowns:
            return {}
        equations = []
        for rate in model.rates.values():
            differences: list[sympy.Expr] = []
            dimension = _dimension(rate, dimensions, differences)
            differences.append(dimension - self.flow)
            # There is no solution for a rate like `0.3 * X`, whose number has a unit of its own.
            if sympy.linsolve(differences, unknowns):
                equations += differences
        for solution in sympy.linsolve(equations, unknowns):
            return dict(zip(unknowns, solution, strict=True))
        return {}


def _dimension(
    expression: sympy.Expr, names: Mapping[str, sympy.Expr], differences: list[sympy.Expr]
) -> sympy.Expr:
    """The dimension of `expression`, from those of `names`. What must be 0 joins `differences`."""
    if expression.is_Symbol:
        return names[expression.name]
    if expression.is_number:
        return _PURE
    if isinstance(expression, UnlessZero):
        return _dimension(expression.args[1], names, differences)
    # A part that is 0 suits any unit.
    parts = [_dimension(part, names, differences) for part in expression.args if part != 0]
    if expression.is_Mul:
        return sympy.Add(*parts)
    if isinstance(expression, sympy.Pow | Power) and expression.args[1].is_Rational:
        return expression.args[1] * parts[0]
    if isinstance(expression, sympy.Add | sympy.Min | sympy.Max):
        differences += [part - parts[0] for part in parts[1:]]
        return parts[0]
    differences += parts  # exp, log and other powers take pure numbers
    return _PURE
