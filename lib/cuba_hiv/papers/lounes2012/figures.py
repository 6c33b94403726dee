"""The figures and the explorer of the 2012 chapter."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sympy
from scipy.ndimage import distance_transform_edt

from cuba_hiv.core.analysis.equilibria import steady_states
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
    mark_equilibrium,
    panels,
)

from . import nullclines, regimes
from .formulas import NUMBERS
from .model import (
    CHANGE,
    EARLY,
    HORIZON,
    RATES,
    SCENARIOS,
    START_1999,
    leaky,
    own_rates,
    planar,
    system_2,
    system_9,
)
from .results import quarters
from .scenarios import GROUPS
from .words import GROUP_WORDS, REGIME_WORDS, SCENARIO_WORDS

Box = tuple[float, float]  # the largest X and Y that are drawn
Direction = tuple[int, int]  # the signs of dX/dt and dY/dt

_AXES = "X, undiagnosed (people)", "Y, diagnosed (people)"

_PORTRAIT_BOX = (3000, 4000)
# Where the trajectories of a portrait start, as shares of its box.
_PORTRAIT_STARTS = [
    (0.02, 0.02),
    (0.4, 0),
    (0.7, 0),
    (0.98, 0.05),
    (0.98, 0.55),
    (0.6, 0.98),
    (0, 0.3),
    (0, 0.8),
]


class _Proof(NamedTuple):
    """How a theorem is drawn: its box, the start of one trajectory, and its regions' names."""

    box: Box
    start: tuple[float, float]
    regions: Mapping[Direction, str]


_THREE_REGIONS = {(-1, 1): "D₁", (1, 1): "D₂", (1, -1): "D₃"}
_FOUR_REGIONS = {(-1, 1): "D₁", (1, 1): "D₂", (-1, -1): "D₃", (1, -1): "D₄"}
_PROOFS = {
    4: _Proof(box=(3000, 6000), start=(1300, 100), regions=_THREE_REGIONS),
    5: _Proof(box=(3500, 6000), start=(3300, 1500), regions=_FOUR_REGIONS),
    6: _Proof(box=(4400, 70000), start=(START_1999["X"], START_1999["Y"]), regions=_FOUR_REGIONS),
    7: _Proof(box=(4600, 10000), start=(200, 1500), regions=_FOUR_REGIONS),
}
_VERBS = {1: "rises", -1: "falls"}
_SHADES = {(-1, 1): ORANGE, (1, 1): GREEN, (-1, -1): PINK, (1, -1): SKY}


def _vector_field(
    model: Model, rates: Mapping[str, float], box: Box, count: int = 160
) -> list[np.ndarray]:
    """X, Y, dX/dt and dY/dt on a square grid of `count` points a side, over the box."""
    steps = np.linspace(1e-4, 1, count)
    x, y = np.meshgrid(box[0] * steps, box[1] * steps)
    at = {**rates, "X": x, "Y": y}
    return [x, y, evaluate(model.rhs["X"], at), evaluate(model.rhs["Y"], at)]


def _mark_equilibria(ax: Any, equilibria: pd.DataFrame) -> None:
    """Mark each row of a table from `steady_states`, by its stability."""
    for point in equilibria.itertuples():
        mark_equilibrium(ax, (point.X, point.Y), is_stable=point.stability == "stable")


def _draw_plane(ax: Any, model: Model, rates: Mapping[str, float], box: Box) -> None:
    """Draw the nullclines, and the equilibria that are in the box."""
    x, y, dx, dy = _vector_field(model, rates, box)
    for name, state, slope, dash in (("φ", "X", dx, "--"), ("ψ", "Y", dy, "-.")):
        ax.contour(x, y, slope, levels=[0], colors=colour(state), linestyles=dash, linewidths=1.5)
        ax.plot([], linestyle=dash, color=colour(state), label=f"{name}: d{state}/dt = 0")
    equilibria = steady_states(model, own_rates(model, rates))
    is_in_box = (equilibria[["X", "Y"]].to_numpy() <= box).all(axis=1)
    _mark_equilibria(ax, equilibria[is_in_box])
    ax.set(xlim=(0, box[0]), ylim=(0, box[1]))


def _draw_trajectory(ax: Any, path: np.ndarray, box: Box, shade: str, width: float) -> None:
    """Draw a path (state, time), with an arrow near its start."""
    ax.plot(*path, color=shade, linewidth=width)
    # Lengths are shares of the box.
    steps = np.diff(path) / np.reshape(box, (2, 1))
    distances = np.hypot(*steps).cumsum()
    tail = np.searchsorted(distances, min(0.15, distances[-1] / 2))
    arrow = {"arrowstyle": "-|>", "color": shade, "lw": 0.5}
    ax.annotate("", xy=path[:, tail + 1], xytext=path[:, tail], arrowprops=arrow)


def plot_portraits(examples: Mapping[int, Mapping[str, float]], model: Model = system_2) -> Chart:
    """Trajectories and nullclines in the plane of X and Y, with a panel for each set of rates.

    Parameters
    ----------
    examples : mapping
        Sets of rates, each under the number of its regime in Table 2, as in `EXAMPLES`.
    model : Model
        The paper's model, or an edited one. The panels are named for the regimes only if its X and
        Y obey system (8).

    Returns
    -------
    Chart
        A matplotlib figure. Each panel reaches 3000 undiagnosed and 4000 diagnosed.

    Raises
    ------
    ValueError
        If X and Y depend on another compartment.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.figures import plot_portraits
    >>> from cuba_hiv.papers.lounes2012.model import EXAMPLES
    >>> chart = plot_portraits({4: EXAMPLES[4]})
    >>> chart.axes[0].get_title(loc="left")
    '4. endemic'
    """
    model = planar(model)
    if regimes.is_system_8(model):
        titles = [f"{regime}. {REGIME_WORDS[regime]}" for regime in examples]
    else:
        titles = [f"example {regime}" for regime in examples]
    chart, axes = panels(
        "X, undiagnosed (people)", "Y, diagnosed\n(people)", titles, columns=2, height=7
    )
    for ax, rates in zip(axes, examples.values(), strict=True):
        for start in np.multiply(_PORTRAIT_STARTS, _PORTRAIT_BOX):
            path = regimes.trajectory(model, rates, start, _PORTRAIT_BOX)
            _draw_trajectory(ax, path, _PORTRAIT_BOX, shade=GREY, width=0.7)
        _draw_plane(ax, model, rates, _PORTRAIT_BOX)
    return chart.key(columns=2)


def _name_region(
    ax: Any, name: str, x: np.ndarray, y: np.ndarray, inside: np.ndarray
) -> np.ndarray:
    """Write a name at the deepest point of a region of the grid, and return the points covered."""
    # The padding makes the edge of the grid an edge of the region.
    depth = distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    deepest = np.unravel_index(depth.argmax(), depth.shape)
    ax.text(x[deepest], y[deepest], name, fontsize=14, fontweight="bold", ha="center", va="center")
    distance = np.hypot((x - x[deepest]) / x.max(), (y - y[deepest]) / y.max())
    return distance < 0.05


def _draw_regions(
    ax: Any, field: list[np.ndarray], regions: Mapping[Direction, str], path: np.ndarray, box: Box
) -> None:
    """Shade and name the regions, and draw arrows. No name lies on the `path` or on an arrow."""
    x, y, dx, dy = field
    has_arrow = np.zeros(x.shape, dtype=bool)
    has_arrow[10::20, 10::20] = True
    is_off_path = np.ones(x.shape, dtype=bool)
    columns, rows = ((len(x) - 1) * path / np.reshape(box, (2, 1))).astype(int)
    is_off_path[rows, columns] = False

    for (x_sign, y_sign), name in regions.items():
        # This is positive where both slopes have the region's signs.
        margin = np.minimum(x_sign * dx, y_sign * dy)
        inside = margin > 0
        if not inside.any():
            continue
        shade = _SHADES[x_sign, y_sign]
        ax.contourf(x, y, margin, levels=[0, np.inf], colors=shade, alpha=0.22)
        covered = _name_region(ax, name, x, y, inside & is_off_path)
        has_arrow[covered] = False
        meaning = f"{name}: X {_VERBS[x_sign]}, Y {_VERBS[y_sign]}"
        ax.fill_between([], [], color=shade, alpha=0.3, linewidth=0, label=meaning)

    arrows = [values[has_arrow] for values in (x, y, np.sign(dx), np.sign(dy))]
    ax.quiver(*arrows, color=GREY, pivot="middle", scale=50, width=0.003, headwidth=5)


def _mark_landmarks(
    ax: Any, model: Model, rates: Mapping[str, float], box: Box, equilibria: np.ndarray
) -> None:
    """Draw a named upright line at each of L, G, S and X* that exists and is in the box."""
    places = {}
    if not nullclines.unusual_flows(model):
        landmarks = nullclines.landmarks(model, rates)
        places = {name: landmarks[name] for name in ("L", "G", "S")}
    endemic_x = [x for x, _ in equilibria if x > 0]
    if len(endemic_x) == 1:
        places["X*"] = endemic_x[0]
    shown = {name: place for name, place in places.items() if 0 < place < box[0]}
    ax.vlines(list(shown.values()), ymin=0, ymax=box[1], color=GREY, linewidth=0.8, linestyle=":")
    ax.secondary_xaxis("top").set_xticks(list(shown.values()), labels=list(shown))


def plot_regions(
    model: Model, rates: Mapping[str, float], theorem: int, start: Mapping[str, float] | None = None
) -> Chart:
    """The regions in the proof of one of Theorems 4 to 7, with one trajectory.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.
    rates : mapping
        Its rates. They are not checked against the theorem's hypotheses.
    theorem : {4, 5, 6, 7}
        The theorem of Lounes (2012), which sets the regions' names and the size of the axes.
    start : mapping, optional
        The people in X and Y where the trajectory starts. Each theorem has its own default.

    Returns
    -------
    Chart
        A matplotlib figure. Its axes stretch to hold the start and the equilibria.

    Raises
    ------
    ValueError
        If `start` lacks X or Y, or if X and Y depend on another compartment.

    Notes
    -----
    The regions are found from the signs of the model's own dX/dt and dY/dt.

    Examples
    --------
    In Theorem 4, X and Y never fall together, so there are three regions.

    >>> from cuba_hiv.papers.lounes2012.figures import plot_regions
    >>> from cuba_hiv.papers.lounes2012.model import THEOREM_EXAMPLES, system_2
    >>> chart = plot_regions(system_2, THEOREM_EXAMPLES[4], theorem=4)
    >>> [text.get_text() for text in chart.legends[0].texts[:3]]
    ['D₁: X falls, Y rises', 'D₂: X rises, Y rises', 'D₃: X rises, Y falls']
    """
    model = planar(model)
    proof = _PROOFS[theorem]
    if start is not None and not {"X", "Y"} <= set(start):
        raise ValueError("start: it needs both 'X' and 'Y'")
    first_point = proof.start if start is None else (start["X"], start["Y"])
    equilibria = regimes.equilibrium_points(model, rates)
    furthest = np.nanmax([first_point, *equilibria], axis=0)
    box = tuple(np.where(furthest < proof.box, proof.box, 1.5 * furthest))
    field = _vector_field(model, rates, box, count=320)
    path = regimes.trajectory(model, rates, first_point, box)

    chart, [ax] = panels(*_AXES, height=5.4)
    _draw_regions(ax, field, proof.regions, path, box)
    _draw_plane(ax, model, rates, box)
    _draw_trajectory(ax, path, box, shade=INK, width=1.1)
    ax.plot([], color=INK, linewidth=1.1, label="one epidemic")
    _mark_landmarks(ax, model, rates, box, equilibria)
    ax.grid(visible=False)
    return chart.key(columns=2)


def plot_basin(rates: Mapping[str, float], model: Model = system_2) -> Chart:
    """The starts from which the epidemic dies out, beside the straight line of Theorem 2.

    Parameters
    ----------
    rates : mapping
        Rates in regime 3 of Table 2, such as `EXAMPLES[3]`.
    model : Model
        A model whose X and Y obey system (8).

    Returns
    -------
    Chart
        A matplotlib figure with two panels: the whole basin, and its end near the X axis.

    Raises
    ------
    ValueError
        If X and Y do not obey system (8).

    Notes
    -----
    The edge of the basin is the stable manifold of the saddle (Perko 2001), which we trace by
    solving backwards in time. The line in Theorem 2 of Lounes (2012) is only its tangent.

    Examples
    --------
    The line meets the X axis beyond the end of the basin.

    >>> from cuba_hiv.papers.lounes2012.figures import plot_basin
    >>> from cuba_hiv.papers.lounes2012.model import EXAMPLES
    >>> edge, line, *equilibria = plot_basin(EXAMPLES[3]).axes[0].lines
    >>> round(edge.get_xdata()[-1]), round(line.get_xdata()[-1])
    (2662, 2718)
    """
    regimes.require_system_8(model)
    plane = planar(model)
    edge_x, edge_y = regimes.stable_manifold(rates, plane)
    (x, y), slope = regimes.saddle(rates)
    x_intercept = x - y / slope
    y_intercept = y - slope * x
    chart, (whole, near) = panels(*_AXES, ["The basin", "Near the X axis"], columns=2, height=3.6)
    for ax in (whole, near):
        ax.fill_between(
            edge_x, edge_y, color=BLUE, alpha=0.15, linewidth=0, label="epidemic dies out"
        )
        ax.plot(edge_x, edge_y, color=BLUE, label="stable manifold")
        ax.plot([0, x_intercept], [y_intercept, 0], "--", color=RED, label="line of Theorem 2")
    _mark_equilibria(whole, steady_states(plane, own_rates(plane, rates)))
    whole.set(xlim=(0, None), ylim=(0, None))
    near.set(xlim=(0.92 * edge_x[-1], 1.04 * edge_x[-1]), ylim=(0, 0.12 * edge_y[0]))
    return chart.key(columns=2)


def plot_phase(
    paths: Mapping[str, pd.DataFrame], data: pd.Series, equilibria: pd.DataFrame | None = None
) -> Chart:
    """The diagnosed against the undiagnosed, as in the paper's Fig. 2.

    Parameters
    ----------
    paths : mapping
        Each curve's name, and its people in X and Y with a row for each time.
    data : Series
        The people diagnosed, by year. Each year must be a time of one of the paths.
    equilibria : DataFrame, optional
        A row for each, with its "X", "Y" and "stability", as from `steady_states`. They are marked
        in a second panel, whose axes reach far enough to hold them.

    Returns
    -------
    Chart
        A matplotlib figure, with each path's last year written at its end.

    Notes
    -----
    The undiagnosed cannot be counted. So, as in Lounes (2012), each count is drawn at the model's
    X. That is taken from the first of the paths that has the year.

    Examples
    --------
    >>> from cuba_hiv.data import stocks
    >>> from cuba_hiv.papers.lounes2012.figures import plot_phase
    >>> from cuba_hiv.papers.lounes2012.results import early_path
    >>> chart = plot_phase({"Table 3": early_path()}, stocks()["known HIV"].loc[:1999])
    >>> chart.axes[0].lines[0].get_xydata()[0].tolist()
    [230.0, 94.0]
    """
    titles = [""] if equilibria is None else ["The paths", "With the equilibria"]
    chart, axes = panels(*_AXES, titles, columns=len(titles), height=4.2)
    ax = axes[0]
    for (name, path), dash in zip(paths.items(), DASHES, strict=False):
        for panel in axes:
            panel.plot(path.X, path.Y, color=colour("Y"), linestyle=dash, label=name)
        end = path.iloc[-1]
        offset = (4, -7) if dash == DASHES[0] else (-26, 3)
        ax.annotate(f"{end.name:.0f}", xy=(end.X, end.Y), xytext=offset, textcoords="offset points")
    undiagnosed = pd.concat(paths.values()).X.groupby(level=0).first()
    dots(ax, data.set_axis(undiagnosed.loc[data.index]), "reported Y")
    ax.margins(x=0.2, y=0.08)
    if equilibria is not None:
        _mark_equilibria(axes[1], equilibria)
    return chart.key(columns=2)


def plot_start_sweep(
    fits: pd.DataFrame,
    x0: float,
    rates: Mapping[str, float] = EARLY,
    target: float = START_1999["X"],
) -> Chart:
    """The results of the fit to 1986-1999 against the assumed X(0), as multiples of those printed.

    Parameters
    ----------
    fits : DataFrame
        A row for each X(0), with the fitted rates and "X(1999)", as from `single_fits`.
    x0 : float
        The X(0) whose fit ends at `target`, which is marked by an upright line.
    rates : mapping
        The printed rates, by which the fitted ones are divided.
    target : float
        The printed number undiagnosed in 1999, by which "X(1999)" is divided.

    Returns
    -------
    Chart
        A matplotlib figure. A result equals its printed value where its curve crosses 1.

    Examples
    --------
    The first curve is that of k₁, which is the printed one at X(0) = 298.

    >>> from cuba_hiv.papers.lounes2012.figures import plot_start_sweep
    >>> from cuba_hiv.papers.lounes2012.results import single_fits
    >>> chart = plot_start_sweep(single_fits([230, 298]), x0=298)
    >>> chart.axes[0].lines[0].get_ydata().round(1).tolist()
    [0.6, 1.0]
    """
    printed = {**rates, "X(1999)": target}
    first, *others = [name for name in fits if name in rates]
    chart, [ax] = panels("X(0), undiagnosed in 1986 (people)", "fitted ÷ printed")
    shades = cycle((BLUE, RED, ORANGE, GREEN, PINK))
    for name, shade, dash in zip([first, "X(1999)", *others], shades, cycle(DASHES)):
        text = label(name) if name in rates else name
        ax.plot(fits[name] / printed[name], color=shade, linestyle=dash, label=text)
    ax.axhline(1, color=INK, linewidth=0.8)
    ax.axvline(x0, color=GREY, linewidth=0.8)
    logarithmic(ax, "y")
    return chart.key(columns=3)


def _with_sign(value: float) -> str:
    return f"{value:+.1f}".replace("-", "−")


def _limits_for_labels(lengths: pd.Series) -> tuple[float, float]:
    """The ends of an axis that holds bars of these lengths, and the numbers written beyond them."""
    low = min(lengths.min(), 0)
    high = max(lengths.max(), 0)
    width = (high - low) or 1
    if low < 0:
        return low - 1.25 * width, high + 0.9 * width
    return 0, high + 0.65 * width


def plot_changes(tables: Mapping[str, pd.DataFrame], groups: list[str]) -> Chart:
    """Each scenario's effect on some groups, in paired bars for two models.

    Parameters
    ----------
    tables : mapping
        Just two tables from `changes`, with the same scenarios, each under its model's name.
    groups : list of str
        The columns to draw, such as "X" or "X + Y + Z".

    Returns
    -------
    Chart
        A matplotlib figure with a panel for each group. The bars are changes in per cent.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.figures import plot_changes
    >>> from cuba_hiv.papers.lounes2012.model import leaky, system_9
    >>> from cuba_hiv.papers.lounes2012.scenarios import changes
    >>> chart = plot_changes({"system (9)": changes(system_9), "leaky": changes(leaky)}, ["X"])
    >>> [text.get_text() for text in chart.axes[0].get_yticklabels()[:3]]
    ['no tracing', 'no doctors', 'screening only']
    """
    titles = [GROUP_WORDS[group] for group in groups]
    chart, axes = panels("change (%)", "", titles, columns=len(groups), height=4)
    styles = [(-0.2, BLUE), (0.2, ORANGE)]
    for ax, group in zip(axes, groups, strict=True):
        for (name, table), (shift, shade) in zip(tables.items(), styles, strict=True):
            places = np.arange(len(table))
            bars = ax.barh(places + shift, table[group], height=0.4, color=shade, label=name)
            ax.bar_label(bars, fmt=_with_sign, fontsize=9, padding=2)
        names = [SCENARIO_WORDS.get(scenario, scenario) for scenario in table.index]
        ax.set_yticks(places, labels=names if ax is axes[0] else [""] * len(names))
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.invert_yaxis()
        lengths = pd.concat([table[group] for table in tables.values()])
        ax.set_xlim(_limits_for_labels(lengths))
    return chart.key()


def _endings() -> dict[str, Any]:
    """How the epidemic ends, by the factors on the routes. In the sliders' range, R₀ exceeds 1."""
    screening, tracing, doctors = sympy.symbols("p_k1 p_k2 p_k3")
    screening_only = tracing + doctors <= 0
    none_raised = sympy.And(screening <= 1, tracing <= 1, doctors <= 1)
    none_cut = sympy.And(screening >= 1, tracing >= 1, doctors >= 1)
    grows = "With neither tracing nor doctors, nothing slows the epidemic: it grows without bound."
    levels_off = "The epidemic never dies out. Long after 2010 it levels off"
    return {
        grows: screening_only,
        f"{levels_off}, because detection speeds up as it grows.": none_raised & none_cut,
        f"{levels_off}, with more people undiagnosed than if nothing had changed.": none_raised,
        f"{levels_off}, with fewer people undiagnosed than if nothing had changed.": none_cut,
        f"{levels_off}.": True,
    }


def _readouts() -> dict[str, Any]:
    """The formula of each number that the explorer reads out. `base_X` is X with no change."""
    readouts: dict[str, Any] = {}
    for group, states in GROUPS.items():
        unchanged = " + ".join(f"base_{state}" for state in states)
        readouts[f"{GROUP_WORDS[group]} (% change)"] = f"100 * (({group}) / ({unchanged}) - 1)"
    readouts["share known (%)"] = "100 * (Y + Z) / (X + Y + Z)"
    readouts["reproduction number, R₀"] = NUMBERS["R0"]
    return readouts


def explorer() -> Explorer:
    """Sliders for the scenarios of §3.4, under system (9) or the leaky variant.

    Returns
    -------
    Explorer
        It shows itself in a notebook or on a page. Each slider multiplies one route's rate of
        detection from the end of 2004, and the read-outs are for 2010. There is a preset for each
        scenario of Tables 6-10 of Lounes (2012).

    Examples
    --------
    Table 7 prints 29.36% more people diagnosed if family doctors stop.

    >>> from cuba_hiv.papers.lounes2012.figures import explorer
    >>> round(explorer().readout("No doctors, term missing (Table 7)")["diagnosed (% change)"])
    29
    """
    routes = {"k1": "screening", "k2": "contact tracing", "k3": "family doctors"}
    sliders = []
    rates: dict[str, Any] = dict(RATES)
    for rate, route in routes.items():
        factor = sympy.Symbol(f"p_{rate}")
        sliders.append(Slider(factor.name, f"{route} (× usual rate)", value=1, low=0, high=2))
        rates[rate] = Stepped([RATES[rate], RATES[rate] * factor], at=[CHANGE])

    known_hiv = pd.Series({1999: START_1999["Y"]}, name="known HIV")
    curves = [
        Curve("undiagnosed", "X", colour("X")),
        Curve("diagnosed", "Y", colour("Y"), data=known_hiv),
        Curve("with AIDS", "Z", colour("Z")),
        Curve("undiagnosed, no change", "base_X", colour("X"), dashed=True),
        Curve("diagnosed, no change", "base_Y", colour("Y"), dashed=True),
    ]

    stated = "the paper's equations"
    variant = "with a term missing, as in its tables"
    presets: dict[str, dict[str, Any]] = {}
    for name, factors in SCENARIOS.items():
        settings = {f"p_{rate}": factor for rate, factor in factors.items()}
        presets[SCENARIO_WORDS[name].capitalize()] = {"model": stated, **settings}
    presets["No doctors, term missing (Table 7)"] = {"model": variant, "p_k3": 0.0}

    return Explorer(
        title="The detection scenarios of the 2012 paper",
        models={stated: system_9, variant: leaky},
        sliders=sliders,
        rates=rates,
        start=START_1999,
        times=quarters(1999, HORIZON),
        panels=[Panel("people", curves)],
        readouts=_readouts(),
        regimes=_endings(),
        presets=presets,
    )
