"""Every public name, given any argument wrongly, works or raises a ValueError that names it."""

import datetime
import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cuba_hiv
from cuba_hiv import Flow, Model, Observed, evaluate, solve, solve_many
from cuba_hiv.data import yearly
from cuba_hiv.locations import DATA

FLOWS = [Flow("out", "X", None, "k * X"), Flow("in", None, "X", "X / 9")]
DECAY = Model("decay", ["X"], ["k"], FLOWS)
SETUP = {"model": DECAY, "rates": {"k": 0.5}, "start": {"X": 100}}
DATA_X = Observed("X", {0: 100, 1: 66, 2: 47, 3: 30}, kind="stock", of="X")
FITTING = {
    "model": DECAY,
    "data": DATA_X,
    "free": ["k"],
    "fixed": {},
    "start": {"X": 100},
    "starts": 1,
}
FIT = cuba_hiv.least_squares(**FITTING)
# A table so short that nothing slow follows the checks.
TOO_SHORT = {"diagnoses": dict.fromkeys(range(2000, 2004), 50)}
GOOD = {
    "Flow": {"name": "f", "source": "X", "target": None, "rate": "X"},
    "Model": {"name": "m", "states": ["X"], "parameters": [], "flows": [Flow("f", "X", None, "X")]},
    "Observed": {"name": "n", "values": {1: 2, 2: 3}, "kind": "flow", "of": "out"},
    "Steps": {"values": [1, 2], "at": [3]},
    "back_calculate": {"table": pd.DataFrame(TOO_SHORT)},
    "estimate": {"table": yearly()[["diagnoses"]].head(5)},
    "evaluate": {"expression": DECAY.expression("k * X"), "values": {"k": 1, "X": 2}},
    "explore": SETUP | {"times": [0, 1]},
    "least_squares": FITTING,
    "maximum_likelihood": FITTING,
    "moments": SETUP | {"times": [0, 1]},
    "prediction_band": {"fit": FIT},
    "profile": {"fit": FIT, "quantity": "X"},
    "read_cases": {},
    "read_table": {},
    "reproduction_number": {"model": DECAY, "infected": ["X"], "infections": ["in"]},
    "simulate": SETUP | {"times": [0, 1]},
    "solve": SETUP | {"times": [0, 1]},
    "solve_many": {
        "model": DECAY,
        "table": pd.DataFrame({"k": [1.0]}),
        "start": {"X": 1},
        "times": [0, 1],
    },
    "steady_states": {"model": DECAY, "rates": {"k": 0.5}},
    "yearly_totals": SETUP | {"years": [0, 1]},
}
SLIPS = [
    None,
    "95%",
    -1.5,
    np.nan,
    [],
    [10, 20],
    ["a", "b"],
    [[1], [2, 3]],
    {"zzz": 1},
    {"X": "many"},
    {"k": None},
    object(),
    np.array([[1.0, 2.0]]),
    datetime.date(2020, 1, 1),
    pd.DataFrame({"a": [1]}),
]
FILES = {
    "read_table": [DATA / "cuba-yearly.csv"],
    "read_cases": [Path(__file__).with_name("people.csv")],
}
# Where two arguments contradict each other, the error may name either.
PARTNERS = {
    "Model": ["flows"],
    "Steps": ["Steps"],
    "read_cases": ["--"],
    "read_table": ["--"],
    "least_squares": ["fixed"],
    "maximum_likelihood": ["fixed"],
}


def call_with_slip(name, argument, slip):
    function = getattr(cuba_hiv, name)
    if argument == "files":
        return function(slip)
    return function(*FILES.get(name, []), **GOOD[name] | {argument: slip})


def test_every_public_name_is_tried():
    assert set(GOOD) == set(cuba_hiv.__all__) - {"SolverError"}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", GOOD)
def test_a_slip_in_any_argument_is_named(name):
    arguments = inspect.signature(getattr(cuba_hiv, name)).parameters
    faults = []
    for argument in arguments.keys() - {"options"}:
        for slip in SLIPS:
            try:
                call_with_slip(name, argument, slip)
            except Exception as error:
                named = any(word in str(error) for word in [argument, *PARTNERS.get(name, [])])
                if type(error) is not ValueError or not (named or "cannot read" in str(error)):
                    faults.append((argument, slip, error))
    assert faults == []


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-01-01", periods=3, tz="UTC"),
        pd.Series(pd.date_range("2020-01-01", periods=3, tz="UTC")),
        pd.date_range("2020-01-01", periods=3),
        pd.period_range("2020", periods=3, freq="Y"),
        pd.to_timedelta([0, 1, 2], "D"),
        [np.timedelta64(0, "D"), 1, 2.5],
    ],
)
def test_dates_are_refused_as_times(times):
    with pytest.raises(ValueError, match="times: expected numbers"):
        solve(**SETUP, times=times)
    with pytest.raises(ValueError, match="a time: expected numbers"):
        Observed("n", pd.Series([1, 2, 3], pd.Index(times)), kind="stock", of="X")


def test_a_series_is_matched_by_label_or_refused():
    table = pd.DataFrame({"k": [1.0, 1.0]}, index=["a", "b"])
    paths = solve_many(DECAY, table, {"X": pd.Series({"b": 50, "a": 1})}, [0, 1])
    assert paths[:, 0, 0].tolist() == [1, 50]
    with pytest.raises(ValueError, match="table's labels"):
        solve_many(DECAY, table, {"X": pd.Series([50, 1])}, [0, 1])
    values = {"k": pd.Series({"a": 1, "b": 9}), "X": pd.Series({"b": 5, "a": 2})}
    assert evaluate(DECAY.expression("max(k, X)"), values).to_dict() == {"a": 2, "b": 9}


@pytest.mark.parametrize(
    ("name", "twin"), [("\u00b5", "\u03bc"), ("\u03d5", "\u03c6"), ("\u03f5", "\u03b5")]
)
def test_letters_that_look_alike_are_kept_apart(name, twin):
    both = Model("m", ["X"], [twin, name], [Flow("f", "X", None, f"{name} * X")])
    rates = {twin: 5, name: 1}
    assert solve(both, rates, {"X": 1}, [0, 1]).X[1] == pytest.approx(np.exp(-1))
    assert evaluate(both.expression(f"{twin} - {name}"), rates) == 4
    with pytest.raises(ValueError, match="only looks like"):
        Model("m", ["X"], [name], [Flow("f", "X", None, f"{twin} * X")])


def test_the_methods_of_a_fit_name_their_arguments():
    for times in ([], "soon", [3, 2], [-5]):
        with pytest.raises(ValueError, match="^times"):
            FIT.solve(times)
