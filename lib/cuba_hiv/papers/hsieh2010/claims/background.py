"""The 2010 paper's tracing data, and the values that it takes from them or from earlier work."""

from functools import partial

from cuba_hiv.ledger.checks import MUCH, Claims, Outcome, fact, no_data
from cuba_hiv.papers.hsieh2010.amendments import LEVEL_BY_LEVEL, READINGS, Inputs


def _percent_traced(inputs: Inputs) -> float:
    return 100 * inputs.traced / inputs.detected


def _percent_in_large_networks(inputs: Inputs) -> float:
    return 100 * inputs.in_large_networks / inputs.traced


def _percent_at_level(inputs: Inputs, level: int) -> float:
    return 100 * inputs.levels[level - 1] / inputs.in_a_network


def _falls_sharply(inputs: Inputs) -> Outcome:
    first, second, third = inputs.levels
    note = (
        f"Levels 2 and 3 have {second / first:.0%} and {third / second:.0%} as many as the level "
        "before."
    )
    return fact(second < first / MUCH and third < second / MUCH, note)


def _later_levels_small(inputs: Inputs) -> Outcome:
    first, second, third = inputs.levels
    later = inputs.in_a_network - first - second
    if inputs.pools_later_levels:
        note = f"The model leaves them all out. Together they found {later / second:.0%} as many."
        return fact(later < second / MUCH, note)
    largest = max(third, later - third)
    return fact(largest < second / MUCH, f"None found more than {largest / second:.0%} as many.")


def _starting_share(inputs: Inputs, level: int) -> Outcome:
    """The share of all the infected who were found at one level of tracing."""
    _, start = inputs.setting(table=1, row=1)
    first, second, _ = inputs.levels
    count = inputs.levels[level - 1]
    diagnosed = 1 - start["x"]
    traced = inputs.traced / inputs.detected
    at_level = count / (first + second)
    alone = diagnosed * count / inputs.detected
    return no_data(
        f"how this share was worked out. The level's own count gives {alone:.3f}. Sharing all who "
        f"were traced between the two levels gives {diagnosed * traced * at_level:.3f}"
    )


def _relative_infectiousness(inputs: Inputs) -> float:
    return 100 * inputs.earlier_fit["alpha_p"] / inputs.earlier_fit["alpha"]


def claims() -> Claims:
    """The rows whose ids begin with `tracing`, `records`, `model.diagnosed` or `start`."""
    check = READINGS.check
    yield "tracing.share", check(_percent_traced)
    note = "The paper does not say what this is a share of. We take those found by tracing."
    yield "tracing.large", check(_percent_in_large_networks, note=note)
    for level in (1, 2, 3):
        yield f"tracing.level{level}", check(partial(_percent_at_level, level=level))
    yield "tracing.drop", check(_falls_sharply)
    yield "tracing.later", check(_later_levels_small, LEVEL_BY_LEVEL)

    for name in ("none", "mean", "low", "high", "largest", "networks", "small", "half"):
        yield f"records.{name}", no_data("the contact records")
    yield "records.fig1", no_data("the heights of the bars")
    yield "records.fig2", no_data("the counts of levels 4 to 6")
    missing = "the detections by route in those years, which the paper does not name"
    yield "records.recent", no_data(missing)

    note = (
        "Quoted from earlier work. We take α′/α of the earlier model in the 2006 paper's Table 2."
    )
    yield "model.diagnosed", check(_relative_infectiousness, note=note)
    missing = "the spread of that earlier fit, in any other of the four papers"
    yield "model.diagnosed_sd", no_data(missing)

    yield "start.rates", no_data("in this paper, the fits from which it quotes them")
    yield "start.x", no_data("in this paper, any count of the undiagnosed")
    yield "start.y2", check(partial(_starting_share, level=1))
    yield "start.y3", check(partial(_starting_share, level=2))
