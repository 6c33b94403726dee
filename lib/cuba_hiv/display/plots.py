"""Plots that serve any model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.problem import Run

from .style import DASHES, GREY, INK, RED, Chart, colour, dots, label, logarithmic, panels


def plot_solutions(
    solutions: pd.DataFrame | Mapping[str, pd.DataFrame],
    states: Sequence[str] | None = None,
    data: Mapping[str, pd.Series] | None = None,
    *,
    x: str = "year",
    y: str = "people",
) -> Chart:
    """One solution's states in one panel; or several solutions, by name, with a panel for each state.

    `data` maps a state to counts to draw with it.
    """
    data = data or {}
    if isinstance(solutions, pd.DataFrame):
        chart, [ax] = panels(x, y)
        for i, state in enumerate(states or solutions.columns):
            ax.plot(
                solutions[state],
                color=colour(state, i),
                linestyle=DASHES[i % 6],
                label=label(state),
            )
            if state in data:
                dots(ax, data[state], f"{label(state)}, data", colour(state, i))
        return chart.key()
    states = states or list(next(iter(solutions.values())).columns)
    chart, axes = panels(
        x, y, [f"{label(s)}: {data[s].name}" if s in data else label(s) for s in states]
    )
    for i, (ax, state) in enumerate(zip(axes, states, strict=True)):
        for (name, solution), dash in zip(solutions.items(), DASHES, strict=False):
            ax.plot(solution[state], color=colour(state, i), linestyle=dash)
            ax.plot([], color=INK, linestyle=dash, label=name)
        if state in data:
            dots(ax, data[state])
    return chart.key(2)


def _series_panels(fit: Fit, x: str = "year") -> tuple[Chart, list]:
    units = [f"people a {x}" if (series.spans == 1).all() else "people" for series in fit.data]
    return panels(x, units, [label(s.name) for s in fit.data], height=1.4 + 1.8 * len(fit.data))


def plot_fit(fit: Fit, until: float | None = None, *, x: str = "year") -> Chart:
    """Each series of a fit: the counts as dots, and the model as a line that runs on to `until`."""
    chart, axes = _series_panels(fit, x)
    until = until or fit.problem.last
    run = Run(fit.problem, fit.x[None], until)
    for i, (ax, series) in enumerate(zip(axes, fit.data, strict=True)):
        times, spans = series.schedule(fit.problem.since, until)
        ax.plot(
            times,
            run.series(i, times, spans)[0],
            color=colour(series.name, i),
            label="fitted model",
        )
        dots(ax, series.values)
    return chart.key()


def plot_bands(fit: Fit, bands: pd.DataFrame) -> Chart:
    """Each series of a fit with the 95% `prediction_band` about it."""
    chart, axes = _series_panels(fit)
    for i, (ax, series) in enumerate(zip(axes, fit.data, strict=True)):
        band, shade = bands[bands.series == series.name], colour(series.name, i)
        ax.fill_between(band.year, band.low, band.high, color=shade, alpha=0.2, linewidth=0)
        ax.plot(band.year, band.estimate, color=shade)
        dots(ax, series.values)
        ax.set_ylim(bottom=0)
    ax.plot([], color=GREY, label="fitted model")
    ax.fill_between([], [], color=GREY, alpha=0.2, linewidth=0, label="95% prediction band")
    return chart.key()


def plot_residuals(fits: Mapping[str, Fit]) -> Chart:
    """The standardised residuals of fits to the same data, a panel for each series."""
    names = [series.name for series in next(iter(fits.values())).data]
    chart, axes = panels(
        "year", "residual (SD)", [label(n) for n in names], height=1.4 + 1.6 * len(names)
    )
    for ax, name in zip(axes, names, strict=True):
        ax.axhspan(-2, 2, color=GREY, alpha=0.12, linewidth=0, label="within 2 SD")
        for i, (title, fit) in enumerate(fits.items()):
            rows = fit.fitted().groupby("series").get_group(name)
            ax.plot(
                rows.year,
                rows.residual,
                marker="os^vD"[i % 5],
                ms=3.5,
                lw=0.8,
                color=colour("", i),
                label=title,
            )
    return chart.key()


def plot_profile(
    curves: Mapping[str, tuple[Fit, pd.DataFrame]], x: str, *, log: bool = False
) -> Chart:
    """Curves from `profile_curve`, each with its fit, against the rise that ends a 95% interval."""
    chart, [ax] = panels(x, "rise in −2 log-likelihood")
    for i, (name, (fit, curve)) in enumerate(curves.items()):
        ax.plot(curve.value, curve.rise, color=colour("", i + 1), linestyle=DASHES[i], label=name)
        ax.axhline(fit.threshold(), color=colour("", i + 1), linewidth=0.7)
    ax.plot([], color=GREY, linewidth=0.7, label="limit of the 95% interval")
    ax.set_ylim(-0.5, max(12, *(1.3 * fit.threshold() for fit, _ in curves.values())))
    if log:
        logarithmic(ax, "x")
    return chart.key(2)


def plot_paths(paths: np.ndarray, moments: pd.DataFrame, state: str) -> Chart:
    """Sample paths (path, time) of one state, over its mean and two standard deviations from `moments`."""
    chart, [ax] = panels("year", f"{label(state)} (people)")
    mean, spread = moments[f"mean_{state}"], 2 * np.sqrt(moments[f"var_{state}"])
    ax.fill_between(
        mean.index, mean - spread, mean + spread, color=RED, alpha=0.15, lw=0, label="mean ± 2 SD"
    )
    ax.plot(mean.index, paths.T, color=GREY, linewidth=0.6, label="sample paths")
    ax.plot(mean, color=colour(state), linewidth=2, label="mean")
    return chart.key()
