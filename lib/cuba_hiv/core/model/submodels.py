"""The part of a model that can be solved without the rest."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from .algebra import names_in
from .declaration import Flow, Model


def flows_of(model: Model, states: Collection[str]) -> list[Flow]:
    """The flows into or out of any of `states`."""
    return [flow for flow in model.flows if flow.source in states or flow.target in states]


def driving(model: Model, states: Sequence[str]) -> list[str]:
    """Some states, and all the others on which their course depends.

    Parameters
    ----------
    model : Model
        Any model.
    states : sequence of str
        Some of its states.

    Returns
    -------
    list of str
        The states in the model's order. No flow into or out of them depends on any other.

    Raises
    ------
    ValueError
        If one of `states` is not the model's.

    Examples
    --------
    The first stage of a chain drives the second, but not the second the first.

    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.core.model.submodels import driving
    >>> flows = [Flow("onset", "E", "I", "a * E"), Flow("recovery", "I", None, "g * I")]
    >>> chain = Model("chain", ["E", "I"], ["a", "g"], flows)
    >>> driving(chain, ["E"]), driving(chain, ["I"])
    (['E'], ['E', 'I'])
    """
    model.require("model", states, model.states)
    found = set(states)
    # No chain of dependence has more links than the model has states.
    for _ in model.states:
        rates = [model.rates[flow.name] for flow in flows_of(model, found)]
        found |= names_in(*rates) & set(model.states)
    return [state for state in model.states if state in found]


def cut_off(model: Model, states: Collection[str]) -> list[Flow]:
    """The flows of `states`, with the outside in place of every other state."""
    flows = []
    for flow in flows_of(model, states):
        source = flow.source if flow.source in states else None
        target = flow.target if flow.target in states else None
        flows.append(replace(flow, source=source, target=target))
    return flows
