"""Exact thinning: a Poisson number of attempts per source, and one claim per target."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, UInt32

from jaxsim.core.loops import Tree, for_each_chunk, materialize, running_total, take, write_rows

NEVER = 2**15 - 1  # a step that no run reaches; it fits in 16 bits
FREE = np.uint32(2**32 - 1)
_MARKS = np.uint32(7 << 29)  # keys stay below; from here up, words tell lanes apart


def for_each_attempt(
    counts: Int[Array, " sources"],
    width: int,
    step: Callable[[Tree, Int[Array, " width"], Int[Array, " width"], Bool[Array, " width"]], Tree],
    carry: Tree,
) -> Tree:
    """Fold `step(carry, source, ordinal, live)` over the `counts[source]` attempts of every source."""
    stop = running_total(counts)
    start = materialize(stop - counts)

    def chunk(carry: Tree, first: Array, live: Array) -> Tree:
        # A lane's source is the number of sources whose attempts end at or before it.
        ends = (
            jnp.zeros(width, jnp.int32)
            .at[jnp.maximum(stop - first, 0)]
            .add(1, mode="drop", wrap_negative_indices=False)
        )
        source = jnp.minimum(running_total(ends), len(counts) - 1)
        return step(carry, source, first + jnp.arange(width) - take(start, source), live)

    return for_each_chunk(0, stop[-1], width, chunk, carry)


class Claims(eqx.Module):
    """Which targets can be taken, by which attempt, and the list of all that ever were.

    A target's word is `FREE`; or the least key that has claimed it during this step; or, once it is
    closed, the step on which it reopens (at most `NEVER`). The least key wins whatever the order of
    the attempts, so the outcome is the same for any chunk width and on any device.
    """

    word: UInt32[Array, " targets"]
    listed: Int[Array, " rows"]  # targets in order of first claim, with a chunk's width to spare
    count: Int[Array, ""]  # past the capacity of `listed`, rows are lost and the caller must redo

    @property
    def is_open(self) -> Bool[Array, " targets"]:
        """Free, or claimed only during this step."""
        return self.word > NEVER

    def claim(
        self, target: Int[Array, " lanes"], key: UInt32[Array, " lanes"], live: Bool[Array, " lanes"]
    ) -> tuple["Claims", Bool[Array, " lanes"]]:
        """Stake keys (above `NEVER`, below 7 * 2^29) on targets. Also say which lanes listed theirs."""
        lane = jnp.arange(len(target))
        mark = _MARKS + lane.astype(jnp.uint32)
        target, key, live = materialize((target, key, live))
        # A mark changes free words only, and a key no closed one, so neither needs a look first.
        word = self.word.at[jnp.where(live, target, len(self.word))].min(
            mark, mode="drop", wrap_negative_indices=False
        )
        is_first = materialize(live & (take(word, target) == mark))
        # Naming `is_first` orders this write after that read; otherwise XLA copies all the words.
        word = word.at[jnp.where(live | is_first, target, len(word))].min(
            key, mode="drop", wrap_negative_indices=False
        )
        rank = running_total(is_first.astype(jnp.int32))
        packed = (
            jnp.zeros_like(target)
            .at[jnp.where(is_first, rank - 1, len(lane))]
            .set(target, mode="drop", wrap_negative_indices=False)
        )
        return Claims(word, write_rows(self.listed, self.count, packed), self.count + rank[-1]), is_first

    def close(
        self, target: Int[Array, " lanes"], until: Int[Array, " lanes"], live: Bool[Array, " lanes"]
    ) -> "Claims":
        """End the claims on these distinct targets, and keep them closed before step `until`."""
        word = self.word.at[jnp.where(live, target, len(self.word))].set(
            until.astype(jnp.uint32), mode="drop", wrap_negative_indices=False
        )
        return Claims(word, self.listed, self.count)

    def reopen(self, step: Int[Array, ""]) -> tuple["Claims", Bool[Array, " targets"]]:
        """Free the targets whose time has come, and say which."""
        due = self.word <= step.astype(jnp.uint32)
        return Claims(jnp.where(due, FREE, self.word), self.listed, self.count), due
