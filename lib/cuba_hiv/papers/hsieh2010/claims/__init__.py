"""Each result of the 2010 paper, recomputed. The printed values are in data/printed."""

from cuba_hiv.ledger.checks import Claims

from . import analysis, background, conclusions, tables


def claims() -> Claims:
    """The result for each row, under the row's id."""
    yield from background.claims()
    yield from analysis.claims()
    yield from tables.claims()
    yield from conclusions.claims()
