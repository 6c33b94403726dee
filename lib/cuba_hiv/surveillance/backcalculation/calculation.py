"""From a table of counts to the undiagnosed, by back-calculation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.validation import check_number, check_whole_number
from cuba_hiv.surveillance.defaults import TESTED_FROM, TREATED_FROM
from cuba_hiv.surveillance.tables import LEAST_YEARS, UNIDENTIFIED, check_table, yearly_json

from . import diagnostics, model
from .counts import select_counts
from .curves import Curves
from .gaps import sudden_gaps
from .intervals import QUANTITIES, intervals
from .smoothing import Smoothed, smooth

FORMAT_VERSION = 1
LATEST_YEAR = 2100
SHORTEST_INCUBATION, LONGEST_INCUBATION = 2, 30  # years
HORIZON = 5  # years of estimates after the last count that says how late people are diagnosed
WIDEST = 100  # an interval whose ends are further apart than this factor says nothing


@dataclass(frozen=True, eq=False)
class BackCalculation:
    """What `back_calculate` finds: yearly estimates with 95% intervals, and warnings.

    Each estimate is a `Profile`, with an `estimate`, a `low` and a `high`. Where the counts cannot
    limit it, its `identified` is False.

    Attributes
    ----------
    table : DataFrame
        The counts that were given, by year.
    assumptions : dict
        The arguments of `back_calculate` but the table, and the year of the "first_infections".
    fit : Smoothed or None
        The best of the fitted curves. It is None if the table has nothing to fit but diagnoses.
    undiagnosed : dict of int to Profile
        The people living with undiagnosed HIV at the end of each year.
    infections : dict of int to Profile
        The people infected in each year.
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
        Sentences on what to distrust.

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
            the late ones. There are no rows if there is no fit.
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
            "undiagnosed", "infections", "time_to_diagnosis" and "share_diagnosed" are lists, with
            a dict of "year", "estimate", "low" and "high" for each year. What is not identified is
            None. "series" names those that were fitted, and "smoothing" gives the roughness that
            was learnt for each curve. The other keys are "format_version", "model", "identified",
            "fits_badly", "warnings" and "assumptions".
        """
        fitted = set(self.fitted().series.replace("early_diagnoses", "diagnoses"))
        return {
            "format_version": FORMAT_VERSION,
            "model": model.staged.name,
            "series": [name for name in self.table if name in fitted],
            "identified": self.identified,
            "fits_badly": self.fits_badly,
            "warnings": self.warnings,
            "assumptions": self.assumptions,
            "smoothing": self.fit.roughness if self.fit else None,
            **{name: yearly_json(getattr(self, name)) for name in (*QUANTITIES, "share_diagnosed")},
        }


def _check_staged_table(table: pd.DataFrame) -> pd.DataFrame:
    """`check_table`, and what the staged model needs besides."""
    table = check_table(table).astype(float)
    first, last = table.index[0], table.index[-1]
    years_with_diagnoses = np.count_nonzero(table.diagnoses.loc[model.FIRST_YEAR :] > 0)
    if years_with_diagnoses < LEAST_YEARS or last > LATEST_YEAR:
        raise ValueError(
            f"table: expected calendar years from {model.FIRST_YEAR} to {LATEST_YEAR}, "
            f"got {first} to {last}"
        )
    if "late_diagnoses" in table:
        excess = table.index[table.late_diagnoses > table.diagnoses]
        if len(excess):
            raise ValueError(
                f"table: the late diagnoses of {excess[0]} exceed the diagnoses, "
                "which must include them"
            )
    return table


def _assumptions(
    tested_from: int, treated_from: int, incubation: float | None, *, cd4_with_aids: bool
) -> dict[str, Any]:
    """The arguments of `back_calculate`, checked."""
    if not isinstance(cd4_with_aids, bool):
        raise ValueError(f"cd4_with_aids: expected True or False, got {cd4_with_aids!r}")
    years = model.INCUBATION if incubation is None else check_number("incubation", incubation)
    if not SHORTEST_INCUBATION <= years <= LONGEST_INCUBATION:
        raise ValueError(
            f"incubation: expected a mean of {SHORTEST_INCUBATION} to {LONGEST_INCUBATION} years "
            f"from infection to AIDS, got {years:g}"
        )
    return {
        "first_infections": model.FIRST_YEAR,
        "tested_from": check_whole_number("tested_from", tested_from, least=model.FIRST_YEAR),
        "treated_from": check_whole_number("treated_from", treated_from, least=model.FIRST_YEAR),
        "incubation": years,
        "cd4_with_aids": cd4_with_aids,
    }


def _by_year(rows: pd.DataFrame, years: range, until: int) -> dict[int, Profile]:
    """The rows of `intervals` for `years`. Those after `until`, or too wide, are not identified."""
    found = dict.fromkeys(years, UNIDENTIFIED)
    for year, estimate, low, high in rows.loc[years[0] : until].itertuples():
        if high < WIDEST * max(low, 1):
            found[year] = Profile(estimate, low, high, span=(low, high))
    return found


def _share_diagnosed(known: float, undiagnosed: Profile) -> Profile:
    """The share of the living who are `known`. Its interval is that of the undiagnosed."""
    if not undiagnosed.identified:
        return UNIDENTIFIED
    fewest, most = undiagnosed.span
    estimate = known / (known + undiagnosed.estimate)
    low = known / (known + most)
    high = known / (known + fewest)
    return Profile(estimate, low, high, span=(low, high))


def back_calculate(
    table: pd.DataFrame,
    tested_from: int = TESTED_FROM,
    treated_from: int = TREATED_FROM,
    incubation: float | None = None,
    *,
    cd4_with_aids: bool = False,
) -> BackCalculation:
    """Estimate the undiagnosed from a table of yearly counts, by the agencies' staged model.

    Parameters
    ----------
    table : DataFrame, shape (year, series)
        Numbers of people by calendar year, as `read_table` returns, with NaN for a missing count.
        It needs "diagnoses" in at least 4 years from 1980 on. To identify anything it also needs
        "late_diagnoses", or "aids" from before treatment, or at least two of "cd4_500",
        "cd4_350", "cd4_200" and "cd4_0". "known_living" gives the share diagnosed. "deaths" are
        not used.
    tested_from : int
        The first year with HIV tests. Before it, nobody is diagnosed without AIDS.
    treated_from : int
        The first year with treatment. AIDS cases are used only before it.
    incubation : float, optional
        The mean years from infection to AIDS without treatment, from 2 to 30. Every stage is
        stretched alike to give it. By default it is the stages' own, 11.99.
    cd4_with_aids : bool
        Whether "cd4_0" includes the people who are diagnosed with AIDS.

    Returns
    -------
    BackCalculation
        The estimates, from the table's first year or 1980, whichever is later, to its last year
        with a usable count of diagnoses. Read its `warnings`.

    Raises
    ------
    ValueError
        If an argument is not as above, if a count is negative, if the late diagnoses exceed the
        diagnoses, or if there are no diagnoses from `tested_from` on.

    See Also
    --------
    estimate : The papers' models on the same table.
    draw_epidemic : A table whose truth is known.

    Notes
    -----
    The model is that of van Sighem and others (2015), with the values of the ECDC HIV modelling
    tool. Untreated people pass through four stages of falling CD4 count to AIDS, at known rates.
    So the stage at diagnosis says roughly how long ago a person was infected.

    The yearly infections and rates of diagnosis are fitted as smooth curves, by penalised
    negative-binomial likelihood. The counts decide how smooth (Wood and Fasiolo, 2017). The
    intervals come from a normal approximation on a log scale. They do not allow for migration,
    reporting delay or error in the stages.

    Examples
    --------
    These counts are the model's steady state with 1,000 infections a year and a rate of diagnosis
    of 0.3. In that state 3,152 people are undiagnosed.

    >>> import pandas as pd
    >>> from cuba_hiv import back_calculate
    >>> counts = pd.DataFrame({"diagnoses": 995, "late_diagnoses": 124}, index=range(2008, 2020))
    >>> result = back_calculate(counts)
    >>> print(f"{result.undiagnosed[2019].estimate / 3152:.2f}")
    1.00
    >>> round(result.infections[2019].estimate, -2)
    1000.0
    """
    table = _check_staged_table(table)
    assumptions = _assumptions(tested_from, treated_from, incubation, cd4_with_aids=cd4_with_aids)

    gaps = sudden_gaps(table, tested_from, treated_from)
    usable = table.copy()
    for series, gap in gaps.items():
        usable.loc[gap, series] = np.nan
    last = int(usable.diagnoses.last_valid_index())
    if usable.diagnoses.loc[tested_from:].sum() == 0:
        raise ValueError(f"tested_from: the table has no diagnoses from {tested_from} on")
    years = range(max(table.index[0], model.FIRST_YEAR), last + 1)
    counts = select_counts(
        usable.loc[:last], tested_from, treated_from, cd4_with_aids=cd4_with_aids
    )
    table_warnings = [
        *diagnostics.about_the_end(table, last),
        *diagnostics.about_gaps(table, gaps, treated_from),
        *diagnostics.about_the_counts(usable, tested_from),
        *diagnostics.about_cd4(usable, counts, cd4_with_aids=cd4_with_aids),
    ]

    # Diagnoses say how many are found. Only the other counts say how late, and so how many are not.
    informative = counts[counts.kind != "diagnoses"]
    if informative.empty:
        fit = None
        faults = []
        results = {name: dict.fromkeys(years, UNIDENTIFIED) for name in QUANTITIES}
        warnings = [diagnostics.NO_EVIDENCE, *table_warnings]
    else:
        has_cd4 = "cd4" in set(counts.kind)
        curves = Curves(last, tested_from, by_stage=has_cd4, size=usable.diagnoses.mean())
        fits = smooth(curves, counts, assumptions["incubation"])
        fit = fits[0]
        faults = list(diagnostics.faults_of(fit))
        last_informative = int(informative.year.max())
        results = {
            name: _by_year(rows, years, until=last_informative + HORIZON)
            for name, rows in intervals(fits).items()
        }
        identified = results["undiagnosed"][last].identified
        warnings = [
            *diagnostics.about_the_estimate(fit, faults, last_informative, identified=identified),
            *table_warnings,
            diagnostics.LAST_YEARS,
        ]

    known_living = table.reindex(index=years, columns=["known_living"]).known_living.dropna()
    shares = {
        year: _share_diagnosed(known, results["undiagnosed"][year])
        for year, known in known_living.items()
    }
    return BackCalculation(
        table=table,
        assumptions=assumptions,
        fit=fit,
        undiagnosed=results["undiagnosed"],
        infections=results["infections"],
        time_to_diagnosis=results["time_to_diagnosis"],
        share_diagnosed=shares,
        fits_badly=bool(faults),
        warnings=[*warnings, diagnostics.LEFT_OUT],
    )
