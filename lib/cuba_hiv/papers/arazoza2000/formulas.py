"""The formulas that the 2000 paper prints, typed here to be checked against the derived ones.

Each is a SymPy expression. The solutions are in the rates of system (4), the starting values `x0`,
`y0` and `z0`, and `t`, the years since the start.
"""

import sympy

from cuba_hiv.core.model.parsing import formula_parser

from .model import nonlinear

_START = ["x0", "y0", "z0"]
# The variables of the generating function Ψ, and their logarithms.
_VARIABLES = ["u", "v", "w", "a", "b", "c"]
_MOMENTS = [
    "mean_X",
    "mean_Y",
    "mean_Z",
    "var_X",
    "var_Y",
    "var_Z",
    "cov_X_Y",
    "cov_X_Z",
    "cov_Y_Z",
]

read = formula_parser(
    [*nonlinear.names, "lam", "t", "integral", *_START, *_VARIABLES, *_MOMENTS],
    sigma="lam - k - mu - beta",
    gamma="mu + beta",
    G="(sigma * x0 + nu) / sigma",
    Omega="y0 + k * nu / (sigma * gamma) - k * G / (lam - k)",
    Xe="delta / (k + mu + beta) - mu / alpha",
    Ze="rho / mu_p - nu * beta * (k + gamma) / (mu_p * sigma * gamma)",
)


def _named(**texts: str) -> dict[str, sympy.Expr]:
    return {name: read(text) for name, text in texts.items()}


EPIDEMIC_FREE = _named(N="delta / mu", X="0", Y="0", Z="0")
ENDEMIC = _named(
    N="(k + mu + beta) / alpha", X="Xe", Y="k / gamma * Xe", Z="beta / mu_p * (1 + k / gamma) * Xe"
)
R0 = read("alpha * delta / (mu * (k + mu + beta))")  # (3)


def _eq_7(lead: str) -> sympy.Expr:
    """Z(t), with `lead` as the coefficient of exp(σt)."""
    decay = "beta / (mu_p - gamma) * Omega"
    rest = f"(z0 - Ze - {lead} - {decay}) * exp(-mu_p * t)"
    return read(f"{lead} * exp(sigma * t) + {decay} * exp(-gamma * t) + {rest} + Ze")


SOLUTION = {
    "X": read("G * exp(sigma * t) - nu / sigma"),
    "Y": read(
        "k * G / (lam - k) * exp(sigma * t) + Omega * exp(-gamma * t) - k * nu / (sigma * gamma)"
    ),
    "Z": _eq_7("beta * lam * G / (sigma + mu_p)"),
}
"""Equations (5)-(7) as printed, by state. That of Z lacks a factor: see `Z_CORRECTED`."""

Z_CORRECTED = _eq_7("beta * lam * G / (sigma + mu_p) / (lam - k)")
"""Equation (7), with the coefficient of exp(σt) divided by λ − k, so that it solves system (4)."""

EQUILIBRIUM = _named(X="nu / sigma", Y="k * nu / (sigma * gamma)", Z="Ze")
EQUILIBRIUM_CORRECTED = _named(X="-nu / sigma", Y="-k * nu / (sigma * gamma)", Z="Ze")
EIGENVALUES = [read("sigma"), read("-gamma"), read("-mu_p")]
TOTAL_JUMP_RATE = read("(lam + gamma + k) * X + mu_p * Z + gamma * Y + nu + rho")

# (8), (9) and the equation of Φ: the coefficient of each partial derivative, then that of none.
EQ_8 = [
    read("lam * u**2 + k * v - (lam + gamma + k) * u + beta * w + mu"),
    read("-gamma * v + beta * w + mu"),
    read("mu_p * (1 - w)"),
    read("nu * (u - 1) + rho * (w - 1)"),
]
EQ_9 = [
    read("lam * exp(a) + k * exp(b - a) + beta * exp(c - a) + mu * exp(-a) - lam - gamma - k"),
    read("mu * exp(-b) + beta * exp(c - b) - gamma"),
    read("mu_p * (exp(-c) - 1)"),
    read("nu * (exp(a) - 1) + rho * (exp(c) - 1)"),
]
PHI = [read("lam * u**2 + k * v - (lam + gamma + k) * u + gamma"), read("(1 - v) * gamma")]
Y_FACTOR = read("1 - (1 - v) * exp(-mu * t)")  # raised to y0 in the solution for Ψ(u, v, t)
Y_FACTOR_CORRECTED = read("1 - (1 - v) * exp(-gamma * t)")
# The last factor of Ψ(u, v, t), in which `integral` is that of Φ − 1 from 0 to t.
IMMIGRATION_FACTOR = read("exp(nu * Y) * integral")
IMMIGRATION_FACTOR_CORRECTED = read("exp(nu * integral)")

EQ_10 = _named(
    mean_X="sigma * mean_X + nu",
    mean_Y="k * mean_X - gamma * mean_Y",
    mean_Z="beta * mean_X + beta * mean_Y - mu_p * mean_Z + rho",
    var_X="2 * sigma * var_X + (lam + k + gamma) * mean_X + nu",
    var_Y="-2 * gamma * var_Y + k * mean_X + gamma * mean_Y + 2 * k * cov_X_Y",
    var_Z=(
        "beta * (2 * cov_X_Z + mean_X + 2 * cov_Y_Z + mean_Y)"
        " - 2 * mu_p * var_Z + mu_p * mean_Z + rho"
    ),
    cov_X_Y="(sigma - gamma) * cov_X_Y + k * var_X - k * mean_X",
    cov_X_Z="(sigma - mu_p) * cov_X_Z + beta * (var_X - mean_X + cov_X_Y)",
    cov_Y_Z="-(gamma + mu_p) * cov_Y_Z + k * cov_X_Z + beta * (cov_X_Y + var_Y - mean_Y)",
)


def _eq_11(b: str) -> sympy.Expr:
    """The variance of X(t), with `b` as the paper's constant B."""
    a = "(lam + k + gamma) * G"
    return read(f"(({a} + {b}) * exp(2 * sigma * t) - {a} * exp(sigma * t) - {b}) / sigma")


VARIANCE = _eq_11("nu / 2 * (1 - 1 / sigma)")
"""Equation (11) as printed: the variance of X, with B = (ν/2)(1 − 1/σ). It does not solve (10)."""

VARIANCE_CORRECTED = _eq_11("nu / 2 * (1 - (lam + k + gamma) / sigma)")
"""Equation (11) with B = (ν/2)(1 − (λ + k + γ)/σ), which solves the moment equations (10)."""
