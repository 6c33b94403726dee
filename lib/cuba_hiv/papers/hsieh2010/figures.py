"""The figures of the 2010 chapter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.display.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    RED,
    Chart,
    colour,
    label,
    logarithmic,
    mark_equilibrium,
    panels,
)
from cuba_hiv.display.tables import Latex, formulas
from cuba_hiv.ledger.rows import Row
from cuba_hiv.papers.classes import Classes

from . import endemic, equilibria, model
from .formulas import FRACTIONS
from .model import CASES, PLACES, SCENARIOS
from .reduction import CLASSES, split_by_diagnosis
from .results import VANISHED, limit, long_run, require_rates, state_name
from .sliders import DETECTION
from .sliders import explorer as explorer

MEANINGS = {
    "lam": "infection, by each undiagnosed person",
    "beta": "AIDS, in the undiagnosed",
    "beta_p": "AIDS, in the diagnosed",
    "mu": "death without AIDS",
    **DETECTION,
    "x": "undiagnosed at the start",
    "y1": "found by screening at the start",
    "y2": "found at the first level at the start",
    "y3": "found at the second level at the start",
}

_STABLE_SET = "stable part of x = 0"
_OPACITY = 0.35  # of a shaded region
_ABOVE_THRESHOLD = 2  # stands for any value over 1


def table_headings(table: int) -> dict[str, str]:
    """Headings for one of the paper's tables, which give each row its detection rates.

    Parameters
    ----------
    table : int
        1, 2 or 3.

    Returns
    -------
    dict of str to str
        The words to show in place of the ledger's own, as the `headings` of `cells`.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.figures import table_headings
    >>> print(table_headings(3)["screening only (row 1)"].replace("\\N{NO-BREAK SPACE}", " "))
    Screening only: k₁ = 0.25, k₂ = 0, k₃ = 0
    """
    headings = {"limit": "ends at", "computed": "ours"}
    for name, (rates, _) in SCENARIOS.items():
        its_table, row = PLACES[name]
        if its_table == table:
            values = ", ".join(f"{label(k)}\u00a0=\u00a0{rates[k]:g}" for k in DETECTION)
            headings[f"{name} (row {row})"] = f"{name.capitalize()}: {values}"
    return headings


def with_limits_named(rows: Sequence[Row]) -> list[Row]:
    """Put the name of the state at which each solution ends in place of "holds" or "fails".

    Parameters
    ----------
    rows : sequence of Row
        The paper's ledger.

    Returns
    -------
    list of Row
        For `cells`. Only the rows for the last column of Tables 1 to 3 change, and no verdict does.

    Examples
    --------
    >>> from cuba_hiv.papers import ledger
    >>> from cuba_hiv.papers.hsieh2010.figures import with_limits_named
    >>> rows = {row.id: row for row in with_limits_named(ledger("hsieh2010"))}
    >>> row = rows["hsieh2010.table2.2.limit"]
    >>> row.printed, row.computed, row.corrected
    ('EB1', 'EB3', 'EB1')
    """
    ends = {
        f"hsieh2010.table{table}.{row}.limit": state_name(limit(k, start))
        for (table, row), (k, start) in CASES.items()
    }
    named = []
    for row in rows:
        if row.id in ends:
            corrected = row.printed if row.corrected == "holds" else row.corrected
            named.append(replace(row, computed=ends[row.id], corrected=corrected))
        else:
            named.append(row)
    return named


def _derivative(state: str) -> str:
    return rf"\frac{{d{typesetting.latex(sympy.Symbol(state))}}}{{dt}}"


def _has_factor_x(slope: sympy.Expr) -> bool:
    return slope.is_polynomial() and substitute(slope, {"x": 0}) == 0


def factored(slopes: Mapping[str, sympy.Expr], tag: str) -> Latex:
    """Typeset a system of fractions with the factor `x` taken out, in lines that fit a phone.

    Parameters
    ----------
    slopes : mapping of str to SymPy expression
        The time derivative of each fraction. Unless each is a polynomial with a factor `x`, they
        are shown as they are.
    tag : str
        The number to put beside the system.

    Returns
    -------
    Latex
        It shows as equations in a notebook. Its `source` is the LaTeX.

    Examples
    --------
    >>> import sympy
    >>> from cuba_hiv.papers.hsieh2010.figures import factored
    >>> x, a = sympy.symbols("x a")
    >>> print(factored({"x": a * x - a * x**2}, tag="1").source)
    \\begin{aligned}\\frac{d{x}}{dt} &= x\\,\\big[{a} - {a} {x}\\big]\\end{aligned} \\tag{1}
    """
    states = list(slopes)
    if not all(map(_has_factor_x, slopes.values())):
        return formulas({_derivative(state): slopes[state] for state in states}, states, tag)

    lines = []
    for state, slope in slopes.items():
        over_x = sympy.expand(slope / sympy.Symbol("x"))
        coefficients = sympy.collect(over_x, sympy.symbols(states), evaluate=False)
        terms = [
            typesetting.latex(sympy.factor_terms(coefficients[share]) * share, states)
            for share in sorted(coefficients, key=str)
        ]
        bracket = typesetting.signed_sum(terms, width=16)
        lines.append(rf"{_derivative(state)} &= x\,\big[{bracket}\big]")
    return Latex(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + rf"\end{{aligned}} \tag{{{tag}}}")


def values_table(rates: Mapping[str, float], start: Mapping[str, float]) -> pd.DataFrame:
    """List each rate and each starting fraction, with its meaning and its unit.

    Parameters
    ----------
    rates : mapping of str to float
        Each per year. One that is not in the paper is given no meaning.
    start : mapping of str to float
        The fractions `x`, `y2` and `y3`. The table adds the rest, as `y1`.

    Returns
    -------
    DataFrame
        By name, with the columns `meaning`, `value` and `unit`.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.figures import values_table
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, START
    >>> values_table(RATES, START).round(4).loc["y1"].to_dict()
    {'meaning': 'found by screening at the start', 'value': 0.49, 'unit': 'fraction'}
    """
    shares = {"x": start["x"], "y1": 1 - sum(start.values()), "y2": start["y2"], "y3": start["y3"]}
    lines = {name: [MEANINGS.get(name, ""), value, "per year"] for name, value in rates.items()}
    lines |= {name: [MEANINGS[name], value, "fraction"] for name, value in shares.items()}
    return pd.DataFrame.from_dict(lines, orient="index", columns=["meaning", "value", "unit"])


def plot_contacts(reconstruction: pd.Series) -> Chart:
    """Draw what the printed summary fixes of the paper's Fig. 1, and a curve that agrees with it.

    Parameters
    ----------
    reconstruction : Series
        People by their number of contacts, from 0 upwards, as `results.contacts` gives them.

    Returns
    -------
    Chart
        A bar for no contacts, a band for the printed interval of the mean, and a dotted curve.

    Examples
    --------
    The bar is 6.81% of 4091 people.

    >>> from cuba_hiv.papers.hsieh2010 import figures, results
    >>> [ax] = figures.plot_contacts(results.contacts()).axes
    >>> round(ax.patches[0].get_height())
    279
    """
    chart, [ax] = panels("contacts declared", "people", height=3.8)
    ax.bar(0, reconstruction[0], color=BLUE, label="printed: no contacts")
    ax.axvspan(
        *model.CONTACTS_INTERVAL,
        color=BLUE,
        alpha=_OPACITY,
        linewidth=0,
        label="printed: mean, with its interval",
    )
    ax.plot(
        reconstruction[1:],
        ":o",
        color=GREY,
        markerfacecolor="white",
        markersize=4,
        label="our reconstruction, not data",
    )
    return chart.key(columns=1)


def plot_levels(counts: Mapping[str, int]) -> Chart:
    """Draw the people detected at each level of tracing, as in the paper's Fig. 2.

    Parameters
    ----------
    counts : mapping of str to int
        The people at each of up to four levels, under the words for the axis.

    Returns
    -------
    Chart
        A bar for each. The first two have the colours of `Y2` and `Y3`.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.figures import plot_levels
    >>> [ax] = plot_levels({"1": 719, "2": 181, "3": 69}).axes
    >>> [text.get_text() for text in ax.texts]
    ['719', '181', '69']
    """
    chart, [ax] = panels("level of contact tracing", "people detected", height=2.8)
    places = range(len(counts))
    bars = ax.bar(places, counts.values(), color=[colour("Y2"), colour("Y3"), GREY, GREY])
    ax.bar_label(bars)
    ax.set_xticks(places, labels=counts)
    ax.margins(y=0.1)
    return chart


def _name_region(ax: Any, name: str, shade: str) -> None:
    """Give a shaded region its entry in the legend."""
    ax.fill_between([], [], color=shade, alpha=_OPACITY, linewidth=0, label=name)


def _shade(
    ax: Any, across: np.ndarray, up: np.ndarray, margin: np.ndarray, name: str, shade: str
) -> None:
    """Shade and outline the region where `margin` is positive, and name it in the legend."""
    if margin.max() > 0:
        ax.contourf(across, up, margin, levels=[0, np.inf], colors=[shade], alpha=_OPACITY)
        ax.contour(across, up, margin, levels=[0], colors=INK, linewidths=0.8)
    _name_region(ax, name, shade)


def plot_plane(threshold: sympy.Expr, rates: Mapping[str, float]) -> Chart:
    """Draw the triangle of equilibria with `x = 0`, split into the stable and the unstable.

    Parameters
    ----------
    threshold : SymPy expression
        The paper's `RB3`, in the rates and the symbols `r2` and `r3`.
    rates : mapping of str to float
        Each per year.

    Returns
    -------
    Chart
        The equilibria are stable where the threshold is below 1. `E₀` has its own mark.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010 import figures, formulas, results
    >>> threshold = formulas.THRESHOLDS["RB3"].subs({"y2": "r2", "y3": "r3"})
    >>> [ax] = figures.plot_plane(threshold, results.rates(k2=0.5)).axes
    >>> ax.get_legend_handles_labels()[1]
    ['stable: RB3 < 1', 'unstable: RB3 > 1', 'stable equilibrium']
    """
    chart, [ax] = panels(
        "r₂, share traced at level 1",
        "r₃, share traced at level 2",
        height=4.4,
    )
    side = np.linspace(0, 1, num=101)
    r2, share_of_rest = np.meshgrid(side, side)
    r3 = share_of_rest * (1 - r2)
    value = np.broadcast_to(evaluate(threshold, {**rates, "r2": r2, "r3": r3}), r2.shape)
    _shade(ax, r2, r3, 1 - value, "stable: RB3 < 1", BLUE)
    _shade(ax, r2, r3, value - 1, "unstable: RB3 > 1", RED)

    ax.plot([0, 1, 0, 0], [0, 0, 1, 0], color=INK, linewidth=2)
    mark_equilibrium(ax, (0, 0), is_stable=value[0, 0] < 1)
    ax.text(-0.02, -0.03, "E₀", ha="right", va="top")
    ax.text(0.5, -0.03, "EB1: this edge", ha="center", va="top")
    ax.text(-0.02, 0.5, "EB2: this edge", ha="right", va="center", rotation=90)
    ax.text(0.05, 0.38, "EB3: off both edges")
    ax.set(xlim=(-0.1, 1.02), ylim=(-0.12, 1.02))
    ax.grid(visible=False)
    return chart.key(columns=2)


def _least_rb3(threshold: sympy.Expr, system: Model, rates: dict[str, Any]) -> np.ndarray:
    """The least RB3 over the states with x = 0. It is at a corner, since 1/RB3 is linear."""
    corners = [
        evaluate(threshold, rates | {"r2": r2, "r3": r3}) for r2, r3 in [(0, 0), (1, 0), (0, 1)]
    ]
    # An added compartment has a corner too, which attracts if x shrinks there.
    for added in system.states[len(FRACTIONS) :]:
        corner = dict.fromkeys(system.states, 0) | {added: 1}
        growth_of_x = evaluate(endemic.divided_by_x(system)[0], rates | corner)
        corners.append(1 + growth_of_x)
    return np.min(np.broadcast_arrays(*corners), axis=0)


def plot_outcomes(
    thresholds: Mapping[str, sympy.Expr],
    marked: Mapping[str, Mapping[str, float]],
    system: Model | None = None,
) -> Chart:
    """Map the outcomes that each rate of screening and of first-level tracing allows.

    Parameters
    ----------
    thresholds : mapping of str to SymPy expression
        It must have `R*`, and `RB3` in the symbols `r2` and `r3`.
    marked : mapping of str to mapping of str to float
        Up to three sets of rates to mark, by name. The first gives all but `k1` and `k2`.
    system : Model, optional
        The system of fractions that has these thresholds. By default it is the paper's.

    Returns
    -------
    Chart
        The plane of `k1` and `k2`, in three regions.

    Raises
    ------
    ValueError
        If the system does not use both rates, or `endemic.divided_by_x` refuses it.

    Notes
    -----
    If `R*` exceeds 1, then `x` always vanishes. Otherwise the start decides if `RB3` is below 1 at
    some state with `x = 0`, and every start is endemic if it is not. This result is ours.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010 import figures, formulas, model
    >>> in_r = {"y2": "r2", "y3": "r3"}
    >>> thresholds = {name: R.subs(in_r) for name, R in formulas.THRESHOLDS.items()}
    >>> [ax] = figures.plot_outcomes(thresholds, {"Cuba": model.RATES}).axes
    >>> ax.get_legend_handles_labels()[1]
    ['always endemic', 'the start decides', 'always disease-free', 'Cuba']
    """
    system = system or model.system_in_fractions()
    baseline = next(iter(marked.values()))
    require_rates(system, baseline, "k1", "k2")
    right = max(0.6, *(1.1 * point["k1"] for point in marked.values()))
    top = max(1, *(1.1 * point["k2"] for point in marked.values()))
    k1, k2 = np.meshgrid(np.linspace(0.001, right, num=120), np.linspace(0.001, top, num=120))
    rates = {**baseline, "k1": k1, "k2": k2}

    # Where E* does not attract, x vanishes, as it does if R* is above 1.
    attracts = endemic.attracts(system, rates)
    r_star = np.where(attracts, evaluate(thresholds["R*"], rates), _ABOVE_THRESHOLD)
    r_star = np.broadcast_to(r_star, k1.shape)
    rb3 = _least_rb3(thresholds["RB3"], system, rates)

    chart, [ax] = panels(
        "k₁, screening (per year)", "k₂, first-level tracing (per year)", height=4.6
    )
    _shade(ax, k1, k2, np.minimum(1 - r_star, rb3 - 1), "always endemic", RED)
    _shade(ax, k1, k2, np.minimum(1 - r_star, 1 - rb3), "the start decides", GREY)
    _shade(ax, k1, k2, r_star - 1, "always disease-free", BLUE)
    for (name, point), marker in zip(marked.items(), ["o", "s", "^"], strict=False):
        ax.plot(point["k1"], point["k2"], marker, color=INK, label=name)
    ax.set(xlim=(0, right), ylim=(0, top))
    return chart.key(columns=2)


def _shade_stable_wall(
    ax: Any, system: Model, rates: Mapping[str, float], name: str, shade: str
) -> None:
    """Shade the stable equilibria of the wall x = 0, so far as the axes show it."""
    across, upwards = (np.linspace(low, high, 80) for low, high in (ax.get_ylim(), ax.get_zlim()))
    y2, y3 = np.meshgrid(across, upwards)
    decay = -equilibria.growth_of_x(system, rates, y2, y3)
    margin = np.minimum(decay, 1 - y2 - y3)
    if margin.max() > 0:
        on_the_wall = {"zdir": "x", "offset": 0, "colors": [shade]}
        ax.contourf(margin, y2, y3, levels=[0, 2 * margin.max()], alpha=0.2, **on_the_wall)
        ax.plot([], [], [], color=shade, alpha=0.2, linewidth=8, label=name)


def plot_trajectories(
    paths: Mapping[str, pd.DataFrame],
    system: Model | None = None,
    rates: Mapping[str, Mapping[str, float]] | None = None,
) -> Chart:
    """Draw solutions of system (3.1) in three dimensions, as in the paper's Figs. 4 and 5.

    Parameters
    ----------
    paths : mapping of str to DataFrame
        Up to three solutions from `results.whole_path`, under their names for the legend.
    system : Model, optional
        The system of fractions that they solve. By default it is the paper's.
    rates : mapping of str to mapping of str to float, optional
        The rates of each solution, under its name. With them, each end is marked as stable or
        unstable, and the stable equilibria with `x = 0` are shaded.

    Returns
    -------
    Chart
        Each solution has its shadow on the floor, and the name of the state at which it ends.

    Examples
    --------
    The two solutions of Fig. 4:

    >>> from cuba_hiv.papers.hsieh2010 import figures, results
    >>> paths = {"row 3": results.trajectory(1, 3), "row 4": results.trajectory(1, 4)}
    >>> [ax] = figures.plot_trajectories(paths).axes
    >>> [text.get_text().strip() for text in ax.texts]
    ['E*', 'EB3']
    """
    system = system or model.system_in_fractions()
    chart = Chart(figsize=(5.2, 4.8), layout="constrained")
    chart.adapts = True
    ax: Any = chart.add_subplot(projection="3d", computed_zorder=False)
    shades = dict(zip(paths, (BLUE, GREEN, RED), strict=False))
    for (name, shade), dash in zip(shades.items(), DASHES, strict=False):
        path = paths[name]
        first, end = path.iloc[0], path.iloc[-1]
        # The shadow runs along the floor, and then rises to the solution's end.
        shadow = pd.concat([path.assign(y3=0.0), path.tail(1)])
        ax.plot(path.x, path.y2, path.y3, color=shade, linestyle=dash, linewidth=2, label=name)
        ax.plot(shadow.x, shadow.y2, shadow.y3, color=shade, linewidth=0.6, alpha=0.5)
        ax.plot(first.x, first.y2, first.y3, "x", color=INK, label="start")
        if rates:
            is_stable = equilibria.is_stable(system, rates[name], dict(end))
            mark_equilibrium(ax, list(end[FRACTIONS]), is_stable)
        else:
            ax.plot(end.x, end.y2, end.y3, "s", color=shade)
        ax.text(end.x, end.y2, end.y3, f"\u00a0\u00a0{state_name(end)}", va="bottom")
    ax.set(xlabel="x, undiagnosed", ylabel="y₂, first level", zlabel="y₃, second level")
    widest_y2 = 1.4 * ax.get_ylim()[1]  # to show the wall beyond the solutions
    ax.set(xlim=(0, ax.get_xlim()[1]), ylim=(0, widest_y2), zlim=(0, ax.get_zlim()[1]))
    if rates and equilibria.has_disease_free_triangle(system):
        # Solutions with the same rates share one stable set, which has the colour of the last.
        by_rates = {tuple(rates[name].items()): name for name in shades}
        for name in by_rates.values():
            words = _STABLE_SET if len(by_rates) == 1 else f"{_STABLE_SET}: {name}"
            _shade_stable_wall(ax, system, rates[name], words, shades[name])
    for artist in [*ax.lines, *ax.collections]:
        artist.set_in_layout(False)  # their extents are wrong until they are projected
    ax.locator_params(nbins=4)
    ax.view_init(elev=22, azim=-58)
    ax.set_box_aspect(aspect=None, zoom=0.9)
    return chart.key(columns=2 if len(paths) < 3 else 1)


def _mark_basin_equilibria(
    ax: Any, grid: pd.DataFrame, system: Model, rates: Mapping[str, float]
) -> None:
    """Mark E*, if some start ends there, and the stable and unstable parts of the edge x = 0."""
    second_level = grid.attrs["second level"]
    if grid.limit.max() > VANISHED:
        x, traced, _ = grid.loc[grid.limit.idxmax()]
        start = {"x": x, "y2": traced * (1 - second_level), "y3": traced * second_level}
        end = long_run(system, rates, start)
        point = (end.x, end.y2 + end.y3)
        mark_equilibrium(ax, point, equilibria.is_stable(system, rates, dict(end)))
        ax.annotate(state_name(end), point, xytext=(7, 3), textcoords="offset points")
    if equilibria.has_disease_free_triangle(system):
        edge = np.linspace(0, 1, num=501)
        y2, y3 = edge * (1 - second_level), edge * second_level
        is_stable = equilibria.growth_of_x(system, rates, y2, y3) < 0
        line = {"color": INK, "linewidth": 4, "clip_on": False, "solid_capstyle": "butt"}
        ax.plot(0 * edge, np.where(is_stable, edge, np.nan), label=_STABLE_SET, **line)
        ax.plot(0 * edge, np.where(is_stable, np.nan, edge), ":", label=f"un{_STABLE_SET}", **line)


def plot_basins(
    grid: pd.DataFrame,
    starts: Mapping[str, Mapping[str, float]],
    system: Model | None = None,
    rates: Mapping[str, float] | None = None,
) -> Chart:
    """Map the starts that end at the endemic state, and those that end with `x = 0`.

    Parameters
    ----------
    grid : DataFrame
        From `results.limits_by_start`.
    starts : mapping of str to mapping of str to float
        Up to two sets of starting fractions to mark, by name. The legend says if one is off the
        plane of the grid, since the colour beneath it may then not be its outcome.
    system : Model, optional
        The system of fractions that gave the grid. By default it is the paper's.
    rates : mapping of str to float, optional
        The rates that gave the grid. With them, the equilibria are marked. `E*` is drawn at its
        `x` and `y2 + y3`, although it may be off the plane of the grid.

    Returns
    -------
    Chart
        The triangle of starts, by the fraction undiagnosed and the fraction traced.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010 import figures, model, results
    >>> grid = results.basin((0.25, 0.5, 0.25), points=10)
    >>> starts = {"Cuba": model.START, "no y3": model.START | {"y3": 0}}
    >>> [ax] = figures.plot_basins(grid, starts).axes
    >>> ax.get_legend_handles_labels()[1]
    ['ends at x = 0', 'ends at E*', 'Cuba', 'no y3 (off this plane)']
    """
    chart, [ax] = panels("x, share undiagnosed", "y₂ + y₃, share traced", height=4.2)
    limits = grid.pivot(index="traced", columns="x", values="limit")
    across, up = limits.columns, limits.index
    sides = np.sign(limits - VANISHED)
    ax.contourf(across, up, sides, levels=[-2, 0, 2], colors=[BLUE, RED], alpha=_OPACITY)
    ax.contour(across, up, sides, levels=[0], colors=INK, linewidths=1)
    _name_region(ax, "ends at x = 0", BLUE)
    _name_region(ax, "ends at E*", RED)

    second_level = grid.attrs.get("second level")
    for (name, start), marker in zip(starts.items(), ["^", "s"], strict=False):
        x, y2, y3 = (start.get(share, 0) for share in FRACTIONS)
        has_added = any(start[share] for share in start.keys() - FRACTIONS)
        has_the_ratio = second_level is None or np.isclose(y3, second_level * (y2 + y3))
        words = name if has_the_ratio and not has_added else f"{name} (off this plane)"
        ax.plot(x, y2 + y3, marker, color=INK, label=words, clip_on=False)
    if rates:
        _mark_basin_equilibria(ax, grid, system or model.system_in_fractions(), rates)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return chart.key(columns=2)


def plot_fractions_and_people(
    paths: Mapping[str, pd.DataFrame], classes: Classes = CLASSES
) -> Chart:
    """Draw the fraction undiagnosed above the number living with HIV, for some solutions.

    Parameters
    ----------
    paths : mapping of str to DataFrame of shape (time, state)
        Up to six solutions in numbers of people, by years from the start. The names are for the
        legend.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Chart
        Two panels, of `x` and of `P`. The second has a logarithmic scale.

    Examples
    --------
    >>> from cuba_hiv import solve
    >>> from cuba_hiv.papers.hsieh2010 import figures, model
    >>> start = model.headcount(model.START)
    >>> path = solve(model.system_in_people(), model.RATES, start, range(41))
    >>> top, foot = figures.plot_fractions_and_people({"Cuba": path}).axes
    >>> top.lines[0].get_ydata()[[0, -1]].round(2).tolist()
    [0.3, 0.33]
    """
    chart, (top, foot) = panels(
        "years from the start",
        ["x, share undiagnosed", "P, people living with HIV"],
        titles=["", ""],
    )
    for (name, path), dash in zip(paths.items(), DASHES, strict=False):
        undiagnosed, diagnosed = split_by_diagnosis(list(path), classes)
        total = path[[*undiagnosed, *diagnosed]].sum(axis=1)
        x = path[list(undiagnosed)].sum(axis=1) / total
        top.plot(x, color=colour("x"), linestyle=dash)
        foot.plot(total, color=INK, linestyle=dash, label=name)
    logarithmic(foot, "y")
    return chart.key(columns=2)


def plot_limits(limits: pd.DataFrame) -> Chart:
    """Draw the limit of the undiagnosed fraction against its starting value.

    Parameters
    ----------
    limits : DataFrame, shape (start, model)
        The limit of `x`, by its starting value, with a column for each of one or two models.

    Returns
    -------
    Chart
        Circles for the first model, and crosses for the second.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.hsieh2010 import figures, results
    >>> ends = {x: results.limit((0.25, 0.5, 0.25), {"x": x}).x for x in (0.1, 0.5)}
    >>> [ax] = figures.plot_limits(pd.DataFrame({"two levels": ends})).axes
    >>> abs(ax.lines[0].get_xydata()).round(3).tolist()
    [[0.1, 0.0], [0.5, 0.081]]
    """
    chart, [ax] = panels("share undiagnosed at the start", "final share undiagnosed")
    for name, shade, marker in zip(limits, [RED, INK], ["o", "x"], strict=False):
        ax.plot(limits[name], marker, color=shade, markersize=4, label=name)
    return chart.key(columns=2)
