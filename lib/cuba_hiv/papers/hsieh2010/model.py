"""The model of the 2010 paper, its values, and the single-level model that it extends.

Time is in years. `P` is `X + Y1 + Y2 + Y3`, the people living with HIV who do not have AIDS.
A name in lower case, such as `x` or `y2`, is that compartment's fraction of `P`.
"""

from functools import cache

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.sbml.writer import Setup

from .reduction import CLASSES, Fractions, fraction_system, in_people, infected_part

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
"""System (2.1) of Hsieh and others (2010), with its misprint: `Y1` drives the second level."""

# The second level traces the partners of Y2, not those of Y1. Every
# other flow is taken from above, with any edit that you make there.
corrected = as_printed.variant(
    "hsieh2010_corrected",
    Flow("second tracing", "X", "Y3", "k3 * Y2 * X / (X+Y1+Y2+Y3)"),
)
"""System (2.1) with `Y2` driving the second level. The paper's results follow from this one."""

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
"""The model of Hsieh and others (2005), as we infer it from the 2010 paper's text."""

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
"""The paper's rates for Cuba, each per year. They are those of Table 1, row 1."""

# The shares at the end of 2001. The rest, y1, were screened. If you
# add a class Y4, give its share as y4, or it starts empty.
START = {"x": 0.3, "y2": 0.17, "y3": 0.04}
"""The paper's fractions for Cuba at the end of 2001. The rest, `y1`, were screened."""

# The numbers of people at the start, which are ours. Those outside P are
# used only if an edit makes P depend on them.
SIZES = {"P": 1000, "S": 6.1e6, "Z": 0}
"""Numbers of people at the start, for illustration: in `P`, susceptible, and with AIDS."""

# Another start: 90% have been found by screening, and nobody by tracing.
HEAD_START = {"x": 0.1, "y2": 0.0, "y3": 0.0}
"""The starting fractions of Table 1, row 4, where screening has found 90%."""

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
"""The rates and the starting fractions of each row of Tables 1 to 3, under our names for them."""

# Each scenario's (table, row) in the paper.
PLACES = {
    "baseline": (1, 1),
    "more screening": (1, 2),
    "doubled tracing": (1, 3),
    "doubled tracing, head start": (1, 4),
    "first level only": (2, 1),
    "intense first level only": (2, 2),
    "screening only": (3, 1),
    "intense screening only": (3, 2),
}

CASES = {
    PLACES[name]: ((rates["k1"], rates["k2"], rates["k3"]), start)
    for name, (rates, start) in SCENARIOS.items()
}
"""The same scenarios by `(table, row)`. Each is the rates `(k1, k2, k3)`, and the start."""

# The counts in the paper's Background.
DETECTED = 4091
"""The people diagnosed in Cuba from 1986 to 2001."""

TRACED = 1221
"""Those of the `DETECTED` who were found by contact tracing."""

IN_A_NETWORK = 1026
"""Those of the `TRACED` who could be placed in a network of partners, and so at a level."""

LEVELS = (719, 181, 69)
"""Those `IN_A_NETWORK` who were found at the first, second and third levels of tracing."""

IN_LARGE_NETWORKS = 664  # of ten people or more
CONTACTS_MEAN = 5.84  # declared by each person diagnosed
CONTACTS_INTERVAL = (5.66, 6.02)  # of that mean, at 95%
NO_CONTACTS = 0.0681  # the share who declared none

_START_YEAR = 2001
_AIDS_DEATH_RATE = 0.75  # a year; the paper gives none


@cache
def system_in_people() -> Model:
    """The four equations of the corrected system (2.1) that can be solved alone.

    Returns
    -------
    Model
        The `infected_part` of `corrected`. Its states are `X`, `Y1`, `Y2` and `Y3`, in people,
        and its parameters are those of `RATES`.

    Examples
    --------
    From 1000 people at the end of 2001, the number living with HIV ten years on:

    >>> from cuba_hiv import solve
    >>> from cuba_hiv.papers.hsieh2010.model import RATES, START, headcount, system_in_people
    >>> path = solve(system_in_people(), RATES, headcount(START), [2001, 2011])
    >>> round(path.loc[2011].sum())
    1528
    """
    return infected_part(corrected)


@cache
def system_in_fractions() -> Fractions:
    """System (3.1), as it follows from the corrected system (2.1).

    Returns
    -------
    Fractions
        The `fraction_system` of `corrected`. Its states are `x`, `y2` and `y3`.

    Examples
    --------
    The death rate `mu` is the same for everyone, and so it cancels.

    >>> from cuba_hiv.papers.hsieh2010.model import system_in_fractions
    >>> system_in_fractions().parameters
    ('lam', 'beta', 'beta_p', 'k1', 'k2', 'k3')
    """
    return fraction_system(corrected)


def headcount(start: dict[str, float], total: float = 1000) -> dict[str, float]:
    """Share some people among the paper's four compartments of `P`.

    Parameters
    ----------
    start : dict of str to float
        The fractions `x`, `y2` and `y3`. One that is left out is 0, and `Y1` has the rest.
    total : float
        The number of people.

    Returns
    -------
    dict of str to float
        The people in `X`, `Y1`, `Y2` and `Y3`.

    Raises
    ------
    ValueError
        If a fraction is negative, or they add up to more than 1.

    Examples
    --------
    >>> from cuba_hiv.papers.hsieh2010.model import START, headcount
    >>> {state: round(count) for state, count in headcount(START).items()}
    {'X': 300, 'Y1': 490, 'Y2': 170, 'Y3': 40}
    """
    return in_people(system_in_people(), CLASSES, start, {"P": total})


@cache
def setups() -> list[Setup]:
    """Each model with its rates and its start, for the SBML files."""
    rates = RATES | {"Lam": RATES["mu"] * SIZES["S"], "mu_p": _AIDS_DEATH_RATE}
    start = headcount(START) | {"S": SIZES["S"], "Z": 0}
    diagnosed = sum(start[state] for state in ("Y1", "Y2", "Y3"))
    fractions = system_in_fractions()
    ours = (
        "The paper gives no Λ, μ′ or head counts: "
        "those are illustrative, and do not affect the fractions."
    )
    return [
        Setup(
            as_printed,
            rates,
            start,
            since=_START_YEAR,
            description=f"System (2.1) as printed, with Y1 in F3. {ours}",
        ),
        Setup(
            corrected,
            rates,
            start,
            since=_START_YEAR,
            description=f"System (2.1) with Y2 in F3. {ours}",
        ),
        Setup(
            fractions,
            rates={name: rates[name] for name in fractions.parameters},
            start=START,
            since=_START_YEAR,
            description="System (3.1), Table 1 row 1.",
            state_unit="dimensionless",
        ),
        Setup(
            single_level,
            rates={name: rates[name] for name in single_level.parameters},
            start={"S": start["S"], "X": start["X"], "Y": diagnosed, "Z": 0},
            since=_START_YEAR,
            description=(
                "The single-level model of Hsieh and others (2005). Its tracing term, "
                "k2 X Y / (X + Y), is inferred from the text of the 2010 paper, "
                f"whose other flows and rates it has. {ours}"
            ),
        ),
    ]
