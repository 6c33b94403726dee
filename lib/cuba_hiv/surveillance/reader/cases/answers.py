"""A person's CD4 count, or a yes or a no. Each is NaN if not recorded, and None if unreadable."""

import math
import re

from cuba_hiv.surveillance.reader.cells.cd4_bands import CD4, band_of, parse_range
from cuba_hiv.surveillance.reader.cells.labels import is_unknown, normalise_label
from cuba_hiv.surveillance.reader.cells.values import is_missing, parse_number, unquoted
from cuba_hiv.surveillance.reader.cells.vocabulary import word_set
from cuba_hiv.surveillance.reader.files.grids import UNSAVED

LOWER_ENDS = dict(zip(CD4, (500, 350, 200, 0), strict=True))
_INTO_BAND = 125  # a range stands for a count so far above the lower end of its band
_YES = word_set("yes y true t si s verdadero v x 1 1.0 1,0 1.00 1,00 aids sida abroad")
_NO = word_set("no n false f falso 0 0.0 0,0 0.00 0,00 hiv vih")
_UNITS = re.compile(r"(?i)\s*(?:cel[a-z.]*)?\s*(?:/\s*(?:mm[3³]|[uµμ]l))?$")
_THOUSANDS_MARK = re.compile(r"(?<=\d)[,. ](?=\d{3}\b)")


def parse_answer(text: str) -> float | None:
    """1 for a yes, and 0 for a no."""
    label = normalise_label(unquoted(text))
    if label in _YES | _NO:
        return float(label in _YES)
    return math.nan if is_missing(text) or is_unknown(text) else None


def parse_cd4(text: str, decimal: str | None) -> float | None:
    """The count in a cell such as "1,050", "<20" or "200-349". It may yet be a code."""
    if not re.search(r"\d", text):
        return None if text == UNSAVED else math.nan
    if number := parse_number(_UNITS.sub("", text)):
        # Unless the mark is given, "1,050" is over a thousand, and "350.000" is 350.
        is_thousands = re.match(r"\d[,.]|9+[,.]999", unquoted(text))
        either = max(number.values()) if is_thousands else min(number.values())
        return number.get(decimal) if decimal else either
    if "%" in text:
        return None
    if band := band_of(text):
        return LOWER_ENDS[band] + _INTO_BAND if band in LOWER_ENDS else None
    ends = parse_range(_THOUSANDS_MARK.sub("", text))
    if not ends or any(ends[0] < end < ends[1] for end in LOWER_ENDS.values()):
        return None
    return max(end for end in LOWER_ENDS.values() if end <= ends[0]) + _INTO_BAND
