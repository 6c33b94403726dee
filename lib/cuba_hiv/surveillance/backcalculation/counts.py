"""Which of a table's counts are fitted, and what the model expects of each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

from .model import FIRST_YEAR


def select(
    table: pd.DataFrame, tested_from: int, treated_from: int, cd4_with_aids: bool
) -> pd.DataFrame:
    """A row for each count to fit: its `series`, `year`, `observed` value, `kind` and `group`.

    Where late diagnoses are given, the other diagnoses are fitted as "early_diagnoses", so that nobody is
    counted twice. CD4 counts are a `sample` of those, or of all diagnoses if `cd4_with_aids`. The model's
    name for what a row counts is `counted`. The counts of one group share their scatter.
    """
    counts = (
        table.reindex(columns=["diagnoses", "late_diagnoses", "aids", *CD4])
        .loc[FIRST_YEAR:]
        .astype(float)
    )
    counts.loc[:, counts.sum() == 0] = np.nan  # a series of zeros was not recorded
    counts["early_diagnoses"] = counts.diagnoses - counts.late_diagnoses
    counts["diagnoses"] = counts.diagnoses.where(counts.early_diagnoses.isna())
    counts.loc[: tested_from - 1, ["diagnoses", "early_diagnoses", *CD4]] = np.nan
    counts.loc[treated_from:, "aids"] = np.nan

    stages = counts[list(CD4)]
    sample = stages.sum(axis=1)
    counts.loc[(sample == 0) | (stages.count(axis=1) < 2), list(CD4)] = np.nan

    rows = (
        counts.rename_axis("year")
        .reset_index()
        .melt("year", var_name="series", value_name="observed")
        .dropna()
    )
    kind = rows.series.replace({"early_diagnoses": "diagnoses"} | dict.fromkeys(CD4, "cd4"))
    era = np.where(rows.year < treated_from, " before treatment", "")
    rows["sample"] = rows.year.map(sample).where(kind == "cd4")
    counted = rows.series.replace({"cd4_0": "cd4_0_or_late"}) if cd4_with_aids else rows.series
    rows = rows.assign(kind=kind, group=kind + era, counted=counted)
    recorded = rows.groupby("kind")["observed"].transform("sum") > 0
    return rows[recorded].reset_index(drop=True)


def means(evidence: pd.DataFrame, series: Mapping[str, np.ndarray]) -> np.ndarray:
    """What the model expects of each row of `evidence`, as an array (row, set), given its `series` (year, set)."""
    places = evidence.year.to_numpy() - FIRST_YEAR
    found = np.array(
        [series[name][place] for name, place in zip(evidence.counted, places, strict=True)]
    )
    found = np.maximum(found, 1e-9)

    # The stages that have a count in a year share that year's sample between them.
    staged = (evidence.kind == "cd4").to_numpy()
    totals = np.zeros_like(series["diagnoses"])
    np.add.at(totals, places[staged], found[staged])
    found[staged] *= evidence["sample"].to_numpy()[staged, None] / totals[places[staged]]
    return found
