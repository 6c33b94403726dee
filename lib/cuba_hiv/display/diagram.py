"""A flow diagram drawn from a model's declaration."""

from typing import Any

import sympy
from matplotlib.patches import FancyBboxPatch

from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.declaration import Model

from .style import INK, Chart, colour

_HALF_WIDTH, _HALF_HEIGHT, _ROW, _COLUMN = 0.3, 0.17, 1.05, 1.55  # inches
Point = tuple[float, float]


def _places(model: Model) -> dict[str, Point]:
    """Each state sits one row below the lowest earlier state that feeds it."""
    depth: dict[str, int] = {}
    for state in model.states:
        feeders = [depth[f.source] for f in model.flows if f.target == state and f.source in depth]
        depth[state] = 1 + max(feeders, default=-1)
    places = {}
    for state, row in depth.items():
        peers = [other for other in depth if depth[other] == row]
        places[state] = ((peers.index(state) - (len(peers) - 1) / 2) * _COLUMN, -row * _ROW)
    return places


def _arrow(ax: Any, points: list[Point], text: str, at: Point, **align: Any) -> None:
    ax.plot(*zip(*points[:-1], strict=True), color=INK, linewidth=1)
    style = {"arrowstyle": "-|>", "color": INK, "linewidth": 1, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", points[-1], points[-2], arrowprops=style, annotation_clip=False)
    ax.plot(*points[-1], alpha=0)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    ax.text(
        *at, text, fontsize=12, bbox=backing, zorder=4, **{"ha": "center", "va": "center"} | align
    )


def flow_diagram(model: Model, hide: str | None = None) -> Chart:
    """Boxes for the states and arrows for the flows, less those whose name contains `hide`.

    Flows from and to the outside are on the right. Flows that skip a row, or go back, pass on the left.
    """
    places = _places(model)
    edges: dict[tuple[Any, Any], Any] = {}
    for flow in model.flows:
        if not (hide and hide in flow.name):
            edges[flow.source, flow.target] = (
                edges.get((flow.source, flow.target), 0) + model.rates[flow.name]
            )

    # A long sum of states would not fit on an arrow, so it is written Σ, and spelt out underneath.
    states = {sympy.Symbol(state) for state in model.states}
    sums = [
        e
        for rate in edges.values()
        for e in rate.atoms(sympy.Add)
        if len(e.args) > 2 and set(e.args) <= states
    ]
    edges = {
        ends: rate.xreplace(dict.fromkeys(sums[:1], sympy.Symbol("Sigma")))
        for ends, rate in edges.items()
    }

    chart = Chart()
    ax = chart.add_axes((0, 0, 1, 1))
    w, h = _HALF_WIDTH, _HALF_HEIGHT
    for i, (state, (x, y)) in enumerate(places.items()):
        shade = colour(state, i)
        ax.add_patch(
            FancyBboxPatch(
                (x - w, y - h),
                2 * w,
                2 * h,
                "round,pad=0,rounding_size=0.06",
                fc=f"{shade}44",
                ec=shade,
            )
        )
        ax.text(
            x,
            y,
            f"${typesetting.latex(sympy.Symbol(state))}$",
            ha="center",
            va="center",
            fontsize=14,
        )

    lane = min(x for x, _ in places.values()) - w - 0.1
    for (source, target), rate in sorted(edges.items(), key=lambda edge: _length(places, *edge[0])):
        text = (
            "$"
            + typesetting.latex(rate, [*model.states, "Sigma"]).replace(r"\frac", r"\dfrac")
            + "$"
        )
        if source is None or target is None:
            x, y = places[source or target]
            y += 0.1 if source is None else -0.1
            ends = [(x + w, y), (x + w + 0.4, y)]
            _arrow(ax, ends if source else ends[::-1], text, (x + w + 0.45, y), ha="left")
            continue
        (x0, y0), (x1, y1) = places[source], places[target]
        if abs(y0 - y1 - _ROW) < 1e-9:
            lean = (x1 - x0) / _COLUMN * 0.2
            ends = [(x0 + lean, y0 - h), (x1 - lean, y1 + h)]
            along = 0.62 if x1 else 0.5
            _arrow(
                ax, ends, text, (x0 + (x1 - x0) * (along + 0.2 * bool(x1)), y0 + (y1 - y0) * 0.5)
            )
        else:
            lane -= 0.36
            shift = (lane % 0.25 - 0.125) * 0.9  # so that arrows at one box do not coincide
            corners = [
                (x0 - w, y0 + shift),
                (lane, y0 + shift),
                (lane, y1 + shift),
                (x1 - w, y1 + shift),
            ]
            _arrow(ax, corners, text, (lane, (y0 + y1) / 2), rotation=90)

    ax.axis("off")
    left, right = lane - 0.3, max(x for x, _ in places.values()) + 1.9
    middle, width = (left + right) / 2, max(right - left, 5.2)
    bottom = min(y for _, y in places.values()) - 0.35
    for total in sums[:1]:
        ax.text(
            0,
            bottom - 0.05,
            rf"$\Sigma = {typesetting.latex(total)}$",
            ha="center",
            va="center",
            fontsize=11,
        )
        bottom -= 0.25
    ax.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom, 0.35))
    chart.set_size_inches(width, 0.35 - bottom)
    return chart


def _length(places: dict[str, Point], source: str | None, target: str | None) -> float:
    return abs(places[source][1] - places[target][1]) if source and target else 0
