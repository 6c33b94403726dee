"""What a heading says that a column of a line list holds.

A heading is matched only if we know each of its words. So any word of which we have not thought
rules it out, as "nadir" does in "nadir CD4".
"""

import re
from functools import lru_cache

from cuba_hiv.surveillance.reader.cells.vocabulary import word_set, words

_DATE = word_set("date dt datetime timestamp fecha fec")
_DATE_OR_YEAR = _DATE | word_set("year yr ano anio")
MONTH_WORDS = word_set("month mes")
WHEN = _DATE_OR_YEAR | MONTH_WORDS | word_set("quarter qtr trimestre")
_HIV = word_set("hiv vih")
_DIAGNOSED = word_set(
    "diagnosis diagnosed diag dx diagnostico diagnosticado confirmed confirmation confirmacion"
)
_POSITIVE = word_set("positive pos positivo positiva")
DIAGNOSIS = _DIAGNOSED | _HIV | _POSITIVE
_TEST = word_set("test result prueba resultado")
_FIRST = word_set("first initial baseline base earliest primer primera primero inicial basal")
_CD4_COUNT = word_set(
    "cd4 count counts cell cells value result abs absolute band category cat group range per mm3 "
    "mm ul μl mcl recuento conteo valor resultado linfocitos celulas cel rango categoria t"
)
_AIDS = word_set("aids sida")
AT_ONCE = word_set("at al concurrent simultaneous concurrente simultaneo")
_ABROAD = word_set("abroad overseas imported extranjero exterior importado")
INFECTED = word_set(
    "infected infection acquired infectado infectada infeccion adquirido adquirida contagio"
)
_FILLER = word_set(
    "of the in on with has had is time flag status case yes no y n de del el la en con momento "
    "caso si s d m dd mm yy yyyy aa aaaa"
)
_ID = word_set("id uid identifier identificador")
_NUMBER = word_set("number num no nr code numero codigo")
_PERSON = word_set("patient person client case paciente persona caso")
_BIRTH = word_set("birth nacimiento nac")

_AT_DIAGNOSIS = _FILLER | _HIV | _DIAGNOSED | _FIRST | AT_ONCE
_OF_ID = _FILLER | _HIV | _ID | _NUMBER | _PERSON | {"record", "registro"}
_OF_ABROAD = _FILLER | _HIV | _ABROAD | INFECTED
_KNOWN = _AT_DIAGNOSIS | WHEN | _POSITIVE | _TEST | _CD4_COUNT | _AIDS | _OF_ABROAD | _OF_ID
_PIECE = re.compile("|".join(sorted((w for w in _KNOWN if len(w) > 1), key=len, reverse=True)))


@lru_cache(maxsize=4096)
def words_in(heading: str) -> frozenset[str]:
    """The words of a heading, even those that are run together as in "dxdate"."""
    found: list[str] = []
    for word in words(re.sub(r"(?i)cd[ -]?4", " cd4 ", heading)):
        pieces = _PIECE.findall(word)
        found += pieces if "".join(pieces) == word else [word]
    return frozenset(found)


def role_of(heading: str) -> str | None:
    """One of cd4, aids, abroad, id, month, date and "possible date", or else None."""
    found = words_in(heading)
    is_denial = "no" in found and not found & {"yes", "si"}
    if "cd4" in found and found <= _AT_DIAGNOSIS | _CD4_COUNT:
        return "cd4"
    if found & _AIDS and found <= _AT_DIAGNOSIS | WHEN | _AIDS and not is_denial:
        # "HIV/AIDS diagnosis date" is that of whichever came first.
        return "aids" if found & AT_ONCE or not found & _HIV else None
    if found & _ABROAD and found <= _OF_ABROAD and not is_denial:
        return "abroad"
    if found <= _OF_ID and (found & _ID or (found & _PERSON and found & _NUMBER)):
        return "id"
    return _role_in_time(found)


def _role_in_time(found: frozenset[str]) -> str | None:
    if found & _POSITIVE:
        found -= _TEST
    if not found <= _AT_DIAGNOSIS | WHEN | _POSITIVE:
        return None
    if found & WHEN and not found & _DATE_OR_YEAR:
        return "month"
    if found & WHEN and found & DIAGNOSIS:
        return "date"
    is_bare = found & WHEN and found <= WHEN | _FILLER
    return "possible date" if is_bare or found & _DIAGNOSED else None


def is_personal(heading: str) -> bool:
    """Whether a heading is one that only a person has, such as "patient id" or "date of birth"."""
    found = words_in(heading)
    is_birth_date = "dob" in found or (found & _BIRTH and found & _DATE)
    return bool(is_birth_date or (found & _PERSON and found & _ID))
