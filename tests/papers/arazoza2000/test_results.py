"""The 2000 paper's computations, against independent ones."""

import pytest

from cuba_hiv import moments, simulate
from cuba_hiv.papers.arazoza2000 import formulas, model, results


def test_formulas_agree_with_exact_simulation():
    setup = model.linear, model.PUBLISHED, model.START_1986, [1986, 1997]
    ends = simulate(*setup, paths=3000, seed=2)[:, -1]
    exact = moments(*setup).iloc[-1]
    of_moments = results.moment_check(ends, exact)
    of_psi = results.generating_check(ends, [(0.995, 0.999, 0.998)])
    for check in (of_moments, of_psi):
        derived = check.drop(columns=["simulated", "its error"])
        largest_gaps = derived.sub(check.simulated, axis=0).abs().max(axis=1)
        assert (largest_gaps < 4 * check["its error"]).all()
    assert results.closed_form(formulas.VARIANCE_CORRECTED, 1997) == pytest.approx(exact.var_X)
    assert results.closed_form(formulas.Z_CORRECTED, 1997) == pytest.approx(exact.mean_Z)
