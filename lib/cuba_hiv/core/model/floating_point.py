"""Rates rewritten so that floats give the value that exact arithmetic would."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import sympy

from .zero_division import Printed, UnlessZero, reciprocals

Symbols = Collection[sympy.Symbol]

_STEEP = 3  # the least numerical exponent of a steep power
_ROUNDING = sympy.Rational(1, 10**14)  # a sum is 0 if it is within this share of its terms
_FLOAT_DIGITS = 17


class Power(Printed):
    """A power of a quotient, which SymPy would split into two that can each overflow."""

    python = "math.pow({0}, {1})"
    numpy = "numpy.power({0}, {1})"
    javascript = "Math.pow({0}, {1})"


class Expm1(Printed):
    """exp(x) - 1, which keeps its digits where x is small."""

    python = "math.expm1({0})"
    numpy = "numpy.expm1({0})"
    javascript = "Math.expm1({0})"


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
    rate = without_overflow(rate)
    if rate.has(sympy.exp, sympy.log):
        rate = sympy.bottom_up(rate, _without_cancellation)
    rate = rate.replace(
        lambda part: isinstance(part, sympy.Min | sympy.Max),
        lambda kink: _with_positive_divisors(kink, states, signed),
    )
    return rate.replace(is_root, clamped)


def without_overflow(expression: Any) -> Any:
    """An expression or matrix in which no bounded ratio is worked out as ∞/∞."""
    expression = expression.replace(lambda part: part.is_Mul, _bounded_quotient)
    return expression.replace(
        lambda part: _is_divisor(part) and has_steep_part(part.base), _merged_terms
    )


def has_steep_part(expression: sympy.Expr) -> bool:
    """Whether an expression has an exponential, or a power that is or could be high."""
    return any(map(_is_steep, expression.atoms(sympy.exp, sympy.Pow)))


def _is_steep(factor: sympy.Expr) -> bool:
    if factor.is_number:
        return False
    if factor.is_Pow:
        return not (factor.exp.is_number and abs(factor.exp) < _STEEP)
    return isinstance(factor, sympy.exp)


def _can_overflow(factor: sympy.Expr) -> bool:
    return _is_steep(factor) or bool(factor.is_Pow and factor.exp.is_negative)


def _bounded_quotient(product: sympy.Expr) -> sympy.Expr:
    """A quotient with its steep parts all below the line, where infinity does no harm.

    So Xⁿ / (Kⁿ + Xⁿ) becomes 1 / ((K/X)ⁿ + 1), and eˣ / (1 + eˣ) becomes 1 / (e⁻ˣ + 1).
    """
    for divisor in filter(_is_divisor, sympy.Mul.make_args(product)):
        numerator = product / divisor
        rest, shared = numerator, sympy.S.One
        for _ in range(-divisor.exp):
            part = _shared_part(rest, divisor.base)
            rest, shared = _quotient(rest, part), shared * part
        if shared != 1:
            return _bounded_quotient(rest) * _divided_through(divisor, shared)
        for total in sympy.Mul.make_args(numerator):
            if total.is_Add and any(_shared_part(term, divisor.base) != 1 for term in total.args):
                quotients = [_bounded_quotient(term * divisor) for term in total.args]
                return _bounded_quotient(numerator / total) * sympy.Add(*quotients)
    return product


def _is_divisor(factor: sympy.Expr) -> bool:
    """Whether a factor is a sum, to a negative whole power."""
    return bool(factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp < 0)


def _shared_part(numerator: sympy.Expr, total: sympy.Expr) -> sympy.Expr:
    """The factors of a term of `total` that run to infinity with one in `numerator`, or else 1."""
    above = sympy.Mul.make_args(numerator)
    for term in total.args:
        own = filter(_can_overflow, sympy.Mul.make_args(term))
        shared = [factor for factor in own if any(_are_alike(factor, other) for other in above)]
        if shared:
            number, _ = term.as_coeff_Mul()
            return abs(number) * sympy.Mul(*shared)
    return sympy.S.One


def _are_alike(one: sympy.Expr, other: sympy.Expr) -> bool:
    """Whether two factors are powers of one base, whose exponents have a term in common.

    A power of a name in `other` must also be no lower, so that dividing by `one` leaves no pole.
    """

    def terms(exponent: sympy.Expr) -> set[tuple[sympy.Expr, bool]]:
        weights = exponent.expand().as_coefficients_dict()
        varying = {term: weight for term, weight in weights.items() if term != 1} or weights
        return {(term, bool(weight > 0)) for term, weight in varying.items()}

    (base, exponent), (other_base, other_exponent) = one.as_base_exp(), other.as_base_exp()
    if not _can_overflow(other) or base != other_base:
        return False
    if not base.is_number:
        sign = -1 if exponent.could_extract_minus_sign() else 1
        excess = (sign * (other_exponent - exponent)).expand()
        if any(weight < 0 for weight in excess.as_coefficients_dict().values()):
            return False
    return not terms(exponent).isdisjoint(terms(other_exponent))


def _quotient(numerator: sympy.Expr, part: sympy.Expr) -> sympy.Expr:
    """`numerator / part`, with the exponents of each base added up, as SymPy does not always do."""
    if part == 1:
        return numerator
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for sign, product in ((1, numerator), (-1, part)):
        for factor in sympy.Mul.make_args(product):
            base, exponent = factor.as_base_exp()
            exponents[base] += sign * exponent
    return sympy.Mul(*(base**exponent for base, exponent in exponents.items()))


def _divided_through(divisor: sympy.Pow, shared: sympy.Expr) -> sympy.Expr:
    """`shared * divisor`, as the reciprocal of one sum."""
    parts = [factor.as_base_exp() for factor in sympy.Mul.make_args(shared)]
    inverse = sympy.Mul(*(base ** (exponent / divisor.exp) for base, exponent in parts))
    total = sympy.Add(*(term * inverse for term in divisor.base.args))
    quotient = total**divisor.exp
    # It is still 0 where a power above the line was, even if the whole was 0/0.
    for base, exponent in parts:
        if not base.is_number and not exponent.could_extract_minus_sign():
            quotient = UnlessZero(base ** sympy.Min(exponent, 1), quotient)
    return quotient


def _merged_terms(divisor: sympy.Pow) -> sympy.Expr:
    """`divisor`, with each term `_merged`, and 1 for a number such as that in 10**400 + X**200."""
    number, _ = divisor.base.as_coeff_Add()
    unit = abs(number) or sympy.S.One
    total = sympy.Add(*(_merged(term / unit) for term in divisor.base.args))
    return unit**divisor.exp * total**divisor.exp


def _merged(term: sympy.Expr) -> sympy.Expr:
    """A product with its exponentials as one, and its steep powers as one for each exponent."""
    number, rest = term.as_coeff_Mul()
    factors = sympy.Mul.make_args(rest)
    logarithm = sympy.S.Zero
    bases: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.One)
    for factor in filter(_is_steep, factors):
        base, exponent = factor.as_base_exp()
        if isinstance(factor, sympy.exp):
            logarithm += exponent
        elif exponent.could_extract_minus_sign():
            bases[-exponent] /= base
        else:
            bases[exponent] *= base
    for exponent in bases:
        if exponent.is_number and abs(number) != 1:  # it may be a number's power, as in (X/100)**9
            bases[exponent] *= abs(number).evalf(_FLOAT_DIGITS) ** (1 / exponent)
            number = sympy.sign(number)
    others = [factor for factor in factors if not _is_steep(factor)]
    powers = [Power(base, exponent) for exponent, base in bases.items()]
    return sympy.Mul(number, *others, *powers, sympy.exp(logarithm))


def _without_cancellation(part: sympy.Expr) -> sympy.Expr:
    """`part`, by way of `Expm1` if it is c exp(x) - c, and of `Log1p` if it is log(1 + x)."""
    if isinstance(part, sympy.log):
        number, rest = part.args[0].as_coeff_Add()
        if number == 1 and isinstance(rest, sympy.exp):  # a smooth ramp, which must not overflow
            return sympy.Max(rest.exp, 0) + Log1p(sympy.exp(sympy.Min(rest.exp, -rest.exp)))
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
    if expression.has(sympy.log, *signed):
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
    """`rate`, with 0 for each sum that is only rounding error, as 1 - 0.01 * 100 can be."""

    def snapped(total: sympy.Expr) -> sympy.Expr:
        size = sympy.Add(*map(Absolute, total.args))
        excess = Absolute(total) - _ROUNDING * size
        return UnlessZero(sympy.Max(excess, 0, evaluate=False), total)

    return rate.replace(lambda part: part.is_Add and has_difference(part), snapped)
