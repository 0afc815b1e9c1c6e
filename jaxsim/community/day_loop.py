"""The order of a day, written once for both evaluators."""

import dataclasses
from typing import Any, Protocol

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxsim.community.attendance import decides_to_stay_home
from jaxsim.community.closure import Closures
from jaxsim.community.credit import SEEDED, credited
from jaxsim.community.morning import morning_round
from jaxsim.community.natural_history import draw_course, is_immune_from_start
from jaxsim.community.seeding import sow
from jaxsim.community.state import Cases, State, World
from jaxsim.community.today import Batch, People, Today
from jaxsim.core.loops import for_each_chunk, materialize, read_rows, take, write_rows
from jaxsim.core.random import LIFELONG
from jaxsim.core.thinning import FREE, NEVER, Claims


class Evaluator(Protocol):
    """Who meets whom today. An evaluator is hashable, and part of the compiled program."""

    @property
    def width(self) -> int:
        """Rows of the log handled at a time. No result depends on it."""

    def spare_rows(self, slots: int) -> int:
        """The most rows that it reads or claims at once."""

    def check(self, world: World) -> None:
        """Raise `SettingError` for a world that it cannot simulate."""

    def start(self, world: World, everyone: People, susceptible: Bool[Array, " slots"]) -> Any:
        """The memo on day 0."""

    def track(self, memo: Any, slot: Int[Array, " lanes"], change: Int[Array, " lanes"]) -> Any:
        """The memo, once these people have joined (1) or left (-1) the susceptible."""

    def transmit(self, world: World, today: Today, state: State) -> Claims:
        """Claim everyone whom the cases from before today infect."""


def initial_state(evaluator: Evaluator, rows: int, world: World, batch: Batch) -> State:
    """The morning of day 0, with a log of `rows` rows, spare ones included."""
    structure, parameters = world.structure, world.parameters
    replicates, day = len(batch.replicate), jnp.int32(0)
    slots = replicates * structure.stride
    everyone = Today.of(world.calendar, batch, day, batch.streams(LIFELONG)).people_in(
        structure, jnp.arange(slots)
    )
    exists = everyone.person < structure.people
    immune = exists & is_immune_from_start(parameters.history, everyone)
    susceptible = exists & ~immune
    can_die = parameters.history.dead_by is not None
    return State(
        day=day,
        claims=Claims(jnp.where(susceptible, FREE, NEVER), jnp.zeros(rows, jnp.int32), jnp.int32(0)),
        cases=Cases.empty(rows),
        first_row=jnp.zeros(len(world.calendar.weekend), jnp.int32),
        immune_from_start=immune.reshape(replicates, -1).sum(axis=1, dtype=jnp.int32),
        sick_days_used=None if parameters.habits.sick_leave is None else jnp.zeros(slots, jnp.int16),
        deaths=jnp.zeros((replicates, len(structure.size)), jnp.int32) if can_die else None,
        closures=None if parameters.closure is None else Closures.none_yet(parameters.closure, replicates),
        memo=evaluator.start(world, everyone, susceptible),
    )


def advance(
    evaluator: Evaluator, capacity: int, world: World, batch: Batch, state: State, until: Int[Array, ""]
) -> State:
    """Simulate up to day `until`, not included; or stop once there are more cases than `capacity`."""
    lifelong_streams = batch.streams(LIFELONG)

    def one_day(state: State) -> State:
        today = Today.of(world.calendar, batch, state.day, lifelong_streams)
        state = dataclasses.replace(state, first_row=state.first_row.at[state.day].set(state.claims.count))
        state = _wane(evaluator, world, state)
        state = morning_round(world, today, state, evaluator.width)
        state = dataclasses.replace(
            state, claims=sow(world.seeding, today, batch.replicate > 0, state.claims)
        )
        state = dataclasses.replace(state, claims=evaluator.transmit(world, today, state))
        state = _admit(evaluator, world, today, state)
        return dataclasses.replace(state, day=state.day + 1)

    return lax.while_loop(
        lambda state: (state.day < until) & (state.claims.count <= capacity), one_day, state
    )


def _wane(evaluator: Evaluator, world: World, state: State) -> State:
    if world.parameters.history.immunity_loss_per_day is None:
        return state
    claims, waned = state.claims.reopen(state.day)
    memo = evaluator.track(state.memo, jnp.arange(len(waned)), waned.astype(jnp.int32))
    return dataclasses.replace(state, claims=claims, memo=memo)


def _admit(evaluator: Evaluator, world: World, today: Today, state: State) -> State:
    """Turn today's claims into cases."""
    parameters, width = world.parameters, max(1, evaluator.width // 4)

    def admit(carry: tuple[Claims, Cases, Any], first: Array, live: Array) -> tuple[Claims, Cases, Any]:
        claims, cases, memo = carry
        slot = read_rows(claims.listed, first, width)
        people = today.people_in(world.structure, slot)
        setting, infector = materialize(credited(today, people.replicate, take(claims.word, slot)))
        course = draw_course(
            parameters.history, world.seeding.head_start, people, setting == SEEDED, today.day
        )
        stays_home = decides_to_stay_home(parameters.habits, people)
        rows = materialize(Cases(jnp.full(width, today.day), setting, infector, stays_home, course))
        return (
            claims.close(slot, rows.course.susceptible_from, live),
            write_rows(cases, first, rows),
            evaluator.track(memo, slot, -live.astype(jnp.int32)),
        )

    claims, cases, memo = for_each_chunk(
        state.first_row[state.day], state.claims.count, width, admit, (state.claims, state.cases, state.memo)
    )
    return dataclasses.replace(state, claims=claims, cases=cases, memo=memo)
