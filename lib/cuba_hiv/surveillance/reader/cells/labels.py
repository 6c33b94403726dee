"""Comparing labels, and telling a total from its parts."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from .vocabulary import word_set, words

_TOTALS = word_set(
    "all total totals totales both overall every any everyone combined national nationwide citywide statewide "
    "whole todos todas todo ambos ambas nacional"
)
_GROUPINGS = word_set(
    "sex sexes gender genders age ages group groups race races ethnicity ethnicities region regions area areas zone "
    "zones state states province provinces county counties country countries borough boroughs district districts "
    "category categories transmission exposure risk route routes mode modes population populations people persons "
    "cases diagnoses hiv cd4 count counts stages bands grand and of the sexo sexos edad edades grupos regiones "
    "provincias pais general casos diagnosticos vih los las el de del y"
)


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    text = re.sub(r"(?<=\S)\s*[*†‡.]+$", "", text)
    text = unicodedata.normalize("NFKD", text).casefold()
    return "".join(
        letter for letter in text if not (unicodedata.combining(letter) or letter.isspace())
    )


def plain(cell: Any) -> str:
    """A heading or label with no case, accents, spacing or final asterisk or stop."""
    return _plain(f"{cell:.15g}" if isinstance(cell, float) else str(cell))


def same(one: Any, other: Any) -> bool:
    return plain(one) == plain(other)


def positions(wanted: str, labels: Sequence[str]) -> list[int]:
    """Where `wanted` is among `labels`. An exact spelling is preferred."""
    exact = [i for i, label in enumerate(labels) if label == wanted]
    return exact or [i for i, label in enumerate(labels) if same(label, wanted)]


def terms(wanted: str, find: Callable[[str], list[int]]) -> list[list[int]]:
    """What `find` gives for each term of "men+women". Empty if one is not found. A term may hold a plus itself."""
    pieces = wanted.split("+")
    found = []
    while pieces:
        for length in range(len(pieces), 0, -1):
            term = "+".join(pieces[:length]).strip()
            if term and (places := find(term)):
                break
        else:
            return []
        found.append(places)
        pieces = pieces[length:]
    return found


def is_total(label: Any) -> bool:
    """Whether a label stands for every group: "All", "Both sexes", "Total nacional", but not "All others"."""
    found = set(words(label))
    if str(label) in ("Persons", "_T"):  # as statistical offices write it
        return True
    return bool(found & _TOTALS) and found <= _TOTALS | _GROUPINGS


def may_be_total(label: Any) -> bool:
    """Whether a label may stand for several groups: "Subtotal", "All adults", "HIV diagnoses, total"."""
    found = set(words(label))
    if found & {"other", "others", "otros", "otras", "remaining", "demas"}:
        return False
    return is_total(label) or bool(found & {"all", "total", "subtotal", "todos", "todas"})
