"""Which of a table's headings, or of a column's labels, stands for each series."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from cuba_hiv.surveillance.reader.cells import vocabulary
from cuba_hiv.surveillance.reader.cells.labels import may_be_total, terms
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, UNCLEAR, meaning, series_of
from cuba_hiv.surveillance.reader.files.grids import listed
from cuba_hiv.surveillance.reader.request import Request


def named_places(source: str, wanted: str, find: Callable[[str], list[int]]) -> list[int]:
    """The place of each term of a heading that the user gave. Empty if the table has no such heading."""
    found = terms(wanted, find)
    if any(len(places) > 1 for places in found):
        raise ValueError(
            f"{source}: two columns are headed {wanted!r}; rename one, or give its position"
        )
    places = [places[0] for places in found]
    if len(set(places)) < len(places):
        raise ValueError(f"--column: {wanted!r} names the same column twice")
    return places


def _rivals(source: str, series: str, rivals: list[str]) -> ValueError:
    choice = next(filter(may_be_total, rivals), rivals[0])
    remedy = f'choose with --column {series}=HEADING, as in --column "{series}={choice}"'
    if len(set(rivals)) < len(rivals):
        remedy = f"choose with --column {series}=POSITION, counting from 1"
    elif all(map(vocabulary.groups_in, rivals)) and not may_be_total(choice):
        remedy += f', or add them with --column "{series}={"+".join(rivals)}"'
    shown = " and ".join(map(repr, rivals[:4]))
    return ValueError(
        f"{source}: {shown} could each be {series}; {remedy}, or leave it out with --without {series}"
    )


def _drop_subgroups(
    guessed: dict[str, list[int]], labels: Mapping[int, str], notes: list[str]
) -> None:
    """Pass over "AIDS (women)" beside diagnoses of everyone."""
    if "diagnoses" not in guessed:
        return
    diagnoses = labels[guessed["diagnoses"][0]]
    if vocabulary.groups_in(diagnoses):
        notes.append(f"{diagnoses!r} counts one group; check that every series is of that group")
        return
    for series, places in list(guessed.items()):
        label = labels[places[0]]
        if len(places) == 1 and vocabulary.groups_in(label):
            notes.append(
                f'passed over {label!r}: it counts one group; to use it, say --column "{series}={label}"'
            )
            del guessed[series]


def choose(
    source: str,
    labels: Mapping[int, str],
    find: Callable[[str], list[int]],
    request: Request,
    about_cd4: bool,
    notes: list[str],
) -> dict[str, list[int]]:
    """The places among `labels` of each series, several if they are to be added. The user's choices come first.

    A series that is left out keeps its places, so that they are not taken for another.
    """
    chosen = {}
    for series, wanted in request.named.items():
        if places := named_places(source, wanted, find):
            chosen[series] = places
    taken = {place for places in chosen.values() for place in places}
    guesses = defaultdict(list)
    for place, label in labels.items():
        if place not in taken:
            guesses[series_of(label, about_cd4)].append(place)

    guessed = {}
    for series in SERIES:
        places = guesses[series]
        if series in request.named or not places:
            continue
        if series not in request.without:
            places = [place for place in places if vocabulary.is_plain(labels[place])] or places
            if series in CD4:
                places = [
                    place for place in places if not vocabulary.groups_in(labels[place])
                ] or places
            if len(places) > 1:
                raise _rivals(source, series, [labels[place] for place in places])
        guessed[series] = places
    _drop_subgroups(guessed, labels, notes)
    return chosen | guessed


def refuse_unclear(source: str, labels: list[str]) -> None:
    for label in labels:
        if series_of(label) == UNCLEAR:
            raise ValueError(
                f"{source}: {label!r} could be diagnoses, aids or late_diagnoses. If it counts every new diagnosis, "
                f'say --column "diagnoses={label}". If it counts HIV and AIDS diagnosed together, say '
                f'--column "late_diagnoses={label}", and see that diagnoses includes them, adding columns with +'
            )


def doubts(unused: list[str], about_cd4: bool) -> list[str]:
    """A note for each reason why labels that resemble a series were not taken for it."""
    doubted = defaultdict(list)
    for label in unused:
        found = meaning(label, about_cd4)
        if found.doubt:
            doubted[found.doubt].append(label)
        elif found.series == UNCLEAR:
            doubted["could be diagnoses, aids or late_diagnoses"].append(label)
    notes = []
    for doubt, labels in doubted.items():
        series = meaning(labels[0], about_cd4).series
        flag = f'--column "{series if series in SERIES else "SERIES"}={labels[0]}"'
        subject = "it" if len(labels) == 1 else "each"
        remedy = f"; if you know better, say {flag}"
        if all(map(vocabulary.is_share, labels)):
            remedy = ""
        elif series not in SERIES and len(labels) > 1:
            remedy = f'; parts of a series can be added, as in --column "SERIES={labels[0]}+{labels[1]}" with its name'
        notes.append(f"passed over {listed(labels)}: {subject} {doubt}{remedy}")
    return notes


def unused_notes(unused: list[str], about_cd4: bool, what: str = "not used") -> list[str]:
    notes = doubts(unused, about_cd4)
    meanings = {label: meaning(label, about_cd4) for label in unused}
    if rest := [
        label for label, found in meanings.items() if not found.doubt and found.series != UNCLEAR
    ]:
        rest.sort(
            key=lambda label: meanings[label].series is None
        )  # those that resemble a series come first
        notes.append(f"{what}: {listed(rest)}")
    return notes
