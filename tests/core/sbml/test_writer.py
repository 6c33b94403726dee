from importlib import import_module
from xml.etree import ElementTree

import libsbml
import numpy as np
import pytest

from cuba_hiv import Flow, Model, Steps, solve
from cuba_hiv.cli import main
from cuba_hiv.core.sbml.writer import Setup, to_sbml
from cuba_hiv.papers import PAPERS, sbml

SETUPS = {
    setup.name: (key, setup)
    for key in PAPERS
    for setup in import_module(f"cuba_hiv.papers.{key}.model").setups()
}


def complaints(text):
    """All that libSBML's checks find, with their warnings on units and on modelling practice."""
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    return [document.getError(i).getMessage() for i in range(document.getNumErrors())]


def units(text):
    document = libsbml.readSBMLFromString(text)
    return {
        parameter.getId(): parameter.getUnits()
        for parameter in document.getModel().getListOfParameters()
    }


def exported(name):
    return sbml(SETUPS[name][0])[f"{name}.xml"]


def small(*rates, **options):
    """A model with a flow from X to Y at each of `rates`, in which `a` steps."""
    flows = [Flow(f"flow {i}", "X", "Y", rate) for i, rate in enumerate(rates)]
    model = Model("small", ["X", "Y"], ["a", "b"], flows)
    values = {"a": Steps([0.1, 2e-5], at=[1]), "b": 0.3}
    return Setup(model, values, {"X": 50, "Y": 5}, since=0, description="A test.", **options)


@pytest.mark.parametrize("name", SETUPS)
def test_each_file_passes_every_check_and_cites_its_paper(name):
    text, citation = exported(name), PAPERS[SETUPS[name][0]]
    assert complaints(text) == []
    document = libsbml.readSBMLFromString(text)
    assert document.getLevel() == 3
    assert citation[:30] in document.getModel().getNotesString()
    tag = "{http://purl.org/dc/terms/}bibliographicCitation"
    assert ElementTree.fromstring(text).findtext(f".//{tag}") == citation


@pytest.mark.parametrize("name", ["hsieh2010_corrected", "lounes2012_leaky"])
def test_the_miriam_annotation_has_the_identifier_in_the_citation(name):
    document = libsbml.readSBMLFromString(exported(name))
    [term] = document.getModel().getCVTerms()
    assert term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
    identifier = PAPERS[SETUPS[name][0]].split()[-1].removeprefix("doi:").removesuffix(".")
    assert term.getResourceURI(0).endswith(f"/{identifier}")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "arazoza2000_nonlinear",
            {"alpha": "per_person_per_year", "delta": "person_per_year", "k": "per_year"},
        ),
        ("rapatski2006_earlier_printed", {"N": "person", "alpha_p": "per_person_per_year"}),
        ("hsieh2010_corrected", {"k2": "per_year", "Lam": "person_per_year"}),
        ("hsieh2010_corrected_fractions", {"k2": "per_year", "lam": "per_year"}),
        ("lounes2012_system9", {"k3": "per_person_per_year", "lam_p": "per_year"}),
    ],
)
def test_the_papers_units(name, expected):
    assert expected.items() <= units(exported(name)).items()


INFERRED = [
    (small("a * X / (b + X)"), "person_per_year", "person"),
    (small("a * (1 - b) * X / 3"), "per_year", "dimensionless"),
    (small("a * X * exp(-b * Y)"), "per_year", "per_person"),
    (small("b * sqrt(X)", "a * X**3 / 1e6"), "per_person_2_per_year", "person_1_over_2_per_year"),
    (small("a * max(min(X, b), 0)"), "per_year", "person"),
    (small("a * X * Y / b", parameter_units={"b": "person"}), "per_year", "person"),
    (
        small("a * b * X", parameter_units={"a": "1 / day"}, time_unit="day"),
        "per_day",
        "dimensionless",
    ),
    (small("a * X * Y", "b", state_unit="dimensionless"), "per_year", "per_year"),
]


@pytest.mark.parametrize(("setup", "a", "b"), INFERRED)
def test_units_follow_from_the_rates(setup, a, b):
    text = to_sbml(setup, "None.")
    assert units(text) == {"a": a, "b": b}
    assert complaints(text) == []


@pytest.mark.parametrize(
    ("setup", "a", "b"),
    [
        (small("a * X * Y / b"), "", ""),
        (small("a * X", "a * X * Y", "b"), "", ""),
        (small("a * X", "b * (X + 1)", "0.3 * X"), "per_year", ""),
    ],
)
def test_a_unit_that_does_not_follow_is_left_out(setup, a, b):
    text = to_sbml(setup, "None.")
    assert units(text) == {"a": a, "b": b}
    assert complaints(text)


@pytest.mark.parametrize(
    "options",
    [
        {"time_unit": "fortnight"},
        {"state_unit": "people"},
        {"parameter_units": {"c": "person"}},
        {"parameter_units": {"a": "1 / day"}},
        {"parameter_units": {"a": "1000 * person"}},
        {"parameter_units": {"a": "person + year"}},
    ],
)
def test_a_bad_unit_is_refused_by_name(options):
    [name] = options
    with pytest.raises(ValueError, match=name):
        to_sbml(small("a * b * X", **options), "None.")


@pytest.mark.parametrize("setup", [setup for setup, _, _ in INFERRED])
def test_units_change_no_number(setup, roadrunner):
    runner = roadrunner.RoadRunner(to_sbml(setup, "None."))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    theirs = np.array(runner.simulate(0, 2, 3, ["X", "Y"]))
    ours = solve(setup.model, setup.rates, setup.start, [0, 1, 2])
    np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", SETUPS)
def test_another_solver_follows_our_trajectory(name, roadrunner):
    setup, text = SETUPS[name][1], exported(name)
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    theirs = np.array(runner.simulate(0, 11, 12, list(setup.model.states)))
    ours = solve(setup.model, setup.rates, setup.start, setup.since + np.arange(12))
    np.testing.assert_allclose(theirs, ours, rtol=1e-6, atol=1e-9)


def test_export_can_be_repeated_but_never_replaces_a_changed_file(tmp_path, capsys):
    assert main(["export", str(tmp_path)]) == main(["export", str(tmp_path)]) == 0
    assert {file.stem for file in tmp_path.iterdir()} == set(SETUPS)
    (mine := tmp_path / "lounes2012_leaky.xml").write_text("mine")
    assert main(["export", str(tmp_path)]) == 2
    assert mine.read_text() == "mine"
    assert mine.name in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["time", "population", "flow_1", "step_1_of_k", "named", "E", "pi"]
)
def test_a_state_may_have_a_name_that_the_file_uses(roadrunner, name):
    model = Model("named", [name], ["k"], [Flow("out", name, None, f"k * {name} / exp(1)")])
    rates = {"k": Steps([np.e, 0], at=[1])}
    text = to_sbml(Setup(model, rates, {name: 5}, np.float64(0), "A test."), "None.")
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    runner = roadrunner.RoadRunner(text)
    runner.simulate(0, 3, 4)
    assert runner.model.getFloatingSpeciesAmounts()[0] == pytest.approx(5 / np.e, rel=1e-4)
