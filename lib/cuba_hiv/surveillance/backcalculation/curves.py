"""The unknown curves, and what is believed of them before the counts are seen.

Every unknown is a logarithm. The prior belief is a list of changes, each a linear combination of
the unknowns that should be near 0. The changes of one kind share a standard deviation, which is
their roughness.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from .model import FIRST_YEAR, STAGES

TAKE_OFF = 8  # years in which the curve of infections may bend freely
PERSISTENCE = 0.8  # the share of one year's growth in infections that carries over to the next
KNOT_YEARS = 5  # between the knots of the stage factors
USUAL_RATE = 0.15  # of diagnosis, a year
HIGHEST_RATE = 20.0  # rates level off here, so that a wild trial is not stiff
HIGHEST_LOG = 20  # logarithms are cut off here, so that a wild trial cannot overflow

# The roughness of each kind of change. For those in LEARNT it is only a first guess.
ROUGHNESS = {
    "first infections": 3.0,  # their number and their first growth
    "take-off": 0.5,
    "infections": 0.08,
    "first testing": 1.0,  # about `USUAL_RATE`
    "testing": 0.05,
    "stage": 0.7,  # a stage's first factor, about 1
    "drift": 0.05,  # of that factor, from knot to knot
}
LEARNT = ("infections", "testing", "drift")


@dataclass(frozen=True)
class Curves:
    """The yearly infections, the yearly rate of diagnosis, and a factor on it for each stage.

    The unknowns come in that order. Unless `by_stage`, every factor is 1. `size` is a typical
    year's diagnoses. The infections are relative to it, and the rate to `USUAL_RATE`.
    """

    last_year: int
    tested_from: int
    by_stage: bool
    size: float

    @property
    def years(self) -> np.ndarray:
        return np.arange(FIRST_YEAR, self.last_year + 1)

    @property
    def tested(self) -> np.ndarray:
        """Whether each year has HIV tests."""
        return self.years >= self.tested_from

    @cached_property
    def _between_knots(self) -> np.ndarray:
        """The matrix (year, knot) that interpolates a stage's factor."""
        knots = np.arange(self.last_year, self.tested_from - KNOT_YEARS, -KNOT_YEARS)[::-1]
        weights = [np.interp(self.years, knots, one_knot) for one_knot in np.eye(len(knots))]
        return np.array(weights).T

    def unpack(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Infections (year, set) and rates of diagnosis (stage, year, set).

        `unknowns` is an array (unknown, set).
        """
        years = len(self.years)
        sets = unknowns.shape[1]
        cuts = [years, years + self.tested.sum()]
        log_infections, log_testing, log_factors = np.split(unknowns, cuts)

        log_rates = np.full((len(STAGES), years, sets), -np.inf)
        log_rates[:, self.tested] = log_testing
        if self.by_stage:
            log_rates += self._between_knots @ log_factors.reshape(len(STAGES), -1, sets)
        infections = self.size * np.exp(np.minimum(log_infections, HIGHEST_LOG))
        rates = USUAL_RATE * np.exp(np.minimum(log_rates, HIGHEST_LOG))
        return infections, rates / (1 + rates / HIGHEST_RATE)

    def changes(self) -> tuple[np.ndarray, np.ndarray]:
        """The square matrix that turns the unknowns into changes, and the kind of each change."""
        years = len(self.years)
        growth = _differences(years)
        bends = growth.copy()
        bends[2:] -= PERSISTENCE * growth[1:-1]
        blocks = [bends]
        kinds = ["first infections"] * 2 + ["take-off"] * (TAKE_OFF - 2) + ["infections"] * years
        kinds = kinds[:years]

        tested_years = self.tested.sum()
        blocks.append(_differences(tested_years))
        kinds += ["first testing"] + ["testing"] * (tested_years - 1)

        if self.by_stage:
            knots = self._between_knots.shape[1]
            for _ in STAGES:
                blocks.append(_differences(knots))
                kinds += ["stage"] + ["drift"] * (knots - 1)
        return block_diag(*blocks), np.array(kinds)


def _differences(length: int) -> np.ndarray:
    """The matrix that turns a curve into its first value and the step to each later one."""
    return np.eye(length) - np.eye(length, k=-1)
