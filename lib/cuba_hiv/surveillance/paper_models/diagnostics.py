"""What to distrust in a fit of the papers' models, as sentences for the user."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from cuba_hiv.core.fitting.diagnostics import serial_correlation
from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.tables import MAX_SCATTER

from .models import fit_table

MAX_CORRELATION = 0.3  # of each residual with the next
SLIGHT_SCATTER = 0.02  # below it, runs of residuals do not matter
BREAK_MARGIN = 2  # a further break is more than this many years from the others
MOST_BREAKS_TRIED = 16
WORTHWHILE_AIC = 4  # the least fall in the AIC for which a break is advised
LOOK_BACK = 3  # a last count is compared with the lowest of this many before it
INCOMPLETE = 0.6  # it may be incomplete if it is under this share of that one,
FEW_PEOPLE = 30  # unless that one is no more than this

RUNS_LOW = (
    "These are the papers' models on your table. They assume a constant risk of AIDS, and so have "
    "given far fewer undiagnosed than health agencies find. The intervals do not allow for that. "
    "For an estimate to use, run `cuba-hiv undiagnosed` (`back_calculate` in Python)."
)
RESTS_ON_SHAPE = (
    "With no late_diagnoses, no count measures the undiagnosed directly. The estimate comes from "
    "the shape of the curves, and holds only if the model is right."
)
SEVERAL_PEAKS = (
    "The likelihood has more than one peak: different searches ended at different fits, so this "
    "one may not be the best. Use fewer breaks."
)


def not_identified(table: pd.DataFrame, *, identifiable: bool) -> str:
    """Why the last number undiagnosed has no interval, and what to do about it."""
    if identifiable:
        cause = (
            f"very different numbers for {table.index[-1]} fit about equally well, "
            "or only the limit that we set on a rate rules them out"
        )
    else:
        cause = "a few people found quickly give the same diagnoses as many found slowly"
    if "late_diagnoses" in table:
        advice = "Use fewer breaks, or fix a rate with --set."
    else:
        advice = (
            "Add late_diagnoses, the people diagnosed with HIV and AIDS together, "
            "or fix a rate that you know, as in --set k=0.3."
        )
    return f"The number undiagnosed is not identified: {cause}. {advice}"


def faults_of(fit: Fit) -> Iterator[str]:
    """What is wrong with the fit, if anything: wide scatter, or long runs on one side."""
    residuals = [series.to_numpy() for _, series in fit.fitted().groupby("series").residual]
    correlation = serial_correlation(residuals, least=MAX_CORRELATION)
    scatter = fit.dispersion**0.5
    if scatter > MAX_SCATTER:
        yield f"counts stray from it by about {scatter:.0%} more than chance explains"
    if correlation is not None and scatter > SLIGHT_SCATTER:
        yield (
            "it stays above or below the data for years at a time "
            f"(autocorrelation {correlation:.2f})"
        )


def advice_on_breaks(
    table: pd.DataFrame, fit: Fit, breaks: Sequence[int], held: Mapping[str, float]
) -> str:
    """The one further break that lowers the AIC most, among evenly spaced years, in words."""
    inner_years = range(table.index[0] + BREAK_MARGIN, table.index[-1] - BREAK_MARGIN)
    candidates = [
        year for year in inner_years if all(abs(year - other) > BREAK_MARGIN for other in breaks)
    ]
    stride = len(candidates) // MOST_BREAKS_TRIED + 1
    aics = {}
    for year in progress(candidates[::stride], "breaks"):
        try:
            aics[year] = fit_table(table, fit.model, sorted([*breaks, year]), held, starts=1).aic
        except ValueError:
            # There are too few counts for one more period.
            break
    best = min(aics, key=lambda year: aics[year], default=None)
    if best is None or aics[best] > fit.aic - WORTHWHILE_AIC:
        return (
            "One more break does not help; try fewer years with --years, "
            "or check what each series counts."
        )
    return (
        f"Try adding --break {best}, to let the rates change after that year. "
        f"It improves the fit, and lowers the AIC by {fit.aic - aics[best]:.0f}."
    )


def about_the_end(table: pd.DataFrame) -> Iterator[str]:
    """Each series whose last count looks incomplete."""
    for name in table:
        counts = table[name].dropna()
        if len(counts) <= LOOK_BACK:
            continue
        year = counts.index[-1]
        usual = counts.iloc[:-1].tail(LOOK_BACK).min()
        if usual > FEW_PEOPLE and counts[year] < INCOMPLETE * usual:
            yield (
                f"The count of {name} drops sharply in {year}. "
                f"If that year is incomplete, use --years :{year - 1}."
            )
