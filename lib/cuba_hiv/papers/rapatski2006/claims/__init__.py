"""Each result of the 2006 paper, recomputed. The printed values are in data/printed.

A claim is a function of the paper's `Inputs`.
"""

from cuba_hiv.ledger.checks import Claims

from . import analysis, control, data, fit


def claims() -> Claims:
    """Every claim, in the order of the ledger."""
    for part in (data, analysis, fit, control):
        yield from part.claims()
