"""Every prior and assumption of the model, beside its source."""

from typing import NamedTuple

import pandas as pd

from cuba_hiv.core.model.priors import LogNormal, RandomWalk
from cuba_hiv.surveillance.backcalculation.model import ENTRY_SHARES, MEAN_YEARS

Value = float | LogNormal | RandomWalk  # held at a number, or fitted under a prior

# Each is the end of a year, as everywhere in the book. So 2000.5 is the middle of 2001.
BEGINS = 1979  # with nobody infected
TESTING_BEGINS = 1985
WIDER_DEFINITION_BEGINS = 1992
EARLY_DRUGS_BEGIN = 1995
DOCTORS_PHASED_IN = (1997, 2000)
TREATMENT_BEGINS = 2000.5
LAST_CHANGE = 2008  # after it, every rate stays at its value of 2009

RHO = 0.25  # at which the answers are quoted
M_BOUNDS = (5, 16)  # years, for a mean time to AIDS that is fitted

# How far a count may stray beyond chance, as a coefficient of variation.
SCATTER = {"diagnoses": 0.05, "aids": 0.1, "deaths": 0.1, "all_deaths": 0.1}
SECOND_HAND = 0.05  # is added for a total that we have from the press
SHARE_SCATTER = 0.1  # the same for the odds of a share


class Shape(NamedTuple):
    """The share who enter each of stages 1 to 4 from primary infection, and their lengths.

    Only the ratios of the lengths matter, since all are stretched to the mean time to AIDS.
    """

    entry: tuple[float, ...]
    lengths: tuple[float, ...]


SHAPES = {
    "equal stages": Shape(entry=(1, 0, 0, 0), lengths=(1, 1, 1, 1)),
    "three stages": Shape(entry=(0, 1, 0, 0), lengths=(1, 1, 1, 1)),
    "agencies' stages": Shape(tuple(ENTRY_SHARES.values()), tuple(MEAN_YEARS.values())[1:]),
    "constant risk": Shape(entry=(0, 0, 0, 1), lengths=(1, 1, 1, 1)),
}


class Assumption(NamedTuple):
    meaning: str
    value: Value
    source: str = "Our choice"


ASSUMPTIONS = {
    "m": Assumption(
        "Mean years from infection to AIDS, without treatment",
        LogNormal(9.2, 0.1),
        "De Arazoza 2000, from 899 Cubans. Our range is about three times as wide as theirs.",
    ),
    "primary": Assumption(
        "Mean years in primary infection",
        0.25,
        "The European agency's modelling tool has 2.9 months",
    ),
    "pace": Assumption(
        "How fast the diagnosed progress from 1996, relative to before",
        1,
        "De Arazoza 2000 saw no significant effect of drugs up to 1997",
    ),
    "wider": Assumption(
        "A further yearly rate of AIDS for the diagnosed in the last stage, if its definition "
        "widened in 1993",
        0,
        "Our choice. We do not know whether it did.",
    ),
    "rho": Assumption(
        "Transmission by a diagnosed person, relative to an undiagnosed one in the same stage",
        RHO,
        "Our choice. Hsieh 2010 cites 0.06, Lounes 2012 has 0.2, and Marks 2006 has 0.29 or less "
        "for the United States.",
    ),
    "lam": Assumption(
        "Infections a year by an undiagnosed person, up to 1985",
        RandomWalk(LogNormal(0.25, 0.7), knots=range(1985, 2010, 2)),
    ),
    "lam_drift": Assumption("The drift of lam in two years", 0.2),
    "w": Assumption("Transmission in primary infection, relative to later stages", 5),
    "epsilon": Assumption("Transmission on treatment, relative to without it", 0.1),
    "nu0": Assumption("People infected abroad a year, in 1980-85", LogNormal(15, 1)),
    "nu": Assumption(
        "The same, from 1986", LogNormal(15, 0.5), "Our choice. De Arazoza 2000 has 20."
    ),
    "s": Assumption(
        "Yearly rate of diagnosis by screening, in 1986",
        RandomWalk(LogNormal(0.15, 1), knots=range(1986, 2010), steps=[1] * 14 + [0.5] * 9),
    ),
    "s_drift": Assumption("The drift of s in a year. It is half that after 2000.", 0.25),
    "f": Assumption(
        "Yearly rate of diagnosis by family doctors, in 2003. It is phased in over 1998-2000.",
        LogNormal(0.07, 1),
        "Our choice. In Lounes 2012, doctors matter only after 1999.",
    ),
    "b": Assumption("The factor by which f grows in five years", LogNormal(1, 0.5)),
    "g": Assumption(
        "The factor on s and f in the last stage, when people feel ill. It is √g in the third.",
        LogNormal(2, 0.5),
    ),
    "h": Assumption("The share of primary infections that a test detects", 0.5),
    "c": Assumption(
        "Contacts with HIV whom tracing reaches for each diagnosis, in 1986-88",
        RandomWalk(LogNormal(0.7, 0.7), knots=range(1988, 2009, 4)),
    ),
    "c_drift": Assumption("The drift of c in four years", 0.25),
    "delay": Assumption("Mean years from a diagnosis to the testing of contacts", 0.5),
    "a": Assumption(
        "Yearly rate at which people with AIDS start treatment, from mid-2001",
        2,
        "Our choice. The year is from press reports.",
    ),
    "alpha": Assumption("The same for diagnosed people in the last stage", LogNormal(0.3, 1)),
    "mu_A": Assumption(
        "Yearly death rate from untreated AIDS",
        LogNormal(0.55, 0.4),
        "De Arazoza 2000: survival had a mean of 2.28 years, and a median of 1.08",
    ),
    "mu_T": Assumption("The same on treatment", LogNormal(0.04, 0.7)),
    "mu": Assumption("Yearly death rate from other causes", 0.0053, "De Arazoza 2000"),
}


def assumptions() -> pd.DataFrame:
    """List every prior and assumption of the model of Cuba.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its "meaning", its "value" and its "source". The value of one that is
        fitted is the median of its prior, with the central 95% in brackets. `fit_cuba` can change
        any but the last three, by the name of its row.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.assumptions import assumptions
    >>> assumptions().value[["m", "rho"]].tolist()
    ['9.2 (7.6 to 11)', '0.25']
    """
    rows = {name: (row.meaning, str(row.value), row.source) for name, row in ASSUMPTIONS.items()}
    rows["shape"] = (
        "The lengths of the four stages before AIDS",
        "equal stages",
        "Our choice, made after we saw that it fits better than the agencies' stages",
    )
    rows["start"] = ("Nobody is infected before", str(BEGINS + 1), "Our choice")
    rows["bounds"] = ("The limits of m, in years", "{} to {}".format(*M_BOUNDS), "Our choice")
    rows["scatter"] = (
        f"The error in a count of diagnoses, beyond chance. AIDS cases and deaths have "
        f"{SCATTER['aids']:.0%}, and the odds of a share {SHARE_SCATTER:.0%}. A total from the "
        f"press has {SECOND_HAND:.0%} more.",
        f"{SCATTER['diagnoses']:.0%}",
        "Our choice",
    )
    return pd.DataFrame.from_dict(rows, orient="index", columns=Assumption._fields)
