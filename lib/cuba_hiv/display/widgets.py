"""Sliders for any model in a live notebook, backed by the Python solver."""

from collections.abc import Mapping, Sequence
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

_DEFAULT_REACH = 3  # a slider with no range runs from 0 to this many times its value
_SLIDER_STEPS = 300


def explore(
    model: Model,
    rates: Rates,
    start: State,
    times: Any,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    data: Mapping[str, pd.Series] | None = None,
) -> Any:
    """Show a model's solution under sliders, in a notebook with a running kernel.

    Parameters
    ----------
    model : Model
        The model to solve.
    rates : mapping of str to float or Steps
        The first value of each parameter. A stepped rate has a slider for each level.
    start : mapping of str to float
        Each state at the first of `times`.
    times : array_like
        Increasing times at which to draw the solution.
    ranges : mapping of str to (float, float), optional
        The ends of a slider for each parameter or starting state that should have one. By default
        each parameter has one, from 0 to three times its value, or to 1 if that is 0.
    data : mapping of str to pandas.Series, optional
        For any state, counts by time to draw with it as dots.

    Returns
    -------
    ipywidgets.VBox
        The sliders, and then the picture. Where the solver fails, a message takes its place.

    Raises
    ------
    ValueError
        If an argument does not suit the model, or a range does not hold the first value.

    Examples
    --------
    >>> from cuba_hiv import explore
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> box = explore(linear, PUBLISHED, START_1986, range(1986, 2001), ranges={"X": (0, 500)})
    >>> slider, picture = box.children
    >>> slider.description, slider.value
    ('X(0)', 230.0)
    """
    check_model(model)
    steps = dict(zip(model.parameters, check_rates(model, rates), strict=True))
    first = dict(zip(model.states, check_start(model, start).tolist(), strict=True))
    ranges = by_name("ranges", {} if ranges is None else ranges)
    data = by_name("data", {} if data is None else data)
    model.require("ranges", list(ranges), model.names)
    model.require("data", list(data), model.states)
    data = {state: _checked_counts(state, counts) for state, counts in data.items()}

    sliders = []
    rate_formulas: dict[str, Any] = dict(steps)
    for name in ranges or model.parameters:
        values = steps[name].values if name in steps else [first[name]]
        low, high = _slider_ends(name, values, ranges)
        if len(values) == 1:
            text = f"{label(name)}(0)" if name in first else label(name)
            sliders.append(Slider(name, text, values[0], low, high))
        else:
            levels = [model.unused_name(f"{name}_level_{i}") for i in range(len(values))]
            for i, value in enumerate(values):
                sliders.append(Slider(levels[i], f"{label(name)} [{i}]", value, low, high))
            rate_formulas[name] = Stepped(levels, steps[name].at)

    curves = [
        Curve(label(state), state, colour(state, i), data=data.get(state))
        for i, state in enumerate(model.states)
    ]
    explorer = Explorer(
        title=model.name,
        models={model.name: model},
        sliders=sliders,
        rates=rate_formulas,
        start=first,
        times=check_times(times),
        panels=[Panel("people", curves)],
        clock="time",
    )
    return _as_widget(explorer)


def _checked_counts(state: str, counts: Any) -> pd.Series:
    """A state's counts as a named series of numbers, less those that are missing."""
    argument = f"data[{state!r}]"
    name = getattr(counts, "name", None) or state
    by_time = pd.Series(by_name(argument, counts), name=name).dropna()
    check_numbers(argument, [by_time.index, by_time], signed=True)
    return by_time


def _slider_ends(name: str, values: Sequence[float], ranges: Mapping[str, Any]) -> list[float]:
    """The lowest and the highest setting of the sliders that start at `values`."""
    argument = f"ranges[{name!r}]"
    default = (0, _DEFAULT_REACH * max(values) or 1)
    ends = check_numbers(argument, ranges.get(name, default))
    is_range = ends.shape == (2,) and ends[0] < ends[1]
    if not (is_range and ends[0] <= min(values) <= max(values) <= ends[1]):
        raise ValueError(f"{argument}: {ends.tolist()} must be a range that holds {list(values)}")
    return ends.tolist()


def _as_widget(explorer: Explorer) -> Any:
    """The explorer's sliders, over a picture that is drawn again when one is released."""
    import ipywidgets  # brings IPython with it, which scripts do not need

    controls = {
        slider.name: ipywidgets.FloatSlider(
            slider.value,
            min=slider.low,
            max=slider.high,
            step=(slider.high - slider.low) / _SLIDER_STEPS,
            description=slider.label,
            readout_format=".3g",
            continuous_update=False,
        )
        for slider in explorer.sliders
    }
    picture = ipywidgets.HTML()

    def redraw(_: Any = None) -> None:
        try:
            chart = explorer.still({name: control.value for name, control in controls.items()})
            title = escape(explorer.title)
            picture.value = f'<img alt="The solution of {title}" src="{chart.uri()}">'
        except SolverError as error:
            picture.value = f"No solution at these settings: {escape(str(error))}"

    for control in controls.values():
        control.observe(redraw, "value")
    redraw()
    return ipywidgets.VBox([*controls.values(), picture])
