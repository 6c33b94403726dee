"""Each result of the 2000 paper, recomputed. The printed values are in data/printed."""

from cuba_hiv.ledger.checks import Claims

from . import analysis, data, results


def claims() -> Claims:
    """The result for each row, under the row's id."""
    yield from data.claims()
    yield from analysis.claims()
    yield from results.claims()
