"""The daily rounds of tests, vaccines, antivirals, trips and own policies. Each passes over everyone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from jaxsim.community.exposure import USUAL, Conditions
from jaxsim.community.measures.antivirals import hand_out
from jaxsim.community.measures.behavior import Question
from jaxsim.community.measures.own_policies import Commands
from jaxsim.community.measures.vaccination import Patients, vaccinate
from jaxsim.community.measures.waiting import MOST
from jaxsim.community.places import Setting
from jaxsim.community.state import Cases, State, for_each_disease
from jaxsim.community.today import People, Today
from jaxsim.community.travel import set_out
from jaxsim.community.world import World
from jaxsim.core.loops import put, take
from jaxsim.core.marks import count_marked
from jaxsim.core.thinning import FREE, NEVER

Marks = Bool[Array, " slots"]


def morning_measures(width: int, world: World, today: Today, state: State) -> tuple[State, Conditions]:
    if (alive := state.alive) is None:
        return state, USUAL
    structure, count = world.structure, partial(_by_replicate, world)
    symptomatic = _any_disease(world, state, width, lambda cases: cases.course.has_symptoms(today.day))
    if world.behaviors is not None and state.perceived is not None:
        share = count(symptomatic) / jnp.maximum(count(alive), 1)
        state = replace(state, perceived=world.behaviors.perceive(state.perceived, today.day, share))
    state = for_each_disease(partial(_test, width), world, today, state)
    state = for_each_disease(partial(_vaccinate, symptomatic), world, today, state)

    commands = Commands()
    if world.policies is not None and state.memories is not None:
        infected = _any_disease(world, state, width, lambda cases: today.day < cases.course.ends)
        mornings = world.policies.mornings(
            structure,
            today,
            alive=alive,
            symptomatic=symptomatic,
            infected=infected,
            susceptible=state.claims.is_open,
        )
        commands, memories = world.policies.command(mornings, state.memories)
        state = replace(state, memories=memories)
    at_home = _either(commands.stay_home, None if state.home_until is None else today.day < state.home_until)
    if at_home is not None:
        state = state.tallied(confined=count(at_home & alive))

    trips = None
    if world.travel is not None and state.trips is not None:
        trips = set_out(
            world.travel, structure, today, alive if at_home is None else alive & ~at_home, state.trips
        )
        state = replace(state, trips=trips).tallied(
            travellers=count(trips.travels & (today.day < trips.until) & alive)
        )
    return state, Conditions(at_home, trips, commands)


def with_other_illnesses(
    width: int, world: World, today: Today, state: State, conditions: Conditions
) -> Conditions:
    """Whoever stays home for one disease does so for all."""
    if not world.others:
        return conditions
    home_ill = _any_disease(world, state, width, lambda cases: cases.is_home_ill(today.day))
    return replace(conditions, at_home=_either(conditions.at_home, home_ill))


def evening_measures(width: int, world: World, today: Today, state: State) -> State:
    if (alive := state.alive) is None:
        return state

    def close_the_day(world: World, today: Today, state: State) -> State:
        assert state.immune is not None
        return _treat(width, world, today, state).tallied(
            susceptible=_by_replicate(world, state.claims.word == FREE),
            immune=_by_replicate(world, state.immune & alive),
        )

    return for_each_disease(close_the_day, world, today, state.tallied(alive=_by_replicate(world, alive)))


def _by_replicate(world: World, marks: Marks) -> Int[Array, " replicates"]:
    return count_marked(marks.reshape(-1, world.structure.stride))


def _either(one: Marks | None, other: Marks | None) -> Marks | None:
    return other if one is None else one if other is None else one | other


def _any_disease(world: World, state: State, width: int, which: Callable[[Cases], Array]) -> Marks:
    return reduce(
        jnp.logical_or,
        (one.marked(own, width, which) for own, one in zip(world.diseases, state.diseases, strict=True)),
    )


def _housemates(world: World, marks: Bool[Array, " people"]) -> Bool[Array, " people"]:
    """Of one replicate: those who are marked, and all who live with one."""
    home = world.structure.place[:, Setting.HOUSEHOLD]
    return take(put(jnp.zeros(len(home) + 1, bool), home, True, marks), home)


def _accepts(world: World, state: State, question: Array | Question, people: People) -> Bool[Array, " lanes"]:
    if world.behaviors is None or state.perceived is None:
        return jnp.ones(people.person.shape, bool)
    return world.behaviors.intends(question, people, state.perceived)


def _total(stock: Int[Array, "replicates products"]) -> Int[Array, " replicates"]:
    return reduce(lambda total, more: total + jnp.minimum(more, MOST - total), stock.T)


def _test(width: int, world: World, today: Today, state: State) -> State:
    if (rule := world.testing) is None or (known := state.diagnosed) is None or state.home_until is None:
        return state
    assert state.alive is not None

    def test(is_positive: Marks, slot: Array, cases: Cases, live: Array) -> Marks:
        is_new = live & (take(known, slot) <= cases.day)
        return put(
            is_positive,
            slot,
            True,
            is_new & rule.is_positive(today.people_in(world.structure, slot), cases.course, cases.day),
        )

    is_positive = (
        state.fold_recent(world.longest_days + rule.delay_days + 1, width, test, jnp.zeros(len(known), bool))
        & state.alive
    )

    def confine(_: Array, home_until: Array) -> Array:
        everyone = today.everyone(world.structure)
        is_contact = jax.vmap(partial(_housemates, world))(
            is_positive.reshape(len(today.weekend), -1)
        ).ravel()
        until = jnp.where(
            is_positive, rule.isolated_until(everyone), is_contact * rule.quarantined_until(everyone)
        )
        return jnp.maximum(home_until, until.astype(home_until.dtype))

    home_until = lax.fori_loop(0, is_positive.any().astype(jnp.int32), confine, state.home_until)
    state = replace(
        state, home_until=home_until, diagnosed=jnp.where(is_positive, today.day.astype(known.dtype), known)
    )
    return state.tallied(positive_tests=_by_replicate(world, is_positive))


def _vaccinate(symptomatic: Marks, world: World, today: Today, state: State) -> State:
    if (given := state.vaccinations) is None or state.alive is None or (immune := state.immune) is None:
        return state
    if world.campaign is not None:

        def accepts(people: People, is_later: Array) -> Array:
            return _accepts(
                world, state, jnp.where(is_later, int(Question.LATER_DOSE), int(Question.FIRST_DOSE)), people
            )

        pregnant = (
            jnp.zeros_like(symptomatic) if world.vitals is None else world.vitals.is_pregnant(today.day)
        )
        given = vaccinate(
            world.campaign,
            world.structure,
            today,
            Patients(state.alive, symptomatic, pregnant, accepts),
            given,
        )
        state = state.tallied(vaccine_stock=_total(given.stock(world.campaign, today.day)))
    is_due = given.protected_from <= today.day
    is_protected = is_due & state.claims.is_open
    return replace(
        state,
        claims=replace(state.claims, word=jnp.where(is_protected, NEVER, state.claims.word)),
        immune=immune | is_protected,
        vaccinations=replace(given, protected_from=jnp.where(is_due, NEVER, given.protected_from)),
    ).tallied(
        cumulative_doses=given.used.sum(axis=1),
        cumulative_refusals=given.refusals,
        cumulative_turned_away=given.turned_away,
    )


def _treat(width: int, world: World, today: Today, state: State) -> State:
    if (given := state.treatments) is None or state.alive is None:
        return state
    if world.pharmacy is not None:
        ill = state.marked(world, width, lambda cases: cases.course.has_symptoms(today.day))
        ill, alive = (marks.reshape(len(today.weekend), -1) for marks in (ill, state.alive))

        def recipients(replicate: Array, kind: Array) -> Array:
            return alive[replicate] & lax.switch(
                kind, [jnp.asarray, partial(_housemates, world), jnp.ones_like], ill[replicate]
            )

        given = hand_out(
            world.pharmacy,
            world.structure,
            today,
            recipients,
            partial(_accepts, world, state, Question.ANTIVIRAL),
            given,
        )
        state = state.tallied(antiviral_stock=_total(given.stock(world.pharmacy, today.day)))
    return replace(state, treatments=given).tallied(cumulative_courses=given.used.sum(axis=1))
