"""Which of a table's headings, or of a column's labels, stands for each series."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

from cuba_hiv.surveillance.reader.cells import breakdowns, vocabulary
from cuba_hiv.surveillance.reader.cells.labels import Finder, find_terms, may_be_total
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, UNCLEAR, meaning, series_of
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request
from cuba_hiv.surveillance.reader.tables.table import Table

_MAX_CANDIDATES_SHOWN = 4
_UNCLEAR_DOUBT = "could be diagnoses, aids or late_diagnoses"

_STAGE = re.compile(r"\b(?:stage|estadio|etapa) ?([1-4])\b")
_UNITED_STATES_STAGES = {"1": "cd4_500", "2": vocabulary.STAGE_2, "3": "late_200"}


def find_named(source: str, wanted: str, find: Finder) -> list[int]:
    """The position of each term of a heading that the user gave. Empty if one is not there."""
    terms = find_terms(wanted, find)
    if any(len(matches) > 1 for matches in terms):
        raise ValueError(
            f"{source}: two columns are headed {wanted!r}; rename one, or give its position"
        )
    positions = [matches[0] for matches in terms]
    if len(set(positions)) < len(positions):
        raise ValueError(f"--column: {wanted!r} names the same column twice")
    return positions


def _several_candidates_error(source: str, series: str, candidates: list[str]) -> ValueError:
    example = next(filter(may_be_total, candidates), candidates[0])
    remedy = f'choose with --column {series}=HEADING, as in --column "{series}={example}"'
    if len(set(candidates)) < len(candidates):
        remedy = f"choose with --column {series}=POSITION, counting from 1"
    elif all(map(vocabulary.names_group, candidates)) and not may_be_total(example):
        sets = list(breakdowns.group_by_breakdown(candidates).values())
        longest = max(sets, key=len)
        if len(longest) > 1:
            added = "+".join(longest)
            which = "them" if len(sets) == 1 else "one breakdown, if it holds everyone,"
            remedy += f', or add {which} with --column "{series}={added}"'
    shown = " and ".join(map(repr, candidates[:_MAX_CANDIDATES_SHOWN]))
    return ValueError(
        f"{source}: {shown} could each be {series}; {remedy}, "
        f"or leave it out with --without {series}"
    )


def _most_general(
    source: str, series: str, positions: list[int], labels: Mapping[int, str]
) -> list[int]:
    """The one candidate for a series that counts everyone. Several such are refused."""
    general = [i for i in positions if vocabulary.is_general(labels[i])]
    positions = general or positions
    if series in CD4:
        for_everyone = [i for i in positions if not vocabulary.names_group(labels[i])]
        positions = for_everyone or positions
    if len(positions) > 1:
        raise _several_candidates_error(source, series, [labels[i] for i in positions])
    return positions


def _drop_subgroups(
    guessed: dict[str, list[int]], labels: Mapping[int, str], notes: list[str]
) -> None:
    """Pass over "AIDS (women)" beside diagnoses of everyone."""
    if "diagnoses" not in guessed:
        return
    diagnoses = labels[guessed["diagnoses"][0]]
    if vocabulary.names_group(diagnoses):
        notes.append(f"{diagnoses!r} counts one group; check that every series is of that group")
        return
    for series, positions in list(guessed.items()):
        label = labels[positions[0]]
        if len(positions) == 1 and vocabulary.names_group(label):
            notes.append(
                f"passed over {label!r}: it counts one group; "
                f'to use it, say --column "{series}={label}"'
            )
            del guessed[series]


def united_states_stages(labels: Mapping[int, str]) -> dict[int, str]:
    """The series of the labels of stages 1, 2 and 3. With a stage 4 they are WHO's, by symptoms."""
    stages = {}
    for i, label in labels.items():
        words = vocabulary.words(label)
        match = _STAGE.search(" ".join(words))
        is_other = {"who", "oms", "clinical", "classifications"}.intersection(words)
        is_count = meaning(label).series not in ("deaths", "known_living")
        if match and is_count and not (is_other or vocabulary.is_share(label)):
            stages[i] = match[1]
    if set(stages.values()) != set(_UNITED_STATES_STAGES):
        return {}
    return {i: _UNITED_STATES_STAGES[stage] for i, stage in stages.items()}


def _note_stage_0(
    guessed: dict[str, list[int]], labels: Mapping[int, str], notes: list[str]
) -> None:
    """In the United States, stage 0 is a diagnosis within months of a negative test."""
    first = [labels[i] for i in guessed.get("cd4_500", [])]
    for label in labels.values():
        if first and vocabulary.words(label)[:2] == ("stage", "0"):
            notes.append(
                f"{label!r} is taken as having no CD4 count, which may raise the estimate; "
                f'to count it with stage 1, say --column "cd4_500={label}+{first[0]}"'
            )


def _add_late_to_early(
    found: dict[str, list[int]], labels: Mapping[int, str], notes: list[str]
) -> None:
    """Make the diagnoses from "HIV without AIDS" and the late diagnoses, if nothing gives them."""
    early = [i for i, label in labels.items() if meaning(label).doubt == vocabulary.APART_DOUBT]
    late = found.get("late_diagnoses") or found.get("late_200")
    if len(early) == 1 and late and "diagnoses" not in found:
        found["diagnoses"] = [*early, *late]
        notes.append(f"{labels[early[0]]!r} leaves out the late diagnoses, so they are added to it")


def match_series(
    table: Table, request: Request, labels: Mapping[int, str], find: Finder, *, about_cd4: bool
) -> dict[str, list[int]]:
    """The positions among `labels` of each series: those that the user named, and then guesses."""
    named = {}
    for series, wanted in request.headings.items():
        if positions := find_named(table.source, wanted, find):
            named[series] = positions

    taken = {i for positions in named.values() for i in positions}
    stages = united_states_stages(labels)
    candidates = defaultdict(list)
    for i, label in labels.items():
        if i not in taken:
            candidates[stages.get(i) or series_of(label, about_cd4=about_cd4)].append(i)

    guessed = {}
    for series in SERIES:
        positions = candidates[series]
        if series in request.headings or not positions:
            continue
        # A series that is left out keeps all its candidates, so that none is taken for another.
        if series not in request.without:
            positions = _most_general(table.source, series, positions, labels)
        guessed[series] = positions
    _drop_subgroups(guessed, labels, table.notes)
    found = named | guessed
    _add_late_to_early(found, labels, table.notes)
    _note_stage_0(guessed, labels, table.notes)
    return found


def refuse_unclear(
    source: str, request: Request, labels: list[str], found: Collection[str]
) -> None:
    """Refuse a label such as "HIV/AIDS cases", if it may be the diagnoses that were not found."""
    if "diagnoses" in found or "diagnoses" in request.without or request.names_columns:
        return
    for label in labels:
        if series_of(label) == UNCLEAR:
            raise ValueError(
                f"{source}: {label!r} {_UNCLEAR_DOUBT}. "
                f'If it counts every new diagnosis, say --column "diagnoses={label}". '
                "If it counts HIV and AIDS diagnosed together, "
                f'say --column "late_diagnoses={label}", '
                "and see that diagnoses includes them, adding columns with +"
            )


def _doubt(label: str, *, about_cd4: bool) -> str:
    """Why a label that resembles a series is not taken for it. Empty for any other label."""
    found = meaning(label, about_cd4=about_cd4)
    return found.doubt or (_UNCLEAR_DOUBT if found.series == UNCLEAR else "")


def _remedy_for_doubt(labels: list[str], series: str | None) -> str:
    if all(map(vocabulary.is_share, labels)):
        return ""
    if meaning(labels[0]).doubt == vocabulary.APART_DOUBT:
        return f'; if so, say --column "diagnoses={labels[0]}", and --aids-apart to estimate'
    if series in SERIES:
        return f'; if you know better, say --column "{series}={labels[0]}"'
    if len(labels) == 1:
        return f'; if you know better, say --column "SERIES={labels[0]}"'
    return (
        "; parts of a series can be added, "
        f'as in --column "SERIES={labels[0]}+{labels[1]}" with its name'
    )


def notes_on_doubts(unused: list[str], *, about_cd4: bool) -> list[str]:
    """A note for each reason why labels that resemble a series were not taken for it."""
    labels_by_doubt = defaultdict(list)
    for label in unused:
        if doubt := _doubt(label, about_cd4=about_cd4):
            labels_by_doubt[doubt].append(label)
    notes = []
    for doubt, labels in labels_by_doubt.items():
        subject = "it" if len(labels) == 1 else "each"
        series = meaning(labels[0], about_cd4=about_cd4).series
        remedy = _remedy_for_doubt(labels, series)
        notes.append(f"passed over {format_list(labels)}: {subject} {doubt}{remedy}")
    return notes


def notes_on_unused(unused: list[str], *, about_cd4: bool, opening: str = "not used") -> list[str]:
    """The notes on doubts, and one that lists the other labels."""
    notes = notes_on_doubts(unused, about_cd4=about_cd4)
    if others := [label for label in unused if not _doubt(label, about_cd4=about_cd4)]:
        # Those that name a series come first.
        others.sort(key=lambda label: series_of(label, about_cd4=about_cd4) is None)
        notes.append(f"{opening}: {format_list(others)}")
    return notes
