"""The 2012 chapter after a reader's edits, against the edited equations in plain SciPy."""

import re
from functools import partial

import numpy as np
import pytest
from scipy.optimize import least_squares

from cuba_hiv import Flow, evaluate, reproduction_number
from cuba_hiv.data import stocks
from cuba_hiv.papers.lounes2012 import figures, nullclines, protocol, regimes, results, scenarios
from cuba_hiv.papers.lounes2012.counting import diagnosed_at_once
from cuba_hiv.papers.lounes2012.model import (
    CLASSES,
    EARLY,
    EXAMPLES,
    RATES,
    START_1986,
    START_1999,
    system_2,
    system_9,
)

COUNTS = stocks()["known HIV"].loc[:1999].to_numpy()
FIRST_PERIOD = range(1986, 2000)
NULLCLINE = partial(nullclines.nullcline, state="X")
BASIN = partial(figures.plot_basin, EXAMPLES[3])


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    """Two runs of the protocol in place of 200, which take seconds on the synthetic series."""
    monkeypatch.setattr(protocol, "protocol", partial(protocol.protocol, runs=2))
    monkeypatch.setattr(results, "protocol", protocol.protocol)


def equations(r):
    """System (9) and the treated, T, who transmit a little."""

    def slopes(x, y, z, m, t):
        found = r["k1"] * x + r["k2"] * x * y + r["k3"] * x**2
        treated = r.get("tau", 0) * y
        return [
            r["lam"] * x + r["lam_p"] * y + 0.01 * t - found - (r["beta"] + r["mu"]) * x,
            found - treated - (r["beta_p"] + r["mu"]) * y,
            r["beta"] * x + r["beta_p"] * y + 0.03 * t - r["mu_p"] * z,
            r["mu_p"] * z,
            treated - 0.03 * t,
        ]

    return slopes


def counted(path):
    """The undiagnosed, the diagnosed with the treated, those with AIDS, and the dead."""
    x, y, z, m, t = path.T
    return np.array([x, y + t, z, m]).T


def numbers(cell):
    """The numbers in a cell's table, row by row."""
    texts = re.findall(r'<td class="amount">(.*?)</td>', cell.value.markup)
    return [float(text.replace(",", "").replace("−", "-")) for text in texts]


def assert_fit_follows(chapter, direct, slopes, rates, y0, target):
    names = chapter["plot_fit(fit)"].names

    def path(k):
        fitted = slopes(rates | {"k1": k[0], "k2": k[1]})
        return counted(direct(fitted, [names["x0"], y0, 3, 0, 0], FIRST_PERIOD))

    found = np.array([names["fit"].values[name] for name in ("k1", "k2")])
    best = least_squares(lambda k: path(k * found)[:, 1] - COUNTS, [0.8, 1.2]).x * found
    assert found == pytest.approx(best, rel=1e-3)
    assert list(names["near"].loc[names["x0"], ["k1", "k2"]]) == pytest.approx(best, rel=5e-3)
    assert path(best)[-1, 0] == pytest.approx(target, rel=0.01)
    line = chapter["plot_fit(fit)"].value.axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(path(best)[:, 1], rel=1e-3)


def assert_scenario_follows(chapter, direct, slopes, rates, start):
    in_2004 = direct(slopes(rates), start, [1999, 2004])[-1]
    base, cut = (
        counted(direct(slopes(each), in_2004, [2004, 2010]))[-1]  # with doctors, and without
        for each in (rates, rates | {"k3": 0})
    )
    expected = np.column_stack([base, cut, 100 * (cut / base - 1)])
    assert numbers(chapter["def without_doctors"]) == pytest.approx(expected.ravel(), rel=1e-3)
    ours = chapter["plot_changes"].names["ours"].loc["no doctors"]
    assert ours["X + Y + Z"] == pytest.approx(100 * (cut[:3].sum() / base[:3].sum() - 1))
    assert ours.efficiency == pytest.approx(100 * cut[1:3].sum() / cut[:3].sum())


def test_changed_rates_and_starts(edited, direct):
    edits = {
        '"lam": 0.4139': '"lam": 0.4',
        '"lam_p": 0.08274': '"lam_p": 0.15',
        '"Y": 94': '"Y": 120',
        '"X": 946.5': '"X": 1000',
    }
    chapter = edited("lounes2012", edits)
    rates = RATES | {"lam_p": 0.15}
    assert_fit_follows(chapter, direct, equations, EARLY | {"lam": 0.4}, 120, 1000)
    assert_scenario_follows(chapter, direct, equations, rates, [1000, 1612, 326, 705, 0])

    sweep = chapter["plot_start_sweep"]
    starts, ratios = sweep.value.axes[0].lines[1].get_data()
    assert np.interp(sweep.names["x0"], starts, ratios) == pytest.approx(1, abs=0.01)
    assert chapter["landmarks(system_2"].names["places"]["L"] == pytest.approx(0.15 / rates["k2"])
    assert chapter["results.threshold"].names["critical"] == pytest.approx(0.15 - 0.001)
    # R1 now exceeds 1, so the table of the endemic level and the last exercise have no answer.
    assert ["one stable equilibrium" in words for words in chapter.refusals] == [True, True]


def test_changed_forms_of_flows(edited, direct):
    edits = {
        "lam_p * Y": "lam_p * Y + 5",  # infections from abroad
        "k2 * X * Y": "k2 * X * Y / 50",  # so that k2 lies outside the paper's search
        "k3 * X**2": "900 * k3 * X",
        "mu_p * Z": "2 * mu_p * Z",
    }
    chapter = edited("lounes2012", edits)

    def slopes(r):
        def changed(x, *others):
            scaled = {"k2": r["k2"] / 50, "k3": 900 * r["k3"] / x, "mu_p": 2 * r["mu_p"]}
            return np.add(equations(r | scaled)(x, *others), [5, 0, 0, 0, 0])

        return changed

    assert_fit_follows(chapter, direct, slopes, EARLY, 94, 946.5)
    assert_scenario_follows(chapter, direct, slopes, RATES, [946.5, 1612, 326, 705, 0])
    no_r0, no_landmarks, no_theorem = chapter.refusals
    assert "obey system (8)" in no_theorem
    assert re.search("R0 needs .* the flow 'infection' does not stop", no_r0)
    assert re.search("S, L and G are defined only if .* the flow 'infection' is not", no_landmarks)


def test_treated_people(edited, direct):
    last = 'Flow("AIDS death", "Z", None, "mu_p * Z"),'
    new = 'Flow("treatment", "Y", "T", "tau * Y"), Flow("failure", "T", "Z", "0.03 * T"),'
    edits = {
        '["X", "Y", "Z"]': '["X", "Y", "Z", "T"]',
        '"mu_p",': '"mu_p", "tau",',
        last: last + new,
        "lam_p * Y": "lam_p * Y + 0.01 * T",
        '"diagnosed": ["Y"]': '"diagnosed": ["Y", "T"]',
        '"mu": 0.001,': '"mu": 0.001, "tau": 0.2,',
        '"Z": 3}': '"Z": 3, "T": 0}',
        '"M": 705}': '"M": 705, "T": 100}',
    }
    chapter = edited("lounes2012", edits)
    rates, start = RATES | {"tau": 0.2}, [946.5, 1612, 326, 705, 100]
    assert_fit_follows(chapter, direct, equations, EARLY | {"tau": 0.2}, 94, 946.5)
    assert_scenario_follows(chapter, direct, equations, rates, start)

    names = chapter["plot_phase"].names
    late = counted(direct(equations(rates), start, names["after"]))
    assert chapter["plot_phase"].value.axes[0].lines[2].get_xydata() == pytest.approx(late[:, :2])
    level = counted(direct(equations(rates), start, [0, 2000]))[-1, :3]
    assert list(chapter["at Q*"].names["level"]) == pytest.approx(level, rel=1e-5)
    r1 = (rates["lam_p"] + 0.2 * 0.01 / 0.03) / (rates["beta_p"] + rates["mu"] + 0.2)
    assert evaluate(names["R1"], rates) == pytest.approx(r1)
    for text in ("nullcline(system_2", "landmarks(system_2", "theorem=6"):
        assert "they depend on T" in str(chapter[text].error)


def test_an_acute_stage_is_undiagnosed_once_the_reader_says_so(direct):
    acute = system_9.variant(
        "acute",
        Flow("infection", None, "A", "lam * X + lam_p * Y"),
        Flow("end of the acute stage", "A", "X", "4 * A"),
        states=["A"],
    )
    start = START_1999 | {"A": 100}
    with pytest.raises(ValueError, match="who is in 'A': list it in CLASSES"):
        scenarios.scenario(acute, {}, RATES, start)

    def slopes(x, y, z, m, a):
        dx, dy, dz, dm, _ = equations(RATES)(x, y, z, m, 0)
        infections = RATES["lam"] * x + RATES["lam_p"] * y
        return [dx - infections + 4 * a, dy, dz, dm, infections - 4 * a]

    x, y, z, _, a = direct(slopes, list(start.values()), [1999, 2010])[-1]
    found = scenarios.scenario(acute, {}, RATES, start, CLASSES | {"undiagnosed": ["X", "A"]})
    assert found.efficiency == pytest.approx(100 * (y + z) / (a + x + y + z))


@pytest.mark.parametrize(
    ("flow", "use", "words"),
    [
        (Flow("self-testing", "X", "Y", "X / 20"), scenarios.changes, "'self-testing' breaks this"),
        (
            Flow("doctors", "X", "Y", "k3 * X**2 + X / 20"),
            scenarios.changes,
            "'doctors' breaks this",
        ),
        (Flow("AIDS death", "Z", None, "mu_p * Z"), scenarios.changes, "none from 'Z'"),
        (Flow("tracing", "X", "Y", "k2 * X * Y**2"), NULLCLINE, "linear in Y"),
        (Flow("tracing", "X", "Y", "k2 * X"), BASIN, r"obey system \(8\)"),
    ],
)
def test_a_broken_assumption_is_named(flow, use, words):
    with pytest.raises(ValueError, match=words):
        use(system_9.variant("edited", flow))


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        (Flow("screening", "X", "Y", "300 * k1"), "must stop when its source is empty"),
        (Flow("screening", "X", "Y", "min(k1 * X, 300)"), "'k1' .* is inside a min or max"),
        (Flow("tracing", "X", "Y", "X * Y / 10000"), "'k2' can be fitted only if"),
    ],
)
def test_a_fit_names_what_it_needs(flow, words):
    with pytest.raises(ValueError, match=words):
        results.single_fit(230, EARLY, system_2.variant("edited", flow), start=START_1986)


def test_r1_is_unmoved_by_loss_to_follow_up_since_the_lost_are_found_again():
    lossy = system_2.variant("lossy", Flow("lost", "Y", "X", "0.05 * Y"))
    r1 = reproduction_number(diagnosed_at_once(lossy, CLASSES), ["X", "Y"], ["infection"])
    assert evaluate(r1, RATES) == pytest.approx(0.08274 / (0.107261 + 0.001))
    with pytest.raises(ValueError, match=r"system \(8\)"):
        regimes.require_system_8(lossy)
