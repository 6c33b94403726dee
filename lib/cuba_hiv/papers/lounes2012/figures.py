"""The figures and the explorer of the 2012 chapter."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.ndimage import distance_transform_edt

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.display.explorer import Curve, Explorer, Panel, Slider, Stepped
from cuba_hiv.display.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Chart,
    colour,
    dots,
    label,
    logarithmic,
    panels,
)

from . import nullclines, regimes, words
from .formulas import NUMBERS
from .model import (
    CHANGE,
    EARLY,
    HORIZON,
    RATES,
    SCENARIOS,
    START_1999,
    leaky,
    planar,
    system_2,
    system_9,
)

_AXES = "X, undiagnosed (people)", "Y, diagnosed (people)"
Box = tuple[float, float]  # the largest X and Y that are drawn

# For each theorem: its box, the start of one trajectory, and its regions' names by the signs of dX/dt and dY/dt.
_FOUR_REGIONS = {(-1, 1): "D₁", (1, 1): "D₂", (-1, -1): "D₃", (1, -1): "D₄"}
_PROOFS = {
    4: ((3000, 6000), (1300, 100), {(-1, 1): "D₁", (1, 1): "D₂", (1, -1): "D₃"}),
    5: ((3500, 6000), (3300, 1500), _FOUR_REGIONS),
    6: ((4400, 70000), (START_1999["X"], START_1999["Y"]), _FOUR_REGIONS),
    7: ((4600, 10000), (200, 1500), _FOUR_REGIONS),
}
_VERBS = {1: "rises", -1: "falls"}
_SHADES = {(-1, 1): ORANGE, (1, 1): GREEN, (-1, -1): PINK, (1, -1): SKY}


def _slopes(
    model: Model, rates: Mapping[str, float], box: Box, count: int = 160
) -> list[np.ndarray]:
    """X, Y, dX/dt and dY/dt on a grid over the box."""
    steps = np.linspace(1e-4, 1, count)
    x, y = np.meshgrid(box[0] * steps, box[1] * steps)
    return [x, y, *(evaluate(model.rhs[state], {**rates, "X": x, "Y": y}) for state in "XY")]


def _plane(ax: Any, model: Model, rates: Mapping[str, float], box: Box, points: np.ndarray) -> None:
    """Draw the nullclines, and the equilibria at `points`."""
    x, y, dx, dy = _slopes(model, rates, box)
    for name, state, slope, dash in (("φ", "X", dx, "--"), ("ψ", "Y", dy, "-.")):
        ax.contour(x, y, slope, [0], colors=colour(state), linestyles=dash, linewidths=1.5)
        ax.plot([], linestyle=dash, color=colour(state), label=f"{name}: {state} is steady")
    points = points[(points <= box).all(axis=1)]
    ax.plot(*points.T, "o", color=INK, clip_on=False, label="equilibrium", zorder=5)
    ax.set(xlim=(0, box[0]), ylim=(0, box[1]))


def _trajectory(ax: Any, path: np.ndarray, box: Box, shade: str, width: float) -> None:
    """Draw a path (state, time), with an arrow near its start."""
    ax.plot(*path, color=shade, linewidth=width)
    along = np.hypot(*np.diff(path) / np.reshape(box, (2, 1))).cumsum()
    i = np.searchsorted(along, min(0.15, along[-1] / 2))
    ax.annotate(
        "", path[:, i + 1], path[:, i], arrowprops={"arrowstyle": "-|>", "color": shade, "lw": 0.5}
    )


def plot_portraits(examples: Mapping[int, Mapping[str, float]], model: Model = system_2) -> Chart:
    """Trajectories and nullclines in the plane of X and Y, a panel for each regime of Table 2."""
    model, box = planar(model), (3000, 4000)
    edges = [
        (0.02, 0.02),
        (0.4, 0),
        (0.7, 0),
        (0.98, 0.05),
        (0.98, 0.55),
        (0.6, 0.98),
        (0, 0.3),
        (0, 0.8),
    ]
    titles = [f"{regime}. {words.REGIMES[regime]}" for regime in examples]
    if not regimes.is_system_8(model):  # another model need not be in these regimes
        titles = [f"example {regime}" for regime in examples]
    chart, axes = panels("X, undiagnosed", "Y, diagnosed", titles, columns=2)
    for ax, rates in zip(axes, examples.values(), strict=True):
        for start in np.multiply(edges, box):
            _trajectory(ax, regimes.orbit(rates, start, box, model=model), box, GREY, 0.7)
        _plane(ax, model, rates, box, regimes.equilibria(model, rates))
    return chart.key()


def _name_region(
    ax: Any, name: str, x: np.ndarray, y: np.ndarray, inside: np.ndarray
) -> np.ndarray:
    """Write a name at the deepest point of a region of the grid. Returns the points that it covers."""
    depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    deepest = np.unravel_index(depth.argmax(), depth.shape)
    ax.text(x[deepest], y[deepest], name, fontsize=14, fontweight="bold", ha="center", va="center")
    return np.hypot((x - x[deepest]) / x.max(), (y - y[deepest]) / y.max()) < 0.05


def plot_regions(
    model: Model, rates: Mapping[str, float], theorem: int, start: Mapping[str, float] | None = None
) -> Chart:
    """The regions in the proof of one of Theorems 4 to 7, found from the signs of the model's own slopes.

    One trajectory is drawn, from `start` if that is given. The axes stretch to hold it and Q*.
    """
    model = planar(model)
    box, usual, names = _PROOFS[theorem]
    if start is not None and not {"X", "Y"} <= set(start):
        raise ValueError("start: it needs both 'X' and 'Y'")
    first = usual if start is None else (start["X"], start["Y"])
    points = regimes.equilibria(model, rates)
    furthest = np.nanmax([first, *points], axis=0)
    box = tuple(np.where(furthest < box, box, 1.5 * furthest))
    chart, [ax] = panels(*_AXES, height=5.4)
    x, y, dx, dy = _slopes(model, rates, box, count=320)
    has_arrow = np.zeros(x.shape, dtype=bool)
    has_arrow[10::20, 10::20] = True
    path = regimes.orbit(rates, first, box, model=model)
    is_clear = np.ones(x.shape, dtype=bool)  # of the trajectory
    columns, rows = ((len(x) - 1) * path / np.reshape(box, (2, 1))).astype(int)
    is_clear[rows, columns] = False
    for (right, up), name in names.items():
        margin = np.minimum(right * dx, up * dy)
        if (margin > 0).any():
            ax.contourf(x, y, margin, [0, np.inf], colors=_SHADES[right, up], alpha=0.22)
            has_arrow &= ~_name_region(ax, name, x, y, (margin > 0) & is_clear)
            direction = f"{name}: X {_VERBS[right]}, Y {_VERBS[up]}"
            ax.fill_between(
                [], [], color=_SHADES[right, up], alpha=0.3, linewidth=0, label=direction
            )
    arrows = [values[has_arrow] for values in (x, y, np.sign(dx), np.sign(dy))]
    ax.quiver(*arrows, color=GREY, pivot="middle", scale=50, width=0.003, headwidth=5)
    _plane(ax, model, rates, box, points)
    _trajectory(ax, path, box, INK, 1.1)
    ax.plot([], color=INK, linewidth=1.1, label="one epidemic")

    places = {} if nullclines.unusual_flows(model) else nullclines.landmarks(model, rates)
    places = {name: places[name] for name in ("L", "G", "S") if name in places}
    if len(endemic := points[points[:, 0] > 0]) == 1:
        places["X*"] = endemic[0, 0]
    shown = {name: place for name, place in places.items() if 0 < place < box[0]}
    ax.vlines(list(shown.values()), 0, box[1], color=GREY, linewidth=0.8, linestyle=":")
    ax.secondary_xaxis("top").set_xticks(list(shown.values()), list(shown))
    ax.grid(False)
    return chart.key(2)


def plot_basin(rates: Mapping[str, float], model: Model = system_2) -> Chart:
    """The basin of Q0 with the line of Theorem 2, whole and near the X axis."""
    regimes.require_system_8(model)
    edge = regimes.stable_manifold(rates, planar(model))
    (x, y), slope = regimes.saddle(rates)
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
        year, end = f"{path.index[-1]:.0f}", (path.X.iloc[-1], path.Y.iloc[-1])
        offset = (4, -7) if dash == DASHES[0] else (-26, 3)
        ax.annotate(year, end, offset, textcoords="offset points")
    x = pd.concat(paths.values()).X.groupby(level=0).first()
    dots(ax, data.set_axis(x.loc[data.index]), "data, at the model's X")
    ax.margins(0.12, 0.08)
    return chart.key(1)


def plot_start_sweep(
    fits: pd.DataFrame,
    x0: float,
    rates: Mapping[str, float] = EARLY,
    target: float = START_1999["X"],
) -> Chart:
    """`results.single_fits` against X(0), as multiples of `rates` and of the `target` for 1999."""
    printed = {**rates, "X(1999)": target}
    first, *others = [name for name in fits if name in rates]
    chart, [ax] = panels("X(0), undiagnosed in 1986 (people)", "fitted ÷ printed")
    shades = cycle((BLUE, RED, ORANGE, GREEN, PINK))
    for name, shade, dash in zip([first, "X(1999)", *others], shades, cycle(DASHES)):
        text = label(name) if name in rates else name
        ax.plot(fits[name] / printed[name], color=shade, linestyle=dash, label=text)
    ax.axhline(1, color=INK, linewidth=0.8)
    ax.axvline(x0, color=GREY, linewidth=0.8, label="inferred X(0)")
    logarithmic(ax, "y")
    return chart.key(4)


def plot_changes(tables: Mapping[str, pd.DataFrame], groups: list[str]) -> Chart:
    """Each scenario's effect on some groups, under each model."""
    chart, axes = panels(
        "change (%)", "", [words.GROUPS[group] for group in groups], columns=len(groups), height=4
    )
    for ax, group in zip(axes, groups, strict=True):
        for (name, table), shift, shade in zip(
            tables.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True
        ):
            ax.bar_label(
                ax.barh(np.arange(len(table)) + shift, table[group], 0.4, color=shade, label=name),
                fmt=lambda v: f"{v:+.1f}".replace("-", "−"),
                fontsize=9,
                padding=2,
            )
        scenarios = [words.SCENARIOS.get(scenario, scenario) for scenario in table.index]
        ax.set_yticks(range(len(table)), scenarios if ax is axes[0] else [""] * len(table))
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.invert_yaxis()
        drawn = pd.concat([table[group] for table in tables.values()])
        low, high = min(drawn.min(), 0), max(drawn.max(), 0)
        room = high - low or 1
        ax.set_xlim(low - 1.25 * room * (low < 0), high + (0.9 if low < 0 else 0.65) * room)
    return chart.key()


def _endings() -> dict[str, Any]:
    """How the epidemic ends, by the factors on the three routes. Within the sliders' range R0 stays above 1."""
    screening, tracing, doctors = sympy.symbols("p_k1 p_k2 p_k3")
    none_raised = sympy.And(screening <= 1, tracing <= 1, doctors <= 1)
    none_cut = sympy.And(screening >= 1, tracing >= 1, doctors >= 1)
    levels_off = "The epidemic never dies out. Long after 2010 it levels off"
    return {
        "With neither tracing nor doctors, nothing slows the epidemic: it grows without bound.": tracing
        + doctors
        <= 0,
        f"{levels_off}, because detection speeds up as it grows.": none_raised & none_cut,
        f"{levels_off}, with more people undiagnosed than if nothing had changed.": none_raised,
        f"{levels_off}, with fewer people undiagnosed than if nothing had changed.": none_cut,
        f"{levels_off}.": True,
    }


def explorer() -> Explorer:
    """The scenarios of §3.4, under system (9) or under the model that reproduces the tables."""
    routes = {"k1": "screening", "k2": "contact tracing", "k3": "family doctors"}
    stepped = {k: Stepped([RATES[k], RATES[k] * sympy.Symbol(f"p_{k}")], [CHANGE]) for k in routes}
    curves = [
        Curve("undiagnosed", "X", colour("X")),
        Curve(
            "diagnosed", "Y", colour("Y"), data=pd.Series({1999: START_1999["Y"]}, name="known HIV")
        ),
        Curve("with AIDS", "Z", colour("Z")),
        Curve("undiagnosed, no change", "base_X", colour("X"), dashed=True),
        Curve("diagnosed, no change", "base_Y", colour("Y"), dashed=True),
    ]
    readouts: dict[str, Any] = {}
    for group, name in words.GROUPS.items():
        unchanged = " + ".join(f"base_{state}" for state in group.split(" + "))
        readouts[f"{name} (% change)"] = f"100 * (({group}) / ({unchanged}) - 1)"
    readouts["share known (%)"] = "100 * (Y + Z) / (X + Y + Z)"
    readouts["reproduction number, R₀"] = NUMBERS["R0"]

    stated, variant = "the paper's equations", "with a term missing, as in its tables"
    presets: dict[str, dict[str, Any]] = {}
    for name, factors in SCENARIOS.items():
        sliders = {f"p_{rate}": factor for rate, factor in factors.items()}
        presets[words.SCENARIOS[name].capitalize()] = {"model": stated, **sliders}
    presets["No doctors, term missing (Table 7)"] = {"model": variant, "p_k3": 0.0}
    return Explorer(
        "The detection scenarios of the 2012 paper",
        {stated: system_9, variant: leaky},
        [Slider(f"p_{k}", f"factor on {route}", 1, 0, 2) for k, route in routes.items()],
        {**RATES, **stepped},
        START_1999,
        np.arange(1999, HORIZON + 0.1, 0.25),
        [Panel("people", curves)],
        readouts=readouts,
        regimes=_endings(),
        presets=presets,
    )
