from dataclasses import dataclass

import pytest

from cuba_hiv.ledger.checks import sampled
from cuba_hiv.ledger.readings import Readings
from cuba_hiv.ledger.rows import assemble, score
from cuba_hiv.ledger.verdicts import Result, needs_correction, verdict


@pytest.mark.parametrize(
    ("printed", "kind", "result", "expected"),
    [
        ("0.50", "number", Result(0.51), "reproduced"),
        ("0.03", "number", Result(0.0251), "reproduced"),
        ("0.03", "number", Result(0.0217), "differs"),
        ("8", "number", Result(8.78), "reproduced"),
        ("0", "number", Result(0.9), "differs"),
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
        ("stable", "statement", Result(computed=True), "reproduced"),
        ("stable", "statement", Result(computed=False, corrected=True, reading="new"), "explained"),
        ("stable", "statement", Result(computed=False, corrected=False, reading="new"), "differs"),
    ],
)
def test_the_rule(printed, kind, result, expected):
    assert verdict(printed, kind, result) == expected


def test_one_counter_example_refutes_and_no_cases_prove_nothing():
    assert sampled([True] * 99 + [False]).computed is False
    with pytest.raises(ValueError, match="none"):
        sampled([])


@pytest.fixture
def file(tmp_path):
    """A paper's printed values: just one, whose id is "a"."""
    path = tmp_path / "p.csv"
    path.write_text("id,location,quantity,printed,kind,section\na,§1,x,1,number,s\n", "utf-8")
    return path


@pytest.mark.parametrize(
    ("ends", "expected"), [((1.842, 1.875), "differs"), ((1.8565, 1.8635), "close")]
)
def test_an_interval_is_judged_by_its_width_too(file, ends, expected):
    lines = [
        "id,location,quantity,printed,kind,section,other_end",
        "low,§1,x,1.858,number,s,high",
        "high,§1,x,1.862,number,s,low",
    ]
    file.write_text("\n".join(lines), "utf-8")
    rows = assemble("p", file, zip(["low", "high"], map(Result, ends), strict=True))
    assert [row.verdict for row in rows] == [expected, expected]


def test_an_unknown_category_is_refused(file):
    file.write_text("id,location,quantity,printed,kind,section,category\na,1,x,1,number,s,lemma\n")
    with pytest.raises(ValueError, match="a: expected a category among .* got 'lemma'"):
        assemble("p", file, [("a", Result(1))])


@pytest.mark.parametrize("ids", [[], ["a", "b"], ["a", "a"]])
def test_printed_values_and_results_must_pair_up(file, ids):
    with pytest.raises(ValueError, match="do not pair up"):
        assemble("p", file, [(name, Result(1)) for name in ids])


@pytest.mark.parametrize(
    ("keys", "labels"),
    [
        (["smith2015", "jones2009"], ["2015", "2009"]),
        (["smith2015", "jones2015", "lee2020"], ["smith2015", "jones2015", "2020"]),
        (["smith2015a", "smith2015b", "toy"], ["smith2015a", "smith2015b", "toy"]),
    ],
)
def test_each_paper_has_a_label_of_its_own_in_the_score(file, keys, labels):
    rows = [row for key in keys for row in assemble(key, file, [("a", Result(1))])]
    assert score(rows).total.to_dict() == dict.fromkeys(labels, 1) | {"all": len(keys)}


@dataclass(frozen=True)
class Inputs:
    rate: float


def test_an_amendment_reaches_only_the_corrected_value_and_is_named():
    readings = Readings(Inputs(rate=2.0))
    mend = readings.amend("mend", "it is 3.", mends=True, rate=3.0)
    guess = readings.amend("guess", "it is 4.", rate=4.0)
    mended = readings.check(lambda inputs: 10 * inputs.rate, mend)
    guessed = readings.check(lambda inputs: 10 * inputs.rate, guess)
    assert (mended.computed, mended.corrected) == (20, 30)
    assert (mended.reading, mended.note) == ("mend", "Corrected: it is 3.")
    assert needs_correction("20", "number", mended) is True
    assert needs_correction("30", "number", mended) is False
    assert not needs_correction("20", "number", guessed)
    with pytest.raises(ValueError, match="name the amendment"):
        Result(1, corrected=2)
    with pytest.raises(ValueError, match="one outcome"):
        readings.check(lambda inputs: mended)


def test_a_sampled_case_must_be_a_truth_value():
    with pytest.raises(ValueError, match="expected True or False"):
        sampled([float("nan")])


def test_a_printed_number_with_a_comma_is_refused_by_name():
    with pytest.raises(ValueError, match="'1,200' must be a number"):
        verdict("1,200", "number", Result(1200.0))
