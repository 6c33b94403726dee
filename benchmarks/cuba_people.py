"""Cuba's epidemic person by person, with tracing along the links by which people were infected.

The model of `hindsight/cuba` has no such links: it draws contacts at random from all who live with
HIV. This simulation takes its rates, and shares none of its equations.
"""

import copy
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np

from cuba_hiv.hindsight.cuba.assumptions import BEGINS
from cuba_hiv.hindsight.cuba.rates import CHANGES

STEPS_A_YEAR = 24
MOST_PEOPLE = 200_000
PRIMARY, LAST, AIDS, TREATED_AFTER, TREATED_BEFORE, DEAD = 0, 4, 5, 6, 7, 8
NOBODY = -1

PERSON = np.dtype(
    [
        ("stage", "i1"),
        ("known", "?"),
        ("awaiting_tracing", "?"),
        ("infector", "i4"),
        ("latest_infectee", "i4"),
        ("earlier_infectee", "i4"),  # of the same infector
        ("infected", "f4"),  # the time
        ("diagnosed", "f4"),
    ],
    align=True,
)
# `reach` is the chance that tracing tests a partner. `memory` is how many years before a diagnosis
# an infection may lie, for that partner to be named.
RATES = (
    *("nu", "lam", "rho", "w", "epsilon", "q0", "q1", "s", "f", "g", "h", "delay"),
    *("a", "alpha", "mu", "mu_A", "mu_T", "reach", "memory"),
)
RATE = np.dtype([(name, "f8") for name in RATES])
COUNTED = ("screening", "doctors", "tracing", "late", "aids", "deaths", "all_deaths")
TALLY = np.dtype([(name, "i8") for name in (*COUNTED, "infected", "undiagnosed", "living")])


@numba.njit
def _infect(people: Any, tally: Any, infector: int, time: float) -> None:
    if tally.infected == len(people):
        raise OverflowError("too many people")
    new = people[tally.infected]
    new.stage, new.known, new.awaiting_tracing = PRIMARY, False, False
    new.infector, new.latest_infectee, new.earlier_infectee = infector, NOBODY, NOBODY
    new.infected = time
    if infector != NOBODY:
        new.earlier_infectee = people[infector].latest_infectee
        people[infector].latest_infectee = tally.infected
    tally.infected += 1
    tally.undiagnosed += 1
    tally.living += 1


@numba.njit
def _diagnose(person: Any, tally: Any, time: float) -> None:
    person.known, person.awaiting_tracing, person.diagnosed = True, True, time
    tally.undiagnosed -= 1


@numba.njit
def _trace(people: Any, index: Any, rate: Any, tally: Any, time: float, random: Any) -> None:
    """Test the person who infected `index`, and those whom `index` infected before diagnosis."""
    index.awaiting_tracing = False
    links = [(index.infector, index.infected)]
    infectee = index.latest_infectee
    while infectee != NOBODY:
        links.append((infectee, people[infectee].infected))
        infectee = people[infectee].earlier_infectee
    for place, infection in links:
        if place == NOBODY or not 0 <= index.diagnosed - infection <= rate.memory:
            continue
        partner = people[place]
        chance = rate.reach * (rate.h if partner.stage == PRIMARY else 1)
        if not partner.known and partner.stage != DEAD and random.random() < chance:
            _diagnose(partner, tally, time)
            tally.tracing += 1


@numba.njit
def _hazards(rate: Any) -> np.ndarray:
    """The chance in one step of each event or an earlier one, as an array (known, stage, event).

    The events are infecting another, progression, screening, a doctor's test, treatment, death
    from AIDS, and other death.
    """
    hazards = np.zeros((2, DEAD + 1, 7))
    infectiousness = np.array([rate.w, 1, 1, 1, 1, 1, rate.epsilon, rate.epsilon])
    hazards[0, :DEAD, 0] = rate.lam * infectiousness
    hazards[1, :DEAD, 0] = rate.lam * infectiousness * rate.rho
    hazards[:, PRIMARY, 1] = rate.q0
    hazards[:, 1:AIDS, 1] = rate.q1
    testing = np.array([rate.h, 1, 1, np.sqrt(rate.g), rate.g])
    hazards[0, :AIDS, 2] = rate.s * testing
    hazards[0, :AIDS, 3] = rate.f * testing
    hazards[1, LAST, 4], hazards[1, AIDS, 4] = rate.alpha, rate.a
    hazards[1, AIDS, 5], hazards[1, TREATED_AFTER, 5] = rate.mu_A, rate.mu_T
    hazards[:, :DEAD, 6] = rate.mu
    for event in range(1, 7):
        hazards[:, :, event] += hazards[:, :, event - 1]
    return hazards / STEPS_A_YEAR


@numba.njit
def _progress(person: Any, tally: Any, time: float) -> None:
    person.stage += 1
    if person.stage == AIDS:
        tally.aids += 1
        if not person.known:
            _diagnose(person, tally, time)
            tally.late += 1


@numba.njit
def _happen(event: int, people: Any, place: int, tally: Any, time: float) -> None:
    person = people[place]
    if event == 0:
        _infect(people, tally, place, time)
    elif event == 1:
        _progress(person, tally, time)
    elif event in (2, 3):
        _diagnose(person, tally, time)
        tally.screening += event == 2
        tally.doctors += event == 3
    elif event == 4:
        person.stage = TREATED_AFTER if person.stage == AIDS else TREATED_BEFORE
    else:
        person.stage = DEAD
        tally.living -= 1
        tally.undiagnosed -= not person.known
        tally.deaths += event == 5
        tally.all_deaths += person.known


@numba.njit
def _run(people: Any, tallies: Any, rates: Any, first: int, last: int, random: Any) -> None:
    """Take the steps from `first` to `last`. Each has its own rates, and its tally so far."""
    for step in range(first, last):
        tallies[step + 1] = tallies[step]
        tally, rate, time = tallies[step + 1], rates[step], step / STEPS_A_YEAR
        hazards = _hazards(rate)
        for place in range(tallies[step].infected):
            person = people[place]
            known, draw = int(person.known), random.random()
            if draw < hazards[known, person.stage, -1]:
                event = np.searchsorted(hazards[known, person.stage], draw, side="right")
                _happen(event, people, place, tally, time)
            if person.awaiting_tracing and random.random() < 1 / (rate.delay * STEPS_A_YEAR):
                _trace(people, person, rate, tally, time, random)
        for _ in range(random.poisson(rate.nu / STEPS_A_YEAR)):
            _infect(people, tally, NOBODY, time)


def _step(time: Any) -> Any:
    return np.rint((np.asarray(time) - BEGINS) * STEPS_A_YEAR).astype(int)


class People:
    """One epidemic, under `rates` like those of `Parameters.rates` for one set and equal stages.

    They must also hold `reach` and `memory`. It has `at` and `between`, as `Epidemics` does.
    """

    def __init__(self, rates: Mapping[str, Any], seed: int, last: float = 2009) -> None:
        self.random = np.random.default_rng(seed)
        self.people = np.zeros(MOST_PEOPLE, PERSON)
        self.tallies = np.zeros(_step(last) + 1, TALLY)
        self.rates = np.zeros(_step(last), RATE)
        in_force = _step(CHANGES).searchsorted(np.arange(_step(last)), side="right") - 1
        for name in RATES:
            self.rates[name] = np.broadcast_to(rates[name], (len(CHANGES), 1))[in_force, 0]
        self.now: float = BEGINS

    def run(self, until: float) -> "People":
        first, last = int(_step(self.now)), int(_step(until))
        _run(self.people, self.tallies, self.rates, first, last, self.random)
        self.now = until
        return self

    def branch(self, **rates: float) -> "People":
        """A copy that goes on by other chances, and with some rates changed."""
        other = copy.copy(self)
        other.people, other.tallies = self.people.copy(), self.tallies.copy()
        other.rates = self.rates.copy()
        for name, value in rates.items():
            other.rates[name] = value
        return other

    def at(self, series: Any, time: Any) -> np.ndarray:
        totals = {name: self.tallies[name] for name in (*COUNTED, "undiagnosed", "living")}
        totals["not traced"] = totals["screening"] + totals["doctors"] + totals["late"]
        totals["diagnoses"] = totals["not traced"] + totals["tracing"]
        pick = np.vectorize(lambda name, step: totals[name][step], otypes=[float])
        return pick(series, _step(time))[None]

    def between(self, series: Any, begins: Any, ends: Any) -> np.ndarray:
        return self.at(series, ends) - self.at(series, begins)
