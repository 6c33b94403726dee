"""The inputs of the 2010 paper as it prints them, and each named amendment.

The paper prints two systems that disagree: (2.1) in people, and (3.1) in fractions. Its tables are
solutions of (3.1), so the ledger solves (3.1) as it is printed, and never the system that we derive
from a corrected (2.1).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.readings import Readings

from . import formulas, model, reduction, results

# The rates (k1, k2, k3) of one row of a table, and its starting fractions.
Case = tuple[tuple[float, float, float], dict[str, float]]


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a claim may know of the paper."""

    system: Model  # (2.1)
    fractions: Model  # (3.1)
    single_level: Model  # described in words, and inferred from them
    thresholds: Mapping[str, sympy.Expr]
    rates: Mapping[str, float]
    cases: Mapping[tuple[int, int], Case]  # by (table, row)

    # The Background's counts of people.
    detected: int
    traced: int
    in_a_network: int
    in_large_networks: int
    levels: tuple[int, ...]

    earlier_fit: Mapping[str, float]  # the fit to 1986-2000, as the 2006 paper's Table 2 quotes it

    # What four of the paper's phrases are taken to mean.
    pools_later_levels: bool  # whether the levels that are "small" are so together, or one by one
    returning: tuple[str, ...]  # the fractions that return to a "stable" state with x = 0
    vanishing: tuple[str, ...]  # the fractions that go to 0 when the disease is "eradicated"
    prevalence: tuple[str, ...]  # the compartments that are larger when "prevalence" is higher

    @property
    def derived_fractions(self) -> Model:
        """The fraction system that follows from `system`."""
        return reduction.fraction_system(self.system)

    @property
    def single_fraction(self) -> Model:
        """The equation of x that follows from `single_level`."""
        return reduction.single_fraction(self.single_level)

    def setting(self, table: int, row: int) -> tuple[dict[str, float], dict[str, float]]:
        """The rates and the starting fractions of one row of a table."""
        (k1, k2, k3), start = self.cases[table, row]
        return {**self.rates, "k1": k1, "k2": k2, "k3": k3}, start

    def limit(self, table: int, row: int) -> pd.Series:
        """The fractions at which the solution of that row ends."""
        return _limit(self, table, row)

    def thresholds_of(self, table: int, row: int) -> dict[str, Any]:
        """The five thresholds of that row, with r2 and r3 at its limit."""
        rates, _ = self.setting(table, row)
        values = rates | dict(self.limit(table, row))
        return {name: evaluate(formula, values) for name, formula in self.thresholds.items()}


@cache
def _limit(inputs: Inputs, table: int, row: int) -> pd.Series:
    rates, start = inputs.setting(table, row)
    return results.long_run(inputs.fractions, rates, start)


_PRINTED_FRACTIONS = Model(
    "hsieh2010_printed_fractions",
    states=formulas.FRACTIONS,
    parameters=formulas.PARAMETERS,
    flows=reduction.as_flows(formulas.EQ_3_1),
)

READINGS = Readings(
    Inputs(
        system=model.as_printed,
        fractions=_PRINTED_FRACTIONS,
        single_level=model.single_level,
        thresholds=formulas.THRESHOLDS,
        rates=model.RATES,
        cases=model.CASES,
        detected=model.DETECTED,
        traced=model.TRACED,
        in_a_network=model.IN_A_NETWORK,
        in_large_networks=model.IN_LARGE_NETWORKS,
        levels=model.LEVELS,
        earlier_fit={"alpha": 9.3267e-8, "alpha_p": 5.4e-9},  # Table 2 of the 2006 paper
        pools_later_levels=True,
        returning=("x", "y2", "y3"),
        vanishing=("y1", "y2", "y3"),
        prevalence=tuple(model.INFECTED),
    )
)

F3_FROM_Y2 = READINGS.amend(
    "Y₂ in F₃",
    "F₃ has Y₂ in place of Y₁, as the paper's definitions of Y₃ and k₃ require.",
    mends=True,
    system=model.corrected,
)
LEVEL_BY_LEVEL = READINGS.amend(
    "level by level",
    "each later level is compared with the second by itself.",
    pools_later_levels=False,
)
PLANE_ATTRACTS = READINGS.amend(
    "the plane attracts",
    "stability is read as x returning to 0, though the other shares need not return.",
    returning=("x",),
)
_INTENSE_FIRST_LEVEL, _ = model.CASES[2, 2]
EMPTY_Y3 = READINGS.amend(
    "nobody in Y₃",
    "row 2 of Table 2 starts from y₃(0) = 0, as if there had never been a second level.",
    cases=model.CASES | {(2, 2): (_INTENSE_FIRST_LEVEL, model.START | {"y3": 0.0})},
)
X_VANISHES = READINGS.amend(
    "x vanishes",
    "the fraction that goes to 0 is x.",
    vanishing=("x",),
)
UNDIAGNOSED_SHARE = READINGS.amend(
    "undiagnosed share",
    "prevalence is read as the undiagnosed share of the infected, "
    "which is what the Discussion varies.",
    prevalence=("X",),
)
