"""Warnings that come with a figure: what the estimate would be if the table meant another thing."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.surveillance.reader.cells.cd4_bands import CD4, STAGE_2
from cuba_hiv.surveillance.reader.cells.vocabulary import words

from .analysis import HORIZON, Analysis
from .assumptions import LATE_MEANINGS, heading_of
from .counts import FITTED_SERIES, LATE_STAGES, cd4_sample, lacking_cd4, select_counts
from .model import ENTRY_SHARES
from .smoothing import refit

RECENT_YEARS = 10  # with counts, by which a series is judged
SUSPECT_LATE_SHARE = 0.3  # of the diagnoses: few places diagnose so many with an illness
LAST_YEARS = 3  # whose lack of CD4 counts is judged apart
SOME_LACKING, MANY_LACKING = 0.1, 0.25  # shares of the diagnoses that have no CD4 count
FAR = 1.4  # if some lack one, and that could move the estimate by this factor, they are many
SUSPECT_LOWEST_BAND = 1.3  # times the late diagnoses that would be in it
BETTER, CLEARLY_BETTER = 0.5, 2  # in -2 log marginal likelihood

_WITH_BANDS = ["diagnoses", "late_diagnoses", *CD4]
# The least share of diagnoses that can be under a level is that of the people who start under it.
_LEAST_LATE_SHARES = {200: ENTRY_SHARES["f4"], 350: ENTRY_SHARES["f3"] + ENTRY_SHARES["f4"]}
# The share of each band that has a CD4 count of 350 or more.
_WELL = {"cd4_500": 1, "cd4_350": 1, STAGE_2: 0.5, "cd4_200": 0, "cd4_0": 0, "late_diagnoses": 0}
_CONDITIONS = {
    "--late-below 200": f"late means {LATE_MEANINGS[200]}",
    "--late-below 350": f"late means {LATE_MEANINGS[350]}",
    "--cd4-with-aids": "the CD4 counts under 200 include the people diagnosed with AIDS",
    "--aids-apart": "AIDS counts only people first diagnosed with AIDS, and HIV leaves them out",
}


class Alternative(NamedTuple):
    """The last year's undiagnosed if a `condition` holds. The `flag`, if any, says that it does."""

    condition: str
    flag: str
    undiagnosed: Profile

    def __str__(self) -> str:
        flag = f": say {self.flag}" if self.flag else ""
        return f"If {self.condition}, the number undiagnosed is {self.undiagnosed:,.0f}{flag}."


class Doubt(NamedTuple):
    """A warning's opening, and the figures that follow it."""

    opening: str
    alternatives: list[Alternative]

    def __str__(self) -> str:
        return " ".join([self.opening, *map(str, self.alternatives)])


def _recent(analysis: Analysis, series: list[str]) -> pd.DataFrame:
    """The last years that have all of some series."""
    return analysis.usable.reindex(columns=series).dropna().tail(RECENT_YEARS)


def _bands_and_late_are_everyone(analysis: Analysis) -> bool:
    """Whether they add up to the diagnoses in each year, which shows that nobody is in both."""
    recent = _recent(analysis, _WITH_BANDS)
    others = recent.drop(columns="diagnoses").sum(axis=1)
    return len(recent) > 1 and bool(((others - recent.diagnoses).abs() < 1).all())


def _some_are_in_both(analysis: Analysis) -> bool:
    """Whether the bands and the late diagnoses exceed the diagnoses, and no flag says why."""
    recent = _recent(analysis, _WITH_BANDS).sum()
    exceed = recent.drop("diagnoses").sum() > recent.diagnoses
    return bool(exceed) and not analysis.assumptions["cd4_with_aids"]


def _possible_levels(analysis: Analysis) -> list[int]:
    """The CD4 levels that the late diagnoses may mean, as far as their heading and counts tell."""
    heading = heading_of(analysis.given, "late_diagnoses")
    said = set(words(heading))
    recent = _recent(analysis, ["diagnoses", "late_diagnoses"]).sum()
    if said & {"hivaids", "defining", "illness"} or _bands_and_late_are_everyone(analysis):
        return []
    # Our own format, and a heading that names AIDS alone, keep the lowest band apart from AIDS.
    is_defined = heading == "late_diagnoses" or ("aids" in said and "concurrent" not in said)
    is_usual = recent.late_diagnoses <= SUSPECT_LATE_SHARE * recent.diagnoses
    if is_defined and is_usual and "cd4_0" in analysis.usable and not _some_are_in_both(analysis):
        return []

    levels = []
    for level in [200] if said & {"concurrent", "aids", "sida"} else [200, 350]:
        stages = [stage for stage in LATE_STAGES[level] if stage in analysis.usable]
        totals = _recent(analysis, ["late_diagnoses", *stages]).sum()
        holds_its_bands = totals.late_diagnoses >= totals[stages].sum()
        if holds_its_bands and recent.late_diagnoses > _LEAST_LATE_SHARES[level] * recent.diagnoses:
            levels.append(level)
    return levels


def _meaning_of_late(analysis: Analysis) -> Iterator[Doubt]:
    is_settled = analysis.arguments["late_below"] is not None or analysis.assumptions["late_below"]
    if is_settled or "late_diagnoses" not in set(analysis.counts.kind):
        return
    alternatives = [
        _other_reading(analysis.changed(late_below=level), f"--late-below {level}")
        for level in _possible_levels(analysis)
    ]
    if alternatives:
        opening = (
            "The table does not say what makes a diagnosis late, and agencies differ. We took it "
            f"to be {LATE_MEANINGS[0]}, which gives {analysis.last_undiagnosed:,.0f}: if that is "
            "right, say --late-below 0. Otherwise that figure is far too high."
        )
        yield Doubt(opening, alternatives)


def _other_reading(other: Analysis, flag: str) -> Alternative:
    return Alternative(_CONDITIONS[flag], flag, other.last_undiagnosed)


def _hiv_beside_aids(analysis: Analysis) -> Iterator[Doubt]:
    """A column headed only "HIV" may leave out the people in one such as "AIDS at diagnosis"."""
    early, late = (heading_of(analysis.given, name) for name in ("diagnoses", "late_diagnoses"))
    is_hiv_alone = words(early) in [("hiv",), ("vih",)]
    starts_with_aids = words(late)[:1] in [("aids",), ("sida",)]
    is_settled = analysis.assumptions["aids_apart"] or _bands_and_late_are_everyone(analysis)
    if is_hiv_alone and starts_with_aids and not is_settled:
        opening = (
            f"We took {early!r} to include the people in {late!r}. "
            "If that is right, head it 'HIV diagnoses'."
        )
        yield Doubt(opening, [_other_reading(analysis.changed(aids_apart=True), "--aids-apart")])


def _lowest_band_is_open(analysis: Analysis) -> bool:
    return "cd4_0" in set(analysis.counts.series) and not analysis.assumptions["cd4_with_aids"]


def _no_late_diagnoses(analysis: Analysis) -> Iterator[Doubt]:
    counts = analysis.counts
    kinds = set(counts.kind[counts.year > analysis.years[-1] - HORIZON])
    if "cd4" not in kinds or "late_diagnoses" in kinds:
        return
    alternatives = []
    if analysis.may_keep_aids_apart:
        alternatives.append(_other_reading(analysis.changed(aids_apart=True), "--aids-apart"))
    if _lowest_band_is_open(analysis):
        alternatives.append(_other_reading(analysis.changed(cd4_with_aids=True), "--cd4-with-aids"))
    opening = (
        "The table has recent CD4 counts but no late diagnoses, so nothing shows how many people "
        "reach AIDS undiagnosed. On some real tables that has given 2.3 to 3.8 times the right "
        "figure. Add late_diagnoses if you can."
    )
    yield Doubt(opening, alternatives)


def _lowest_band(analysis: Analysis) -> Iterator[Doubt]:
    """Whether the band under 200 fits better if it holds the people with AIDS as well."""
    recent = _recent(analysis, _WITH_BANDS).sum()
    if recent.late_diagnoses == 0 or _bands_and_late_are_everyone(analysis):
        return
    late_with_a_count = recent.late_diagnoses * recent[list(CD4)].sum() / recent.diagnoses
    is_large = recent.cd4_0 > SUSPECT_LOWEST_BAND * late_with_a_count
    if not (is_large and _lowest_band_is_open(analysis)):
        return
    other = analysis.changed(cd4_with_aids=True)
    if refit(analysis.fits[0], other.counts).cost < analysis.cost - CLEARLY_BETTER:
        opening = (
            "There are many CD4 counts under 200 beside the late diagnoses. We took them to leave "
            "out people diagnosed with AIDS, but many published tables include them."
        )
        yield Doubt(opening, [_other_reading(other, "--cd4-with-aids")])


def _if_those_lacking_were(analysis: Analysis, added: pd.Series, *, well: bool) -> Profile:
    """The last year's undiagnosed, with so many people `added` to the higher or the lower bands."""
    level = analysis.assumptions["late_below"]
    table = analysis.usable.reindex(columns=FITTED_SERIES)
    bands = cd4_sample(table, level)
    if level:
        bands["late_diagnoses"] = table.late_diagnoses
    weights = pd.Series(_WELL) if well else 1 - pd.Series(_WELL)
    candidates = bands.loc[added.index].sum() * weights[bands.columns]
    # The bands that a year has share its added people, in their proportions over all years.
    shares = bands.notna() * candidates
    shares = shares.div(shares.sum(axis=1), axis="index")
    table[bands.columns] += shares.mul(added, axis="index").fillna(0)
    fit = refit(analysis.fits[0], select_counts(table, analysis.assumptions))
    return analysis.estimates_of([fit])["undiagnosed"][analysis.years[-1]]


def _lacking_cd4(analysis: Analysis) -> Iterator[Doubt]:
    lacking = lacking_cd4(analysis.usable, analysis.assumptions)
    diagnoses = analysis.usable.diagnoses[lacking.index]
    recent, last = lacking.index[-RECENT_YEARS:], lacking.index[-LAST_YEARS:]
    shares = lacking / diagnoses
    if shares[last].mean() > shares[recent].mean() + SOME_LACKING:
        recent = last
    people, everyone = lacking[recent].sum(), diagnoses[recent].sum()
    if people <= SOME_LACKING * everyone:
        return
    # Old years with hardly any CD4 counts are filled no further than the recent ones.
    sample = cd4_sample(analysis.usable, analysis.assumptions["late_below"]).sum(axis=1)
    added = lacking.clip(upper=sample * (lacking / sample)[recent].max())
    alternatives = [
        Alternative(
            f"those with no CD4 count all had {counts}",
            "",
            _if_those_lacking_were(analysis, added, well=well),
        )
        for counts, well in (("350 or more", True), ("under 350", False))
    ]
    if_well, if_sick = (each.undiagnosed.estimate for each in alternatives)
    is_near = if_sick / FAR < analysis.last_undiagnosed.estimate < if_well * FAR
    if is_near and people <= MANY_LACKING * everyone:
        return
    opening = (
        f"Of the {everyone:,.0f} people diagnosed from {recent[0]} to {recent[-1]}, "
        f"{people:,.0f} ({people / everyone:.0%}) have no CD4 count. We took them to be like "
        "those who have one, and the interval does not allow for a difference."
    )
    yield Doubt(opening, alternatives)


def _recent_turn(analysis: Analysis) -> Iterator[Doubt]:
    if analysis.free_fits[0].cost < analysis.cost - BETTER:
        undiagnosed = analysis.free_end["undiagnosed"][analysis.years[-1]]
        opening = (
            "The last counts fit better if infections left their earlier course, which the "
            "estimate assumes they did not. A change in testing, or diagnoses that are not yet "
            "reported (--completeness), can look the same."
        )
        yield Doubt(opening, [Alternative("infections did turn", "", undiagnosed)])


def doubts(analysis: Analysis) -> list[Doubt]:
    """What the table leaves open, where the last year's estimate depends on it."""
    if not analysis.last_undiagnosed.identified:
        return []
    checks = (
        _meaning_of_late,
        _hiv_beside_aids,
        _no_late_diagnoses,
        _lacking_cd4,
        _lowest_band,
        _recent_turn,
    )
    return [doubt for check in checks for doubt in check(analysis)]
