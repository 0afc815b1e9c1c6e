"""The last check, on seeds that the fit never saw, as the tables of calibration.json."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsim.core.settings import MAX_SEED
from jaxsim.fitting.free import Free, coordinates
from jaxsim.fitting.goals import Sample
from jaxsim.fitting.local import Point, Vector
from jaxsim.fitting.problem import Problem
from jaxsim.fitting.uncertainty import Intervals

_AT_BOUND = 1e-3
_POISSON_ALLOWANCE = 1.5  # counts this many standard deviations off, in the root mean square, are noise
_FRESH_SEEDS = 0x9E3779B9  # added to the seed, so that no seed a user is likely to try is used twice


def fresh_seed(seed: int, turn: int) -> int:
    return (seed + turn * _FRESH_SEEDS) % (MAX_SEED + 1)


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def judge_metrics(problem: Problem, check: Sample, surrogate: Vector) -> list[dict[str, Any]]:
    return [
        {
            "name": goal.name,
            "target": goal.value,
            "tolerance": goal.tolerance,
            "simulated": _number(mean),
            "standard_error": _number(error),
            "surrogate": float(expected),
            "met": bool(abs(mean - goal.value) <= goal.tolerance),
        }
        for goal, mean, error, expected in zip(
            problem.goals.metrics, check.mean, check.standard_error, surrogate, strict=False
        )
    ]


def judge_series(problem: Problem, check: Sample, surrogate: Vector, point: Point) -> list[dict[str, Any]]:
    verdicts = []
    for goal, loss in zip(problem.goals.series, problem.loss.series, strict=True):
        target, curves = goal.target, loss.expected(check.rows, point)
        mean, (low, high) = np.nanmean(curves, axis=0), np.nanquantile(curves, [0.05, 0.95], axis=0)
        error = math.sqrt(np.mean((mean - target.values) ** 2)) / target.values.max()
        # Small counts are noisy beyond the usual tolerance, even about the true curve.
        noise = _POISSON_ALLOWANCE * math.sqrt(target.values.mean()) / target.values.max()
        tolerance = target.tolerance if target.likelihood == "normal" else max(target.tolerance, noise)
        days = target.first_days
        verdicts.append(
            {
                "name": target.name,
                "quantity": target.quantity,
                "likelihood": target.likelihood,
                "period_days": target.period_days,
                "first_days": (days.astype(str) if days.dtype.kind == "M" else days).tolist(),
                "observed": target.values.tolist(),
                "simulated": mean.tolist(),
                "low": low.tolist(),
                "high": high.tolist(),
                "surrogate": loss.expected(surrogate, point).tolist(),
                "error": float(error),
                "tolerance": float(tolerance),
                "met": bool(error <= tolerance),
            }
        )
    return verdicts


def describe_free(
    free: Sequence[Free], point: Point, intervals: Intervals, is_open: np.ndarray
) -> list[dict[str, Any]]:
    at_bound = np.minimum(point - coordinates(free, "low"), coordinates(free, "high") - point) < _AT_BOUND
    return [
        {
            "name": one.name,
            "start": one.start,
            "value": one.value(point[at]),
            "bounds": [one.low, one.high],
            "interval": None if is_open[at] else [one.value(end) for end in intervals[at]],
            "at_bound": bool(at_bound[at]),
        }
        for at, one in enumerate(free)
    ]


def bound_warnings(parameters: list[dict[str, Any]]) -> list[str]:
    return [
        f"{one['name']} stopped at its bound, {one['value']:g}; a better fit may lie beyond it."
        for one in parameters
        if one["at_bound"]
    ]
