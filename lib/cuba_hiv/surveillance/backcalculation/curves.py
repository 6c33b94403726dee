"""The unknown curves, and what is believed of them before the counts are seen.

The unknowns are on a log scale. The prior belief is a list of changes, each a linear combination of
the unknowns that should be near 0. The changes of one kind share a standard deviation, which is
their roughness.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from . import model
from .model import FIRST_YEAR, STAGES

TAKE_OFF = 8  # years in which the curve of infections may bend freely
PERSISTENCE = 0.8  # the share of one year's growth in infections that carries over to the next
KNOT_YEARS = 5  # between the knots of the stage factors
USUAL_RATE = 0.15  # of diagnosis, a year
HIGHEST_RATE = 20.0  # rates level off here, so that a wild trial is not stiff
HIGHEST_LOG = 20  # logarithms are cut off here, so that a wild trial cannot overflow

# Testing is expected to stay as it is, unless the diagnoses are too few to show its trend. Then it
# is expected to grow, a third as fast as it has in the Netherlands and Australia since 1996.
USUAL_GROWTH = 0.01  # of the rate of diagnosis, a year
USUAL_YEAR = 2005  # in which a growing rate is `USUAL_RATE`
FEW, ENOUGH = 25, 50  # diagnoses a year, between which the expected growth fades to 0

# The roughness of each kind of change. For those in LEARNT it is only a first guess.
ROUGHNESS = {
    "first infections": 3.0,  # their number and their first growth
    "take-off": 0.5,
    "infections": 0.08,
    "arrivals": 0.15,
    "first testing": 1.0,  # about `USUAL_RATE`
    "testing": 0.05,
    "testing growth": 3.0,  # as a multiple of the growth that is expected
    "stage": 0.7,  # a stage's first factor, about 1
    "drift": 0.05,  # of that factor, from knot to knot
}
LEARNT = ("infections", "testing", "drift", "arrivals")


def testing_growth(diagnoses: float) -> float:
    """The yearly growth in testing that is expected where there are so many `diagnoses` a year."""
    return float(np.interp(diagnoses, [FEW, ENOUGH], [USUAL_GROWTH, 0]))


@dataclass(frozen=True)
class Curves:
    """The yearly infections, the yearly rate of diagnosis, and a factor on it for each stage.

    The unknowns come in that order. Unless `by_stage`, every factor is 1. If a `testing_growth` is
    expected, how far it is exceeded comes next. With `years_abroad`, the yearly arrivals of people
    infected abroad come last. `size` is a typical year's diagnoses. Infections and arrivals are
    relative to it, and the rate to `USUAL_RATE`.
    """

    last_year: int
    tested_from: int
    by_stage: bool
    size: float
    years_abroad: float | None = None
    testing_growth: float = 0.0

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
        factors = len(STAGES) * self._between_knots.shape[1] if self.by_stage else 0
        cuts = np.cumsum([years, self.tested.sum(), factors])
        log_infections, log_testing, log_factors, others = np.split(unknowns, cuts)

        log_rates = np.full((len(STAGES), years, sets), -np.inf)
        log_rates[:, self.tested] = log_testing
        if self.testing_growth:
            growth = self.testing_growth * (1 + others[0])
            log_rates += np.outer(self.years - USUAL_YEAR, growth)
        if self.by_stage:
            log_rates += self._between_knots @ log_factors.reshape(len(STAGES), -1, sets)
        rates = USUAL_RATE * np.exp(np.minimum(log_rates, HIGHEST_LOG))
        return self._people(log_infections), rates / (1 + rates / HIGHEST_RATE)

    def _people(self, logarithms: np.ndarray) -> np.ndarray:
        return self.size * np.exp(np.minimum(logarithms, HIGHEST_LOG))

    def entries(self, unknowns: np.ndarray) -> dict[str, np.ndarray]:
        """The local "infections" and any "arrivals", as arrays (year, set)."""
        years = len(self.years)
        found = {"infections": self._people(unknowns[:years])}
        if self.years_abroad is not None:
            found["arrivals"] = self._people(unknowns[-years:])
        return found

    def outcome(
        self, name: str, people: np.ndarray, diagnosis: np.ndarray, incubation: float
    ) -> dict[str, np.ndarray]:
        """`model.expected` for the `people` of one of the `entries`, with their origin's series."""
        if name == "infections" or self.years_abroad is None:
            series = model.expected(people, diagnosis, incubation)
            return series | {"infected_here": series["diagnoses"], "infected_abroad": 0 * people}
        shares = model.shares_on_arrival(self.years_abroad, incubation)
        arrivals = {state: share * people for state, share in shares.items()}
        series = model.expected(0 * people, diagnosis, incubation, arrivals)
        return series | {"infected_here": 0 * people, "infected_abroad": series["diagnoses"]}

    def expected(self, unknowns: np.ndarray, incubation: float) -> dict[str, np.ndarray]:
        """Each series (year, set) for everyone in the country."""
        _, diagnosis = self.unpack(unknowns)
        entries = self.entries(unknowns).items()
        parts = [self.outcome(name, people, diagnosis, incubation) for name, people in entries]
        return {name: np.sum([part[name] for part in parts], axis=0) for name in parts[0]}

    def changes(self) -> tuple[np.ndarray, np.ndarray]:
        """The square matrix that turns the unknowns into changes, and the kind of each change."""
        years = len(self.years)
        growth = _differences(years)
        bends = growth.copy()
        bends[2:] -= PERSISTENCE * growth[1:-1]
        blocks = [bends]
        beginning = ["first infections"] * 2 + ["take-off"] * (TAKE_OFF - 2)
        kinds = (beginning + ["infections"] * years)[:years]

        tested_years = self.tested.sum()
        blocks.append(_differences(tested_years))
        kinds += ["first testing"] + ["testing"] * (tested_years - 1)

        if self.by_stage:
            knots = self._between_knots.shape[1]
            for _ in STAGES:
                blocks.append(_differences(knots))
                kinds += ["stage"] + ["drift"] * (knots - 1)

        if self.testing_growth:
            blocks.append(np.eye(1))
            kinds.append("testing growth")
        if self.years_abroad is not None:
            blocks.append(bends)
            kinds += (beginning + ["arrivals"] * years)[:years]
        return block_diag(*blocks), np.array(kinds)


def _differences(length: int) -> np.ndarray:
    """The matrix that turns a curve into its first value and the step to each later one."""
    return np.eye(length) - np.eye(length, k=-1)
