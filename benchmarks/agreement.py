"""Whether every solver gives the same answer, on random models from the whole grammar of rates.

Usage: agreement.py [MODELS [FIRST_SEED]]
"""

import os
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from random_rates import SETS, Case

from cuba_hiv import SolverError, simulate, solve, solve_many
from cuba_hiv.book import browser
from cuba_hiv.core.sbml.writer import Setup, to_sbml
from cuba_hiv.core.solvers.errors import AccuracyWarning
from cuba_hiv.display.explorer import Explorer
from cuba_hiv.display.style import asset

# A solver gives, for each set, its solution (time, state) or the cause of its refusal.
Answer = np.ndarray | str
Solver = Callable[[Case], list[Answer]]

TOLERANCES = {"solve": 1e-6, "solve_many": 1e-6, "explorer": 1e-4, "SBML": 1e-4}
SMALL = 1e-7  # the error of a state below this share of the population is relative to that instead
SETTLED = 1e-7  # two of SciPy's methods must be this close, to give a reference
PATHS = 2000
STANDARD_ERRORS = 5
AGREES, DIFFERS, UNCHECKED = "agrees", "differs", "unchecked"
REFUSED, NO_SOLUTION = "refuses what SciPy solves", "refuses, as does SciPy"
SOLVE_IN_THE_PAGE = """spec => {
    try { return customElements.get("model-explorer").solve(spec, "model", {}); }
    catch (error) { if (error instanceof RangeError) return error.message; throw error; }
}"""


def by_solve(case: Case) -> list[Answer]:
    def answer(rates: Any, start: Any) -> Answer:
        try:
            with warnings.catch_warnings(action="error", category=AccuracyWarning):
                return solve(case.model, rates, start, case.times).to_numpy()
        except (SolverError, AccuracyWarning) as cause:
            return str(cause)

    return list(map(answer, case.rates, case.starts))


def by_solve_many(case: Case) -> list[Answer]:
    """All the sets in one batch. If that warns, each set alone says whether it is the cause."""

    def batch(sets: slice) -> tuple[np.ndarray, list[Any]]:
        starts = pd.DataFrame(case.starts[sets]).to_dict("list")
        with warnings.catch_warnings(record=True, action="always") as caught:
            return solve_many(
                case.model, pd.DataFrame(case.rates[sets]), starts, case.times
            ), caught

    paths, any_causes = batch(slice(None))
    answers: list[Answer] = list(paths)
    for i in range(SETS if any_causes else 0):
        if causes := batch(slice(i, i + 1))[1]:
            answers[i] = str(causes[0].message)
    return answers


def page_with_the_explorer(chromium: Any) -> Any:
    page = browser.offline_page(chromium)
    page.set_content(f"<script>{asset('explorer.js')}</script>")
    return page


def in_the_explorer(page: Any, model: Any, rates: Any, start: Any, times: Any) -> Answer:
    """What the explorer's JavaScript gives for one set."""
    explorer = Explorer("test", {"model": model}, [], rates, start, times, panels=[])
    rows = page.evaluate(SOLVE_IN_THE_PAGE, explorer.specification())
    return rows if isinstance(rows, str) else np.array(rows, dtype=float)[:, : len(start)]


def by_explorer(page: Any, case: Case) -> list[Answer]:
    sets = zip(case.rates, case.starts, strict=True)
    return [in_the_explorer(page, case.model, rates, start, case.times) for rates, start in sets]


def in_roadrunner(model: Any, rates: Any, start: Any, times: Any) -> Answer:
    """What libRoadRunner makes of our SBML for one set. It must be told to take short steps."""
    import roadrunner  # it has no wheel for some platforms

    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(to_sbml(Setup(model, rates, start, times[0], "A test."), "None"))
    elapsed = np.subtract(times, times[0], dtype=float)
    runner.integrator.relative_tolerance = 1e-12
    runner.integrator.absolute_tolerance = 1e-20
    runner.integrator.maximum_time_step = elapsed[-1] / 300
    runner.integrator.maximum_num_steps = 20_000
    try:
        runner.simulate(times=elapsed.tolist(), selections=list(model.states))
    except RuntimeError as cause:
        return str(cause)
    return np.array(runner.getSimulationData())


def by_sbml(case: Case) -> list[Answer]:
    sets = zip(case.rates, case.starts, strict=True)
    return [in_roadrunner(case.model, rates, start, case.times) for rates, start in sets]


def error(case: Case, found: np.ndarray, truth: np.ndarray) -> float:
    """The worst relative error of any state at any time. It is infinite for NaN."""
    errors = np.abs(found - truth) / np.maximum(np.abs(truth), SMALL * case.people)
    return float(np.nan_to_num(errors, nan=np.inf).max())


def reference(case: Case, which: int) -> np.ndarray | None:
    """The solution on which two of SciPy's methods agree, if any do."""
    earlier: list[np.ndarray] = []
    for found in case.references(which):
        for other in earlier:
            if error(case, found, other) < SETTLED:
                return other
        earlier.append(found)
    return None


def verdicts(case: Case, solvers: dict[str, Solver]) -> list[tuple[str, int, str, Any]]:
    """For each solver and set: their names, the verdict, and the error or the cause of a refusal.

    A set for which SciPy gives no reference is held against `solve`, if that is among `solvers`.
    """
    answers = {name: solver(case) for name, solver in solvers.items()}
    rows: list[tuple[str, int, str, Any]] = []
    for i in range(SETS):
        truth = reference(case, i)
        for name in solvers:
            answer = answers[name][i]
            against = answers.get("solve", [""] * SETS)[i] if truth is None else truth
            if isinstance(answer, str):
                rows.append((name, i, NO_SOLUTION if truth is None else REFUSED, answer))
            elif isinstance(against, str) or against is answer:
                rows.append((name, i, UNCHECKED, None))
            else:
                miss = error(case, answer, against)
                rows.append((name, i, AGREES if miss <= TOLERANCES[name] else DIFFERS, miss))
    return rows


def verdicts_on_means(case: Case) -> list[tuple[str, int, str, Any]]:
    """As `verdicts`, for the last means of `simulate` on a linear case, in standard errors."""
    rows = []
    for i in range(SETS):
        truth = next(case.references(i))[-1]
        ends = simulate(case.model, case.rates[i], case.starts[i], case.times, PATHS, seed=i)[:, -1]
        # An event too rare to show in the paths' spread still adds to the mean.
        standard_error = ends.std(axis=0) / np.sqrt(PATHS) + 2 / PATHS
        miss = float((np.abs(ends.mean(axis=0) - truth) / standard_error).max())
        rows.append(("simulate", i, AGREES if miss <= STANDARD_ERRORS else DIFFERS, miss))
    return rows


def study(seeds: range) -> Counter:
    """The number of sets with each solver and verdict. Each that does not agree is printed."""
    counts: Counter = Counter()
    with browser.browser() as chromium:
        solvers: dict[str, Solver] = {
            "solve": by_solve,
            "solve_many": by_solve_many,
            "explorer": partial(by_explorer, page_with_the_explorer(chromium)),
            "SBML": by_sbml,
        }
        for seed in seeds:
            rows = verdicts(Case(seed), solvers)
            if seed % 4 == 0:
                rows += verdicts_on_means(Case(seed, linear=True))
            for name, which, verdict, detail in rows:
                counts[name, verdict] += 1
                if verdict != AGREES:
                    print(f"seed {seed}, set {which}: {name}, {verdict}: {detail}", flush=True)
    return counts


if __name__ == "__main__":
    models = int(sys.argv[1]) if sys.argv[1:] else 500
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    workers = os.cpu_count() or 1
    shares = [range(first + i, first + models, workers) for i in range(workers)]
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(workers) as pool:
        os.environ["CUBA_HIV_CACHE"] = cache
        total: Counter = sum(pool.map(study, shares), Counter())
    print(pd.Series(total).unstack(fill_value=0).to_string())
