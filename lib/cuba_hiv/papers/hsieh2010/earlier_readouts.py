"""Labels that the 2010 explorer no longer shows, but that a released program may look up."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.display.explorer import Explorer
from cuba_hiv.display.style import label

from .formulas import FRACTIONS, THRESHOLDS
from .model import INFECTED, RATES, START, system_in_fractions
from .results import GROWTH, run


class _Shown(dict[str, float]):
    """The numbers on the page. Any other label is looked up among the `earlier` ones."""

    earlier: Callable[[], dict[str, float]]

    def __missing__(self, key: str) -> float:
        return self.earlier()[key]


class ExplorerWithEarlierReadouts(Explorer):
    """An explorer whose `readout` also answers to the earlier labels."""

    def readout(self, preset: str | Mapping[str, Any]) -> dict[str, float]:
        """The numbers that a reader sees after pressing a preset, or with some sliders moved."""
        shown = _Shown(super().readout(preset))
        settings = self.presets[preset] if isinstance(preset, str) else preset
        shown.earlier = partial(self._earlier, settings)
        return shown

    def _earlier(self, settings: Mapping[str, float]) -> dict[str, float]:
        values = {**RATES, **START, **settings}
        rates = {name: values[name] for name in RATES}
        start = {name: values[name] for name in FRACTIONS}
        late = run(system_in_fractions(), rates, start, [0, 4000]).loc[4000]
        at_40 = replace(self, times=[0, 40]).solution(settings).loc[40]
        x = at_40.X / at_40[INFECTED].sum()
        return {
            **{name: evaluate(formula, rates | dict(late)) for name, formula in THRESHOLDS.items()},
            **{f"{label(name)} at 4000 years": round(late[name], 4) for name in FRACTIONS},
            "x at 40 years": x,
            "single-level x at 40 years": at_40.x_single,
            "growth at 40 years (% a year)": 100 * evaluate(GROWTH, rates | {"x": x}),
        }
