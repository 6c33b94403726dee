"""What a solver raises, or warns of."""


class SolverError(RuntimeError):
    """The input was well formed, but the solution overflowed, ran away or went negative.

    The message says what went wrong, and near what time. A bad argument raises `ValueError`
    instead.

    Examples
    --------
    This outflow should be `k * X`. As it is, people go on leaving when there are none.

    >>> from cuba_hiv import Flow, Model, SolverError, solve
    >>> leak = Model("leak", ["X"], ["k"], [Flow("out", "X", None, "k")])
    >>> try:
    ...     solve(leak, {"k": 1}, {"X": 3}, times=[0, 5])
    ... except SolverError as error:
    ...     print(error)
    X is negative at t = 5: a flow out of it does not stop when it is empty
    """


class AccuracyWarning(UserWarning):
    """A solution was found, but not to the promised accuracy.

    Examples
    --------
    To stop at such a solution, make the warning an error.

    >>> import warnings
    >>> from cuba_hiv import Flow, Model, solve
    >>> from cuba_hiv.core.solvers.errors import AccuracyWarning
    >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
    >>> with warnings.catch_warnings(action="error", category=AccuracyWarning):
    ...     print(round(solve(decay, {"k": 1}, {"X": 1}, times=[0, 1]).X[1], 4))
    0.3679
    """
