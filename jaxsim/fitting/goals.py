"""Targets, checked against a model and laid out as one vector: metrics, then observations."""

from collections.abc import Mapping
from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float

from jaxsim.core.calibration import Calibratable, TimeAxis, YearAxis
from jaxsim.core.errors import InputError
from jaxsim.core.spelling import did_you_mean
from jaxsim.fitting.weights import daily_weights, yearly_weights
from jaxsim.formats.targets import MetricTarget, SeriesTarget, Targets


@dataclass(frozen=True)
class MetricGoal:
    name: str
    value: float
    tolerance: float
    over_all: bool


@dataclass(frozen=True, eq=False)
class SeriesGoal:
    target: SeriesTarget
    weights: Float[np.ndarray, "observations days"]  # turn a daily series into what is observed
    rows: slice  # of the vector


class Reader(eqx.Module):
    """Takes the vector from a surrogate's output."""

    weights: tuple[Float[Array, "observations days"], ...]
    metrics: tuple[str, ...] = eqx.field(static=True)
    quantities: tuple[str, ...] = eqx.field(static=True)

    def __call__(self, output: Mapping[str, Array]) -> Float[Array, " goals"]:
        series = (weights @ output[name] for weights, name in zip(self.weights, self.quantities, strict=True))
        return jnp.concatenate([*(output[name][None] for name in self.metrics), *series])


@dataclass(frozen=True)
class Sample:
    """The vector in each replicate of the simulator. NaN marks what a replicate does not count towards."""

    rows: Float[np.ndarray, "replicates goals"]
    took_off: Bool[np.ndarray, " replicates"]
    summary: pd.DataFrame

    @property
    def mean(self) -> Float[np.ndarray, " goals"]:
        return pd.DataFrame(self.rows).mean().to_numpy()

    @property
    def standard_error(self) -> Float[np.ndarray, " goals"]:
        return pd.DataFrame(self.rows).sem().to_numpy()


@dataclass(frozen=True)
class Goals:
    metrics: tuple[MetricGoal, ...]
    series: tuple[SeriesGoal, ...]

    @property
    def reader(self) -> Reader:
        return Reader(
            tuple(jnp.asarray(goal.weights.astype(np.float32)) for goal in self.series),
            tuple(goal.name for goal in self.metrics),
            tuple(goal.target.quantity for goal in self.series),
        )

    def sample(self, summary: pd.DataFrame, timeseries: pd.DataFrame) -> Sample:
        """Only the replicates that take off count, unless none does."""
        took_off = summary["took_off"].to_numpy(bool)
        columns = [summary[[goal.name for goal in self.metrics]].to_numpy(float)]
        for goal in self.series:
            series = timeseries[goal.target.quantity].fillna(0)  # a share of nobody
            columns.append(series.to_numpy(float).reshape(len(summary), -1) @ goal.weights.T)
        rows = np.hstack(columns)
        over_all = np.zeros(rows.shape[1], bool)
        over_all[: len(self.metrics)] = [goal.over_all for goal in self.metrics]
        counted = took_off[:, None] | over_all[None] | (not took_off.any())
        return Sample(np.where(counted, rows, np.nan), took_off, summary)


def lay_out_goals(targets: Targets, model: Calibratable, agents: int) -> Goals:
    given = targets.metrics
    if not given and not targets.series:
        given = tuple(
            MetricTarget(name, value, None, f"default target {name} (give others with --targets)")
            for name, value in model.default_targets.items()
        )
        if not given:
            raise InputError(
                "--targets: this model has no default targets; give a file with some of "
                f"{', '.join(model.metrics)} under [targets], or with observations"
            )
    metrics = tuple(_metric_goal(target, model) for target in given)
    if objection := model.objection({goal.name: (goal.value, goal.tolerance) for goal in metrics}):
        name, problem = objection
        raise InputError(f"{next(target.origin for target in given if target.name == name)}: {problem}")
    series, end = [], len(metrics)
    for target in targets.series:
        end += len(target.values)
        series.append(
            SeriesGoal(target, _weights(target, model, agents), slice(end - len(target.values), end))
        )
    return Goals(metrics, tuple(series))


def _metric_goal(target: MetricTarget, model: Calibratable) -> MetricGoal:
    if target.name not in model.metrics:
        advice = did_you_mean(target.name, model.metrics) or f"use one of {', '.join(model.metrics)}"
        raise InputError(f"{target.origin}: is not a metric that can be fitted; {advice}")
    rule = model.metrics[target.name]
    tolerance = target.tolerance or max(rule.tolerance, rule.relative * target.value)
    return MetricGoal(target.name, target.value, tolerance, rule.over_all)


def _weights(target: SeriesTarget, model: Calibratable, agents: int) -> np.ndarray:
    if target.quantity not in model.series:
        advice = did_you_mean(target.quantity, model.series) or f"use one of {', '.join(model.series)}"
        raise InputError(
            f"{target.origin}: quantity {target.quantity!r} is not a series of the model; {advice}"
        )
    axis = model.time_axis()
    if isinstance(axis, YearAxis):
        return yearly_weights(target, axis)
    return daily_weights(target, TimeAxis(*axis), agents)
