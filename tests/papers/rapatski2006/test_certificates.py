"""What is proved of model (2), what is sampled, and the cycle outside the paper's assumption."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from cuba_hiv import Flow, evaluate
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.papers.rapatski2006 import model
from cuba_hiv.papers.rapatski2006.amendments import READINGS
from cuba_hiv.papers.rapatski2006.claims import analysis, certificates
from cuba_hiv.papers.rapatski2006.formulas import R0

CYCLING = {"alpha": 0.45, "alpha_p": 1, "omega": 0.001, "k1": 0.001, "k2": 14}
CYCLING |= {"beta": 0.25, "mu": 0.05, "mu_p": 0.02}
ALPHAS_EXCHANGED = model.new.variant(
    "wrong", Flow("infection", "S", "U", "(omega * A + alpha_p * U + alpha * D) * S")
)


def test_an_outbreak_dies_out_only_by_the_right_function_and_model():
    assert certificates.dies_out(model.new, R0)
    assert not certificates.dies_out(model.new, R0 / 2)
    assert not certificates.dies_out(ALPHAS_EXCHANGED, R0)
    linear_tracing = model.new.variant("wrong", Flow("tracing", "U", "D", "k2 * U"))
    assert not certificates.dies_out(linear_tracing, R0)


def test_the_endemic_state_is_not_shown_stable_if_the_diagnosed_transmit_more():
    assert certificates.endemic_state_is_stable(model.new)
    assert not certificates.endemic_state_is_stable(ALPHAS_EXCHANGED)


def test_the_chapters_example_cycles_with_r0_above_1():
    def slopes(_, state):
        U, D, A = state
        infection = (0.45 * U + D + 0.001 * A) * (1 - U - D - A)
        found = 0.001 * U + 14 * U * D
        return [infection - found - 0.3 * U, found - 0.3 * D, 0.25 * (U + D) - 0.02 * A]

    years = np.arange(2000.0)
    U = solve_ivp(slopes, (0, 2000), [0.001, 0, 0], t_eval=years, rtol=1e-8, atol=1e-11).y[0]
    assert evaluate(R0, CYCLING | {"S": 1}) > 1
    assert np.ptp(U[-500:]) == pytest.approx(np.ptp(U[500:1000]), rel=0.01)
    assert U[-500:].max() > 4 * U[-500:].min()

    cases = pd.DataFrame([CYCLING, CYCLING | {"alpha": 1, "alpha_p": 0.45}])
    assert list(analysis.settles(model.new, cases, years=4000)) == [False, True]


@pytest.mark.parametrize("rates", [model.AS_PRINTED, model.RATES])
@pytest.mark.parametrize("year", [1986, 1991, 2000])
def test_the_random_rates_have_ranges_that_hold_cubas(rates, year):
    drawn = analysis.random_rates(READINGS.printed)
    assert drawn.eval("alpha_p < omega < alpha").all()
    cuba = dict(rates_at(rates, year))
    for name in ("alpha", "alpha_p", "omega", "k2"):
        cuba[name] *= model.START_1986["S"]
    assert [name for name in drawn if not drawn[name].min() < cuba[name] < drawn[name].max()] == []
