"""The formulas, lemmas and theorems of the 2012 paper, checked."""

from typing import Any

import numpy as np
import pandas as pd
import sympy

from ... import evaluate, reproduction_number, solve
from ...core.analysis import substitute
from ...ledger.checks import Claims, fact, identity, sampled
from . import formulas as printed
from . import regimes
from .formulas import read
from .model import EXAMPLES, system_1, system_2, system_8, system_9
from .regimes import draw, fates, survey, value

X, Y = sympy.symbols("X Y")
DX, DY = system_8.rhs.values()
MENDED = {
    "equilibria.eq4_first": "In the copy used; λ/(k₁ + γ) is meant, as in §4.",
    "equilibria.eq5": "The right side lacks the positive factor γ′(k₁ + γ), so the condition stands.",
    "local.y": "The factor must be γ/γ′.",
    "basin.second": "The right side lacks the divisor B, which the argument goes on to use.",
}


def _models() -> Claims:
    parts = system_1.expression("Y1 + Y2 + Y3")
    merged = {"X": system_1.rhs["X"], "Y": sum(system_1.rhs[y] for y in ("Y1", "Y2", "Y3")), "Z": system_1.rhs["Z"]}
    yield "model.eq2", identity([merged[s] - substitute(printed.EQ_9[s], {"Y": parts}) for s in merged])
    yield "model.eq9", identity([system_9.rhs[state] - slope for state, slope in printed.EQ_9.items()])
    outflows = [substitute(system_2.rates[f.name], {f.source: 0}) for f in system_2.flows if f.source]
    yield "model.invariant", identity(outflows, note="Every flow stops when its source is empty.")


def _equilibria() -> Claims:
    curves = (read(f"(lam_p - k2 * X) * Y + (sigma {sign} k3 * X) * X") for sign in "+-")
    case_1 = {"lam_p": read("gamma_p"), "lam": read("gamma")}
    gaps = ([substitute(gap, case_1) for gap in (DX - curve, DY + curve)] for curve in curves)
    yield "equilibria.case1", identity(*gaps, note="The term in k₃ needs a minus sign.")
    yield "equilibria.eq3", identity([substitute(slope, printed.ENDEMIC) for slope in system_2.rhs.values()])
    r0 = reproduction_number(system_8, ["X", "Y"], ["infection"])
    yield "equilibria.eq4", identity(r0 - read("R0"), note="Against the next-generation matrix.")
    for name, (left, *rights) in printed.EQUALITIES.items():
        yield name, identity(*(read(left) - read(right) for right in rights), note=MENDED.get(name, ""))
    table = pd.concat([draw(regime) for regime in range(1, 7)])
    signs = np.sign([value(text, table) for text in ("R0 - 1", "R2 - 1", "1 - R1")])
    yield "equilibria.eq7", sampled((abs(signs.sum(axis=0)) == 3) == ~np.isnan(regimes.endemic(table)[:, 0]))
    floor = sympy.limit(r0, sympy.Symbol("k1"), sympy.oo) - read("R1")
    yield "equilibria.screening", identity(floor, note="As k₁ grows, R₀ tends to λ′/γ′.")


def _local() -> Claims:
    jacobian, seen = system_8.jacobian(), {regime: survey(regime) for regime in range(1, 7)}
    yield "local.jacobian", identity(system_2.jacobian() - printed.JACOBIAN)
    yield "local.q0", sampled(np.concatenate([(s["Q₀"] == "stable") == (r <= 3) for r, s in seen.items()]))
    yield "local.trace", identity(jacobian.trace() - printed.TRACE)
    yield "local.determinant", identity(substitute(jacobian.det(), printed.ENDEMIC) - read("A"))
    gap = X * Y * jacobian.trace() - printed.EQ_11 - (Y * DX + X * DY)
    yield "local.eq11", identity(gap, note="The two sides differ by Y dX/dt + X dY/dt, which is 0 at Q*.")
    yield "local.qstar", sampled(np.concatenate([(s["Q*"] == "stable") == (r == 4) for r, s in seen.items()]))


def _points(table: pd.DataFrame) -> pd.DataFrame:
    """Twenty random points for each parameter set, with the landmarks and the slopes there."""
    at, random = table.loc[table.index.repeat(20)].reset_index(drop=True), np.random.default_rng(3)
    for state, power in {"X": 1.5, "Y": 2}.items():
        at[state] = value("gamma_p / k2", at) * 10 ** random.uniform(-power, power, len(at))
    marks = {"L": "lam_p / k2", "G": "gamma_p / k2", "S": "sigma / k3"}
    marks |= {name: name for name in ("Xe", "phi", "psi")}
    return at.assign(**{n: value(text, at) for n, text in marks.items()}, dX=evaluate(DX, at), dY=evaluate(DY, at))


def _implied(at: pd.DataFrame, rules: dict[str, str]) -> Any:
    """For each point, whether every rule "where: what holds there" is kept."""
    kept = np.ones(len(at), dtype=bool)
    for where, what in rules.items():
        inside = at.eval(where)
        if not inside.any():
            raise ValueError(f"no point was drawn where {where}")
        kept &= (~inside | at.eval(what)).to_numpy()
    return kept


def _lemmas() -> Claims:
    """L, G and S stand for λ′/k₂, γ′/k₂ and σ/k₃."""
    left_up, right_up, left_down, right_down = "dX < 0 < dY", "dX > 0 < dY", "dX < 0 > dY", "dX > 0 > dY"
    at = _points(draw(5))
    yield (
        "global.lemma2",
        sampled(_implied(at, {"X < G": "0 < phi < psi", "G < X < L": "psi < 0 < phi", "X > L": "phi < psi < 0"})),
    )
    rules = {"Y < phi": left_up, "phi < Y < psi": right_up, "X < G and Y > psi": right_down}
    yield "global.lemma3", sampled(_implied(at, rules))

    rules = {"S < 0": "0 < Xe < L", "0 < S < L": "S < Xe < L", "L < S < G": "L < Xe < S", "G < S": "L < Xe < G"}
    yield "global.lemma4", sampled(_implied(_points(draw(4, count=400))[::20], rules | {"Xe > 0": "Xe < G"}))
    rules = {"X < L": "phi >= 0 <= psi", "L < X < G": "phi <= 0 <= psi", "X > G": "phi <= 0 >= psi"}
    rules |= {"X < Xe or L < X < G": "psi > phi", "Xe < X < L": "psi < phi"}
    rules |= {"(X > Xe and Y < psi) or (X < Xe and Y < phi)": left_up, "X < Xe and phi < Y < psi": right_up}
    rules |= {"(Xe < X < L and psi < Y < phi) or (L < X < G and Y > psi)": left_down}
    rules |= {"(X < Xe and Y > psi) or (Xe < X < L and Y > phi)": right_down}
    yield "global.lemma5", sampled(_implied(_points(draw(4, "-sigma")), rules))

    rules = {"X < L": "phi <= 0 <= psi", "L < X < G": "phi >= 0 <= psi", "G < X < S": "phi >= 0 >= psi"}
    rules |= {"X > S": "phi <= 0 >= psi", "X < L or Xe < X < G": "psi > phi", "L < X < Xe or X > G": "psi < phi"}
    rules |= {"(Xe < X < G and phi < Y < psi) or (G < X < S and Y > phi) or X >= S": left_up}
    rules |= {"(X < Xe and Y < psi) or (Xe < X < G and Y < phi)": right_up}
    rules |= {"(L < X < Xe and Y > phi) or (Xe < X < G and Y > psi)": left_down}
    rules |= {"(X < L and Y > psi) or (L < X < Xe and psi < Y < phi)": right_down}
    cases = (_implied(_points(draw(4, f"sigma / k3 - gamma_p / {k}")), rules) for k in ("k3", "k2"))
    yield "global.lemma6", sampled(*cases, note="The hypothesis needs γ′/k₂ for γ′/k₃, as in Theorem 7.")


def _global() -> Claims:
    yield "global.lemma1", identity((DX / (X * Y)).diff(X) + (DY / (X * Y)).diff(Y) - printed.DULAC)
    yield ("global.eq12", identity(printed.LYAPUNOV.diff(X) * DX + printed.LYAPUNOV.diff(Y) * DY - printed.EQ_12))
    yield "global.total", identity(DX + DY - read("gamma * (R2 - 1) * X + gamma_p * (R1 - 1) * Y"))
    yield "global.eq13", identity(DX - read("(lam_p - k2 * X) * (Y - phi)"))
    yield "global.eq14", identity(DY - read("(gamma_p - k2 * X) * (psi - Y)"))
    outcomes = {1: ([1, 2], "Q₀"), 3: ([6], "unbounded"), 4: ([5], "unbounded")}
    for theorem, (rows, fate) in outcomes.items():
        yield f"global.theorem{theorem}", sampled(pd.concat(map(survey, rows))["(X, Y) →"] == fate)
    hypotheses = {5: ["-sigma"], 6: ["sigma", "lam_p / k2 - sigma / k3"], 7: ["sigma / k3 - gamma_p / k2"]}
    hypotheses[8] = ["sigma / k3 - lam_p / k2", "gamma_p / k2 - sigma / k3"]
    for theorem, positive in hypotheses.items():
        yield f"global.theorem{theorem}", sampled(fates(draw(4, *positive, count=50)) == "Q*")
    end = solve(system_8, EXAMPLES[5], {"X": 100, "Y": 100}, [0, 500]).X[500] / value("lam_p / k2", EXAMPLES[5])
    yield (
        "global.limit",
        fact(abs(end - 1) < 1e-3, f"After 500 years in the chapter's example, X is {end:.4f} λ′/k₂."),
    )
    for regime, (_, asserted) in enumerate(printed.TABLE_2, 1):
        allowed = [survey(regime)[c].isin(text.split(" or ")) for c, text in zip(survey(regime), asserted, strict=True)]
        yield f"table2.{regime}", sampled(np.all(allowed, axis=0))


def _basin() -> Claims:
    tangent = []
    for rates in draw(3, count=30).to_dict("records"):
        star, slope = regimes.saddle(rates)
        image = regimes.jacobians(rates, star[None])[0] @ [1, slope]
        tangent.append(slope < 0 and image[0] < 0 and np.isclose(image[1] / image[0], slope))
    yield "basin.slope", sampled(tangent, note="The slope is that of the stable eigenvector.")
    (x, y), slope = regimes.saddle(EXAMPLES[3])
    line, true = x - y / slope, regimes.stable_manifold(EXAMPLES[3])[0, -1]
    [fate] = fates(pd.DataFrame([EXAMPLES[3]]), np.array([[(line + true) / 2, 0]]))
    note = f"In the chapter's example the line meets the X axis at {line:.0f} and the basin ends at {true:.0f}. "
    yield ("basin.theorem2", fact((fate == "Q₀") == (true < line), note + f"From between them, the limit is: {fate}."))


def claims() -> Claims:
    for part in (_models, _equilibria, _local, _lemmas, _global, _basin):
        yield from part()
