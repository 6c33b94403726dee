"""From a table of counts to the undiagnosed, by back-calculation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.validation import check_number, check_whole_number
from cuba_hiv.surveillance.defaults import TESTED_FROM, TREATED_FROM
from cuba_hiv.surveillance.tables import UNKNOWN, checked, yearly_json

from . import diagnostics, model
from .counts import select
from .curves import Curves
from .gaps import sudden_gaps
from .intervals import intervals
from .smoothing import Smoothed, smooth

FORMAT_VERSION = 1
LATEST_YEAR = 2100
HORIZON = 5  # years after the last count that says how late people are diagnosed
WIDEST = 100  # an interval whose ends are further apart than this factor says nothing
QUANTITIES = ("undiagnosed", "infections", "time_to_diagnosis")


@dataclass(frozen=True, eq=False)
class BackCalculation:
    """Each quantity maps a year to its estimate and 95% interval. `warnings` are sentences for the user.

    `undiagnosed` and `share_diagnosed` are at the year's end. `time_to_diagnosis` is the mean years that
    people infected in a year would wait if its rates lasted. `fit` is None if the table cannot be fitted.
    """

    table: pd.DataFrame
    assumptions: dict[str, float]
    fit: Smoothed | None
    undiagnosed: dict[int, Profile]
    infections: dict[int, Profile]
    time_to_diagnosis: dict[int, Profile]
    share_diagnosed: dict[int, Profile]
    fits_badly: bool
    warnings: list[str]

    @property
    def identified(self) -> bool:
        """Whether the data limit the number undiagnosed in the last year."""
        return self.undiagnosed[max(self.undiagnosed)].identified

    def fitted(self) -> pd.DataFrame:
        """A row for each count that was fitted: its series, year, observed and fitted values, and residual.

        "early_diagnoses" are the diagnoses less the late ones.
        """
        columns = ["series", "year", "observed", "fitted", "residual"]
        return self.fit.evidence[columns] if self.fit else pd.DataFrame(columns=columns)

    def diagnosis_rates(self) -> pd.DataFrame:
        """The fitted rate of diagnosis in each year and CD4 stage."""
        if not self.fit:
            raise ValueError("the rates of diagnosis are not identified by this table")
        rates = self.fit.curves.unpack(self.fit.unknowns[:, None])[1][:, :, 0]
        years = pd.Index(self.fit.curves.years, name="year")
        return pd.DataFrame(rates.T, years, model.DIAGNOSIS_RATES).loc[list(self.undiagnosed)]

    def to_dict(self) -> dict[str, Any]:
        """What `cuba-hiv undiagnosed --json` prints."""
        fitted = set(self.fitted().series.replace("early_diagnoses", "diagnoses"))
        return {
            "format_version": FORMAT_VERSION,
            "model": model.staged.name,
            "series": [name for name in self.table if name in fitted],
            "identified": self.identified,
            "fits_badly": self.fits_badly,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "smoothing": self.fit.roughness if self.fit else None,
            **{name: yearly_json(getattr(self, name)) for name in (*QUANTITIES, "share_diagnosed")},
        }


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    table = checked(table).astype(float)
    if (table.diagnoses.loc[model.FIRST_YEAR :] > 0).sum() < 4 or table.index[-1] > LATEST_YEAR:
        span = f"{table.index[0]} to {table.index[-1]}"
        raise ValueError(
            f"table: expected calendar years from {model.FIRST_YEAR} to {LATEST_YEAR}, got {span}"
        )
    if "late_diagnoses" in table:
        excess = table.index[table.late_diagnoses > table.diagnoses]
        if len(excess):
            raise ValueError(
                f"table: the late diagnoses of {excess[0]} exceed the diagnoses, which must include them"
            )
    return table


def _assumptions(
    tested_from: int, treated_from: int, incubation: float | None, cd4_with_aids: bool
) -> dict[str, Any]:
    if not isinstance(cd4_with_aids, bool):
        raise ValueError(f"cd4_with_aids: expected True or False, got {cd4_with_aids!r}")
    years = model.INCUBATION if incubation is None else check_number("incubation", incubation)
    if not 2 <= years <= 30:
        raise ValueError(
            f"incubation: expected a mean of 2 to 30 years from infection to AIDS, got {years:g}"
        )
    return {
        "first_infections": model.FIRST_YEAR,
        "tested_from": check_whole_number("tested_from", tested_from, least=model.FIRST_YEAR),
        "treated_from": check_whole_number("treated_from", treated_from, least=model.FIRST_YEAR),
        "incubation": years,
        "cd4_with_aids": cd4_with_aids,
    }


def _by_year(rows: pd.DataFrame, years: range, until: int) -> dict[int, Profile]:
    """The rows of `intervals` for `years`. Those after `until`, and those too wide, are not identified."""
    found = dict.fromkeys(years, UNKNOWN)
    for year, estimate, low, high in rows.loc[years[0] : until].itertuples():
        if high < WIDEST * max(low, 1):
            found[year] = Profile(estimate, low, high, (low, high))
    return found


def _share_diagnosed(known: float, undiagnosed: Profile) -> Profile:
    if not undiagnosed.identified:
        return UNKNOWN
    fewest, most = undiagnosed.span
    estimate, low, high = (
        known / (known + hidden) for hidden in (undiagnosed.estimate, most, fewest)
    )
    return Profile(estimate, low, high, (low, high))


def back_calculate(
    table: pd.DataFrame,
    tested_from: int = TESTED_FROM,
    treated_from: int = TREATED_FROM,
    incubation: float | None = None,
    *,
    cd4_with_aids: bool = False,
) -> BackCalculation:
    """Estimate the undiagnosed from a table such as `read_table` returns, by the agencies' staged model.

    The table needs diagnoses, and one of: CD4 counts, late diagnoses, or AIDS cases from before the year
    `treated_from`. Nobody is diagnosed without AIDS before the year `tested_from`. `incubation` is the
    mean years from infection to AIDS without treatment, by default 12. `cd4_with_aids` says that "cd4_0"
    includes the people diagnosed with AIDS. Read the result's `warnings`.
    """
    table = _checked(table)
    assumptions = _assumptions(tested_from, treated_from, incubation, cd4_with_aids)

    gaps = sudden_gaps(table, tested_from, treated_from)
    usable = table.copy()
    for series, gap in gaps.items():
        usable.loc[gap, series] = np.nan
    last = int(usable.diagnoses.last_valid_index())
    if not usable.diagnoses.loc[tested_from:].sum() > 0:
        raise ValueError(f"tested_from: the table has no diagnoses from {tested_from} on")
    years = range(max(table.index[0], model.FIRST_YEAR), last + 1)
    evidence = select(usable.loc[:last], tested_from, treated_from, cd4_with_aids)
    warnings = [
        *diagnostics.about_the_end(table, last),
        *diagnostics.about_gaps(table, gaps, treated_from),
        *diagnostics.about_the_counts(usable, tested_from),
        *diagnostics.about_cd4(usable, evidence, cd4_with_aids),
    ]

    # Diagnoses say how many are found. Only the other counts say how late, and so how many are not.
    telling = evidence[evidence.kind != "diagnoses"]
    fit, faults = None, []
    results = {name: dict.fromkeys(years, UNKNOWN) for name in QUANTITIES}
    if telling.empty:
        warnings.insert(0, diagnostics.NO_EVIDENCE)
    else:
        by_stage = bool((evidence.kind == "cd4").any())
        curves = Curves(last, tested_from, by_stage, size=usable.diagnoses.mean())
        fits = smooth(curves, evidence, assumptions["incubation"])
        fit, faults = fits[0], diagnostics.misfits(fits[0])
        last_telling = int(telling.year.max())
        results = {
            name: _by_year(rows, years, last_telling + HORIZON)
            for name, rows in intervals(fits).items()
        }
        identified = results["undiagnosed"][last].identified
        warnings = [
            *diagnostics.about_the_estimate(fit, faults, last_telling, identified),
            *warnings,
            diagnostics.LAST_YEARS,
        ]

    known = table.reindex(columns=["known_living"]).known_living.loc[years[0] : last].dropna()
    shares = {
        int(year): _share_diagnosed(count, results["undiagnosed"][year])
        for year, count in known.items()
    }
    return BackCalculation(
        table=table,
        assumptions=assumptions,
        fit=fit,
        undiagnosed=results["undiagnosed"],
        infections=results["infections"],
        time_to_diagnosis=results["time_to_diagnosis"],
        share_diagnosed=shares,
        fits_badly=bool(faults),
        warnings=[*warnings, diagnostics.LEFT_OUT],
    )
