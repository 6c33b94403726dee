"""The model of the 2010 paper, its fraction system, and the values that it gives them."""

from functools import cache

import sympy

from ... import Flow, Model
from ...core.analysis import substitute
from ...core.sbml import Setup

INFECTED = ["X", "Y1", "Y2", "Y3"]
_ALL = " + ".join(INFECTED)

as_printed = Model(
    "hsieh2010_printed",  # system (2.1)
    states=["S", *INFECTED, "Z"],
    parameters=["Lam", "lam", "k1", "k2", "k3", "beta", "beta_p", "mu", "mu_p"],
    flows=[
        Flow("recruitment", None, "S", "Lam"),
        Flow("infection", "S", "X", "lam * X"),
        Flow("screening", "X", "Y1", "k1 * X"),
        Flow("first tracing", "X", "Y2", f"k2 * Y1 * X / ({_ALL})"),
        Flow("second tracing", "X", "Y3", f"k3 * Y1 * X / ({_ALL})"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        *(Flow(f"progression of {y}", y, "Z", f"beta_p * {y}") for y in INFECTED[1:]),
        *(Flow(f"death of {state}", state, None, f"mu * {state}") for state in ["S", *INFECTED]),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)
corrected = as_printed.variant("hsieh2010_corrected", Flow("second tracing", "X", "Y3", f"k3 * Y2 * X / ({_ALL})"))


def infected_part(model: Model) -> Model:
    """The four equations that the paper analyses. They need neither Λ nor μ′, which it leaves unstated."""
    kept: dict[str | None, str] = {state: state for state in INFECTED}
    flows = [
        Flow(f.name, kept.get(f.source), kept.get(f.target), f.rate)
        for f in model.flows
        if f.source in kept or f.target in kept
    ]
    return Model(f"{model.name}_infected", INFECTED, list(RATES), flows)


@cache
def fraction_system(model: Model) -> Model:
    """The equations of x = X/P, y2 = Y2/P and y3 = Y3/P, where P is the sum of the infected states."""
    x, y2, y3 = sympy.symbols("x y2 y3")
    # Every rate is homogeneous of degree 1 in the infected states, so P = 1 loses nothing.
    shares = dict(zip(INFECTED, (x, 1 - x - y2 - y3, y2, y3), strict=True))
    slopes = {state: substitute(model.rhs[state], shares) for state in INFECTED}
    growth, flows = sum(slopes.values()), []
    for state in ("X", "Y2", "Y3"):
        slope = sympy.collect(sympy.expand(slopes[state] - shares[state] * growth), [x * y2, x * y3, x])
        flows.append(Flow(state.lower(), None, state.lower(), str(slope)))
    return Model(f"{model.name}_fractions", ["x", "y2", "y3"], [n for n in RATES if n != "mu"], flows)


RATES = {"lam": 0.5744, "beta": 0.1135, "beta_p": 0.1350, "mu": 0.0053, "k1": 0.25, "k2": 0.25, "k3": 0.25}
START = {"x": 0.3, "y2": 0.17, "y3": 0.04}

# (table, row): k1, k2, k3 and the starting fractions.
CASES = {
    (1, 1): ((0.25, 0.25, 0.25), START),
    (1, 2): ((0.375, 0.25, 0.25), START),
    (1, 3): ((0.25, 0.5, 0.25), START),
    (1, 4): ((0.25, 0.5, 0.25), {"x": 0.1, "y2": 0.0, "y3": 0.0}),
    (2, 1): ((0.25, 0.25, 0.0), START),
    (2, 2): ((0.25, 0.85, 0.0), START),
    (3, 1): ((0.25, 0.0, 0.0), START),
    (3, 2): ((0.6, 0.0, 0.0), START),
}

# The Background's counts for 1986-2001.
DETECTED, TRACED, IN_A_NETWORK, IN_LARGE_NETWORKS = 4091, 1221, 1026, 664
LEVELS = (719, 181, 69)
CONTACTS_MEAN, CONTACTS_INTERVAL, NO_CONTACTS = 5.84, (5.66, 6.02), 0.0681

people, fractions = infected_part(corrected), fraction_system(corrected)


def headcount(start: dict[str, float], total: float = 1000) -> dict[str, float]:
    """`total` people shared out by the fractions in `start`."""
    shares = (start["x"], max(1 - sum(start.values()), 0), start["y2"], start["y3"])
    return {state: total * share for state, share in zip(INFECTED, shares, strict=True)}


_FULL = RATES | {"Lam": 0.0053 * 6.1e6, "mu_p": 0.75}, headcount(START) | {"S": 6.1e6, "Z": 0}
_OURS = "The paper gives no Λ, μ′ or head counts: those are illustrative, and do not affect the fractions."
SETUPS = [
    Setup(as_printed, *_FULL, 2001, f"System (2.1) as printed, with Y1 in F3. {_OURS}"),
    Setup(corrected, *_FULL, 2001, f"System (2.1) with Y2 in F3. {_OURS}"),
    Setup(fractions, {n: RATES[n] for n in fractions.parameters}, START, 2001, "System (3.1), Table 1 row 1."),
]
