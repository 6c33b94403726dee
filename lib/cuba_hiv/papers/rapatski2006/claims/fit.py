"""What the 2006 paper says of its fit: Table 2, error (3) and Fig. 3."""

from functools import partial

from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.checks import Claims, Outcome, fact, measured, no_data
from cuba_hiv.papers.rapatski2006 import measures, rate_search
from cuba_hiv.papers.rapatski2006.amendments import EXCHANGED, READINGS, Inputs
from cuba_hiv.papers.rapatski2006.measures import rms, solution

_SERIES = (
    "The paper does not say which series of Table 1 it fits. "
    "We infer all diagnoses less all AIDS cases."
)


def _table_error(inputs: Inputs) -> float:
    """Error (3) at the testing rates of Table 2."""
    return rms(solution(inputs).D, inputs.target.values)


def _follows_some_series(inputs: Inputs) -> Outcome:
    diagnosed = solution(inputs).D
    series = measures.hiv_series()
    followed = [name for name, data in series.items() if rms(diagnosed, data) < data.std(ddof=0)]
    note = (
        f"D(2000) is {diagnosed[2000]:.0f}, "
        f"and D fits {len(followed)} of the {len(series)} better than a horizontal line does."
    )
    return fact(followed, note)


def _follows_target(inputs: Inputs) -> Outcome:
    diagnosed = solution(inputs).D
    errors = [
        f"{rms(diagnosed, series):.0f} against {name}"
        for name, series in measures.hiv_series().items()
    ]
    constant = inputs.target.values.std(ddof=0)
    note = (
        f"The RMS error is {', '.join(errors)}. "
        f"A horizontal line has {constant:.0f} against {inputs.target.name}."
    )
    return fact(_table_error(inputs) < constant, note)


def _fitted_rate(inputs: Inputs, name: str) -> Outcome:
    found = rate_search.newton_minimum(inputs)
    if found is None:
        found = rate_search.bounded_minimum(inputs)
        note = (
            "Newton's method does not settle, so this is no estimate, "
            "only the best within bounds of our choosing: "
            f"k₁ from 0 to {rate_search.MOST_TESTING}, "
            f"and k₂ from 0 to {rate_search.MOST_TRACING}. "
            f"Its RMS is {found.RMS:.0f}; Table 2 has {_table_error(inputs):.0f}."
        )
    else:
        alone = rate_search.best_alone(inputs).RMS.min()
        note = (
            f"Newton's method reaches RMS {found.RMS:.1f}. Table 2 has {_table_error(inputs):.1f}, "
            f"and changing a single rate cannot lower that below {alone:.1f}. "
            "We also fitted with no negative rate, with testing cut to 75%, "
            "with tracing up 25%, and with both."
        )
    return measured(found[name], note)


def _rise_in_tracing(inputs: Inputs) -> Outcome:
    _, _, usual, raised = inputs.testing
    diagnoses = yearly().diagnoses
    rise = diagnoses.loc[1990:1991].mean() / diagnoses[1989] - 1
    note = (
        "From Table 2's own values of k₂. The words could also mean the count of diagnoses, "
        f"which in 1990-1991 was {rise:.0%} above that of 1989."
    )
    return measured(100 * (raised / usual - 1), note)


def _fall_in_testing(inputs: Inputs) -> Outcome:
    early, late, _, _ = inputs.testing
    return measured(100 * late / early, "From Table 2's own values.")


def _comparison(inputs: Inputs, sizes: tuple[float, float] | None, error: float) -> str:
    """In words, the `sizes` N at which model (1) has less than the `error` of model (2)."""
    if sizes is None:
        where = f"at no N up to {inputs.inhabitants / 1e6:g} million"
    else:
        least, greatest = sizes
        where = f"for N from {least / 1e6:.2f} to {greatest / 1e6:.2f} million"
    return f"Model (2) has RMS {error:.1f}, which model (1) beats {where}"


def _better_for_hiv(inputs: Inputs) -> Outcome:
    """To be the better fit, model (2) must be a fit: it must also beat a constant."""
    sizes = measures.sizes_that_beat_model_2(inputs, "D", inputs.target.values)
    error = _table_error(inputs)
    constant = inputs.target.values.std(ddof=0)
    note = f"{_comparison(inputs, sizes, error)}. A horizontal line has {constant:.0f}."
    return fact(sizes is None and error < constant, note)


def _better_for_aids(inputs: Inputs) -> Outcome:
    data = stocks()["living with AIDS"]
    sizes = measures.sizes_that_beat_model_2(inputs, "A", data)
    return no_data(f"N. {_comparison(inputs, sizes, rms(solution(inputs).A, data))}")


def _steps_help(inputs: Inputs) -> Outcome:
    stepped = _table_error(inputs)
    constant = rate_search.error_without_steps(inputs)
    note = (
        f"The RMS error is {stepped:.0f} with Table 2's steps, "
        f"and {constant:.0f} with the best constant rates."
    )
    return fact(stepped < constant, note)


def claims() -> Claims:
    """The claims of §3.3, and those of §3.2 on how far the testing rates step."""
    note = (
        "A fit should at least be closer to the data than a horizontal line is. "
        "We try three series: the HIV column, its running total, and the known HIV cases."
    )
    yield "table2.deaths", READINGS.check(_follows_some_series, EXCHANGED, note=note)
    note = f"{_SERIES} Of three tried, only that one starts at the paper's D(0)."
    yield "table2.series", READINGS.check(_follows_target, EXCHANGED, note=note)

    note = f"{_SERIES} It gives no first guess, and we put its steps at t = 1990 and t = 1992."
    keys = ("k1_early", "k1_late", "k2_usual", "k2_raised")
    for key, name in zip(keys, rate_search.K_NAMES, strict=True):
        yield f"fit.{key}", READINGS.check(partial(_fitted_rate, name=name), EXCHANGED, note=note)
    yield "ties.tracing", READINGS.check(_rise_in_tracing)
    yield "ties.testing", READINGS.check(_fall_in_testing)

    note = f"{_SERIES} It gives model (1) no population size N, so we try them all."
    yield "better.d", READINGS.check(_better_for_hiv, EXCHANGED, note=note)
    note = (
        "With the only death rates that follow the HIV data, "
        "the verdict turns on the population N of model (1)."
    )
    yield "better.a", READINGS.check(_better_for_aids, EXCHANGED, note=note)
    note = f"We test it by taking the steps out of model (2). {_SERIES}"
    yield "better.steps", READINGS.check(_steps_help, EXCHANGED, note=note)
