"""The 2000 paper as printed, and each amendment under which we also read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.readings import Readings

from . import formulas, model


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything from which the paper's results are recomputed."""

    # §3: systems (1) and (2), and the formulas given for (2)
    nonlinear: Model
    closed: Model
    epidemic_free: Mapping[str, sympy.Expr]
    endemic: Mapping[str, sympy.Expr]
    r0: sympy.Expr

    # §4: system (4)
    linear: Model
    solution: Mapping[str, sympy.Expr]
    equilibrium: Mapping[str, sympy.Expr]
    eigenvalues: Sequence[sympy.Expr]

    # §4: the jump process
    jumps: Model
    total_jump_rate: sympy.Expr
    eq_8: Sequence[sympy.Expr]
    phi: Sequence[sympy.Expr]
    y_factor: sympy.Expr
    immigration_factor: sympy.Expr
    eq_9: Sequence[sympy.Expr]
    eq_10: Mapping[str, sympy.Expr]
    variance: sympy.Expr

    # §2 and §5
    inhabitants: float
    by_sex: Mapping[str, Sequence[int]]
    start: Mapping[str, float]
    rates: Mapping[str, float]  # the known rates, with the printed λ and k
    nu_in_fit: float  # the ν under which λ and k are fitted; every projection takes ν from `rates`
    estimates: Mapping[str, tuple[float, float]]  # the mean and SD of what Table II varies
    table_ii: Mapping[str, Sequence[float]]
    time_to_detection: sympy.Expr

    # §6
    population: float
    recruits: float
    fewer_recruits: float
    death_rate: float
    proposed_k: float
    proposed_months: float
    k_changes_at: float  # for Table III, where the paper gives no date


PRINTED = Inputs(
    nonlinear=model.nonlinear,
    closed=model.closed,
    epidemic_free=formulas.EPIDEMIC_FREE,
    endemic=formulas.ENDEMIC,
    r0=formulas.R0,
    linear=model.linear,
    solution=formulas.SOLUTION,
    equilibrium=formulas.EQUILIBRIUM,
    eigenvalues=formulas.EIGENVALUES,
    jumps=model.jumps_as_listed,
    total_jump_rate=formulas.TOTAL_JUMP_RATE,
    eq_8=formulas.EQ_8,
    phi=formulas.PHI,
    y_factor=formulas.Y_FACTOR,
    immigration_factor=formulas.IMMIGRATION_FACTOR,
    eq_9=formulas.EQ_9,
    eq_10=formulas.EQ_10,
    variance=formulas.VARIANCE,
    inhabitants=model.INHABITANTS,
    by_sex=model.BY_SEX,
    start=model.START_1986,
    rates=model.PUBLISHED,
    nu_in_fit=model.RATES["nu"],
    estimates={
        "incubation": (model.INCUBATION, model.INCUBATION_SD),
        "mu": (model.RATES["mu"], model.MU_SD),
        "mu_p": (model.RATES["mu_p"], model.MU_P_SD),
    },
    table_ii=model.TABLE_II,
    time_to_detection=formulas.read("1 / k"),
    population=model.POPULATION,
    recruits=model.RECRUITS,
    fewer_recruits=model.FEWER_RECRUITS,
    death_rate=model.DEATH_RATE,
    proposed_k=model.PROPOSED_K,
    proposed_months=model.PROPOSED_MONTHS,
    k_changes_at=1997,
)
READINGS = Readings(PRINTED)

EQ_7_FACTOR = READINGS.amend(
    "eq. (7) with its factor",
    "the coefficient of exp(σt) is divided by λ − k, a factor that it lacks in our copy.",
    mends=True,
    solution=formulas.SOLUTION | {"Z": formulas.Z_CORRECTED},
)
EQUILIBRIUM_SIGNS = READINGS.amend(
    "equilibrium with its signs",
    "the first two components have a minus sign, as in (5) and (6). They lack it in our copy.",
    mends=True,
    equilibrium=formulas.EQUILIBRIUM_CORRECTED,
)
JUMP_AT_BETA_X = READINGS.amend(
    "jump at rate βx",
    "the jump from X to Z has the rate βx, as in (4), where the copy used lists βy.",
    mends=True,
    jumps=model.linear,
)
GAMMA_IN_PSI = READINGS.amend(
    "γ in the factor of y₀",
    "the exponent has γ, as the equation of Φ needs, where the copy used has μ.",
    mends=True,
    y_factor=formulas.Y_FACTOR_CORRECTED,
)
INTEGRAL_IN_EXPONENT = READINGS.amend(
    "integral in the exponent",
    "the factor is exp(ν∫(Φ − 1)dτ). In the copy used the integral stands outside the exponential.",
    mends=True,
    immigration_factor=formulas.IMMIGRATION_FACTOR_CORRECTED,
)
VARIANCE_SOLVED = READINGS.amend(
    "variance that solves (10)",
    "in (11), B is (ν/2)(1 − (λ + k + γ)/σ), which solves (10).",
    mends=True,
    variance=formulas.VARIANCE_CORRECTED,
)
FITTED_WITH_21 = READINGS.amend(
    "ν = 21 in the fit",
    "λ and k are fitted with ν = 21, which we found by trial. Projections keep the stated 20.",
    nu_in_fit=21.0,
)
ROW_REVERSED = READINGS.amend(
    "row of 1/β reversed",
    "Table II's row of 1/β is read from right to left, "
    "an order inferred from the table's other rows.",
    table_ii=model.TABLE_II | {"incubation": model.TABLE_II["incubation"][::-1]},
)
COMPETING_EXITS = READINGS.amend(
    "competing exits",
    "the mean time to detection is 1/(k + μ + β), which counts every way out of X.",
    time_to_detection=formulas.read("1 / (k + mu + beta)"),
)
SMALLER_POPULATION = READINGS.amend(
    "N = 8.2 million",
    "N is 8.2 million, a value that we found by trial, where the text has 8.8.",
    population=8.2e6,
)
