"""Each result of the 2010 paper, recomputed. The printed values are in data/printed."""

import numpy as np
import pandas as pd
import sympy

from ... import evaluate, solve_many
from ...core.analysis import substitute
from ...ledger.checks import Claims, fact, identity, no_data, sampled
from ...ledger.verdicts import Result
from . import formulas as printed
from . import model, results
from .formulas import EMPTY, ENDEMIC, THRESHOLDS
from .model import CASES, RATES, START, fractions
from .results import case

IDS = {"R₀": "r0", "RB1": "rb1", "RB2": "rb2", "RB3": "rb3", "R*": "rstar"}
# The thresholds that each table fills in, and the limit that each row asserts.
FILLED = {1: list(IDS), 2: ["R₀", "RB1", "R*"], 3: ["R₀"]}
LIMITS = dict(zip(CASES, ["E*", "EB3", "E*", "EB3", "E*", "EB1", "E*", "EB3"], strict=True))


def _background() -> Claims:
    yield "tracing.share", Result(100 * model.TRACED / model.DETECTED)
    yield ("tracing.large", Result(100 * model.IN_LARGE_NETWORKS / model.TRACED, note="Of those found by tracing."))
    for level, count in enumerate(model.LEVELS, 1):
        yield f"tracing.level{level}", Result(100 * count / model.IN_A_NETWORK)
    for name in ("none", "mean", "low", "high", "half"):
        yield f"records.{name}", no_data("the contact records")
    yield "records.fig1", no_data("the heights of the bars")
    yield "records.fig2", no_data("the counts of levels 4 to 6")
    for name, count in zip(("y2", "y3"), model.LEVELS, strict=False):
        share = count / model.DETECTED
        yield (
            f"start.{name}",
            Result((1 - START["x"]) * share, share, "As a share of the detected, not of all infected."),
        )


def _analysis() -> Claims:
    systems = model.fraction_system(model.as_printed), fractions
    gaps = ([system.rhs[name] - slope for name, slope in printed.EQ_3_1.items()] for system in systems)
    yield "model.f3", identity(*gaps, note="F₃ needs Y₂ for Y₁, as the text has it.")
    yield (
        "model.eq31",
        identity([fractions.rhs[n] - e for n, e in printed.EQ_3_1.items()], note="From the text's F₃."),
    )
    s, x, rest = sympy.symbols("S X rest")
    standard = sympy.Symbol("lam") * x * s / (s + x + rest)
    yield "model.incidence", identity(sympy.limit(standard, s, sympy.oo) - model.corrected.rates["infection"])

    jacobian = fractions.jacobian()
    yield "analysis.boundary", identity([substitute(slope, {"x": 0}) for slope in fractions.rhs.values()])
    for name, empty in EMPTY.items():
        across = substitute(jacobian[0, 0], dict.fromkeys(empty, 0))
        gap = across - printed.read("a") * (1 - 1 / THRESHOLDS[name])
        yield (f"analysis.{IDS[name]}", identity(gap, note="The one non-zero eigenvalue is (λ − β + β′)(1 − 1/R)."))
    on_plane = substitute(jacobian, {"x": 0})
    note = "Every point with x = 0 is steady, so two eigenvalues are 0. The plane attracts; no one point of it does."
    yield "analysis.asymptotic", fact(sympy.expand(on_plane.det()) != 0, note, on_plane[:, 1:].is_zero_matrix)
    yield "analysis.endemic", identity([substitute(slope, ENDEMIC) for slope in fractions.rhs.values()])

    random = np.random.default_rng(2010)
    table = pd.DataFrame(results.rates(*random.uniform(0, 0.6, (3, 400))))
    table = table[evaluate(THRESHOLDS["R*"], table) < 0.95][:100]
    star = {name: evaluate(formula, table) for name, formula in ENDEMIC.items()}
    start = {name: value * random.uniform(0.99, 1.01, len(table)) for name, value in star.items()}
    ends = solve_many(fractions, table, start, [0, 2000])[:, -1]
    returned = np.isclose(ends, np.column_stack(list(star.values())), rtol=1e-5).all(axis=1)
    yield "analysis.rstar", sampled(returned, note="Solved from starts near E*.")
    moves = THRESHOLDS["R*"].has(*sympy.symbols(fractions.states))
    yield "analysis.depends", fact(moves, "The printed formula for R* has no fraction in it.")


def _tables() -> Claims:
    notes = {
        (1, 4, "R*"): "R* does not depend on the start, so this row must repeat row 3. The printed value is R₀'s.",
        (2, 2, "RB1"): "Also tried: r₂ at the start, RB3, and starts with y₃ = 0.",
    }
    for (table, row), (k, start) in CASES.items():
        found, name = case(table, row), f"table{table}.{row}"
        for threshold in FILLED[table]:
            yield (f"{name}.{IDS[threshold]}", Result(found[threshold], note=notes.get((table, row, threshold), "")))
        if found["limit"] == LIMITS[table, row]:
            yield f"{name}.limit", fact(True, "")
        else:
            left = results.limit(k, start).y3
            note = f"The limit keeps y₃ = {left:.3f}, so it is {found['limit']}; corrected with y₃(0) = 0."
            yield (
                f"{name}.limit",
                fact(False, note, results.thresholds(k, start | {"y3": 0})["limit"] == LIMITS[table, row]),
            )


def _conclusions() -> Claims:
    with_second, without = case(1, 1)["x"], case(2, 1)["x"]
    misprinted = results.limit(CASES[1, 1][0], system=model.fraction_system(model.as_printed)).x
    yield ("text.x_both", Result(with_second, note=f"From (3.1). With F₃ as (2.1) prints it, {misprinted:.3f}."))
    yield "text.x_first", Result(without)
    yield "text.rise", Result(100 * (without / with_second - 1))
    yield "text.r0", Result(case(3, 2)["R₀"])
    growth = evaluate(results.GROWTH, RATES | {"x": with_second})
    yield "text.growth", fact(growth > 0, f"The number infected grows by {growth:.1%} a year.")

    gains = [evaluate(THRESHOLDS["R*"].diff(k), RATES) for k in ("k1", "k2", "k3")]
    note = "A unit of k₁, k₂ and k₃ lowers x* by {:.2f}, {:.2f} and {:.2f}.".format(*gains)
    yield "conclusions.screening", fact(gains[0] > max(gains[1:]), note)
    needed = evaluate(printed.read("a"), RATES) / RATES["k1"]
    yield "conclusions.twofold", fact(needed > 2, f"It must rise {needed:.2f}-fold.")
    needed = results.tipping_points(0)["x vanishes"] / RATES["k2"]
    yield "conclusions.threefold", fact(needed > 3, f"R* passes 1 at {needed:.2f}-fold.")
    end = results.limit(*CASES[1, 4])
    yield ("conclusions.vanish", fact(end.y2 + end.y3 == 0, "It is x that goes to 0; the y then sum to 1.", end.x == 0))
    note = f"x tends to {case(1, 3)['x']:.3f} from one start, and to 0 from the other."
    yield "conclusions.bistable", fact(case(1, 3)["x"] > 0 == case(1, 4)["x"], note)
    ends = [results.limit((0.25, 0.5, 0), start).x for start in (START, {"x": 0.01, "y2": 0, "y3": 0})]
    note = "With k₂ = 0.5 and k₃ = 0, x tends to {:.3f} from the paper's start and to {:.0f} from (0.01, 0, 0)."
    yield "conclusions.second", fact(min(ends) > 0 or max(ends) == 0, note.format(*ends))


def claims() -> Claims:
    for part in (_background, _analysis, _tables, _conclusions):
        yield from part()
