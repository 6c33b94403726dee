"""Lemmas 2 to 6 of the 2012 paper and its invariant regions. All but Lemma 4 are sampled.

L, G and S stand for λ′/k₂, γ′/k₂ and σ/k₃.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.ledger.checks import Claims, Outcome, proved, sampled
from cuba_hiv.ledger.proofs import is_equilibrium
from cuba_hiv.papers.lounes2012.amendments import (
    LEMMA_5_UNION,
    LEMMA_6_HYPOTHESIS,
    READINGS,
    THEOREM_4_STRIP,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import D_2, ENDEMIC, read
from cuba_hiv.papers.lounes2012.regimes import draw_rates, value_of
from cuba_hiv.papers.lounes2012.results import quarters

from .certificates import given

check = READINGS.check
POINTS = 20  # for each set of rates
YEARS = 5  # for which a trajectory is followed

# The directions of motion in the plane of X and Y.
LEFT_UP = "dX < 0 and dY > 0"
RIGHT_UP = "dX > 0 and dY > 0"
LEFT_DOWN = "dX < 0 and dY < 0"
RIGHT_DOWN = "dX > 0 and dY < 0"

# The formulas behind the names that the rules use, besides the states and their slopes.
LANDMARKS = {
    "L": "lam_p / k2",
    "G": "gamma_p / k2",
    "S": "sigma / k3",
    "Xe": "Xe",
    "phi": "phi",
    "psi": "psi",
}


def _points(inputs: Inputs, sets: pd.DataFrame) -> pd.DataFrame:
    """Random points for each set of rates, with the landmarks and the slopes there."""
    points = sets.loc[sets.index.repeat(POINTS)].reset_index(drop=True)
    random = np.random.default_rng(3)
    # Each state lies within so many powers of ten of G.
    for state, power in {"X": 1.5, "Y": 2}.items():
        factors = 10 ** random.uniform(-power, power, len(points))
        points[state] = value_of(LANDMARKS["G"], points) * factors
    return _with_landmarks(inputs, points)


def _with_landmarks(inputs: Inputs, points: pd.DataFrame) -> pd.DataFrame:
    """The points, a row each with its rates, with columns for the landmarks and the slopes."""
    columns = {name: value_of(formula, points) for name, formula in LANDMARKS.items()}
    for state, slope in inputs.system_8.rhs.items():
        columns[f"d{state}"] = evaluate(slope, points)
    return points.assign(**columns)


def _implied(points: pd.DataFrame, rules: dict[str, str]) -> Outcome:
    """For each point, whether every rule "where: what holds there" is kept."""
    kept = np.ones(len(points), dtype=bool)
    for where, what in rules.items():
        inside = points.eval(where)
        if not inside.any():
            raise ValueError(f"no point was drawn where {where}")
        kept &= (~inside | points.eval(what)).to_numpy()
    return sampled(kept)


def _lemma_2(inputs: Inputs) -> Outcome:
    rules = {"X < G": "0 < phi < psi", "G < X < L": "psi < 0 < phi", "X > L": "phi < psi < 0"}
    return _implied(_points(inputs, draw_rates(5)), rules)


def _nullclines_apart(inputs: Inputs) -> Outcome:
    return _implied(_points(inputs, draw_rates(5)), {"phi >= 0 and psi >= 0": "phi < psi"})


def _nullclines_cross(inputs: Inputs) -> Outcome:
    """Where both are positive, the nullclines change order at X* and nowhere else."""
    rules = {"phi >= 0 and psi >= 0": "(psi - phi) * (Xe - X) * (L - Xe) > 0"}
    return _implied(_points(inputs, draw_rates(4)), rules)


def _lemma_3(inputs: Inputs) -> Outcome:
    rules = {"Y < phi": LEFT_UP, "phi < Y < psi": RIGHT_UP, "X < G and Y > psi": RIGHT_DOWN}
    return _implied(_points(inputs, draw_rates(5)), rules)


def _lemma_4(inputs: Inputs) -> Outcome:
    """X* is positive and below G, and it lies between L and S."""
    x_star, L, G, S = (read(LANDMARKS[name]) for name in ("Xe", "L", "G", "S"))
    of_the_way = (x_star - L) / (S - L)
    regime_4 = given(r0=">", r1="<")
    return proved(
        is_equilibrium(inputs.system_8, ENDEMIC),
        regime_4.is_positive(x_star, G - x_star),
        regime_4.is_positive(of_the_way, 1 - of_the_way),
    )


def _lemma_5(inputs: Inputs) -> Outcome:
    rules = {
        "X < L": "phi >= 0 and psi >= 0",
        "L < X < G": "phi <= 0 and psi >= 0",
        "X > G": "phi <= 0 and psi <= 0",
        "X < Xe or L < X < G": "psi > phi",
        "Xe < X < L": "psi < phi",
        "(X > Xe and Y < psi) or (X < Xe and Y < phi)": LEFT_UP,
        "X < Xe and phi < Y < psi": RIGHT_UP,
        "(X < Xe and Y > psi) or (Xe < X < L and Y > phi)": RIGHT_DOWN,
    }
    rules |= dict.fromkeys(inputs.lemma_5_region_3, LEFT_DOWN)
    return _implied(_points(inputs, draw_rates(4, "-sigma")), rules)


def _lemma_6(inputs: Inputs) -> Outcome:
    rules = {
        "X < L": "phi <= 0 and psi >= 0",
        "L < X < G": "phi >= 0 and psi >= 0",
        "G < X < S": "phi >= 0 and psi <= 0",
        "X > S": "phi <= 0 and psi <= 0",
        "X < L or Xe < X < G": "psi > phi",
        "L < X < Xe or X > G": "psi < phi",
        "(Xe < X < G and phi < Y < psi) or (G < X < S and Y > phi) or X >= S": LEFT_UP,
        "(X < Xe and Y < psi) or (Xe < X < G and Y < phi)": RIGHT_UP,
        "(L < X < Xe and Y > phi) or (Xe < X < G and Y > psi)": LEFT_DOWN,
        "(X < L and Y > psi) or (L < X < Xe and psi < Y < phi)": RIGHT_DOWN,
    }
    return _implied(_points(inputs, draw_rates(4, inputs.lemma_6_hypothesis)), rules)


def _invariant(inputs: Inputs, sets: pd.DataFrame, parts: Sequence[str]) -> Outcome:
    """For each random point in the union of `parts`, whether it is still there each quarter."""
    region = " or ".join(f"({part})" for part in parts)
    points = _points(inputs, sets)
    starts = points[points.eval(region)]
    rates = starts[list(inputs.system_8.parameters)]
    start = {state: starts[state].to_numpy() for state in inputs.system_8.states}
    paths = solve_many(inputs.system_8, rates, start, quarters(0, YEARS))

    stays = np.ones(len(starts), dtype=bool)
    for states in paths.swapaxes(0, 1):
        now = _with_landmarks(inputs, rates.assign(X=states[:, 0], Y=states[:, 1]))
        stays &= now.eval(region).to_numpy()
    return sampled(stays)


def _theorem_4_region_2(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw_rates(5), inputs.theorem_4_region_2)


def _theorem_5_region_2(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw_rates(4, "-sigma"), [D_2])


def _theorem_5_region_3(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw_rates(4, "-sigma"), inputs.lemma_5_region_3)


def claims() -> Claims:
    yield "global.lemma2", check(_lemma_2)
    yield "global.apart", check(_nullclines_apart)
    yield "global.lemma3", check(_lemma_3)
    yield "global.lemma4", check(_lemma_4)
    yield "global.cross", check(_nullclines_cross)
    borrowed = (
        "The printed D₃ includes a D₂,₂, which only Theorem 7 defines; we take it from there."
    )
    yield "global.lemma5", check(_lemma_5, LEMMA_5_UNION, note=borrowed)
    yield "global.lemma6", check(_lemma_6, LEMMA_6_HYPOTHESIS)

    followed = f"We follow random starts in the region for {YEARS} years."
    ends = "As defined, D₂ ends at x = γ′/k₂, which X passes on its way to λ′/k₂."
    note = f"{ends} {followed}"
    yield "global.theorem4_d2", check(_theorem_4_region_2, THEOREM_4_STRIP, note=note)
    yield "global.theorem5_d2", check(_theorem_5_region_2, note=followed)
    note = f"{borrowed} {followed}"
    yield "global.theorem5_d3", check(_theorem_5_region_3, LEMMA_5_UNION, note=note)
