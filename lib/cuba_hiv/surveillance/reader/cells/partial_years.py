"""Whether a remark on a year, such as "(to 30 June)" or "YTD", says that it is not whole."""

import re

from .accents import without_case_or_accents
from .periods import MONTHS, WHOLE, parse_span
from .vocabulary import word_set

_MONTH = rf"(?:{'|'.join(MONTHS)})\b"
_DAY = r"(?:the |el )?(?:end (?:of )?|mid[- ]|\d\d?(?:st|nd|rd|th)? (?:of |de )?)?"
_UP_TO = r"\b(?:to|through|thru|until|as of|as at|hasta|al?|corte)"
_SAYS_PARTIAL = re.compile(
    r"\b(?:partial(?: year| data)?|parcial(?:es)?|part)\s*(?:[^\w\s]|$)"
    r"|\b(?:part(?:ial)?[- ]year|part of the year|ytd|to[- ]date|so far|a la fecha|en curso)\b"
)
_SAYS_INCOMPLETE = re.compile(r"\bincomplet[eoa]s?\b")
_SAYS_DELAYED = re.compile(r"delay|\blag|retraso")
_LIMITS = [
    re.compile(pattern)
    for pattern in (
        rf"{_MONTH} ?(?:[-–]|{_UP_TO}) ?{_DAY}{_MONTH}(?: \d\d?\b)?",  # January to June
        rf"(?:{_UP_TO}|from|since|desde) (?:{_DAY}{_MONTH}(?: \d\d?\b)?|\d+[-/.][-/.\d]+)",
        r"\b[qh][1-4]\b",
        r"(?:\w+ )?\b(?:half|quarters?|semest(?:er|re)|trimestres?|weeks?|semanas?)\b",
        r"\b(?:[1-9]|1[01]|three|six|nine|tres|seis|nueve)[- ](?:months?|meses)\b",
        rf"{_DAY}\b{_MONTH}(?! be)",
    )
]
_YEAR_END = re.compile(
    rf"{_UP_TO} (?:(?:the |el )?(?:31(?:st)? |end )?(?:of |de )?d[ei]c[a-z]*(?: 31)?"
    r"|(?:\d{4}.)?(?:31.12|12.31)(?:.\d+)?)"
)
# With one of these words, a longer remark is about the time counted, and not about an event.
_ABOUT_COUNTS = word_set(
    "only data figures cases diagnoses reported covers includes provisional preliminary "
    "solo datos casos cifras preliminar"
)
_FILLER = word_set("up the of year first for de del")


def _is_whole_year(limit: str) -> bool:
    without_days = re.sub(r"\b(?:1|31)(?:st)?\b", "", limit)
    return bool(_YEAR_END.fullmatch(limit)) or parse_span(without_days) == WHOLE


def says_partial(remark: str, year: int) -> bool:
    """A remark that names a later year tells when the counts were taken, and is no such sign."""
    text = " ".join(without_case_or_accents(remark).split())
    if _SAYS_PARTIAL.search(text):
        return True
    if _SAYS_INCOMPLETE.search(text) and not _SAYS_DELAYED.search(text):
        return True
    if any(int(other) > year for other in re.findall(r"\b\d{4}\b", text)):
        return False
    limit = next(filter(None, (pattern.search(text) for pattern in _LIMITS)), None)
    if not limit or _is_whole_year(limit[0]):
        return False
    others = set(re.findall(r"[a-z]{2,}", text.replace(limit[0], " "))) - _FILLER - MONTHS.keys()
    return not others or bool(others & _ABOUT_COUNTS)
