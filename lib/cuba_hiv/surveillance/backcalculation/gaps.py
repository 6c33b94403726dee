"""Counts that fall too suddenly to be real, as when a year or a series was not fully reported."""

import pandas as pd
from scipy.special import pdtr as poisson_cdf

from cuba_hiv.surveillance.reader.cells.cd4_bands import BANDS

from .counts import FITTED_SERIES

LOOK_BACK = 3  # a count is compared with the lowest of this many before it
SUDDEN = 1 / 3  # it is suddenly low if it is at most this share of that one,
BY_CHANCE = 1e-4  # and no more likely than this under Poisson chance
LASTING = 3  # years, after which a low level is taken as real
SHARP_Z = 3  # the standard deviations by which a sharp change exceeds Poisson chance


def _falls(counts: pd.Series, base: pd.Series | float = 1.0, sudden: float = SUDDEN) -> set[int]:
    """The years in which `counts`, as a share of `base`, are suddenly low.

    It looks back in the order given. A low level that lasts, and is not 0, is taken as real.
    """
    rows = pd.DataFrame({"counts": counts, "base": base}, index=counts.index).dropna()
    real_shares: list[float] = []
    low_run: dict[int, float] = {}
    falls = set()
    for year, count, size in rows[rows.base > 0].itertuples():
        recent = real_shares[-LOOK_BACK:]
        expected = size * min(recent) if len(recent) == LOOK_BACK else 0
        if count > sudden * expected or poisson_cdf(count, expected) > BY_CHANCE:
            real_shares.append(count / size)
            low_run = {}
            continue
        falls.add(year)
        if count > 0:
            low_run[year] = count / size
        if len(low_run) == LASTING:
            falls -= set(low_run)
            real_shares += low_run.values()
            low_run = {}
    return falls


def _gaps(counts: pd.Series, base: pd.Series | float = 1.0) -> set[int]:
    """The sudden falls, and the zeros that stand for years before the series was recorded."""
    leading_zeros = _falls(counts[::-1], base, sudden=0)
    return _falls(counts, base) | leading_zeros


def sudden_gaps(table: pd.DataFrame, tested_from: int, treated_from: int) -> dict[str, list[int]]:
    """The years of each fitted series that look unreported. Series with none are left out."""
    table = table.reindex(columns=FITTED_SERIES)
    gaps = {
        "diagnoses": _gaps(table.diagnoses.loc[tested_from:]),
        "aids": _gaps(table.aids.loc[: treated_from - 1]),
    }

    # A part of the diagnoses has a gap only if it falls both in number and as a share,
    # since testing can change either.
    for series in ("late_diagnoses", "infected_abroad"):
        part = table[series]
        gaps[series] = _gaps(part) & _gaps(part, base=table.diagnoses)
        gaps[series] |= gaps["diagnoses"] & set(part.dropna().index)

    sample = table[list(BANDS)].sum(axis=1, min_count=1)
    sample_gaps = _falls(sample) & _falls(sample, base=table.diagnoses)
    for stage in BANDS:
        gaps[stage] = _gaps(table[stage], base=sample)
        gaps[stage] |= sample_gaps & set(table[stage].dropna().index)
    return {series: sorted(years) for series, years in gaps.items() if years}


def sharp_changes(counts: pd.Series, factor: float) -> list[int]:
    """The years whose counts differ from the one before by over `factor`, and far beyond chance."""
    counts = counts.dropna()
    before = counts.shift()
    is_large = (counts > factor * before) | (before > factor * counts)
    is_beyond_chance = (counts - before) ** 2 > SHARP_Z**2 * (counts + before)
    return list(counts.index[is_large & is_beyond_chance])
