"""Four models of HIV and contact tracing in Cuba, and the small library that checks them.

Each name is imported when it is first used, so that the `cuba-hiv` command loads only what it needs.
"""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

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
    "read_table": ".surveillance.reader.reading",
    "reproduction_number": ".core.analysis.reproduction",
    "simulate": ".core.solvers.gillespie",
    "solve": ".core.solvers.ode",
    "solve_many": ".core.solvers.ode_batch",
    "steady_states": ".core.analysis.equilibria",
    "yearly_totals": ".core.solvers.ode",
}


def _submodule(package: str, name: str) -> ModuleType:
    """Import `package.name`. If that is a package too, its own modules become attributes in the same way."""
    path = f"{package}.{name}"
    if name.startswith("_") or not name.isidentifier() or find_spec(path) is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    module = import_module(path)
    if hasattr(module, "__path__"):
        vars(module).setdefault("__getattr__", partial(_submodule, path))
    return module


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            return _submodule(__name__, name)
        value = getattr(import_module(_HOMES[name], __name__), name)
        globals()[name] = value
        return value


# These two cost nothing to import. Now `cuba_hiv.core.model` works whatever has been imported before it.
_submodule(__name__, "core")
_submodule(__name__, "surveillance")
