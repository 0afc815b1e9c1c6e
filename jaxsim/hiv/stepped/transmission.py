"""A step's transmissions. The hazard is integrated across every change of the source's stage and load."""

from functools import reduce
from math import inf

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxsim.core.loops import materialize, put, take
from jaxsim.hiv import course as rules
from jaxsim.hiv.course import INFECTION_DRAWS, Course
from jaxsim.hiv.stepped.state import NONE, Hit, Item, Pair, Purpose, State, Step, exposure_of, rate_of
from jaxsim.hiv.stepped.tables import Lanes, Mask, Table


def transmit(step: Step, state: State, first_case: Int[Array, ""], partners: Int[Array, " people"]) -> State:
    """From the cases that start at `first_case`. `partners` are the counts when the step began."""

    def list_exposed(listed: Table[Item], pair: Pair, row: Lanes, live: Mask) -> Table[Item]:
        his, hers = take(state.case, pair.man), take(state.case, pair.woman)
        discordant = (jnp.minimum(his, hers) == NONE) & (jnp.maximum(his, hers) >= first_case)
        return listed.appended(Item(row), materialize(live & discordant & (pair.ended > step.start)))[0]

    def expose(carry: tuple[Table[Hit], Array], item: Item, _: Lanes, live: Mask) -> tuple[Table[Hit], Array]:
        hit = _hit(step, state, item.row, partners, live)
        landed = hit.time < inf
        return carry[0].appended(hit, landed)[0], put(carry[1], hit.recipient, hit.time, landed, "min")

    listed = state.pairs.fold(step.room.width, list_exposed, state.listed.cleared(), step.epoch.first_ongoing)
    never = jnp.full(len(partners), inf, jnp.float32)
    hits, earliest = listed.fold(step.room.narrow, expose, (state.hits.cleared(), never))
    return _infect(step, state._replace(listed=listed), hits, earliest)._replace(hits=hits)


def _hit(step: Step, state: State, row: Lanes, partners: Array, live: Mask) -> Hit:
    hazard, pair = step.hazards.transmission, state.pairs.at(row)
    to_woman = materialize(take(state.case, pair.woman) == NONE)
    source, recipient = materialize(
        (jnp.where(to_woman, pair.man, pair.woman), jnp.where(to_woman, pair.woman, pair.man))
    )
    course = state.cases.at(take(state.case, source))
    is_new = pair.formed >= step.start
    his = jnp.where(is_new, pair.his_partners, take(partners, pair.man))
    hers = jnp.where(is_new, pair.her_partners, take(partners, pair.woman))
    counts = jnp.where(to_woman, his, hers), jnp.where(to_woman, hers, his)
    counts, born = materialize((counts, take(step.people.born, pair.woman)))
    of_couple = hazard.of_couple(counts, to_woman, step.epoch.reference_year - born)
    start = jnp.maximum(jnp.maximum(pair.formed, course.infected), step.start)
    stop = jnp.minimum(take(state.withdraws, source), take(state.dies, recipient))
    stop = jnp.where(live, jnp.minimum(jnp.minimum(stop, pair.ended), step.end), -inf)
    exposure = exposure_of(step.uniform(Purpose.TRANSMISSION, row))
    time = _first_event(step, course, *materialize((of_couple, start, stop, exposure)))
    return materialize(Hit(recipient, source, time, course.load_at(time)))


def _first_event(
    step: Step, course: Course, of_couple: Array, start: Array, stop: Array, exposure: Array
) -> Float[Array, " lanes"]:
    """The hazard is constant between the source's turning points."""

    def cross(loop: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        now, exposure, event = loop
        ahead = (jnp.where(time > now, time, inf) for time in course.turning_points)
        of_source = step.hazards.transmission.of_source(
            course.load_at(now), now < course.chronic, now >= course.aids
        )
        until, rate = materialize((reduce(jnp.minimum, ahead, stop), rate_of(of_source + of_couple)))
        time = now + exposure / rate
        happens = (now < stop) & (time < until)
        left = jnp.maximum(exposure - rate * (until - now), 0)
        return jnp.where(happens, inf, jnp.maximum(until, now)), left, jnp.where(happens, time, event)

    loop = start, exposure, jnp.full_like(start, inf)
    return lax.while_loop(lambda loop: (loop[0] < stop).any(), cross, loop)[2]


def _infect(step: Step, state: State, hits: Table[Hit], earliest: Float[Array, " people"]) -> State:
    def infect(carry: tuple[State, Array], hit: Hit, row: Lanes, live: Mask) -> tuple[State, Array]:
        state, claims = carry
        person = hit.recipient
        is_earliest = materialize(live & (hit.time == take(earliest, person)))
        claims = put(claims, person, row, is_earliest, "min")  # certain transmissions come at one instant
        wins = materialize(is_earliest & (take(claims, person) == row))
        people = step.roster.at(person)
        uniforms = step.uniforms(Purpose.INFECTION, people.number, 0, INFECTION_DRAWS + 1)
        course = rules.transmit(step.course, people.survival_offset, hit.time, hit.source, hit.load, uniforms)
        cases, case = state.cases.appended(course, wins)
        # The care that follows at once sets when they die and withdraw.
        patients = state.patients.appended(Item(person), wins)[0]
        return state._replace(
            cases=cases, patients=patients, case=put(state.case, person, case, wins)
        ), claims

    unclaimed = jnp.full(len(earliest), hits.capacity, jnp.int32)
    return hits.fold(step.room.narrow // 4, infect, (state, unclaimed))[0]
