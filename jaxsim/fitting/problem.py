"""One fitting problem: the surrogate and the simulator as functions of a point, and the loss."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxsim.core.calibration import Surrogate
from jaxsim.fitting.free import Free, Placement, coordinates
from jaxsim.fitting.goals import Goals, Reader, Sample
from jaxsim.fitting.local import LocalModel, Point, Vector, minimise
from jaxsim.fitting.loss import build_loss

# Given settings by dotted path, a seed and replicates: the summary and the series.
Simulate = Callable[[dict[str, float], int, range], tuple[pd.DataFrame, pd.DataFrame]]

_SERIES_FLOOR = 0.01  # of the peak: below this a series is too noisy to scale


class Problem:
    def __init__(self, goals: Goals, free: Sequence[Free], surrogate: Surrogate, simulate: Simulate) -> None:
        self.goals, self.model_free = goals, len(free)
        self.surrogate_evaluations = self.simulator_runs = 0
        self._simulate = simulate
        self._parts = surrogate, Placement.of(free, surrogate.parameters), goals.reader
        self._linearised: dict[bytes, tuple[Vector, np.ndarray]] = {}
        self.loss, observation = build_loss(
            goals, len(free), self._with_jacobian(coordinates(free, "start"))[0]
        )
        self.free = [*free, *observation]
        self.start, self.low, self.high = (
            coordinates(self.free, which) for which in ("start", "low", "high")
        )

    def settings_at(self, point: Point) -> dict[str, float]:
        return {one.name: one.value(at) for one, at in zip(self.free[: self.model_free], point, strict=False)}

    def expected(self, model_point: Point) -> LocalModel:
        """The surrogate at these model coordinates, without slopes, and observation models to suit it."""
        self.surrogate_evaluations += 1
        output = np.array(_output(*self._parts, jnp.asarray(model_point.astype(np.float32))), np.float64)
        point = np.append(
            model_point, coordinates(build_loss(self.goals, self.model_free, output)[1], "start")
        )
        return LocalModel(point, output, self._floor(output), np.zeros((len(output), self.model_free)))

    def linearise(self, point: Point) -> LocalModel:
        output, jacobian = self._with_jacobian(point[: self.model_free])
        floor = self._floor(output)
        return LocalModel(point, output, floor, jacobian / (output + floor)[:, None])

    def simulate(self, point: Point, seed: int, replicates: range) -> tuple[pd.DataFrame, pd.DataFrame]:
        self.simulator_runs += len(replicates)
        return self._simulate(self.settings_at(point), seed, replicates)

    def sample(self, point: Point, seed: int, replicates: int) -> Sample:
        return self.goals.sample(*self.simulate(point, seed, range(1, replicates + 1)))

    def step(self, local: LocalModel, radius: float) -> tuple[Point, float]:
        """The best point with the model's coordinates within `radius` of the centre, and its loss."""
        reach = np.where(np.arange(len(self.free)) < self.model_free, radius, np.inf)
        return minimise(
            self.loss,
            local,
            np.maximum(local.centre - reach, self.low),
            np.minimum(local.centre + reach, self.high),
        )

    def settle(self, local: LocalModel) -> tuple[LocalModel, float]:
        """Fit the observation models alone, and give the loss."""
        point, loss = self.step(local, 0)
        return replace(local, centre=point), loss

    def distance(self, first: Point, second: Point) -> float:
        return float(np.abs(first - second)[: self.model_free].max())

    def _with_jacobian(self, point: Point) -> tuple[Vector, np.ndarray]:
        single = point.astype(np.float32)
        if single.tobytes() not in self._linearised:
            self.surrogate_evaluations += 1
            jacobian, output = _jacobian(*self._parts, jnp.asarray(single))
            self._linearised[single.tobytes()] = np.asarray(output, float), np.asarray(jacobian, float)
        return self._linearised[single.tobytes()]

    def _floor(self, output: Vector) -> Vector:
        series = (
            np.full(len(goal.weights), _SERIES_FLOOR * output[goal.rows].max() + 1e-12)
            for goal in self.goals.series
        )
        return np.concatenate([self.loss.tolerance, *series])


@eqx.filter_jit
def _output(surrogate: Surrogate, place: Placement, read: Reader, point: Array) -> Array:
    return read(surrogate(place(surrogate.parameters, point)))


@eqx.filter_jit
def _jacobian(surrogate: Surrogate, place: Placement, read: Reader, point: Array) -> tuple[Array, Array]:
    return jax.jacfwd(lambda point: (_output(surrogate, place, read, point),) * 2, has_aux=True)(point)
