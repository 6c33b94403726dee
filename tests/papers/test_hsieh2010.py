"""The 2010 paper: its readings, the single-level model, and the explorer's presets."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from cuba_hiv import solve
from cuba_hiv.core.expressions import is_zero
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger, sbml
from cuba_hiv.papers.hsieh2010 import figures, formulas, model, results
from cuba_hiv.papers.hsieh2010.claims import FILLED, IDS
from cuba_hiv.papers.hsieh2010.readings import READINGS

A = 0.5744 - 0.1135 + 0.1350
EXPLORER = figures.explorer()


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("hsieh2010."): row for row in ledger("hsieh2010")}


def peak_diagnosed(k1, k2, k3, y1, y2, y3):
    """The highest y1 + y2 + y3 on the clock that makes (3.1) linear. Above 1, x reaches 0."""
    matrix = np.array([[-A, 0, 0, k1], [k2, -A, 0, 0], [0, k3, -A, 0], [0, 0, 0, 0]])
    return max((expm(matrix * tau) @ [y1, y2, y3, 1])[:3].sum() for tau in np.linspace(0, 15, 150))


@pytest.mark.parametrize("preset", EXPLORER.presets)
def test_every_preset_shows_the_row_that_it_is_named_for(preset, rows):
    table, row = map(int, re.fullmatch(r"Table (\d), row (\d)", preset).groups())
    shown = EXPLORER.readout(preset)
    for name in FILLED[table]:
        assert shown[name] == pytest.approx(rows[f"table{table}.{row}.{IDS[name]}"].computed, abs=5e-5)
    end = pd.Series({"x": shown["x at 4000 years"], "y2": shown["y₂ at 4000 years"], "y3": shown["y₃ at 4000 years"]})
    assert dict(end) == pytest.approx(dict(READINGS.printed.limit(table, row)), abs=1e-4)
    stated = rows[f"table{table}.{row}.limit"]
    assert (results.state_name(end) == stated.printed) == (stated.computed == "holds")


def test_every_row_of_the_tables_has_a_preset():
    assert list(EXPLORER.presets) == [f"Table {table}, row {row}" for table, row in model.CASES]


def test_the_explorer_draws_both_models_as_they_are_declared():
    drawn = EXPLORER.solution()
    people = solve(model.people, model.RATES, model.headcount(model.START), EXPLORER.times)
    np.testing.assert_allclose(drawn[model.INFECTED], people, rtol=1e-6)
    [setup] = [setup for setup in model.SETUPS if setup.model is model.single_level]
    single = solve(setup.model, setup.rates, setup.start, EXPLORER.times)
    np.testing.assert_allclose(drawn.x_single, single.X / (single.X + single.Y), rtol=1e-6)


def test_the_single_level_model_has_the_equation_in_the_chapter():
    derived = model.single_fraction(model.single_level).rhs["x"]
    assert is_zero(derived - formulas.read("x * ((a - k2) * (1 - x) - k1)"))


def test_the_single_level_file_says_that_it_is_inferred():
    assert "inferred from the text of the 2010 paper" in sbml("hsieh2010")["hsieh2005_inferred.xml"]


@pytest.mark.parametrize(("k2", "expected"), [(0.25, 1 - 0.25 / (A - 0.25)), (0.5, 0)])
def test_the_single_level_model_forgets_its_start(k2, expected):
    limits = results.against_single_level((0.25, k2, 0.25), [0.01, 0.1, 0.5, 0.99])
    assert list(limits["single level (2005, inferred)"]) == pytest.approx([expected] * 4, abs=1e-8)


def test_the_switches_are_those_of_the_linear_system(rows):
    screened = brentq(lambda y1: peak_diagnosed(0.25, 0.5, 0.25, y1, 0, 0) - 1, 0.5, 0.99)
    assert f"over {screened:.1%}" in rows["conclusions.screened"].note
    limits = results.against_single_level((0.25, 0.5, 0.25), [0.99 - screened, 1.01 - screened])
    assert list(limits["two levels (2010)"] > 0) == [False, True]
    k2 = brentq(lambda k2: peak_diagnosed(0.25, k2, 0, 0.49, 0.17, 0.04) - 1, 0.25, 2)
    assert f"{k2 / 0.25:.2f}-fold" in rows["conclusions.threefold"].note


def test_the_start_is_a_share_of_all_the_infected(rows):
    assert [rows["start.y2"].computed, rows["start.y3"].computed] == pytest.approx([0.167, 0.042], abs=5e-4)
    assert "Inferred" in rows["start.y2"].note


def test_the_printed_reading_has_nothing_amended(rows):
    assert READINGS.printed.system is model.as_printed
    assert is_zero([READINGS.printed.fractions.rhs[name] - slope for name, slope in formulas.EQ_3_1.items()])
    for name in ("model.f3", "model.eq31", "analysis.system"):
        assert (rows[name].verdict, rows[name].reading) == ("explained", "Y₂ in F₃")


def test_only_three_rows_differ(rows):
    differing = [name for name, row in rows.items() if row.verdict == "differs"]
    assert differing == ["analysis.depends", "table1.4.rstar", "table2.2.rb1"]
    assert rows["conclusions.second"].verdict == "reproduced"


def test_every_row_is_shown_in_the_chapter(rows):
    text = (SOURCE / "chapters/hsieh2010.md").read_text("utf-8")
    calls = re.findall(r"^(?:versus|cells)\(rows, (.*)\)$", text, flags=re.MULTILINE)
    shown = set(re.findall(r'"(\w+)"', " ".join(calls)))
    assert {name.split(".")[0] for name in rows} <= shown
    headings = re.findall(r"^#+ (.*)", text, flags=re.MULTILINE)
    assert {row.section for row in rows.values()} <= {re.sub(r"\W+", "-", heading.lower()) for heading in headings}
