"""The papers' models on a user's table: the undiagnosed, the rates, and what to distrust."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.profile_likelihood import Profile, profile
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.reader.cells.vocabulary import STAGED_ONLY
from cuba_hiv.surveillance.tables import UNIDENTIFIED, check_table, interval_json, yearly_json

from . import diagnostics
from .models import MEANINGS, MODELS, assumptions, check_breaks, fit_table

FORMAT_VERSION = 1
_TITLES = {
    "time_to_diagnosis": "mean years to diagnosis",
    "reproduction_number": "reproduction number",
}

Period = tuple[int, int]  # the first and last years with the same rates


@dataclass(frozen=True, eq=False)
class Estimate:
    """What `estimate` finds: the undiagnosed and the rates with 95% intervals, and warnings.

    Each estimate is a `Profile`, with an `estimate`, a `low` and a `high`. Where the counts cannot
    limit it, its `identified` is False.

    Attributes
    ----------
    table : DataFrame
        The counts that were fitted, by year.
    fit : Fit
        The fit of greatest likelihood.
    held : dict of str to float
        The rates and starting states that were assumed or given.
    undiagnosed : dict of int to Profile
        The people living with undiagnosed HIV at the end of each year.
    periods : dict
        For each period between breaks, as (first year, last year), a dict of `Profile` by name.
        It has each fitted yearly rate, the "time_to_diagnosis" in years, and the
        "reproduction_number", which counts the infections that a person causes before diagnosis.
        In the tracing model those two change within a period, and are given at its end.
    fits_badly : bool
        Whether the counts stray far from the fit, or stay on one side of it for years.
    warnings : list of str
        Sentences on what to distrust.

    Examples
    --------
    Diagnoses alone cannot tell few people found quickly from many found slowly.

    >>> import pandas as pd
    >>> from cuba_hiv import estimate
    >>> result = estimate(pd.DataFrame({"diagnoses": 400}, index=range(2016, 2020)))
    >>> result.identified
    False
    >>> result.assumed()[0]
    'beta = 0.1087, AIDS before diagnosis (a mean incubation of 9.2 years)'
    """

    table: pd.DataFrame
    fit: Fit
    held: dict[str, float]
    undiagnosed: dict[int, Profile]
    periods: dict[Period, dict[str, Profile]]
    fits_badly: bool
    warnings: list[str]

    @property
    def identified(self) -> bool:
        """Whether the data limit, on both sides, the number undiagnosed in the last year."""
        return self.undiagnosed[max(self.undiagnosed)].identified

    def rates(self) -> pd.DataFrame:
        """The `periods` as a table to show.

        Returns
        -------
        DataFrame
            A row for each quantity of each period: its years, its name in words, and its `Profile`.
        """
        rows = []
        for (first, last), quantities in self.periods.items():
            for name, value in quantities.items():
                title = _TITLES.get(name) or f"{unicode_name(name)}, {MEANINGS[name]} (a year)"
                rows.append((f"{first}-{last}", title, value))
        return pd.DataFrame(rows, columns=["years", "quantity", "estimate (95% interval)"])

    def assumed(self) -> list[str]:
        """The values that were held fixed, in words.

        Returns
        -------
        list of str
            The name, value and meaning of each.
        """
        texts = []
        for name, value in self.held.items():
            text = f"{name} = {value:.4g}, {MEANINGS[name]}"
            if name == "beta" and value > 0:
                text += f" (a mean incubation of {1 / value:.3g} years)"
            texts.append(text)
        return texts

    def to_dict(self) -> dict[str, Any]:
        """The result as `cuba-hiv fit --json` prints it.

        Returns
        -------
        dict
            "undiagnosed" is a list, with a dict of "year", "estimate", "low" and "high" for each
            year. "periods" is a list, with each one's "first_year", "last_year" and quantities.
            What is not identified is None. The other keys are "format_version", "model", "series",
            "identified", "fits_badly", "warnings", "assumptions", "aic" and "dispersion".
        """
        periods = []
        for (first, last), quantities in self.periods.items():
            intervals = {name: interval_json(value) for name, value in quantities.items()}
            periods.append({"first_year": first, "last_year": last, **intervals})
        return {
            "format_version": FORMAT_VERSION,
            "model": self.fit.model.name,
            "series": list(self.table),
            "identified": self.identified,
            "fits_badly": self.fits_badly,
            "warnings": self.warnings,
            "assumptions": self.held,
            "aic": self.fit.aic,
            "dispersion": self.fit.dispersion,
            "periods": periods,
            "undiagnosed": yearly_json(self.undiagnosed),
        }


def _periods(table: pd.DataFrame, breaks: Sequence[int]) -> list[Period]:
    """The table's years, cut after each break."""
    firsts = [int(table.index[0]), *(year + 1 for year in breaks)]
    lasts = [*breaks, int(table.index[-1])]
    return list(zip(firsts, lasts, strict=True))


def _formulas(fit: Fit) -> dict[str, str]:
    """The formula of each quantity that is reported for a period."""
    # A rate that steps is fitted as k[0], k[1] and so on.
    fitted = {name.partition("[")[0] for name in fit.values}
    exit_rate = "k + beta + mu + k2 * Y" if fit.model.name == "tracing" else "k + beta + mu"
    return {
        **{name: name for name in fit.model.parameters if name in fitted},
        "time_to_diagnosis": f"1 / ({exit_rate})",
        "reproduction_number": f"lam / ({exit_rate})",
    }


def _undiagnosed_by_year(
    interval: Callable[[str, int], Profile], periods: Sequence[Period]
) -> dict[int, Profile]:
    """The `interval` of X at the end of each year."""
    found = {last: interval("X", last) for _, last in periods}
    # Within a period X is in proportion to its last value. If that has no limit, nor have the rest.
    earlier = [(year, last) for first, last in periods for year in range(first, last)]
    for year, last in progress(earlier, "years"):
        found[year] = interval("X", year) if found[last].identified else UNIDENTIFIED
    return dict(sorted(found.items()))


def estimate(
    table: pd.DataFrame,
    model: str = "linear",
    breaks: Sequence[int] = (),
    fixed: Mapping[str, float] | None = None,
) -> Estimate:
    """Fit one of the papers' models to a table of yearly counts.

    Use it to study those models. They find far fewer undiagnosed than agencies do, because they
    give everyone the same risk of AIDS from the day of infection.

    Parameters
    ----------
    table : DataFrame, shape (year, series)
        Numbers of people by year, as `read_table` returns, with NaN for a missing count. It needs
        "diagnoses" in at least 4 years. "late_diagnoses", "aids", "deaths" and "known_living" are
        fitted too. CD4 counts and infections abroad are ignored.
    model : {"linear", "tracing"}
        Whether each undiagnosed person is detected at the rate `k`, or at `k + k2 * Y`, where `Y`
        is the number diagnosed.
    breaks : sequence of int
        The years at whose ends `lam`, `k`, `beta_p` and `mu_p` step to new values. Each is from
        the table's first year to its last but one.
    fixed : mapping of str to float, optional
        Values to hold fixed, beside or in place of `ASSUMED`: yearly rates, the people in a state
        at the end of the year before the table, or the mean "incubation" in years, which sets
        `beta` to its inverse.

    Returns
    -------
    Estimate
        The undiagnosed in each year, and the rates in each period. Read its `warnings`.

    Raises
    ------
    ValueError
        If an argument is not as above, if a count is negative, if nothing is left to fit, or if
        there are no more counts than unknowns.

    See Also
    --------
    back_calculate : The agencies' method, for an estimate to use.

    Notes
    -----
    The model is `linear`, after de Arazoza and others (2000). It is fitted by negative-binomial
    likelihood, and the intervals are 95% profile-likelihood intervals (Venzon and Moolgavkar,
    1988). They leave out error in the assumptions and chance in transmission, so they are too
    narrow even where the model is true.

    Nothing is identified unless the table has "late_diagnoses" or "aids", or `fixed` gives `lam`,
    `k` or `X`.

    Examples
    --------
    The late diagnoses are `beta * X` a year. So with a mean incubation of 9.2 years, a steady 100
    a year mean 920 people undiagnosed.

    >>> import pandas as pd
    >>> from cuba_hiv import estimate
    >>> counts = pd.DataFrame({"diagnoses": 400, "late_diagnoses": 100}, index=range(2016, 2020))
    >>> round(estimate(counts).undiagnosed[2019].estimate)
    920
    """
    if not isinstance(model, str) or model not in MODELS:
        raise ValueError(f"model: expected one of {', '.join(MODELS)}, got {model!r}")
    table = check_table(table, ignore=STAGED_ONLY)
    breaks = check_breaks(table, breaks)
    held = assumptions(MODELS[model], fixed)
    fit = fit_table(table, MODELS[model], breaks, held)

    # Diagnoses fix only (k + β)X. Unless a series counts the flow βX, or a held value sets the
    # scale of X, any limit on X is an accident of the curves' shape.
    scale_is_held = any(name in held for name in ("lam", "k", "X"))
    identifiable = scale_is_held or "aids" in table or "late_diagnoses" in table

    def interval(formula: str, year: int) -> Profile:
        return profile(fit, formula, at=year) if identifiable else UNIDENTIFIED

    periods = _periods(table, breaks)
    formulas = _formulas(fit)
    with warnings.catch_warnings(record=True) as profile_warnings:
        warnings.simplefilter("always", UserWarning)
        undiagnosed = _undiagnosed_by_year(interval, periods)
        by_period = {
            (first, last): {name: interval(formula, last) for name, formula in formulas.items()}
            for first, last in progress(periods, "rates")
        }

    sentences = []
    if not undiagnosed[max(undiagnosed)].identified:
        sentences.append(diagnostics.not_identified(table, identifiable=identifiable))
    elif "late_diagnoses" not in table and not scale_is_held:
        sentences.append(diagnostics.RESTS_ON_SHAPE)
    faults = ", and ".join(diagnostics.faults_of(fit))
    if faults:
        advice = diagnostics.advice_on_breaks(table, fit, breaks, held)
        sentences.append(f"The model fits badly: {faults}. Do not rely on the intervals. {advice}")
    if profile_warnings:
        sentences.append(diagnostics.SEVERAL_PEAKS)
    return Estimate(
        table=table,
        fit=fit,
        held=held,
        undiagnosed=undiagnosed,
        periods=by_period,
        fits_badly=bool(faults),
        warnings=[*sentences, *diagnostics.about_the_end(table), diagnostics.RUNS_LOW],
    )
