"""Rates, starting states and times: their checks, and their layout as arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuba_hiv.core.validation import by_name, check_number, check_numbers, require_type

from .declaration import Model
from .steps import Rates, Steps, as_steps

State = Mapping[str, float]


def check_model(model: Any) -> None:
    require_type("model", model, Model)


def check_names(model: Model, argument: str, given: Any, needed: Sequence[str]) -> None:
    """Refuse values by name unless they have all the `needed` names, and no others."""
    names = list(by_name(argument, given))
    model.require(argument, names, needed)
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{argument}: missing {', '.join(map(repr, missing))}")


def check_times(times: Any, argument: str = "times") -> np.ndarray:
    """`times` as an array of at least one number, in increasing order."""
    array = check_numbers(argument, times, signed=True)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{argument}: expected a list of at least one time")
    out_of_order = np.flatnonzero(np.diff(array) <= 0)
    if len(out_of_order):
        i = out_of_order[0]
        raise ValueError(f"{argument} must increase, but {array[i + 1]:g} follows {array[i]:g}")
    return array


def check_start(model: Model, start: State) -> np.ndarray:
    """`start` as an array, in the order of the model's states."""
    check_names(model, "start", start, model.states)
    values = [
        check_number(f"start[{state!r}]", start[state], signed=state in model.signed)
        for state in model.states
    ]
    return np.array(values)


def check_rates(model: Model, rates: Rates, argument: str = "rates") -> list[Steps]:
    """One `Steps` for each of the model's parameters."""
    check_names(model, argument, rates, model.parameters)
    checked = []
    for name in model.parameters:
        value = rates[name]
        if not isinstance(value, Steps):
            value = check_number(f"{argument}[{name!r}]", value)
        checked.append(as_steps(value))
    return checked


def constant_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The checked `rates`, none of which may step."""
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    if stepped := [name for name, value in steps.items() if value.at]:
        raise ValueError(f"rates: {stepped[0]!r} steps, but an equilibrium needs constant rates")
    return {name: value.values[0] for name, value in steps.items()}
