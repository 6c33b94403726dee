"""Each proof of the 2010 chapter holds, and fails for a wrong certificate or a wrong model."""

import pytest

from cuba_hiv import Flow
from cuba_hiv.papers.hsieh2010 import model, reduction
from cuba_hiv.papers.hsieh2010.claims import certificates
from cuba_hiv.papers.hsieh2010.formulas import THRESHOLDS, read

PROOFS = [
    (certificates.ends_endemic_or_disease_free, ()),
    (certificates.endemic_state_is_stable, (THRESHOLDS["R*"],)),
    (certificates.returns_to_the_boundary, ("x", THRESHOLDS["RB3"])),
]


@pytest.fixture(scope="module")
def fractions():
    return reduction.fraction_system(model.corrected)


@pytest.mark.parametrize(("proof", "arguments"), PROOFS)
def test_a_proof_holds_for_the_declared_model_and_not_for_the_misprinted(
    fractions, proof, arguments
):
    assert proof(fractions, *arguments)
    assert not proof(reduction.fraction_system(model.as_printed), *arguments)


def test_gaps_on_other_scales_fail(fractions):
    e1, e2, e3 = certificates.GAPS
    for gaps in [(e1, e2 * read("k2 / a"), e3), (read("0"),) * 3]:
        assert not certificates.ends_endemic_or_disease_free(fractions, gaps)


def test_a_wrong_threshold_fails(fractions):
    assert not certificates.endemic_state_is_stable(fractions, THRESHOLDS["R*"] / 2)
    assert not certificates.returns_to_the_boundary(fractions, "x", THRESHOLDS["R₀"])


def test_nothing_returns_to_a_boundary_that_is_not_steady(fractions):
    fed = fractions.variant("wrong", Flow("arrivals", None, "x", "k1"))
    assert not certificates.returns_to_the_boundary(fed, "x", THRESHOLDS["RB3"])


def test_only_x_returns_to_the_boundary(fractions):
    assert not certificates.returns_to_the_boundary(fractions, "y2", THRESHOLDS["RB3"])


def test_one_level_has_one_limit_only_with_its_own_tracing_term():
    steeper = model.single_level.variant(
        "wrong", Flow("tracing", "X", "Y", "k2 * X * Y**2 / (X + Y)**2")
    )
    for system, holds in [(model.single_level, True), (steeper, False)]:
        assert (
            certificates.has_one_limit(reduction.single_fraction(system), THRESHOLDS["R₀"]) == holds
        )
