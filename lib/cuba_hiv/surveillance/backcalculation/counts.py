"""Which of a table's counts are fitted, and what the model expects of each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

from .model import FIRST_YEAR

FITTED_SERIES = ["diagnoses", "late_diagnoses", "aids", *CD4]
LEAST_STAGES = 2  # with a count in a year: one alone says nothing of the shares
LEAST_MEAN = 1e-9  # so that every mean has a logarithm


def _blank_unused(table: pd.DataFrame, tested_from: int, treated_from: int) -> pd.DataFrame:
    """The table with "early_diagnoses" added, and with NaN for each count that is not fitted."""
    table = table.reindex(columns=FITTED_SERIES).loc[FIRST_YEAR:].astype(float)
    # A series of zeros was not recorded.
    table.loc[:, table.sum() == 0] = np.nan
    table["early_diagnoses"] = table.diagnoses - table.late_diagnoses
    table["diagnoses"] = table.diagnoses.where(table.early_diagnoses.isna())
    table.loc[: tested_from - 1, ["diagnoses", "early_diagnoses", *CD4]] = np.nan
    table.loc[treated_from:, "aids"] = np.nan

    stages = table[list(CD4)]
    has_no_shares = (stages.sum(axis=1) == 0) | (stages.count(axis=1) < LEAST_STAGES)
    table.loc[has_no_shares, list(CD4)] = np.nan
    return table


def select_counts(
    table: pd.DataFrame, tested_from: int, treated_from: int, *, cd4_with_aids: bool
) -> pd.DataFrame:
    """A row for each count to fit: its `series`, `year` and `observed` value, and these columns.

    - `sample`: for a CD4 count, the total of that year's stages. They are a sample of the early
      diagnoses, or of all diagnoses if `cd4_with_aids`.
    - `kind`: "diagnoses", "late_diagnoses", "aids" or "cd4".
    - `group`: the kind, before or after treatment. The counts of a group share a dispersion.
    - `counted`: the name in `model.expected` of what the row counts.

    Where late diagnoses are given, the other diagnoses are fitted as the series
    "early_diagnoses", so that nobody is counted twice.
    """
    used = _blank_unused(table, tested_from, treated_from)
    by_year = used.rename_axis("year").reset_index()
    counts = by_year.melt("year", var_name="series", value_name="observed").dropna()

    kind = counts.series.replace({"early_diagnoses": "diagnoses"} | dict.fromkeys(CD4, "cd4"))
    era = np.where(counts.year < treated_from, " before treatment", "")
    sample = counts.year.map(used[list(CD4)].sum(axis=1)).where(kind == "cd4")
    counted = counts.series
    if cd4_with_aids:
        counted = counted.replace({"cd4_0": "cd4_0_or_late"})
    counts = counts.assign(sample=sample, kind=kind, group=kind + era, counted=counted)

    is_recorded = counts.groupby("kind")["observed"].transform("sum") > 0
    return counts[is_recorded].reset_index(drop=True)


def expected_counts(counts: pd.DataFrame, series: Mapping[str, np.ndarray]) -> np.ndarray:
    """The mean (row, set) of each row of `counts`, from the model's `series` (year, set)."""
    positions = counts.year.to_numpy() - FIRST_YEAR
    places = zip(counts.counted, positions, strict=True)
    means = np.maximum([series[name][position] for name, position in places], LEAST_MEAN)

    # The stages that have a count in a year share that year's sample between them.
    is_cd4 = (counts.kind == "cd4").to_numpy()
    totals = np.zeros_like(series["diagnoses"])
    np.add.at(totals, positions[is_cd4], means[is_cd4])
    samples = counts["sample"].to_numpy()[is_cd4, None]
    means[is_cd4] *= samples / totals[positions[is_cd4]]
    return means
