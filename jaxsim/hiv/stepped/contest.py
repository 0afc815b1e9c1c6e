"""A step's formations and break-ups, each at its own time and on the partner counts of that time.

The few pairs that may change are entered in a contest. In each round, an entry fires if it is the earliest of
both its people, and the others' hazards follow. This is the next reaction method with a clock per person.
"""

from math import inf

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from jaxsim.core.loops import for_each_chunk, materialize, put, take
from jaxsim.hiv.stepped.proposals import propose
from jaxsim.hiv.stepped.state import (
    HEADROOM,
    NONE,
    Entry,
    Pair,
    Purpose,
    Standing,
    State,
    Step,
    exposure_of,
    rate_of,
)
from jaxsim.hiv.stepped.tables import Lanes, Mask, Table


def pair_and_part(step: Step, state: State) -> State:
    state = state._replace(contest=_enter_partnerships(step, state))
    endings = state.contest.count

    def lower(fewest: Array, entry: Entry, _: Lanes, live: Mask) -> Array:
        return put(fewest, _both(entry.man, entry.woman), -1, _both(live, live), "add")

    state = propose(step, state, state.contest.fold(step.room.narrow, lower, state.partners))
    state = state._replace(contest=_recall(step, state, endings))
    first_new = state.pairs.count

    def play(loop: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, turn, _ = loop
        contest, earliest, pending = _reckon(step, state, first_new)
        state, fired = _fire(step, state._replace(contest=contest), earliest, pending, turn)
        return state, turn + 1, fired & (state.pairs.count < state.pairs.capacity)

    return lax.while_loop(lambda loop: loop[2], play, (state, jnp.int32(0), jnp.bool_(True)))[0]


def _both(his: Array, hers: Array) -> Array:
    return jnp.concatenate([his, hers])


def _enter_partnerships(step: Step, state: State) -> Table[Entry]:
    """Those that may end."""
    hazard = step.hazards.dissolution
    slack = HEADROOM * (abs(hazard.alpha_1) + abs(hazard.alpha_2) + 2 * abs(hazard.alpha_3))
    slack += jnp.maximum(hazard.alpha_4 + hazard.beta, 0) * step.length / 2

    def enter(contest: Table[Entry], pair: Pair, row: Lanes, live: Mask) -> Table[Entry]:
        born, partners, dies = materialize(
            [
                (take(of, pair.man), take(of, pair.woman))
                for of in (step.people.born, state.partners, state.dies)
            ]
        )
        exposure = materialize(exposure_of(step.uniform(Purpose.DISSOLUTION, row)))
        highest = rate_of(hazard.ramp(born, partners, pair.formed, step.middle).level + slack)
        may_end = (exposure < highest * step.length) | (jnp.minimum(*dies) < step.end)
        entry = Entry(pair.man, pair.woman, int(Standing.TOGETHER), row, pair.formed, exposure)
        return contest.appended(entry, materialize(live & (pair.ended == inf) & may_end))[0]

    return state.pairs.fold(step.room.width, enter, state.contest.cleared(), step.epoch.first_ongoing)


def _recall(step: Step, state: State, start: Int[Array, ""]) -> Table[Entry]:
    """Strike out the proposed pairs that are together, and note when the others last parted."""
    pairs, width = state.pairs.columns, step.room.narrow

    def recall(contest: Table[Entry], first: Array, live: Mask) -> Table[Entry]:
        entry = contest.chunk(first, width)

        def is_other(row: Lanes) -> Mask:
            return (row != NONE) & (take(pairs.woman, row) != entry.woman)

        row = lax.while_loop(
            lambda row: is_other(row).any(),
            lambda row: jnp.where(is_other(row), jnp.minimum(take(pairs.previous, row), row - 1), row),
            jnp.where(live, take(state.latest_pair, entry.man), NONE),
        )
        parted = materialize(jnp.where(row == NONE, -inf, take(pairs.ended, row)))
        standing = jnp.where(parted == inf, int(Standing.VOID), entry.standing)
        return contest.with_chunk(first, standing=standing, since=parted)

    return for_each_chunk(start, state.contest.held, width, recall, state.contest)


def _reckon(
    step: Step, state: State, first_new: Array
) -> tuple[Table[Entry], Float[Array, " people"], Array]:
    """When each entry would fire, each person's shortest wait, and whether any entry fires."""
    width, formation = step.room.narrow, step.hazards.formation

    def reckon(carry: tuple[Table[Entry], Array, Array], first: Array, live: Mask) -> tuple:
        contest, earliest, pending = carry
        entry = contest.chunk(first, width)
        couple = materialize((step.suitors(entry.man), step.suitors(entry.woman)))
        partners, events, dies, withdraws = materialize(
            [
                (take(of, entry.man), take(of, entry.woman))
                for of in (state.partners, state.latest_event, state.dies, state.withdraws)
            ]
        )
        # A pair may have been proposed twice. The entry that fires first speaks for it from then on.
        latest = take(state.latest_pair, entry.man)
        twin = (
            (entry.pair == NONE)
            & (latest >= first_new)
            & (take(state.pairs.columns.woman, latest) == entry.woman)
        )
        standing = materialize(jnp.where(twin | ~live, int(Standing.VOID), entry.standing))
        together = standing == Standing.TOGETHER

        his_clock, her_clock = (jnp.maximum(event, step.start) for event in events)
        clock = jnp.maximum(his_clock, her_clock)
        # Rounding must not use up an exposure, or the entries of a burst would tie.
        exposure = jnp.maximum(entry.exposure - entry.rate * (clock - entry.clock), 1e-6 * entry.exposure)
        middle = (clock + step.end) / 2
        forming = formation.attraction(*couple, step.middle, step.epoch.reference_year).given(*partners)
        forming += formation.waiting_term(*couple, middle, entry.since) + step.epoch.log_normalisation
        parting = step.hazards.dissolution.ramp(
            (couple[0].born, couple[1].born), partners, entry.since, middle
        )
        rate, exposure = materialize((rate_of(jnp.where(together, parting.level, forming)), exposure))

        wait, death = exposure / rate, jnp.minimum(*dies)
        widowed = together & ~(clock + wait < death)
        wait = jnp.where(widowed, jnp.maximum(death - clock, 0), wait)
        fires = jnp.where(widowed, jnp.maximum(death, clock), clock + wait)
        limit = jnp.where(together, step.end, jnp.minimum(jnp.minimum(*withdraws), step.end))
        is_due = (standing != Standing.VOID) & (fires < limit)
        wait, fires = materialize((jnp.where(is_due, wait, inf), jnp.where(is_due, fires, inf)))
        waits = materialize((clock - his_clock + wait, clock - her_clock + wait))
        contest = contest.with_chunk(
            first,
            standing=standing,
            exposure=exposure,
            clock=clock,
            rate=rate,
            fires=fires,
            his_wait=waits[0],
            her_wait=waits[1],
        )
        earliest = put(earliest, _both(entry.man, entry.woman), _both(*waits), _both(live, live), "min")
        return contest, earliest, pending | (fires < inf).any()

    carry = state.contest, jnp.full(len(state.partners), inf, jnp.float32), jnp.bool_(False)
    return for_each_chunk(0, state.contest.held, width, reckon, carry)


def _fire(step: Step, state: State, earliest: Array, pending: Array, turn: Array) -> tuple[State, Array]:
    width = step.room.narrow

    def fire(carry: tuple[State, Array], first: Array, live: Mask) -> tuple[State, Array]:
        state, any_fired = carry
        entry = state.contest.chunk(first, width)
        man, woman, time = entry.man, entry.woman, entry.fires
        is_next = (entry.his_wait == take(earliest, man)) & (entry.her_wait == take(earliest, woman))
        fired = materialize(live & (time < inf) & is_next)
        forms, parts = (
            fired & (entry.standing == Standing.APART),
            fired & (entry.standing == Standing.TOGETHER),
        )
        widowed = time >= jnp.minimum(take(state.dies, man), take(state.dies, woman))

        everyone, moved = _both(man, woman), _both(fired, fired)
        change = jnp.where(forms, 1, -1)
        partners = put(state.partners, everyone, _both(change, change), moved, "add")
        previous = materialize(take(state.latest_pair, man))
        new = Pair(man, woman, time, inf, inf, previous, take(partners, man), take(partners, woman))
        pairs, row = state.pairs.appended(new, forms)
        pairs = pairs.with_rows(entry.pair, parts, ended=time, dissolves=jnp.where(widowed, inf, time))
        exposure = exposure_of(step.uniform(Purpose.NEXT_EVENT, first + jnp.arange(width), turn))
        contest = state.contest.with_chunk(
            first,
            standing=jnp.where(
                fired, jnp.where(forms, int(Standing.TOGETHER), int(Standing.APART)), entry.standing
            ),
            pair=jnp.where(forms, row, entry.pair),
            since=jnp.where(fired, time, entry.since),
            exposure=jnp.where(fired, exposure, entry.exposure),
            rate=jnp.where(fired, 0, entry.rate),
        )
        return state._replace(
            contest=contest,
            pairs=pairs,
            partners=partners,
            # Naming `previous` orders this write after that read; otherwise XLA copies the array.
            latest_pair=put(state.latest_pair, man, jnp.maximum(row, previous), forms, "max"),
            latest_event=put(state.latest_event, everyone, _both(time, time), moved, "max"),
        ), any_fired | fired.any()

    return for_each_chunk(
        0, jnp.where(pending, state.contest.held, 0), width, fire, (state, jnp.bool_(False))
    )
