"""Each result of the 2006 paper, recomputed. The printed values are in data/printed."""

import numpy as np
import pandas as pd

from ... import evaluate, solve_many
from ...core.analysis import substitute
from ...data import stocks, yearly
from ...ledger.checks import Claims, fact, identity, no_data, sampled
from ...ledger.verdicts import Result
from . import formulas as printed
from . import model, results
from .model import AS_PRINTED, EARLIER_RATES, RATES, K, earlier, new
from .results import path, rms

INFECTED = ["U", "D", "A"]


def _data() -> Claims:
    alive = stocks()
    yield "data.d0", Result(alive["known HIV"][1986])
    yield "data.a0", Result(alive["living with AIDS"][1986])
    known = alive["known HIV"][2000] + alive["living with AIDS"][2000]
    yield "data.thousand", fact(known < 1000, f"Table 1 has {known} people diagnosed and alive in 2000.")
    share = 100 * yearly().diagnoses.sum() / model.INHABITANTS
    yield "data.prevalence", Result(share, note="All the diagnoses of Table 1, over 11 million.")
    orders = np.log10(model.INHABITANTS / path(new, RATES).loc[2000, INFECTED].sum())
    yield "data.orders", fact(orders > 4, f"In 2000 the model has {orders:.1f} orders. The argument stands.")


def _model() -> Claims:
    yield "model.closed", identity(sum(new.rhs.values()))
    outflows = [substitute(new.rates[flow.name], {flow.source or "": 0}) for flow in new.flows]
    yield "model.positive", identity(outflows, note="Every flow stops when its source is empty.")
    yield "analysis.free", identity([substitute(e, dict.fromkeys(INFECTED, 0)) for e in new.rhs.values()])
    yield "analysis.f", identity(results.F - printed.F)
    yield ("analysis.v", identity(results.V - substitute(printed.V, {"D": 0}), note="With D = 0, as (4) has it."))
    yield "analysis.r0", identity(results.R0 - printed.R0)

    random, count = np.random.default_rng(2006), 100
    for name, (low, high) in {"stable": (0.2, 0.9), "endemic": (1.1, 5)}.items():
        rates = pd.DataFrame(random.uniform(0.05, 1, (count, len(new.parameters))), columns=new.parameters)
        factor = random.uniform(low, high, count) / evaluate(results.R0, rates.assign(S=1))
        rates[["alpha", "alpha_p", "omega"]] = rates[["alpha", "alpha_p", "omega"]].mul(factor, axis=0)
        paths = solve_many(new, rates, {"S": 0.999, "U": 0.001, "D": 0, "A": 0}, np.linspace(0, 3000, 31))
        before, after = paths[:, -2, 1], paths[:, -1, 1]
        held = after < 1e-6 if name == "stable" else (after > 1e-6) & np.isclose(before, after, rtol=1e-3)
        yield f"analysis.{name}", sampled(held, note="Solved from a start near the disease-free state.")


def _fit() -> Claims:
    known, ours = stocks()["known HIV"], path(new, RATES)
    wrong, level = path(new, AS_PRINTED).D, known.std(ddof=0)
    note = (
        f"As printed, D(2000) is {wrong[2000]:.0f}; with μ and μ′ exchanged, {ours.D[2000]:.0f}; data, {known[2000]}."
    )
    yield "table2.deaths", fact(rms(wrong, known) < level, note, rms(ours.D, known) < level)
    readings = {"yearly": yearly().diagnoses, "cumulative": yearly().diagnoses.cumsum(), "stock": known}
    errors = {name: rms(ours.D, series) for name, series in readings.items()}
    note = "RMS {yearly:.0f} against the column, {cumulative:.0f} against its running total, and {stock:.0f} "
    note = note.format(**errors) + "against diagnoses less AIDS cases, accumulated."
    nearest = min(errors, key=lambda name: errors[name])
    yield "table2.series", fact(nearest == "yearly", note, nearest == "stock")

    found = results.newton().iloc[-1]
    note = (
        f"Newton's method, μ and μ′ exchanged, reaches RMS {found.RMS:.1f}; Table 2 has {errors['stock']:.1f}. "
        "Also tried: no negative rates, the 75% tie, the 25% tie, and both ties."
    )
    for name, value in zip(("k1_early", "k1_late", "k2_usual", "k2_raised"), found, strict=False):
        yield f"fit.{name}", Result(value, note=note)
    yield "ties.tracing", Result(100 * (K[3] / K[2] - 1), note="From Table 2's own values.")
    yield "ties.testing", Result(100 * K[1] / K[0], note="From Table 2's own values.")

    rivals = {"new": ours, "old": path(earlier, EARLIER_RATES)}
    table = results.errors(rivals | {"larger": path(earlier, EARLIER_RATES | {"N": model.N_IMPLIED})})
    for name, column in zip("da", table, strict=True):
        note = "RMS {new:.0f} against {old:.0f}, with μ and μ′ exchanged and N = 5.5 million. With the N that "
        note += "the 2010 paper implies, model (1) has {larger:.0f}."
        yield f"better.{name}", fact(table[column].new < table[column].old, note.format(**table[column]))


def _control() -> Claims:
    note = f"R₀ is {results.r0(2000, AS_PRINTED):.1f} as printed, and {results.r0(2000):.2f} with μ and μ′ exchanged."
    yield "control.above", fact(min(results.r0(2000, AS_PRINTED), results.r0(2000)) > 1, note)
    yield "control.fig4", no_data("the parameters of Fig. 4")
    for name, limit in {"k1": 1e9, "alpha": 0}.items():
        floor = results.r0(2000, **{name: limit})
        yield f"control.{name}", fact(floor < 1, f"This lever alone can take R₀ as low as {floor:.2f}.")


def claims() -> Claims:
    for part in (_data, _model, _fit, _control):
        yield from part()
