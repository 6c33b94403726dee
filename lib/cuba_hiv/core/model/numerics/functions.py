"""The functions in which rates are rewritten, and what can be told of an expression's sign."""

from collections.abc import Collection
from typing import Any, ClassVar

import sympy

Symbols = Collection[sympy.Symbol]


class Printed(sympy.Function):
    """A function that SymPy leaves alone. It is printed from a template for each language."""

    python: ClassVar[str]
    numpy: ClassVar[str]
    javascript: ClassVar[str]

    def fill(self, printer: Any, template: str) -> str:
        """`template`, with the arguments as `printer` writes them."""
        return template.format(*map(printer._print, self.args))

    def _pythoncode(self, printer: Any) -> str:
        return self.fill(printer, self.python)

    def _numpycode(self, printer: Any) -> str:
        name, arguments = self.numpy.split("(", maxsplit=1)
        return self.fill(printer, f"{printer._module_format(name)}({arguments}")

    def _javascript(self, printer: Any) -> str:
        return self.fill(printer, self.javascript)


class Power(Printed):
    """A power of a quotient, which SymPy would split into two that can each overflow."""

    python = "math.pow({0}, {1})"
    numpy = "numpy.power({0}, {1})"
    javascript = "Math.pow({0}, {1})"


class LogSum(Printed):
    """log(exp(a) + exp(b)), which never overflows."""

    python = "float(numpy.logaddexp({0}, {1}))"
    numpy = "numpy.logaddexp({0}, {1})"
    javascript = (
        "((a, b) => Math.max(a, b) + Math.log1p(a == b ? 1 : Math.exp(-Math.abs(a - b))))({0}, {1})"
    )


class Expm1(Printed):
    """exp(x) - 1, which keeps its digits where x is small."""

    python = "math.expm1({0})"
    numpy = "numpy.expm1({0})"
    javascript = "Math.expm1({0})"


class Log(Printed):
    """A logarithm that stays in an exponent. SymPy would turn exp(400 log x) back into x⁴⁰⁰."""

    python = "math.log({0})"
    numpy = "numpy.log({0})"
    javascript = "Math.log({0})"


class Log1p(Printed):
    """log(1 + x), which keeps its digits where x is small."""

    python = "math.log1p({0})"
    numpy = "numpy.log1p({0})"
    javascript = "Math.log1p({0})"


class Absolute(Printed):
    """The absolute value of a real number. SymPy's own allows for complex ones."""

    python = "abs({0})"
    numpy = "numpy.abs({0})"
    javascript = "Math.abs({0})"


def has_difference(expression: sympy.Expr, signed: Symbols = ()) -> bool:
    """Whether any part of an expression could change sign, while counts and rates are 0 or more."""
    if expression.has(sympy.log, Log, *signed):
        return True
    return any(map(_is_difference, expression.atoms(sympy.Add)))


def _is_difference(part: sympy.Expr) -> bool:
    """Whether `part` is a sum whose terms may have both signs."""
    if not part.is_Add:
        return False
    signs = {term.as_coeff_Mul()[0].is_negative for term in part.args}
    return len(signs) > 1 or any(term.has(sympy.log, Expm1) for term in part.args)
