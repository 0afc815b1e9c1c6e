"""The compiled program: the steps of one epoch, for a batch of replicates."""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxsim.core.loops import materialize, put
from jaxsim.core.random import LIFELONG, threefry
from jaxsim.hiv.arrays import Values
from jaxsim.hiv.course import Course
from jaxsim.hiv.hazards import Hazards
from jaxsim.hiv.parameters import CourseParameters
from jaxsim.hiv.record import CareRows
from jaxsim.hiv.stepped.care import give_care
from jaxsim.hiv.stepped.contest import pair_and_part
from jaxsim.hiv.stepped.state import NONE, Entry, Epoch, Hit, Item, Ledger, Pair, Room, State, Step
from jaxsim.hiv.stepped.tables import Table
from jaxsim.hiv.stepped.transmission import transmit


class Result(NamedTuple):
    pairs: Table[Pair]
    cases: Table[Course]
    patients: Table[Item]
    care: Table[CareRows]
    most_entries: Values
    swamped: Values


def advance_batch(
    room: Room, hazards: Hazards, course: CourseParameters, epoch: Epoch, ledger: Ledger
) -> Result:
    """Every array of `epoch` and `ledger` has a first axis of replicates."""
    return jax.vmap(partial(advance, room, hazards, course))(epoch, ledger)


def advance(room: Room, hazards: Hazards, course: CourseParameters, epoch: Epoch, ledger: Ledger) -> Result:
    """It stops early if a table is full."""
    seed, replicate, number = epoch.key
    lifelong_key = materialize(threefry(seed, replicate, LIFELONG, 0))

    def take_step(loop: tuple[Array, State]) -> tuple[Array, State]:
        index, state = loop
        key, (start, end) = materialize(
            (threefry(seed, replicate, number, index), (epoch.times[index], epoch.times[index + 1]))
        )
        return index + 1, _step(
            Step(room, hazards, course, epoch, ledger.roster, start, end, key, lifelong_key), state
        )

    def goes_on(loop: tuple[Array, State]) -> Array:
        return (loop[0] < epoch.steps) & _has_room(room, loop[1])

    state = lax.while_loop(goes_on, take_step, (jnp.int32(0), _first_state(room, ledger)))[1]
    return Result(
        state.pairs,
        state.cases,
        state.patients,
        state.care,
        jnp.maximum(state.contest.most, state.hits.most),
        state.swamped,
    )


def _step(step: Step, state: State) -> State:
    """Care comes first, since it moves deaths. Each generation of new cases then has care, and transmits."""
    partners = state.partners

    def generation(loop: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, first_case, is_first = loop
        state, next_case = give_care(step, state, first_case), state.cases.count
        # A loop of one turn or none; a conditional would copy the state.
        state = lax.fori_loop(0, is_first, lambda _, state: pair_and_part(step, state), state)
        return transmit(step, state, first_case, partners), next_case, jnp.int32(0)

    def goes_on(loop: tuple[State, Array, Array]) -> Array:
        state, first_case, is_first = loop
        return ((is_first > 0) | (state.cases.count > first_case)) & _has_room(step.room, state)

    return lax.while_loop(goes_on, generation, (state, jnp.int32(0), jnp.int32(1)))[0]


def _has_room(room: Room, state: State) -> Array:
    tables = state.pairs, state.cases, state.care, state.contest, state.hits
    return reduce(
        jnp.logical_and, (table.most + room.width <= table.capacity for table in tables), ~state.swamped
    )


def _first_state(room: Room, ledger: Ledger) -> State:
    people, cases, patient = ledger.roster.columns, ledger.cases.columns, ledger.patients.columns.row
    case = jnp.arange(len(patient))
    live = case < ledger.cases.count
    dies = put(people.natural_death, patient, cases.aids_death, live, "min")
    return State(
        pairs=ledger.pairs,
        cases=ledger.cases,
        patients=ledger.patients,
        care=Table.empty(CareRows(), room.care),
        partners=ledger.partners,
        latest_pair=ledger.latest_pair,
        latest_event=people.debut,
        case=put(jnp.full(room.people, NONE, jnp.int32), patient, case, live),
        dies=dies,
        withdraws=put(dies, patient, cases.final_aids, live, "min"),
        contest=Table.empty(Entry(), room.contest),
        listed=Table.empty(Item(), max(room.pairs, room.cases)),
        hits=Table.empty(Hit(), room.contest),
        swamped=jnp.bool_(False),
    )
