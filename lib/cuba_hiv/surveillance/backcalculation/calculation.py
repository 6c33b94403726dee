"""From a table of counts to the undiagnosed, by back-calculation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.surveillance.defaults import TESTED_FROM, TREATED_FROM
from cuba_hiv.surveillance.tables import LEAST_YEARS, UNIDENTIFIED, check_table

from . import diagnostics, model
from .alternatives import doubts
from .analysis import Analysis
from .result import BackCalculation

LATEST_YEAR = 2100
_PARTS = {"late_diagnoses": "late diagnoses", "infected_abroad": "people infected abroad"}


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
    return table


def _check_parts(table: pd.DataFrame) -> None:
    """Refuse a part of the diagnoses that is larger than the whole."""
    for series, name in _PARTS.items():
        excess = table.index[table[series] > table.diagnoses] if series in table else []
        if len(excess):
            raise ValueError(
                f"table: the {name} of {excess[0]} exceed the diagnoses, which must include them"
            )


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
    aids_apart: bool = False,
    late_below: int | None = None,
    years_abroad: float | None = None,
    completeness: Mapping[int, float] | None = None,
) -> BackCalculation:
    """Estimate the undiagnosed from a table of yearly counts, by the agencies' staged model.

    Parameters
    ----------
    table : DataFrame, shape (year, series)
        Numbers of people by calendar year, as `read_table` returns, with NaN for a missing count.
        It needs "diagnoses" in at least 4 years from 1980 on. To identify anything it also needs
        late diagnoses, or "aids" from before treatment, or at least two CD4 bands.
        "infected_abroad" tells arrivals from local infections, and "known_living" gives the share
        diagnosed. "deaths" are not used.
    tested_from : int
        The first year with HIV tests. Before it, nobody is diagnosed without AIDS.
    treated_from : int
        The first year with treatment. AIDS cases are used only before it.
    incubation : float, optional
        The mean years from infection to AIDS without treatment, from 2 to 30. Every stage is
        stretched alike to give it. By default it is the stages' own, 11.99.
    cd4_with_aids : bool
        Whether "cd4_0" includes the people who are diagnosed with AIDS.
    aids_apart : bool
        Whether "diagnoses" leaves out the people first diagnosed with AIDS. They are then added,
        from "late_diagnoses" or else from "aids".
    late_below : {0, 200, 350}, optional
        The late diagnoses include those with a CD4 count under this. With 0 they are only those
        with an AIDS-defining illness. That is the default for "late_diagnoses", and a warning
        gives the other readings if the table leaves them open. "late_200" and "late_350" name
        their own level.
    years_abroad : float, optional
        The mean years from infection to arrival of the people in "infected_abroad", by default 4.
    completeness : dict of int to float, optional
        The share of a year's diagnoses that is reported so far, as in `{2025: 0.7}`. It applies to
        every series but "known_living". Other years are complete.

    Returns
    -------
    BackCalculation
        The estimates, from the table's first year or 1980, whichever is later, to its last year
        with a usable count of diagnoses. Read its `warnings`.

    Raises
    ------
    ValueError
        If an argument is not as above, if a count is negative, if the late diagnoses or the
        people infected abroad exceed the diagnoses, or if there are none from `tested_from` on.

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
    intervals come from a normal approximation on a log scale. They do not allow for error in the
    stages or in the arguments.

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
    >>> round(result.infections[2015].estimate, -2)
    1000.0
    """
    arguments = {
        "tested_from": tested_from,
        "treated_from": treated_from,
        "incubation": incubation,
        "cd4_with_aids": cd4_with_aids,
        "aids_apart": aids_apart,
        "late_below": late_below,
        "years_abroad": years_abroad,
        "completeness": completeness,
    }
    analysis = Analysis(_check_staged_table(table), arguments)
    _check_parts(analysis.table)
    estimates = analysis.estimates
    undiagnosed = estimates["undiagnosed"]
    fit = analysis.fits[0] if analysis.fits else None
    faults = list(diagnostics.faults_of(fit)) if fit else []
    open_questions = doubts(analysis)

    known_living = analysis.table.reindex(index=analysis.years, columns=["known_living"])
    shares = {
        year: _share_diagnosed(known, undiagnosed[year])
        for year, known in known_living.known_living.dropna().items()
    }
    last = analysis.years[-1]
    has_trend = undiagnosed[analysis.trend_from].identified and undiagnosed[last].identified
    return BackCalculation(
        table=analysis.table,
        assumptions=analysis.assumptions,
        fit=fit,
        undiagnosed=undiagnosed,
        infections=estimates["infections"],
        time_to_diagnosis=estimates["time_to_diagnosis"],
        share_diagnosed=shares,
        fits_badly=bool(faults),
        warnings=[*map(str, open_questions), *diagnostics.warnings(analysis, faults)],
        arrivals=estimates.get("arrivals", {}),
        trend=estimates["change"][last] if has_trend else UNIDENTIFIED,
        trend_from=analysis.trend_from,
        alternatives=[each for doubt in open_questions for each in doubt.alternatives],
        limits=list(diagnostics.LIMITS),
    )
