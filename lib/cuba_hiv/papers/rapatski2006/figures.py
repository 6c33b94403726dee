"""The figures and the explorer of the 2006 chapter."""

from collections.abc import Mapping, Sequence
from itertools import cycle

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
from cuba_hiv.papers.classes import Classes, members

from .counting import COUNTED, total
from .model import AS_PRINTED, CHANGES, RATES, START_1986, K, new
from .results import R0, best_rates
from .values import units

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _in_units_of(power: int, unit: str) -> str:
    return f"10{str(power).translate(_RAISED)} {unit}".strip() if power else unit


def plot_events(diagnoses: pd.Series) -> Chart:
    chart, [ax] = panels("year", "HIV diagnoses a year")
    ax.axvspan(
        *CHANGES, color=GREEN, alpha=0.2, linewidth=0, label="tracing of a highly active group"
    )
    ax.axvline(CHANGES[1], color=INK, linestyle="--", label="embargo: fewer tests")
    ax.plot(diagnoses, "o-", color=colour("diagnoses"), markersize=4)
    ax.set_ylim(bottom=0)
    return chart.key(2)


def plot_steps(rates: Rates, model: Model = new) -> Chart:
    """The rates of testing and of tracing through time, in the units that they have in `model`."""
    if missing := [name for name in ("k1", "k2") if name not in rates]:
        raise ValueError(f"rates: this draws k1 and k2, but there is no {missing[0]}")
    testing, tracing = (units(model).get(name, "") for name in ("k1", "k2"))
    power = -4 if tracing == "per person per year" else 0
    titles = ["Testing, k₁", "Tracing, k₂"]
    chart, axes = panels("year", [testing, _in_units_of(power, tracing)], titles, height=4.4)
    scales = [1, 10**-power]
    for ax, name, scale, shade in zip(axes, ["k1", "k2"], scales, [SKY, GREEN], strict=True):
        steps = as_steps(rates[name])
        begins = [1986, *(time for time in steps.at if 1986 < time < 2000)]
        levels = scale * np.array([steps(time) for time in begins])
        ax.stairs(levels, [*begins, 2000], baseline=None, color=shade, linewidth=2.5)
        ax.set_ylim(0, 1.15 * max(levels) or 1)
    return chart


def plot_counts(solutions: Mapping[str, pd.DataFrame], classes: Classes, *series: str) -> Chart:
    """A panel for each `series` of the data, with the people of each solution whom it counts."""
    states = dict.fromkeys(state for solution in solutions.values() for state in solution.columns)
    counts = {name: pd.DataFrame() for name in solutions}
    data = {}
    for title in series:
        column = " + ".join(members(states, classes, COUNTED[title]))
        data[column] = stocks()[title]
        for name, solution in solutions.items():
            counts[name][column] = total(solution, classes, COUNTED[title])
    return plot_solutions(counts, list(data), data)


def plot_routes(
    totals: pd.DataFrame,
    diagnoses: pd.Series,
    flows: Sequence[str] | None = None,
) -> Chart:
    """The `yearly_totals` of the `flows` that end in a diagnosis, against the counted `diagnoses`.

    By default they are the paper's three.
    """
    chart, [ax] = panels("year", "HIV diagnoses a year")
    routes = {
        "testing": ("found by testing", SKY),
        "tracing": ("found by tracing", GREEN),
        "late diagnosis": ("found at AIDS", ORANGE),
    }
    spare = cycle([PINK, BLUE, RED, GREY])
    below = np.zeros(len(totals))
    for flow in [flow for flow in routes if flow in totals] if flows is None else flows:
        name, shade = routes.get(flow) or (flow, next(spare))
        ax.bar(totals.index, totals[flow], bottom=below, color=shade, label=name)
        below = below + totals[flow].to_numpy()
    dots(ax, diagnoses, "Table 1")
    return chart.key(2)


def plot_stages(cases: Mapping[str, Mapping[str, float]]) -> Chart:
    """For each case, a bar of the infections that one person causes in each stage. Its length is R0."""
    chart, [ax] = panels("people infected by one person", "", height=3)
    parts = pd.DataFrame(cases).T
    names = {"U": "while undiagnosed", "D": "while diagnosed", "A": "with AIDS"}
    before = np.zeros(len(parts))
    spare = cycle([GREEN, PINK, SKY, GREY])
    for state in parts:
        shade = colour(state) if state in names else next(spare)
        name = names.get(state, state)
        ax.barh(parts.index, parts[state], 0.6, left=before, color=shade, label=name)
        before = before + parts[state].to_numpy()
    ax.axvline(1, color=INK, linestyle="--", linewidth=1, label="R₀ = 1")
    ax.set_xlim(left=0)
    ax.invert_yaxis()
    return chart.key(2)


def lever_grid(marks: Mapping[str, tuple[float, float]]) -> Sequence[np.ndarray]:
    """A grid of k1 and α that reaches beyond the points of `marks`."""
    k1, alpha = 1.3 * np.max(list(marks.values()), axis=0)
    top = float(f"{alpha:.2g}") or 1e-7
    return np.meshgrid(np.linspace(0, max(k1, 3), 120), np.linspace(0, top, 120))


def plot_r0_map(
    k1: np.ndarray,
    alpha: np.ndarray,
    r0: np.ndarray,
    marks: Mapping[str, tuple[float, float]],
    model: Model = new,
) -> Chart:
    """Contours of `r0` over a grid of the two levers of `model`, with named points (k1, α)."""
    unit = {name: words.replace("per year", "a year") for name, words in units(model).items()}
    power = -8 if unit.get("alpha") == "per person a year" else 0
    scale = 10**-power
    x_label = f"k₁, testing rate ({unit.get('k1', 'its own unit')})"
    y_label = f"α ({_in_units_of(power, unit.get('alpha', 'its own unit'))})"
    chart, [ax] = panels(x_label, y_label, height=4)
    r0 = np.broadcast_to(r0, k1.shape)
    ax.contourf(k1, alpha * scale, r0, [0, 1, np.inf], colors=[BLUE, RED], alpha=0.15)
    levels = np.array([0.9, 1, 1.1, 1.25, 1.5, 2])
    heights = len(r0) * np.array(
        [0.4, 0.5, 0.6, 0.7, 0.85, 0.9]
    )  # of each label, so that none hides a mark
    met = (r0.min() < levels) & (levels < r0.max())
    if met.any():
        widths = np.where(levels[met] == 1, 2, 0.6)
        lines = ax.contour(k1, alpha * scale, r0, levels[met], colors=INK, linewidths=widths)
        rows = zip(heights[met].astype(int), levels[met], strict=True)
        nearest = [(row, abs(r0[row] - level).argmin()) for row, level in rows]
        places = [(k1[point], alpha[point] * scale) for point in nearest]
        ax.clabel(lines, fmt="%g", fontsize=9, manual=places)
    else:
        ax.set_title(f"R₀ is from {r0.min():.3g} to {r0.max():.3g}", loc="left", fontsize=10)
    for (name, (x, y)), marker in zip(marks.items(), "os^", strict=False):
        ax.plot(x, y * scale, marker, color=INK, markerfacecolor="white", label=name)
    return chart.key()


def plot_sensitivity(
    curves: pd.DataFrame, x: str, y: str, level: tuple[str, float], marks: Mapping[str, float]
) -> Chart:
    """Each column of `curves` against its index, with a named `level` to cross and named `marks` on the x axis."""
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


def explorer() -> Explorer:
    """Model (2), with its four testing rates and two death rates on sliders."""
    names, data = ("early", "late", "usual", "raised"), stocks()
    r0 = substitute(R0, {"S": START_1986["S"]})
    fits = {
        "Best fit": best_rates(),
        "Best fit with testing cut to 75%": best_rates(later=0.75),
        "Best fit with tracing up 25%": best_rates(raised=1.25),
        "Best fit with both": best_rates(later=0.75, raised=1.25),
    }
    presets: dict[str, dict] = {
        "Death rates put right": {},
        "Death rates as printed": {"mu": AS_PRINTED["mu"], "mu_p": AS_PRINTED["mu_p"]},
    }
    for title, fit in fits.items():
        presets[title] = dict(zip(names, fit.drop("RMS"), strict=True))
    late = rates_at(RATES, 2000)
    mu, mu_p, k1, k2 = sympy.symbols("mu mu_p k1 k2")
    persists = "R₀ is above 1, so HIV never dies out."
    regimes = {
        "R₀ is at most 1, so in the end HIV dies out.": r0 <= 1,
        f"{persists} It settles at a steady level. But here AIDS lengthens life, which cannot be right.": mu
        > mu_p,
        f"{persists} With no tracing, it levels off only when susceptible people run short.": k2
        <= 0,
        f"{persists} Testing has all but stopped, and it is tracing that makes the epidemic level off.": k1
        < 0.01,
        f"{persists} In the long run it levels off, and more tracing makes that level lower.": True,
    }
    return Explorer(
        "Model (2) against the known HIV cases",
        {"model (2)": new},
        [
            Slider("early", "Testing until 1992, k₁ (a year)", K[0], 0, 1),
            Slider("late", "Testing after 1992, k₁ (a year)", K[1], 0, 3),
            Slider("usual", "Usual tracing, k₂ (per person a year)", K[2], 0, 6e-4),
            Slider("raised", "Raised tracing, k₂ (per person a year)", K[3], 0, 2e-3),
            Slider("mu", "Deaths without AIDS, μ (a year)", late["mu"], 0, 1),
            Slider("mu_p", "Deaths with AIDS, μ′ (a year)", late["mu_p"], 0.005, 1),
        ],
        {
            **RATES,
            "k1": Stepped(names[:2], CHANGES[1:]),
            "k2": Stepped(["usual", "raised", "usual"], CHANGES),
        },
        START_1986,
        np.arange(1986, 2000.1, 0.25),
        [
            Panel(
                "people",
                [
                    Curve("undiagnosed U", "U", colour("U"), dashed=True),
                    Curve("diagnosed D", "D", colour("D"), data=data["known HIV"]),
                    Curve("AIDS A", "A", colour("A"), data=data["living with AIDS"]),
                ],
            )
        ],
        readouts={"R₀ after 1992": r0, "undiagnosed in 2000": "U", "diagnosed in 2000": "D"},
        regimes=regimes,
        presets=presets,
    )
