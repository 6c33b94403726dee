"""Plots that serve any model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.problem import Run

from .style import DASHES, GREY, INK, RED, Chart, colour, dots, label, logarithmic, panels

_MARKERS = ("o", "s", "^", "v", "D")


def plot_solutions(
    solutions: pd.DataFrame | Mapping[str, pd.DataFrame],
    states: Sequence[str] | None = None,
    data: Mapping[str, pd.Series] | None = None,
    *,
    x: str = "year",
    y: str = "people",
) -> Chart:
    """Plot one solution in one panel, or compare several in a panel for each state.

    Parameters
    ----------
    solutions : pandas.DataFrame or mapping of str to pandas.DataFrame
        A result of `solve`, or several by name. Only the first six of several are drawn.
    states : sequence of str, optional
        The columns to draw. By default all are drawn.
    data : mapping of str to pandas.Series, optional
        For any state, counts by time to draw with it as dots.
    x, y : str, default "year" and "people"
        The labels of the axes.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, with its legend.

    Examples
    --------
    >>> from cuba_hiv import solve
    >>> from cuba_hiv.display import plot_solutions
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> solution = solve(linear, PUBLISHED, START_1986, range(1986, 1998))
    >>> [ax] = plot_solutions(solution, ["X", "Y"]).axes
    >>> [line.get_label() for line in ax.lines]
    ['X', 'Y']
    """
    data = data or {}
    if isinstance(solutions, pd.DataFrame):
        chart, [ax] = panels(x, y)
        for i, state in enumerate(states or solutions.columns):
            shade = colour(state, i)
            dash = DASHES[i % len(DASHES)]
            ax.plot(solutions[state], color=shade, linestyle=dash, label=label(state))
            if state in data:
                dots(ax, data[state], f"{label(state)}, data", shade)
        return chart.key()

    first = next(iter(solutions.values()))
    states = states or list(first.columns)
    titles = [f"{label(s)}: {data[s].name}" if s in data else label(s) for s in states]
    chart, axes = panels(x, y, titles)
    for i, (ax, state) in enumerate(zip(axes, states, strict=True)):
        for (name, solution), dash in zip(solutions.items(), DASHES, strict=False):
            ax.plot(solution[state], color=colour(state, i), linestyle=dash)
            ax.plot([], color=INK, linestyle=dash, label=name)  # for the legend
        if state in data:
            dots(ax, data[state])
    return chart.key(columns=2)


def _series_panels(fit: Fit, x: str = "year") -> tuple[Chart, list]:
    """An empty figure with a panel for each series of a fit."""
    units = [f"people a {x}" if (series.spans == 1).all() else "people" for series in fit.data]
    titles = [label(series.name) for series in fit.data]
    return panels(x, units, titles, height=1.4 + 1.8 * len(titles))


def plot_fit(fit: Fit, until: float | None = None, *, x: str = "year") -> Chart:
    """Plot each series of a fit, with the counts as dots and the model as a line.

    Parameters
    ----------
    fit : Fit
        A result of `least_squares` or `maximum_likelihood`.
    until : float, optional
        The time to which the line runs. By default that of the last count.
    x : str, default "year"
        The unit of time, which labels the axis.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each series.

    Examples
    --------
    >>> from cuba_hiv.display import plot_fit
    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> [ax] = plot_fit(refit(), until=2000).axes
    >>> line, dots = ax.lines
    >>> int(dots.get_xdata()[-1]), int(line.get_xdata()[-1])
    (1997, 2000)
    """
    chart, axes = _series_panels(fit, x)
    until = until or fit.problem.last
    run = Run(fit.problem, fit.x[None], until)
    for i, (ax, series) in enumerate(zip(axes, fit.data, strict=True)):
        times, spans = series.schedule(fit.problem.since, until)
        [fitted] = run.series(i, times, spans)
        ax.plot(times, fitted, color=colour(series.name, i), label="fitted model")
        dots(ax, series.values)
    return chart.key()


def plot_bands(fit: Fit, bands: pd.DataFrame, *, x: str = "year") -> Chart:
    """Plot each series of a fit, with its prediction band.

    Parameters
    ----------
    fit : Fit
        A result of `least_squares` or `maximum_likelihood`.
    bands : pandas.DataFrame
        The result of `prediction_band` for that fit.
    x : str, default "year"
        The unit of time, which labels the axis.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each series.

    Examples
    --------
    >>> from cuba_hiv import prediction_band
    >>> from cuba_hiv.display import plot_bands
    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> fit = refit()
    >>> [legend] = plot_bands(fit, prediction_band(fit, until=2000)).legends
    >>> [text.get_text() for text in legend.texts]
    ['data', 'fitted model', '95% prediction band']
    """
    chart, axes = _series_panels(fit, x)
    for i, (ax, series) in enumerate(zip(axes, fit.data, strict=True)):
        band = bands[bands.series == series.name]
        shade = colour(series.name, i)
        ax.fill_between(band.year, band.low, band.high, color=shade, alpha=0.2, linewidth=0)
        ax.plot(band.year, band.estimate, color=shade)
        dots(ax, series.values)
        ax.set_ylim(bottom=0)
    level = bands.attrs.get("level", 0.95)
    name = f"{100 * level:g}% prediction band"
    # These two draw nothing, and are for the legend.
    ax.plot([], color=GREY, label="fitted model")
    ax.fill_between([], [], color=GREY, alpha=0.2, linewidth=0, label=name)
    return chart.key()


def plot_residuals(fits: Mapping[str, Fit], *, x: str = "year") -> Chart:
    """Plot the standardised residuals of fits to the same data.

    Parameters
    ----------
    fits : mapping of str to Fit
        Each fit, under its name in the legend.
    x : str, default "year"
        The unit of time, which labels the axis.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each series, shaded within two standard deviations.

    Examples
    --------
    >>> from cuba_hiv.display.plots import plot_residuals
    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> [ax] = plot_residuals({"linear model": refit()}).axes
    >>> ax.get_title("left"), ax.get_ylabel()
    ('known HIV', 'residual (SD)')
    """
    first = next(iter(fits.values()))
    names = [series.name for series in first.data]
    titles = [label(name) for name in names]
    chart, axes = panels(x, "residual (SD)", titles, height=1.4 + 1.6 * len(names))
    for ax, name in zip(axes, names, strict=True):
        ax.axhspan(-2, 2, color=GREY, alpha=0.12, linewidth=0, label="within 2 SD")
        for i, (title, fit) in enumerate(fits.items()):
            rows = fit.fitted().groupby("series").get_group(name)
            style = {"marker": _MARKERS[i % len(_MARKERS)], "markersize": 3.5, "linewidth": 0.8}
            ax.plot(rows.year, rows.residual, color=colour("", i), label=title, **style)
    return chart.key()


def plot_profile(
    curves: Mapping[str, tuple[Fit, pd.DataFrame]], x: str, *, log: bool = False
) -> Chart:
    """Plot profile likelihoods, each against the rise that ends its 95% interval.

    Parameters
    ----------
    curves : mapping of str to (Fit, pandas.DataFrame)
        Up to six fits, each with a result of `profile_curve`, under its name in the legend.
    x : str
        The label of the quantity that was profiled.
    log : bool, default False
        Whether the axis of that quantity is logarithmic.

    Returns
    -------
    matplotlib.figure.Figure
        The rise in −2 log-likelihood, by the value of the quantity.

    Examples
    --------
    >>> from cuba_hiv.core.fitting.profile_likelihood import profile_curve
    >>> from cuba_hiv.display import plot_profile
    >>> from cuba_hiv.papers.arazoza2000.results import refit
    >>> fit = refit()
    >>> curve = profile_curve(fit, "k", [0.40, 0.45, 0.50])
    >>> [ax] = plot_profile({"linear model": (fit, curve)}, "k (a year)").axes
    >>> ax.get_ylabel()
    'rise in −2 log-likelihood'
    """
    chart, [ax] = panels(x, "rise in −2 log-likelihood")
    for i, (name, (fit, curve)) in enumerate(curves.items()):
        shade = colour("", i + 1)
        ax.plot(curve.value, curve.rise, color=shade, linestyle=DASHES[i], label=name)
        ax.axhline(fit.threshold(), color=shade, linewidth=0.7)
    ax.plot([], color=GREY, linewidth=0.7, label="limit of the 95% interval")
    above_limits = [1.3 * fit.threshold() for fit, _ in curves.values()]
    ax.set_ylim(-0.5, max(12, *above_limits))
    if log:
        logarithmic(ax, "x")
    return chart.key(columns=2)


def plot_paths(paths: np.ndarray, moments: pd.DataFrame, state: str, *, x: str = "year") -> Chart:
    """Plot sample paths of one state, over its mean and two standard deviations each way.

    Parameters
    ----------
    paths : numpy.ndarray
        The state's counts from `simulate`, of shape (paths, times).
    moments : pandas.DataFrame
        A result of `moments`, at the same times.
    state : str
        The state's name.
    x : str, default "year"
        The unit of time, which labels the axis.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, with its legend.

    Examples
    --------
    >>> from cuba_hiv import moments, simulate
    >>> from cuba_hiv.display import plot_paths
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> setup = linear, PUBLISHED, START_1986, range(1986, 1998)
    >>> paths = simulate(*setup, paths=2, seed=1)
    >>> [ax] = plot_paths(paths[:, :, 0], moments(*setup), "X").axes
    >>> [line.get_label() for line in ax.lines]
    ['sample paths', 'sample paths', 'mean']
    """
    chart, [ax] = panels(x, f"{label(state)} (people)")
    mean = moments[f"mean_{state}"]
    spread = 2 * np.sqrt(moments[f"var_{state}"])
    low, high = mean - spread, mean + spread
    ax.fill_between(mean.index, low, high, color=RED, alpha=0.15, linewidth=0, label="mean ± 2 SD")
    ax.plot(mean.index, paths.T, color=GREY, linewidth=0.6, label="sample paths")
    ax.plot(mean, color=colour(state), linewidth=2, label="mean")
    return chart.key()
