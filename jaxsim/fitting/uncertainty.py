"""Intervals for fitted parameters, and the parameters that the targets leave open."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float
from scipy import stats

from jaxsim.fitting.goals import Sample
from jaxsim.fitting.local import LocalModel, Point, curvature, minimise
from jaxsim.fitting.loss import Loss, SeriesLoss
from jaxsim.fitting.problem import Problem
from jaxsim.fitting.search import anchored

LEVEL = 0.95
BOOTSTRAP_RUNS = 200
DESCRIPTIONS = {
    "curvature": "They carry the observations' noise and the targets' tolerances, "
    "but not the epidemic's own chance.",
    "bootstrap": "They carry the epidemic's own chance and the observations' noise.",
}

Intervals = Float[np.ndarray, "free 2"]  # in coordinates

_OPEN = 1.0  # a direction is open if its standard deviation is above this: a factor of e in a rate
_INVOLVED = 0.04  # a parameter is part of it from this share of its squared length
_DIFFERENCE = 0.1
_BOOTSTRAP_REACH = 3.0


def covariance(problem: Problem, local: LocalModel) -> Float[np.ndarray, "free free"]:
    """The inverse of the Fisher information: the curvature that the loss would have at a perfect fit."""
    loss, point = problem.loss, local.centre
    perfect = tuple(replace(one, observed=one.expected(local.output, point)) for one in loss.series)
    information = curvature(
        replace(loss, target=local.output[: len(loss.target)], series=perfect), local
    ).copy()
    if noises := _fitted_noises(loss):  # a perfect fit says nothing about these
        information[noises, noises] = curvature(loss, local)[noises, noises]
    values, vectors = np.linalg.eigh(information)
    return (vectors / np.maximum(values, 1e-8)) @ vectors.T


def curvature_intervals(problem: Problem, point: Point, covariance: np.ndarray) -> Intervals:
    width, noises = stats.norm.ppf((1 + LEVEL) / 2), _fitted_noises(problem.loss)
    if noises:  # Student's allowance for a noise that was fitted to the same few observations
        count = len(problem.goals.metrics) + sum(len(one.observed) for one in problem.loss.series)
        spare = max(1, count - len(point) + len(noises))
        width = stats.t.ppf((1 + LEVEL) / 2, spare) * np.sqrt(count / spare)
    half = width * np.sqrt(np.diag(covariance))
    return np.column_stack([point - half, point + half])


def _fitted_noises(loss: Loss) -> list[int]:
    return [one.positions[2] for one in loss.series if one.positions[2] is not None]


def open_parameters(problem: Problem, covariance: np.ndarray) -> tuple[Bool[np.ndarray, " free"], list[str]]:
    """Which parameters the targets do not determine, and warnings that name them."""
    variances, vectors = np.linalg.eigh(covariance)
    flat = vectors[:, variances > _OPEN**2]
    overlap = np.abs(flat @ flat.T)  # of the projection on the open directions, which no basis affects
    is_open = (np.diag(overlap) > _INVOLVED) | (np.diag(covariance) > 25 * _OPEN**2)
    linked = (overlap > _INVOLVED) | (np.abs(_correlation(covariance)) > 0.99)
    linked = np.linalg.matrix_power(linked & is_open & is_open[:, None], len(is_open))
    warnings = []
    for group in dict.fromkeys(tuple(np.flatnonzero(row)) for row in linked[is_open]):
        *others, last = (problem.free[at].name for at in group)
        if others:
            warnings.append(
                f"The targets cannot tell {', '.join(others)} and {last} apart: other combinations fit as "
                "well. Add targets, or free fewer of them."
            )
        elif group[0] < problem.model_free:  # a background or a dispersion that is not needed does no harm
            warnings.append(
                f"The targets hardly depend on {last}, so its value means little. Do not free it."
            )
    return is_open, warnings


def _correlation(covariance: np.ndarray) -> np.ndarray:
    spread = np.sqrt(np.diag(covariance))
    return covariance / np.outer(spread, spread)


def bootstrap_intervals(
    problem: Problem, fitted: LocalModel, seed: int, replicates: int, progress: Callable[[float], None]
) -> Intervals:
    """Treat single runs at the fitted point as data, fit each, and turn the errors round.

    The fits use slopes measured on the simulator, so the surrogate plays no part.
    """
    point, free = fitted.centre, problem.model_free
    sample = problem.sample(point, seed, max(replicates, BOOTSTRAP_RUNS))
    slopes = []
    for axis in range(free):
        progress((axis + 1) / (free + 2))
        shift = _DIFFERENCE * (np.arange(len(point)) == axis)
        ends = np.maximum(point - shift, problem.low), np.minimum(point + shift, problem.high)
        below, above = (
            anchored(fitted, end, problem.sample(end, seed, replicates)).output + fitted.floor for end in ends
        )
        slopes.append(np.log(above / below) / (ends[1] - ends[0])[axis])
    local = replace(anchored(fitted, point, sample), slope=np.column_stack(slopes))

    # The model's bounds are lifted, since an error that they cut short would be turned round wrongly.
    in_model = np.arange(len(point)) < free
    low = np.where(in_model, point - _BOOTSTRAP_REACH, problem.low)
    high = np.where(in_model, point + _BOOTSTRAP_REACH, problem.high)
    rng = np.random.default_rng(seed)
    errors = [
        minimise(_as_data(problem.loss, row, point, rng), local, low, high)[0] - point
        for row in _runs(sample, local)
    ]
    return point[:, None] - np.quantile(errors, [(1 + LEVEL) / 2, (1 - LEVEL) / 2], axis=0).T


def _runs(sample: Sample, local: LocalModel) -> np.ndarray:
    rows = sample.rows[sample.took_off] if sample.took_off.any() else sample.rows
    return np.where(np.isnan(rows), local.output, rows)


def _as_data(loss: Loss, vector: np.ndarray, point: Point, rng: np.random.Generator) -> Loss:
    series = tuple(replace(one, observed=observe(one, vector, point, rng)) for one in loss.series)
    return replace(loss, target=vector[: len(loss.target)], series=series)


def observe(series: SeriesLoss, vector: np.ndarray, point: Point, rng: np.random.Generator) -> np.ndarray:
    """Draw observations of this output from the series' observation model."""
    mean, noise = series.expected(vector, point), series.observation_model(point)[2]
    if series.likelihood == "normal":
        return rng.normal(mean, noise)
    return rng.poisson(mean if series.likelihood == "poisson" else rng.gamma(noise, mean / noise)).astype(
        float
    )
