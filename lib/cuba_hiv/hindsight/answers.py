"""The book's two answers for Cuba, computed once for all the pages that give them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cuba_hiv.build_cache import shared
from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.progress import progress

from . import shares
from . import undiagnosed as back_calculated
from .cuba.assumptions import RHO
from .cuba.comparisons import YEAR, rounded
from .cuba.fitting import HORIZON, CubaFit, fit_cuba

_RHOS = (0, 0.1, RHO, 0.5, 1)
_RHOS_IN_THE_FILE = _RHOS[:-1]


@dataclass(frozen=True, eq=False)
class Answers:
    """What `answers` returns. Its docstring describes each attribute."""

    fits: dict[float, CubaFit]
    undiagnosed: dict[int, Profile]
    without_tracing: dict[float, Profile]
    without_doctors: dict[float, Profile]
    detection_in_1993_95: Profile
    traced_to_1997: float
    traced_in_2000_05: float
    doctors_in_2000_05: float

    @property
    def fit(self) -> CubaFit:
        return self.fits[RHO]

    @property
    def in_1997(self) -> Profile:
        return rounded(self.undiagnosed[YEAR])

    @property
    def more_living_with_hiv(self) -> Profile:
        return self.without_tracing[RHO]

    @property
    def testing_in_1993_95(self) -> float:
        return self.detection_in_1993_95.estimate / 100

    @cached_property
    def sweep(self) -> back_calculated.Sweep:
        return back_calculated.by_time_to_aids()

    @cached_property
    def band(self) -> pd.DataFrame:
        return back_calculated.band(self.sweep).round(-1).astype(int)

    def to_csv(self) -> str:
        rows = [("undiagnosed", year, RHO, found, 0) for year, found in self.undiagnosed.items()]
        for rho in _RHOS_IN_THE_FILE:
            rows.append(("added_without_tracing", HORIZON, rho, self.without_tracing[rho], 1))
        lines = ["quantity,year,rho,estimate,low,high"]
        for quantity, year, rho, found, decimals in rows:
            numbers = (f"{value:.{decimals}f}" for value in (found.estimate, *found.span))
            lines.append(f"{quantity},{year},{rho},{','.join(numbers)}")
        return "\n".join(lines) + "\n"


@shared
def answers() -> Answers:
    """How many people in Cuba were undiagnosed, and what tracing did.

    Returns
    -------
    Answers
        A record with these attributes. ρ is the transmission by a diagnosed person, relative to an
        undiagnosed one, and is 0.25 unless stated. Each estimate is a `Profile`.

        - `fit`, and `fits` by ρ: the results of `fit_cuba`.
        - `undiagnosed`: the people at the end of each year, and `in_1997` to two figures.
        - `without_tracing` and `without_doctors`, by ρ: how many more people live with HIV in 2006
          if that route ends after 2000, in per cent. `more_living_with_hiv` is the first at 0.25.
        - `detection_in_1993_95`: the rate of diagnosis then, in per cent of that in 1990-92.
          `testing_in_1993_95` is its estimate as a share.
        - `traced_to_1997`, `traced_in_2000_05` and `doctors_in_2000_05`: the reported share of the
          diagnoses that each route made, from 0 to 1.
        - `to_csv()`: the undiagnosed and the effect of tracing, as the text of a file.
        - `sweep` and `band`: a `back_calculate` of the yearly counts alone, for mean times to AIDS
          of 9.2 to 12 years, and their `undiagnosed.band`. They are not our answer, and the book
          does not use them.

    Examples
    --------
    >>> from cuba_hiv.hindsight.answers import answers
    >>> ours = answers()
    >>> print(f"{ours.traced_to_1997:.1%} were traced")
    35.1% were traced
    >>> print(f"without tracing, {ours.more_living_with_hiv:.0f} per cent more live with HIV")
    without tracing, 9 (6 to 13) per cent more live with HIV
    """
    fits = {rho: fit_cuba(rho=rho) for rho in progress(_RHOS, "fits")}
    early, _, late, doctors = shares.reported()
    return Answers(
        fits=fits,
        undiagnosed=fits[RHO].undiagnosed(),
        without_tracing={rho: fit.ending("tracing") for rho, fit in fits.items()},
        without_doctors={rho: fit.ending("doctors") for rho, fit in fits.items()},
        detection_in_1993_95=fits[RHO].detection(range(1993, 1996), against=range(1990, 1993)),
        traced_to_1997=early.count / early.total,
        traced_in_2000_05=late.count / late.total,
        doctors_in_2000_05=doctors.count / late.total,
    )
