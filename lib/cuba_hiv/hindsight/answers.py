"""The book's headline figures, for the pages that sum it up."""

from dataclasses import dataclass

import pandas as pd

from cuba_hiv.build_cache import shared
from cuba_hiv.core.fitting.profile_likelihood import Profile

from . import shares, tracing, undiagnosed


@dataclass(frozen=True, eq=False)
class Answers:
    """`band` is rounded to tens of people. `more_living_with_hiv` is 6 years after ending tracing, in per cent."""

    sweep: undiagnosed.Sweep
    band: pd.DataFrame
    testing_in_1993_95: float  # as a share of the rate in 1990-92
    traced_to_1997: float
    traced_in_2000_05: float
    doctors_in_2000_05: float
    more_living_with_hiv: Profile


@shared
def answers() -> Answers:
    sweep = undiagnosed.by_time_to_aids()
    early, _, late, doctors = shares.reported()
    fit = tracing.fit_with_routes(k1=tracing.CHANGES, k2=tracing.CHANGES)
    return Answers(
        sweep=sweep,
        band=undiagnosed.band(sweep).round(-1).astype(int),
        testing_in_1993_95=undiagnosed.dip(sweep[12])["1993-95 ÷ 1990-92"].estimate,
        traced_to_1997=early.count / early.total,
        traced_in_2000_05=late.count / late.total,
        doctors_in_2000_05=doctors.count / late.total,
        more_living_with_hiv=tracing.ending(fit, "k2", "XYZ"),
    )
