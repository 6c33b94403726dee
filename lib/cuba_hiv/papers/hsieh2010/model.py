"""The model of the 2010 paper, its fraction system, its values, and the single-level model that it extends."""

from functools import cache

import sympy

from ...core.analysis import substitute
from ...core.model import Flow, Model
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

# The model of Hsieh and others (2005), in which all the diagnosed lead to contacts alike. We have not read that
# paper: the tracing term is inferred from what the 2010 paper says of it, and the other flows are those of (2.1).
single_level = Model(
    "hsieh2005_inferred",
    states=["S", "X", "Y", "Z"],
    parameters=["Lam", "lam", "k1", "k2", "beta", "beta_p", "mu", "mu_p"],
    flows=[
        Flow("recruitment", None, "S", "Lam"),
        Flow("infection", "S", "X", "lam * X"),
        Flow("screening", "X", "Y", "k1 * X"),
        Flow("tracing", "X", "Y", "k2 * X * Y / (X + Y)"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression", "Y", "Z", "beta_p * Y"),
        *(Flow(f"death of {state}", state, None, f"mu * {state}") for state in ["S", "X", "Y"]),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)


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
    growth = sum(slopes.values())
    flows = []
    for state in ("X", "Y2", "Y3"):
        slope = sympy.collect(sympy.expand(slopes[state] - shares[state] * growth), [x * y2, x * y3, x])
        flows.append(Flow(state.lower(), None, state.lower(), str(slope)))
    return Model(f"{model.name}_fractions", ["x", "y2", "y3"], [n for n in RATES if n != "mu"], flows)


@cache
def single_fraction(model: Model) -> Model:
    """The one equation of x = X/(X + Y), for a model with a single class Y of the diagnosed."""
    x = sympy.Symbol("x")
    shares = {"X": x, "Y": 1 - x}
    slopes = {state: substitute(model.rhs[state], shares) for state in shares}
    slope = sympy.factor(slopes["X"] - x * sum(slopes.values()))
    parameters = [name for name in RATES if slope.has(sympy.Symbol(name))]
    return Model(f"{model.name}_fraction", ["x"], parameters, [Flow("x", None, "x", str(slope))])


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


_SUSCEPTIBLE = 6.1e6
_FULL_RATES = RATES | {"Lam": RATES["mu"] * _SUSCEPTIBLE, "mu_p": 0.75}
_FULL_START = headcount(START) | {"S": _SUSCEPTIBLE, "Z": 0}
_SINGLE_RATES = {name: _FULL_RATES[name] for name in single_level.parameters}
_SINGLE_START = {"S": _SUSCEPTIBLE, "X": _FULL_START["X"], "Y": sum(_FULL_START[y] for y in INFECTED[1:]), "Z": 0}
_OURS = "The paper gives no Λ, μ′ or head counts: those are illustrative, and do not affect the fractions."
_INFERRED = (
    "The single-level model of Hsieh and others (2005). Its tracing term, k2 X Y / (X + Y), is inferred from the "
    "text of the 2010 paper, whose other flows and rates it has."
)
SETUPS = [
    Setup(as_printed, _FULL_RATES, _FULL_START, 2001, f"System (2.1) as printed, with Y1 in F3. {_OURS}"),
    Setup(corrected, _FULL_RATES, _FULL_START, 2001, f"System (2.1) with Y2 in F3. {_OURS}"),
    Setup(fractions, {n: RATES[n] for n in fractions.parameters}, START, 2001, "System (3.1), Table 1 row 1."),
    Setup(single_level, _SINGLE_RATES, _SINGLE_START, 2001, f"{_INFERRED} {_OURS}"),
]
