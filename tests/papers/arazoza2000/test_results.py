"""The 2000 paper's computations, against independent ones."""

import pytest

from cuba_hiv import moments, simulate
from cuba_hiv.papers.arazoza2000 import formulas as f2000
from cuba_hiv.papers.arazoza2000 import model as m2000
from cuba_hiv.papers.arazoza2000 import results as r2000


def test_formulas_agree_with_exact_simulation():
    setup = m2000.linear, m2000.PUBLISHED, m2000.START_1986, [1986, 1997]
    ends, exact = simulate(*setup, paths=3000, seed=2)[:, -1], moments(*setup).iloc[-1]
    for check in (
        r2000.moment_check(ends, exact),
        r2000.generating_check(ends, [(0.995, 0.999, 0.998)]),
    ):
        assert (
            check.iloc[:, :-2].sub(check.simulated, axis=0).abs().max(axis=1)
            < 4 * check["its error"]
        ).all()
    assert r2000.closed_form(f2000.VARIANCE_CORRECTED, 1997) == pytest.approx(exact.var_X)
    assert r2000.closed_form(f2000.Z_CORRECTED, 1997) == pytest.approx(exact.mean_Z)
