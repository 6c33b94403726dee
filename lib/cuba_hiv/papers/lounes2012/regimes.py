"""The six regimes of system (8): random parameters in each, and what their trajectories do."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from cuba_hiv.core.analysis.equilibria import steady_states
from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.stability import jacobian_at
from cuba_hiv.core.model.algebra import is_zero
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.solvers.codegen import rhs_function
from cuba_hiv.core.solvers.ode_batch import solve_many
from cuba_hiv.core.validation import check_number

from .formulas import NUMBERS, TABLE_2, read
from .model import planar, system_8
from .words import REGIMES

MARGIN = 0.1  # a reproduction number nearer to 1 than this makes convergence too slow to see


def value(text: str, at: Any) -> Any:
    """A formula in the paper's symbols, at named numbers or arrays."""
    return evaluate(_read(text), at)


_read = cache(read)


@cache
def _pool() -> pd.DataFrame:
    random, count = np.random.default_rng(2012), 20_000
    rates = {
        name: random.uniform(0.02, 0.6, count) for name in ("lam", "lam_p", "k1", "beta", "beta_p")
    }
    rates |= {name: 10 ** random.uniform(-4.5, -3.5, count) for name in ("k2", "k3")}
    table = pd.DataFrame(rates).assign(mu=random.uniform(0, 0.02, count))
    return table[np.all([abs(evaluate(r, table) - 1) > MARGIN for r in NUMBERS.values()], axis=0)]


def draw(regime: int, *positive: str, count: int = 100) -> pd.DataFrame:
    """Seeded random parameters in a row of Table 2, counted from 1, at which each of `positive` is."""
    table = _pool()
    tests = [
        (evaluate(r, table) > 1) == above
        for r, above in zip(NUMBERS.values(), TABLE_2[regime - 1][0], strict=True)
    ]
    return table[np.all([*tests, *(value(text, table) > 0 for text in positive)], axis=0)][:count]


def endemic(table: Any) -> np.ndarray:
    """Q* as an array (set, state), NaN where it is not in the positive quadrant."""
    point = np.column_stack([value("Xe", table), value("Ye", table)])
    return np.where((point > 0).all(axis=1, keepdims=True), point, np.nan)


def fates(table: pd.DataFrame, starts: np.ndarray | None = None) -> np.ndarray:
    """Where each trajectory goes, from `starts` (set, state) or from seeded random ones.

    It is "Q₀" below a thousandth of a person, "Q*" within 0.01% of it, and "unbounded" once X + Y is
    50 times the start, the equilibrium and the asymptotes of the nullclines together.
    """
    star = endemic(table)
    scale = value("(gamma_p + lam_p) / k2", table).to_numpy() + np.nansum(star, axis=1)
    state = (
        scale[:, None] * 10 ** np.random.default_rng(8).uniform(-2, 0.5, star.shape)
        if starts is None
        else starts.copy()
    )
    far, found = 50 * (scale + state.sum(axis=1)), np.full(len(table), "undecided", dtype=object)
    for _ in range(1000):
        if not (left := found == "undecided").any():
            break
        # Growth makes the system stiff, so it is stopped soon after it passes `far`.
        years = 1 / max(value("max(C1, -C2)", table[left]).max(), 0.02) * 3
        state[left] = solve_many(
            system_8, table[left], dict(zip("XY", state[left].T, strict=True)), [0, years]
        )[:, 1]
        found[state.sum(axis=1) < 1e-3] = "Q₀"
        found[np.isclose(state, star, rtol=1e-4).all(axis=1)] = "Q*"
        found[state.sum(axis=1) > far] = "unbounded"
    return found


def jacobians(table: Any, points: np.ndarray) -> np.ndarray:
    """The Jacobian (set, 2, 2) at `points` (set, state)."""
    at = {**table, "X": points[:, 0], "Y": points[:, 1]}
    return np.column_stack([evaluate(entry, at) for entry in system_8.jacobian()]).reshape(-1, 2, 2)


def _stability(table: pd.DataFrame, points: np.ndarray) -> np.ndarray:
    leading = np.linalg.eigvals(jacobians(table, np.nan_to_num(points))).real.max(axis=1)
    return np.where(np.isnan(points[:, 0]), "none", np.where(leading < 0, "stable", "unstable"))


@cache
def survey(regime: int) -> pd.DataFrame:
    """For random parameters and starts in a regime: the stability of Q0 and of Q*, and the limit."""
    table = draw(regime)
    stabilities = {
        "Q₀": _stability(table, np.zeros((len(table), 2))),
        "Q*": _stability(table, endemic(table)),
    }
    return pd.DataFrame(stabilities | {"(X, Y) →": fates(table)})


def table_2() -> pd.DataFrame:
    """Table 2 from computation: everything that `survey` met in each regime."""
    rows = {}
    for regime, (above, _) in enumerate(TABLE_2, 1):
        high = [unicode_name(name) for name, is_high in zip(NUMBERS, above, strict=True) if is_high]
        met = {name: " or ".join(sorted(set(seen))) for name, seen in survey(regime).items()}
        rows[f"{regime}. {REGIMES[regime]}"] = {"above 1": ", ".join(high) or "none"} | met
    return pd.DataFrame(rows).T.rename(columns={"(X, Y) →": "ends at"}).rename_axis("regime")


def own_rates(model: Model, rates: Mapping[str, float]) -> dict[str, float]:
    """Those of `rates` that `model` has."""
    if missing := [name for name in model.parameters if name not in rates]:
        raise ValueError(f"rates: missing {', '.join(map(repr, missing))}")
    return {name: check_number(f"rates[{name!r}]", rates[name]) for name in model.parameters}


def is_system_8(model: Model) -> bool:
    """Whether X and Y obey the equations that the paper's theorems are about."""
    slopes = planar(model).rhs
    return is_zero([slopes[state] - slope for state, slope in system_8.rhs.items()])


def require_system_8(model: Model) -> None:
    """Refuse a model to which the paper's theorems do not apply."""
    if not is_system_8(model):
        raise ValueError(
            "model: this rests on the paper's theorems, which hold only if X and Y obey system (8)"
        )


def equilibria(model: Model, rates: Mapping[str, float]) -> np.ndarray:
    """The equilibria (point, state) of a model of X and Y, by increasing X."""
    return steady_states(model, own_rates(model, rates)).sort_values("X")[["X", "Y"]].to_numpy()


def orbit(
    rates: Mapping[str, float], start: Any, box: Any, years: float = 400, model: Model = system_8
) -> np.ndarray:
    """The trajectory (state, time) from `start` until it leaves the box. Negative `years` run backwards."""
    slope, values = rhs_function(model), own_rates(model, rates).values()

    def inside(_: float, state: np.ndarray) -> float:
        return min(*state, *(np.asarray(box) - state))

    inside.terminal, inside.direction = True, -1  # type: ignore[attr-defined]
    path = solve_ivp(
        lambda _, y: slope(*y, *values), (0, years), start, "DOP853", None, True, inside, rtol=1e-9
    )
    return path.sol(np.interp(np.arange(0, len(path.t) - 0.99, 0.2), range(len(path.t)), path.t))


def saddle(rates: Mapping[str, float]) -> tuple[np.ndarray, float]:
    """Q*, and the slope of the line that Theorem 2 draws through it."""
    star = endemic(rates)
    rising = np.linalg.eigvals(jacobians(rates, star)[0]).max()
    return star[0], -(rising + value("gamma_p - k2 * Xe", rates)) / value("lam_p - k2 * Xe", rates)


def stable_manifold(rates: Mapping[str, float], model: Model = system_8) -> np.ndarray:
    """The true edge of the basin of Q0 (state, point), from the Y axis to the X axis."""
    star = equilibria(model, rates)[-1]
    jacobian = jacobian_at(model, own_rates(model, rates), {"X": star[0], "Y": star[1]})
    values, vectors = np.linalg.eig(jacobian)
    along = vectors[:, values.argmin()] * np.sign(vectors[0, values.argmin()]) * 1e-6 * star.sum()
    left, right = (
        orbit(rates, star + sign * along, [np.inf, np.inf], -1e4, model) for sign in (-1, 1)
    )
    return np.hstack([left[:, ::-1], right])
