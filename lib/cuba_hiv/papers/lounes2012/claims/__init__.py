"""Each result of the 2012 paper, recomputed. The printed values are in data/printed."""

from cuba_hiv.ledger.checks import Claims

from . import cuba, equations, fits, lemmas, scenarios, theorems


def claims() -> Claims:
    for part in (equations, theorems, lemmas, fits, cuba, scenarios):
        yield from part.claims()
