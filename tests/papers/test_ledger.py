import ast
import csv
import io
import json
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from cuba_hiv.cli import main
from cuba_hiv.display import departures
from cuba_hiv.display.headings import notebook_anchors
from cuba_hiv.ledger.headline import headline
from cuba_hiv.ledger.rows import CATEGORIES, EVIDENCE
from cuba_hiv.locations import PACKAGE, SOURCE
from cuba_hiv.papers import PAPERS, findings, ledger


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_ledger_matches_its_snapshot():
    """After a deliberate change: cuba-hiv ledger --format csv > tests/papers/snapshot.csv"""
    snapshot = read_csv(Path(__file__).with_name("snapshot.csv").read_text("utf-8"))
    assert [row.id for row in ledger()] == [row["id"] for row in snapshot]
    for row, kept in zip(ledger(), snapshot, strict=True):
        for field in ("printed", "verdict", "reading", "needs_correction", "category", "evidence"):
            assert str(getattr(row, field)) == kept[field], row.id
        assert row.finding == (kept["finding"] or None), row.id
        for value, text in ((row.computed, kept["computed"]), (row.corrected, kept["corrected"])):
            if isinstance(value, float):
                assert value == pytest.approx(float(text), rel=1e-4), row.id
            else:
                assert value == (text or None), row.id


@pytest.mark.parametrize(
    "file",
    sorted(PACKAGE.glob("papers/*/claims/*.py")),
    ids=lambda f: f"{f.parents[1].name}/{f.stem}",
)
def test_a_claim_sees_a_paper_only_through_the_reading_that_it_is_handed(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            imported = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            assert f"cuba_hiv.papers.{file.parents[1].name}.model" not in imported
        if isinstance(node, ast.Call):
            assert ast.unparse(node.func) != "Result"
        if isinstance(node, ast.Attribute):
            assert node.attr != "inputs"


def test_each_corrected_value_names_its_amendment_and_each_amendment_is_used():
    for paper in PAPERS:
        amendments = import_module(f"cuba_hiv.papers.{paper}.amendments").READINGS.amendments
        corrected = [row for row in ledger(paper) if row.corrected is not None]
        assert {row.reading for row in corrected} == set(amendments)
        assert all(amendments[row.reading].change in row.note for row in corrected)


def test_the_interval_of_2000_is_marked_and_listed_among_the_departures():
    marked = [row for row in ledger() if row.needs_correction]
    assert [(row.printed, row.verdict) for row in marked] == [
        ("342", "reproduced"),
        ("486", "reproduced"),
    ]
    assert departures(ledger("arazoza2000")).markup.count("reproduced, but wrong") == 2


def test_the_readme_quotes_the_ledger():
    rows = {row.id: row for row in ledger()}
    readme = (SOURCE / "README.md").read_text("utf-8")
    assert f"adds {rows['lounes2012.table7.doctors.xyz'].computed:.0f}% to" in readme
    low, high = rows["arazoza2000.interval.low"], rows["arazoza2000.interval.high"]
    assert f"{low.corrected:.0f}-{high.corrected:.0f}" in readme


def test_every_departure_says_why():
    departing = [row for row in ledger() if row.verdict in ("explained", "differs", "no data")]
    assert [row.id for row in departing if not row.note] == []


def test_every_lemma_and_theorem_of_2012_has_a_row():
    wanted = {f"Lemma {n}" for n in range(1, 7)} | {f"Theorem {n}" for n in range(1, 9)}
    assert wanted <= {row.location for row in ledger("lounes2012")}


def test_the_command_prints_each_format(capsys):
    assert main(["ledger", "--format", "json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert {row["paper"] for row in rows} == set(PAPERS)
    assert all((row["computed"] is None) == (row["verdict"] == "no data") for row in rows)
    main(["ledger", "--paper", "hsieh2010", "--format", "csv"])
    assert len(read_csv(capsys.readouterr().out)) == len(ledger("hsieh2010"))
    main(["ledger", "--paper", "arazoza2000"])
    heading, *lines = capsys.readouterr().out.splitlines()
    assert heading.split()[-3:] == ["category", "evidence", "finding"]
    [line] = [line for line in lines if " 342 " in line]
    assert line.split()[-3:] == ["result", "computed", "arazoza2000.variance"]


def test_the_readme_has_the_headline():
    text = re.search(
        r"- \*\*The papers' models.*?errata", (SOURCE / "README.md").read_text("utf-8"), re.S
    )
    front_page = (SOURCE / "index.md").read_text("utf-8")
    names = re.findall(r'total\["(.+?)"\]', front_page.partition("[The errata]")[0])
    total = headline(ledger(), findings())["all"]
    assert [int(n) for n in re.findall(r"\b\d{1,3}\b", text[0])] == list(total[names])


def test_the_largest_fault_is_the_missing_term_as_the_headline_says():
    faults = Counter(row.finding for row in ledger() if row.category == "result" and row.finding)
    largest = headline(ledger(), findings())["all"]["from the largest fault"]
    assert faults.most_common(1) == [("lounes2012.missing_term", largest)]


def test_every_row_has_a_category_and_evidence_that_suit_it():
    for row in ledger():
        assert row.category in CATEGORIES, row.id
        assert row.evidence in EVIDENCE, row.id
        assert (row.evidence == "none") == (row.verdict == "no data"), row.id
        if row.category == "identity":
            assert row.evidence == "proved", row.id
        if row.category == "result":
            assert not isinstance(row.computed, str), row.id


def test_every_finding_leads_to_a_section_of_its_chapter():
    for finding in findings():
        chapter = SOURCE / f"chapters/{finding.rows[0].paper}.md"
        assert finding.section in notebook_anchors(chapter.read_text("utf-8")), finding.id


def test_both_papers_mean_times_to_detection_are_held_to_one_standard():
    rows = {row.id: row for row in ledger()}
    for name in ("arazoza2000.wait.meaning", "lounes2012.model.wait"):
        assert (rows[name].verdict, rows[name].reading) == ("explained", "competing exits")
