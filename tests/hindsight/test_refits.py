"""The papers' and the agencies' models on Cuba's counts, against arithmetic and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cuba_hiv import profile, yearly_totals
from cuba_hiv.hindsight import policy, second_period, shares, tracing, undiagnosed
from cuba_hiv.papers.lounes2012.model import RATES, RATES_TABLE_4, START_1999

RATES_FITTED = ["lam_p", "k1", "k2", "k3", "beta_p", "mu_p"]


def run(r, x, y, z, years):
    """System (2) written out, with running totals of the three routes and of late diagnoses."""

    def slope(_, state):
        x, y, z = state[:3]
        found = [r["k1"] * x, r["k2"] * x * y, r["k3"] * x * x]
        dx = r["lam"] * x + r["lam_p"] * y - sum(found) - (r["beta"] + r["mu"]) * x
        dy = sum(found) - (r["beta_p"] + r["mu"]) * y
        return [dx, dy, r["beta"] * x + r["beta_p"] * y - r["mu_p"] * z, *found, r["beta"] * x]

    return solve_ivp(slope, (0, years), [x, y, z, 0, 0, 0, 0], rtol=1e-10, atol=1e-8).y[:, -1]


def test_the_band_agrees_with_a_trial_that_smoothed_otherwise():
    results = undiagnosed.by_time_to_aids()
    assert [results[years].undiagnosed[1997].estimate for years in (9.2, 12)] == pytest.approx(
        [800, 1630], rel=0.1
    )
    band = undiagnosed.band(results)
    assert band.low[1997] > 414
    assert [years for years, found in results.items() if found.undiagnosed[1986].high > 230] == [12]
    before, after = zip(
        *(undiagnosed.dip(found).values() for found in results.values()), strict=True
    )
    assert all(ratio.high < 0.5 for ratio in before)
    assert after[-1].high < 1 < after[0].high


def test_other_estimates_become_people_undiagnosed():
    rows = undiagnosed.others().set_index(["name", "year"])
    assert list(rows.loc["UNAIDS 2019", 1997]) == pytest.approx(
        [2500 - 1350, 1800 - 1350, 3100 - 1350]
    )
    share = rows.loc["de Arazoza 2007", 2005]
    known = undiagnosed.known_living()[2005]
    assert list(100 * known / (known + share)) == pytest.approx([79.6, 81.4, 77.3])


def test_no_one_is_in_two_counts():
    *traced, doctors = shares.disjoint()
    assert sum(share.total for share in traced) == 2686 + 4276  # to 1999, and 2000-05
    assert (traced[0].count, traced[0].count + traced[1].count) == (643, 1221)
    assert (doctors.count, doctors.total) == (1159, 4276 - 928)
    for series, total in zip(
        second_period.reported_totals(), [11994 - 2686, 3427 - 1033, 1550 - 701], strict=True
    ):
        assert series.values.sum() == total
        assert list(series.times - series.spans) == pytest.approx([1999, *series.times[:-1]])


def test_table_4_against_the_later_reports():
    table = second_period.against_reports({"4": (RATES_TABLE_4, START_1999)})
    assert table["4"].iloc[:2].sum() == pytest.approx(
        run(RATES_TABLE_4, 946.5, 1612, 326, 6)[3:].sum()
    )
    assert list(table.role[table.role == "check"].index.str[-4:]) == ["2010", "2012", "2013"]


def test_the_refit_and_its_scenarios():
    fit = second_period.fit_second_period(RATES_FITTED)
    beta_p = profile(fit, "beta_p")
    assert beta_p.low < RATES_TABLE_4["beta_p"] < beta_p.high < RATES["beta_p"]
    assert not fit.at_bound
    assert second_period.fit_second_period([*RATES_FITTED, "X", "lam"]).at_bound == ["beta_p"]
    found = run(fit.rates, 946.5, 1612, 326, 6)[3:]
    assert fit.fitted().fitted.iloc[-2] == pytest.approx(4276 * found[1] / found.sum())

    in_2004 = run(fit.rates, 946.5, 1612, 326, 5)[:3]
    base, untraced = (run(fit.rates | change, *in_2004, 6)[:3] for change in ({}, {"k2": 0}))
    size = second_period.scenario_interval(fit, "no tracing", "X + Y + Z")
    assert size.estimate == pytest.approx(100 * (untraced.sum() / base.sum() - 1), rel=1e-5)
    assert 0 < size.low < size.estimate < size.high


def test_the_conclusions_about_tracing():
    fit = tracing.fit_with_routes(k1=tracing.CHANGES, k2=tracing.CHANGES)
    assert fit.values["lam_p"] == 0 and "lam_p" in fit.at_bound
    deaths = yearly_totals(fit.model, fit.rates, fit.start, [1986, 2000, 2006])["AIDS death"]
    assert deaths[2006] > 2 * (1550 - 843)  # reported from 2001 to October 2007
    percentages = tracing.percentages({"fit": fit})
    assert list(percentages.fit) == pytest.approx(list(percentages.counted), abs=3)
    by_tallies = fit.fitted().fitted.iloc[-4:] / [share.total for share in shares.disjoint()]
    assert list(100 * by_tallies) == pytest.approx(list(percentages.fit))

    late = {
        name: np.ravel(getattr(value, "values", value))[-1] for name, value in fit.rates.items()
    }
    in_2000 = fit.solve(2000).iloc[0][["X", "Y", "Z"]]
    base, untraced = (run(late | change, *in_2000, 6)[0] for change in ({}, {"k2": 0}))
    assert tracing.ending(fit, "k2", "X").estimate == pytest.approx(
        100 * (untraced / base - 1), rel=1e-5
    )
    assert list(policy.profiled(fit)["holds in all"]) == [True] * 3 + [False] + [True] * 3
    bounded = tracing.fit_with_routes(k1=tracing.CHANGES, k2=tracing.CHANGES, least_beta=1 / 30)
    assert bounded.values["lam_p"] > bounded.values["lam"]
    assert tracing.ending(bounded, "k2", "XYZ").estimate < 0 < tracing.ending(fit, "k2", "XYZ").low
