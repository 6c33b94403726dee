"""What a model's compartments and flows mean, given the declared `CLASSES`.

A reader may add compartments to the chapter's model, or change its flows. These functions let the
results follow such an edit, or say why they cannot.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.arguments import check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.submodels import driving
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, of_kind

from .model import CLASSES

ROUTE_RATES = {"screening": "k1", "tracing": "k2", "doctors": "k3"}


def totals(people: Any, classes: Classes) -> Any:
    """A state or a solution in which X, Y, Z and M each add up all of their kind.

    Parameters
    ----------
    people : mapping, Series or DataFrame
        The people in each compartment. A DataFrame has a row for each time.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Series or DataFrame
        X and Y, and Z and M if `people` has any of their kind. It is a DataFrame if `people` is.

    Raises
    ------
    ValueError
        If `people` lacks X or Y, if `classes` does not list each compartment under just one kind,
        or if it gives X, Y, Z or M another kind than the paper does.

    Examples
    --------
    The treated, T, count among the diagnosed.

    >>> from cuba_hiv.papers.lounes2012.counting import totals
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES
    >>> totals({"X": 900, "Y": 1600, "T": 400}, CLASSES | {"diagnosed": ["Y", "T"]}).to_dict()
    {'X': 900, 'Y': 2000}
    """
    names = list(people.keys())
    if missing := [state for state in ("X", "Y") if state not in names]:
        raise ValueError(f"the results need a number for {missing[0]!r}, and there is none")
    sums = {}
    for kind, [symbol] in CLASSES.items():
        if symbol not in classes.get(kind, ()):
            raise ValueError(f"CLASSES: the results take {symbol!r} to be {kind!r}")
        if states := of_kind(names, classes, kind):
            sums[symbol] = sum(people[state] for state in states)
    return pd.DataFrame(sums) if isinstance(people, pd.DataFrame) else pd.Series(sums)


def with_undiagnosed(
    model: Model,
    classes: Classes,
    start: Mapping[str, float],
    people: float,
) -> dict[str, float]:
    """A start with another number of people undiagnosed.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.
    start : mapping
        The people in each of the model's compartments.
    people : float
        How many are to be undiagnosed.

    Returns
    -------
    dict
        The new start. The undiagnosed are shared among their compartments in the proportions of
        `start`. If that has none, they are all put in X.

    Raises
    ------
    ValueError
        If `start` is not a state of the model.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.counting import with_undiagnosed
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, START_1986, system_2
    >>> with_undiagnosed(system_2, CLASSES, START_1986, 298)
    {'X': 298.0, 'Y': 94, 'Z': 3}
    """
    check_start(model, start)
    states = of_kind(model, classes, "undiagnosed")
    before = sum(start[state] for state in states)
    if not before:
        return {**start, "X": people}
    undiagnosed = {state: people * (start[state] / before) for state in states}
    return {**start, **undiagnosed}


def detecting(model: Model, classes: Classes) -> list[str]:
    """The flows from the undiagnosed to the diagnosed.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    list of str
        The names of the flows. Diagnosis at the onset of AIDS is not among them.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.counting import detecting
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, system_2
    >>> detecting(system_2, CLASSES)
    ['screening', 'tracing', 'doctors']
    """
    undiagnosed = of_kind(model, classes, "undiagnosed")
    diagnosed = of_kind(model, classes, "diagnosed")
    return [
        flow.name for flow in model.flows if flow.source in undiagnosed and flow.target in diagnosed
    ]


def diagnosed_at_once(model: Model, classes: Classes) -> Model:
    """A model in which whoever would become undiagnosed joins Y instead.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Model
        Each flow into the undiagnosed, by infection or by loss to follow-up, leads to Y. One that
        came from Y is dropped.

    Notes
    -----
    Its reproduction number is the R₁ of Lounes (2012), equation (4).

    Examples
    --------
    >>> from cuba_hiv import reproduction_number
    >>> from cuba_hiv.papers.lounes2012.counting import diagnosed_at_once
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, system_2
    >>> reproduction_number(diagnosed_at_once(system_2, CLASSES), ["X", "Y"], ["infection"])
    lam_p/(beta_p + mu)
    """
    entries = flows_into(model, classes, "undiagnosed")
    moved = [replace(flow, target="Y") for flow in entries if flow.source != "Y"]
    dropped = [flow.name for flow in entries if flow.source == "Y"]
    return model.variant(model.name, *moved, drop=dropped)


def routes(model: Model, classes: Classes) -> dict[str, list[str]]:
    """The flows of each of the three routes of detection.

    A factor on a route's rate, `k1`, `k2` or `k3`, then scales those flows and no others.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    dict
        The names of the flows, under "screening", "tracing" and "doctors".

    Raises
    ------
    ValueError
        If a flow of detection is not proportional to just its own route's rate, or if a flow that
        does not leave the undiagnosed uses one of the three rates.

    Examples
    --------
    >>> from cuba_hiv import Flow
    >>> from cuba_hiv.papers.lounes2012.counting import routes
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, system_2
    >>> edited = system_2.variant("edited", Flow("self-testing", "X", "Y", "k1 * X / 10"))
    >>> routes(edited, CLASSES)["screening"]
    ['screening', 'self-testing']
    """
    undiagnosed = of_kind(model, classes, "undiagnosed")
    must_have_a_route = [*detecting(model, classes), *ROUTE_RATES]
    found: dict[str, list[str]] = {route: [] for route in ROUTE_RATES}
    for flow in model.flows:
        rate = model.rates[flow.name]
        used = [route for route, name in ROUTE_RATES.items() if rate.has(sympy.Symbol(name))]
        if not used and flow.name not in must_have_a_route:
            continue
        # A flow that is named for a route belongs to it. Any other belongs to the one that it uses.
        route = flow.name if flow.name in ROUTE_RATES or not used else used[0]
        is_scaled = used == [route] and _is_proportional(rate, ROUTE_RATES[route])
        if not is_scaled or flow.source not in undiagnosed:
            raise ValueError(
                "model: the scenarios cut screening by k1, tracing by k2 and doctors by k3, so "
                "each flow of detection must be proportional to just one of them, its route's, "
                f"and no other flow may use them; the flow {flow.name!r} breaks this"
            )
        found[route].append(flow.name)
    return found


def _is_proportional(rate: sympy.Expr, name: str) -> bool:
    """Whether a rate is proportional to a parameter."""
    return is_zero(rate - sympy.Symbol(name) * substitute(rate, {name: 1}))


def transmission(model: Model, classes: Classes) -> tuple[list[str], list[str]]:
    """The infected compartments that bear on the spread, and the flows of new infections.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    infected : list of str
        X, Y and each compartment on which they depend.
    infections : list of str
        The flows into those of people who were not living with HIV.

    Raises
    ------
    ValueError
        If X or Y depends on a compartment of people who are not living with HIV, or if a flow into
        or out of the infected does not stop when nobody is infected.

    Notes
    -----
    The two lists are what `reproduction_number` needs to form the next-generation matrix
    (van den Driessche and Watmough 2002).

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.counting import transmission
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, system_2
    >>> transmission(system_2, CLASSES)
    (['X', 'Y'], ['infection'])
    """
    living = of_kind(model, classes, *LIVING_WITH_HIV)
    infected = driving(model, ["X", "Y"])
    if others := [state for state in infected if state not in living]:
        raise ValueError(
            "model: R0 is derived here only if infection depends on the infected alone, but it "
            f"depends on {others[0]!r}. Give its size to `reproduction_number`, as `at`"
        )
    for flow in model.flows:
        at_zero = substitute(model.rates[flow.name], dict.fromkeys(infected, 0))
        moves_the_infected = flow.source in infected or flow.target in infected
        if moves_the_infected and at_zero != 0:
            fault = "is 0/0" if at_zero is sympy.nan else "does not stop"
            raise ValueError(
                "model: R0 needs a smooth equilibrium in which nobody is infected, "
                f"but the flow {flow.name!r} {fault} when nobody is"
            )
    infections = [
        flow.name for flow in model.flows if flow.source not in living and flow.target in infected
    ]
    return infected, infections


def require_deaths_counted(model: Model, classes: Classes) -> None:
    """Refuse a model in which people with AIDS leave, and none of them is counted as dead of it."""
    dead = of_kind(model, classes, "dead of AIDS")
    if not dead:
        raise ValueError("model: the scenarios count the deaths from AIDS, so they need M")
    for state in of_kind(model, classes, "with AIDS"):
        targets = {flow.target for flow in model.flows if flow.source == state}
        if None in targets and not targets & set(dead):
            raise ValueError(
                f"model: M must count all deaths from AIDS, but has none from {state!r}. "
                "Put 'AIDS death' in the name of that flow"
            )
