import numpy as np
import pytest

from cuba_hiv import Flow, Model


def _age_groups(count):
    contacts = np.random.default_rng(0).uniform(0.1, 1, (count, count)).round(3)
    flows = []
    for i in range(count):
        terms = [f"{contacts[i, j]} * I{j} / (S{j} + E{j} + I{j} + R{j})" for j in range(count)]
        force = "+".join(terms)
        flows += [
            Flow(f"infection {i}", f"S{i}", f"E{i}", f"b * S{i} * ({force})"),
            Flow(f"onset {i}", f"E{i}", f"I{i}", f"0.3 * E{i}"),
            Flow(f"end {i}", f"I{i}", f"R{i}", f"0.2 * I{i}"),
        ]
    each_group = {"S": 999, "E": 0, "I": 1, "R": 0}
    start = {f"{kind}{i}": people for kind, people in each_group.items() for i in range(count)}
    return Model("ages", list(start), ["b"], flows), start, contacts


@pytest.fixture(scope="session")
def age_groups():
    """Makes an SEIR model of some number of groups that mix, with its start and its contacts."""
    return _age_groups
