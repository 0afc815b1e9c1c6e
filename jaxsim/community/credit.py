"""Claim keys: of all who succeed in infecting someone on one day, the least key gets the credit.

The high bits hold the order of settings. The low bits hold the infector's id, shuffled afresh each
day, which is the random order in which infectors take their turn.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, UInt32

from jaxsim.community.today import Today
from jaxsim.core.loops import take

SEEDED = -1  # the setting of a seed, and its infector
SEED_KEY = np.uint32(1 << 28)

_ID_BITS = 29
_ID_MASK = (1 << _ID_BITS) - 1
_SHUFFLE = 0x13C6EF37  # odd, so it can be undone; 2^29 over the golden ratio, so it spreads neighbours
_UNSHUFFLE = pow(_SHUFFLE, -1, 1 << _ID_BITS)


def claim_key(
    today: Today,
    replicate: Int[Array, " lanes"],
    setting: Int[Array, " lanes"],
    infector: Int[Array, " lanes"],
) -> UInt32[Array, " lanes"]:
    turn = _stir(infector.astype(jnp.uint32) ^ take(today.streams.key0, replicate), _SHUFFLE)
    return (setting.astype(jnp.uint32) + 1) << _ID_BITS | turn


def credited(
    today: Today, replicate: Int[Array, " lanes"], key: UInt32[Array, " lanes"]
) -> tuple[Int[Array, " lanes"], Int[Array, " lanes"]]:
    """The setting and the infector that a key stands for."""
    setting = (key >> _ID_BITS).astype(jnp.int32) - 1
    infector = (_stir(key, _UNSHUFFLE) ^ take(today.streams.key0, replicate)) & _ID_MASK
    return setting, jnp.where(setting == SEEDED, SEEDED, infector.astype(jnp.int32))


def _stir(word: UInt32[Array, " lanes"], factor: int) -> UInt32[Array, " lanes"]:
    """A permutation of the low bits. The same steps with the inverse factor undo it."""
    word = word * factor & _ID_MASK
    for _ in range(2):
        word = (word ^ word >> 15) * factor & _ID_MASK
    return word
