"""Rates made safe at empty compartments, in a form that every numerical back end can print."""

from collections.abc import Sequence
from typing import Any

import sympy

from .numerics.functions import Printed


class UnlessZero(Printed):
    """`UnlessZero(test, value)` is `value`, but 0 where `test` is 0, even if `value` is NaN."""

    python = "(0.0 if {0} == 0 else {1})"
    numpy = "numpy.where({0} == 0, 0.0, {1})"
    javascript = "({0} == 0 ? 0 : {1})"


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


def _is_unbounded(expression: sympy.Expr) -> bool:
    """Whether an expression's outermost step can give an infinite float."""
    if expression.is_number:
        return False
    if expression.is_Pow:
        return expression.exp.could_extract_minus_sign()
    return isinstance(expression, sympy.exp | sympy.log)


def _may_be_infinite(expression: sympy.Basic) -> bool:
    return any(map(_is_unbounded, expression.atoms(sympy.Pow, sympy.exp, sympy.log)))


def guard_division(rate: sympy.Expr) -> sympy.Expr:
    """`rate`, with 0 for each term that is 0/0, or 0 times infinity as in X log X.

    So an empty group adds nothing to a force of infection, and the other groups' terms stand.
    """
    if not _may_be_infinite(rate):
        return rate
    parts = [guard_division(part) for part in rate.args]
    if isinstance(rate, sympy.Min | sympy.Max):
        return rate.func(*parts, evaluate=False)
    if rate.is_Mul:
        return _guard_quotient(rate.args, parts)
    return rate.func(*parts)


def _guard_quotient(
    factors: Sequence[sympy.Expr], guarded_factors: Sequence[sympy.Expr]
) -> sympy.Expr:
    """The product of the guarded factors, which is 0 if a factor of its numerator is."""
    numerator = [
        (factor, guarded)
        for factor, guarded in zip(factors, guarded_factors, strict=True)
        if not _is_unbounded(factor)
    ]
    has_denominator = len(numerator) < len(factors)
    dividing = [guarded for factor, guarded in numerator if _may_be_infinite(factor)]
    simple = [
        guarded
        for factor, guarded in numerator
        if factor.free_symbols and not _may_be_infinite(factor)
    ]
    # The factors that themselves divide are tested last, so theirs is the inner test.
    product = sympy.Mul(*guarded_factors)
    if dividing and has_denominator:
        product = UnlessZero(sympy.Mul(*dividing), product)
    if simple:
        product = UnlessZero(sympy.Mul(*simple), product)
    return product
