"""Rates made safe at empty compartments, in a form that every numerical back end can print."""

from collections.abc import Collection, Sequence
from typing import Any

import sympy


class UnlessZero(sympy.Function):
    """`UnlessZero(test, value)` is `value`, but 0 where `test` is 0, even if `value` is NaN."""

    nargs = 2

    def _fill(self, printer: Any, template: str) -> str:
        test, value = (printer._print(part) for part in self.args)
        return template.format(test=test, value=value)

    def _pythoncode(self, printer: Any) -> str:
        return self._fill(printer, "(0.0 if {test} == 0 else {value})")

    def _numpycode(self, printer: Any) -> str:
        where = printer._module_format("numpy.where")
        return self._fill(printer, where + "({test} == 0, 0.0, {value})")

    def _javascript(self, printer: Any) -> str:
        return self._fill(printer, "({test} == 0 ? 0 : {value})")


class Occupied(sympy.Function):
    """`Occupied(size)` is 0 for an empty group, and else 1. It outlasts cancelling size / size."""

    nargs = 1

    @classmethod
    def eval(cls, size: sympy.Expr) -> sympy.Expr | None:
        if not size.is_number:
            return None
        return sympy.S.Zero if size.is_zero else sympy.S.One

    @staticmethod
    def _imp_(size: Any) -> Any:
        """Its value in numbers, which `sympy.lambdify` looks for under this name."""
        is_occupied = size != 0
        return float(is_occupied) if isinstance(is_occupied, bool) else is_occupied.astype(float)

    def _eval_derivative(self, _: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero

    def _eval_power(self, exponent: sympy.Expr) -> sympy.Expr | None:
        return self if exponent.is_positive else None

    def _latex(self, printer: Any, **_: Any) -> str:
        return rf"\left[{printer._print(self.args[0])} \neq 0\right]"


def _is_reciprocal(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_negative and expression.base.free_symbols)


def reciprocals(expression: sympy.Basic) -> list[sympy.Pow]:
    """The negative powers of anything but a number, at any depth in an expression."""
    return list(filter(_is_reciprocal, expression.atoms(sympy.Pow)))


def _divides(expression: sympy.Basic) -> bool:
    return bool(reciprocals(expression))


def guard_division(rate: sympy.Expr, states: Collection[sympy.Symbol] = ()) -> sympy.Expr:
    """`rate`, with 0 for each term that is 0/0. A root of `states` ignores rounding below 0.

    So an empty group adds nothing to a force of infection, and the other groups' terms stand.
    """
    has_states = not rate.free_symbols.isdisjoint(states)
    if rate.is_Atom or not (has_states or _divides(rate)):
        return rate
    parts = [guard_division(part, states) for part in rate.args]
    is_root = rate.is_Pow and not rate.exp.is_Integer
    if is_root and not rate.base.free_symbols.isdisjoint(states):
        base, exponent = parts
        return sympy.Pow(sympy.Max(base, 0, evaluate=False), exponent, evaluate=False)
    if isinstance(rate, sympy.Min | sympy.Max):
        return rate.func(*parts, evaluate=False)
    if rate.is_Mul and _divides(rate):
        return _guard_quotient(rate.args, parts)
    return rate.func(*parts)


def _guard_quotient(
    factors: Sequence[sympy.Expr], guarded_factors: Sequence[sympy.Expr]
) -> sympy.Expr:
    """The product of the guarded factors, which is 0 if a factor of its numerator is."""
    numerator = [
        (factor, guarded)
        for factor, guarded in zip(factors, guarded_factors, strict=True)
        if not _is_reciprocal(factor)
    ]
    has_denominator = len(numerator) < len(factors)
    dividing = [guarded for factor, guarded in numerator if _divides(factor)]
    simple = [
        guarded for factor, guarded in numerator if factor.free_symbols and not _divides(factor)
    ]
    # The factors that themselves divide are tested last, so theirs is the inner test.
    product = sympy.Mul(*guarded_factors)
    if dividing and has_denominator:
        product = UnlessZero(sympy.Mul(*dividing), product)
    if simple:
        product = UnlessZero(sympy.Mul(*simple), product)
    return product
