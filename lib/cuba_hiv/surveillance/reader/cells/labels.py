"""Comparing labels, and telling a total from its parts."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from . import CACHED_LABELS
from .accents import without_case_or_accents
from .count_and_share import without_share_mark
from .vocabulary import word_set, words

_TOTALS = word_set(
    "all total totals totales both overall every any everyone combined national nationwide "
    "citywide statewide whole todos todas todo ambos ambas nacional"
)
_GROUPINGS = word_set(
    "sex sexes gender genders age ages group groups race races ethnicity ethnicities region "
    "regions area areas zone zones state states province provinces county counties country "
    "countries borough boroughs district districts category categories transmission exposure risk "
    "route routes mode modes population populations people persons cases diagnoses hiv cd4 count "
    "counts stages bands grand and of the sexo sexos edad edades grupos regiones provincias pais "
    "general casos diagnosticos vih los las el de del y"
)
_POSSIBLE_TOTALS = word_set("all total subtotal todos todas")
_REMAINDERS = word_set("other others otros otras remaining demas")
_UNKNOWN = re.compile(
    r"\b(?:unknown|undetermined|unspecified|missing|not (?:known|reported|stated)|no identified"
    r"|desconocid[oa]s?|ignorad[oa]s?|no consta|sin (?:datos?|especificar))\b"
)
_STATISTICAL_OFFICES_TOTALS = ("Persons", "_T")

# From a heading or a label to the positions at which it is found.
Finder = Callable[[str], list[int]]


@lru_cache(maxsize=CACHED_LABELS)
def _normalise_text(text: str) -> str:
    unmarked = re.sub(r"(?<=\S)\s*[*†‡.]+$", "", text)
    return "".join(without_case_or_accents(unmarked).split())


def normalise_label(cell: Any) -> str:
    """A heading or label with no case, accents, spacing or final asterisk or stop."""
    return _normalise_text(f"{cell:.15g}" if isinstance(cell, float) else str(cell))


def is_same_label(one: Any, other: Any) -> bool:
    return normalise_label(one) == normalise_label(other)


def find_label(wanted: str, labels: Sequence[str]) -> list[int]:
    """Where `wanted` is among `labels`. An exact spelling is preferred."""
    if exact := [i for i, label in enumerate(labels) if label == wanted]:
        return exact
    normalised = list(map(normalise_label, labels))
    spelling = normalise_label(wanted)
    if spelling not in normalised:
        spelling = normalise_label(without_share_mark(wanted))
    return [i for i, label in enumerate(normalised) if label == spelling]


def is_position(text: str, width: int) -> bool:
    return text.isdecimal() and 1 <= int(text) <= width


def find_terms(wanted: str, find: Finder) -> list[list[int]]:
    """What `find` gives for each term of a sum such as "men+women". Empty if one is not found."""
    pieces = wanted.split("+")
    found = []
    while pieces:
        # A term such as "50+" has a plus of its own, so the longest is tried first.
        for length in range(len(pieces), 0, -1):
            term = "+".join(pieces[:length]).strip()
            if term and (positions := find(term)):
                break
        else:
            return []
        found.append(positions)
        pieces = pieces[length:]
    return found


@lru_cache(maxsize=CACHED_LABELS)
def is_total(label: Any) -> bool:
    """Whether a label stands for every group, as "Both sexes" does and "All others" does not."""
    if str(label) in _STATISTICAL_OFFICES_TOTALS:
        return True
    found = set(words(label))
    return bool(found & _TOTALS) and found <= _TOTALS | _GROUPINGS


def is_unknown(label: Any) -> bool:
    return bool(_UNKNOWN.search(" ".join(words(label))))


def is_remainder(label: Any) -> bool:
    """Whether a label such as "Other" or "Unknown" could end any breakdown."""
    found = set(words(label))
    return bool(found & (_REMAINDERS | {"otro", "otra"})) or is_unknown(label)


def may_be_total(label: Any) -> bool:
    """Whether a label may stand for several groups, as "Subtotal" and "All adults" may."""
    found = set(words(label))
    if found & _REMAINDERS:
        return False
    return is_total(label) or bool(found & _POSSIBLE_TOTALS)
