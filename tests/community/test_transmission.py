"""Both evaluators against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.community.laboratory import (
    BATCH,
    ENGINES,
    PARENTS,
    PUPILS,
    SATURDAY,
    TRIOS,
    Run,
    assert_binomial,
    course,
    only,
    population,
    seeds,
)

pytestmark = pytest.mark.parametrize("engine", ENGINES)

EVERY_DAY = {"attendance.weekend_worker_probability": 1}


def test_household_final_size_is_reed_frost(engine):
    run = Run(only("household", 0.5, 0.4) | course(1, 3) | seeds(TRIOS[:, 0]), engine)
    escape = (1 - 0.5 * 0.4) ** 3
    sizes = run.infections.groupby(["replicate", run.infections.person // 3]).size()
    one, two = escape**2, 2 * (1 - escape) * escape**2
    for size, chance in {1: one, 2: two, 3: 1 - one - two}.items():
        assert_binomial((sizes == size).sum(), 1000 * BATCH, chance)


@pytest.mark.parametrize(
    ("setting", "contacts", "probability"), [("workplace", 7.5, 0.08), ("neighborhood", 0.8, 0.75)]
)
@pytest.mark.thorough_for("dense")
def test_one_large_place_obeys_the_final_size_relation(engine, setting, contacts, probability):
    steady = EVERY_DAY | {"transmission.neighborhood.weekend_factor": 1}
    run = Run(
        only(setting, contacts, probability) | course(1, 3) | seeds(TRIOS[:10]) | steady, engine, 16, days=90
    )
    r0, seeded = 3 * contacts * probability, 30 / 3000
    expected = brentq(lambda z: 1 - z - (1 - seeded) * np.exp(-r0 * z), 0.1, 1)
    attack = run.summary.infections / 3000
    assert attack.mean() == pytest.approx(expected, abs=4 * attack.sem())
    assert attack.sem() < 0.006


def test_contacts_are_counted_not_poisson(engine):
    run = Run(only("workplace", 2.25, 1.0) | course(1, 1) | seeds(0), engine, 200, days=2)
    made = run.summary.infections - 1
    assert made.mean() == pytest.approx(2.25, abs=4 * made.sem())
    if engine == "queue":  # dense draws each target's fate by itself, which keeps the mean only
        assert made.isin([2, 3]).mean() > 0.98


@pytest.mark.thorough_for("dense")
def test_a_risk_is_drawn_afresh_each_day(engine):
    long_illness = {"disease.latent_days": [0, 1], "disease.symptomatic_days": [0] * 10 + [1]}
    run = Run(only("household", 1, 0.1) | long_illness | seeds(PARENTS), engine, 10)
    assert_binomial(10_000 - len(run.secondary), 10_000, 0.9**10)


@pytest.mark.parametrize(("sources", "chance"), [(PARENTS, 0.7), (PUPILS, 0.2)])
def test_the_row_of_the_matrix_is_the_infector(engine, sources, chance):
    run = Run(only("household", 1, [[0, 0.2], [0.7, 0]]) | course(1, 1) | seeds(sources), engine)
    assert_binomial(len(run.secondary), 1000 * BATCH, chance)


def test_infectivity_without_symptoms_scales_contacts(engine):
    silent = {"disease.symptomatic_probability": 0, "disease.asymptomatic_infectivity": 0.25}
    run = Run(only("household", 1, 0.8) | course(1, 1) | seeds(PARENTS) | silent, engine)
    assert_binomial(len(run.secondary), 1000 * BATCH, 0.2)


def test_latent_cases_do_not_transmit(engine):
    run = Run(only("household", 1, 1) | course(5, 2) | seeds(0), engine)
    assert run.secondary.day.tolist() == [5, 5] * BATCH


def test_two_certain_sources_make_one_case_and_share_the_credit(engine):
    run = Run(only("household", 1, 1) | course(1, 1) | seeds(TRIOS[:, :2]), engine)
    assert run.secondary.person.tolist() == TRIOS[:, 2].tolist() * BATCH
    assert (run.secondary.infector // 3 == run.secondary.person // 3).all()
    assert_binomial((run.secondary.infector % 3 == 0).sum(), 1000 * BATCH, 0.5)


def test_the_earlier_setting_gets_the_credit(engine):
    both = only("household", 1, 1) | {
        "transmission.workplace.contacts_per_day": 1,
        "transmission.workplace.probability": 1,
    }
    run = Run(both | course(1, 1) | seeds(TRIOS[:, 0]), engine, days=2)
    assert len(run.secondary) == 2000 * BATCH
    assert_binomial((run.secondary.setting == "workplace").sum(), 2000 * BATCH, 1 - (1 - 1 / 2999) ** 1000)


def test_classrooms_hold_their_own_pupils(engine):
    run = Run(only("classroom", 200, 1) | course(1, 1) | seeds(PUPILS[0]), engine, days=2)
    # 500 pupils are dealt into 13 rooms, so the first has every 13th.
    assert set(run.secondary.person) == set(PUPILS[13:500:13])


def test_neighbourhood_contacts_rise_at_weekends(engine):
    friday = {"run.start_date": "2012-01-06"}
    run = Run(only("neighborhood", 10, 0.05) | course(1, 1) | seeds(TRIOS[:, 0]) | friday, engine, days=2)
    assert_binomial(len(run.secondary), 2000 * BATCH, 1 - (1 - 0.05 / 2999) ** (15 * 1000))


@pytest.mark.thorough_for("dense")
def test_a_crowded_cell_wastes_no_contacts(engine):
    # Equal pull sends half of 1,000 people to a cell with 2 residents; there M is S, not N - 1.
    where = population([40] * 1002, [*range(1000), 1000, 1000], [(0.5, 0.5)] * 1000 + [(1.5, 0.5)])
    equal_pull = {
        "neighborhoods.gravity.population_exponent": 0,
        "neighborhoods.gravity.half_distance_km": 1e4,
    }
    run = Run(
        only("neighborhood", 1, 0.5) | course(1, 1) | seeds(range(100)) | equal_pull, engine, 100, 2, where
    )
    susceptible = 902 / 2  # in either cell
    expected = sum(susceptible * (1 - (1 - 0.5 / slots / 2) ** 100) for slots in (999, susceptible))
    made = run.summary.infections - 100
    assert made.mean() == pytest.approx(expected, abs=4 * made.sem())


def test_only_weekend_workers_meet_at_weekends(engine):
    changes = only("workplace", 500, 1) | course(1, 1) | seeds(TRIOS[:100]) | {"run.start_date": SATURDAY}
    assert_binomial(len(Run(changes, engine, days=2).secondary), 2700 * BATCH, 0.2)


@pytest.mark.parametrize(
    ("setting", "key", "sources", "others"),
    [
        ("workplace", "work_absenteeism", TRIOS[:100], 2700),
        ("school", "school_absenteeism", PUPILS[::10], 900),
    ],
)
@pytest.mark.thorough_for("dense")
def test_the_absent_are_spared(engine, setting, key, sources, others):
    changes = only(setting, 500, 1) | course(1, 1) | seeds(sources) | {f"attendance.{key}": 0.3}
    run = Run(changes, engine, days=2)
    assert_binomial(len(run.secondary), others * BATCH, 0.7)
    assert run.secondary.groupby("replicate").infector.nunique().max() < 0.85 * sources.size


@pytest.mark.parametrize(
    ("start", "summer", "school_days"), [("2012-01-05", False, [1, 4, 5, 6]), ("2012-05-29", True, [1, 2])]
)
def test_schools_shut_at_weekends_and_in_summer(engine, start, summer, school_days):
    calendar = {"run.start_date": start, "attendance.summer_break": summer}
    run = Run(only("school", 2, 0.2) | course(1, 6) | seeds(PUPILS[::20]) | calendar, engine, days=7)
    assert sorted(set(run.secondary.day)) == school_days
    assert run.series.schools_closed[:7].tolist() == [0, 0, 0] + [2 * summer] * 4


@pytest.mark.thorough_for("dense")
def test_staying_home_is_one_choice_for_the_whole_illness(engine):
    changes = only("workplace", 30, 1) | course(1, 3) | seeds(0) | {"staying_home.probability": 0.3}
    run = Run(changes, engine, 120, days=3)
    days_out = run.secondary[run.secondary.infector == 0].groupby("replicate").day.nunique()
    assert (days_out == 2).mean() > 0.98
    assert_binomial(len(days_out), 120, 0.7)


def test_the_immune_take_up_contacts(engine):
    immune = {"disease.prior_immunity": [{"min_age": 40, "max_age": 40, "value": 0.5}]}
    run = Run(only("workplace", 1, 1) | course(1, 1) | seeds(TRIOS[:, 0]) | immune, engine, days=2)
    first_day = run.series[run.series.day == 0]
    assert_binomial(first_day.immune.sum(), 3000 * BATCH, 0.5)
    assert_binomial(len(run.secondary), first_day.susceptible.sum() - 2000 * BATCH, 1 - (1 - 1 / 2999) ** 500)
