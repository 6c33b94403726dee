"""The models of the 2006 paper, and the values that it gives them."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.inputs import Steps
from ...core.model import Flow, Model
from ...core.sbml import Setup

_DIAGNOSIS = [
    Flow("testing", "U", "D", "k1 * U"),
    Flow("tracing", "U", "D", "k2 * U * D"),
    Flow("late diagnosis", "U", "A", "beta * U"),
    Flow("progression", "D", "A", "beta * D"),
]


def _deaths(replaced_in: str | None) -> list[Flow]:
    return [
        Flow("death of U", "U", replaced_in, "mu * U"),
        Flow("death of D", "D", replaced_in, "mu * D"),
        Flow("AIDS death", "A", replaced_in, "mu_p * A"),
    ]


earlier = Model(
    "rapatski2006_earlier",  # model (1), of de Arazoza and Lounes (2002)
    states=["U", "D", "A"],
    parameters=["N", "alpha", "alpha_p", "k1", "k2", "beta", "mu", "mu_p"],
    flows=[Flow("infection", None, "U", "alpha * N * U + alpha_p * N * D"), *_DIAGNOSIS, *_deaths(None)],
)
new = Model(
    "rapatski2006_new",  # model (2): each death is made good by a birth
    states=["S", "U", "D", "A"],
    parameters=["alpha", "alpha_p", "omega", "k1", "k2", "beta", "mu", "mu_p"],
    flows=[Flow("infection", "S", "U", "(omega * A + alpha * U + alpha_p * D) * S"), *_DIAGNOSIS, *_deaths("S")],
)

CHANGES = (1990, 1992)  # the times at which the testing rates step
K = (0.3850, 0.2929, 3.26e-5, 5.89e-4)  # Table 2: k1 early and late, k2 usual and in 1990-91


def stepped(k: Sequence[float] = K, changes: Sequence[float] = CHANGES) -> dict[str, Steps]:
    """The testing rates through time, from their four values."""
    return {"k1": Steps(k[:2], at=changes[1:]), "k2": Steps([k[2], k[3], k[2]], at=changes)}


# Model (2) with the four testing rates as constants, switched on and off by `late` and `burst`.
# `tie1` and `tie2` let a fit tie one rate to another.
switched = replace(new, parameters=[*new.parameters, "k1_late", "k2_raised", "late", "burst", "tie1", "tie2"]).variant(
    "rapatski2006_switched",
    Flow("testing", "U", "D", "(k1 * (1 - late) + (k1_late + tie1 * k1) * late) * U"),
    Flow("tracing", "U", "D", "(k2 * (1 - burst) + (k2_raised + tie2 * k2) * burst) * U * D"),
)
SWITCHES: dict[str, float | Steps] = {
    "late": Steps([0, 1], CHANGES[1:]),
    "burst": Steps([0, 1, 0], CHANGES),
    "tie1": 0,
    "tie2": 0,
}

INHABITANTS = 11e6
START_EARLIER = {"U": 230, "D": 94, "A": 3}
START_1986 = {"S": 5.5e6, **START_EARLIER}

# Table 2 as printed, and with its two death rates exchanged.
_SHARED = {"alpha": 9.3267e-8, "alpha_p": 5.4e-9, "mu": 0.75, "mu_p": 0.0053}
_EXCHANGED = {"mu": _SHARED["mu_p"], "mu_p": _SHARED["mu"]}
AS_PRINTED: dict[str, float | Steps] = {**_SHARED, "omega": 8.5e-8, "beta": 0.14, **stepped()}
RATES: dict[str, float | Steps] = {**AS_PRINTED, **_EXCHANGED}
# The paper gives model (1) no N. To solve it we borrow S(0) of model (2); the ledger does not.
EARLIER_AS_PRINTED = _SHARED | {"N": START_1986["S"], "beta": 0.10788, "k1": 0.3743, "k2": 2.27e-5}
EARLIER_RATES = EARLIER_AS_PRINTED | _EXCHANGED

# Another N for model (1): Hsieh and others (2010) quote its αN as 0.5744 a year.
N_IMPLIED = 0.5744 / _SHARED["alpha"]

SETUPS = [
    Setup(
        earlier, EARLIER_AS_PRINTED, START_EARLIER, 1986, "Model (1), Table 2 as printed; N is our choice.", "_printed"
    ),
    Setup(earlier, EARLIER_RATES, START_EARLIER, 1986, "Model (1), μ and μ′ exchanged; N is our choice.", "_corrected"),
    Setup(new, AS_PRINTED, START_1986, 1986, "Model (2), Table 2 as printed.", "_printed"),
    Setup(new, RATES, START_1986, 1986, "Model (2), μ and μ′ exchanged.", "_corrected"),
]
