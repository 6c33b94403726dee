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
    names = list(by_name(argument, given))
    model.require(argument, names, needed)
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"{argument}: missing {', '.join(map(repr, missing))}")


def check_times(times: Any, argument: str = "times") -> np.ndarray:
    array = check_numbers(argument, times, signed=True)
    if array.ndim != 1 or not len(array):
        raise ValueError(f"{argument}: expected a list of at least one time")
    if len(late := np.flatnonzero(np.diff(array) <= 0)):
        raise ValueError(
            f"{argument} must increase, but {array[late[0] + 1]:g} follows {array[late[0]]:g}"
        )
    return array


def check_start(model: Model, start: State) -> np.ndarray:
    check_names(model, "start", start, model.states)
    return np.array(
        [check_number(f"start[{s!r}]", start[s], signed=s in model.signed) for s in model.states]
    )


def check_rates(model: Model, rates: Rates, argument: str = "rates") -> list[Steps]:
    """One `Steps` for each of the model's parameters."""
    check_names(model, argument, rates, model.parameters)
    values = [(name, rates[name]) for name in model.parameters]
    return [
        v if isinstance(v, Steps) else as_steps(check_number(f"{argument}[{n!r}]", v))
        for n, v in values
    ]


def constant_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """The checked `rates`, none of which may step."""
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    if stepped := [name for name, value in steps.items() if value.at]:
        raise ValueError(f"rates: {stepped[0]!r} steps, but an equilibrium needs constant rates")
    return {name: value.values[0] for name, value in steps.items()}
