"""Text with no accents, so that "Año" and "ano" can be compared."""

import unicodedata


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def without_case_or_accents(text: str) -> str:
    # Some signs, such as "№", have a case only once they are decomposed.
    return without_accents(unicodedata.normalize("NFKD", text).casefold())
