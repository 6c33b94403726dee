"""The back-calculation's bias and coverage on each kind of table that analysts have.

Usage: table_kinds.py [COUNT [WORD]], where WORD picks the kinds that have it in their name.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import people
from people import BANDS, YEARS

from cuba_hiv import back_calculate
from cuba_hiv.core.fitting.profile_likelihood import Profile

FIRST, LAST = 2011, 2025  # the years of each table
REPORTED = {2024: 0.9, 2025: 0.7}


def unchanged(table: pd.DataFrame, _: np.random.Generator) -> pd.DataFrame:
    return table


def delayed(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Each person of the last years is reported, or not yet."""
    groups = ["late_diagnoses", *BANDS]
    parts = table[groups].assign(no_count=table.diagnoses - table[groups].sum(axis=1))
    for year, share in REPORTED.items():
        parts.loc[year] = random.binomial(parts.loc[year], share)
    return parts[groups].assign(diagnoses=parts.sum(axis=1))


def late_with(bands: list[str], *, keep: list[str]) -> Callable[..., pd.DataFrame]:
    """Late diagnoses that include some `bands`, beside the series to `keep`."""

    def change(table: pd.DataFrame, _: np.random.Generator) -> pd.DataFrame:
        late = table.late_diagnoses + table[bands].sum(axis=1)
        table = table.assign(late_diagnoses=late, cd4_200_499=table.cd4_350 + table.cd4_200)
        return table[["diagnoses", "late_diagnoses", *keep]]

    return change


def apart(table: pd.DataFrame, _: np.random.Generator) -> pd.DataFrame:
    early = table.diagnoses - table.late_diagnoses
    return table.assign(diagnoses=early).rename(columns={"late_diagnoses": "aids"})


@dataclass(frozen=True)
class Kind:
    """How an epidemic is drawn, how its table is kept, and what `back_calculate` is told."""

    size: float = 750  # infections and arrivals a year, in 2010
    abroad: float = 0  # the share of those who arrive with HIV, in 2025
    years_abroad: float = 4
    first_year_factor: float = 1
    testing_growth: tuple[float, float] = (0, 0.04)  # its range, from 2000 on
    last_fall: float = 0  # of infections, over the last four years
    measured: list[float] = field(default_factory=lambda: [0.8] * 4)
    change: Callable[..., pd.DataFrame] = unchanged
    told: dict[str, Any] = field(default_factory=dict)


ALL_MEASURED = [1.0] * 4
UNDER_200, UNDER_350 = BANDS[3:], BANDS[2:]
KINDS = {
    "plain": Kind(),
    "migration": Kind(abroad=0.5),
    "migration, arrivals tested 3 times as often at first": Kind(abroad=0.5, first_year_factor=3),
    "migration, 2 years abroad": Kind(abroad=0.5, years_abroad=2, told={"years_abroad": 2}),
    "migration, 7 years abroad": Kind(abroad=0.5, years_abroad=7, told={"years_abroad": 7}),
    "migration, 7 years abroad taken for 4": Kind(abroad=0.5, years_abroad=7),
    "reporting delay": Kind(change=delayed, told={"completeness": REPORTED}),
    "late under 200, no bands": Kind(
        measured=ALL_MEASURED, change=late_with(UNDER_200, keep=[]), told={"late_below": 200}
    ),
    "late under 350, no bands": Kind(
        measured=ALL_MEASURED, change=late_with(UNDER_350, keep=[]), told={"late_below": 350}
    ),
    "late under 350, with bands": Kind(
        change=late_with(UNDER_350, keep=BANDS), told={"late_below": 350}
    ),
    "late as stage 3, with stages 1 and 2": Kind(
        change=late_with(UNDER_200, keep=["cd4_500", "cd4_200_499"])
    ),
    "HIV and AIDS apart": Kind(change=apart, told={"aids_apart": True}),
    "small, 40 a year": Kind(size=40),
    "small, 20 a year": Kind(size=20),
    "small, 10 a year": Kind(size=10),
    "small, 10 a year, testing flat": Kind(size=10, testing_growth=(0, 0)),
    "small, 10 a year, testing up 4% a year": Kind(size=10, testing_growth=(0.04, 0.04)),
    "infections fall by two thirds in 4 years": Kind(last_fall=2 / 3),
    "half lack CD4, mostly the well": Kind(measured=[0.3, 0.45, 0.65, 0.85]),
    "half lack CD4, mostly the sick": Kind(measured=[0.7, 0.5, 0.35, 0.2]),
}


def epidemic(kind: Kind, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table of this kind, and its truth. Later stages are mostly diagnosed faster."""
    random = np.random.default_rng(seed)
    course = [0.03, random.uniform(0.7, 1.3), 1, random.uniform(0.7, 1.2)]
    entries = kind.size * np.interp(YEARS, [1980, 1988, 2010, LAST], course)
    entries *= np.interp(YEARS, [LAST - 4, LAST], [1, 1 - kind.last_fall])
    arrivals = entries * np.interp(YEARS, [1990, 2010, LAST], [0, kind.abroad / 2, kind.abroad])
    testing = np.interp(YEARS, [1984, 2000], [0.08, random.uniform(0.12, 0.22)], left=0)
    testing *= np.exp(random.uniform(*kind.testing_growth) * np.maximum(YEARS - 2000, 0))
    register = people.register(
        entries - arrivals,
        arrivals,
        testing,
        factors=np.cumprod([1, *random.uniform(0.9, 1.4, size=3)]),
        years_abroad=kind.years_abroad,
        first_year_factor=kind.first_year_factor,
        random=random,
    )
    table = people.counts(register, kind.measured, random).loc[FIRST:]
    if not kind.abroad:
        table = table.drop(columns="infected_abroad")
    return kind.change(table, random), people.truth(register)


def _holds(value: Profile, true: float) -> bool:
    return value.identified and value.span[0] <= true <= value.span[1]


def trial(kind: Kind, seed: int) -> dict[str, float]:
    """Each estimate over the truth, and whether its interval holds it."""
    table, truth = epidemic(kind, seed)
    result = back_calculate(table, **kind.told)
    undiagnosed, true = result.undiagnosed[LAST], truth.undiagnosed[LAST]
    with_a_figure = [year for year, value in result.infections.items() if value.identified]
    latest = max(with_a_figure, default=LAST)
    readings = [undiagnosed, *(each.undiagnosed for each in result.alternatives)]
    lows, highs = zip(*(value.span for value in readings), strict=True)
    return {
        "ratio": undiagnosed.estimate / true,
        "held": _holds(undiagnosed, true),
        "held with warnings": min(lows) <= true <= max(highs),
        "trend held": _holds(result.trend, true / truth.undiagnosed[result.trend_from]),
        "infections ratio": result.infections[latest].estimate / max(truth.infections[latest], 1),
        "infections held": _holds(result.infections[latest], truth.infections[latest]),
        "years withheld": LAST - latest,
        "warned": bool(result.warnings),
    }


def study(kind: Kind, count: int) -> pd.Series:
    """The median of each ratio, and the mean of the rest. Infections are the latest given."""
    trials = pd.DataFrame([trial(kind, seed) for seed in range(count)]).astype(float)
    return trials.filter(like="ratio").median().combine_first(trials.mean())[trials.columns]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    word = sys.argv[2] if sys.argv[2:] else ""
    for name, kind in KINDS.items():
        if word in name:
            found = ", ".join(f"{key} {value:.2f}" for key, value in study(kind, count).items())
            print(f"{name}: {found}", flush=True)
