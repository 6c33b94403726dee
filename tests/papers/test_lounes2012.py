"""The 2012 paper's explanations against a separate recomputation in plain SciPy, and its presets against the ledger."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sympy

from cuba_hiv import Flow, evaluate, solve
from cuba_hiv.display.headings import site_anchor
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger
from cuba_hiv.papers.lounes2012 import figures, model, regimes, results, words

CHAPTER = (SOURCE / "chapters/lounes2012.md").read_text("utf-8")
PRESETS = {  # the rows of each preset, and the field of them that it shows
    "No tracing": ("table6.tracing", "computed"),
    "No doctors": ("table7.doctors", "computed"),
    "Screening only": ("table8.both", "computed"),
    "All cut by 25%": ("table9.p75", "computed"),
    "All cut by 50%": ("table9.p50", "computed"),
    "All cut by 75%": ("table9.p25", "computed"),
    "No doctors, term missing (Table 7)": ("table7.doctors", "corrected"),
}


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("lounes2012."): row for row in ledger("lounes2012")}


def test_no_preset_is_left_unchecked():
    assert set(figures.explorer().presets) == set(PRESETS)


def assert_reads_out(seen, rows, prefix, field):
    names = {
        f"{name} (% change)": f"{prefix}.{group.replace(' + ', '').lower()}" for group, name in words.GROUPS.items()
    }
    names["share known (%)"] = f"table10.{prefix.split('.')[1]}"
    for label, name in names.items():
        assert seen[label] == pytest.approx(getattr(rows[name], field), abs=1e-3), name


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_reads_out_its_rows(rows, preset):
    assert_reads_out(figures.explorer().readout(preset), rows, *PRESETS[preset])


@pytest.mark.parametrize("preset", PRESETS)
def test_with_the_term_missing_a_preset_reads_out_the_corrected_values(rows, preset):
    explorer = figures.explorer()
    _, variant = explorer.models
    switched = replace(explorer, presets={preset: explorer.presets[preset] | {"model": variant}})
    assert_reads_out(switched.readout(preset), rows, PRESETS[preset][0], "corrected")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_ends_as_its_message_says(preset):
    explorer = figures.explorer()
    settings = explorer.presets[preset]
    factors = {slider.name: settings.get(slider.name, 1) for slider in explorer.sliders}
    message = next(text for text, test in explorer.regimes.items() if sympy.sympify(test).subs(factors))
    system = explorer.models[settings["model"]]
    cut = model.RATES | {rate: model.RATES[rate] * factors[f"p_{rate}"] for rate in ("k1", "k2", "k3")}
    if "without bound" in message:
        assert solve(system, cut, model.START_1999, [0, 100]).X[100] > 1e8
    else:
        base, path = (solve(system, rates, model.START_1999, [0, 900, 1000]).X for rates in (model.RATES, cut))
        assert "levels off, with more people undiagnosed" in message
        assert path[1000] == pytest.approx(path[900], rel=1e-4)
        assert path[1000] > base[1000]


def test_every_row_is_in_the_tally_of_its_own_section(rows):
    tallied = {}
    for heading, text in re.findall(r"^#{2,} (.+?)\n(.*?)(?=^#{2,} |\Z)", CHAPTER, re.M | re.S):
        calls = "".join(re.findall(r"^versus\((.*?)\)", text, re.M | re.S))
        for prefix in re.findall(r'"(.+?)"', calls):
            tallied |= {name: site_anchor(heading) for name in rows if f"{name}.".startswith(f"{prefix}.")}
    assert set(tallied) == set(rows)
    assert [name for name, row in rows.items() if row.section not in (tallied[name], "the-model")] == []


def test_every_theorem_and_lemma_is_stated():
    wanted = [f"Lemma {n}" for n in range(1, 7)] + [f"Theorem {n}" for n in range(1, 9)]
    assert sorted(re.findall(r"^> \*\*(\w+ \d)", CHAPTER, re.M)) == wanted


@pytest.mark.parametrize(
    ("theorem", "positive"),
    [
        (4, ["R0 - 1", "R1 - 1", "1 - R2"]),
        (5, ["R0 - 1", "1 - R1", "R2 - 1", "-sigma"]),
        (7, ["R0 - 1", "1 - R1", "R2 - 1", "sigma / k3 - gamma_p / k2"]),
    ],
)
def test_a_drawing_of_regions_meets_its_hypotheses(theorem, positive):
    assert all(regimes.value(text, model.THEOREM_EXAMPLES[theorem]) > 0 for text in positive)


@pytest.mark.parametrize(
    ("theorem", "regions"),
    [
        (4, ["(X < L and Y < phi) or X >= L", "(X < G and phi < Y < psi) or (G <= X < L and Y > phi)"]),
        (5, ["(X <= Xe and Y < phi) or (Xe < X < G and Y < psi) or X >= G", "X < Xe and phi < Y < psi"]),
        (
            7,
            [
                "(Xe < X < G and phi < Y < psi) or (G <= X < S and Y > phi) or X >= S",
                "(X <= Xe and Y < psi) or (Xe < X < S and Y < phi)",
            ],
        ),
    ],
)
def test_the_completed_regions_are_all_the_points_with_their_direction(theorem, regions):
    rates = model.THEOREM_EXAMPLES[theorem]
    at = pd.DataFrame(10 ** np.random.default_rng(1).uniform(1, 5, (20_000, 2)), columns=["X", "Y"]).assign(**rates)
    marks = {"L": "lam_p / k2", "G": "gamma_p / k2", "S": "sigma / k3", "Xe": "Xe", "phi": "phi", "psi": "psi"}
    at = at.assign(**{name: regimes.value(text, at) for name, text in marks.items()})
    dx, dy = (evaluate(slope, at) for slope in model.system_8.rhs.values())
    first, second = regions
    assert (at.eval(first) == ((dx < 0) & (dy > 0))).all()
    assert (at.eval(second) == ((dx > 0) & (dy > 0))).all()


def test_cuba_starts_in_the_lower_funnel_of_theorem_6():
    at = model.RATES | model.START_1999
    assert 0 < regimes.value("sigma / k3", at) < regimes.value("lam_p / k2", at)
    assert regimes.value("phi", at) < at["Y"] < regimes.value("psi", at)


def test_an_edited_flow_reaches_the_fit_and_the_plane():
    edited = model.system_2.variant("edited", Flow("screening", "X", "Y", "2 * k1 * X"))
    assert results.single_fit(298, model=edited).k1 == pytest.approx(results.single_fit(298).k1 / 2, rel=1e-3)
    rates = model.EXAMPLES[4]
    doubled = regimes.endemic(rates | {"k1": 2 * rates["k1"]})[0]
    assert regimes.equilibria(model.planar(edited), rates)[-1] == pytest.approx(doubled)


def test_intervals_follow_an_edited_rate():
    assert results.centred(model.TABLE_1, model.RATES) == model.TABLE_1
    moved = results.centred(model.TABLE_3, model.EARLY | {"lam": 2 * model.EARLY["lam"], "k3": 1e-5})
    assert moved["lam"] == pytest.approx([2 * value for value in model.TABLE_3["lam"]])
    assert moved["k3"] == (1e-5, 1e-5, 1e-5)


def test_the_chapters_sweep_finds_the_start_of_the_ledger():
    sweep = results.single_fits([290, 300])
    assert round(np.interp(model.START_1999["X"], sweep["X(1999)"], sweep.index)) == results.inferred_x0()


def test_one_start_meets_two_printed_intervals(rows):
    x0 = results.inferred_x0()
    fit = results.single_fit(x0)
    assert x0 == 298
    assert 0.1335 <= fit.k1 <= 0.1342
    assert 943 <= fit["X(1999)"] <= 950
    assert fit.k2 == pytest.approx(1.60e-4, rel=0.01)
    assert rows["table3.k1.mean"].verdict == "explained"
    assert "inferred" in rows["table3.k1.mean"].note
    assert rows["table3.k2.mean"].verdict == "differs"


def test_the_printed_rates_do_not_lead_to_the_printed_start(rows):
    assert evaluate(model.system_2.rhs["Y"], model.EARLY | model.START_1999) == pytest.approx(-26, abs=1)
    assert rows["inputs.chain"].verdict == "differs"


def test_the_second_period_starts_where_the_first_ends(rows):
    path = results.chained_path(model.RATES_TABLE_4)
    assert list(path.loc[1999, ["X", "Y"]]) == pytest.approx([2270, 1194], abs=1)
    assert path.X[2008] == pytest.approx(2303, abs=1)
    assert rows["level.x2008"].computed == pytest.approx(path.X[2008])
    assert rows["level.x2008"].verdict == "close"
    assert results.late_path().X[2008] == pytest.approx(1905, abs=1)


def test_a_fifth_of_lambda_is_the_printed_rate(rows):
    row = rows["table4.lam_p.mean"]
    assert row.corrected == pytest.approx(float(row.printed))
    assert row.verdict == "no data"


def test_table_5_holds_no_rate_fixed_unless_it_says_so(rows):
    r2 = [rows[f"table5.r2.late_{end}"] for end in ("lci", "uci")]
    r0 = [rows[f"table5.r0.late_{end}"] for end in ("lci", "uci")]
    assert [row.computed for row in r2] == pytest.approx([4.30, 4.57], abs=0.005)
    assert [row.corrected for row in r0] == pytest.approx([1.842, 1.876], abs=0.001)
    assert {row.reading for row in r2} == {"β and μ held"}


def test_the_variant_needs_table_1():
    changes = results.changes(model.leaky, model.RATES_TABLE_4).loc["no doctors"]
    assert list(changes[["X", "Y"]]) == pytest.approx([64.2, 25.9], abs=0.05)


def test_the_share_of_doctors_under_the_simulated_rates():
    found = results.detections(model.system_9, model.RATES, results.late_path())
    share = results.shares(found).doctors
    assert [share.min(), share.max()] == pytest.approx([20, 28], abs=1)


def test_every_corrected_value_names_its_reading(rows):
    assert [name for name, row in rows.items() if row.corrected is not None and row.reading == "as printed"] == []


def test_nearness_to_the_endemic_state_names_its_table(rows):
    row = rows["level.near"]
    assert (row.verdict, row.reading) == ("explained", rows["level.endemic"].reading)


@pytest.mark.parametrize("name", ["inputs.y", "inputs.z", "table5.r0.early_uci", "table5.r2.early_lci"])
def test_what_turns_on_unpublished_inputs_has_no_verdict(rows, name):
    assert rows[name].verdict == "no data"


def test_a_trajectory_leaves_the_printed_region_of_theorem_4(rows):
    rates = model.EXAMPLES[5]
    path = solve(model.system_8, rates, {"X": 500, "Y": 1000}, [0, 100])
    first, last = (rates | dict(path.loc[time]) for time in (0, 100))
    assert regimes.value("phi", first) < first["Y"] < regimes.value("psi", first)
    assert regimes.value("psi", last) < 0 < regimes.value("phi", last) < last["Y"]
    assert rows["global.theorem4_d2"].verdict == "explained"
