import re
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from cuba_hiv import Observed, Steps, explore, maximum_likelihood, prediction_band
from cuba_hiv.display import cells, flow_diagram, plot_bands, table, versus
from cuba_hiv.display.ledger_tables import three_ways
from cuba_hiv.display.tables import format_number, reference
from cuba_hiv.ledger.rows import Row

SETUP = (
    {"beta": Steps([0.5, 0.2], at=[30]), "gamma": 0.1, "N": 1000},
    {"S": 999, "I": 1, "R": 0},
    range(60),
)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.55941, "0.5594"),
        (-2.7e-5, "−2.7×10⁻⁵"),
        (1997.4, "1997"),
        (25494, "25,494"),
        (float("nan"), "–"),
    ],
)
def test_numbers_are_typeset(value, text):
    assert format_number(value) == text


def test_a_table_has_symbols_for_names_and_keeps_text_as_text():
    markup = table(pd.DataFrame({"beta_p": [1.0], "<b>": ["<i>"]}, index=["<u>"])).markup
    assert "β′" in markup
    assert all(f"&lt;{tag}&gt;" in markup and f"<{tag}>" not in markup for tag in "biu")


def test_a_reference_shows_only_the_opening_paragraphs_of_a_docstring():
    def double(x: float = 1):
        """Twice `x`.

        It is exact.

        Parameters
        ----------
        x : float
        """

    markup = reference(SimpleNamespace(__all__=["double"], double=double)).markup
    assert markup == (
        "<dl><dt><code>double(x=1)</code></dt>"
        "<dd><p>Twice <code>x</code>.</p><p>It is exact.</p></dd></dl>"
    )


def test_a_diagram_labels_every_state_and_flow(sir):
    assert len([text for text in flow_diagram(sir).axes[0].texts if text.get_text()]) == 3 + 2


def test_explore_has_a_slider_for_each_level_and_redraws(sir):
    *sliders, picture = explore(sir, *SETUP).children
    assert [slider.value for slider in sliders] == [0.5, 0.2, 0.1, 1000]
    before = picture.value
    sliders[0].value = 1.0
    assert "<img" in picture.value != before
    sliders[-1].value = 0
    assert picture.value.startswith("No solution")
    with pytest.raises(ValueError, match="ranges"):
        explore(sir, *SETUP, ranges={"gamma": (1, 2)})


def test_a_band_is_labelled_with_its_own_level_and_unit_of_time(birth_death):
    data = Observed("births", {1: 9, 2: 12, 3: 10, 4: 8}, kind="flow", of="birth")
    fit = maximum_likelihood(
        birth_death, data, free=["nu"], fixed={"b": 0, "d": 0}, start={"X": 0}, noise="poisson"
    )
    chart = plot_bands(fit, prediction_band(fit, until=5, level=0.5), x="day")
    assert chart.legends[0].texts[-1].get_text() == "50% prediction band"
    assert chart.axes[0].get_xlabel() == "day"


def test_one_mistyped_prefix_is_refused():
    with pytest.raises(ValueError, match=r"one of \['fti'\]"):
        versus([SimpleNamespace(id="paper.model.k")], "model", "fti")


MISSED = Row("p.t.x", "p", "Table 1", "cut; X", "24.49", 34.78534, 24.463868, "explained", "", "")
MATCHED = Row("p.t.y", "p", "Table 1", "cut; Y", "-0.02", -0.0201, None, "reproduced", "", "")


def values(shown):
    """The version and the text of each value in a table, line by line."""
    lines = shown.markup.replace("&nbsp;", " ").split("<tr")
    found = [re.findall(r'<td class="(\w+)">(?:<mark>)?(.*?)<', line) for line in lines]
    return [line for line in found if line]


def test_each_value_is_classed_by_its_version_and_a_miss_has_a_sign():
    shown = cells([MISSED, MATCHED], "t")
    assert values(shown) == [
        [("printed", "✗ 24.49"), ("printed", "−0.02")],
        [("computed", "34.79"), ("computed", "−0.0201")],
        [("corrected", "24.46"), ("corrected", "–")],
    ]
    assert "do not reproduce" in shown.markup
    assert "✗" not in cells([MATCHED], "t").markup


def test_side_by_side_rounds_our_values_and_never_the_printed_ones():
    shown = cells([MISSED, MATCHED], "t", side_by_side=True, decimals=1)
    assert values(shown) == [
        [("printed", "✗ 24.49"), ("computed", "34.8"), ("corrected", "24.5")],
        [("printed", "−0.02"), ("computed", "0.0"), ("corrected", "–")],
    ]
    assert "corrected" not in cells([MATCHED], "t", side_by_side=True).markup


def test_a_version_is_headed_alike_in_every_table():
    heading = '<span class="computed">Ours <small>by &lt;9&gt;</small></span>'
    headings = {"computed": "Ours: by <9>"}
    for side_by_side in (False, True):
        shown = cells([MISSED], "t", headings=headings, side_by_side=side_by_side)
        assert heading in shown.markup
    assert heading in three_ways([MISSED], "t", "Ours: by <9>", "mended").markup


def test_a_tally_says_what_its_verdicts_mean():
    rows = [MISSED, replace(MATCHED, needs_correction=True)]
    summary = (
        "2 printed results checked: "
        "1 reproduced (of which 1 needs correction), 1 explained by one change"
    )
    assert f"<summary>{summary}</summary>" in versus(rows, "t").markup
