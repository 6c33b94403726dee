"""Each result of the 2010 paper, recomputed. The printed values are in data/printed.

The tracing data and the tables are here. The rest are in `claims_analysis` and `claims_conclusions`.
"""

from functools import partial

from cuba_hiv.ledger.checks import Claims, Outcome, fact, measured, no_data
from cuba_hiv.papers.hsieh2010.amendments import EMPTY_Y3, READINGS, Inputs
from cuba_hiv.papers.hsieh2010.results import state_name

from . import analysis, conclusions
from .analysis import IDS

# The thresholds that each table fills in, and the limit that each row asserts.
FILLED = {1: list(IDS), 2: ["R₀", "RB1", "R*"], 3: ["R₀"]}
LIMITS = {
    (1, 1): "E*",
    (1, 2): "EB3",
    (1, 3): "E*",
    (1, 4): "EB3",
    (2, 1): "E*",
    (2, 2): "EB1",
    (3, 1): "E*",
    (3, 2): "EB3",
}
NOTES = {
    "table1.4.rstar": "R* does not depend on the start, so this row must repeat row 3. The printed value equals R₀.",
    "table2.2.rb1": "Also tried: r₂ at the start or at E*, RB3, starts with y₃ = 0, and nearby values of k₂.",
}


def _level_share(inputs: Inputs, level: int) -> float:
    return 100 * inputs.levels[level - 1] / inputs.in_a_network


def _falls_sharply(inputs: Inputs) -> Outcome:
    first, second, third = inputs.levels
    note = f"Levels 2 and 3 have {second / first:.0%} and {third / second:.0%} as many as the level before."
    return fact(second < first / 2 and third < second / 2, f"{note} We take under half as sharp.")


def _later_levels_small(inputs: Inputs) -> Outcome:
    _, second, third = inputs.levels
    beyond = inputs.in_a_network - sum(inputs.levels)
    note = (
        f"Each has under half as many. Together they have {(third + beyond) / second:.0%} as many."
    )
    return fact(max(third, beyond) < second / 2, note)


def _starting_share(inputs: Inputs, level: int) -> Outcome:
    """The share of all the infected who were found at one level of tracing."""
    _, start = inputs.setting(1, 1)
    diagnosed = 1 - start["x"]
    traced = inputs.traced / inputs.detected
    at_level = inputs.levels[level - 1] / sum(inputs.levels[:2])
    alone = diagnosed * inputs.levels[level - 1] / inputs.detected
    note = (
        "The paper does not say how. Inferred: all those traced are shared between the model's two levels, "
        f"in the ratio of their counts. This level's own count gives {alone:.3f}."
    )
    return measured(diagnosed * traced * at_level, note)


def _relative_infectiousness(inputs: Inputs) -> float:
    return 100 * inputs.earlier_fit["alpha_p"] / inputs.earlier_fit["alpha"]


def _threshold(inputs: Inputs, table: int, row: int, name: str) -> float:
    return inputs.thresholds_of(table, row)[name]


def _ends_as_stated(inputs: Inputs, table: int, row: int) -> Outcome:
    end = inputs.limit(table, row)
    if state_name(end) == LIMITS[table, row]:
        return True
    return fact(False, f"The limit keeps y₃ = {end.y3:.3f}, so it is {state_name(end)}.")


def _background() -> Claims:
    check = READINGS.check
    yield "tracing.share", check(lambda inputs: 100 * inputs.traced / inputs.detected)
    note = "Of those found by tracing: the paper does not name the whole."
    yield (
        "tracing.large",
        check(lambda inputs: 100 * inputs.in_large_networks / inputs.traced, note=note),
    )
    for level in (1, 2, 3):
        yield f"tracing.level{level}", check(partial(_level_share, level=level))
    yield "tracing.drop", check(_falls_sharply)
    yield "tracing.later", check(_later_levels_small)
    for name in ("none", "mean", "low", "high", "largest", "networks", "small", "half"):
        yield f"records.{name}", no_data("the contact records")
    yield "records.fig1", no_data("the heights of the bars")
    yield "records.fig2", no_data("the counts of levels 4 to 6")
    yield (
        "records.recent",
        no_data("the detections by route in those years, which the paper does not name"),
    )

    note = (
        "Quoted from earlier work. We take α′/α of the earlier model in the 2006 paper's Table 2."
    )
    yield "model.diagnosed", check(_relative_infectiousness, note=note)
    yield (
        "model.diagnosed_sd",
        no_data("the spread of that earlier fit, in any other of the four papers"),
    )

    yield "start.rates", no_data("in this paper, the fits from which it quotes them")
    yield "start.x", no_data("in this paper, any count of the undiagnosed")
    yield "start.y2", check(partial(_starting_share, level=1))
    yield "start.y3", check(partial(_starting_share, level=2))


def _tables() -> Claims:
    for table, row in LIMITS:
        for name in FILLED[table]:
            cell = f"table{table}.{row}.{IDS[name]}"
            yield (
                cell,
                READINGS.check(
                    partial(_threshold, table=table, row=row, name=name), note=NOTES.get(cell, "")
                ),
            )
        amendment = EMPTY_Y3 if (table, row) == (2, 2) else None
        yield (
            f"table{table}.{row}.limit",
            READINGS.check(partial(_ends_as_stated, table=table, row=row), amendment),
        )


def claims() -> Claims:
    """Every row's id and result."""
    yield from _background()
    yield from analysis.claims()
    yield from _tables()
    yield from conclusions.claims()
