"""The book's headline figures, for the pages that sum it up."""

from dataclasses import dataclass

import pandas as pd

from cuba_hiv.build_cache import shared
from cuba_hiv.core.fitting.profile_likelihood import Profile

from . import shares, tracing, undiagnosed


@dataclass(frozen=True, eq=False)
class Answers:
    """What `answers` returns. Its docstring describes each attribute."""

    sweep: undiagnosed.Sweep
    band: pd.DataFrame
    testing_in_1993_95: float
    traced_to_1997: float
    traced_in_2000_05: float
    doctors_in_2000_05: float
    more_living_with_hiv: Profile


@shared
def answers() -> Answers:
    """How many people in Cuba were undiagnosed, and what tracing did.

    Returns
    -------
    Answers
        A record with these attributes:

        - `sweep`: a back-calculation for each mean time to AIDS, from 9.2 to 12 years.
        - `band`: their `undiagnosed.band`, rounded to tens of people.
        - `testing_in_1993_95`: the rate of diagnosis then, as a share of that in 1990-92, if the
          mean time to AIDS is 12 years.
        - `traced_to_1997`, `traced_in_2000_05` and `doctors_in_2000_05`: the reported share of the
          diagnoses that each route made, from 0 to 1.
        - `more_living_with_hiv`: how many more people live with HIV six years after tracing ends
          in 2000, in per cent, as a `Profile`. It is from `fit_with_routes`, with screening and
          tracing free to change in 1992 and 1999.

    Examples
    --------
    >>> from cuba_hiv.hindsight.answers import answers
    >>> ours = answers()
    >>> print(f"{ours.traced_to_1997:.1%} were traced")
    35.1% were traced
    >>> print(f"without tracing, {ours.more_living_with_hiv.estimate:.0f}% more live with HIV")
    without tracing, 21% more live with HIV
    """
    sweep = undiagnosed.by_time_to_aids()
    dips = undiagnosed.dip(sweep[12])
    early, _, late, doctors = shares.reported()
    fit = tracing.fit_with_routes(k1=tracing.CHANGES, k2=tracing.CHANGES)
    return Answers(
        sweep=sweep,
        band=undiagnosed.band(sweep).round(-1).astype(int),
        testing_in_1993_95=dips["1993-95 ÷ 1990-92"].estimate,
        traced_to_1997=early.count / early.total,
        traced_in_2000_05=late.count / late.total,
        doctors_in_2000_05=doctors.count / late.total,
        more_living_with_hiv=tracing.ending(fit, route="k2", states="XYZ"),
    )
