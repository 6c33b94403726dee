"""Sliders for any model in a live notebook, backed by the Python solver."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from cuba_hiv.core.model.arguments import State, check_model, check_rates, check_start, check_times
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.errors import SolverError
from cuba_hiv.core.validation import by_name, check_numbers

from .explorer import Curve, Explorer, Panel, Slider, Stepped
from .style import colour, label


def explore(
    model: Model,
    rates: Rates,
    start: State,
    times: Any,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    data: Mapping[str, pd.Series] | None = None,
) -> Any:
    """An ipywidgets box with the solution under its sliders. It needs a running kernel.

    `ranges` gives the ends of a slider for each parameter or starting state that should have one.
    By default each parameter has one, from 0 to three times its value; a stepped rate has one a level.
    `data` maps a state to counts to draw with it.
    """
    import ipywidgets  # brings IPython with it, which scripts do not need

    check_model(model)
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    first = dict(zip(model.states, check_start(model, start).tolist(), strict=True))
    ranges = by_name("ranges", {} if ranges is None else ranges)
    data = by_name("data", {} if data is None else data)
    model.require("ranges", list(ranges), model.names)
    model.require("data", list(data), model.states)
    for state, counts in data.items():
        by_time = pd.Series(
            by_name(f"data[{state!r}]", counts), name=getattr(counts, "name", None) or state
        ).dropna()
        check_numbers(f"data[{state!r}]", [by_time.index, by_time], signed=True)
        data[state] = by_time

    sliders = []
    given: dict[str, Any] = dict(steps)
    for name in ranges or model.parameters:
        values = steps[name].values if name in steps else [first[name]]
        ends = check_numbers(f"ranges[{name!r}]", ranges.get(name, (0, 3 * max(values) or 1)))
        if ends.shape != (2,) or not (
            ends[0] <= min(values) and max(values) <= ends[1] and ends[0] < ends[1]
        ):
            raise ValueError(
                f"ranges[{name!r}]: {ends.tolist()} must be a range that holds {list(values)}"
            )
        low, high = ends.tolist()
        if len(values) == 1:
            sliders.append(
                Slider(name, label(name) + "(0)" * (name in first), values[0], low, high)
            )
            continue
        levels = [
            Slider(f"{name}_level_{i}", f"{label(name)} [{i}]", v, low, high)
            for i, v in enumerate(values)
        ]
        sliders += levels
        given[name] = Stepped([level.name for level in levels], steps[name].at)

    curves = [
        Curve(label(s), s, colour(s, i), data=data.get(s)) for i, s in enumerate(model.states)
    ]
    panel = Panel("people", curves)
    explorer = Explorer(
        model.name, {model.name: model}, sliders, given, first, check_times(times), [panel], "time"
    )
    controls = {
        s.name: ipywidgets.FloatSlider(
            s.value,
            min=s.low,
            max=s.high,
            step=(s.high - s.low) / 300,
            description=s.label,
            readout_format=".3g",
        )
        for s in sliders
    }
    picture = ipywidgets.HTML()

    def redraw(_: Any = None) -> None:
        try:
            chart = explorer.still({name: control.value for name, control in controls.items()})
            picture.value = f'<img alt="The solution of {escape(model.name)}" src="{chart.uri()}">'
        except SolverError as error:
            picture.value = f"No solution at these settings: {escape(str(error))}"

    for control in controls.values():
        control.continuous_update = False
        control.observe(redraw, "value")
    redraw()
    return ipywidgets.VBox([*controls.values(), picture])
