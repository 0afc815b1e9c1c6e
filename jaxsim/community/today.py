"""One day of a batch of replicates: its calendar, its random streams, and views of people on it."""

from enum import IntEnum, auto

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, UInt16, UInt32

from jaxsim.community.places import Setting
from jaxsim.community.settings import CommunitySettings
from jaxsim.community.structure import ROLE_BITS, Structure
from jaxsim.core.calendar import dates_from, in_yearly_span, weekday
from jaxsim.core.loops import fetch, materialize, take
from jaxsim.core.random import LIFELONG, Dice, Streams

WEEK = 7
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


class Calendar(eqx.Module):
    """By days since the scenario's start date."""

    weekend: Bool[Array, " dates"]
    summer_break: Bool[Array, " dates"]


def build_calendar(settings: CommunitySettings) -> Calendar:
    dates = dates_from(
        settings.run.start_date, -(-(settings.run.days + WEEK) // _CALENDAR_BUCKET) * _CALENDAR_BUCKET
    )
    attendance = settings.attendance
    summer = in_yearly_span(dates, attendance.summer_start, attendance.summer_end) & attendance.summer_break
    return Calendar(jnp.asarray(weekday(dates) >= 5), jnp.asarray(summer))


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
            seed=jnp.asarray(np.uint32(run.seed)),
            replicate=jnp.asarray(replicate),
            start_shift=jnp.asarray((replicate - 1) % WEEK * np.int32(run.rotate_start_date)),
            reseed_day=jnp.asarray(np.int32(LIFELONG if run.reseed_day is None else run.reseed_day)),
        )

    def streams(self, day: Int[Array, ""] | int) -> Streams:
        return Streams.at(self.seed, jnp.where(day < self.reseed_day, 1, self.replicate), day)


class Today(eqx.Module):
    day: Int[Array, ""]
    weekend: Bool[Array, " replicates"]
    summer_break: Bool[Array, " replicates"]
    streams: Streams
    lifelong_streams: Streams

    @classmethod
    def of(cls, calendar: Calendar, batch: Batch, day: Int[Array, ""], lifelong_streams: Streams) -> "Today":
        date = day + batch.start_shift
        weekend, summer_break = materialize((take(calendar.weekend, date), take(calendar.summer_break, date)))
        return cls(day, weekend, summer_break, batch.streams(day), lifelong_streams)

    def people(
        self, structure: Structure, replicate: Int[Array, " lanes"], person: Int[Array, " lanes"]
    ) -> "People":
        person = materialize(person)
        return People(
            self, replicate, person, fetch(structure.traits, person), fetch(structure.place, person)
        )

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

    def place(self, setting: Setting) -> Int[Array, " lanes"]:
        return self.places[:, setting]

    def at(self, lane: Int[Array, " picked"]) -> "People":
        replicate, person, traits = materialize(
            tuple(take(column, lane) for column in (self.replicate, self.person, self.traits))
        )
        return People(self.today, replicate, person, traits, take(self.places, lane))
