"""What the 2006 paper says of its fit: Table 2, error (3) and Fig. 3."""

from functools import partial

from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.checks import Claims, Outcome, fact, measured, no_data
from cuba_hiv.papers.rapatski2006 import measures
from cuba_hiv.papers.rapatski2006.amendments import EXCHANGED, READINGS, Inputs
from cuba_hiv.papers.rapatski2006.measures import rms, solution

SERIES = "The paper does not say which series of Table 1 it fits. We infer all diagnoses less all AIDS cases."


def _table_error(inputs: Inputs) -> float:
    """Error (3) at the testing rates of Table 2."""
    return rms(solution(inputs).D, inputs.target.values)


def _follows_some_series(inputs: Inputs) -> Outcome:
    diagnosed = solution(inputs).D
    series = measures.hiv_series()
    followed = [name for name, data in series.items() if rms(diagnosed, data) < data.std(ddof=0)]
    note = f"D(2000) is {diagnosed[2000]:.0f}, and D beats a constant on {len(followed)} of the {len(series)}."
    return fact(followed, note)


def _follows_target(inputs: Inputs) -> Outcome:
    diagnosed, data = solution(inputs).D, inputs.target.values
    errors = [
        f"{rms(diagnosed, series):.0f} against {name}"
        for name, series in measures.hiv_series().items()
    ]
    constant = data.std(ddof=0)
    note = f"RMS {', '.join(errors)}. A constant has {constant:.0f} against {inputs.target.name}."
    return fact(_table_error(inputs) < constant, note)


def _fitted_rate(inputs: Inputs, name: str) -> Outcome:
    found = measures.newton_minimum(inputs)
    if found is None:
        found = measures.bounded_minimum(inputs)
        note = "Newton's method does not settle, so this is no estimate, only the best within bounds of our choosing: "
        note += f"k₁ from 0 to {measures.MOST_TESTING}, and k₂ from 0 to {measures.MOST_TRACING}. "
        note += f"Its RMS is {found.RMS:.0f}; Table 2 has {_table_error(inputs):.0f}."
    else:
        alone = measures.one_at_a_time(inputs).RMS.min()
        note = (
            f"Newton's method reaches RMS {found.RMS:.1f}. Table 2 has {_table_error(inputs):.1f}, "
        )
        note += f"which no one rate alone lowers below {alone:.1f}. "
        note += "Also tried: no negative rates, the 75% tie, the 25% tie, and both ties."
    return measured(found[name], note)


def _rise_in_tracing(inputs: Inputs) -> Outcome:
    _, _, usual, raised = inputs.testing
    diagnoses = yearly().diagnoses
    rise = diagnoses.loc[1990:1991].mean() / diagnoses[1989] - 1
    note = "From Table 2's own values of k₂. The words could also mean the count of diagnoses, "
    note += f"which in 1990-1991 was {rise:.0%} above that of 1989."
    return measured(100 * (raised / usual - 1), note)


def _fall_in_testing(inputs: Inputs) -> Outcome:
    early, late, _, _ = inputs.testing
    return measured(100 * late / early, "From Table 2's own values.")


def _comparison(inputs: Inputs, sizes: tuple[float, float] | None, error: float) -> str:
    """In words, the `sizes` N at which model (1) has less than the `error` of model (2)."""
    if sizes is None:
        where = f"at no N up to {inputs.inhabitants / 1e6:g} million"
    else:
        where = f"for N from {sizes[0] / 1e6:.2f} to {sizes[1] / 1e6:.2f} million"
    return f"Model (2) has RMS {error:.1f}, which model (1) beats {where}"


def _better_for_hiv(inputs: Inputs) -> Outcome:
    sizes = measures.sizes_that_beat_model_2(inputs, "D", inputs.target.values)
    return fact(sizes is None, f"{_comparison(inputs, sizes, _table_error(inputs))}.")


def _better_for_aids(inputs: Inputs) -> Outcome:
    data = stocks()["living with AIDS"]
    sizes = measures.sizes_that_beat_model_2(inputs, "A", data)
    return no_data(f"N. {_comparison(inputs, sizes, rms(solution(inputs).A, data))}")


def _steps_help(inputs: Inputs) -> Outcome:
    stepped, constant = _table_error(inputs), measures.constant_error(inputs)
    return fact(
        stepped < constant,
        f"RMS {stepped:.0f} with Table 2's steps, and {constant:.0f} with the best constants.",
    )


def claims() -> Claims:
    note = (
        "We try three series: the HIV column, its running total, and the stock of known HIV cases."
    )
    yield "table2.deaths", READINGS.check(_follows_some_series, EXCHANGED, note=note)
    note = f"{SERIES} Of three tried, only that one starts at the paper's D(0)."
    yield "table2.series", READINGS.check(_follows_target, EXCHANGED, note=note)

    note = f"{SERIES} It gives no first guess, and we put its steps at t = 1990 and t = 1992."
    for key, name in zip(
        ("k1_early", "k1_late", "k2_usual", "k2_raised"), measures.K_NAMES, strict=True
    ):
        yield f"fit.{key}", READINGS.check(partial(_fitted_rate, name=name), EXCHANGED, note=note)
    yield "ties.tracing", READINGS.check(_rise_in_tracing)
    yield "ties.testing", READINGS.check(_fall_in_testing)

    note = f"{SERIES} It gives model (1) no population size N, so we try them all."
    yield "better.d", READINGS.check(_better_for_hiv, EXCHANGED, note=note)
    note = "With the only death rates that follow the HIV data, the verdict turns on the population N of model (1)."
    yield "better.a", READINGS.check(_better_for_aids, EXCHANGED, note=note)
    note = f"We test it by taking the steps out of model (2). {SERIES}"
    yield "better.steps", READINGS.check(_steps_help, EXCHANGED, note=note)
