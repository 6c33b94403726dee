"""The band of CD4 counts that a heading or a label names."""

import math
import re
import unicodedata
from functools import lru_cache

CD4 = (
    "cd4_500",
    "cd4_350",
    "cd4_200",
    "cd4_0",
)  # diagnoses by CD4 count, each named for its band's lower end

# Agencies differ on which band holds a count of exactly 200, 350 or 500, so each end has two spellings.
_ENDS: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "cd4_500": ((499, 500, 501), (math.inf,)),
    "cd4_350": ((350, 351), (499, 500)),
    "cd4_200": ((200, 201), (349, 350)),
    "cd4_0": ((0, 1), (199, 200)),
}
_NAME = re.compile(r"cd ?-?4(?:\+(?! ?\d))?")
_UNITS = re.compile(r"(?:\bx ?)?10\^?6 ?/ ?l\b|(?:/|\bper |\bpor |\b)(?:mm ?\^?3|[uμ]l|mcl|ml)\b")
_FOOTNOTES = re.compile(r"[*†‡§⁰¹²⁴-⁹ᵃ-ᶻ]|(?<!m)³|\[\w{1,2}\]")
_EQUAL = r"(?: (?:than|que))?(?: (?:or|o) (?:equal|igual))?(?: (?:to|a|de|que|than))?"
_ABOVE = rf"(?:>=?|=>|[≥⩾≧]|\b(?:over|above|more|greater|at least|ge|gte?|mas|mayor|superior|desde){_EQUAL})"
_BELOW = rf"(?:<=?|=<|[≤⩽≦]|\b(?:under|below|less|fewer|up to|le|lte?|menos|menor|inferior|hasta){_EQUAL})"
_OR = r"(?:cells |celulas )?(?:or|and|o|y|&) "
_BETWEEN = re.compile(rf"(\d+) ?(?:[-‐‑–—−,]|to|a|and|y)? ?{_BELOW}? ?(?<!\d)(\d+)")
_FROM = re.compile(
    rf"{_ABOVE} ?(\d+)|(\d+) ?(?:\+|plus|{_OR}(?:more|over|above|higher|greater|mas))"
)
_UP_TO = re.compile(rf"{_BELOW} ?(\d+)|(\d+) ?{_OR}(?:less|fewer|under|below|lower|menos)")


def _tidy(label: str) -> str:
    text = unicodedata.normalize("NFKD", _FOOTNOTES.sub("", label)).casefold()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(text.replace("_", " ").split())


@lru_cache(maxsize=4096)
def mentions_cd4(label: str) -> bool:
    return "4" in label.replace("₄", "4") and bool(_NAME.search(_tidy(label)))


@lru_cache(maxsize=4096)
def ends_of(label: str) -> tuple[float, float] | None:
    """The ends of the one range in a label, such as "350-499", "under 200" or "ages 15+"."""
    text = _UNITS.sub(" ", _NAME.sub(" ", _tidy(label)))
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
    """Which of `CD4` has the label's range, or its name here or in the ECDC modelling tool."""
    text = _tidy(label)
    if stage := re.search(r"\b(?:hiv|n) cd4 ([1-4])(?![\d\s]*[-–\d])", text):
        return CD4[int(stage[1]) - 1]
    if own_name := re.fullmatch(r"cd4 (500|350|200|0)", text):
        return f"cd4_{own_name[1]}"
    if ends := ends_of(label):
        for band, (lows, highs) in _ENDS.items():
            if ends[0] in lows and ends[1] in highs:
                return band
    return None
