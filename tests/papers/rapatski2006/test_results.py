"""The 2006 paper's computations, against independent ones."""

import pytest

from cuba_hiv.data import stocks
from cuba_hiv.papers.rapatski2006 import model as m2006
from cuba_hiv.papers.rapatski2006 import results as r2006


def test_newton_ends_at_one_point_and_the_switched_model_is_model_2():
    assert list(r2006.newton().iloc[-1]) == pytest.approx(
        list(r2006.newton(m2006.K).iloc[-1]), rel=2e-3
    )
    *k, error = r2006.best_rates(later=0.75)
    assert k[1] == pytest.approx(0.75 * k[0])
    path = r2006.path(m2006.new, m2006.RATES | m2006.stepped(k))
    assert r2006.rms(path.D, stocks()["known HIV"]) == pytest.approx(error)
