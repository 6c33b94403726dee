"""What the 2006 chapter shows. Unless rates are given, μ and μ′ are exchanged and D follows the known HIV cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.analysis import evaluate, next_generation, reproduction_number
from ...core.inputs import Rates, State, Steps, as_steps, rates_at
from ...core.model import Model
from ...core.ode import solve
from ...data import stocks, yearly
from . import measures
from .measures import GUESS, K_NAMES, rms
from .model import AS_PRINTED, EARLIER_AS_PRINTED, RATES, START_1986, START_EARLIER, new, switches, with_switches
from .readings import EXCHANGED, Inputs

_AMENDED = EXCHANGED.inputs

R0 = reproduction_number(new, ["U", "D", "A"], ["infection"])
F, V = next_generation(new, ["U", "D", "A"], ["infection"])
R0_BY_STAGE = sum((rate * stay).factor() for rate, stay in zip(F.row(0), V.inv().col(0), strict=True))


_PER_PAIR = "per person per year"
_MEANINGS = {
    "S": ("S(0)", "susceptible at the start", "people"),
    "U": ("U(0)", "undiagnosed at the start", "people"),
    "D": ("D(0)", "diagnosed at the start", "people"),
    "A": ("A(0)", "with AIDS at the start", "people"),
    "alpha": ("α", "transmission, undiagnosed", _PER_PAIR),
    "alpha_p": ("α′", "transmission, diagnosed", _PER_PAIR),
    "omega": ("ω", "transmission, with AIDS", _PER_PAIR),
    "beta": ("β", "progression to AIDS", "per year"),
    "mu": ("μ", "death without AIDS", "per year"),
    "mu_p": ("μ′", "death with AIDS", "per year"),
    "k1 early": ("k₁", K_NAMES[0], "per year"),
    "k1 late": ("k₁", K_NAMES[1], "per year"),
    "k2 usual": ("k₂", K_NAMES[2], _PER_PAIR),
    "k2 raised": ("k₂", K_NAMES[3], _PER_PAIR),
}


def _four_rates(rates: Rates) -> tuple[float, ...]:
    """k1 early and late, and k2 usual and raised. A constant rate is given twice."""
    testing = as_steps(rates["k1"]).values
    tracing = as_steps(rates["k2"]).values[:2]
    return testing[0], testing[-1], tracing[0], tracing[-1]


def _inputs(model: Model, rates: Rates, start: State) -> Inputs:
    """The amended inputs with a reader's own model and values. If none differs, the ledger's fits are reused."""
    if (model, rates, start) == (new, RATES, START_1986):
        return _AMENDED
    tracing = rates["k2"]
    if not isinstance(rates["k1"], Steps) or not isinstance(tracing, Steps) or len(tracing.at) != 2:
        raise ValueError("rates: k1 and k2 must step as they do in `stepped`")
    return replace(
        _AMENDED,
        new=model,
        rates=rates,
        start=start,
        switched=with_switches(model),
        switches=switches(tracing.at),
        testing=_four_rates(rates),
    )


def r0(year: float, rates: Any = RATES, **changes: Any) -> Any:
    """R0 at the rates that hold from `year` on, with some of them changed."""
    return evaluate(R0, rates_at(rates, year) | {"S": START_1986["S"]} | changes)


def described(columns: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Each set of rates and starting values as a column, beside the meaning and the unit of each."""
    frame = pd.DataFrame(_MEANINGS, index=["symbol", "meaning", "unit"]).T
    for title, values in columns.items():
        levels = zip(["k1 early", "k1 late", "k2 usual", "k2 raised"], _four_rates(values), strict=True)
        constants = {**values, **dict(levels)}
        frame[title] = [constants.get(name) for name in frame.index]
    frame.index = pd.Index(frame.pop("symbol") + ": " + frame.pop("meaning"))
    return frame


def table_2() -> pd.DataFrame:
    """The printed values of both models."""
    return described({"model (1)": {**START_EARLIER, **EARLIER_AS_PRINTED}, "model (2)": {**START_1986, **AS_PRINTED}})


def path(model: Model, rates: Rates) -> pd.DataFrame:
    """The solution from the end of 1986 to the end of 2000, by quarters."""
    return solve(model, rates, {s: START_1986[s] for s in model.states}, np.arange(1986, 2000.1, 0.25))


def errors(solutions: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Error (3) of each solution and of a constant, for the known HIV cases and for those living with AIDS."""
    columns = {}
    for state, series in {"D": "known HIV", "A": "living with AIDS"}.items():
        data = stocks()[series]
        column = {name: rms(solution[state], data) for name, solution in solutions.items()}
        columns[f"error, {series} (people)"] = column | {"the best constant": data.std(ddof=0)}
    return pd.DataFrame(columns)


def errors_by_series(solutions: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Error (3) of each solution's D against each series that the HIV data could mean, and that of a constant."""
    columns = {}
    for title, data in measures.hiv_series().items():
        columns[title] = {name: rms(solution.D, data) for name, solution in solutions.items()}
        columns[title]["the best constant"] = data.std(ddof=0)
    return pd.DataFrame(columns)


def newton(
    first: Sequence[float] = GUESS,
    rates: Rates = RATES,
    steps: int = 40,
    *,
    model: Model = new,
    start: State = START_1986,
) -> pd.DataFrame:
    """Newton's method for the four testing rates that minimise (3), with no bounds. A row is an iterate."""
    return measures.newton(_inputs(model, rates, start), first, steps)


def best_rates(
    later: float = 0, raised: float = 0, *, model: Model = new, rates: Rates = RATES, start: State = START_1986
) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    `later` ties the second k1 to the first as a factor, and `raised` ties the raised k2 to the usual one.
    """
    return measures.bounded_minimum(_inputs(model, rates, start), later, raised)


def one_at_a_time(*, model: Model = new, rates: Rates = RATES, start: State = START_1986) -> pd.DataFrame:
    """For each testing rate, the value that minimises (3) with the other three as in `rates`."""
    return measures.one_at_a_time(_inputs(model, rates, start))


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
