"""Every check of a statement can say yes, and can say no.

The snapshot has what each check says of the paper as printed, and under its amendment. Where those
are not a yes and a no, a version of the paper below makes the check give the other answer.
"""

import csv
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from cuba_hiv import Flow
from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.verdicts import Result
from cuba_hiv.locations import DATA
from cuba_hiv.papers import PAPERS


class Version:
    """A paper with some inputs changed, and the rows whose answers that turns round.

    `rows` has patterns of ids. `patches` replaces what the claims read from outside their inputs.
    """

    def __init__(self, rows, patches=(), **changes):
        self.patterns = rows.split()
        self.patches = dict(patches)
        self.changes = changes


def module(paper, name):
    return import_module(f"cuba_hiv.papers.{paper}.{name}")


def printed(paper):
    return module(paper, "amendments").READINGS.printed


def with_rates(model, rates):
    """`model` with other rates for the flows that `rates` names."""
    flows = {flow.name: flow for flow in model.flows}
    for name, rate in rates.items():
        flows[name] = replace(flows[name], rate=rate)
    return replace(model, flows=list(flows.values()))


def with_flow(model, source, target, rate):
    return replace(model, flows=[*model.flows, Flow("added", source, target, rate)])


def scaled(table, **factors):
    return table | {name: np.multiply(table[name], by) for name, by in factors.items()}


def level_counts():
    """The yearly counts, if every year had been like the first."""
    return 0 * yearly() + yearly().iloc[0]


def versions_of_2000(paper):
    yield Version("data.*_by_sex", by_sex={"aids": (527, 108), "diagnoses": (1345, 477)})
    yield Version("data.drop", patches={"data.yearly": level_counts})

    yield Version("nonlinear.free nonlinear.endemic nonlinear.theorem.*", closed=paper.nonlinear)
    yield Version("nonlinear.r0", r0=paper.closed.expression("alpha * delta / (mu * (k + mu))"))
    diagnosed_infect = with_rates(paper.closed, {"infection": "alpha * N * (X + Y)"})
    yield Version("nonlinear.planar", closed=diagnosed_infect)
    emigration = with_rates(paper.nonlinear, {"imported HIV": "-nu"})
    yield Version("nonlinear.immigration", nonlinear=emigration)

    yield Version("linear.early", population=3000)
    undetected = with_rates(paper.linear, {"detection": "0"})
    yield Version("linear.eq[56] linear.eigenvalues jumps.eq8_flows jumps.means", linear=undetected)
    yield Version("jumps.phi jumps.eq9", eq_8=[-term for term in paper.eq_8])
    no_covariance = paper.eq_10 | {"cov_X_Y": 0}
    yield Version("jumps.eq10", eq_10=no_covariance)

    yield Version("control.epidemic", recruits=50_000)
    yield Version("control.k_enough", proposed_k=0.9)
    yield Version("control.fewer_enough", proposed_months=24)
    all_infect = with_rates(paper.linear, {"infection": "lam * (X + 2 * Y)"})
    yield Version("lapse.infections", linear=all_infect)


def versions_of_2006(paper):
    yield Version("data.thousand data.orders", patches={"data.stocks": lambda: stocks() // 10})
    yield Version("data.low", inhabitants=1e6)
    yield Version("data.bulge data.dip", patches={"data.yearly": level_counts})

    yield Version("model.closed", new=with_flow(paper.new, "S", None, "mu * S"))
    yield Version("model.positive", new=with_rates(paper.new, {"testing": "k1"}))
    root = with_rates(paper.new, {"infection": "alpha * sqrt(U) * S"})
    yield Version("model.unique", new=root)
    exchanged = paper.rates | {"alpha": paper.rates["alpha_p"], "alpha_p": paper.rates["alpha"]}
    yield Version("model.diagnosed model.omega_*", rates=exchanged)

    yield Version("analysis.free", new=with_flow(paper.new, "S", "U", "k1 * S"))
    yield Version("analysis.f", F=paper.F.T)
    yield Version("analysis.v", V=paper.V.T)
    yield Version("analysis.r0 analysis.stable", R0=paper.R0 / 2)
    untraced = with_rates(paper.new, {"tracing": "0"})
    ever_growing = with_flow(untraced, None, "S", "k2")
    yield Version("analysis.endemic", patches={"analysis._RANDOM_SETS": 3}, new=ever_growing)

    no_infection = paper.rates | {"alpha": 1e-9, "alpha_p": 0, "omega": 0}
    yield Version("control.above control.rising", rates=no_infection)


def versions_of_2010(paper):
    yield Version("tracing.drop", levels=(400, 300, 200))

    yield Version("model.orthant", system=with_rates(paper.system, {"screening": "k1"}))
    mass_action = with_rates(paper.system, {"infection": "lam * X * S"})
    yield Version("model.incidence", system=mass_action)
    imported = with_flow(paper.fractions, None, "x", "k1")
    yield Version("analysis.boundary", fractions=imported)
    doubled = {name: 2 * formula for name, formula in paper.thresholds.items()}
    yield Version("analysis.r0 analysis.rb? analysis.endemic text.row[124]", thresholds=doubled)
    cubic = with_flow(paper.fractions, None, "x", "k1 * x**3")
    yield Version("analysis.unique analysis.rstar text.guarantee", fractions=cubic)
    r_star_as_rb3 = paper.thresholds | {"R*": paper.thresholds["RB3"]}
    yield Version("analysis.depends text.row3", thresholds=r_star_as_rb3)

    endemic, disease_free = paper.cases[1, 1], paper.cases[1, 2]
    yield Version(
        "table1.[24].limit table3.2.limit analysis.limits text.screening conclusions.any "
        "conclusions.bistable conclusions.second conclusions.eradication",
        cases=dict.fromkeys(paper.cases, endemic),
    )
    yield Version(
        "table?.1.limit table1.3.limit conclusions.twofold conclusions.screened",
        cases=dict.fromkeys(paper.cases, disease_free),
    )
    _, start = endemic
    twice_the_tracing = paper.cases | {(2, 1): ((0.25, 0.5, 0), start)}
    yield Version("text.slightly conclusions.threefold", cases=twice_the_tracing)
    yield Version("text.growth", rates=paper.rates | {"mu": 0.5})
    yield Version("conclusions.screening", rates=paper.rates | {"k1": 0.55, "k2": 0.01, "k3": 0.55})
    in_pairs = with_rates(paper.single_level, {"tracing": "k2 * X * Y**2 / (X + Y)**2"})
    yield Version("conclusions.single", single_level=in_pairs)


def equations_of_2012(paper):
    yield Version("model.eq2", system_1=with_rates(paper.system_1, {"doctors": "0"}))
    yield Version("model.eq9", system_9=module("lounes2012", "model").leaky)
    yield Version(
        "model.invariant equilibria.eq3 local.jacobian",
        system_2=with_rates(paper.system_2, {"screening": "k1"}),
    )

    sides = {row: (left, f"2 * ({right})") for row, (left, right) in paper.equalities.items()}
    yield Version(
        "equilibria.a equilibria.c[12] equilibria.eq6 equilibria.r0_again local.x basin.first "
        "global.eq1[56] global.lemma4_?",
        equalities=sides,
    )
    landmarks = module("lounes2012", "claims.lemmas").LANDMARKS
    exchanged = landmarks | {"phi": "psi", "psi": "phi"}
    yield Version(
        "global.lemma2 global.apart global.cross", patches={"lemmas.LANDMARKS": exchanged}
    )


def theorems_of_2012(paper):
    system = paper.system_8

    # Q₀ is unstable whatever the rates are.
    never_free = with_rates(system, {"infection": "(lam + k1 + beta + mu) * X + lam * Y"})
    yield Version(
        "equilibria.case2 equilibria.eq[47] equilibria.screening equilibria.therapy local.q0 "
        "local.saddle global.eq1[23] global.total global.theorem1 global.small_k1 table2.[12]",
        system_8=never_free,
    )

    # The equations are linear, so nothing levels off.
    screening_only = with_rates(system, {"tracing": "0", "doctors": "0"})
    yield Version(
        "local.trace local.determinant local.eq11 local.qstar global.eq14 global.lemma[34] "
        "global.theorem[5678] global.theorem5_d2 global.borderline table2.[34] basin.slope "
        "basin.straight local.remark global.manageable",
        system_8=screening_only,
    )

    # Deaths outrun infection in a large epidemic, so nothing is unbounded.
    crowded = with_flow(system, "Y", None, "k2 * Y**2")
    yield Version("global.theorem[34] global.limit global.unbounded table2.[56]", system_8=crowded)

    yield Version("equilibria.routes", system_8=with_rates(system, {"doctors": "k3 * X"}))
    self_feeding = with_flow(system, None, "X", "lam * X**2")
    yield Version("global.lemma1", system_8=self_feeding)
    straight_edge = paper.examples[3] | {"k2": 1.5e-4}  # so k₃λ′ = k₂γ′
    yield Version("basin.theorem2", examples={3: straight_edge})


def cuba_in_2012(paper):
    yield Version("inputs.chain", start_1999=paper.start_1999 | {"X": 2000})
    yield Version(
        "fraction level.core level.screening routes.k1",
        second_period=scaled(paper.second_period, lam_p=4, k1=0.1),
    )
    yield Version("routes.k2", second_period=scaled(paper.second_period, k2=3))

    more_detection = {name: dict.fromkeys(cuts, 2) for name, cuts in paper.scenarios.items()}
    yield Version(
        "conclusions.undiagnosed conclusions.efficiency conclusions.total conclusions.general",
        scenarios=more_detection,
    )
    none_found = dict.fromkeys(paper.scenarios, {"k1": 0, "k2": 0, "k3": 0})
    yield Version(
        "conclusions.small conclusions.deaths",
        scenarios=none_found,
        simulated=scaled(paper.simulated, lam=3),
    )


def versions_of_2012(paper):
    yield from equations_of_2012(paper)
    yield from theorems_of_2012(paper)
    yield from cuba_in_2012(paper)


VERSIONS = {
    "arazoza2000": list(versions_of_2000(printed("arazoza2000"))),
    "rapatski2006": list(versions_of_2006(printed("rapatski2006"))),
    "hsieh2010": list(versions_of_2010(printed("hsieh2010"))),
    "lounes2012": list(versions_of_2012(printed("lounes2012"))),
}


def read_csv(file):
    with file.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


@cache
def one_sided(paper):
    """The statements to which the snapshot has only one answer, each with that answer."""
    snapshot = {row["id"]: row for row in read_csv(Path(__file__).with_name("snapshot.csv"))}
    answers = {}
    for entry in read_csv(DATA / "printed" / f"{paper}.csv"):
        row = snapshot[f"{paper}.{entry['id']}"]
        given = {row["computed"], row["corrected"]} - {""}
        if entry["kind"] == "statement" and len(given) == 1:
            answers[entry["id"]] = given == {"holds"}
    return answers


def matching(paper, pattern):
    return [row for row in one_sided(paper) if fnmatchcase(row, pattern)]


@cache
def claims(paper):
    """The function that checks each row. None of them is run."""
    package = module(paper, "claims")
    readings = module(paper, "amendments").READINGS
    with pytest.MonkeyPatch.context() as patch:
        # Some of the package's modules keep `READINGS.check` under a name of their own.
        for owner in (readings, *vars(package).values()):
            if hasattr(owner, "check"):
                patch.setattr(owner, "check", lambda claim, *_, **__: claim)
        return dict(package.claims())


@cache
def inputs(paper, version):
    """One copy for all the rows of a version, so that they share what is cached."""
    return replace(printed(paper), **version.changes)


CASES = [
    pytest.param(paper, row, version, id=f"{paper}.{row}")
    for paper, versions in VERSIONS.items()
    for version in versions
    for pattern in version.patterns
    for row in matching(paper, pattern)
]


@pytest.mark.parametrize(("paper", "row", "version"), CASES)
def test_a_check_gives_the_other_answer_to_another_version(paper, row, version, monkeypatch):
    claim = claims(paper)[row]
    for name, value in version.patches.items():
        monkeypatch.setattr(f"cuba_hiv.papers.{paper}.claims.{name}", value)
    outcome = claim(inputs(paper, version))
    answer = outcome.computed if isinstance(outcome, Result) else outcome
    assert isinstance(answer, bool | np.bool_)
    assert answer != one_sided(paper)[row]


@pytest.mark.parametrize("paper", PAPERS)
def test_every_statement_with_one_answer_has_another_version(paper):
    patterns = [pattern for version in VERSIONS[paper] for pattern in version.patterns]
    covered = [row for pattern in patterns for row in matching(paper, pattern)]
    assert sorted(covered) == sorted(one_sided(paper))
    assert [pattern for pattern in patterns if not matching(paper, pattern)] == []
