"""A back-calculation's findings, as plain sentences for someone who will read nothing else."""

from cuba_hiv.core.fitting.profile_likelihood import Profile

from .result import BackCalculation


def _rounded(people: float) -> str:
    """A number of people, to three figures at most."""
    return f"{float(f'{people:.3g}'):,.0f}"


def _people(value: Profile) -> str:
    low, high = map(_rounded, value.span)
    return f"{_rounded(value.estimate)} people (95% interval {low} to {high})"


def number_undiagnosed(result: BackCalculation) -> str:
    year = max(result.undiagnosed)
    if not result.identified:
        return f"This table cannot tell how many people had undiagnosed HIV at the end of {year}."
    people = _people(result.undiagnosed[year])
    return f"At the end of {year}, about {people} were living with HIV that was not diagnosed."


def _share_diagnosed(result: BackCalculation) -> str:
    shares = {year: share for year, share in result.share_diagnosed.items() if share.identified}
    if not shares:
        return (
            "The share diagnosed cannot be given, because the table does not count the people "
            "living with diagnosed HIV (known_living)."
        )
    year = max(shares)
    low, high = shares[year].span
    return (
        f"Of all the people living with HIV at the end of {year}, {shares[year].estimate:.1%} "
        f"had been diagnosed (95% interval {low:.1%} to {high:.1%})."
    )


def _change(ratio: float) -> str:
    if round(ratio, 2) == 1:
        return "no change"
    return f"a fall of {1 - ratio:.0%}" if ratio < 1 else f"a rise of {ratio - 1:.0%}"


def _trend(result: BackCalculation) -> str:
    since = f"since {result.trend_from}"
    if not result.trend.identified:
        return f"The table cannot tell how the number undiagnosed has changed {since}."
    low, high = result.trend.span
    if high < 1:
        verdict = f"The number undiagnosed has fallen {since}"
    elif low > 1:
        verdict = f"The number undiagnosed has risen {since}"
    else:
        verdict = f"The counts do not show whether the number undiagnosed rose or fell {since}"
    return (
        f"{verdict}: the estimate is {_change(result.trend.estimate)} "
        f"(95% interval from {_change(low)} to {_change(high)})."
    )


def _migration(result: BackCalculation) -> list[str]:
    """Local infections and arrivals, in the last year that has a figure for both."""
    for year in reversed(result.arrivals):
        infections, arrivals = result.infections[year], result.arrivals[year]
        if infections.identified and arrivals.identified:
            return [
                f"In {year}, about {_people(infections)} were infected in the country, and "
                f"{_people(arrivals)} arrived with HIV that was not diagnosed."
            ]
    return []


def _caution(result: BackCalculation) -> list[str]:
    """What the reader must know of the warnings."""
    if not result.warnings:
        return []
    others = [each.undiagnosed for each in result.alternatives if each.undiagnosed.identified]
    if not others:
        return ["Read the warnings about this table before you quote these figures."]
    figures = [value.estimate for value in (*others, result.undiagnosed[max(result.undiagnosed)])]
    return [
        "The table leaves a question open, and the intervals do not allow for it. Depending on the "
        f"answer, the estimate is from {_rounded(min(figures))} to {_rounded(max(figures))} "
        "people. Read the warnings before you quote these figures."
    ]


def other_findings(result: BackCalculation) -> list[str]:
    """The sentences that follow the number undiagnosed."""
    if not result.identified:
        return []
    return [_share_diagnosed(result), _trend(result), *_migration(result), *_caution(result)]


def about_recent_infections(result: BackCalculation) -> list[str]:
    """Why the last years have no figure for infections, if they have one for the undiagnosed."""
    if not result.identified or result.infections[max(result.infections)].identified:
        return []
    return [
        "Where a recent year's infections are not identified, too few of those people are "
        "diagnosed yet to say how many they are."
    ]
