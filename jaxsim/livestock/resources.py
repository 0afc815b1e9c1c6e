"""Limited resources for a control: a pool in each state, or sites that serve the premises near them."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxsim.core.ragged import padded
from jaxsim.livestock.control_settings import PremisesControl
from jaxsim.livestock.layout import Layout, states_of
from jaxsim.livestock.population import Population, Sites

_MOST_CAPACITY = 2**31 - 1
_NO_SITE = -1  # a capacity that serves nobody


class Resources(eqx.Module):
    capacity: Int[Array, " sites"]  # animals; a state's pool counts as one site
    x: Float[Array, " sites"]
    y: Float[Array, " sites"]
    reach_m: Float[Array, ""]
    by_state: Bool[Array, ""]

    @classmethod
    def build(
        cls, control: PremisesControl, sites: Sites, population: Population, layout: Layout
    ) -> "Resources":
        by_state = control.constraint == "state_pool"
        capacity, x, y = sites.capacity, sites.x - layout.centre[0], sites.y - layout.centre[1]
        if by_state:
            states = states_of(population, layout.fips).max() + 1
            capacity = np.bincount(states_of(population, sites.fips), capacity, states)
            x = y = np.zeros(len(capacity))
        return cls(
            jax.device_put(padded(np.minimum(capacity, _MOST_CAPACITY).astype(np.int32), _NO_SITE)),
            jax.device_put(padded(x.astype(np.float32))),
            jax.device_put(padded(y.astype(np.float32))),
            jnp.float32(control.max_distance_m),
            jnp.bool_(by_state),
        )

    def choose(
        self,
        left: Int[Array, " sites"],
        animals: Int[Array, ""],
        place: Float[Array, " 3"],
        state: Int[Array, ""],
    ) -> tuple[Int[Array, ""], Bool[Array, ""]]:
        """The nearest site that can take a whole herd, and whether there is one."""
        squared = (self.x - place[0]) ** 2 + (self.y - place[1]) ** 2
        in_reach = jnp.where(self.by_state, jnp.arange(len(left)) == state, squared <= self.reach_m**2)
        able = in_reach & (left >= animals)
        return jnp.argmin(jnp.where(able, squared, jnp.inf)), able.any()
