"""The slopes of a rate where nobody is infected, which may jump as a constant reaches 0.

The slope of I C / (C + I) at I = 0 is 1, but 0 if C is. A formula that has cancelled C / C cannot
tell, so such a slope is held in a `WhereZero`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy

from cuba_hiv.core.model.algebra import is_zero, names_in, substitute
from cuba_hiv.core.model.kinks import (
    WhereZero,
    gradient,
    is_undefined,
    slope_at,
)
from cuba_hiv.core.model.numerics.functions import has_difference
from cuba_hiv.core.model.numerics.overflow import is_divisor
from cuba_hiv.core.model.vanishing_sums import rough_sums, with_zeros
from cuba_hiv.core.model.zero_division import Occupied, reciprocals

_Case = tuple[str, ...]  # names that may change a slope if all are 0


@dataclass(frozen=True)
class FirstCases:
    """A model's states, by their part in the start of an epidemic."""

    infected: Sequence[str]
    members: Collection[str]  # a sum with any of these is the size of a group
    removed: Collection[str]  # these fill as fast as the infected do
    signed: Collection[str]
    disease_free: Mapping[str, sympy.Expr]

    def slopes(self, rate: sympy.Expr, marked: bool) -> list[sympy.Expr]:
        """The derivative of `rate` by each infected state. An empty group adds nothing.

        If `marked`, a term whose group may yet turn out to be empty is multiplied by `Occupied`.
        """
        rate = rate.replace(self._is_nested_quotient, self._over_one_line)
        rate = self._with_states_in_kinks(rate)
        cases = self._cases(rate)
        if not cases:
            return self._plain(rate, marked, self.disease_free)
        last = {name for case in cases for name in case}
        first = {name: value for name, value in self.disease_free.items() if name not in last}
        rows = [self._by_case(term, marked, first) for term in self._terms(rate)]
        totals = [_without_powers_of_0(sympy.Add(*parts)) for parts in zip(*rows, strict=True)]
        rest = {name: value for name, value in self.disease_free.items() if name in last}
        return [slope_at(total, rest, self.signed) for total in totals]

    def _is_nested_quotient(self, part: sympy.Expr) -> bool:
        """Whether `part` is like 1 / (1 + I / C) or 1 / (1 + C / I)."""
        return is_divisor(part) and self._saturates(part.base) and bool(reciprocals(part.base))

    def _over_one_line(self, power: sympy.Expr) -> sympy.Expr:
        """A power of a sum with no quotients left in the sum, so that a name in it can be 0."""
        total = power.base
        if names_in(total).isdisjoint(self.signed) and not has_difference(total):
            total = sympy.expand_power_base(total, force=True)
            for part in total.atoms(sympy.Pow):
                above, below = sympy.fraction(part.base)
                total = total.xreplace({part: above**part.exp / below**part.exp})
        return sympy.together(total) ** power.exp

    def _with_states_in_kinks(self, rate: sympy.Expr) -> sympy.Expr:
        """`rate`, with min(I, C) for I min(1, C / I), which is 0/0 if C is 0."""
        counts = [sympy.Symbol(state) for state in self.infected if state not in self.signed]
        moved = {}
        for term in rate.atoms(sympy.Mul):
            kinks = [factor for factor in term.args if isinstance(factor, sympy.Min | sympy.Max)]
            for kink, count in product(kinks, counts):
                if count in term.args and 1 / count in reciprocals(kink):
                    inside = kink.func(*(count * part for part in kink.args))
                    moved[term] = term / kink / count * inside
        return rate.xreplace(moved)

    def _saturates(self, total: sympy.Expr) -> bool:
        """Whether a sum holds infected states, and is not the size of a group."""
        names = names_in(total)
        return names.isdisjoint(self.members) and not names.isdisjoint(self.infected)

    def _cases(self, rate: sympy.Expr) -> list[_Case]:
        """The ways to make C 0 in 1 / (C + I), sqrt(C + I), exp(-I / C) and the like."""
        cases: set[_Case] = set()
        for total in filter(self._saturates, rough_sums(rate)):
            others = [term for term in total.args if names_in(term).isdisjoint(self.infected)]
            choices = [
                [name for name in names_in(term) if with_zeros(term, [name]) == 0]
                for term in others
            ]
            cases |= {tuple(sorted(set(names))) for names in product(*choices) if names}
        for curve in filter(self._saturates, rate.atoms(sympy.exp, sympy.log)):
            scales = {power.base.name for power in reciprocals(curve) if power.base.is_Symbol}
            cases |= {(name,) for name in scales.difference(self.infected)}
        return sorted(case for case in cases if not self._empties_a_group(case))

    def _empties_a_group(self, case: _Case) -> bool:
        """Whether the case is that of no people, as N = 0 is where S is given as N."""
        sizes = [size for name, size in self.disease_free.items() if name in self.members]
        return any(size != 0 and with_zeros(size, case) == 0 for size in sizes)

    def _terms(self, rate: sympy.Expr) -> list[sympy.Expr]:
        """Terms that add up to `rate`, with few cases in each, since each case doubles the work."""
        if len(self._cases(rate)) <= 1:
            return [rate]
        for total in sympy.Mul.make_args(rate):
            if total.is_Add and len(self._cases(total)) > 1:
                return [term for part in total.args for term in self._terms(rate / total * part)]
        return [rate]

    def _by_case(
        self,
        rate: sympy.Expr,
        marked: bool,
        point: Mapping[str, sympy.Expr],
        settled: Collection[_Case] = (),
    ) -> list[sympy.Expr]:
        """The slopes at `point`, where none of the cases that are `settled` holds."""
        case = next((case for case in self._cases(rate) if case not in settled), None)
        if case is None:
            return self._plain(rate, marked, point)
        settled = [*settled, case]
        usual = self._by_case(rate, marked, point, settled)
        emptied = with_zeros(rate, case)
        special = [sympy.nan] * len(usual)
        if not is_undefined(emptied) and not self._jumps(rate, emptied, case):
            special = self._by_case(emptied, marked, point, settled)
        return [self._either(case, *pair) for pair in zip(special, usual, strict=True)]

    def _jumps(self, rate: sympy.Expr, emptied: sympy.Expr, case: _Case) -> bool:
        """Whether the first infected person moves the rate by a step, as in I / (C + I)."""
        level = with_zeros(with_zeros(rate, self.infected), case)
        step = with_zeros(emptied, self.infected) - (0 if is_undefined(level) else level)
        return is_undefined(step) or not is_zero(step)

    def _either(self, case: _Case, special: sympy.Expr, usual: sympy.Expr) -> sympy.Expr:
        """The slope that is `special` where the case holds. It is just `usual` if that serves."""
        limit = with_zeros(usual, case)
        if is_undefined(usual) or (is_undefined(limit) and is_undefined(special)):
            return usual
        if limit == special:
            return usual
        if any(name in self.removed for name in case):
            special = sympy.nan  # the slope depends on how that state grows beside the infected
        return WhereZero(sympy.Add(*map(sympy.Symbol, case)), special, usual)

    def _plain(
        self, rate: sympy.Expr, marked: bool, point: Mapping[str, sympy.Expr]
    ) -> list[sympy.Expr]:
        """The slopes at `point`, for constants that are not 0."""
        rate = self._without_empty_groups(rate, marked)
        derivatives = gradient(rate, self.infected, self.signed)
        slopes = [slope_at(derivative, point, self.signed) for derivative in derivatives]
        if not any(map(is_undefined, slopes)) or rate.has(sympy.Min, sympy.Max):
            return slopes
        # The slope of I h is h, which need only be continuous.
        for state in self.infected:
            per_head = substitute(sympy.factor_terms(rate) / sympy.Symbol(state), point)
            if not is_undefined(per_head):
                return [per_head if other == state else sympy.S.Zero for other in self.infected]
        return slopes

    def _without_empty_groups(self, rate: sympy.Expr, marked: bool) -> sympy.Expr:
        """`rate`, less the terms that divide by a group which is empty without infection."""
        replacements = {}
        for reciprocal in reciprocals(rate):
            if names_in(reciprocal.base) <= set(self.infected):
                continue  # it is 0 for want of infection, not of people
            size = substitute(reciprocal.base, self.disease_free)
            if not self._saturates(reciprocal.base) if size == 0 else marked:
                replacements[reciprocal] = Occupied(size) * reciprocal
        return rate.xreplace(replacements)


def _without_powers_of_0(slope: sympy.Expr) -> sympy.Expr:
    """`slope`, with a case for each 0**n, by which SymPy cannot divide."""
    powers = [power for power in slope.atoms(sympy.Pow) if power.base == 0 and power.exp.is_Symbol]
    for power in sympy.ordered(powers):
        special, usual = (slope.xreplace({power: sympy.Integer(value)}) for value in (1, 0))
        slope = WhereZero(power.exp, special, usual)
    return slope
