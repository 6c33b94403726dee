"""A model's values in words: their periods, their units, and a table of them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import pandas as pd
import sympy

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps, as_steps
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.sbml.units import PERSON, Units

_PER_PAIR = "per person per year"
_NO_UNIT = "–"
_MEANINGS = {
    "S": ("S(0): susceptible at the start", "people"),
    "U": ("U(0): undiagnosed at the start", "people"),
    "D": ("D(0): diagnosed at the start", "people"),
    "A": ("A(0): with AIDS at the start", "people"),
    "alpha": ("α: transmission, undiagnosed", _PER_PAIR),
    "alpha_p": ("α′: transmission, diagnosed", _PER_PAIR),
    "omega": ("ω: transmission, with AIDS", _PER_PAIR),
    "beta": ("β: progression to AIDS", "per year"),
    "mu": ("μ: death without AIDS", "per year"),
    "mu_p": ("μ′: death with AIDS", "per year"),
    "k1": ("k₁: testing", "per year"),
    "k2": ("k₂: tracing", _PER_PAIR),
}
_YEAR = sympy.Symbol("year")
_UNITS = {
    PERSON: "people",
    PERSON - _YEAR: "people a year",
    -PERSON: "per person",
    -PERSON - _YEAR: _PER_PAIR,
    -_YEAR: "per year",
    _YEAR: "years",
    sympy.S.Zero: "none",
}


@lru_cache(maxsize=8)
def units(model: Model) -> dict[str, str]:
    """The unit of each state and parameter, where the flows imply a common one."""
    inferred = Units(model, state_unit="person", time_unit="year", given={})
    dimensions = {name: inferred.of(sympy.Symbol(name)) for name in model.names}
    return {name: _UNITS[found] for name, found in dimensions.items() if found in _UNITS}


def last_rates(rates: Rates) -> dict[str, float]:
    """The rates that hold for ever once each has taken its last step.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        A model's rates.

    Returns
    -------
    dict of str to float
        The last value of each.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> from cuba_hiv.papers.rapatski2006.values import last_rates
    >>> print(last_rates(RATES)["k1"])
    0.2929
    """
    return {name: as_steps(rate).values[-1] for name, rate in rates.items()}


def period_names(rates: Rates) -> tuple[str, str]:
    """Words for the period of the rates of 1986, and for that of the `last_rates`.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        A model's rates.

    Returns
    -------
    first, last : str
        Both name the time of the last step, such as the embargo, if that is the one time at which
        a rate other than k2 steps. Otherwise `first` is "in 1986".

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> from cuba_hiv.papers.rapatski2006.values import period_names
    >>> period_names(RATES)
    ('until 1992', 'after 1992')
    """
    tracing_steps = as_steps(rates.get("k2", 0)).at
    other_steps = {time for name in rates if name != "k2" for time in as_steps(rates[name]).at}
    last = max([*other_steps, *tracing_steps], default=0)
    if last <= 1986:
        return "in 1986", "later"
    if other_steps == {last}:
        return f"until {last:g}", f"after {last:g}"
    return "in 1986", f"after {last:g}"


def rises_and_returns(tracing: Steps) -> bool:
    """Whether a rate takes a second value for a while, and then its first again."""
    return len(tracing.at) == 2 and tracing.values[0] == tracing.values[2]


def _levels(name: str, meaning: str, rate: Steps) -> dict[str, float]:
    """Each value of a rate that steps, by its meaning."""
    if name == "k2" and rises_and_returns(rate):
        return {"k₂: usual tracing": rate.values[0], "k₂: raised tracing": rate.values[1]}
    periods = [f"until {rate.at[0]:g}", *(f"after {time:g}" for time in rate.at)]
    return {f"{meaning} {when}": value for when, value in zip(periods, rate.values, strict=True)}


def _table_rows(name: str, meaning: str, given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The rows of one name, from its value in each column. A constant is in every row."""
    rows: dict[str, dict[str, Any]] = {}
    constants = {}
    for title, value in given.items():
        if not isinstance(value, Steps):
            constants[title] = value
        elif not value.at:
            constants[title] = value.values[0]
        else:
            for words, level in _levels(name, meaning, value).items():
                rows.setdefault(words, {})[title] = level
    if not rows:
        return {meaning: constants}
    return {words: row | constants for words, row in rows.items()}


def _meaning_and_unit(name: str, models: Sequence[Model]) -> tuple[str, str]:
    """What a name stands for, and its unit in `models` or, with none, in the paper."""
    symbol = unicode_name(name)
    if any(name in model.states for model in models):
        symbol += "(0)"
    meaning, unit = _MEANINGS.get(name, (symbol, _NO_UNIT))
    if models:
        found = [units(model)[name] for model in models if name in units(model)]
        unit = "; ".join(dict.fromkeys(found)) or _NO_UNIT
    return meaning, unit


def described(
    columns: Mapping[str, Mapping[str, Any]],
    models: Sequence[Model] = (),
) -> pd.DataFrame:
    """A table like Table 2: sets of rates and starting values, with the meaning and unit of each.

    Parameters
    ----------
    columns : mapping of str to mapping
        Under each column's title, its values by name. As in Table 2, an N that stands in for S is
        left out.
    models : sequence of Model, optional
        The models whose flows imply the units. With none, the units are the paper's.

    Returns
    -------
    pandas.DataFrame
        The column "unit", and then `columns`. A rate that steps has a row for each of its values.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> from cuba_hiv.papers.rapatski2006.values import described
    >>> described({"value": RATES}).loc["k₁: testing after 1992"].to_dict()
    {'unit': 'per year', 'value': 0.2929}
    """
    by_name: dict[str, dict[str, Any]] = {name: {} for name in _MEANINGS}
    for title, values in columns.items():
        for name, value in values.items():
            if name != "N" or "S" in values:
                by_name.setdefault(name, {})[title] = value

    rows = {}
    for name, given in by_name.items():
        meaning, unit = _meaning_and_unit(name, models)
        for words, row in _table_rows(name, meaning, given).items():
            rows[words] = {"unit": unit} | row
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["unit", *columns])
