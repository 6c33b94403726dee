"""The models of the 2012 paper, and the values that it gives them."""

from ...core.model import Flow, Model
from ...core.sbml import Setup

PARAMETERS = ["lam", "lam_p", "k1", "k2", "k3", "beta", "beta_p", "mu", "mu_p"]
_ROUTES = {"Y1": "screening", "Y2": "tracing", "Y3": "doctors"}


def _flows(known: list[str], aids: str | None, dead: str | None) -> list[Flow]:
    """The flows that all four systems share. `known` is Y whole, or Y split by route of detection."""
    y = f"({' + '.join(known)})"
    detection = {"Y1": "k1 * X", "Y2": f"k2 * X * {y}", "Y3": "k3 * X**2"}
    flows = [Flow("infection", None, "X", f"lam * X + lam_p * {y}")]
    for part, route in _ROUTES.items():
        target = part if part in known else "Y"
        flows.append(Flow(route, "X", target, detection[part]))
    flows.append(Flow("late diagnosis", "X", aids, "beta * X"))
    flows += [Flow(f"progression of {state}", state, aids, f"beta_p * {state}") for state in known]
    flows += [Flow(f"death of {state}", state, None, f"mu * {state}") for state in ["X", *known]]
    if aids:
        flows.append(Flow("AIDS death", aids, dead, "mu_p * Z"))
    return flows


system_1 = Model("lounes2012_system1", ["X", *_ROUTES, "Z"], PARAMETERS, _flows(list(_ROUTES), "Z", None))
system_2 = Model("lounes2012_system2", ["X", "Y", "Z"], PARAMETERS, _flows(["Y"], "Z", None))
system_8 = Model("lounes2012_system8", ["X", "Y"], PARAMETERS[:-1], _flows(["Y"], None, None))
system_9 = Model("lounes2012_system9", ["X", "Y", "Z", "M"], PARAMETERS, _flows(["Y"], "Z", "M"))
# The model that reproduces Tables 6-10: those whom doctors find leave X, and never reach Y.
leaky = system_9.variant("lounes2012_leaky", Flow("doctors", "X", None, "k3 * X**2"))

# Each rate's mean, and the two ends of its 95% interval.
TABLE_3 = {
    "lam": (0.4139, 0.4107, 0.4172),
    "mu": (0.001, 0.00097, 0.00103),
    "mu_p": (0.3957, 0.3947, 0.3968),
    "beta": (0.0924, 0.0894, 0.0953),
    "beta_p": (0.1168, 0.1145, 0.1192),
    "k1": (0.1338, 0.1335, 0.1342),
    "k2": (2.413e-5, 2.395e-5, 2.431e-5),
    "lam_p": (0.0, 0.0, 0.0),
    "k3": (0.0, 0.0, 0.0),
}
TABLE_1 = TABLE_3 | {
    "lam": (0.4137, 0.4134, 0.4140),
    "mu_p": (0.116370, 0.116366, 0.116373),
    "beta_p": (0.107261, 0.107258, 0.107264),
    "lam_p": (0.08274, 0.08265, 0.08283),
    "k1": (0.2195, 0.2192, 0.2198),
    "k2": (2.728e-5, 2.725e-5, 2.732e-5),
    "k3": (6.801e-5, 6.783e-5, 6.818e-5),
}
TABLE_4 = TABLE_1 | {"beta_p": (0.05682, 0.05571, 0.05797)}
EARLY, RATES, RATES_TABLE_4 = ({n: v[0] for n, v in table.items()} for table in (TABLE_3, TABLE_1, TABLE_4))

START_1986 = {"X": 230, "Y": 94, "Z": 3}  # X is not printed; the paper refers to its earlier work for it
START_1999 = {"X": 946.5, "Y": 1612, "Z": 326, "M": 705}  # X is the middle of the printed range

# §3.4: the factors on the detection rates from 2004 on.
CHANGE, HORIZON = 2004, 2010
SCENARIOS = {
    "no tracing": {"k2": 0.0},
    "no doctors": {"k3": 0.0},
    "screening only": {"k2": 0.0, "k3": 0.0},
    **{f"p = {p:.2f}": dict.fromkeys(("k1", "k2", "k3"), p) for p in (0.75, 0.50, 0.25)},
}
SCENARIO_TABLES = dict(zip(SCENARIOS, (6, 7, 8, 9, 9, 9), strict=True))  # the table that prints each


def _example(lam: float, lam_p: float, gamma_p: float) -> dict[str, float]:
    return {"lam": lam, "lam_p": lam_p, "k1": 0.1, "k2": 1e-4, "k3": 1e-4, "beta": 0.2, "beta_p": gamma_p, "mu": 0}


# Our own parameters for system (8), one set in each row of Table 2.
_CHOICES = [
    (0.1, 0.05, 0.1),
    (0.24, 0.02, 0.1),
    (0.05, 0.15, 0.1),
    (0.45, 0.05, 0.2),
    (0.17, 0.2, 0.1),
    (0.3, 0.15, 0.1),
]
EXAMPLES = {regime: _example(*choice) for regime, choice in enumerate(_CHOICES, 1)}

_BY_ROUTE = {"X": 230, "Y1": 94, "Y2": 0, "Y3": 0, "Z": 3}
SETUPS = [
    Setup(system_1, EARLY, _BY_ROUTE, 1986, "System (1) with Table 3. X(0) and the split of Y(0) are assumed."),
    Setup(system_2, EARLY, START_1986, 1986, "System (2) with Table 3. X(0) is assumed."),
    Setup(system_9, RATES, START_1999, 1999, "System (9) with Table 1."),
    Setup(system_9, RATES_TABLE_4, START_1999, 1999, "System (9) with Table 4, whose β′ differs.", "_table4"),
    Setup(leaky, RATES, START_1999, 1999, "System (9) less k3 X² in dY/dt, which reproduces Tables 6-10."),
]
