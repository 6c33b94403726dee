"""The figures and the explorer of the 2000 chapter."""

from collections.abc import Mapping

import numpy as np

from ...core.moments import moment_equations
from ...data import stocks
from ...display.explorer import Curve, Explorer, Panel, Slider
from ...display.style import DASHES, INK, Chart, colour, panels
from . import formulas
from .model import PUBLISHED, START_1986, TABLE_II, linear
from .results import refit


def plot_intervals(sample: np.ndarray, intervals: Mapping[str, tuple[float, float]]) -> Chart:
    """A histogram of simulated values of X, with the ends of each interval."""
    chart, [ax] = panels("undiagnosed at the end of 1997, X (people)", "simulated epidemics")
    ax.hist(sample, np.arange(sample.min(), sample.max() + 10, 10), color=colour("X"), alpha=0.55)
    for (name, ends), dash in zip(intervals.items(), DASHES[1:], strict=False):
        for end in ends:
            ax.axvline(end, color=INK, linestyle=dash, label=name)
    return chart.key()


def explorer() -> Explorer:
    """The moment equations (10), with λ, k and X(0) on sliders."""
    model, data = moment_equations(linear), stocks()["known HIV"].loc[:1997]
    start = dict.fromkeys(model.states, 0) | {f"mean_{s}": count for s, count in START_1986.items()}
    sigma = formulas.read("sigma")
    return Explorer(
        "The linear model against the known HIV cases",
        {"linear model": model},
        [
            Slider("lam", "λ, infection rate (a year)", PUBLISHED["lam"], 0, 1.5),
            Slider("k", "k, detection rate (a year)", PUBLISHED["k"], 0, 1.5),
            Slider("X0", "X(0), undiagnosed in 1986", START_1986["X"], 0, 2500),
        ],
        PUBLISHED,
        start | {"mean_X": "X0"},
        np.arange(1986, 2000.1, 0.25),
        [
            Panel(
                "people, mean ± 2 SD",
                [
                    Curve("undiagnosed X", "mean_X", colour("X"), True, spread="2 * sqrt(max(var_X, 0))"),
                    Curve("known Y", "mean_Y", colour("Y"), spread="2 * sqrt(max(var_Y, 0))", data=data),
                ],
            )
        ],
        readouts={"R₀ = λ/(k + μ + β)": "lam / (k + mu + beta)", "X in 2000": "mean_X"},
        regimes={
            "R₀ > 1: the epidemic grows by itself.": sigma > 0,
            "R₀ ≤ 1: only imported cases keep it going.": True,
        },
        presets={
            "Published": {},
            "Table II, low": {name: TABLE_II[name][0] for name in ("lam", "k")},
            "Table II, high": {name: TABLE_II[name][2] for name in ("lam", "k")},
            **{f"Refit with X(0) = {x0}": {"X0": x0, **refit(x0).values} for x0 in (120, 2300)},
        },
    )
