"""A flow diagram drawn from a model's declaration. Every length is in inches."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import sympy
from matplotlib.patches import FancyBboxPatch

from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.declaration import Model

from .style import INK, WIDTH, Chart, colour
from .tables import Html

_HALF_WIDTH, _HALF_HEIGHT = 0.3, 0.17  # of a box
_ROW, _COLUMN = 1.05, 1.55  # between the centres of boxes
_LANE = 0.36  # between the arrows that pass on the left
_PANEL_WIDTH = 4.0  # of a diagram that stands beside others
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}

_Point = tuple[float, float]
_Ends = tuple[Any, Any]  # the source and the target of a flow; None is the outside


def flow_diagram(model: Model, hide: str | None = None) -> Chart:
    """Draw a model, with a box for each state and an arrow for each flow.

    Flows from and to the outside are on the right. Flows that skip a row, or go back, pass on
    the left. Flows with the same source and target share an arrow.

    Parameters
    ----------
    model : Model
        The model to draw.
    hide : str, optional
        Leave out each flow whose name contains this text. By default all are drawn.

    Returns
    -------
    matplotlib.figure.Figure
        The diagram, with each arrow labelled by its rate.

    Examples
    --------
    >>> from cuba_hiv.display import flow_diagram
    >>> from cuba_hiv.papers.arazoza2000.model import linear
    >>> [ax] = flow_diagram(linear, hide="death").axes
    >>> [text.get_text() for text in ax.texts[:3]]
    ['${X}$', '${Y}$', '${Z}$']
    """
    return _draw(model, hide, least_width=WIDTH)


def _draw(model: Model, hide: str | None, least_width: float) -> Chart:
    centres = _box_centres(model)
    rates = _arrow_rates(model, hide)
    # A long sum of states would not fit on an arrow. It is written Σ, and spelt out underneath.
    long_sum = _first_long_sum(model, rates.values())
    abbreviation = {} if long_sum is None else {long_sum: sympy.Symbol("Sigma")}

    chart = Chart()
    ax = chart.add_axes((0, 0, 1, 1))
    ax.axis("off")
    for position, (state, centre) in enumerate(centres.items()):
        _draw_box(ax, state, centre, colour(state, position))

    xs, ys = zip(*centres.values(), strict=True)
    lane = min(xs) - _HALF_WIDTH - 0.1
    for source, target in sorted(rates, key=lambda ends: _vertical_distance(centres, *ends)):
        rate = rates[source, target].xreplace(abbreviation)
        text = typesetting.latex(rate, [*model.states, "Sigma"]).replace(r"\frac", r"\dfrac")
        if source is None or target is None:
            _draw_outside_arrow(ax, centres[source or target], text, is_inflow=source is None)
        elif math.isclose(centres[source][1] - centres[target][1], _ROW):
            _draw_downward_arrow(ax, centres[source], centres[target], text)
        else:
            lane -= _LANE
            _draw_bypass_arrow(ax, centres[source], centres[target], text, lane)

    bottom = min(ys) - 0.35
    if long_sum is not None:
        meaning = rf"$\Sigma = {typesetting.latex(long_sum)}$"
        ax.text(0, bottom - 0.05, meaning, fontsize=11, **_CENTRED)
        bottom -= 0.25
    left = lane - 0.3
    open_to_outside = [source or target for source, target in rates if None in (source, target)]
    right = max(1.1, max(xs) + 0.5, *(centres[state][0] + 1.9 for state in open_to_outside))
    middle = (left + right) / 2
    width = max(right - left, least_width)
    ax.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom, 0.35))
    chart.set_size_inches(width, 0.35 - bottom)
    return chart


def flow_diagrams(models: Mapping[str, Model], hide: str | None = None) -> Html:
    """Draw several models side by side, or one under another on a narrow screen.

    Parameters
    ----------
    models : mapping of str to Model
        Each model, under its title.
    hide : str, optional
        As in `flow_diagram`.

    Returns
    -------
    Html
        The diagrams, each with a description for screen readers. The HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display.diagram import flow_diagrams
    >>> from cuba_hiv.papers.arazoza2000.model import linear
    >>> print(flow_diagrams({"2000": linear}, hide="death").markup)
    <div ...<b>2000</b>... alt="A flow diagram, with arrows from outside to X, X to Y, ...
    """
    panels = ""
    for title, model in models.items():
        ends = _arrow_rates(model, hide)
        arrows = [f"{source or 'outside'} to {target or 'outside'}" for source, target in ends]
        description = escape(f"A flow diagram, with arrows from {', '.join(arrows)}.")
        address = _draw(model, hide, least_width=_PANEL_WIDTH).uri()
        image = f'<img src="{address}" alt="{description}" style="width: 100%">'
        panels += f"<div><b>{escape(title)}</b>{image}</div>"
    grid = "display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr))"
    return Html(f'<div style="{grid}">{panels}</div>')


def _box_centres(model: Model) -> dict[str, _Point]:
    """Each state sits one row below the lowest earlier state that feeds it."""
    rows: dict[str, int] = {}
    for state in model.states:
        feeders = [rows[f.source] for f in model.flows if f.target == state and f.source in rows]
        rows[state] = 1 + max(feeders, default=-1)
    centres = {}
    for state, row in rows.items():
        peers = [other for other in rows if rows[other] == row]
        column = peers.index(state) - (len(peers) - 1) / 2
        centres[state] = (column * _COLUMN, -row * _ROW)
    return centres


def _arrow_rates(model: Model, hide: str | None) -> dict[_Ends, sympy.Expr]:
    """The total rate of the flows from each source to each target."""
    rates: dict[_Ends, sympy.Expr] = defaultdict(int)
    for flow in model.flows:
        if not (hide and hide in flow.name):
            rates[flow.source, flow.target] += model.rates[flow.name]
    return rates


def _first_long_sum(model: Model, rates: Iterable[sympy.Expr]) -> sympy.Expr | None:
    """The first sum of three or more states inside any of `rates`."""
    states = set(sympy.symbols(model.states))
    for rate in rates:
        for total in rate.atoms(sympy.Add):
            if len(total.args) > 2 and set(total.args) <= states:
                return total
    return None


def _vertical_distance(centres: dict[str, _Point], source: str | None, target: str | None) -> float:
    return abs(centres[source][1] - centres[target][1]) if source and target else 0


def _draw_box(ax: Any, state: str, centre: _Point, shade: str) -> None:
    x, y = centre
    box = FancyBboxPatch(
        (x - _HALF_WIDTH, y - _HALF_HEIGHT),
        width=2 * _HALF_WIDTH,
        height=2 * _HALF_HEIGHT,
        boxstyle="round,pad=0,rounding_size=0.06",
        facecolor=f"{shade}44",  # the last two digits make it translucent
        edgecolor=shade,
    )
    ax.add_patch(box)
    ax.text(x, y, f"${typesetting.latex(sympy.Symbol(state))}$", fontsize=14, **_CENTRED)


def _draw_outside_arrow(ax: Any, centre: _Point, text: str, *, is_inflow: bool) -> None:
    """A short arrow into or out of the right side of a box."""
    x, y = centre
    x += _HALF_WIDTH
    y += 0.1 if is_inflow else -0.1
    points = [(x, y), (x + 0.4, y)]
    if is_inflow:
        points.reverse()
    _draw_arrow(ax, points, text, at=(x + 0.45, y), ha="left")


def _draw_downward_arrow(ax: Any, source: _Point, target: _Point, text: str) -> None:
    """A straight arrow to a box in the next row."""
    (x0, y0), (x1, y1) = source, target
    lean = (x1 - x0) / _COLUMN * 0.2
    points = [(x0 + lean, y0 - _HALF_HEIGHT), (x1 - lean, y1 + _HALF_HEIGHT)]
    along = 0.5 if x1 == 0 else 0.82  # where arrows fan out, so do their labels
    _draw_arrow(ax, points, text, at=(x0 + (x1 - x0) * along, y0 + (y1 - y0) * 0.5))


def _draw_bypass_arrow(ax: Any, source: _Point, target: _Point, text: str, lane: float) -> None:
    """An arrow between the left sides of two boxes, which runs up or down at x = `lane`."""
    (x0, y0), (x1, y1) = source, target
    shift = (lane % 0.25 - 0.125) * 0.9  # so that arrows at one box do not coincide
    corners = [
        (x0 - _HALF_WIDTH, y0 + shift),
        (lane, y0 + shift),
        (lane, y1 + shift),
        (x1 - _HALF_WIDTH, y1 + shift),
    ]
    _draw_arrow(ax, corners, text, at=(lane, (y0 + y1) / 2), rotation=90)


def _draw_arrow(ax: Any, points: list[_Point], text: str, at: _Point, **align: Any) -> None:
    """An arrow through `points`, with `text` in LaTeX as its label."""
    *shaft, tip = points
    ax.plot(*zip(*shaft, strict=True), color=INK, linewidth=1)
    style = {"arrowstyle": "-|>", "color": INK, "linewidth": 1, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", xy=tip, xytext=shaft[-1], arrowprops=style, annotation_clip=False)
    ax.plot(*tip, alpha=0)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    ax.text(*at, f"${text}$", fontsize=12, bbox=backing, zorder=4, **(_CENTRED | align))
