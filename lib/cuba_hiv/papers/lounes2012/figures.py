"""The figures and the explorer of the 2012 chapter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy

from ...display.explorer import Curve, Explorer, Panel, Slider, Stepped
from ...display.style import BLUE, DASHES, GREY, INK, ORANGE, RED, Chart, colour, dots, label, logarithmic, panels
from . import regimes
from .formulas import NUMBERS, TABLE_2
from .model import CHANGE, EARLY, HORIZON, RATES, SCENARIO_TABLES, SCENARIOS, START_1999, leaky, system_9
from .results import GROUPS

_AXES = "X, undiagnosed (people)", "Y, diagnosed (people)"


def _portrait(ax: Any, rates: Mapping[str, float], box: tuple[float, float]) -> None:
    edges = [(0.02, 0.02), (0.4, 0), (0.7, 0), (0.98, 0.05), (0.98, 0.55), (0.6, 0.98), (0, 0.3), (0, 0.8)]
    for start in np.multiply(edges, box):
        path = regimes.orbit(rates, start, box)
        ax.plot(*path, color=GREY, linewidth=0.7)
        along = np.hypot(*np.diff(path) / np.reshape(box, (2, 1))).cumsum()
        i = np.searchsorted(along, min(0.15, along[-1] / 2))
        ax.annotate("", path[:, i + 1], path[:, i], arrowprops={"arrowstyle": "-|>", "color": GREY, "lw": 0.5})
    x = np.linspace(0.5, box[0], 800)
    for name, state, dash in (("phi", "X", "--"), ("psi", "Y", "-.")):
        y = regimes.value(name, {**rates, "X": x})
        y[np.abs(y) > 3 * box[1]] = np.nan
        ax.plot(x, y, dash, color=colour(state), label=f"d{state}/dt = 0")
    ax.plot(
        *np.vstack([[0, 0], regimes.endemic(rates)]).T, "o", color=INK, clip_on=False, label="equilibrium", zorder=5
    )
    ax.set(xlim=(0, box[0]), ylim=(0, box[1]))


def plot_portraits(examples: Mapping[int, Mapping[str, float]]) -> Chart:
    """Trajectories and nullclines of system (8), a panel for each regime of Table 2."""
    signs = {
        r: ", ".join(f"{label(n)}{'<>'[a]}1" for n, a in zip(NUMBERS, TABLE_2[r - 1][0], strict=True)) for r in examples
    }
    chart, axes = panels(*_AXES, [f"{regime}. {text}" for regime, text in signs.items()], columns=2)
    for ax, rates in zip(axes, examples.values(), strict=True):
        _portrait(ax, rates, (3000, 4000))
    return chart.key()


def plot_basin(rates: Mapping[str, float]) -> Chart:
    """The basin of Q0 with the line of Theorem 2, whole and near the X axis."""
    edge, ((x, y), slope) = regimes.stable_manifold(rates), regimes.saddle(rates)
    chart, axes = panels(*_AXES, ["The basin", "Near the X axis"], columns=2, height=3.6)
    for ax in axes:
        ax.fill_between(*edge, color=BLUE, alpha=0.15, linewidth=0, label="tends to Q₀")
        ax.plot(*edge, color=BLUE, label="stable manifold")
        ax.plot([0, x - y / slope], [y - slope * x, 0], "--", color=RED, label="line of Theorem 2")
        ax.plot(x, y, "o", color=INK, label="Q*")
    axes[0].set(xlim=(0, None), ylim=(0, None))
    axes[1].set(xlim=(0.92 * edge[0, -1], 1.04 * edge[0, -1]), ylim=(0, 0.12 * edge[1, 0]))
    return chart.key(2)


def plot_phase(paths: Mapping[str, pd.DataFrame], data: pd.Series) -> Chart:
    """Y against X. As in the paper, a dot is the count of a year at the first path's X for that year."""
    chart, [ax] = panels(*_AXES, height=3.8)
    for (name, path), dash in zip(paths.items(), DASHES, strict=False):
        ax.plot(path.X, path.Y, color=colour("Y"), linestyle=dash, label=name)
        ax.annotate(f"{path.index[-1]:.0f}", (path.X.iloc[-1], path.Y.iloc[-1]), (4, -7), textcoords="offset points")
    x = pd.concat(paths.values()).X.groupby(level=0).first()
    dots(ax, data.set_axis(x.loc[data.index]), "data, at the model's X")
    ax.margins(0.12, 0.08)
    return chart.key(1)


def plot_sweep(fits: pd.DataFrame, x0: float) -> Chart:
    """`results.single_fits` against X(0), each result as a multiple of its printed value."""
    printed = {"k1": EARLY["k1"], "X(1999)": START_1999["X"], "k2": EARLY["k2"]}
    chart, [ax] = panels("X(0), undiagnosed in 1986 (people)", "fitted ÷ printed")
    for (name, value), shade, dash in zip(printed.items(), (BLUE, RED, ORANGE), DASHES, strict=False):
        ax.plot(fits[name] / value, color=shade, linestyle=dash, label=label(name) if name in EARLY else name)
    ax.axhline(1, color=INK, linewidth=0.8)
    ax.axvline(x0, color=GREY, linewidth=0.8, label="inferred X(0)")
    logarithmic(ax, "y")
    return chart.key(4)


def plot_changes(tables: Mapping[str, pd.DataFrame], groups: list[str]) -> Chart:
    """Each scenario's effect on some groups, under each model."""
    chart, axes = panels("change in 2010 (%)", "", groups, columns=len(groups), height=3.6)
    for ax, group in zip(axes, groups, strict=True):
        for (name, table), shift, shade in zip(tables.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True):
            ax.bar_label(
                ax.barh(np.arange(len(table)) + shift, table[group], 0.4, color=shade, label=name),
                fmt=lambda v: f"{v:+.1f}".replace("-", "−"),
                fontsize=8,
                padding=2,
            )
        ax.set_yticks(range(len(table)), table.index if ax is axes[0] else [""] * len(table))
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.invert_yaxis()
        ax.margins(x=0.4)
    return chart.key()


def explorer() -> Explorer:
    """The scenarios of §3.4, under system (9) or under the model that reproduces the tables."""
    routes = {"k1": "screening", "k2": "contact tracing", "k3": "family doctors"}
    stepped = {k: Stepped([RATES[k], RATES[k] * sympy.Symbol(f"p_{k}")], [CHANGE]) for k in routes}
    curves = [
        Curve(f"{s}, {words}", s, colour(s)) for s, words in {"X": "undiagnosed", "Y": "diagnosed", "Z": "AIDS"}.items()
    ]
    curves += [Curve(f"{s} with no change", f"base_{s}", colour(s), dashed=True) for s in "XY"]
    curves[1] = Curve(curves[1].label, "Y", colour("Y"), data=pd.Series({1999: START_1999["Y"]}, name="known HIV"))
    readouts = {}
    for group in GROUPS:
        unchanged = " + ".join(f"base_{state}" for state in group.split(" + "))
        readouts[f"change in {group} (%)"] = f"100 * (({group}) / ({unchanged}) - 1)"
    readouts["efficiency (%)"] = "100 * (Y + Z) / (X + Y + Z)"
    readouts |= {label(name): formula for name, formula in NUMBERS.items()}

    printed, variant = "system (9), as printed", "variant behind Tables 6-10"
    presets: dict[str, dict[str, Any]] = {}
    for name, factors in SCENARIOS.items():
        sliders = {f"p_{rate}": factor for rate, factor in factors.items()}
        presets[f"Table {SCENARIO_TABLES[name]}, {name}"] = {"model": variant, **sliders}
    presets["no doctors, system (9)"] = {"model": printed, "p_k3": 0.0}
    return Explorer(
        "The detection scenarios of the 2012 paper",
        {printed: system_9, variant: leaky},
        [Slider(f"p_{k}", f"factor on {label(k)}, {route}", 1, 0, 2) for k, route in routes.items()],
        {**RATES, **stepped},
        START_1999,
        np.arange(1999, HORIZON + 0.1, 0.25),
        [Panel("people", curves)],
        readouts=readouts,
        regimes={
            "R₀ > 1, R₁ < 1, R₂ > 1: regime 4 of Table 2, endemic.": NUMBERS["R0"] > 1,
            "R₀ ≤ 1: the epidemic dies out.": True,
        },
        presets=presets,
    )
