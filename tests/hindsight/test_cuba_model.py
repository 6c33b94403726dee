"""The model of Cuba, against its equations written out, a simulation and another method."""

import numpy as np
import pytest
from cuba_people import People
from cuba_recovery import from_the_model, summary
from scipy import linalg, optimize, stats
from scipy.integrate import solve_ivp

from cuba_hiv import back_calculate
from cuba_hiv.core.fitting.diagnostics import FitWarning
from cuba_hiv.core.fitting.posterior import FitError, find_mode
from cuba_hiv.core.model.priors import LogNormal
from cuba_hiv.data import yearly
from cuba_hiv.hindsight.cuba.assumptions import ASSUMPTIONS, SHAPES, assumptions
from cuba_hiv.hindsight.cuba.counts import fitted_counts
from cuba_hiv.hindsight.cuba.epidemics import Epidemics
from cuba_hiv.hindsight.cuba.fitting import fit_cuba
from cuba_hiv.hindsight.cuba.model import cuba
from cuba_hiv.hindsight.cuba.rates import CHANGES, Parameters


@pytest.fixture(scope="module")
def fit():
    return fit_cuba(m=9.2)


def written_out(rates, until, traced_until=np.inf):
    """The undiagnosed, all the living, and the running totals of diagnoses, traced and AIDS."""

    def slope(_, y, r):
        U, D, (A, T, V, Q) = y[:5], y[5:10], y[10:14]
        w = np.array([r["w"], 1, 1, 1, 1])
        q = np.array([4, *[4 / (r["m"] - 0.25)] * 4])
        h = np.array([0.5, 1, 1, 1, 1])
        G = np.array([0.5, 1, 1, r["g"] ** 0.5, r["g"]])
        infections = r["nu"] + r["lam"] * (w @ U + r["rho"] * (w @ D + A + 0.1 * (T + V)))
        traced = r["c"] * 2 * Q * h * U / max(y[:13].sum(), 1e-300)
        found = (r["s"] + r["f"]) * G * U + traced
        dU = np.append(infections, (q * U)[:4]) - (q + 0.0053) * U - found
        dD = np.append(0, (q * D)[:4]) - (q + 0.0053) * D + found
        dD[4] -= r["alpha"] * D[4]
        aids, diagnoses = q[4] * (U[4] + D[4]), found.sum() + q[4] * U[4]
        dA = aids - (r["mu_A"] + 0.0053 + r["a"]) * A
        dT = r["a"] * A - (r["mu_T"] + 0.0053) * T
        dV = r["alpha"] * D[4] - 0.0053 * V
        return [*dU, *dD, dA, dT, dV, diagnoses - 2 * Q, diagnoses, traced.sum(), aids]

    y = np.zeros(17)
    for i, (begins, ends) in enumerate(zip(CHANGES, CHANGES[1:], strict=False)):
        r = {name: np.broadcast_to(value, (len(CHANGES), 1))[i, 0] for name, value in rates.items()}
        r["c"] *= begins < traced_until
        if ends <= until:
            y = solve_ivp(slope, (begins, ends), y, args=[r], rtol=1e-9, atol=1e-9).y[:, -1]
    return [y[:5].sum(), y[:13].sum(), *y[14:]]


def test_the_declaration_and_the_effect_of_tracing_match_the_equations(fit):
    epidemic = fit.solve([1997, 2006])
    series = ["undiagnosed", "living", "diagnoses", "tracing", "aids"]
    for year in (1997, 2006):
        expected = written_out(epidemic.rates, year)
        assert list(epidemic.at(series, year)[0]) == pytest.approx(expected, rel=1e-6)
    without = written_out(epidemic.rates, 2006, traced_until=2000)
    effects = [fit.ending("tracing", group).estimate for group in series[:2]]
    assert effects == pytest.approx(100 * (np.divide(without, expected)[:2] - 1), rel=1e-5)


def test_each_route_and_treatment_begin_when_the_table_says(fit):
    epidemic = fit.solve(CHANGES)
    for name, first in {"s": 1985, "c": 1985, "f": 1997, "a": 2000.5, "alpha": 2000.5}.items():
        assert min(time for time in CHANGES if epidemic.values_at(time)[name] > 0) == first
    derived = {*(f"q{i}" for i in range(5)), *(f"e{i}" for i in range(1, 5))}
    assert set(cuba.parameters) - derived <= set(ASSUMPTIONS) <= set(assumptions().index)


def test_early_drugs_and_a_wider_definition_act_on_the_diagnosed_from_their_years(fit):
    def aids_and_late(**changes):
        centre = fit.posterior.centre
        rates = Parameters("equal stages", changes).rates(9.2, centre.scores[None])
        epidemic, years = Epidemics(rates, CHANGES), np.arange(1986, 2001)
        return [epidemic.between(name, years - 1, years)[0] for name in ("aids", "late")]

    usual = np.array(aids_and_late())
    for first, changes, sign in [(1996, {"pace": 0.7}, -1), (1993, {"wider": 0.3}, 1)]:
        aids, late = (aids_and_late(**changes) / usual - 1)[:, : first - 1985]
        assert aids[:-1] == pytest.approx(0, abs=1e-6) and sign * aids[-1] > 0.1
        assert late == pytest.approx(0, abs=0.01)
    with pytest.raises(ValueError, match="before the model starts"):
        fit.solve([1970, 1997])


def test_without_tracing_people_one_by_one_follow_the_equations(fit):
    rates = {**fit.solve([2004]).rates, "c": 0, "reach": 0, "memory": 2, "nu": 30}
    series = ["undiagnosed", "living", "screening", "doctors", "late", "deaths", "all_deaths"]
    runs = np.array([People(rates, seed).run(2004).at(series, 2004)[0] for seed in range(30)])
    expected = Epidemics(rates, [2004]).at(series, 2004)[0]
    # The size varies by a sixth from run to run, and the make-up far less.
    assert runs.mean(axis=0) / expected == pytest.approx(runs[:, 1].mean() / expected[1], rel=0.02)
    assert runs[:, 1].mean() == pytest.approx(expected[1], rel=0.1)


def test_nobody_is_counted_twice_and_the_totals_add_up():
    by_series = fitted_counts().groupby("series")
    for _, rows in by_series:
        assert list(rows.begins.iloc[1:]) == list(rows.ends.iloc[:-1])
    assert by_series["count"].sum().to_dict() == {
        "diagnoses": 11994,
        "aids": 3427,
        "deaths": 1550,
        "all_deaths": (11994 - 9931) - (9039 - 7379),
        "tracing": 1221 + 569,
        "doctors": 1159,
    }


def test_the_deviance_is_that_of_scipys_distributions(fit):
    counts = fit.evidence.counts
    rows = counts.assign(mean=fit.evidence.expected(fit.solve(fit.evidence.times))[0])
    plain, shares = rows[rows.among.isna()], rows[rows.among.notna()]
    size = plain.scatter**-2

    def log_likelihood(mean):
        return stats.nbinom(size, size / (size + mean)).logpmf(plain["count"]).sum()

    x, n, mean = shares["count"], shares.total, shares["mean"]
    of_shares = np.log(x / (n - x) * (n - mean) / mean) ** 2 / (1 / x + 1 / (n - x) + 0.01)
    of_counts = 2 * (log_likelihood(plain["count"]) - log_likelihood(plain["mean"]))
    assert fit.deviance == pytest.approx(of_counts + of_shares.sum())


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_has_the_mean_and_equal_stages_have_cubas_median(shape):
    parameters = Parameters(shape, {})
    rates = parameters.rates(9.2, np.zeros((1, len(parameters.names))))
    q = np.hstack([rates[f"q{i}"] for i in range(5)])
    moves = np.diag(-q) + np.diag(q[:4], k=1)
    moves[0, 1:] = [q[0] * rates[f"e{i}"] for i in range(1, 5)]
    assert np.linalg.inv(-moves)[0].sum() == pytest.approx(9.2)
    median = optimize.brentq(lambda years: linalg.expm(moves * years)[0].sum() - 0.5, 1, 20)
    assert (abs(median - 8.42) < 0.1) == (shape == "equal stages")
    assert (median < 7.5) == (shape == "constant risk")  # the end of the paper's interval


def test_searches_from_scattered_starts_meet(fit):
    def residuals(m, scores):
        return fit.evidence.residuals(
            Epidemics(fit.parameters.rates(m, scores), fit.evidence.times)
        )

    centre = fit.posterior.centre
    for start in np.random.default_rng(0).normal(size=(5, len(centre.scores))):
        assert find_mode(residuals, 9.2, start).cost == pytest.approx(centre.cost, abs=0.01)


def test_with_their_stages_it_agrees_with_the_agencies_method():
    theirs = back_calculate(yearly(), tested_from=1986, treated_from=2001, incubation=9.2)
    ours = fit_cuba(shape="agencies' stages", m=9.2).undiagnosed([1997])[1997]
    assert ours.estimate == pytest.approx(theirs.undiagnosed[1997].estimate, rel=0.1)


def test_intervals_hold_the_truth_in_simulated_epidemics():
    """At 92%, more than 4 misses in 12 has a chance below 1%."""
    found = summary([from_the_model(0.25, seed) for seed in range(12)]).iloc[1:]
    assert found["coverage %"].min() > 66 and found["bias %"].abs().max() < 25
    assert not found.failed.any()


def test_a_prior_that_is_typed_again_changes_nothing(fit):
    again = fit_cuba(m=9.2, s=LogNormal(0.15, 1), g=LogNormal(2, 0.5))
    assert again.marginal_cost == fit.marginal_cost != fit.refit(s_drift=0.3).marginal_cost


def test_a_poor_fit_and_a_late_year_come_with_warnings(fit):
    with pytest.warns(FitWarning, match="misses the counts"):
        fit_cuba(shape="constant risk", m=9.2)
    with pytest.warns(FitWarning, match="after 2000"):
        fit.undiagnosed([2005])
    with pytest.raises(FitError, match="on a bound, with mu_A"):
        fit_cuba(m=9.2, mu_A=LogNormal(0.05, 0.1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"roh": 0.1}, "unknown name 'roh'"),
        ({"rho": -0.1}, "rho"),
        ({"rho": "a quarter"}, "rho"),
        ({"rho": LogNormal(0.25, 1)}, "rho: expected a number"),
        ({"h": 2}, "h: expected a share"),
        ({"m": 20}, "m: expected 5 to 16"),
        ({"rho": 25}, "rho: expected a share"),
        ({"primary": 10}, "primary: expected less"),
        ({"counts": fitted_counts().head(45)}, "counts: expected the rows"),
        ({"delay": 0}, "delay: expected more than 0"),
        ({"shape": "gamma"}, "shape: expected one of"),
    ],
)
def test_an_impossible_assumption_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_cuba(**changes)
