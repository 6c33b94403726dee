"""What to distrust in a back-calculation, as sentences for the user."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import pandas as pd
from scipy.special import chdtrc, pdtr

from cuba_hiv.core.fitting.likelihoods import Poisson
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.tables import MAX_SCATTER

from .gaps import SUDDEN, sharp_changes
from .model import ENTRY_SHARES, FIRST_YEAR
from .smoothing import Smoothed

MOST_LATE = 0.3  # a larger share of diagnoses with AIDS may be a mistake of definition
MAX_SWING = 0.2  # in the logarithm of the rate of diagnosis, from one year to the next
NO_EVIDENCE = (
    "The number undiagnosed is not identified: diagnoses alone fit few people found quickly as well as many found "
    "slowly. Add the CD4 counts at diagnosis, late_diagnoses (HIV and AIDS diagnosed together), or AIDS cases from "
    "before treatment (see --treated-from)."
)
NO_CD4 = (
    "With no CD4 counts, every stage is taken to be diagnosed at the same rate. Used in that way the method has run "
    "low against the agencies' figures, by up to about half, and the intervals do not allow for that."
)
LAST_YEARS = (
    "The last years are the least sure: most people infected in them are not yet diagnosed, so the estimates rest on "
    "the smoothing, and may move when more years are added."
)
LEFT_OUT = (
    "The method leaves out migration and reporting delay. People who arrive with HIV count as local infections, "
    "nobody leaves, and late reports look like a recent fall."
)
_KINDS = {
    "diagnoses": "diagnoses",
    "late_diagnoses": "late diagnoses",
    "aids": "AIDS cases",
    "cd4": "CD4 counts",
}


def spans(years: Iterable[int]) -> str:
    """Years in words, with runs joined: "1990-1992, 1995"."""
    runs = [
        [year for _, year in run]
        for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def about_gaps(
    table: pd.DataFrame, gaps: Mapping[str, list[int]], treated_from: int
) -> Iterator[str]:
    """The sudden `gaps`, and the years that are missing from inside a series. Like series go together."""
    sudden: dict[str, list[str]] = {}
    missing: dict[str, list[str]] = {}
    for series in table.columns.drop(["deaths", "known_living"], errors="ignore"):
        given = table[series].dropna().index
        end = min(given[-1], treated_from) if series == "aids" else given[-1]
        if series in gaps:
            sudden.setdefault(spans(gaps[series]), []).append(series)
        if absent := set(range(given[0], end)) - set(given):
            missing.setdefault(spans(absent), []).append(series)
    for years, names in sudden.items():
        yield (
            f"There is a sudden gap in {', '.join(names)} in {years}: the counts are far below those beside them. "
            "They are taken as incomplete, and left out of the fit. Check them."
        )
    for years, names in missing.items():
        yield f"There is a gap in {', '.join(names)}, with no count for {years}. The fit bridges it."


def about_the_end(table: pd.DataFrame, last: int) -> Iterator[str]:
    """Whether the `last` year with diagnoses looks incomplete, and whether the table runs beyond it."""
    diagnoses = table.diagnoses.loc[:last].dropna()
    count, usual = diagnoses.iloc[-1], diagnoses.iloc[-4:-1].min()
    advice = (
        f"An incomplete last year pulls the estimates down; leave it out with --years :{last - 1}."
    )
    if count < 0.75 * usual and pdtr(count, usual) < 0.001:
        yield f"Diagnoses drop sharply in {last}, which may be incomplete. {advice}"
    elif last >= datetime.date.today().year:
        yield f"The year {last} has not ended, so it is incomplete. {advice}"
    elif recent := [year for year in sharp_changes(diagnoses, 1.15) if year > last - 3]:
        yield (
            f"Diagnoses change sharply in {spans(recent)}. It is too soon to tell whether infections, testing or "
            "reporting changed, so the last estimates may be further out than their intervals say. If the last "
            "years are incomplete, leave them out with --years."
        )
    if table.index[-1] > last:
        later = spans(table.index[table.index > last])
        yield f"The table is incomplete for {later}, with no usable count of diagnoses. The estimates end in {last}."


def about_the_counts(table: pd.DataFrame, tested_from: int) -> Iterator[str]:
    """Counts that could not be used, or that contradict what the model takes them to be."""
    table = table.reindex(columns=["diagnoses", "late_diagnoses"])
    if table.diagnoses.loc[: FIRST_YEAR - 1].sum() > 0:
        yield f"The model's epidemic begins in {FIRST_YEAR}, so earlier counts are not used."
    early = table.diagnoses - table.late_diagnoses.fillna(0)
    before_testing = early.loc[: tested_from - 1].sum()
    if before_testing > max(0.02 * early.sum(), 10):
        yield f"{before_testing:,.0f} diagnoses precede --tested-from {tested_from}, and are not used."
    if (table.late_diagnoses.dropna() == 0).all() and table.late_diagnoses.count():
        yield "Every count of late_diagnoses is 0, so the series is taken as not recorded."
    for series, counts in table.items():
        counts = counts.dropna()
        falls = [
            year
            for year in sharp_changes(counts, 1 / SUDDEN)
            if counts[year] < counts.shift()[year]
        ]
        if falls:
            yield (
                f"There is a sudden fall in {series} in {spans(falls)}, which is taken as real. If it is a gap in "
                f"reporting or a new definition, keep the years on one side of it, as with --years {falls[-1]}:."
            )
    recent = table.dropna().tail(10).sum()
    if recent.late_diagnoses > max(MOST_LATE * recent.diagnoses, 30):
        yield (
            f"{recent.late_diagnoses / recent.diagnoses:.0%} of recent diagnoses are late. Here that must mean HIV "
            "and AIDS diagnosed together. If it means a CD4 count under 350 or 200, the estimate is far too high: "
            "say --without late_diagnoses."
        )


def about_cd4(table: pd.DataFrame, evidence: pd.DataFrame, cd4_with_aids: bool) -> Iterator[str]:
    """CD4 counts that could not be used, or that may not be what the model takes them to be."""
    table = table.reindex(columns=["diagnoses", "late_diagnoses", *CD4])
    sampled = evidence[evidence.kind == "cd4"]
    if sampled.empty:
        if table[list(CD4)].sum().sum() > 0:
            yield "The CD4 counts are not used: a year needs the counts of at least two stages."
        return
    sample = sampled.groupby("year")["observed"].sum()
    pool = table.diagnoses if cd4_with_aids else table.diagnoses - table.late_diagnoses.fillna(0)
    if too_many := [year for year, size in sample.items() if size > 1.02 * pool[year] + 2]:
        yield f"In {spans(too_many)} the CD4 counts add up to more than the diagnoses that they are a sample of."
    if not cd4_with_aids and (sampled.series == "cd4_0").any():
        yield (
            "The CD4 counts are taken to leave out people diagnosed with AIDS, as in the ECDC tool's files. If "
            "cd4_0 includes them, as many published tables do, the estimate is too high: say --cd4-with-aids."
        )
    recent = table[list(CD4)].dropna().tail(5).sum()
    if recent.sum() > 100 and recent.cd4_500 > ENTRY_SHARES["f1"] * recent.sum():
        yield (
            f"{recent.cd4_500 / recent.sum():.0%} of recent CD4 counts are 500 or more, but in the model only "
            f"{ENTRY_SHARES['f1']:.0%} of people ever have such a count. The estimate may be too low, as when many "
            "of the diagnosed were treated elsewhere first."
        )


def misfits(fit: Smoothed) -> list[str]:
    """What is wrong with the fit, if anything."""
    faults = []
    for _, rows in fit.evidence.groupby("group"):
        dispersion = rows.dispersion.iloc[0]
        chance = chdtrc(len(rows), (Poisson(rows.observed).residuals(rows.fitted, 0) ** 2).sum())
        if len(rows) >= 4 and chance < 0.001 and dispersion**0.5 > MAX_SCATTER:
            scatter = f"about {dispersion**0.5:.0%}" if dispersion < 1 else "over 100%"
            years = spans(range(rows.year.min(), rows.year.max() + 1))
            faults.append(
                f"the {_KINDS[rows.kind.iloc[0]]} of {years} stray from it by {scatter} beyond chance"
            )
    swing = fit.roughness.get("testing", 0)
    if swing > MAX_SWING:
        faults.append(
            f"it needs the rate of diagnosis to swing by about {swing:.0%} from year to year"
        )
    if not fit.converged:
        faults.append("the search for it did not settle")
    return faults


def about_the_estimate(
    fit: Smoothed, faults: list[str], last_telling: int, identified: bool
) -> Iterator[str]:
    """`faults` are the fit's `misfits`. `last_telling` is the last year with a count other than diagnoses."""
    last = fit.curves.last_year
    stale = f"nothing after {last_telling} says how late people are diagnosed"
    if not identified:
        cause = (
            stale
            if last_telling < last
            else "the counts are too few, or fit too badly, to limit it"
        )
        yield f"The number undiagnosed in {last} is not identified: {cause}. Add CD4 counts or late_diagnoses."
    elif last_telling < last:
        yield f"The estimates from {last_telling + 1} on take testing to have changed little, since {stale}."
    if faults:
        yield (
            f"The model fits badly: {'; '.join(faults)}. Counts that stray get less weight, but do not rely on the "
            "estimates for those years. Check what each series counts, or leave the years out with --years."
        )
    if not fit.curves.by_stage:
        yield NO_CD4
