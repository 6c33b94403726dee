"""Each proof of the 2000 chapter holds, and fails for a wrong certificate or a wrong model."""

import pytest

from cuba_hiv import Flow
from cuba_hiv.papers.arazoza2000.claims import certificates
from cuba_hiv.papers.arazoza2000.formulas import ENDEMIC, EPIDEMIC_FREE, R0
from cuba_hiv.papers.arazoza2000.model import closed, nonlinear

DIAGNOSED_TRANSMIT = Flow("infection", "N", "X", "alpha * N * (X + Y)")
PROOFS = [
    (certificates.dies_out, closed, (EPIDEMIC_FREE, ENDEMIC, R0)),
    (certificates.persists, closed, (ENDEMIC, R0)),
    (certificates.keeps_its_two_equilibria, nonlinear, ()),
]


@pytest.mark.parametrize(("proof", "system", "formulas"), PROOFS)
def test_a_proof_holds_for_the_papers_model_alone(proof, system, formulas):
    assert proof(system, *formulas)
    assert not proof(system.variant("wrong", DIAGNOSED_TRANSMIT), *formulas)


def test_a_bowl_with_its_bottom_elsewhere_fails():
    assert not certificates.persists(closed, ENDEMIC | {"X": 2 * ENDEMIC["X"]}, R0)
    assert not certificates.dies_out(closed, EPIDEMIC_FREE | {"N": ENDEMIC["N"]}, ENDEMIC, R0)


def test_a_wrong_threshold_fails():
    assert not certificates.dies_out(closed, EPIDEMIC_FREE, ENDEMIC, R0 / 2)
    assert not certificates.persists(closed, ENDEMIC, 2 * R0)
