"""Rates rewritten so that floats give the value that exact arithmetic would."""

import sympy

from cuba_hiv.core.model.zero_division import UnlessZero, reciprocals

from .functions import Absolute, Expm1, Log, Log1p, Power, Symbols, has_difference
from .overflow import without_overflow

_ROUNDING = sympy.Rational(1, 10**14)  # a sum is 0 if it is within this share of its terms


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
    rate = without_overflow(rate, signed)
    rate = rate.replace(Log, lambda count: Log(sympy.Max(count, 0)))
    if rate.has(sympy.exp, sympy.log):
        rate = sympy.bottom_up(rate, _without_cancellation)
    rate = rate.replace(
        lambda part: isinstance(part, sympy.Min | sympy.Max),
        lambda kink: _with_positive_divisors(kink, states, signed),
    )
    return rate.replace(is_root, clamped)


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
