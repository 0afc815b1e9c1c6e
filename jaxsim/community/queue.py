"""The `queue` evaluator: its cost follows the number of infections, not the population.

Thinning. Each of a source's contacts is *tried* if a Poisson count of attempts, with mean
-log(1 - bound), is at least 1. A tried contact infects with chance P / bound. Its outcome is addressed
by the contact and not by the attempt, so a repeat changes nothing, and the number of contacts that
succeed is binomial, as in the rules, however large P is.

The one approximation is in neighbourhoods, where only the source's cell is drawn. A visitor comes
from the reversed table, and S from one sample of everyone's visits that is kept for the whole run.
"""

from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxsim.community.attendance import is_school_day, is_work_day, visited_cell, whereabouts
from jaxsim.community.contacts import chance_per_contact, contact_slots, contacts, group_count, mixing_group
from jaxsim.community.credit import claim_key
from jaxsim.community.places import NOWHERE, Setting
from jaxsim.community.state import State, World
from jaxsim.community.structure import Structure
from jaxsim.community.today import People, Purpose, Today
from jaxsim.core.distributions import hazard_of, poisson
from jaxsim.core.loops import for_each_chunk, materialize, read_rows, take
from jaxsim.core.random import to_index, to_uniform
from jaxsim.core.thinning import Claims, for_each_attempt


class Crowds(eqx.Module):
    """A sample of one day's visits, which stands for every day's in S."""

    cell: Int[Array, " slots"]  # position in `susceptible`
    susceptible: Int[Array, " replicates*cells"]


class Offers(eqx.Module):
    """What each source could do today."""

    place: Int[Array, "settings sources"]
    contacts: Float[Array, "settings sources"]  # on those who can be proposed
    attempts: Float[Array, "settings sources"]  # expected
    infectivity: Float[Array, " sources"]


@dataclass(frozen=True)
class QueueEvaluator:
    width: int

    def spare_rows(self, slots: int) -> int:
        return self.width

    def start(self, world: World, everyone: People, susceptible: Bool[Array, " slots"]) -> Crowds:
        structure = world.structure
        cells, replicates = len(structure.visitors), len(susceptible) // len(structure.age)
        cell = visited_cell(structure, everyone, everyone.lifelong_dice.words([Purpose.USUAL_CELL])[0])
        cell = materialize(everyone.replicate * cells + cell)
        return Crowds(
            cell, jnp.zeros(replicates * cells, jnp.int32).at[cell].add(susceptible.astype(jnp.int32))
        )

    def track(self, memo: Crowds, slot: Int[Array, " lanes"], change: Int[Array, " lanes"]) -> Crowds:
        return Crowds(memo.cell, memo.susceptible.at[take(memo.cell, slot)].add(change))

    def transmit(self, world: World, today: Today, state: State) -> Claims:
        history = world.parameters.history
        school_is_open = state.school_is_open(world, today)

        def spread(claims: Claims, first: Array, live: Array) -> Claims:
            slot, case = read_rows((claims.listed, state.cases), first, self.width)
            infectivity = jnp.where(live, case.course.infectivity(history, today.day), 0)
            goes_out = (infectivity > 0) & ~(case.stays_home & case.course.has_symptoms(today.day))
            # Idle lanes all read person 0, which keeps their reads in the cache.
            slot, infectivity, goes_out = materialize(
                (jnp.where(infectivity > 0, slot, 0), infectivity, goes_out)
            )
            sources = materialize(today.people_in(world.structure, slot))
            place = whereabouts(world.structure, world.parameters.habits, sources, goes_out, school_is_open)
            offers = _offers(world, state, sources, materialize(place), infectivity)

            def attempt(claims: Claims, source: Array, ordinal: Array, live: Array) -> Claims:
                target, key, succeeds = _attempt(world, today, sources, offers, source, ordinal)
                return claims.claim(target, key, live & succeeds)[0]

            counts = poisson(sources.dice, Purpose.ATTEMPTS, materialize(sum(offers.attempts)))
            return for_each_attempt(counts, max(1, self.width // 4), attempt, claims)

        first_row = state.first_recent_row(history.longest_days - 1)
        return for_each_chunk(first_row, state.first_row[today.day], self.width, spread, state.claims)


def _offers(world: World, state: State, sources: People, place: Array, infectivity: Array) -> Offers:
    mixing = world.parameters.mixing
    highest = mixing.probability.max(axis=2)
    made, attempts = [], []
    for setting in Setting:
        x = contacts(mixing, setting, infectivity, sources.weekend)
        if setting == Setting.HOUSEHOLD:
            tries = (take(world.structure.size, world.structure.serial(setting, place[setting])) - 1) * (
                x > 0
            )
        else:
            tries = x * _proposals_per_slot(world, state, setting, sources.replicate, place[setting])
        made.append(jnp.where(place[setting] == NOWHERE, 0, tries).astype(jnp.float32))
        hazards = [
            hazard_of(chance_per_contact(setting, x, highest[setting, group]))
            for group in range(group_count(setting))
        ]
        attempts.append((mixing_group(setting, sources), hazards))
    made = materialize(made)
    attempts = [
        jnp.ceil(tries) * jnp.select([group == g for g in range(len(hazards))], hazards)
        for tries, (group, hazards) in zip(made, attempts, strict=True)
    ]
    return materialize(Offers(place, jnp.stack(made), jnp.stack(attempts), infectivity))


def _proposals_per_slot(
    world: World, state: State, setting: Setting, replicate: Array, place: Array
) -> Array | int:
    """Contacts fall on slots, but proposals on the people listed: this converts one count to the other."""
    structure = world.structure
    serial = structure.serial(setting, place)
    if setting == Setting.NEIGHBORHOOD:
        sampled = take(state.memo.susceptible, replicate * len(structure.visitors) + place)
        # The target is one of S today, whether or not the sample has them here.
        susceptible = sampled + take(structure.irregularity, place)
        return take(structure.visitors, place) / contact_slots(
            state.living(world, replicate, serial), susceptible
        )
    if state.deaths is None:
        return 1
    return (take(structure.size, serial) - 1) / contact_slots(state.living(world, replicate, serial))


def _attempt(
    world: World, today: Today, sources: People, offers: Offers, lane: Array, ordinal: Array
) -> tuple[Array, Array, Array]:
    """The slot that each attempt falls on, its claim key, and whether it succeeds."""
    structure, mixing, habits = world.structure, world.parameters.mixing, world.parameters.habits
    source = today.people(
        structure, *materialize((take(sources.replicate, lane), take(sources.person, lane)))
    )

    setting_word, contact_word = source.dice.words([Purpose.SETTING, Purpose.CONTACT], ordinal)
    running = [take(offers.attempts[0], lane)]
    for attempts in offers.attempts[1:]:
        running.append(running[-1] + take(attempts, lane))
    setting = materialize(
        sum((total < to_uniform(setting_word) * running[-1]).astype(jnp.int32) for total in running[:-1])
    )
    made, place = materialize((take(offers.contacts, (setting, lane)), take(offers.place, (setting, lane))))
    contact = to_index(contact_word, jnp.ceil(made).astype(jnp.int32))

    origin_word, member_word, accept_word = source.dice.words(
        [Purpose.ORIGIN, Purpose.MEMBER, Purpose.ACCEPT], contact * len(Setting) + setting
    )
    person, exists = _propose(structure, source.person, setting, place, contact, origin_word, member_word)
    target = today.people(structure, source.replicate, person)

    present = jnp.where(
        setting <= Setting.CLASSROOM,
        is_school_day(habits, target),
        (setting > Setting.OFFICE) | is_work_day(habits, target),
    )
    row = setting, mixing_group(setting, source)
    x = contacts(mixing, Setting.HOUSEHOLD, take(offers.infectivity, lane), source.weekend)
    chance = chance_per_contact(setting, x, take(mixing.probability, (*row, mixing_group(setting, target))))
    bound = chance_per_contact(setting, x, take(mixing.probability.max(axis=2), row))
    # The last contact is made only with the chance of the fraction.
    accepted = (chance > 0) & (to_uniform(accept_word) * bound <= chance * jnp.minimum(made - contact, 1))
    slot = source.replicate * len(structure.age) + person
    return slot, claim_key(today, source.replicate, setting, source.person), exists & present & accepted


def _propose(
    structure: Structure,
    source: Array,
    setting: Array,
    place: Array,
    contact: Array,
    origin_word: Array,
    member_word: Array,
) -> tuple[Array, Array]:
    """The person whom each contact falls on, and whether there is one."""
    visiting = setting == Setting.NEIGHBORHOOD
    origin = structure.origins.draw(jnp.where(visiting, place, NOWHERE), origin_word)
    serial = materialize(structure.serial(setting, jnp.where(visiting, origin, place)))
    first = take(structure.first_member, serial)
    others = take(structure.first_member, serial + 1) - first - ~visiting
    position = first + jnp.where(setting == Setting.HOUSEHOLD, contact, to_index(member_word, others))
    position, exists = materialize((position, others > 0))
    # Members are in order of id, so stepping over the source is one comparison.
    position += ~visiting & (take(structure.members, position) >= source)
    return materialize(take(structure.members, position)), exists
