"""Counting and finding the marked among very many, which a plain sum or a list does slowly on a CPU."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

from jaxsim.core.loops import materialize, running_total, take

_BITS = 32


def count_marked(marks: Bool[Array, "rows items"]) -> Int[Array, " rows"]:
    """Most of the adding is done in bytes, so the marks are never widened."""
    layers = marks.reshape(len(marks), math.gcd(marks.shape[1], _BITS), -1)
    return materialize(layers.sum(axis=1, dtype=jnp.int8)).sum(axis=1, dtype=jnp.int32)


class MarkIndex(eqx.Module):
    """It gives the rows of the list of marked items, without making that list."""

    words: UInt32[Array, " words"]  # a bit for each item
    through: Int[Array, " words"]  # the marks up to the end of each word

    @classmethod
    def of(cls, marks: Bool[Array, " items"]) -> "MarkIndex":
        bits = jnp.pad(marks, (0, -len(marks) % _BITS)).reshape(-1, _BITS).astype(jnp.uint32)
        words = materialize((bits << jnp.arange(_BITS, dtype=jnp.uint32)[None]).sum(axis=1))
        return cls(words, running_total(_ones(words)))

    @property
    def count(self) -> Int[Array, ""]:
        return self.through[-1]

    def item(self, row: Int[Array, " lanes"]) -> Int[Array, " lanes"]:
        """The marked item that has `row` others before it; for a row beyond the last, 0."""
        which = materialize(jnp.searchsorted(self.through, row, side="right"))
        word = take(self.words, which)
        word, skipped = materialize((word, row - take(self.through, which) + _ones(word)))
        bit = jnp.zeros_like(word)
        for span in (16, 8, 4, 2, 1):
            bit = jnp.where(_ones(word & (1 << bit + span) - 1) <= skipped, bit + span, bit)
        return jnp.where(row < self.count, which * _BITS + bit.astype(jnp.int32), 0)


def _ones(words: UInt32[Array, " words"]) -> Int[Array, " words"]:
    return lax.population_count(words).astype(jnp.int32)
