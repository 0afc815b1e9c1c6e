"""School closure and sick leave. Both are on in every test, so that all share a program."""

import pytest

from jaxsim.community.simulator import CommunitySimulator
from jaxsim.core.errors import InputWarning
from tests.community.laboratory import (
    BATCH,
    ENGINES,
    PUPILS,
    TRIOS,
    Run,
    assert_binomial,
    course,
    laboratory,
    only,
    population,
    seeds,
    settings_with,
)

BOTH = {
    "staying_home.sick_leave.enabled": True,
    "school_closure.policy": "global",
    "school_closure.day": -1,
    "school_closure.population_attack_rate": 1,
}


def closure(**rules):
    return BOTH | {f"school_closure.{key}": value for key, value in rules.items()}


def individual(**rules):
    return closure(
        **{"policy": "individual", "day": 0, "population_attack_rate": 0, "duration_days": 3} | rules
    )


def closed(changes):
    """Schools closed by day, with no transmission. Seeds have symptoms from the next day, for six days."""
    series = Run(only() | course(1, 6) | changes).series
    return {day: count for day, count in enumerate(series[series.replicate == 1].schools_closed) if count}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.thorough_for("dense")
def test_a_closure_stops_school_and_classroom_for_exactly_its_days(engine):
    contacts = only("school", 1, 0.2) | {"transmission.classroom.contacts_per_day": 3}
    rules = closure(day=1, delay_days=2, duration_days=6)
    run = Run(contacts | course(1, 7) | seeds(PUPILS[::10]) | rules, engine, days=11)
    assert sorted(set(run.secondary.day)) == [1, 2, 9, 10]
    assert run.series.schools_closed[:11].tolist() == [0, 0, 0, 2, 2, 2, 2, 2, 2, 0, 0]


@pytest.mark.parametrize(("seeded", "expected"), [(350, {4: 2, 5: 2}), (349, {})])
def test_global_closure_at_yesterdays_symptomatic_attack_rate(seeded, expected):
    rules = closure(day=-1, population_attack_rate=0.07, delay_days=2, duration_days=2)
    assert closed(rules | seeds(range(seeded))) == expected


@pytest.mark.parametrize(("cases", "expected"), [(10, {2: 1, 3: 1, 4: 1}), (11, {})])
def test_a_school_closes_at_its_own_count_of_cases_present(cases, expected):
    assert closed(individual(cases=cases, delay_days=1) | seeds([*PUPILS[:10], *PUPILS[-9:]])) == expected


def test_cases_at_home_and_past_cases_do_not_count():
    assert closed(individual(cases=10) | seeds(PUPILS[:99]) | {"staying_home.probability": 1}) == {}
    waves = [{"first_day": 7 * week, "people": PUPILS[9 * week : 9 * week + 9].tolist()} for week in range(2)]
    assert closed(individual(cases=10) | {"seeding.schedule": waves}) == {}


def test_a_second_trigger_neither_extends_nor_restarts_a_closure():
    waves = [{"first_day": day, "people": PUPILS[20 * day : 20 * day + 10].tolist()} for day in (0, 2, 9)]
    assert closed(individual(cases=10, delay_days=1) | {"seeding.schedule": waves}) == {2: 1, 3: 1, 4: 1}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.thorough_for("dense")
def test_without_delay_a_school_closes_before_it_transmits(engine):
    changes = only("school", 50, 1) | course(1, 2) | individual(cases=1, delay_days=0)
    run = Run(changes | seeds(PUPILS[0]), engine)
    assert run.secondary.empty


def test_fridays_count_is_tested_again_when_the_gate_opens_on_saturday():
    assert closed(individual(cases=10, day=4, delay_days=0) | seeds(PUPILS[:10])) == {5: 1, 6: 1, 7: 1}


def test_the_population_attack_rate_gates_individual_closure():
    assert closed(individual(cases=10, population_attack_rate=0.01) | seeds(PUPILS[:49])) == {}
    assert (
        min(closed(individual(cases=10, population_attack_rate=0.01, delay_days=0) | seeds(PUPILS[:50]))) == 2
    )


def test_without_a_case_count_a_school_closes_at_its_own_attack_rate():
    rules = individual(school_attack_rate=0.1, delay_days=0) | {"staying_home.probability": 1}
    assert closed(rules | seeds([*PUPILS[:50], *PUPILS[-49:]])) == {2: 1, 3: 1, 4: 1}


def test_nothing_triggers_in_the_summer_break():
    summer = {"attendance.summer_break": True, "run.start_date": "2012-08-29"}
    rules = closure(day=0, delay_days=2, duration_days=1)
    with pytest.warns(InputWarning, match="postponed to the first day of term, day 3$"):
        assert closed(rules | summer | seeds(0)) == {0: 2, 1: 2, 2: 2, 5: 2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (closure(day=18), "could is day 20, and the run ends on day 19"),
        (individual(day=17), "could is day 20"),
        (closure(delay_days=20), "could is day 20"),
        (closure(duration_days=0), "lasts 0 days"),
        (closure(day=1) | {"attendance.summer_break": True, "run.start_date": "2012-07-01"}, "too late"),
        ({"seeding.offset_days": 20}, "nobody is seeded"),
    ],
)
def test_what_can_never_happen_is_warned_of_once(changes, message):
    settings = settings_with({"run.days": 20} | changes)
    with pytest.warns(InputWarning, match=message) as caught:
        CommunitySimulator(settings, laboratory()).with_settings(settings)
    assert len(caught) == 1


def test_a_closure_on_the_last_day_happens_without_a_warning():
    assert closed(closure(day=17) | seeds(0)) == {19: 2}


def test_a_closure_without_schools_is_warned_of():
    with pytest.warns(InputWarning, match="has no schools"):
        CommunitySimulator(settings_with(closure(day=1)), population([40, 40], [0, 0], [(0.5, 0.5)]))


def days_at_work(engine, start="2012-01-01", **leave):
    """For each day of a five-day illness: the share of 200 replicates in which person 0 went to work."""
    changes = only("workplace", 20, 1) | course(1, 5) | seeds(0) | BOTH | {"run.start_date": start}
    changes |= {f"staying_home.sick_leave.{key}": value for key, value in leave.items()}
    # Colleagues stay latent for too long to use up the susceptible.
    run = Run(
        changes
        | {
            "disease.latent_days": [0] * 7 + [1],
            "seeding.stage": "infectious",
            "disease.symptomatic_days": [0] * 6 + [1],
        },
        engine,
        200,
        days=6,
    )
    return run.secondary.groupby("day").replicate.nunique().reindex(range(1, 6), fill_value=0)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.thorough_for("dense")
def test_a_budget_of_sick_days_runs_down(engine):
    at_work = days_at_work(
        engine, paid_probability=[0, 0, 0, 1], paid_absence_probability=1, paid_absence_days=1.7, flu_days=1
    )
    assert at_work.drop(3).tolist() == [0, 0, 200, 200]
    assert_binomial(at_work[3], 200, 0.3)


@pytest.mark.thorough
def test_workers_without_leave_take_their_own_days_or_only_the_flu_days():
    chances = {"paid_absence_probability": 0.9, "unpaid_absence_probability": 0.3, "unpaid_absence_days": 2}
    at_work = days_at_work("queue", paid_probability=[1, 1, 1, 0], flu_days=1, **chances)
    assert_binomial(at_work[1], 200, 0.7 * (1 - 0.6))
    assert at_work[2] == at_work[3]
    assert_binomial(at_work[2], 200, 0.7)
    assert at_work[4] == 200


def test_on_days_off_adults_choose_afresh_each_day():
    changes = only("neighborhood", 1, 1) | course(1, 2) | seeds(TRIOS[:30, 0]) | BOTH
    changes |= {"run.start_date": "2012-01-06", "attendance.weekend_worker_probability": 0}
    changes |= {"staying_home.probability": 0.5, "transmission.neighborhood.weekend_factor": 8}
    run = Run(changes, days=3)
    by_seeds = run.secondary[run.secondary.infector.isin(TRIOS[:30, 0])]
    days_out = by_seeds.groupby(["replicate", "infector"]).day.nunique()
    assert_binomial((days_out == 1).sum(), 30 * BATCH, 0.5)
