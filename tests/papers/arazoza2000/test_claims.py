"""The 2000 paper: its readings, explanations and explorer. Expected values are from plain SciPy."""

import re
from dataclasses import replace

import numpy as np
import pytest
import sympy

from cuba_hiv import evaluate, profile, simulate, solve, steady_states
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger
from cuba_hiv.papers.arazoza2000 import figures, formulas, model, results
from cuba_hiv.papers.arazoza2000.amendments import PRINTED, READINGS, ROW_REVERSED
from cuba_hiv.papers.arazoza2000.assumptions import require_variance
from cuba_hiv.papers.arazoza2000.claims import analysis

CHAPTER = SOURCE / "chapters/arazoza2000.md"


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("arazoza2000."): row for row in ledger("arazoza2000")}


def test_only_the_interval_needs_correction(rows):
    marked = {name: row for name, row in rows.items() if row.needs_correction}
    assert list(marked) == ["interval.low", "interval.high"]
    assert [row.verdict for row in marked.values()] == ["reproduced", "reproduced"]
    assert [row.corrected for row in marked.values()] == pytest.approx([290, 538], abs=0.5)


def test_every_amendment_is_used_and_named_in_its_rows(rows):
    amended = [row for row in rows.values() if row.corrected is not None]
    assert {row.reading for row in amended} == set(READINGS.amendments)
    for row in amended:
        assert READINGS.amendments[row.reading].change in row.note


@pytest.mark.parametrize(
    ("column", "lam", "k", "hidden"),
    [(0, 0.53552, 0.44879, 394.3), (1, 0.55952, 0.45543, 414.7), (2, 0.58499, 0.46290, 435.7)],
)
def test_fits_with_21_projected_with_20_give_table_ii(column, lam, k, hidden):
    rates = results.fitted_rates(replace(ROW_REVERSED.inputs, nu_in_fit=21), column)
    assert [rates["lam"], rates["k"]] == pytest.approx([lam, k], abs=1e-5)
    assert results.undiagnosed(rates) == pytest.approx(hidden, abs=0.05)


def test_the_sweep_singles_out_21_and_the_reversed_row():
    def largest_gap(nu, reverse):
        inputs = replace(ROW_REVERSED.inputs if reverse else PRINTED, nu_in_fit=nu)
        return max(
            abs(results.fitted_rates(inputs, column)[name] - model.TABLE_II[name][column])
            for column in range(3)
            for name in ("lam", "k")
        )

    readings = [(nu, reverse) for nu in (20, 21, 22) for reverse in (False, True)]
    matches = [pair for pair in readings if largest_gap(*pair) < 1e-3]
    assert matches == [(21, True)]


def test_one_nu_throughout_gives_425(rows):
    for nu in (20, 21):
        fit = results.refit(known=model.RATES | {"nu": nu})
        assert results.undiagnosed(fit.rates) == pytest.approx(425, abs=0.2)
    assert "Our own fit gives 425" in rows["fit.x"].note


def test_the_printed_fit_lies_within_what_the_unpublished_deaths_allow():
    with_none, with_all = (results.refit_to_survivors(share) for share in (0, 1))
    for name in ("lam", "k"):
        assert with_all[name] < model.PUBLISHED[name] < with_none[name]


def test_the_times_to_detection_follow_from_the_papers_own_k(rows):
    waits = [rows["wait.short"], rows["wait.long"], rows["control.months"]]
    assert [row.computed for row in waits] == pytest.approx([1 / 0.4629, 1 / 0.4487, 12 / 1.0643])
    assert {row.verdict for row in waits} == {"reproduced"}


def test_the_proposed_controls_are_enough(rows):
    assert "0.93" in rows["control.k_enough"].note
    assert "0.94" in rows["control.fewer_enough"].note
    assert results.control_rates(PRINTED) == model.section_6()


def test_the_data_leave_the_threshold_open():
    ratio = "lam / (k + mu + beta)"
    stated = profile(results.refit(), ratio)
    assert stated.low < 1 < stated.high
    alone = results.refit(known=model.RATES | {"nu": 0})
    assert alone.rms == pytest.approx(58.6, abs=0.05)
    assert evaluate(model.linear.expression(ratio), alone.rates) == pytest.approx(1.09, abs=0.005)


def test_with_immigration_infection_persists_below_the_threshold():
    rates = model.section_6() | {"k": 2, "nu": 20, "rho": 0}
    assert evaluate(results.derived_r0(), rates) < 1
    [point] = steady_states(model.nonlinear, rates).itertuples()
    assert point.X > 0
    assert point.stability == "stable"


def test_the_check_of_the_moment_equations_can_fail():
    spoilt = replace(PRINTED, eq_10=PRINTED.eq_10 | {"var_Y": 2 * PRINTED.eq_10["var_Y"]})
    assert not analysis._eq_10_follows(spoilt).computed


@pytest.mark.parametrize(("cut", "detections"), [(0, 363), (30, 523), (50, 672)])
def test_a_lapse_raises_later_detections(cut, detections):
    assert results.lapse(cut).detections.loc[1996:1997].sum() == pytest.approx(detections, abs=0.5)


def test_the_model_has_too_much_aids():
    aids, in_1986 = results.aids_check(), 5
    assert list(aids.loc["living with AIDS in 1997"]) == pytest.approx([397, 226], abs=0.5)
    assert list(aids.loc["AIDS cases, 1987-1997"] + in_1986) == pytest.approx([1071, 707], abs=0.5)


def test_every_preset_gives_the_numbers_that_it_is_named_for(rows):
    hidden, spread, total = "undiagnosed in 1997", "its SD", "X + Y in 2000"
    expected = {
        "As published": {
            hidden: rows["table2.x.mean"].computed,
            spread: (rows["interval.high"].corrected - rows["interval.low"].corrected) / 4,
            total: rows["table3.0.total"].computed,
        },
        "Slower AIDS, fewer deaths (Table II)": {hidden: rows["table2.x.low"].corrected},
        "Faster AIDS, more deaths (Table II)": {hidden: rows["table2.x.high"].corrected},
        "Our own fit": {hidden: results.undiagnosed(results.refit().rates)},
        "Fitted with 21 imported cases": {
            hidden: results.undiagnosed(results.refit(known=model.RATES | {"nu": 21}).rates)
        },
        "Fitted from 120 undiagnosed": {hidden: results.refit(120).solve(1997).X[1997]},
        "Fitted from 2300 undiagnosed": {hidden: results.refit(2300).solve(1997).X[1997]},
    }
    explorer = figures.explorer()
    assert set(expected) == set(explorer.presets)
    for preset, numbers in expected.items():
        shown = explorer.readout(preset)
        found = {label: shown[label] for label in numbers}
        assert found == pytest.approx(numbers, rel=1e-5), preset
    slower = explorer.readout("Slower AIDS, fewer deaths (Table II)")
    assert round(slower[hidden]) == int(rows["table2.x.low"].printed)


@pytest.mark.parametrize(
    ("settings", "ending"),
    [
        ({}, "levels off"),
        ({"nu": 0}, "dies out"),
        ({"lam": 0.6}, "without limit"),
        ({"lam": 0.6, "nu": 0, "X0": 0}, "no epidemic"),
    ],
)
def test_the_explorer_says_how_an_epidemic_ends(settings, ending):
    explorer = figures.explorer()
    values = {slider.name: slider.value for slider in explorer.sliders} | settings
    holding = [text for text, test in explorer.regimes.items() if sympy.sympify(test).subs(values)]
    assert ending in holding[0]


def test_every_row_is_in_one_tally_of_the_chapter(rows):
    calls = re.findall(r"versus\(\s*rows,([^)]*)\)", CHAPTER.read_text("utf-8"))
    prefixes = re.findall(r'"([\w.]+)"', " ".join(calls))
    for name in rows:
        assert sum(f"{name}.".startswith(f"{prefix}.") for prefix in prefixes) == 1, name


def test_the_two_systems_share_every_flow_after_infection():
    assert model.linear.flows[1:] == model.nonlinear.flows[3:]


def test_the_lyapunov_functions_of_the_chapter_fall_as_it_says():
    def slope(point):
        by_n = 1 - point["N"] / sympy.Symbol("N")
        by_x = 1 - point["X"] / sympy.Symbol("X")
        return by_n * model.closed.rhs["N"] + by_x * model.closed.rhs["X"]

    read, level = formulas.read, formulas.ENDEMIC["N"]
    endemic = -read("delta / N") * (read("N") - level) ** 2 / level
    free = read("-mu * (N - delta / mu)**2 / N") - read("(k + mu + beta) * X") * (1 - formulas.R0)
    assert sympy.simplify(slope(formulas.ENDEMIC) - endemic) == 0
    assert sympy.simplify(slope(formulas.EPIDEMIC_FREE) - free) == 0


def test_equation_9_for_x_alone_is_as_the_chapter_says():
    alone = formulas.read("lam * (exp(a) - 1) + (k + gamma) * (exp(-a) - 1)")
    assert sympy.expand(substitute(formulas.EQ_9[0], {"b": 0, "c": 0}) - alone) == 0


def test_the_arithmetic_of_the_chapter_gives_both_intervals(rows):
    cells = re.findall(
        r"^```\{code-cell\} ipython3\n(.*?)^```", CHAPTER.read_text("utf-8"), re.M | re.S
    )
    names = {"np": np, "table": dict, "PUBLISHED": model.PUBLISHED, "START_1986": model.START_1986}
    names |= {"linear": model.linear, "require_variance": require_variance}
    for cell in cells:
        if re.search(r"^(sigma|choices) = ", cell, re.M):
            exec(cell, names)
    ends = [rows["interval.low"], rows["interval.high"]]
    assert names["intervals"]["as printed"] == pytest.approx([row.computed for row in ends])
    assert names["intervals"]["corrected"] == pytest.approx([row.corrected for row in ends])


def test_the_checks_use_the_rates_and_start_that_they_are_given():
    rates, start = model.PUBLISHED | {"k": 0.6}, model.START_1986 | {"X": 100}
    ends = simulate(model.linear, rates, start, [1986, 1997], paths=500, seed=1)[:, -1]
    psi = results.generating_check(ends, [(0.997, 1, 1)], rates=rates, start=start)
    [check] = psi.to_dict("records")
    assert check["from (8)"] == pytest.approx(check["simulated"], abs=4 * check["its error"])
    alive = results.aids_check(model.linear, rates, start).model["living with AIDS in 1997"]
    assert alive == pytest.approx(solve(model.linear, rates, start, [1986, 1997]).Z[1997])
