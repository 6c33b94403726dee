"""The figures that test the papers' models, and the agencies' method, on Cuba's counts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.display.style import (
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
from .cuba.figures import draw_published, translated
from .family import year_of
from .second_period import SCENARIO_WORDS, Cell

_FEWEST_SHOWN = 30  # people, at the foot of a logarithmic axis
_MARK_SPACING = 0.22  # between the marks of one scenario, as a share of that between scenarios
_REFIT_MARKERS = ("o", "s")


def plot_same_fit(fits: Mapping[float, Fit]) -> Chart:
    """Fits from several values of X(0), which agree on the known cases but not on the undiagnosed.

    Parameters
    ----------
    fits : mapping of float to Fit
        By X(0), up to six fits of a model with the states X and Y. The first series of each must
        be the known cases.

    Returns
    -------
    Chart
        A panel for Y with the data, and one for X.

    Examples
    --------
    >>> from cuba_hiv.hindsight.figures import plot_same_fit
    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> known, undiagnosed = plot_same_fit({x0: refit(x0) for x0 in (230, 460)}).axes
    >>> undiagnosed.get_legend_handles_labels()[1]
    ['X(0) = 230', 'X(0) = 460']
    """
    titles = ["Known cases", "Undiagnosed"]
    chart, (left, right) = panels("year", "people", titles, columns=2, height=3.3)
    for (x0, fit), dash in zip(fits.items(), DASHES, strict=False):
        known_cases = fit.data[0].values
        path = fit.solve(known_cases.index)
        left.plot(path.Y, color=colour("Y"), linestyle=dash)
        right.plot(path.X, color=colour("X"), linestyle=dash)
        # An empty line, so that the key shows the dash in neither colour.
        right.plot([], color=INK, linestyle=dash, label=f"X(0) = {x0:g}")
    dots(left, known_cases)
    right.set_ylim(bottom=0)
    return chart.key()


def plot_forecasts(predicted: pd.DataFrame, counts: pd.Series) -> Chart:
    """The papers' forecasts of the people known to be living with HIV, against the reports.

    Parameters
    ----------
    predicted : pandas.DataFrame
        People by year, with a column for each of up to three papers, as from
        `forecast_known_living`.
    counts : pandas.Series
        The reported people by year.

    Returns
    -------
    Chart
        One panel, on a logarithmic scale.

    Examples
    --------
    >>> from cuba_hiv.hindsight.family import forecast_known_living, reported_known_living
    >>> from cuba_hiv.hindsight.figures import plot_forecasts
    >>> [ax] = plot_forecasts(forecast_known_living(), reported_known_living()).axes
    >>> ax.get_legend_handles_labels()[1]
    ['2000 model', '2006 model', '2012 model', 'reported']
    """
    chart, [ax] = panels("year", "people known to be living with HIV", height=3.7)
    for paper, shade, dash in zip(predicted, (PINK, GREEN, colour("Y")), DASHES, strict=False):
        name = f"{year_of(str(paper))} model"
        ax.plot(predicted[paper], color=shade, linestyle=dash, linewidth=2, label=name)
    dots(ax, counts, "reported")
    logarithmic(ax, "y")
    return chart.key(columns=2)


def plot_undiagnosed(results: undiagnosed.Sweep, words: Mapping[str, str] | None = None) -> Chart:
    """Our band for the undiagnosed in Cuba, with the papers' values and other people's estimates.

    Parameters
    ----------
    results : mapping of float to BackCalculation
        Back-calculations of Cuba's counts, by the mean years from infection to AIDS.
    words : mapping of str to str, optional
        Translations of the labels of the axes and the key, by their English text.

    Returns
    -------
    Chart
        One panel, on a logarithmic scale.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.figures import plot_undiagnosed
    >>> result = back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=12)
    >>> [ax] = plot_undiagnosed({12: result}, words={"year": "año"}).axes
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('año', 'people undiagnosed')
    """
    chart, [ax] = panels("year", "people undiagnosed", height=4.7)
    band = undiagnosed.band(results)
    layers = {
        "our estimates": (band.least, band.most, 0.5),
        "their 95% intervals": (band.low, band.high, 0.17),
    }
    for name, (lower, upper, opacity) in layers.items():
        ax.fill_between(band.index, lower, upper, color=RED, alpha=opacity, lw=0, label=name)
    draw_published(ax)
    logarithmic(ax, "y")
    ax.set_ylim(bottom=_FEWEST_SHOWN)
    return translated(chart, words).key(columns=3)


def plot_staged_fits(results: undiagnosed.Sweep) -> Chart:
    """How well some back-calculations fit Cuba's counts, and their rates of diagnosis.

    Parameters
    ----------
    results : mapping of float to BackCalculation
        Up to six back-calculations, by the mean years from infection to AIDS.

    Returns
    -------
    Chart
        Panels for the diagnoses, the AIDS cases, and the rate of diagnosis in the first CD4 stage.
        The last has 1993-95 shaded.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.figures import plot_staged_fits
    >>> result = back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=12)
    >>> [ax.get_title(loc="left") for ax in plot_staged_fits({12: result}).axes]
    ['HIV diagnoses', 'AIDS cases', 'fitted rate of diagnosis']
    """
    titles = ["HIV diagnoses", "AIDS cases", "fitted rate of diagnosis"]
    chart, axes = panels("year", ["people a year", "people a year", "per year"], titles, height=6.4)
    *count_axes, rate_ax = axes
    for (years, result), dash in zip(results.items(), DASHES, strict=False):
        fitted = result.fitted().set_index("year")
        for ax, series in zip(count_axes, ["diagnoses", "aids"], strict=True):
            rows = fitted[fitted.series == series]
            ax.plot(rows.fitted, color=colour(series), linestyle=dash)
            dots(ax, rows.observed)
        in_first_stage = result.diagnosis_rates().iloc[:, 0]
        rate_ax.plot(in_first_stage, color=INK, linestyle=dash, label=f"{years:g} years to AIDS")
    rate_ax.axvspan(1992.5, 1995.5, color=GREY, alpha=0.15, linewidth=0, label="1993-95")
    for ax in axes:
        ax.set_ylim(bottom=0)
    return chart.key(columns=2)


def plot_shares(percentages: pd.DataFrame) -> Chart:
    """Tracing's share of the diagnoses in each span of years, as counted and under some fits.

    Parameters
    ----------
    percentages : pandas.DataFrame
        The result of `tracing.percentages`, for up to six fits.

    Returns
    -------
    Chart
        One panel, with a line for each fit and dots for the counts.

    Examples
    --------
    >>> from cuba_hiv.hindsight.contest import ENTRIES
    >>> from cuba_hiv.hindsight.figures import plot_shares
    >>> from cuba_hiv.hindsight.tracing import percentages
    >>> [ax] = plot_shares(percentages({"2012 model": ENTRIES["2012"].fit()})).axes
    >>> ax.get_legend_handles_labels()[1]
    ['2012 model', 'counted']
    """
    traced = percentages[percentages.index.str.startswith("traced")]
    traced = traced.rename(index=lambda name: name.removeprefix("traced, "))
    chart, [ax] = panels("years of diagnosis", "found by tracing (%)", height=3.8)
    for place, (name, values) in enumerate(traced.drop(columns="counted").items()):
        ax.plot(values, color=colour("", place), linestyle=DASHES[place], marker=".", label=name)
    ax.plot(traced.counted, "o", color=INK, markersize=7, label="counted")
    ax.margins(x=0.15)
    return chart.key(columns=2)


def plot_scenarios(
    printed: Mapping[Cell, float], refits: Mapping[str, Mapping[Cell, Profile]]
) -> Chart:
    """What each scenario of the 2012 paper does by 2010, as printed and in our refits.

    Parameters
    ----------
    printed : mapping of pair of str to float
        The changes in per cent, by scenario and group, as from `printed_scenarios`.
    refits : mapping of str to mapping
        For up to two named fits, the result of `scenario_intervals`.

    Returns
    -------
    Chart
        A panel for the undiagnosed, and one for all who live with HIV. Each has a row a scenario.

    Examples
    --------
    >>> from cuba_hiv.hindsight.figures import plot_scenarios
    >>> from cuba_hiv.hindsight.second_period import printed_scenarios
    >>> chart = plot_scenarios(printed_scenarios(), refits={})
    >>> [ax.get_title(loc="left") for ax in chart.axes]
    ['undiagnosed', 'all living with HIV']
    """
    groups = {"X": "undiagnosed", "X + Y + Z": "all living with HIV"}
    chart, axes = panels("change by 2010 (%)", "", list(groups.values()), columns=2, height=4.2)
    rows = np.arange(len(SCENARIO_WORDS))
    for ax, group in zip(axes, groups, strict=True):
        ax.axvline(0, color=GREY, linewidth=0.8)
        as_printed = [printed[name, group] for name in SCENARIO_WORDS]
        ax.plot(as_printed, rows - _MARK_SPACING, "x", color=INK, label="printed")
        for place, (label, cells) in enumerate(refits.items()):
            profiles = [cells[name, group] for name in SCENARIO_WORDS]
            estimates = [profile.estimate for profile in profiles]
            lows, highs = np.transpose([profile.span for profile in profiles])
            heights = rows + _MARK_SPACING * place
            shade = colour("", place)
            marker = _REFIT_MARKERS[place]
            ax.hlines(heights, lows, highs, color=shade)
            ax.plot(estimates, heights, marker, color=shade, markersize=4, label=label)
        ax.invert_yaxis()
    left, right = axes
    left.set_yticks(rows, labels=list(SCENARIO_WORDS.values()))
    right.set_yticks(rows, labels=[])
    return chart.key(columns=3)
