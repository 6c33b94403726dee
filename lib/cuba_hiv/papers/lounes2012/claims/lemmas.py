"""Lemmas 2 to 6 of the 2012 paper and its invariant regions, checked at random points.

L, G and S stand for λ′/k₂, γ′/k₂ and σ/k₃.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.ledger.checks import Claims, Outcome, sampled
from cuba_hiv.papers.lounes2012.amendments import (
    LEMMA_5_UNION,
    LEMMA_6_HYPOTHESIS,
    READINGS,
    THEOREM_4_STRIP,
    Inputs,
)
from cuba_hiv.papers.lounes2012.formulas import D_2
from cuba_hiv.papers.lounes2012.regimes import draw, value

POINTS = 20  # for each set of parameters
YEARS = 5  # for which a trajectory is followed
LEFT_UP, RIGHT_UP, LEFT_DOWN, RIGHT_DOWN = (
    "dX < 0 < dY",
    "dX > 0 < dY",
    "dX < 0 > dY",
    "dX > 0 > dY",
)


def _points(inputs: Inputs, table: pd.DataFrame) -> pd.DataFrame:
    """Random points for each parameter set, with the landmarks and the slopes there."""
    at = table.loc[table.index.repeat(POINTS)].reset_index(drop=True)
    random = np.random.default_rng(3)
    for state, power in {"X": 1.5, "Y": 2}.items():
        at[state] = value("gamma_p / k2", at) * 10 ** random.uniform(-power, power, len(at))
    return _marked(inputs, at)


def _marked(inputs: Inputs, at: pd.DataFrame) -> pd.DataFrame:
    """The points `at`, a row each with its parameters, with the landmarks and the slopes there."""
    marks = {
        "L": "lam_p / k2",
        "G": "gamma_p / k2",
        "S": "sigma / k3",
        "Xe": "Xe",
        "phi": "phi",
        "psi": "psi",
    }
    columns = {name: value(text, at) for name, text in marks.items()}
    columns |= {f"d{state}": evaluate(slope, at) for state, slope in inputs.system_8.rhs.items()}
    return at.assign(**columns)


def _implied(at: pd.DataFrame, rules: dict[str, str]) -> Outcome:
    """For each point, whether every rule "where: what holds there" is kept."""
    kept = np.ones(len(at), dtype=bool)
    for where, what in rules.items():
        inside = at.eval(where)
        if not inside.any():
            raise ValueError(f"no point was drawn where {where}")
        kept &= (~inside | at.eval(what)).to_numpy()
    return sampled(kept)


def _lemma_2(inputs: Inputs) -> Outcome:
    rules = {"X < G": "0 < phi < psi", "G < X < L": "psi < 0 < phi", "X > L": "phi < psi < 0"}
    return _implied(_points(inputs, draw(5)), rules)


def _nullclines_apart(inputs: Inputs) -> Outcome:
    return _implied(_points(inputs, draw(5)), {"phi >= 0 <= psi": "phi < psi"})


def _nullclines_cross(inputs: Inputs) -> Outcome:
    """Where both are positive, the nullclines change order at X* and nowhere else."""
    rules = {"phi >= 0 <= psi": "(psi - phi) * (Xe - X) * (L - Xe) > 0"}
    return _implied(_points(inputs, draw(4)), rules)


def _lemma_3(inputs: Inputs) -> Outcome:
    rules = {"Y < phi": LEFT_UP, "phi < Y < psi": RIGHT_UP, "X < G and Y > psi": RIGHT_DOWN}
    return _implied(_points(inputs, draw(5)), rules)


def _lemma_4(inputs: Inputs) -> Outcome:
    rules = {
        "Xe > 0": "Xe < G",
        "S < 0": "0 < Xe < L",
        "0 < S < L": "S < Xe < L",
        "L < S < G": "L < Xe < S",
        "G < S": "L < Xe < G",
    }
    return _implied(_points(inputs, draw(4, count=400))[::POINTS], rules)


def _lemma_5(inputs: Inputs) -> Outcome:
    rules = {
        "X < L": "phi >= 0 <= psi",
        "L < X < G": "phi <= 0 <= psi",
        "X > G": "phi <= 0 >= psi",
        "X < Xe or L < X < G": "psi > phi",
        "Xe < X < L": "psi < phi",
        "(X > Xe and Y < psi) or (X < Xe and Y < phi)": LEFT_UP,
        "X < Xe and phi < Y < psi": RIGHT_UP,
        "(X < Xe and Y > psi) or (Xe < X < L and Y > phi)": RIGHT_DOWN,
    }
    rules |= dict.fromkeys(inputs.lemma_5_region_3, LEFT_DOWN)
    return _implied(_points(inputs, draw(4, "-sigma")), rules)


def _lemma_6(inputs: Inputs) -> Outcome:
    rules = {
        "X < L": "phi <= 0 <= psi",
        "L < X < G": "phi >= 0 <= psi",
        "G < X < S": "phi >= 0 >= psi",
        "X > S": "phi <= 0 >= psi",
        "X < L or Xe < X < G": "psi > phi",
        "L < X < Xe or X > G": "psi < phi",
        "(Xe < X < G and phi < Y < psi) or (G < X < S and Y > phi) or X >= S": LEFT_UP,
        "(X < Xe and Y < psi) or (Xe < X < G and Y < phi)": RIGHT_UP,
        "(L < X < Xe and Y > phi) or (Xe < X < G and Y > psi)": LEFT_DOWN,
        "(X < L and Y > psi) or (L < X < Xe and psi < Y < phi)": RIGHT_DOWN,
    }
    return _implied(_points(inputs, draw(4, inputs.lemma_6_hypothesis)), rules)


def _invariant(inputs: Inputs, table: pd.DataFrame, parts: Sequence[str]) -> Outcome:
    """For each random point in the union of `parts`, whether its trajectory is still there each quarter."""
    region = " or ".join(f"({part})" for part in parts)
    points = _points(inputs, table)
    starts = points[points.eval(region)]
    rates = starts[list(inputs.system_8.parameters)]
    start = {state: starts[state].to_numpy() for state in inputs.system_8.states}
    paths = solve_many(inputs.system_8, rates, start, np.arange(0, YEARS + 0.1, 0.25))

    stays = np.ones(len(starts), dtype=bool)
    for states in paths.swapaxes(0, 1):
        now = _marked(inputs, rates.assign(X=states[:, 0], Y=states[:, 1]))
        stays &= now.eval(region).to_numpy()
    return sampled(stays)


def _theorem_4_region_2(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw(5), inputs.theorem_4_region_2)


def _theorem_5_region_2(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw(4, "-sigma"), [D_2])


def _theorem_5_region_3(inputs: Inputs) -> Outcome:
    return _invariant(inputs, draw(4, "-sigma"), inputs.lemma_5_region_3)


def claims() -> Claims:
    yield "global.lemma2", READINGS.check(_lemma_2)
    yield "global.apart", READINGS.check(_nullclines_apart)
    yield "global.lemma3", READINGS.check(_lemma_3)
    yield "global.lemma4", READINGS.check(_lemma_4)
    yield "global.cross", READINGS.check(_nullclines_cross)
    note = "The printed D₃ includes a D₂,₂, which only Theorem 7 defines; we take it from there."
    yield "global.lemma5", READINGS.check(_lemma_5, LEMMA_5_UNION, note=note)
    yield "global.lemma6", READINGS.check(_lemma_6, LEMMA_6_HYPOTHESIS)

    followed = f"We follow random starts in the region for {YEARS} years."
    ends = "As defined, D₂ ends at x = γ′/k₂, which X passes on its way to λ′/k₂."
    yield (
        "global.theorem4_d2",
        READINGS.check(_theorem_4_region_2, THEOREM_4_STRIP, note=f"{ends} {followed}"),
    )
    yield "global.theorem5_d2", READINGS.check(_theorem_5_region_2, note=followed)
    yield (
        "global.theorem5_d3",
        READINGS.check(_theorem_5_region_3, LEMMA_5_UNION, note=f"{note} {followed}"),
    )
