"""The formulas that the 2006 paper prints, typed here to be checked against the derived ones."""

from cuba_hiv.core.model.parsing import parse_matrix

from .model import new

# Equation (6)
F = parse_matrix(
    new.expression,
    "alpha * S, alpha_p * S, omega * S",
    "0, 0, 0",
    "0, 0, 0",
)
V = parse_matrix(
    new.expression,
    "k1 + mu + beta + k2 * D, 0, 0",
    "-k1 - k2 * D, mu + beta, 0",
    "-beta, -beta, mu_p",
)

# Equation (7)
R0 = new.expression(
    "S / (beta + mu)"
    " * ((alpha * (beta + mu) + alpha_p * k1) / (k1 + mu + beta) + beta * omega / mu_p)"
)
