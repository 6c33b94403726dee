from dataclasses import replace

import pytest
from coverage_study import study

from cuba_hiv import maximum_likelihood
from cuba_hiv.data import yearly
from cuba_hiv.hindsight import contest, family, policy, tracing


def test_overview_has_the_closed_forms():
    table = family.overview()
    assert list(table["R₀"]) == pytest.approx(
        [0.5594 / 0.5694, 1.908, 0.5744 / 0.3688, 1.858], rel=1e-3
    )
    assert table["years to detection"]["2000"] == pytest.approx(1 / 0.4554)


def test_tracing_adds_nothing_to_the_2012_model_whatever_the_seed():
    entry = contest.ENTRIES["2012"]
    data = contest.counted(entry.model, yearly().loc[1987:])
    options = {"fixed": entry.rates, "start": entry.start}
    aics = [
        maximum_likelihood(entry.model, data, free=entry.free, seed=seed, **options).aic
        for seed in range(3)
    ]
    assert aics == pytest.approx([entry.without("k2").fit().aic + 2] * 3, abs=1e-4)


def test_a_forecast_never_sees_later_counts():
    entry = contest.ENTRIES["2000"]
    assert entry.fit(1995).problem.last == 1995
    errors = contest.rolling({"2000": entry}, [1999])
    assert list(errors.loc["naive: no change"]) == [545 - 493, 251 - 176, 142 - 122]


def test_the_conclusions_that_the_chapter_draws():
    peaks = policy.peaks()
    assert min(f.aic for f in peaks.values()) < replace(policy.OPEN, starts=8).fit().aic + 0.01
    assert abs(peaks["screening"].aic - peaks["tracing"].aic) < peaks["tracing"].threshold() / 4
    assert peaks["screening"].values["k2"] == peaks["tracing"].values["k1"] == 0
    conclusions = policy.robustness(policy.fitting_sets(peaks))
    assert list(conclusions["holds in all"]) == [True] + [False] * 6
    traced = tracing.percentages(peaks).iloc[:3]
    assert (traced.screening == 0).all() and (traced.tracing > 90).all()


@pytest.mark.parametrize("noise", ["poisson", "negative-binomial"])
def test_intervals_cover_the_truth(noise):
    """At 95%, more than 4 misses in 25 has a chance below 1%."""
    covered = study(noise, 25)
    assert covered.iloc[:-1].min() >= 84
    assert covered["mean error"] < 8
