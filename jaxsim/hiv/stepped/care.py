"""A step's diagnoses, visits and dropouts, each at its own time."""

from math import inf

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from jaxsim.core.loops import for_each_chunk, materialize, put, read_rows, take
from jaxsim.hiv import course as rules
from jaxsim.hiv.course import CARE_FIELDS, Care, Course
from jaxsim.hiv.record import CareRows
from jaxsim.hiv.stepped.state import NONE, Item, Pair, Person, Purpose, State, Step, exposure_of
from jaxsim.hiv.stepped.tables import Lanes, Mask, Table


def give_care(step: Step, state: State, first_case: Int[Array, ""]) -> State:
    """Take the cases that start at `first_case` to the end of the step."""
    width = step.room.width

    def list_due(listed: Table[Item], first: Array, live: Mask) -> Table[Item]:
        course, person = state.cases.chunk(first, width), read_rows(state.patients.columns.row, first, width)
        due = course.next_care < jnp.minimum(take(state.dies, person), step.end)
        return listed.appended(Item(first + jnp.arange(width)), materialize(live & due))[0]

    listed = for_each_chunk(first_case, state.cases.held, width, list_due, state.listed.cleared())
    known = _diagnosed_partners(step, state)

    def attend(state: State, item: Item, _: Lanes, live: Mask) -> State:
        person = materialize(take(state.patients.columns.row, item.row))
        people, course = step.roster.at(person), state.cases.at(item.row)
        course, care = _catch_up(step, people, course, materialize(take(known, person)), live, state.care)
        dies = jnp.minimum(people.natural_death, course.aids_death)
        return state._replace(
            cases=state.cases.with_rows(
                item.row, live, **{name: getattr(course, name) for name in CARE_FIELDS}
            ),
            care=care,
            dies=put(state.dies, person, dies, live),
            withdraws=put(state.withdraws, person, jnp.minimum(dies, course.final_aids), live),
        )

    return listed.fold(step.room.narrow // 2, attend, state._replace(listed=listed))


def _diagnosed_partners(step: Step, state: State) -> Int[Array, " people"]:
    def count(known: Array, pair: Pair, _: Lanes, live: Mask) -> Array:
        for person, partner in ((pair.man, pair.woman), (pair.woman, pair.man)):
            case = take(state.case, partner)
            diagnosed = (case != NONE) & (take(state.cases.columns.diagnosed, case) < inf)
            known = put(known, person, 1, live & diagnosed & (pair.ended == inf), "add")
        return known

    matters = step.hazards.diagnosis.diagpartnersfactor != 0
    start = jnp.where(matters, step.epoch.first_ongoing, state.pairs.count)
    return state.pairs.fold(step.room.width, count, jnp.zeros_like(state.partners), start)


def _catch_up(
    step: Step, people: Person, course: Course, known: Lanes, live: Mask, log: Table[CareRows]
) -> tuple[Course, Table[CareRows]]:
    def is_due(course: Course) -> Mask:
        return live & (
            course.next_care < jnp.minimum(jnp.minimum(people.natural_death, course.aids_death), step.end)
        )

    def next_event(loop: tuple[Course, Table[CareRows], Array]) -> tuple[Course, Table[CareRows], Array]:
        course, log, turn = loop
        due, uniforms = materialize(is_due(course)), step.uniforms(Purpose.CARE, people.number, turn, 2)
        starts = rules.starts_treatment(step.course, course, people.acceptance, uniforms[0])
        kind = materialize(jnp.where((course.awaits == Care.VISIT) & starts, int(Care.START), course.awaits))
        outcomes = {
            Care.HAZARD: _await_diagnosis(step, people, course, known, uniforms[0]),
            Care.DIAGNOSIS: rules.diagnose(course, course.next_care, uniforms[0]),
            Care.VISIT: rules.book_visit(step.course, course),
            Care.START: rules.start_treatment(step.course, course, people.survival_offset, uniforms[1]),
            Care.DROPOUT: rules.drop_out(step.course, course, people.survival_offset),
        }
        changed = course
        for event, outcome in outcomes.items():
            changed = _where(due & (kind == event), outcome, changed, course)
        row = CareRows(people.number, course.next_care, kind, course.cd4_at(course.next_care))
        return (
            course._replace(**{name: materialize(getattr(changed, name)) for name in CARE_FIELDS}),
            log.appended(row, due & (kind != Care.HAZARD))[0],
            turn + 1,
        )

    def goes_on(loop: tuple[Course, Table[CareRows], Array]) -> Array:
        return is_due(loop[0]).any() & (loop[1].count < log.capacity)

    return lax.while_loop(goes_on, next_event, (course, log, jnp.int32(0)))[:2]


def _where(which: Mask, outcome: Course, otherwise: Course, before: Course) -> Course:
    """Fields that the outcome left alone cost nothing."""
    return jax.tree.map(
        lambda new, other, old: other if new is old else jnp.where(which, new, other),
        outcome,
        otherwise,
        before,
    )


def _await_diagnosis(step: Step, people: Person, course: Course, known: Lanes, uniform: Array) -> Course:
    """Draw its time, as far ahead as its hazard is known."""
    hazard, epoch = step.hazards.diagnosis, step.epoch
    horizon = jnp.where(hazard.diagpartnersfactor != 0, step.end, epoch.times[epoch.steps])
    case = people.born, people.is_woman, course.infected, course.diagnosed < inf
    time = materialize(hazard.ramp(*case, known, course.next_care).first_event(exposure_of(uniform)))
    awaits = jnp.where(time < horizon, int(Care.DIAGNOSIS), int(Care.HAZARD))
    return course._replace(awaits=awaits, next_care=jnp.minimum(time, horizon))
