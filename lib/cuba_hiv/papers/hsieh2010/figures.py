"""The figures and the explorer of the 2010 chapter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy

from ...core.analysis import substitute
from ...core.model import Flow, Model
from ...display.explorer import Curve, Explorer, Panel, Slider
from ...display.style import BLUE, DASHES, GREEN, GREY, INK, RED, Chart, colour, label, logarithmic, panels
from . import model
from .formulas import THRESHOLDS
from .model import CASES, INFECTED, RATES, START
from .results import GROWTH, state_name

YEARS = 40  # that the explorer draws
HASTE = 100  # how many times faster it runs the copy from which it reads the limits


def plot_contacts(reconstruction: pd.Series) -> Chart:
    """What the printed summary fixes of Fig. 1, and a curve that agrees with it."""
    chart, [ax] = panels("contacts declared", "people")
    ax.bar(0, reconstruction[0], color=BLUE, label="printed: no contacts")
    ax.axvspan(*model.CONTACTS_INTERVAL, color=BLUE, alpha=0.35, lw=0, label="printed: mean, with its interval")
    ax.plot(reconstruction[1:], ":o", color=GREY, markerfacecolor="white", ms=4, label="our reconstruction, not data")
    return chart.key(2)


def plot_levels(counts: Mapping[str, int]) -> Chart:
    """The people detected at each level of tracing, as in Fig. 2."""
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


def plot_limits(limits: pd.DataFrame) -> Chart:
    """The limit of x against its starting value, with a column of `limits` for each model."""
    chart, [ax] = panels("x(0), fraction undiagnosed at the start", "limit of x")
    for name, shade, marker in zip(limits, (RED, INK), "ox", strict=False):
        ax.plot(limits[name], marker, color=shade, markersize=4, label=name)
    return chart.key(2)


def _side_by_side() -> Model:
    """Three systems that share their rates and nothing else, so that the explorer can solve them as one.

    They are the 2010 model in people; the undiagnosed fraction `x_single` of the single-level model; and
    system (3.1) run `HASTE` times faster, whose x, y2 and y3 therefore end near their limits.
    """
    single_slope = model.single_fraction(model.single_level).rhs["x"]
    renamed = substitute(single_slope, {"x": sympy.Symbol("x_single")})
    flows = [*model.people.flows, Flow("single level", None, "x_single", str(renamed))]
    for name, slope in model.fractions.rhs.items():
        flows.append(Flow(f"hastened {name}", None, name, f"{HASTE} * ({slope})"))
    return Model("hsieh2010_explorer", [*INFECTED, "x_single", *model.fractions.states], list(RATES), flows)


def _rounded(name: str) -> sympy.Expr:
    """A fraction to four decimal places, so that one which has died away reads 0."""
    return sympy.floor(10_000 * sympy.Symbol(name) + 0.5) / 10_000


def explorer() -> Explorer:
    """The 2010 model beside the single-level one, with the detection rates and the starting fractions on sliders."""
    total = model.people.expression(" + ".join(INFECTED))
    shares = {state.lower(): sympy.Symbol(state) / total for state in INFECTED}
    growth = substitute(GROWTH, shares)
    routes = {"k1": "screening", "k2": "first tracing", "k3": "second tracing"}

    sliders = [Slider(k, f"{label(k)}, {route} (a year)", RATES[k], 0, 1) for k, route in routes.items()]
    sliders += [Slider(name, f"{label(name)}(0), starting fraction", value, 0, 1) for name, value in START.items()]
    fraction_curves = [Curve(label(name), share, colour(name), name != "x") for name, share in shares.items()]
    fraction_curves.append(Curve("x, single level (2005, inferred)", "x_single", GREY))
    people_curves = [Curve("all infected", total, GREY, dashed=True), Curve("undiagnosed X", "X", colour("X"))]

    readouts = dict(THRESHOLDS)
    for name in START:
        readouts[f"{label(name)} at {HASTE * YEARS} years"] = _rounded(name)
    readouts[f"x at {YEARS} years"] = shares["x"]
    readouts[f"single-level x at {YEARS} years"] = "x_single"
    readouts[f"growth at {YEARS} years (% a year)"] = 100 * growth

    presets = {}
    for (table, row), (k, start) in CASES.items():
        presets[f"Table {table}, row {row}"] = dict(zip(routes, k, strict=True)) | start

    return Explorer(
        title="The 2010 model as fractions and as people, beside the single-level model",
        models={"model (2.1), corrected": _side_by_side()},
        sliders=sliders,
        rates=RATES,
        start={
            "X": "1000 * x",
            "Y1": "1000 * max(1 - x - y2 - y3, 0)",
            "Y2": "1000 * y2",
            "Y3": "1000 * y3",
            "x_single": "x",
        },
        times=np.arange(0, YEARS + 0.1, 0.5),
        panels=[Panel("fraction of the infected", fraction_curves), Panel("people", people_curves, log=True)],
        clock="years from the start",
        readouts=readouts,
        regimes={
            "With two levels, R* ≥ 1: there is no endemic state, and x tends to 0.": THRESHOLDS["R*"] >= 1,
            "With two levels, R* < 1; yet from this start x falls to 0.": _rounded("x") <= 0,
            "With two levels, x tends to the endemic state, and the number infected is growing.": growth > 0,
            "With two levels, x tends to the endemic state; yet the number infected is shrinking.": True,
        },
        refusals={"The three starting fractions add up to more than 1.": sum(sympy.symbols(list(START))) > 1 + 1e-9},
        presets=presets,
    )
