import pytest

from jaxsim.core.errors import InputWarning, SettingError
from tests.community.laboratory import (
    BATCH,
    PEOPLE,
    PUPILS,
    Run,
    assert_binomial,
    course,
    only,
    seeds,
    sites,
)


def sown(*lines, **changes):
    return Run(
        only() | {"seeding.schedule": lines} | {f"seeding.{key}": value for key, value in changes.items()}
    )


def circle(east, north, radius):
    centre = sites([(east, north)])
    return {"latitude": centre.latitude[0], "longitude": centre.longitude[0], "radius_km": radius}


def test_picks_are_made_with_replacement_and_not_repeated():
    assert_binomial(
        len(sown({"attempts": PEOPLE}).infections), PEOPLE * BATCH, 1 - (1 - 1 / PEOPLE) ** PEOPLE
    )


def test_each_attempt_goes_ahead_with_its_probability():
    run = sown({"attempts": 500, "probability": 0.2})
    assert_binomial(len(run.infections), PEOPLE * BATCH, 1 - (1 - 0.2 / PEOPLE) ** 500)


def test_the_schedule_runs_from_first_to_last_day_after_the_offset():
    run = sown({"first_day": 2, "last_day": 4, "attempts": 3}, {"first_day": 9, "attempts": 1}, offset_days=5)
    assert sorted(set(run.infections.day)) == [7, 8, 9, 14]


def test_extra_attempts_stop_exactly_at_the_minimum():
    assert (
        sown({"attempts": 20, "probability": 0.5, "minimum": 57}).summary.infections.tolist() == [57] * BATCH
    )


def test_there_are_at_most_1000_extra_attempts():
    run = sown({"attempts": 1, "minimum": PEOPLE})
    assert_binomial(len(run.infections), PEOPLE * BATCH, 1 - (1 - 1 / PEOPLE) ** 1001)


def test_ages_and_circle_both_limit_the_picks():
    assert set(sown({"attempts": 99}, min_age=10, max_age=35).infections.age) == {10, 35}
    assert set(sown({"attempts": 99, "circle": circle(3, 4, 5)}).infections.age) == {40}
    assert set(sown({"attempts": 99, "circle": circle(90, 0, 11)}, max_age=17).infections.person) <= set(
        PUPILS
    )


@pytest.mark.parametrize(
    ("stage", "shares"),
    [
        ({"stage": "exposed"}, {5: 1}),
        ({"stage": "infectious"}, {3: 1}),
        ({"stage": "mixed", "infectious_share": 0.25}, {5: 0.75, 3: 0.25}),
        ({"stage": "random"}, dict.fromkeys(range(6), 1 / 6)),
    ],
)
def test_seeds_are_back_dated_on_any_day(stage, shares):
    changes = only() | course(2, 3) | seeds(range(1000), first_day=6)
    run = Run(changes | {f"seeding.{key}": value for key, value in stage.items()})
    for days_left, share in shares.items():
        assert_binomial((run.infections.end_day == 6 + days_left).sum(), 1000 * BATCH, share)
    assert (run.series[run.series.day < 6].prevalence_infectious == 0).all()


def test_those_infected_by_a_back_dated_seed_have_a_whole_course():
    run = Run(only("household", 1, 1) | course(2, 3) | seeds(0) | {"seeding.stage": "infectious"})
    assert set(zip(run.secondary.day, run.secondary.infectious_day, strict=True)) == {(1, 3)}


@pytest.mark.parametrize(
    ("line", "changes", "message"),
    [
        ({"attempts": 1, "circle": circle(50, 0, 5)}, {}, "schedule.0.circle: .* 49.5 km"),
        ({"attempts": 1}, {"min_age": 60}, "min_age: nobody is aged 60"),
        ({"people": [PEOPLE]}, {}, "no person 5000"),
        ({"people": [0]}, {"max_age": 17}, "person 0 is outside"),
    ],
)
def test_seeding_that_can_reach_nobody_is_refused(line, changes, message):
    with pytest.raises(SettingError, match=message):
        sown(line, **changes)


def test_a_run_without_seeds_warns_and_gives_empty_tables():
    with pytest.warns(InputWarning, match="nobody is seeded"):
        run = sown({"first_day": 500, "attempts": 1})
    assert run.infections.empty
    assert (run.series.susceptible == PEOPLE).all()
    assert run.summary.share_household.isna().all()


def test_a_fraction_of_a_day_is_the_chance_that_a_replicate_starts_later():
    run = Run(only() | seeds([1, 2]) | {"seeding.offset_days": 2.25}, replicates=200, days=5)
    days = run.infections.groupby("replicate").day
    assert (days.nunique() == 1).all()
    assert set(days.first()) == {2, 3}
    assert_binomial((days.first() == 3).sum(), 200, 0.25)
