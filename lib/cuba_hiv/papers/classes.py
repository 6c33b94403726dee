"""Who is in each compartment, as a chapter's `CLASSES` declares it.

The flows cannot tell treated people from a late stage, or an acute stage from a protected group.
So a reader who adds a compartment lists it there, and the results count it with its kind.
"""

from collections.abc import Iterable, Mapping, Sequence

from cuba_hiv.core.model.declaration import Flow, Model

Classes = Mapping[str, Sequence[str]]  # the compartments of each kind

LIVING_WITH_HIV = ("undiagnosed", "diagnosed", "with AIDS")  # the first two are free of AIDS
KINDS = ("without HIV", *LIVING_WITH_HIV, "dead of AIDS", "gone")


def of_kind(states: Model | Iterable[str], classes: Classes, *kinds: str) -> list[str]:
    """Those of some states, or of a model's, that `classes` lists under any of `kinds`."""
    choices = ", ".join(map(repr, KINDS))
    for kind, listed in classes.items():
        if kind not in KINDS:
            raise ValueError(f"CLASSES: {kind!r} is not a kind of compartment; those are {choices}")
        if isinstance(listed, str):
            raise ValueError(f"CLASSES: give a list for {kind!r}, as [{listed!r}]")
    found = []
    for state in states.states if isinstance(states, Model) else states:
        homes = [kind for kind, listed in classes.items() if state in listed]
        if len(homes) != 1:
            raise ValueError(
                f"the flows do not say who is in {state!r}: list it in CLASSES under just one of {choices}"
            )
        if homes[0] in kinds:
            found.append(state)
    return found


def members(states: Model | Iterable[str], classes: Classes, *kinds: str) -> list[str]:
    """As `of_kind`, for a result that needs at least one such state."""
    found = of_kind(states, classes, *kinds)
    if not found:
        raise ValueError(
            f"this needs a compartment that CLASSES lists as {' or '.join(map(repr, kinds))}"
        )
    return found


def flows_into(model: Model, classes: Classes, *kinds: str) -> list[Flow]:
    """The flows by which people first come into any of `kinds`."""
    inside = members(model, classes, *kinds)
    return [flow for flow in model.flows if flow.target in inside and flow.source not in inside]
