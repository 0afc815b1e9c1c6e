"""One day of a batch of replicates: its calendar, its random streams, and views of people on it."""

from enum import IntEnum, auto

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, UInt8, UInt32

from jaxsim.community.settings import CommunitySettings
from jaxsim.community.structure import Structure
from jaxsim.core.calendar import dates_from, in_yearly_span, weekday
from jaxsim.core.loops import take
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


class People(eqx.Module):
    """One person per lane, as the rules see them today. XLA drops whatever a rule does not read."""

    replicate: Int[Array, " lanes"]  # position in the batch
    person: Int[Array, " lanes"]
    age: UInt8[Array, " lanes"]
    role: UInt8[Array, " lanes"]
    place: Int[Array, "settings lanes"]
    weekend: Bool[Array, " lanes"]
    dice: Dice  # new every day
    lifelong_dice: Dice  # the same all through a replicate


class Today(eqx.Module):
    day: Int[Array, ""]
    weekend: Bool[Array, " replicates"]
    summer_break: Bool[Array, " replicates"]
    streams: Streams
    lifelong_streams: Streams

    @classmethod
    def of(cls, calendar: Calendar, batch: Batch, day: Int[Array, ""], lifelong_streams: Streams) -> "Today":
        date = day + batch.start_shift
        return cls(
            day,
            take(calendar.weekend, date),
            take(calendar.summer_break, date),
            batch.streams(day),
            lifelong_streams,
        )

    def people(
        self, structure: Structure, replicate: Int[Array, " lanes"], person: Int[Array, " lanes"]
    ) -> People:
        return People(
            replicate=replicate,
            person=person,
            age=take(structure.age, person),
            role=take(structure.role, person),
            place=take(structure.place, person).T,
            weekend=take(self.weekend, replicate),
            dice=Dice(self.streams, replicate, person),
            lifelong_dice=Dice(self.lifelong_streams, replicate, person),
        )

    def people_in(self, structure: Structure, slot: Int[Array, " lanes"]) -> People:
        replicate, person = jnp.divmod(slot.astype(jnp.uint32), len(structure.age))
        return self.people(structure, replicate.astype(jnp.int32), person.astype(jnp.int32))
