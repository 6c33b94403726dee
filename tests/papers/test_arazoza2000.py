"""The 2000 paper: its readings, its explanations and its explorer. Expected values are from plain SciPy."""

import re
from dataclasses import replace

import pytest

from cuba_hiv import evaluate, profile, steady_states
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger
from cuba_hiv.papers.arazoza2000 import claims_analysis, figures, model, results
from cuba_hiv.papers.arazoza2000.readings import PRINTED, READINGS, ROW_REVERSED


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
    readings = [(nu, reverse) for nu in (20, 21, 22) for reverse in (False, True)]
    matches = [pair for pair in readings if results.gaps_from_table_ii(*pair).abs().max() < 1e-3]
    assert matches == [(21, True)]


def test_one_nu_throughout_gives_425(rows):
    for nu in (20, 21):
        fit = results.refit(known=model.RATES | {"nu": nu})
        assert results.undiagnosed(fit.rates) == pytest.approx(425, abs=0.2)
    assert rows["fit.x"].verdict == "explained"
    assert [rows["fit.x"].computed, rows["fit.x"].corrected] == pytest.approx([424.9, 414.7], abs=0.05)


def test_the_times_to_detection_are_computed_from_the_unreversed_row(rows):
    waits = [rows["wait.short"], rows["wait.long"]]
    assert [row.computed for row in waits] == pytest.approx([2.186, 2.194], abs=5e-4)
    assert [row.verdict for row in waits] == ["explained", "explained"]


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
    assert evaluate(results.R0, rates) < 1
    [point] = steady_states(model.nonlinear, rates).itertuples()
    assert point.X > 0
    assert point.stability == "stable"


def test_the_check_of_the_moment_equations_can_fail():
    spoilt = replace(PRINTED, eq_10=PRINTED.eq_10 | {"var_Y": 2 * PRINTED.eq_10["var_Y"]})
    assert not claims_analysis._eq_10_follows(spoilt).computed


@pytest.mark.parametrize(("cut", "detections"), [(0, 363), (30, 523), (50, 672)])
def test_a_lapse_raises_later_detections(cut, detections):
    assert results.lapse(cut).detections.loc[1996:1997].sum() == pytest.approx(detections, abs=0.5)


def test_the_model_has_too_much_aids():
    aids, in_1986 = results.aids_check(), 5
    assert list(aids.loc["living with AIDS in 1997"]) == pytest.approx([397, 226], abs=0.5)
    assert list(aids.loc["AIDS cases, 1987-1997"] + in_1986) == pytest.approx([1071, 707], abs=0.5)


def test_every_preset_gives_the_numbers_that_it_is_named_for(rows):
    hidden, spread, total = "X in 1997", "its SD", "X + Y in 2000"
    expected = {
        "Published": {
            hidden: rows["table2.x.mean"].computed,
            spread: (rows["interval.high"].corrected - rows["interval.low"].corrected) / 4,
            total: rows["table3.0.total"].computed,
        },
        "Table II, low": {hidden: rows["table2.x.low"].corrected},
        "Table II, high": {hidden: rows["table2.x.high"].corrected},
        "Refit": {hidden: rows["fit.x"].computed},
        "Refit with ν = 21": {hidden: results.undiagnosed(results.refit(known=model.RATES | {"nu": 21}).rates)},
        "Refit with X(0) = 120": {hidden: results.refit(120).solve(1997).X[1997]},
        "Refit with X(0) = 2300": {hidden: results.refit(2300).solve(1997).X[1997]},
    }
    explorer = figures.explorer()
    assert set(expected) == set(explorer.presets)
    for preset, numbers in expected.items():
        shown = explorer.readout(preset)
        assert {label: shown[label] for label in numbers} == pytest.approx(numbers, rel=1e-5), preset
    assert round(explorer.readout("Table II, low")[hidden]) == int(rows["table2.x.low"].printed)


def test_the_chapter_shows_every_row(rows):
    chapter = (SOURCE / "chapters/arazoza2000.md").read_text("utf-8")
    calls = re.findall(r"(?:versus|cells)\(rows, (.*)\)", chapter)
    shown = set(re.findall(r'"(\w+)"', " ".join(calls)))
    assert {name.split(".")[0] for name in rows} <= shown
