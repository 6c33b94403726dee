"""The models of the 2012 paper, and the values that it gives them.

The states count people: `X` are undiagnosed, `Y` are diagnosed and free of AIDS, `Z` have AIDS,
and `M` have died of it. Time is in years, and the time 1999 is the end of that year. The rates
`k2` and `k3` are per person per year, and the others are per year. A name that ends in `_p` has a
prime in the paper, so that `lam_p` is λ′.
"""

from collections.abc import Mapping, Sequence

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.submodels import cut_off, driving
from cuba_hiv.core.sbml.writer import Setup
from cuba_hiv.core.validation import check_number

Table = Mapping[str, Sequence[float]]  # each rate's mean, and the two ends of its 95% interval

# A flow has a name, a source, a target and a rate in people a year.
# None is the world outside the model, and lam_p is λ′.
system_2 = Model(
    "lounes2012_system2",
    states=["X", "Y", "Z"],
    parameters=[
        "lam",
        "lam_p",
        "k1",
        "k2",
        "k3",
        "beta",
        "beta_p",
        "mu",
        "mu_p",
    ],
    flows=[
        Flow("infection", None, "X", "lam * X + lam_p * Y"),
        Flow("screening", "X", "Y", "k1 * X"),
        Flow("tracing", "X", "Y", "k2 * X * Y"),
        Flow("doctors", "X", "Y", "k3 * X**2"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression of Y", "Y", "Z", "beta_p * Y"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y", "Y", None, "mu * Y"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)
"""System (2): people are found by screening, by contact tracing and by family doctors."""

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
CLASSES = {
    "undiagnosed": ["X"],
    "diagnosed": ["Y"],
    "with AIDS": ["Z"],
    "dead of AIDS": ["M"],  # in system (9), below
}
"""The compartments of each kind. The results count each with X, Y, Z or M, by its kind."""

system_9 = Model(
    "lounes2012_system9",
    states=[*system_2.states, "M"],
    parameters=system_2.parameters,
    flows=[
        # The same flows, but those who die of AIDS are counted in M.
        Flow(f.name, f.source, "M", f.rate) if "AIDS death" in f.name else f
        for f in system_2.flows
    ],
)
"""System (9): system (2) with M, the running total of deaths from AIDS."""

leaky = Model(
    "lounes2012_leaky",
    states=system_9.states,
    parameters=system_9.parameters,
    flows=[
        # Those whom doctors find, at the rate k3, never reach Y.
        Flow(f.name, f.source, None, f.rate) if "k3" in str(f.rate) else f
        for f in system_9.flows
    ],
)
"""System (9) without k₃X² in dY/dt. The paper does not state it, but it gives Tables 6-10."""

# The diagnosed are split by the route that found them.
system_1 = Model(
    "lounes2012_system1",
    states=["X", "Y1", "Y2", "Y3", "Z"],
    parameters=system_2.parameters,
    flows=[
        Flow("infection", None, "X", "lam * X + lam_p * (Y1 + Y2 + Y3)"),
        Flow("screening", "X", "Y1", "k1 * X"),
        Flow("tracing", "X", "Y2", "k2 * X * (Y1 + Y2 + Y3)"),
        Flow("doctors", "X", "Y3", "k3 * X**2"),
        Flow("late diagnosis", "X", "Z", "beta * X"),
        Flow("progression of Y1", "Y1", "Z", "beta_p * Y1"),
        Flow("progression of Y2", "Y2", "Z", "beta_p * Y2"),
        Flow("progression of Y3", "Y3", "Z", "beta_p * Y3"),
        Flow("death of X", "X", None, "mu * X"),
        Flow("death of Y1", "Y1", None, "mu * Y1"),
        Flow("death of Y2", "Y2", None, "mu * Y2"),
        Flow("death of Y3", "Y3", None, "mu * Y3"),
        Flow("AIDS death", "Z", None, "mu_p * Z"),
    ],
)
"""System (1), in which Y1, Y2 and Y3 were found by screening, by tracing and by doctors."""


def submodel(model: Model, states: Sequence[str], name: str) -> Model:
    """The part of a model that decides `states`, which come first. The rest becomes the outside."""
    kept = list(dict.fromkeys([*states, *driving(model, states)]))
    flows = cut_off(model, kept)
    # A variant drops the parameters that no flow uses.
    return Model(model.name, kept, model.parameters, flows).variant(name)


def planar(model: Model) -> Model:
    """A model's X and Y alone, as in system (8)."""
    plane = submodel(model, ["X", "Y"], "lounes2012_system8")
    if others := plane.states[2:]:
        raise ValueError(
            "model: X and Y have a plane of their own only if their flows depend on no other "
            f"compartment, but they depend on {', '.join(others)}"
        )
    return plane


def own_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """Those of `rates` that `model` has."""
    if missing := [name for name in model.parameters if name not in rates]:
        raise ValueError(f"rates: missing {', '.join(map(repr, missing))}")
    return {name: check_number(f"rates[{name!r}]", rates[name]) for name in model.parameters}


system_8 = planar(system_2)

# 1986-1999: the means of Table 3.
EARLY = {
    "lam": 0.4139,
    "mu": 0.001,
    "mu_p": 0.3957,
    "beta": 0.0924,
    "beta_p": 0.1168,
    "k1": 0.1338,
    "k2": 2.413e-5,
    "lam_p": 0.0,  # the diagnosed infect nobody
    "k3": 0.0,  # family doctors find nobody yet
}
"""The rates for 1986-1999: the means of Table 3."""

# 1999-2008: the means of Table 1. μ and β are as before.
RATES = EARLY | {
    "lam": 0.4137,
    "mu_p": 0.116370,
    "beta_p": 0.107261,
    "lam_p": 0.08274,
    "k1": 0.2195,
    "k2": 2.728e-5,
    "k3": 6.801e-5,
}
"""The rates for 1999-2008: the means of Table 1, with μ and β from Table 3."""

# 1999-2008 again: Table 4 differs from Table 1 in one rate.
RATES_TABLE_4 = RATES | {"beta_p": 0.05682}
"""The rates for 1999-2008 as Table 4 has them. Only β′ differs from `RATES`."""

# The paper prints no start for 1986. This is the 2000 paper's.
START_1986 = {"X": 230, "Y": 94, "Z": 3}
"""The people in each compartment at the end of 1986, taken from the 2000 paper."""

# From §2.3. X is the middle of the printed 943-950.
START_1999 = {"X": 946.5, "Y": 1612, "Z": 326, "M": 705}
"""The people in each compartment at the end of 1999, from §2.3."""


def _table(means: Mapping[str, float], ends: Mapping[str, tuple[float, float]]) -> Table:
    """Each rate's mean, and the two ends of its 95% interval."""
    return {name: (mean, *ends[name]) for name, mean in means.items()}


_ENDS_3 = {
    "lam": (0.4107, 0.4172),
    "mu": (0.00097, 0.00103),
    "mu_p": (0.3947, 0.3968),
    "beta": (0.0894, 0.0953),
    "beta_p": (0.1145, 0.1192),
    "k1": (0.1335, 0.1342),
    "k2": (2.395e-5, 2.431e-5),
    "lam_p": (0.0, 0.0),
    "k3": (0.0, 0.0),
}
_ENDS_1 = _ENDS_3 | {
    "lam": (0.4134, 0.4140),
    "mu_p": (0.116366, 0.116373),
    "beta_p": (0.107258, 0.107264),
    "lam_p": (0.08265, 0.08283),
    "k1": (0.2192, 0.2198),
    "k2": (2.725e-5, 2.732e-5),
    "k3": (6.783e-5, 6.818e-5),
}
TABLE_3 = _table(EARLY, _ENDS_3)
"""Table 3, for 1986-1999: each rate's mean, then the low and high ends of its 95% interval."""

TABLE_1 = _table(RATES, _ENDS_1)
"""Table 1, for 1999-2008, laid out as `TABLE_3`, from which it takes μ and β."""

TABLE_4 = _table(RATES_TABLE_4, _ENDS_1 | {"beta_p": (0.05571, 0.05797)})
"""Table 4, which is `TABLE_1` with another β′."""


def all_routes(factor: float) -> dict[str, float]:
    """The same factor on each of the three rates of detection."""
    return dict.fromkeys(["k1", "k2", "k3"], factor)


# §3.4: the factors on the detection rates from CHANGE on. The runs are compared at HORIZON.
CHANGE = 2004
HORIZON = 2010
SCENARIOS = {
    "no tracing": {"k2": 0.0},
    "no doctors": {"k3": 0.0},
    "screening only": {"k2": 0.0, "k3": 0.0},
    "p = 0.75": all_routes(0.75),
    "p = 0.50": all_routes(0.50),
    "p = 0.25": all_routes(0.25),
}


def _example(lam: float, lam_p: float, beta_p: float) -> dict[str, float]:
    """Rates for system (8). With μ = 0, γ is β and γ′ is β′."""
    return {
        "lam": lam,
        "lam_p": lam_p,
        "k1": 0.1,
        "k2": 1e-4,
        "k3": 1e-4,
        "beta": 0.2,
        "beta_p": beta_p,
        "mu": 0,
    }


EXAMPLES = {
    1: _example(lam=0.1, lam_p=0.05, beta_p=0.1),
    2: _example(lam=0.24, lam_p=0.02, beta_p=0.1),
    3: _example(lam=0.05, lam_p=0.15, beta_p=0.1),
    4: _example(lam=0.45, lam_p=0.05, beta_p=0.2),
    5: _example(lam=0.17, lam_p=0.2, beta_p=0.1),
    6: _example(lam=0.3, lam_p=0.15, beta_p=0.1),
}
"""Rates of our own for system (8): a set in each regime, by its row of Table 2."""

THEOREM_EXAMPLES = {
    4: EXAMPLES[5],
    5: _example(lam=0.49, lam_p=0.15, beta_p=0.3) | {"k1": 0.3, "k3": 3e-5},
    7: _example(lam=0.7, lam_p=0.07, beta_p=0.25),
}
"""Rates of our own under the hypotheses of each theorem whose proof draws regions."""

_BY_ROUTE = {"X": 230, "Y1": 94, "Y2": 0, "Y3": 0, "Z": 3}


def setups() -> list[Setup]:
    """Each model with its rates and its start, for the SBML files."""
    return [
        Setup(
            system_1,
            EARLY,
            _BY_ROUTE,
            since=1986,
            description="System (1) with Table 3. X(0) and the split of Y(0) are assumed.",
        ),
        Setup(
            system_2,
            EARLY,
            START_1986,
            since=1986,
            description="System (2) with Table 3. X(0) is assumed.",
        ),
        Setup(system_9, RATES, START_1999, since=1999, description="System (9) with Table 1."),
        Setup(
            system_9,
            RATES_TABLE_4,
            START_1999,
            since=1999,
            description="System (9) with Table 4, whose β′ differs.",
            suffix="_table4",
        ),
        Setup(
            leaky,
            RATES,
            START_1999,
            since=1999,
            description="System (9) less k3 X² in dY/dt, which reproduces Tables 6-10.",
        ),
    ]
