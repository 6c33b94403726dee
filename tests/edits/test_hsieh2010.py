"""The 2010 chapter follows a reader's edits, or refuses them by name."""

import numpy as np
import pytest

from cuba_hiv import Flow
from cuba_hiv.papers.hsieh2010 import endemic, figures, results
from cuba_hiv.papers.hsieh2010.model import RATES, SCENARIOS, SIZES, START, corrected
from cuba_hiv.papers.hsieh2010.reduction import CLASSES, fraction_system, in_people, infected_part

LAM, BETA, BETA_P, MU = 0.5744, 0.1135, 0.1350, 0.0053
CUBA = [300, 490, 170, 40]
YEARS = np.arange(0, 40.1, 0.5)
FIRST_TRACING = "k2 * Y1 * X / (X+Y1+Y2+Y3)"


def slopes(k2=0.25, k3=0.25, mass_action=False, treatment=0.0):
    def of(X, Y1, Y2, Y3, *T):
        total = X + Y1 + Y2 + Y3
        first = k2 * Y1 * X / (1 if mass_action else total)
        second = k3 * Y2 * X / total
        return [
            (LAM - BETA - MU - 0.25) * X - first - second,
            0.25 * X - (BETA_P + MU + treatment) * Y1,
            first - (BETA_P + MU) * Y2,
            second - (BETA_P + MU) * Y3,
            *(treatment * Y1 - MU * treated for treated in T),
        ]

    return of


def assert_draws_people(chapter, line, path):
    top, foot = chapter["plot_fractions_and_people"].value.axes
    total = path.sum(axis=1)
    np.testing.assert_allclose(foot.lines[line].get_ydata(), total, rtol=1e-6)
    np.testing.assert_allclose(top.lines[line].get_ydata(), path[:, 0] / total, atol=1e-7)


def assert_ends(chapter, scenario, path):
    """`path` has the start, then two times a year apart at which its shares have settled."""
    end, total = chapter["ends = {}"].names["ends"][scenario], path.sum(axis=1)
    assert end["undiagnosed (%)"] == pytest.approx(100 * path[-1, 0] / total[-1])
    assert end["growth (% a year)"] == pytest.approx(100 * np.log(total[-1] / total[-2]))


def test_a_changed_rate(edited, direct):
    chapter = edited("hsieh2010", {'"k2": 0.25': '"k2": 0.15'})
    assert not chapter.refusals
    for line, (scenario, k2) in enumerate({"baseline": 0.15, "doubled tracing": 0.3}.items()):
        assert_draws_people(chapter, line, direct(slopes(k2), CUBA, YEARS))
        path = direct(slopes(k2), CUBA, [0, 299, 300])
        assert_ends(chapter, scenario, path)
    at_star = chapter["points = {"].names["found"]["E*"]
    assert 1 - at_star["its threshold"] == pytest.approx(path[-1, 0] / path[-1].sum())


def test_mass_action_has_no_fractions_but_its_people_follow(edited, direct):
    chapter = edited("hsieh2010", {FIRST_TRACING: "k2 * Y1 * X", '"k2": 0.25': '"k2": 0.0005'})
    refusal = str(chapter["fractions = fraction_system"].error)
    assert "homogeneous of degree 1" in refusal
    assert "'first tracing'" in refusal
    assert chapter["ends = {}"].error
    for line, k2 in enumerate([0.0005, 0.001]):
        assert_draws_people(chapter, line, direct(slopes(k2, mass_action=True), CUBA, YEARS))


def test_the_treated_are_counted(edited, direct):
    last = 'Flow("death of Y3", "Y3", None, "mu * Y3"),'
    added = 'Flow("treatment", "Y1", "T", "0.3 * Y1"), Flow("death of T", "T", None, "mu * T"),'
    edits = {'"Y3", "Z"]': '"Y3", "T", "Z"]', '"Y3", "Y"]': '"Y3", "Y", "T"]', last: last + added}
    chapter = edited("hsieh2010", edits)
    assert_draws_people(chapter, 0, direct(slopes(treatment=0.3), [*CUBA, 0], YEARS))
    assert_ends(chapter, "baseline", direct(slopes(treatment=0.3), [*CUBA, 0], [0, 299, 300]))
    assert "E* and the thresholds hold only if" in str(chapter["star = sympy.solve"].error)


def with_tracing(rate):
    return corrected.variant("edited", Flow("first tracing", "X", "Y2", rate))


def test_a_new_compartment_is_refused_until_it_is_placed():
    treated = corrected.variant("treated", Flow("treatment", "Y1", "T", "Y1"), states=["T"])
    for derive in (infected_part, fraction_system):
        with pytest.raises(ValueError, match="'T'.*CLASSES"):
            derive(treated)


def test_x_counts_an_acute_stage(direct):
    flows = Flow("infection", "S", "A", "lam * (A + X)"), Flow("settling", "A", "X", "4 * A")
    acute = corrected.variant("acute", *flows, states=["A"])
    system = fraction_system(acute, CLASSES | {"undiagnosed": ["X", "A"]})

    def by_hand(A, X, *diagnosed):
        dX, *others = slopes()(X, *diagnosed)
        return [LAM * (A + X) - 4 * A, dX - LAM * X + 4 * A, *others]

    end = direct(by_hand, [0, *CUBA], [0, 200])[-1]
    assert results.long_run(system, RATES, START).x == pytest.approx(end[:2].sum() / end.sum())


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("20", "homogeneous"),
        ("min(k2 * X, 5000)", "homogeneous"),
        ("k2 * X * Z / (X + Z)", "depends on Z"),
        ("k2 * Y1", "does not slow in proportion to X"),
        ("k2 * sqrt(X * Y1)", "does not slow in proportion to X"),
        ("k2 * min(X, Y1)", "is linear in the shares"),
        ("k2 * X * Y1 / (X + Y1)", "is linear in the shares"),
    ],
)
def test_a_form_of_tracing_is_refused_for_the_assumption_that_it_breaks(rate, words):
    with pytest.raises(ValueError, match=words):
        endemic.divided_by_x(fraction_system(with_tracing(rate)))


def test_people_keep_the_susceptible_if_infection_depends_on_them():
    standard = corrected.variant("standard", Flow("infection", "S", "X", "lam * X * S / (S + X)"))
    part = infected_part(standard)
    counts = in_people(part, CLASSES, START, SIZES)
    assert counts == pytest.approx({"S": 6.1e6, "X": 300, "Y1": 490, "Y2": 170, "Y3": 40})
    with pytest.raises(ValueError, match="Lam: add it to RATES"):
        results.run(part, RATES, counts, YEARS)


def test_tracing_that_feeds_itself_leaves_no_endemic_state():
    system = fraction_system(with_tracing("k2 * (Y1 + Y2) * X / (X+Y1+Y2+Y3)"))
    shares = endemic.undiagnosed(system, RATES | {"k2": np.array([0.25, 2])})
    assert shares == pytest.approx([results.long_run(system, RATES, START).x, 0])
    with pytest.raises(ValueError, match="feeds itself"):
        endemic.state(system, RATES | {"k2": 2})


def test_a_start_of_more_than_everyone_is_refused():
    with pytest.raises(ValueError, match="add up to too much"):
        results.long_run(fraction_system(corrected), RATES, START | {"x": 0.9})


def test_a_scenario_says_when_it_changes_nothing():
    names = ["baseline", "doubled tracing"]
    untraced = infected_part(with_tracing("0.1 * X"))
    people = infected_part(corrected)
    assert list(results.scenarios(people, SCENARIOS, RATES, names)) == names
    _, doubled = results.scenarios(untraced, SCENARIOS, RATES, names)
    assert "no flow uses k₂" in doubled


def test_no_basin_is_drawn_for_an_endemic_state_that_does_not_exist():
    grid = results.limits_by_start(fraction_system(corrected), RATES | {"k1": 0.375}, points=6)
    vanishing, staying = figures.plot_basins(grid, {}).axes[0].collections[0].get_paths()
    assert len(vanishing.vertices) > 0
    assert len(staying.vertices) == 0


def test_a_renamed_flow_is_not_counted_twice(edited):
    edits = {'"second tracing", "X", "Y3", "k3 * Y1': '"second level", "X", "Y3", "k3 * Y2'}
    chapter = edited("hsieh2010", edits)
    assert "the correction: unknown name 'second tracing'" in chapter.refusals[0]
    assert "corrected" not in chapter.cells[-1].names
