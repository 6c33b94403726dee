"""The 2012 paper's way of fitting: an evolutionary search and a gradient polish, over many runs.

All runs advance together, so that each generation is one call to the batch solver. SciPy's
optimisers take one problem at a time, and would spend far longer on their own bookkeeping.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.differences import linearise
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.progress import progress
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.papers.classes import Classes, of_kind

from .counting import with_undiagnosed
from .model import CLASSES, Table, own_rates, submodel, system_8

# A 95% interval reaches this many standard errors to each side of the mean.
Z_95 = 1.96

# A rate is first sought between 0 and the value at which it would move MOST_MOVED people a year
# (for λ′, MOST_INFECTED) if each compartment held TYPICAL_SIZE. In the paper's flows that is 0.4
# for λ′, 1 for k1, and 0.001 for k2 and k3. A range whose end is reached is widened.
TYPICAL_SIZE = 1000.0
MOST_MOVED = 1000.0
MOST_INFECTED = 400.0
WIDENING = 10
MAX_SEARCHES = 3

# Differential evolution.
MEMBERS_PER_UNKNOWN = 6
GENERATIONS = 15
MUTATION_WEIGHT = 0.6
CROSSOVER_PROBABILITY = 0.9

# Levenberg and Marquardt's method. The two tolerances are shares of the sum of squares.
MAX_STEPS = 40
DIFFERENCE_STEP = 1e-6
RIDGE = 1e-9  # keeps the curvature invertible
HEAVY_DAMPING = 1e3
LEAST_GAIN = 1e-6
LEAST_PROMISE = 1e-4

# From points (run, trial, unknown) to errors (run, trial, year). Each unknown is a share of its
# rate's range, so the points lie in the unit box.
Residuals = Callable[[np.ndarray], np.ndarray]


def _sum_of_squares(errors: np.ndarray) -> np.ndarray:
    return (errors**2).sum(axis=-1)


def _evolve(
    residuals: Residuals, runs: int, unknowns: int, random: np.random.Generator
) -> np.ndarray:
    """Each run's best point (run, unknown), by differential evolution (Storn and Price 1997)."""
    population = MEMBERS_PER_UNKNOWN * unknowns
    # The square puts more of the first members at small rates.
    members = random.random((runs, population, unknowns)) ** 2
    costs = _sum_of_squares(residuals(members))
    for _ in progress(range(GENERATIONS), "generations"):
        base, plus, minus = (members[:, random.permutation(population)] for _ in range(3))
        mutants = base + MUTATION_WEIGHT * (plus - minus)
        # A mutant is reflected at 0, and stopped at 1.
        mutants = np.minimum(abs(mutants), 1)
        crosses = random.random(members.shape) < CROSSOVER_PROBABILITY
        trials = np.where(crosses, mutants, members)

        trial_costs = _sum_of_squares(residuals(trials))
        is_better = trial_costs < costs
        members = np.where(is_better[..., None], trials, members)
        costs = np.fmin(trial_costs, costs)
    return members[np.arange(runs), costs.argmin(axis=1)]


def _normal_equations(
    points: np.ndarray, errors: np.ndarray, jacobian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each run's curvature and gradient, without the unknowns that press against the unit box."""
    slopes = jacobian.swapaxes(1, 2)
    gradient = (slopes * errors[:, None]).sum(axis=2)
    presses_on_0 = (points == 0) & (gradient > 0)
    presses_on_1 = (points == 1) & (gradient < 0)
    can_move = ~(presses_on_0 | presses_on_1)
    both_can_move = can_move[:, None] & can_move[..., None]
    curvature = np.where(both_can_move, slopes @ jacobian, 0) + RIDGE * np.eye(points.shape[1])
    return curvature, np.where(can_move, gradient, 0)


def _polish(residuals: Residuals, points: np.ndarray) -> np.ndarray:
    """Improve `points` (run, unknown) by Marquardt (1963), trying several dampings at each step."""
    runs, unknowns = points.shape
    dampings = np.geomspace(1e-9, 1, 7)
    damping_scales = np.ones(runs)
    for _ in progress(range(MAX_STEPS), "polish"):
        errors, jacobian = linearise(residuals, points, DIFFERENCE_STEP)
        curvature, gradient = _normal_equations(points, errors, jacobian)
        # Each damping adds its own share to the diagonal: (run, damping, unknown, unknown).
        added = np.outer(damping_scales, dampings)[..., None, None] * np.eye(unknowns)
        damped = curvature[:, None] * (1 + added)
        moves = np.linalg.solve(damped, gradient[:, None, :, None])[..., 0]
        trials = np.clip(points[:, None] - moves, 0, 1)

        cost = _sum_of_squares(errors)
        trial_costs = _sum_of_squares(residuals(trials))
        best_cost = trial_costs.min(axis=1)
        best_trials = trials[np.arange(runs), trial_costs.argmin(axis=1)]
        is_better = best_cost < cost
        points = np.where(is_better[:, None], best_trials, points)

        # A run that stands still on a slope has overshot at every damping, and needs heavier ones.
        is_still = best_cost > cost * (1 - LEAST_GAIN)
        promised_gains = gradient**2 / np.diagonal(curvature, axis1=1, axis2=2)
        is_on_a_slope = promised_gains.max(axis=1) > LEAST_PROMISE * cost
        is_stuck = is_still & is_on_a_slope & (damping_scales == 1)
        damping_scales[is_stuck] = HEAVY_DAMPING
        if is_still.all() and not is_stuck.any():
            break
    return points


def _upper_bound(model: Model, name: str, rates: Mapping[str, float]) -> float:
    """Where the search for one rate ends at first."""
    slopes = [rate.diff(sympy.Symbol(name)) for rate in model.rates.values()]
    if any(slope.has(sympy.Heaviside) for slope in slopes):
        raise ValueError(
            f"free: {name!r} can be fitted only if the flows vary smoothly with it, "
            "but it is inside a min or max. Take it out of `free`"
        )
    at = {**rates, **dict.fromkeys(model.states, TYPICAL_SIZE)}
    moved = sum(abs(evaluate(slope, at)) for slope in slopes if slope != 0)
    if not 0 < moved < np.inf:
        raise ValueError(
            f"free: {name!r} can be fitted only if the number diagnosed depends on it, "
            "and it does not. Take it out of `free`"
        )
    most = MOST_INFECTED if name == "lam_p" else MOST_MOVED
    return most / moved


@lru_cache(maxsize=16)
def counted_submodel(model: Model, counted: tuple[str, ...]) -> Model:
    """The part of a model that a fit solves, with the `counted` compartments first."""
    solved = submodel(model, counted, model.name)
    for flow in solved.flows:
        if flow.source and substitute(solved.rates[flow.name], {flow.source: 0}) != 0:
            raise ValueError(
                "model: the fit tries rates that empty a compartment, so each flow must stop "
                f"when its source is empty; the flow {flow.name!r} does not"
            )
    return solved


def protocol(
    known_hiv: pd.Series,
    known: Table,
    free: Sequence[str],
    x0: float,
    *,
    model: Model = system_8,
    start: Mapping[str, float] | None = None,
    classes: Classes = CLASSES,
    runs: int = 200,
    seed: int = 0,
    solver: Callable[..., np.ndarray] = solve_many,
) -> pd.DataFrame:
    """Fit some rates to the number diagnosed in each of many runs, and keep the better half.

    Parameters
    ----------
    known_hiv : Series
        The people diagnosed and free of AIDS, by year. The model starts in the first year.
    known : mapping
        Each rate's mean, low end and high end, as in `TABLE_3`. In each run, the rates that are
        not `free` are drawn evenly between their two ends.
    free : sequence of str
        The rates to fit.
    x0 : float
        The people undiagnosed in the first year.
    model : Model
        System (8), or another with X and Y. Only the compartments on which the undiagnosed and
        the diagnosed depend are solved.
    start : mapping, optional
        The people in each compartment in the first year, with `x0` put in place of its
        undiagnosed. If there is none, X begins at `x0` and Y at the first count.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.
    runs : int
        How many fits to make.
    seed : int
        The seed of the draws and of the search.
    solver : callable
        What solves the model for a table of rates. It is called as `solve_many` is.

    Returns
    -------
    DataFrame
        A row for each of the `runs // 2` best fits, best first. The columns are the fitted and the
        drawn rates, "RMS", the root of the mean squared error in people, and "X", the people
        undiagnosed in the last year.

    Raises
    ------
    ValueError
        If the number diagnosed does not vary smoothly with a free rate, if a flow goes on when its
        source is empty, if there is no finite solution at the means of `known`, or if a free rate
        rises to the end of the widest range searched.

    See Also
    --------
    summary : The mean of these fits, with its interval.

    Notes
    -----
    This follows §3.3 of Lounes (2012), which minimises the sum of squared errors by a genetic
    algorithm and then a gradient method. We use differential evolution (Storn and Price 1997) and
    then the Levenberg-Marquardt method (Marquardt 1963).

    Examples
    --------
    From the model's own curve, the fits recover the k₁ of Table 3, which is 0.1338.

    >>> from cuba_hiv import solve
    >>> from cuba_hiv.papers.lounes2012.model import EARLY, START_1986, TABLE_3, system_2
    >>> from cuba_hiv.papers.lounes2012.protocol import protocol
    >>> exact = solve(system_2, EARLY, START_1986, range(1986, 2000))
    >>> fits = protocol(exact.Y, TABLE_3, ["k1"], x0=230)
    >>> print(len(fits), f"{fits.k1.mean():.2f}")
    100 0.13
    """
    undiagnosed = of_kind(model, classes, "undiagnosed")
    diagnosed = of_kind(model, classes, "diagnosed")
    if start is None:
        start = {"X": x0, "Y": known_hiv.iloc[0]}
    else:
        start = with_undiagnosed(model, classes, start, x0)
    model = counted_submodel(model, (*undiagnosed, *diagnosed))
    own_start = {state: start[state] for state in model.states if state in start}
    years = known_hiv.index

    guesses = own_rates(model, dict.fromkeys(free, 0.0) | means(known))
    upper_bounds = np.array([_upper_bound(model, name, guesses) for name in free])
    if np.isnan(solver(model, pd.DataFrame([guesses]), own_start, years)).any():
        raise ValueError("model: a fit needs a finite solution, and at these rates there is none")

    random = np.random.default_rng(seed)
    intervals = {name: known[name] for name in model.parameters if name not in free}
    drawn = {name: random.uniform(low, high, runs) for name, (_, low, high) in intervals.items()}

    def rates_at(points: np.ndarray) -> pd.DataFrame:
        """All the rates, with a row for each trial of each run."""
        columns = (points * upper_bounds).reshape(-1, len(free)).T
        fitted = dict(zip(free, columns, strict=True))
        trials = points.shape[1]
        repeated = {name: values.repeat(trials) for name, values in drawn.items()}
        return pd.DataFrame(fitted | repeated)

    def people(points: np.ndarray, states: Sequence[str]) -> np.ndarray:
        """The sum of some states, as an array (row of `rates_at`, year)."""
        paths = solver(model, rates_at(points), own_start, years)
        return reduce(np.add, (paths[:, :, model.states.index(state)] for state in states))

    def residuals(points: np.ndarray) -> np.ndarray:
        errors = people(points, diagnosed) - known_hiv.to_numpy()
        return errors.reshape(runs, -1, len(years))

    for _ in range(MAX_SEARCHES):
        rough = _evolve(residuals, runs, len(free), random)
        # Each run has one trial left.
        best = _polish(residuals, rough)[:, None]
        errors = residuals(best)[:, 0]
        fits = rates_at(best)
        fits["RMS"] = np.sqrt((errors**2).mean(axis=1))
        fits["X"] = people(best, undiagnosed)[:, -1]
        kept = fits.nsmallest(runs // 2, "RMS")
        is_at_bound = (best[kept.index, 0] == 1).any(axis=0)
        if not is_at_bound.any():
            return kept
        upper_bounds[is_at_bound] *= WIDENING
    raise ValueError(
        f"free: the fit needs a best value of {free[is_at_bound.argmax()]!r}, but from "
        f"X(0) = {x0:g} it rises to the end of every range that we search"
    )


def means(table: Table) -> dict[str, float]:
    """The mean of each rate in one of Tables 1, 3 and 4."""
    return {name: values[0] for name, values in table.items()}


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """The mean of each column and the 95% interval of that mean, as in the paper's tables.

    Parameters
    ----------
    fits : DataFrame
        A row for each fit, as from `protocol`.

    Returns
    -------
    DataFrame
        The same columns, and the rows "mean", "LCI" and "UCI". The last two are the low and high
        ends of the interval.

    Notes
    -----
    The interval is the mean ± 1.96 standard errors. That is our reading of Tables 1, 3 and 4 of
    Lounes (2012). It narrows as more fits are made, and does not measure what the data leave
    uncertain.

    Examples
    --------
    These two values have a mean of 0.2, with a standard error of 0.1.

    >>> import pandas as pd
    >>> from cuba_hiv.papers.lounes2012.protocol import summary
    >>> summary(pd.DataFrame({"k1": [0.1, 0.3]})).round(3)
             k1
    mean  0.200
    LCI   0.004
    UCI   0.396
    """
    mean = fits.mean()
    margin = Z_95 * fits.sem()
    return pd.DataFrame({"mean": mean, "LCI": mean - margin, "UCI": mean + margin}).T
