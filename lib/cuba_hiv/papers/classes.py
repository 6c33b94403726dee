"""Who is in each compartment, as a chapter's `CLASSES` declares it.

The flows cannot tell treated people from a late stage, or an acute stage from a protected group.
So a reader who adds a compartment lists it there, and the results count it with its kind.
"""

from collections.abc import Iterable, Mapping, Sequence

from cuba_hiv.core.model.declaration import Flow, Model

Classes = Mapping[str, Sequence[str]]  # the compartments of each kind

LIVING_WITH_HIV = ("undiagnosed", "diagnosed", "with AIDS")  # the first two are free of AIDS
KINDS = ("without HIV", *LIVING_WITH_HIV, "dead of AIDS", "gone")
_CHOICES = ", ".join(map(repr, KINDS))


def _check_classes(classes: Classes) -> None:
    for kind, listed in classes.items():
        if kind not in KINDS:
            raise ValueError(
                f"CLASSES: {kind!r} is not a kind of compartment; those are {_CHOICES}"
            )
        if isinstance(listed, str):
            raise ValueError(f"CLASSES: give a list for {kind!r}, as [{listed!r}]")


def _kind_of(state: str, classes: Classes) -> str:
    kinds = [kind for kind, listed in classes.items() if state in listed]
    if len(kinds) != 1:
        raise ValueError(
            f"the flows do not say who is in {state!r}: "
            f"list it in CLASSES under just one of {_CHOICES}"
        )
    return kinds[0]


def of_kind(states: Model | Iterable[str], classes: Classes, *kinds: str) -> list[str]:
    """As `members`, but there may be none."""
    _check_classes(classes)
    names = states.states if isinstance(states, Model) else states
    return [state for state in names if _kind_of(state, classes) in kinds]


def members(states: Model | Iterable[str], classes: Classes, *kinds: str) -> list[str]:
    """The compartments that hold people of some kinds.

    Parameters
    ----------
    states : Model or iterable of str
        The compartments to choose from, or a model that has them.
    classes : mapping of str to list of str
        The compartments of each kind. The kinds are "without HIV", "undiagnosed", "diagnosed",
        "with AIDS", "dead of AIDS" and "gone". The undiagnosed and the diagnosed are free of AIDS.
    *kinds : str
        The kinds that are wanted.

    Returns
    -------
    list of str
        In the order of `states`.

    Raises
    ------
    ValueError
        If no compartment is of those kinds, if one is not listed under just one kind, or if
        `classes` has an unknown kind, or a name in place of a list.

    Examples
    --------
    >>> from cuba_hiv.papers.classes import members
    >>> classes = {"undiagnosed": ["X"], "diagnosed": ["Y", "T"], "with AIDS": ["Z"]}
    >>> members(["X", "Y", "T", "Z"], classes, "diagnosed", "with AIDS")
    ['Y', 'T', 'Z']
    """
    found = of_kind(states, classes, *kinds)
    if not found:
        wanted = " or ".join(map(repr, kinds))
        raise ValueError(f"this needs a compartment that CLASSES lists as {wanted}")
    return found


def flows_into(model: Model, classes: Classes, *kinds: str) -> list[Flow]:
    """The flows by which people first come into any of `kinds`."""
    inside = members(model, classes, *kinds)
    return [flow for flow in model.flows if flow.target in inside and flow.source not in inside]
