"""The flows that the Cuban counts record."""

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, members


def entering(model: Model, classes: Classes, *kinds: str) -> list[str]:
    """Name the flows by which people first come into some kinds of compartment.

    Parameters
    ----------
    model : Model
        The model whose flows are searched.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    *kinds : str
        Keys of `classes`. A flow from one of these kinds to another is not counted.

    Returns
    -------
    list of str
        The flows' names, in the model's order.

    Raises
    ------
    ValueError
        If there is no such flow, or if `classes` does not list each state just once.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.counting import entering
    >>> from cuba_hiv.papers.arazoza2000.model import CLASSES, linear
    >>> entering(linear, CLASSES, "with AIDS")
    ['late diagnosis', 'progression', 'imported AIDS']
    """
    found = [flow.name for flow in flows_into(model, classes, *kinds)]
    if not found:
        states = ", ".join(members(model, classes, *kinds))
        raise ValueError(f"there is nothing to count: no flow leads into {states}")
    return found


def aids_deaths(model: Model, classes: Classes) -> list[str]:
    """The flows that take people with AIDS out of those living with HIV."""
    aids = members(model, classes, "with AIDS")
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
