"""Which of a table's counts are fitted, and what the model expects of each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.cd4_bands import BANDS, CD4, STAGE_2
from cuba_hiv.surveillance.reader.cells.vocabulary import LATE_BY_LEVEL

from .assumptions import Assumptions
from .model import FIRST_YEAR

FITTED_SERIES = ["diagnoses", "late_diagnoses", "aids", *BANDS, "infected_abroad"]
ORIGINS = ["infected_abroad", "infected_here"]
# The stages that count as late, by the CD4 count under which a diagnosis is late.
LATE_STAGES = {0: [], 200: ["cd4_0"], 350: ["cd4_200", "cd4_0"]}
LEAST_STAGES = 2  # with a count in a year: one alone says nothing of the shares
LEAST_MEAN = 1e-9  # so that every mean has a logarithm

_KINDS = {
    "early_diagnoses": "diagnoses",
    **dict.fromkeys(BANDS, "cd4"),
    **dict.fromkeys(ORIGINS, "origin"),
}


def as_assumed(table: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """The table with one series of late diagnoses, which its diagnoses include."""
    level = assumptions["late_below"]
    if LATE_BY_LEVEL.get(level) in table:
        table = table.assign(late_diagnoses=table[LATE_BY_LEVEL[level]])
    table = table.drop(columns=list(LATE_BY_LEVEL.values()), errors="ignore")
    if not assumptions["aids_apart"]:
        return table
    if "late_diagnoses" not in table:
        table = table.rename(columns={"aids": "late_diagnoses"})
    if "late_diagnoses" not in table:
        raise ValueError("aids_apart (--aids-apart): the table has no aids or late_diagnoses")
    return table.assign(diagnoses=table.diagnoses + table.late_diagnoses)


def reported_shares(years: pd.Index, assumptions: Assumptions) -> pd.Series:
    """The share of each year's diagnoses that is reported so far."""
    return pd.Series(assumptions["completeness"], dtype=float).reindex(years, fill_value=1.0)


def cd4_sample(table: pd.DataFrame, late_below: int) -> pd.DataFrame:
    """The CD4 bands that can be fitted, with NaN for the others. No person is in two of them."""
    bands = table.reindex(columns=BANDS)
    bands.loc[:, bands.sum() == 0] = np.nan
    has_late = table.reindex(columns=FITTED_SERIES).late_diagnoses.notna()
    bands.loc[has_late, LATE_STAGES[late_below]] = np.nan
    has_finer_bands = bands.cd4_350.notna() | bands.cd4_200.notna()
    straddles_level = has_late & ("cd4_200" in LATE_STAGES[late_below])
    bands.loc[has_finer_bands | straddles_level, STAGE_2] = np.nan
    has_no_shares = (bands.sum(axis=1) == 0) | (bands.count(axis=1) < LEAST_STAGES)
    bands.loc[has_no_shares] = np.nan
    return bands


def open_to_sampling(table: pd.DataFrame, assumptions: Assumptions) -> pd.Series:
    """Each year's diagnoses that would be in the fitted CD4 bands if everyone had a count."""
    if assumptions["cd4_with_aids"] and not assumptions["late_below"]:
        return table.diagnoses
    return table.diagnoses - table.late_diagnoses.fillna(0)


def lacking_cd4(table: pd.DataFrame, assumptions: Assumptions) -> pd.Series:
    """How many of a year's diagnoses have no CD4 count, in the years that have every band."""
    level = assumptions["late_below"]
    table = table.reindex(columns=FITTED_SERIES)
    bands = cd4_sample(table, level)
    has_band = bands.notna()
    has_band.loc[has_band[STAGE_2], ["cd4_350", "cd4_200"]] = True
    has_every_band = has_band[list(CD4)].drop(columns=LATE_STAGES[level]).all(axis=1)
    measured = bands.sum(axis=1).where(has_every_band)
    return (open_to_sampling(table, assumptions) - measured).clip(lower=0).dropna()


def _blank_unused(table: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """The table with its remainders added, and with NaN for each count that is not fitted."""
    table = table.reindex(columns=FITTED_SERIES).loc[FIRST_YEAR:].astype(float)
    # A series of zeros was not recorded.
    table.loc[:, table.sum() == 0] = np.nan
    table[list(BANDS)] = cd4_sample(table, assumptions["late_below"])
    table["infected_abroad"] = table.infected_abroad.where(table.diagnoses > 0)
    table["infected_here"] = table.diagnoses - table.infected_abroad
    table["early_diagnoses"] = table.diagnoses - table.late_diagnoses
    table["diagnoses"] = table.diagnoses.where(table.early_diagnoses.isna())

    need_tests = ["diagnoses", "early_diagnoses", *BANDS, *ORIGINS]
    table.loc[: assumptions["tested_from"] - 1, need_tests] = np.nan
    table.loc[assumptions["treated_from"] :, "aids"] = np.nan
    return table


def select_counts(table: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """A row for each count to fit: its `series`, `year` and `observed` value, and these columns.

    - `kind`: "diagnoses", "late_diagnoses", "aids", "cd4" or "origin".
    - `sample`: for the last two kinds, which are fitted as shares, the year's total of that kind.
    - `group`: the kind, before or after treatment. The counts of a group share a dispersion.
    - `counted`: the name in `model.expected` of what the row counts.
    - `reported`: the share of the year's counts that is reported so far.
    - `late_below`: the CD4 count under which a diagnosis is late.
    - `lacking`: the share of the year's diagnoses that have no CD4 count.

    Where late diagnoses are given, the other diagnoses are fitted as the series
    "early_diagnoses", so that nobody is counted twice.
    """
    by_year = _blank_unused(table, assumptions).rename_axis("year").reset_index()
    counts = by_year.melt("year", var_name="series", value_name="observed").dropna()

    kind = counts.series.replace(_KINDS)
    era = np.where(counts.year < assumptions["treated_from"], " before treatment", "")
    totals = counts.groupby([kind, "year"])["observed"].transform("sum")
    counted = counts.series
    if assumptions["cd4_with_aids"]:
        counted = counted.replace({"cd4_0": "cd4_0_or_late"})
    # A year with no CD4 bands is taken to be like the nearest that has them.
    lacking = (lacking_cd4(table, assumptions) / table.diagnoses).bfill().ffill().fillna(0)
    counts = counts.assign(
        sample=totals.where(kind.isin(["cd4", "origin"])),
        kind=kind,
        group=kind + era,
        counted=counted,
        reported=counts.year.map(reported_shares(table.index, assumptions)),
        late_below=assumptions["late_below"],
        lacking=counts.year.map(lacking),
    )
    is_recorded = counts.groupby("kind")["observed"].transform("sum") > 0
    return counts[is_recorded].reset_index(drop=True)


def _late_by_cd4(counts: pd.DataFrame, series: Mapping[str, np.ndarray]) -> np.ndarray:
    """How many (row, set) are called late for their CD4 count alone, in the year of each row.

    People with no CD4 count are not called late, though some of them are under the level.
    """
    positions = counts.year.to_numpy() - FIRST_YEAR
    under_level = sum(series[stage][positions] for stage in LATE_STAGES[counts.late_below.iloc[0]])
    lacking = counts.lacking.to_numpy()[:, None] * series["diagnoses"][positions]
    without_aids = np.maximum(series["early_diagnoses"][positions], LEAST_MEAN)
    return under_level * np.maximum(1 - lacking / without_aids, 0)


def expected_counts(counts: pd.DataFrame, series: Mapping[str, np.ndarray]) -> np.ndarray:
    """The mean (row, set) of each row of `counts`, from the model's `series` (year, set)."""
    positions = counts.year.to_numpy() - FIRST_YEAR
    places = zip(counts.counted, positions, strict=True)
    means = np.array([series[name][position] for name, position in places])
    if counts.late_below.any():
        signs = counts.series.map({"late_diagnoses": 1, "early_diagnoses": -1}).fillna(0)
        means += signs.to_numpy()[:, None] * _late_by_cd4(counts, series)
    means = np.maximum(means * counts.reported.to_numpy()[:, None], LEAST_MEAN)

    # The rows of a year's sample share it between them.
    for kind in ("cd4", "origin"):
        own = (counts.kind == kind).to_numpy()
        totals = np.zeros_like(series["diagnoses"])
        np.add.at(totals, positions[own], means[own])
        means[own] *= counts["sample"].to_numpy()[own, None] / totals[positions[own]]
    return means
