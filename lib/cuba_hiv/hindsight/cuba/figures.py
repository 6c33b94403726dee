"""The figures of the model of Cuba, and of its two answers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, MultipleLocator
from scipy.interpolate import PchipInterpolator

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.data import printed
from cuba_hiv.display.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    PINK,
    RED,
    Chart,
    logarithmic,
    panels,
)
from cuba_hiv.hindsight.undiagnosed import in_the_papers, others

from .assumptions import TESTING_BEGINS
from .comparisons import YEAR, against_reports
from .fitting import HORIZON, CubaFit

_PAPER_STYLES = {"2000 paper": "o", "2006 model": "--", "2012 paper": "s"}
_OTHER_STYLES = [("v", GREEN), ("^", PINK), ("D", BLUE)]
_SMOOTH = 101  # points in a curve


def translated(chart: Chart, words: Mapping[str, str] | None) -> Chart:
    """A chart that has no key yet, with those of its labels that are in `words` replaced."""
    words = words or {}
    for ax in chart.axes:
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_text(words.get(label.get_text(), label.get_text()))
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
            handle.set_label(words.get(text, text))
    return chart


def draw_published(ax: Any, until: float = np.inf) -> None:
    """The numbers undiagnosed in the papers, and other people's estimates with their ranges."""
    for name, values in in_the_papers().items():
        shown = values[values.index <= until]
        ax.plot(shown, _PAPER_STYLES[name], color=INK, ms=5.5, lw=1, label=name, zorder=4)
    estimates = others()
    by_source = estimates[estimates.year <= until].groupby("name", sort=False)
    for (name, rows), (marker, shade) in zip(by_source, _OTHER_STYLES, strict=False):
        ax.vlines(rows.year, rows.low, rows.high, color=shade, linewidth=1)
        ax.plot(rows.year, rows.estimate, marker, color=shade, markersize=5, label=name, zorder=5)


def _ends(estimates: Mapping[Any, Profile]) -> pd.DataFrame:
    rows = {key: (found.estimate, found.low, found.high) for key, found in estimates.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "low", "high"])


def _draw_band(ax: Any, rows: pd.DataFrame, shade: str, name: str, dash: Any = "-") -> Any:
    """An estimate and its interval, as smooth curves through some rows. Returns the band."""
    if len(rows) < 2:
        raise ValueError(f"a curve needs two or more estimates, but there are {len(rows)}")
    x = np.linspace(rows.index[0], rows.index[-1], _SMOOTH)
    estimate, low, high = PchipInterpolator(rows.index, rows[["estimate", "low", "high"]])(x).T
    ax.plot(x, estimate, color=shade, linestyle=dash, linewidth=2, label=name)
    return ax.fill_between(x, low, high, color=shade, alpha=0.17, linewidth=0)


def plot_curve(undiagnosed: Mapping[int, Profile], words: Mapping[str, str] | None = None) -> Chart:
    """Draw the number undiagnosed in Cuba, beside the papers' values and other people's estimates.

    Parameters
    ----------
    undiagnosed : mapping of int to Profile
        The people at the end of each year, as from `CubaFit.undiagnosed`.
    words : mapping of str to str, optional
        Translations of the labels of the axes and the key, by their English text.

    Returns
    -------
    Chart
        One panel.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.figures import plot_curve
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> [ax] = plot_curve(fit_cuba(m=9.2).undiagnosed(), {"UNAIDS 2019": "ONUSIDA 2019"}).axes
    >>> ax.get_legend_handles_labels()[1][-2:]
    ['Hsieh 2002', 'ONUSIDA 2019']
    """
    chart, [ax] = panels("year", "people undiagnosed", height=4.7)
    _draw_band(ax, _ends(undiagnosed), RED, "our estimate").set_label("95% interval")
    draw_published(ax, until=max(undiagnosed))
    ax.set_ylim(bottom=0)
    return translated(chart, words).key(columns=2)


def plot_time_to_aids(sweep: pd.DataFrame) -> Chart:
    """Draw the number undiagnosed in 1997 against the mean time to AIDS.

    Parameters
    ----------
    sweep : pandas.DataFrame
        From `by_time_to_aids`, for two or more means.

    Returns
    -------
    Chart
        One panel, with a curve and a band for each shape of the stages. A cross marks a fit that
        misses the counts.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.comparisons import by_time_to_aids
    >>> from cuba_hiv.hindsight.cuba.figures import plot_time_to_aids
    >>> [ax] = plot_time_to_aids(by_time_to_aids([8, 10])).axes
    >>> ax.get_legend_handles_labels()[1][:3]
    ['equal stages', "agencies' stages", 'constant risk']
    """
    x_label = "mean time from infection to AIDS (years)"
    chart, [ax] = panels(x_label, f"people undiagnosed in {YEAR}", height=4.4)
    by_shape = sweep.set_index("m").groupby("shape", sort=False)
    for (shape, rows), shade, dash in zip(by_shape, (RED, BLUE, GREY), DASHES, strict=False):
        _draw_band(ax, rows, shade, str(shape), dash)
    misses = sweep[sweep.fits_badly]
    ax.plot(misses.m, misses.estimate, "x", color=INK, markersize=5, label="misses the counts")
    in_the_paper = printed("arazoza2000")["fit.x"]
    ax.axhline(in_the_paper, color=INK, linewidth=0.8, label=f"the 2000 paper's {in_the_paper:g}")
    ax.xaxis.set_major_locator(MultipleLocator(1))
    ax.set_ylim(bottom=0)
    return chart.key(columns=2)


def plot_effects(effects: Mapping[str, Mapping[float, Profile]]) -> Chart:
    """Draw what ending a route of diagnosis adds to the epidemic, against ρ.

    Parameters
    ----------
    effects : mapping of str to mapping
        For one or two routes by name, the results of `CubaFit.ending` by increasing ρ.

    Returns
    -------
    Chart
        A panel for each route, with a curve and a band.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.figures import plot_effects
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> by_rho = {rho: fit_cuba(rho=rho, m=9.2).ending("tracing") for rho in (0, 1)}
    >>> [ax.get_title(loc="left") for ax in plot_effects({"No tracing": by_rho}).axes]
    ['No tracing']
    """
    y_label = f"more living with HIV\nin {HORIZON} (%)"
    chart, axes = panels("", y_label, list(effects), columns=len(effects), height=3.7)
    chart.supxlabel("ρ: transmission after diagnosis, relative to before", fontsize=10)
    for ax, by_rho, shade in zip(axes, effects.values(), (GREEN, PINK), strict=False):
        rows = _ends(by_rho)
        _draw_band(ax, rows, shade, "")
        ax.plot(rows.estimate, "o", color=shade, markersize=3.5)
        ax.xaxis.set_major_locator(MultipleLocator(0.25))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.sharey(axes[0])
    return chart


# The title of each panel of the fit, and the series among which its own is a share.
_FIT_PANELS = {
    "diagnoses": ("Diagnoses", None),
    "aids": ("AIDS cases", None),
    "deaths": ("Deaths", None),
    "known": ("Known to have HIV", None),
    "tracing": ("Traced", "diagnoses"),
    "doctors": ("Found by doctors", "not traced"),
}
_FIT_AXES = [*["people a year"] * 3, "people", "% of diagnoses", "% of those not traced"]


def _draw_reports(ax: Any, rows: pd.DataFrame, *, per_year: bool) -> None:
    """A dot for a year's report or a day's, and a bar across the years of a longer span."""
    for row in rows.itertuples():
        length = 1 if row.series == "known" else row.ends - row.begins
        height = row.reported / length if per_year else row.reported
        shade, name = (INK, "fitted reports") if row.fitted else (RED, "reports not fitted")
        if length == 1:
            ax.plot(row.ends, height, "o" if row.fitted else "D", color=shade, ms=3, label=name)
        else:
            # The count of a year is drawn at that year, so a span begins half a year before.
            ax.plot([row.begins + 0.5, row.ends + 0.5], [height] * 2, color=shade, linewidth=1.5)


def plot_fit_and_checks(fit: CubaFit) -> Chart:
    """Draw the model against all the reports, whether or not it was fitted to them.

    Parameters
    ----------
    fit : CubaFit
        From `fit_cuba`.

    Returns
    -------
    Chart
        Six panels. A total over several years is a bar, at its yearly average.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.figures import plot_fit_and_checks
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> plot_fit_and_checks(fit_cuba(m=9.2)).axes[0].get_title(loc="left")
    'Diagnoses'
    """
    titles = [title for title, _ in _FIT_PANELS.values()]
    chart, axes = panels("year", _FIT_AXES, titles, columns=2, height=8.4)
    reports = against_reports(fit)
    years = np.arange(TESTING_BEGINS + 1, reports.ends.max() + 1)
    epidemic = fit.solve([TESTING_BEGINS, *years])

    def yearly(series: str) -> pd.Series:
        return pd.Series(epidemic.between(series, years - 1, years)[0], index=years)

    for ax, (series, (_, among)) in zip(axes, _FIT_PANELS.items(), strict=True):
        if series == "known":
            line = pd.Series(epidemic.at(series, years)[0], index=years)
        else:
            line = 100 * yearly(series) / yearly(among) if among else yearly(series)
        ax.plot(line, color=BLUE, linewidth=1.2, label="model")
        shown = [series]
        if series == "deaths":
            shown.append("all_deaths")
            ax.plot(
                yearly("all_deaths"), "--", color=BLUE, lw=1, label="model, deaths of any cause"
            )
        _draw_reports(ax, reports[reports.series.isin(shown)], per_year=not among)
        if among:
            ax.set_ylim(0, 60)
        else:
            logarithmic(ax, "y")
            ax.yaxis.set_major_locator(LogLocator())
        ax.xaxis.set_major_locator(MultipleLocator(10))
    return chart.key(columns=2)
