"""A numerical search for equilibria.

At an equilibrium some states are empty, and the rest each have equal inflow and outflow. For each
set of states that could be the occupied ones, the logarithms of those two are balanced from many
starts.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from cuba_hiv.core.differences import linearise
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.solvers.codegen import flow_rate_function

# The sets of occupied states.
_MOST_STATES_LISTED = 10  # with more states, the sets are sampled
_SAMPLED_SETS = 400
_TRIAL_SIZES = 6  # of the states, at which to see whether anyone moves
_TRIAL_LOG_SIZES = (-6, 12)  # their range
_TRIAL_LOG_SCATTER = (-2, 3)  # of each state about a trial's size
_MOST_SETS = 64

# The starts.
_MOST_SEARCHES = 400  # in all
_MOST_WORK = 3000  # searches times states
_TRIES = (3, 60)  # the fewest and the most for one set
_LOG_SIZES = (-5, 16)  # the range of the starts
_LOG_SCATTER = (-4, 2)  # of each state about a start's size

# One search, in the logarithms of the states.
_LARGEST_LOG = 60.0
_HUGE = 1e150  # stands in for a rate that is not finite
_TINY = 1e-300  # gives a flow of 0 a logarithm
_STEP = 1e-6  # of the central differences
_BALANCED = 1e-11  # the largest imbalance at an equilibrium
_FLAT = 1e-8  # a direction is flat if its singular value is less
_MOST_DRIFT = 1.5  # for each state, along the flat directions
_VARIES = 1e-5  # a state varies if its part in the flat directions is more
_SAME = 1e-6  # two equilibria are one if they differ by less than this share


class _Balance:
    """The inflow and outflow of each state, at fixed rates."""

    def __init__(self, model: Model, rates: Mapping[str, float]) -> None:
        self.rates_of = flow_rate_function(model)
        self.parameters = [rates[name] for name in model.parameters]
        self.gains = np.maximum(model.stoichiometry, 0)
        self.losses = np.maximum(-model.stoichiometry, 0)

    def flows(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inflow and the outflow at `states`, each an array (state, point) like them."""
        rates = self.rates_of(*states, *self.parameters)
        rates = np.nan_to_num(rates, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)
        forward = np.maximum(rates, 0)
        backward = np.maximum(-rates, 0)
        inflow = self.gains @ forward + self.losses @ backward
        outflow = self.losses @ forward + self.gains @ backward
        return inflow, outflow

    def occupied_sets(self, random: np.random.Generator) -> np.ndarray:
        """Flags (set, state) of each set that feeds no other state, and whose own can balance."""
        states = len(self.gains)
        sets = _candidate_sets(states, random)
        scatter = random.uniform(*_TRIAL_LOG_SCATTER, size=(_TRIAL_SIZES, states, 1))
        sizes = np.exp(scatter + np.linspace(*_TRIAL_LOG_SIZES, num=_TRIAL_SIZES)[:, None, None])

        def fed_and_drained(sets: np.ndarray) -> np.ndarray:
            return np.any([self.flows(sets * size) for size in sizes], axis=0)

        for _ in range(states):  # add the states that are fed
            fed, drained = fed_and_drained(sets)
            sets = sets | fed
        for _ in range(states):  # drop those that only drain
            fed, drained = fed_and_drained(sets)
            sets = sets & (fed | ~drained)
        fed, drained = fed_and_drained(sets)
        can_balance = (fed == drained).all(axis=0)
        return np.unique(sets.T[can_balance], axis=0)

    def imbalance(self, occupied: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
        """log(inflow / outflow) of the occupied states, at their `logarithms` (state, point)."""
        states = np.zeros((len(occupied), logarithms.shape[1]))
        states[occupied] = np.exp(np.clip(logarithms, -_LARGEST_LOG, _LARGEST_LOG))
        inflow, outflow = self.flows(states)
        return np.log(inflow[occupied] + _TINY) - np.log(outflow[occupied] + _TINY)

    def equilibrium(self, occupied: np.ndarray, first: np.ndarray) -> np.ndarray | None:
        """The equilibrium downhill from the logarithms `first`, NaN in any state that can vary."""

        def residuals(at: np.ndarray) -> np.ndarray:
            return self.imbalance(occupied, at[:, None])[:, 0]

        def of_trials(trials: np.ndarray) -> np.ndarray:
            return self.imbalance(occupied, trials.T).T

        def jacobian(at: np.ndarray) -> np.ndarray:
            _, slopes = linearise(of_trials, at, _STEP, central=True)
            return slopes

        found = least_squares(
            residuals, first, jac=jacobian, ftol=1e-8, xtol=1e-15, gtol=1e-15, max_nfev=80
        )
        if np.abs(found.fun).max() > _BALANCED or np.abs(found.x).max() >= _LARGEST_LOG:
            return None
        _, singular_values, directions = np.linalg.svd(jacobian(found.x))
        flat = directions[singular_values < _FLAT]
        # A balance that is only approached, as a state goes to 0 or grows for ever, looks flat too.
        # Unlike a line of equilibria, it is reached by drifting far along the flat direction.
        drift = np.linalg.norm(flat @ (found.x - first))
        if drift > _MOST_DRIFT * np.sqrt(len(first)):
            return None
        varies = np.abs(flat).sum(axis=0) > _VARIES
        point = np.zeros(len(occupied))
        point[occupied] = np.where(varies, np.nan, np.exp(found.x))
        return point


def _candidate_sets(states: int, random: np.random.Generator) -> np.ndarray:
    """Flags (state, set): every set of a few states, or a sample of the sets of many."""
    if states <= _MOST_STATES_LISTED:
        return np.array(list(product([False, True], repeat=states))).T
    alone = np.eye(states, dtype=bool)
    sampled = random.random((states, _SAMPLED_SETS)) < np.linspace(0, 1, _SAMPLED_SETS)
    return np.hstack([alone, ~alone, sampled])


def search_equilibria(model: Model, rates: Mapping[str, float]) -> list[np.ndarray]:
    """The equilibria that a seeded search finds. A state that varies along a line is NaN."""
    if model.signed:
        raise ValueError(
            "model: its equilibria need a numerical search, which cannot take `signed` states"
        )
    random = np.random.default_rng(0)
    balance = _Balance(model, rates)
    sets = balance.occupied_sets(random)
    if len(sets) > _MOST_SETS:
        raise ValueError(
            f"model: {len(sets)} sets of its states could be empty at an equilibrium, "
            "too many to search"
        )
    searches = min(_MOST_SEARCHES, _MOST_WORK // len(model.states))
    tries = np.clip(searches // max(len(sets), 1), *_TRIES)

    points: list[np.ndarray] = []
    for occupied in sets:
        if not occupied.any():
            points.append(np.zeros(len(occupied)))
            continue
        for size in np.linspace(*_LOG_SIZES, num=tries):
            first = size + random.uniform(*_LOG_SCATTER, size=occupied.sum())
            point = balance.equilibrium(occupied, first)
            if point is not None and not any(_are_same(point, old) for old in points):
                points.append(point)
    return [point for point in points if not any(_is_an_end_of(line, point) for line in points)]


def _are_same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.allclose(one, other, rtol=_SAME, atol=0, equal_nan=True)


def _is_an_end_of(line: np.ndarray, point: np.ndarray) -> bool:
    """Whether `point` is `line` with some of the states that vary along it at 0."""
    varies = np.isnan(line)
    same_elsewhere = _are_same(point[~varies], line[~varies])
    return same_elsewhere and (point[varies] == 0).any() and not (point[varies] > 0).any()
