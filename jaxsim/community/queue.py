"""The `queue` evaluator: its cost follows the number of infections, not the population.

Thinning. Each of a source's contacts is *tried* if a Poisson count of attempts, with mean
-log(1 - bound), is at least 1. A tried contact infects with chance P / bound. Its outcome is addressed
by the contact and not by the attempt, so a repeat changes nothing, and the number of contacts that
succeed is binomial, as in the rules, however large P is.

The one approximation is in neighbourhoods, where only the source's cell is drawn. A visitor comes
from the reversed table, and S from one sample of everyone's visits that is kept for the whole run.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import accumulate

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxsim.community.attendance import is_school_day, is_work_day, visited_cell, whereabouts
from jaxsim.community.contacts import chance_per_contact, contact_slots, contacts, group_count, mixing_group
from jaxsim.community.credit import claim_key
from jaxsim.community.places import NOWHERE, Setting
from jaxsim.community.state import State, World
from jaxsim.community.structure import Structure
from jaxsim.community.today import People, Purpose, Today
from jaxsim.core.distributions import MOST_PROBABLE, hazard_of, poisson
from jaxsim.core.errors import SettingError
from jaxsim.core.loops import fetch, for_each_chunk, materialize, read_rows, take
from jaxsim.core.random import to_index, to_uniform
from jaxsim.core.thinning import Claims, for_each_attempt


class Crowds(eqx.Module):
    """A sample of one day's visits, which stands for every day's in S."""

    cell: Int[Array, " slots"]  # position in `susceptible`
    susceptible: Int[Array, " replicates*cells"]


class Offers(eqx.Module):
    """What each source could do today."""

    cell: Int[Array, " sources"]  # the one visited
    infectivity: Float[Array, " sources"]
    contacts: Float[Array, "settings sources"]  # on those who can be proposed
    attempts: Float[Array, "settings sources"]  # expected


@dataclass(frozen=True)
class QueueEvaluator:
    width: int

    def spare_rows(self, slots: int) -> int:
        return self.width

    def check(self, world: World) -> None:
        """Refuse rates at which a chunk's attempts would overflow their count."""
        structure, history, mixing = jax.tree.map(
            np.asarray, (world.structure, world.parameters.history, world.parameters.mixing)
        )
        x = mixing.contacts_per_day * max(history.symptomatic_infectivity, history.asymptomatic_infectivity)
        chance = mixing.probability.max(axis=(1, 2))
        chance[Setting.HOUSEHOLD] *= x[Setting.HOUSEHOLD]
        _, cells, homes = np.split(structure.size, structure.first_place[Setting.NEIGHBORHOOD :])
        crowding = structure.visitors[: len(cells)] / np.maximum(cells - 1, 1)
        x[Setting.NEIGHBORHOOD] *= max(1, mixing.weekend_factor) * crowding.max()
        x[Setting.HOUSEHOLD] = homes.max()
        if np.ceil(x) @ -np.log1p(-np.minimum(chance, MOST_PROBABLE)) * self.width > 2**30:
            raise SettingError("run.engine", "one case would infect too many for queue; use --engine dense")

    def start(self, world: World, everyone: People, susceptible: Bool[Array, " slots"]) -> Crowds:
        structure = world.structure
        cells, replicates = len(structure.visitors), len(susceptible) // structure.stride
        cell = visited_cell(structure, everyone, everyone.lifelong_dice.words([Purpose.USUAL_CELL])[0])
        cell = materialize(everyone.replicate * cells + cell)
        return Crowds(
            cell, jnp.zeros(replicates * cells, jnp.int32).at[cell].add(susceptible.astype(jnp.int32))
        )

    def track(self, memo: Crowds, slot: Int[Array, " lanes"], change: Int[Array, " lanes"]) -> Crowds:
        return Crowds(memo.cell, memo.susceptible.at[take(memo.cell, slot)].add(change))

    def transmit(self, world: World, today: Today, state: State) -> Claims:
        history, habits = world.parameters.history, world.parameters.habits
        school_is_open = state.school_is_open(world, today)
        crowding = materialize(_visitors_per_slot(world, state))

        def spread(claims: Claims, first: Array, live: Array) -> Claims:
            slot, case = read_rows((claims.listed, state.cases), first, self.width)
            infectivity = materialize(jnp.where(live, case.course.infectivity(history, today.day), 0))
            goes_out = (infectivity > 0) & ~(case.stays_home & case.course.has_symptoms(today.day))
            # Idle lanes all read person 0, which keeps their reads in the cache.
            slot, goes_out = materialize((jnp.where(infectivity > 0, slot, 0), goes_out))
            sources = today.people_in(world.structure, slot)
            place = whereabouts(world.structure, habits, sources, goes_out, school_is_open)
            offers = _offers(world, state, crowding, sources, place, infectivity)

            def attempt(claims: Claims, source: Array, ordinal: Array, live: Array) -> Claims:
                target, key, succeeds = _attempt(world, sources, offers, source, ordinal)
                return claims.claim(target, key, live & succeeds)[0]

            counts = poisson(sources.dice, Purpose.ATTEMPTS, materialize(reduce(jnp.add, offers.attempts)))
            return for_each_attempt(counts, max(1, self.width // 4), attempt, claims)

        first_row = state.first_recent_row(history.longest_days - 1)
        return for_each_chunk(first_row, state.first_row[today.day], self.width, spread, state.claims)


def _visitors_per_slot(world: World, state: State) -> Float[Array, "replicates cells"]:
    """Contacts fall on slots, but proposals on all who might visit: this converts one count to the other."""
    structure, cells = world.structure, len(world.structure.visitors)
    size = take(structure.size, structure.serial(Setting.NEIGHBORHOOD, jnp.arange(cells)))
    # The target is one of S today, whether or not the sample has them here.
    susceptible = state.memo.susceptible.reshape(-1, cells) + structure.irregularity[None]
    return structure.visitors[None] / contact_slots(size[None], susceptible)


def _offers(
    world: World, state: State, crowding: Array, sources: People, place: list[Array], infectivity: Array
) -> Offers:
    structure, mixing = world.structure, world.parameters.mixing
    highest = materialize(mixing.probability.max(axis=2))
    hazards = materialize(hazard_of(highest))
    made, attempts = [], []
    for setting in Setting:
        x = contacts(mixing, setting, infectivity, sources.weekend)
        serial = structure.serial(setting, place[setting])
        hazard = _by_group(hazards[setting], setting, sources)
        if setting == Setting.HOUSEHOLD:
            tries = jnp.where(x > 0, fetch(structure.size, serial) - 1.0, 0)
            hazard = hazard_of(chance_per_contact(setting, x, _by_group(highest[setting], setting, sources)))
        elif setting == Setting.NEIGHBORHOOD:
            tries = x * materialize(take(crowding, (sources.replicate, place[setting])))
        elif state.deaths is None:
            tries = jnp.where(place[setting] == NOWHERE, 0, x)
        else:  # the dead are still proposed, but hold no slot
            listed = jnp.maximum(take(structure.size, serial) - 1, 0)
            tries = x * listed / contact_slots(state.living(world, sources.replicate, serial))
        made.append(materialize(tries))
        attempts.append(jnp.ceil(made[-1]) * hazard)
    return materialize(Offers(place[Setting.NEIGHBORHOOD], infectivity, jnp.stack(made), jnp.stack(attempts)))


def _by_group(values: Float[Array, " groups"], setting: Setting, people: People) -> Float[Array, " lanes"]:
    """`values[group]`, by comparisons, which vectorise."""
    group = mixing_group(setting, people.age, people.role)
    choices = [jnp.broadcast_to(values[number], group.shape) for number in range(group_count(setting))]
    return lax.select_n(group, *choices)


def _attempt(
    world: World, sources: People, offers: Offers, lane: Array, ordinal: Array
) -> tuple[Array, Array, Array]:
    """The slot that each attempt falls on, its claim key, and whether it succeeds."""
    structure, mixing, habits = world.structure, world.parameters.mixing, world.parameters.habits
    source, today = sources.at(lane), sources.today

    setting_word, contact_word = source.dice.words([Purpose.SETTING, Purpose.CONTACT], ordinal)
    *partial, total = accumulate(take(offers.attempts, (setting, lane)) for setting in Setting)
    point = to_uniform(setting_word) * total
    setting = materialize(reduce(jnp.add, [(below < point).astype(jnp.int32) for below in partial]))
    visiting = setting == Setting.NEIGHBORHOOD
    place = jnp.where(visiting, take(offers.cell, lane), take(sources.places, (lane, setting)))
    made, place = materialize((take(offers.contacts, (setting, lane)), place))
    contact = materialize(to_index(contact_word, jnp.ceil(made).astype(jnp.int32)))

    origin_word, member_word, accept_word = source.dice.words(
        [Purpose.ORIGIN, Purpose.MEMBER, Purpose.ACCEPT], contact * len(Setting) + setting
    )
    origin = structure.origins.draw(jnp.where(visiting, place, NOWHERE), origin_word)
    serial = structure.serial(setting, jnp.where(visiting, origin, place))
    person, exists = _propose(structure, source.person, setting, serial, contact, member_word)
    target = today.people(structure, source.replicate, person)

    present = jnp.where(
        setting <= Setting.CLASSROOM,
        is_school_day(habits, target),
        (setting > Setting.OFFICE) | is_work_day(habits, target),
    )
    row, column = materialize(
        (mixing_group(setting, source.age, source.role), mixing_group(setting, target.age, target.role))
    )
    x = contacts(mixing, Setting.HOUSEHOLD, take(offers.infectivity, lane), source.weekend)
    chance = chance_per_contact(setting, x, take(mixing.probability, (setting, row, column)))
    bound = chance_per_contact(setting, x, take(mixing.probability.max(axis=2), (setting, row)))
    # The last contact is made only with the chance of the fraction.
    accepted = (chance > 0) & (to_uniform(accept_word) * bound <= chance * jnp.minimum(made - contact, 1))
    slot = source.replicate * structure.stride + person
    return slot, claim_key(today, source.replicate, setting, source.person), exists & present & accepted


def _propose(
    structure: Structure, source: Array, setting: Array, serial: Array, contact: Array, word: Array
) -> tuple[Array, Array]:
    """The member whom each contact falls on, and whether there is one."""
    skips_source = setting != Setting.NEIGHBORHOOD
    serial = materialize(serial)
    first = fetch(structure.first_member, serial)
    others = fetch(structure.first_member, serial + 1) - first - skips_source
    position = materialize(first + jnp.where(setting == Setting.HOUSEHOLD, contact, to_index(word, others)))
    # Members are in order of id, so stepping over the source is one comparison.
    member = fetch(structure.members, position)
    return jnp.where(
        skips_source & (member >= source), take(structure.members, position + 1), member
    ), others > 0
