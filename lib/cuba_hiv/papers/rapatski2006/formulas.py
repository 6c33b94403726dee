"""The formulas that the 2006 paper prints, typed here to be checked against the derived ones."""

from cuba_hiv.core.model.parsing import parse_matrix

from .model import new

read = new.expression

F = parse_matrix(read, "alpha * S, alpha_p * S, omega * S", "0, 0, 0", "0, 0, 0")  # (6)
V = parse_matrix(
    read, "k1 + mu + beta + k2 * D, 0, 0", "-k1 - k2 * D, mu + beta, 0", "-beta, -beta, mu_p"
)
R0 = read(
    "S / (beta + mu) * ((alpha * (beta + mu) + alpha_p * k1) / (k1 + mu + beta) + beta * omega / mu_p)"
)  # (7)
