"""The model of the 2010 paper, its values, and the single-level model that it extends."""

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.sbml.writer import Setup

from .reduction import CLASSES, fraction_system, in_people, infected_part

INFECTED = ["X", "Y1", "Y2", "Y3"]

# System (2.1), as the paper prints it. A flow has a name, a source, a
# target and a rate in people a year. None is the world outside.
as_printed = Model(
    "hsieh2010_printed",
    states=["S", "X", "Y1", "Y2", "Y3", "Z"],
    parameters=[
        "Lam",
        "lam",
        "k1",
        "k2",
        "k3",
        "beta",
        "beta_p",
        "mu",
        "mu_p",
    ],
    flows=[
        Flow("recruitment", None, "S", "Lam"),
        Flow("infection", "S", "X", "lam * X"),
        Flow("screening", "X", "Y1", "k1 * X"),
        Flow("first tracing", "X", "Y2", "k2 * Y1 * X / (X+Y1+Y2+Y3)"),
        Flow("second tracing", "X", "Y3", "k3 * Y1 * X / (X+Y1+Y2+Y3)"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression of Y1", "Y1", "Z", "beta_p * Y1"),
        Flow("progression of Y2", "Y2", "Z", "beta_p * Y2"),
        Flow("progression of Y3", "Y3", "Z", "beta_p * Y3"),
        Flow("death of S", "S", None, "mu * S"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y1", "Y1", None, "mu * Y1"),
        Flow("death of Y2", "Y2", None, "mu * Y2"),
        Flow("death of Y3", "Y3", None, "mu * Y3"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)

# The second level traces the partners of Y2, not those of Y1. Every
# other flow is taken from above, with any edit that you make there.
corrected = as_printed.variant(
    "hsieh2010_corrected",
    Flow("second tracing", "X", "Y3", "k3 * Y2 * X / (X+Y1+Y2+Y3)"),
)

# The model of 2005, with one class Y of the diagnosed. Its tracing term
# is inferred from the 2010 paper. The other flows are those of (2.1).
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
        Flow("death of S", "S", None, "mu * S"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y", "Y", None, "mu * Y"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)

# The paper's rates for Cuba, each per year.
RATES = {
    "lam": 0.5744,  # infection, by each undiagnosed person
    "beta": 0.1135,  # AIDS, in the undiagnosed
    "beta_p": 0.1350,  # AIDS, in the diagnosed
    "mu": 0.0053,  # death without AIDS
    "k1": 0.25,  # screening
    "k2": 0.25,  # first-level tracing
    "k3": 0.25,  # second-level tracing, assumed equal to the first
}

# The fractions at the end of 2001. The rest, y1, were screened. Give
# the share of a class that you add in lower case, or it starts empty.
START = {"x": 0.3, "y2": 0.17, "y3": 0.04}

# The numbers of people at the start, which are ours. Those outside P are
# used only if an edit makes P depend on them.
SIZES = {"P": 1000, "S": 6.1e6, "Z": 0}

# Nine in ten have been found by screening, and nobody by tracing.
HEAD_START = {"x": 0.1, "y2": 0.0, "y3": 0.0}

# The rates and the start of each row of the paper's tables.
SCENARIOS = {
    # Table 1: both levels of tracing
    "baseline": (RATES, START),
    "more screening": (RATES | {"k1": 1.5 * RATES.get("k1", 0)}, START),
    "doubled tracing": (RATES | {"k2": 2 * RATES.get("k2", 0)}, START),
    "doubled tracing, head start": (
        RATES | {"k2": 2 * RATES.get("k2", 0)},
        HEAD_START,
    ),
    # Table 2: no second level
    "first level only": (RATES | {"k3": 0.0}, START),
    "intense first level only": (RATES | {"k2": 0.85, "k3": 0.0}, START),
    # Table 3: no tracing
    "screening only": (RATES | {"k2": 0.0, "k3": 0.0}, START),
    "intense screening only": (
        RATES | {"k1": 0.6, "k2": 0.0, "k3": 0.0},
        START,
    ),
}

# Each scenario's (table, row) in the paper.
PLACES = dict(
    zip(SCENARIOS, [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1), (2, 2), (3, 1), (3, 2)], strict=True)
)

# (table, row): k1, k2, k3 and the starting fractions.
CASES = {
    PLACES[name]: ((rates["k1"], rates["k2"], rates["k3"]), start)
    for name, (rates, start) in SCENARIOS.items()
}


# The Background's counts for 1986-2001.
DETECTED, TRACED, IN_A_NETWORK, IN_LARGE_NETWORKS = 4091, 1221, 1026, 664
LEVELS = (719, 181, 69)
CONTACTS_MEAN, CONTACTS_INTERVAL, NO_CONTACTS = 5.84, (5.66, 6.02), 0.0681

people, fractions = infected_part(corrected), fraction_system(corrected)


def headcount(start: dict[str, float], total: float = 1000) -> dict[str, float]:
    """`total` people shared among the paper's four classes by the fractions in `start`."""
    return in_people(people, CLASSES, start, {"P": total})


_SUSCEPTIBLE = SIZES["S"]
_FULL_RATES = RATES | {"Lam": RATES["mu"] * _SUSCEPTIBLE, "mu_p": 0.75}
_FULL_START = headcount(START) | {"S": _SUSCEPTIBLE, "Z": 0}
_SINGLE_RATES = {name: _FULL_RATES[name] for name in single_level.parameters}
_SINGLE_START = {
    "S": _SUSCEPTIBLE,
    "X": _FULL_START["X"],
    "Y": sum(_FULL_START[y] for y in INFECTED[1:]),
    "Z": 0,
}
_OURS = "The paper gives no Λ, μ′ or head counts: those are illustrative, and do not affect the fractions."
_INFERRED = (
    "The single-level model of Hsieh and others (2005). Its tracing term, k2 X Y / (X + Y), is inferred from the "
    "text of the 2010 paper, whose other flows and rates it has."
)
SETUPS = [
    Setup(
        as_printed,
        _FULL_RATES,
        _FULL_START,
        2001,
        f"System (2.1) as printed, with Y1 in F3. {_OURS}",
    ),
    Setup(corrected, _FULL_RATES, _FULL_START, 2001, f"System (2.1) with Y2 in F3. {_OURS}"),
    Setup(
        fractions,
        {n: RATES[n] for n in fractions.parameters},
        START,
        2001,
        "System (3.1), Table 1 row 1.",
    ),
    Setup(single_level, _SINGLE_RATES, _SINGLE_START, 2001, f"{_INFERRED} {_OURS}"),
]
