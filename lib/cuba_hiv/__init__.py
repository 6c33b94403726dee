"""Four models of HIV and contact tracing in Cuba, and the small library that checks them.

Each name is imported when it is first used, so that the command loads only what it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import forwarding

if TYPE_CHECKING:
    from .core.analysis.equilibria import steady_states
    from .core.analysis.evaluation import evaluate
    from .core.analysis.moments import moments
    from .core.analysis.reproduction import reproduction_number
    from .core.fitting.fit import least_squares, maximum_likelihood
    from .core.fitting.observed import Observed
    from .core.fitting.prediction import prediction_band
    from .core.fitting.profile_likelihood import profile
    from .core.model.declaration import Flow, Model
    from .core.model.steps import Steps
    from .core.solvers.errors import SolverError
    from .core.solvers.gillespie import simulate
    from .core.solvers.ode import solve, yearly_totals
    from .core.solvers.ode_batch import solve_many
    from .display.widgets import explore
    from .surveillance.backcalculation.calculation import back_calculate
    from .surveillance.paper_models.estimation import estimate
    from .surveillance.reader.cases.counting import read_cases
    from .surveillance.reader.reading import read_table

__all__ = [
    "Flow",
    "Model",
    "Observed",
    "SolverError",
    "Steps",
    "back_calculate",
    "estimate",
    "evaluate",
    "explore",
    "least_squares",
    "maximum_likelihood",
    "moments",
    "prediction_band",
    "profile",
    "read_cases",
    "read_table",
    "reproduction_number",
    "simulate",
    "solve",
    "solve_many",
    "steady_states",
    "yearly_totals",
]

_HOMES = {
    "Flow": ".core.model.declaration",
    "Model": ".core.model.declaration",
    "Observed": ".core.fitting.observed",
    "SolverError": ".core.solvers.errors",
    "Steps": ".core.model.steps",
    "back_calculate": ".surveillance.backcalculation.calculation",
    "estimate": ".surveillance.paper_models.estimation",
    "evaluate": ".core.analysis.evaluation",
    "explore": ".display.widgets",
    "least_squares": ".core.fitting.fit",
    "maximum_likelihood": ".core.fitting.fit",
    "moments": ".core.analysis.moments",
    "prediction_band": ".core.fitting.prediction",
    "profile": ".core.fitting.profile_likelihood",
    "read_cases": ".surveillance.reader.cases.counting",
    "read_table": ".surveillance.reader.reading",
    "reproduction_number": ".core.analysis.reproduction",
    "simulate": ".core.solvers.gillespie",
    "solve": ".core.solvers.ode",
    "solve_many": ".core.solvers.ode_batch",
    "steady_states": ".core.analysis.equilibria",
    "yearly_totals": ".core.solvers.ode",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            return forwarding.submodule(sys.modules[__name__], name)
        value = getattr(import_module(_HOMES[name], __name__), name)
        globals()[name] = value
        return value


sys.meta_path.insert(0, forwarding.Finder())
