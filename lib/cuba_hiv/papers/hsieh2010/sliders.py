"""The explorer of the 2010 chapter."""

from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.display.explorer import Curve, Explorer, FirstZero, Panel, Slider
from cuba_hiv.display.style import GREY, colour, label

from . import final_shares, model
from .earlier_readouts import ExplorerWithEarlierReadouts
from .formulas import ENDEMIC, FRACTIONS, THRESHOLDS
from .model import INFECTED, RATES, SCENARIOS, START
from .reduction import single_fraction
from .results import GROWTH

YEARS = 30  # that the explorer draws; by 40, an undetected epidemic is too large to draw
DETECTION = {"k1": "screening", "k2": "first-level tracing", "k3": "second-level tracing"}


def _side_by_side() -> Model:
    """The 2010 model in people, and the undiagnosed fraction `x_single` of the single-level model.

    They share only their rates. The explorer solves them as one system.
    """
    single_slope = single_fraction(model.single_level).rhs["x"]
    renamed = substitute(single_slope, {"x": sympy.Symbol("x_single")})
    flows = [*model.system_in_people().flows, Flow("single level", None, "x_single", str(renamed))]
    return Model("hsieh2010_explorer", [*INFECTED, "x_single"], list(RATES), flows)


def _sliders() -> list[Slider]:
    starting = {"x": "undiagnosed", "y2": "traced at level 1", "y3": "traced at level 2"}
    of_rates = [
        Slider(k, f"{label(k)}, {route} (per year)", RATES[k], low=0, high=1)
        for k, route in DETECTION.items()
    ]
    of_start = [
        Slider(name, f"{label(name)}, {words} at the start", START[name], low=0, high=1)
        for name, words in starting.items()
    ]
    return of_rates + of_start


def _final_growth() -> sympy.Expr:
    """The limit of the growth rate of the number living with HIV, per year."""
    return GROWTH.xreplace({sympy.Symbol("x"): final_shares.two_levels()["x"]})


def _readouts() -> dict[str, dict[str, sympy.Expr]]:
    """The explorer's numbers, by their heading and then by their label."""
    final = final_shares.two_levels()
    thresholds = final_shares.thresholds()
    single = final_shares.single_level()
    return {
        "Final shares (the limit, which may lie far beyond the years drawn)": {
            "x, undiagnosed": final["x"],
            "y₁, found by screening": final["y1"],
            "y₂, traced at level 1": final["y2"],
            "y₃, traced at level 2": final["y3"],
            "final growth in people (% a year)": 100 * _final_growth(),
        },
        "Thresholds (below 1, the equilibrium named is stable)": {
            "R*, endemic": thresholds["R*"],
            "R₀, disease-free, nobody traced": thresholds["R₀"],
            "RB1, disease-free, final y₂ only": thresholds["RB1"],
            "RB2, disease-free, final y₃ only": thresholds["RB2"],
            "RB3, disease-free, final y₂ and y₃": thresholds["RB3"],
        },
        "The earlier single-level model (its only threshold is the same R₀)": {
            "final share undiagnosed": single,
            "final share diagnosed": 1 - single,
        },
    }


def _regimes() -> dict[str, Any]:
    """Each message on how the epidemic ends, with its condition. The first that holds is shown."""
    no_source = "Nobody is undiagnosed at the start, so nobody is infected and no share changes."
    all_diagnosed = "The undiagnosed share falls to zero, and the epidemic dies out."
    from_any_start = f"{all_diagnosed} At these rates, that happens from any start."
    from_this_start = (
        f"{all_diagnosed} This depends on the start: from some others, a share stays undiagnosed."
    )
    growing = "A steady share stays undiagnosed, and the number living with HIV keeps growing."
    shrinking = (
        "A steady share stays undiagnosed, which the paper calls endemic. "
        "But the number living with HIV falls towards zero."
    )
    return {
        no_source: sympy.Symbol("x") <= 0,
        from_any_start: THRESHOLDS["R*"] >= 1,
        from_this_start: final_shares.TAU < final_shares.LAST_TAU,
        growing: GROWTH.subs("x", ENDEMIC["x"]) > 0,
        shrinking: True,
    }


def explorer() -> Explorer:
    """The corrected model beside the single-level one, with sliders that work in a browser.

    Returns
    -------
    Explorer
        It draws 30 years from 1000 people, as fractions and as people. The sliders set the three
        detection rates and the starting fractions, and there is a button for each row of the
        paper's tables. It reads out the limit of each share, and the thresholds.

    Examples
    --------
    Row 2 of Table 1 prints 1.004 for this threshold.

    >>> from cuba_hiv.papers.hsieh2010.figures import explorer
    >>> round(explorer().readout("More screening")["R*, endemic"], 3)
    1.004
    """
    total = sum(sympy.symbols(INFECTED))
    shares = {state.lower(): sympy.Symbol(state) / total for state in INFECTED}
    fraction_curves = [
        Curve("x, undiagnosed", shares["x"], colour("x")),
        Curve("y₁, found by screening", shares["y1"], colour("y1"), dashed=True),
        Curve("y₂, traced at level 1", shares["y2"], colour("y2"), dashed=True),
        Curve("y₃, traced at level 2", shares["y3"], colour("y3"), dashed=True),
        Curve("x in the single-level model", "x_single", GREY),
    ]
    people_curves = [
        Curve("all living with HIV", total, GREY, dashed=True),
        Curve("undiagnosed", "X", colour("X")),
    ]

    groups = _readouts()
    x_reaches_zero = FirstZero(final_shares.solution()["x"], end=final_shares.LAST_TAU)
    is_over_one = sum(sympy.symbols(FRACTIONS)) > 1 + 1e-9

    return ExplorerWithEarlierReadouts(
        title="The 2010 model as fractions and as people, beside the single-level model",
        models={"model (2.1), corrected": _side_by_side()},
        sliders=_sliders(),
        rates=RATES,
        start={
            "X": "1000 * x",
            "Y1": "1000 * max(1 - x - y2 - y3, 0)",
            "Y2": "1000 * y2",
            "Y3": "1000 * y3",
            "x_single": "x",
        },
        times=np.arange(0, YEARS + 0.1, step=0.5),
        panels=[Panel("share", fraction_curves), Panel("people", people_curves, log=True)],
        clock="years from the start",
        readouts={name: formula for group in groups.values() for name, formula in group.items()},
        headings={next(iter(group)): heading for heading, group in groups.items()},
        zeros={final_shares.TAU.name: x_reaches_zero},
        regimes=_regimes(),
        refusals={"The three starting shares add up to more than 1.": is_over_one},
        presets={
            name.capitalize(): {k: rates[k] for k in DETECTION} | start
            for name, (rates, start) in SCENARIOS.items()
        },
    )
