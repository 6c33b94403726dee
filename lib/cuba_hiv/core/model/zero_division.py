"""Rates made safe at empty compartments, in a form that every numerical back end can print."""

from collections.abc import Collection
from typing import Any

import sympy


class UnlessZero(sympy.Function):
    """`UnlessZero(test, value)` is 0 where `test` is 0, even if `value` is undefined there. Elsewhere it is `value`."""

    nargs = 2

    def _fill(self, printer: Any, template: str) -> str:
        test, value = (printer._print(part) for part in self.args)
        return template.format(test=test, value=value)

    def _pythoncode(self, printer: Any) -> str:
        return self._fill(printer, "(0.0 if {test} == 0 else {value})")

    def _numpycode(self, printer: Any) -> str:
        return self._fill(
            printer, printer._module_format("numpy.where") + "({test} == 0, 0.0, {value})"
        )

    def _javascript(self, printer: Any) -> str:
        return self._fill(printer, "({test} == 0 ? 0 : {value})")


class Occupied(sympy.Function):
    """`Occupied(size)` is 0 for an empty group and 1 for any other. It outlasts the cancelling of size / size."""

    nargs = 1

    @classmethod
    def eval(cls, size: sympy.Expr) -> sympy.Expr | None:
        if not size.is_number:
            return None
        return sympy.S.Zero if size.is_zero else sympy.S.One

    @staticmethod
    def _imp_(size: Any) -> Any:
        """Its value in numbers, which `sympy.lambdify` looks for under this name."""
        return 1.0 * (size != 0)

    def _eval_derivative(self, _: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero

    def _eval_power(self, exponent: sympy.Expr) -> sympy.Expr | None:
        return self if exponent.is_positive else None

    def _latex(self, printer: Any, **_: Any) -> str:
        return rf"\left[{printer._print(self.args[0])} \neq 0\right]"


def _is_reciprocal(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_negative and expression.base.free_symbols)


def reciprocals(expression: sympy.Basic) -> list[sympy.Pow]:
    """The negative powers, at any depth, by which an expression divides by anything but a number."""
    return list(filter(_is_reciprocal, expression.atoms(sympy.Pow)))


def _divides(expression: sympy.Basic) -> bool:
    return bool(reciprocals(expression))


def guard_division(rate: sympy.Expr, states: Collection[sympy.Symbol] = ()) -> sympy.Expr:
    """`rate`, in which each term that is 0/0 is 0, and each root of `states` ignores rounding below 0.

    So an empty group adds nothing to a force of infection, and the other groups' terms stand.
    """
    if rate.is_Atom or (rate.free_symbols.isdisjoint(states) and not _divides(rate)):
        return rate
    parts = [guard_division(part, states) for part in rate.args]
    if rate.is_Pow and not rate.exp.is_Integer and not rate.base.free_symbols.isdisjoint(states):
        base, exponent = parts
        return sympy.Pow(sympy.Max(base, 0, evaluate=False), exponent, evaluate=False)
    if isinstance(rate, sympy.Min | sympy.Max):
        return rate.func(*parts, evaluate=False)
    guarded = rate.func(*parts)
    if not (rate.is_Mul and _divides(rate)):
        return guarded

    # A product is 0 if a factor above the line is. Factors that themselves divide are tested last.
    above = [
        (part, safe)
        for part, safe in zip(rate.args, parts, strict=True)
        if not _is_reciprocal(part)
    ]
    dividing = [safe for part, safe in above if _divides(part)]
    plain = [safe for part, safe in above if part.free_symbols and not _divides(part)]
    if dividing and len(above) < len(parts):
        guarded = UnlessZero(sympy.Mul(*dividing), guarded)
    if plain:
        guarded = UnlessZero(sympy.Mul(*plain), guarded)
    return guarded
