"""Stock, and the order in which those who wait for it are served."""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxsim.community.settings import Supply
from jaxsim.core.loops import Tree, materialize
from jaxsim.core.marks import MarkIndex

MOST = 2**31 - 1  # counts are held in 32 bits, so more than this is as good as no limit
WIDTH = 1024
_LEAST_BITS = 8  # fewer would shuffle poorly


def deliveries(products: Sequence[Supply], days: int) -> Int[np.ndarray, "days products"]:
    """All that has arrived by each day."""
    start, initial, per_day, total = np.array(
        [(one.start_day, one.initial_stock, one.per_day, one.total) for one in products], float
    ).T
    since = np.arange(days)[:, None] - start
    return np.where(
        since >= 0, np.minimum(initial + per_day * (since + 1), np.minimum(total, MOST)), 0
    ).astype(np.int32)


def in_random_order(
    waiting: Bool[Array, " people"],
    salts: UInt32[Array, " 3"],
    serve: Callable[[Tree, Int[Array, " width"], Bool[Array, " width"]], tuple[Tree, Int[Array, ""]]],
    goes_on: Callable[[Tree], Bool[Array, ""]],
    carry: Tree,
) -> Tree:
    """Fold `serve(carry, person, live)` over those waiting. It says how many lanes it has dealt with."""
    listed = MarkIndex.of(waiting)
    count = listed.count
    bits = jnp.maximum(32 - lax.clz(jnp.maximum(count - 1, 0)), _LEAST_BITS).astype(jnp.uint32)
    places = jnp.where(count > 0, 1 << bits, 0).astype(jnp.int32)

    def advance(loop: tuple[Array, Tree]) -> tuple[Array, Tree]:
        first, carry = loop
        place = first + jnp.arange(WIDTH)
        row = materialize(_shuffled(place, salts, bits))
        carry, dealt_with = serve(carry, *materialize((listed.item(row), (place < places) & (row < count))))
        return first + dealt_with, carry

    return lax.while_loop(lambda loop: (loop[0] < places) & goes_on(loop[1]), advance, (jnp.int32(0), carry))[
        1
    ]


def _shuffled(
    place: Int[Array, " lanes"], salts: UInt32[Array, " 3"], bits: UInt32[Array, ""]
) -> Int[Array, " lanes"]:
    """A permutation of range(2^bits), which needs neither a sort nor memory."""
    word, mask = place.astype(jnp.uint32), (1 << bits) - 1
    for salt in salts:
        word = (word + salt) * (salt >> 7 | 1) & mask
        word ^= word >> (bits + 1) // 2
    return word.astype(jnp.int32)
