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
        return self._fill(printer, printer._module_format("numpy.where") + "({test} == 0, 0.0, {value})")

    def _javascript(self, printer: Any) -> str:
        return self._fill(printer, "({test} == 0 ? 0 : {value})")


def _is_reciprocal(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_negative and expression.base.free_symbols)


def _divides(expression: sympy.Expr) -> bool:
    """Whether an expression divides by anything but a number, at any depth."""
    return any(map(_is_reciprocal, expression.atoms(sympy.Pow)))


def guard(rate: sympy.Expr, states: Collection[sympy.Symbol]) -> sympy.Expr:
    """`rate`, in which each term that is 0/0 is 0, and each root ignores rounding below 0.

    So an empty group adds nothing to a force of infection, and the other groups' terms stand.
    """
    if rate.free_symbols.isdisjoint(states) or rate.is_Symbol:
        return rate
    parts = [guard(part, states) for part in rate.args]
    if rate.is_Pow and not rate.exp.is_Integer and not rate.base.free_symbols.isdisjoint(states):
        base, exponent = parts
        return sympy.Pow(sympy.Max(base, 0, evaluate=False), exponent, evaluate=False)
    if isinstance(rate, sympy.Min | sympy.Max):
        return rate.func(*parts, evaluate=False)
    guarded = rate.func(*parts)
    if not (rate.is_Mul and _divides(rate)):
        return guarded

    # A product is 0 if a factor above the line is. Factors that themselves divide are tested last.
    above = [(part, safe) for part, safe in zip(rate.args, parts, strict=True) if not _is_reciprocal(part)]
    dividing = [safe for part, safe in above if _divides(part)]
    plain = [safe for part, safe in above if part.free_symbols and not _divides(part)]
    if dividing and len(above) < len(parts):
        guarded = UnlessZero(sympy.Mul(*dividing), guarded)
    if plain:
        guarded = UnlessZero(sympy.Mul(*plain), guarded)
    return guarded
