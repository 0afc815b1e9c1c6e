"""Trust-region search: first on the surrogate alone, then corrected by the simulator."""

from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pandas as pd
from scipy.stats import qmc

from jaxsim.fitting.goals import Sample
from jaxsim.fitting.local import LocalModel, Point, Vector
from jaxsim.fitting.problem import Problem

Report = Callable[[str, float], None]  # "surrogate" or "simulator", and the loss there

_WIDEST = 1.2  # a little over a factor of 3
_NARROWEST = 1e-3
_SCANNED = 32
_MOST_SURROGATE_STEPS = 30
_MOST_HOPS = 4
_MOST_ROUNDS = 10
_STRIDE = _WIDEST / 2  # the longest step of the correction
_FAR = 2  # tolerances
_SERIES_PRECISION = 0.04  # of the observed peak: what a series has in place of a metric's tolerance
_LEAST_REPLICATES, _MOST_REPLICATES = 4, 2048


def scan(problem: Problem) -> Point:
    """The best of the start and of points spread around it. A curve that misses the data has no useful slope.

    The rates rise and fall together, by up to a factor of 3; each other parameter covers its bounds.
    """
    free = problem.model_free
    start, low, high = problem.start[:free], problem.low[:free], problem.high[:free]
    is_rate = np.array([one.step is None for one in problem.free[:free]])
    draws = qmc.Halton(free + 1, rng=0).random(_SCANNED)
    rates = start + (2 * draws[:, :1] - 1) * np.log(3)
    others = low + draws[:, np.cumsum(~is_rate)] * (high - low)
    trials = [start, *np.clip(np.where(is_rate, rates, others), low, high)]
    return min((problem.settle(problem.expected(trial)) for trial in trials), key=itemgetter(1))[0].centre


def fit_surrogate(problem: Problem, point: Point, report: Report, close_enough: float) -> LocalModel:
    """The local model at the surrogate's own best fit."""
    best, lowest = _descend(problem, point, report, close_enough)
    for axis, one in enumerate(problem.free):
        for direction in (1, -1) if one.kinked else ():
            for _ in range(_MOST_HOPS):
                beyond = one.coordinate(np.floor(one.value(best.centre[axis])) + 0.5 + direction)
                if not problem.low[axis] <= beyond <= problem.high[axis]:
                    break
                start = np.where(np.arange(len(point)) == axis, beyond, best.centre)
                local, loss = _descend(problem, start, lambda *_: None, close_enough)
                if loss > lowest - close_enough:
                    break
                best, lowest = local, loss
                report("surrogate", loss)
    return best


def _descend(problem: Problem, point: Point, report: Report, close_enough: float) -> tuple[LocalModel, float]:
    """Descend until a step promises less than `close_enough`."""
    radius = _WIDEST
    local, loss = problem.settle(problem.linearise(point))
    report("surrogate", loss)
    for _ in range(_MOST_SURROGATE_STEPS):
        point, promised = problem.step(local, radius)
        if loss - promised < close_enough or radius < _NARROWEST:
            break
        trial, reached = problem.settle(problem.linearise(point))
        length, kept = problem.distance(point, local.centre), (loss - reached) / (loss - promised)
        radius = (
            min(max(radius, 2 * length), _WIDEST) if kept > 0.6 else radius if kept > 0.25 else length / 2.5
        )
        if reached < loss:
            local, loss = trial, reached
            report("surrogate", loss)
    return local, loss


def first_sample(
    problem: Problem, point: Point, seed: int, batch: int, affordable: Callable[[pd.DataFrame, int], int]
) -> Sample:
    """Simulate until the means are precise beside the tolerances, or more would take too long."""
    tables = problem.simulate(point, seed, range(1, max(batch, _LEAST_REPLICATES) + 1))
    most = min(affordable(tables[0], len(tables[1]) // len(tables[0])), _MOST_REPLICATES)
    while True:
        sample, done = problem.goals.sample(*tables), len(tables[0])
        shortfall = (6 * _in_tolerances(problem, np.nan_to_num(sample.standard_error), point)) ** 2
        wanted = min(max(done * shortfall, 32), most) // batch * batch
        if wanted <= done:
            return sample
        more = problem.simulate(point, seed, range(done + 1, int(wanted) + 1))
        tables = pd.concat([tables[0], more[0]]), pd.concat([tables[1], more[1]])


def correct(problem: Problem, surrogate: LocalModel, sample: Sample, seed: int, report: Report) -> Point:
    """Move from the centre of `surrogate`, where `sample` was taken, to the simulator's own best fit.

    The slopes stay those of the surrogate's own fit: it resembles the targets there, as the simulator will
    at the end. Every round uses the same seeds, so that rounds differ by their parameters alone.
    """
    radius, learnt, free = _STRIDE, np.zeros_like(surrogate.slope), problem.model_free
    best, lowest = problem.settle(anchored(surrogate, surrogate.centre, sample))
    best_error = sample.standard_error
    report("simulator", lowest)
    for _ in range(_MOST_ROUNDS):
        local = replace(best, slope=surrogate.slope + learnt)
        # A curve that is still far off gets a reporting fraction near 0, and with it no slope. So the
        # step is also tried from the observation model that suited the surrogate.
        afresh = replace(local, centre=np.append(best.centre[:free], surrogate.centre[free:]))
        point, _ = min(problem.step(local, radius), problem.step(afresh, radius), key=itemgetter(1))
        foreseen, is_under_way = local.at(point), _is_under_way(problem, surrogate, best, point)
        if _in_tolerances(problem, foreseen - local.output, point) < 0.5 and not is_under_way:
            return point
        sample = problem.sample(point, seed, len(sample.rows))
        trial, loss = problem.settle(anchored(local, point, sample))
        report("simulator", loss)

        chance = 2 * np.nan_to_num(np.hypot(best_error, sample.standard_error), nan=np.inf)
        beyond_chance = np.maximum(np.abs(trial.output - best.output) - chance, 0)
        if is_under_way and loss >= lowest and _in_tolerances(problem, beyond_chance, point) < 0.5:
            best, lowest, best_error = trial, loss, sample.standard_error  # it says nothing against the way
            continue

        # Broyden's update: the slopes learn what the surrogate gets wrong, or leaves out.
        step = (point - best.centre)[:free]
        surprise = np.log((trial.output + local.floor) / (foreseen + local.floor))
        noise = np.nan_to_num(sample.standard_error, nan=np.inf) / (trial.output + local.floor)
        learnt = learnt + np.outer(np.where(np.abs(surprise) > 3 * noise, surprise, 0), step) / (step @ step)
        if loss < lowest:
            best, lowest, best_error = trial, loss, sample.standard_error
        else:
            radius = problem.distance(point, best.centre) / 2
    return best.centre


def _is_under_way(problem: Problem, surrogate: LocalModel, best: LocalModel, point: Point) -> bool:
    """Whether this is a full stride towards a metric that is far off, and one that matters to the surrogate.

    Where the simulator's epidemics die out and the surrogate's do not, a stride changes next to nothing.
    """
    miss = np.abs(best.output[: len(problem.goals.metrics)] - problem.loss.target)
    if problem.distance(point, best.centre) < 0.99 * _STRIDE or (miss <= _FAR * problem.loss.tolerance).all():
        return False
    change = surrogate.at(surrogate.centre + point - best.centre) - surrogate.output
    return _in_tolerances(problem, change, point) >= 0.5


def anchored(local: LocalModel, point: Point, sample: Sample) -> LocalModel:
    """`local`, moved to pass through the simulator's means at this point, where it has any."""
    mean = sample.mean
    return replace(local, centre=point, output=np.where(np.isnan(mean), local.at(point), mean))


def _in_tolerances(problem: Problem, change: Vector, point: Point) -> float:
    """The size of a change of output, as a multiple of what matters for the target that it affects most."""
    sizes = list(np.abs(change[: len(problem.goals.metrics)]) / problem.loss.tolerance)
    for series in problem.loss.series:
        seen = float(series.observation_model(point)[0]) * change[slice(*series.rows)]
        sizes.append(np.sqrt(np.mean(seen**2)) / (_SERIES_PRECISION * series.observed.max()))
    return float(max(sizes))
