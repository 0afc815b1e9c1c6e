"""Seeds, local spread and shipments stake their claims; then the claimed premises become cases."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, UInt32

from jaxsim.core.loops import fetch, for_each_chunk, materialize, read_rows, take, write_rows
from jaxsim.core.random import Dice
from jaxsim.core.thinning import TURN_BITS, Claims, from_turn, to_turn
from jaxsim.livestock.contacts import Evaluator, Sources
from jaxsim.livestock.protection import passes_ban, passes_in, passes_out
from jaxsim.livestock.settings import MAX_PREMISES
from jaxsim.livestock.state import LOCAL, SEED, SHIPMENT, Cases, State, closed_on
from jaxsim.livestock.today import Purpose, Today
from jaxsim.livestock.world import World

# An event's name is its route x MAX_PREMISES + its source. Route 0 is local, and the rest number shipments.
_SHIPMENT_ROUTES = (1 << TURN_BITS) // MAX_PREMISES - 1
_KEY = 1 << TURN_BITS
_SCATTER = 0x2545F491


def sow(today: Today, exposed: Claims, width: int) -> Claims:
    batch = today.batch

    def claim(exposed: Claims, first: Array, live: Array) -> Claims:
        slot, step = (take(column, first + jnp.arange(width)) for column in (batch.seeds, batch.seed_step))
        return exposed.claim(slot, jnp.full(width, _KEY, jnp.uint32), live & (step == today.step))[0]

    return for_each_chunk(
        0, jnp.where(today.step <= batch.last_seed_step, batch.seed_count, 0), width, claim, exposed
    )


def strength_of(world: World, cases: Cases, premises: Array, step: Array, present: Array) -> Array:
    """w(tau) b, or 0 where a case is not infectious in this step."""
    infectious = present & (cases.infectious_from <= step) & (step < cases.immune_from)
    weight = take(world.course.curve, step - cases.infectious_from)
    return materialize(jnp.where(infectious, weight * fetch(world.farms.infectiousness, premises), 0))


def transmit(evaluator: Evaluator, world: World, today: Today, state: State, width: int) -> Claims:
    def some_cases(exposed: Claims, first: Array, live: Array) -> Claims:
        # From the list that is written, or XLA would copy it.
        slot, cases = materialize(read_rows((exposed.listed, state.cases), first, width))
        dice = materialize(replace(today.lifelong(slot), streams=today.streams))
        leaves = materialize(passes_out(world, today, state, slot))
        present = live & take(today.running, dice.replicate) & (leaves > 0)

        def stake(exposed: Claims, source: Dice, route: Array | int, target: Array, happens: Array) -> Claims:
            turn = to_turn(route * MAX_PREMISES + source.agent, _salt(today, source.replicate, target))
            return exposed.claim(today.slot(source.replicate, target), turn | _KEY, happens)[0]

        def expose(exposed: Claims, lane: Array, target: Array, hazard: Array, happens: Array) -> Claims:
            source = dice.at(lane)
            if world.measures:
                # Addressed by the pair, so that an event gets one chance however often it is visited.
                arrives = passes_in(world, today, state, today.slot(source.replicate, target))
                happens &= source.uniform([Purpose.SURVIVAL], target)[0] <= take(leaves, lane) * arrives
            return stake(exposed, source, 0, target, happens)

        sources = Sources(
            dice, strength_of(world, cases, dice.agent, today.step, present), None, Purpose.SPREAD.value
        )
        exposed = evaluator.pairs(world.field, sources, expose, exposed)
        if world.routes is None:
            return exposed
        departs = materialize(leaves * passes_ban(world, today, state, dice))

        def arrive(
            exposed: Claims, lane: Array, target: Array, number: Array, uniform: Array, live: Array
        ) -> Claims:
            source = dice.at(lane)
            arrives = passes_in(world, today, state, today.slot(source.replicate, target))
            happens = live & (uniform <= take(departs, lane) * arrives)
            return stake(exposed, source, 1 + number % _SHIPMENT_ROUTES, target, happens)

        ships: Bool[Array, " width"] = present & (today.step < cases.immune_from)
        ships &= world.routes.from_exposed | (cases.infectious_from <= today.step)
        county = materialize(take(world.farms.region["county"], dice.agent))
        return world.routes.ship(today, dice, county, ships, evaluator.width, arrive, exposed)

    return for_each_chunk(state.tally.first_open_row, state.exposed.count, width, some_cases, state.exposed)


def admit(
    world: World, today: Today, state: State, first_new: Int[Array, ""], width: int
) -> tuple[State, Int[Array, " replicates"]]:
    """Turn this step's claims into cases, and count them."""
    course, step = world.course, today.step

    def some_claims(
        carry: tuple[Claims, Cases, Array], first: Array, live: Array
    ) -> tuple[Claims, Cases, Array]:
        exposed, cases, counts = carry
        slot = read_rows(exposed.listed, first, width)
        dice = today.lifelong(slot)
        name = from_turn(take(exposed.word, slot), _salt(today, dice.replicate, dice.agent))
        infectious_from = course.latent.after(step, dice, Purpose.LATENT)
        index, usual = (lag.after(step, dice, Purpose.REPORT) for lag in (course.index_report, course.report))
        report_on = jnp.where(step == 0, index, usual)
        if world.tracing and state.traced:
            traced_report = world.tracing.report.after(step, dice, Purpose.CONTACT_REPORT)
            report_on = jnp.where(closed_on(state.traced, slot) <= step, traced_report, report_on)
        rows = Cases(
            exposed_on=jnp.full(width, step),
            infectious_from=infectious_from,
            immune_from=course.infectious.after(infectious_from, dice, Purpose.INFECTIOUS),
            report_on=report_on,
            setting=jnp.where(step == 0, SEED, jnp.where(name < MAX_PREMISES, LOCAL, SHIPMENT)),
            source=name % MAX_PREMISES,
        )
        rows = materialize(rows)
        counts = counts.at[dice.replicate].add(
            live.astype(jnp.int32), mode="drop", wrap_negative_indices=False
        )
        return exposed.close(slot, rows.exposed_on, live), write_rows(cases, first, rows), counts

    start = state.exposed, state.cases, jnp.zeros(len(today.running), jnp.int32)
    exposed, cases, counts = for_each_chunk(first_new, state.exposed.count, width, some_claims, start)
    return replace(state, exposed=exposed, cases=cases), counts


def _salt(
    today: Today, replicate: Int[Array, " lanes"], target: Int[Array, " lanes"]
) -> UInt32[Array, " lanes"]:
    """Each target ranks its events in an order of its own, so the credit goes to one at random."""
    return take(today.streams.key0, replicate) ^ target.astype(jnp.uint32) * _SCATTER
