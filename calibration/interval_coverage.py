"""Over repeated trials with known parameters, count how often the 95% intervals hold them."""

import argparse
import json
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import jaxsim
from jaxsim.experiments.devices import choose_device
from jaxsim.experiments.ensemble import prepared
from jaxsim.experiments.models import RUNNERS
from jaxsim.fitting import search, uncertainty
from jaxsim.fitting.free import choose_free
from jaxsim.fitting.goals import lay_out_goals
from jaxsim.fitting.problem import Problem
from jaxsim.formats.free_settings import parse_free
from jaxsim.formats.targets_file import read_targets

TOWN = {"population.town.people": 2000, "run.days": 45, "seeding.schedule.0.attempts": 30}
TRUTH = {"transmission.transmissibility": 1.2, "seeding.offset_days": 6.0}
FREE = {"transmission.transmissibility": None, "seeding.offset_days": (0.0, 15.0)}
SEEN, REPORTING = "incidence_symptomatic", 0.8

Trial = dict[str, tuple]  # low, fitted value and high, by parameter


def observed(incidence: np.ndarray, rng: np.random.Generator) -> dict:
    counts = pd.DataFrame({"day": range(len(incidence)), "cases": rng.poisson(REPORTING * incidence + 1)})
    return {"series": [{"file": counts, "quantity": SEEN, "reporting": REPORTING, "background": 1}]}


def curvature_trials(scenario: jaxsim.Scenario, trials: int, seed: int) -> Iterator[Trial]:
    """The data are the surrogate's curve with Poisson noise, so the simulator has no part."""
    with prepared(scenario, choose_device("auto")) as simulator:
        model = RUNNERS[scenario.model].calibratable(simulator)
        incidence, rng = np.asarray(model.surrogate(TRUTH)[SEEN]), np.random.default_rng(seed)
        free = choose_free(parse_free(FREE), model, scenario.path_of)
        for _ in range(trials):
            goals = lay_out_goals(read_targets(observed(incidence, rng)), model, simulator.agents)
            problem = Problem(
                goals, free, model.surrogate, simulate=lambda *_: (pd.DataFrame(), pd.DataFrame())
            )
            local = search.fit_surrogate(problem, search.scan(problem), lambda *_: None, 1e-3)
            intervals = uncertainty.curvature_intervals(
                problem, local.centre, uncertainty.covariance(problem, local)
            )
            yield {
                one.name: (one.value(low), one.value(value), one.value(high))
                for one, value, (low, high) in zip(free, local.centre, intervals, strict=True)
            }


def bootstrap_trials(scenario: jaxsim.Scenario, trials: int, seed: int) -> Iterator[Trial]:
    """Each trial's data are one run of the simulator, with Poisson noise."""
    series, rng = (
        jaxsim.run(scenario.with_settings(TRUTH), trials, seed=1000 + seed).timeseries,
        np.random.default_rng(seed),
    )
    for trial, (_, run) in enumerate(series.groupby("replicate")):
        targets = observed(run[SEEN].to_numpy(), rng)
        fit = jaxsim.calibrate(
            scenario, targets, FREE, seed=trial, replicates=64, intervals="bootstrap"
        ).parameters
        yield {name: tuple(fit.loc[name, ["low", "value", "high"]]) for name in TRUTH}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["curvature", "bootstrap"])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="of the data")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jaxsim.InputWarning)  # such as a trial that ends on a bound
    method = curvature_trials if options.method == "curvature" else bootstrap_trials
    trials = list(method(jaxsim.load("flu", overrides=TOWN), options.trials, options.seed))
    figures = {}
    for name, truth in TRUTH.items():
        low, value, high = np.array([trial[name] for trial in trials]).T
        figures[name] = {
            "truth": truth,
            "covered": int(np.sum((low <= truth) & (truth <= high))),
            "trials": len(trials),
            "mean": round(value.mean(), 4),
            "sd": round(value.std(ddof=1), 4),
            "mean_width": round(np.mean(high - low), 4),
        }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
