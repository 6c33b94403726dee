"""The figures, the tables and the explorer of the 2000 chapter."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.moments import moment_equations, moment_names
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.data import stocks
from cuba_hiv.display.explorer import At, Curve, Explorer, Panel, Slider
from cuba_hiv.display.plots import plot_paths
from cuba_hiv.display.style import DASHES, INK, Chart, colour, label, mark_equilibrium, panels
from cuba_hiv.display.tables import Html, table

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

# Where the paths of a phase plane start: N and X, as shares of the population without HIV.
_PHASE_STARTS = [(0.05, 0.3), (0.6, 0.4), (1.2, 0.15), (1.2, 0.005), (0.05, 0)]
_PHASE_LIFETIMES = 12  # how long each path runs, in units of 1/μ
_PHASE_POINTS = 1200
_NARROWEST_BIN = 10  # people
_BINS_IF_WIDER = 100
_TIMES_SIGN = re.compile(r" *(?<!\*)\*(?!\*) *")  # a * that is not part of **
_NAME = re.compile(r"\b[A-Za-z]\w*")


def value_table(values: Mapping[str, float]) -> Html:
    """Tabulate the rates and the starting states of system (4), with their meanings and units.

    Parameters
    ----------
    values : mapping of str to float
        Any of those rates and states, by name. Other names are left out.

    Returns
    -------
    Html
        The table, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.figures import value_table
    >>> print(value_table({"k": 0.4554}).markup)
    <div ...>rate of detection<...>0.4554<...>a year<...
    """
    rows = {
        name: {"meaning": meaning, "value": values[name], "unit": unit}
        for name, (meaning, unit) in _MEANINGS.items()
        if name in values
    }
    return table(pd.DataFrame(rows).T)


def jump_table(model: Model) -> Html:
    """Tabulate each flow as a jump, with what it does to the states and its rate.

    Parameters
    ----------
    model : Model
        The jump process. For `linear` these are the transitions of the paper's §4, with βX as the
        rate from X to Z, and with infection apart from imported HIV.

    Returns
    -------
    Html
        The table, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.figures import jump_table
    >>> from cuba_hiv.papers.arazoza2000.model import linear
    >>> print(jump_table(linear).markup)
    <div ...>detection<...>X − 1, Y + 1<...>kX<...
    """
    rows = []
    for flow, changes in zip(model.flows, model.stoichiometry.T, strict=True):
        moves = [
            f"{state} {'+' if change > 0 else '−'} 1"
            for state, change in zip(model.states, changes, strict=True)
            if change
        ]
        rate = _rate_in_symbols(str(flow.rate))
        rows.append({"jump": flow.name, "what changes": ", ".join(moves), "rate (a year)": rate})
    return table(pd.DataFrame(rows), index=False)


def _rate_in_symbols(rate: str) -> str:
    """A rate as a reader should see it: "lam * X" is λX, and "2 * mu" is 2 × μ."""
    factors = _TIMES_SIGN.split(rate)
    sign = "" if all(factor.isidentifier() for factor in factors) else " × "
    return sign.join(_NAME.sub(lambda name: label(name[0]), factor) for factor in factors)


def plot_phase_planes(model: Model, cases: Mapping[str, Mapping[str, float]]) -> Chart:
    """Plot five paths of system (2), and its equilibria, in the plane of N and X.

    Parameters
    ----------
    model : Model
        System (2), or an edited one that still has N, X, `delta` and `mu`.
    cases : mapping of str to mapping of str to float
        Sets of the model's rates, each under the title of its panel.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each case, which illustrates Theorem 1. A stable equilibrium is a filled dot.

    Raises
    ------
    ValueError
        If the model lacks N or X.

    Examples
    --------
    Here R0 is 2.5, so the stable equilibrium is the endemic one, with N = (k + μ + β)/α.

    >>> from cuba_hiv.papers.arazoza2000.figures import plot_phase_planes
    >>> from cuba_hiv.papers.arazoza2000.model import closed
    >>> rates = {"alpha": 0.001, "delta": 100, "k": 0.2, "beta": 0.1, "mu": 0.1, "mu_p": 0.3}
    >>> [ax] = plot_phase_planes(closed, {"slow detection": rates}).axes
    >>> [dot] = [line for line in ax.lines if line.get_label() == "stable equilibrium"]
    >>> dot.get_xydata().round().tolist()
    [[400.0, 150.0]]
    """
    model.require("the plane of N and X", ["N", "X"], model.states)
    chart, axes = panels(
        "susceptible, N (people)",
        "undiagnosed, X (people)",
        titles=list(cases),
        columns=min(len(cases), 2),
        height=3.8,
    )
    for ax, rates in zip(axes, cases.values(), strict=True):
        population = rates["delta"] / rates["mu"]
        times = np.linspace(0, _PHASE_LIFETIMES / rates["mu"], _PHASE_POINTS)
        for n, x in _PHASE_STARTS:
            start = dict.fromkeys(model.states, 0.0) | {"N": n * population, "X": x * population}
            points = solve(model, rates, start, times)[["N", "X"]].to_numpy()
            ax.plot(*points.T, color=colour("X"), linewidth=1.2, label="solution")
            _draw_arrowhead(ax, points)
        for point in steady_states(model, rates).itertuples():
            mark_equilibrium(ax, (point.N, point.X), is_stable=point.stability == "stable")
        _, right = ax.get_xlim()
        _, top = ax.get_ylim()
        ax.fill_between(
            [0, right], 0, top, color=colour("Y"), alpha=0.08, linewidth=0, label="N ≥ 0 and X ≥ 0"
        )
        ax.set(xlim=(-0.04 * right, right), ylim=(-0.07 * top, top))
    return chart.key(columns=2)


def _draw_arrowhead(ax: Any, points: np.ndarray) -> None:
    """Mark the direction of a path, a third of the way along it."""
    travelled = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
    i = np.searchsorted(travelled, travelled[-1] / 3)
    style = {"arrowstyle": "-|>", "color": colour("X"), "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", xy=points[i + 1], xytext=points[i], arrowprops=style)


def plot_total(paths: np.ndarray, exact: pd.DataFrame, states: Sequence[str]) -> Chart:
    """Plot sample paths of a sum of states, over its mean and two standard deviations each way.

    Parameters
    ----------
    paths : numpy.ndarray, shape (paths, times, states)
        A result of `simulate`.
    exact : pandas.DataFrame
        The result of `moments` for the same model and times.
    states : sequence of str
        The states to add up.

    Returns
    -------
    matplotlib.figure.Figure
        The plot, with its legend.

    Examples
    --------
    Table III of the paper has 1683 for X + Y in 2000.

    >>> from cuba_hiv import moments, simulate
    >>> from cuba_hiv.papers.arazoza2000.figures import plot_total
    >>> from cuba_hiv.papers.arazoza2000.model import PUBLISHED, START_1986, linear
    >>> setup = linear, PUBLISHED, START_1986, range(1986, 2001)
    >>> [ax] = plot_total(simulate(*setup, paths=2, seed=1), moments(*setup), ["X", "Y"]).axes
    >>> mean = ax.lines[-1]
    >>> round(mean.get_ydata()[-1])
    1683
    """
    every_state = [name.removeprefix("mean_") for name in exact if name.startswith("mean_")]
    chosen = [state for state in every_state if state in states]
    mean = sum(exact[f"mean_{a}"] for a in chosen)
    variance = sum(exact[f"var_{a}"] for a in chosen)
    columns = moment_names(every_state)
    variance += 2 * sum(exact[columns[pair]] for pair in combinations(chosen, 2))
    name = " + ".join(chosen)
    total = pd.DataFrame({f"mean_{name}": mean, f"var_{name}": variance})
    positions = [every_state.index(state) for state in chosen]
    return plot_paths(paths[:, :, positions].sum(axis=2), total, name)


def plot_intervals(sample: np.ndarray, intervals: Mapping[str, tuple[float, float]]) -> Chart:
    """Plot a histogram of the number undiagnosed in 1997, with the ends of some intervals.

    Parameters
    ----------
    sample : numpy.ndarray, shape (paths,)
        X at the end of 1997 in each simulated epidemic.
    intervals : mapping of str to (float, float)
        Up to five intervals, in people, each under its name in the legend.

    Returns
    -------
    matplotlib.figure.Figure
        The histogram, with an upright line at each end.

    Examples
    --------
    >>> import numpy as np
    >>> from cuba_hiv.papers.arazoza2000.figures import plot_intervals
    >>> [ax] = plot_intervals(np.array([330, 414, 420, 500]), {"as printed": (342, 486)}).axes
    >>> [int(line.get_xdata()[0]) for line in ax.lines]
    [342, 486]
    """
    chart, [ax] = panels("undiagnosed at the end of 1997, X (people)", "simulated epidemics")
    width = max(_NARROWEST_BIN, np.ptp(sample) // _BINS_IF_WIDER)
    edges = np.arange(sample.min(), sample.max() + width, width)
    ax.hist(sample, bins=edges, color=colour("X"), alpha=0.55)
    for (name, ends), dash in zip(intervals.items(), DASHES[1:], strict=False):
        for end in ends:
            ax.axvline(end, color=INK, linestyle=dash, label=name)
    return chart.key()


def plot_gaps(gaps: pd.Series) -> Chart:
    """Plot each refitted λ and k less the one in Table II, against the ν used in the fit.

    Parameters
    ----------
    gaps : pandas.Series
        The differences, each a year. The index has three levels: ν, the rate ("lam" or "k"), and
        the title of the table's column.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each rate, with a line for each column.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv.papers.arazoza2000.figures import plot_gaps
    >>> index = pd.MultiIndex.from_product([[20, 21], ["lam", "k"], ["mean"]])
    >>> chart = plot_gaps(pd.Series([0.005, 0.001, 0.0, 0.0], index))
    >>> [ax.get_title("left") for ax in chart.axes]
    ['λ', 'k']
    """
    chart, axes = panels(
        "ν in the fit (imported cases a year)", "ours − printed (a year)", titles=["λ", "k"]
    )
    for position, (ax, name) in enumerate(zip(axes, ["lam", "k"], strict=True)):
        by_column = gaps.xs(name, level=1).unstack(sort=False)
        ax.axhline(0, color=INK, linewidth=0.7)
        for (title, gap), dash in zip(by_column.items(), DASHES, strict=False):
            ax.plot(gap, color=colour(name, position), linestyle=dash)
            ax.plot([], color=INK, linestyle=dash, label=title)  # for the legend
        ax.set_xticks(by_column.index)
        ax.ticklabel_format(axis="y", style="plain")
    return chart.key()


def explorer() -> Explorer:
    """Build the chapter's sliders over the linear model and the known HIV cases.

    Returns
    -------
    Explorer
        It solves the moment equations (10), and draws X and Y with two standard deviations each
        way. X(0) has a slider, and so has each rate on which X and Y depend.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.figures import explorer
    >>> round(explorer().readout("As published")["undiagnosed in 1997"])
    414
    """
    model = moment_equations(linear)
    means = {f"mean_{state}": count for state, count in START_1986.items()}
    undiagnosed = Curve(
        "undiagnosed X", "mean_X", colour("X"), dashed=True, spread="2 * sqrt(max(var_X, 0))"
    )
    counts = stocks()["known HIV"].loc[:1997]
    known = Curve(
        "diagnosed Y", "mean_Y", colour("Y"), spread="2 * sqrt(max(var_Y, 0))", data=counts
    )
    return Explorer(
        title="The linear model against the known HIV cases",
        models={"linear model": model},
        sliders=[
            Slider("lam", "λ, infection rate (a year)", PUBLISHED["lam"], low=0, high=1.5),
            Slider("k", "k, detection rate (a year)", PUBLISHED["k"], low=0, high=1.5),
            Slider("X0", "X(0), undiagnosed in 1986", START_1986["X"], low=0, high=2500),
            Slider("incubation", "1/β, years to AIDS", 1 / PUBLISHED["beta"], low=5, high=15),
            Slider("mu", "μ, death rate (a year)", PUBLISHED["mu"], low=0, high=0.05),
            Slider("nu", "ν, imported cases a year", PUBLISHED["nu"], low=0, high=50),
        ],
        rates={**PUBLISHED, "beta": "1 / incubation"},
        start=dict.fromkeys(model.states, 0) | means | {"mean_X": "X0"},
        times=np.arange(1986, 2000.1, 0.25),
        panels=[Panel("people, mean ± 2 SD", [undiagnosed, known])],
        readouts={
            "R, infections caused by each person": "lam / (k + mu + beta)",
            "undiagnosed in 1997": At("mean_X", 1997),
            "its SD": At("sqrt(max(var_X, 0))", 1997),
            "X + Y in 2000": "mean_X + mean_Y",
        },
        regimes=_regimes(),
        presets=_presets(),
    )


def _regimes() -> dict[str, Any]:
    """How the epidemic ends, by conditions on the sliders. The first that holds is shown."""
    lam, k, mu, nu, incubation, x0 = sympy.symbols("lam k mu nu incubation X0")
    sigma = lam - k - mu - 1 / incubation
    never_starts = "Nobody is undiagnosed and nobody arrives, so no epidemic starts."
    grows = "R is above 1: the epidemic sustains itself, and in this model it grows without limit."
    dies_out = "R is below 1 and no cases are imported: in the end the epidemic dies out."
    levels_off = (
        "R is below 1: only imported cases keep the epidemic going. The number undiagnosed levels "
        "off in the end, which takes decades or centuries if R is near 1."
    )
    return {never_starts: nu + x0 <= 0, grows: sigma > 0, dies_out: nu <= 0, levels_off: True}


def _presets() -> dict[str, dict[str, float]]:
    """The sliders that each button moves, by its label."""
    presets = {
        "As published": {},
        "Slower AIDS, fewer deaths (Table II)": _column_preset(0),
        "Faster AIDS, more deaths (Table II)": _column_preset(2),
        "Our own fit": refit().values,
    }
    nu = FITTED_WITH_21.inputs.nu_in_fit
    fit = refit(known=RATES | {"nu": nu})
    presets[f"Fitted with {nu:g} imported cases"] = {"nu": nu, **fit.values}
    for x0 in (120, 2300):
        presets[f"Fitted from {x0} undiagnosed"] = {"X0": x0, **refit(x0).values}
    return presets


def _column_preset(column: int) -> dict[str, float]:
    """A column of Table II, with the row of 1/β reversed. μ′ affects neither X nor Y."""
    rates = column_rates(ROW_REVERSED.inputs, column)
    return {
        "lam": rates["lam"],
        "k": rates["k"],
        "incubation": 1 / rates["beta"],
        "mu": rates["mu"],
    }
