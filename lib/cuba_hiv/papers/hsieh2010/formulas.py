"""The formulas that the 2010 paper prints, typed here to be checked against the derived ones.

`a` stands for `lam - beta + beta_p`, and is written out in each expression.
"""

from cuba_hiv.core.model.parsing import formula_parser

# The states and the parameters of system (3.1).
FRACTIONS = ["x", "y2", "y3"]
PARAMETERS = ["lam", "beta", "beta_p", "k1", "k2", "k3"]

read = formula_parser([*FRACTIONS, *PARAMETERS], a="lam - beta + beta_p")

EQ_3_1 = {
    "x": read("-(a - k2) * x**2 + (a - k1 - k2) * x + (k2 - k3) * x * y2 + k2 * x * y3"),
    "y2": read("-k2 * x**2 + k2 * x - (a + k2) * x * y2 - k2 * x * y3"),
    "y3": read("k3 * x * y2 - a * x * y3"),
}

THRESHOLDS = {
    "R₀": read("a / (k1 + k2)"),
    "RB1": read("a / (k1 + k2 - (k2 - k3) * y2)"),
    "RB2": read("a / (k1 + k2 - k2 * y3)"),
    "RB3": read("a / (k1 + k2 - (k2 - k3) * y2 - k2 * y3)"),
    "R*": read("k1 / a + k1 * k2 / a**2 + k1 * k2 * k3 / a**3"),
}
"""The five thresholds of the paper's results (a) to (e), as SymPy expressions.

Its `r2` and `r3` are written `y2` and `y3`: they are those fractions at a state with `x = 0`.
"""

# The fractions that are 0 at the state to which each threshold belongs.
EMPTY = {"R₀": ("x", "y2", "y3"), "RB1": ("x", "y3"), "RB2": ("x", "y2"), "RB3": ("x",)}

ENDEMIC = {
    "x": 1 - THRESHOLDS["R*"],
    "y2": read("k1 * k2 / a**2"),
    "y3": read("k1 * k2 * k3 / a**3"),
}
"""The fractions at the endemic state `E*`. The paper does not print them: we derive them."""
