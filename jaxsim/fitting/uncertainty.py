"""Intervals for fitted parameters, and the parameters that the targets leave open."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement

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
_DESIGN_SPACING = 0.25
_BOOTSTRAP_REACH = 1.5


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
    """Treat single runs at the fitted point as data, fit each, and turn the errors round."""
    point, free = fitted.centre, problem.model_free
    sample = problem.sample(point, seed, max(replicates, BOOTSTRAP_RUNS))
    local = _emulate(problem, anchored(fitted, point, sample), seed, replicates, progress)

    # The model's bounds are lifted, since an error that they cut short would be turned round wrongly.
    in_model = np.arange(len(point)) < free
    low = np.where(in_model, point - _BOOTSTRAP_REACH, problem.low)
    high = np.where(in_model, point + _BOOTSTRAP_REACH, problem.high)
    rng = np.random.default_rng(seed)
    errors = [
        minimise(_as_data(problem.loss, row, point, rng), local, low, high)[0] - point
        for row in _runs(sample, local)
    ]
    # The errors are those of fits to the emulator, so they are laid around its own fit to the real data.
    estimate = minimise(problem.loss, local, low, high)[0]
    lower, upper = estimate - np.quantile(errors, [(1 + LEVEL) / 2, (1 - LEVEL) / 2], axis=0)
    return np.column_stack([np.minimum(lower, point), np.maximum(upper, point)])


def _emulate(
    problem: Problem, centre: LocalModel, seed: int, replicates: int, progress: Callable[[float], None]
) -> LocalModel:
    """The simulator's mean output around the centre, measured on a design of nearby points.

    It is quadratic because a single run is narrower than the mean curve, which blends early and late runs.
    That biases a fit, and only a model that can shift a curve in time has the same bias.
    """
    free, point = problem.model_free, centre.centre
    pairs = list(combinations_with_replacement(range(free), 2))
    axes = np.eye(len(point))
    # Beside a bound the design moves inward as a whole, so that it keeps its shape.
    spacing = np.minimum(_DESIGN_SPACING, (problem.high - problem.low) / 2)
    middle = np.clip(point, problem.low + spacing, problem.high - spacing)
    steps = [sign * np.maximum(axes[first], axes[second]) for first, second in pairs for sign in (1, -1)]
    design = middle + spacing * np.array([0 * point, *steps])
    outputs = []
    for done, trial in enumerate(design):
        progress(done / len(design))
        outputs.append(anchored(centre, trial, problem.sample(trial, seed, replicates)).output)
    moved = (design - point)[:, :free]
    terms = np.column_stack(
        [np.ones(len(design)), moved, *(moved[:, first] * moved[:, second] for first, second in pairs)]
    )
    coefficients = np.linalg.lstsq(terms, np.log(np.array(outputs) + centre.floor))[0].T
    bend = np.zeros((len(coefficients), free, free))
    bend[:, *np.transpose(pairs)] = coefficients[:, 1 + free :]
    return replace(centre, slope=coefficients[:, 1 : 1 + free], bend=bend)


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
