"""The figures and the explorer of the 2006 chapter."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.analysis import substitute
from ...core.inputs import rates_at
from ...data import stocks
from ...display.explorer import Curve, Explorer, Panel, Slider, Stepped
from ...display.style import BLUE, DASHES, GREEN, INK, RED, Chart, colour, panels
from .model import AS_PRINTED, CHANGES, RATES, START_1986, K, new
from .results import R0, best_rates


def plot_events(diagnoses: pd.Series) -> Chart:
    chart, [ax] = panels("year", "HIV diagnoses a year")
    ax.axvspan(*CHANGES, color=GREEN, alpha=0.2, linewidth=0, label="tracing of a highly active group")
    ax.axvline(CHANGES[1], color=INK, linestyle="--", label="embargo: fewer tests")
    ax.plot(diagnoses, "o-", color=colour("diagnoses"), markersize=4)
    ax.set_ylim(bottom=0)
    return chart.key()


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
        "75% tie": best_rates(later=0.75),
        "25% tie": best_rates(raised=1.25),
        "Both ties": best_rates(later=0.75, raised=1.25),
    }
    presets: dict[str, dict] = {
        "Table 2 as printed": {"mu": AS_PRINTED["mu"], "mu_p": AS_PRINTED["mu_p"]},
        "Table 2, μ and μ′ exchanged": {},
    }
    for title, fit in fits.items():
        presets[title] = dict(zip(names, fit.drop("RMS"), strict=True))
    late = rates_at(RATES, 2000)
    return Explorer(
        "Model (2) against the known HIV cases",
        {"model (2)": new},
        [
            Slider("early", "k₁ until 1992 (a year)", K[0], 0, 1),
            Slider("late", "k₁ after 1992 (a year)", K[1], 0, 3),
            Slider("usual", "k₂, usual (per person a year)", K[2], 0, 6e-4),
            Slider("raised", "k₂, raised (per person a year)", K[3], 0, 2e-3),
            Slider("mu", "μ, deaths without AIDS (a year)", late["mu"], 0, 1),
            Slider("mu_p", "μ′, deaths with AIDS (a year)", late["mu_p"], 0.005, 1),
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
        readouts={"R₀ after 1992": r0, "U in 2000": "U", "D in 2000": "D"},
        regimes={"R₀ > 1: the infection persists.": r0 > 1, "R₀ ≤ 1: the infection dies out.": True},
        presets=presets,
    )
