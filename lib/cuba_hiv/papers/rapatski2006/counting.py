"""What each compartment and flow of a model means, given the declared `CLASSES`."""

import pandas as pd

from cuba_hiv.core.model.arguments import check_rates
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.papers.classes import Classes, flows_into, members

KNOWN = ("diagnosed", "with AIDS")
COUNTED = {"known HIV": "diagnosed", "living with AIDS": "with AIDS"}  # the class of each series


def total(solution: pd.DataFrame, classes: Classes, *wanted: str) -> pd.Series:
    """The people of a solution who are in the `wanted` classes."""
    return solution[members(solution.columns, classes, *wanted)].sum(axis=1, skipna=False)


def names_in(model: Model, flow: Flow) -> set[str]:
    """The states and parameters in the rate of a flow."""
    return {symbol.name for symbol in model.rates[flow.name].free_symbols}


def require_used(model: Model, *parameters: str, given: Rates | None = None) -> None:
    """Refuse a model in which one of the `parameters` drives no flow, or `given` does not suit."""
    for name in parameters:
        if not any(name in names_in(model, flow) for flow in model.flows):
            raise ValueError(f"this varies {name}, so a flow of {model.name!r} must use {name}")
    if given is not None:
        check_rates(model, given)


def diagnoses(model: Model, classes: Classes) -> list[str]:
    """The flows that end in a diagnosis, before AIDS or with it."""
    return [flow.name for flow in flows_into(model, classes, *KNOWN)]


def routes(model: Model, classes: Classes) -> dict[str, list[str]]:
    """The flows that end in a diagnosis before AIDS: "all" of them, and those of "tracing".

    A flow is tracing if its name says so or it uses k2. Any other must not depend on the people
    already known, unless its name says that it is testing.
    """
    known = members(model.states, classes, *KNOWN)
    found: dict[str, list[str]] = {"all": [], "tracing": []}
    for flow in flows_into(model, classes, "diagnosed"):
        if flow.source in known:
            continue
        found["all"].append(flow.name)
        if "tracing" in flow.name or "k2" in names_in(model, flow):
            found["tracing"].append(flow.name)
        elif "testing" not in flow.name and names_in(model, flow).intersection(known):
            raise ValueError(
                f"each diagnosis must be by testing or by tracing, and the flow {flow.name!r} "
                "could be either: put one of the two words in its name"
            )
    return found


def fastest_testing(model: Model, classes: Classes) -> str:
    """Words for a huge k1. It is diagnosis at once only if it tests all of the undiagnosed."""
    require_used(model, "k1")
    found = flows_into(model, classes, *KNOWN)
    tested = {flow.source for flow in found if "k1" in names_in(model, flow)}
    if tested.issuperset(members(model.states, classes, "undiagnosed")):
        return "diagnosis at once"
    return "unlimited testing"
