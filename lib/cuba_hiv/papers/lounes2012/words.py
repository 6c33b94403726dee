"""The 2012 paper's symbols in words, for the headings of tables and figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

# Each rate's meaning and unit.
MEANINGS = {
    "lam": ("infection by the undiagnosed", "per year"),
    "lam_p": ("infection by the diagnosed", "per year"),
    "k1": ("detection by screening", "per year"),
    "k2": ("detection by contact tracing", "per person per year"),
    "k3": ("detection by family doctors", "per person per year"),
    "beta": ("onset of AIDS, if undiagnosed", "per year"),
    "beta_p": ("onset of AIDS, if diagnosed", "per year"),
    "mu": ("death without AIDS", "per year"),
    "mu_p": ("death with AIDS", "per year"),
}
# The columns of Tables 6-9.
_PEOPLE = {
    "X": "undiagnosed",
    "Y": "diagnosed",
    "Z": "with AIDS",
    "M": "AIDS deaths",
    "X + Y + Z": "all living",
    "Y + Z": "known, living",
    "Y + Z + M": "known, living or dead",
}
GROUP_WORDS = _PEOPLE | {"efficiency": "share known"}
SCENARIO_WORDS = {
    "no tracing": "no tracing",
    "no doctors": "no doctors",
    "screening only": "screening only",
    "p = 0.75": "all cut by 25%",
    "p = 0.50": "all cut by 50%",
    "p = 0.25": "all cut by 75%",
}
# The rows of Table 2.
REGIME_WORDS = {
    1: "dies out by itself",
    2: "ended by screening",
    3: "tipping point",
    4: "endemic",
    5: "unbounded, R₂ < 1",
    6: "unbounded, R₂ > 1",
}
_STATISTICS = {
    "LCI": "95% interval, from",
    "UCI": "95% interval, to",
    "RMS": "RMS error (people)",
    "X(0)": "undiagnosed in 1986",
    "X(1999)": "undiagnosed in 1999",
}

TABLE_5 = {
    "R₀": "R₀, infections by one newly infected person",
    "R₁": "R₁, infections after diagnosis",
    "R₂": "R₂, infections by one who is never diagnosed",
    "1986-1999, LCI": "1986-1999, from",
    "1986-1999, UCI": "1986-1999, to",
    "1999-2008, LCI": "1999-2008, from",
    "1999-2008, UCI": "1999-2008, to",
    "corrected": "corrected: β′ of Table 1",
}
"""Headings in words for Table 5, to give to `cuba_hiv.display.cells`."""

_MODELS = {
    "printed": "Printed: in the paper",
    "computed": "Ours: its equations; quote this",
    "corrected": "Term missing: explains the printed",
}
_CHANGES = _MODELS | {
    "X (%)": "undiagnosed, X",
    "Y (%)": "diagnosed, Y",
    "Z (%)": "with AIDS, Z",
    "M (%)": "AIDS deaths, M",
    "X + Y + Z (%)": "all living with HIV, X+Y+Z",
    "Y + Z (%)": "living known cases, Y+Z",
    "Y + Z + M (%)": "known cases and deaths, Y+Z+M",
}
_UNIT = "change by 2010 (%)"
_CUTS = {name: SCENARIO_WORDS[name] for name in ("p = 0.75", "p = 0.50", "p = 0.25")}

TABLE_6 = _CHANGES | {"k₂ = 0": f"No tracing: {_UNIT}"}
"""Headings in words for Table 6, in which tracing stops."""

TABLE_7 = _CHANGES | {"k₃ = 0": f"No family doctors: {_UNIT}"}
"""Headings in words for Table 7, in which detection by family doctors stops."""

TABLE_8 = _CHANGES | {"k₂ = k₃ = 0": f"Screening only: {_UNIT}"}
"""Headings in words for Table 8, in which only screening goes on."""

TABLE_9 = _CHANGES | {p: f"{name.capitalize()} ({p}): {_UNIT}" for p, name in _CUTS.items()}
"""Headings in words for Table 9, in which all three routes are cut."""

TABLE_10 = {
    **_MODELS,
    **_CUTS,
    "k₂ = 0": "no tracing",
    "k₃ = 0": "no doctors",
    "k₂ = k₃ = 0": "screening only",
    "efficiency (%)": "Share of people living with HIV who are known in 2010 (%)",
}
"""Headings in words for Table 10, of the share known under each scenario."""


def worded(data: Any) -> pd.DataFrame:
    """A table with words for the symbols that head its rows and columns.

    Parameters
    ----------
    data : DataFrame, or dict of columns
        Its headings may be states and their sums, scenarios, or statistics such as "LCI".

    Returns
    -------
    DataFrame
        The same values. A heading for which we have no words stays as it is.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.words import worded
    >>> worded({"in 1986": {"X": 230, "Y": 94}})
                 in 1986
    undiagnosed      230
    diagnosed         94
    """
    names = GROUP_WORDS | SCENARIO_WORDS | _STATISTICS
    frame = pd.DataFrame(data).rename(index=names, columns=names)
    return frame.rename_axis(names.get(frame.index.name, frame.index.name))


def described(columns: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """Sets of rates side by side, after each rate's meaning and unit.

    Parameters
    ----------
    columns : mapping
        Each column's heading, and its rates by name.

    Returns
    -------
    DataFrame
        A row for each rate, with the columns "rate of" and "unit", and then `columns`. What is
        missing is left blank.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.words import described
    >>> described({"1999-2008": {"k1": 0.2195}})
                       rate of      unit  1999-2008
    k1  detection by screening  per year     0.2195
    """
    values = pd.DataFrame(columns)
    meanings = pd.DataFrame(MEANINGS, index=["rate of", "unit"]).T
    return meanings.join(values, how="right").fillna("")
