"""What the 2006 chapter shows. Unless rates are given, μ and μ′ are exchanged and D follows the known HIV cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.analysis import evaluate, next_generation, reproduction_number
from ...core.inputs import Rates, rates_at
from ...core.model import Model
from ...core.ode import solve, yearly_totals
from ...data import stocks, yearly
from . import measures
from .measures import GUESS, K_NAMES, rms
from .model import AS_PRINTED, EARLIER_AS_PRINTED, RATES, START_1986, START_EARLIER, K, new
from .readings import EXCHANGED

_AMENDED = EXCHANGED.inputs

R0 = reproduction_number(new, ["U", "D", "A"], ["infection"])
F, V = next_generation(new, ["U", "D", "A"], ["infection"])
R0_BY_STAGE = sum((rate * stay).factor() for rate, stay in zip(F.row(0), V.inv().col(0), strict=True))


def r0(year: float, rates: Any = RATES, **changes: Any) -> Any:
    """R0 at the rates that hold from `year` on, with some of them changed."""
    return evaluate(R0, rates_at(rates, year) | {"S": START_1986["S"]} | changes)


def table_2() -> dict[str, dict[str, Any]]:
    """The printed values of both models."""
    names = ("omega", "alpha", "alpha_p", "beta", "mu", "mu_p")
    columns: dict[str, Any] = {
        "model (1)": (START_EARLIER, EARLIER_AS_PRINTED, [EARLIER_AS_PRINTED[k] for k in ("k1", "k1", "k2", "k2")]),
        "model (2)": (START_1986, AS_PRINTED, K),
    }
    return {
        title: {f"{s}(0)": start.get(s) for s in new.states}
        | {n: rates.get(n) for n in names}
        | dict(zip(K_NAMES, k, strict=True))
        for title, (start, rates, k) in columns.items()
    }


def path(model: Model, rates: Rates) -> pd.DataFrame:
    """The solution from the end of 1986 to the end of 2000, by quarters."""
    return solve(model, rates, {s: START_1986[s] for s in model.states}, np.arange(1986, 2000.1, 0.25))


def errors(solutions: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Error (3) of each solution, for the known HIV cases and for those living with AIDS."""
    series = {"RMS of D": ("D", "known HIV"), "RMS of A": ("A", "living with AIDS")}
    return pd.DataFrame({t: {n: rms(s[x], stocks()[c]) for n, s in solutions.items()} for t, (x, c) in series.items()})


def errors_by_series(solutions: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Error (3) of each solution's D against each series that the HIV data could mean, and that of a constant."""
    columns = {}
    for title, data in measures.hiv_series().items():
        columns[title] = {name: rms(solution.D, data) for name, solution in solutions.items()}
        columns[title]["the best constant"] = data.std(ddof=0)
    return pd.DataFrame(columns)


def newton(first: Sequence[float] = GUESS, rates: Rates = RATES, steps: int = 40) -> pd.DataFrame:
    """Newton's method for the four testing rates that minimise (3), with no bounds. A row is an iterate."""
    return measures.newton(replace(_AMENDED, rates=rates), first, steps)


def best_rates(later: float = 0, raised: float = 0) -> pd.Series:
    """The four rates, none negative, that minimise (3) over many starts, and the error there.

    `later` ties the second k1 to the first as a factor, and `raised` ties the raised k2 to the usual one.
    """
    return measures.bounded_minimum(_AMENDED, later, raised)


def one_at_a_time() -> pd.DataFrame:
    """For each testing rate, the value that minimises (3) with the other three as in Table 2."""
    return measures.one_at_a_time(_AMENDED)


def traced_share(rates: Rates, until: int) -> float:
    """The share of model (2)'s diagnoses before AIDS that tracing makes, from the start to the end of `until`."""
    totals = yearly_totals(new, rates, START_1986, [1986, until]).iloc[0]
    return float(totals.tracing / (totals.testing + totals.tracing))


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
