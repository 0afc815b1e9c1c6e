"""A local model of the output, and its minimisation with optax.

One Jacobian of the surrogate costs as much as a few gradients, and gives a model on which L-BFGS can
take all its steps for nothing. Anchoring that model at the simulator's output is the bias correction.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from jaxsim.fitting.loss import Loss

Point = Float[np.ndarray, " free"]
Vector = Float[np.ndarray, " goals"]

_RESTRAINT = 0.02  # a slight cost of moving, which holds still whatever the targets leave open
_MOST_STEPS = 300
_FLAT = 1e-9  # gain of a step
_LARGEST_EXPONENT = 30


class LocalModel(eqx.Module):
    """log(output + floor) is linear in the model's coordinates, or with `bend` quadratic."""

    centre: Point
    output: Vector
    floor: Vector
    slope: Float[np.ndarray, "goals model_free"]
    bend: Float[np.ndarray, "goals model_free model_free"] | None = None

    def __call__(self, point: Float[Array, " free"]) -> Float[Array, " goals"]:
        moved = (point - self.centre)[: self.slope.shape[1]]
        change = (self.slope if self.bend is None else self.slope + self.bend @ moved) @ moved
        return jnp.maximum(
            (self.output + self.floor) * jnp.exp(jnp.minimum(change, _LARGEST_EXPONENT)) - self.floor, 0
        )

    def at(self, point: Point) -> Vector:
        with jax.enable_x64(True):
            return np.asarray(_evaluate(self, point))


_evaluate = jax.jit(LocalModel.__call__)


def minimise(loss: Loss, local: LocalModel, low: Point, high: Point) -> tuple[Point, float]:
    """The best point within these bounds, and its loss."""
    with jax.enable_x64(True):  # losses of long series differ in digits that float32 does not have
        point, value = _minimise(loss, local, low, high)
        return np.asarray(point), float(value)


def curvature(loss: Loss, local: LocalModel) -> Float[np.ndarray, "free free"]:
    with jax.enable_x64(True):
        return np.asarray(_curvature(loss, local))


@jax.jit
def _curvature(loss: Loss, local: LocalModel) -> Array:
    return jax.hessian(lambda point: loss(local(point), point))(local.centre)


@jax.jit
def _minimise(loss: Loss, local: LocalModel, low: Array, high: Array) -> tuple[Array, Array]:
    middle, half = (high + low) / 2, (high - low) / 2
    stretch = jnp.maximum(half, 1)  # keeps a step of 1 from crossing a wide range into a plateau

    def point_at(position: Array) -> Array:
        return middle + half * jnp.sin(position / stretch)  # unlike a logistic curve, this reaches the bounds

    def objective(position: Array) -> Array:
        point = point_at(position)
        moved = (point - local.centre)[: local.slope.shape[1]]
        return loss(local(point), point) + 0.5 * _RESTRAINT * moved @ moved

    optimiser = optax.lbfgs()

    def step(carry: tuple) -> tuple:
        position, state, count, _ = carry
        value, gradient = jax.value_and_grad(objective)(position)
        updates, state = optimiser.update(
            gradient, state, position, value=value, grad=gradient, value_fn=objective
        )
        gain = value - objective(position + updates)
        return jnp.where(gain > 0, position + updates, position), state, count + 1, gain

    # A start exactly on a bound would have no slope to leave it by.
    start = stretch * jnp.arcsin(
        jnp.clip((local.centre - middle) / jnp.where(half > 0, half, 1), -0.999, 0.999)
    )
    carry = start, optimiser.init(start), 0, jnp.inf
    position, *_ = jax.lax.while_loop(
        lambda carry: (carry[2] < _MOST_STEPS) & (carry[3] > _FLAT), step, carry
    )
    point = point_at(position)
    return point, loss(local(point), point)
