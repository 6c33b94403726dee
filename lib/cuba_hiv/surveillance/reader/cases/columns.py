"""Which column of a line list holds what."""

from cuba_hiv.surveillance.reader.request import CaseRequest

from .dates import parse_date
from .headings import TOPICS, role_of, says_diagnosis, words_in
from .sheets import Sheet

_DESCRIPTIONS = {
    "date": "the date of HIV diagnosis",
    "cd4": "the CD4 count at diagnosis",
    "aids": "AIDS at diagnosis",
    "abroad": "infection abroad",
}


def holds_dates(sheet: Sheet, column: int) -> bool:
    """Whether most of a column's first cells are dates or years."""
    texts = sheet.start(column)
    return 2 * sum(map(bool, map(parse_date, texts))) > len(texts)


def with_role(sheet: Sheet, *roles: str) -> list[int]:
    return [column for column, heading in enumerate(sheet.header) if role_of(heading) in roles]


def find_named(sheet: Sheet, flag: str, wanted: str) -> int:
    """The one column that the user means."""
    found = sheet.find(wanted)
    if len(found) != 1:
        raise ValueError(
            f"{sheet.source}: {flag}: {'several columns are' if found else 'no column is'} headed "
            f"{wanted!r}; give its heading or its position, from 1 to {len(sheet.header)}"
        )
    return found[0]


def _date_candidates(sheet: Sheet) -> list[int]:
    """The columns that say they date the diagnosis, or else those headed just "date" or "year"."""
    possible = with_role(sheet, "possible date", "month")
    dated = [column for column in possible if holds_dates(sheet, column)]
    stated = [column for column in dated if says_diagnosis(sheet.header[column])]
    bare = [i for i in with_role(sheet, "possible date") if not says_diagnosis(sheet.header[i])]
    return sorted(with_role(sheet, "date") + stated) or dated or bare


def _guess(sheet: Sheet, role: str, taken: list[int], notes: list[str]) -> int | None:
    found = _date_candidates(sheet) if role == "date" else with_role(sheet, role)
    found = [column for column in found if column not in taken]
    remedy = f"--column {role}=HEADING, or its position as in --column {role}="
    if len(found) > 1:
        raise ValueError(
            f"{sheet.source}: {' and '.join(map(sheet.name, found))} may each be "
            f"{_DESCRIPTIONS[role]}; choose with {remedy}{found[0] + 1}"
        )
    if found:
        return found[0]
    if role == "date":
        raise ValueError(
            f"{sheet.source}: no heading says that its column is {_DESCRIPTIONS[role]}; "
            f"name it with {remedy}2"
        )
    for column, heading in enumerate(sheet.header):
        if column not in taken and words_in(heading) & TOPICS[role]:
            notes.append(
                f"{sheet.name(column)} is not used, for it may not be {_DESCRIPTIONS[role]}; "
                f"if it is, say --column {role}={column + 1}"
            )
    return None


def find_columns(sheet: Sheet, request: CaseRequest, notes: list[str]) -> dict[str, int]:
    """The column of the date, and those of cd4, aids and abroad that are there and are wanted."""
    named = {role: wanted for role, wanted in request.headings.items() if wanted}
    found = {role: find_named(sheet, f"--column {role}", wanted) for role, wanted in named.items()}
    if len(set(found.values())) < len(found):
        raise ValueError(f"{sheet.source}: --column names the same column twice")
    for role in _DESCRIPTIONS:
        if role in request.headings:
            continue
        column = _guess(sheet, role, list(found.values()), notes)
        if column is not None:
            found[role] = column
    origins = [
        f"{text} from {sheet.name(found[r])}" for r, text in _DESCRIPTIONS.items() if r in found
    ]
    notes.insert(0, "took " + ", ".join(origins))
    return found
