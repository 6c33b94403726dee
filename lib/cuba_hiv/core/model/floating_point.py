"""Rates rewritten so that floats give the value that exact arithmetic would."""

from collections.abc import Collection
from functools import reduce

import sympy

from .overflow import LogSum, Power, has_steep_part, is_steep, without_overflow
from .zero_division import Printed, UnlessZero, reciprocals

Symbols = Collection[sympy.Symbol]

_ROUNDING = sympy.Rational(1, 10**14)  # a sum is 0 if it is within this share of its terms
_EXTREME_LOG = 200
_FLOAT_DIGITS = 17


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


def for_floats(rate: sympy.Expr, states: Symbols, signed: Symbols) -> sympy.Expr:
    """`rate`, safe from overflow in a bounded ratio, from cancellation, and from a root below 0."""

    def is_exponential(part: sympy.Expr) -> bool:  # such as 10**X
        return bool(part.is_Pow and part.base.is_positive and part.exp.has(*states))

    def is_root(part: sympy.Expr) -> bool:
        is_power = isinstance(part, sympy.Pow | Power)
        return is_power and not part.args[1].is_Integer and part.args[0].has(*states)

    def clamped(root: sympy.Expr) -> sympy.Expr:
        base, exponent = root.args
        return root.func(_base_of_root(base, exponent, states, signed), exponent)

    rate = rate.replace(is_exponential, lambda power: sympy.exp(power.exp * sympy.log(power.base)))
    if has_steep_part(rate):
        rate = sympy.bottom_up(rate, lambda part: _by_logarithms(part, signed))
    rate = without_overflow(rate)
    if rate.has(sympy.exp, sympy.log):
        rate = sympy.bottom_up(rate, _without_cancellation)
    rate = rate.replace(
        lambda part: isinstance(part, sympy.Min | sympy.Max),
        lambda kink: _with_positive_divisors(kink, states, signed),
    )
    return rate.replace(is_root, clamped)


def _by_logarithms(part: sympy.Expr, signed: Symbols) -> sympy.Expr:
    """`part`, worked out from logarithms if it is of a size that its steep pieces are not.

    That is a logarithm or a root of a steep sum, as in the smooth cap (1 + Xⁿ)^(1/n), or a steep
    product, as in the pulse Tⁿ exp(-nT).
    """
    is_root = part.is_Pow and not part.exp.is_Integer
    if (is_root or isinstance(part, sympy.log)) and part.args[0].is_Add:
        logarithms = [_logarithm(term, signed) for term in part.args[0].args]
        if has_steep_part(part.args[0]) and None not in logarithms:
            total = reduce(LogSum, logarithms)
            return sympy.exp(part.exp * total) if is_root else total
    if part.is_Mul and any(isinstance(factor, sympy.exp) for factor in part.args):
        steep = [factor for factor in part.args if is_steep(factor) or _is_extreme(factor)]
        logarithm = _logarithm(sympy.Mul(*steep), signed)
        if len(steep) > 1 and logarithm is not None:
            others = [factor for factor in part.args if factor not in steep]
            return sympy.Mul(*others, sympy.exp(logarithm))
    return part


def _is_extreme(factor: sympy.Expr) -> bool:
    """Whether a factor is a number that floats may not hold, such as 200**-400."""
    return bool(factor.is_Rational and factor > 0 and abs(sympy.log(factor).evalf()) > _EXTREME_LOG)


def _logarithm(product: sympy.Expr, signed: Symbols) -> sympy.Expr | None:
    """The logarithm of a product as a sum, or None if a factor could be negative."""
    total = sympy.S.Zero
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if factor.is_number and factor.is_positive:
            total += sympy.Rational(str(sympy.log(factor).evalf(_FLOAT_DIGITS)))
        elif isinstance(factor, sympy.exp):
            total += exponent
        elif base.could_extract_minus_sign() or has_difference(base, signed):
            return None
        else:
            term = exponent * Log(sympy.Max(base, 0))
            total += term if exponent.is_number else UnlessZero(exponent, term)
    return total


def _without_cancellation(part: sympy.Expr) -> sympy.Expr:
    """`part`, by way of `Expm1` if it is c exp(x) - c, and of `Log1p` if it is log(1 + x)."""
    if isinstance(part, sympy.log):
        number, rest = part.args[0].as_coeff_Add()
        return Log1p(rest) if number == 1 else part
    if part.is_Add:
        for term in part.args:
            factor, exponential = term.as_independent(sympy.exp, as_Add=False)
            if isinstance(exponential, sympy.exp) and -factor in part.args:
                return part - term + factor + factor * Expm1(exponential.exp)
    return part


def _with_positive_divisors(expression: sympy.Expr, states: Symbols, signed: Symbols) -> sympy.Expr:
    """`expression`, in which K/X does not jump from +∞ to -∞ if X is rounded below 0."""
    clamped = {
        power: sympy.Max(power.base, 0) ** power.exp
        for power in reciprocals(expression)
        if power.base.has(*states) and not has_difference(power.base, signed)
    }
    return expression.xreplace(clamped)


def _base_of_root(
    base: sympy.Expr, exponent: sympy.Expr, states: Symbols, signed: Symbols
) -> sympy.Expr:
    """`base`, kept from falling below 0, unless `exponent` turns out to be a whole number."""
    if not has_difference(base, signed):
        return sympy.Max(_with_positive_divisors(base, states, signed), 0)
    if exponent.is_number:
        return sympy.Max(base, 0)
    return base - UnlessZero(exponent - sympy.floor(exponent), sympy.Min(base, 0))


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


def magnitude(expression: sympy.Expr) -> sympy.Expr:
    """The size of which an expression's rounding error is a share. For X - H, it is |X| + |H|."""
    if expression.is_number:
        return abs(expression)
    if expression.is_Add:
        return sympy.Add(*map(magnitude, expression.args))
    if expression.is_Mul and has_difference(expression):
        sums = filter(has_difference, expression.args)
        return sympy.Add(*(magnitude(part) * Absolute(expression / part) for part in sums))
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 1:
        return magnitude(expression.base) * Absolute(expression / expression.base)
    if isinstance(expression, sympy.Min | sympy.Max):
        # A large cap adds no error to what is under it.
        sums = filter(has_difference, expression.args)
        return Absolute(expression) + sympy.Add(*map(magnitude, sums))
    if isinstance(expression, UnlessZero):
        test, value = expression.args
        return UnlessZero(test, magnitude(value))
    return Absolute(expression)


def with_exact_zeros(rate: sympy.Expr) -> sympy.Expr:
    """`rate`, with 0 for each sum or log that is only rounding error, as 1 - 0.01 * 100 can be."""

    def snapped(total: sympy.Expr) -> sympy.Expr:
        size = magnitude(total) if total.is_Add else 1
        excess = Absolute(total) - _ROUNDING * size
        return UnlessZero(sympy.Max(excess, 0, evaluate=False), total)

    def may_cancel(part: sympy.Expr) -> bool:
        return isinstance(part, sympy.log) or (part.is_Add and has_difference(part))

    return rate.replace(may_cancel, snapped)
