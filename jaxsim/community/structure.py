"""Who belongs where, as read-only device arrays that all replicates share."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt16

from jaxsim.community.places import NOWHERE, Places, Setting
from jaxsim.community.settings import Neighborhoods
from jaxsim.community.visits import visit_chances
from jaxsim.core.alias import AliasTable
from jaxsim.core.loops import take
from jaxsim.core.ragged import padded, stable_order, starts_of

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

    @property
    def stride(self) -> int:
        """Slots per replicate: the people and the padding."""
        return len(self.traits)

    def serial(self, setting: Int[Array, "..."] | int, place: Int[Array, "..."]) -> Int[Array, "..."]:
        """A place's position in the series of all places."""
        return take(self.first_place, jnp.asarray(setting)) + place


def build_structure(places: Places, neighborhoods: Neighborhoods) -> Structure:
    members, listed = [], []
    for setting in Setting:
        place = places.place[:, setting]
        member = np.flatnonzero(places.goes_out if setting == Setting.NEIGHBORHOOD else place != NOWHERE)
        members.append(member[stable_order(place[member])].astype(np.int32))
        listed.append(np.bincount(place[member], minlength=place.max() + 1))
    first_member = starts_of(np.concatenate(listed)).astype(np.int32)

    residents = places.sizes(Setting.NEIGHBORHOOD)
    visits = visit_chances(places.cells, residents, neighborhoods)
    flow, visitors, irregularity = visits.arrivals(listed[Setting.NEIGHBORHOOD])
    inward = stable_order(visits.destination)
    inward = inward[flow[inward] > 0]

    def on_device(values: np.ndarray, dtype: type, fill: int = 0) -> Array:
        return jnp.asarray(padded(values.astype(dtype, copy=False), fill))

    return Structure(
        people=jnp.asarray(np.int32(len(places))),
        traits=on_device(places.age.astype(np.uint16) << ROLE_BITS | places.role, np.uint16),
        place=on_device(places.place, np.int32),
        first_place=jnp.asarray(starts_of(np.array([len(sizes) for sizes in listed]))[:-1].astype(np.int32)),
        first_member=on_device(first_member, np.int32, first_member[-1]),
        members=on_device(np.concatenate(members), np.int32),
        size=on_device(np.concatenate([places.sizes(setting) for setting in Setting]), np.int32),
        destinations=AliasTable.build(
            np.bincount(visits.origin, minlength=len(residents)), visits.destination, visits.chance
        ),
        origins=AliasTable.build(
            np.bincount(visits.destination[inward], minlength=len(residents)),
            visits.origin[inward],
            flow[inward],
        ),
        visitors=on_device(visitors, np.float32),
        irregularity=on_device(irregularity, np.float32),
    )
