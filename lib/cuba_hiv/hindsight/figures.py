"""The figures of the hindsight chapter and the front page."""

from collections.abc import Mapping

import pandas as pd

from ..core.fitting import Fit
from ..display.style import DASHES, GREEN, INK, PINK, Chart, colour, dots, logarithmic, panels


def plot_same_fit(fits: Mapping[float, Fit]) -> Chart:
    """Fits from several values of X(0): the known cases, on which they agree, and the undiagnosed."""
    chart, (known, hidden) = panels("year", "people", ["Known cases: one fit", "Undiagnosed: any number"], 2, 3.3)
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
        ax.plot(predicted[paper], color=shade, linestyle=dash, linewidth=2, label=f"{str(paper)[-4:]} model")
    dots(ax, counts, "reported")
    logarithmic(ax, "y")
    return chart.key(4)
