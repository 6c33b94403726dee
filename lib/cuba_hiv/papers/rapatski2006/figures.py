"""The figures and the explorer of the 2006 chapter."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, as_steps, rates_at
from cuba_hiv.data import stocks
from cuba_hiv.display.explorer import Curve, Explorer, Panel, Slider, Stepped
from cuba_hiv.display.plots import plot_solutions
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
    panels,
)
from cuba_hiv.display.tables import power_of_ten
from cuba_hiv.papers.classes import Classes, members

from .counting import COUNTED, total
from .measures import QUARTERS
from .model import AS_PRINTED, CHANGES, RATES, START_1986, K, new
from .results import best_rates, r0_formula
from .values import units

_ROUTE_STYLES = {
    "testing": ("found by testing", SKY),
    "tracing": ("found by tracing", GREEN),
    "late diagnosis": ("first found with AIDS", ORANGE),
}
_STATE_NAMES = {"U": "undiagnosed U", "D": "diagnosed D", "A": "with AIDS A"}
_HEADROOM = 1.15  # the top of an axis, as a multiple of the highest rate
_GRID_POINTS = 120  # along each axis
_GRID_MARGIN = 1.3  # how far the grid reaches, as a multiple of the farthest mark
_CONTOURS = np.array([0.9, 1, 1.1, 1.25, 1.5, 2])  # of R0
# How far up the grid each contour has its label, so that none hides a mark.
_LABEL_HEIGHTS = np.array([0.4, 0.5, 0.6, 0.7, 0.85, 0.9])
_K_SLIDERS = ("early", "late", "usual", "raised")


def _in_units_of(power: int, unit: str) -> str:
    """The `unit` with a power of ten before it, unless the `power` is 0."""
    if not power:
        return unit
    return f"{power_of_ten(power)} {unit}".strip()


def plot_events(diagnoses: pd.Series) -> Chart:
    """Fig. 2: the tracing of the group and the embargo, over the yearly diagnoses.

    Parameters
    ----------
    diagnoses : pandas.Series
        HIV diagnoses by year, as in Table 1.

    Returns
    -------
    Chart
        One panel, with the two events at the times of `CHANGES`.

    Examples
    --------
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_events
    >>> [ax] = plot_events(yearly().diagnoses).axes
    >>> ax.get_legend_handles_labels()[1]
    ['tracing of a highly active group', 'embargo: fewer tests']
    """
    chart, [ax] = panels("year", "HIV diagnoses a year")
    group, embargo = CHANGES
    words = "tracing of a highly active group"
    ax.axvspan(group, embargo, color=GREEN, alpha=0.35, linewidth=0, label=words)
    ax.axvline(embargo, color=INK, linestyle="--", label="embargo: fewer tests")
    ax.plot(diagnoses, "o-", color=colour("diagnoses"), markersize=4)
    ax.set_ylim(bottom=0)
    return chart.key(2)


def plot_steps(rates: Rates, model: Model = new) -> Chart:
    """The rates of testing and of tracing from 1986 to 2000. The paper has no such figure.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        Rates that include k1 and k2, such as those of Table 2.
    model : Model, optional
        The model whose flows give their units, by default model (2).

    Returns
    -------
    Chart
        A panel for k1, and one for k2.

    Raises
    ------
    ValueError
        If `rates` lacks k1 or k2.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_steps
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> [ax.get_ylabel() for ax in plot_steps(RATES).axes]
    ['per year', '10⁻⁴ per person per year']
    """
    for name in ("k1", "k2"):
        if name not in rates:
            raise ValueError(f"rates: this draws k1 and k2, but there is no {name}")
    testing_unit = units(model).get("k1", "")
    tracing_unit = units(model).get("k2", "")
    power = -4 if tracing_unit == "per person per year" else 0
    titles = ["Testing, k₁", "Tracing, k₂"]
    y_labels = [testing_unit, _in_units_of(power, tracing_unit)]
    chart, axes = panels("year", y_labels, titles, height=4.4)
    scales = [1, 10**-power]
    for ax, name, scale, shade in zip(axes, ["k1", "k2"], scales, [SKY, GREEN], strict=True):
        steps = as_steps(rates[name])
        begins = [1986, *(time for time in steps.at if 1986 < time < 2000)]
        levels = scale * np.array([steps(time) for time in begins])
        ax.stairs(levels, [*begins, 2000], baseline=None, color=shade, linewidth=2.5)
        top = _HEADROOM * max(levels)
        ax.set_ylim(0, top or 1)
    return chart


def plot_counts(solutions: Mapping[str, pd.DataFrame], classes: Classes, *series: str) -> Chart:
    """Solutions against the counts. With both models and both series, this is Fig. 3.

    Parameters
    ----------
    solutions : mapping of str to pandas.DataFrame
        Solutions by name, as from `solve`.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    *series : str
        "known HIV", "living with AIDS", or both.

    Returns
    -------
    Chart
        A panel for each series, with the people of each solution whom it counts.

    Raises
    ------
    ValueError
        If `classes` does not suit a solution.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_counts
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, RATES, new
    >>> from cuba_hiv.papers.rapatski2006.results import path
    >>> [ax] = plot_counts({"model (2)": path(new, RATES)}, CLASSES, "known HIV").axes
    >>> ax.get_legend_handles_labels()[1]
    ['model (2)', 'data']
    """
    states = dict.fromkeys(state for solution in solutions.values() for state in solution.columns)
    counts = {name: pd.DataFrame() for name in solutions}
    data = {}
    for title in series:
        column = " + ".join(members(states, classes, COUNTED[title]))
        data[column] = stocks()[title]
        for name, solution in solutions.items():
            counts[name][column] = total(solution, classes, COUNTED[title])
    return plot_solutions(counts, states=list(data), data=data)


def plot_routes(
    totals: pd.DataFrame,
    diagnoses: pd.Series,
    flows: Sequence[str] | None = None,
) -> Chart:
    """A model's yearly diagnoses by route, against Table 1. The paper has no such figure.

    Parameters
    ----------
    totals : pandas.DataFrame
        People along each flow in each year, as from `yearly_totals`.
    diagnoses : pandas.Series
        The counted diagnoses by year.
    flows : sequence of str, optional
        The flows that end in a diagnosis. By default, those of the paper's three that `totals` has.

    Returns
    -------
    Chart
        Stacked bars, with the counts as dots.

    Examples
    --------
    >>> from cuba_hiv import yearly_totals
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_routes
    >>> from cuba_hiv.papers.rapatski2006.model import RATES, START_1986, new
    >>> totals = yearly_totals(new, RATES, START_1986, range(1986, 2001))
    >>> [ax] = plot_routes(totals, yearly().diagnoses).axes
    >>> [bars.get_label() for bars in ax.containers]
    ['found by testing', 'found by tracing', 'first found with AIDS']
    """
    chart, [ax] = panels("year", "HIV diagnoses a year")
    if flows is None:
        flows = [flow for flow in _ROUTE_STYLES if flow in totals]
    spare = cycle([PINK, BLUE, RED, GREY])
    below = np.zeros(len(totals))
    for flow in flows:
        name, shade = _ROUTE_STYLES.get(flow) or (flow, next(spare))
        ax.bar(totals.index, totals[flow], bottom=below, color=shade, label=name)
        below = below + totals[flow].to_numpy()
    dots(ax, diagnoses, "Table 1")
    return chart.key(2)


def plot_stages(cases: Mapping[str, Mapping[str, float]]) -> Chart:
    """R0, equation (7), as bars that are split by stage. The paper has no such figure.

    Parameters
    ----------
    cases : mapping of str to mapping of str to float
        For each case, the infections that one person causes in each state.

    Returns
    -------
    Chart
        A bar for each case, whose length is R0, and a line at 1.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_stages
    >>> [ax] = plot_stages({"after 1992": {"U": 1.17, "D": 0.14, "A": 0.60}}).axes
    >>> [bars.get_label() for bars in ax.containers]
    ['while undiagnosed', 'while diagnosed', 'with AIDS']
    """
    chart, [ax] = panels("people infected by one person", "", height=3)
    parts = pd.DataFrame(cases).T
    names = {"U": "while undiagnosed", "D": "while diagnosed", "A": "with AIDS"}
    before = np.zeros(len(parts))
    spare = cycle([GREEN, PINK, SKY, GREY])
    for state in parts:
        shade = colour(state) if state in names else next(spare)
        name = names.get(state, state)
        ax.barh(parts.index, parts[state], height=0.6, left=before, color=shade, label=name)
        before = before + parts[state].to_numpy()
    ax.axvline(1, color=INK, linestyle="--", linewidth=1, label="R₀ = 1")
    ax.set_xlim(left=0)
    ax.invert_yaxis()
    return chart.key(2)


def plot_outcomes(solutions: Mapping[str, pd.DataFrame], states: Sequence[str]) -> Chart:
    """Fig. 4: solutions over the long run, each in its own panel.

    Parameters
    ----------
    solutions : mapping of str to pandas.DataFrame
        Solutions by title, as from `solve`, with time in years from the start.
    states : sequence of str
        The compartments to draw.

    Returns
    -------
    Chart
        A panel for each solution.

    Examples
    --------
    >>> from cuba_hiv import solve
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_outcomes
    >>> from cuba_hiv.papers.rapatski2006.model import RATES, START_1986, new
    >>> from cuba_hiv.papers.rapatski2006.values import last_rates
    >>> solution = solve(new, last_rates(RATES), START_1986, range(301))
    >>> [ax] = plot_outcomes({"after 1992": solution}, ["U", "D"]).axes
    >>> ax.get_legend_handles_labels()[1]
    ['undiagnosed U', 'diagnosed D']
    """
    chart, axes = panels("years from the start", "people", list(solutions), height=4.6)
    for ax, solution in zip(axes, solutions.values(), strict=True):
        for place, state in enumerate(states):
            name = _STATE_NAMES.get(state, state)
            dash = DASHES[place % len(DASHES)]
            ax.plot(solution[state], color=colour(state, place), linestyle=dash, label=name)
    return chart.key()


def lever_grid(marks: Mapping[str, tuple[float, float]]) -> Sequence[np.ndarray]:
    """A grid of k1 and α for `plot_r0_map`, from 0 to beyond some points.

    Parameters
    ----------
    marks : mapping of str to tuple of 2 floats
        Named points (k1, α).

    Returns
    -------
    k1, alpha : numpy.ndarray
        Each has the shape (120, 120), with a row for each α. k1 reaches at least 3.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import lever_grid
    >>> k1, alpha = lever_grid({"Cuba": (0.29, 9.3e-8)})
    >>> print(k1.max(), alpha.max())
    3.0 1.2e-07
    """
    far_k1, far_alpha = _GRID_MARGIN * np.max(list(marks.values()), axis=0)
    top = float(f"{far_alpha:.2g}") or 1e-7
    k1 = np.linspace(0, max(far_k1, 3), _GRID_POINTS)
    alpha = np.linspace(0, top, _GRID_POINTS)
    return np.meshgrid(k1, alpha)


def _draw_contours(ax: Any, x: np.ndarray, y: np.ndarray, r0: np.ndarray) -> None:
    """Those of the `_CONTOURS` that `r0` meets, with labels. If it meets none, its range."""
    is_met = (r0.min() < _CONTOURS) & (r0.max() > _CONTOURS)
    if not is_met.any():
        ax.set_title(f"R₀ is from {r0.min():.3g} to {r0.max():.3g}", loc="left", fontsize=10)
        return
    levels = _CONTOURS[is_met]
    widths = np.where(levels == 1, 2, 0.6)
    lines = ax.contour(x, y, r0, levels=levels, colors=INK, linewidths=widths)
    rows = (len(r0) * _LABEL_HEIGHTS[is_met]).astype(int)
    places = []
    for row, level in zip(rows, levels, strict=True):
        column = abs(r0[row] - level).argmin()
        places.append((x[row, column], y[row, column]))
    ax.clabel(lines, fmt="%g", fontsize=9, manual=places)


def plot_r0_map(
    k1: np.ndarray,
    alpha: np.ndarray,
    r0: np.ndarray,
    marks: Mapping[str, tuple[float, float]],
    model: Model = new,
) -> Chart:
    """Contours of R0 against k1 and α, the two controls of §4. The paper has no such figure.

    Parameters
    ----------
    k1, alpha : numpy.ndarray
        A grid of the two rates, as from `lever_grid`.
    r0 : numpy.ndarray
        R0 at each point of the grid.
    marks : mapping of str to tuple of 2 floats
        Named points (k1, α), of which the first three are drawn.
    model : Model, optional
        The model whose flows give the units, by default model (2).

    Returns
    -------
    Chart
        One panel, shaded blue where R0 is below 1 and red where it is above.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import lever_grid, plot_r0_map
    >>> from cuba_hiv.papers.rapatski2006.results import r0
    >>> marks = {"Cuba": (0.29, 9.3e-8)}
    >>> k1, alpha = lever_grid(marks)
    >>> [ax] = plot_r0_map(k1, alpha, r0(2000, k1=k1, alpha=alpha), marks).axes
    >>> ax.get_ylabel()
    'α (10⁻⁸ per person per year)'
    """
    unit = units(model)
    power = -8 if unit.get("alpha") == "per person per year" else 0
    scale = 10**-power
    x_label = f"k₁, testing rate ({unit.get('k1', 'its own unit')})"
    y_label = f"α ({_in_units_of(power, unit.get('alpha', 'its own unit'))})"
    chart, [ax] = panels(x_label, y_label, height=4)
    r0 = np.broadcast_to(r0, k1.shape)
    ax.contourf(k1, alpha * scale, r0, levels=[0, 1, np.inf], colors=[BLUE, RED], alpha=0.15)
    _draw_contours(ax, k1, alpha * scale, r0)
    for (name, (x, y)), marker in zip(marks.items(), ["o", "s", "^"], strict=False):
        ax.plot(x, y * scale, marker, color=INK, markerfacecolor="white", label=name)
    return chart.key()


def plot_sensitivity(
    curves: pd.DataFrame, x: str, y: str, level: tuple[str, float], marks: Mapping[str, float]
) -> Chart:
    """Results against one value that varies, with a level to cross. The paper has no such figure.

    Parameters
    ----------
    curves : pandas.DataFrame
        A column for each curve, at most six, indexed by the value that varies.
    x, y : str
        The labels of the axes.
    level : tuple of str and float
        The name and the height of a horizontal line.
    marks : mapping of str to float
        Named places on the x axis.

    Returns
    -------
    Chart
        One panel.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from cuba_hiv.papers.rapatski2006.figures import plot_sensitivity
    >>> from cuba_hiv.papers.rapatski2006.results import r0
    >>> k1 = np.linspace(0, 3, 31)
    >>> curves = pd.DataFrame({"model (2)": r0(2000, k1=k1)}, index=k1)
    >>> [ax] = plot_sensitivity(curves, "k₁", "R₀", ("R₀ = 1", 1), {"Cuba": 0.29}).axes
    >>> ax.get_legend_handles_labels()[1]
    ['model (2)', 'R₀ = 1']
    """
    chart, [ax] = panels(x, y)
    for place, name in enumerate(curves):
        ax.plot(curves[name], color=colour("", place), linestyle=DASHES[place], label=name)
    level_name, height = level
    ax.axhline(height, color=INK, linewidth=0.9, label=level_name)
    for name, value in marks.items():
        ax.axvline(value, color=INK, linewidth=0.7, linestyle=":")
        ax.annotate(
            name, (value, 1.02), xycoords=("data", "axes fraction"), ha="center", fontsize=9
        )
    ax.set_ylim(bottom=0)
    return chart.key()


def _presets() -> dict[str, dict[str, float]]:
    """The explorer's buttons: both readings of the death rates, and the chapter's four fits."""
    presets: dict[str, dict] = {
        "Death rates put right": {},
        "Death rates as printed": {"mu": AS_PRINTED["mu"], "mu_p": AS_PRINTED["mu_p"]},
    }
    fits = {
        "Best fit": best_rates(),
        "Best fit with testing cut to 75%": best_rates(later=0.75),
        "Best fit with tracing up 25%": best_rates(raised=1.25),
        "Best fit with both": best_rates(later=0.75, raised=1.25),
    }
    for title, fit in fits.items():
        presets[title] = dict(zip(_K_SLIDERS, fit.drop("RMS"), strict=True))
    return presets


def _regimes(r0: sympy.Expr) -> dict[str, Any]:
    """What the explorer says of the long run. It shows the first message whose condition holds."""
    mu, mu_p, k1, k2 = sympy.symbols("mu mu_p k1 k2")
    persists = "R₀ is above 1, so HIV never dies out."
    aids_lengthens_life = (
        f"{persists} It settles at a steady level. "
        "But here AIDS lengthens life, which cannot be right."
    )
    no_tracing = (
        f"{persists} With no tracing, it levels off only when susceptible people run short."
    )
    no_testing = (
        f"{persists} Testing has all but stopped, "
        "and it is tracing that makes the epidemic level off."
    )
    usual = f"{persists} In the long run it levels off, and more tracing makes that level lower."
    return {
        "R₀ is at most 1, so in the end HIV dies out.": r0 <= 1,
        aids_lengthens_life: mu > mu_p,
        no_tracing: k2 <= 0,
        no_testing: k1 < 0.01,
        usual: True,
    }


def explorer() -> Explorer:
    """Model (2) against the data of Fig. 3, with its testing rates and death rates on sliders.

    Returns
    -------
    Explorer
        It opens at Table 2 with μ and μ′ exchanged. Its presets are both readings of the death
        rates, and four fits by `best_rates`.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.figures import explorer
    >>> shown = explorer().readout("Death rates as printed")
    >>> print(f"{shown['R₀ after 1992']:.1f}")
    14.3
    """
    late = rates_at(RATES, 2000)
    sliders = [
        Slider("early", "Testing until 1992, k₁ (per year)", K[0], low=0, high=1),
        Slider("late", "Testing after 1992, k₁ (per year)", K[1], low=0, high=3),
        Slider("usual", "Usual tracing, k₂ (per person per year)", K[2], low=0, high=6e-4),
        Slider("raised", "Raised tracing, k₂ (per person per year)", K[3], low=0, high=2e-3),
        Slider("mu", "Deaths before AIDS, μ (per year)", late["mu"], low=0, high=1),
        Slider("mu_p", "Deaths with AIDS, μ′ (per year)", late["mu_p"], low=0.005, high=1),
    ]
    testing = Stepped(["early", "late"], at=CHANGES[1:])
    tracing = Stepped(["usual", "raised", "usual"], at=CHANGES)
    data = stocks()
    curves = [
        Curve("undiagnosed U", "U", colour("U"), dashed=True),
        Curve("diagnosed D", "D", colour("D"), data=data["known HIV"]),
        Curve("AIDS A", "A", colour("A"), data=data["living with AIDS"]),
    ]
    r0 = substitute(r0_formula(), {"S": START_1986["S"]})
    return Explorer(
        title="Model (2) against the known HIV cases",
        models={"model (2)": new},
        sliders=sliders,
        rates={**RATES, "k1": testing, "k2": tracing},
        start=START_1986,
        times=QUARTERS,
        panels=[Panel("people", curves)],
        readouts={"R₀ after 1992": r0, "undiagnosed in 2000": "U", "diagnosed in 2000": "D"},
        regimes=_regimes(r0),
        presets=_presets(),
    )
