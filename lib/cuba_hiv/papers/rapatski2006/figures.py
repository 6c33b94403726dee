"""The figures and the explorer of the 2006 chapter."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import sympy

from ...core.analysis import substitute
from ...core.inputs import Rates, as_steps, rates_at
from ...data import stocks
from ...display.explorer import Curve, Explorer, Panel, Slider, Stepped
from ...display.style import BLUE, DASHES, GREEN, INK, ORANGE, RED, SKY, Chart, colour, dots, panels
from .model import AS_PRINTED, CHANGES, RATES, START_1986, K, new
from .results import R0, best_rates


def plot_events(diagnoses: pd.Series) -> Chart:
    chart, [ax] = panels("year", "HIV diagnoses a year")
    ax.axvspan(*CHANGES, color=GREEN, alpha=0.2, linewidth=0, label="tracing of a highly active group")
    ax.axvline(CHANGES[1], color=INK, linestyle="--", label="embargo: fewer tests")
    ax.plot(diagnoses, "o-", color=colour("diagnoses"), markersize=4)
    ax.set_ylim(bottom=0)
    return chart.key(2)


def plot_steps(rates: Rates) -> Chart:
    """The rates of testing and of tracing through time."""
    titles = ["Testing, k₁", "Tracing, k₂"]
    chart, axes = panels("year", ["per year", "10⁻⁴ per person per year"], titles, height=4.4)
    for ax, name, scale, shade in zip(axes, ["k1", "k2"], [1, 1e4], [SKY, GREEN], strict=True):
        steps = as_steps(rates[name])
        ax.stairs(scale * np.array(steps.values), [1986, *steps.at, 2000], baseline=None, color=shade, linewidth=2.5)
        ax.set_ylim(0, 1.15 * scale * max(steps.values) or 1)
    return chart


def plot_routes(totals: pd.DataFrame, diagnoses: pd.Series) -> Chart:
    """The `yearly_totals` of the three flows that end in a diagnosis, stacked, against the counted `diagnoses`."""
    chart, [ax] = panels("year", "HIV diagnoses a year")
    routes = {
        "testing": ("found by testing", SKY),
        "tracing": ("found by tracing", GREEN),
        "late diagnosis": ("found at AIDS", ORANGE),
    }
    below = np.zeros(len(totals))
    for flow, (name, shade) in routes.items():
        if flow in totals:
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
    for place, state in enumerate(parts):
        ax.barh(parts.index, parts[state], 0.6, left=before, color=colour(state, place), label=names.get(state, state))
        before = before + parts[state].to_numpy()
    ax.axvline(1, color=INK, linestyle="--", linewidth=1, label="R₀ = 1")
    ax.set_xlim(left=0)
    ax.invert_yaxis()
    return chart.key(2)


def plot_r0_map(k1: np.ndarray, alpha: np.ndarray, r0: np.ndarray, marks: Mapping[str, tuple[float, float]]) -> Chart:
    """Contours of `r0` over a grid of the two levers, with named points (k1, α)."""
    chart, [ax] = panels("k₁, testing rate (a year)", "α (10⁻⁸ per person a year)", height=4)
    ax.contourf(k1, alpha * 1e8, r0, [0, 1, np.inf], colors=[BLUE, RED], alpha=0.15)
    levels = [0.9, 1, 1.1, 1.25, 1.5, 2]
    lines = ax.contour(k1, alpha * 1e8, r0, levels, colors=INK, linewidths=[2 if v == 1 else 0.6 for v in levels])
    heights = len(r0) * np.array([0.4, 0.5, 0.6, 0.7, 0.85, 0.9])  # of each label, so that none hides a mark
    rows = zip(heights.astype(int), levels, strict=True)
    places = [(k1[row, abs(r0[row] - level).argmin()], alpha[row, 0] * 1e8) for row, level in rows]
    ax.clabel(lines, fmt="%g", fontsize=9, manual=places)
    for (name, (x, y)), marker in zip(marks.items(), "os^", strict=False):
        ax.plot(x, y * 1e8, marker, color=INK, markerfacecolor="white", label=name)
    return chart.key()


def plot_sweep(curves: pd.DataFrame, x: str, y: str, level: tuple[str, float], marks: Mapping[str, float]) -> Chart:
    """Each column of `curves` against its index, with a named `level` to cross and named `marks` on the x axis."""
    chart, [ax] = panels(x, y)
    for place, name in enumerate(curves):
        ax.plot(curves[name], color=colour("", place), linestyle=DASHES[place], label=name)
    level_name, height = level
    ax.axhline(height, color=INK, linewidth=0.9, label=level_name)
    for name, value in marks.items():
        ax.axvline(value, color=INK, linewidth=0.7, linestyle=":")
        ax.annotate(name, (value, 1.02), xycoords=("data", "axes fraction"), ha="center", fontsize=9)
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
        f"{persists} It settles at a steady level. But here AIDS lengthens life, which cannot be right.": mu > mu_p,
        f"{persists} With no tracing, it levels off only when susceptible people run short.": k2 <= 0,
        f"{persists} Testing has all but stopped, and it is tracing that makes the epidemic level off.": k1 < 0.01,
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
        {**RATES, "k1": Stepped(names[:2], CHANGES[1:]), "k2": Stepped(["usual", "raised", "usual"], CHANGES)},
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
