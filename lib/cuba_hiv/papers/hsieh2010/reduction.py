"""From a declared model to its people living with HIV, and from those to their fractions.

These are the steps from system (2.1) of Hsieh and others (2010) to its system (3.1). They work on
an edited model too, or say which of their assumptions it breaks.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import as_text, names_in, substitute
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.submodels import cut_off, driving, flows_of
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
"""The compartments of each kind. `P` is the undiagnosed and the diagnosed together."""

_SHOWN_FIRST = ("lam", "beta", "beta_p", "mu")
_USE_PEOPLE = 'The results in numbers of people, under "fractions and people", still follow.'
_ARBITRARY_RATE = sympy.Rational(1, 100)
_LEAST_VALID_SHARE = -1e-9  # rounding may leave a remainder just below 0
_NEGLIGIBLE_SHARE = 1e-15


@dataclass(frozen=True)
class Fractions(Model):
    """A model whose states are fractions of `P`, with what ties it to the compartments.

    `fraction_system` and `single_fraction` make one.

    Attributes
    ----------
    shares : dict of str to SymPy expression
        Each compartment's share of `P`, in terms of the fractions.
    members : dict of str to tuple of str
        The compartments that make up each fraction.
    growth : SymPy expression
        The rate at which `P` grows, per year, in terms of the fractions.
    whole : Model
        The same system with a state for each compartment's share. It is the one to solve for
        long, since a remainder such as `1 - x - y2 - y3` loses its digits as it nears 0.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import system_in_fractions
    >>> fractions = system_in_fractions()
    >>> fractions.shares["Y1"]
    -x - y2 - y3 + 1
    >>> fractions.growth.collect("x")
    -beta_p - mu + x*(-beta + beta_p + lam)
    """

    _: KW_ONLY
    shares: dict[str, sympy.Expr] = field(hash=False)
    members: dict[str, tuple[str, ...]] = field(hash=False)
    growth: sympy.Expr
    whole: Model


def split_by_diagnosis(
    states: Sequence[str], classes: Classes
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The undiagnosed among `states`, and the diagnosed."""
    undiagnosed = of_kind(states, classes, "undiagnosed")
    diagnosed = of_kind(states, classes, "diagnosed")
    return tuple(undiagnosed), tuple(diagnosed)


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


def _parameters_in(model: Model, expressions: Iterable[sympy.Expr]) -> list[str]:
    used = names_in(*expressions) & set(model.parameters)
    in_order = dict.fromkeys([*_SHOWN_FIRST, *model.parameters])
    return [name for name in in_order if name in used]


def infected_part(model: Model, classes: Classes = CLASSES) -> Model:
    """The equations of the people living with HIV, as a model that can be solved alone.

    Parameters
    ----------
    model : Model
        A model in numbers of people, such as `corrected`.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Model
        It has the compartments of `P`, and any other on which their flows depend. The paper's
        depend on no other. A compartment that is left out becomes the world outside, and a
        parameter that no flow uses is dropped.

    Raises
    ------
    ValueError
        If `classes` does not list each compartment under just one kind.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import corrected
    >>> from cuba_hiv.papers.hsieh2010.reduction import infected_part
    >>> corrected.states
    ('S', 'X', 'Y1', 'Y2', 'Y3', 'Z')
    >>> infected_part(corrected).states
    ('X', 'Y1', 'Y2', 'Y3')
    """
    states = driving(model, of_kind(model, classes, "undiagnosed", "diagnosed"))
    flows = cut_off(model, states)
    rates = [model.rates[flow.name] for flow in flows]
    return Model(f"{model.name}_infected", states, _parameters_in(model, rates), flows)


def _rate_over_scale(rate: sympy.Expr, states: Sequence[str], scale: float) -> float:
    """A rate at arbitrary values, with `states` multiplied by `scale`, divided by that scale.

    The checks use numbers because SymPy may never finish simplifying an edited rate.
    """
    random = np.random.default_rng(0)
    point = {name: random.uniform(0.1, 1) for name in sorted(names_in(rate))}
    point |= {state: scale * point[state] for state in states if state in point}
    return abs(complex(substitute(rate, point))) / scale


def _is_homogeneous(rate: sympy.Expr, states: Sequence[str]) -> bool:
    """Whether a rate is multiplied by any number by which all of `states` are."""
    per_person = [_rate_over_scale(rate, states, scale) for scale in (1, 1e-9, 1e-3, 1e3, 1e9)]
    return np.allclose(per_person, per_person[0], rtol=1e-11, atol=0)


def _empties_in_finite_time(rate: sympy.Expr, source: str) -> bool:
    """Whether the rate for each person in `source` keeps rising as it nears 0."""
    when_small = _rate_over_scale(rate, [source], scale=1e-20)
    when_far_smaller = _rate_over_scale(rate, [source], scale=1e-40)
    return when_far_smaller > 2 * when_small


def _require_closed(model: Model, states: Sequence[str]) -> None:
    """Refuse a model in which the shares of `states` have no equations of their own."""
    listed = ", ".join(states)
    outside = set(model.states) - set(states)
    for flow in flows_of(model, states):
        rate = model.rates[flow.name]
        culprit = f"the flow {flow.name!r} of {model.name!r}"
        if others := sorted(names_in(rate) & outside):
            raise ValueError(
                "the shares have equations of their own only if their rates depend on no "
                f"compartment but {listed}; {culprit} depends on {others[0]}. {_USE_PEOPLE}"
            )
        if not _is_homogeneous(rate, states):
            raise ValueError(
                "the shares have equations of their own only if every rate is homogeneous of "
                f"degree 1 in {listed} (it doubles when they all do); {culprit} is not. "
                f"{_USE_PEOPLE}"
            )
        if flow.source in states and _empties_in_finite_time(rate, str(flow.source)):
            raise ValueError(
                "the shares can be followed to their end only if no class empties in a finite "
                f"time; {culprit} does not slow in proportion to {flow.source}. {_USE_PEOPLE}"
            )


def as_flows(slopes: Mapping[str, sympy.Expr]) -> list[Flow]:
    """Differential equations as flows: one into each state, at the rate of its slope."""
    return [Flow(state, None, state, as_text(slope)) for state, slope in slopes.items()]


def _whole(model: Model, name: str, states: Sequence[str], parameters: Sequence[str]) -> Model:
    """The equations of `states`, less the growth of their sum, which therefore stays at 1."""
    growth = sum(model.rhs[state] for state in states) / sum(map(sympy.Symbol, states))
    # A rate that cancels from the fractions, such as a death rate shared by all, needs no value.
    cancelled = dict.fromkeys(set(model.parameters) - set(parameters), _ARBITRARY_RATE)
    slopes = {
        state: substitute(model.rhs[state] - sympy.Symbol(state) * growth, cancelled)
        for state in states
    }
    return Model(name, states, parameters, as_flows(slopes))


def _collected(slope: sympy.Expr) -> sympy.Expr:
    """A polynomial slope with its terms grouped as the paper groups those of (3.1)."""
    x, y2, y3 = sympy.symbols("x y2 y3")
    return sympy.collect(sympy.expand(slope), [x * y2, x * y3, x])


@cache
def _reduce(
    model: Model, name: str, undiagnosed: tuple[str, ...], diagnosed: tuple[str, ...]
) -> Fractions:
    """The equations of the fractions of P, by the quotient rule."""
    shares = _shares(undiagnosed, diagnosed)
    _require_closed(model, list(shares))

    members = {"x": undiagnosed}
    traced_first = sorted(shares, key=lambda state: state not in ("Y2", "Y3"))
    for state in traced_first:
        if state != "X" and shares[state].is_Symbol:
            members[state.lower()] = (state,)
    if taken := sorted({*members, "r2", "r3"} & set(model.parameters)):
        raise ValueError(f"{taken[0]!r} names a share, so give that parameter another name")

    # Every rate is homogeneous of degree 1, so P = 1 loses nothing.
    net_inflows = {state: substitute(model.rhs[state], shares) for state in shares}
    growth = sympy.expand_mul(sum(net_inflows.values()))
    slopes = {}
    for fraction, states in members.items():
        slope = sum(net_inflows[state] for state in states) - sympy.Symbol(fraction) * growth
        if slope.is_polynomial():
            slope = _collected(slope)
            if len(members) == 1:
                slope = sympy.factor(slope)
        slopes[fraction] = slope

    parameters = _parameters_in(model, slopes.values())
    whole = _whole(model, name, list(shares), parameters)
    return Fractions(
        name,
        list(slopes),
        parameters,
        as_flows(slopes),
        shares=shares,
        members=members,
        growth=growth,
        whole=whole,
    )


def fraction_system(model: Model, classes: Classes = CLASSES) -> Fractions:
    """Derive the equations of the fractions from a model in numbers of people.

    Parameters
    ----------
    model : Model
        It must have `X` among the undiagnosed, and `Y1`, `Y2` and `Y3` among the diagnosed.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Fractions
        Its states are `x`, for all the undiagnosed; `y2` and `y3`; and the share of any other
        compartment of `P`, under its name in lower case. `Y1` has what is left.

    Raises
    ------
    ValueError
        If one of those four compartments is missing, or the fractions have no equations of their
        own. For that, each flow of `P` must depend on no other compartment, double when all of
        `P` does, and slow in proportion to its source as that empties.

    Notes
    -----
    By the quotient rule, `dx/dt = (dX/dt) / P - g x`, where `g = (dP/dt) / P`. So too for each
    other fraction. From the corrected system (2.1) of Hsieh and others (2010), this gives their
    system (3.1).

    Examples
    --------
    The last equation of (3.1):

    >>> from cuba_hiv.papers.hsieh2010.model import corrected
    >>> from cuba_hiv.papers.hsieh2010.reduction import fraction_system
    >>> fraction_system(corrected).rhs["y3"]
    k3*x*y2 + x*y3*(beta - beta_p - lam)
    """
    undiagnosed, diagnosed = split_by_diagnosis(model.states, classes)
    if missing := [state for state in ("Y1", "Y2", "Y3") if state not in diagnosed]:
        raise ValueError(f"system (3.1) needs {missing[0]} among the diagnosed. {_USE_PEOPLE}")
    return _reduce(model, f"{model.name}_fractions", undiagnosed, diagnosed)


def single_fraction(model: Model, classes: Classes = CLASSES) -> Fractions:
    """Derive the equation of `x = X / (X + Y)`, for a model with one class of the diagnosed.

    Parameters
    ----------
    model : Model
        A model in numbers of people with the compartments `X` and `Y`, such as `single_level`.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Fractions
        With the state `x`, and one more for each other compartment of `P`.

    Raises
    ------
    ValueError
        If the fraction has no equation of its own: see `fraction_system`.

    Examples
    --------
    When nobody is diagnosed yet, tracing finds nobody, and `x` falls by screening alone.

    >>> from cuba_hiv.papers.hsieh2010.model import single_level
    >>> from cuba_hiv.papers.hsieh2010.reduction import single_fraction
    >>> single_fraction(single_level).rhs["x"].subs("x", 1)
    -k1
    """
    undiagnosed, diagnosed = split_by_diagnosis(model.states, classes)
    return _reduce(model, f"{model.name}_fraction", undiagnosed, diagnosed)


def shares_at(shares: Mapping[str, sympy.Expr], start: Mapping[str, Any]) -> dict[str, Any]:
    """Each compartment's share of P at a start. A fraction that `start` leaves out is 0."""
    names = sorted(names_in(*shares.values()))
    given = {name: check_numbers(f"start[{name!r}]", value) for name, value in start.items()}
    if unknown := [name for name in given if name not in names and given[name].any()]:
        raise ValueError(f"a start gives the shares {', '.join(names)}, and not {unknown[0]!r}")

    fractions = dict.fromkeys(names, 0.0) | given
    found = {}
    for state, formula in shares.items():
        share = evaluate(formula, fractions)
        if np.any(share < _LEAST_VALID_SHARE):
            raise ValueError(f"the starting shares add up to too much: {state} is negative")
        # Indexing by () turns an array with no axes back into a number.
        found[state] = np.where(share > _NEGLIGIBLE_SHARE, share, 0)[()]
    return found


def in_people(
    people: Model, classes: Classes, start: Mapping[str, float], sizes: Mapping[str, float]
) -> dict[str, float]:
    """Turn starting fractions into a number of people for each compartment of a model.

    Parameters
    ----------
    people : Model
        A model in numbers of people, such as one from `infected_part`.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    start : mapping of str to float
        The fractions, as `fraction_system` names them. One that is left out is 0.
    sizes : mapping of str to float
        The number of people in "P", and in each of the model's compartments outside it.

    Returns
    -------
    dict of str to float
        The people in each compartment, as a start for `solve`.

    Raises
    ------
    ValueError
        If a size is missing, or the fractions leave a compartment negative.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import corrected
    >>> from cuba_hiv.papers.hsieh2010.reduction import CLASSES, in_people
    >>> in_people(corrected, CLASSES, {"x": 0.25}, {"P": 200, "S": 5000, "Z": 0})
    {'X': 50.0, 'Y1': 150.0, 'Y2': 0.0, 'Y3': 0.0, 'S': 5000, 'Z': 0}
    """
    undiagnosed, diagnosed = split_by_diagnosis(people.states, classes)
    shares = shares_at(_shares(undiagnosed, diagnosed), start)
    outside = [state for state in people.states if state not in shares]
    if missing := [name for name in ("P", *outside) if name not in sizes]:
        raise ValueError(f"the model needs a starting number for {missing[0]}: add it to SIZES")
    counts = {state: sizes["P"] * float(share) for state, share in shares.items()}
    return counts | {state: sizes[state] for state in outside}
