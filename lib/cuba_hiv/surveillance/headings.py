"""What a heading, a label or a file's name says that a series is, in English or Spanish."""

import re
import unicodedata
from typing import Any

CD4 = ("cd4_500", "cd4_350", "cd4_200", "cd4_0")  # diagnoses by CD4 count, each named for its band's lower end
SERIES = ("diagnoses", "aids", "deaths", "late_diagnoses", "known_living", *CD4)
UNCLEAR = "unclear"  # "HIV/AIDS cases" may mean diagnoses, AIDS cases, or both together


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_YEAR = _set("year years yr ano anos anio anno annee period periodo date fecha time")
_HIV, _AIDS = _set("hiv vih"), _set("aids sida")
_DEATHS = _set("death deaths dead died defuncion defunciones muerte muertes fallecidos fallecimientos decesos")
_LATE = _set("late concurrent simultaneous together hivaids tardio tardios tardia tardias simultaneos concurrentes")
_LIVING = _set("living alive prevalence prevalent plwh plhiv plwha plwdhi viviendo viven vivos vivas prevalencia pvv")
_DIAGNOSED = _set(
    "diagnoses diagnosis diagnosed diagnostico diagnosticos diagnosticados detected positives seropositivos"
)
_COUNT = _set("cases case casos count counts number no n num numero value valor total notifications classifications")
_FILLER = _set(
    "new newly annual yearly reported known people persons all of with to due the and in by from d stage 3 related "
    "nuevo nuevos nuevas anual anuales notificados personas con de del por y que en positive infection per"
)
_NOT_COUNTS = _set(
    "rate rates tasa tasas percent percentage pct porcentaje proportion ratio share 100 100000 100k 1000 million "
    "ci lci uci lower upper age edad cd4 median mean tests tested pruebas linked suppression estimated "
    "estimate undiagnosed non not without "
    "sin cumulative cum acumulado acumulados acumulada acumuladas treatment art tb change"
)
_KNOWN = _YEAR | _HIV | _AIDS | _DEATHS | _LATE | _LIVING | _DIAGNOSED | _COUNT | _FILLER


def words(cell: Any) -> list[str]:
    """The words of a heading, with no case, accents or footnote marks."""
    text = re.sub("[⁰¹²³⁴-⁹ᵃ-ᶻºª]", "", str(cell)).replace("%", " percent ")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    whole = re.findall(r"[^\W_]+", text)
    parts = (
        [w]
        if w.casefold() in _KNOWN
        else re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=HIV|VIH)(?=[A-Z][a-z])|(?<=AIDS)(?=[A-Z][a-z])", " ", w).split()
        for w in whole
    )
    return [word.casefold() for part in parts for word in part]


def same(one: Any, other: Any) -> bool:
    """Whether two headings or labels differ only in case, accents and spacing."""

    def plain(cell: Any) -> str:
        text = unicodedata.normalize("NFKD", f"{cell:g}" if isinstance(cell, float) else str(cell))
        return "".join(c for c in text.casefold() if not (unicodedata.combining(c) or c.isspace()))

    return plain(one) == plain(other)


def is_year(cell: Any) -> bool:
    found = words(cell)
    return len(found) <= 6 and bool(_YEAR.intersection(found)) and not {"per", "by", "por"}.intersection(found)


def is_count(cell: Any) -> bool:
    """Whether a heading says only that its column holds numbers: "Cases", "Value"."""
    found = set(words(cell))
    return bool(found & _COUNT) and found <= _COUNT | _FILLER


def is_plain(cell: Any) -> bool:
    """Whether a heading has no word, such as "men", that might narrow what it counts."""
    return set(words(cell)) <= _KNOWN


def could_be_counts(cell: Any) -> bool:
    return not _NOT_COUNTS.intersection(words(cell))


def series_of(cell: Any) -> str | None:
    """One of `SERIES`, `UNCLEAR`, or None."""
    found = set(words(cell))
    if not could_be_counts(cell):
        return None
    if found & _LIVING:
        return "known_living" if not found & _DEATHS and (found & _HIV or not found & _AIDS) else None
    for series, marks in (("deaths", _DEATHS), ("late_diagnoses", _LATE)):
        if found & marks:
            return series
    if not (found <= _KNOWN or found & (_DIAGNOSED | _COUNT)):
        return None
    if {"stage", "3"} <= found or (found & _AIDS and not found & _HIV):
        return "aids"
    if found & _AIDS:
        return UNCLEAR
    return "diagnoses" if found & _HIV or (found & _DIAGNOSED and found <= _KNOWN) else None
