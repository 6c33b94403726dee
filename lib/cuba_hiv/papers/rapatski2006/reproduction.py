"""The steps from a model to its R0. Each refuses a model that breaks what the step assumes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.arguments import State, check_start, constant_rates
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.kinks import gradient, is_undefined, slope_at
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, members

# Beyond these, SymPy may never finish the formulas of the stages.
_MOST_STAGES = 8
_MOST_IN_A_LOOP = 3
_MOST_TO_FACTOR = 60  # operations in a formula

_ARBITRARY_VALUE = 0.3  # for each rate and state, to see whether a flow is zero
_MOST_DRIFT = 1e-6  # a year at an equilibrium, as a share of the population


def infected_states(model: Model, classes: Classes) -> list[str]:
    """The compartments of people living with HIV.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    list of str
        Their names, in the model's order.

    Raises
    ------
    ValueError
        If `classes` does not list each state once, or lists none as living with HIV.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, new
    >>> from cuba_hiv.papers.rapatski2006.reproduction import infected_states
    >>> infected_states(new, CLASSES)
    ['U', 'D', 'A']
    """
    return members(model.states, classes, *LIVING_WITH_HIV)


def _check_near_no_infection(model: Model, flow: Flow, infected: Sequence[str]) -> None:
    """Refuse a flow that breaks an assumption of van den Driessche and Watmough (2002)."""
    rate = model.rates[flow.name]
    nobody = dict.fromkeys(infected, 0)
    if evaluate(rate, dict.fromkeys(model.names, _ARBITRARY_VALUE) | nobody) != 0:
        fault = f"the flow {flow.name!r} goes on when nobody is infected"
        raise ValueError(f"R₀ needs a disease-free equilibrium, but {fault}")
    for state, derivative in zip(infected, gradient(rate, infected, model.signed), strict=True):
        slope = slope_at(derivative, nobody, model.signed)
        if is_undefined(slope):
            need = "R₀ needs each rate to have a derivative where nobody is infected"
            raise ValueError(f"{need}, and the flow {flow.name!r} has none")
        if slope != 0 and flow.source in infected and state != flow.source:
            raise ValueError(
                "R₀ needs the first few people infected to move on independently, "
                f"but the flow {flow.name!r} out of {flow.source} is driven by {state}"
            )


def infections(model: Model, classes: Classes) -> list[str]:
    """The flows of new infections, in a model to which the next-generation method applies.

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.

    Returns
    -------
    list of str
        The names of the flows that lead into the `infected_states` from elsewhere.

    Raises
    ------
    ValueError
        If there are none, or `classes` does not suit the model. Also if, where nobody is infected,
        a flow goes on, has no derivative, or leaves one infected state driven by another.

    Notes
    -----
    The conditions are those of van den Driessche and Watmough (2002).

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, new
    >>> from cuba_hiv.papers.rapatski2006.reproduction import infections
    >>> infections(new, CLASSES)
    ['infection']
    """
    infected = infected_states(model, classes)
    for flow in model.flows:
        if flow.source in infected or flow.target in infected:
            _check_near_no_infection(model, flow, infected)
    found = [flow.name for flow in flows_into(model, classes, *LIVING_WITH_HIV)]
    if not found:
        raise ValueError(f"R₀ needs a flow of new infections, and {model.name!r} has none")
    return found


def first_stage(F: sympy.Matrix, infected: Sequence[str]) -> int:
    """The place among the `infected` states of the one that every new infection enters.

    Parameters
    ----------
    F : sympy.Matrix
        The matrix of new infections, as in equation (6).
    infected : sequence of str
        The state of each of its rows.

    Returns
    -------
    int
        The one row of `F` that is not zero.

    Raises
    ------
    ValueError
        If there are several such rows, or none.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.reproduction import first_stage
    >>> from cuba_hiv.papers.rapatski2006.results import new_infection_matrix
    >>> first_stage(new_infection_matrix(), ["U", "D", "A"])
    0
    """
    entered = [row for row in range(F.rows) if any(F.row(row))]
    if len(entered) != 1:
        names = " and ".join(infected[row] for row in entered) or "none"
        raise ValueError(
            "R₀ is a sum over stages only if all new infections enter one compartment, "
            f"but near the disease-free equilibrium they enter {names}"
        )
    return entered[0]


def inverse(V: sympy.Matrix) -> sympy.Matrix:
    """V⁻¹, whose entry (i, j) is the years that a person in stage j can expect in stage i.

    Parameters
    ----------
    V : sympy.Matrix
        The matrix of transitions, as in equation (6), per year.

    Returns
    -------
    sympy.Matrix
        Its inverse.

    Raises
    ------
    ValueError
        If a stage has no way out. Also if there are over 8 stages, or people move back and forth
        between over 3, since SymPy may then never finish.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.reproduction import inverse
    >>> from cuba_hiv.papers.rapatski2006.results import transition_matrix
    >>> inverse(transition_matrix())[0, 0]
    1/(beta + k1 + mu)
    """
    longest_loop = max(map(len, V.strongly_connected_components()))
    if V.rows > _MOST_STAGES or longest_loop > _MOST_IN_A_LOOP:
        raise ValueError(
            f"the stages have formulas only if there are at most {_MOST_STAGES}, "
            f"and people move back and forth between at most {_MOST_IN_A_LOOP}"
        )
    if sympy.factor(V.det(method="berkowitz")) == 0:
        raise ValueError(
            "R₀ needs a way out of each infected compartment, even while few are infected. "
            "If one holds the dead, list it in CLASSES as 'dead of AIDS' or 'gone'"
        )
    return V.inv(method="LU")


def factored(formula: sympy.Expr) -> sympy.Expr:
    """A formula in factors, unless it is too long for SymPy to find them soon.

    Parameters
    ----------
    formula : sympy.Expr
        The formula.

    Returns
    -------
    sympy.Expr
        Its factored form, or `formula` itself if it has over 60 operations.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import new
    >>> from cuba_hiv.papers.rapatski2006.reproduction import factored
    >>> factored(new.expression("k1 * U + k2 * U * D"))
    U*(D*k2 + k1)
    """
    return formula.factor() if sympy.count_ops(formula) <= _MOST_TO_FACTOR else formula


def disease_free(
    model: Model,
    classes: Classes,
    rates: Mapping[str, float],
    start: State,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The states and rates at the disease-free equilibrium, equation (4).

    Parameters
    ----------
    model : Model
        Model (2), or an edit of it.
    classes : mapping of str to list of str
        The compartments of each kind, as in `CLASSES`.
    rates : mapping of str to float
        Constant rates.
    start : mapping of str to float
        People in each state. The equilibrium is this with the infected states set to 0.
    changes : mapping of str to float or array, optional
        Values that replace some of the `rates`.

    Returns
    -------
    dict
        The value of each state and parameter, for `evaluate`.

    Raises
    ------
    ValueError
        If that point is no equilibrium, or an argument does not suit the model.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import CLASSES, RATES, START_1986, new
    >>> from cuba_hiv.papers.rapatski2006.reproduction import disease_free
    >>> from cuba_hiv.papers.rapatski2006.values import last_rates
    >>> values = disease_free(new, CLASSES, last_rates(RATES), START_1986)
    >>> [values[state] for state in new.states]
    [5500000.0, 0, 0, 0]
    """
    changes = changes or {}
    model.require("the rates to vary", list(changes), model.parameters)
    population = check_start(model, start).sum()
    nobody = dict.fromkeys(infected_states(model, classes), 0)
    values = {**constant_rates(model, rates), **changes, **start, **nobody}
    for state, slope in model.rhs.items():
        if not np.all(np.abs(evaluate(slope, values)) <= _MOST_DRIFT * population):
            raise ValueError(
                "R₀ is taken at the start with nobody infected, which must be an equilibrium, "
                f"but {state} changes there: start it where its flows in and out balance"
            )
    return values
