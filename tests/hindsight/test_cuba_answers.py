"""What the chapters say of our two answers, in words that no number in them can check."""

import io

import numpy as np
import pandas as pd
import pytest

from cuba_hiv.core.model.priors import LogNormal
from cuba_hiv.hindsight import undiagnosed
from cuba_hiv.hindsight.answers import answers
from cuba_hiv.hindsight.cuba import comparisons
from cuba_hiv.hindsight.cuba.explorer import explorer
from cuba_hiv.hindsight.cuba.fitting import fit_cuba


@pytest.fixture(scope="module")
def ours():
    return answers()


def holds(found, value):
    return found.low < value < found.high


def test_the_answers_are_near_those_of_the_sampler(ours):
    """The values are from benchmarks/cuba_sampler.py, which makes no normal approximation."""
    found = ours.undiagnosed[1997]
    assert [found.estimate, *found.span] == pytest.approx([1002, 560, 1686], rel=0.04)
    added = ours.more_living_with_hiv
    assert [added.estimate, *added.span] == pytest.approx([8.9, 5.8, 12.05], rel=0.07)


def test_the_published_estimates_lie_where_the_chapter_says(ours):
    papers = undiagnosed.in_the_papers()
    assert holds(ours.undiagnosed[1986], 230) and ours.undiagnosed[1986].estimate < 230
    assert ours.undiagnosed[1997].low > 414 and ours.undiagnosed[1997].estimate > 2 * 414
    assert holds(ours.undiagnosed[1999], papers["2012 paper"][1999])
    for row in undiagnosed.others().query("year <= 2000").itertuples():
        found = ours.undiagnosed[row.year]
        assert holds(found, row.estimate) if "UNAIDS" in row.name else row.estimate < found.low


def test_what_it_takes_to_exclude_414():
    def in_1997(**changes):
        return fit_cuba(**changes).undiagnosed([1997])[1997]

    vague, agencies = {"m": LogNormal(9.2, 0.5)}, {"shape": "agencies' stages"}
    assert [in_1997(**vague).low, in_1997(**agencies).low] == pytest.approx([414, 414], rel=0.05)
    assert holds(in_1997(**vague, **agencies), 414)
    assert fit_cuba(**agencies).undiagnosed([1986])[1986].high < 230

    sweep = comparisons.by_time_to_aids([7, 8, 9.2, 11])
    assert list(sweep.fits_badly) == list(sweep["shape"] == "constant risk")
    for shape, m in comparisons.mean_that_excludes(414, sweep).dropna().items():
        assert m < 9.2 and in_1997(shape=shape, m=m).low == pytest.approx(414, rel=0.03)


def test_two_other_assumptions_fit_as_well_and_pull_apart(ours):
    alternatives = {"wider": {"shape": "three stages", "wider": 0.3}, "drugs": {"pace": 0.7}}
    rows = comparisons.under_other_assumptions(ours.fit, alternatives)
    assert holds(rows["undiagnosed in 1997"]["wider"], 414)
    assert rows["undiagnosed in 1997"]["drugs"].estimate > 1.5 * ours.in_1997.estimate
    assert all(int(gap.replace("−", "-")) <= 2 for gap in rows.misfit)


def test_an_alternative_keeps_the_rest_of_the_fit():
    rows = comparisons.under_other_assumptions(fit_cuba(rho=0.1, m=8), {"the same": {}})
    assert list(rows.iloc[0]) == list(rows.iloc[1])


def test_a_constant_risk_expects_too_much_aids_too_early():
    with pytest.warns(UserWarning, match="misses the counts"):
        rows = comparisons.against_reports(fit_cuba(shape="constant risk", m=9.2))
    early = rows[(rows.series == "aids") & (rows.ends <= 1991)]
    assert early.model.sum() > 1.3 * early.reported.sum()


def test_the_misses_that_the_chapter_names(ours):
    rows = comparisons.against_reports(ours.fit)
    excess = rows.reported - rows.model
    signs = [np.sign(excess[f"AIDS cases, {year}"]) for year in range(1989, 1996)]
    assert signs == [-1] * 3 + [1] * 4
    assert (excess[(rows.series == "diagnoses") & (rows.begins >= 2009)] > 0).all()
    assert not ours.fit.fits_badly


def test_rho_sets_the_effect_and_the_counts_do_not_set_rho(ours):
    effects = [found.estimate for found in ours.without_tracing.values()]
    assert effects == sorted(effects, reverse=True) and 0 < effects[-1] < 0.5
    assert np.ptp([fit.marginal_cost for fit in ours.fits.values()]) < 2
    assert ours.fits[1].ending("tracing", "undiagnosed").low > 0
    steady = [fit_cuba(m=9.2, rho=rho, lam_drift=0).marginal_cost for rho in (0, 0.5)]
    assert steady[0] + 6 < steady[1]
    for rho in (0, 0.25, 0.5):
        ratio = ours.fits[rho].doctors_over_tracing()
        assert ratio.estimate == pytest.approx(1.5, abs=0.1) and 1 < ratio.low < ratio.high < 2
    assert ours.fit.ending("screening").low > ours.without_doctors[0.25].estimate
    assert holds(ours.detection_in_1993_95, 50) and ours.detection_in_1993_95.high < 100


def test_the_share_infected_by_the_diagnosed_has_its_closed_form(ours):
    now = ours.fit.solve([2000]).values_at(2000)
    hidden, known = (4 * now[f"{x}0"] + sum(now[f"{x}{i}"] for i in range(5)) for x in "UD")
    known = 0.25 * (known + now["A"])
    found = ours.fit.infections_by_the_diagnosed()
    assert found.estimate == pytest.approx(100 * known[0] / (known[0] + hidden[0]))


def test_between_the_fits_the_explorer_agrees_with_a_new_fit(ours):
    sliders = explorer(ours.fits)
    for rho in (0.04, 0.35):
        sliders.presets["trial"] = {"rho": rho}
        fit = fit_cuba(rho=rho)
        expected = [fit.ending("tracing", group).estimate for group in ("living", "undiagnosed")]
        assert list(sliders.readout("trial").values()) == pytest.approx(expected, rel=0.005)
    sliders.presets["trial"] = {"rho": 0.6, "strength": 1}
    assert list(sliders.readout("trial").values()) == [0, 0]


def test_the_file_has_both_answers(ours):
    rows = pd.read_csv(io.StringIO(ours.to_csv()))
    assert list(rows) == ["quantity", "year", "rho", "estimate", "low", "high"]
    hidden = rows[rows.quantity == "undiagnosed"].set_index("year")
    added = rows[rows.quantity == "added_without_tracing"].set_index("rho")
    assert list(hidden.index) == list(range(1986, 2001)) and list(added.index) == [
        0,
        0.1,
        0.25,
        0.5,
    ]
    assert hidden.high[1997] == round(ours.undiagnosed[1997].high)
    assert added.low[0.1] == round(ours.without_tracing[0.1].low, 1)
    assert ((rows.low < rows.estimate) & (rows.estimate < rows.high)).all()


def test_the_released_attributes_still_work(ours):
    assert list(ours.sweep) == [9.2, 10, 11, 12]
    assert ours.band.least[1997] == round(ours.sweep[9.2].undiagnosed[1997].estimate, -1)
    assert 0.4 < ours.testing_in_1993_95 < 0.7
