"""The inputs of the 2012 paper as it prints them, and each amendment that we make to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.ledger.readings import Amendment, Readings

from . import formulas, model
from .model import Table


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the claims start from. Each section is read with the table and start that it names."""

    system_1: Model
    system_2: Model
    system_8: Model
    system_9: Model
    examples: Mapping[int, Mapping[str, float]]  # our own parameters, a set for each regime

    # Formulas and hypotheses, as text in the paper's symbols.
    equalities: Mapping[str, tuple[str, str]]
    case_1: str
    time_to_screening: str
    theorem_3_has_equilibrium: bool
    theorem_4_region_2: Sequence[str]  # the parts of D2
    lemma_5_region_3: Sequence[str]  # the parts of D3
    lemma_6_hypothesis: str  # what must be positive

    # §3.3: the fits, and what follows from them.
    first_period: Table
    second_period: Table
    start_1986: Mapping[str, float]  # with no X(0), which the paper does not print
    infectiousness: float | None  # λ′/λ, or None if λ′ is fitted
    undiagnosed_2008: float  # as §3.3 reads it from Fig. 3
    compares_rates: bool  # whether §3.3 compares two routes by their rates, or by the people found
    death_rate_of_2000: float  # the 2000 paper's μ, which only a note uses

    # §2.3 and §3.4: the simulations.
    simulated: Table
    start_1999: Mapping[str, float]
    scenarios: Mapping[str, Mapping[str, float]]


READINGS = Readings(
    Inputs(
        system_1=model.system_1,
        system_2=model.system_2,
        system_8=model.system_8,
        system_9=model.system_9,
        examples=model.EXAMPLES,
        equalities=formulas.EQUALITIES,
        case_1=formulas.CASE_1,
        time_to_screening="1 / k1",
        theorem_3_has_equilibrium=True,
        theorem_4_region_2=(formulas.BETWEEN_NULLCLINES,),
        lemma_5_region_3=(formulas.D_31, formulas.D_22),
        lemma_6_hypothesis="sigma / k3 - gamma_p / k3",
        first_period=model.TABLE_3,
        second_period=model.TABLE_4,
        start_1986={state: model.START_1986[state] for state in ("Y", "Z")},
        infectiousness=None,
        undiagnosed_2008=2400,
        compares_rates=True,
        death_rate_of_2000=0.0053,  # μ in §5 of the 2000 paper
        simulated=model.TABLE_1,
        start_1999=model.START_1999,
        scenarios=model.SCENARIOS,
    )
)


def _mend_equality(row: str, *, name: str, change: str, right: str) -> dict[str, Amendment[Inputs]]:
    """Under the id of a `row`, the reading in which its equality has another `right` side."""
    left, _ = formulas.EQUALITIES[row]
    equalities = formulas.EQUALITIES | {row: (left, right)}
    return {row: READINGS.amend(name, change, mends=True, equalities=equalities)}


MENDED_EQUALITIES = {
    **_mend_equality(
        "equilibria.eq4_first",
        name="sum in (4)",
        change="λ/(k₁ + γ), as in §4, for the λ/(k₁γ) of the copy used.",
        right=formulas.EQUALITIES["equilibria.r0_again"][1],
    ),
    **_mend_equality(
        "equilibria.eq5",
        name="factor in (5)",
        change="the right side times γ′(k₁ + γ). That is positive, so the condition stands.",
        right="gamma_p * (k1 + gamma) * (R0 - 1) "
        "* (gamma * k2 * (R2 - 1) + gamma_p * k3 * (1 - R1))",
    ),
    **_mend_equality(
        "local.y",
        name="factor in Y*",
        change="the factor γ/γ′.",
        right="Xe * gamma / gamma_p * (R2 - 1) / (1 - R1)",
    ),
    **_mend_equality(
        "basin.second",
        name="divisor in Theorem 2",
        change="the right side divided by B, which the argument goes on to use.",
        right="gamma_p * (1 - R1) * (k1 * k2 + gamma_p * k3) / B",
    ),
}
CASE_1_SIGN = READINGS.amend(
    "sign in Case 1",
    "a minus sign on the term in k₃.",
    mends=True,
    case_1="(lam_p - k2 * X) * Y + (sigma - k3 * X) * X",
)
COMPETING_EXITS = READINGS.amend(
    "competing exits",
    "1/(k₁ + k₂Y + k₃X + γ), which counts every way out of X.",
    mends=True,
    time_to_screening="1 / (k1 + k2 * Y + k3 * X + gamma)",
)
THEOREM_3_NOT = READINGS.amend(
    "negation in Theorem 3",
    "Q* is not in the domain, as the theorem itself says.",
    mends=True,
    theorem_3_has_equilibrium=False,
)
THEOREM_4_STRIP = READINGS.amend(
    "strip in Theorem 4",
    "D₂ also has the points above φ with γ′/k₂ ≤ x < λ′/k₂, where ψ is no upper bound. "
    "The theorem stands.",
    mends=True,
    theorem_4_region_2=(formulas.BETWEEN_NULLCLINES, formulas.STRIP),
)
LEMMA_5_UNION = READINGS.amend(
    "union in Lemma 5",
    "D₃ is the union of D₃,₁ and D₃,₂.",
    mends=True,
    lemma_5_region_3=(formulas.D_31, formulas.D_32),
)
LEMMA_6_HYPOTHESIS = READINGS.amend(
    "hypothesis of Lemma 6",
    "γ′/k₂ in place of γ′/k₃, as in Theorem 7.",
    mends=True,
    lemma_6_hypothesis="sigma / k3 - gamma_p / k2",
)

_DIVISOR = round(model.RATES["lam"] / model.RATES["lam_p"])
TIED_INFECTIOUSNESS = READINGS.amend(
    "λ′ tied to λ",
    f"λ′ = λ/{_DIVISOR}, a ratio inferred from the printed means.",
    infectiousness=1 / _DIVISOR,
)
TABLE_1_PROGRESSION = READINGS.amend(
    "β′ of Table 1", "Table 1's β′ in place of Table 4's.", second_period=model.TABLE_1
)
PEOPLE_FOUND = READINGS.amend(
    "people found",
    "the two routes are compared by the people whom they find, and not by their rates.",
    compares_rates=False,
)
LEAK = READINGS.amend("missing term", "the term k₃X² is left out of dY/dt.", system_9=model.leaky)
