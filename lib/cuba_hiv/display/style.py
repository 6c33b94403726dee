"""One look for every figure.

The colours are those of Okabe and Ito (2008), which colour-blind readers can tell apart.
"""

import base64
import io
import math
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from cuba_hiv.core.model.typesetting import unicode_name

RED, BLUE, ORANGE, GREEN = "#D55E00", "#0072B2", "#E69F00", "#009E73"
SKY, PINK, GREY, INK = "#56B4E9", "#CC79A7", "#808080", "#222222"
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3))]
WIDTH = 5.2  # of a figure, in inches: narrow, so that its text stays legible on a phone

_PALETTE = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
_MOST_YEAR_TICKS = 7  # across a figure
_SMALLER_WHEN_WIDE = "@media (min-width: 560px) { svg { --text: 0.76 } }"

# A compartment keeps its colour under each name that a paper or a series gives it.
_ROLES = {
    ("N", "S"): GREY,
    ("X", "U", "x"): RED,
    ("Y", "D", "known HIV", "diagnoses", "known_living"): BLUE,
    ("Y1", "y1"): SKY,
    ("Y2", "y2"): GREEN,
    ("Y3", "y3"): PINK,
    ("Z", "A", "living with AIDS", "aids", "late_diagnoses"): ORANGE,
    ("M", "AIDS deaths", "deaths"): GREY,
}
_COLOURS = {name: colour for names, colour in _ROLES.items() for name in names}
_SERIES = {
    "diagnoses": "HIV diagnoses",
    "aids": "AIDS cases",
    "late_diagnoses": "late diagnoses",
    "known_living": "known to be living with HIV",
    "cd4_500": "CD4 500 or more",
    "cd4_350": "CD4 350-499",
    "cd4_200": "CD4 200-349",
    "cd4_0": "CD4 under 200",
    "cd4_200_499": "CD4 200-499",
    "infected_abroad": "diagnoses of people infected abroad",
}


def colour(name: str, position: int = 0) -> str:
    """The book's colour for a compartment or series. Another name gets one by its `position`."""
    return _COLOURS.get(name, _PALETTE[position % len(_PALETTE)])


def label(name: str) -> str:
    """A state, parameter or series as a reader should see it."""
    return _SERIES.get(name) or unicode_name(name)


def asset(name: str) -> str:
    """The text of a script or a stylesheet in the folder `assets`."""
    return files(__package__).joinpath("assets", name).read_text("utf-8")


class Chart(Figure):
    """A matplotlib figure that shows itself in a notebook as SVG, with no pyplot or global state.

    Its text is sized for a phone. If it `adapts`, the text grows less than the rest on a wide
    screen.
    """

    adapts = False

    def _repr_svg_(self) -> str:
        file = io.StringIO()
        font_type = "none" if self.adapts else "path"  # "none" keeps text as text, for CSS to size
        with matplotlib.rc_context({"svg.hashsalt": "cuba-hiv", "svg.fonttype": font_type}):
            self.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
        svg = file.getvalue()
        if not self.adapts:
            return svg
        svg = re.sub(r"font-size: ([\d.]+px)", r"font-size: calc(\1 * var(--text, 1))", svg)
        return svg.replace("</style>", f"{_SMALLER_WHEN_WIDE}</style>", 1)

    def uri(self) -> str:
        """The figure as the `src` of an image that needs no file."""
        return "data:image/svg+xml;base64," + base64.b64encode(self._repr_svg_().encode()).decode()

    def key(self, columns: int = 3) -> "Chart":
        """Put one legend under the figure, with each label once."""
        handles = {}
        for ax in self.axes:
            for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
                handles[text] = handle
        self.legend(
            handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False
        )
        return self


def panels(
    x: str,
    y: str | Sequence[str],
    titles: Sequence[str] = ("",),
    columns: int = 1,
    height: float = 0,
) -> tuple[Chart, list[Any]]:
    """An empty figure with a panel for each title, and the axes of those panels.

    `x` and `y` label the axes, and `y` may be a label for each panel. `height` is roughly in
    inches, and by default it grows with the number of rows.
    """
    rows = math.ceil(len(titles) / columns)
    height = height or 1.1 + 2.3 * rows
    chart = Chart(figsize=(WIDTH, 0.88 * height), layout="constrained")
    chart.adapts = True
    for i, title in enumerate(titles):
        ax = chart.add_subplot(rows, columns, i + 1)
        is_lowest_in_column = i + columns >= len(titles)
        is_first_in_row = i % columns == 0
        if is_lowest_in_column:
            ax.set_xlabel(x)
        if not isinstance(y, str):
            ax.set_ylabel(y[i])
        elif is_first_in_row:
            ax.set_ylabel(y)
        ax.set_title(title, loc="left", fontsize=10, fontweight="bold")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e8e8e8", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.ticklabel_format(useOffset=False, scilimits=(-3, 7))
        if x == "year":
            years = MaxNLocator(_MOST_YEAR_TICKS // columns, integer=True, steps=[1, 2, 5, 10])
            ax.xaxis.set_major_locator(years)
    return chart, chart.axes


def logarithmic(ax: Any, which: str) -> None:
    """Make axis "x" or "y" logarithmic, with ticks written as ordinary numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter(FuncFormatter(_tick_text))
    axis.set_minor_formatter(NullFormatter())


def _tick_text(value: float, _position: int) -> str:
    return f"{value:,.0f}" if 1 <= value < 1e7 else f"{value:g}"


def mark_equilibrium(ax: Any, point: Sequence[float], is_stable: bool) -> None:
    """An equilibrium in a phase plot: a filled circle if it is stable, and an open one if not."""
    ax.plot(
        *([coordinate] for coordinate in point),
        "o",
        markersize=8,
        markeredgewidth=1.5,
        markeredgecolor=INK,
        markerfacecolor=INK if is_stable else "white",
        label="stable equilibrium" if is_stable else "unstable equilibrium",
        clip_on=False,
        zorder=6,
    )


def dots(ax: Any, values: Any, name: str = "data", shade: str = INK) -> None:
    """Observed counts, drawn alike everywhere."""
    ax.plot(
        values.index,
        values,
        "o",
        color=shade,
        markersize=4.5,
        markeredgecolor="white",
        label=name,
        zorder=5,
    )
