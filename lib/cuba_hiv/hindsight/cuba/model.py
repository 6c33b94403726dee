"""The declaration. `assumptions.py` says what each parameter is, and gives it a value."""

from cuba_hiv.core.model.declaration import Flow, Model

STAGES = range(5)  # 0 is primary infection, and AIDS follows 4
UNDIAGNOSED = [f"U{i}" for i in STAGES]
# Diagnosed in each stage; with AIDS and untreated; treated after AIDS; treated before it.
KNOWN = [*(f"D{i}" for i in STAGES), "A", "T", "V"]
LIVING = [*UNDIAGNOSED, *KNOWN]

# Those who can infect others, each weighted by how much they do.
_SPREADERS = (
    "w * U0 + U1 + U2 + U3 + U4 + rho * (w * D0 + D1 + D2 + D3 + D4 + A + epsilon * (T + V))"
)
# By stage: the chance that a test finds the infection, and how often a test is offered.
_DETECTED = ["h", "1", "1", "1", "1"]
_OFFERED = ["1", "1", "1", "sqrt(g)", "g"]
# Q people were diagnosed lately, and their contacts have still to be traced. Tracing reaches c
# infected contacts of each, who are drawn at random from all who live with HIV.
_TRACED = f"c * Q / delay / ({' + '.join(LIVING)})"

_DIAGNOSES = [
    Flow(f"{route} {i}", f"U{i}", f"D{i}", f"{rate} * {_DETECTED[i]} * U{i}")
    for i in STAGES
    for route, rate in {
        "screening": f"s * {_OFFERED[i]}",
        "doctors": f"f * {_OFFERED[i]}",
        "tracing": _TRACED,
    }.items()
] + [Flow("late diagnosis", "U4", "A", "q4 * U4")]

cuba = Model(
    "Cuba",
    states=[*LIVING, "Q"],
    parameters=[
        *("nu", "lam", "rho", "w", "epsilon"),  # transmission
        *("q0", "q1", "q2", "q3", "q4", "e1", "e2", "e3", "e4", "pace", "wider"),  # progression
        *("s", "f", "c", "g", "h", "delay"),  # detection
        *("a", "alpha", "mu", "mu_A", "mu_T"),  # treatment and death
    ],
    flows=[
        Flow("infection abroad", None, "U0", "nu"),
        Flow("infection", None, "U0", f"lam * ({_SPREADERS})"),
        *(
            Flow(f"entry to {group}{i}", f"{group}0", f"{group}{i}", f"e{i} * q0 * {group}0")
            for group in "UD"
            for i in (1, 2, 3, 4)
        ),
        *(Flow(f"progression of U{i}", f"U{i}", f"U{i + 1}", f"q{i} * U{i}") for i in (1, 2, 3)),
        *(
            Flow(f"progression of D{i}", f"D{i}", f"D{i + 1}", f"pace * q{i} * D{i}")
            for i in (1, 2, 3)
        ),
        *_DIAGNOSES,
        Flow("AIDS after diagnosis", "D4", "A", "(pace * q4 + wider) * D4"),
        Flow("treatment before AIDS", "D4", "V", "alpha * D4"),
        Flow("treatment of AIDS", "A", "T", "a * A"),
        Flow("AIDS death", "A", None, "mu_A * A"),
        Flow("AIDS death on treatment", "T", None, "mu_T * T"),
        *(Flow(f"other death of {state}", state, None, f"mu * {state}") for state in LIVING),
        Flow("interview", None, "Q", " + ".join(flow.rate for flow in _DIAGNOSES)),
        Flow("contacts traced", "Q", None, "Q / delay"),
    ],
)
"""HIV in Cuba, with stages of infection, three routes of diagnosis, and treatment.

U0 to U4 are undiagnosed and D0 to D4 diagnosed, by stage. A have AIDS and are untreated. T began
treatment after AIDS, and V before it. Q counts the diagnoses whose contacts are still to be traced.
People leave stage i at the rate qi, and a share ei of those in stage 0 go on to stage i.
`assumptions` describes the other parameters.
"""

# The flows of which a running total is kept.
TOTALS = {
    **{route: [f"{route} {i}" for i in STAGES] for route in ("screening", "doctors", "tracing")},
    "late": ["late diagnosis"],
    "aids": ["late diagnosis", "AIDS after diagnosis"],
    "deaths": ["AIDS death", "AIDS death on treatment"],
    "all_deaths": [
        "AIDS death",
        "AIDS death on treatment",
        *(f"other death of {x}" for x in KNOWN),
    ],
}
