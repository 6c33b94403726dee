"""Derivatives where a sum that divides is 0, as that of X² / (X + C) is at X = C = 0."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

import sympy

from .algebra import join_powers, names_in
from .kinks import WhereZero, gradient, is_never_negative, is_undefined, slope_at
from .zero_division import reciprocals


def gradient_with_limits(
    expression: sympy.Expr, states: Sequence[str], signed: Collection[str]
) -> list[sympy.Expr]:
    """A `gradient` that is also right where a sum is 0, once each 0/0 term is counted as 0."""
    slopes = gradient(expression, states, signed)
    for term in sympy.Add.make_args(expression):
        totals = [total for total in rough_sums(term) if is_never_negative(total, signed)]
        for column, state in enumerate(states):
            own = [total for total in totals if state in names_in(total)]
            slopes[column] += _lost_slope(term, own, state, states, signed)
    return slopes


@lru_cache(maxsize=4096)
def rough_sums(expression: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The sums that divide or are under a root, at any depth in an expression."""
    powers = expression.atoms(sympy.Pow)
    bases = {power.base for power in powers if not (power.exp.is_Integer and power.exp > 0)}
    return tuple(sympy.ordered(base for base in bases if base.is_Add))


def with_zeros(expression: sympy.Expr, names: Collection[str]) -> sympy.Expr:
    """An expression with 0 for some names, and for their powers whose exponents are names."""
    zeros = dict.fromkeys(map(sympy.Symbol, names), sympy.S.Zero)
    for power in expression.atoms(sympy.Pow):
        weight, name = power.exp.as_coeff_Mul()
        if weight > 0 and name.is_Symbol and power.base.xreplace(zeros) == 0:
            zeros[power] = sympy.S.Zero
    try:
        return expression.xreplace(zeros)
    except ValueError:  # SymPy refuses a min or max of NaN
        return sympy.nan


def _lost_slope(
    term: sympy.Expr,
    totals: Sequence[sympy.Expr],
    by: str,
    states: Sequence[str],
    signed: Collection[str],
) -> sympy.Expr:
    """What the derivative of `term` loses where any of `totals` is 0, if 0/0 counts as 0."""
    zeros = {}
    for total in totals:
        others = sympy.Add(*(part for part in total.args if by not in names_in(part)))
        names = {name for name in names_in(others) if _empties(name, others, states)}
        if with_zeros(total, [by, *names]) == 0:
            zeros[total] = names
    lost = sympy.S.Zero
    for count in range(len(zeros)):
        for empty in combinations(zeros, count + 1):
            names = set().union(*(zeros[total] for total in empty))
            lost = WhereZero(sympy.Add(*empty), _lost_on_axis(term, by, names, signed), lost)
    return lost


def _empties(name: str, total: sympy.Expr, states: Sequence[str]) -> bool:
    """Whether to take a name as 0 when `total` is. In a product, a state is taken if it has one."""
    return any(
        with_zeros(part, [name]) == 0 and (name in states or names_in(part).isdisjoint(states))
        for part in sympy.Add.make_args(total)
    )


def _lost_on_axis(
    term: sympy.Expr, by: str, names: Collection[str], signed: Collection[str]
) -> sympy.Expr:
    """The derivative where `by` and `names` are 0, less its value if 0/0 counts as 0."""
    term = _part_with_poles(term, [by, *names])
    [slope] = gradient(term, [by], signed)
    kept = _with_empty_terms(join_powers(slope), [by, *names])
    on_axis = with_zeros(term, names)
    if is_undefined(kept) or is_undefined(on_axis):
        return sympy.S.Zero  # it is not a term of 0/0 that decides the value
    [limit] = gradient(on_axis, [by], signed)
    lost = slope_at(join_powers(limit), {by: 0}, signed) - kept
    return sympy.nan if is_undefined(lost) else sympy.expand_mul(lost)


def _part_with_poles(term: sympy.Expr, names: Collection[str]) -> sympy.Expr:
    """`term`, less the parts of a long sum in it that are smooth where `names` are 0."""

    def is_rough(part: sympy.Expr) -> bool:
        bases = [base for base in rough_sums(part) if not names_in(base).isdisjoint(names)]
        return any(with_zeros(base, names) == 0 for base in bases)

    rough = list(filter(is_rough, sympy.Mul.make_args(term)))
    if len(rough) != 1 or not rough[0].is_Add:
        return term
    return term / rough[0] * sympy.Add(*filter(is_rough, rough[0].args))


def _with_empty_terms(expression: sympy.Expr, names: Collection[str]) -> sympy.Expr:
    """As `with_zeros`, but a product with a factor of 0 is 0, as it is in `evaluate`."""
    if not reciprocals(expression):
        return with_zeros(expression, names)
    parts = [_with_empty_terms(part, names) for part in expression.args]
    if expression.is_Mul and 0 in parts:
        return sympy.S.Zero
    return sympy.nan if any(map(is_undefined, parts)) else expression.func(*parts)
