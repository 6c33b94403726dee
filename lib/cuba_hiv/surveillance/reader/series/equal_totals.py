"""Groups whose totals match too well for chance, as those of the same people do."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.breakdowns import names_place

_MIN_SET = 2  # one group that equals the rest is a total, and no breakdown
_MAX_SET = 20  # of the smaller set: halves of a long list are often alike
_MAX_GROUPS_IN_ANY_ORDER = 12
_MAX_BREAKDOWNS = 4
_MATCHING = 0.05  # totals that match differ by at most this fraction
_MAX_CHANCE = 0.005


def _candidates(size: int, tolerance: float) -> Iterator[tuple[list[int], float, float]]:
    """The positions of a set, how far its total may be out, and the most chance that is allowed."""
    for length in range(_MIN_SET, min(_MAX_SET, size - _MIN_SET) + 1):
        yield list(range(length)), tolerance, _MAX_CHANCE
        yield list(range(size - length, size)), tolerance, _MAX_CHANCE
    if size <= _MAX_GROUPS_IN_ANY_ORDER:
        for length in range(_MIN_SET, size // 2 + 1):
            for positions in combinations(range(size), length):
                yield list(positions), 0, _MAX_CHANCE / 2 ** (size - 1)


def _chance(one: np.ndarray, other: np.ndarray) -> float:
    """Roughly the chance that counts of different people, with the same mean, come as close."""
    pairs = np.unique(np.column_stack([one, other]), axis=0)  # a repeat shows nothing more
    spread = np.sqrt(2 * np.pi * np.maximum(pairs.sum(axis=1), 1))
    each_year = (2 * np.abs(pairs[:, 0] - pairs[:, 1]) + 1) / spread
    return float(np.minimum(each_year, 1).prod())


def find_subtotals(counts: pd.DataFrame) -> list[str]:
    """The groups that equal the sum of some, but not all, of those just above or below them."""
    values = counts.to_numpy()
    running = np.cumsum([np.zeros(values.shape[1]), *values], axis=0)
    position_of = {tuple(sums): i for i, sums in enumerate(running)}
    subtotals = []
    for i, own in enumerate(values):
        end = position_of.get(tuple(running[i + 1] + own), i + 1)
        start = position_of.get(tuple(running[i] - own), i)
        parts = max(values[i + 1 : end], values[start:i], key=len)
        if not own.any() or np.array_equal(2 * own, running[-1]):
            continue
        has_parts = parts.any(axis=1).sum() >= _MIN_SET
        if has_parts and _chance(own, own) <= _MAX_CHANCE / len(values):
            subtotals.append(counts.index[i])
    return subtotals


def find_equal_set(heading: str, counts: pd.DataFrame) -> list[str]:
    """Groups whose total the others match once, or exactly two or three times. Empty if none do."""
    are_places = names_place(heading) or 2 * sum(map(names_place, counts.index)) >= len(counts)
    values = counts.to_numpy()
    whole = values.sum(axis=0)
    for positions, tolerance, max_chance in _candidates(
        len(values), 0 if are_places else _MATCHING
    ):
        own = values[positions].sum(axis=0)
        rest = whole - own
        copies = range(_MIN_SET, min(_MAX_BREAKDOWNS, len(values) // _MIN_SET))
        if tolerance and any((rest == n * own).all() for n in copies):
            rest = own
        if not own.any() or (np.abs(own - rest) > tolerance * own).any():
            continue
        others = np.delete(values, positions, axis=0)
        are_repeats = set(map(tuple, values[positions])) == set(map(tuple, others))
        if not are_repeats and _chance(own, rest) <= max_chance:
            return list(counts.index[positions])
    return []
