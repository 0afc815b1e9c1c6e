"""What a simulation reads (`World`) and what it changes (`State`)."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jaxsim.community.closure import Closures
from jaxsim.community.natural_history import Course
from jaxsim.community.parameters import Parameters
from jaxsim.community.seeding import SeedingPlan
from jaxsim.community.structure import Structure
from jaxsim.community.today import Calendar, Today
from jaxsim.core.loops import take
from jaxsim.core.thinning import Claims


class World(eqx.Module):
    structure: Structure
    parameters: Parameters
    calendar: Calendar
    seeding: SeedingPlan


class Cases(eqx.Module):
    """The infection log: a row per infection, day after day. `Claims.listed` says whose each row is."""

    day: Int[Array, " rows"]
    setting: Int[Array, " rows"]  # or SEEDED
    infector: Int[Array, " rows"]  # or SEEDED
    stays_home: Bool[Array, " rows"]  # while symptomatic; under sick leave it is set anew each morning
    course: Course

    @classmethod
    def empty(cls, rows: int) -> "Cases":
        days, flags = jnp.zeros(rows, jnp.int16), jnp.zeros(rows, bool)
        course = Course(days, days, days, days, flags)
        return cls(days, jnp.zeros(rows, jnp.int8), jnp.zeros(rows, jnp.int32), flags, course)


class State(eqx.Module):
    day: Int[Array, ""]  # the next to be simulated
    claims: Claims  # by slot: who is susceptible
    cases: Cases
    first_row: Int[Array, " dates"]  # of each day's cases
    immune_from_start: Int[Array, " replicates"]
    sick_days_used: Int[Array, " slots"] | None
    deaths: Int[Array, "replicates places"] | None  # cumulative
    closures: Closures | None
    memo: Any  # whatever the evaluator keeps

    def first_recent_row(self, days: Int[Array, ""]) -> Int[Array, ""]:
        """The first row of the cases infected in the last `days` days."""
        return take(self.first_row, self.day - days)

    def school_is_open(self, world: World, today: Today) -> Bool[Array, "replicates schools"]:
        in_term = ~today.summer_break[:, None]
        if self.closures is None or world.parameters.closure is None:
            return in_term
        return in_term & ~self.closures.in_force(world.parameters.closure, today.day)

    def living(
        self, world: World, replicate: Int[Array, "..."], serial: Int[Array, "..."]
    ) -> Int[Array, "..."]:
        """N: the size of places, less their dead."""
        size = take(world.structure.size, serial)
        if self.deaths is None:
            return size
        return size - take(self.deaths, (replicate, serial))
