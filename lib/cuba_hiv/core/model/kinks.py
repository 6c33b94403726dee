"""Derivatives through min and max, taken from the side on which the states are feasible.

A kink is a min or max of the states. Choosing one argument of each kink gives a smooth piece of a
rate, which holds where some gaps between arguments are not negative. The rate has a slope at a
point if all the pieces that fill the feasible states around it have the same one.

No parameter is negative, and no state is unless it is `signed`.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import linprog

from .algebra import derivative_of, join_powers, names_in, substitute

_TIED = 1e-9  # a state is on a kink if it is within this share of it
_MOST_PIECES = 64  # with more, each kink is taken alone
_INFEASIBLE = 2  # a status of `linprog`

_Piece = tuple[sympy.Expr, list[sympy.Expr]]  # an expression, and the gaps within which it holds


class Slope(sympy.Function):
    """The slope on which the feasible pieces of a rate agree, or NaN if they do not.

    Its arguments are the number of states that vary and the number of gaps to a piece; a flag for
    each state that is a count; the states; and then each piece. A piece is its slope, the size of
    that slope's terms, and each of its gaps followed by the gap's gradient.
    """

    @classmethod
    def eval(cls, *entries: sympy.Expr) -> sympy.Expr | None:
        numbers = np.array([_number(entry) for entry in entries])
        slopes, *_ = _unpack(np.array(entries, dtype=object))
        first, *others = slopes[_feasible_pieces(numbers)].tolist() or [sympy.nan]
        if all((other - first).expand() == 0 for other in others):
            return first
        if all(entry.is_number for entry in entries):
            return sympy.Float(_agreed_slope(numbers))
        return None

    @staticmethod
    def _imp_(*entries: Any) -> Any:
        """Its value in numbers, which `sympy.lambdify` looks for under this name."""
        stacked = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(complex)
        real = np.where(stacked.imag == 0, stacked.real, np.nan)
        slopes = np.apply_along_axis(_agreed_slope, -1, real)
        if not slopes.ndim:
            return float(slopes)
        labelled = [entry for entry in entries if isinstance(entry, pd.Series)]
        return pd.Series(slopes, labelled[0].index) if labelled else slopes

    @property
    def is_tied(self) -> bool:
        """Whether its pieces are known to meet, and to differ in slope at almost all values."""
        _, _, gaps, *_ = _unpack(np.array(self.args, dtype=object))
        may_vanish = self.has(sympy.Min, sympy.Max) or len(self.atoms(Slope)) > 1
        return not may_vanish and all(entry.is_number for entry in gaps.flat)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        entries = np.array(self.args, dtype=object)
        slopes, sizes, *_ = _unpack(entries)  # these are views of the entries
        slopes[:] = [slope.diff(symbol) for slope in slopes]
        sizes[:] = [_size(slope) for slope in slopes]
        return Slope(*entries)

    def _cases(self, printer: Any, relation: str, conjunction: str) -> Iterator[tuple[str, str]]:
        """The text of each piece's slope, and of the condition on its gaps."""
        slopes, _, gaps, is_count, point = _unpack(np.array(self.args, dtype=object))
        leads = gaps[..., 0]
        if is_count.tolist() == [1] and point.tolist() == [0]:
            # There is one way to move, so a gap of 0 takes the sign of its gradient.
            leads = np.where(leads == 0, gaps[..., 1], leads)
        for slope, own in zip(slopes, leads, strict=True):
            shown = [gap for gap in own if gap != 1] or [1]
            conditions = [f"{printer._print(gap)} {relation} 0" for gap in shown]
            yield printer._print(slope), conjunction.join(conditions)

    def _sympystr(self, printer: Any) -> str:
        cases = [f"{slope} if {holds}" for slope, holds in self._cases(printer, ">=", " and ")]
        return f"Slope({', '.join(cases)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        cases = [f"{slope} & {holds}" for slope, holds in self._cases(printer, r"\geq", r",\ ")]
        table = r"\begin{cases}" + r" \\ ".join(cases) + r"\end{cases}"
        return table if exp is None else rf"\left({table}\right)^{{{exp}}}"

    def _javascript(self, printer: Any) -> str:
        """Its value away from ties, and NaN at any."""
        cases = [f"{holds} ? {slope} : " for slope, holds in self._cases(printer, ">", " && ")]
        return f"({''.join(cases)}NaN)"


class WhereZero(sympy.Function):
    """`WhereZero(size, special, usual)` is `special` where `size` is 0, and else `usual`."""

    nargs = 3

    @classmethod
    def eval(cls, size: sympy.Expr, special: sympy.Expr, usual: sympy.Expr) -> sympy.Expr | None:
        if size.is_number:
            return special if size.is_zero else usual
        return usual if special == usual else None

    @staticmethod
    def _imp_(size: Any, special: Any, usual: Any) -> Any:
        """Its value in numbers, which `sympy.lambdify` looks for under this name."""
        chosen = np.where(size == 0, special, usual).astype(float)
        labelled = [entry for entry in (size, special, usual) if isinstance(entry, pd.Series)]
        return pd.Series(chosen, labelled[0].index) if labelled else chosen[()]

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        size, special, usual = self.args
        is_lost = size.has(symbol) or special is sympy.nan
        return WhereZero(size, sympy.nan if is_lost else special.diff(symbol), usual.diff(symbol))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        size, special, usual = map(printer._print, self.args)
        table = rf"\begin{{cases}}{special} & {size} = 0 \\ {usual} & {size} \neq 0\end{{cases}}"
        return table if exp is None else rf"\left({table}\right)^{{{exp}}}"

    def _javascript(self, printer: Any) -> str:
        return "({} == 0 ? {} : {})".format(*map(printer._print, self.args))


def feasible_form(
    expression: sympy.Expr, states: Sequence[str], signed: Collection[str]
) -> sympy.Expr:
    """An expression that is equal wherever the states are feasible, less the kinks not reached.

    So `max(I, 0)` is `I`, `min(b * I, c * I)` is `I * min(b, c)`, and `sqrt(I**2)` is `I`.
    """
    expression = _with_roots_as_kinks(expression, states)
    if not expression.has(sympy.Min, sympy.Max):
        return expression
    parts = [feasible_form(part, states, signed) for part in expression.args]
    if not isinstance(expression, sympy.Min | sympy.Max):
        return expression.func(*parts)
    for part in list(parts):
        others = list(parts)
        others.remove(part)
        if any(is_never_negative(_gap(expression, other, part), signed) for other in others):
            parts = others
    return _with_states_outside(expression.func, parts, states, signed)


def has_kinks(expression: sympy.Expr, states: Sequence[str]) -> bool:
    """Whether any of `states` is inside a min or max."""
    return bool(_outer_kinks(expression, list(map(sympy.Symbol, states))))


def gradient(
    expression: sympy.Expr, states: Sequence[str], signed: Collection[str]
) -> list[sympy.Expr]:
    """The derivative by each of `states`, with a `Slope` where it depends on the side of a kink.

    The `states` may move together in any feasible direction. All other names are held still.
    """
    symbols = tuple(map(sympy.Symbol, states))
    expression = _with_roots_as_kinks(expression, states)
    if not expression.has(sympy.Min, sympy.Max):
        return [derivative_of(expression, symbol) for symbol in symbols]
    expression = feasible_form(expression, states, signed)
    return [_slope(expression, symbol, symbols, frozenset(signed)) for symbol in symbols]


def slope_at(slope: sympy.Expr, values: Mapping[str, Any], signed: Collection[str]) -> sympy.Expr:
    """An entry of a `gradient` with values put in. It is NaN if no side can serve there."""
    if not slope.has(Slope, sympy.Min, sympy.Max):
        return substitute(slope, values)
    # The side is still known in min(1, K / I) at I = 0, if 1 / I keeps its sign.
    infinite = {
        power: sympy.oo
        for power in slope.atoms(sympy.Pow)
        if power.exp.is_negative
        and is_never_negative(power.base, signed)
        and substitute(power.base, values) == 0
    }
    try:
        slope = substitute(slope.xreplace(infinite), values)
    except ValueError:  # SymPy refuses a min or max of NaN
        return sympy.nan
    kinks = slope.atoms(Slope, sympy.Min, sympy.Max)
    outside = slope.xreplace({kink: sympy.Dummy() for kink in kinks})
    is_tied = any(part.is_tied for part in slope.atoms(Slope))
    return sympy.nan if is_tied or outside.has(sympy.oo, -sympy.oo) else slope


def is_undefined(slope: sympy.Expr | sympy.MatrixBase) -> bool:
    """Whether a result of `slope_at` has no value. A piece or a case need not have one."""
    outside = slope.xreplace({part: sympy.Dummy() for part in slope.atoms(Slope, WhereZero)})
    return bool(outside.has(sympy.nan, sympy.zoo))


def _with_roots_as_kinks(expression: sympy.Expr, states: Sequence[str]) -> sympy.Expr:
    """An expression with max(X, -X) for each sqrt(X**2), whose derivative would be 0/0 at 0."""
    kinks = {}
    for root in expression.atoms(sympy.Pow):
        squares = [
            factor
            for factor in sympy.Mul.make_args(root.base)
            if factor.is_Pow and factor.exp.is_even and not names_in(factor).isdisjoint(states)
        ]
        if squares and not root.exp.is_Integer:
            sizes = [sympy.Max(part.base, -part.base) ** (part.exp * root.exp) for part in squares]
            kinks[root] = sympy.Mul(*sizes) * (root.base / sympy.Mul(*squares)) ** root.exp
    return expression.xreplace(kinks)


def _gap(kink: sympy.Expr, chosen: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
    """How far one argument of a min or max is ahead of another."""
    return chosen - other if isinstance(kink, sympy.Max) else other - chosen


def is_never_negative(expression: sympy.Expr, signed: Collection[str]) -> bool:
    """Whether an expression can be seen to be 0 or more at all feasible values."""
    # What holds for positive values holds at 0 too, by continuity.
    stand_ins = {
        symbol: sympy.Dummy(real=True) if symbol.name in signed else sympy.Dummy(positive=True)
        for symbol in expression.free_symbols
    }
    feasible = expression.xreplace(stand_ins)
    return bool(feasible.is_nonnegative or sympy.expand_mul(feasible).is_nonnegative)


def _with_states_outside(
    choose: Any, parts: Sequence[sympy.Expr], states: Sequence[str], signed: Collection[str]
) -> sympy.Expr:
    """The min or max of `parts`, with the states outside it if the parts differ by a factor."""
    if len(parts) == 1:
        return parts[0]
    symbols = list(map(sympy.Symbol, states))
    for shared in (sympy.S.Zero, parts[0]):
        products = [sympy.factor_terms(part - shared) for part in parts]
        pairs = [product.as_independent(*symbols, as_Add=False) for product in products]
        shape, *other_shapes = {shape for weight, shape in pairs if weight != 0}
        if not other_shapes and is_never_negative(shape, signed):
            return shared + shape * choose(*(weight for weight, _ in pairs))
    return choose(*parts)


def _outer_kinks(expression: sympy.Expr, states: Sequence[sympy.Symbol]) -> list[sympy.Expr]:
    """Each min or max of any of `states` that is not inside another."""
    if expression.free_symbols.isdisjoint(states):
        return []
    if isinstance(expression, sympy.Min | sympy.Max):
        return [expression]
    found = (kink for part in expression.args for kink in _outer_kinks(part, states))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=4096)
def _slope(
    expression: sympy.Expr,
    by: sympy.Symbol,
    states: tuple[sympy.Symbol, ...],
    signed: frozenset[str],
) -> sympy.Expr:
    """The derivative by one of the `states` that vary."""
    kinks = _outer_kinks(expression, [by])
    if not kinks:
        return derivative_of(expression, by)
    nested = set().union(*(kink.atoms(sympy.Min, sympy.Max) for kink in kinks))
    if prod(len(kink.args) for kink in nested) <= _MOST_PIECES:
        smooth, kinked = expression.as_independent(*kinks, as_Add=True)
        pieces = list(_pieces(kinked, by, states))
        return derivative_of(smooth, by) + _slope_of_pieces(pieces, by, states, signed)
    # The chain rule, which cannot see that one kink cancels another.
    stand_ins = {kink: sympy.Dummy() for kink in kinks}
    outside = expression.xreplace(stand_ins)
    slope = derivative_of(outside, by)
    for kink, stand_in in stand_ins.items():
        inner_slope = _slope_of_pieces(_choices(kink), by, states, signed)
        slope += derivative_of(outside, stand_in) * inner_slope
    return slope.xreplace({stand_in: kink for kink, stand_in in stand_ins.items()})


def _choices(kink: sympy.Expr) -> list[_Piece]:
    """Each argument of a min or max, with its gap over each of the others."""
    return [
        (chosen, [_gap(kink, chosen, other) for other in kink.args if other != chosen])
        for chosen in kink.args
    ]


def _pieces(
    expression: sympy.Expr, by: sympy.Symbol, states: Sequence[sympy.Symbol]
) -> Iterator[_Piece]:
    """The pieces of an expression that are smooth in `by`. Inner kinks are chosen first."""
    kinks = _outer_kinks(expression, [by])
    if not kinks:
        yield expression, []
        return
    while kinks:
        kink = kinks[0]
        kinks = [inner for part in kink.args for inner in _outer_kinks(part, states)]
    for chosen, gaps in _choices(kink):
        try:
            rest = expression.xreplace({kink: chosen})
        except ValueError:  # SymPy refuses a min or max of 1/0
            rest = sympy.nan
        for piece, later_gaps in _pieces(rest, by, states):
            yield piece, gaps + later_gaps


def _slope_of_pieces(
    pieces: Sequence[_Piece],
    by: sympy.Symbol,
    states: tuple[sympy.Symbol, ...],
    signed: frozenset[str],
) -> sympy.Expr:
    """Lay some pieces out as the arguments of a `Slope`."""
    moving = [state for state in states if any(gap.has(state) for _, own in pieces for gap in own)]
    most_gaps = max(len(gaps) for _, gaps in pieces)
    is_count = [int(state.name not in signed) for state in moving]
    entries = [len(moving), most_gaps, *is_count, *moving]
    for piece, gaps in pieces:
        is_defined = not piece.has(sympy.nan, sympy.zoo)
        slope = join_powers(_slope(piece, by, states, signed)) if is_defined else sympy.nan
        entries += [slope, _size(slope)]
        padding = [sympy.S.One] * (most_gaps - len(gaps))
        for gap in gaps + padding:
            entries += [gap, *(join_powers(_slope(gap, state, states, signed)) for state in moving)]
    return Slope(*entries)


def _size(expression: sympy.Expr) -> sympy.Expr:
    """An expression with its differences made sums, against which its rounding is judged."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_size, expression.args))
    if expression.is_Pow and expression.exp.is_positive:
        return _size(expression.base) ** expression.exp
    return abs(expression) if expression.is_Number else expression


def _number(entry: sympy.Expr) -> float:
    """An entry as a float, which is NaN if it is not known or not real."""
    return float(entry) if entry.is_number and entry.is_extended_real else np.nan


def _unpack(entries: np.ndarray) -> tuple[np.ndarray, ...]:
    """The arguments of a `Slope`, as its slopes, sizes, gaps, flags of counts, and states.

    The gaps are an array (piece, gap, 1 + state), of each gap and its gradient.
    """
    states, gaps = map(int, entries[:2])
    is_count, point, rest = np.split(entries[2:], [states, 2 * states])
    pieces = rest.reshape(-1, 2 + gaps * (1 + states))
    gradients = pieces[:, 2:].reshape(len(pieces), gaps, 1 + states)
    return pieces[:, 0], pieces[:, 1], gradients, is_count, point


def _agreed_slope(entries: np.ndarray) -> float:
    """The value of a `Slope` at one set of numbers."""
    slopes, sizes, *_ = _unpack(entries)
    feasible = _feasible_pieces(entries)
    slopes = slopes[feasible]
    if not len(slopes) or not np.isfinite(slopes).all():
        return np.nan
    agree = np.ptp(slopes) <= _TIED * np.abs(sizes[feasible]).max()
    return slopes[0] if agree else np.nan


def _feasible_pieces(entries: np.ndarray) -> np.ndarray:
    """Flags of the pieces of a `Slope` that may hold around its point. NaN rules out none."""
    _, _, gaps, is_count, point = _unpack(entries)
    values = gaps[..., 0]
    gradients = gaps[..., 1:]
    with np.errstate(all="ignore"):
        reach = np.nan_to_num(np.abs(gradients * point), posinf=0).sum(axis=-1)
    is_tied = np.abs(values) <= _TIED * reach
    feasible = ~((values < 0) & ~is_tied).any(axis=1)
    can_only_grow = (is_count == 1) & (point == 0)
    for piece in np.flatnonzero(feasible & is_tied.any(axis=1)):
        feasible[piece] = _can_open(gradients[piece, is_tied[piece]], can_only_grow)
    return feasible


def _can_open(gradients: np.ndarray, can_only_grow: np.ndarray) -> bool:
    """Whether some feasible move opens all the gaps that have these gradients (gap, state)."""
    gradients = gradients[~np.isnan(gradients).any(axis=1)]
    moves_both_ways = (gradients[:, ~can_only_grow] != 0).any(axis=1)
    can_rise = moves_both_ways | (gradients > 0).any(axis=1)
    can_fall = moves_both_ways | (gradients < 0).any(axis=1)
    if (can_fall & ~can_rise).any():
        return False
    in_doubt = gradients[can_fall & np.isfinite(gradients).all(axis=1)]
    if len(in_doubt) <= 1:
        return True
    # Neither the unit of a state nor that of a gap matters, so both are scaled away.
    for axis in (1, 0):
        largest = np.abs(in_doubt).max(axis=axis, keepdims=True)
        in_doubt = in_doubt / np.where(largest > 0, largest, 1)
    bounds = [(0 if one_way else None, None) for one_way in can_only_grow]
    found = linprog(np.zeros(len(bounds)), -in_doubt, -np.ones(len(in_doubt)), bounds=bounds)
    return bool(found.status != _INFEASIBLE)
