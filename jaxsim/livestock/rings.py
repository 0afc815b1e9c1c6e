"""The premises within a radius of another."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxsim.core.loops import Tree, take
from jaxsim.core.thinning import for_each_member
from jaxsim.livestock.layout import Layout

_SLACK = 1.0001  # so that rounding leaves out no premises on the rim
_MOST_SQUARES = 2**20  # along a side


class Ring(eqx.Module):
    """Premises are sorted into rows of squares as wide as the radius, so a ring lies in three ranges."""

    radius_m: Float[Array, ""]
    order: Int[Array, " premises"]
    first: Int[Array, "premises 3"]
    size: Int[Array, "premises 3"]

    @classmethod
    def build(cls, layout: Layout, radius_m: float) -> "Ring":
        side = max(radius_m * _SLACK, float(max(np.ptp(layout.x), np.ptp(layout.y))) / _MOST_SQUARES)
        column, row = (
            ((one.astype(float) - one.min()) // side).astype(np.int64) for one in (layout.x, layout.y)
        )
        square = row * 2 * _MOST_SQUARES + column
        order = np.argsort(square, kind="stable")
        square = square[order]
        first, stop = np.empty((2, len(layout), 3), np.int32)
        for which, up in enumerate(np.array([-2, 0, 2]) * _MOST_SQUARES):
            first[order, which] = np.searchsorted(square, square + up - 1)
            stop[order, which] = np.searchsorted(square, square + up + 1, "right")
        return cls(
            jnp.float32(radius_m),
            jax.device_put(order.astype(np.int32)),
            jax.device_put(first),
            jax.device_put(stop - first),
        )

    def for_each_within(
        self,
        places: Float[Array, "premises 3"],
        centre: Int[Array, " lanes"],
        live: Bool[Array, " lanes"],
        width: int,
        step: Callable[[Tree, Int[Array, " width"], Int[Array, " width"], Bool[Array, " width"]], Tree],
        carry: Tree,
    ) -> Tree:
        """Fold `step(carry, the centre's lane, premises, within)`. A centre is within its own ring."""

        def look(carry: Tree, which: Array, position: Array, live: Array) -> Tree:
            lane, premises = which // 3, take(self.order, position)
            apart = take(places, premises) - take(places, take(centre, lane))
            return step(
                carry, lane, premises, live & (apart[:, 0] ** 2 + apart[:, 1] ** 2 <= self.radius_m**2)
            )

        size = jnp.where(live[:, None], take(self.size, centre), 0)
        return for_each_member(take(self.first, centre).ravel(), size.ravel(), width, look, carry)
