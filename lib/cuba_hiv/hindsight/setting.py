"""The timeline of the first chapter, which gives the source of each date."""

from typing import Any, NamedTuple

import pandas as pd

from cuba_hiv.display.style import GREEN, GREY, INK, PINK, Chart, colour, label, panels

FIRST_YEAR, LAST_YEAR = 1983, 2003
_NAME_WIDTH = 7  # years of the axis that a period's name may need
_NAME_RISE = 0.24  # of a name above its bar, in rows


class Period(NamedTuple):
    """Whole years from `first` to `last`, or onwards. One with a `shade` also tints the counts."""

    name: str
    first: int
    last: int | None = None
    shade: str | None = None


PERIODS = [
    Period("National programme", 1983),
    Period("Contact tracing", 1986),
    Period("Compulsory sanatoria", 1986, 1993),
    Period("A sexual network is traced", 1990, 1992, shade=GREEN),
    Period("The embargo is tightened", 1992),
    Period("Crisis, and fewer diagnoses", 1993, 1995, shade=PINK),
    Period("Family doctors test widely", 2000),
    Period("Cuban-made drugs", 2001),
]


def _draw_period(ax: Any, period: Period, row: int) -> None:
    """A bar with its name above it. One that has no end closes in an arrow."""
    shade = period.shade or GREY
    left = period.first - 0.5
    right = (period.last or LAST_YEAR) + 0.5
    ax.plot([left, right], [row, row], color=shade, linewidth=4, solid_capstyle="butt")
    if period.last is None:
        ax.plot(right, row, ">", color=shade, markersize=8, clip_on=False)

    # The name of a late period would run off the figure, so it ends at the last year.
    is_late = period.first > LAST_YEAR - _NAME_WIDTH
    x, side = (LAST_YEAR, "right") if is_late else (left, "left")
    ax.text(x, row - _NAME_RISE, period.name, ha=side, color=INK, fontsize=11.5, in_layout=False)


def plot_timeline(counts: pd.DataFrame) -> Chart:
    """Cuba's response to HIV as bars through time, above its yearly counts.

    Parameters
    ----------
    counts : pandas.DataFrame
        People a year, indexed by year, as from `yearly`. The first three columns are drawn.

    Returns
    -------
    Chart
        Two panels, which both run from 1983 to 2003.

    Examples
    --------
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.hindsight.setting import plot_timeline
    >>> history, counts = plot_timeline(yearly()).axes
    >>> [name.get_text() for name in history.texts[:3]]
    ['National programme', 'Contact tracing', 'Compulsory sanatoria']
    """
    titles = ["What happened", "What was counted"]
    chart, (history, below) = panels("year", ["", "people a year"], titles, height=7.4)
    history.get_gridspec().set_height_ratios([3, 2])
    for row, period in enumerate(PERIODS):
        _draw_period(history, period, row)
        if period.shade and period.last:
            left, right = period.first - 0.5, period.last + 0.5
            below.axvspan(left, right, color=period.shade, alpha=0.18, linewidth=0)
    history.set(ylim=(len(PERIODS) - 0.5, -1), yticks=[])
    history.spines["left"].set_visible(False)

    for series, marker in zip(counts, ["o", "s", "^"], strict=False):
        shade = colour(series)
        below.plot(counts[series], marker=marker, markersize=4, color=shade, label=label(series))
    below.set_ylim(bottom=0)
    for ax in (history, below):
        ax.set_xlim(FIRST_YEAR - 0.5, LAST_YEAR + 1)
    return chart.key()
