"""Four models of HIV and contact tracing in Cuba, and the small library that checks them."""

from .core.analysis import evaluate, reproduction_number
from .core.batch import solve_many
from .core.equilibria import steady_states
from .core.fitting import least_squares, maximum_likelihood
from .core.inputs import SolverError, Steps
from .core.jump import simulate
from .core.model import Flow, Model
from .core.moments import moments
from .core.observed import Observed
from .core.ode import solve, yearly_totals
from .core.prediction import prediction_band
from .core.profiles import profile
from .display.widgets import explore
from .surveillance.estimating import estimate
from .surveillance.reader.reading import read_table
from .surveillance.staged.calculation import back_calculate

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
