"""Who belongs where, as read-only device arrays that all replicates share."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt16

from jaxsim.community.places import NOWHERE, Places, Setting
from jaxsim.community.settings import Neighborhoods
from jaxsim.community.visits import Visits, visit_chances
from jaxsim.core.alias import AliasTable
from jaxsim.core.loops import take
from jaxsim.core.ragged import blocks_of, count_by, padded, starts_of, take_turns
from jaxsim.core.sharing import on_device, shareable_zeros

ROLE_BITS = 4


class Structure(eqx.Module):
    """Arrays are padded to a few sizes. The padding holds nobody: it has no places and cannot be infected."""

    people: Int[Array, ""]  # without the padding
    traits: UInt16[Array, " people"]  # age << ROLE_BITS | role, so that one read serves both
    place: Int[Array, "people settings"]

    # All settings' places in one series. A cell lists the residents who go visiting.
    first_place: Int[Array, " settings"]
    first_member: Int[Array, " places"]
    members: Int[Array, " memberships"]  # in order of id within a place
    size: Int[Array, " places"]  # a cell's size counts all its residents

    destinations: AliasTable  # by home cell: the cell visited
    origins: AliasTable  # by cell visited: a visitor's home cell
    visitors: Float[Array, " cells"]  # expected number per day
    irregularity: Float[Array, " cells"]  # chance that one day's visitor is elsewhere on another day

    birthday: Int[Array, " people"] | None = None  # from this day on, a year older than in `traits`

    @property
    def settings(self) -> range:
        """Those of `Setting`, and then the user's own."""
        return range(self.place.shape[1])

    @property
    def stride(self) -> int:
        """Slots per replicate: the people and the padding."""
        return len(self.traits)

    def serial(self, setting: Int[Array, "..."] | int, place: Int[Array, "..."]) -> Int[Array, "..."]:
        """A place's position in the series of all places."""
        return take(self.first_place, jnp.asarray(setting)) + place


def visits_of(places: Places, neighborhoods: Neighborhoods) -> Visits:
    return visit_chances(places.cells, places.sizes(Setting.NEIGHBORHOOD), neighborhoods)


def build_structure(places: Places, neighborhoods: Neighborhoods, visits: Visits | None = None) -> Structure:
    """`visits` are by default those that these places' residents give."""
    goes_out = places.goes_out
    travellers = places.sizes(Setting.NEIGHBORHOOD, goes_out)
    # First, so that the table of visits is gone before the lists of members are made.
    visiting = _visiting(visits or visits_of(places, neighborhoods), travellers)

    settings = range(places.place.shape[1])
    listed = [
        (travellers if setting == Setting.NEIGHBORHOOD else places.sizes(setting)).astype(np.int32)
        for setting in settings
    ]
    first_place, size = starts_of(np.array(list(map(len, listed)))), np.concatenate(listed)
    first_member = np.append(np.int32(0), np.cumsum(size, dtype=np.int32))
    size[first_place[Setting.NEIGHBORHOOD] + np.arange(len(travellers))] = places.sizes(
        Setting.NEIGHBORHOOD, places.is_present
    )
    del listed

    members, traits = (
        shareable_zeros((int(first_member[-1]),), np.int32),
        shareable_zeros((len(places),), np.uint16),
    )
    next_member = first_member.copy()
    for people in blocks_of(len(places)):
        traits[people] = places.age[people].astype(np.uint16) << ROLE_BITS | places.role[people]
        for setting, place in enumerate(places.place[people].T):
            member = np.flatnonzero(
                (place != NOWHERE) & (goes_out[people] | (setting != Setting.NEIGHBORHOOD))
            )
            members[take_turns(place[member], next_member[first_place[setting] :])] = people.start + member
    del next_member

    return Structure(
        people=jax.device_put(np.int32(len(places))),
        traits=on_device(traits),
        place=on_device(places.place.astype(np.int32, copy=False)),
        first_place=jax.device_put(first_place[:-1].astype(np.int32)),
        first_member=on_device(padded(first_member, first_member[-1])),
        members=on_device(members),
        size=on_device(size),
        **visiting,
        birthday=None if places.birthday is None else on_device(places.birthday.astype(np.int32)),
    )


def _visiting(visits: Visits, travellers: Int[np.ndarray, " cells+1"]) -> dict[str, Any]:
    """The parts of a structure that say who visits which cell."""
    visitors, irregularity = visits.arrivals(travellers)
    return {
        "origins": _reversed(visits, travellers),
        "destinations": AliasTable.build(
            count_by(visits.origin, len(travellers)), visits.destination, visits.chance, compact=True
        ),
        "visitors": on_device(visitors.astype(np.float32)),
        "irregularity": on_device(irregularity.astype(np.float32)),
    }


def _reversed(visits: Visits, travellers: Int[np.ndarray, " cells+1"]) -> AliasTable:
    sizes = np.zeros(len(travellers), np.int64)
    for pairs, flow in visits.flows(travellers):
        np.add.at(sizes, visits.destination[pairs][flow > 0], 1)
    origin, weight, next_entry = (
        np.empty(sizes.sum(), np.int32),
        np.empty(sizes.sum(), np.float32),
        starts_of(sizes),
    )
    for pairs, flow in visits.flows(travellers):
        entry = take_turns(visits.destination[pairs][flow > 0], next_entry)
        origin[entry], weight[entry] = visits.origin[pairs][flow > 0], flow[flow > 0]
    return AliasTable.build(sizes, origin, weight, compact=True)


def padded_like(structure: Structure, earlier: Structure | None) -> Structure:
    """With its lists as long as those of an `earlier` year if they fit, and else with room to grow."""

    def lengthened(part: Callable[[Structure], Array]) -> Array:
        values, rows = np.asarray(part(structure)), len(part(earlier)) if earlier else 0
        return jax.device_put(
            np.pad(values, (0, rows - len(values) if rows >= len(values) else len(values) // 2), "edge")
        )

    first_member, members, size = (
        lengthened(attrgetter(name)) for name in ("first_member", "members", "size")
    )
    return replace(structure, first_member=first_member, members=members, size=size)
