"""Finding the pairs that may form in a step, without visiting all pairs.

Each pair has an exponential exposure, and forms once its hazard adds up to that. So only pairs whose exposure
is below a bound matter. Those are the points of a Poisson process, drawn for each two cells and then thinned.
Where that would take more attempts than two cells have pairs, each pair is tried once instead.
"""

from math import inf
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int, UInt32

from jaxsim.core.loops import for_each_chunk, materialize, read_rows, running_total, take, write_rows
from jaxsim.core.random import Dice, Streams, threefry, to_index, to_uniform
from jaxsim.core.thinning import for_each_attempt, poisson_counts
from jaxsim.hiv.arrays import Values
from jaxsim.hiv.stepped.state import HEADROOM, Entry, Purpose, State, Step, exposure_of, rate_of
from jaxsim.hiv.stepped.tables import Lanes, Mask, Table

_MOST_TICKETS = 2**20  # of one person
_MOST_ATTEMPTS = 2e9  # they are counted in an int32
_LARGEST_EXPOSURE = 20.0  # a pair with a point beyond this has a lower one too, but for 2 in a billion


class _Lottery(NamedTuple):
    """Each person holds tickets for their own terms of the hazard, rounded up."""

    before: UInt32[Array, " people"]  # tickets of the rows before; it wraps around, but not within a cell
    log_ticket: Float[Array, " cells"]  # what one stands for
    most_partners: Int[Array, " cells"]


def propose(step: Step, state: State, fewest: Int[Array, " people"]) -> State:
    """Add those pairs to the contest. `fewest` is the lowest that each partner count can fall."""
    cells, lottery = step.epoch.cells, _lottery(step, state, fewest)
    side, sizes = len(cells.coupling), jnp.diff(cells.edges)
    tickets = jnp.diff(take(lottery.before, cells.edges))

    def across(of_cells: Array) -> tuple[Array, Array]:
        return of_cells[:side, None], of_cells[None, side:]

    his, hers = across(lottery.most_partners)
    log_bound = cells.coupling + cells.per_his_partner * his + cells.per_her_partner * hers
    log_bound += jnp.add(*across(lottery.log_ticket)) + step.epoch.log_normalisation + jnp.log(step.length)
    per_tickets = materialize(jnp.exp(log_bound).ravel())
    mean = per_tickets * jnp.multiply(*across(tickets.astype(jnp.float32))).ravel()
    pairs = jnp.multiply(*across(sizes.astype(jnp.float32))).ravel()
    swamped = jnp.minimum(mean, pairs).sum() > _MOST_ATTEMPTS
    direct = materialize(mean > pairs)
    dice = Dice(Streams(step.key[0][None], step.key[1][None]), jnp.zeros(side**2, int), jnp.arange(side**2))
    counts = poisson_counts(dice, Purpose.ATTEMPTS, jnp.where(direct | swamped, 0, mean), step.room.width)
    counts = jnp.where(direct & ~swamped, jnp.multiply(*across(sizes)).ravel(), counts)
    depth = 32 - lax.clz(jnp.maximum(sizes.max() - 1, 0))

    def attempt(contest: Table[Entry], couple: Lanes, ordinal: Lanes, live: Mask) -> Table[Entry]:
        couple, ordinal = materialize((couple, ordinal))
        cell = jnp.stack([couple // side, side + couple % side])
        first, size, is_direct = materialize(
            (take(cells.edges, cell), take(sizes, cell), take(direct, couple))
        )
        ticket = to_index(jnp.stack(step.words(Purpose.COUPLE, couple, ordinal)), take(tickets, cell))
        drawn = _holders(lottery.before, first, size, ticket, depth)
        row = lax.div(ordinal, jnp.maximum(size[1], 1))
        man, woman = materialize(
            jnp.where(is_direct[None], first + jnp.stack([row, ordinal - row * size[1]]), drawn)
        )
        his, hers = (
            (take(lottery.before, who + 1) - take(lottery.before, who)).astype(jnp.float32)
            for who in (man, woman)
        )
        held = materialize(his * hers)
        uniform = step.uniform(Purpose.FORMATION, couple, ordinal)
        exposure = jnp.where(is_direct, exposure_of(uniform), uniform * take(per_tickets, couple) * held)
        exposure = materialize(exposure)
        highest = jnp.minimum(_highest_rate(step, state, fewest, man, woman) * step.length, _LARGEST_EXPOSURE)
        keep = live & (held > 0) & (exposure < highest) & _are_candidates(step, man, woman)
        return contest.appended(Entry(man, woman, exposure=exposure), materialize(keep))[0]

    contest = for_each_attempt(counts, step.room.width, attempt, state.contest)
    return state._replace(contest=contest, swamped=state.swamped | swamped)


def _lottery(step: Step, state: State, fewest: Int[Array, " people"]) -> _Lottery:
    edges, width = step.epoch.cells.edges, step.room.width
    formation = step.hazards.formation
    slopes = formation.highest_slopes

    def weigh(carry: tuple[Array, Array], first: Array, live: Mask) -> tuple[Array, Array]:
        people = read_rows(step.people, first, width)
        low, partners, withdraws = read_rows((fewest, state.partners, state.withdraws), first, width)
        slope = jnp.where(people.is_woman, slopes[1], slopes[0])
        free = live & (people.debut < step.end) & (withdraws > step.start)
        terms = materialize(jnp.where(free, people.appeal + _highest(slope, low, partners + HEADROOM), -inf))
        return write_rows(carry[0], first, terms), _raised(carry[1], people.cell, terms)

    def count(most: Array, first: Array, live: Mask) -> Array:
        cell, partners = read_rows((step.people.cell, state.partners), first, width)
        return _raised(most, cell, jnp.where(live, partners + HEADROOM, 0))

    cells = len(edges) - 1
    blank = jnp.zeros(len(fewest), jnp.float32), jnp.full(cells, -inf, jnp.float32)
    own_terms, top = for_each_chunk(0, edges[-1], width, weigh, blank)
    is_tilted = (formation.man.partners_gap_scale != 0) | (formation.woman.partners_gap_scale != 0)
    most_partners = for_each_chunk(0, is_tilted * edges[-1], width, count, jnp.zeros(cells, jnp.int32))
    share = jnp.minimum(2.0**30 / jnp.maximum(jnp.diff(edges), 1), _MOST_TICKETS)
    log_ticket = materialize(top - jnp.log(share))

    def deal(before: Array, first: Array, live: Mask) -> Array:
        cell, terms = read_rows((step.people.cell, own_terms), first, width)
        worth = jnp.exp(terms - materialize(take(log_ticket, cell)))
        tickets = materialize(jnp.where(terms > -inf, jnp.floor(worth) + 1, 0).astype(jnp.int32))
        return write_rows(
            before, first + 1, materialize(before[first] + running_total(tickets).astype(jnp.uint32))
        )

    before = for_each_chunk(0, edges[-1], width, deal, jnp.zeros(len(fewest) + 1, jnp.uint32))
    return _Lottery(before, log_ticket, most_partners)


def _raised(highest: Array, cell: Lanes, values: Array) -> Array:
    return highest.at[cell].max(values, mode="drop", wrap_negative_indices=False)


def _holders(
    before: UInt32[Array, " people"],
    first: Int[Array, "2 lanes"],
    size: Int[Array, "2 lanes"],
    ticket: Int[Array, "2 lanes"],
    depth: Int[Array, ""],
) -> Int[Array, "2 lanes"]:
    """Who holds each ticket of each range, by bisection."""
    wanted, stop = materialize((take(before, first) + ticket.astype(jnp.uint32), first + size))

    def halve(level: Array, row: Array) -> Array:
        trial = jnp.minimum(row + (1 << depth - 1 - level), stop)
        return jnp.where((wanted - take(before, trial)).astype(jnp.int32) >= 0, trial, row)

    return lax.fori_loop(0, depth, halve, first)


def _highest_rate(
    step: Step, state: State, fewest: Array, man: Lanes, woman: Lanes
) -> Float[Array, " lanes"]:
    hazard = step.hazards.formation
    couple = materialize((step.suitors(man), step.suitors(woman)))
    his, hers = materialize(
        [(take(fewest, who), take(state.partners, who) + HEADROOM) for who in (man, woman)]
    )
    attraction = hazard.attraction(*couple, step.middle, step.epoch.reference_year)
    extra = jnp.maximum(attraction.per_difference, 0)
    counted = _highest(attraction.per_his_partner + extra, *his) + _highest(
        attraction.per_her_partner + extra, *hers
    )
    # Whether they were together before is not known yet. The term is linear in both of its times.
    never, earliest = -inf, jnp.maximum(couple[0].born, couple[1].born)
    waiting = [hazard.waiting_term(*couple, step.end, never), hazard.waiting_term(*couple, step.start, never)]
    waiting += [hazard.waiting_term(*couple, step.start, step.end)]
    waiting += [hazard.waiting_term(*couple, step.end, earliest + step.epoch.lowest_debut_age)]
    highest = attraction.single + counted + jnp.stack(waiting).max(axis=0)
    return materialize(rate_of(highest + step.epoch.log_normalisation))


def _highest(slope: Values, low: Values, high: Values) -> Values:
    return slope * jnp.where(slope < 0, low, high)


def _are_candidates(step: Step, man: Lanes, woman: Lanes) -> Mask:
    """A draw that lasts for life stands in for the lists of the eyecap."""
    numbers = materialize((take(step.people.number, man), take(step.people.number, woman)))
    return materialize(to_uniform(threefry(*step.lifelong_key, *numbers)[0]) <= step.epoch.candidate_chance)
