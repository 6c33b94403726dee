"""The sources of the setting, the glossary and the references, and what the primer says."""

import re
import unicodedata

import numpy as np
import pytest
from myst_nb.core.read import read_myst_markdown_notebook

from cuba_hiv import solve, yearly_totals
from cuba_hiv.data import yearly
from cuba_hiv.hindsight.setting import plot_timeline
from cuba_hiv.locations import SOURCE


def page(name):
    return (SOURCE / "chapters" / f"{name}.md").read_text("utf-8")


@pytest.fixture(scope="module")
def primer():
    """The names that the setting's cells define."""
    names = {}
    for cell in read_myst_markdown_notebook(page("setting")).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    return names


def test_faster_diagnosis_makes_the_undiagnosed_dwindle(primer):
    path = solve(primer["model"], primer["rates"] | {"k": 0.6}, primer["start"], range(1986, 2001))
    assert path.X.is_monotonic_decreasing


def test_twice_the_people_at_half_the_rate_give_the_same_diagnoses(primer):
    model, rates, start, years = (
        primer["model"],
        primer["rates"],
        primer["start"],
        range(1986, 2001),
    )
    slower = rates | {"k": rates["k"] / 2, "lam": rates["lam"] - rates["k"] / 2}
    doubled = yearly_totals(model, slower, start | {"X": 2 * start["X"]}, years)
    np.testing.assert_allclose(
        doubled.diagnosis, yearly_totals(model, rates, start, years).diagnosis, rtol=1e-5
    )


def test_only_the_growth_is_identified_once_the_start_is_free(primer):
    held, free = (
        [found.identified for found in column.values()] for column in primer["both"].values()
    )
    assert (held, free) == ([True, True, True], [True, False, False])


def test_the_timelines_names_stay_inside_it():
    chart = plot_timeline(yearly())
    chart.draw_without_rendering()
    for text in chart.axes[0].texts:
        box = text.get_window_extent()
        assert 0 <= box.x0 < box.x1 <= chart.bbox.x1, text.get_text()


def test_the_glossary_is_alphabetical_and_each_term_has_a_link():
    entries = [block for block in page("glossary").split("\n\n") if block.startswith("**")]
    terms = [unicodedata.normalize("NFD", entry.split(".**")[0]).lower() for entry in entries]
    assert terms == sorted(set(terms))
    assert all(".md" in entry for entry in entries)


def test_each_doi_links_to_itself():
    links = re.findall(r"\[doi:(\S+?)\]\((\S+)\)", page("references"))
    assert len(links) == page("references").count("doi.org")
    for doi, address in links:
        assert address == "https://doi.org/" + doi.replace("(", "%28").replace(")", "%29")
