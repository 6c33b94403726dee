"""Two sets of groups whose totals match too well for chance, as those of the same people do."""

import itertools

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.breakdowns import names_place

_MIN_SET = 2  # one group that equals the rest is a total, and no breakdown
_MAX_SET = 20  # of the smaller set: halves of a long list are often alike
_MAX_GROUPS_IN_ANY_ORDER = 12
_MAX_BREAKDOWNS = 4
_MATCHING = 0.05  # totals that match differ by at most this fraction
_SIMILAR = 0.1
_MAX_CHANCE = 0.005

_Positions = tuple[int, ...]


def _blocks(size: int) -> list[_Positions]:
    """The first few groups, and the last few."""
    lengths = range(_MIN_SET, min(_MAX_SET, size - _MIN_SET) + 1)
    first = [tuple(range(length)) for length in lengths]
    return first + [tuple(range(size - length, size)) for length in lengths]


def _subsets(size: int) -> list[_Positions]:
    if size > _MAX_GROUPS_IN_ANY_ORDER:
        return []
    lengths = range(_MIN_SET, size // 2 + 1)
    return [each for length in lengths for each in itertools.combinations(range(size), length)]


def _chance(one: np.ndarray, other: np.ndarray) -> float:
    """Roughly the chance that counts of different people, with the same mean, come as close."""
    pairs = np.unique(np.column_stack([one, other]), axis=0)  # a repeat shows nothing more
    spread = np.sqrt(2 * np.pi * np.maximum(pairs.sum(axis=1), 1))
    each_year = (2 * np.abs(pairs[:, 0] - pairs[:, 1]) + 1) / spread
    return float(np.minimum(each_year, 1).prod())


def _search(
    counts: pd.DataFrame,
    candidates: list[_Positions],
    tolerance: float,
    *,
    copies: int = 1,
    max_chance: float = _MAX_CHANCE,
) -> list[list[str]]:
    """The first candidate of whose total the other groups hold so many `copies`, and the others."""
    values = counts.to_numpy()
    whole = values.sum(axis=0)
    for positions in candidates:
        inside = values[list(positions)]
        own = inside.sum(axis=0)
        rest = (whole - own) / copies
        if not own.any() or (np.abs(own - rest) > tolerance * own).any():
            continue
        outside = np.delete(values, positions, axis=0)
        are_copies = set(map(tuple, inside)) == set(map(tuple, outside))
        if not are_copies and _chance(own, rest) <= max_chance:
            return [list(counts.index[list(positions)]), list(counts.index.delete(list(positions)))]
    return []


def find_equal_sets(heading: str, counts: pd.DataFrame) -> list[list[str]]:
    """One breakdown's groups, and the others. Empty if the counts show no second breakdown."""
    blocks = _blocks(len(counts))
    places = sum(map(names_place, counts.index))
    if names_place(heading) or 2 * places >= len(counts):
        return _search(counts, blocks, tolerance=0)
    found = _search(counts, blocks, _MATCHING)
    for copies in range(2, _MAX_BREAKDOWNS):
        if len(counts) >= _MIN_SET * (copies + 1):
            found = found or _search(counts, blocks, tolerance=0, copies=copies)
    subsets = _subsets(len(counts))
    max_chance = _MAX_CHANCE / max(len(subsets), 1)
    return found or _search(counts, subsets, tolerance=0, max_chance=max_chance)


def find_similar_sets(heading: str, counts: pd.DataFrame) -> list[list[str]]:
    """Two runs of groups with about the same total, which may well be of different people."""
    if names_place(heading):
        return []
    return _search(counts, _blocks(len(counts)), _SIMILAR, max_chance=1)
