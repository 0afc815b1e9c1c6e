"""Overnight trips. A traveller shares a host's home and neighbourhood; a worker, on weekdays, their work."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxsim.community import settings as config
from jaxsim.community.arrays import Scalar, by_age, cumulative, real, whole
from jaxsim.community.places import NOWHERE, Places, Role, Setting
from jaxsim.community.population import NONE
from jaxsim.community.structure import Structure
from jaxsim.community.today import People, Purpose, Today
from jaxsim.core.alias import AliasTable
from jaxsim.core.distributions import from_cumulative
from jaxsim.core.errors import SettingError
from jaxsim.core.loops import for_each_chunk, materialize, put, take
from jaxsim.core.ragged import bucket, padded, stable_order
from jaxsim.core.random import to_uniform

_TRIPS_AT_ONCE = 256  # fixed, since it settles which of two trips that want one person goes ahead


class Travel(eqx.Module):
    trips_per_day: Scalar
    routes: AliasTable  # one row, of origin * regions + destination
    residents: AliasTable  # by region
    regions: Int[Array, ""]
    days: Float[Array, " days"]  # cumulative


class Trips(eqx.Module):
    """A traveller and their host name each other."""

    companion: Int[Array, " slots"]  # a person
    until: Int[Array, " slots"]  # the first day back
    travels: Bool[Array, " slots"]  # or else hosts

    @classmethod
    def none_yet(cls, slots: int) -> "Trips":
        return cls(jnp.zeros(slots, jnp.int32), jnp.zeros(slots, jnp.int16), jnp.zeros(slots, bool))

    def is_away(self, slot: Int[Array, " lanes"], day: Int[Array, ""]) -> Bool[Array, " lanes"]:
        return (day < take(self.until, slot)) & take(self.travels, slot)

    def has_guest(self, slot: Int[Array, " lanes"], day: Int[Array, ""]) -> Bool[Array, " lanes"]:
        return (day < take(self.until, slot)) & ~take(self.travels, slot)

    def lodging(self, structure: Structure, people: People) -> Int[Array, " lanes"]:
        """The person whose home they sleep in."""
        slot = people.slot(structure)
        return jnp.where(self.is_away(slot, people.today.day), take(self.companion, slot), people.person)

    def moved(self, structure: Structure, people: People) -> People:
        """With the places that they belong to today."""
        host, setting = (
            materialize(self.lodging(structure, people)),
            jnp.arange(len(structure.settings))[None],
        )
        works = (people.role == Role.WORKER) & ~people.weekend
        at_work = (setting == Setting.WORKPLACE) | (setting == Setting.OFFICE)
        shares = (
            (setting == Setting.HOUSEHOLD) | (setting == Setting.NEIGHBORHOOD) | (at_work & works[:, None])
        )
        places = jnp.where(shares | (host == people.person)[:, None], take(structure.place, host), NOWHERE)
        return replace(people, places=materialize(places))


def regions_of(
    settings: config.Travel, places: Places, county: np.ndarray | None
) -> Int[np.ndarray, " people"]:
    region = np.full(len(places), NONE)
    by_county = {
        code: number for number, one in reversed(list(enumerate(settings.regions))) for code in one.counties
    }
    if by_county and county is None:
        raise SettingError(
            "travel.regions", "this population has no county codes (stcotrbg); give each region a circle"
        )
    if by_county and county is not None:
        codes, index = np.unique(county, return_inverse=True)
        region = np.array([by_county.get(code, NONE) for code in codes.tolist()])[index]
    for number, one in enumerate(settings.regions):
        if one.circle:
            region[places.lives_within(one.circle)[0] & ((region == NONE) | (region > number))] = number
    return np.where(places.is_present, region, NONE)


def build_travel(settings: config.Travel, places: Places, county: np.ndarray | None) -> Travel:
    region, regions = regions_of(settings, places, county), len(settings.regions)
    weight = by_age(settings.age_weight)[places.age] * (places.institution_kind == NONE)
    people = np.flatnonzero((region != NONE) & (weight > 0))
    people = people[stable_order(region[people])]
    sizes, simulated = (
        np.bincount(region[people], minlength=regions),
        np.bincount(region + 1, minlength=regions + 1)[1:],
    )
    share = [
        min(count / (one.population or max(count, 1)), 1)
        for count, one in zip(simulated, settings.regions, strict=True)
    ]
    trips = (
        settings.factor
        * np.array(settings.trips_per_day)
        * np.outer(np.multiply(share, sizes > 0), sizes > 0)
    ).ravel()
    if trips.sum() > len(places):
        raise SettingError(
            "travel.trips_per_day",
            f"makes {trips.sum():,.0f} trips a day among {len(places):,} people; "
            "lower it, or give each region's population",
        )
    routes = np.flatnonzero(trips)
    residents = AliasTable.build(sizes, people, weight[people])
    # As long as it could ever be, so that its shape outlasts the years.
    entries = padded(np.asarray(residents.entries, np.uint32), rows=bucket(len(places)))
    return Travel(
        trips_per_day=real(trips.sum()),
        routes=AliasTable.build(np.array([len(routes)]), routes, trips[routes]),
        residents=AliasTable(residents.start, jax.device_put(entries)),
        regions=whole(regions),
        days=real(cumulative(settings.days)),
    )


def set_out(
    travel: Travel, structure: Structure, today: Today, is_free: Bool[Array, " slots"], trips: Trips
) -> Trips:
    """Start today's trips. One is dropped if either person is not free, or already travels or hosts."""
    lane = jnp.arange(_TRIPS_AT_ONCE)

    def in_replicate(replicate: Array, trips: Trips) -> Trips:
        def start(trips: Trips, first: Array, live: Array) -> Trips:
            words = today.dice_of(replicate, first + lane).words(
                [Purpose.ROUTE, Purpose.TRAVELLER, Purpose.HOST, Purpose.TRIP_DAYS]
            )
            ends = jnp.concatenate(jnp.divmod(travel.routes.draw(0 * lane, words[0]), travel.regions))
            person = materialize(travel.residents.draw(ends, words[1:3].ravel()))  # travellers, then hosts
            slot = replicate * structure.stride + person
            can_go = (take(is_free, slot) & (take(trips.until, slot) <= today.day)).reshape(2, -1).all(axis=0)
            wanted, turn = materialize(jnp.tile(live & can_go, 2)), jnp.concatenate([2 * lane, 2 * lane + 1])
            clashes = (person[:, None] == person[None]) & (turn[None] < turn[:, None]) & wanted[None]
            goes = materialize(wanted & jnp.tile(~clashes.any(axis=1).reshape(2, -1).any(axis=0), 2))
            until = jnp.tile(today.day + from_cumulative(to_uniform(words[3]), travel.days), 2)
            return Trips(
                put(trips.companion, slot, jnp.roll(person, _TRIPS_AT_ONCE), goes),
                put(trips.until, slot, until, goes),
                put(trips.travels, slot, turn % 2 == 0, goes),
            )

        extra = today.dice_of(replicate, lane[:1]).uniform([Purpose.TRIPS])[0, 0] <= travel.trips_per_day % 1
        return for_each_chunk(0, travel.trips_per_day.astype(jnp.int32) + extra, _TRIPS_AT_ONCE, start, trips)

    return lax.fori_loop(0, len(today.weekend), in_replicate, trips)
