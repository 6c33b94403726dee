"""Steps of algebra that SymPy takes too slowly, or not by name."""

from collections.abc import Collection, Mapping
from typing import Any

import sympy
from sympy.printing.str import StrPrinter


def names_in(*expressions: sympy.Expr) -> set[str]:
    """The names of the symbols in any of some expressions."""
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, with underscores added until it is none of those `taken`."""
    while name in taken:
        name += "_"
    return name


class _RatePrinter(StrPrinter):
    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"  # SymPy's E would be read as a state or a parameter

    def _print_LatticeOp(self, kink: sympy.Expr) -> str:
        return f"{kink.func.__name__.lower()}({self.stringify(kink.args, ', ')})"


def as_text(expression: sympy.Expr) -> str:
    """An expression as the rate of a `Flow` is written."""
    return _RatePrinter().doprint(expression)


def derivative_of(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """As `expression.diff(symbol)`, but quick on long sums, most of whose terms lack the symbol."""
    if symbol not in expression.free_symbols:
        return sympy.S.Zero
    if expression.is_Add:
        return sympy.Add(*(derivative_of(term, symbol) for term in expression.args))
    if expression.is_Mul:
        # The product rule.
        factors = expression.args
        terms = [
            sympy.Mul(*factors[:i], derivative_of(factor, symbol), *factors[i + 1 :])
            for i, factor in enumerate(factors)
            if symbol in factor.free_symbols
        ]
        return sympy.Add(*terms)
    return expression.diff(symbol)


def join_powers(expression: Any) -> Any:
    """An expression or matrix with x**p / x written as x**(p - 1), which is not 0/0 at x = 0.

    SymPy gives the first form as the derivative of a power whose exponent is a name.
    """
    if all(power.exp.is_number for power in expression.atoms(sympy.Pow)):
        return expression
    return expression.replace(lambda part: part.is_Mul, _join_factors)


def _join_factors(product: sympy.Expr) -> sympy.Expr:
    powers = [factor for factor in product.args if factor.is_Pow and not factor.exp.is_number]
    for power in powers:
        base, exponent = power.args
        if any(1 / factor in product.args for factor in sympy.Mul.make_args(base)):
            others = [factor for factor in product.args if factor != power]
            product = sympy.Mul(*others, base) * base ** (exponent - 1)
    return product


def is_zero(expression: Any) -> bool:
    """Whether a rational expression, or each in a list or matrix of them, is identically 0."""
    entries = expression if isinstance(expression, list | sympy.MatrixBase) else [expression]
    return all(_is_identically_zero(sympy.sympify(entry)) for entry in entries)


def _is_identically_zero(entry: sympy.Expr) -> bool:
    if entry.free_symbols and entry.is_rational_function():
        # This is far quicker than expanding.
        rational_functions = sympy.QQ.frac_field(*sorted(entry.free_symbols, key=str))
        return not rational_functions.from_sympy(entry)
    numerator, _ = sympy.together(entry).as_numer_denom()
    return sympy.expand(numerator) == 0


def substitute(expression: Any, values: Mapping[str, Any]) -> Any:
    """A SymPy expression or matrix with some names replaced, all at once."""
    replacements = {
        sympy.Symbol(name): sympy.sympify(value, strict=True) for name, value in values.items()
    }
    return expression.xreplace(replacements)
