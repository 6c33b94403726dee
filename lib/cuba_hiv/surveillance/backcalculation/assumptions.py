"""What a back-calculation assumes: the user's arguments, checked, and in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cuba_hiv.core.validation import check_number, check_whole_number
from cuba_hiv.surveillance.defaults import LATE_LEVELS, YEARS_ABROAD
from cuba_hiv.surveillance.reader.cells.vocabulary import LATE_BY_LEVEL, STAGE_2

from .curves import testing_growth
from .model import FIRST_YEAR, INCUBATION

SHORTEST_INCUBATION, LONGEST_INCUBATION = 2, 30  # years
LONGEST_ABROAD = 20  # years
RECENT_YEARS = 10  # whose diagnoses say whether a table's counts are small

# Its keys are those of `BackCalculation.assumptions`.
Assumptions = dict[str, Any]

LATE_MEANINGS = {
    0: "an AIDS-defining illness",
    200: "AIDS or a CD4 count under 200",
    350: "AIDS or a CD4 count under 350",
}


def heading_of(table: pd.DataFrame, series: str) -> str:
    """What the user's file calls a series."""
    return table.attrs.get("headings", {}).get(series, series)


def added_to_diagnoses(table: pd.DataFrame) -> list[str]:
    """The headings of late diagnoses or AIDS cases that are terms of a sum such as "HIV+AIDS"."""
    terms = heading_of(table, "diagnoses").split("+")
    parts = [heading_of(table, name) for name in ("late_diagnoses", "late_200", "aids")]
    return [heading for heading in parts if len(terms) > 1 and heading in terms]


def _switch(argument: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{argument}: expected True or False, got {value!r}")
    return value


def _aids_apart(given: Any, table: pd.DataFrame) -> bool:
    aids_apart = _switch("aids_apart", given)
    if aids_apart and (added := added_to_diagnoses(table)):
        raise ValueError(
            f"aids_apart (--aids-apart): {added[0]!r} is already added to the diagnoses, "
            "and would be counted twice; leave the flag out"
        )
    return aids_apart


def _incubation(given: Any) -> float:
    years = INCUBATION if given is None else check_number("incubation", given)
    if not SHORTEST_INCUBATION <= years <= LONGEST_INCUBATION:
        raise ValueError(
            f"incubation: expected a mean of {SHORTEST_INCUBATION} to {LONGEST_INCUBATION} years "
            f"from infection to AIDS, got {years:g}"
        )
    return years


def _years_abroad(given: Any, table: pd.DataFrame) -> float | None:
    """None if nobody in the table was infected abroad."""
    has_arrivals = "infected_abroad" in table and table.infected_abroad.sum() > 0
    if given is None:
        return YEARS_ABROAD if has_arrivals else None
    years = check_number("years_abroad", given)
    if years > LONGEST_ABROAD:
        raise ValueError(
            f"years_abroad (--years-abroad): expected a mean of 0 to {LONGEST_ABROAD} years "
            f"from infection to arrival, got {years:g}"
        )
    if "infected_abroad" not in table:
        raise ValueError(
            "years_abroad (--years-abroad): the table has no infected_abroad; "
            "name its column with --column infected_abroad=HEADING"
        )
    return years if has_arrivals else None


def _completeness(given: Any, table: pd.DataFrame) -> dict[int, float]:
    argument = "completeness (--completeness)"
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"{argument}: expected a dict such as {{2025: 0.7}}, got {given!r:.60}")
    shares = {}
    for year, share in given.items():
        if year not in table.diagnoses.dropna().index:
            raise ValueError(f"{argument}: the table has no diagnoses for the year {year!r}")
        if not 0 < check_number(argument, share, signed=True) <= 1:
            raise ValueError(
                f"{argument}: expected a share above 0 and up to 1 for {year}, "
                f"such as 0.7 for 70%, got {share:g}"
            )
        shares[int(year)] = float(share)
    return dict(sorted(shares.items()))


def _late_below(given: Any, table: pd.DataFrame, *, aids_apart: bool) -> int:
    """The CD4 count under which a diagnosis is late: as given, or else as the series show."""
    levels = [level for level, series in LATE_BY_LEVEL.items() if series in table]
    has_late = "late_diagnoses" in table or (aids_apart and "aids" in table)
    if given is None:
        if not has_late:
            return min(levels, default=0)
        # Beside stage 2 and no lower band, they can only be stage 3.
        return 200 if STAGE_2 in table and "cd4_0" not in table else 0
    level = check_whole_number("late_below", given, least=0)
    if level not in LATE_LEVELS:
        raise ValueError(f"late_below: expected 200 or 350, or 0 for AIDS alone, got {level}")
    if (level or levels) and not has_late and level not in levels:
        raise ValueError(
            f"late_below (--late-below): the table has no late diagnoses made with "
            f"{LATE_MEANINGS[level]}; leave the flag out, or "
            "name their column with --column late_diagnoses=HEADING"
        )
    return level


def check_assumptions(table: pd.DataFrame, **given: Any) -> Assumptions:
    """The arguments of `back_calculate`, checked, and what the table settles of the rest."""
    aids_apart = _aids_apart(given["aids_apart"], table)
    return {
        "first_infections": FIRST_YEAR,
        "tested_from": check_whole_number("tested_from", given["tested_from"], least=FIRST_YEAR),
        "treated_from": check_whole_number("treated_from", given["treated_from"], least=FIRST_YEAR),
        "incubation": _incubation(given["incubation"]),
        "cd4_with_aids": _switch("cd4_with_aids", given["cd4_with_aids"]),
        "aids_apart": aids_apart,
        "late_below": _late_below(given["late_below"], table, aids_apart=aids_apart),
        "years_abroad": _years_abroad(given["years_abroad"], table),
        "completeness": _completeness(given["completeness"], table),
        "testing_growth": testing_growth(table.diagnoses.dropna().tail(RECENT_YEARS).mean()),
    }


def _late_in_words(assumptions: Assumptions) -> list[str]:
    level = assumptions["late_below"]
    if level:
        bands = f"any CD4 bands under {level} are among the late diagnoses, and are not used"
    elif assumptions["cd4_with_aids"]:
        bands = "any CD4 counts include people diagnosed with AIDS (--cd4-with-aids)"
    else:
        bands = "any CD4 counts leave out people diagnosed with AIDS (if not, say --cd4-with-aids)"
    if assumptions["aids_apart"]:
        diagnoses = "the HIV column leaves out people first diagnosed with AIDS (--aids-apart)"
    else:
        diagnoses = "the diagnoses include the late ones (if not, say --aids-apart)"
    late = f"a late diagnosis is one made with {LATE_MEANINGS[level]} (--late-below {level})"
    return [late, bands, diagnoses]


def _migration_in_words(years: float | None) -> str:
    if years is None:
        return "everyone was infected in the country (if not, add the series infected_abroad)"
    return (
        f"the people in infected_abroad arrived a mean of {years:g} years after infection "
        "(--years-abroad), and were then diagnosed at the same rates as the people "
        "infected in the country"
    )


def _reporting_in_words(completeness: Mapping[int, float]) -> str:
    shares = [f"{100 * share:.3g}% for {year}" for year, share in completeness.items()]
    if not shares:
        return "every year is fully reported (if not, say --completeness)"
    return f"the share reported is {', '.join(shares)}, and 100% for other years (--completeness)"


def in_words(assumptions: Assumptions) -> list[str]:
    """Each assumption as a clause, with the flag that changes it."""
    texts = [
        f"infections began in {assumptions['first_infections']}",
        f"testing began in {assumptions['tested_from']} (--tested-from)",
        f"treatment began in {assumptions['treated_from']}, "
        "and AIDS cases are used only before it (--treated-from)",
        f"the mean time from infection to AIDS is {assumptions['incubation']:.1f} years "
        "(--incubation)",
        *_late_in_words(assumptions),
        _migration_in_words(assumptions["years_abroad"]),
        _reporting_in_words(assumptions["completeness"]),
    ]
    if growth := assumptions["testing_growth"]:
        texts.append(
            f"testing improves by {growth:.1%} a year unless the counts show otherwise, "
            "because they are too few to show a trend by themselves"
        )
    return texts
