import pytest

from cuba_hiv.ledger.checks import sampled
from cuba_hiv.ledger.rows import assemble
from cuba_hiv.ledger.verdicts import Result, verdict


@pytest.mark.parametrize(
    ("printed", "kind", "result", "expected"),
    [
        ("0.50", "number", Result(0.51), "reproduced"),
        ("0.500", "number", Result(0.504), "close"),
        ("0.500", "number", Result(0.51), "differs"),
        ("2.728e-5", "number", Result(2.7289e-5), "reproduced"),
        ("2.728e-5", "number", Result(2.74e-5), "close"),
        ("-10.22", "number", Result(10.22), "differs"),
        ("-10.22", "number", Result(-0.4, -10.2), "explained"),
        ("-10.22", "number", Result(-0.4, -9.0), "differs"),
        ("2700", "approximate", Result(2776), "close"),
        ("2700", "number", Result(2776), "differs"),
        ("342", "number", Result(342.2, 290), "reproduced"),
        ("1", "number", Result(float("nan")), "differs"),
        ("1", "number", Result(None), "no data"),
        ("stable", "statement", Result(True), "reproduced"),
        ("stable", "statement", Result(False, True), "explained"),
        ("stable", "statement", Result(False, False), "differs"),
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
    (file := tmp_path / "p.csv").write_text("id,location,quantity,printed,kind,section\na,§1,x,1,number,s\n", "utf-8")
    with pytest.raises(ValueError, match="do not pair up"):
        assemble("p", file, [(name, Result(1)) for name in ids])
