"""Each result of the 2000 paper, recomputed. The printed values are in data/printed."""

from cuba_hiv.ledger.checks import Claims

from . import claims_analysis, claims_data, claims_results


def claims() -> Claims:
    """The result for each row, under the row's id."""
    yield from claims_data.claims()
    yield from claims_analysis.claims()
    yield from claims_results.claims()
