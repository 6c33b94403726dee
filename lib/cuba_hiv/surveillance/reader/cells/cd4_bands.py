"""The band of CD4 counts that a heading or a label names."""

import math
import re
from functools import lru_cache

from . import CACHED_LABELS
from .accents import without_case_or_accents

# The series of diagnoses by CD4 count. Each is named for the lower end of its band.
CD4 = ("cd4_500", "cd4_350", "cd4_200", "cd4_0")
STAGE_2 = "cd4_200_499"  # United States tables have the two middle bands as one
BANDS = (*CD4, STAGE_2)

# The lower and the upper ends of each band. Agencies differ on which band holds a count of
# exactly 200, 350 or 500, so an end may be written in several ways.
_BAND_ENDS: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "cd4_500": ((499, 500, 501), (math.inf,)),
    "cd4_350": ((350, 351), (499, 500)),
    "cd4_200": ((200, 201), (349, 350)),
    "cd4_0": ((0, 1), (199, 200)),
    STAGE_2: ((200, 201), (499, 500)),
}

# As in "CD4 200-499 or 14-25%": a stage may be told by CD4's share of the lymphocytes.
CD4_PERCENT = re.compile(r"\b(?:or|o) (?:CD4 )?[<>≤≥=]* ?(?:14|26|29)(?:%? ?[-–] ?2[58])? ?%")
_CD4_NAME = re.compile(r"cd ?-?4(?:\+(?! ?\d))?")
_STAGE_NUMBER = re.compile(r"\b(?:stage|estadio|etapa) ?\d\b")
_UNITS = re.compile(r"(?:\bx ?)?10\^?6 ?/ ?l\b|(?:/|\bper |\bpor |\b)(?:mm ?\^?3|[uμ]l|mcl|ml)\b")
_FOOTNOTE_MARKS = re.compile(r"[*†‡§⁰¹²⁴-⁹ᵃ-ᶻ]|(?<!m)³|\[\w{1,2}\]")

_OR_EQUAL = r"(?: (?:than|que))?(?: (?:or|o) (?:equal|igual))?(?: (?:to|a|de|que|than))?"
_ABOVE_WORDS = "over|above|more|greater|at least|ge|gte?|mas|mayor|superior|desde"
_BELOW_WORDS = "under|below|less|fewer|up to|le|lte?|menos|menor|inferior|hasta"
_ABOVE = rf"(?:>=?|=>|[≥⩾≧]|\b(?:{_ABOVE_WORDS}){_OR_EQUAL})"
_BELOW = rf"(?:<=?|=<|[≤⩽≦]|\b(?:{_BELOW_WORDS}){_OR_EQUAL})"
_OR = r"(?:cells |celulas )?(?:or|and|o|y|&) "

# As in "350-499" and "350 to <500".
_BETWEEN = re.compile(rf"(\d+) ?(?:[-‐‑–—−,]|to|a|and|y)? ?{_BELOW}? ?(?<!\d)(\d+)")
# As in "≥500", "500+" and "500 or more".
_FROM = re.compile(
    rf"{_ABOVE} ?(\d+)|(\d+) ?(?:\+|plus|{_OR}(?:more|over|above|higher|greater|mas))"
)
# As in "<200" and "200 or less".
_UP_TO = re.compile(rf"{_BELOW} ?(\d+)|(\d+) ?{_OR}(?:less|fewer|under|below|lower|menos)")
# The ECDC modelling tool numbers the bands from 1, as in "HIV_CD4_1".
_NUMBERED_BAND = re.compile(r"\b(?:hiv|n) cd4 ([1-4])(?![\d\s]*[-–\d])")


def _tidy(label: str) -> str:
    """The label with no footnote marks, case or accents, and one space between its words."""
    text = CD4_PERCENT.sub("", label)
    text = without_case_or_accents(_FOOTNOTE_MARKS.sub("", text))
    return " ".join(text.replace("_", " ").split())


@lru_cache(maxsize=CACHED_LABELS)
def mentions_cd4(label: str) -> bool:
    has_four = "4" in label or "₄" in label
    return has_four and bool(_CD4_NAME.search(_tidy(label)))


@lru_cache(maxsize=CACHED_LABELS)
def parse_range(label: str) -> tuple[float, float] | None:
    """The ends of the one range in a label, such as "350-499", "under 200" or "ages 15+"."""
    text = _CD4_NAME.sub(" ", _tidy(label))
    text = _UNITS.sub(" ", text)
    text = _STAGE_NUMBER.sub(" ", text)
    text = " ".join(text.split())
    numbers = [float(number) for number in re.findall(r"\d+", text)]
    if len(numbers) == 2 and _BETWEEN.search(text):
        return numbers[0], numbers[1]
    if len(numbers) == 1 and _FROM.search(text):
        return numbers[0], math.inf
    if len(numbers) == 1 and _UP_TO.search(text):
        return 0, numbers[0]
    return None


def band_of(label: str) -> str | None:
    """Which of `BANDS` has the label's range, or its name here or in the ECDC modelling tool."""
    text = _tidy(label)
    if numbered := _NUMBERED_BAND.search(text):
        return CD4[int(numbered[1]) - 1]
    if our_name := re.fullmatch(r"cd4 (500|350|200|0)", text):
        return f"cd4_{our_name[1]}"
    if ends := parse_range(label):
        for band, (lower_ends, upper_ends) in _BAND_ENDS.items():
            if ends[0] in lower_ends and ends[1] in upper_ends:
                return band
    return None


def has_several_bands(labels: list[str]) -> bool:
    return len(set(map(band_of, labels)) - {None}) > 1
