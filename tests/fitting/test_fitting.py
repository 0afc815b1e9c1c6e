"""Fitting on a toy model, whose answers are known in closed form."""

import datetime

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxsim import InputError
from jaxsim.core.calibration import Knob, MetricRule
from jaxsim.fitting.calibrate import Options, calibrate
from jaxsim.fitting.goals import lay_out_goals
from jaxsim.fitting.loss import build_loss
from jaxsim.formats.free_settings import parse_free
from jaxsim.formats.targets_file import read_targets

DAYS = 70


def toy(values, numpy):
    curve = 100 * values["a"] * numpy.exp(-0.5 * ((numpy.arange(DAYS) - values["start"]) / 6) ** 2)
    return {
        "first": values["a"],
        "product": values["a"] * values["b"],
        "incidence": curve,
        "prevalence": curve,
    }


class ToySurrogate(eqx.Module):
    parameters: dict

    def __call__(self, parameters):
        return toy(parameters, jnp)


class Toy:
    """Its simulator gives 0.7 times the surrogate's values, with noise, and one run in five dies out."""

    start = {"a": 1.0, "b": 1.0, "start": 10.0, "idle": 1.0}  # noqa: RUF012
    surrogate = ToySurrogate({name: jnp.asarray(value) for name, value in start.items()})
    knobs = dict.fromkeys(start, Knob(0, 1000)) | {"start": Knob(0, 60, step=7)}
    metrics = dict.fromkeys(["first", "product"], MetricRule(0.02))
    series = ("incidence", "prevalence")

    def time_axis(self):
        return datetime.date(2014, 12, 14), DAYS

    def objection(self, targets):
        return None

    def caveats(self):
        return []

    def affordable_replicates(self, summary, days):
        return 200


def fit(targets, free, bootstrap=False, seen=None, bias=lambda values: 0.7):
    def simulate(values, seed, replicates):
        (seen if seen is not None else []).append(seed)
        rows = []
        for replicate in replicates:
            took_off = replicate % 5 > 0
            factor = (
                bias(values) * took_off * np.exp(0.01 * np.random.default_rng([seed, replicate]).normal())
            )
            output = {name: factor * value for name, value in toy(Toy.start | values, np).items()}
            rows.append(output | {"took_off": took_off, "infections": 1, "prevalence_at_end": 0})
        table = pd.DataFrame(rows)
        return table.drop(columns=list(Toy.series)), pd.DataFrame(
            {name: np.concatenate(table[name]) for name in Toy.series}
        )

    goals = lay_out_goals(read_targets(targets), Toy(), 1000)
    return calibrate(
        Toy(), goals, parse_free(free), str, simulate, Options(1, 10, None, bootstrap), lambda *_: None
    )


def test_the_correction_removes_the_surrogates_bias_and_the_check_uses_fresh_seeds():
    seeds = []
    values, record = fit({"first": 1.4, "product": 0.7}, ["a", "b"], seen=seeds)
    assert values == pytest.approx({"a": 2, "b": 0.5}, rel=0.01)
    assert record["met"]
    assert record["targets"][0]["surrogate"] == pytest.approx(2, rel=0.01)
    assert record["check"]["took_off"] == 0.8 * record["check"]["replicates"]
    assert seeds[-1] == record["check"]["seed"] not in seeds[:-1]
    assert record["warnings"] == []
    # A tolerance is a 95% band, so a's interval is the target's, divided by the simulator's 0.7.
    assert record["parameters"][0]["interval"] == pytest.approx([1.38 / 0.7, 1.42 / 0.7], abs=0.01)


def test_the_correction_crosses_rates_at_which_only_the_simulator_dies_out():
    values, record = fit(
        {"first": 1.4, "product": 1.4},
        {"a": None, "b": (0.99, 1.01)},
        bias=lambda values: 0.2 * (values["a"] > 4),
    )
    assert values["a"] == pytest.approx(7, rel=0.01)
    assert record["met"]


def test_the_bootstrap_gives_the_spread_of_single_runs():
    _, record = fit({"first": 1.4, "product": 0.7}, ["a", "b"], bootstrap=True)
    low, high = record["parameters"][0]["interval"]
    assert record["intervals"]["method"] == "bootstrap"
    assert np.log(high / low) == pytest.approx(2 * 1.96 * 0.01, rel=0.2)


def test_parameters_that_the_targets_leave_open_are_named():
    values, record = fit({"product": 2.8}, ["a", "b", "idle"])
    assert values == pytest.approx({"a": 2, "b": 2, "idle": 1}, rel=0.02)
    assert [warning[:34] for warning in record["warnings"]] == [
        "The targets cannot tell a and b ap",
        "The targets hardly depend on idle,",
    ]
    assert [one["interval"] for one in record["parameters"]] == [None] * 3


def test_a_bound_is_kept_and_a_miss_is_a_miss():
    values, record = fit({"first": 1.4, "product": 0.7}, {"a": (0.5, 1.5), "b": None})
    assert values["a"] == pytest.approx(1.5, abs=2e-3)
    assert not record["met"]
    assert [one["met"] for one in record["targets"]] == [False, True]
    assert "a stopped at its bound" in record["warnings"][0]


@pytest.mark.parametrize("likelihood", ["poisson", "negative_binomial", "normal"])
def test_a_far_start_and_the_observation_model_are_recovered_from_a_series_with_gaps(likelihood):
    mean = 0.4 * 0.7 * toy({"a": 1, "b": 1, "start": 44.3}, np)["incidence"] + 5
    rng = np.random.default_rng(0)
    cases = rng.normal(mean, 1) if likelihood == "normal" else rng.poisson(mean)
    table = pd.DataFrame({"day": range(DAYS), "cases": np.where(np.arange(DAYS) % 9 == 0, np.nan, cases)})
    series = {"file": table, "likelihood": likelihood, "reporting": "fit", "background": "fit"}
    _, record = fit({"series": [series]}, ["start"])
    assert record["met"]
    for one, truth in zip(record["parameters"], [44.3, 0.4, 5], strict=False):
        low, high = one["interval"]
        assert abs(one["value"] - truth) < high - low < 0.5 * truth, one


def test_weeks_sum_incidence_and_average_prevalence_across_a_53_week_year():
    table = pd.DataFrame({"mmwr_year": [2014, 2014, 2015], "mmwr_week": [51, 53, 1], "cases": [1, 2, 3]})
    series = [{"file": table, "quantity": name} for name in Toy.series]
    summed, averaged = (
        goal.weights @ np.arange(DAYS)
        for goal in lay_out_goals(read_targets({"series": series}), Toy(), 1).series
    )
    assert summed.tolist() == [sum(range(first, first + 7)) for first in (0, 14, 21)]
    np.testing.assert_allclose(averaged, [3, 17, 24])


@pytest.mark.parametrize(
    ("series", "density"),
    [
        ({"likelihood": "poisson"}, stats.poisson.logpmf),
        ({"likelihood": "normal", "sd": 3}, lambda seen, mean: stats.norm.logpdf(seen, mean, 3)),
        (
            {"likelihood": "negative_binomial", "dispersion": 4},
            lambda seen, mean: stats.nbinom.logpmf(seen, 4, 4 / (4 + mean)),
        ),
    ],
)
def test_the_losses_are_the_likelihoods(series, density):
    seen, first, second = np.array([0, 4, 19]), np.array([2.0, 9, 30]), np.array([6.0, 3, 50])
    series = series | {
        "file": pd.DataFrame({"day": [0, 1, 2], "cases": seen}),
        "reporting": 0.5,
        "background": 1,
    }
    loss, _ = build_loss(lay_out_goals(read_targets({"series": [series]}), Toy(), 1), 0, first)
    expected = density(seen, 0.5 * second + 1).sum() - density(seen, 0.5 * first + 1).sum()
    assert loss(jnp.asarray(first), jnp.zeros(0)) - loss(jnp.asarray(second), jnp.zeros(0)) == pytest.approx(
        expected, abs=5e-3
    )


def test_observations_outside_the_run_are_refused():
    table = pd.DataFrame({"date": ["2014-12-13", "2014-12-14", "2014-12-15"], "cases": [1, 2, 3]})
    with pytest.raises(InputError, match="cover 2014-12-13 to 2014-12-15, but the run covers 2014-12-14"):
        lay_out_goals(read_targets({"series": [{"file": table}]}), Toy(), 1)
