"""The models of the 2000 paper, and the values that it gives them."""

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.sbml.writer import Setup

# System (1). A flow has a name, a source, a target and a rate.
# None means outside the population.
nonlinear = Model(
    "arazoza2000_nonlinear",
    states=["N", "X", "Y", "Z"],
    parameters=["alpha", "delta", "k", "beta", "mu", "mu_p", "nu", "rho"],
    flows=[
        Flow("infection", "N", "X", "alpha * N * X"),
        Flow("death of N", "N", None, "mu * N"),
        Flow("recruitment", None, "N", "delta"),
        Flow("detection", "X", "Y", "k * X"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression", "Y", "Z", "beta * Y"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y", "Y", None, "mu * Y"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
        Flow("imported HIV", None, "X", "nu"),
        Flow("imported AIDS", None, "Z", "rho"),
    ],
)
"""System (1): the susceptible N, the undiagnosed X, the diagnosed Y and those with AIDS, Z.

The states are in people, and time is in years.
"""

# System (2): nobody arrives from abroad.
closed = nonlinear.variant(
    "arazoza2000_closed",
    drop=["imported HIV", "imported AIDS"],
)
"""System (2), the subject of Theorem 1: `nonlinear` with no arrivals from abroad."""

# System (4): N is taken as constant, and lam stands for alpha * N.
linear = Model(
    "arazoza2000_linear",
    states=["X", "Y", "Z"],
    parameters=["lam", "k", "beta", "mu", "mu_p", "nu", "rho"],
    flows=[
        Flow("infection", None, "X", "lam * X"),
        Flow("detection", "X", "Y", "k * X"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression", "Y", "Z", "beta * Y"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y", "Y", None, "mu * Y"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
        Flow("imported HIV", None, "X", "nu"),
        Flow("imported AIDS", None, "Z", "rho"),
    ],
)
"""System (4), which the paper fits. Its flows are also the jumps of the stochastic model."""

# The jump from X to Z at the rate that §4 lists for it, in our copy.
jumps_as_listed = linear.variant(
    "arazoza2000_jumps_as_listed",
    Flow("late diagnosis", "X", "Z", "beta * Y"),
)

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
CLASSES = {
    "without HIV": ["N"],
    "undiagnosed": ["X"],
    "diagnosed": ["Y"],
    "with AIDS": ["Z"],
}
"""The compartments that hold each kind of person."""

# People at the end of 1986 (§5).
START_1986 = {"X": 230, "Y": 94, "Z": 3}
"""The people in each state of `linear` at the end of 1986 (§5)."""

# The rates that §5 takes from the records, before any fit.
RATES = {
    "beta": 0.10870,  # 1 / (9.2 years, the mean time to AIDS)
    "mu": 0.0053,  # deaths before AIDS, 1991-1997
    "mu_p": 0.3027,  # deaths with AIDS, 1986-1997
    "nu": 20.0,  # the yearly mean of imported cases, 1986-1997
    "rho": 0.0,  # almost nobody arrived with AIDS
}
"""The rates that §5 takes as known. `nu` and `rho` are in people a year, and the rest a year."""

# The same, with the two rates that the paper fits.
PUBLISHED = RATES | {"lam": 0.5594, "k": 0.4554}
"""Every rate of `linear`: `RATES`, and the λ and k that §5 prints, each a year."""

# §2 and §5: the mean time to AIDS, and the standard deviations behind Table II.
INCUBATION = 9.2
INCUBATION_SD = 0.273
MU_SD = 0.00254
MU_P_SD = 0.07

# §2: the men and the women among all cases to 1997.
BY_SEX = {"aids": (527, 180), "diagnoses": (1354, 477)}

# Table II as printed: mean − 2 SD, mean, mean + 2 SD.
TABLE_II = {
    "incubation": (8.6505, 9.1996, 9.7466),
    "mu": (0.00022, 0.0053, 0.01038),
    "mu_p": (0.1627, 0.3027, 0.4427),
    "lam": (0.5353, 0.5594, 0.58494),
    "k": (0.4487, 0.4554, 0.4629),
}
"""Five rows of Table II, in its three columns. `incubation` is 1/β in years; the rest are rates."""

# §2: the whole population.
INHABITANTS = 11e6

# §6 proposes two ways to control: this k, or fewer recruits with this mean time to detection.
PROPOSED_K = 1.0643
FEWER_RECRUITS = 100_000
PROPOSED_MONTHS = 18

# Cuba's people aged 15 or more, their yearly recruits and death rate (§6).
POPULATION = 8.8e6
"""N in §6: Cuba's people aged 15 or more."""
RECRUITS = 150_000
"""δ in §6: the people a year who become sexually active."""
DEATH_RATE = 0.00866
"""μ in §6: the death rate of sexually active people, a year."""


def section_6(
    population: float = POPULATION,
    recruits: float = RECRUITS,
) -> dict[str, float]:
    """The rates that §6 puts into system (2). Add any new one here.

    Parameters
    ----------
    population : float, default 8.8 million
        N, the sexually active people. The rate of infection α is λ/N.
    recruits : float, default 150,000
        δ, the people a year who become sexually active.

    Returns
    -------
    dict of str to float
        Every rate of `closed`. λ, k, β and μ′ are from `PUBLISHED`, and μ is `DEATH_RATE`.

    Raises
    ------
    ValueError
        If one of those four in `PUBLISHED` has been edited, and is not a number.

    Examples
    --------
    >>> from cuba_hiv.papers.arazoza2000.model import section_6
    >>> rates = section_6()
    >>> round(rates["alpha"] * 8.8e6, 4), rates["delta"]
    (0.5594, 150000)
    """
    for name in ("lam", "k", "beta", "mu_p"):
        if not isinstance(PUBLISHED.get(name), int | float):
            raise ValueError(f"§6 assumes a constant {name} in PUBLISHED")
    return {
        "k": PUBLISHED["k"],
        "beta": PUBLISHED["beta"],
        "mu_p": PUBLISHED["mu_p"],
        "alpha": PUBLISHED["lam"] / population,
        "delta": recruits,
        "mu": DEATH_RATE,
    }


_WITH_N = START_1986 | {"N": POPULATION}


def setups() -> list[Setup]:
    """Each model with its rates and its start, for the SBML files."""
    return [
        Setup(
            nonlinear,
            section_6() | {"nu": 20, "rho": 0},
            _WITH_N,
            since=1986,
            description="System (1), with the rates of §6.",
        ),
        Setup(
            closed,
            section_6(),
            _WITH_N,
            since=1986,
            description="System (2), with the rates of §6.",
        ),
        Setup(
            linear,
            PUBLISHED,
            START_1986,
            since=1986,
            description="System (4); also the jump process, corrected.",
        ),
        Setup(
            jumps_as_listed,
            PUBLISHED,
            START_1986,
            since=1986,
            description=(
                "The jumps as §4 lists them, X to Z at rate βY. It takes X below 0 by 2000."
            ),
        ),
    ]
