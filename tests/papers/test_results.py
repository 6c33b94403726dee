import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from cuba_hiv import Observed, least_squares, moments, simulate, solve
from cuba_hiv.data import stocks
from cuba_hiv.papers.arazoza2000 import formulas as f2000
from cuba_hiv.papers.arazoza2000 import model as m2000
from cuba_hiv.papers.arazoza2000 import results as r2000
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.hsieh2010 import results as r2010
from cuba_hiv.papers.lounes2012 import model as m2012
from cuba_hiv.papers.lounes2012 import regimes
from cuba_hiv.papers.lounes2012.formulas import NUMBERS, TABLE_2
from cuba_hiv.papers.lounes2012.protocol import protocol
from cuba_hiv.papers.rapatski2006 import model as m2006
from cuba_hiv.papers.rapatski2006 import results as r2006


def test_2000_formulas_agree_with_exact_simulation():
    setup = m2000.linear, m2000.PUBLISHED, m2000.START_1986, [1986, 1997]
    ends, exact = simulate(*setup, paths=3000, seed=2)[:, -1], moments(*setup).iloc[-1]
    for check in (r2000.moment_check(ends, exact), r2000.generating_check(ends, [(0.995, 0.999, 0.998)])):
        assert (check.iloc[:, :-2].sub(check.simulated, axis=0).abs().max(axis=1) < 4 * check["its error"]).all()
    assert r2000.closed_form(f2000.VARIANCE_CORRECTED, 1997) == pytest.approx(exact.var_X)
    assert r2000.closed_form(f2000.Z_CORRECTED, 1997) == pytest.approx(exact.mean_Z)


def test_2006_newton_ends_at_one_point_and_the_switched_model_is_model_2():
    assert list(r2006.newton().iloc[-1]) == pytest.approx(list(r2006.newton(m2006.K).iloc[-1]), rel=2e-3)
    *k, error = r2006.best_rates(later=0.75)
    assert k[1] == pytest.approx(0.75 * k[0])
    path = r2006.path(m2006.new, m2006.RATES | m2006.stepped(k))
    assert r2006.rms(path.D, stocks()["known HIV"]) == pytest.approx(error)


def test_2010_basins_match_the_linear_system_on_the_other_clock():
    (k1, k2, k3), a = m2010.CASES[1, 3][0], 0.5744 - 0.1135 + 0.1350
    grid = r2010.basin((k1, k2, k3), points=20)
    matrix = np.array([[-a, 0, 0, k1], [k2, -a, 0, 0], [0, k3, -a, 0], [0, 0, 0, 0]])
    starts = np.array([1 - grid.x - grid.traced, grid.traced * 17 / 21, grid.traced * 4 / 21, np.ones(len(grid))])
    peak = np.max([(expm(matrix * tau) @ starts)[:3].sum(axis=0) for tau in np.linspace(0, 20, 400)], axis=0)
    clear = abs(peak - 1) > 0.005
    assert 0 < (peak > 1).sum() < len(grid)
    assert list((grid.limit < 0.04)[clear]) == list((peak > 1)[clear])


def test_2010_fractions_are_those_of_the_people():
    people = solve(m2010.people, m2010.RATES, m2010.headcount(m2010.START), [0, 7]).iloc[-1]
    fractions = solve(m2010.fractions, r2010.rates(), m2010.START, [0, 7]).iloc[-1]
    assert list(people[["X", "Y2", "Y3"]] / people.sum()) == pytest.approx(list(fractions))


def test_2010_reconstruction_has_the_printed_summary():
    shares = r2010.contacts(400) / m2010.DETECTED
    mean = shares @ shares.index
    spread = 1.96 * np.sqrt(shares @ (shares.index - mean) ** 2 / m2010.DETECTED)
    assert [shares.sum(), shares[0], mean - spread, mean + spread] == pytest.approx([1, 0.0681, 5.66, 6.02], rel=1e-4)


@pytest.mark.parametrize("x0", [230, 300, 400])
def test_2012_protocol_reaches_the_least_squares_fit(x0):
    data, exact = stocks()["known HIV"].loc[:1999], {name: [value] * 3 for name, value in m2012.EARLY.items()}
    found = protocol(data, exact, ["k1", "k2"], x0, runs=10)
    fixed, start = m2012.EARLY, m2012.START_1986 | {"X": x0}
    fit = least_squares(m2012.system_2, Observed("Y", data, "stock", "Y"), free=["k1", "k2"], fixed=fixed, start=start)
    assert len(found) == 5
    assert [found.k1.mean(), found.RMS.mean()] == pytest.approx([fit.values["k1"], fit.rms], rel=1e-3)


def test_2012_examples_lie_in_their_regimes():
    for regime, rates in m2012.EXAMPLES.items():
        assert tuple(regimes.value(name, rates) > 1 for name in NUMBERS) == TABLE_2[regime - 1][0]


def test_2012_stable_manifold_divides_the_fates():
    edge = regimes.stable_manifold(m2012.EXAMPLES[3]).T[5:-5:10]
    table = pd.DataFrame([m2012.EXAMPLES[3]] * len(edge))
    assert set(regimes.fates(table, 0.995 * edge)) == {"Q₀"}
    assert set(regimes.fates(table, 1.005 * edge)) == {"unbounded"}
