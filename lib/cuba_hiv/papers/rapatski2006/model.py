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

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
CLASSES = {
    "without HIV": ["S"],
    "undiagnosed": ["U"],
    "diagnosed": ["D"],
    "with AIDS": ["A"],
}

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

# fmt: on

K = (
    0.3850,  # k1, testing until the embargo
    0.2929,  # k1, testing after it
    3.26e-5,  # k2, the usual tracing
    5.89e-4,  # k2, while the group was traced
)
CHANGES = (1990, 1992)  # the group is found; the embargo


def stepped(
    k: Sequence[float] = K,
    changes: Sequence[float] = CHANGES,
) -> dict[str, Steps]:
    """The testing rates through time, from their four values."""
    early, late, usual, raised = k
    group, embargo = changes
    return {
        "k1": Steps([early, late], at=[embargo]),
        "k2": Steps([usual, raised, usual], at=[group, embargo]),
    }


# People at the end of 1986.
START_1986 = {"S": 5.5e6, "U": 230, "D": 94, "A": 3}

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

# Our one amendment: the two death rates are exchanged.
RATES = AS_PRINTED | {"mu": 0.0053, "mu_p": 0.75}

START_EARLIER = {"U": 230, "D": 94, "A": 3}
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
EARLIER_RATES = EARLIER_AS_PRINTED | {"mu": 0.0053, "mu_p": 0.75}

# Another N: the 2010 paper quotes alpha * N as 0.5744 a year.
N_IMPLIED = 0.5744 / EARLIER_RATES["alpha"]

INHABITANTS = 11e6


def with_switches(model: Model) -> Model:
    """`model` with the four testing rates as constants, switched on and off by `late` and `burst`.

    `tie1` and `tie2` let a fit tie one rate to another.
    """
    flows = []
    for flow in model.flows:
        rate = re.sub(r"\bk1\b", "(k1 * (1 - late) + (k1_late + tie1 * k1) * late)", str(flow.rate))
        rate = re.sub(r"\bk2\b", "(k2 * (1 - burst) + (k2_raised + tie2 * k2) * burst)", rate)
        flows.append(replace(flow, rate=rate))
    parameters = [*model.parameters, "k1_late", "k2_raised", "late", "burst", "tie1", "tie2"]
    return replace(model, name="rapatski2006_switched", parameters=parameters, flows=flows)


def switches(testing: Steps, tracing: Steps) -> dict[str, float | Steps]:
    """The values that make a model `with_switches` step when these two rates do, with no ties."""
    late, burst = Steps([0, 1], testing.at), Steps([0, 1, 0], tracing.at)
    return {"late": late, "burst": burst, "tie1": 0, "tie2": 0}


switched = with_switches(new)
SWITCHES = switches(*stepped().values())

SETUPS = [
    Setup(
        earlier,
        EARLIER_AS_PRINTED,
        START_EARLIER,
        1986,
        "Model (1), Table 2 as printed; N is our choice.",
        "_printed",
    ),
    Setup(
        earlier,
        EARLIER_RATES,
        START_EARLIER,
        1986,
        "Model (1), μ and μ′ exchanged; N is our choice.",
        "_corrected",
    ),
    Setup(new, AS_PRINTED, START_1986, 1986, "Model (2), Table 2 as printed.", "_printed"),
    Setup(new, RATES, START_1986, 1986, "Model (2), μ and μ′ exchanged.", "_corrected"),
]
