"""The 2012 paper's symbols in words, for the headings of tables and figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

MEANINGS = {  # each rate's meaning and unit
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
GROUPS = {
    "X": "undiagnosed",
    "Y": "diagnosed",
    "Z": "with AIDS",
    "M": "AIDS deaths",
    "X + Y + Z": "all living",
    "Y + Z": "known, living",
    "Y + Z + M": "known, living or dead",
}
SCENARIOS = {
    "no tracing": "no tracing",
    "no doctors": "no doctors",
    "screening only": "screening only",
    "p = 0.75": "all cut by 25%",
    "p = 0.50": "all cut by 50%",
    "p = 0.25": "all cut by 75%",
}
REGIMES = {  # the rows of Table 2
    1: "fades unaided",
    2: "ended by screening",
    3: "tipping point",
    4: "endemic",
    5: "runaway after diagnosis",
    6: "runaway throughout",
}
_STATISTICS = {
    "LCI": "95% interval, from",
    "UCI": "95% interval, to",
    "RMS": "RMS error (people)",
    "X(0)": "undiagnosed in 1986",
    "X(1999)": "undiagnosed in 1999",
    "efficiency": "share known",
}

# Headings for `cells`.
TABLE_5 = {
    "R₀": "R₀, infections by one newly infected person",
    "R₁": "R₁, infections after diagnosis",
    "R₂": "R₂, infections by one who is never diagnosed",
    "1986-1999, LCI": "1986-1999, from",
    "1986-1999, UCI": "1986-1999, to",
    "1999-2008, LCI": "1999-2008, from",
    "1999-2008, UCI": "1999-2008, to",
    "computed": "ours, as stated",
    "corrected": "ours, changed",
}
_MODELS = {"computed": "system (9)", "corrected": "leaky variant"}
_CHANGES = _MODELS | {f"{group} (%)": name for group, name in GROUPS.items()}
_CUTS = {name: SCENARIOS[name] for name in ("p = 0.75", "p = 0.50", "p = 0.25")}
TABLE_6 = _CHANGES | {"k₂ = 0": "no tracing (k₂ = 0)"}
TABLE_7 = _CHANGES | {"k₃ = 0": "no doctors (k₃ = 0)"}
TABLE_8 = _CHANGES | {"k₂ = k₃ = 0": "screening only (k₂ = k₃ = 0)"}
TABLE_9 = _CHANGES | {symbols: f"{name} ({symbols})" for symbols, name in _CUTS.items()}
TABLE_10 = {
    **_MODELS,
    **_CUTS,
    "k₂ = 0": "no tracing",
    "k₃ = 0": "no doctors",
    "k₂ = k₃ = 0": "screening only",
    "efficiency (%)": "share known in 2010 (%)",
}


def worded(data: Any) -> pd.DataFrame:
    """A table, or a dict of its columns, with words for the symbols that head its rows and columns."""
    names = GROUPS | SCENARIOS | _STATISTICS
    frame = pd.DataFrame(data).rename(index=names, columns=names)
    return frame.rename_axis(names.get(frame.index.name, frame.index.name))


def described(columns: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """Sets of rates side by side, after each rate's meaning and unit."""
    values = pd.DataFrame(columns)
    meanings = pd.DataFrame(MEANINGS, index=["rate of", "unit"]).T
    return meanings.join(values, how="right").fillna("")
