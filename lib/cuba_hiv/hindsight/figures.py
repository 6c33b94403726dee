"""The figures of our own chapters and the front page."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.display.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    PINK,
    RED,
    Chart,
    colour,
    dots,
    logarithmic,
    panels,
)

from . import undiagnosed
from .second_period import SCENARIO_WORDS, Cell


def plot_same_fit(fits: Mapping[float, Fit]) -> Chart:
    """Fits from several values of X(0): the known cases, on which they agree, and the undiagnosed."""
    chart, (known, hidden) = panels(
        "year", "people", ["Known cases: one fit", "Undiagnosed: any number"], 2, 3.3
    )
    for (x0, fit), dash in zip(fits.items(), DASHES, strict=False):
        path = fit.solve(fit.data[0].values.index)
        known.plot(path.Y, color=colour("Y"), linestyle=dash)
        hidden.plot(path.X, color=colour("X"), linestyle=dash)
        hidden.plot([], color=INK, linestyle=dash, label=f"X(0) = {x0:g}")
    dots(known, fit.data[0].values)
    hidden.set_ylim(bottom=0)
    return chart.key()


def plot_forecasts(predicted: pd.DataFrame, counts: pd.Series) -> Chart:
    """Each paper's count of people known to be living with HIV, and the counts that were reported."""
    chart, [ax] = panels("year", "people known to be living with HIV", height=3.7)
    for paper, shade, dash in zip(predicted, (PINK, GREEN, colour("Y")), DASHES, strict=False):
        ax.plot(
            predicted[paper],
            color=shade,
            linestyle=dash,
            linewidth=2,
            label=f"{str(paper)[-4:]} model",
        )
    dots(ax, counts, "reported")
    logarithmic(ax, "y")
    return chart.key(4)


def plot_undiagnosed(results: undiagnosed.Sweep, words: Mapping[str, str] | None = None) -> Chart:
    """Our band for the undiagnosed, the papers' values, and other people's estimates. `words` translates the text."""

    def say(text: str) -> str:
        return words[text] if words and text in words else text

    chart, [ax] = panels("year", say("people undiagnosed"), height=4.7)
    ax.set_xlabel(say("year"))
    band = undiagnosed.band(results)
    ax.fill_between(
        band.index, band.least, band.most, color=RED, alpha=0.5, lw=0, label=say("our estimates")
    )
    ax.fill_between(
        band.index,
        band.low,
        band.high,
        color=RED,
        alpha=0.17,
        lw=0,
        label=say("their 95% intervals"),
    )

    for (name, values), style in zip(undiagnosed.papers().items(), ["o", "--", "s"], strict=True):
        ax.plot(values, style, color=INK, markersize=5.5, linewidth=1, label=say(name), zorder=4)
    floor = 30
    for (name, rows), marker, shade in zip(
        undiagnosed.others().groupby("name", sort=False), "v^D", (GREEN, PINK, BLUE), strict=True
    ):
        ax.vlines(rows.year, rows.low.clip(lower=floor), rows.high, color=shade, linewidth=1)
        ax.plot(rows.year, rows.estimate, marker, color=shade, markersize=5, label=name, zorder=5)
    logarithmic(ax, "y")
    ax.set_ylim(bottom=floor)
    return chart.key(3)


def plot_staged_fits(results: undiagnosed.Sweep) -> Chart:
    """Each back-calculation's fit to the two series, and its rate of diagnosis."""
    titles = ["HIV diagnoses", "AIDS cases", "fitted rate of diagnosis"]
    chart, axes = panels("year", ["people a year", "people a year", "per year"], titles, height=6.4)
    for (years, result), dash in zip(results.items(), DASHES, strict=False):
        rows = result.fitted().set_index("year")
        for ax, series in zip(axes, ["diagnoses", "aids"], strict=False):
            ax.plot(rows[rows.series == series].fitted, color=colour(series), linestyle=dash)
            dots(ax, rows[rows.series == series].observed)
        axes[2].plot(
            result.diagnosis_rates().iloc[:, 0],
            color=INK,
            linestyle=dash,
            label=f"{years:g} years to AIDS",
        )
    axes[2].axvspan(1992.5, 1995.5, color=GREY, alpha=0.15, linewidth=0, label="1993-95")
    for ax in axes:
        ax.set_ylim(bottom=0)
    return chart.key(2)


def plot_shares(percentages: pd.DataFrame) -> Chart:
    """The share traced in each span of years, as counted and under some fits."""
    traced = percentages[percentages.index.str.startswith("traced")]
    traced = traced.rename(index=lambda name: name.removeprefix("traced, "))
    chart, [ax] = panels("years of diagnosis", "found by tracing (%)", height=3.8)
    for i, (name, values) in enumerate(traced.drop(columns="counted").items()):
        ax.plot(values, color=colour("", i), linestyle=DASHES[i], marker=".", label=name)
    ax.plot(traced.counted, "o", color=INK, markersize=7, label="counted")
    ax.margins(x=0.15)
    return chart.key(2)


def plot_scenarios(
    printed: Mapping[Cell, float], refits: Mapping[str, Mapping[Cell, Profile]]
) -> Chart:
    """What each scenario does to the undiagnosed and to the whole epidemic: as printed, and in each refit."""
    groups = {"X": "undiagnosed", "X + Y + Z": "all living with HIV"}
    chart, axes = panels("change by 2010 (%)", "", list(groups.values()), columns=2, height=4.2)
    places = np.arange(len(SCENARIO_WORDS))
    for ax, group in zip(axes, groups, strict=True):
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.plot(
            [printed[name, group] for name in SCENARIO_WORDS],
            places - 0.22,
            "x",
            color=INK,
            label="printed",
        )
        for i, (label, cells) in enumerate(refits.items()):
            found = [cells[name, group] for name in SCENARIO_WORDS]
            ax.hlines(
                places + 0.22 * i, *np.transpose([each.span for each in found]), color=colour("", i)
            )
            estimates = [each.estimate for each in found]
            ax.plot(
                estimates,
                places + 0.22 * i,
                "os"[i],
                color=colour("", i),
                markersize=4,
                label=label,
            )
        ax.set_yticks(places, list(SCENARIO_WORDS.values()) if ax is axes[0] else [])
        ax.invert_yaxis()
    return chart.key(3)
