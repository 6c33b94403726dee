"""An explorer: sliders over a model, solved in the reader's browser.

Every expression that the browser evaluates is printed from SymPy here. `assets/explorer.js` holds
a general solver and the drawing, and no model.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import unused
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.overflow import without_overflow
from cuba_hiv.core.model.numerics.switches import switches
from cuba_hiv.core.model.parsing import parse
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.model.zero_division import guard_division
from cuba_hiv.core.solvers.ode import solve

from .style import Chart, asset, dots, logarithmic, panels

# A number, text or SymPy expression in the names of the sliders. In what is drawn or read out, the
# model's states and parameters may appear too, and `base_X` is the state X in the baseline.
Formula = Any
# True, or a SymPy inequality in those names, such as `model.expression("lam - k") > 0`. Not text.
Condition: TypeAlias = bool | sympy.Basic

_STILL_NOTICE = (
    "This picture shows the starting settings. "
    "To move the sliders, open this page on the website, or run this cell in a notebook."
)


@dataclass(frozen=True)
class Slider:
    """A slider. With the name of a parameter or a state, it sets that rate or starting value.

    Attributes
    ----------
    name : str
        The name by which formulas know its value.
    label : str
        What the reader sees, with its unit.
    value, low, high : float
        Where it begins, and its two ends.

    Examples
    --------
    >>> from cuba_hiv.display.explorer import Slider
    >>> Slider("k", "Diagnosis, per year", value=0.25, low=0.1, high=1).value
    0.25
    """

    name: str
    label: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Stepped:
    """`Steps` whose levels are formulas."""

    values: Sequence[Formula]
    at: Sequence[float]


@dataclass(frozen=True)
class At:
    """A readout of `formula` at one of the explorer's times."""

    formula: Formula
    time: float


@dataclass(frozen=True)
class FirstZero:
    """The least value of a variable, from 0 to `end`, at which `formula` is 0 or less.

    It is `end` if there is none. The range is searched in equal `steps`, so a dip below 0 that is
    narrower than one step may be missed.
    """

    formula: Formula
    end: float
    steps: int = 20_000


@dataclass(frozen=True, eq=False)
class Curve:
    """A line, with a band of ± `spread`, and `data` as dots whose RMS distance is read out.

    Attributes
    ----------
    label : str
        Its name in the legend.
    formula : str or SymPy expression
        In the states, parameters and sliders. `base_X` is the state X in the explorer's baseline.
    colour : str
        A colour of CSS.
    dashed : bool
        Whether the line is dashed.
    spread : str or SymPy expression, optional
        Half the width of a band about the line.
    data : pandas.Series, optional
        Counts by time.

    Examples
    --------
    >>> from cuba_hiv.display.explorer import Curve
    >>> Curve("living with HIV", "X + Y", colour="#0072b2").dashed
    False
    """

    label: str
    formula: Formula
    colour: str
    dashed: bool = False
    spread: Formula = None
    data: pd.Series | None = None


@dataclass(frozen=True)
class Panel:
    """Curves that share a y axis, whose label is `axis`.

    Attributes
    ----------
    axis : str
        The label, with its unit.
    curves : sequence of Curve
        What is drawn.
    log : bool
        Whether the axis is logarithmic.

    Examples
    --------
    >>> from cuba_hiv.display.explorer import Curve, Panel
    >>> len(Panel("people", [Curve("undiagnosed", "X", colour="#0072b2")]).curves)
    1
    """

    axis: str
    curves: Sequence[Curve]
    log: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Explorer:
    """Sliders over a model. A notebook or a page shows it as HTML that needs no kernel.

    Attributes
    ----------
    title : str
        What it shows.
    models : mapping of str to Model
        Alternatives with the same states and parameters. The first is shown first.
    sliders : sequence of Slider
        What a reader can move.
    rates, start : mapping of str to Formula
        Each parameter and starting value that no slider sets. A rate may be `Steps` or `Stepped`.
    times : array_like
        The times at which to solve.
    panels : sequence of Panel
        What is drawn.
    clock : str
        The label of the time axis.
    readouts : mapping of str to Formula or At
        Numbers to show, by label. Each is of the last time, unless it is an `At`.
    regimes : mapping of str to condition
        Sentences, of which the first whose condition holds is shown. A condition is True, or a
        SymPy inequality such as `model.expression("lam - k") > 0`.
    refusals : mapping of str to condition
        Sentences, of which one whose condition holds stops the solve.
    presets : mapping of str to mapping
        Buttons, each of which sets some sliders. Under the key "model" it may choose a model.
    baseline : mapping of str to float, optional
        The sliders that are held for the run that gives `base_X`, and their values. The others
        act on it too. By default all are held where they begin.
    zeros : mapping of str to FirstZero
        More names for readouts and regimes to use. Each is the variable of its own formula, whose
        other names have their values at the last time.
    headings : mapping of str to str
        Headings that group the readouts, each under the label of the first in its group. Grouped
        readouts are shown above the panels, so that they stay in view with the sliders.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.display.explorer import Curve, Explorer, Panel, Slider
    >>> decay = Model("decay", ["X"], ["k"], [Flow("exit", "X", None, "k * X")])
    >>> explorer = Explorer(
    ...     title="Decay",
    ...     models={"The model": decay},
    ...     sliders=[Slider("k", "Exits, per year", value=0.5, low=0, high=1)],
    ...     rates={},
    ...     start={"X": 100},
    ...     times=range(11),
    ...     panels=[Panel("people", [Curve("left", "X", colour="#0072b2")])],
    ...     readouts={"Half-life": "log(2) / k"},
    ...     presets={"Fast": {"k": 1}},
    ... )
    >>> print(round(explorer.readout("Fast")["Half-life"], 3))
    0.693
    """

    title: str
    models: Mapping[str, Model]
    sliders: Sequence[Slider]
    rates: Mapping[str, Formula]
    start: Mapping[str, Formula]
    times: Any
    panels: Sequence[Panel]
    clock: str = "year"
    readouts: Mapping[str, Formula] = field(default_factory=dict)
    regimes: Mapping[str, Condition] = field(default_factory=dict)
    refusals: Mapping[str, Condition] = field(default_factory=dict)
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    baseline: Mapping[str, float] | None = None
    zeros: Mapping[str, FirstZero] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)

    @property
    def _model(self) -> Model:
        return next(iter(self.models.values()))

    @property
    def _bases(self) -> dict[str, str]:
        """The name of each state in the baseline. It gains underscores if it is taken."""
        taken = {*self._model.names, *self._first_settings}
        bases: dict[str, str] = {}
        for state in self._model.states:
            bases[state] = unused(f"base_{state}", {*taken, *bases.values()})
        return bases

    @property
    def _names(self) -> list[str]:
        """Every name that a formula may use, once each."""
        names = [*self._model.names, *self._bases.values(), *self._first_settings, *self.zeros]
        return list(dict.fromkeys(names))

    @property
    def _first_settings(self) -> dict[str, float]:
        return {slider.name: slider.value for slider in self.sliders}

    @property
    def _baseline(self) -> dict[str, float]:
        return self._first_settings if self.baseline is None else dict(self.baseline)

    def _expression(self, formula: Formula) -> Any:
        if isinstance(formula, str):
            return parse(formula, self._names)
        return sympy.sympify(formula, strict=True)

    def _evaluate(self, formula: Formula, values: Any) -> Any:
        return evaluate(self._expression(formula), values)

    def _input_formulas(self) -> tuple[dict[str, Stepped | Steps], dict[str, Formula]]:
        """A formula for each level of each parameter, and for each starting value."""
        from_sliders = {slider.name: slider.name for slider in self.sliders}
        given = {**self.rates, **self.start, **from_sliders}
        rates = {}
        for name in self._model.parameters:
            rate = given[name]
            rates[name] = rate if isinstance(rate, Stepped | Steps) else Stepped([rate], at=[])
        return rates, {state: given[state] for state in self._model.states}

    def solution(
        self, settings: Mapping[str, float] | None = None, model: str | None = None
    ) -> pd.DataFrame:
        """The states and parameters through time, solved in Python with some sliders moved."""
        values = self._first_settings | dict(settings or {})

        def value(formula: Formula) -> float:
            return float(self._evaluate(formula, values))

        rate_formulas, start_formulas = self._input_formulas()
        rates = {
            name: Steps([value(level) for level in steps.values], steps.at)
            for name, steps in rate_formulas.items()
        }
        start = {state: value(formula) for state, formula in start_formulas.items()}
        system = self.models[model] if model else self._model
        path = solve(system, rates, start, self.times)
        for name, steps in rates.items():
            path[name] = [steps(time) for time in path.index]
        return path

    def _scope(self, settings: Mapping[str, Any]) -> pd.DataFrame:
        """Every name that a curve or a readout may use, through time."""
        moved = dict(settings)
        model = moved.pop("model", None)
        path = self.solution(moved, model)
        sliders = self._first_settings | moved
        for_base = sliders | self._baseline
        base = path if for_base == sliders else self.solution(for_base, model)
        others = {name: value for name, value in sliders.items() if name not in path}
        bases = {name: base[state] for state, name in self._bases.items()}
        scope = path.assign(**bases, **others)
        last = dict(scope.iloc[-1])
        return scope.assign(**{name: self._first_zero(name, last) for name in self.zeros})

    def _first_zero(self, name: str, values: dict[str, float]) -> float:
        zero = self.zeros[name]

        def height(at: Any) -> Any:
            return self._evaluate(zero.formula, values | {name: at})

        grid = np.linspace(0, zero.end, zero.steps + 1)
        reached = np.flatnonzero(height(grid) <= 0)
        if reached.size == 0:
            return zero.end
        first = reached[0]
        return brentq(height, grid[first - 1], grid[first]) if first else 0.0

    def _placed_readouts(self) -> list[tuple[str, Formula, int]]:
        """Each readout's label, its formula, and its place among the times."""
        times = np.asarray(self.times, dtype=float)
        placed = []
        for label, readout in self.readouts.items():
            at = readout if isinstance(readout, At) else At(readout, times[-1])
            nearest = int(np.abs(times - at.time).argmin())
            placed.append((label, at.formula, nearest))
        return placed

    def readout(self, preset: str | Mapping[str, Any]) -> dict[str, float]:
        """The numbers that a reader sees after pressing a preset, or with some sliders moved."""
        scope = self._scope(self.presets[preset] if isinstance(preset, str) else preset)
        with np.errstate(all="ignore"):
            return {
                label: float(self._evaluate(formula, scope.iloc[place]))
                for label, formula, place in self._placed_readouts()
            }

    def still(self, settings: Mapping[str, float] | None = None) -> Chart:
        """The panels as an ordinary figure."""
        scope = self._scope(settings or {})
        y_labels = [panel.axis for panel in self.panels]
        chart, axes = panels(self.clock, y_labels, titles=[""] * len(y_labels))
        for ax, panel in zip(axes, self.panels, strict=True):
            for curve in panel.curves:
                self._draw_curve(ax, curve, scope)
            if panel.log:
                logarithmic(ax, "y")
        return chart.key(columns=2)

    def _draw_curve(self, ax: Any, curve: Curve, scope: pd.DataFrame) -> None:
        line = self._evaluate(curve.formula, scope)
        dash = "--" if curve.dashed else "-"
        ax.plot(line, color=curve.colour, linestyle=dash, label=curve.label)
        if curve.spread is not None:
            spread = self._evaluate(curve.spread, scope)
            low, high = line - spread, line + spread
            ax.fill_between(scope.index, low, high, color=curve.colour, alpha=0.2, linewidth=0)
        if curve.data is not None:
            dots(ax, curve.data, f"{curve.data.name}, data", curve.colour)

    def specification(self) -> dict[str, Any]:
        """What the browser needs.

        Each formula is JavaScript in `v`, an array in the order of `names`.
        """
        places = {sympy.Symbol(name): sympy.Symbol(f"v[{i}]") for i, name in enumerate(self._names)}

        def printed(expression: sympy.Basic) -> str:
            return sympy.jscode(expression.xreplace(places))

        def code(formula: Formula) -> str:
            if formula is True:
                return "true"
            return printed(guard_division(without_overflow(self._expression(formula))))

        def equations(model: Model) -> dict[str, list]:
            return {
                "models": list(map(printed, model.balance(model.guarded_rates))),
                "switches": [list(map(printed, switch)) for switch in switches(model)],
                "multiplying": model.multiplying.tolist(),
                "signed": [state in model.signed for state in model.states],
            }

        def drawn(curve: Curve) -> dict[str, Any]:
            counts = {} if curve.data is None else curve.data
            return {
                "label": curve.label,
                "colour": curve.colour,
                "dashed": curve.dashed,
                "formula": code(curve.formula),
                "spread": None if curve.spread is None else code(curve.spread),
                "data": [[float(time), float(count)] for time, count in counts.items()],
            }

        by_part: dict[str, dict[str, list]] = defaultdict(dict)
        for name, model in self.models.items():
            for part, entries in equations(model).items():
                by_part[part][name] = entries
        rates, start = self._input_formulas()
        return {
            "title": self.title,
            "clock": self.clock,
            "names": self._names,
            "times": np.asarray(self.times, dtype=float).tolist(),
            "sliders": [asdict(slider) for slider in self.sliders],
            "presets": self.presets,
            "baseline": self._baseline,
            **by_part,
            "rates": [
                {"levels": [code(level) for level in steps.values], "at": list(steps.at)}
                for steps in rates.values()
            ],
            "start": [code(formula) for formula in start.values()],
            "panels": [
                {"axis": panel.axis, "log": panel.log, "curves": list(map(drawn, panel.curves))}
                for panel in self.panels
            ],
            "readouts": [
                [label, code(formula), place] for label, formula, place in self._placed_readouts()
            ],
            "headings": dict(self.headings),
            "zeros": [
                [self._names.index(name), code(zero.formula), zero.end, zero.steps]
                for name, zero in self.zeros.items()
            ],
            "regimes": [[text, code(condition)] for text, condition in self.regimes.items()],
            "refusals": [[text, code(condition)] for text, condition in self.refusals.items()],
        }

    def _repr_html_(self) -> str:
        # The still shows wherever scripts do not run: in print, and in a notebook not yet trusted.
        return (
            f'<model-explorer data-spec="{escape(json.dumps(self.specification()))}">'
            f'<img class="still" alt="{escape(self.title)}, at the first settings" '
            f'src="{self.still().uri()}">'
            f'<p class="still"><i>{_STILL_NOTICE}</i></p></model-explorer>'
            f"<style>{asset('explorer.css')}</style><script>{asset('explorer.js')}</script>"
        )

    def __repr__(self) -> str:
        return f"<explorer: {self.title}>"
