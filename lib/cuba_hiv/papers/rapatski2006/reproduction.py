"""The steps from a model to its R0. Each refuses a model that breaks what the step assumes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.algebra import derivative_of, substitute
from cuba_hiv.core.model.arguments import State, check_start, constant_rates
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.papers.classes import LIVING_WITH_HIV, Classes, flows_into, members

# Beyond these, SymPy may never finish the formulas of the stages.
_MOST_STAGES = 8
_MOST_IN_A_LOOP = 3
_MOST_TO_FACTOR = 60  # operations in a formula


def infected_states(model: Model, classes: Classes) -> list[str]:
    """The compartments of people living with HIV."""
    return members(model.states, classes, *LIVING_WITH_HIV)


def _check_near_no_infection(model: Model, flow: Flow, infected: Sequence[str]) -> None:
    """Refuse a flow that breaks an assumption of van den Driessche and Watmough (2002)."""
    rate = model.rates[flow.name]
    nobody = dict.fromkeys(infected, 0)
    if evaluate(rate, dict.fromkeys(model.names, 0.3) | nobody) != 0:  # at arbitrary rates
        fault = f"the flow {flow.name!r} goes on when nobody is infected"
        raise ValueError(f"R₀ needs a disease-free equilibrium, but {fault}")
    for state in infected:
        slope = substitute(derivative_of(rate, sympy.Symbol(state)), nobody)
        if slope.has(sympy.nan, sympy.zoo):
            need = "R₀ needs each rate to have a derivative where nobody is infected"
            raise ValueError(f"{need}, and the flow {flow.name!r} has none")
        if slope != 0 and flow.source in infected and state != flow.source:
            raise ValueError(
                "R₀ needs the first few people infected to move on independently, "
                f"but the flow {flow.name!r} out of {flow.source} is driven by {state}"
            )


def infections(model: Model, classes: Classes) -> list[str]:
    """The flows of new infections, in a model to which the next-generation method applies."""
    infected = infected_states(model, classes)
    for flow in model.flows:
        if flow.source in infected or flow.target in infected:
            _check_near_no_infection(model, flow, infected)
    found = [flow.name for flow in flows_into(model, classes, *LIVING_WITH_HIV)]
    if not found:
        raise ValueError(f"R₀ needs a flow of new infections, and {model.name!r} has none")
    return found


def first_stage(F: sympy.Matrix, infected: Sequence[str]) -> int:
    """The place among the `infected` states of the one that every new infection enters."""
    entered = [row for row in range(F.rows) if any(F.row(row))]
    if len(entered) != 1:
        names = " and ".join(infected[row] for row in entered) or "none"
        raise ValueError(
            "R₀ is a sum over stages only if all new infections enter one compartment, "
            f"but near the disease-free equilibrium they enter {names}"
        )
    return entered[0]


def inverse(V: sympy.Matrix) -> sympy.Matrix:
    """V⁻¹. Entry (i, j) is the years that a person now in stage j can expect in stage i."""
    loop = max(map(len, V.strongly_connected_components()))
    if V.rows > _MOST_STAGES or loop > _MOST_IN_A_LOOP:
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
    """A formula in factors, unless it is too long for SymPy to find them soon."""
    return formula.factor() if sympy.count_ops(formula) <= _MOST_TO_FACTOR else formula


def disease_free(
    model: Model,
    classes: Classes,
    rates: Mapping[str, float],
    start: State,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The states and rates at equilibrium (4), which is `start` with nobody infected.

    `changes` replace some of the `rates`, and may be arrays.
    """
    changes = changes or {}
    model.require("the rates to vary", list(changes), model.parameters)
    population = check_start(model, start).sum()
    nobody = dict.fromkeys(infected_states(model, classes), 0)
    values = {**constant_rates(model, rates), **changes, **start, **nobody}
    for state, slope in model.rhs.items():
        if not np.all(np.abs(evaluate(slope, values)) <= 1e-6 * population):
            raise ValueError(
                "R₀ is taken at the start with nobody infected, which must be an equilibrium, "
                f"but {state} changes there: start it where its flows in and out balance"
            )
    return values
