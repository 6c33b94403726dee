"""One table under one set of assumptions, from its usable counts to its yearly estimates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.surveillance.tables import UNIDENTIFIED

from .assumptions import Assumptions, added_to_diagnoses, check_assumptions
from .counts import as_assumed, reported_shares, select_counts
from .curves import Curves
from .gaps import sudden_gaps
from .intervals import QUANTITIES, intervals
from .model import FIRST_YEAR
from .smoothing import FREE_YEARS, Smoothed, refit, smooth, with_a_free_end

HORIZON = 5  # years of estimates after the last count that says how late people are diagnosed
WIDEST = 100  # an interval whose ends are further apart than this factor says nothing
WIDEST_RECENT = 2.5  # and one for recent infections says too little
TREND_YEARS = 5

ByYear = dict[int, Profile]


def _widened(usual: ByYear, free: ByYear) -> ByYear:
    """The last years' intervals, widened to allow for a turn. Then some are not identified."""
    found = dict(usual)
    is_supported = True
    for year in list(usual)[-FREE_YEARS:]:
        low = min(usual[year].span[0], free[year].span[0])
        high = max(usual[year].span[1], free[year].span[1])
        is_supported = is_supported and free[year].identified and high < WIDEST_RECENT * low
        found[year] = Profile(usual[year].estimate, low, high, span=(low, high))
        if not is_supported:
            found[year] = replace(found[year], low=None, high=None)
    return found


@dataclass(frozen=True, eq=False)
class Analysis:
    """A checked table, and the other arguments of `back_calculate`. Each step runs when needed."""

    given: pd.DataFrame
    arguments: dict[str, Any]

    def changed(self, **arguments: Any) -> "Analysis":
        return replace(self, arguments=self.arguments | arguments)

    @cached_property
    def assumptions(self) -> Assumptions:
        return check_assumptions(self.given, **self.arguments)

    @cached_property
    def table(self) -> pd.DataFrame:
        return as_assumed(self.given, self.assumptions)

    def when_complete(self, table: pd.DataFrame) -> pd.DataFrame:
        """The counts that are to be expected once every diagnosis is reported."""
        return table.div(reported_shares(table.index, self.assumptions), axis="index")

    @cached_property
    def gaps(self) -> dict[str, list[int]]:
        eras = self.assumptions["tested_from"], self.assumptions["treated_from"]
        return sudden_gaps(self.when_complete(self.table), *eras)

    @cached_property
    def usable(self) -> pd.DataFrame:
        """The table without its gaps, up to the last year with diagnoses."""
        usable = self.table.copy()
        for series, gap in self.gaps.items():
            usable.loc[gap, series] = np.nan
        tested_from = self.assumptions["tested_from"]
        if usable.diagnoses.loc[tested_from:].sum() == 0:
            raise ValueError(f"tested_from: the table has no diagnoses from {tested_from} on")
        return usable.loc[: usable.diagnoses.last_valid_index()]

    @property
    def years(self) -> range:
        return range(max(self.usable.index[0], FIRST_YEAR), self.usable.index[-1] + 1)

    @property
    def trend_from(self) -> int:
        return max(self.years[0], self.years[-1] - TREND_YEARS)

    @property
    def may_keep_aids_apart(self) -> bool:
        """Whether AIDS cases from the years with treatment may be missing late diagnoses."""
        if added_to_diagnoses(self.given):
            return False
        if "aids" not in self.usable or "late_diagnoses" in self.usable:
            return False
        return self.usable.aids.loc[self.assumptions["treated_from"] :].sum() > 0

    @cached_property
    def counts(self) -> pd.DataFrame:
        return select_counts(self.usable, self.assumptions)

    @property
    def last_informative(self) -> int:
        """The last year with a count that says how late people are diagnosed, or else 0."""
        is_informative = self.counts.kind.isin(["late_diagnoses", "aids", "cd4"])
        return int(max(self.counts.year[is_informative], default=0))

    @cached_property
    def fits(self) -> list[Smoothed]:
        """The best first. There are none if the counts say only how many people are found."""
        if not self.last_informative:
            return []
        kinds = set(self.counts.kind)
        curves = Curves(
            last_year=self.years[-1],
            tested_from=self.assumptions["tested_from"],
            by_stage="cd4" in kinds,
            size=self.usable.diagnoses.mean(),
            years_abroad=self.assumptions["years_abroad"] if "origin" in kinds else None,
            testing_growth=self.assumptions["testing_growth"],
        )
        return smooth(curves, self.counts, self.assumptions["incubation"])

    def _by_year(self, rows: pd.DataFrame) -> ByYear:
        """Years long after the last informative one, or with too wide an interval, are unknown."""
        found = dict.fromkeys(self.years, UNIDENTIFIED)
        known = rows.loc[self.years[0] : self.last_informative + HORIZON]
        for year, estimate, low, high in known.itertuples():
            if high < WIDEST * max(low, 1):
                found[year] = Profile(estimate, low, high, span=(low, high))
        return found

    def estimates_of(self, fits: list[Smoothed]) -> dict[str, ByYear]:
        """Each quantity of `intervals`, by year."""
        if not fits:
            return {name: dict.fromkeys(self.years, UNIDENTIFIED) for name in QUANTITIES}
        found = intervals(fits, base_year=self.trend_from)
        return {name: self._by_year(rows) for name, rows in found.items()}

    @cached_property
    def _on_course(self) -> dict[str, ByYear]:
        return self.estimates_of(self.fits)

    @property
    def last_undiagnosed(self) -> Profile:
        return self._on_course["undiagnosed"][self.years[-1]]

    @cached_property
    def free_fits(self) -> list[Smoothed]:
        """The best fit, if infections and arrivals need not keep to their course at the end."""
        return [with_a_free_end(fit) for fit in self.fits[:1]]

    @cached_property
    def free_end(self) -> dict[str, ByYear]:
        return self.estimates_of(self.free_fits)

    @cached_property
    def cost(self) -> float:
        """That of the best fit, in the form that can be compared with a refit's."""
        return refit(self.fits[0], self.counts).cost

    @cached_property
    def estimates(self) -> dict[str, ByYear]:
        """Each quantity by year. The intervals of infections and arrivals allow for a free end."""
        found = dict(self._on_course)
        for name in {"infections", "arrivals"}.intersection(found):
            found[name] = _widened(found[name], self.free_end[name])
        return found
