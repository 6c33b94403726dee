"""The 2012 paper's results against plain SciPy, and its presets against the ledger."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from cuba_hiv import Flow, evaluate, solve
from cuba_hiv.data import stocks
from cuba_hiv.display.headings import site_anchor
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger
from cuba_hiv.papers.lounes2012 import figures, model, regimes, results, scenarios, words
from cuba_hiv.papers.lounes2012.amendments import READINGS
from cuba_hiv.papers.lounes2012.claims import lemmas
from cuba_hiv.papers.lounes2012.formulas import D_2

CHAPTER = (SOURCE / "chapters/lounes2012.md").read_text("utf-8")
PRINTED_START = [946.5, 1612, 326, 705]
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


def slopes(state, r, leaks=False):
    """System (9), and then the people found by each route. If it `leaks`, dY/dt has no k3 X²."""
    x, y, z, *_ = state
    screening, tracing, doctors = r["k1"] * x, r["k2"] * x * y, r["k3"] * x**2
    return [
        (r["lam"] - r["beta"] - r["mu"]) * x + r["lam_p"] * y - screening - tracing - doctors,
        screening + tracing + (0 if leaks else doctors) - (r["beta_p"] + r["mu"]) * y,
        r["beta"] * x + r["beta_p"] * y - r["mu_p"] * z,
        r["mu_p"] * z,
        screening,
        tracing,
        doctors,
    ]


def run(rates, start, years, leaks=False):
    """An array (year, state) of those seven. The states that `start` leaves out begin at 0."""
    first = np.pad(np.array(start, dtype=float), (0, 7 - len(start)))
    times = np.arange(years + 1)
    sol = solve_ivp(
        lambda _, y: slopes(y, rates, leaks), (0, years), first, t_eval=times, rtol=1e-9
    )
    return sol.y.T


def change_by_2010(rates, factors, leaks):
    """The change in X, Y, Z and M, in per cent, if some rates are multiplied from 2004."""
    in_2004 = run(rates, PRINTED_START, 5, leaks)[-1]
    cut = rates | {name: factor * rates[name] for name, factor in factors.items()}
    base, changed = (run(each, in_2004, 6, leaks)[-1, :4] for each in (rates, cut))
    return 100 * (changed / base - 1)


def test_no_preset_is_left_unchecked():
    assert set(figures.explorer().presets) == set(PRESETS)


def assert_reads_out(seen, rows, prefix, field):
    names = {
        f"{words.GROUP_WORDS[group]} (% change)": f"{prefix}.{''.join(states).lower()}"
        for group, states in scenarios.GROUPS.items()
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
    endings = explorer.regimes.items()
    message = next(text for text, test in endings if sympy.sympify(test).subs(factors))
    system = explorer.models[settings["model"]]
    changed = {rate: model.RATES[rate] * factors[f"p_{rate}"] for rate in ("k1", "k2", "k3")}
    cut = model.RATES | changed
    if "without bound" in message:
        assert solve(system, cut, model.START_1999, [0, 100]).X[100] > 1e8
    else:
        base = solve(system, model.RATES, model.START_1999, [0, 900, 1000]).X
        path = solve(system, cut, model.START_1999, [0, 900, 1000]).X
        assert "levels off, with more people undiagnosed" in message
        assert path[1000] == pytest.approx(path[900], rel=1e-4)
        assert path[1000] > base[1000]


def test_every_row_is_tallied_once_in_the_part_of_the_chapter_that_has_its_section(rows):
    tallied = []
    for part in re.split(r"^(?=## )", CHAPTER, flags=re.M):
        sections = [site_anchor(heading) for heading in re.findall(r"^#{2,} (.+)", part, re.M)]
        calls = "".join(re.findall(r"^versus\((.*?)\)", part, re.M | re.S))
        for prefix in re.findall(r'"(.+?)"', calls):
            names = [name for name in rows if f"{name}.".startswith(f"{prefix}.")]
            assert all(rows[name].section in sections for name in names), prefix
            tallied += names
    assert sorted(tallied) == sorted(rows)


def test_every_theorem_and_lemma_is_stated():
    wanted = [f"Lemma {n}" for n in range(1, 7)] + [f"Theorem {n}" for n in range(1, 9)]
    assert sorted(re.findall(r"^> \*\*((?:Lemma|Theorem) \d)", CHAPTER, re.M)) == wanted


@pytest.mark.parametrize(
    ("theorem", "positive"),
    [
        (4, ["R0 - 1", "R1 - 1", "1 - R2"]),
        (5, ["R0 - 1", "1 - R1", "R2 - 1", "-sigma"]),
        (7, ["R0 - 1", "1 - R1", "R2 - 1", "sigma / k3 - gamma_p / k2"]),
    ],
)
def test_a_drawing_of_regions_meets_its_hypotheses(theorem, positive):
    assert all(regimes.value_of(text, model.THEOREM_EXAMPLES[theorem]) > 0 for text in positive)


@pytest.mark.parametrize(
    ("theorem", "regions"),
    [
        (
            4,
            [
                "(X < L and Y < phi) or X >= L",
                "(X < G and phi < Y < psi) or (G <= X < L and Y > phi)",
            ],
        ),
        (
            5,
            [
                "(X <= Xe and Y < phi) or (Xe < X < G and Y < psi) or X >= G",
                "X < Xe and phi < Y < psi",
            ],
        ),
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
    hypotheses = {4: (5,), 5: (4, "-sigma"), 7: (4, "sigma / k3 - gamma_p / k2")}
    sets = regimes.draw_rates(*hypotheses[theorem])
    at = sets.sample(20_000, replace=True, random_state=1, ignore_index=True)
    at[["X", "Y"]] = 10 ** np.random.default_rng(1).uniform(1, 6, size=(len(at), 2))
    marks = {
        "L": "lam_p / k2",
        "G": "gamma_p / k2",
        "S": "sigma / k3",
        "Xe": "Xe",
        "phi": "phi",
        "psi": "psi",
    }
    at = at.assign(**{name: regimes.value_of(text, at) for name, text in marks.items()})
    dx, dy = (evaluate(slope, at) for slope in model.system_8.rhs.values())
    first, second = regions
    assert (at.eval(first) == ((dx < 0) & (dy > 0))).all()
    assert (at.eval(second) == ((dx > 0) & (dy > 0))).all()


def test_cuba_starts_in_the_region_d2_of_theorem_6():
    at = model.RATES | model.START_1999
    assert 0 < regimes.value_of("sigma / k3", at) < regimes.value_of("lam_p / k2", at)
    assert regimes.value_of("phi", at) < at["Y"] < regimes.value_of("psi", at)


def test_nothing_leaves_that_region():
    sets = regimes.draw_rates(4, "sigma", "lam_p / k2 - sigma / k3")
    assert lemmas._invariant(READINGS.printed, sets, [D_2]).computed


def test_an_edited_flow_reaches_the_fit_and_the_plane():
    edited = model.system_2.variant("edited", Flow("screening", "X", "Y", "2 * k1 * X"))
    halved = results.single_fit(298).k1 / 2
    assert results.single_fit(298, model=edited).k1 == pytest.approx(halved, rel=1e-3)
    rates = model.EXAMPLES[4]
    doubled = regimes.endemic_points(rates | {"k1": 2 * rates["k1"]})[0]
    assert regimes.equilibrium_points(model.planar(edited), rates)[-1] == pytest.approx(doubled)


def test_intervals_follow_an_edited_rate():
    assert results.centred(model.TABLE_1, model.RATES) == model.TABLE_1
    edited = model.EARLY | {"lam": 2 * model.EARLY["lam"], "k3": 1e-5}
    moved = results.centred(model.TABLE_3, edited)
    assert moved["lam"] == pytest.approx([2 * value for value in model.TABLE_3["lam"]])
    assert moved["k3"] == (1e-5, 1e-5, 1e-5)


def test_the_sweep_finds_one_start_from_either_side():
    too_low, too_high = range(270, 281, 10), range(310, 321, 10)
    _, x0 = results.sweep_to(946.5, results.single_fits, too_low)
    assert results.sweep_to(946.5, results.single_fits, too_high)[1] == x0
    assert 943 <= results.single_fit(x0)["X(1999)"] <= 950


def test_the_fit_of_the_first_period_turns_on_its_start(rows):
    counts = stocks()["known HIV"].loc[:1999].to_numpy()

    def best_from(x0):
        def misses(k):
            path = run(model.EARLY | {"k1": k[0], "k2": k[1] * 1e-3}, [x0, 94], 13)
            return path[:, 1] - counts

        k1, k2 = least_squares(misses, [0.1, 0.1], diff_step=1e-5).x
        return k1, k2 * 1e-3

    fits = [best_from(x0) for x0 in (230, 400)]
    (low_k1, high_k2), (high_k1, low_k2) = fits
    assert low_k1 < 0.1338 < high_k1
    assert low_k2 < 2.413e-5 < high_k2
    assert f"{low_k1:.3f}" in rows["table3.k1.mean"].note
    assert f"{high_k2:.6f}" in rows["table3.k2.mean"].note


def test_the_printed_rates_do_not_lead_to_the_printed_start(rows):
    slope = evaluate(model.system_2.rhs["Y"], model.EARLY | model.START_1999)
    assert slope == pytest.approx(slopes(PRINTED_START, model.EARLY)[1])
    assert slope < 0
    assert rows["inputs.chain"].verdict == "differs"


def test_the_second_period_starts_where_the_first_ends(rows):
    in_1999 = run(model.EARLY, [230, 94], 13)[-1, :2]
    in_2008 = run(model.RATES_TABLE_4, in_1999, 9)[-1, 0]
    assert list(results.early_path().loc[1999, ["X", "Y"]]) == pytest.approx(in_1999)
    assert f"{in_2008:.0f}" in rows["level.x2008"].note
    assert results.late_path().X[2008] == pytest.approx(run(model.RATES, PRINTED_START, 9)[-1, 0])


@pytest.mark.parametrize(("end", "lam"), [("lci", 0.4134), ("uci", 0.4140)])
def test_a_fifth_of_lambda_nearly_gives_the_printed_interval(rows, end, lam):
    """The ratio is inferred from the means, so only the ends of the interval can test it."""
    row = rows[f"table4.lam_p.{end}"]
    half_width = (0.08283 - 0.08265) / 2
    assert row.corrected == pytest.approx(lam / 5)
    assert row.corrected == pytest.approx(float(row.printed), abs=half_width / 2)
    assert row.verdict == "no data"


def test_table_5_holds_no_rate_fixed_unless_it_says_so():
    random = np.random.default_rng(0)
    r = {name: random.uniform(low, high, 200_000) for name, (_, low, high) in model.TABLE_1.items()}
    gamma, gamma_p = r["beta"] + r["mu"], r["beta_p"] + r["mu"]
    drawn_r0 = (r["lam"] + r["k1"] * r["lam_p"] / gamma_p) / (r["k1"] + gamma)
    every_rate_drawn = results.table_5(model.TABLE_1)
    two_held = results.table_5(model.TABLE_1, held=["beta", "mu"])
    for found, drawn in (
        (every_rate_drawn.loc["R0"], drawn_r0),
        (every_rate_drawn.loc["R2"], r["lam"] / gamma),
        (two_held.loc["R2"], r["lam"] / (0.0924 + 0.001)),
    ):
        expected = np.quantile(drawn, [0.025, 0.975])
        assert list(found) == pytest.approx(expected, abs=np.ptp(drawn) / 100)


def test_the_random_rates_have_ranges_that_hold_cubas():
    drawn = pd.concat([regimes.draw_rates(regime) for regime in range(1, 7)])
    for rates in (model.RATES, model.RATES_TABLE_4):
        assert all(drawn[name].min() < rates[name] < drawn[name].max() for name in drawn)


def test_the_variant_needs_table_1(rows):
    changes = scenarios.changes(model.leaky, model.RATES_TABLE_4).loc["no doctors"]
    expected = change_by_2010(model.RATES_TABLE_4, {"k3": 0}, leaks=True)
    assert list(changes[["X", "Y", "Z", "M"]]) == pytest.approx(expected, abs=1e-4)
    assert abs(changes.Y - float(rows["table7.doctors.y"].printed)) > 1


def test_the_share_of_doctors_under_the_simulated_rates():
    found = results.detections(model.system_9, model.RATES, results.late_path())
    by_route = np.diff(run(model.RATES, PRINTED_START, 9)[:, 4:], axis=0)
    expected = 100 * by_route[:, 2] / by_route.sum(axis=1)
    assert list(results.shares(found).doctors) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("scenario", "factors"),
    [
        ("table6.tracing", {"k2": 0}),
        ("table7.doctors", {"k3": 0}),
        ("table8.both", {"k2": 0, "k3": 0}),
        ("table9.p25", {"k1": 0.25, "k2": 0.25, "k3": 0.25}),
    ],
)
def test_a_corrected_scenario_has_the_one_change_that_its_reading_names(rows, scenario, factors):
    found = [rows[f"{scenario}.{state}"] for state in ("x", "y", "z", "m")]
    stated, leaky = (change_by_2010(model.RATES, factors, leaks) for leaks in (False, True))
    assert {row.reading for row in found} == {"missing term"}
    assert [row.computed for row in found] == pytest.approx(stated, abs=1e-4)
    assert [row.corrected for row in found] == pytest.approx(leaky, abs=1e-4)


def test_nearness_to_the_endemic_state_names_its_table(rows):
    row = rows["level.near"]
    assert (row.verdict, row.reading) == ("explained", rows["level.endemic"].reading)


@pytest.mark.parametrize(
    "prefix",
    ["inputs.y", "inputs.z", "inputs.x_", "table3", "level.x2008", "table5.r0", "table5.r2"],
)
def test_what_turns_on_unpublished_inputs_has_no_verdict(rows, prefix):
    assert {row.verdict for name, row in rows.items() if name.startswith(prefix)} == {"no data"}


def test_a_trajectory_leaves_the_printed_region_of_theorem_4(rows):
    rates = model.EXAMPLES[5]
    path = solve(model.system_8, rates, {"X": 500, "Y": 1000}, [0, 100])
    first, last = (rates | dict(path.loc[time]) for time in (0, 100))
    assert regimes.value_of("phi", first) < first["Y"] < regimes.value_of("psi", first)
    assert regimes.value_of("psi", last) < 0 < regimes.value_of("phi", last) < last["Y"]
    assert rows["global.theorem4_d2"].verdict == "explained"
