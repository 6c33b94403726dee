"""Counts that fall too suddenly to be real, as when a year or a series was not fully reported."""

import pandas as pd
from scipy.special import pdtr

from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

SUDDEN = 1 / 3  # a count below this share of the lowest of its three forerunners
BY_CHANCE = 1e-4  # and less likely than this under Poisson chance
LASTING = 3  # years


def _falls(counts: pd.Series, base: pd.Series | float = 1.0, sudden: float = SUDDEN) -> set[int]:
    """The years in which `counts`, as a share of `base`, are suddenly low. It looks back in the order given.

    A low level that lasts, and is not 0, is taken as real.
    """
    rows = pd.DataFrame({"counts": counts, "base": base}, index=counts.index).dropna()
    shares: list[float] = []
    low_run: dict[int, float] = {}
    found = set()
    for year, count, size in rows[rows.base > 0].itertuples():
        expected = size * min(shares[-3:]) if len(shares) >= 3 else 0
        if count > sudden * expected or pdtr(count, expected) > BY_CHANCE:
            shares.append(count / size)
            low_run = {}
            continue
        found.add(year)
        if count > 0:
            low_run[year] = count / size
        if len(low_run) == LASTING:
            found -= set(low_run)
            shares += low_run.values()
            low_run = {}
    return found


def _gaps(counts: pd.Series, base: pd.Series | float = 1.0) -> set[int]:
    """The sudden falls, and the zeros that stand for years before the series was recorded."""
    return _falls(counts, base) | _falls(counts[::-1], base, sudden=0)


def sudden_gaps(table: pd.DataFrame, tested_from: int, treated_from: int) -> dict[str, list[int]]:
    """The years of each fitted series that look unreported. Series with none are left out."""
    table = table.reindex(columns=["diagnoses", "late_diagnoses", "aids", *CD4])
    gaps = {"diagnoses": _gaps(table.diagnoses.loc[tested_from:])}
    gaps["aids"] = _gaps(table.aids.loc[: treated_from - 1])

    # Late diagnoses are a gap only if they fall both in number and as a share, since testing can change either.
    late = table.late_diagnoses
    gaps["late_diagnoses"] = _gaps(late) & _gaps(late, table.diagnoses)
    gaps["late_diagnoses"] |= gaps["diagnoses"] & set(late.dropna().index)

    sample = table[list(CD4)].sum(axis=1, min_count=1)
    no_sample = _falls(sample) & _falls(sample, table.diagnoses)
    for stage in CD4:
        gaps[stage] = _gaps(table[stage], sample) | (no_sample & set(table[stage].dropna().index))
    return {series: sorted(years) for series, years in gaps.items() if years}


def sharp_changes(counts: pd.Series, factor: float) -> list[int]:
    """The years in which counts move by over `factor` from the count before, and by far more than chance."""
    counts = counts.dropna()
    before = counts.shift()
    large = (counts > factor * before) | (before > factor * counts)
    beyond_chance = (counts - before) ** 2 > 9 * (counts + before)
    return list(counts.index[large & beyond_chance])
