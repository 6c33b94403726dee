from dataclasses import dataclass

import pytest

from cuba_hiv.ledger.checks import sampled
from cuba_hiv.ledger.readings import Readings
from cuba_hiv.ledger.rows import assemble
from cuba_hiv.ledger.verdicts import Result, needs_correction, verdict


@pytest.mark.parametrize(
    ("printed", "kind", "result", "expected"),
    [
        ("0.50", "number", Result(0.51), "reproduced"),
        ("0.500", "number", Result(0.504), "close"),
        ("0.500", "number", Result(0.51), "differs"),
        ("2.728e-5", "number", Result(2.7289e-5), "reproduced"),
        ("2.728e-5", "number", Result(2.74e-5), "close"),
        ("-10.22", "number", Result(10.22), "differs"),
        ("-10.22", "number", Result(-0.4, -10.2, reading="amended"), "explained"),
        ("-10.22", "number", Result(-0.4, -9.0, reading="amended"), "differs"),
        ("2700", "approximate", Result(2776), "close"),
        ("2700", "number", Result(2776), "differs"),
        ("342", "number", Result(342.2, 290, reading="amended"), "reproduced"),
        ("1", "number", Result(float("nan")), "differs"),
        ("1", "number", Result(None), "no data"),
        ("stable", "statement", Result(True), "reproduced"),
        ("stable", "statement", Result(False, True, reading="amended"), "explained"),
        ("stable", "statement", Result(False, False, reading="amended"), "differs"),
    ],
)
def test_the_rule(printed, kind, result, expected):
    assert verdict(printed, kind, result) == expected


def test_one_counter_example_refutes_and_no_cases_prove_nothing():
    assert sampled([True] * 99 + [False]).computed is False
    with pytest.raises(ValueError, match="none"):
        sampled([])


@pytest.mark.parametrize("ids", [[], ["a", "b"], ["a", "a"]])
def test_printed_values_and_results_must_pair_up(tmp_path, ids):
    (file := tmp_path / "p.csv").write_text(
        "id,location,quantity,printed,kind,section\na,§1,x,1,number,s\n", "utf-8"
    )
    with pytest.raises(ValueError, match="do not pair up"):
        assemble("p", file, [(name, Result(1)) for name in ids])


@dataclass(frozen=True)
class Inputs:
    rate: float


def test_an_amendment_reaches_only_the_corrected_value_and_is_named():
    readings = Readings(Inputs(rate=2.0))
    mend, guess = (
        readings.amend("mend", "it is 3.", mends=True, rate=3.0),
        readings.amend("guess", "it is 4.", rate=4.0),
    )
    mended, guessed = (
        readings.check(lambda inputs: 10 * inputs.rate, amendment) for amendment in (mend, guess)
    )
    assert (mended.computed, mended.corrected, mended.reading, mended.note) == (
        20,
        30,
        "mend",
        "Corrected: it is 3.",
    )
    assert [needs_correction(printed, "number", mended) for printed in ("20", "30")] == [
        True,
        False,
    ]
    assert not needs_correction("20", "number", guessed)
    with pytest.raises(ValueError, match="name the amendment"):
        Result(1, corrected=2)
    with pytest.raises(ValueError, match="one outcome"):
        readings.check(lambda inputs: mended)
