"""The figures, the tables and the explorer of the 2000 chapter."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.moments import moment_equations
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import stocks
from cuba_hiv.display.explorer import At, Curve, Explorer, Panel, Slider
from cuba_hiv.display.plots import plot_paths
from cuba_hiv.display.style import DASHES, INK, Chart, colour, label, panels
from cuba_hiv.display.tables import Html, table

from . import formulas
from .amendments import FITTED_WITH_21, ROW_REVERSED
from .model import PUBLISHED, RATES, START_1986, linear
from .results import column_rates, refit

_MEANINGS = {
    "lam": ("infections caused by one undiagnosed person", "a year"),
    "k": ("rate of detection", "a year"),
    "beta": ("rate of progression to AIDS", "a year"),
    "mu": ("death rate without AIDS", "a year"),
    "mu_p": ("death rate with AIDS", "a year"),
    "nu": ("arrivals with undiagnosed HIV", "people a year"),
    "rho": ("arrivals with AIDS", "people a year"),
    "X": ("undiagnosed, end of 1986", "people"),
    "Y": ("diagnosed, end of 1986", "people"),
    "Z": ("living with AIDS, end of 1986", "people"),
}


def value_table(values: Mapping[str, float]) -> Html:
    """Each rate and starting state of system (4), with its meaning and unit."""
    rows = {
        name: {"meaning": meaning, "value": values[name], "unit": unit}
        for name, (meaning, unit) in _MEANINGS.items()
        if name in values
    }
    return table(pd.DataFrame(rows).T)


def jump_table(model: Model) -> Html:
    """Each flow as a jump: its rate, and what it does to each state."""
    rows = []
    for flow, changes in zip(model.flows, model.stoichiometry.T, strict=True):
        factors = re.split(r" *(?<!\*)\*(?!\*) *", str(flow.rate))
        labelled = [re.sub(r"\b[A-Za-z]\w*", lambda name: label(name[0]), f) for f in factors]
        rate = ("" if all(map(str.isidentifier, factors)) else " × ").join(labelled)
        moves = [
            f"{state} {'+' if change > 0 else '−'} 1"
            for state, change in zip(model.states, changes, strict=True)
            if change
        ]
        rows.append({"jump": flow.name, "what changes": ", ".join(moves), "rate (a year)": rate})
    return table(pd.DataFrame(rows), index=False)


def plot_phase_planes(model: Model, cases: Mapping[str, Mapping[str, float]]) -> Chart:
    """Paths and equilibria of system (2) in the plane of N and X, with a panel for each set of rates."""
    model.require("the plane of N and X", ["N", "X"], model.states)
    chart, axes = panels("susceptible, N (people)", "undiagnosed, X (people)", list(cases))
    for ax, rates in zip(axes, cases.values(), strict=True):
        free = rates["delta"] / rates["mu"]
        times = np.linspace(0, 12 / rates["mu"], 1200)
        for n, x in [(0.05, 0.3), (0.6, 0.4), (1.2, 0.15), (1.2, 0.005), (0.05, 0)]:
            start = dict.fromkeys(model.states, 0.0) | {"N": n * free, "X": x * free}
            points = solve(model, rates, start, times)[["N", "X"]].to_numpy()
            ax.plot(*points.T, color=colour("X"), linewidth=1.2, label="path")
            _arrowhead(ax, points)
        for point in steady_states(model, rates).itertuples():
            face = INK if point.stability == "stable" else "white"
            name = f"{point.stability} equilibrium"
            ax.plot(point.N, point.X, "o", color=INK, markerfacecolor=face, label=name, zorder=5)
        right, top = ax.get_xlim()[1], ax.get_ylim()[1]
        ax.fill_between(
            [0, right], 0, top, color=colour("Y"), alpha=0.08, linewidth=0, label="N ≥ 0 and X ≥ 0"
        )
        ax.set(xlim=(-0.04 * right, right), ylim=(-0.07 * top, top))
    return chart.key(2)


def _arrowhead(ax: Any, points: np.ndarray) -> None:
    """Mark the direction of a path, a third of the way along it."""
    travelled = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
    i = np.searchsorted(travelled, travelled[-1] / 3)
    style = {"arrowstyle": "-|>", "color": colour("X"), "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", points[i + 1], points[i], arrowprops=style)


def plot_total(paths: np.ndarray, exact: pd.DataFrame, states: Sequence[str]) -> Chart:
    """Sample paths (path, time, state) of the sum of `states`, over its `exact` mean and spread."""
    chosen = [i for i, name in enumerate(exact) if name in [f"mean_{state}" for state in states]]
    ordered = [exact.columns[i].removeprefix("mean_") for i in chosen]
    mean = sum(exact[f"mean_{a}"] for a in ordered)
    variance = sum(exact[f"var_{a}"] for a in ordered)
    variance += 2 * sum(exact[f"cov_{a}_{b}"] for a, b in combinations(ordered, 2))
    name = " + ".join(ordered)
    total = pd.DataFrame({f"mean_{name}": mean, f"var_{name}": variance})
    return plot_paths(paths[:, :, chosen].sum(axis=2), total, name)


def plot_intervals(sample: np.ndarray, intervals: Mapping[str, tuple[float, float]]) -> Chart:
    """A histogram of simulated values of X, with the ends of each interval."""
    chart, [ax] = panels("undiagnosed at the end of 1997, X (people)", "simulated epidemics")
    width = max(10, np.ptp(sample) // 100)
    edges = np.arange(sample.min(), sample.max() + width, width)
    ax.hist(sample, edges, color=colour("X"), alpha=0.55)
    for (name, ends), dash in zip(intervals.items(), DASHES[1:], strict=False):
        for end in ends:
            ax.axvline(end, color=INK, linestyle=dash, label=name)
    return chart.key()


def plot_gaps(gaps: pd.Series) -> Chart:
    """Each refitted λ and k less the one in Table II. `gaps` is indexed by ν, the rate's name and the column."""
    chart, axes = panels(
        "ν in the fit (imported cases a year)", "ours less printed (a year)", ["λ", "k"]
    )
    for position, (ax, name) in enumerate(zip(axes, ["lam", "k"], strict=True)):
        by_column = gaps.xs(name, level=1).unstack(sort=False)
        ax.axhline(0, color=INK, linewidth=0.7)
        for (title, gap), dash in zip(by_column.items(), DASHES, strict=False):
            ax.plot(gap, color=colour(name, position), linestyle=dash)
            ax.plot([], color=INK, linestyle=dash, label=title)
        ax.set_xticks(by_column.index)
        ax.ticklabel_format(axis="y", style="plain")
    return chart.key()


def _column_preset(column: int) -> dict[str, float]:
    """The sliders for a column of Table II, with the row of 1/β reversed. μ′ affects neither X nor Y."""
    rates = column_rates(ROW_REVERSED.inputs, column)
    return {
        "lam": rates["lam"],
        "k": rates["k"],
        "incubation": 1 / rates["beta"],
        "mu": rates["mu"],
    }


def explorer() -> Explorer:
    """The moment equations (10), with a slider for X(0) and for each rate that X and Y depend on."""
    model, data = moment_equations(linear), stocks()["known HIV"].loc[:1997]
    start = dict.fromkeys(model.states, 0) | {f"mean_{s}": count for s, count in START_1986.items()}
    sigma = formulas.read("lam - k - mu") - 1 / sympy.Symbol("incubation")
    imported, first = sympy.symbols("nu X0")
    nu = FITTED_WITH_21.inputs.nu_in_fit
    return Explorer(
        "The linear model against the known HIV cases",
        {"linear model": model},
        [
            Slider("lam", "λ, infection rate (a year)", PUBLISHED["lam"], 0, 1.5),
            Slider("k", "k, detection rate (a year)", PUBLISHED["k"], 0, 1.5),
            Slider("X0", "X(0), undiagnosed in 1986", START_1986["X"], 0, 2500),
            Slider("incubation", "1/β, years to AIDS", 1 / PUBLISHED["beta"], 5, 15),
            Slider("mu", "μ, death rate (a year)", PUBLISHED["mu"], 0, 0.05),
            Slider("nu", "ν, imported cases a year", PUBLISHED["nu"], 0, 50),
        ],
        {**PUBLISHED, "beta": "1 / incubation"},
        start | {"mean_X": "X0"},
        np.arange(1986, 2000.1, 0.25),
        [
            Panel(
                "people, mean ± 2 SD",
                [
                    Curve(
                        "undiagnosed X",
                        "mean_X",
                        colour("X"),
                        True,
                        spread="2 * sqrt(max(var_X, 0))",
                    ),
                    Curve(
                        "known Y",
                        "mean_Y",
                        colour("Y"),
                        spread="2 * sqrt(max(var_Y, 0))",
                        data=data,
                    ),
                ],
            )
        ],
        readouts={
            "R, infections caused by each person": "lam / (k + mu + beta)",
            "undiagnosed in 1997": At("mean_X", 1997),
            "its SD": At("sqrt(max(var_X, 0))", 1997),
            "X + Y in 2000": "mean_X + mean_Y",
        },
        regimes={
            "Nobody is undiagnosed and nobody arrives, so no epidemic starts.": imported + first
            <= 0,
            "R is above 1: the epidemic sustains itself, and in this model it grows without limit.": sigma
            > 0,
            "R is below 1 and no cases are imported: in the end the epidemic dies out.": imported
            <= 0,
            "R is below 1: imported cases keep the epidemic going. In the end it levels off, "
            "which takes decades or centuries if R is near 1.": True,
        },
        presets={
            "As published": {},
            "Slower AIDS, fewer deaths (Table II)": _column_preset(0),
            "Faster AIDS, more deaths (Table II)": _column_preset(2),
            "Our own fit": refit().values,
            f"Fitted with {nu:g} imported cases": {
                "nu": nu,
                **refit(known=RATES | {"nu": nu}).values,
            },
            **{
                f"Fitted from {x0} undiagnosed": {"X0": x0, **refit(x0).values}
                for x0 in (120, 2300)
            },
        },
    )
