"""The fit, the estimates and the scenarios of the 2000 paper, §5 and §6."""

from functools import partial

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.data import yearly
from cuba_hiv.ledger.checks import Claims, Outcome, fact, identity, measured, no_data
from cuba_hiv.papers.arazoza2000 import results
from cuba_hiv.papers.arazoza2000.amendments import (
    COMPETING_EXITS,
    FITTED_WITH_21,
    READINGS,
    ROW_REVERSED,
    SMALLER_POPULATION,
    VARIANCE_SOLVED,
    Inputs,
)

COLUMNS = ("low", "mean", "high")  # of Table II
DEVIATIONS = (-2, 0, 2)  # of each column from the mean, in standard deviations
CHANGES = (0, 10, 20, 30, 40, 50, -30, -50)  # of k in Table III, per cent
CUTS = (30, 50)  # of k in 1993-95, per cent: the two falls of Table III
MONTHS_A_YEAR = 12


def _fitted(inputs: Inputs, name: str, column: int | None = None) -> float:
    return results.fitted_rates(inputs, column)[name]


def _x_from_the_fitted_rates(inputs: Inputs) -> Outcome:
    with_none, with_all = (
        results.undiagnosed(results.refit_to_survivors(share, inputs), inputs) for share in (0, 1)
    )
    note = (
        f"From the printed λ and k. Our own fit gives {with_none:.0f}, or {with_all:.0f} if deaths "
        "without AIDS, at the rate μ, are taken off the counts. Their number was not published."
    )
    return measured(results.undiagnosed(inputs.rates, inputs), note)


def _interval_end(inputs: Inputs, end: int) -> float:
    return results.interval(inputs.variance, inputs=inputs)[end]


def _fit() -> Claims:
    check = READINGS.check
    note = (
        "The paper does not list the series that it fits. "
        "We take all diagnoses less all AIDS cases, from Table I."
    )
    for name in ("lam", "k"):
        yield f"fit.{name}", check(partial(_fitted, name=name), FITTED_WITH_21, note=note)
    yield "fit.x", check(_x_from_the_fitted_rates)
    note = (
        "From (11) and the printed λ and k. "
        "The paper names no confidence level, and we take two standard deviations each way."
    )
    for end, name in enumerate(("low", "high")):
        yield f"interval.{name}", check(partial(_interval_end, end=end), VARIANCE_SOLVED, note=note)


def _varied(inputs: Inputs, name: str, column: int) -> float:
    """A known rate, or the mean time to AIDS, as a column of Table II should have it."""
    mean, deviation = inputs.estimates[name]
    return mean + DEVIATIONS[column] * deviation


def _x_from_column(inputs: Inputs, column: int) -> float:
    return results.undiagnosed(results.column_rates(inputs, column), inputs)


def _wait(inputs: Inputs, *, longest: bool) -> float:
    """The shortest or the longest 1/k over the columns of Table II."""
    extreme = max if longest else min
    return extreme(1 / k for k in inputs.table_ii["k"])


def _time_to_detection(inputs: Inputs) -> Outcome:
    """Under constant hazards the stay in X is exponential, with one mean whichever exit ends it."""
    system = inputs.linear
    outflow = sum(system.rates[flow.name] for flow in system.flows if flow.source == "X")
    mean_stay = system.expression("X") / outflow
    years = evaluate(inputs.time_to_detection, inputs.rates)
    note = f"At the printed rates it is {years:.2f} years."
    return identity(mean_stay - inputs.time_to_detection, note=note)


def _table_ii() -> Claims:
    check = READINGS.check
    for column, title in enumerate(COLUMNS):
        is_outer = title != "mean"
        note = "" if is_outer else "This only compares the table with the value in the text."
        for name in ("incubation", "mu", "mu_p"):
            varied = partial(_varied, name=name, column=column)
            yield f"table2.{name}.{title}", check(varied, note=note)
        amendment = ROW_REVERSED if is_outer else FITTED_WITH_21
        for name in ("lam", "k"):
            refitted = partial(_fitted, name=name, column=column)
            yield f"table2.{name}.{title}", check(refitted, amendment)
        projected = partial(_x_from_column, column=column)
        note = "From the column's printed λ and k, not from a refit."
        yield f"table2.x.{title}", check(projected, ROW_REVERSED if is_outer else None, note=note)
    note = "1/k, from the k of Table II."
    yield "wait.short", check(partial(_wait, longest=False), note=note)
    yield "wait.long", check(partial(_wait, longest=True), note=note)
    note = "The mean would be 1/k if detection were the only way out of X."
    yield "wait.meaning", check(_time_to_detection, COMPETING_EXITS, note=note)


def _r0(inputs: Inputs, **changed: float) -> float:
    """Equation (12) at the rates of §6, with some of them `changed`."""
    return evaluate(inputs.r0, results.control_rates(inputs) | changed)


def _critical_k(inputs: Inputs) -> float:
    return results.critical_k(results.control_rates(inputs), inputs)


def _critical_months(inputs: Inputs) -> float:
    rates = results.control_rates(inputs) | {"delta": inputs.fewer_recruits}
    return MONTHS_A_YEAR / results.critical_k(rates, inputs)


def _proposed_k_is_enough(inputs: Inputs) -> Outcome:
    r0 = _r0(inputs, k=inputs.proposed_k)
    return fact(r0 < 1, f"R₀ is then {r0:.2f}.")


def _proposed_months_are_enough(inputs: Inputs) -> Outcome:
    r0 = _r0(inputs, k=MONTHS_A_YEAR / inputs.proposed_months, delta=inputs.fewer_recruits)
    return fact(r0 < 1, f"R₀ is then {r0:.2f}.")


def _proposed_months(inputs: Inputs) -> float:
    return MONTHS_A_YEAR / inputs.proposed_k


def _control() -> Claims:
    check = READINGS.check
    yield "control.r0", check(_r0, SMALLER_POPULATION)
    yield "control.epidemic", check(lambda inputs: _r0(inputs) > 1)
    note = (
        "This row asks whether the value is exactly the threshold. "
        "The paper claims only that it is enough, which is true and has its own row."
    )
    yield "control.k", check(_critical_k, SMALLER_POPULATION, note=note)
    yield "control.fewer", check(_critical_months, SMALLER_POPULATION, note=note)
    yield "control.k_enough", check(_proposed_k_is_enough)
    yield "control.fewer_enough", check(_proposed_months_are_enough)
    note = "This is 1/k. The paper says less than 11 months, and the value rounds to 11."
    yield "control.months", check(_proposed_months, note=note)


def _per_cent(inputs: Inputs, change: float) -> float:
    """The change in the total of Table III, if k changes by `change`. Both are in per cent."""
    return 100 * (results.living_with_hiv(inputs, change) / results.living_with_hiv(inputs, 0) - 1)


def _first_per_cent(inputs: Inputs) -> Outcome:
    """The change for k up 10%, with the other base that it might be a share of."""
    old_total = results.living_with_hiv(inputs, change=0)
    new_total = results.living_with_hiv(inputs, change=10)
    of_new_total = 100 * (1 - old_total / new_total)
    note = (
        "The table's own totals give the computed change. "
        f"As a share of the new total it is {of_new_total:.1f}."
    )
    return measured(_per_cent(inputs, change=10), note.replace("-", "−"))


def _months(inputs: Inputs, factor: float) -> float:
    """1/k in months, with k multiplied by `factor`."""
    return MONTHS_A_YEAR / (factor * inputs.rates["k"])


def _table_iii() -> Claims:
    check = READINGS.check
    note = (
        "The paper says neither when k changes nor who is counted. "
        "We take the end of 1997, and X + Y."
    )
    for change in CHANGES:
        name = f"table3.{change}".replace("-", "minus")
        yield f"{name}.total", check(partial(results.living_with_hiv, change=change), note=note)
        if change == 10:
            yield f"{name}.change", check(_first_per_cent)
        elif change != 0:
            yield f"{name}.change", check(partial(_per_cent, change=change), note=note)
    yield "months.now", check(partial(_months, factor=1))
    yield "months.faster", check(partial(_months, factor=1.5))
    yield "months.saved", check(lambda inputs: _months(inputs, 1) - _months(inputs, 1.5))
    yield "months.reduction", check(lambda inputs: -_per_cent(inputs, change=50), note=note)


def _after_lapse(inputs: Inputs, flow: str) -> list[float]:
    """The total of `flow` in 1996-97: with no lapse, then after each of the `CUTS`."""
    return [results.lapse(cut, inputs)[flow].loc[1996:1997].sum() for cut in (0, *CUTS)]


def _lapse_raises_infections(inputs: Inputs) -> Outcome:
    none, mild, deep = _after_lapse(inputs, "infections")
    note = f"Infections in 1996-97 go from {none:.0f} to {mild:.0f} and {deep:.0f}."
    return fact(none < mild < deep, note)


def _lapse_reaches_the_count(inputs: Inputs) -> Outcome:
    none, mild, deep = _after_lapse(inputs, "diagnoses")
    counted = yearly().diagnoses.loc[1996:1997].sum()
    return no_data(
        f"how far detection fell. Cuts in k of 0, 30% and 50% give {none:.0f}, {mild:.0f} and "
        f"{deep:.0f} diagnoses in 1996-97, and {counted} were counted"
    )


def _lapse() -> Claims:
    note = "The paper does not say how far k fell. We cut it by 30% and 50%, as in Table III."
    yield "lapse.infections", READINGS.check(_lapse_raises_infections, note=note)
    yield "lapse.diagnoses", READINGS.check(_lapse_reaches_the_count)


def claims() -> Claims:
    """The fit and its interval, Table II, and the discussion."""
    for part in (_fit, _table_ii, _control, _table_iii, _lapse):
        yield from part()
