"""The figures and the explorer of the 2010 chapter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy

from ...core.analysis import substitute
from ...display.explorer import Curve, Explorer, Panel, Slider
from ...display.style import BLUE, DASHES, GREEN, GREY, INK, RED, Chart, colour, label, logarithmic, panels
from . import model
from .formulas import THRESHOLDS
from .model import CASES, INFECTED, RATES, START
from .results import GROWTH, state_name


def plot_contacts(reconstruction: pd.Series) -> Chart:
    """What the printed summary fixes of Fig. 1, and a curve that agrees with it."""
    chart, [ax] = panels("contacts declared", "people")
    ax.bar(0, reconstruction[0], color=BLUE, label="printed: no contacts")
    ax.axvspan(*model.CONTACTS_INTERVAL, color=BLUE, alpha=0.35, lw=0, label="printed: mean, with its interval")
    ax.plot(reconstruction[1:], ":o", color=GREY, markerfacecolor="white", ms=4, label="our reconstruction, not data")
    return chart.key(2)


def plot_levels(counts: Mapping[str, int]) -> Chart:
    chart, [ax] = panels("level of contact tracing", "people detected", height=2.8)
    ax.bar_label(ax.bar(range(len(counts)), counts.values(), color=[colour("Y2"), colour("Y3"), GREY, GREY]))
    ax.set_xticks(range(len(counts)), counts)
    ax.margins(y=0.1)
    return chart


def plot_trajectories(paths: Mapping[str, pd.DataFrame]) -> Chart:
    """Solutions of (3.1) in three dimensions, each with its shadow on the floor and its limit named."""
    chart = Chart(figsize=(5.8, 5), layout="constrained")
    ax: Any = chart.add_subplot(projection="3d")
    for (name, path), shade, dash in zip(paths.items(), (BLUE, GREEN, RED), DASHES, strict=False):
        first, end = path.iloc[0], path.iloc[-1]
        ax.plot(path.x, path.y2, path.y3, color=shade, linestyle=dash, linewidth=2, label=name)
        ax.plot([*path.x, end.x], [*path.y2, end.y2], [*0 * path.y3, end.y3], color=shade, lw=0.6, alpha=0.5)
        ax.plot(*first, "o", color=INK, markerfacecolor="white", label="start")
        ax.plot(*end, "o", color=shade)
        ax.text(*end, f"  {state_name(end)}", va="bottom")
    ax.set(xlabel="x (fraction)", ylabel="y₂ (fraction)", zlabel="y₃ (fraction)")
    ax.set(xlim=(0, ax.get_xlim()[1]), zlim=(0, ax.get_zlim()[1]))
    ax.locator_params(nbins=4)
    ax.view_init(22, -58)
    ax.set_box_aspect(None, zoom=0.9)
    return chart.key(2)


def plot_basins(grid: pd.DataFrame, starts: Mapping[str, Mapping[str, float]]) -> Chart:
    """The starts of `results.basin` that end at E* and those that end at x = 0."""
    chart, [ax] = panels("x(0), fraction undiagnosed", "y₂(0) + y₃(0), fraction traced", height=4.2)
    limits = grid.pivot(index="traced", columns="x", values="limit")
    half, shades = grid.limit.max() / 2, {"ends at x = 0": BLUE, "ends at E*": RED}
    ax.contourf(limits.columns, limits.index, limits, [-1, half, 1], colors=list(shades.values()), alpha=0.35)
    ax.contour(limits.columns, limits.index, limits, [half], colors=INK, linewidths=1)
    for name, shade in shades.items():
        ax.fill_between([], [], color=shade, alpha=0.35, linewidth=0, label=name)
    for (name, start), marker in zip(starts.items(), "os", strict=False):
        ax.plot(start["x"], start["y2"] + start["y3"], marker, color=INK, label=name, clip_on=False)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return chart.key(2)


def plot_fractions_and_people(paths: Mapping[str, pd.DataFrame]) -> Chart:
    """For solutions in numbers of people: the fraction undiagnosed, and the number infected."""
    chart, (top, foot) = panels("years from the start", ["x, fraction undiagnosed", "people infected"], ["", ""])
    for (name, path), dash in zip(paths.items(), DASHES, strict=False):
        top.plot(path.X / path.sum(axis=1), color=colour("x"), linestyle=dash)
        foot.plot(path.sum(axis=1), color=INK, linestyle=dash, label=name)
    logarithmic(foot, "y")
    return chart.key()


def explorer() -> Explorer:
    """The four infected compartments, with the detection rates and the starting fractions on sliders."""
    total = model.people.expression(" + ".join(INFECTED))
    shares = {state.lower(): sympy.Symbol(state) / total for state in INFECTED}
    growth, r_star, taken = substitute(GROWTH, shares), THRESHOLDS["R*"], sum(sympy.symbols("x y2 y3"))
    routes = {"k1": "screening", "k2": "first tracing", "k3": "second tracing"}
    return Explorer(
        "The 2010 model as fractions and as people",
        {"model (2.1), corrected": model.people},
        [
            *(Slider(k, f"{label(k)}, {route} (a year)", RATES[k], 0, 1) for k, route in routes.items()),
            *(Slider(name, f"{label(name)}(0), starting fraction", value, 0, 1) for name, value in START.items()),
        ],
        RATES,
        {"X": "1000 * x", "Y1": "1000 * max(1 - x - y2 - y3, 0)", "Y2": "1000 * y2", "Y3": "1000 * y3"},
        np.arange(0, 40.1, 0.5),
        [
            Panel("fraction of the infected", [Curve(label(n), f, colour(n), n != "x") for n, f in shares.items()]),
            Panel(
                "people", [Curve("all infected", total, GREY, True), Curve("undiagnosed X", "X", colour("X"))], log=True
            ),
        ],
        clock="years from the start",
        readouts={
            "R₀": THRESHOLDS["R₀"],
            "R*": r_star,
            "x at 40 years": shares["x"],
            "growth then (% a year)": 100 * growth,
        },
        regimes={
            "R* ≥ 1: there is no endemic state, and x tends to 0.": r_star >= 1,
            "The number infected is growing.": growth > 0,
            "R* < 1, so an endemic state exists; yet the number infected is shrinking.": True,
        },
        refusals={"The three starting fractions add up to more than 1.": taken > 1 + 1e-9},
        presets={f"Table {t}, row {r}": dict(zip(routes, k, strict=True)) | s for (t, r), (k, s) in CASES.items()},
    )
