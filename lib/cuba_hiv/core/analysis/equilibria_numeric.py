"""A numerical search for equilibria.

At an equilibrium some states are empty, and the rest each have equal inflow and outflow. For each set of
states that could be the occupied ones, the logarithms of those two are balanced from many starts.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.codegen import flow_rate_function

MOST_SETS = 64  # of occupied states
MOST_SEARCHES = 400  # in all, and fewer for a large model
_RANGE = 60.0  # of the logarithm of a state
_DRIFT = 1.5
_STEP = 1e-6


class _Balance:
    """The inflow and outflow of each state, at fixed rates."""

    def __init__(self, model: Model, rates: Mapping[str, float]) -> None:
        self.rates_of = flow_rate_function(model)
        self.parameters = [rates[name] for name in model.parameters]
        self.gains = np.maximum(model.stoichiometry, 0)
        self.losses = np.maximum(-model.stoichiometry, 0)

    def flows(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inflow and the outflow at `states`, each an array (state, point) like them."""
        rates = np.nan_to_num(
            self.rates_of(*states, *self.parameters), nan=1e150, posinf=1e150, neginf=-1e150
        )
        forward, backward = np.maximum(rates, 0), np.maximum(-rates, 0)
        return (
            self.gains @ forward + self.losses @ backward,
            self.losses @ forward + self.gains @ backward,
        )

    def occupied_sets(self, random: np.random.Generator) -> list[np.ndarray]:
        """Each set of states that feeds no other, and in which no state only fills or only drains."""
        size = len(self.gains)
        if size <= 10:
            sets = np.array(list(product([False, True], repeat=size))).T
        else:
            alone = np.eye(size, dtype=bool)
            sets = np.hstack([alone, ~alone, random.random((size, 400)) < np.linspace(0, 1, 400)])
        sizes = np.exp(
            random.uniform(-8, 12, (6, size, 1)) / 4 + np.linspace(-6, 12, 6)[:, None, None]
        )

        def movements(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            inflows, outflows = zip(*(self.flows(sets * each) for each in sizes), strict=True)
            return np.any(inflows, axis=0), np.any(outflows, axis=0)

        for _ in range(size):  # add the states that are fed
            sets = sets | movements(sets)[0]
        for _ in range(size):  # drop those that only drain
            fed, drained = movements(sets)
            sets = sets & (fed | ~drained)
        fed, drained = movements(sets)
        return list(np.unique(sets[:, (fed == drained).all(axis=0)].T, axis=0))

    def imbalance(self, occupied: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
        """log(inflow / outflow) of the occupied states, whose `logarithms` are an array (state, point)."""
        states = np.zeros((len(occupied), logarithms.shape[1]))
        states[occupied] = np.exp(np.clip(logarithms, -_RANGE, _RANGE))
        inflow, outflow = self.flows(states)
        return np.log(inflow[occupied] + 1e-300) - np.log(outflow[occupied] + 1e-300)

    def root(self, occupied: np.ndarray, first: np.ndarray) -> np.ndarray | None:
        """The equilibrium downhill from the logarithms `first`, with NaN in any state that can vary."""

        def jacobian(at: np.ndarray) -> np.ndarray:
            shifts = _STEP * np.eye(len(at))
            above, below = (
                self.imbalance(occupied, at[:, None] + side * shifts) for side in (1, -1)
            )
            return (above - below) / (2 * _STEP)

        def residuals(at: np.ndarray) -> np.ndarray:
            return self.imbalance(occupied, at[:, None])[:, 0]

        found = least_squares(
            residuals, first, jacobian, ftol=1e-8, xtol=1e-15, gtol=1e-15, max_nfev=80
        )
        if np.abs(found.fun).max() > 1e-11 or np.abs(found.x).max() >= _RANGE:
            return None
        _, strengths, directions = np.linalg.svd(jacobian(found.x))
        free_directions = directions[strengths < 1e-8]
        # A balance that is only approached, as some state goes to 0 or grows for ever, looks flat too.
        # Unlike a line of equilibria, it is reached by drifting far along the flat direction.
        if np.linalg.norm(free_directions @ (found.x - first)) > _DRIFT * np.sqrt(len(first)):
            return None
        point = np.zeros(len(occupied))
        point[occupied] = np.where(
            np.abs(free_directions).sum(axis=0) > 1e-5, np.nan, np.exp(found.x)
        )
        return point


def search_equilibria(model: Model, rates: Mapping[str, float]) -> list[np.ndarray]:
    """The equilibria that a seeded search finds. A state that varies along a line of them is NaN."""
    if model.signed:
        raise ValueError(
            "model: its equilibria need a numerical search, which cannot take `signed` states"
        )
    random = np.random.default_rng(0)
    balance = _Balance(model, rates)
    sets = balance.occupied_sets(random)
    if len(sets) > MOST_SETS:
        raise ValueError(
            f"model: {len(sets)} sets of its states could be empty at an equilibrium, too many to search"
        )
    searches = min(MOST_SEARCHES, 3000 // len(model.states))
    tries = int(np.clip(searches // max(len(sets), 1), 3, 60))

    points: list[np.ndarray] = []
    for occupied in sets:
        if not occupied.any():
            points.append(np.zeros(len(occupied)))
            continue
        for size in np.linspace(-5, 16, tries):
            point = balance.root(occupied, size + random.uniform(-4, 2, occupied.sum()))
            if point is not None and not any(
                np.allclose(point, old, 1e-6, 0, equal_nan=True) for old in points
            ):
                points.append(point)
    return [point for point in points if not any(_is_an_end_of(line, point) for line in points)]


def _is_an_end_of(line: np.ndarray, point: np.ndarray) -> bool:
    """Whether `point` is `line` with some of the states that vary along it at 0."""
    varies = np.isnan(line)
    same_elsewhere = np.allclose(point[~varies], line[~varies], rtol=1e-6, atol=0)
    return same_elsewhere and (point[varies] == 0).any() and not (point[varies] > 0).any()
