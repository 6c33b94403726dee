"""What a model's compartments and flows mean, given the declared `CLASSES`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.arguments import check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, of_kind

from .model import CLASSES, driving

ROUTE_RATES = {"screening": "k1", "tracing": "k2", "doctors": "k3"}


def totals(people: Any, classes: Classes) -> Any:
    """A state or a solution, in which X, Y, Z and M each add up all of their kind."""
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
    """`start` with so many `people` undiagnosed, shared among their compartments as before."""
    check_start(model, start)
    states = of_kind(model, classes, "undiagnosed")
    before = sum(start[state] for state in states)
    if not before:
        return {**start, "X": people}
    return {**start, **{state: people * (start[state] / before) for state in states}}


def detecting(model: Model, classes: Classes) -> list[str]:
    """The flows from the undiagnosed to the diagnosed."""
    hidden = of_kind(model, classes, "undiagnosed")
    known = of_kind(model, classes, "diagnosed")
    return [flow.name for flow in model.flows if flow.source in hidden and flow.target in known]


def diagnosed_at_once(model: Model, classes: Classes) -> Model:
    """A model in which whoever would become undiagnosed, by infection or by loss to follow-up, joins Y."""
    entries = flows_into(model, classes, "undiagnosed")
    moved = [replace(flow, target="Y") for flow in entries if flow.source != "Y"]
    return model.variant(
        model.name, *moved, drop=[flow.name for flow in entries if flow.source == "Y"]
    )


def routes(model: Model, classes: Classes) -> dict[str, list[str]]:
    """The flows of each of the three routes. A factor on its rate scales them, and no others."""
    hidden = of_kind(model, classes, "undiagnosed")
    detections = detecting(model, classes)
    found: dict[str, list[str]] = {route: [] for route in ROUTE_RATES}
    for flow in model.flows:
        rate = model.rates[flow.name]
        used = [route for route, k in ROUTE_RATES.items() if rate.has(sympy.Symbol(k))]
        if not used and flow.name not in (*detections, *ROUTE_RATES):
            continue
        route = flow.name if flow.name in ROUTE_RATES or not used else used[0]
        if used != [route] or flow.source not in hidden or not _scales(rate, ROUTE_RATES[route]):
            raise ValueError(
                "model: the scenarios cut screening by k1, tracing by k2 and doctors by k3, so "
                "each flow of detection must be proportional to just one of them, its route's, "
                f"and no other flow may use them; the flow {flow.name!r} breaks this"
            )
        found[route].append(flow.name)
    return found


def _scales(rate: sympy.Expr, name: str) -> bool:
    """Whether a rate is proportional to a parameter."""
    return is_zero(rate - sympy.Symbol(name) * substitute(rate, {name: 1}))


def transmission(model: Model, classes: Classes) -> tuple[list[str], list[str]]:
    """The infected compartments that bear on the spread, and the flows of new infections."""
    living = of_kind(model, classes, *LIVING_WITH_HIV)
    infected = driving(model, ["X", "Y"])
    if others := [state for state in infected if state not in living]:
        raise ValueError(
            "model: R0 is derived here only if infection depends on the infected alone, but it "
            f"depends on {others[0]!r}. Give its size to `reproduction_number`, as `at`"
        )
    for flow in model.flows:
        at_zero = substitute(model.rates[flow.name], dict.fromkeys(infected, 0))
        if {flow.source, flow.target} & set(infected) and at_zero != 0:
            fault = "is 0/0" if at_zero is sympy.nan else "does not stop"
            raise ValueError(
                "model: R0 needs a smooth equilibrium in which nobody is infected, "
                f"but the flow {flow.name!r} {fault} when nobody is"
            )
    new = [flow for flow in model.flows if flow.source not in living and flow.target in infected]
    return infected, [flow.name for flow in new]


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
