"""What the 2006 chapter shows. Unless rates are given, μ and μ′ are exchanged.

Where a function takes `classes`, they say which compartments each series counts. With none, the
known HIV cases are D alone, and the people living with AIDS are A alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import next_generation, reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps, as_steps, rates_at
from cuba_hiv.core.solvers.errors import SolverError
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import stock, stocks, yearly
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, members

from . import measures
from .amendments import EXCHANGED, Inputs
from .counting import COUNTED, require_used, routes, total
from .measures import GUESS, K_NAMES, rms
from .model import (
    AS_PRINTED,
    CLASSES,
    EARLIER_AS_PRINTED,
    RATES,
    START_1986,
    START_EARLIER,
    new,
    switches,
    with_switches,
)
from .values import described, rises_and_returns

_AMENDED = EXCHANGED.inputs

R0 = reproduction_number(new, ["U", "D", "A"], ["infection"])
F, V = next_generation(new, ["U", "D", "A"], ["infection"])
R0_BY_STAGE = sum(
    (rate * stay).factor() for rate, stay in zip(F.row(0), V.inv().col(0), strict=True)
)


def _steps(rates: Rates) -> tuple[Steps, Steps]:
    """k1 and k2, which must step as they do in the paper, though at any times within the data."""
    testing, tracing = as_steps(rates.get("k1", 0)), as_steps(rates.get("k2", 0))
    is_within = all(1986 < time < 2000 for time in (*testing.at, *tracing.at))
    if len(testing.at) != 1 or not rises_and_returns(tracing) or not is_within:
        raise ValueError(
            "rates: there are four testing rates only if k1 and k2 step as in the paper: between "
            "1986 and 2000, k1 must step once, and k2 must step and then return to its first value"
        )
    return testing, tracing


def four_rates(rates: Rates) -> tuple[float, ...]:
    """k1 early and late, and k2 usual and raised."""
    testing, tracing = _steps(rates)
    return *testing.values, *tracing.values[:2]


def with_four_rates(rates: Rates, k: Sequence[float]) -> Rates:
    """`rates` with other values for its `four_rates`."""
    testing, tracing = _steps(rates)
    early, late, usual, raised = k
    k1, k2 = Steps([early, late], testing.at), Steps([usual, raised, usual], tracing.at)
    return {**rates, "k1": k1, "k2": k2}


def _k_names(rates: Rates) -> dict[str, str]:
    """Each of `K_NAMES`, with the year in which k1 steps in `rates`."""
    [embargo] = _steps(rates)[0].at
    return {name: name.replace("1992", f"{embargo:g}") for name in K_NAMES}


def _inputs(model: Model, rates: Rates, start: State, classes: Classes | None) -> Inputs:
    """The amended inputs with a reader's own model and values. If none differs, the ledger's fits are reused."""
    if (model, rates, start, classes or CLASSES) == (new, RATES, START_1986, CLASSES):
        return _AMENDED
    require_used(model, "k1", "k2", given=rates)
    try:
        solve(model, rates, start, measures.YEARS)
    except SolverError as error:
        raise ValueError(f"a fit needs a solution at the given rates, but {error}") from None
    return replace(
        _AMENDED,
        new=model,
        rates=rates,
        start=start,
        switched=with_switches(model),
        switches=switches(*_steps(rates)),
        testing=four_rates(rates),
        target=stock("known HIV", members(model.states, classes, "diagnosed") if classes else "D"),
    )


def _refuse_runaway(inputs: Inputs, k: pd.Series) -> None:
    """Refuse four rates if one of them stopped only because its search did."""
    for name, limit in zip(K_NAMES, measures.limits(inputs), strict=True):
        if k[name] > 0.999 * limit:
            raise ValueError(
                "the fit assumes that error (3) has a minimum, but it still falls as "
                f"{_k_names(inputs.rates)[name]} reaches {limit:g}, where the search ends"
            )


def _counted(solution: pd.DataFrame, series: str, classes: Classes | None) -> pd.Series:
    """The people of a solution whom a series of the data counts."""
    if classes is None:
        return solution[CLASSES[COUNTED[series]][0]]
    return total(solution, classes, COUNTED[series])


def r0(year: float, rates: Any = RATES, **changes: Any) -> Any:
    """R0 at the rates that hold from `year` on, with some of them changed."""
    return evaluate(R0, rates_at(rates, year) | {"S": START_1986["S"]} | changes)


def table_2() -> pd.DataFrame:
    """The printed values of both models."""
    return described(
        {
            "model (1)": {**START_EARLIER, **EARLIER_AS_PRINTED},
            "model (2)": {**START_1986, **AS_PRINTED},
        }
    )


def path(model: Model, rates: Rates) -> pd.DataFrame:
    """The solution from the end of 1986 to the end of 2000, by quarters."""
    return solve(
        model, rates, {s: START_1986[s] for s in model.states}, np.arange(1986, 2000.1, 0.25)
    )


def errors(solutions: Mapping[str, pd.DataFrame], classes: Classes | None = None) -> pd.DataFrame:
    """Error (3) of each solution and of a constant, for the known HIV cases and for those living with AIDS."""
    columns = {}
    for series in COUNTED:
        data = stocks()[series]
        counts = {name: _counted(path, series, classes) for name, path in solutions.items()}
        column = {name: rms(count, data) for name, count in counts.items()}
        columns[f"error, {series} (people)"] = column | {"the best constant": data.std(ddof=0)}
    return pd.DataFrame(columns)


def errors_by_series(
    solutions: Mapping[str, pd.DataFrame],
    classes: Classes | None = None,
) -> pd.DataFrame:
    """Error (3) of each solution's D against each series that the HIV data could mean, and that of a constant."""
    counts = {name: _counted(path, "known HIV", classes) for name, path in solutions.items()}
    columns = {}
    for title, data in measures.hiv_series().items():
        columns[title] = {name: rms(count, data) for name, count in counts.items()}
        columns[title]["the best constant"] = data.std(ddof=0)
    return pd.DataFrame(columns)


def newton(
    first: Sequence[float] = GUESS,
    rates: Rates = RATES,
    steps: int = 40,
    *,
    model: Model = new,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.DataFrame:
    """Newton's method for the four testing rates that minimise (3), with no bounds. A row is an iterate."""
    try:
        iterates = measures.newton(_inputs(model, rates, start, classes), first, steps)
    except np.linalg.LinAlgError:
        raise ValueError("Newton's method needs each of the four rates to change (3)") from None
    if iterates.RMS.isna().any():
        raise ValueError(
            "Newton's method needs a model that the fast solver can follow from the first rates: "
            "one with no very fast flow, and no flow out of an empty compartment"
        )
    return iterates.rename(columns=_k_names(rates))


def best_rates(
    later: float = 0,
    raised: float = 0,
    *,
    model: Model = new,
    rates: Rates = RATES,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    `later` ties the second k1 to the first as a factor, and `raised` ties the raised k2 to the usual one.
    """
    inputs = _inputs(model, rates, start, classes)
    best = measures.bounded_minimum(inputs, later, raised)
    _refuse_runaway(inputs, best)
    return best.rename(_k_names(rates))


def one_at_a_time(
    *,
    model: Model = new,
    rates: Rates = RATES,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.DataFrame:
    """For each testing rate, the value that minimises (3) with the other three as in `rates`."""
    inputs = _inputs(model, rates, start, classes)
    alone = measures.one_at_a_time(inputs)
    _refuse_runaway(inputs, alone["best value alone"])
    return alone.rename(_k_names(rates))


def traced_share(model: Model, rates: Rates, start: State, classes: Classes) -> float:
    """Tracing's share of the diagnoses before AIDS in 1987-1997."""
    found = yearly_totals(model, rates, start, [1986, 1997]).iloc[0]
    flows = routes(model, classes)
    return found[flows["tracing"]].sum() / found[flows["all"]].sum()


def plateau(model: Model, rates: Mapping[str, float], start: State, classes: Classes) -> float:
    """The share of the living who have HIV, once the model has settled at constant `rates`."""
    require_used(model, "k2")
    members(model.states, classes, "without HIV")
    for name in routes(model, classes)["tracing"] if rates.get("k2") == 0 else []:
        if substitute(model.rates[name], {"k2": 0}) != 0:
            raise ValueError(f"k2 = 0 must stop all tracing, but the flow {name!r} goes on")

    words = "a plateau needs the share living with HIV to settle"
    for years in (600, 6000):
        try:
            ends = solve(model, rates, start, [0, years / 2, years])
        except SolverError as error:
            raise ValueError(f"{words}, but {error}") from None
        living = total(ends, classes, "without HIV", *LIVING_WITH_HIV)
        _, before, last = total(ends, classes, *LIVING_WITH_HIV) / living
        if abs(last - before) <= 1e-4 * last or last < min(before, 1e-12):
            return round(last, 12)
    raise ValueError(f"{words}, but it is still changing after {years} years")


def sizes_that_fit_aids_better() -> tuple[float, float] | None:
    """The least and greatest N at which model (1) is nearer than model (2) to those living with AIDS."""
    return measures.sizes_that_beat_model_2(_AMENDED, "A", stocks()["living with AIDS"])


def lowest_r0(lever: str, **changes: Any) -> Any:
    """R0 after 1992 with the `lever` "k1" or "alpha" pulled all the way, and some other rates changed."""
    return measures.lowest_r0(_AMENDED, lever, **changes)


def least_aids_death_rate(lever: str) -> float:
    """The μ′ above which the `lever` "k1" or "alpha" alone can bring R0 below 1."""
    return brentq(lambda mu_p: lowest_r0(lever, mu_p=mu_p) - 1, 1e-3, 100)


def observed_aids_death_rate() -> float:
    """Table 1's AIDS deaths over the years lived with AIDS, taking each year at the mean of its two ends."""
    living = stocks()["living with AIDS"]
    years_lived = (living + living.shift(fill_value=0)) / 2
    return float(yearly().deaths.sum() / years_lived.sum())


def threshold(name: str, year: float = 2000) -> float:
    """The value of one parameter at which R0 is 1, the others being those of `year`."""
    return brentq(lambda value: r0(year, **{name: value}) - 1, 0, 100, xtol=1e-18)
