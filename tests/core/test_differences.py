"""Jacobian matrices by finite differences, against a closed form."""

import numpy as np
import pytest

from cuba_hiv.core.differences import linearise


def function(points):
    x, y = points[..., 0], points[..., 1]
    return np.stack([x * y, x**2, np.exp(y)], axis=-1)


def jacobian(x, y):
    return [[y, x], [2 * x, 0], [0, np.exp(y)]]


@pytest.mark.parametrize(("central", "error"), [(False, 1e-3), (True, 1e-7)])
def test_each_problem_of_a_batch_has_its_value_and_jacobian(central, error):
    points = np.array([[3.0, 0.5], [-1.0, 2.0]])
    values, jacobians = linearise(function, points, step=1e-4, central=central)
    np.testing.assert_array_equal(values, function(points))
    np.testing.assert_allclose(jacobians, [jacobian(*point) for point in points], rtol=error)


def test_central_differences_keep_within_the_bounds_in_one_call():
    calls = []

    def recorded(trials):
        calls.append(trials)
        return function(trials)

    _, found = linearise(recorded, np.array([3.0, 0.5]), step=1e-4, central=True, bounds=(0.5, 3))
    [trials] = calls
    assert (trials.min(), trials.max()) == (0.5, 3)
    np.testing.assert_allclose(found, jacobian(3, 0.5), rtol=1e-3)
