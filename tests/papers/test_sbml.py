from importlib import import_module

import libsbml
import numpy as np
import pytest

from cuba_hiv import solve
from cuba_hiv.cli import main
from cuba_hiv.papers import PAPERS, sbml

SETUPS = {setup.name: (key, setup) for key in PAPERS for setup in import_module(f"cuba_hiv.papers.{key}.model").SETUPS}


@pytest.mark.parametrize("name", SETUPS)
def test_each_file_is_valid_and_another_solver_follows_our_trajectory(name, roadrunner):
    key, setup = SETUPS[name]
    text = sbml(key)[f"{name}.xml"]
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    errors = [document.getError(i) for i in range(document.getNumErrors())]
    assert [e.getMessage() for e in errors if e.isError() or e.isFatal()] == []
    assert document.getLevel() == 3
    assert PAPERS[key][:30] in document.getModel().getNotesString()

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
