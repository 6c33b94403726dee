"""The phase planes of the 2000 chapter mark the equilibria as Theorem 1 has them."""

import pytest

from cuba_hiv.papers.arazoza2000.figures import plot_phase_planes
from cuba_hiv.papers.arazoza2000.model import closed

RATES = {"alpha": 0.001, "delta": 100, "mu": 0.1, "beta": 0.1, "mu_p": 0.3}


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (1.05, {"stable equilibrium": [1000, 0]}),
        (0.2, {"stable equilibrium": [400, 150], "unstable equilibrium": [1000, 0]}),
    ],
)
def test_a_stable_equilibrium_is_filled_and_an_unstable_one_open(k, expected):
    chart = plot_phase_planes(closed, {"case": RATES | {"k": k}})
    marks = [line for line in chart.axes[0].lines if line.get_marker() == "o"]
    assert sorted(mark.get_label() for mark in marks) == sorted(expected)
    for mark in marks:
        assert mark.get_xydata()[0] == pytest.approx(expected[mark.get_label()], abs=1e-6)
        assert (mark.get_markerfacecolor() == "white") == mark.get_label().startswith("unstable")
    assert set(expected) <= {text.get_text() for text in chart.legends[0].get_texts()}
