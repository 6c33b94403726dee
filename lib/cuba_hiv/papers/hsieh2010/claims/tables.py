"""The 2010 paper's three tables: each row's thresholds, and the state at which it ends."""

from functools import partial

from cuba_hiv.ledger.checks import Claims, Outcome, fact
from cuba_hiv.papers.hsieh2010.amendments import EMPTY_Y3, READINGS, Inputs
from cuba_hiv.papers.hsieh2010.results import state_name

from .analysis import IDS

# The thresholds that each table fills in.
FILLED = {1: list(IDS), 2: ["R₀", "RB1", "R*"], 3: ["R₀"]}
# The limit that each (table, row) asserts.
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
    "table1.4.rstar": (
        "R* does not depend on the start, so this row must repeat row 3. "
        "The printed value equals R₀."
    ),
    "table2.2.rb1": (
        "Also tried: r₂ at the start or at E*, RB3, starts with y₃ = 0, and nearby values of k₂."
    ),
}


def _threshold(inputs: Inputs, table: int, row: int, name: str) -> float:
    return inputs.thresholds_of(table, row)[name]


def _ends_as_stated(inputs: Inputs, table: int, row: int) -> Outcome:
    end = inputs.limit(table, row)
    if state_name(end) == LIMITS[table, row]:
        return True
    return fact(holds=False, note=f"The limit keeps y₃ = {end.y3:.3f}, so it is {state_name(end)}.")


def claims() -> Claims:
    """The rows whose ids begin with `table`."""
    for table, row in LIMITS:
        for name in FILLED[table]:
            cell = f"table{table}.{row}.{IDS[name]}"
            threshold = partial(_threshold, table=table, row=row, name=name)
            yield cell, READINGS.check(threshold, note=NOTES.get(cell, ""))
        ends_as_stated = partial(_ends_as_stated, table=table, row=row)
        amendment = EMPTY_Y3 if (table, row) == (2, 2) else None
        yield f"table{table}.{row}.limit", READINGS.check(ends_as_stated, amendment)
