from dataclasses import replace

import pytest

from cuba_hiv.display.errata import errata
from cuba_hiv.ledger.findings import read_findings
from cuba_hiv.ledger.headline import headline
from cuba_hiv.ledger.rows import Row

HOLDS = Row("hsieh2010.a", "hsieh2010", "§1", "x", "1", 1.0, None, "reproduced", "", "the-model")
HOLDS = replace(HOLDS, category="result", evidence="computed")
SLIP = replace(HOLDS, id="hsieh2010.b", computed=-2.5, verdict="differs", finding="hsieh2010.slip")
GRAVE = replace(HOLDS, id="hsieh2010.c", needs_correction=True, finding="hsieh2010.grave")


@pytest.fixture
def file(tmp_path):
    keys = ("title", "where", "printed", "changes", "check", "section")
    texts = "".join(f'{key} = "x < y"\n' for key in keys)
    path = tmp_path / "findings.toml"
    path.write_text(
        f'[slip]\nconsequence = "misprint"\nshould_be = "{{rows[b].computed:.1f}}"\n{texts}'
        f'[grave]\nconsequence = "conclusion"\nshould_be = "more"\n{texts}'
    )
    return path


def test_findings_come_gravest_first_with_the_values_of_their_rows(file):
    grave, slip = read_findings(file, [HOLDS, SLIP, GRAVE])
    assert (grave.rows, slip.rows, slip.should_be) == ((GRAVE,), (SLIP,), "−2.5")
    assert "x &lt; y" in errata([slip]).markup


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([GRAVE], r"do not pair up: \['slip'\]"),
        ([GRAVE, replace(SLIP, finding=None)], "but see .*hsieh2010.b"),
        ([GRAVE, replace(SLIP, verdict="close")], "but see .*hsieh2010.b"),
    ],
)
def test_the_rows_and_the_findings_must_agree(file, rows, message):
    with pytest.raises(ValueError, match=message):
        read_findings(file, rows)


def test_the_headline_counts_a_fault_once_and_leaves_out_sums_and_remarks(file):
    theorem = replace(HOLDS, category="theorem", evidence="proved")
    rows = [
        *(HOLDS, SLIP, SLIP, SLIP, GRAVE),
        replace(HOLDS, verdict="no data"),
        replace(HOLDS, category="input"),
        replace(SLIP, category="remark"),
        theorem,
        replace(theorem, verdict="explained", finding=SLIP.finding),
    ]
    counts = headline(rows, read_findings(file, rows))["all"]
    assert counts[counts > 0].to_dict() == {
        "numbers": 5,
        "numbers that hold": 1,
        "numbers at issue": 4,
        "from the largest fault": 3,
        "from other faults": 1,
        "those other faults": 1,
        "numbers with no data": 1,
        "theorems": 2,
        "theorems proved": 1,
        "theorems misprinted": 1,
        "faults": 2,
        "conclusion": 1,
        "misprint": 1,
    }
