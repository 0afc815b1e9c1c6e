"""One day of a batch of replicates: its calendar, its random streams, and views of people on it."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum, auto

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, UInt16, UInt32

from jaxsim.community.settings import CommunitySettings
from jaxsim.community.structure import ROLE_BITS, Structure
from jaxsim.core.calendar import Dates, dates_from, in_yearly_span, weekday
from jaxsim.core.loops import Tree, fetch, for_each_chunk, materialize, take
from jaxsim.core.random import LIFELONG, Dice, Streams

WEEK = 7
_PURPOSE_BITS = 8
_PEOPLE_AT_ONCE = 1 << 16
_CALENDAR_BUCKET = 512  # runs of up to 505 days share a program


class Purpose(IntEnum):
    """What a draw is for. These numbers address the draws: add new ones at the end."""

    PRIOR_IMMUNITY = auto()
    WEEKEND_WORKER = auto()
    PAID_LEAVE = auto()
    TAKES_DAYS_OFF = auto()
    TAKES_FLU_DAYS = auto()
    USUAL_CELL = auto()
    SYMPTOMATIC = auto()
    LATENT_DAYS = auto()
    SYMPTOMATIC_DAYS = auto()
    ASYMPTOMATIC_DAYS = auto()
    STAYS_HOME = auto()
    SEED_STAGE = auto()
    DEATH = auto()
    WANING = auto()
    STAYS_HOME_TODAY = auto()
    MISSES_WORK = auto()
    MISSES_SCHOOL = auto()
    CELL = auto()
    SEED_GOES_AHEAD = auto()
    SEED_PICK = auto()
    ATTEMPTS = auto()
    SETTING = auto()
    CONTACT = auto()
    ORIGIN = auto()
    MEMBER = auto()
    ACCEPT = auto()
    EXPOSURE = auto()
    INFECTOR = auto()
    LATE_START = auto()
    TAKES_HOLD = auto()
    ATTENDS = auto()
    CURVE = auto()
    SHORTENED = auto()
    ADMISSION_DAYS = auto()
    STAY_DAYS = auto()
    SEED_STRAIN = auto()
    MUTATES = auto()
    DRIFTS = auto()
    REMEMBERED = auto()
    STRATEGY = auto()
    COIN_BIAS = auto()
    COIN = auto()
    BELIEF_SUSCEPTIBILITY = auto()
    BELIEF_SEVERITY = auto()
    BELIEF_BENEFITS = auto()
    BELIEF_BARRIERS = auto()
    MEMORY = auto()
    PRIORITY = auto()
    VACCINE_ORDER = auto()
    VACCINE_OFFERED = auto()
    VACCINE_WORKS = auto()
    ANTIVIRAL_ORDER = auto()
    ANTIVIRAL_OFFERED = auto()
    TESTED = auto()
    SCREENED = auto()
    TEST_POSITIVE = auto()
    ISOLATES = auto()
    QUARANTINES = auto()
    TRIPS = auto()
    ROUTE = auto()
    TRAVELLER = auto()
    HOST = auto()
    TRIP_DAYS = auto()
    OWN_POLICY = auto()


class Calendar(eqx.Module):
    """By days since the scenario's start date."""

    weekend: Bool[Array, " dates"]
    summer_break: Bool[Array, " dates"]  # or any other day on which all schools are shut
    weekday: Int[Array, " dates"] | None = None  # 0 for Monday


def calendar_dates(settings: CommunitySettings) -> Dates:
    days = -(-(settings.run.days + WEEK) // _CALENDAR_BUCKET) * _CALENDAR_BUCKET
    return dates_from(settings.run.start_date, days)


def build_calendar(settings: CommunitySettings) -> Calendar:
    dates, attendance = calendar_dates(settings), settings.attendance
    summer = in_yearly_span(dates, attendance.summer_start, attendance.summer_end) & attendance.summer_break
    days = weekday(dates).astype(np.int32)
    return Calendar(*map(jax.device_put, (days >= 5, summer | (not attendance.schools_open), days)))


class Batch(eqx.Module):
    """Replicates that run together. Person p of the r-th lives in slot r * (padded people) + p."""

    seed: UInt32[Array, ""]
    replicate: Int[Array, " replicates"]  # from 1; 0 pads a short batch, and is never seeded
    start_shift: Int[Array, " replicates"]  # days after the scenario's start date
    reseed_day: Int[Array, ""]  # before this day, all replicates use the chance of the first

    @classmethod
    def of(cls, settings: CommunitySettings, replicates: range, size: int) -> "Batch":
        run = settings.run
        replicate = np.pad(np.array(replicates, np.int32), (0, size - len(replicates)))
        return cls(
            seed=jax.device_put(np.uint32(run.seed)),
            replicate=jax.device_put(replicate),
            start_shift=jax.device_put((replicate - 1) % WEEK * np.int32(run.rotate_start_date)),
            reseed_day=jax.device_put(np.int32(LIFELONG if run.reseed_day is None else run.reseed_day)),
        )

    def streams(self, day: Int[Array, ""] | int) -> Streams:
        return Streams.at(self.seed, jnp.where(day < self.reseed_day, 1, self.replicate), day)


class Today(eqx.Module):
    day: Int[Array, ""]
    weekend: Bool[Array, " replicates"]
    summer_break: Bool[Array, " replicates"]
    streams: Streams
    lifelong_streams: Streams
    date: Int[Array, " replicates"] | None = None  # position in the calendar
    weekday: Int[Array, " replicates"] | None = None
    common: "Today | None" = None  # for a further disease: the day whose draws all diseases share

    @classmethod
    def of(cls, calendar: Calendar, batch: Batch, day: Int[Array, ""], lifelong_streams: Streams) -> "Today":
        date = day + batch.start_shift
        weekend, summer_break = materialize((take(calendar.weekend, date), take(calendar.summer_break, date)))
        day_of_week = None if calendar.weekday is None else take(calendar.weekday, date)
        return cls(day, weekend, summer_break, batch.streams(day), lifelong_streams, date, day_of_week)

    def of_disease(self, disease: int) -> "Today":
        """The same day, with draws of that disease's own."""
        if not disease:
            return self
        daily, lifelong = (
            Streams(streams.key0, streams.key1 ^ (disease << _PURPOSE_BITS))
            for streams in (self.streams, self.lifelong_streams)
        )
        return replace(self, streams=daily, lifelong_streams=lifelong, common=self)

    def dice_of(self, replicate: Int[Array, ""], numbers: Int[Array, " lanes"]) -> Dice:
        """For things of one replicate that are not people."""
        return Dice(self.streams, jnp.full(numbers.shape, replicate), numbers)

    def everyone(self, structure: Structure) -> "People":
        """A lane for each slot."""
        replicates, person = len(self.weekend), jnp.arange(structure.stride)
        traits = self._aged(structure.traits, structure.birthday)
        return People(
            self,
            jnp.repeat(jnp.arange(replicates), structure.stride),
            jnp.tile(person, replicates),
            jnp.tile(traits, replicates),
            jnp.tile(structure.place, (replicates, 1)),
        )

    def fold_everyone(
        self, structure: Structure, step: Callable[[Tree, "People", Array], Tree], carry: Tree
    ) -> Tree:
        """Fold `step(carry, people, live)` over every slot. All at once, draws would outweigh the state."""
        slots = len(self.weekend) * structure.stride
        width = min(slots, _PEOPLE_AT_ONCE)

        def chunk(carry: Tree, first: Array, live: Array) -> Tree:
            return step(
                carry, self.people_in(structure, jnp.minimum(first + jnp.arange(width), slots - 1)), live
            )

        return for_each_chunk(0, jnp.int32(slots), width, chunk, carry)

    def _aged(self, traits: UInt16[Array, " lanes"], birthday: Int[Array, " lanes"] | None) -> Array:
        return (
            traits if birthday is None else traits + ((birthday <= self.day).astype(jnp.uint16) << ROLE_BITS)
        )

    def people(
        self, structure: Structure, replicate: Int[Array, " lanes"], person: Int[Array, " lanes"]
    ) -> "People":
        person = materialize(person)
        birthday = None if structure.birthday is None else fetch(structure.birthday, person)
        traits = self._aged(fetch(structure.traits, person), birthday)
        return People(self, replicate, person, traits, fetch(structure.place, person))

    def people_in(self, structure: Structure, slot: Int[Array, " lanes"]) -> "People":
        if len(self.weekend) == 1:
            return self.people(structure, jnp.zeros_like(slot), slot)
        replicate = materialize((slot.astype(jnp.uint32) // structure.stride).astype(jnp.int32))
        return self.people(structure, replicate, slot - replicate * structure.stride)


class People(eqx.Module):
    """One person per lane, as the rules see them today. XLA drops whatever a rule does not read."""

    today: Today
    replicate: Int[Array, " lanes"]  # position in the batch
    person: Int[Array, " lanes"]
    traits: UInt16[Array, " lanes"]
    places: Int[Array, "lanes settings"]  # those that they belong to

    @property
    def age(self) -> UInt16[Array, " lanes"]:
        return self.traits >> ROLE_BITS

    @property
    def role(self) -> UInt16[Array, " lanes"]:
        return self.traits & ((1 << ROLE_BITS) - 1)

    @property
    def weekend(self) -> Bool[Array, " lanes"]:
        return take(self.today.weekend, self.replicate)

    @property
    def dice(self) -> Dice:
        """New every day."""
        return Dice(self.today.streams, self.replicate, self.person)

    @property
    def lifelong_dice(self) -> Dice:
        """The same all through a replicate."""
        return Dice(self.today.lifelong_streams, self.replicate, self.person)

    @property
    def common(self) -> "People":
        """With the draws that all diseases share, such as where they go."""
        return self if self.today.common is None else replace(self, today=self.today.common)

    def slot(self, structure: Structure) -> Int[Array, " lanes"]:
        return self.replicate * structure.stride + self.person

    def place(self, setting: int) -> Int[Array, " lanes"]:
        return self.places[:, setting]

    def at(self, lane: Int[Array, " picked"]) -> "People":
        replicate, person, traits = materialize(
            tuple(take(column, lane) for column in (self.replicate, self.person, self.traits))
        )
        return People(self.today, replicate, person, traits, take(self.places, lane))
