"""The models of the 2012 paper, and the values that it gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.sbml.writer import Setup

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

# Who is in each compartment. If you add one, list it here: treated
# people who have never had AIDS, for example, are diagnosed.
CLASSES = {
    "undiagnosed": ["X"],
    "diagnosed": ["Y"],
    "with AIDS": ["Z"],
    "dead of AIDS": ["M"],  # in system (9), below
}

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


def driving(model: Model, states: Sequence[str]) -> list[str]:
    """`states`, and all others on which their course depends, in the model's order."""
    model.require("model", states, model.states)
    found = set(states)
    for _ in model.states:
        for flow in model.flows:
            if flow.source in found or flow.target in found:
                names = {symbol.name for symbol in model.rates[flow.name].free_symbols}
                found |= names & set(model.states)
    return [state for state in model.states if state in found]


def part(model: Model, states: Sequence[str], name: str) -> Model:
    """The part of a model that decides `states`, which come first. The rest becomes the outside."""
    kept = list(dict.fromkeys([*states, *driving(model, states)]))
    flows = []
    for flow in model.flows:
        source = flow.source if flow.source in kept else None
        target = flow.target if flow.target in kept else None
        if source or target:
            flows.append(replace(flow, source=source, target=target))
    # A variant drops the parameters that no flow uses.
    return Model(model.name, kept, model.parameters, flows).variant(name)


def planar(model: Model) -> Model:
    """A model's X and Y alone, as in system (8)."""
    plane = part(model, ["X", "Y"], "lounes2012_system8")
    if others := plane.states[2:]:
        raise ValueError(
            "model: X and Y have a plane of their own only if their flows depend on no other "
            f"compartment, but they depend on {', '.join(others)}"
        )
    return plane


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

# 1999-2008 again: Table 4 differs from Table 1 in one rate.
RATES_TABLE_4 = RATES | {"beta_p": 0.05682}

# The paper prints no start for 1986. This is the 2000 paper's.
START_1986 = {"X": 230, "Y": 94, "Z": 3}

# From §2.3. X is the middle of the printed 943-950.
START_1999 = {"X": 946.5, "Y": 1612, "Z": 326, "M": 705}


def _table(
    means: Mapping[str, float], ends: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, ...]]:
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
TABLE_1 = _table(RATES, _ENDS_1)
TABLE_4 = _table(RATES_TABLE_4, _ENDS_1 | {"beta_p": (0.05571, 0.05797)})

# §3.4: the factors on the detection rates from 2004 on.
CHANGE, HORIZON = 2004, 2010
SCENARIOS = {
    "no tracing": {"k2": 0.0},
    "no doctors": {"k3": 0.0},
    "screening only": {"k2": 0.0, "k3": 0.0},
    **{f"p = {p:.2f}": dict.fromkeys(("k1", "k2", "k3"), p) for p in (0.75, 0.50, 0.25)},
}
SCENARIO_TABLES = dict(
    zip(SCENARIOS, (6, 7, 8, 9, 9, 9), strict=True)
)  # the table that prints each


def _example(lam: float, lam_p: float, gamma_p: float) -> dict[str, float]:
    return {
        "lam": lam,
        "lam_p": lam_p,
        "k1": 0.1,
        "k2": 1e-4,
        "k3": 1e-4,
        "beta": 0.2,
        "beta_p": gamma_p,
        "mu": 0,
    }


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

# And one set under the hypotheses of each theorem whose proof draws regions.
THEOREM_EXAMPLES = {
    4: EXAMPLES[5],
    5: _example(0.49, 0.15, 0.3) | {"k1": 0.3, "k3": 3e-5},
    7: _example(0.7, 0.07, 0.25),
}

_BY_ROUTE = {"X": 230, "Y1": 94, "Y2": 0, "Y3": 0, "Z": 3}
SETUPS = [
    Setup(
        system_1,
        EARLY,
        _BY_ROUTE,
        1986,
        "System (1) with Table 3. X(0) and the split of Y(0) are assumed.",
    ),
    Setup(system_2, EARLY, START_1986, 1986, "System (2) with Table 3. X(0) is assumed."),
    Setup(system_9, RATES, START_1999, 1999, "System (9) with Table 1."),
    Setup(
        system_9,
        RATES_TABLE_4,
        START_1999,
        1999,
        "System (9) with Table 4, whose β′ differs.",
        "_table4",
    ),
    Setup(
        leaky,
        RATES,
        START_1999,
        1999,
        "System (9) less k3 X² in dY/dt, which reproduces Tables 6-10.",
    ),
]
