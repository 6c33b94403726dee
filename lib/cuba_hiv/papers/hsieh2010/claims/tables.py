"""The 2010 paper's three tables: each row's thresholds, and the state at which it ends."""

from functools import partial

from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.ledger.checks import Claims, Outcome, fact, measured
from cuba_hiv.papers.hsieh2010.amendments import EMPTY_Y3, READINGS, Inputs
from cuba_hiv.papers.hsieh2010.formulas import read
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
}


def _threshold(inputs: Inputs, table: int, row: int, name: str) -> float:
    return inputs.thresholds_of(table, row)[name]


def _rb1_beside_its_bound(inputs: Inputs) -> Outcome:
    """In row 2 of Table 2, y₁ moves from its start towards k₁/a, and r₂ is at most the rest."""
    rates, start = inputs.setting(table=2, row=2)
    least_y1 = min(1 - sum(start.values()), evaluate(read("k1 / a"), rates))
    bound = evaluate(inputs.thresholds["RB1"], rates | {"y2": 1 - least_y1})
    note = f"From this start y₁ never falls below {least_y1:.4f}, so RB1 cannot pass {bound:.4f}."
    return measured(_threshold(inputs, table=2, row=2, name="RB1"), note)


def _ends_as_stated(inputs: Inputs, table: int, row: int) -> Outcome:
    end = inputs.limit(table, row)
    if state_name(end) == LIMITS[table, row]:
        return True
    return fact(holds=False, note=f"The final y₃ is {end.y3:.3f}, so it ends at {state_name(end)}.")


def claims() -> Claims:
    """The rows whose ids begin with `table`."""
    for table, row in LIMITS:
        for name in FILLED[table]:
            cell = f"table{table}.{row}.{IDS[name]}"
            threshold = partial(_threshold, table=table, row=row, name=name)
            claim = _rb1_beside_its_bound if cell == "table2.2.rb1" else threshold
            yield cell, READINGS.check(claim, note=NOTES.get(cell, ""))
        ends_as_stated = partial(_ends_as_stated, table=table, row=row)
        amendment = EMPTY_Y3 if (table, row) == (2, 2) else None
        yield f"table{table}.{row}.limit", READINGS.check(ends_as_stated, amendment)
