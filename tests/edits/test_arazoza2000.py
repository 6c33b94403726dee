"""The 2000 chapter follows a reader's edits, or says which assumption they break."""

import numpy as np
import pytest

from cuba_hiv import Flow, Steps, evaluate, moments
from cuba_hiv.papers.arazoza2000 import assumptions, figures, results, threshold
from cuba_hiv.papers.arazoza2000.model import (
    CLASSES,
    PUBLISHED,
    START_1986,
    closed,
    linear,
    section_6,
)

LAM, K, BETA, MU, MU_P, NU = 0.5594, 0.4554, 0.1087, 0.0053, 0.3027, 20
ALPHA, DELTA, DEATH = LAM / 8.8e6, 150_000, 0.00866  # of system (2)
START = [230, 94, 3]


def test_a_changed_rate(edited, direct):
    chapter = edited("arazoza2000", {'"beta": 0.10870': '"beta": 0.2'})
    assert not chapter.refusals

    def slopes(x, y, z, mean_square):
        turnover, growth = LAM + K + MU + 0.2, LAM - K - MU - 0.2
        return [
            growth * x + NU,
            K * x - (MU + 0.2) * y,
            0.2 * (x + y) - MU_P * z,
            2 * growth * mean_square + (turnover + 2 * NU) * x + NU,
        ]

    x, y, z, mean_square = direct(slopes, [*START, 230**2], [1986, 1997])[-1]
    spread = 2 * (mean_square - x**2) ** 0.5
    names = chapter.cells[-1].names
    assert list(names["mended"].values()) == pytest.approx([x, y, z])
    assert names["intervals"]["corrected"] == pytest.approx((x - spread, x + spread))
    assert names["aids"].model["living with AIDS in 1997"] == pytest.approx(z)
    critical_k = names["sweep"]["8.8 million"]["critical k (a year)"]
    assert critical_k == pytest.approx(ALPHA * DELTA / DEATH - DEATH - 0.2)


def test_detection_by_mass_action(edited, direct):
    neighbour = '"lam * X"),\n        Flow("detection", "X", "Y", '  # so only `linear` is edited
    chapter = edited("arazoza2000", {neighbour + '"k * X"': neighbour + '"k * X * Y / 300"'})
    for text in ("by_formula =", "by_rate =", "psi =", "choices =", "held =", "By hand"):
        assert "the flow 'detection'" in str(chapter[text].error)

    fit = chapter["plot_fit(fit"].names["fit"]

    def slopes(x, y):
        detection = fit.values["k"] * x * y / 300
        return [(fit.values["lam"] - MU - BETA) * x - detection + NU, detection - (MU + BETA) * y]

    path = direct(slopes, START[:2], range(1986, 2001))
    assert chapter["plot_fit(fit"].value.axes[0].lines[0].get_ydata() == pytest.approx(path[:, 1])
    [found] = chapter["estimate ="].names["estimate"].values()
    assert found.estimate == pytest.approx(path[11, 0])


def test_a_class_of_treated_people_who_transmit(edited, direct):
    death = 'Flow("death of Y", "Y", None, "mu * Y"),'
    treated = 'Flow("treatment", "Y", "T", "Y / 4"), Flow("failure", "T", "Z", "T / 20"),'
    edits = {
        'states=["X"': 'states=["T", "X"',
        '"N", "X", "Y", "Z"]': '"N", "X", "Y", "Z", "T"]',
        death: death + treated,
        "lam * X": "lam * (X + T / 100)",
        "alpha * N * X": "alpha * N * (X + T / 100)",
        '{"X": 230': '{"T": 0, "X": 230',
        '"diagnosed": ["Y"]': '"diagnosed": ["Y", "T"]',
    }
    chapter = edited("arazoza2000", edits)
    assert all("are the paper's; the flow 'infection' differs" in why for why in chapter.refusals)
    names = chapter.cells[-1].names

    def slopes(lam, k):
        return lambda x, y, t, cases: [
            lam * (x + t / 100) - (k + MU + BETA) * x + NU,
            k * x - (MU + BETA + 1 / 4) * y,
            y / 4 - t / 20,
            BETA * (x + y) + t / 20,
        ]

    in_1997 = direct(slopes(LAM, K), [230, 94, 0, 0], [1986, 1997])[-1]
    mean = chapter["plot_total"].value.axes[0].lines[-1]
    assert mean.get_ydata()[-1] == pytest.approx(in_1997[0])
    assert names["aids"].model["AIDS cases, 1987-1997"] == pytest.approx(in_1997[3])
    for row in names["psi"].to_dict("records"):
        assert row["from (8)"] == pytest.approx(row["from (9)"])
        assert row["from (8)"] == pytest.approx(row["simulated"], abs=4 * row["its error"])

    in_2000 = direct(slopes(LAM, 1.5 * K), in_1997, [1997, 2000])[-1]
    total = names["totals"]["T + X + Y in 2000, k +50%"]["end of 1997"]
    assert total == pytest.approx(in_2000[:3].sum())

    fitted = direct(slopes(**names["fit"].values), [230, 94, 0, 0], range(1986, 2001))
    line = chapter["plot_fit(fit"].value.axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(fitted[:, 1] + fitted[:, 2])
    assert names["forecast"][2000] == pytest.approx(fitted[-1, 1:3].sum())

    years_treated = K / 4 / (DEATH + BETA + 1 / 4) * 20
    r0 = ALPHA * DELTA / DEATH * (1 + years_treated / 100) / (K + DEATH + BETA)
    assert evaluate(names["R0"], section_6()) == pytest.approx(r0)
    assert evaluate(names["N_0"], section_6()) == pytest.approx(DELTA / DEATH / r0)


def test_a_second_undiagnosed_class_is_refused_until_it_is_listed(direct):
    flows = Flow("infection", None, "X_a", "lam * X"), Flow("ageing", "X_a", "X", "4 * X_a")
    acute, start = linear.variant("acute", *flows, states=["X_a"]), START_1986 | {"X_a": 0}
    with pytest.raises(ValueError, match="who is in 'X_a': list it in CLASSES"):
        results.aids_check(acute, PUBLISHED, start)

    exact = moments(acute, PUBLISHED, start, [1986, 1997])
    chart = figures.plot_total(np.ones((1, 2, 4)), exact, ["X", "X_a"])
    path, mean = (line.get_ydata()[-1] for line in chart.axes[0].lines)

    def slopes(x, a):
        return [4 * a - (K + MU + BETA) * x + NU, LAM * x - 4 * a]

    assert path == 2
    assert mean == pytest.approx(direct(slopes, [230, 0], [1986, 1997])[-1].sum())
    assert results.moment_check(np.ones((2, 4)), exact.loc[1997]).simulated["E(X_a)"] == 1


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        (Flow("detection", "X", "Y", "k * X * Y"), "R0 depends on k"),
        (Flow("detection", "X", "Y", "k * X * Y / (X + Y)"), "the flow 'detection' has none"),
        (Flow("detection", "X", "Y", "k"), "the flow 'detection' does not"),
        (Flow("recruitment", None, "N", "delta * N * (1 - N)"), "N settles at one level"),
        (Flow("by the diagnosed", "N", "X", "alpha * N * Y / 2"), "from above 1 to below it"),
    ],
)
def test_the_threshold_names_what_it_assumes(flow, words):
    with pytest.raises(ValueError, match=words):
        r0 = threshold.reproduction(closed.variant("edited", flow), CLASSES)
        threshold.critical_value(r0, section_6())


@pytest.mark.parametrize("rate", ["k * X * Y", "k * X * exp(-X)", "k * X**2"])
def test_an_endemic_equilibrium_with_no_simple_formula_is_refused(rate):
    with pytest.raises(ValueError, match="one linear in N and one linear in X"):
        threshold.endemic(closed.variant("edited", Flow("detection", "X", "Y", rate)))


@pytest.mark.parametrize(
    ("k", "words"),
    [(LAM - MU - BETA, "divide by lam - k"), (Steps([1, 2], [1990]), "constant")],
)
def test_the_closed_forms_refuse_rates_at_which_they_fail(k, words):
    with pytest.raises(ValueError, match=words):
        assumptions.require_variance(linear, PUBLISHED | {"k": k})


def test_the_generating_function_refuses_a_flow_out_of_an_empty_class():
    constant = linear.variant("edited", Flow("detection", "X", "Y", "k"))
    with pytest.raises(ValueError, match="'detection' stops when X is empty"):
        results.generating_check(np.ones((2, 3)), [(1, 1, 1)], model=constant)


def test_emigration_is_not_counted_as_death():
    with pytest.raises(ValueError, match="leave only by death; if the flow 'emigration'"):
        results.aids_check(linear.variant("edited", Flow("emigration", "Z", None, "Z / 10")))
