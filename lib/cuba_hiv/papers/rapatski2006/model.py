"""The models of the 2006 paper, and the values that it gives them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.core.sbml.writer import Setup

# The chapter shows these declarations, so their lines are kept short.
# fmt: off

# Model (2). Each flow has a name, a source, a target and a rate.
new = Model(
    "rapatski2006_new",
    states=["S", "U", "D", "A"],
    parameters=[
        "alpha", "alpha_p", "omega", "k1", "k2", "beta", "mu", "mu_p",
    ],
    flows=[
        Flow(
            "infection", "S", "U",
            "(omega * A + alpha * U + alpha_p * D) * S",
        ),
        Flow("testing", "U", "D", "k1 * U"),
        Flow("tracing", "U", "D", "k2 * U * D"),
        Flow("late diagnosis", "U", "A", "beta * U"),
        Flow("progression", "D", "A", "beta * D"),
        # A birth replaces each death, so these lead back to S.
        Flow("death of U", "U", "S", "mu * U"),
        Flow("death of D", "D", "S", "mu * D"),
        Flow("AIDS death", "A", "S", "mu_p * A"),
    ],
)
"""Model (2): susceptible S, undiagnosed U, diagnosed D and with AIDS A, in a closed population."""

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
CLASSES = {
    "without HIV": ["S"],
    "undiagnosed": ["U"],
    "diagnosed": ["D"],
    "with AIDS": ["A"],
}
"""The compartments of each kind, for both models."""

# Model (1), of de Arazoza and Lounes (2002). None is the outside.
earlier = Model(
    "rapatski2006_earlier",
    states=["U", "D", "A"],
    parameters=[
        "N", "alpha", "alpha_p", "k1", "k2", "beta", "mu", "mu_p",
    ],
    flows=[
        Flow("infection", None, "U", "alpha * N * U + alpha_p * N * D"),
        Flow("testing", "U", "D", "k1 * U"),
        Flow("tracing", "U", "D", "k2 * U * D"),
        Flow("late diagnosis", "U", "A", "beta * U"),
        Flow("progression", "D", "A", "beta * D"),
        Flow("death of U", "U", None, "mu * U"),
        Flow("death of D", "D", None, "mu * D"),
        Flow("AIDS death", "A", None, "mu_p * A"),
    ],
)
"""Model (1), with constant rates and a fixed number N of sexually active people in place of S."""

# fmt: on

K = (
    0.3850,  # k1, testing until the embargo
    0.2929,  # k1, testing after it
    3.26e-5,  # k2, the usual tracing
    5.89e-4,  # k2, while the group was traced
)
"""The four testing rates of Table 2: k1 is per year, and k2 per person per year."""
CHANGES = (1990, 1992)  # the group is found; the embargo
"""The times at which the testing rates step, in our reading of §3.2. 1990 is that year's end."""


def stepped(
    k: Sequence[float] = K,
    changes: Sequence[float] = CHANGES,
) -> dict[str, Steps]:
    """The testing rates through time, from their four values.

    Parameters
    ----------
    k : sequence of 4 floats
        k1 before and after the embargo (per year), then the usual and the raised k2 (per person
        per year). By default they are those of Table 2.
    changes : sequence of 2 floats
        The time at which k2 rises, and the time at which it returns and k1 steps.

    Returns
    -------
    dict of Steps
        The rates "k1" and "k2".

    Raises
    ------
    ValueError
        If there are not four rates and two increasing times.

    Examples
    --------
    >>> from cuba_hiv.papers.rapatski2006.model import stepped
    >>> tracing = stepped()["k2"]
    >>> [float(tracing(year)) for year in (1989, 1991, 1993)]
    [3.26e-05, 0.000589, 3.26e-05]
    """
    early, late, usual, raised = k
    group, embargo = changes
    return {
        "k1": Steps([early, late], at=[embargo]),
        "k2": Steps([usual, raised, usual], at=[group, embargo]),
    }


# People at the end of 1986.
START_1986 = {"S": 5.5e6, "U": 230, "D": 94, "A": 3}
"""The people in each compartment of model (2) at the end of 1986, from Table 2."""

# Table 2, as printed.
AS_PRINTED: dict[str, float | Steps] = {
    "alpha": 9.3267e-8,
    "alpha_p": 5.4e-9,
    "omega": 8.5e-8,
    "beta": 0.14,
    "mu": 0.75,
    "mu_p": 0.0053,
    **stepped(K),
}
"""The rates of model (2) as Table 2 prints them.

`alpha`, `alpha_p`, `omega` and `k2` are per person per year, and the others per year.
"""

# Our one amendment: the two death rates are exchanged.
RATES = AS_PRINTED | {"mu": 0.0053, "mu_p": 0.75}
"""`AS_PRINTED` with μ and μ′ exchanged, so that people die faster with AIDS than before it."""

START_EARLIER = {"U": 230, "D": 94, "A": 3}
"""The people in each compartment of model (1) at the end of 1986, from Table 2."""
EARLIER_AS_PRINTED = {
    "N": 5.5e6,  # not printed: we borrow S(0) of model (2)
    "alpha": 9.3267e-8,
    "alpha_p": 5.4e-9,
    "k1": 0.3743,
    "k2": 2.27e-5,
    "beta": 0.10788,
    "mu": 0.75,
    "mu_p": 0.0053,
}
"""The rates of model (1) in Table 2, in the units of `AS_PRINTED`. N, in people, is our choice."""
EARLIER_RATES = EARLIER_AS_PRINTED | {"mu": 0.0053, "mu_p": 0.75}
"""`EARLIER_AS_PRINTED` with μ and μ′ exchanged."""

# Another N: the 2010 paper quotes alpha * N as 0.5744 a year.
N_IMPLIED = 0.5744 / EARLIER_RATES["alpha"]
"""The N of model (1), in people, at which αN is the 0.5744 a year that the 2010 paper quotes."""

INHABITANTS = 11e6  # of Cuba (§2)


def with_switches(model: Model) -> Model:
    """`model` with each of the four testing rates as a constant parameter.

    The parameters `late` and `burst` step between 0 and 1 to switch the rates on and off. `tie1`
    and `tie2` let a fit tie one rate to another.
    """
    testing = "(k1 * (1 - late) + (k1_late + tie1 * k1) * late)"
    tracing = "(k2 * (1 - burst) + (k2_raised + tie2 * k2) * burst)"
    flows = []
    for flow in model.flows:
        rate = re.sub(r"\bk1\b", testing, str(flow.rate))
        rate = re.sub(r"\bk2\b", tracing, rate)
        flows.append(replace(flow, rate=rate))
    parameters = [*model.parameters, "k1_late", "k2_raised", "late", "burst", "tie1", "tie2"]
    return replace(model, name="rapatski2006_switched", parameters=parameters, flows=flows)


def switches(testing: Steps, tracing: Steps) -> dict[str, float | Steps]:
    """The values that make a model `with_switches` step when these rates do, with no ties."""
    late = Steps([0, 1], at=testing.at)
    burst = Steps([0, 1, 0], at=tracing.at)
    return {"late": late, "burst": burst, "tie1": 0, "tie2": 0}


switched = with_switches(new)
SWITCHED_RATES = ("k1", "k1_late", "k2", "k2_raised")  # its names for the four of `K`
SWITCHES = switches(*stepped().values())


def setups() -> list[Setup]:
    """Each model with its rates and its start, for the SBML files."""
    return [
        Setup(
            earlier,
            EARLIER_AS_PRINTED,
            START_EARLIER,
            since=1986,
            description="Model (1), Table 2 as printed; N is our choice.",
            suffix="_printed",
            parameter_units={"N": "person"},
        ),
        Setup(
            earlier,
            EARLIER_RATES,
            START_EARLIER,
            since=1986,
            description="Model (1), μ and μ′ exchanged; N is our choice.",
            suffix="_corrected",
            parameter_units={"N": "person"},
        ),
        Setup(
            new,
            AS_PRINTED,
            START_1986,
            since=1986,
            description="Model (2), Table 2 as printed.",
            suffix="_printed",
        ),
        Setup(
            new,
            RATES,
            START_1986,
            since=1986,
            description="Model (2), μ and μ′ exchanged.",
            suffix="_corrected",
        ),
    ]
