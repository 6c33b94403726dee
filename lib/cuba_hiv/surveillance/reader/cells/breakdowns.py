"""The way in which a label divides people: by sex, route, age, ethnicity or origin."""

import re
from collections import defaultdict
from collections.abc import Iterable

from .cd4_bands import parse_range
from .labels import is_remainder, is_total
from .vocabulary import is_general, word_set, words

SEX = "sex"
PLACE = "place"

_MEN = word_set("m male males man men hombre hombres varon varones masculino h")
_WOMEN = word_set("f w female females woman women mujer mujeres femenino")
_SEXES = _MEN | _WOMEN | word_set("trans transgender transgenero cis cisgender nonbinary")
_CHILDREN = word_set("child children boys girls infants paediatric pediatric ninos ninas")
_OLDEST_CHILD = 15
_FROM_MOTHER = re.compile(r"\b(?:mother|madre|materno\w*|p?mtct|vertical|perinatal)\b")
_OF_WHICH = re.compile(r"of (?:which|whom)\b|de (?:l[oa]s cuales|ell[oa]s)\b")
_PREGNANT = word_set("pregnant embarazadas gestantes")
_ROUTE = re.compile(
    r"\b(?:(?:gb)?msm|hsh|gay|homo\w*|bisexual\w*|het|htx|hetero\w*|pwid|idus?|ivdu|udi|udvp|pid"
    r"|inject\w*|inyect\w*|drugs?|drogas|blood|sangre|sanguinea|transfusion\w*|ha?emophilia\w*"
    r"|parenteral|sexual|sex (?:with|between)|sexo (?:con|entre))\b"
)
_ORIGIN = re.compile(
    r"\b(?:born|nacid[oa]s?|foreign\w*|extranjer[oa]s?|abroad|overseas|(?:i[mn])?migrante?s?"
    r"|autocton[oa]s?|nativ[oa]s|nationals|nacionales)\b"
)
_ETHNICITY = word_set(
    "white black asian hispanic latino latina latinx mixed multiracial indigenous aboriginal "
    "maori blanco blanca blancos negro negra negros mestizo mestiza mestizos mulato mulata "
    "indigena indigenas afrodescendiente afrodescendientes asiatico asiatica"
)
_WITH_ETHNICITY = word_set("african american caribbean british non not or race ethnicity raza")
_AGES = word_set("adult adults adultos adolescents adolescentes youth jovenes") | _CHILDREN
_WITH_AGE = word_set(
    "age ages aged edad old older under over above less than more plus or o a mas menos menores "
    "mayores yrs"
)
_PLACES = word_set(
    "region regions area zone zona district distrito province provincia state estado county "
    "borough country pais city ciudad municipality municipio departamento geography north south "
    "east west central norte sur este oeste centro"
)
# What a breakdown itself is called, in a column that tells several apart.
_NAMES = {
    SEX: word_set("sex gender sexo genero"),
    "route": word_set("route transmission exposure risk mode via transmision riesgo exposicion"),
    "age": word_set("age edad etario"),
    "ethnicity": word_set("ethnicity ethnic race etnia raza"),
    "origin": word_set("origin birth nationality origen nacimiento nacionalidad procedencia"),
    PLACE: _PLACES,
}


def _own_words(label: str) -> set[str]:
    """The words of a label, less numbers and such as "HIV diagnoses"."""
    return {word for word in words(label) if word.isalpha() and not is_general(word)}


def breakdown_of(label: str) -> str | None:
    """The breakdown that a group belongs to. "Heterosexual men" is a route."""
    text = " ".join(words(label))
    own = _own_words(label)
    if _ROUTE.search(text) or _FROM_MOTHER.search(text):
        return "route"
    if own & _ETHNICITY and own <= _ETHNICITY | _WITH_ETHNICITY | _SEXES:
        return "ethnicity"
    if _ORIGIN.search(text):
        return "origin"
    if own <= _AGES | _WITH_AGE | _SEXES and (own & _AGES or parse_range(label)):
        return "age"
    is_numbered = any(map(str.isdecimal, words(label)))
    return (
        SEX if own and own - {SEX, "sexo"} <= _SEXES and own & _SEXES and not is_numbered else None
    )


def breakdown_named(label: str) -> str | None:
    """The breakdown that a label such as "Age group" is the name of."""
    found = set(words(label))
    if breakdown_of(label) or is_total(label) or is_remainder(label):
        return None
    return next((name for name, names in _NAMES.items() if found & names), None)


def names_place(label: str) -> bool:
    return not _PLACES.isdisjoint(words(label))


def is_of_children(label: str) -> bool:
    """Whether a group is of children, who are often counted apart from men and women."""
    ages = parse_range(label)
    if ages and ages[1] <= _OLDEST_CHILD:
        return True
    return bool(_CHILDREN.intersection(words(label)) or _FROM_MOTHER.search(" ".join(words(label))))


def has_both_sexes(labels: list[str]) -> bool:
    found = {word for label in labels for word in words(label)}
    return bool(found & _MEN and found & _WOMEN) or {"h", "m"} <= found


def group_by_breakdown(labels: Iterable[str]) -> dict[str | None, list[str]]:
    """The labels of each breakdown, and under None those of no known one."""
    labels = list(labels)
    is_lettered = {"a", "b"} <= set(map(str.casefold, labels))  # then F and M are not sexes
    groups = defaultdict(list)
    for label in labels:
        is_letter = is_lettered and len(label) == 1
        groups[None if is_letter else breakdown_of(label)].append(label)
    return dict(groups)


def overlapping(groups: dict[str | None, list[str]]) -> list[str]:
    """The breakdowns that, by their labels alone, count the same people. None, or several."""
    least = 1 if has_both_sexes(groups.get(SEX, [])) else 2
    found = []
    for name, labels in groups.items():
        of_adults = [label for label in labels if not is_of_children(label)]
        if name and of_adults and len(labels) >= least:
            found.append(name)
    return found if len(found) > 1 else []


def parts_of_others(labels: list[str]) -> list[str]:
    """Such as "heterosexual men" beside "heterosexual", "pregnant" beside "women", "of which"."""
    undivided = {frozenset(words(label)) for label in labels if breakdown_of(label)}
    has_women = any(found <= _WOMEN for found in undivided)

    def is_part(label: str) -> bool:
        found = frozenset(words(label))
        is_of_one_sex = found & (_MEN | _WOMEN) and found - _MEN - _WOMEN in undivided
        is_of_women = has_women and found & _PREGNANT
        return bool(is_of_one_sex or is_of_women or _OF_WHICH.match(" ".join(words(label))))

    parts = list(filter(is_part, labels))
    return parts if len(parts) < len(labels) else []
