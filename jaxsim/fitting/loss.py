"""How far a vector of model output is from the targets, as a negative log likelihood."""

import math
from typing import TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, xlogy
from jaxtyping import Array, Float

from jaxsim.fitting.free import Free
from jaxsim.fitting.goals import Goals, SeriesGoal

_SIGMAS_PER_TOLERANCE = 2  # a metric's tolerance is read as a 95% band
_LEAST_EXPECTED = 1e-4  # of the highest observation; a count cannot be seen where none is expected

Values = TypeVar("Values", Array, np.ndarray)


class SeriesLoss(eqx.Module):
    observed: Float[np.ndarray, " observations"]
    given: Float[np.ndarray, " 3"]  # reporting, background and noise, where they are not fitted
    # Of their logarithms in a point, where they are fitted.
    positions: tuple[int | None, ...] = eqx.field(static=True)
    rows: tuple[int, int] = eqx.field(static=True)
    likelihood: str = eqx.field(static=True)

    def observation_model(self, point: Values) -> list[Values]:
        """Reporting, background and noise. Numpy stays numpy, as do the results of `expected`."""
        return [
            given if at is None else math.e ** point[at]
            for given, at in zip(self.given, self.positions, strict=True)
        ]

    def expected(self, vector: Values, point: Values) -> Values:
        reporting, background, _ = self.observation_model(point)
        return reporting * vector[..., slice(*self.rows)] + background

    def __call__(self, vector: Float[Array, " goals"], point: Float[Array, " free"]) -> Float[Array, ""]:
        seen, mean, noise = self.observed, self.expected(vector, point), self.observation_model(point)[2]
        if self.likelihood == "normal":
            return jnp.sum(0.5 * ((seen - mean) / noise) ** 2 + jnp.log(noise / seen.max()))
        mean += _LEAST_EXPECTED * seen.max()
        if self.likelihood == "poisson":
            return jnp.sum(mean - xlogy(seen, mean) + gammaln(seen + 1))
        choices = gammaln(seen + noise) - gammaln(noise) - gammaln(seen + 1)
        return -jnp.sum(choices - noise * jnp.log1p(mean / noise) - xlogy(seen, 1 + noise / mean))


class Loss(eqx.Module):
    """A point holds the coordinates of the model's free parameters, then those of the observation models."""

    target: Float[np.ndarray, " metrics"]
    tolerance: Float[np.ndarray, " metrics"]
    series: tuple[SeriesLoss, ...]

    def __call__(self, vector: Float[Array, " goals"], point: Float[Array, " free"]) -> Float[Array, ""]:
        # Near a target this is the plain difference; far below it, it still has a slope.
        scale = self.target + self.tolerance
        miss = jnp.log((vector[: len(scale)] + self.tolerance) / scale) * scale
        metrics = 0.5 * jnp.sum((_SIGMAS_PER_TOLERANCE * miss / self.tolerance) ** 2)
        return sum((series(vector, point) for series in self.series), metrics)


def build_loss(
    goals: Goals, model_parameters: int, vector: Float[np.ndarray, " goals"]
) -> tuple[Loss, list[Free]]:
    """The loss, and the free parameters of its observation models, which start by matching `vector`."""
    free: list[Free] = []
    series = []
    for number, goal in enumerate(goals.series):
        target = goal.target
        given, positions = (target.reporting, target.background, target.noise), []
        for value, one in zip(given, _observation_parameters(goal, f"series.{number}", vector), strict=True):
            positions.append(model_parameters + len(free) if value is None else None)
            free += [one] * (value is None)
        fixed = np.array([value or 0.0 for value in given], float)
        rows = goal.rows.start, goal.rows.stop
        series.append(
            SeriesLoss(target.values.astype(float), fixed, tuple(positions), rows, target.likelihood)
        )
    values, tolerances = (
        np.array([getattr(goal, part) for goal in goals.metrics], float) for part in ("value", "tolerance")
    )
    return Loss(values, tolerances, tuple(series)), free


def _observation_parameters(goal: SeriesGoal, prefix: str, vector: np.ndarray) -> list[Free]:
    seen = goal.target.values
    peak, most = float(seen.max()), 1000 if goal.target.per else 1
    reporting = float(np.clip(seen.sum() / max(vector[goal.rows].sum(), 1e-9), 1e-6, 0.9 * most))
    return [
        Free(f"{prefix}.reporting", reporting, 1e-6, most),
        Free(f"{prefix}.background", max(float(seen.min()), 1e-2 * peak), 1e-5 * peak, peak),
        Free(f"{prefix}.sd", 0.2 * peak, 1e-4 * peak, 10 * peak)
        if goal.target.likelihood == "normal"
        else Free(f"{prefix}.dispersion", 10, 0.1, 1e4),
    ]
