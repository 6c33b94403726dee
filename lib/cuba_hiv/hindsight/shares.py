"""Counts by route of detection, as data that a model can be fitted to.

Each is taken as a share of the diagnoses in its span. It then says nothing of how many were
diagnosed, which other counts say, so that nobody is counted twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.model.declaration import Flow, Model
from cuba_hiv.core.model.steps import Steps
from cuba_hiv.data import routes, yearly

DIAGNOSES = ("screening", "tracing", "doctors", "late diagnosis")  # the flows of the 2012 model


@dataclass(frozen=True)
class Share:
    """In the years `first` to `last`, `route` found `count` of the `total` that `among` found."""

    route: str
    first: int
    last: int
    count: int
    total: int
    among: tuple[str, ...] = DIAGNOSES

    @property
    def name(self) -> str:
        whom = "traced" if self.route == "tracing" else "found by doctors, of those not traced"
        return f"{whom}, {self.first}-{self.last}"


def reported() -> list[Share]:
    """The counts as published: traced to 1997, to 2001 and in 2000-05, and found by doctors."""
    rows = routes()[["route", "from", "to", "count", "diagnoses"]]
    *traced, doctors = (Share(*row) for row in rows.itertuples(index=False))
    others = tuple(flow for flow in DIAGNOSES if flow != "tracing")
    not_traced = doctors.total - traced[-1].count
    return [*traced, replace(doctors, total=not_traced, among=others)]


def disjoint() -> list[Share]:
    """The same counts, cut so that no two of those traced hold the same people.

    The second includes the first, which is subtracted. The third shares its first years with the
    second. Those years are taken off it, at the share traced in what is left of the second.
    """
    to_1997, to_2001, from_2000, doctors = reported()
    middle = Share(
        "tracing",
        first=to_1997.last + 1,
        last=to_2001.last,
        count=to_2001.count - to_1997.count,
        total=to_2001.total - to_1997.total,
    )
    before_2000 = int(yearly().diagnoses.loc[: from_2000.first - 1].sum())
    in_both = to_2001.total - before_2000
    traced_in_both = round(in_both * middle.count / middle.total)
    late = Share(
        "tracing",
        first=to_2001.last + 1,
        last=from_2000.last,
        count=from_2000.count - traced_in_both,
        total=from_2000.total - in_both,
    )
    return [to_1997, middle, late, doctors]


@dataclass(frozen=True)
class Tallied:
    """A model with two tallies for each share, and the `rates`, `start` and `data` for them."""

    model: Model
    rates: dict[str, Steps]
    start: dict[str, float]
    data: list[Observed]


def tallied(model: Model, shares: Sequence[Share]) -> Tallied:
    """Give `model` states that count each share's route, and all its routes, once it begins."""
    rate_of = {flow.name: flow.rate for flow in model.flows}
    flows, rates, data = [], {}, []
    start: dict[str, float] = {}
    for i, share in enumerate(shares):
        stems = ("part", "whole", "counting")
        part, whole, counting = (model.unused_name(f"{stem}{i}") for stem in stems)
        all_routes = " + ".join(rate_of[flow] for flow in share.among)
        flows.append(Flow(part, None, part, f"{counting} * ({rate_of[share.route]})"))
        flows.append(Flow(whole, None, whole, f"{counting} * ({all_routes})"))
        rates[counting] = Steps([0, 1], at=[share.first - 1])
        start |= {part: 0.0, whole: 0.0}
        expected = f"{share.total} * {part} / {whole}"
        data.append(Observed(share.name, {share.last: share.count}, kind="stock", of=expected))
    extended = Model(
        model.name,
        states=[*model.states, *start],
        parameters=[*model.parameters, *rates],
        flows=[*model.flows, *flows],
    )
    return Tallied(extended, rates, start, data)
