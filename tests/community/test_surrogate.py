import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

import jaxsim
from jaxsim.community.assignment import assign_places
from jaxsim.community.surrogate import meetings
from jaxsim.community.surrogate.model import CommunitySurrogate
from jaxsim.community.town import generate_town
from tests.community.laboratory import (
    PEOPLE,
    TRIOS,
    Run,
    course,
    everyone,
    laboratory,
    only,
    seeds,
    settings_with,
)

TOWN = {"population.town.people": 2000, "run.days": 30}
EVERY_FEATURE = {
    "disease.immunity_loss_per_day": 0.1,
    "disease.presymptomatic_spell": True,
    "disease.prior_immunity": [{"min_age": 30, "max_age": 39, "value": 0.3}],
    "disease.fatality.enabled": True,
    "disease.fatality.probability_by_day": [0.05, 0.1],
    "disease.fatality.age_factor": [{"min_age": 18, "max_age": 120, "value": 2}],
    "attendance.work_absenteeism": 0.2,
    "attendance.school_absenteeism": 0.1,
    "seeding.offset_days": 1.3,
}


def surrogate_of(changes, where=None, **options):
    settings = settings_with(changes)
    return CommunitySurrogate(
        settings, assign_places(where or laboratory(), settings.places, settings.neighborhoods), **options
    )


def test_one_large_place_obeys_the_final_size_relation():
    changes = only("workplace", 7.5, 0.08) | course(1, 3) | seeds(TRIOS[:10])
    output = surrogate_of(changes | {"attendance.weekend_worker_probability": 1, "run.days": 150})()
    assert output["infections"] / 3000 == pytest.approx(
        brentq(lambda z: 1 - z - 0.99 * np.exp(-1.8 * z), 0.1, 1), abs=1e-3
    )
    assert output["r0"] == pytest.approx(2970 * -np.expm1(-30 * 1.8 / 2999) / 30, rel=1e-3)
    assert output["share_workplace"] == pytest.approx(1)


@pytest.mark.thorough
def test_in_large_places_every_series_follows_the_simulator():
    changes = EVERY_FEATURE | {
        "transmission.household.contacts_per_day": 0,
        "places.classroom_size": 0,
        "transmission.school.contacts_per_day": 6,
        "transmission.neighborhood.contacts_per_day": 20,
        "disease.fatality.probability_by_day": [0.01, 0.02],  # few, as the surrogate's places do not shrink
        "school_closure.policy": "global",
        "school_closure.day": 8,
        "seeding.schedule": [{"attempts": 100, "last_day": 2}],
    }
    run, output = Run(changes, replicates=48, days=40), surrogate_of(changes | {"run.days": 40})()
    mean = run.series.drop(columns=["replicate", "date", "schools_closed"]).groupby("day").mean()
    assert mean.incidence_school[10:20].sum() == output["incidence_school"][10:20].sum() == 0
    for name in mean:
        noise = 4 * run.series.groupby("day")[name].sem()
        assert (
            abs(output[name] - mean[name].to_numpy()) <= 0.04 * mean[name].max() + noise.to_numpy()
        ).all(), name
    for name in ("attack_rate", "symptomatic_attack_rate", "share_school", "attack_rate_5_18", "deaths"):
        assert output[name] == pytest.approx(run.summary[name].mean(), rel=0.04), name
    people = output["susceptible"] + output["prevalence"] + output["recovered"] + output["immune"]
    np.testing.assert_allclose(people + output["cumulative_deaths"], PEOPLE, rtol=1e-4)


def test_gradients_agree_with_finite_differences():
    with pytest.warns(jaxsim.InputWarning, match="does not represent the shrinking"):
        model = jaxsim.surrogate(
            jaxsim.load("flu", overrides=TOWN | EVERY_FEATURE | {"seeding.schedule.0.probability": 0.8})
        )

    def score(parameters):
        output = model(parameters)
        return output["attack_rate"] + output["share_school"] + output["prevalence_symptomatic"][20] / 2000

    with jax.enable_x64(True):
        start = jax.tree.map(lambda value: value.astype(jnp.float64), model.parameters)
        gradient, score = jax.jit(jax.grad(score))(start), jax.jit(score)
        for path, value in start.items():
            up, down = (score(start | {path: value * (1 + change)}) for change in (1e-5, -1e-5))
            slope = (gradient[path] * value).sum()
            assert float(slope) == pytest.approx(float(up - down) / 2e-5, rel=1e-4), path
            assert abs(slope) > 1e-5, path


def test_reverse_mode_does_not_keep_every_day():
    model = jaxsim.surrogate(jaxsim.load("flu", overrides=TOWN | {"run.days": 900}))
    _, pull_back = jax.eval_shape(
        lambda start: jax.vjp(lambda p: model(p)["attack_rate"], start), model.parameters
    )
    kept = sum(leaf.size for leaf in jax.tree.leaves(pull_back))
    assert kept < 900 * 2000  # less than one number a person and day; a day's state has nine


@pytest.mark.thorough
def test_a_sample_with_sparse_visits_stands_for_the_whole(monkeypatch):
    town, changes = generate_town(40_000, 1), {"run.days": 60, "seeding.schedule": [{"attempts": 100}]}
    whole = surrogate_of(changes, town)()
    monkeypatch.setattr(meetings, "_MOST_DENSE_CELLS", 0)
    model = surrogate_of(changes, town, most_people=10_000)
    part = model()
    assert 8_000 < model.people < 16_000
    assert part["incidence_seed"][0] == pytest.approx(100, rel=0.01)
    for name in ("attack_rate", "share_household", "share_neighborhood", "share_school", "share_workplace"):
        assert float(part[name]) == pytest.approx(float(whole[name]), abs=0.03), name


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(jaxsim.InputError, match=r"nearest is transmission\.transmissibility"):
        surrogate_of({})({"transmission.transmisibility": 1.0})


@pytest.mark.thorough
def test_it_follows_vaccination_seasons_and_dated_changes():
    doses = [{"efficacy": everyone(0.5), "delay_days": everyone(3), "next_dose_days": 5}] * 2
    base = only("workplace", 8, 0.08) | course(1, 3) | seeds(TRIOS[:30]) | {"run.days": 40}
    measures = {
        "vaccination.enabled": True,
        "vaccination.products": [{"doses": doses, "per_day": 200}],
        "vaccination.priority": [{"max_age": 17}],
        "behavior.accept_vaccine.enabled": True,
        "seasons.enabled": True,
        "seasons.amplitude": 0.3,
        "changes": [{"start_day": 8, "duration_days": 4, "set": {"contact_reduction": {"workplace": 0.5}}}],
    }
    run, output = Run(base | measures, replicates=32, days=40), surrogate_of(base | measures)()
    for name in ("incidence", "immune"):
        mean = run.daily(name) / 32
        np.testing.assert_allclose(output[name], mean, atol=0.06 * mean.max())
    assert output["infections"] == pytest.approx(run.summary.infections.mean(), rel=0.03)
    for switch in ("vaccination.enabled", "seasons.enabled"):
        without = surrogate_of(base | measures | {switch: False})()
        assert abs(without["infections"] / output["infections"] - 1) > 0.1
