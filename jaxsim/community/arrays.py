"""From settings to the arrays that the rules read."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxsim.community.population import MAX_AGE
from jaxsim.community.settings import AgeBand
from jaxsim.core.ragged import padded

Scalar = Float[Array, ""]
Whole = Int[Array, ""]


def real(values: ArrayLike | tuple | list) -> Float[Array, "..."]:
    """The surrogate passes settings that hold tracers. For the rest, numpy is far quicker."""
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)):
        return jnp.asarray(values, float)
    return jax.device_put(np.asarray(values, np.float32))


def whole(values: ArrayLike | tuple | list) -> Int[Array, "..."]:
    return jax.device_put(np.asarray(values, np.int32))


def by_age(bands: tuple[AgeBand, ...]) -> Float[np.ndarray, " ages"]:
    age = np.arange(MAX_AGE + 1)
    parts = (band.value * ((band.min_age <= age) & (age <= band.max_age)) for band in bands)
    return sum(parts, np.zeros(len(age)))


def cumulative(days: tuple[float, ...]) -> Float[np.ndarray, " days"]:
    """Padded, and ending at exactly 1."""
    return padded(np.array([*days[:-1], 1], np.float32), 1)


def longest(days: tuple[float, ...]) -> int:
    return int((cumulative(days) < 1).sum())


def thresholds(weights: ArrayLike | tuple | list) -> Float[np.ndarray, "... choices"]:
    """For `from_cumulative`. A choice of no weight is never drawn."""
    running = np.cumsum(np.asarray(weights, float), axis=-1)
    return running / running[..., -1:]
