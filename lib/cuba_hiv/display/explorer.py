"""An explorer: sliders over a model, solved in the reader's browser.

Every expression that the browser evaluates is printed from SymPy here. `assets/explorer.js` holds a
general solver and the drawing, and no model.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.parsing import parse
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.solvers.ode import solve

from .style import Chart, asset, dots, logarithmic, panels

# A number, text or SymPy expression in the names of the sliders. In what is drawn or read out, the
# model's states and parameters may appear too, and `base_X` is the state X at the sliders' first values.
Formula = Any

_STILL = "This is a still picture. The sliders and buttons work on the site, and in a notebook once it is run."


@dataclass(frozen=True)
class Slider:
    """A slider that has the name of a parameter or a state sets that parameter or starting value."""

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


@dataclass(frozen=True, eq=False)
class Curve:
    """A line, with a band of ± `spread` and with `data` as dots, whose RMS distance is read out."""

    label: str
    formula: Formula
    colour: str
    dashed: bool = False
    spread: Formula = None
    data: pd.Series | None = None


@dataclass(frozen=True)
class Panel:
    axis: str
    curves: Sequence[Curve]
    log: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Explorer:
    """`models` are alternatives with the same names. A readout is of the last time, unless it is an `At`.

    The first of `regimes` whose condition holds is shown. One of `refusals` that holds stops the solve.
    A preset sets some sliders, and under the key "model" it may choose one of `models`.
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
    regimes: Mapping[str, Any] = field(default_factory=dict)
    refusals: Mapping[str, Any] = field(default_factory=dict)
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def _model(self) -> Model:
        return next(iter(self.models.values()))

    @property
    def _names(self) -> list[str]:
        names = [
            *self._model.names,
            *(f"base_{s}" for s in self._model.states),
            *(s.name for s in self.sliders),
        ]
        return list(dict.fromkeys(names))

    def _expression(self, formula: Formula) -> Any:
        return (
            parse(formula, self._names)
            if isinstance(formula, str)
            else sympy.sympify(formula, strict=True)
        )

    def _inputs(self) -> tuple[dict[str, Stepped], dict[str, Formula]]:
        """A formula for each level of each parameter, and for each starting value."""
        given = {**self.rates, **self.start, **{s.name: s.name for s in self.sliders}}
        rates = {name: given[name] for name in self._model.parameters}
        stepped = {
            n: Stepped(v.values, v.at) if isinstance(v, Stepped | Steps) else Stepped([v], [])
            for n, v in rates.items()
        }
        return stepped, {state: given[state] for state in self._model.states}

    def solution(
        self, settings: Mapping[str, float] | None = None, model: str | None = None
    ) -> pd.DataFrame:
        """The states and parameters through time, from the Python solver, with some sliders moved."""
        values = {slider.name: slider.value for slider in self.sliders} | dict(settings or {})

        def value(formula: Formula) -> float:
            return float(evaluate(self._expression(formula), values))

        stepped, start = self._inputs()
        rates = {
            name: Steps([value(v) for v in steps.values], steps.at)
            for name, steps in stepped.items()
        }
        first = {state: value(formula) for state, formula in start.items()}
        path = solve(self.models[model] if model else self._model, rates, first, self.times)
        return path.assign(
            **{name: [steps(t) for t in path.index] for name, steps in rates.items()}
        )

    def _scope(self, settings: Mapping[str, Any]) -> pd.DataFrame:
        """Every name that a curve or a readout may use, through time."""
        moved = {name: value for name, value in settings.items() if name != "model"}
        path = self.solution(moved, settings.get("model"))
        base = self.solution(model=settings.get("model")) if moved else path
        sliders = {slider.name: slider.value for slider in self.sliders} | moved
        others = {name: value for name, value in sliders.items() if name not in path}
        return path.join(base.add_prefix("base_")).assign(**others)

    def _readouts(self) -> dict[str, tuple[Formula, int]]:
        """Each readout's formula, and its place among the times."""
        times = np.asarray(self.times, dtype=float)
        timed = {
            label: r if isinstance(r, At) else At(r, times[-1])
            for label, r in self.readouts.items()
        }
        return {
            label: (at.formula, int(np.abs(times - at.time).argmin()))
            for label, at in timed.items()
        }

    def readout(self, preset: str) -> dict[str, float]:
        """The numbers that a reader sees after pressing a preset."""
        scope = self._scope(self.presets[preset])
        with np.errstate(all="ignore"):
            return {
                label: float(evaluate(self._expression(formula), scope.iloc[place]))
                for label, (formula, place) in self._readouts().items()
            }

    def still(self, settings: Mapping[str, float] | None = None) -> Chart:
        """The panels as an ordinary figure."""
        scope = self._scope(settings or {})
        chart, axes = panels(self.clock, [p.axis for p in self.panels], [""] * len(self.panels))
        for ax, panel in zip(axes, self.panels, strict=True):
            for curve in panel.curves:
                line = evaluate(self._expression(curve.formula), scope)
                ax.plot(
                    line,
                    color=curve.colour,
                    linestyle="--" if curve.dashed else "-",
                    label=curve.label,
                )
                if curve.spread is not None:
                    spread = evaluate(self._expression(curve.spread), scope)
                    ax.fill_between(
                        scope.index,
                        line - spread,
                        line + spread,
                        color=curve.colour,
                        alpha=0.2,
                        lw=0,
                    )
                if curve.data is not None:
                    dots(ax, curve.data, f"{curve.data.name}, data", curve.colour)
            if panel.log:
                logarithmic(ax, "y")
        return chart.key(2)

    def specification(self) -> dict[str, Any]:
        """What the browser needs. Each formula is JavaScript in `v`, an array in the order of `names`."""
        places = {sympy.Symbol(name): sympy.Symbol(f"v[{i}]") for i, name in enumerate(self._names)}

        def code(formula: Formula) -> str:
            return (
                "true"
                if formula is True
                else sympy.jscode(self._expression(formula).xreplace(places))
            )

        def drawn(curve: Curve) -> dict[str, Any]:
            points = (
                [] if curve.data is None else [[float(t), float(y)] for t, y in curve.data.items()]
            )
            spread = None if curve.spread is None else code(curve.spread)
            look = {"label": curve.label, "colour": curve.colour, "dashed": curve.dashed}
            return look | {"formula": code(curve.formula), "spread": spread, "data": points}

        rates, start = self._inputs()
        return {
            "title": self.title,
            "clock": self.clock,
            "names": self._names,
            "times": np.asarray(self.times, dtype=float).tolist(),
            "sliders": [asdict(slider) for slider in self.sliders],
            "presets": self.presets,
            "models": {
                n: [code(e) for e in m.balance(m.guarded_rates)] for n, m in self.models.items()
            },
            "multiplying": {n: m.multiplying.tolist() for n, m in self.models.items()},
            "rates": [
                {"levels": [code(v) for v in s.values], "at": list(s.at)} for s in rates.values()
            ],
            "start": [code(formula) for formula in start.values()],
            "panels": [
                {"axis": p.axis, "log": p.log, "curves": [drawn(c) for c in p.curves]}
                for p in self.panels
            ],
            "readouts": [
                [label, code(formula), place]
                for label, (formula, place) in self._readouts().items()
            ],
            "regimes": [[text, code(condition)] for text, condition in self.regimes.items()],
            "refusals": [[text, code(condition)] for text, condition in self.refusals.items()],
        }

    def _repr_html_(self) -> str:
        # The still shows wherever scripts do not run: in print, and in a notebook not yet trusted.
        return (
            f'<model-explorer data-spec="{escape(json.dumps(self.specification()))}">'
            f'<img class="still" alt="{escape(self.title)}, at the first settings" src="{self.still().uri()}">'
            f'<p class="still"><i>{_STILL}</i></p>'
            f"</model-explorer><style>{asset('explorer.css')}</style><script>{asset('explorer.js')}</script>"
        )

    def __repr__(self) -> str:
        return f"<explorer: {self.title}>"
