"""What to distrust in a back-calculation, as sentences for the user."""

import datetime
from collections.abc import Iterator, Mapping

import pandas as pd
from scipy.special import chdtrc as chi_squared_tail
from scipy.special import pdtr as poisson_cdf

from cuba_hiv.core.fitting.likelihoods import Poisson
from cuba_hiv.surveillance.reader.cells.cd4_bands import BANDS, CD4
from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.tables import MAX_SCATTER

from .analysis import Analysis
from .counts import open_to_sampling
from .gaps import LOOK_BACK, SUDDEN, sharp_changes
from .model import ENTRY_SHARES, FIRST_YEAR
from .smoothing import Smoothed

SIGNIFICANCE = 0.001  # what is less likely than this is beyond chance
INCOMPLETE = 0.75  # a last count under this share of those just before it may be incomplete
RECENT_YEARS = 3  # in which a change is too new to explain,
RECENT_FACTOR = 1.15  # if it is by more than this factor
WAVE_FACTOR = 1.5  # from one year to the next, in the diagnoses of people infected abroad
MAX_SWING = 0.2  # in the logarithm of the rate of diagnosis, from one year to the next
LEAST_JUDGED = 4  # counts in a group, for its scatter to be called a bad fit

# Each warning about a share also has a number of people, below which it is not given.
UNTESTED_SHARE, UNTESTED_PEOPLE = 0.02, 10  # of the early diagnoses, from before testing
SAMPLE_SHARE, SAMPLE_SLACK = 1.02, 2  # of the diagnoses, that a CD4 sample may reach
HIGH_CD4_PEOPLE, HIGH_CD4_YEARS = 100, 5  # with a recent CD4 count

NO_EVIDENCE = (
    "The number undiagnosed is not identified, which means that this table cannot determine it. "
    "A few people found quickly give the same diagnoses as many people found slowly. Add the CD4 "
    "counts at diagnosis, late_diagnoses (HIV and AIDS diagnosed together), or AIDS cases from "
    "before treatment (see --treated-from)."
)
NO_CD4 = (
    "With no CD4 counts, we assume that people are diagnosed at the same rate in every stage of "
    "infection. Estimates made in that way have run low compared with health agencies' figures, "
    "by up to 40%, and the intervals do not allow for that."
)
LATE_WITH_NO_BANDS = (
    "The table does not show how many people have no CD4 count, so we assume that all have one. "
    "If many do not, some of them were late without being counted, and the estimate is too low."
)
LIMITS = [
    "The last years are the least sure, because most people infected in them are not yet "
    "diagnosed. The number undiagnosed assumes that infections kept near their earlier course, "
    "and it runs high after a sudden fall in them.",
    "The intervals do not allow for error in the assumptions, such as those on migration and "
    "reporting delay. The mean time in each CD4 stage is the same for everyone, at every age.",
    "People with a CD4 count are taken as a random sample of the diagnoses.",
    "Nobody leaves the country or dies of other causes before diagnosis, and nobody is reported "
    "twice. People who arrive already diagnosed should be left out of the table.",
    "The share diagnosed takes known_living as exact.",
]
_KINDS = {
    "diagnoses": "diagnoses",
    "late_diagnoses": "late diagnoses",
    "aids": "AIDS cases",
    "cd4": "CD4 counts",
    "origin": "shares infected abroad",
}


def about_gaps(
    table: pd.DataFrame, gaps: Mapping[str, list[int]], treated_from: int
) -> Iterator[str]:
    """The sudden `gaps`, and the years missing from inside a series. Like series go together."""
    sudden: dict[str, list[str]] = {}
    missing: dict[str, list[str]] = {}
    for series in table.columns.drop(["deaths", "known_living"], errors="ignore"):
        given = table[series].dropna().index
        end = min(given[-1], treated_from) if series == "aids" else given[-1]
        if series in gaps:
            sudden.setdefault(format_ranges(gaps[series]), []).append(series)
        if absent := set(range(given[0], end)) - set(given):
            missing.setdefault(format_ranges(absent), []).append(series)
    for years, names in sudden.items():
        yield (
            f"There is a sudden gap in {', '.join(names)} in {years}: the counts are far below "
            "those beside them. They are taken as incomplete, and left out of the fit. Check them."
        )
    for years, names in missing.items():
        yield (
            f"There is a gap in {', '.join(names)}, with no count for {years}. "
            "The model is fitted to the other years."
        )


def about_unused_aids(analysis: Analysis) -> Iterator[str]:
    """Where AIDS cases come too late to help, ask whether they are counted at diagnosis."""
    if analysis.may_keep_aids_apart and not analysis.last_undiagnosed.identified:
        yield (
            "Does the table keep HIV and AIDS apart, so that AIDS counts only people first "
            "diagnosed with AIDS, whom the HIV column leaves out? If so, say --aids-apart."
        )


def about_migration(analysis: Analysis) -> Iterator[str]:
    """The years in which the arrivals are extrapolated, or are smoother than their counts."""
    counted = analysis.counts.year[analysis.counts.kind == "origin"]
    if counted.empty:
        return
    if uncounted := [year for year in analysis.years if not counted.min() <= year <= counted.max()]:
        yield (
            f"There is no count of infected_abroad for {format_ranges(uncounted)}. The arrivals of "
            "those years are taken to continue the trend of the others."
        )
    abroad = analysis.when_complete(analysis.usable).infected_abroad
    if waves := sharp_changes(abroad, WAVE_FACTOR):
        yield (
            f"The diagnoses of people infected abroad change sharply in {format_ranges(waves)}. "
            "The model spreads a sudden wave of arrivals over several years, so do not quote the "
            "arrivals of single years near it."
        )


def about_completeness(analysis: Analysis) -> Iterator[str]:
    """The shares that leave a year's diagnoses far above those of the year before."""
    diagnoses = analysis.when_complete(analysis.table).diagnoses.dropna()
    before = diagnoses.shift()
    for year in sharp_changes(diagnoses, 1 / INCOMPLETE):
        if year in analysis.assumptions["completeness"] and diagnoses[year] > before[year]:
            yield (
                f"With --completeness, {year} has {diagnoses[year]:,.0f} diagnoses, against "
                f"{before[year]:,.0f} the year before. Check the share: if it is too low, the "
                "estimate is far too high."
            )


def about_the_end(analysis: Analysis) -> Iterator[str]:
    """Whether the last year with diagnoses looks incomplete, and whether the table runs on."""
    table = analysis.when_complete(analysis.table)
    last = analysis.years[-1]
    diagnoses = table.diagnoses.loc[:last].dropna()
    count = diagnoses.iloc[-1]
    usual = diagnoses.iloc[:-1].tail(LOOK_BACK).min()
    changes = sharp_changes(diagnoses, RECENT_FACTOR)
    advice = (
        "An incomplete last year pulls the estimates down. Give the share reported so far with "
        f"--completeness {last}=SHARE, or leave it out with --years :{last - 1}."
    )
    if count < INCOMPLETE * usual and poisson_cdf(count, usual) < SIGNIFICANCE:
        yield f"Diagnoses drop sharply in {last}, which may be incomplete. {advice}"
    elif last >= datetime.date.today().year and last not in analysis.assumptions["completeness"]:
        yield f"The year {last} has not ended, so it is incomplete. {advice}"
    elif recent := [year for year in changes if year > last - RECENT_YEARS]:
        yield (
            f"Diagnoses change sharply in {format_ranges(recent)}. It is too soon to tell whether "
            "infections, testing or reporting changed, so the last estimates may be further out "
            "than their intervals say. If the last years are incomplete, give the share reported "
            "with --completeness YEAR=SHARE, or leave them out with --years."
        )
    if table.index[-1] > last:
        later = format_ranges(table.index[table.index > last])
        yield (
            f"The table is incomplete for {later}, with no usable count of diagnoses. "
            f"The estimates end in {last}."
        )


def about_the_counts(table: pd.DataFrame, tested_from: int) -> Iterator[str]:
    """Counts that could not be used, or that contradict what the model takes them to be."""
    table = table.reindex(columns=["diagnoses", "late_diagnoses"])
    if table.diagnoses.loc[: FIRST_YEAR - 1].sum() > 0:
        yield f"The model's epidemic begins in {FIRST_YEAR}, so earlier counts are not used."

    early = table.diagnoses - table.late_diagnoses.fillna(0)
    untested = early.loc[: tested_from - 1].sum()
    if untested > max(UNTESTED_SHARE * early.sum(), UNTESTED_PEOPLE):
        yield f"{untested:,.0f} diagnoses precede --tested-from {tested_from}, and are not used."

    if table.late_diagnoses.max() == 0:
        yield "Every count of late_diagnoses is 0, so the series is taken as not recorded."

    for series, counts in table.items():
        steps = counts.dropna().diff()
        falls = [year for year in sharp_changes(counts, 1 / SUDDEN) if steps[year] < 0]
        if falls:
            yield (
                f"There is a sudden fall in {series} in {format_ranges(falls)}, which is taken as "
                "real. If it is a gap in reporting or a new definition, keep the years on one "
                f"side of it, as with --years {falls[-1]}:."
            )


def about_cd4(analysis: Analysis) -> Iterator[str]:
    """CD4 counts that could not be used, or that may not be what the model takes them to be."""
    table = analysis.usable.reindex(columns=["diagnoses", "late_diagnoses", *BANDS])
    sampled = analysis.counts[analysis.counts.kind == "cd4"]
    if sampled.empty:
        if table[list(BANDS)].sum().sum() > 0:
            yield "The CD4 counts are not used: a year needs the counts of at least two stages."
        return

    samples = sampled.groupby("year")["observed"].sum()
    largest = SAMPLE_SHARE * open_to_sampling(table, analysis.assumptions) + SAMPLE_SLACK
    if too_many := [year for year, size in samples.items() if size > largest[year]]:
        yield (
            f"In {format_ranges(too_many)} the CD4 counts add up to more than the diagnoses that "
            "they are a sample of. They may include people with AIDS (--cd4-with-aids), or the "
            "diagnoses may leave those people out (--aids-apart)."
        )

    recent = table[list(CD4)].dropna().tail(HIGH_CD4_YEARS).sum()
    people = recent.sum()
    if people > HIGH_CD4_PEOPLE and recent.cd4_500 > ENTRY_SHARES["f1"] * people:
        yield (
            f"{recent.cd4_500 / people:.0%} of recent CD4 counts are 500 or more, but in the model "
            f"only {ENTRY_SHARES['f1']:.0%} of people ever have such a count. The estimate may be "
            "too low, as when many of the diagnosed were treated elsewhere first."
        )


def faults_of(fit: Smoothed) -> Iterator[str]:
    """What is wrong with the fit, if anything."""
    for _, rows in fit.evidence.groupby("group"):
        scatter = rows.dispersion.iloc[0] ** 0.5
        poisson_deviance = (Poisson(rows.observed).residuals(rows.fitted, 0) ** 2).sum()
        is_beyond_chance = chi_squared_tail(len(rows), poisson_deviance) < SIGNIFICANCE
        if len(rows) >= LEAST_JUDGED and is_beyond_chance and scatter > MAX_SCATTER:
            kind = _KINDS[rows.kind.iloc[0]]
            years = format_ranges(range(rows.year.min(), rows.year.max() + 1))
            amount = f"about {scatter:.0%}" if scatter < 1 else "over 100%"
            yield f"the {kind} of {years} stray from it by {amount} more than chance explains"
    swing = fit.roughness.get("testing", 0)
    if swing > MAX_SWING:
        yield f"it needs the rate of diagnosis to swing by about {swing:.0%} from year to year"
    if not fit.converged:
        yield "the search for the best fit did not converge"


def about_the_estimate(
    fit: Smoothed, faults: list[str], last_informative: int, *, identified: bool
) -> Iterator[str]:
    """How far to trust a fit. `last_informative` is the last year with more than diagnoses."""
    last = fit.curves.last_year
    is_stale = last_informative < last
    stale = f"nothing after {last_informative} shows how long after infection people are diagnosed"
    if not identified:
        cause = stale if is_stale else "the counts are too few, or fit too badly"
        yield (
            f"The number undiagnosed in {last} is not identified: {cause}. "
            "Add CD4 counts or late_diagnoses."
        )
    elif is_stale:
        yield (
            f"The estimates from {last_informative + 1} on assume that testing changed little, "
            f"since {stale}."
        )
    if faults:
        yield (
            f"The model fits badly: {'; '.join(faults)}. Counts far from the model are given less "
            "weight, but you should not rely on the estimates for their years. Check what each "
            "series counts, or leave those years out with --years."
        )
    if not fit.curves.by_stage:
        yield NO_CD4


def warnings(analysis: Analysis, faults: list[str]) -> list[str]:
    """Every warning that comes with no figure."""
    assumptions = analysis.assumptions
    usable = analysis.when_complete(analysis.usable)
    found = [NO_EVIDENCE]
    if analysis.fits:
        identified = analysis.last_undiagnosed.identified
        fit = analysis.fits[0]
        found = [*about_the_estimate(fit, faults, analysis.last_informative, identified=identified)]
        if assumptions["late_below"] and not analysis.counts.kind.eq("cd4").any():
            found.append(LATE_WITH_NO_BANDS)
    return [
        *found,
        *about_unused_aids(analysis),
        *about_completeness(analysis),
        *about_the_end(analysis),
        *about_migration(analysis),
        *about_gaps(analysis.table, analysis.gaps, assumptions["treated_from"]),
        *about_the_counts(usable, assumptions["tested_from"]),
        *about_cd4(analysis),
    ]
