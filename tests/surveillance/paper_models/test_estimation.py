"""The papers' models on tables that were drawn from them."""

import json

import numpy as np
import pandas as pd
import pytest

from cuba_hiv import Steps, estimate, solve, yearly_totals
from cuba_hiv.cli import main
from cuba_hiv.surveillance.paper_models.diagnostics import RUNS_LOW
from cuba_hiv.surveillance.paper_models.models import COUNTED_FLOWS, linear, tracing
from cuba_hiv.surveillance.paper_models.synthetic import RATES, START
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

YEARS = range(2000, 2015)
PAIR = ["diagnoses", "late_diagnoses"]


def epidemic(rates=RATES, model=linear):
    """Poisson counts about a solution that began before the table, and its true undiagnosed."""
    path = solve(model, rates, START, YEARS)
    means = yearly_totals(model, rates, START, YEARS, COUNTED_FLOWS)
    means["known_living"] = path.Y + path.Z
    counts = np.random.default_rng(1).poisson(means)
    return pd.DataFrame(counts, index=means.index.rename("year"), columns=means.columns), path.X


@pytest.mark.parametrize(
    "series", [PAIR, [*PAIR, "deaths"], [*PAIR, "known_living"], [*COUNTED_FLOWS, "known_living"]]
)
def test_the_truth_is_recovered_from_any_series_with_late_diagnoses(series):
    counts, truth = epidemic()
    result = estimate(counts[series].drop(2007))
    assert result.identified
    assert result.warnings == [RUNS_LOW]
    for year, value in result.undiagnosed.items():
        assert value.low < truth[year] < value.high < 1.1 * truth[year]
    wait = result.periods[2001, 2014]["time_to_diagnosis"]
    assert wait.estimate == pytest.approx(1 / 0.364, rel=0.05)


@pytest.mark.parametrize("model", ["linear", "tracing"])
def test_diagnoses_alone_identify_nothing(model):
    found = estimate(epidemic()[0][["diagnoses"]], model).to_dict()
    assert found["identified"] is False
    assert found["undiagnosed"][-1] == {"year": 2014, "estimate": None, "low": None, "high": None}
    assert "late_diagnoses" in found["warnings"][0]


def test_a_known_rate_identifies_it_and_the_incubation_scales_it():
    counts, truth = epidemic()
    known_rate = estimate(counts[["diagnoses"]], fixed={"k": 0.25}).undiagnosed[2014]
    assert known_rate.estimate == pytest.approx(truth[2014], rel=0.05)
    usual = estimate(counts[PAIR], fixed={"incubation": 9.2}).undiagnosed[2014]
    longer = estimate(counts[PAIR], fixed={"incubation": 18.4}).undiagnosed[2014]
    assert longer.estimate == pytest.approx(2 * usual.estimate, rel=1e-3)


def test_a_change_in_testing_is_flagged_located_and_fitted():
    counts, truth = epidemic(RATES | {"k": Steps([0.2, 0.5], at=[2008])})
    wrong, right = estimate(counts[PAIR]), estimate(counts[PAIR], breaks=[2008])
    assert wrong.fits_badly
    assert "--break 2008" in wrong.warnings[0]
    assert not right.fits_badly
    detection = [period["k"].estimate for period in right.periods.values()]
    assert detection == pytest.approx([0.2, 0.5], rel=0.1)
    assert right.undiagnosed[2014].low < truth[2014] < right.undiagnosed[2014].high


def test_the_tracing_model_wins_where_it_is_true():
    counts, _ = epidemic(RATES | {"k": 0.1, "k2": 1e-4}, tracing)
    result = estimate(counts, "tracing")
    assert result.periods[2001, 2014]["k2"].estimate == pytest.approx(1e-4, rel=0.15)
    assert result.fit.aic < estimate(counts).fit.aic - 20


def test_cd4_counts_are_ignored_and_the_other_command_is_named():
    counts = epidemic()[0][PAIR]
    with_cd4 = counts.reindex(range(1998, 2017)).assign(**dict.fromkeys(CD4, 7))
    found = estimate(with_cd4).to_dict()
    assert found == estimate(counts).to_dict()
    assert "far fewer" in found["warnings"][-1]
    assert "cuba-hiv undiagnosed" in found["warnings"][-1]


@pytest.fixture
def file(tmp_path):
    counts = epidemic()[0][PAIR].assign(**{"<script>alert(1)</script>": 1})
    counts.to_csv(path := tmp_path / "<img src=x>.csv")
    return str(path)


def test_the_report_is_self_contained_escaped_and_never_replaced_unasked(file, tmp_path, capsys):
    report = tmp_path / "out.html"
    assert main(["fit", file, "--json", "--report", str(report)]) == 0
    found, page = json.loads(capsys.readouterr().out), report.read_text("utf-8")
    assert found["format_version"] == 1
    assert found["identified"] is True
    assert len(found["undiagnosed"]) == 14
    assert "&lt;script&gt;alert" in page
    assert "<script" not in page
    assert page.count("<img") == page.count('src="data:') == 4
    assert "cuba-hiv fit" in page

    report.write_text("mine")
    assert main(["fit", file, "--report", str(report)]) == 2
    assert main(["fit", file, "--report", file, "--force"]) == 2
    assert report.read_text() == "mine"
    assert main(["fit", file, "--report", str(report), "--force"]) == 0
    assert "Undiagnosed at the end of 2014" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--break", "1990"], "--break 1990"),
        (["--set", "kk=1"], "'kk'"),
        (["--set", "k=-1"], "negative"),
        (["--set", "k=nan"], "NaN"),
        (["--set", "k=fast"], "not a number"),
        (["--set", "incubation=0"], "incubation"),
        (["--years", "2013:"], "at least 4 years"),
    ],
)
def test_bad_options_are_named(file, flags, said, capsys):
    assert main(["fit", file, *flags]) == 2
    assert said in capsys.readouterr().err
