"""Which column of a line list holds what."""

from .headings import DIAGNOSIS
from .sheets import Sheet

TOPICS = {
    "date": "the date of HIV diagnosis",
    "cd4": "the CD4 count at diagnosis",
    "aids": "AIDS at diagnosis",
    "abroad": "infection abroad",
}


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
    dated = list(filter(sheet.holds_dates, sheet.with_role("possible date", "month")))
    stated = [column for column in dated if sheet.says(column, DIAGNOSIS)]
    return sorted(sheet.with_role("date") + stated) or dated


def find_columns(sheet: Sheet, headings: dict[str, str]) -> dict[str, int]:
    """The column of the date, and those of cd4, aids and abroad that are there and are wanted."""
    named = {role: wanted for role, wanted in headings.items() if wanted}
    found = {role: find_named(sheet, f"--column {role}", wanted) for role, wanted in named.items()}
    if len(set(found.values())) < len(found):
        raise ValueError(f"{sheet.source}: --column names the same column twice")
    for role in [role for role in TOPICS if role not in headings]:
        candidates = _date_candidates(sheet) if role == "date" else sheet.with_role(role)
        candidates = [column for column in candidates if column not in found.values()]
        if len(candidates) > 1:
            raise ValueError(
                f"{sheet.source}: {' and '.join(map(sheet.name, candidates))} may each be "
                f"{TOPICS[role]}; choose one, as with --column {role}={candidates[0] + 1}"
            )
        if candidates:
            found[role] = candidates[0]
        elif role != "date":
            sheet.notes.append(
                f"found no column of {TOPICS[role]}; --column {role}=HEADING names one"
            )
    if "date" not in found:
        raise ValueError(
            f"{sheet.source}: found no column of {TOPICS['date']}; "
            "name it with --column date=HEADING, or by its position, as in --column date=2"
        )
    origins = [f"{TOPICS[role]} from {sheet.name(column)}" for role, column in found.items()]
    sheet.notes.insert(0, "took " + ", ".join(origins))
    return found
