"""The figures and the explorer of the 2010 chapter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.display.explorer import Curve, Explorer, Panel, Slider
from cuba_hiv.display.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    RED,
    Chart,
    colour,
    label,
    logarithmic,
    panels,
)
from cuba_hiv.display.tables import Latex, formulas
from cuba_hiv.ledger.rows import Row
from cuba_hiv.papers.classes import Classes

from . import endemic, model, reduction
from .formulas import THRESHOLDS
from .model import CASES, INFECTED, PLACES, RATES, SCENARIOS, START
from .reduction import CLASSES, living
from .results import GROWTH, VANISHED, limit, require_rates, state_name

YEARS = 40  # that the explorer draws
HASTE = 100  # how many times faster it runs the copy from which it reads the limits
DETECTION = {"k1": "screening", "k2": "first-level tracing", "k3": "second-level tracing"}
MEANINGS = {
    "lam": "infection, by each undiagnosed person",
    "beta": "AIDS, in the undiagnosed",
    "beta_p": "AIDS, in the diagnosed",
    "mu": "death without AIDS",
    **DETECTION,
    "x": "undiagnosed at the start",
    "y1": "found by screening at the start",
    "y2": "found at the first level at the start",
    "y3": "found at the second level at the start",
}


def table_headings(table: int) -> dict[str, str]:
    """Headings for `cells` that give each row of one of the paper's tables its detection rates."""
    headings = {"limit": "ends at", "computed": "ours"}
    for name, (rates, _) in SCENARIOS.items():
        its_table, row = PLACES[name]
        if its_table == table:
            values = ", ".join(f"{label(k)}\u00a0=\u00a0{rates[k]:g}" for k in DETECTION)
            headings[f"{name} (row {row})"] = f"{name.capitalize()}: {values}"
    return headings


def with_limits_named(rows: Sequence[Row]) -> list[Row]:
    """The ledger for `cells`, with the state at which each solution ends in place of "holds" or "fails"."""
    ends = {
        f"hsieh2010.table{table}.{row}.limit": state_name(limit(*case))
        for (table, row), case in CASES.items()
    }
    named = []
    for row in rows:
        if row.id in ends:
            corrected = row.printed if row.corrected == "holds" else row.corrected
            named.append(replace(row, computed=ends[row.id], corrected=corrected))
        else:
            named.append(row)
    return named


def factored(slopes: Mapping[str, sympy.Expr], tag: str) -> Latex:
    """A system of fractions with any common factor x taken out, in lines that fit a phone."""
    states, lines = list(slopes), []
    has_x = (s.is_polynomial() and substitute(s, {"x": 0}) == 0 for s in slopes.values())
    if not all(has_x):
        lefts = [rf"\frac{{d{typesetting.latex(sympy.Symbol(state))}}}{{dt}}" for state in states]
        return formulas(dict(zip(lefts, slopes.values(), strict=True)), states, tag)
    for state, slope in slopes.items():
        by_share = sympy.collect(
            sympy.expand(slope / sympy.Symbol("x")), sympy.symbols(states), evaluate=False
        )
        terms = []
        for share in sorted(by_share, key=str):
            factor = sympy.factor_terms(by_share[share])
            terms.append(typesetting.latex(factor * share, states))
        bracket = typesetting.signed_sum(terms, width=16)
        lines.append(
            rf"\frac{{d{typesetting.latex(sympy.Symbol(state))}}}{{dt}} &= x\,\big[{bracket}\big]"
        )
    return Latex(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + rf"\end{{aligned}} \tag{{{tag}}}")


def values_table(rates: Mapping[str, float], start: Mapping[str, float]) -> pd.DataFrame:
    """Each rate and starting fraction, with its meaning and unit."""
    shares = {"x": start["x"], "y1": 1 - sum(start.values()), "y2": start["y2"], "y3": start["y3"]}
    lines = {name: [MEANINGS.get(name, ""), value, "per year"] for name, value in rates.items()}
    lines |= {name: [MEANINGS[name], value, "fraction"] for name, value in shares.items()}
    return pd.DataFrame.from_dict(lines, orient="index", columns=["meaning", "value", "unit"])


def plot_contacts(reconstruction: pd.Series) -> Chart:
    """What the printed summary fixes of Fig. 1, and a curve that agrees with it."""
    chart, [ax] = panels("contacts declared", "people", height=3.8)
    ax.bar(0, reconstruction[0], color=BLUE, label="printed: no contacts")
    ax.axvspan(
        *model.CONTACTS_INTERVAL,
        color=BLUE,
        alpha=0.35,
        lw=0,
        label="printed: mean, with its interval",
    )
    ax.plot(
        reconstruction[1:],
        ":o",
        color=GREY,
        markerfacecolor="white",
        ms=4,
        label="our reconstruction, not data",
    )
    return chart.key(1)


def plot_levels(counts: Mapping[str, int]) -> Chart:
    """The people detected at each level of tracing, as in Fig. 2."""
    chart, [ax] = panels("level of contact tracing", "people detected", height=2.8)
    ax.bar_label(
        ax.bar(range(len(counts)), counts.values(), color=[colour("Y2"), colour("Y3"), GREY, GREY])
    )
    ax.set_xticks(range(len(counts)), counts)
    ax.margins(y=0.1)
    return chart


def _shade(
    ax: Any, across: np.ndarray, up: np.ndarray, margin: np.ndarray, name: str, shade: str
) -> None:
    """Shade and outline the region where `margin` is positive, and name it in the legend."""
    if margin.max() > 0:
        ax.contourf(across, up, margin, [0, np.inf], colors=[shade], alpha=0.35)
        ax.contour(across, up, margin, [0], colors=INK, linewidths=0.8)
    ax.fill_between([], [], color=shade, alpha=0.35, linewidth=0, label=name)


def plot_plane(threshold: sympy.Expr, rates: Mapping[str, float]) -> Chart:
    """The triangle of states with x = 0, split where `threshold`, which is RB3 in r2 and r3, equals 1."""
    chart, [ax] = panels(
        "r₂, fraction found at the first level",
        "r₃, fraction found at the second level",
        height=4.4,
    )
    r2, r3 = np.meshgrid(*[np.linspace(0, 1, 101)] * 2)
    r3 = r3 * (1 - r2)  # squeezes the square grid into the triangle
    value = np.broadcast_to(evaluate(threshold, {**rates, "r2": r2, "r3": r3}), r2.shape)
    _shade(ax, r2, r3, 1 - value, "attracts: RB3 < 1", BLUE)
    _shade(ax, r2, r3, value - 1, "repels: RB3 > 1", RED)
    ax.plot([0, 1, 0, 0], [0, 0, 1, 0], color=INK, linewidth=2)
    ax.plot(0, 0, "o", color=INK)
    ax.text(-0.02, -0.03, "E₀", ha="right", va="top")
    ax.text(0.5, -0.03, "EB1: this edge", ha="center", va="top")
    ax.text(-0.02, 0.5, "EB2: this edge", ha="right", va="center", rotation=90)
    ax.text(0.05, 0.38, "EB3: off both edges")
    ax.set(xlim=(-0.1, 1.02), ylim=(-0.12, 1.02))
    ax.grid(False)
    return chart.key(2)


def plot_outcomes(
    thresholds: Mapping[str, sympy.Expr],
    marked: Mapping[str, Mapping[str, float]],
    system: Model | None = None,
) -> Chart:
    """The outcomes that each k1 and k2 allow, by RB3 and R*.

    The other rates are the first of those `marked`.
    Give the `system` of fractions that has these thresholds, unless it is the paper's.
    """
    system = system or model.fractions
    baseline = next(iter(marked.values()))
    require_rates(system, baseline, "k1", "k2")
    chart, [ax] = panels(
        "k₁, screening (per year)", "k₂, first-level tracing (per year)", height=4.6
    )
    right = max(0.6, *(1.1 * point["k1"] for point in marked.values()))
    top = max(1, *(1.1 * point["k2"] for point in marked.values()))
    k1, k2 = np.meshgrid(np.linspace(0.001, right, 120), np.linspace(0.001, top, 120))
    rates = {**baseline, "k1": k1, "k2": k2}
    # Where E* does not attract, x vanishes, as it does if R* is above 1.
    r_star = np.where(endemic.attracts(system, rates), evaluate(thresholds["R*"], rates), 2)
    r_star = np.broadcast_to(r_star, k1.shape)
    # 1/RB3 is linear in r2 and r3, so RB3 is least at a corner of their triangle.
    corners = [
        evaluate(thresholds["RB3"], rates | {"r2": r2, "r3": r3})
        for r2, r3 in [(0, 0), (1, 0), (0, 1)]
    ]
    for added in system.states[3:]:  # each has a corner too, which attracts if x shrinks there
        corner = dict.fromkeys(system.states, 0) | {added: 1}
        corners.append(1 + evaluate(endemic.divided_by_x(system)[0], rates | corner))
    least = np.min(np.broadcast_arrays(*corners), axis=0)
    _shade(ax, k1, k2, np.minimum(1 - r_star, least - 1), "always endemic", RED)
    _shade(ax, k1, k2, np.minimum(1 - r_star, 1 - least), "the start decides", GREY)
    _shade(ax, k1, k2, r_star - 1, "x always vanishes", BLUE)
    for (name, point), marker in zip(marked.items(), "os^", strict=False):
        ax.plot(point["k1"], point["k2"], marker, color=INK, label=name)
    ax.set(xlim=(0, right), ylim=(0, top))
    return chart.key(2)


def plot_trajectories(paths: Mapping[str, pd.DataFrame]) -> Chart:
    """Solutions of (3.1) in three dimensions, each with its shadow on the floor and its limit named."""
    chart = Chart(figsize=(5.2, 4.8), layout="constrained")
    chart.adapts = True
    ax: Any = chart.add_subplot(projection="3d")
    for (name, path), shade, dash in zip(paths.items(), (BLUE, GREEN, RED), DASHES, strict=False):
        first, end = path.iloc[0], path.iloc[-1]
        ax.plot(path.x, path.y2, path.y3, color=shade, linestyle=dash, linewidth=2, label=name)
        ax.plot(
            [*path.x, end.x],
            [*path.y2, end.y2],
            [*0 * path.y3, end.y3],
            color=shade,
            lw=0.6,
            alpha=0.5,
        )
        ax.plot(first.x, first.y2, first.y3, "o", color=INK, markerfacecolor="white", label="start")
        ax.plot(end.x, end.y2, end.y3, "o", color=shade)
        ax.text(end.x, end.y2, end.y3, f"\u00a0\u00a0{state_name(end)}", va="bottom")
    ax.set(xlabel="x, undiagnosed", ylabel="y₂, first level", zlabel="y₃, second level")
    ax.set(xlim=(0, ax.get_xlim()[1]), zlim=(0, ax.get_zlim()[1]))
    ax.locator_params(nbins=4)
    ax.view_init(22, -58)
    ax.set_box_aspect(None, zoom=0.9)
    return chart.key(2)


def plot_basins(grid: pd.DataFrame, starts: Mapping[str, Mapping[str, float]]) -> Chart:
    """The starts of `results.limits_by_start` that end at E* and those that end at x = 0."""
    chart, [ax] = panels("x(0), fraction undiagnosed", "y₂(0) + y₃(0), fraction traced", height=4.2)
    limits = grid.pivot(index="traced", columns="x", values="limit")
    stays = np.sign(limits - VANISHED)
    shades = {"ends at x = 0": BLUE, "ends at E*": RED}
    ax.contourf(limits.columns, limits.index, stays, [-2, 0, 2], colors=[BLUE, RED], alpha=0.35)
    ax.contour(limits.columns, limits.index, stays, [0], colors=INK, linewidths=1)
    for name, shade in shades.items():
        ax.fill_between([], [], color=shade, alpha=0.35, linewidth=0, label=name)
    for (name, start), marker in zip(starts.items(), "os", strict=False):
        x, y2, y3 = (start.get(share, 0) for share in ("x", "y2", "y3"))
        second = grid.attrs.get("second level")
        has_added = any(start[share] for share in start.keys() - {"x", "y2", "y3"})
        is_on = not has_added and (second is None or np.isclose(y3, second * (y2 + y3)))
        words = name if is_on else f"{name} (off this plane)"
        ax.plot(x, y2 + y3, marker, color=INK, label=words, clip_on=False)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return chart.key(2)


def plot_fractions_and_people(
    paths: Mapping[str, pd.DataFrame],
    classes: Classes = CLASSES,
) -> Chart:
    """For solutions in numbers of people: the fraction undiagnosed, and the number infected."""
    chart, (top, foot) = panels(
        "years from the start", ["x, fraction undiagnosed", "P, people living with HIV"], ["", ""]
    )
    for (name, path), dash in zip(paths.items(), DASHES, strict=False):
        undiagnosed, diagnosed = living(list(path), classes)
        total = path[[*undiagnosed, *diagnosed]].sum(axis=1)
        top.plot(path[list(undiagnosed)].sum(axis=1) / total, color=colour("x"), linestyle=dash)
        foot.plot(total, color=INK, linestyle=dash, label=name)
    logarithmic(foot, "y")
    return chart.key(2)


def plot_limits(limits: pd.DataFrame) -> Chart:
    """The limit of x against its starting value, with a column of `limits` for each model."""
    chart, [ax] = panels("x(0), fraction undiagnosed at the start", "limit of x")
    for name, shade, marker in zip(limits, (RED, INK), "ox", strict=False):
        ax.plot(limits[name], marker, color=shade, markersize=4, label=name)
    return chart.key(2)


def _side_by_side() -> Model:
    """Three systems that share their rates and nothing else, so that the explorer can solve them as one.

    They are the 2010 model in people; the undiagnosed fraction `x_single` of the single-level model; and
    system (3.1) run `HASTE` times faster, whose x, y2 and y3 therefore end near their limits.
    """
    single_slope = reduction.single_fraction(model.single_level).rhs["x"]
    renamed = substitute(single_slope, {"x": sympy.Symbol("x_single")})
    flows = [*model.people.flows, Flow("single level", None, "x_single", str(renamed))]
    for name, slope in model.fractions.rhs.items():
        flows.append(Flow(f"hastened {name}", None, name, f"{HASTE} * ({slope})"))
    return Model(
        "hsieh2010_explorer", [*INFECTED, "x_single", *model.fractions.states], list(RATES), flows
    )


def _rounded(name: str) -> sympy.Expr:
    """A fraction to four decimal places, so that one which has died away reads 0."""
    return sympy.floor(10_000 * sympy.Symbol(name) + 0.5) / 10_000


def explorer() -> Explorer:
    """The 2010 model beside the single-level one, with the detection rates and the starting fractions on sliders."""
    total = model.people.expression(" + ".join(INFECTED))
    shares = {state.lower(): sympy.Symbol(state) / total for state in INFECTED}
    growth = substitute(GROWTH, shares)
    starting = {"x": "undiagnosed", "y2": "found at level 1", "y3": "found at level 2"}

    sliders = [
        Slider(k, f"{label(k)}, {route} (per year)", RATES[k], 0, 1)
        for k, route in DETECTION.items()
    ]
    sliders += [
        Slider(n, f"{label(n)}, {words} at the start", START[n], 0, 1)
        for n, words in starting.items()
    ]
    fraction_curves = [
        Curve("x, undiagnosed", shares["x"], colour("x")),
        Curve("y₁, screened", shares["y1"], colour("y1"), dashed=True),
        Curve("y₂, found at level 1", shares["y2"], colour("y2"), dashed=True),
        Curve("y₃, found at level 2", shares["y3"], colour("y3"), dashed=True),
        Curve("x in the single-level model", "x_single", GREY),
    ]
    people_curves = [
        Curve("all living with HIV", total, GREY, dashed=True),
        Curve("undiagnosed", "X", colour("X")),
    ]

    readouts = dict(THRESHOLDS)
    for name in START:
        readouts[f"{label(name)} at {HASTE * YEARS} years"] = _rounded(name)
    readouts[f"x at {YEARS} years"] = shares["x"]
    readouts[f"single-level x at {YEARS} years"] = "x_single"
    readouts[f"growth at {YEARS} years (% a year)"] = 100 * growth

    return Explorer(
        title="The 2010 model as fractions and as people, beside the single-level model",
        models={"model (2.1), corrected": _side_by_side()},
        sliders=sliders,
        rates=RATES,
        start={
            "X": "1000 * x",
            "Y1": "1000 * max(1 - x - y2 - y3, 0)",
            "Y2": "1000 * y2",
            "Y3": "1000 * y3",
            "x_single": "x",
        },
        times=np.arange(0, YEARS + 0.1, 0.5),
        panels=[Panel("fraction", fraction_curves), Panel("people", people_curves, log=True)],
        clock="years from the start",
        readouts=readouts,
        regimes={
            "The epidemic dies out, and in the end everyone is diagnosed. At these rates any start ends so.": (
                THRESHOLDS["R*"] >= 1
            ),
            "The epidemic dies out, and in the end everyone is diagnosed. That is owed to this start: "
            "from others, the same rates leave a share undiagnosed.": _rounded("x") <= 0,
            "The epidemic keeps growing, and a steady share stays undiagnosed.": GROWTH > 0,
            "The epidemic dies out, although a steady share stays undiagnosed. The paper calls this endemic.": True,
        },
        refusals={
            "The three starting fractions add up to more than 1.": sum(sympy.symbols(list(START)))
            > 1 + 1e-9
        },
        presets={
            name.capitalize(): {k: rates[k] for k in DETECTION} | start
            for name, (rates, start) in SCENARIOS.items()
        },
    )
