"""A program written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path

import pytest

RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text("utf-8"))


@pytest.mark.parametrize("path", RELEASED)
def test_every_released_name_can_be_imported(path):
    module = import_module(path)
    assert [name for name in RELEASED[path] if not hasattr(module, name)] == []
