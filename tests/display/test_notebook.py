import sys

import pytest
from IPython import InteractiveShell
from traitlets.config import Config

from cuba_hiv.display.notebook import clear_results_on_error

CELL = """\
first = 2 * rate
assert rate < 5
second = [n * rate for n in (1, 2)]
for third in second: pass"""


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # which IPython replaces
    shell = InteractiveShell(config=Config(HistoryManager={"enabled": False}))
    clear_results_on_error(shell)
    shell.run_cell("rate, n = 1, 7")
    shell.run_cell(CELL)
    return shell


def test_a_cell_that_stops_after_an_edit_leaves_no_old_result_for_the_next(shell, capsys):
    shell.run_cell("rate = 9")
    shell.run_cell(CELL)
    assert "the old values of second, third are cleared" in capsys.readouterr().err
    assert (shell.user_ns["first"], shell.user_ns["n"]) == (18, 7)
    assert isinstance(shell.run_cell("total = sum(second)").error_in_exec, NameError)


@pytest.mark.parametrize(
    "slip", ["rate = rate + oops", "rate += oops", "rate = (", "print(rate, oops)"]
)
def test_a_slip_does_not_cost_the_reader_an_input(shell, slip):
    assert not shell.run_cell(slip).success
    assert shell.user_ns["rate"] == 1
