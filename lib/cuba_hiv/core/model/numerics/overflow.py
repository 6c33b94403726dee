"""Logistic, Hill and like terms, rearranged so that they keep their values if a part overflows."""

from collections import defaultdict
from functools import reduce
from typing import Any

import sympy

from cuba_hiv.core.model.zero_division import UnlessZero

from .functions import Log, LogSum, Power, Symbols, has_difference

_STEEP = 3  # the least numerical exponent of a steep power
_EXTREME_LOG = 200
FLOAT_DIGITS = 17


def without_overflow(expression: Any, signed: Symbols = ()) -> Any:
    """An expression or matrix in which no bounded ratio is worked out as ∞/∞."""
    expression = expression.replace(lambda part: part.is_Mul, _bounded_quotient)
    if has_steep_part(expression):
        expression = expression.replace(
            lambda part: part.is_Mul or part.is_Pow or isinstance(part, sympy.log),
            lambda part: _by_logarithms(part, signed),
        )
    return expression.replace(
        lambda part: is_divisor(part) and has_steep_part(part.base), _merged_terms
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
        steep = [factor for factor in part.args if _is_steep(factor) or _is_extreme(factor)]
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
            total += sympy.Rational(str(sympy.log(factor).evalf(FLOAT_DIGITS)))
        elif isinstance(factor, sympy.exp):
            total += exponent
        elif base.could_extract_minus_sign() or has_difference(base, signed):
            return None
        else:
            term = exponent * Log(base)
            total += term if exponent.is_number else UnlessZero(exponent, term)
    return total


def _bounded_quotient(product: sympy.Expr) -> sympy.Expr:
    """A quotient with its steep parts all below the line, where infinity does no harm.

    So Xⁿ / (Kⁿ + Xⁿ) becomes 1 / ((K/X)ⁿ + 1), and eˣ / (1 + eˣ) becomes 1 / (e⁻ˣ + 1).
    """
    factors = sympy.Mul.make_args(product)

    def has_its_own_numerator(divisor: sympy.Expr) -> bool:
        return divisor.base.has(*filter(_is_steep, factors))

    # Of two Hill terms in X, each must get its own power of X.
    for divisor in sorted(filter(is_divisor, factors), key=has_its_own_numerator, reverse=True):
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


def is_divisor(factor: sympy.Expr) -> bool:
    """Whether a factor is a sum, to a negative whole power."""
    return bool(factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp < 0)


def _shared_part(numerator: sympy.Expr, total: sympy.Expr) -> sympy.Expr:
    """The factors of a term of `total` that run to infinity with one in `numerator`, or else 1."""
    above = sympy.Mul.make_args(numerator)
    steep = list(filter(_is_steep, above))
    for term in sorted(total.args, key=lambda term: term.has(*steep), reverse=True):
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
            bases[exponent] *= abs(number).evalf(FLOAT_DIGITS) ** (1 / exponent)
            number = sympy.sign(number)
    others = [factor for factor in factors if not _is_steep(factor)]
    powers = [Power(base, exponent) for exponent, base in bases.items()]
    return sympy.Mul(number, *others, *powers, sympy.exp(logarithm))
