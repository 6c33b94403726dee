"""Which states of a model hold which people, and so which flows are counted as what."""

from collections.abc import Mapping, Sequence

from ...core.model import Model

Classes = Mapping[str, Sequence[str]]
LIVING_WITH_HIV = ("undiagnosed", "diagnosed", "AIDS")
_KINDS = (*LIVING_WITH_HIV, "other")


def members(model: Model, classes: Classes, *kinds: str) -> list[str]:
    """The states of `model` that `classes` lists under any of `kinds`."""
    for state in model.states:
        if sum(state in classes.get(kind, ()) for kind in _KINDS) != 1:
            raise ValueError(
                f"the flows do not say who is in {state!r}: "
                f"list it in CLASSES under just one of {', '.join(map(repr, _KINDS))}"
            )
    listed = [state for kind in kinds for state in classes.get(kind, ())]
    found = [state for state in model.states if state in listed]
    if not found:
        raise ValueError(f"CLASSES lists no state of {model.name!r} under {kinds[0]!r}")
    return found


def entering(model: Model, classes: Classes, *kinds: str) -> list[str]:
    """The flows by which people first come into any of `kinds`."""
    states = members(model, classes, *kinds)
    found = [f.name for f in model.flows if f.target in states and f.source not in states]
    if not found:
        raise ValueError(f"there is nothing to count: no flow leads into {', '.join(states)}")
    return found


def aids_deaths(model: Model, classes: Classes) -> list[str]:
    """The flows that take people with AIDS out of those living with HIV."""
    aids = members(model, classes, "AIDS")
    living = members(model, classes, *LIVING_WITH_HIV)
    found = [f.name for f in model.flows if f.source in aids and f.target not in living]
    if not found:
        raise ValueError(f"there are no AIDS deaths to count: no flow leaves {', '.join(aids)}")
    for name in found:
        if "death" not in name.lower():
            raise ValueError(
                "the AIDS counts assume that people with AIDS leave only by death; "
                f"if the flow {name!r} is one, put 'death' in its name"
            )
    return found
