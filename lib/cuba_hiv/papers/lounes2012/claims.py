"""Each result of the 2012 paper, recomputed. The printed values are in data/printed."""

from cuba_hiv.ledger.checks import Claims

from . import claims_cuba, claims_fits, claims_lemmas, claims_scenarios, claims_theorems


def claims() -> Claims:
    for part in (claims_theorems, claims_lemmas, claims_fits, claims_cuba, claims_scenarios):
        yield from part.claims()
