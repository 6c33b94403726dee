"""Each phase plot of the 2012 chapter marks its equilibria as the paper's Table 2 has them."""

import numpy as np
import pytest

from cuba_hiv import steady_states
from cuba_hiv.data import stocks
from cuba_hiv.papers.lounes2012 import figures, regimes, results
from cuba_hiv.papers.lounes2012.model import EXAMPLES, RATES, THEOREM_EXAMPLES, system_2

# Whether Q₀ is stable, and then Q* if it exists.
STABLE = {1: [True], 2: [True], 3: [True, False], 4: [False, True], 5: [False], 6: [False]}


def assert_marked(ax, rates, regime):
    marks = [line for line in ax.lines if line.get_label().endswith("equilibrium")]
    marks.sort(key=lambda mark: mark.get_xdata()[0])
    assert [mark.get_markerfacecolor() != "white" for mark in marks] == STABLE[regime]
    expected = np.array([[0, 0], *regimes.endemic_points(rates)])[: len(marks)]
    assert np.vstack([mark.get_xydata() for mark in marks]) == pytest.approx(expected)
    legend = {text.get_text() for text in ax.figure.legends[0].texts}
    assert {mark.get_label() for mark in marks} <= legend


def test_the_six_portraits():
    chart = figures.plot_portraits(EXAMPLES)
    for ax, (regime, rates) in zip(chart.axes, EXAMPLES.items(), strict=True):
        assert_marked(ax, rates, regime)


@pytest.mark.parametrize(("theorem", "regime"), [(4, 5), (5, 4), (6, 4), (7, 4)])
def test_the_regions_of_a_proof(theorem, regime):
    rates = THEOREM_EXAMPLES.get(theorem, RATES)
    assert_marked(figures.plot_regions(system_2, rates, theorem).axes[0], rates, regime)


def test_the_basin():
    assert_marked(figures.plot_basin(EXAMPLES[3]).axes[0], EXAMPLES[3], regime=3)


def test_figure_2():
    paths = {"Table 3": results.early_path()}
    counts = stocks()["known HIV"].loc[:1999]
    chart = figures.plot_phase(paths, counts, steady_states(system_2, RATES))
    assert_marked(chart.axes[1], RATES, regime=4)
