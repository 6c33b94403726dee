"""The scenarios of §3.4: cut some rates of detection, and compare with the unchanged run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.problem import EFFORT, RTOL
from cuba_hiv.core.model.arguments import constant_rates
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, scaled
from cuba_hiv.core.solvers.ode import solve
from cuba_hiv.core.solvers.ode_batch import integrate_many
from cuba_hiv.core.solvers.timeline import Timeline
from cuba_hiv.papers.classes import Classes

from .counting import ROUTE_RATES, require_deaths_counted, routes, totals
from .model import CHANGE, CLASSES, HORIZON, RATES, SCENARIOS, START_1999, system_2

Cell = tuple[str, str]  # of Tables 6-10: a scenario, and one of GROUPS or "efficiency"
Sets = Mapping[str, Any]  # states and rates by name, each an array with an entry a set

# The columns of Tables 6-9, and the states that each adds up.
GROUPS = {
    group: group.split(" + ") for group in ("X", "Y", "Z", "M", "X + Y + Z", "Y + Z", "Y + Z + M")
}
# The table that prints each scenario, and its name in the ledger's ids.
_PLACES = {
    "no tracing": ("table6", "tracing"),
    "no doctors": ("table7", "doctors"),
    "screening only": ("table8", "both"),
    "p = 0.75": ("table9", "p75"),
    "p = 0.50": ("table9", "p50"),
    "p = 0.25": ("table9", "p25"),
}


def row_ids() -> dict[Cell, str]:
    """The id in the ledger of each cell of Tables 6-10."""
    ids = {}
    for name, (table, key) in _PLACES.items():
        for group, states in GROUPS.items():
            column = "".join(states).lower()
            ids[name, group] = f"{table}.{key}.{column}"
        ids[name, "efficiency"] = f"table10.{key}"
    return ids


def _group_size(people: Sets, states: Sequence[str]) -> Any:
    return sum(people[state] for state in states)


def _percent_change(unchanged: Any, changed: Any) -> Any:
    return 100 * (changed / unchanged - 1)


def cut(
    model: Model,
    factors: Mapping[str, float],
    rates: Mapping[str, float],
    classes: Classes,
) -> Rates:
    """Rates in which those of detection are multiplied by some factors from the end of 2004.

    Parameters
    ----------
    model : Model
        System (9), or an edited one.
    factors : mapping
        The factor on each rate that changes: 0 stops a route, and 1 leaves it as it is. A factor on
        `k1`, `k2` or `k3` is ignored if the model has no such rate.
    rates : mapping
        The model's rates before the change.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    dict
        The rates, ready for `solve`. Each one in `factors` is a `Steps`.

    Raises
    ------
    ValueError
        If a factor would not scale just its own route (see `routes`), if the model does not count
        the deaths from AIDS, or if a factor names no rate.

    Examples
    --------
    >>> from cuba_hiv.papers.lounes2012.model import CLASSES, RATES, system_9
    >>> from cuba_hiv.papers.lounes2012.scenarios import cut
    >>> screening = cut(system_9, {"k1": 0.5}, RATES, CLASSES)["k1"]
    >>> print(*screening.values, *screening.at)
    0.2195 0.10975 2004.0
    """
    # These two refuse a model in which the scenarios have no meaning.
    routes(model, classes)
    require_deaths_counted(model, classes)
    dropped = set(ROUTE_RATES.values()) - set(model.parameters)
    kept = {name: factor for name, factor in factors.items() if name not in dropped}
    return scaled(constant_rates(model, rates), kept, at=CHANGE)


def scenario(
    model: Model,
    factors: Mapping[str, float],
    rates: Mapping[str, float] = RATES,
    start: Mapping[str, float] = START_1999,
    classes: Classes = CLASSES,
) -> pd.Series:
    """The people in each group in 2010, if detection changes from the end of 2004.

    Parameters
    ----------
    model : Model
        System (9), the leaky variant, or an edited one.
    factors : mapping
        The factor on each rate that changes. With none, this is the unchanged run.
    rates : mapping
        The model's rates before the change.
    start : mapping
        The people in each compartment at the end of 1999.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    Series
        The people in "X", "Y", "Z", "M", "X + Y + Z", "Y + Z" and "Y + Z + M" at the end of 2010.
        Last is the "efficiency": the share of those living with HIV who are known, in per cent.

    Raises
    ------
    ValueError
        If `cut` refuses the model or the factors.

    Notes
    -----
    See §3.4 of Lounes (2012). The efficiency is (Y + Z)/(X + Y + Z), as in its Table 10.

    Examples
    --------
    With no change, the leaky variant gives the efficiency that the paper prints, 76.6%.

    >>> from cuba_hiv.papers.lounes2012.model import leaky
    >>> from cuba_hiv.papers.lounes2012.scenarios import scenario
    >>> print(f"{scenario(leaky, {}).efficiency:.1f}")
    76.6
    """
    path = solve(model, cut(model, factors, rates, classes), start, [1999, HORIZON])
    end = totals(path.iloc[-1], classes)
    sizes = {group: _group_size(end, states) for group, states in GROUPS.items()}
    efficiency = 100 * sizes["Y + Z"] / sizes["X + Y + Z"]
    return pd.Series(sizes | {"efficiency": efficiency})


def changes(
    model: Model,
    rates: Mapping[str, float] = RATES,
    start: Mapping[str, float] = START_1999,
    scenarios: Mapping[str, Mapping[str, float]] = SCENARIOS,
    classes: Classes = CLASSES,
) -> pd.DataFrame:
    """Tables 6-10: what each scenario does by 2010, against the unchanged run.

    Parameters
    ----------
    model : Model
        System (9), the leaky variant, or an edited one.
    rates : mapping
        The model's rates before the change, which comes at the end of 2004.
    start : mapping
        The people in each compartment at the end of 1999.
    scenarios : mapping
        Each scenario's name, and its factors on the rates. The default is the paper's six.
    classes : mapping
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    DataFrame
        A row for each scenario, with the groups of `scenario` as columns. Each is a change in per
        cent of the unchanged run, except "efficiency", which is the level reached.

    Raises
    ------
    ValueError
        If `cut` refuses the model or a scenario.

    Notes
    -----
    See §3.4 of Lounes (2012). Its tables follow from the leaky variant, and not from system (9).

    Examples
    --------
    Table 7 prints 33.94% more people living with HIV if family doctors stop.

    >>> from cuba_hiv.papers.lounes2012.model import leaky, system_9
    >>> from cuba_hiv.papers.lounes2012.scenarios import changes
    >>> [round(changes(model).loc["no doctors", "X + Y + Z"]) for model in (leaky, system_9)]
    [34, 13]
    """
    unchanged = scenario(model, {}, rates, start, classes)
    runs = {
        name: scenario(model, factors, rates, start, classes) for name, factors in scenarios.items()
    }
    changed = pd.DataFrame(runs).T
    return _percent_change(unchanged, changed).assign(efficiency=changed.efficiency)


def unchanged_and_changed(
    model: Model, sets: Sets, factors: Mapping[str, float], years: float
) -> list[Sets]:
    """The states of many `sets` some `years` on: at their own rates, then with `factors` on them.

    A likelihood's profile calls this at every step, so both runs are one batch, with no checks.
    """
    start = np.array([np.tile(sets[state], 2) for state in model.states])
    rates = np.array(
        [np.append(sets[name], sets[name] * factors.get(name, 1)) for name in model.parameters]
    )
    timeline = Timeline(np.array([0.0, years]))
    paths, _ = integrate_many(model, timeline, rates[None], start, rtol=RTOL, effort=EFFORT)
    halves = np.split(paths[:, -1], 2)
    return [dict(zip(model.states, ends.T, strict=True)) for ends in halves]


def effect(
    sets: Sets,
    factors: Mapping[str, float],
    years: int,
    states: Sequence[str],
    model: Model = system_2,
) -> np.ndarray:
    """For many `sets`, the change in a sum of `states` in per cent, some `years` after a cut."""
    unchanged, changed = unchanged_and_changed(model, sets, factors, years)
    # A trial far from a fit may have nobody in these states.
    with np.errstate(invalid="ignore"):
        return _percent_change(_group_size(unchanged, states), _group_size(changed, states))
