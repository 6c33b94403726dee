"""What each compartment and flow of a model means, given the declared `CLASSES`."""

import pandas as pd

from cuba_hiv.core.model.algebra import names_in
from cuba_hiv.core.model.arguments import check_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.papers.classes import Classes, flows_into, members

_KNOWN = ("diagnosed", "with AIDS")
COUNTED = {"known HIV": "diagnosed", "living with AIDS": "with AIDS"}  # the class of each series


def total(solution: pd.DataFrame, classes: Classes, *wanted: str) -> pd.Series:
    """The people of a solution who are in the `wanted` classes.

    Parameters
    ----------
    solution : pandas.DataFrame
        A row a time and a column a state, as from `solve`.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    *wanted : str
        The kinds to add up, such as "diagnosed".

    Returns
    -------
    pandas.Series
        People, by time.

    Raises
    ------
    ValueError
        If `classes` does not list each state once, or no state is of a `wanted` kind.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.rapatski2006.counting import total
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES
    >>> solution = pd.DataFrame({"U": [230], "D": [94], "A": [3]}, index=[1986])
    >>> total(solution, CLASSES, "diagnosed", "with AIDS").to_dict()
    {1986: 97}
    """
    return solution[members(solution.columns, classes, *wanted)].sum(axis=1, skipna=False)


def require_used(model: Model, *parameters: str, given: Rates | None = None) -> None:
    """Refuse a model in which a parameter that is about to be varied drives no flow.

    Parameters
    ----------
    model : Model
        The model to check.
    *parameters : str
        The names that its flows must use.
    given : mapping of str to float or Steps, optional
        Rates to check against the model as well.

    Raises
    ------
    ValueError
        If no flow uses one of the `parameters`, or `given` does not suit the model.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.counting import require_used
    >>> from cuba_hiv.papers.rapatski2006.model import earlier
    >>> require_used(earlier, "k1", "omega")
    Traceback (most recent call last):
    ValueError: this varies omega, so a flow of 'rapatski2006_earlier' must use omega
    """
    for name in parameters:
        if not any(name in names_in(model.rates[flow.name]) for flow in model.flows):
            raise ValueError(f"this varies {name}, so a flow of {model.name!r} must use {name}")
    if given is not None:
        check_rates(model, given)


def diagnoses(model: Model, classes: Classes) -> list[str]:
    """The flows that end in a diagnosis, before AIDS or with it.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    list of str
        Their names, in the model's order.

    Raises
    ------
    ValueError
        If `classes` does not list each state once, or lists none as diagnosed or with AIDS.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.counting import diagnoses
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, new
    >>> diagnoses(new, CLASSES)
    ['testing', 'tracing', 'late diagnosis']
    """
    return [flow.name for flow in flows_into(model, classes, *_KNOWN)]


def flows_by_route(model: Model, classes: Classes) -> dict[str, list[str]]:
    """The flows that end in a diagnosis before AIDS: "all" of them, and those of "tracing".

    A flow is tracing if its name says so or it uses k2. Any other must not depend on the people
    already known, unless its name says that it is testing.
    """
    known = members(model.states, classes, *_KNOWN)
    found: dict[str, list[str]] = {"all": [], "tracing": []}
    for flow in flows_into(model, classes, "diagnosed"):
        if flow.source in known:
            continue
        found["all"].append(flow.name)
        if "tracing" in flow.name or "k2" in names_in(model.rates[flow.name]):
            found["tracing"].append(flow.name)
        elif "testing" not in flow.name and names_in(model.rates[flow.name]).intersection(known):
            raise ValueError(
                f"each diagnosis must be by testing or by tracing, and the flow {flow.name!r} "
                "could be either: put one of the two words in its name"
            )
    return found


def fastest_testing(model: Model, classes: Classes) -> str:
    """Words for what a huge k1 means in a model.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    str
        "diagnosis at once" if k1 tests all of the undiagnosed, and otherwise "unlimited testing".

    Raises
    ------
    ValueError
        If no flow uses k1, or `classes` does not suit the model.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.counting import fastest_testing
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, new
    >>> fastest_testing(new, CLASSES)
    'diagnosis at once'
    """
    require_used(model, "k1")
    found = flows_into(model, classes, *_KNOWN)
    tested = {flow.source for flow in found if "k1" in names_in(model.rates[flow.name])}
    if tested.issuperset(members(model.states, classes, "undiagnosed")):
        return "diagnosis at once"
    return "unlimited testing"
