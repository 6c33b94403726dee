"""From a declared model to its people living with HIV, and from those to their fractions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.validation import check_numbers
from cuba_hiv.papers.classes import Classes, of_kind

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
# P is the undiagnosed and the diagnosed. Y is for the single-level model.
CLASSES = {
    "without HIV": ["S"],
    "undiagnosed": ["X"],
    "diagnosed": ["Y1", "Y2", "Y3", "Y"],
    "with AIDS": ["Z"],
}

_SHOWN_FIRST = ("lam", "beta", "beta_p", "mu")
_USE_PEOPLE = 'The results in numbers of people, under "fractions and people", still follow.'


@dataclass(frozen=True)
class Fractions(Model):
    """A system of fractions, with what ties it to the compartments of P.

    `whole` is the same system with a state for each compartment's share. It is the one to solve
    for long, since a remainder such as 1 - x - y2 - y3 loses its digits as it nears 0.
    """

    _: KW_ONLY
    shares: dict[str, sympy.Expr] = field(hash=False)  # of each compartment, in the fractions
    members: dict[str, tuple[str, ...]] = field(hash=False)  # the compartments in each fraction
    growth: sympy.Expr  # of P, a year
    whole: Model


def living(states: Sequence[str], classes: Classes) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The undiagnosed among `states`, and the diagnosed."""
    return tuple(of_kind(states, classes, "undiagnosed")), tuple(
        of_kind(states, classes, "diagnosed")
    )


def _shares(undiagnosed: Sequence[str], diagnosed: Sequence[str]) -> dict[str, sympy.Expr]:
    """Each compartment's share of P. All the undiagnosed make up x; X and Y1 are remainders."""
    screened = "Y1" if "Y1" in diagnosed else "Y"
    if "X" not in undiagnosed or screened not in diagnosed:
        raise ValueError("the fractions need X among the undiagnosed, and Y1 among the diagnosed")
    x = sympy.Symbol("x")
    shares = {state: sympy.Symbol(state.lower()) for state in (*undiagnosed, *diagnosed)}
    if len(set(shares.values())) < len(shares):
        raise ValueError("a share is its compartment in lower case, so two compartments clash")
    shares["X"] = x - sum(shares[state] for state in undiagnosed if state != "X")
    shares[screened] = 1 - x - sum(shares[state] for state in diagnosed if state != screened)
    return shares


def _names_in(expressions: Iterable[sympy.Expr]) -> set[str]:
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def _parameters_in(model: Model, expressions: Iterable[sympy.Expr]) -> list[str]:
    used = _names_in(expressions) & set(model.parameters)
    return [name for name in dict.fromkeys([*_SHOWN_FIRST, *model.parameters]) if name in used]


def _flows_of(model: Model, states: Iterable[str]) -> list[Flow]:
    return [flow for flow in model.flows if {flow.source, flow.target} & set(states)]


def infected_part(model: Model, classes: Classes = CLASSES) -> Model:
    """The equations of P, and of any compartment on which they depend. The paper's need none."""
    undiagnosed, diagnosed = living(model.states, classes)
    needed = {*undiagnosed, *diagnosed}
    for _ in model.states:
        rates = [model.rates[flow.name] for flow in _flows_of(model, needed)]
        needed |= _names_in(rates) & set(model.states)
    kept: dict[str | None, str] = {state: state for state in model.states if state in needed}
    touching = _flows_of(model, needed)
    flows = [Flow(f.name, kept.get(f.source), kept.get(f.target), f.rate) for f in touching]
    parameters = _parameters_in(model, rates)
    return Model(f"{model.name}_infected", list(kept.values()), parameters, flows)


def _scaled(rate: sympy.Expr, states: Sequence[str], scale: float) -> float:
    """A rate at arbitrary values, with `states` multiplied by `scale`, over that scale.

    The checks use numbers because SymPy may never finish simplifying an edited rate.
    """
    random = np.random.default_rng(0)
    point = {name: random.uniform(0.1, 1) for name in sorted(_names_in([rate]))}
    point |= {state: scale * point[state] for state in states if state in point}
    return abs(complex(substitute(rate, point))) / scale


def _require_closed(model: Model, states: Sequence[str]) -> None:
    """Refuse a model in which the shares of `states` have no equations of their own."""
    listed = ", ".join(states)
    for flow in _flows_of(model, states):
        rate = model.rates[flow.name]
        culprit = f"the flow {flow.name!r} of {model.name!r}"
        if others := sorted(_names_in([rate]) & set(model.states) - set(states)):
            raise ValueError(
                f"the shares have equations of their own only if their rates depend on no "
                f"compartment but {listed}; {culprit} depends on {others[0]}. {_USE_PEOPLE}"
            )
        per_person = [_scaled(rate, states, scale) for scale in (1, 1e-9, 1e-3, 1e3, 1e9)]
        if not np.allclose(per_person, per_person[0], rtol=1e-11, atol=0):
            raise ValueError(
                f"the shares have equations of their own only if every rate is homogeneous of "
                f"degree 1 in {listed} (it doubles when they all do); {culprit} is not. "
                f"{_USE_PEOPLE}"
            )
        source = [state for state in states if state == flow.source]
        if source and _scaled(rate, source, 1e-40) > 2 * _scaled(rate, source, 1e-20):
            raise ValueError(
                f"the shares can be followed to their end only if no class empties in a finite "
                f"time; {culprit} does not slow in proportion to {flow.source}. {_USE_PEOPLE}"
            )


def _as_flows(slopes: Mapping[str, sympy.Expr]) -> list[Flow]:
    return [
        Flow(state, None, state, str(slope).replace("Min(", "min(").replace("Max(", "max("))
        for state, slope in slopes.items()
    ]


def _whole(model: Model, name: str, states: Sequence[str], parameters: Sequence[str]) -> Model:
    """The equations of `states`, less the growth of their sum, which therefore stays at 1."""
    growth = sum(model.rhs[state] for state in states) / sum(map(sympy.Symbol, states))
    slopes = {state: model.rhs[state] - sympy.Symbol(state) * growth for state in states}
    # A rate that cancels from the fractions, such as a death rate shared by all, needs no value.
    cancelled = dict.fromkeys(set(model.parameters) - set(parameters), sympy.Rational(1, 100))
    slopes = {state: substitute(slope, cancelled) for state, slope in slopes.items()}
    return Model(name, states, parameters, _as_flows(slopes))


@cache
def _reduce(
    model: Model,
    name: str,
    undiagnosed: tuple[str, ...],
    diagnosed: tuple[str, ...],
) -> Fractions:
    shares = _shares(undiagnosed, diagnosed)
    _require_closed(model, list(shares))
    members = {"x": undiagnosed}
    for state in sorted(shares, key=lambda state: state not in ("Y2", "Y3")):
        if state != "X" and shares[state].is_Symbol:
            members[state.lower()] = (state,)
    if taken := sorted({*members, "r2", "r3"} & set(model.parameters)):
        raise ValueError(f"{taken[0]!r} names a share, so give that parameter another name")

    # Every rate is homogeneous of degree 1, so P = 1 loses nothing.
    slopes = {state: substitute(model.rhs[state], shares) for state in shares}
    growth = sympy.expand_mul(sum(slopes.values()))
    x, y2, y3 = sympy.symbols("x y2 y3")
    rhs = {}
    for share, states in members.items():
        slope = sum(slopes[state] for state in states) - sympy.Symbol(share) * growth
        if slope.is_polynomial():
            slope = sympy.collect(sympy.expand(slope), [x * y2, x * y3, x])
        rhs[share] = sympy.factor(slope) if len(members) == 1 and slope.is_polynomial() else slope

    parameters = _parameters_in(model, rhs.values())
    whole = _whole(model, name, list(shares), parameters)
    ties: dict[str, Any] = {"shares": shares, "members": members, "growth": growth, "whole": whole}
    return Fractions(name, list(rhs), parameters, _as_flows(rhs), **ties)


def fraction_system(model: Model, classes: Classes = CLASSES) -> Fractions:
    """The equations of the undiagnosed share x, of y2 and y3, and of each added class's share."""
    undiagnosed, diagnosed = living(model.states, classes)
    if missing := [state for state in ("Y1", "Y2", "Y3") if state not in diagnosed]:
        raise ValueError(f"system (3.1) needs {missing[0]} among the diagnosed. {_USE_PEOPLE}")
    return _reduce(model, f"{model.name}_fractions", undiagnosed, diagnosed)


def single_fraction(model: Model, classes: Classes = CLASSES) -> Fractions:
    """The equation of x = X/(X + Y), for a model with a single class Y of the diagnosed."""
    return _reduce(model, f"{model.name}_fraction", *living(model.states, classes))


def shares_at(shares: Mapping[str, sympy.Expr], start: Mapping[str, Any]) -> dict[str, Any]:
    """Each compartment's share of P at a start. A fraction that `start` leaves out is 0."""
    names = sorted(_names_in(shares.values()))
    given = {name: check_numbers(f"start[{name!r}]", value) for name, value in start.items()}
    if unknown := [name for name in given if name not in names and given[name].any()]:
        raise ValueError(f"a start gives the shares {', '.join(names)}, and not {unknown[0]!r}")
    values = dict.fromkeys(names, 0.0) | given
    found = {state: evaluate(share, values) for state, share in shares.items()}
    if negative := [state for state, share in found.items() if np.any(share < -1e-9)]:
        raise ValueError(f"the starting shares add up to too much: {negative[0]} is negative")
    return {state: np.where(share > 1e-15, share, 0)[()] for state, share in found.items()}


def in_people(
    people: Model, classes: Classes, start: Mapping[str, float], sizes: Mapping[str, float]
) -> dict[str, float]:
    """`sizes["P"]` people shared out as in `start`. Compartments outside P have their `sizes`."""
    shares = shares_at(_shares(*living(people.states, classes)), start)
    outside = [state for state in people.states if state not in shares]
    if missing := [name for name in ("P", *outside) if name not in sizes]:
        raise ValueError(f"the model needs a starting number for {missing[0]}: add it to SIZES")
    counts = {state: sizes["P"] * float(share) for state, share in shares.items()}
    return counts | {state: sizes[state] for state in outside}
