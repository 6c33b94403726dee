"""What a heading, a label or a file's name says that a series is, in English or Spanish."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .cd4_bands import CD4, band_of, mentions_cd4

SERIES = ("diagnoses", "aids", "deaths", "late_diagnoses", "known_living", *CD4)
UNCLEAR = "unclear"  # "HIV/AIDS cases" may mean diagnoses, AIDS cases, or both together


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_YEAR = word_set("year years yr ano anos anio anno annee period periodo date fecha time")
_HIV = word_set("hiv vih")
_AIDS = word_set("aids sida")
_DEATHS = word_set(
    "death deaths dead died defuncion defunciones muerte muertes fallecidos fallecimientos decesos"
)
_LATE = word_set(
    "late concurrent simultaneous together hivaids tardio tardios tardia tardias simultaneos concurrentes"
)
_ALIVE = word_set("living alive viviendo viven vivos vivas")
_LIVING = _ALIVE | word_set(
    "prevalence prevalent plwh plhiv plwha plwdhi prevalencia pvv pvvs pvvih"
)
_DIAGNOSED = word_set(
    "diagnoses diagnosis diagnosed diagnostico diagnosticos diagnosticados diagnosticadas detected positives "
    "seropositivos"
)
_REPORTED = _DIAGNOSED | word_set(
    "known reported notified notifications registered aware plwdhi conocidos conocidas notificados notificadas "
    "registrados registradas reportados reportadas"
)
_CASES = word_set("cases case casos")
_COUNT = _CASES | word_set(
    "count counts number no n num numero value valor total notifications classifications"
)
_FILLER = word_set(
    "new newly annual yearly reported known people persons all of with to due the and in by from d stage 3 related "
    "nuevo nuevos nuevas anual anuales notificados personas con de del por y que en positive infection per"
)
_KNOWN = _YEAR | _HIV | _AIDS | _DEATHS | _LATE | _LIVING | _DIAGNOSED | _COUNT | _FILLER

_SHARES = word_set(
    "rate rates tasa tasas percent percentage pct perc porcentaje proportion proporcion prop fraction ratio share "
    "100 100000 100k 1000 million median mediana mean media average promedio iqr"
)
_OTHER_THINGS = word_set(
    "ci lci uci lower upper age edad tests tested testing pruebas linked suppression virally undiagnosed und "
    "unaware non not without sin cumulative cum ever acumulado acumulados acumulada acumuladas treatment "
    "tratamiento art tar tarv care prep change averted negative negativos exposed previously previous "
    "tb tuberculosis syphilis sifilis hepatitis hcv hbv gonorrhea gonorrhoea chlamydia malaria covid "
    "cancer coinfection coinfected orphans thousands miles"
)
_MODELLED = word_set(
    "estimated estimate estimates est estimado estimados estimada estimadas estimacion model modelled modeled "
    "modelo fitted predicted projected projection forecast expected simulated proyectados esperados lb ub"
)
_INCIDENCE = word_set("incidence incident incidencia incidentes")
_INFECTIONS = word_set("infection infections infected infeccion infecciones infectados infectadas")
_ADVANCED = word_set(
    "presenter presenters presentation presentations presentacion advanced avanzada 350 200"
)
_GROUPS = word_set(
    "men women male males female females hombres mujeres varones children child ninos pediatric paediatric infants "
    "pregnant embarazadas gestantes msm hsh idu pwid heterosexual heterosexuals migrants prisoners donors"
)
_EVERYONE = re.compile(
    r"\b(?:age )?(?:all|every|any) ages?(?: and sex(?:es)?)?\b|\bsex both\b|\bboth sexes\b"
    r"|\btodas las edades\b|\bambos sexos\b"
)
_NOT_AIDS = re.compile(
    r"\b(?:without|no|non|not|excluding|excl|sin) (?:concurrent )?(?:aids|sida)\b"
)


@dataclass(frozen=True)
class Meaning:
    """The series that a heading resembles, and why it may be something else, if it may."""

    series: str | None = None
    doubt: str = ""


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    text = re.sub("[⁰¹²³⁴-⁹ᵃ-ᶻºª]", "", text).replace("%", " percent ")
    text = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text)
        if not unicodedata.combining(letter)
    )
    found = []
    for word in re.findall(r"[^\W_]+", text):
        if word.casefold() not in _KNOWN:
            word = re.sub(
                r"(?<=[a-z])(?=[A-Z])|(?<=HIV|VIH)(?=[A-Z][a-z])|(?<=AIDS)(?=[A-Z][a-z])", " ", word
            )
        found += word.casefold().split()
    return tuple(found)


def words(cell: Any) -> tuple[str, ...]:
    """The words of a heading, with no case, accents or footnote marks."""
    return _words(str(cell))


def _telling_words(cell: Any) -> set[str]:
    """The words, less phrases such as "all ages" that do not narrow what is counted."""
    return set(_EVERYONE.sub("", " ".join(words(cell))).split())


def is_year(cell: Any) -> bool:
    found = words(cell)
    return (
        len(found) <= 6
        and bool(_YEAR.intersection(found))
        and not {"per", "by", "por"}.intersection(found)
    )


def is_count(cell: Any) -> bool:
    """Whether a heading says only that its column holds numbers: "Cases", "Value"."""
    found = _telling_words(cell)
    return bool(found & _COUNT) and found <= _COUNT | _FILLER


def is_plain(cell: Any) -> bool:
    """Whether a heading has no word, such as "men", that might narrow what it counts."""
    return _telling_words(cell) <= _KNOWN


def is_share(cell: Any) -> bool:
    """Whether a heading speaks of a rate, a percentage or an average."""
    return bool(_SHARES.intersection(words(cell)))


def names_hiv(cell: Any) -> bool:
    return bool(_HIV.intersection(words(cell)))


def groups_in(cell: Any) -> frozenset[str]:
    """The words of a heading that name a part of the population."""
    return _GROUPS.intersection(words(cell))


def introduces_bands(cell: Any) -> bool:
    """Whether a title or heading says that ranges such as "350-499" divide diagnoses by CD4 count."""
    if not mentions_cd4(str(cell)):
        return False
    found = set(words(cell))
    only_shares = found & _SHARES and not found & {"number", "numero", "n"}
    return not (only_shares or found & (_DEATHS | _LIVING))


def is_neutral(cell: Any) -> bool:
    """Whether a heading, such as "pop_0" or "Cuba", leaves it to something else to say what is counted."""
    found = _telling_words(cell)
    telling = (
        _SHARES
        | _OTHER_THINGS
        | _MODELLED
        | _INCIDENCE
        | _LIVING
        | _ADVANCED
        | {"population", "poblacion"}
    )
    return not (found & telling or mentions_cd4(str(cell)) or meaning(cell).doubt)


def _is_modelled(label: str, found: set[str]) -> bool:
    """The ECDC tool marks its model's columns with _M, and those about the undiagnosed with _U."""
    return bool(found & _MODELLED or re.search(r"^(?:N|Cum)_.*_[MU](?:_|$)", label, re.IGNORECASE))


def _cd4_meaning(label: str) -> Meaning:
    without_aids = _NOT_AIDS.sub("", " ".join(words(label)))
    found = _telling_words(without_aids) - {"lower", "100"}  # as in "200 or lower" and "100-199"
    band = band_of(label)
    if found & _LATE:
        return Meaning(
            "late_diagnoses",
            "may be late by CD4 count, and late_diagnoses means HIV and AIDS together",
        )
    if found & _SHARES:
        return Meaning(band, "is a percentage or an average, not a count")
    if _is_modelled(label, found):
        return Meaning(band, "is a model's output, not a count")
    if found & (_OTHER_THINGS | _AIDS | _DEATHS | _LIVING | _INCIDENCE):
        return Meaning(band, "may not count new diagnoses")
    if not band:
        return Meaning(
            None, "is not one of the CD4 bands 500 or more, 350-499, 200-349 and under 200"
        )
    return Meaning(band)


def _resembles(found: set[str]) -> str | None:
    """The series that these words are nearest to."""
    if found & _LIVING:
        if found & _DEATHS or (found & _AIDS and not found & _HIV):
            return None
        return "known_living"
    if found & _DEATHS:
        return "deaths"
    if found & _LATE:
        return "late_diagnoses"
    if not (found <= _KNOWN | _INFECTIONS or found & (_DIAGNOSED | _COUNT)):
        return None
    if {"stage", "3"} <= found or (found & _AIDS and not found & _HIV):
        return "aids"
    if found & _AIDS:
        return UNCLEAR
    if found & _HIV or (found & _DIAGNOSED and found <= _KNOWN):
        return "diagnoses"
    return None


@lru_cache(maxsize=4096)
def _meaning(label: str) -> Meaning:
    if mentions_cd4(label):
        return _cd4_meaning(label)
    found = _telling_words(label)
    if found & (_SHARES | _OTHER_THINGS):
        return Meaning()
    series = _resembles(found)
    names_disease = found in ({"hiv", "infection"}, {"infeccion", "por", "vih"})
    counts_infections = found & _INCIDENCE or (
        found & _INFECTIONS and not (found & _CASES or names_disease)
    )
    if series in (None, "diagnoses", UNCLEAR) and counts_infections and not found & _REPORTED:
        return Meaning("diagnoses", "may count infections, diagnosed or not")
    if series and _is_modelled(label, found):
        return Meaning(series, "is a model's output, not a count")
    if (
        series
        and found & {"population", "poblacion"}
        and not found & (_REPORTED | _CASES | _DEATHS)
    ):
        return Meaning()
    if series == "known_living" and not (found & _REPORTED or (found & _ALIVE and found & _CASES)):
        return Meaning(series, "may include the undiagnosed")
    if series == "late_diagnoses" and found & _ADVANCED:
        return Meaning(
            series, "may be late by CD4 count, and late_diagnoses means HIV and AIDS together"
        )
    if (
        series == "deaths"
        and found & {"and", "y"}
        and found & (_CASES | _INFECTIONS | _INCIDENCE | {"diagnoses"})
    ):
        return Meaning(series, "names more than deaths")
    if series == "diagnoses" and re.search(
        r"\b(?:hiv|vih) only\b|\bsolo vih\b", " ".join(words(label))
    ):
        return Meaning(series, "may leave out those diagnosed with AIDS")
    return Meaning(series)


def meaning(cell: Any, about_cd4: bool = False) -> Meaning:
    """What a heading says. In a table `about_cd4`, a bare range such as "350-499" is a band of CD4 counts."""
    label = str(cell)
    if about_cd4 and not mentions_cd4(label) and band_of(label):
        return _cd4_meaning(label)
    return _meaning(label)


def series_of(cell: Any, about_cd4: bool = False) -> str | None:
    """One of `SERIES`, `UNCLEAR`, or None if the heading names none beyond doubt."""
    found = meaning(cell, about_cd4)
    return None if found.doubt else found.series
