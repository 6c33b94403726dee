"""The formulas that the 2012 paper prints, typed to be checked against the derived ones."""

from typing import NamedTuple

from cuba_hiv.core.model.parsing import formula_parser, parse_matrix

from .model import system_9

read = formula_parser(
    system_9.names,
    gamma="beta + mu",
    gamma_p="beta_p + mu",
    sigma="lam - k1 - gamma",
    A="sigma * gamma_p + lam_p * k1",
    C1="lam - gamma",
    C2="gamma_p - lam_p",
    B="k2 * C1 + k3 * C2",
    R1="lam_p / gamma_p",
    R2="lam / gamma",
    # The second form in (4).
    R0="k1 / (k1 + gamma) * R1 + gamma / (k1 + gamma) * R2",
    # X* and Y* of (3).
    Xe="A / B",
    Ye="Xe * C1 / C2",
    # The nullclines.
    phi="X * (k3 * X - sigma) / (lam_p - k2 * X)",
    psi="X * (k3 * X + k1) / (gamma_p - k2 * X)",
)

# The first three are (2), and the first two (8).
EQ_9 = {
    "X": read("sigma * X - k3 * X**2 - k2 * X * Y + lam_p * Y"),
    "Y": read("(k1 + k3 * X) * X - gamma_p * Y + k2 * X * Y"),
    "Z": read("beta * X + beta_p * Y - mu_p * Z"),
    "M": read("mu_p * Z"),
}
ENDEMIC = {"X": read("Xe"), "Y": read("Ye"), "Z": read("(beta * Xe + beta_p * Ye) / mu_p")}
NUMBERS = {name: read(name) for name in ("R0", "R1", "R2")}
"""The reproduction numbers of equation (4) as SymPy expressions, under "R0", "R1" and "R2".

R₁ = λ′/γ′ counts the infections that a person causes after diagnosis, and R₂ = λ/γ those caused by
one who is never diagnosed. Here γ = β + μ and γ′ = β′ + μ. R₀ is the mean of the two, with the
weight k₁/(k₁ + γ) on R₁.
"""

JACOBIAN = parse_matrix(
    read,
    "sigma - 2 * k3 * X - k2 * Y, lam_p - k2 * X, 0",
    "k1 + 2 * k3 * X + k2 * Y, -gamma_p + k2 * X, 0",
    "beta, beta_p, -mu_p",
)
TRACE = read("sigma - gamma_p + k2 * (X - Y) - 2 * k3 * X")  # (10)
EQ_11 = read("-lam_p * Y**2 - k3 * X**2 * Y - (k1 * X + k3 * X**2) * X")
DULAC = read("-(lam_p / X**2 + k3 / Y + (k1 + k3 * X) / Y**2)")
LYAPUNOV = read("gamma_p * X + lam_p * Y")
EQ_12 = read("gamma_p * X * ((k1 + gamma) * (R0 - 1) + (k3 * X + k2 * Y) * (R1 - 1))")

CASE_1 = "(lam_p - k2 * X) * Y + (sigma + k3 * X) * X"  # the curve of equilibria of §2.2

# Equalities, by the id of their row: the left side, and the right as printed.
EQUALITIES = {
    "equilibria.eq4_first": ("R0", "lam / (k1 * gamma) + lam_p * k1 / (gamma_p * (k1 + gamma))"),
    "equilibria.r0_again": ("R0", "lam / (k1 + gamma) + lam_p * k1 / (gamma_p * (k1 + gamma))"),
    "equilibria.a": ("A", "gamma_p * (k1 + gamma) * (R0 - 1)"),
    "equilibria.c1": ("C1", "gamma * (R2 - 1)"),
    "equilibria.c2": ("C2", "gamma_p * (1 - R1)"),
    "equilibria.eq5": ("A * B", "(R0 - 1) * (gamma * k2 * (R2 - 1) + gamma_p * k3 * (1 - R1))"),
    "equilibria.eq6": ("C1 * C2", "gamma * gamma_p * (R2 - 1) * (1 - R1)"),
    "local.x": ("Xe", "gamma_p * (k1 + gamma) / B * (R0 - 1)"),
    "local.y": ("Ye", "Xe / (gamma * gamma_p) * (R2 - 1) / (1 - R1)"),
    "basin.first": ("lam_p - k2 * Xe", "gamma_p * (R1 - 1) * (k2 * sigma - lam_p * k3) / B"),
    "basin.second": ("gamma_p - k2 * Xe", "gamma_p * (1 - R1) * (k1 * k2 + gamma_p * k3)"),
    "global.eq15": ("psi - phi", "X * (A - B * X) / ((lam_p - k2 * X) * (gamma_p - k2 * X))"),
    "global.eq16": ("psi - phi", "X * B * (Xe - X) / ((lam_p - k2 * X) * (gamma_p - k2 * X))"),
    "global.lemma4_a": (
        "Xe - gamma_p / k2",
        "gamma_p * (R1 - 1) * (k1 * k2 + gamma_p * k3) / (k2 * B)",
    ),
    "global.lemma4_b": (
        "Xe - lam_p / k2",
        "gamma_p * (1 - R1) * (k2 * sigma - lam_p * k3) / (k2 * B)",
    ),
    "global.lemma4_c": ("Xe - sigma / k3", "(lam - gamma) * (lam_p * k3 - sigma * k2) / (k3 * B)"),
}

# Regions of the plane, in which L and G stand for λ′/k₂ and γ′/k₂.
BETWEEN_NULLCLINES = "phi < Y < psi"  # D2 of Theorem 4
STRIP = "G <= X < L and Y > phi"  # which Theorem 4 puts in no region
D_2 = "X < Xe and phi < Y < psi"  # of Theorem 5
D_31 = "Xe < X < L and psi < Y < phi"  # of Theorem 5
D_32 = "L < X < G and Y > psi"  # of Theorem 5
D_22 = "Xe < X < G and Y < phi"  # of Theorem 7; Theorem 5 names it, and defines none of its own


class Regime(NamedTuple):
    """A row of Table 2: the stability of Q₀ and of Q*, and where trajectories may go."""

    above_1: list[str]  # the reproduction numbers that exceed 1
    disease_free: str
    endemic: str
    fates: list[str]


TABLE_2 = {
    1: Regime([], "stable", "none", ["Q₀"]),
    2: Regime(["R2"], "stable", "none", ["Q₀"]),
    3: Regime(["R1"], "stable", "unstable", ["Q₀", "unbounded"]),
    4: Regime(["R0", "R2"], "unstable", "stable", ["Q*"]),
    5: Regime(["R0", "R1"], "unstable", "none", ["unbounded"]),
    6: Regime(["R0", "R1", "R2"], "unstable", "none", ["unbounded"]),
}
