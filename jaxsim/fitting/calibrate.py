"""A whole calibration: fit the surrogate, correct against the simulator, check on fresh seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from jaxsim.core.calibration import Calibratable
from jaxsim.core.model import Progress
from jaxsim.fitting import search, uncertainty
from jaxsim.fitting.free import choose_free
from jaxsim.fitting.goals import Goals, Sample
from jaxsim.fitting.problem import Problem, Simulate
from jaxsim.fitting.verdict import (
    bound_warnings,
    describe_free,
    fresh_seed,
    judge_metrics,
    judge_series,
)
from jaxsim.formats.targets import FreeSetting

# The fall in loss at which the surrogate's fit stops. The correction moves metrics much further than this,
# while a series with a fitted noise can start on a long plateau.
_ENOUGH_FOR_METRICS, _ENOUGH_FOR_SERIES = 2.0, 0.02
_STILL_GOING = 0.01  # cases on the last day, per infection


@dataclass(frozen=True)
class Options:
    seed: int
    batch_size: int
    replicates: int | None  # per round; None for as many as the tolerances need
    bootstrap: bool


def calibrate(
    model: Calibratable,
    goals: Goals,
    requests: Sequence[FreeSetting],
    path_of: Callable[[str], str],
    simulate: Simulate,
    options: Options,
    progress: Progress,
) -> tuple[dict[str, float], dict[str, Any]]:
    """The fitted settings by dotted path, and what calibration.json says of them."""
    if not requests:
        paths = model.default_free([goal.name for goal in goals.metrics], bool(goals.series))
        requests = [FreeSetting(path, None, None, path) for path in paths]
    free = choose_free(requests, model, path_of)
    history: list[dict[str, Any]] = []

    def report(source: str, loss: float) -> None:
        history.append({"source": source, "loss": loss})
        done = sum(entry["source"] == source for entry in history)
        stage = (
            "Fitting the surrogate: step"
            if source == "surrogate"
            else "Correcting against the simulator: round"
        )
        progress(f"{stage} {done}, loss {loss:.4g}", None)

    progress("Compiling the surrogate", None)
    problem = Problem(goals, free, model.surrogate, simulate)
    start = search.scan(problem) if goals.series else problem.start
    local = search.fit_surrogate(
        problem, start, report, _ENOUGH_FOR_SERIES if goals.series else _ENOUGH_FOR_METRICS
    )

    progress("Running the simulator", None)
    if options.replicates is None:
        sample = search.first_sample(
            problem, local.centre, options.seed, options.batch_size, model.affordable_replicates
        )
    else:
        sample = problem.sample(local.centre, options.seed, options.replicates)
    point, replicates = search.correct(problem, local, sample, options.seed, report), len(sample.rows)

    progress("Checking on fresh seeds", None)
    check_seed, bootstrap_seed = fresh_seed(options.seed, 1), fresh_seed(options.seed, 2)
    check = problem.sample(point, check_seed, replicates)
    # Only the output is wanted. But unless the scan compiled its program, a Jacobian gives it sooner.
    surrogate = problem.expected(point[: len(free)]) if goals.series else problem.linearise(point)
    fitted = search.anchored(local, point, check)
    covariance = uncertainty.covariance(problem, fitted)
    is_open, warnings = uncertainty.open_parameters(problem, covariance)
    method = "bootstrap" if options.bootstrap else "curvature"
    if options.bootstrap:
        intervals = uncertainty.bootstrap_intervals(
            problem, fitted, bootstrap_seed, replicates, lambda done: progress("Bootstrapping", done)
        )
    else:
        intervals = uncertainty.curvature_intervals(problem, point, covariance)

    targets, series = (
        judge_metrics(problem, check, surrogate.output),
        judge_series(problem, check, surrogate.output, point),
    )
    parameters = describe_free(problem.free, point, intervals, is_open)
    needs_take_off = goals.series or not all(goal.over_all for goal in goals.metrics)
    return problem.settings_at(point), {
        "met": all(verdict["met"] for verdict in [*targets, *series]),
        "check": {
            "seed": check_seed,
            "replicates": replicates,
            "took_off": int(check.took_off.sum()),
            "over_all": not needs_take_off,
        },
        "targets": targets,
        "series": series,
        "parameters": parameters,
        "intervals": {
            "method": method,
            "level": uncertainty.LEVEL,
            "description": uncertainty.DESCRIPTIONS[method],
        },
        "warnings": warnings + _doubts(check if needs_take_off else None, targets, parameters[: len(free)]),
        "notes": model.caveats()
        + [
            f"{goal.name} is a mean over all replicates, not only those that take off."
            for goal in goals.metrics
            if goal.over_all
        ],
        "history": history,
        "simulator_runs": problem.simulator_runs,
        "surrogate_evaluations": problem.surrogate_evaluations,
    }


def _doubts(
    check: Sample | None, targets: list[dict[str, Any]], parameters: list[dict[str, Any]]
) -> list[str]:
    doubts = bound_warnings(parameters)
    doubts += [
        f"The check of {one['name']} is imprecise beside its tolerance; use more --replicates, or more seeds."
        for one in targets
        if one["standard_error"] is None or one["standard_error"] > one["tolerance"] / 2
    ]
    if check is None:
        return doubts
    if check.took_off.mean() < 0.5:
        doubts.append(
            f"Only {check.took_off.sum()} of the check's {len(check.rows)} replicates took off, so the fit "
            "describes an unusual outcome; seed more cases."
        )
    totals = check.summary[["prevalence_at_end", "infections"]].sum()
    if targets and totals["prevalence_at_end"] > _STILL_GOING * totals["infections"]:
        doubts.append("The epidemic is still going on the last day, so metrics are totals so far; add days.")
    return doubts
