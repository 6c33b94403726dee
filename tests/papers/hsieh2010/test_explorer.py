"""The 2010 explorer's curves, final shares, thresholds and messages."""

import numpy as np
import pandas as pd
import pytest

from cuba_hiv import evaluate, solve
from cuba_hiv.book import browser
from cuba_hiv.papers import ledger
from cuba_hiv.papers.hsieh2010 import figures, model, reduction, results
from cuba_hiv.papers.hsieh2010.amendments import READINGS
from cuba_hiv.papers.hsieh2010.claims.analysis import IDS
from cuba_hiv.papers.hsieh2010.claims.tables import FILLED, LIMITS
from cuba_hiv.papers.hsieh2010.formulas import FRACTIONS, THRESHOLDS

EXPLORER = figures.explorer()
GROWTH = "final growth in people (% a year)"
A = 0.5744 - 0.1135 + 0.1350
MISPRINTED = {"table1.4.rstar", "table2.2.rb1"}
NAMES = ["k1", "k2", "k3", *FRACTIONS]

_RANDOM = np.random.default_rng(2010)
_SAMPLED = np.hstack(
    [_RANDOM.uniform(0, [0.5, 1, 1], (25, 3)), _RANDOM.dirichlet([1] * 4, 25)[:, :3]]
)
_SPECIAL = [
    (0.25, 0.5, 0.25, 0.173, 0, 0),  # either side of the start that divides the two outcomes
    (0.25, 0.5, 0.25, 0.175, 0, 0),
    (0.25, 0.25, 0.25, 0, 0.3, 0.2),  # on an unstable equilibrium
    (0.25, 0, 1, 0.05, 0.9, 0),
    (0, 1, 0, 1, 0, 0),
    (0, 1, 1, 0.1, 0, 0),
    (1, 1, 1, 1, 0, 0),
]
SETTINGS = [dict(zip(NAMES, map(float, row), strict=True)) for row in [*_SAMPLED, *_SPECIAL]]


@pytest.fixture(scope="module")
def rows():
    return {row.id.removeprefix("hsieh2010."): row for row in ledger("hsieh2010")}


def readout(settings):
    """The readouts, each under the symbol with which its label begins."""
    return {label.split(",")[0]: value for label, value in EXPLORER.readout(settings).items()}


def final(shown):
    return pd.Series({"x": shown["x"], "y2": shown["y₂"], "y3": shown["y₃"]})


@pytest.mark.parametrize("preset", EXPLORER.presets)
def test_every_preset_shows_the_row_that_it_is_named_for(preset, rows):
    table, row = model.PLACES[preset.lower()]
    shown = readout(preset)
    for name in FILLED[table]:
        key = f"table{table}.{row}.{IDS[name]}"
        assert shown[name] == pytest.approx(rows[key].computed, abs=1e-6)
        last_digit = 10.0 ** -len(rows[key].printed.partition(".")[2])
        is_as_printed = abs(shown[name] - float(rows[key].printed)) < last_digit
        assert is_as_printed == (key not in MISPRINTED)
    end = final(shown)
    assert dict(end) == pytest.approx(dict(READINGS.printed.limit(table, row)), abs=1e-6)
    stated = rows[f"table{table}.{row}.limit"]
    assert stated.quantity == f"{preset.lower()} (row {row}); limit"
    assert (results.state_name(end) == stated.printed) == (stated.computed == "holds")


def test_the_final_undiagnosed_shares_are_those_that_the_paper_prints():
    assert round(readout("Baseline")["x"], 3) == 0.331
    assert round(readout("First level only")["x"], 3) == 0.404


def test_every_row_of_the_tables_has_a_preset():
    assert [model.PLACES[preset.lower()] for preset in EXPLORER.presets] == list(LIMITS)


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_readouts_are_those_of_the_long_run(settings):
    shown = readout(settings)
    rates = model.RATES | settings
    start = {name: settings[name] for name in FRACTIONS}
    end = results.long_run(model.system_in_fractions(), rates, start)
    assert dict(final(shown)) == pytest.approx(dict(end), abs=1e-6)
    assert shown["y₁"] == pytest.approx(1 - end.sum(), abs=1e-6)
    assert shown[GROWTH] == pytest.approx(100 * (A * end.x - 0.1350 - 0.0053), abs=1e-4)
    for name, formula in THRESHOLDS.items():
        assert shown[name] == pytest.approx(evaluate(formula, rates | dict(end)), rel=1e-5)

    single = reduction.single_fraction(model.single_level)
    alone = results.long_run(single, rates, {"x": start["x"]}).x
    assert shown["final share undiagnosed"] == pytest.approx(alone, abs=1e-6)
    assert shown["final share diagnosed"] == pytest.approx(1 - alone, abs=1e-6)


@pytest.mark.parametrize("gap", [-1e-6, 1e-6])
def test_a_final_share_is_the_limit_even_where_that_takes_a_million_years(gap):
    shown = readout({"k1": A * (1 - gap), "k2": 0, "k3": 0})
    assert shown["x"] == pytest.approx(max(gap, 0), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("preset", "words"),
    [
        ("Baseline", "keeps growing"),
        ("More screening", "any start"),
        ("Doubled tracing", "falls towards zero"),
        ("Doubled tracing, head start", "depends on the start"),
        ("First level only", "keeps growing"),
        ("Intense first level only", "any start"),
        ("Screening only", "keeps growing"),
        ("Intense screening only", "any start"),
        ({"x": 0}, "no share changes"),
    ],
)
def test_the_message_says_how_each_preset_ends(preset, words):
    settings = EXPLORER.presets[preset] if isinstance(preset, str) else preset
    last = EXPLORER._scope(settings).iloc[-1]
    message = next(
        text for text, holds in EXPLORER.regimes.items() if holds is True or evaluate(holds, last)
    )
    assert words in message
    assert ("keeps growing" in message) == (readout(preset)[GROWTH] > 0)


def test_the_explorer_draws_both_models_as_they_are_declared():
    drawn = EXPLORER.solution()
    start = model.headcount(model.START)
    people = solve(model.system_in_people(), model.RATES, start, EXPLORER.times)
    np.testing.assert_allclose(drawn[model.INFECTED], people, rtol=1e-6)
    [setup] = [setup for setup in model.setups() if setup.model is model.single_level]
    single = solve(setup.model, setup.rates, setup.start, EXPLORER.times)
    np.testing.assert_allclose(drawn.x_single, single.X / (single.X + single.Y), rtol=1e-6)


@pytest.mark.site
def test_the_browser_reads_out_the_same_between_the_presets(chromium):
    page = browser.offline_page(chromium)
    page.set_content(EXPLORER._repr_html_())
    element = page.locator("model-explorer")
    plain = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")
    for settings in SETTINGS:
        element.evaluate("(e, settings) => e.set(settings)", settings)
        labels, texts = (element.locator(tag).all_text_contents() for tag in ("dt", "dd"))
        texts = [
            text.translate(plain).replace("×10", "e").replace("infinite", "inf") for text in texts
        ]
        shown = dict(zip(labels, map(float, texts), strict=True))
        assert shown == pytest.approx(EXPLORER.readout(settings), rel=5e-3, abs=1e-9)


def test_the_labels_of_an_earlier_release_still_give_its_numbers():
    shown = EXPLORER.readout("Doubled tracing")
    # From release 688aa3f.
    released = {
        "R₀": 0.794533,
        "RB1": 0.900157,
        "RB2": 0.881302,
        "RB3": 1.01317,
        "R*": 0.919233,
        "x at 4000 years": 0.0808,
        "y₂ at 4000 years": 0.352,
        "y₃ at 4000 years": 0.1477,
        "x at 40 years": 0.0877056,
        "single-level x at 40 years": 0.000532027,
        "growth at 40 years (% a year)": -8.80362,
    }
    assert {name: shown[name] for name in released} == pytest.approx(released, rel=1e-4)
    assert not set(released) & set(shown)
    with pytest.raises(KeyError, match="no such label"):
        shown["no such label"]
