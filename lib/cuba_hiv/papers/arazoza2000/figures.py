"""The figures and the explorer of the 2000 chapter."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import sympy

from ...core.moments import moment_equations
from ...data import stocks
from ...display.explorer import At, Curve, Explorer, Panel, Slider
from ...display.style import DASHES, INK, Chart, colour, panels
from . import formulas
from .model import PUBLISHED, RATES, START_1986, linear
from .readings import FITTED_WITH_21, ROW_REVERSED
from .results import column_rates, refit


def plot_intervals(sample: np.ndarray, intervals: Mapping[str, tuple[float, float]]) -> Chart:
    """A histogram of simulated values of X, with the ends of each interval."""
    chart, [ax] = panels("undiagnosed at the end of 1997, X (people)", "simulated epidemics")
    ax.hist(sample, np.arange(sample.min(), sample.max() + 10, 10), color=colour("X"), alpha=0.55)
    for (name, ends), dash in zip(intervals.items(), DASHES[1:], strict=False):
        for end in ends:
            ax.axvline(end, color=INK, linestyle=dash, label=name)
    return chart.key()


def plot_gaps(gaps: Mapping[float, pd.Series]) -> Chart:
    """The six `results.gaps_from_table_ii`, against the ν of the fit."""
    frame = pd.DataFrame(gaps).T
    chart, axes = panels("ν in the fit (imported cases a year)", "refitted less printed", ["λ", "k"])
    for position, (ax, name) in enumerate(zip(axes, ["lam", "k"], strict=True)):
        ax.axhline(0, color=INK, linewidth=0.7)
        for (title, gap), dash in zip(frame[name].items(), DASHES, strict=False):
            ax.plot(gap, color=colour(name, position), linestyle=dash)
            ax.plot([], color=INK, linestyle=dash, label=title)
        ax.set_xticks(frame.index)
        ax.ticklabel_format(axis="y", style="plain")
    return chart.key()


def _column_preset(column: int) -> dict[str, float]:
    """The sliders for a column of Table II, with the row of 1/β reversed. μ′ affects neither X nor Y."""
    rates = column_rates(ROW_REVERSED.inputs, column)
    return {"lam": rates["lam"], "k": rates["k"], "incubation": 1 / rates["beta"], "mu": rates["mu"]}


def explorer() -> Explorer:
    """The moment equations (10), with a slider for X(0) and for each rate that X and Y depend on."""
    model, data = moment_equations(linear), stocks()["known HIV"].loc[:1997]
    start = dict.fromkeys(model.states, 0) | {f"mean_{s}": count for s, count in START_1986.items()}
    sigma = formulas.read("lam - k - mu") - 1 / sympy.Symbol("incubation")
    nu = FITTED_WITH_21.inputs.nu_in_fit
    return Explorer(
        "The linear model against the known HIV cases",
        {"linear model": model},
        [
            Slider("lam", "λ, infection rate (a year)", PUBLISHED["lam"], 0, 1.5),
            Slider("k", "k, detection rate (a year)", PUBLISHED["k"], 0, 1.5),
            Slider("X0", "X(0), undiagnosed in 1986", START_1986["X"], 0, 2500),
            Slider("incubation", "1/β, years to AIDS", 1 / PUBLISHED["beta"], 5, 15),
            Slider("mu", "μ, death rate (a year)", PUBLISHED["mu"], 0, 0.05),
            Slider("nu", "ν, imported cases a year", PUBLISHED["nu"], 0, 50),
        ],
        {**PUBLISHED, "beta": "1 / incubation"},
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
        readouts={
            "R₀ = λ/(k + μ + β)": "lam / (k + mu + beta)",
            "X in 1997": At("mean_X", 1997),
            "its SD": At("sqrt(max(var_X, 0))", 1997),
            "X + Y in 2000": "mean_X + mean_Y",
        },
        regimes={
            "R₀ > 1: the epidemic grows by itself.": sigma > 0,
            "R₀ ≤ 1: at these rates it needs imported cases to grow.": True,
        },
        presets={
            "Published": {},
            "Table II, low": _column_preset(0),
            "Table II, high": _column_preset(2),
            "Refit": refit().values,
            f"Refit with ν = {nu:g}": {"nu": nu, **refit(known=RATES | {"nu": nu}).values},
            **{f"Refit with X(0) = {x0}": {"X0": x0, **refit(x0).values} for x0 in (120, 2300)},
        },
    )
