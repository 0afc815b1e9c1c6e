"""Weighted choice from one of many rows, in constant time (Walker's alias method)."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt, UInt32

from jaxsim.core.loops import fetch, materialize, take
from jaxsim.core.ragged import padded, starts_of
from jaxsim.core.random import to_index
from jaxsim.core.sharing import on_device, shareable_zeros

_BITS = 16
_UNIT = 1 << _BITS  # the mass of one entry; a row resolves chances of 1 / (_UNIT * its length)
_BLOCK = 1 << 17  # entries built at a time, to bound memory


class AliasTable(eqx.Module):
    start: Int[Array, " rows"]  # row r has the entries start[r]:start[r + 1]
    entries: UInt[Array, "entries 3"]  # threshold, the value below it, the value from it up
    base: Int[Array, " rows"] | None = None  # if any, what a row's values are counted from

    @classmethod
    def build(
        cls,
        sizes: Int[np.ndarray, " rows"],
        values: Int[np.ndarray, " entries"],
        weights: Float[np.ndarray, " entries"],
        compact: bool = False,
    ) -> "AliasTable":
        """From rows laid end to end. Weights are positive and need not add up to 1.

        With `compact`, large values that lie close together within each row take half the memory.
        """
        start, is_wide = starts_of(sizes), values.max(initial=0) >= 2**16
        base = _row_bases(start, values) if compact and is_wide else None
        entries = shareable_zeros((len(values), 3), np.uint32 if is_wide and base is None else np.uint16)
        cuts = np.unique(np.append(np.searchsorted(start, np.arange(0, len(values), _BLOCK)), len(sizes)))
        for rows in map(slice, cuts, cuts[1:]):
            block, own = slice(start[rows.start], start[rows.stop]), sizes[rows]
            if own.any():
                threshold, alias = _pair_off(_whole_masses(own[own > 0].astype(np.int64), weights[block]))
                stored = values[block] if base is None else values[block] - np.repeat(base[rows], own)
                entries[block] = np.column_stack([threshold, stored, stored[alias]])
        first = jax.device_put(padded(start.astype(np.int32), len(values)))
        return cls(first, on_device(entries), None if base is None else on_device(base))

    def draw(self, row: Int[Array, " lanes"], word: UInt32[Array, " lanes"]) -> Int[Array, " lanes"]:
        """A value from each lane's row, or 0 from an empty row."""
        row = materialize(row)
        first = take(self.start, row)
        first, size = materialize((first, take(self.start, row + 1) - first))
        entry = fetch(self.entries, first + to_index(word, size))
        fraction = (word * size.astype(jnp.uint32)) >> (32 - _BITS)  # what choosing the entry left unused
        value = jnp.where(fraction < entry[:, 0], entry[:, 1], entry[:, 2]).astype(jnp.int32)
        return jnp.where(size > 0, value if self.base is None else value + take(self.base, row), 0)


def _row_bases(start: np.ndarray, values: np.ndarray) -> Int[np.ndarray, " rows"] | None:
    """Each row's least value, if no row spans more than 16 bits."""
    is_filled = np.diff(start) > 0
    least, most = (extreme.reduceat(values, start[:-1][is_filled]) for extreme in (np.minimum, np.maximum))
    base = np.zeros(len(is_filled), np.int32)
    base[is_filled] = least
    return base if (most - least).max() < 2**16 else None


def realised_shares(sizes: Int[np.ndarray, " rows"], weights: Float[np.ndarray, " entries"]) -> np.ndarray:
    """The exact chance of each entry in a table built from these weights. No row may be empty."""
    return _whole_masses(sizes, weights) / (_UNIT * np.repeat(sizes, sizes))


def _whole_masses(sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Whole numbers in proportion to the weights, which average exactly `_UNIT` in every row."""
    start = starts_of(sizes)
    scale = _UNIT * sizes / np.add.reduceat(weights.astype(np.float64), start[:-1])
    mass = np.floor(weights * np.repeat(scale, sizes)).astype(np.int64)
    short = _UNIT * sizes - np.add.reduceat(mass, start[:-1])
    return mass + (np.arange(len(mass)) - np.repeat(start[:-1], sizes) < np.repeat(short, sizes))


def _pair_off(mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Thresholds and aliases. Each row balances exactly, so one sweep over all rows never mixes two.

    Heavy entries fill the light ones in order. One that gives too much is filled by the next heavy one.
    """
    light, heavy = np.flatnonzero(mass < _UNIT), np.flatnonzero(mass > _UNIT)
    needed, spare = starts_of(_UNIT - mass[light]), np.cumsum(mass[heavy] - _UNIT)
    threshold, alias = np.zeros(len(mass), np.int64), np.arange(len(mass))
    threshold[light] = mass[light]
    alias[light] = heavy[np.searchsorted(spare, needed[:-1], side="right")]
    overdrawn = needed[np.searchsorted(needed, spare)] - spare
    short = np.flatnonzero(overdrawn)
    threshold[heavy[short]] = _UNIT - overdrawn[short]
    alias[heavy[short]] = heavy[short + 1]
    return threshold, alias
