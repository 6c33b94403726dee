"""The 2012 paper's explanations against a separate recomputation in plain SciPy, and its presets against the ledger."""

import pytest

from cuba_hiv import evaluate, solve
from cuba_hiv.papers import ledger
from cuba_hiv.papers.lounes2012 import figures, model, regimes, results

PRESETS = {  # the rows of each preset, and the field of them that it shows
    "Table 6, no tracing": ("table6.tracing", "corrected"),
    "Table 7, no doctors": ("table7.doctors", "corrected"),
    "Table 8, screening only": ("table8.both", "corrected"),
    "Table 9, p = 0.75": ("table9.p75", "corrected"),
    "Table 9, p = 0.50": ("table9.p50", "corrected"),
    "Table 9, p = 0.25": ("table9.p25", "corrected"),
    "no doctors, system (9)": ("table7.doctors", "computed"),
}


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("lounes2012."): row for row in ledger("lounes2012")}


def test_no_preset_is_left_unchecked():
    assert set(figures.explorer().presets) == set(PRESETS)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_reads_out_its_rows(rows, preset):
    prefix, field = PRESETS[preset]
    names = {f"change in {group} (%)": f"{prefix}.{group.replace(' + ', '').lower()}" for group in results.GROUPS}
    names["efficiency (%)"] = f"table10.{prefix.split('.')[1]}"
    seen = figures.explorer().readout(preset)
    for label, name in names.items():
        assert seen[label] == pytest.approx(getattr(rows[name], field), abs=1e-3), name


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
