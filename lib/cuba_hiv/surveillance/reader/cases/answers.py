"""A person's CD4 count, or a yes or a no. Each is NaN if not recorded, and None if unreadable."""

import math
import re
from collections.abc import Sequence

from cuba_hiv.surveillance.reader.cells.cd4_bands import CD4, band_of, parse_range
from cuba_hiv.surveillance.reader.cells.labels import normalise_label
from cuba_hiv.surveillance.reader.cells.values import is_missing, parse_number
from cuba_hiv.surveillance.reader.cells.vocabulary import word_set
from cuba_hiv.surveillance.reader.files.grids import UNSAVED

LOWER_ENDS = dict(zip(CD4, (500, 350, 200, 0), strict=True))
MAX_CD4 = 5000  # a larger number, such as 9999, is a code

_YES = word_set("yes y true t si s verdadero v x ✓ 1 1.0 1,0 1.00 1,00 aids sida abroad")
_NO = word_set("no n false f falso 0 0.0 0,0 0.00 0,00 hiv vih")
_UNKNOWN = word_set(
    "u unk notknown notrecorded notstated desconocido desconocida ignorado seignora nosabe ns/nc "
    "noconsta sininformacion pending pendiente nat"
)
_TEXT_QUOTES = re.compile(r"""^(?:="|')|"$""")
_UNITS = re.compile(r"(?i)\s*(?:cel[a-z.]*)?\s*(?:/\s*(?:mm[3³]|[uµμ]l))?$")
_THOUSANDS_MARK = re.compile(r"(?<=\d)[,. ](?=\d{3}\b)")


def is_code(text: str, codes: Sequence[str]) -> bool:
    """Whether a cell is one of the user's codes for no data."""
    if text.casefold() in map(str.casefold, codes):
        return True
    return bool(codes and parse_number(text)) and is_missing(text, codes)


def parse_answer(text: str, codes: Sequence[str]) -> float | None:
    """1 for a yes, and 0 for a no."""
    label = normalise_label(_TEXT_QUOTES.sub("", text))
    if is_code(text, codes):
        return math.nan
    if label in _YES | _NO:
        return float(label in _YES)
    return math.nan if label in _UNKNOWN or is_missing(text) else None


def _count(number: dict[str, float], decimal: str | None) -> float | None:
    """Unless the mark is given, "1,050" is over a thousand, and "350.000" is 350."""
    if decimal:
        return number.get(decimal)
    small, large = min(number.values()), max(number.values())
    is_nines = set(f"{large:.0f}") == {"9"}
    return large if small < 10 or is_nines else small


def _middle_of_band(text: str) -> float | None:
    """A count that stands for a range, if all of that range lies in one band."""
    band = band_of(text)
    if not band and (ends := parse_range(_THOUSANDS_MARK.sub("", text))):
        band = next(band for band, lowest in LOWER_ENDS.items() if ends[0] >= lowest)
        if any(ends[0] < lowest < ends[1] for lowest in LOWER_ENDS.values()):
            return None
    return LOWER_ENDS[band] + 125 if band else None


def parse_cd4(text: str, codes: Sequence[str], decimal: str | None) -> float | None:
    """The count in a cell such as "1,050", "<20" or "200-349". It may yet be a code."""
    if text == UNSAVED:
        return None
    if is_code(text, codes) or not re.search(r"\d", text):
        return math.nan
    if number := parse_number(_UNITS.sub("", text)):
        return _count(number, decimal)
    return None if "%" in text else _middle_of_band(text)
