"""What the compiled program is given, and what it changes.

People are rows of the epoch's roster, and times are float32 years since the epoch began.
"""

from enum import IntEnum
from math import inf
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, UInt32

from jaxsim.core.distributions import MOST_PROBABLE
from jaxsim.core.loops import materialize, take
from jaxsim.core.random import threefry, to_uniform
from jaxsim.hiv.arrays import Values
from jaxsim.hiv.course import Course
from jaxsim.hiv.formation import Suitor
from jaxsim.hiv.hazards import Hazards
from jaxsim.hiv.parameters import CourseParameters
from jaxsim.hiv.record import CareRows
from jaxsim.hiv.stepped.tables import Lanes, Table

NONE = -1  # in place of a row
SMALL_POPULATION = 2048  # all up to this size share a program
HIGHEST_LOG_RATE = 60.0  # a wait at this rate still fits a float32
# A step finds every event that can happen while nobody gains more partners than this.
HEADROOM = 2


class Room(NamedTuple):
    """The capacities of the tables, and the widths of the loops. They affect a result only by rounding."""

    people: int
    cases: int
    pairs: int
    contest: int
    care: int
    width: int

    @property
    def narrow(self) -> int:
        """The width for rare events."""
        return self.width // 4


class Person(NamedTuple):
    number: Values = 0  # the host's row, which lasts for life
    is_woman: Values = False
    born: Values = 0.0
    eagerness: Values = 0.0
    preferred_gap: Values = 0.0
    debut: Values = 0.0
    natural_death: Values = 0.0
    acceptance: Values = 0.0
    survival_offset: Values = 0.0
    cell: Values = 0
    appeal: Values = 0.0  # the person's own lasting terms of the log hazard of formation


class Pair(NamedTuple):
    """A partnership."""

    man: Values = 0
    woman: Values = 0
    formed: Values = 0.0
    ended: Values = inf
    dissolves: Values = inf  # as `ended`, but not by a death
    previous: Values = NONE  # the man's partnership before this one
    his_partners: Values = 0  # just after it formed
    her_partners: Values = 0


class Standing(IntEnum):
    VOID = 0
    APART = 1
    TOGETHER = 2


class Entry(NamedTuple):
    """A man and a woman who may pair or part in this step."""

    man: Values = 0
    woman: Values = 0
    standing: Values = int(Standing.APART)
    pair: Values = NONE
    since: Values = -inf  # they formed, or last parted
    exposure: Values = 0.0  # the hazard that has yet to add up, counted from `clock`
    clock: Values = 0.0
    rate: Values = 0.0
    fires: Values = inf
    his_wait: Values = inf  # to `fires` from his latest event, which resolves even a burst of events
    her_wait: Values = inf


class Item(NamedTuple):
    row: Values = 0


class Hit(NamedTuple):
    """A transmission, unless another comes first."""

    recipient: Values = 0
    source: Values = 0
    time: Values = 0.0
    load: Values = 0.0


class Cells(NamedTuple):
    """Ranges of the roster, the men's and then the women's, with bounds for each man's and woman's cell."""

    edges: Values
    coupling: Values  # the log hazard of formation is at most this, plus the two people's own terms,
    per_his_partner: Values  # plus this for each partner,
    per_her_partner: Values  # and this


class Epoch(NamedTuple):
    """What stays the same through an epoch of one replicate."""

    key: Values  # the seed, the replicate and the epoch's number
    times: Values  # the ends of the steps, after a 0
    steps: Values
    reference_year: Values
    log_normalisation: Values
    candidate_chance: Values
    lowest_debut_age: Values  # of any phase
    first_ongoing: Values  # the partnerships before it only tell when a pair parted
    cells: Cells


class Ledger(NamedTuple):
    """The people and their state when an epoch begins."""

    roster: Table[Person]
    pairs: Table[Pair]
    cases: Table[Course]
    patients: Table[Item]  # who each case is
    partners: Values  # by person
    latest_pair: Values  # by man


class State(NamedTuple):
    pairs: Table[Pair]
    cases: Table[Course]
    patients: Table[Item]
    care: Table[CareRows]
    # By person.
    partners: Values
    latest_pair: Values
    latest_event: Values  # the last change of `partners`, or the debut
    case: Values
    dies: Values
    withdraws: Values  # at death, or at the final stage
    # Of use within a step only.
    contest: Table[Entry]
    listed: Table[Item]
    hits: Table[Hit]
    swamped: Values  # by more proposals than can be counted


class Purpose(IntEnum):
    ATTEMPTS = 1
    COUPLE = 2
    FORMATION = 3
    DISSOLUTION = 4
    NEXT_EVENT = 5
    TRANSMISSION = 6
    CARE = 8  # and the next
    INFECTION = 10  # and the next


class Step(NamedTuple):
    room: Room
    hazards: Hazards
    course: CourseParameters
    epoch: Epoch
    roster: Table[Person]
    start: Values
    end: Values
    key: tuple[Values, Values]
    lifelong_key: tuple[Values, Values]

    @property
    def length(self) -> Values:
        return self.end - self.start

    @property
    def middle(self) -> Values:
        return (self.start + self.end) / 2

    @property
    def people(self) -> Person:
        return self.roster.columns

    def suitors(self, person: Lanes) -> Suitor:
        people = self.people
        return Suitor(*(take(of, person) for of in (people.born, people.eagerness, people.preferred_gap)))

    def words(self, purpose: int, agent: Lanes, index: Values = 0) -> tuple[UInt32[Array, " lanes"], ...]:
        """Two random words a lane."""
        return materialize(threefry(self.key[0], self.key[1] ^ purpose, agent, index))

    def uniforms(self, purpose: int, agent: Lanes, index: Values, count: int) -> list[Float[Array, " lanes"]]:
        """Strictly between 0 and 1. Each two use up a purpose."""
        words = [
            word for more in range((count + 1) // 2) for word in self.words(purpose + more, agent, index)
        ]
        return [jnp.minimum(to_uniform(word), MOST_PROBABLE) for word in words[:count]]

    def uniform(self, purpose: int, agent: Lanes, index: Values = 0) -> Float[Array, " lanes"]:
        word = materialize(threefry(self.key[0], self.key[1] ^ purpose, agent, index)[0])
        return jnp.minimum(to_uniform(word), MOST_PROBABLE)


def exposure_of(uniform: Float[Array, " lanes"]) -> Float[Array, " lanes"]:
    """An exponential draw. Small uniforms are the finest, and give the small draws of rare events."""
    return -jnp.log1p(-uniform)


def rate_of(log_rate: Values) -> Values:
    return jnp.exp(jnp.minimum(log_rate, HIGHEST_LOG_RATE))
