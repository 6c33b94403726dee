"""The six regimes of system (8): random rates in each, and what their trajectories do.

Q₀ is the equilibrium with nobody infected, and Q* is the endemic one.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.stability import jacobian_at
from cuba_hiv.core.model.algebra import is_zero
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.solvers.codegen import rhs_function
from cuba_hiv.core.solvers.ode_batch import solve_many

from .formulas import NUMBERS, TABLE_2, read
from .model import own_rates, planar, system_8
from .words import REGIME_WORDS

POOL_SIZE = 20_000  # random sets of rates, from which each regime takes its own
MARGIN = 0.1  # a reproduction number nearer to 1 than this makes convergence too slow to see

# A trajectory has reached Q₀ below EXTINCT people, and Q* within a share NEAR of it. It is
# unbounded once X + Y is FAR times the start, Q* and the asymptotes of the nullclines together.
EXTINCT = 1e-3
NEAR = 1e-4
FAR = 50

# Growth makes the system stiff, so trajectories are solved in legs, and dropped once decided.
# In one leg, the fastest of them grows by a factor of at most exp(E_FOLDINGS).
E_FOLDINGS = 3
SLOWEST_GROWTH = 0.02  # per year; this limits the length of a leg
MAX_LEGS = 1000

_read_once = cache(read)


def value_of(formula: str, at: Any) -> Any:
    """A formula in the paper's symbols, at named numbers or arrays."""
    return evaluate(_read_once(formula), at)


@cache
def _pool() -> pd.DataFrame:
    """Seeded random rates, a row a set. The ranges hold Cuba's, and no R is near 1."""
    random = np.random.default_rng(2012)
    sets = pd.DataFrame()
    for name in ("lam", "lam_p", "k1", "beta", "beta_p"):
        sets[name] = random.uniform(0.02, 0.6, POOL_SIZE)
    for name in ("k2", "k3"):
        sets[name] = 10 ** random.uniform(-5.5, -3.5, POOL_SIZE)
    sets["mu"] = random.uniform(0, 0.02, POOL_SIZE)
    is_clear_of_1 = [abs(value_of(name, sets) - 1) > MARGIN for name in NUMBERS]
    return sets[np.all(is_clear_of_1, axis=0)]


def draw_rates(regime: int, *positive: str, count: int = 100) -> pd.DataFrame:
    """Seeded random sets of rates in a regime, at which each formula in `positive` is above 0."""
    sets = _pool()
    above_1 = TABLE_2[regime].above_1
    conditions = [(value_of(name, sets) > 1) == (name in above_1) for name in NUMBERS]
    conditions += [value_of(formula, sets) > 0 for formula in positive]
    return sets[np.all(conditions, axis=0)].head(count)


def endemic_points(sets: Any) -> np.ndarray:
    """Q* as an array (set, state), NaN where it is not in the positive quadrant."""
    points = np.column_stack([value_of("Xe", sets), value_of("Ye", sets)])
    is_positive = (points > 0).all(axis=1, keepdims=True)
    return np.where(is_positive, points, np.nan)


def fates(sets: pd.DataFrame, starts: np.ndarray | None = None) -> np.ndarray:
    """Where each trajectory goes from `starts` (set, state), or from seeded random ones."""
    endemic = endemic_points(sets)
    asymptotes = value_of("(gamma_p + lam_p) / k2", sets).to_numpy()
    scale = asymptotes + np.nansum(endemic, axis=1)
    if starts is None:
        powers = np.random.default_rng(8).uniform(-2, 0.5, endemic.shape)
        starts = scale[:, None] * 10**powers
    far = FAR * (scale + starts.sum(axis=1))

    points = starts.copy()
    found = np.full(len(sets), "undecided", dtype=object)
    for _ in range(MAX_LEGS):
        is_undecided = found == "undecided"
        if not is_undecided.any():
            break
        undecided = sets[is_undecided]
        fastest_growth = value_of("max(C1, -C2)", undecided).max()
        years = 1 / max(fastest_growth, SLOWEST_GROWTH) * E_FOLDINGS
        x, y = points[is_undecided].T
        paths = solve_many(system_8, undecided, {"X": x, "Y": y}, [0, years])
        points[is_undecided] = paths[:, -1]

        people = points.sum(axis=1)
        found[people < EXTINCT] = "Q₀"
        found[np.isclose(points, endemic, rtol=NEAR).all(axis=1)] = "Q*"
        found[people > far] = "unbounded"
    return found


def jacobians(sets: Any, points: np.ndarray) -> np.ndarray:
    """The Jacobian matrices (set, 2, 2) at `points` (set, state)."""
    at = {**sets, "X": points[:, 0], "Y": points[:, 1]}
    entries = [evaluate(entry, at) for entry in system_8.jacobian()]
    return np.column_stack(entries).reshape(-1, 2, 2)


def _stability(sets: pd.DataFrame, points: np.ndarray) -> np.ndarray:
    """Whether each equilibrium is "stable" or "unstable", or "none" where it is NaN."""
    eigenvalues = np.linalg.eigvals(jacobians(sets, np.nan_to_num(points)))
    is_stable = eigenvalues.real.max(axis=1) < 0
    is_absent = np.isnan(points[:, 0])
    return np.select([is_absent, is_stable], ["none", "stable"], default="unstable")


@cache
def survey(regime: int) -> pd.DataFrame:
    """For random rates and starts in a regime: the stability of Q₀ and of Q*, and the limit."""
    sets = draw_rates(regime)
    return pd.DataFrame(
        {
            "Q₀": _stability(sets, np.zeros((len(sets), 2))),
            "Q*": _stability(sets, endemic_points(sets)),
            "ends at": fates(sets),
        }
    )


def table_2() -> pd.DataFrame:
    """The paper's Table 2 from computation: all that random cases did in each regime.

    Returns
    -------
    DataFrame
        A row for each of the six regimes. Its columns give, as text, the reproduction numbers that
        exceed 1, the stability of the two equilibria, and where the trajectories end.

    Notes
    -----
    Each regime of Lounes (2012), Table 2, has 100 seeded random sets of rates, each with a random
    start. Every reproduction number is at least 0.1 from 1. Stability is found from the eigenvalues
    of the Jacobian matrix, and the limit by solving system (8).

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.regimes import table_2
    >>> table_2().loc["4. endemic"].to_dict()
    {'above 1': 'R₀, R₂', 'Q₀': 'unstable', 'Q*': 'stable', 'ends at': 'Q*'}
    """
    rows = {}
    for regime, printed in TABLE_2.items():
        row = {"above 1": ", ".join(map(unicode_name, printed.above_1)) or "none"}
        for column, seen in survey(regime).items():
            row[column] = " or ".join(sorted(set(seen)))
        rows[f"{regime}. {REGIME_WORDS[regime]}"] = row
    return pd.DataFrame(rows).T.rename_axis("regime")


def is_system_8(model: Model) -> bool:
    """Whether X and Y obey the equations that the paper's theorems are about."""
    slopes = planar(model).rhs
    return is_zero([slopes[state] - slope for state, slope in system_8.rhs.items()])


def require_system_8(model: Model) -> None:
    """Refuse a model to which the paper's theorems do not apply.

    Parameters
    ----------
    model : Model
        The paper's model, or an edited one.

    Raises
    ------
    ValueError
        If its X and Y do not obey system (8) of Lounes (2012).

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.model import leaky, system_9
    >>> from cuba_hiv.papers.lounes2012.regimes import require_system_8
    >>> require_system_8(system_9)
    >>> require_system_8(leaky)
    Traceback (most recent call last):
    ValueError: model: this rests on the paper's theorems, ...
    """
    if not is_system_8(model):
        raise ValueError(
            "model: this rests on the paper's theorems, which hold only if X and Y obey system (8)"
        )


def equilibrium_points(model: Model, rates: Mapping[str, float]) -> np.ndarray:
    """The equilibria (point, state) of a model of X and Y, by increasing X."""
    points = steady_states(model, own_rates(model, rates))
    return points.sort_values("X")[["X", "Y"]].to_numpy()


def trajectory(
    model: Model, rates: Mapping[str, float], start: Any, box: Any, years: float = 400
) -> np.ndarray:
    """The path (state, time) from `start` until it leaves the box. Negative `years` go back."""
    slope = rhs_function(model)
    values = own_rates(model, rates).values()

    def distance_to_edge(_: float, state: np.ndarray) -> float:
        return min(*state, *(np.asarray(box) - state))

    # SciPy stops where this falls through 0.
    vars(distance_to_edge).update(terminal=True, direction=-1)
    solution = solve_ivp(
        lambda _, state: slope(*state, *values),
        t_span=(0, years),
        y0=start,
        method="DOP853",
        dense_output=True,
        events=distance_to_edge,
        rtol=1e-9,
    )
    # Five points in each of the solver's steps make a smooth curve.
    steps = np.arange(len(solution.t))
    fifths = np.arange(0, steps[-1] + 0.01, 0.2)
    return solution.sol(np.interp(fifths, steps, solution.t))


def saddle(rates: Mapping[str, float]) -> tuple[np.ndarray, float]:
    """Q*, and the slope of the line that Theorem 2 draws through it."""
    points = endemic_points(rates)
    [jacobian] = jacobians(rates, points)
    positive_eigenvalue = np.linalg.eigvals(jacobian).max()
    numerator = positive_eigenvalue + value_of("gamma_p - k2 * Xe", rates)
    return points[0], -numerator / value_of("lam_p - k2 * Xe", rates)


def stable_manifold(rates: Mapping[str, float], model: Model = system_8) -> np.ndarray:
    """The true edge of the basin of Q₀ (state, point), from the Y axis to the X axis."""
    endemic = equilibrium_points(model, rates)[-1]
    jacobian = jacobian_at(model, own_rates(model, rates), {"X": endemic[0], "Y": endemic[1]})
    eigenvalues, eigenvectors = np.linalg.eig(jacobian)
    stable_direction = eigenvectors[:, eigenvalues.argmin()]
    rightwards = stable_direction * np.sign(stable_direction[0])

    # Start just to each side of the saddle, and go back in time to an axis.
    nudge = rightwards * 1e-6 * endemic.sum()
    quadrant = (np.inf, np.inf)
    left = trajectory(model, rates, endemic - nudge, quadrant, years=-1e4)
    right = trajectory(model, rates, endemic + nudge, quadrant, years=-1e4)
    return np.hstack([left[:, ::-1], right])
