"""The places at which a rate can change abruptly, so that no solver steps over one."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.zero_division import reciprocals

from .floating_point import magnitude
from .functions import Expm1, LogSum, Power, has_difference
from .overflow import has_steep_part


class Switch(NamedTuple):
    """A place at which a rate changes abruptly."""

    gap: sympy.Expr  # in the states; it is 0 there, or at its least
    size: sympy.Expr  # of which the gap's rounding error is a share
    width: sympy.Expr  # how far the gap moves while a smooth rate changes; 0 for a kink


@lru_cache(maxsize=256)
def switches(model: Model) -> tuple[Switch, ...]:
    """The switches that the model's rates show."""
    states = list(map(sympy.Symbol, model.states))
    signed = list(map(sympy.Symbol, model.signed))
    widths = {}
    for rate in model.guarded_rates:
        for gap, width in _gaps_and_widths(rate):
            if gap.has(*states) and has_difference(gap, signed):
                # A gap and its negative are the same switch.
                widths[-gap if gap.could_extract_minus_sign() else gap] = width
    gaps = sorted(widths, key=sympy.default_sort_key)
    return tuple(Switch(gap, magnitude(gap), sympy.S(widths[gap])) for gap in gaps)


def _gaps_and_widths(rate: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr | int]]:
    """The gap and the width of each switch that a rate might have, the kinks last."""
    # The top of a bell, or the middle of a logistic curve.
    found = [(part.args[0], 1) for part in rate.atoms(sympy.exp, Expm1)]
    found += [(part.exp, 0) for part in rate.atoms(sympy.Pow)]
    found += [(part.args[0] - part.args[1], 1) for part in rate.atoms(LogSum)]
    # The middle of a Hill term.
    found += [(part.args[1] * (part.args[0] - 1), 1) for part in rate.atoms(Power)]
    # The top of a peak such as 1 / (1 + (T - 200)**2).
    for divisor in reciprocals(rate):
        is_curved = any(power.exp == 2 for power in divisor.base.atoms(sympy.Pow))
        found += [(divisor.base, 0)] if is_curved and not has_steep_part(divisor.base) else []
    for kink in rate.atoms(sympy.Min, sympy.Max):
        found += [(one - other, 0) for one, other in combinations(kink.args, 2)]
    return found


def by_field(model: Model) -> list[sympy.Expr]:
    """The gap of each of the `switches`, then the size of each, and then the width of each."""
    return [part for field in zip(*switches(model), strict=True) for part in field]


@lru_cache(maxsize=256)
def may_hide_events(model: Model) -> bool:
    """Whether a rate could be flat on both sides of a burst, as one of mass action cannot."""
    return bool(switches(model)) or any(map(has_steep_part, model.rates.values()))
