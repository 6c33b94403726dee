"""Whether a remark on a year, such as "(to 30 June)" or "YTD", says that it is not whole."""

import re

from .accents import without_case_or_accents
from .periods import MONTHS

_SAYS_PARTIAL = re.compile(
    r"\b(?:partial|parcial(?:es)?|part[- ](?:of the )?year|ytd|to[- ]date|so far|a la fecha"
    r"|en curso)\b|\bpart\W*$|^(?!.*(?:delay|\blag|retraso)).*\bincomplet[eoa]"
)
_PART_OF_YEAR = re.compile(
    rf"\b(?:{'|'.join(MONTHS)}|[qh][1-4]|half|semest(?:er|re)|weeks?|semanas?)\b"
    r"|(?<!by )(?<!por )\b(?:quarters?|trimestres?)\b|\bs\.?e\.? ?\d\d?\b"
    r"|\b(?:[1-9]|1[01]|three|six|nine|tres|seis|nueve)[- ](?:months?|meses)\b"
    r"|\b\d+[-/.]\d\d?[-/.]\d+|\b\d\d?[-/.]\d{4}|\b(?:to|of|hasta) \d\d?/\d"
)
# Phrases that name a month and leave the year whole.
_HARMLESS = re.compile(
    r"\b(?:jan|ene)[a-z]*(?: 1)?(?: \d{4})? ?(?:[-–]|to|through|al?) ?(?:31 )?d[ei]c[a-z]*"
    r"|\b(?:31(?:st)?|to|through|until|as of|end|hasta|a)(?: of| de)? d[ei]c[a-z]*\b(?! [0-2]?\d\b)"
    r"|\b(?:31.12|12.31)\b|\bq1 ?[-–] ?q4|\bmay (?!only|to)[a-z]|\bdata set|\byears? ago"
    r"|\b(?:se|semanas?|weeks?) ?(?:0?1 ?[-–] ?)?5[23]\b"
)


def says_partial(remark: str, year: int) -> bool:
    """A remark that names a later year tells when the counts were taken, and is no such sign."""
    text = " ".join(without_case_or_accents(remark).split())
    if _SAYS_PARTIAL.search(text):
        return True
    if any(int(other) > year for other in re.findall(r"\b\d{4}\b", text)):
        return False
    return bool(_PART_OF_YEAR.search(_HARMLESS.sub("", text)))
