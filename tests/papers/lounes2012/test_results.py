"""The 2012 paper's computations, against independent ones."""

import pandas as pd
import pytest

from cuba_hiv import Observed, least_squares
from cuba_hiv.data import stocks
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.lounes2012 import regimes
from cuba_hiv.papers.lounes2012.formulas import NUMBERS, TABLE_2
from cuba_hiv.papers.lounes2012.protocol import protocol


@pytest.mark.parametrize("x0", [230, 300, 400])
def test_protocol_reaches_the_least_squares_fit(x0):
    data = stocks()["known HIV"].loc[:1999]
    exact = {name: [value] * 3 for name, value in m2012.EARLY.items()}
    found = protocol(data, exact, ["k1", "k2"], x0, runs=10)
    fixed, start = m2012.EARLY, m2012.START_1986 | {"X": x0}
    fit = least_squares(
        m2012.system_2,
        Observed("Y", data, "stock", "Y"),
        free=["k1", "k2"],
        fixed=fixed,
        start=start,
    )
    assert len(found) == 5
    assert found.k1.mean() == pytest.approx(fit.values["k1"], rel=1e-3)
    assert found.RMS.mean() == pytest.approx(fit.rms, rel=1e-3)


def test_examples_lie_in_their_regimes():
    for regime, rates in m2012.EXAMPLES.items():
        above_1 = [name for name in NUMBERS if regimes.value_of(name, rates) > 1]
        assert above_1 == TABLE_2[regime].above_1


def test_stable_manifold_divides_the_fates():
    edge = regimes.stable_manifold(m2012.EXAMPLES[3]).T[5:-5:10]
    table = pd.DataFrame([m2012.EXAMPLES[3]] * len(edge))
    assert set(regimes.fates(table, 0.995 * edge)) == {"Q₀"}
    assert set(regimes.fates(table, 1.005 * edge)) == {"unbounded"}
