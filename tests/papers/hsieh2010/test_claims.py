"""The 2010 paper: its readings, the single-level model, and the explorer's presets."""

import ast
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from cuba_hiv import Flow, evaluate
from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.display.headings import notebook_anchors
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger, sbml
from cuba_hiv.papers.hsieh2010 import figures, formulas, model, reduction, results
from cuba_hiv.papers.hsieh2010.amendments import READINGS
from cuba_hiv.papers.hsieh2010.claims.tables import LIMITS

A = 0.5744 - 0.1135 + 0.1350
PEOPLE = model.system_in_people()
FRACTIONS = model.system_in_fractions()
CHAPTER = (SOURCE / "chapters/hsieh2010.md").read_text("utf-8")


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("hsieh2010."): row for row in ledger("hsieh2010")}


def peak_diagnosed(k1, k2, k3, y1, y2, y3):
    """The highest y1 + y2 + y3 on the clock that makes (3.1) linear. Above 1, x reaches 0."""
    matrix = np.array([[-A, 0, 0, k1], [k2, -A, 0, 0], [0, k3, -A, 0], [0, 0, 0, 0]])
    return max((expm(matrix * tau) @ [y1, y2, y3, 1])[:3].sum() for tau in np.linspace(0, 15, 150))


def test_the_steps_from_people_to_fractions_are_those_in_the_chapter():
    y1 = "(1 - x - y2 - y3)"
    x, y2, y3 = FRACTIONS.rhs.values()
    shares = {
        "X": formulas.read("x"),
        "Y1": formulas.read(y1),
        "Y2": formulas.read("y2"),
        "Y3": formulas.read("y3"),
    }
    assert is_zero(substitute(sum(PEOPLE.rhs.values()), shares) - results.GROWTH)
    assert is_zero(x - formulas.read(f"x * (a * (1 - x) - (k1 + k2 * {y1} + k3 * y2))"))
    assert is_zero(-x - y2 - y3 - formulas.read(f"x * (k1 - a * {y1})"))
    assert is_zero(y2 - formulas.read(f"x * (k2 * {y1} - a * y2)"))
    assert is_zero(y3 - formulas.read("x * (k3 * y2 - a * y3)"))


def test_the_threshold_in_the_chapter_is_the_printed_one():
    typed = formulas.read("a / (k1 + k2 * (1 - y2 - y3) + k3 * y2)")
    assert is_zero(typed - formulas.THRESHOLDS["RB3"])


def test_the_typed_names_are_those_of_the_derived_system():
    assert FRACTIONS.names == (*formulas.FRACTIONS, *formulas.PARAMETERS)


def test_a_rate_that_a_reader_adds_reaches_the_derived_systems():
    wider = replace(model.corrected, parameters=[*model.corrected.parameters, "k4"])
    edited = wider.variant(
        "edited", Flow("third tracing", "X", "Y3", "k4 * Y3 * X / (X + Y1 + Y2 + Y3)")
    )
    assert "k4" in reduction.infected_part(edited).parameters
    fractions = reduction.fraction_system(edited)
    end = results.long_run(fractions, model.RATES | {"k4": 0.25}, model.START)
    assert end.x == pytest.approx(1 - 0.25 / (A - 0.25))


def can_be_endemic(r_star, least_rb3):
    """The answers that different starts give, by the chapter's three cases."""
    if r_star > 1:
        return {False}
    return {True} if least_rb3 > 1 else {False, True}


def test_the_three_cases_of_the_chapter():
    random, seen = np.random.default_rng(2010), set()
    corners = pd.DataFrame({"x": 1e-4, "y2": [0, 0.9999, 0], "y3": [0, 0, 0.9999]})
    anywhere = pd.DataFrame(random.dirichlet(np.ones(4), 20)[:, :3], columns=["x", "y2", "y3"])
    all_undiagnosed = pd.DataFrame([{"x": 1.0, "y2": 0, "y3": 0}])
    starts = pd.concat([corners, anywhere, all_undiagnosed], ignore_index=True)
    for k in random.uniform(0.05, [0.4, 0.9, 0.9], (40, 3)):
        rates = results.rates(*k)
        r_star = evaluate(formulas.THRESHOLDS["R*"], rates)
        least = evaluate(formulas.THRESHOLDS["RB3"], rates | dict(corners.items())).min()
        if min(abs(r_star - 1), abs(least - 1)) > 0.05:
            expected = can_be_endemic(r_star, least)
            assert set(results.long_runs(FRACTIONS, rates, starts).x > 1e-6) == expected
            seen.add(frozenset(expected))
    assert len(seen) == 3


def test_the_single_level_model_has_the_equation_in_the_chapter():
    derived = reduction.single_fraction(model.single_level).rhs["x"]
    assert is_zero(derived - formulas.read("x * ((a - k2) * (1 - x) - k1)"))


def test_the_single_level_file_says_that_it_is_inferred():
    assert "inferred from the text of the 2010 paper" in sbml("hsieh2010")["hsieh2005_inferred.xml"]


@pytest.mark.parametrize(("k2", "expected"), [(0.25, 1 - 0.25 / (A - 0.25)), (0.5, 0)])
def test_the_single_level_model_forgets_its_start(k2, expected):
    single = reduction.single_fraction(model.single_level)
    starts = pd.DataFrame({"x": [0.01, 0.1, 0.5, 0.99]})
    limits = results.long_runs(single, results.rates(k2=k2), starts)
    assert list(limits.x) == pytest.approx([expected] * 4, abs=1e-8)


def test_the_switches_are_those_of_the_linear_system(rows):
    screened = brentq(lambda y1: peak_diagnosed(0.25, 0.5, 0.25, y1, 0, 0) - 1, 0.5, 0.99)
    assert f"over {screened:.1%}" in rows["conclusions.screened"].note
    starts = pd.DataFrame({"x": [0.99 - screened, 1.01 - screened], "y2": 0.0, "y3": 0.0})
    ends = results.long_runs(FRACTIONS, results.rates(k2=0.5), starts)
    assert list(ends.x > 1e-12) == [False, True]
    k2 = brentq(lambda k2: peak_diagnosed(0.25, k2, 0, 0.49, 0.17, 0.04) - 1, 0.25, 2)
    assert f"{k2 / 0.25:.2f}-fold" in rows["conclusions.threefold"].note


def test_a_start_that_we_could_match_only_by_choosing_has_no_verdict(rows):
    for name, shared in {"start.y2": "0.167", "start.y3": "0.042"}.items():
        assert rows[name].verdict == "no data"
        assert shared in rows[name].note


def test_the_printed_rb1_is_out_of_reach(rows):
    assert f"cannot pass {A / (1.1 - 0.85 * (1 - 0.25 / A)):.4f}" in rows["table2.2.rb1"].note


def test_the_printed_reading_has_nothing_amended(rows):
    assert READINGS.printed.system is model.as_printed
    solved = READINGS.printed.fractions.rhs
    assert is_zero([solved[name] - slope for name, slope in formulas.EQ_3_1.items()])
    for name in ("model.f3", "model.eq31", "analysis.system"):
        assert (rows[name].verdict, rows[name].reading) == ("explained", "Y₂ in F₃")


def test_only_three_rows_differ(rows):
    differing = [name for name, row in rows.items() if row.verdict == "differs"]
    assert differing == ["analysis.depends", "table1.4.rstar", "table2.2.rb1"]
    assert rows["conclusions.second"].verdict == "reproduced"


def test_every_row_is_in_a_tally_and_under_a_heading(rows):
    calls = re.findall(r"^versus\(rows, (.*)\)$", CHAPTER, flags=re.MULTILINE)
    shown = set(re.findall(r'"(\w+)"', " ".join(calls)))
    assert {name.split(".")[0] for name in rows} == shown
    assert {row.section for row in rows.values()} <= set(notebook_anchors(CHAPTER))


def test_the_chapter_imports_no_name_that_it_declares():
    imported, declared = set(), set()
    tagged_cell = r"^:tags: \[(imports|declaration)\b.*?\n\n(.*?)^```"
    for tag, code in re.findall(tagged_cell, CHAPTER, flags=re.M | re.S):
        names = {node.name for node in ast.walk(ast.parse(code)) if isinstance(node, ast.alias)}
        (imported if tag == "imports" else declared).update(names)
    assert {"corrected", "RATES", "START"} <= declared
    assert not imported & declared


def test_the_tables_name_the_state_at_which_each_solution_ends(rows):
    named = {row.id: row for row in figures.with_limits_named(list(rows.values()))}
    ends = [named[f"hsieh2010.table{table}.{row}.limit"] for table, row in LIMITS]
    at_odds = [
        (row.printed, row.computed, row.corrected) for row in ends if row.computed != row.printed
    ]
    assert at_odds == [("EB1", "EB3", "EB1")]
    assert [row.verdict for row in named.values()] == [row.verdict for row in rows.values()]
