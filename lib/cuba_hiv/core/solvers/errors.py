"""What a solver raises, or warns of."""


class SolverError(RuntimeError):
    """The input was well formed, but the solution overflowed, ran away or went negative."""


class AccuracyWarning(UserWarning):
    """A solution was found, but not to the promised accuracy."""
