import csv
import io
import json
import re
from pathlib import Path

import pytest

from cuba_hiv.cli import main
from cuba_hiv.ledger.rows import score
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS, ledger


def test_the_ledger_matches_its_snapshot():
    """After a deliberate change: cuba-hiv ledger --format csv > tests/papers/snapshot.csv"""
    snapshot = list(csv.DictReader(io.StringIO(Path(__file__).with_name("snapshot.csv").read_text("utf-8"))))
    assert [row.id for row in ledger()] == [row["id"] for row in snapshot]
    for row, kept in zip(ledger(), snapshot, strict=True):
        assert (row.printed, row.verdict) == (kept["printed"], kept["verdict"]), row.id
        for value, text in ((row.computed, kept["computed"]), (row.corrected, kept["corrected"])):
            expected = pytest.approx(float(text), rel=1e-4) if isinstance(value, float) else text or None
            assert value == expected, row.id


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [  # from a separate recomputation in plain SciPy
        ("arazoza2000.fit.lam", "computed", 0.5634),
        ("arazoza2000.interval.high", "corrected", 538),
        ("arazoza2000.table2.x.low", "corrected", 393.9),
        ("arazoza2000.control.k", "computed", 0.984),
        ("hsieh2010.table2.2.rb1", "computed", 0.961),
        ("lounes2012.level.x2008", "computed", 1905),
        ("lounes2012.efficiency.model", "computed", 80.6),
    ],
)
def test_values_agree_with_a_separate_recomputation(name, field, value):
    assert getattr(next(row for row in ledger() if row.id == name), field) == pytest.approx(value, rel=1e-3)


def test_every_departure_says_why():
    assert [r.id for r in ledger() if r.verdict in ("explained", "differs", "no data") and not r.note] == []


def test_every_lemma_and_theorem_of_2012_has_a_row():
    wanted = {f"Lemma {n}" for n in range(1, 7)} | {f"Theorem {n}" for n in range(1, 9)}
    assert wanted <= {row.location for row in ledger("lounes2012")}


def test_the_command_prints_each_format(capsys):
    assert main(["ledger", "--format", "json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert {row["paper"] for row in rows} == set(PAPERS)
    assert all((row["computed"] is None) == (row["verdict"] == "no data") for row in rows)
    main(["ledger", "--paper", "hsieh2010", "--format", "csv"])
    assert len(list(csv.DictReader(io.StringIO(capsys.readouterr().out)))) == len(ledger("hsieh2010"))
    main(["ledger", "--paper", "arazoza2000"])
    assert "0.5594" in capsys.readouterr().out


def test_the_readme_has_the_score():
    line = re.search(r"- Of .*", (SOURCE / "README.md").read_text("utf-8"))[0]
    *verdicts, total, wrong = score(ledger()).loc["all"]
    assert [int(n) for n in re.findall(r"\d+", line)] == [total, *verdicts, wrong]
