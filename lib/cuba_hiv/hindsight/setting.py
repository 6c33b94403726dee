"""The timeline of the first chapter, which gives the source of each date."""

from typing import Any, NamedTuple

import pandas as pd

from cuba_hiv.display.style import GREEN, GREY, INK, PINK, Chart, colour, label, panels

FIRST_YEAR, LAST_YEAR = 1983, 2003


class Period(NamedTuple):
    """Whole years from `first` to `last`, or onwards if that is None. One with a `shade` is drawn over the counts."""

    name: str
    first: int
    last: int | None = None
    shade: str | None = None


PERIODS = [
    Period("National programme", 1983),
    Period("Contact tracing", 1986),
    Period("Compulsory sanatoria", 1986, 1993),
    Period("A sexual network is traced", 1990, 1992, GREEN),
    Period("The embargo is tightened", 1992),
    Period("Crisis, and fewer diagnoses", 1993, 1995, PINK),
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
    is_late = period.first > LAST_YEAR - 7
    x, side = (LAST_YEAR, "right") if is_late else (left, "left")
    ax.text(x, row - 0.24, period.name, ha=side, color=INK, fontsize=11.5, in_layout=False)


def plot_timeline(counts: pd.DataFrame) -> Chart:
    """The `PERIODS` as bars, above the yearly `counts` and on the same axis of years."""
    chart, (history, below) = panels(
        "year", ["", "people a year"], ["What happened", "What was counted"], height=7.4
    )
    history.get_gridspec().set_height_ratios([3, 2])
    for row, period in enumerate(PERIODS):
        _draw_period(history, period, row)
        if period.shade and period.last:
            below.axvspan(
                period.first - 0.5, period.last + 0.5, color=period.shade, alpha=0.18, linewidth=0
            )
    history.set(ylim=(len(PERIODS) - 0.5, -1), yticks=[])
    history.spines["left"].set_visible(False)

    for series, marker in zip(counts, "os^", strict=False):
        below.plot(
            counts[series], marker=marker, markersize=4, color=colour(series), label=label(series)
        )
    below.set_ylim(bottom=0)
    for ax in (history, below):
        ax.set_xlim(FIRST_YEAR - 0.5, LAST_YEAR + 1)
    return chart.key()
