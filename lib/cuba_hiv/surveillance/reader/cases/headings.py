"""What a heading says that a column of a line list holds.

A heading is matched only if we know each of its words. So any word of which we have not thought
rules it out, as "nadir" does in "nadir CD4".
"""

import re
from functools import lru_cache

from cuba_hiv.surveillance.reader.cells.vocabulary import word_set, words

_DATE = word_set("date dt datetime timestamp fecha fec")
_YEAR = word_set("year yr ano anio")
_PART_OF_YEAR = word_set("month mes quarter qtr trimestre")
_WHEN = _DATE | _YEAR | _PART_OF_YEAR
_HIV = word_set("hiv vih")
_DIAGNOSIS = word_set(
    "diagnosis diagnosed diag dx diagnostico diagnosticado confirmed confirmation confirmacion"
)
_POSITIVE = word_set("positive pos positivo positiva")
_TEST = word_set("test result prueba resultado")
_FIRST = word_set("first initial baseline base earliest primer primera primero inicial basal")
_CD4_COUNT = word_set(
    "cd4 count counts cell cells value result abs absolute band category cat group range per mm3 "
    "mm ul μl mcl recuento conteo valor resultado linfocitos celulas cel rango categoria t"
)
_AIDS = word_set("aids sida")
_AT_ONCE = word_set("at al concurrent simultaneous concurrente simultaneo")
_ABROAD = word_set("abroad overseas imported extranjero exterior importado")
_INFECTED = word_set(
    "infected infection acquired infectado infectada infeccion adquirido adquirida contagio"
)
_FILLER = word_set(
    "of the in on with has had is time flag status case yes no y n de del el la en con momento "
    "caso si s d m dd mm yy yyyy aa aaaa"
)
_ID = word_set("id uid identifier identificador")
_NUMBER = word_set("number num no nr code numero codigo")
_PERSON = word_set("patient person client case record paciente persona caso registro")
_BIRTH = word_set("birth dob nacimiento nac")
_OTHER = word_set(
    "death died report reported notification last latest current nadir percent pct ever born "
    "country place late stage muerte defuncion notificacion ultimo actual porcentaje pais nacido "
    "tardio estadio"
)

_AT_DIAGNOSIS = _FILLER | _HIV | _DIAGNOSIS | _FIRST | _AT_ONCE
_OF_DATE = _AT_DIAGNOSIS | _WHEN | _POSITIVE
_OF_CD4 = _AT_DIAGNOSIS | _CD4_COUNT
_OF_AIDS = _AT_DIAGNOSIS | _WHEN | _AIDS
_OF_ABROAD = _FILLER | _HIV | _ABROAD | _INFECTED
_OF_ID = _FILLER | _HIV | _ID | _NUMBER | _PERSON
_KNOWN = _OF_DATE | _OF_CD4 | _OF_AIDS | _OF_ABROAD | _OF_ID | _TEST | _BIRTH | _OTHER
_PIECE = re.compile("|".join(sorted((w for w in _KNOWN if len(w) > 1), key=len, reverse=True)))

# The words that make a heading worth a mention when no column is found for each of these.
TOPICS = {"cd4": {"cd4"}, "aids": _AIDS | {"late", "stage", "tardio", "estadio"}, "abroad": _ABROAD}


@lru_cache(maxsize=4096)
def words_in(heading: str) -> frozenset[str]:
    """The words of a heading, even those that are run together as in "dxdate"."""
    found: list[str] = []
    for word in words(re.sub(r"(?i)cd[ -]?4", " cd4 ", heading)):
        pieces = _PIECE.findall(word)
        found += pieces if "".join(pieces) == word else [word]
    return frozenset(found)


def is_known(heading: str) -> bool:
    """Whether a heading has only our own words, and so can be quoted."""
    found = words_in(heading)
    return bool(found - _FILLER) and found <= _KNOWN


def _role_of_date(found: frozenset[str]) -> str | None:
    of_diagnosis = found & (_DIAGNOSIS | _HIV | _POSITIVE)
    allowed = _OF_DATE | _TEST if found & _POSITIVE else _OF_DATE
    if not found <= allowed:
        return None
    if found & _PART_OF_YEAR and not found & (_DATE | _YEAR):
        return "month"
    if found & _WHEN and of_diagnosis:
        return "date"
    is_bare = found & _WHEN and found <= _WHEN | _FILLER
    return "possible date" if is_bare or found & _DIAGNOSIS else None


def role_of(heading: str) -> str | None:
    """One of date, possible date, month, cd4, aids, abroad and id, or else None."""
    found = words_in(heading)
    if "cd4" in found and found <= _OF_CD4:
        return "cd4"
    if "no" in found and not found & {"yes", "si"} and found & (_AIDS | _ABROAD):
        return None
    # "HIV/AIDS diagnosis date" is that of whichever came first.
    if found & _AIDS and found <= _OF_AIDS and (found & _AT_ONCE or not found & _HIV):
        return "aids"
    if found & _ABROAD and found <= _OF_ABROAD:
        return "abroad"
    if found <= _OF_ID and (found & _ID or (found & _PERSON and found & _NUMBER)):
        return "id"
    return _role_of_date(found)


def says_diagnosis(heading: str) -> bool:
    return bool(words_in(heading) & (_DIAGNOSIS | _HIV | _POSITIVE))


def says_when(heading: str) -> bool:
    return bool(words_in(heading) & _WHEN)


def says_at_diagnosis(heading: str) -> bool:
    return bool(words_in(heading) & _AT_ONCE)


def says_infected(heading: str) -> bool:
    return bool(words_in(heading) & _INFECTED)


def is_personal(heading: str) -> bool:
    """Whether a heading is one that only a person has, such as "patient id" or "date of birth"."""
    found = words_in(heading)
    is_birth_date = "dob" in found or bool(found & _BIRTH and found & _DATE)
    return is_birth_date or bool(found & (_PERSON - {"record", "registro"}) and found & _ID)
