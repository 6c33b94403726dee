"""The staged model, and what it expects of each year.

The values are those of the ECDC HIV modelling tool.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
import sympy

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.solvers.ode_batch import integrate_many
from cuba_hiv.core.solvers.timeline import Timeline
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, STAGE_2

FIRST_YEAR = 1980  # of infections
STAGES = (1, 2, 3, 4)  # CD4 500 or more, 350-499, 200-349, under 200

# The mean years in each stage without treatment, by the rate that ends it. Stage 0 is primary.
MEAN_YEARS = {"q0": 2.9 / 12, "q1": 6.37, "q2": 2.86, "q3": 3.54, "q4": 2.3}
# The share of people who enter each stage from primary infection.
ENTRY_SHARES = {"f1": 0.58, "f2": 0.23, "f3": 0.16, "f4": 0.03}
# The mean years from infection to AIDS. The second term is the sum, over the four stages,
# of the share who enter there times the years in that stage and all later ones.
INCUBATION = MEAN_YEARS["q0"] + 11.745
# The yearly rates of diagnosis and of death, for the undiagnosed with AIDS.
WITH_AIDS = {"d5": 12.0, "q5": 0.529}

DIAGNOSIS_RATES = [f"d{stage}" for stage in STAGES]
UNDIAGNOSED = ["P", "U1", "U2", "U3", "U4", "U5"]  # primary infection, the four stages, AIDS

staged = Model(
    "staged",
    states=[*UNDIAGNOSED, "D1", "D2", "D3", "D4"],
    parameters=["infections", *DIAGNOSIS_RATES, *MEAN_YEARS, *ENTRY_SHARES, *WITH_AIDS],
    flows=[
        Flow("infection", None, "P", "infections"),
        *(Flow(f"entry {i}", "P", f"U{i}", f"f{i} * q0 * P") for i in STAGES),
        *(Flow(f"progression of U{i}", f"U{i}", f"U{i + 1}", f"q{i} * U{i}") for i in STAGES),
        *(Flow(f"diagnosis {i}", f"U{i}", f"D{i}", f"d{i} * U{i}") for i in STAGES),
        *(Flow(f"progression of D{i}", f"D{i}", f"D{i + 1}", f"q{i} * D{i}") for i in STAGES[:-1]),
        Flow("AIDS after diagnosis", "D4", None, "q4 * D4"),
        Flow("late diagnosis", "U5", None, "d5 * U5"),
        Flow("death before diagnosis", "U5", None, "q5 * U5"),
    ],
)

# The flows that each series counts.
_COUNTED = {
    **{series: [f"diagnosis {stage}"] for series, stage in zip(CD4, STAGES, strict=True)},
    "late_diagnoses": ["late diagnosis"],
    "aids": ["late diagnosis", "AIDS after diagnosis"],
}
_ON_ARRIVAL = UNDIAGNOSED[:-1]  # people infected abroad arrive in any state but AIDS


@cache
def _with_totals(*, arrivals: bool) -> Model:
    """The model with a running total of each series, and perhaps with people who arrive."""
    states = _ON_ARRIVAL if arrivals else []
    flows = [Flow(f"arrival in {state}", None, state, f"into_{state}") for state in states]
    parameters = [*staged.parameters, *(f"into_{state}" for state in states)]
    return Model(staged.name, staged.states, parameters, [*staged.flows, *flows]).counting(_COUNTED)


def natural_history(incubation: float = INCUBATION) -> dict[str, float]:
    """The fixed rates, with all stages stretched alike to a mean of `incubation` years to AIDS."""
    stretch = incubation / INCUBATION
    progression = {name: 1 / (years * stretch) for name, years in MEAN_YEARS.items()}
    return progression | ENTRY_SHARES | WITH_AIDS


def _rates(diagnosis: np.ndarray, incubation: float) -> dict[str, np.ndarray | float]:
    """Every parameter but the infections, given the rates of `diagnosis` (stage, ...)."""
    return natural_history(incubation) | dict(zip(DIAGNOSIS_RATES, diagnosis, strict=True))


@cache
def shares_on_arrival(years_abroad: float, incubation: float) -> dict[str, float]:
    """The share who arrive in each state, of people infected abroad who do not yet have AIDS.

    The time from infection to arrival has a gamma distribution of shape 2, which is that of two
    exponential waits in turn.
    """
    untested = _rates(np.zeros(len(STAGES)), incubation)
    transitions = np.array(staged.jacobian(_ON_ARRIVAL).subs(untested), dtype=float)
    one_wait = np.linalg.inv(np.eye(len(_ON_ARRIVAL)) - years_abroad / 2 * transitions)
    people = (one_wait @ one_wait)[:, 0]
    return dict(zip(_ON_ARRIVAL, people / people.sum(), strict=True))


def expected(
    infections: np.ndarray,
    diagnosis: np.ndarray,
    incubation: float,
    arrivals: Mapping[str, np.ndarray] | None = None,
) -> dict[str, np.ndarray]:
    """Each series of a table, and the "undiagnosed" at the year's end, as arrays (year, set).

    `infections` is an array (year, set) from `FIRST_YEAR`, and `diagnosis` holds the rates of
    diagnosis (stage, year, set). Each set is a separate epidemic. `arrivals` has an array
    (year, set) for each state of `shares_on_arrival`.
    """
    years, sets = infections.shape
    model = _with_totals(arrivals=arrivals is not None)
    rates = _rates(diagnosis, incubation) | {"infections": infections}
    rates |= {f"into_{state}": people for state, people in (arrivals or {}).items()}
    yearly_values = [np.broadcast_to(rates[name], (years, sets)) for name in model.parameters]

    times = np.arange(years + 1.0)
    yearly_steps = Steps([0] * years, at=times[1:-1].tolist())
    solutions, _ = integrate_many(
        model,
        Timeline(times, [yearly_steps]),
        values=np.stack(yearly_values, axis=1),
        start=np.zeros((len(model.states), sets)),
        rtol=1e-7,
    )

    states = dict(zip(model.states, solutions.T, strict=True))
    series = {name: np.diff(states[name], axis=0) for name in _COUNTED}
    series["early_diagnoses"] = np.sum([series[name] for name in CD4], axis=0)
    series["diagnoses"] = series["early_diagnoses"] + series["late_diagnoses"]
    series["cd4_0_or_late"] = series["cd4_0"] + series["late_diagnoses"]
    series[STAGE_2] = series["cd4_350"] + series["cd4_200"]
    series["undiagnosed"] = np.sum([states[name][1:] for name in UNDIAGNOSED], axis=0)
    return series


@cache
def _time_undiagnosed() -> sympy.Expr:
    """The time that one new infection spends in the undiagnosed states, at constant rates."""
    one_infection = sympy.eye(len(UNDIAGNOSED))[:, 0]
    transitions = -staged.jacobian(UNDIAGNOSED)
    years_in_each = transitions.lower_triangular_solve(one_infection)
    return sum(years_in_each)


def time_to_diagnosis(diagnosis: np.ndarray, incubation: float) -> np.ndarray:
    """The mean years from infection to diagnosis if the rates `diagnosis` (stage, ...) lasted."""
    return evaluate(_time_undiagnosed(), _rates(diagnosis, incubation))
