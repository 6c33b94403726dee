"""The places at which a rate can change abruptly, so that no solver steps over one."""

from functools import lru_cache
from itertools import combinations

import sympy

from .declaration import Model
from .floating_point import Expm1, has_difference, magnitude
from .overflow import Power, has_steep_part


@lru_cache(maxsize=256)
def switches(model: Model) -> tuple[sympy.Expr, ...]:
    """Expressions in the states that are 0 where a rate switches.

    A switch is the gap between two arguments of `min` or `max`; an exponent, which is 0 at the top
    of a bell or in the middle of a logistic curve; or the base of a Hill term, less 1.
    """
    states = list(map(sympy.Symbol, model.states))
    signed = list(map(sympy.Symbol, model.signed))
    gaps: set[sympy.Expr] = set()
    for rate in model.guarded_rates:
        for kink in rate.atoms(sympy.Min, sympy.Max):
            gaps |= {one - other for one, other in combinations(kink.args, 2)}
        gaps |= {exponential.args[0] for exponential in rate.atoms(sympy.exp, Expm1)}
        gaps |= {power.args[0] - 1 for power in rate.atoms(Power)}
    # A gap and its negative are the same switch.
    gaps = {-gap if gap.could_extract_minus_sign() else gap for gap in gaps}
    found = [gap for gap in gaps if gap.has(*states) and has_difference(gap, signed)]
    found.sort(key=sympy.default_sort_key)
    return tuple(found)


def gaps_and_sizes(model: Model) -> list[sympy.Expr]:
    """Each of the `switches`, and then the size that sets each one's rounding error."""
    return [*switches(model), *map(magnitude, switches(model))]


@lru_cache(maxsize=256)
def may_hide_events(model: Model) -> bool:
    """Whether a rate could be flat on both sides of a burst. Low powers and their ratios cannot."""
    rates = model.rates.values()
    return bool(switches(model)) or any(map(has_steep_part, rates))
