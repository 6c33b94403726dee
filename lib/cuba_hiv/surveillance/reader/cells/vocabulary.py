"""What a heading, a label or a file's name says that a series is, in English or Spanish."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from . import CACHED_LABELS
from .accents import without_accents
from .cd4_bands import CD4, CD4_PERCENT, STAGE_2, band_of, mentions_cd4, parse_range

# The diagnoses made with AIDS or with a CD4 count under each level.
LATE_BY_LEVEL = {200: "late_200", 350: "late_350"}
BY_CD4 = (*CD4, STAGE_2, *LATE_BY_LEVEL.values())  # the series that need a CD4 count
STAGED_ONLY = (*BY_CD4, "infected_abroad")  # the series that the papers' models have no use for
SERIES = ("diagnoses", "aids", "deaths", "late_diagnoses", "known_living", *STAGED_ONLY)
UNCLEAR = "unclear"  # "HIV/AIDS cases" may mean diagnoses, AIDS cases, or both together


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_YEAR = word_set("year years yr ano anos anio anno annee period periodo date fecha time")
_HIV = word_set("hiv vih")
_AIDS = word_set("aids sida")
_DEATHS = word_set(
    "death deaths dead died defuncion defunciones muerte muertes fallecidos fallecimientos decesos"
)
_LATE = word_set(
    "late concurrent simultaneous together hivaids tardio tardios tardia tardias simultaneos "
    "concurrentes"
)
_ALIVE = word_set("living alive viviendo viven vivos vivas")
_LIVING = _ALIVE | word_set(
    "prevalence prevalent plwh plhiv plwha plwdhi prevalencia pvv pvvs pvvih"
)
_DIAGNOSED = word_set(
    "diagnoses diagnosis diagnosed diagnostico diagnosticos diagnosticados diagnosticadas detected "
    "positives seropositivos"
)
_REPORTED = _DIAGNOSED | word_set(
    "known reported notified notifications registered aware plwdhi conocidos conocidas notificados "
    "notificadas registrados registradas reportados reportadas"
)
_CASES = word_set("cases case casos")
_COUNT = _CASES | word_set(
    "count counts number no n num numero value valor total notifications classifications"
)
_FILLER = word_set(
    "new newly annual yearly reported known people persons all of with to due the and in by from d "
    "stage 3 related nuevo nuevos nuevas anual anuales notificados personas con de del por y que "
    "en positive infection per"
)
# None of these words narrows what a heading counts.
_GENERAL = _YEAR | _HIV | _AIDS | _DEATHS | _LATE | _LIVING | _DIAGNOSED | _COUNT | _FILLER

_SHARES = word_set(
    "rate rates tasa tasas percent percentage pct perc porcentaje proportion proporcion prop "
    "fraction ratio share 100 100000 100k 1000 million median mediana mean media average promedio "
    "iqr"
)
_OTHER_THINGS = word_set(
    "ci lci uci lower upper age edad tests tested testing pruebas linked suppression virally "
    "undiagnosed und unaware non not without sin cumulative cum ever acumulado acumulados "
    "acumulada acumuladas treatment tratamiento art tar tarv care prep change averted negative "
    "negativos exposed previously previous tb tuberculosis syphilis sifilis hepatitis hcv hbv "
    "gonorrhea gonorrhoea chlamydia malaria covid cancer coinfection coinfected orphans thousands "
    "miles"
)
_NEGATIONS = word_set("non not without sin")
_MODELLED = word_set(
    "estimated estimate estimates est estimado estimados estimada estimadas estimacion model "
    "modelled modeled modelo fitted predicted projected projection forecast expected simulated "
    "proyectados esperados lb ub"
)
_INCIDENCE = word_set("incidence incident incidencia incidentes")
_INFECTIONS = word_set("infection infections infected infeccion infecciones infectados infectadas")
_ADVANCED = word_set(
    "presenter presenters presentation presentations presentacion advanced avanzada 350 200"
)
_GROUPS = word_set(
    "men women male males female females hombres mujeres varones children child ninos pediatric "
    "paediatric infants pregnant embarazadas gestantes msm hsh idu pwid heterosexual heterosexuals "
    "migrants prisoners donors"
)
_ABROAD = word_set("abroad overseas extranjero exterior imported importados importadas")
_ACQUIRED = _INFECTIONS | word_set("acquired adquirida adquirido adquiridas adquiridos contagiados")
_ORIGIN = word_set("born birth nacidos nacidas nacimiento nationality nacionalidad")
_POPULATION = word_set("population poblacion")

_EVERYONE = re.compile(
    r"\b(?:age )?(?:all|every|any) ages?(?: and sex(?:es)?)?\b|\bsex both\b|\bboth sexes\b"
    r"|\btodas las edades\b|\bambos sexos\b"
)
_NOT_AIDS = re.compile(
    r"\b(?:without|no|non|not|excluding|excl|sin) (?:concurrent )?(?:aids|sida)\b"
)
# With a full stop, "No." is a number.
_NOT_LATE = re.compile(r"(?i)\bno +(?:aids|sida|late|tard|concurren|simult|avanz)")
_HIV_ONLY = re.compile(r"\b(?:hiv|vih) only\b|\bsolo vih\b")
_AT_DIAGNOSIS = re.compile(
    r"\b(?:at|al|en el) (?:(?:the|time|of|first|initial|hiv|momento|del) )*(?:diagnos\w+|dx)\b"
)
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹ᵃ-ᶻºª]")
# The places between the words of "newHIVCases".
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=HIV|VIH)(?=[A-Z][a-z])|(?<=AIDS)(?=[A-Z][a-z])")
# The ECDC tool marks its model's columns with _M, and those about the undiagnosed with _U.
_ECDC_OUTPUT = re.compile(r"^(?:N|Cum)_.*_[MU](?:_|$)", re.IGNORECASE)

_MAX_WORDS_OF_YEAR_HEADING = 6
_MODELLED_DOUBT = "is a model's output, not a count"
_LATE_DOUBT = "may be late by a CD4 count under 350 (late_350) or under 200 (late_200)"
APART_DOUBT = "may leave out those diagnosed with AIDS"
_BAND_DOUBT = "is not one of the CD4 bands 500 or more, 350-499, 200-349 and under 200"


@dataclass(frozen=True)
class Meaning:
    """The series that a heading resembles, and why it may be something else, if it may."""

    series: str | None = None
    doubt: str = ""


@lru_cache(maxsize=CACHED_LABELS)
def _words_in_text(text: str) -> tuple[str, ...]:
    text = CD4_PERCENT.sub("", text)
    text = _SUPERSCRIPTS.sub("", text).replace("%", " percent ")
    found = []
    for word in re.findall(r"[^\W_]+", without_accents(text)):
        if word.casefold() not in _GENERAL:
            word = _CAMEL_CASE.sub(" ", word)
        found += word.casefold().split()
    return tuple(found)


def words(cell: Any) -> tuple[str, ...]:
    """The words of a heading, with no case, accents or footnote marks."""
    return _words_in_text(str(cell))


def _keywords(cell: Any) -> set[str]:
    """The words, less phrases such as "all ages" that do not narrow what is counted."""
    text = " ".join(words(cell))
    return set(_EVERYONE.sub("", text).split())


def is_year_heading(cell: Any) -> bool:
    """Whether a heading is one for years, as "Year of diagnosis" is and "Cases by year" is not."""
    found = words(cell)
    if len(found) > _MAX_WORDS_OF_YEAR_HEADING or {"per", "by", "por"}.intersection(found):
        return False
    return bool(_YEAR.intersection(found))


def is_count(cell: Any) -> bool:
    """Whether a heading says only that its column holds numbers: "Cases", "Value"."""
    found = _keywords(cell)
    return bool(found & _COUNT) and found <= _COUNT | _FILLER


def is_general(cell: Any) -> bool:
    """Whether a heading has no word, such as "men", that might narrow what it counts."""
    return _keywords(cell) <= _GENERAL


def is_share(cell: Any) -> bool:
    """Whether a heading speaks of a rate, a percentage or an average."""
    return bool(_SHARES.intersection(words(cell)))


def names_hiv(cell: Any) -> bool:
    return bool(_HIV.intersection(words(cell)))


def names_group(cell: Any) -> bool:
    """Whether a heading names a part of the population."""
    return bool(_GROUPS.intersection(words(cell)))


def introduces_bands(cell: Any) -> bool:
    """Whether a title says that ranges such as "350-499" divide diagnoses by CD4 count."""
    if not mentions_cd4(str(cell)):
        return False
    found = set(words(cell))
    only_shares = found & _SHARES and not found & {"number", "numero", "n"}
    return not (only_shares or found & (_DEATHS | _LIVING))


def is_neutral(cell: Any) -> bool:
    """Whether a heading such as "pop_0" or "Cuba" leaves it open what is counted."""
    specific = _SHARES | _OTHER_THINGS | _MODELLED | _INCIDENCE | _LIVING | _ADVANCED | _POPULATION
    return not (_keywords(cell) & specific or mentions_cd4(str(cell)) or meaning(cell).doubt)


def _is_modelled(label: str, found: set[str]) -> bool:
    return bool(found & _MODELLED or _ECDC_OUTPUT.search(label))


def _late_by_cd4(label: str) -> Meaning:
    """What a heading says of diagnoses that are late by their CD4 count."""
    low, high = parse_range(label) or (None, None)
    for level, series in LATE_BY_LEVEL.items():
        if low == 0 and high in (level - 1, level):
            return Meaning(series)
    return Meaning("late_350", _LATE_DOUBT)


def _cd4_meaning(label: str) -> Meaning:
    """What a heading about CD4 counts says."""
    without_aids = _NOT_AIDS.sub("", " ".join(words(label)))
    found = _keywords(without_aids) - {"lower", "100"}  # as in "200 or lower" and "100-199"
    band = band_of(label)
    if found & _SHARES:
        return Meaning(band, "is a percentage or an average, not a count")
    if _is_modelled(label, found):
        return Meaning(band, _MODELLED_DOUBT)
    if found & (_OTHER_THINGS | _DEATHS | _LIVING | _INCIDENCE):
        return Meaning(band, "may not count new diagnoses")
    if found & _LATE or (found & _AIDS and found & {"or", "o"}):
        return _late_by_cd4(label)
    if found & _AIDS:
        return Meaning(band, "may not count new diagnoses")
    if band:
        return Meaning(band)
    if parse_range(label) in ((0, 349), (0, 350)):
        return Meaning("late_350", "is two CD4 bands, and may or may not include AIDS")
    return Meaning(doubt=_BAND_DOUBT)


def _nearest_series(found: set[str]) -> str | None:
    """The series that these words are nearest to."""
    only_aids = found & _AIDS and not found & _HIV
    if found & _LIVING:
        return None if found & _DEATHS or only_aids else "known_living"
    if found & _DEATHS:
        return "deaths"
    if found & _LATE:
        return "late_diagnoses"
    may_count_cases = found <= _GENERAL | _INFECTIONS or found & (_DIAGNOSED | _COUNT)
    if not may_count_cases:
        return None
    if only_aids or {"stage", "3"} <= found:
        return "aids"
    if found & _AIDS:
        return UNCLEAR
    only_diagnoses = found & _DIAGNOSED and found <= _GENERAL
    return "diagnoses" if found & _HIV or only_diagnoses else None


def _may_count_infections(found: set[str]) -> bool:
    """Whether these words speak of new infections, and do not say that they were reported."""
    names_disease = found in ({"hiv", "infection"}, {"infeccion", "por", "vih"})
    names_infections = found & _INFECTIONS and not (found & _CASES or names_disease)
    return bool(found & _INCIDENCE or names_infections) and not found & _REPORTED


def _doubt_about(series: str, found: set[str]) -> str:
    """Why a heading that resembles a series may count something else. Empty if it may not."""
    are_known = found & _REPORTED or (found & _ALIVE and found & _CASES)
    if series == "known_living" and not are_known:
        return "may include the undiagnosed"
    names_cases = found & (_CASES | _INFECTIONS | _INCIDENCE | {"diagnoses"})
    if series == "deaths" and found & {"and", "y"} and names_cases:
        return "names more than deaths"
    if series == "deaths" and found & (_LATE | {"within"}):
        return "may count only some deaths"
    return ""


def _kind_of_late(label: str, found: set[str]) -> Meaning | None:
    """What a heading says, if it tells by what the diagnoses are late."""
    is_at_diagnosis = _AT_DIAGNOSIS.search(" ".join(words(label)))
    if found & _LATE and found & _ADVANCED:
        return _late_by_cd4(label)
    if {"stage", "3"} <= found and (found & _LATE or is_at_diagnosis):
        return Meaning("late_200")
    if found & _AIDS and is_at_diagnosis:
        return Meaning("late_diagnoses")
    if found & {"advanced", "avanzada"} and not found & _AIDS:
        return Meaning("late_200", "may mean AIDS or a CD4 count under 200")
    return None


def _part_of_diagnoses(label: str, found: set[str]) -> Meaning | None:
    """What a heading says, if it names the early, the late or the imported diagnoses."""
    text = " ".join(words(label))
    if found & (_SHARES | _MODELLED | _DEATHS | _LIVING | (_OTHER_THINGS - _NEGATIONS)):
        return None
    if _HIV_ONLY.search(text) or (found & _HIV and _NOT_AIDS.search(text)):
        return Meaning("diagnoses", APART_DOUBT)
    if found & _NEGATIONS:
        return None
    if found & _ABROAD:
        is_infection = found & _ACQUIRED and not found & (_ORIGIN | _AIDS)
        return Meaning("infected_abroad", "" if is_infection else "may not mean infected abroad")
    return _kind_of_late(label, found)


@lru_cache(maxsize=CACHED_LABELS)
def _meaning_of_text(label: str) -> Meaning:
    found = _keywords(label)
    if part := _part_of_diagnoses(label, found):
        return part
    if found & (_SHARES | _OTHER_THINGS):
        return Meaning()
    series = _nearest_series(found)
    if series in (None, "diagnoses", UNCLEAR) and _may_count_infections(found):
        return Meaning("diagnoses", "may count infections, diagnosed or not")
    if not series:
        return Meaning()
    if _is_modelled(label, found):
        return Meaning(series, _MODELLED_DOUBT)
    if found & _POPULATION and not found & (_REPORTED | _CASES | _DEATHS):
        return Meaning()
    return Meaning(series, _doubt_about(series, found))


def meaning(cell: Any, *, about_cd4: bool = False) -> Meaning:
    """What a heading says. In a table `about_cd4`, a bare range such as "350-499" is a CD4 band."""
    label = str(cell)
    if label in SERIES:
        return Meaning(label)
    is_about_cd4 = mentions_cd4(label) or (about_cd4 and band_of(label))
    found = _cd4_meaning(label) if is_about_cd4 else _meaning_of_text(label)
    if found.series in ("late_diagnoses", *LATE_BY_LEVEL.values()) and _NOT_LATE.search(label):
        return Meaning(found.series, "may count those who are not late")
    return found


def series_of(cell: Any, *, about_cd4: bool = False) -> str | None:
    """One of `SERIES`, `UNCLEAR`, or None if the heading names none beyond doubt."""
    found = meaning(cell, about_cd4=about_cd4)
    return None if found.doubt else found.series
