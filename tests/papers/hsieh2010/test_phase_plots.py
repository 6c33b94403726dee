"""The 2010 phase plots mark each equilibrium with its stability."""

import numpy as np
import pandas as pd
import pytest

from cuba_hiv import Flow, evaluate
from cuba_hiv.papers.hsieh2010 import equilibria, figures, model, reduction, results
from cuba_hiv.papers.hsieh2010.formulas import THRESHOLDS

SYSTEM = model.system_in_fractions()
DOUBLED = results.rates(k2=0.5)


def lines(chart, name):
    return [line for line in chart.axes[0].lines if line.get_label() == name]


def legend(chart):
    return [text.get_text() for text in chart.legends[0].get_texts()]


def test_a_disease_free_equilibrium_is_stable_just_where_its_threshold_is_below_1():
    y2, y3, _ = np.random.default_rng(0).dirichlet([1, 1, 1], 30).T
    below = evaluate(THRESHOLDS["RB3"], DOUBLED | {"y2": y2, "y3": y3}) < 1
    points = pd.DataFrame({"x": 0.0, "y2": y2, "y3": y3}).to_dict("records")
    assert 0 < below.sum() < len(below)
    assert [equilibria.is_stable(SYSTEM, DOUBLED, point) for point in points] == list(below)
    assert list(equilibria.growth_of_x(SYSTEM, DOUBLED, y2, y3) < 0) == list(below)


def test_there_is_no_triangle_if_the_diagnosed_transmit():
    leaky = model.corrected.variant("leaky", Flow("infection", "S", "X", "lam * (X + Y1 / 20)"))
    assert equilibria.has_disease_free_triangle(SYSTEM)
    assert not equilibria.has_disease_free_triangle(reduction.fraction_system(leaky))


@pytest.mark.parametrize(("k2", "name"), [(0.25, "unstable"), (0.5, "stable")])
def test_the_corner_of_the_triangle(k2, name):
    threshold = THRESHOLDS["RB3"].subs({"y2": "r2", "y3": "r3"})
    [mark] = lines(figures.plot_plane(threshold, results.rates(k2=k2)), f"{name} equilibrium")
    assert mark.get_xydata().tolist() == [[0, 0]]


def test_both_ends_of_fig_4_are_stable():
    paths = {"row 3": results.trajectory(1, 3), "row 4": results.trajectory(1, 4)}
    chart = figures.plot_trajectories(paths, SYSTEM, dict.fromkeys(paths, DOUBLED))
    marks = [np.ravel(mark.get_data_3d()) for mark in lines(chart, "stable equilibrium")]
    np.testing.assert_allclose(marks, [path.iloc[-1] for path in paths.values()])
    assert {"stable equilibrium", "stable part of x = 0"} <= set(legend(chart))


def test_the_baseline_has_no_stable_disease_free_equilibrium():
    path = results.whole_path(SYSTEM, model.RATES, model.START | {"x": 0})
    chart = figures.plot_trajectories({"at rest": path}, SYSTEM, {"at rest": model.RATES})
    assert legend(chart) == ["at rest", "start", "unstable equilibrium"]


def test_the_basins_have_the_endemic_equilibrium_and_the_stable_edge():
    chart = figures.plot_basins(results.basin((0.25, 0.5, 0.25), points=8), {}, SYSTEM, DOUBLED)
    end = results.limit((0.25, 0.5, 0.25))
    [mark] = lines(chart, "stable equilibrium")
    assert list(mark.get_xydata()[0]) == pytest.approx([end.x, end.y2 + end.y3])
    [edge] = lines(chart, "stable part of x = 0")
    traced = np.nanmax(edge.get_ydata())
    at_its_end = DOUBLED | {"y2": traced * 17 / 21, "y3": traced * 4 / 21}
    assert evaluate(THRESHOLDS["RB3"], at_its_end) == pytest.approx(1, abs=0.002)
