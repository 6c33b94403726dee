"""The result of a back-calculation, as Python and as JSON."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.surveillance.tables import UNIDENTIFIED, interval_json, yearly_json

from . import model
from .alternatives import Alternative
from .intervals import QUANTITIES
from .smoothing import Smoothed

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class BackCalculation:
    """What `back_calculate` finds: yearly estimates with 95% intervals, and warnings.

    Each estimate is a `Profile`, with an `estimate`, a `low` and a `high`. Where the counts cannot
    limit it, its `identified` is False.

    Attributes
    ----------
    table : DataFrame
        The counts by year, with the late diagnoses that were used as "late_diagnoses".
    assumptions : dict
        The arguments of `back_calculate` but the table, the year of the "first_infections", and
        the "testing_growth" a year that is expected where the counts are small.
    fit : Smoothed or None
        The best of the fitted curves. It is None if the table has nothing to fit but diagnoses.
    undiagnosed : dict of int to Profile
        The people living with undiagnosed HIV at the end of each year.
    infections : dict of int to Profile
        The people infected in the country in each year. The last years are not identified where
        too few of them are yet diagnosed: `estimate` then only continues the earlier course.
    time_to_diagnosis : dict of int to Profile
        The mean years that the people infected in a year would stay undiagnosed, if that year's
        rates lasted.
    share_diagnosed : dict of int to Profile
        The share, from 0 to 1, of the people living with HIV who are diagnosed at the year's end.
        It has only the years with a count of "known_living".
    fits_badly : bool
        Whether some counts stray far from the fit, or it needs testing to swing widely, or the
        search for it did not converge.
    warnings : list of str
        What to distrust in the estimates from this table.
    arrivals : dict of int to Profile
        The people who arrive undiagnosed in each year. It is empty without "infected_abroad".
    trend : Profile
        The last year's undiagnosed over those of `trend_from`. Under 1 is a fall.
    trend_from : int
        Five years before the last, or the first year if that is later.
    alternatives : list of named tuples
        The figures in the warnings: the last year's `undiagnosed` under another `condition`, with
        the `flag` that says it holds, if there is one.
    limits : list of str
        The limits of the method, whatever the table.

    Examples
    --------
    Diagnoses alone cannot tell few people found quickly from many found slowly.

    >>> import pandas as pd
    >>> from cuba_hiv import back_calculate
    >>> result = back_calculate(pd.DataFrame({"diagnoses": 995}, index=range(2008, 2020)))
    >>> result.identified
    False
    >>> print(result.warnings[0])
    The number undiagnosed is not identified, which means that this table cannot determine it. ...
    """

    table: pd.DataFrame
    assumptions: dict[str, float]
    fit: Smoothed | None
    undiagnosed: dict[int, Profile]
    infections: dict[int, Profile]
    time_to_diagnosis: dict[int, Profile]
    share_diagnosed: dict[int, Profile]
    fits_badly: bool
    warnings: list[str]
    arrivals: dict[int, Profile] = field(default_factory=dict)
    trend: Profile = UNIDENTIFIED
    trend_from: int = model.FIRST_YEAR
    alternatives: list[Alternative] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)

    @property
    def identified(self) -> bool:
        """Whether the data limit the number undiagnosed in the last year."""
        return self.undiagnosed[max(self.undiagnosed)].identified

    def fitted(self) -> pd.DataFrame:
        """Each count that was fitted, beside its fitted value.

        Returns
        -------
        DataFrame
            A row for each count: its `series`, its `year`, its `observed` and `fitted` numbers of
            people, and its deviance `residual`. The series "early_diagnoses" is the diagnoses less
            the late ones, and "infected_here" those less "infected_abroad". There are no rows if
            there is no fit.
        """
        columns = ["series", "year", "observed", "fitted", "residual"]
        return self.fit.evidence[columns] if self.fit else pd.DataFrame(columns=columns)

    def diagnosis_rates(self) -> pd.DataFrame:
        """The fitted rate of diagnosis in each year and CD4 stage.

        Returns
        -------
        DataFrame, shape (year, 4)
            Diagnoses a year for each undiagnosed person. The columns run from `d1`, for a CD4
            count of 500 or more, to `d4`, for one under 200.

        Raises
        ------
        ValueError
            If there is no fit.
        """
        if not self.fit:
            raise ValueError("the rates of diagnosis are not identified by this table")
        _, rates = self.fit.curves.unpack(self.fit.unknowns[:, None])
        years = pd.Index(self.fit.curves.years, name="year")
        by_year = pd.DataFrame(rates[:, :, 0].T, index=years, columns=model.DIAGNOSIS_RATES)
        return by_year.loc[list(self.undiagnosed)]

    def to_dict(self) -> dict[str, Any]:
        """The result as `cuba-hiv undiagnosed --json` prints it.

        Returns
        -------
        dict
            "undiagnosed", "infections", "arrivals", "time_to_diagnosis" and "share_diagnosed" are
            lists, with a dict of "year", "estimate", "low" and "high" for each year. What is not
            identified is None. "trend" has those three with its years "from" and "to", and each of
            the "alternatives" has them with its "condition" and "flag". "series" names those that
            were fitted, and "smoothing" gives the roughness that was learnt for each curve. The
            other keys are "format_version", "model", "identified", "fits_badly", "warnings",
            "limits" and "assumptions".
        """
        fitted = set(self.fitted().series.replace("early_diagnoses", "diagnoses"))
        yearly = (*QUANTITIES, "share_diagnosed", "arrivals")
        trend_years = {"from": self.trend_from, "to": max(self.undiagnosed)}
        alternatives = [
            {"condition": condition, "flag": flag, **interval_json(undiagnosed)}
            for condition, flag, undiagnosed in self.alternatives
        ]
        return {
            "format_version": FORMAT_VERSION,
            "model": model.staged.name,
            "series": [name for name in self.table if name in fitted],
            "identified": self.identified,
            "fits_badly": self.fits_badly,
            "warnings": self.warnings,
            "limits": self.limits,
            "assumptions": self.assumptions,
            "smoothing": self.fit.roughness if self.fit else None,
            **{name: yearly_json(getattr(self, name)) for name in yearly},
            "trend": trend_years | interval_json(self.trend),
            "alternatives": alternatives,
        }
