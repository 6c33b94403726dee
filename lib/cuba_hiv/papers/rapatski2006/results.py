"""What the 2006 chapter shows. Unless rates are given, μ and μ′ are exchanged.

Where a function takes `classes`, they say which compartments each series counts. With none, the
known HIV cases are D alone, and the people living with AIDS are A alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import brentq

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.reproduction import next_generation, reproduction_number
from cuba_hiv.core.model.algebra import substitute
from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates, Steps, as_steps, rates_at
from cuba_hiv.core.solvers.errors import SolverError
from cuba_hiv.core.solvers.ode import solve, yearly_totals
from cuba_hiv.data import stocks, yearly
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, members

from . import measures, rate_search
from .amendments import EXCHANGED, Inputs
from .counting import COUNTED, flows_by_route, require_used, total
from .measures import rms
from .model import (
    AS_PRINTED,
    CLASSES,
    EARLIER_AS_PRINTED,
    RATES,
    START_1986,
    START_EARLIER,
    new,
    switches,
    with_switches,
)
from .rate_search import GUESS, K_NAMES
from .values import described, rises_and_returns

_AMENDED = EXCHANGED.inputs
_INFECTED = ["U", "D", "A"]

_NEAR_BOUND = 0.999  # a rate above this share of its bound was stopped by it
_PLATEAU_YEARS = (600, 6000)  # a first run, and a longer one if the share still changes
_SETTLED = 1e-4  # the most relative change over the second half of a run
_EXTINCT = 1e-12  # a share of the population that counts as nobody
_LEAST_DEATH_RATE = 1e-3  # a year, in a search for μ′
_MOST_RATE = 100  # in a search for the value at which R0 is 1
_RATE_TOLERANCE = 1e-18  # far below α, which is near 1e-7


@cache
def r0_formula() -> sympy.Expr:
    """R0 of model (2), derived from its flows. It equals equation (7)."""
    return reproduction_number(new, _INFECTED, ["infection"])


@cache
def new_infection_matrix() -> sympy.Matrix:
    """F of equation (6), derived from the flows of model (2).

    Returns
    -------
    sympy.Matrix
        Entry (i, j) is the new infections a year that enter stage i, from one person in stage j.
        The stages are U, D and A.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import new_infection_matrix
    >>> list(new_infection_matrix().row(0))
    [S*alpha, S*alpha_p, S*omega]
    """
    F, _ = next_generation(new, _INFECTED, ["infection"])
    return F


@cache
def transition_matrix() -> sympy.Matrix:
    """V of equation (6), derived from the flows of model (2).

    Returns
    -------
    sympy.Matrix
        The rates of leaving U, D and A on the diagonal, and minus those of moving between them off
        it, per year. The paper's terms k2 D are absent, since D is 0 at equilibrium (4).

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import transition_matrix
    >>> list(transition_matrix().diagonal())
    [beta + k1 + mu, beta + mu, mu_p]
    """
    _, V = next_generation(new, _INFECTED, ["infection"])
    return V


@cache
def r0_by_stage() -> sympy.Expr:
    """Equation (7) as a sum of the infections that one person causes in U, in D and in A.

    Returns
    -------
    sympy.Expr
        R0, with a factored term for each stage.

    Notes
    -----
    Each term is an entry of the first row of F, times one of the first column of V⁻¹ (van den
    Driessche and Watmough, 2002).

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import r0_by_stage
    >>> r0_by_stage().subs({"alpha_p": 0, "omega": 0})  # only the undiagnosed transmit
    S*alpha/(beta + k1 + mu)
    """
    infections_a_year = new_infection_matrix().row(0)
    years = transition_matrix().inv().col(0)
    return sum((rate * stay).factor() for rate, stay in zip(infections_a_year, years, strict=True))


def _testing_and_tracing(rates: Rates) -> tuple[Steps, Steps]:
    """k1 and k2, which must step as in the paper, though at any times within the data."""
    testing = as_steps(rates.get("k1", 0))
    tracing = as_steps(rates.get("k2", 0))
    is_within = all(1986 < time < 2000 for time in (*testing.at, *tracing.at))
    if len(testing.at) != 1 or not rises_and_returns(tracing) or not is_within:
        raise ValueError(
            "rates: there are four testing rates only if k1 and k2 step as in the paper: between "
            "1986 and 2000, k1 must step once, and k2 must step and then return to its first value"
        )
    return testing, tracing


def four_rates(rates: Rates) -> tuple[float, ...]:
    """The four testing rates that the paper fits, taken from a set of rates.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        The rates of model (2).

    Returns
    -------
    tuple of 4 floats
        k1 early and late, and k2 usual and raised.

    Raises
    ------
    ValueError
        Unless k1 steps once, and k2 steps and then returns, all between 1986 and 2000.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> from cuba_hiv.papers.rapatski2006.results import four_rates
    >>> four_rates(RATES)
    (0.385, 0.2929, 3.26e-05, 0.000589)
    """
    testing, tracing = _testing_and_tracing(rates)
    return *testing.values, *tracing.values[:2]


def with_four_rates(rates: Rates, k: Sequence[float]) -> Rates:
    """A set of rates with other values for its `four_rates`.

    Parameters
    ----------
    rates : mapping of str to float or Steps
        The rates of model (2).
    k : sequence of 4 floats
        k1 early and late, and k2 usual and raised.

    Returns
    -------
    dict
        A copy of `rates`, in which k1 and k2 step at the same times as before.

    Raises
    ------
    ValueError
        Unless k1 steps once, and k2 steps and then returns, all between 1986 and 2000.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES
    >>> from cuba_hiv.papers.rapatski2006.results import with_four_rates
    >>> testing = with_four_rates(RATES, [0.4, 0.3, 0, 0])["k1"]
    >>> print(testing(1990), testing(1995))
    0.4 0.3
    """
    testing, tracing = _testing_and_tracing(rates)
    early, late, usual, raised = k
    k1 = Steps([early, late], at=testing.at)
    k2 = Steps([usual, raised, usual], at=tracing.at)
    return {**rates, "k1": k1, "k2": k2}


def _k_names(rates: Rates) -> dict[str, str]:
    """Each of `K_NAMES`, with the year in which k1 steps in `rates`."""
    testing, _ = _testing_and_tracing(rates)
    [embargo] = testing.at
    return {name: name.replace("1992", f"{embargo:g}") for name in K_NAMES}


def _inputs(model: Model, rates: Rates, start: State, classes: Classes | None) -> Inputs:
    """The amended inputs with a reader's own model and values.

    If none differs they are the ledger's, so that its fits are reused.
    """
    if (model, rates, start, classes or CLASSES) == (new, RATES, START_1986, CLASSES):
        return _AMENDED
    require_used(model, "k1", "k2", given=rates)
    try:
        solve(model, rates, start, measures.YEARS)
    except SolverError as error:
        raise ValueError(f"a fit needs a solution at the given rates, but {error}") from None
    return replace(
        _AMENDED,
        new=model,
        rates=rates,
        start=start,
        switched=with_switches(model),
        switches=switches(*_testing_and_tracing(rates)),
        testing=four_rates(rates),
        diagnosed=members(model.states, classes, "diagnosed") if classes else ["D"],
    )


def _refuse_runaway(inputs: Inputs, k: pd.Series) -> None:
    """Refuse four rates if one of them stopped only because its search did."""
    for name, limit in zip(K_NAMES, rate_search.upper_bounds(inputs), strict=True):
        if k[name] > _NEAR_BOUND * limit:
            raise ValueError(
                "the fit assumes that error (3) has a minimum, but it still falls as "
                f"{_k_names(inputs.rates)[name]} reaches {limit:g}, where the search ends"
            )


def _people(solution: pd.DataFrame, classes: Classes | None, kind: str) -> pd.Series:
    """The people of one `kind` in a solution. With no `classes`, it is the paper's one state."""
    if classes is None:
        [state] = CLASSES[kind]
        return solution[state]
    return total(solution, classes, kind)


def _error_column(
    solutions: Mapping[str, pd.DataFrame], classes: Classes | None, kind: str, data: pd.Series
) -> dict[str, float]:
    """Error (3) of each solution's people of one `kind` against `data`, and that of a constant."""
    column = {}
    for name, solution in solutions.items():
        column[name] = rms(_people(solution, classes, kind), data)
    return column | {"the best constant": data.std(ddof=0)}


def r0(year: float, rates: Any = RATES, **changes: Any) -> Any:
    """R0 of model (2), equation (7), at the rates that hold from `year` on.

    Parameters
    ----------
    year : float
        The time at which to take the rates. 1992 is the end of that year.
    rates : mapping of str to float or Steps, optional
        By default those of Table 2, with μ and μ′ exchanged.
    **changes : float or array
        Values that replace some of the rates, or S, which is otherwise 5.5 million.

    Returns
    -------
    float or numpy.ndarray
        The people whom one person infects. It is an array if one of the `changes` is.

    Raises
    ------
    ValueError
        If a rate of equation (7) has no value.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import r0
    >>> print(f"{r0(1986):.2f} before the embargo, and {r0(2000):.2f} after it")
    1.72 before the embargo, and 1.91 after it
    """
    return evaluate(r0_formula(), rates_at(rates, year) | {"S": START_1986["S"]} | changes)


def table_2() -> pd.DataFrame:
    """Table 2: the printed values of both models.

    Returns
    -------
    pandas.DataFrame
        A row a value, with the columns "unit", "model (1)" and "model (2)".

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import table_2
    >>> table_2().loc["β: progression to AIDS"].to_dict()
    {'unit': 'per year', 'model (1)': 0.10788, 'model (2)': 0.14}
    """
    columns: dict[str, Rates] = {
        "model (1)": {**START_EARLIER, **EARLIER_AS_PRINTED},
        "model (2)": {**START_1986, **AS_PRINTED},
    }
    return described(columns)


def path(model: Model, rates: Rates) -> pd.DataFrame:
    """A solution from the end of 1986 to the end of 2000, by quarters, as Fig. 3 draws it.

    Parameters
    ----------
    model : Model
        Model (1) or (2), or another whose states are in `START_1986`.
    rates : mapping of str to float or Steps
        Its rates.

    Returns
    -------
    pandas.DataFrame
        People, with a row a time and a column a state.

    Raises
    ------
    ValueError
        If the rates do not suit the model.
    SolverError
        If the equations cannot be solved.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES, new
    >>> from cuba_hiv.papers.rapatski2006.results import path
    >>> print(f"{path(new, RATES).D[2000]:.0f} diagnosed in 2000")
    1957 diagnosed in 2000
    """
    start = {state: START_1986[state] for state in model.states}
    return solve(model, rates, start, measures.QUARTERS.copy())


def errors(solutions: Mapping[str, pd.DataFrame], classes: Classes | None = None) -> pd.DataFrame:
    """Error (3) of each solution in the two panels of Fig. 3.

    Parameters
    ----------
    solutions : mapping of str to pandas.DataFrame
        Solutions by name, each with a row for every year from 1986 to 2000.
    classes : mapping of str to list of str, optional
        The compartments of each kind. With none, the two series are D and A.

    Returns
    -------
    pandas.DataFrame
        Errors in people. A column for the known HIV cases and one for those living with AIDS; a
        row for each solution, and one for the best constant.

    Raises
    ------
    ValueError
        If `classes` does not suit a solution.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES, new
    >>> from cuba_hiv.papers.rapatski2006.results import errors, path
    >>> errors({"model (2)": path(new, RATES)})["error, known HIV (people)"].round(1).to_dict()
    {'model (2)': 41.0, 'the best constant': 519.6}
    """
    columns = {}
    for series, kind in COUNTED.items():
        data = stocks()[series]
        columns[f"error, {series} (people)"] = _error_column(solutions, classes, kind, data)
    return pd.DataFrame(columns)


def errors_by_series(
    solutions: Mapping[str, pd.DataFrame],
    classes: Classes | None = None,
) -> pd.DataFrame:
    """Error (3) of each solution's diagnosed, against each series that Table 1 could mean.

    Parameters
    ----------
    solutions : mapping of str to pandas.DataFrame
        Solutions by name, each with a row for every year from 1986 to 2000.
    classes : mapping of str to list of str, optional
        The compartments of each kind. With none, the diagnosed are D.

    Returns
    -------
    pandas.DataFrame
        Errors in people. The columns are the HIV column, its running total, and the known HIV
        cases. There is a row for each solution, and one for the best constant.

    Raises
    ------
    ValueError
        If `classes` does not suit a solution.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import RATES, new
    >>> from cuba_hiv.papers.rapatski2006.results import errors_by_series, path
    >>> errors_by_series({"model (2)": path(new, RATES)}).loc["model (2)"].round().to_dict()
    {'the HIV column': 672.0, 'its running total': 574.0, 'known HIV': 41.0}
    """
    columns = {}
    for title, data in measures.hiv_series().items():
        columns[title] = _error_column(solutions, classes, "diagnosed", data)
    return pd.DataFrame(columns)


def newton(
    first: Sequence[float] = GUESS,
    rates: Rates = RATES,
    steps: int = 40,
    *,
    model: Model = new,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.DataFrame:
    """Newton's method for the four testing rates that minimise error (3), with no bounds.

    Parameters
    ----------
    first : sequence of 4 floats, optional
        The `four_rates` to start from, by default a neutral guess.
    rates : mapping of str to float or Steps, optional
        The other rates, and the times of the steps. By default they are `RATES`.
    steps : int, optional
        The most steps to take. It stops sooner if no step lowers the error.
    model : Model, optional
        Model (2), or an edit of it that uses k1 and k2.
    start : mapping of str to float, optional
        People in each state at the end of 1986.
    classes : mapping of str to list of str, optional
        The compartments of each kind. With none, the diagnosed are D.

    Returns
    -------
    pandas.DataFrame
        A row for each iterate, from `first` on: the four rates, and "RMS" in people.

    Raises
    ------
    ValueError
        If the rates do not step as in the paper, one of the four has no effect on the error, or
        the model cannot be solved.

    Notes
    -----
    As in §3.3 of Rapatski et al. (2006), it seeks a zero of the gradient of the squared error.
    Derivatives are central differences. A step is halved, or reversed, until it lowers the error.

    Examples
    --------
    The rates of Table 2 are not the minimum.

    >>> from cuba_hiv.papers.rapatski2006.model import K
    >>> from cuba_hiv.papers.rapatski2006.results import newton
    >>> newton(first=K, steps=2).RMS.round(1).tolist()
    [41.0, 36.5, 35.8]
    """
    try:
        iterates = rate_search.newton_iterates(_inputs(model, rates, start, classes), first, steps)
    except np.linalg.LinAlgError:
        raise ValueError("Newton's method needs each of the four rates to change (3)") from None
    if iterates.RMS.isna().any():
        raise ValueError(
            "Newton's method needs a model that the fast solver can follow from the first rates: "
            "one with no very fast flow, and no flow out of an empty compartment"
        )
    return iterates.rename(columns=_k_names(rates))


def best_rates(
    later: float = 0,
    raised: float = 0,
    *,
    model: Model = new,
    rates: Rates = RATES,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.Series:
    """The four testing rates, none negative, that minimise error (3) over many starts.

    Parameters
    ----------
    later : float, optional
        Ties the second k1 to this multiple of the first. §3.2 says 0.75. With 0 it is free.
    raised : float, optional
        Ties the raised k2 to this multiple of the usual one. §3.2 says 1.25. With 0 it is free.
    model : Model, optional
        Model (2), or an edit of it that uses k1 and k2.
    rates : mapping of str to float or Steps, optional
        The other rates, and the times of the steps. By default they are `RATES`.
    start : mapping of str to float, optional
        People in each state at the end of 1986.
    classes : mapping of str to list of str, optional
        The compartments of each kind. With none, the diagnosed are D.

    Returns
    -------
    pandas.Series
        The `four_rates` by name, and "RMS", the error in people.

    Raises
    ------
    ValueError
        If the rates do not step as in the paper, the model cannot be solved, or the error still
        falls where a rate reaches the bound of the search.

    Notes
    -----
    The fit is by `least_squares`, whose local search is that of Branch et al. (1999).

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import best_rates
    >>> print(f"{best_rates(later=0.75, raised=1.25).RMS:.1f}")  # with both ties of §3.2
    67.4
    """
    inputs = _inputs(model, rates, start, classes)
    best = rate_search.bounded_minimum(inputs, later, raised)
    _refuse_runaway(inputs, best)
    return best.rename(_k_names(rates))


def one_at_a_time(
    *,
    model: Model = new,
    rates: Rates = RATES,
    start: State = START_1986,
    classes: Classes | None = None,
) -> pd.DataFrame:
    """For each testing rate, the value that minimises error (3) with the other three unchanged.

    Parameters
    ----------
    model : Model, optional
        Model (2), or an edit of it that uses k1 and k2.
    rates : mapping of str to float or Steps, optional
        All the rates, by default `RATES`.
    start : mapping of str to float, optional
        People in each state at the end of 1986.
    classes : mapping of str to list of str, optional
        The compartments of each kind. With none, the diagnosed are D.

    Returns
    -------
    pandas.DataFrame
        A row for each of the `four_rates`. The columns are "the paper's value", which is that in
        `rates`; "best value alone"; and "RMS", the error there in people.

    Raises
    ------
    ValueError
        If the rates do not step as in the paper, the model cannot be solved, or the error still
        falls where a rate reaches the bound of the search.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import one_at_a_time
    >>> print(f"{one_at_a_time().RMS.min():.1f}")
    40.2
    """
    inputs = _inputs(model, rates, start, classes)
    alone = rate_search.best_alone(inputs)
    _refuse_runaway(inputs, alone["best value alone"])
    return alone.rename(_k_names(rates))


def traced_share(model: Model, rates: Rates, start: State, classes: Classes) -> float:
    """Tracing's share of the diagnoses before AIDS in 1987-1997.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    rates : mapping of str to float or Steps
        Its rates.
    start : mapping of str to float
        People in each state at the end of 1986.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    float
        The share, from 0 to 1. A flow is tracing if its name says so or it uses k2.

    Raises
    ------
    ValueError
        If a flow could be either testing or tracing, or an argument does not suit the model.
    SolverError
        If the equations cannot be solved.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, RATES, START_1986, new
    >>> from cuba_hiv.papers.rapatski2006.results import traced_share
    >>> print(f"{traced_share(new, RATES, START_1986, CLASSES):.1%}")
    15.5%
    """
    found = yearly_totals(model, rates, start, [1986, 1997]).iloc[0]
    flows = flows_by_route(model, classes)
    return found[flows["tracing"]].sum() / found[flows["all"]].sum()


def _check_tracing_stops(model: Model, classes: Classes) -> None:
    """Refuse a model in which some tracing goes on when k2 is 0."""
    for name in flows_by_route(model, classes)["tracing"]:
        if substitute(model.rates[name], {"k2": 0}) != 0:
            raise ValueError(f"k2 = 0 must stop all tracing, but the flow {name!r} goes on")


def plateau(model: Model, rates: Mapping[str, float], start: State, classes: Classes) -> float:
    """The share of the living who have HIV once the model has settled, as in panel A of Fig. 4.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    rates : mapping of str to float
        Constant rates.
    start : mapping of str to float
        People in each state at first.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    float
        The share, from 0 to 1, after 600 years, or after 6000 if it is still changing then.

    Raises
    ------
    ValueError
        If the share does not settle, no flow uses k2, tracing goes on although k2 is 0, or an
        argument does not suit the model.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, RATES, START_1986, new
    >>> from cuba_hiv.papers.rapatski2006.results import plateau
    >>> from cuba_hiv.papers.rapatski2006.values import last_rates
    >>> print(f"{plateau(new, last_rates(RATES), START_1986, CLASSES):.1%}")
    1.3%
    """
    require_used(model, "k2")
    members(model.states, classes, "without HIV")  # refuses a model that has none
    if rates.get("k2") == 0:
        _check_tracing_stops(model, classes)

    words = "a plateau needs the share living with HIV to settle"
    for years in _PLATEAU_YEARS:
        try:
            ends = solve(model, rates, start, [0, years / 2, years])
        except SolverError as error:
            raise ValueError(f"{words}, but {error}") from None
        living = total(ends, classes, "without HIV", *LIVING_WITH_HIV)
        _, halfway, last = total(ends, classes, *LIVING_WITH_HIV) / living
        has_settled = abs(last - halfway) <= _SETTLED * last
        has_died_out = last < min(halfway, _EXTINCT)
        if has_settled or has_died_out:
            return round(last, 12)
    raise ValueError(f"{words}, but it is still changing after {years} years")


def sizes_that_fit_aids_better() -> tuple[float, float] | None:
    """The populations N at which model (1) is nearer than model (2) to those living with AIDS.

    Returns
    -------
    tuple of 2 floats, or None
        The least and the greatest such N up to 11 million, in people. None if there is none.

    Notes
    -----
    This is the comparison of panel B of Fig. 3, by error (3). The paper gives no N.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import sizes_that_fit_aids_better
    >>> least, greatest = sizes_that_fit_aids_better()
    >>> print(f"{least / 1e6:.2f} to {greatest / 1e6:.2f} million")
    5.52 to 6.56 million
    """
    return measures.sizes_that_beat_model_2(_AMENDED, "A", stocks()["living with AIDS"])


def least_aids_death_rate(lever: str) -> float:
    """The μ′ above which one lever of §4 alone can bring R0 below 1.

    Parameters
    ----------
    lever : {"k1", "alpha"}
        Diagnosis at once, or no infection by the undiagnosed.

    Returns
    -------
    float
        The death rate with AIDS, per year. The other rates are those after 1992.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import least_aids_death_rate
    >>> print(f"{least_aids_death_rate('alpha'):.2f}")
    0.52
    """

    def excess(mu_p: float) -> float:
        return measures.lowest_r0(_AMENDED, lever, mu_p=mu_p) - 1

    return brentq(excess, _LEAST_DEATH_RATE, _MOST_RATE)


def observed_aids_death_rate() -> float:
    """Table 1's AIDS deaths over the years lived with AIDS.

    Returns
    -------
    float
        Deaths per person per year. Each year is taken at the mean of its two ends.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import observed_aids_death_rate
    >>> print(f"{observed_aids_death_rate():.3f}")
    0.435
    """
    living = stocks()["living with AIDS"]
    years_lived = (living + living.shift(fill_value=0)) / 2
    return float(yearly().deaths.sum() / years_lived.sum())


def threshold(name: str, year: float = 2000) -> float:
    """The value of one parameter at which R0, equation (7), is 1.

    Parameters
    ----------
    name : str
        The parameter, such as "k1" or "alpha".
    year : float, optional
        The time at which to take the other `RATES`.

    Returns
    -------
    float
        The value, in the parameter's own unit.

    Raises
    ------
    ValueError
        If R0 does not cross 1 as the value goes from 0 to 100.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.results import r0, threshold
    >>> k1 = threshold("k1")
    >>> print(f"R0 is {r0(2000, k1=k1):.2f} at {k1:.2f} tests a year")
    R0 is 1.00 at 2.33 tests a year
    """
    return brentq(lambda value: r0(year, **{name: value}) - 1, 0, _MOST_RATE, xtol=_RATE_TOLERANCE)
