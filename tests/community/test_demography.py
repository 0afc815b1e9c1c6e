"""Births, deaths, ageing and travel."""

import datetime

import numpy as np
import pytest

from jaxsim.community.assignment import assign_places
from jaxsim.community.demography.lives import age_on, draw_lives
from jaxsim.community.demography.school_and_work import years
from jaxsim.community.places import NOWHERE, Role, Setting
from jaxsim.community.population import Sex
from jaxsim.community.town import generate_town
from jaxsim.core.errors import InputWarning
from tests.community.laboratory import (
    BATCH,
    PARENTS,
    PEOPLE,
    PUPILS,
    TRIOS,
    Run,
    assert_binomial,
    course,
    everyone,
    laboratory,
    only,
    seeds,
    settings_with,
    table,
    trips,
)

pytestmark = pytest.mark.thorough_for("dense")  # it compiles slowly, and anew for each feature

YEAR = 365.25


def rates(births, deaths):
    fertile = [{"min_age": 20, "max_age": 45, "value": births}]
    mortal = dict.fromkeys(["death_rate_women", "death_rate_men"], everyone(deaths))
    return table("demography", enabled=True, birth_rate=fertile, **mortal)


def lives_of(changes, where, days, sex=None):
    settings = settings_with({"demography.enabled": True, "run.days": int(days)} | changes)
    places = assign_places(where, settings.places, settings.neighborhoods)
    return settings, places, draw_lives(settings, places, sex, 1, datetime.date(2012, 1, 2))


def test_births_and_deaths_come_at_their_rates():
    women = np.full(PEOPLE, Sex.FEMALE)
    *_, lives = lives_of(rates(0.2, 0), laboratory(), 3 * YEAR, women)
    for year in range(3):
        assert_binomial((lives.born[PEOPLE:] // YEAR == year).sum(), 4000, 0.2)
    *_, lives = lives_of(rates(0, 0.1), laboratory(), 5 * YEAR)
    assert_binomial((lives.dies > 4.5 * YEAR).sum(), PEOPLE, 0.95 * 0.9**4)


@pytest.mark.parametrize("growth", [-0.001, 0.002])
def test_the_population_tracks_its_growth_rate(growth):
    town = generate_town(20_000, 1)
    *_, lives = lives_of(table("demography", growth_per_year=growth, most_adjustment=0.5), town, 20 * YEAR)
    living = ((lives.born <= 20 * YEAR) & (lives.dies > 20 * YEAR)).sum()
    assert living == pytest.approx(20_000 * (1 + growth) ** 20, rel=0.005)


def test_children_go_to_school_and_then_to_work_and_the_old_retire():
    settings, first, lives = lives_of({}, generate_town(4000, 1), 25 * YEAR)
    *_, (last, _) = years(settings, first, lives, 1, len(lives))
    age = np.where(last.is_present, last.age, -1)
    np.testing.assert_array_equal(last.age[:4000], age_on(lives.years[-2], lives.born[:4000]))
    assert (last.role[(age >= 6) & (age < 18)] == Role.PUPIL).all()
    assert not (last.role[(age >= 18) | ((age >= 0) & (age < 5))] == Role.PUPIL).any()

    def in_work(places, low, high):
        who = places.is_present & (places.age >= low) & (places.age <= high)
        return (places.place[who, Setting.WORKPLACE] != NOWHERE).mean()

    assert in_work(last, 19, 40) == pytest.approx(in_work(first, 18, 66), abs=0.07)
    assert in_work(last, 75, 120) < 0.02
    babies = np.flatnonzero(last.is_present)
    babies = babies[babies >= 4000]
    np.testing.assert_array_equal(
        *(
            places.place[who, Setting.HOUSEHOLD]
            for places, who in ((last, babies), (first, lives.ancestor[babies]))
        )
    )


def test_compartments_add_up_with_births_and_deaths(engine):
    rules = rates(0.5, 0.1) | table("disease.fatality", enabled=True, probability_by_day=[0.05])
    rules |= {"disease.immunity_loss_per_day": 0.01, "seeding.schedule": [{"attempts": 1, "last_day": 400}]}
    rules |= {"disease.prior_immunity": everyone(0.1), "vaccination.enabled": True}
    rules |= {"vaccination.capacity": [{"doses_per_day": 2}]}
    result = Run(rules, engine, 1, 400, generate_town(1000, 1))
    series = result.series
    states = series[["susceptible", "prevalence", "recovered", "immune"]]
    assert states.min().min() >= 0
    assert (states.sum(axis=1) == series.alive).all()
    assert (
        series.alive == 1000 + (series.births - series.other_deaths - series.incidence_deaths).cumsum()
    ).all()
    assert min(series.births.sum(), series.other_deaths.sum(), series.incidence_deaths.sum()) > 20

    lives, cases = result.outcomes[0].lives, result.infections
    assert (cases.person >= 1000).any()
    assert (lives.born[cases.person] <= cases.day).all()
    assert (cases.end_day <= lives.dies[cases.person]).mean() > 0.99  # but for those who outlive the run
    assert (result.secondary.day < lives.dies[result.secondary.infector]).all()


@pytest.mark.filterwarnings("ignore:nobody moves house")
@pytest.mark.optimised
@pytest.mark.thorough
def test_after_sixty_years_each_cohort_is_as_varied_as_the_first():
    """Refusing a vaccine is personal and lifelong. In the end, the refusers are those who can be seeded."""
    days = int(60 * YEAR)
    product = {"doses": [{"efficacy": everyone(1), "delay_days": everyone(0)}], "start_day": days - 3}
    rules = only() | {"demography.enabled": True, "behavior.accept_vaccine.enabled": True}
    rules |= table("vaccination", enabled=True, products=[product])
    rules |= {"seeding.schedule": [{"first_day": days - 1, "attempts": 100_000}]}
    result = Run(rules, "queue", 1, days, generate_town(4000, 1))
    lives = result.outcomes[0].lives
    age = age_on(days - 1, lives.born)
    for youngest in (19, 40, 61):
        cohort = np.flatnonzero((lives.dies >= days) & (age >= youngest) & (age < youngest + 20))
        assert_binomial(result.infections.person.isin(cohort).sum(), len(cohort), 0.4)


@pytest.mark.thorough
def test_the_number_away_is_trips_times_their_length(engine):
    result = Run(only() | trips(east=2.5, days=3), engine, 16, days=40)
    assert result.series.query("day >= 3").travellers.mean() == pytest.approx(7.5, abs=0.25)


@pytest.mark.parametrize("setting", ["household", "neighborhood"])
def test_only_travel_takes_an_infection_to_another_region(engine, setting):
    rules = only(setting, 1, 0.5) | course(1, 7) | seeds(TRIOS)
    with pytest.warns(InputWarning, match="nobody will travel"):
        assert Run(rules | trips(), engine).secondary.empty
    for route in (trips(east=20), trips(west=20)):
        assert len(Run(rules | route, engine).secondary) > 50


def test_a_traveller_mixes_in_the_hosts_home_and_not_their_own(engine):
    rules = only("household", 1, 1) | course(1, 1) | seeds(TRIOS[:, 0]) | trips(east=200)
    result = Run(rules, engine, days=2)
    cases = result.secondary
    hosts = cases[cases.person >= PARENTS[0]]
    at_home = cases[cases.person // 3 == cases.infector // 3]
    away = result.daily("travellers")[1] / (BATCH * 3000)
    assert not set(zip(hosts.replicate, hosts.infector, strict=True)) & set(
        zip(at_home.replicate, at_home.infector, strict=True)
    )
    assert len(at_home) == pytest.approx(BATCH * 2000 * (1 - away) ** 2, rel=0.04)
    assert hosts.person.isin(PUPILS).sum() == hosts.person.isin(PARENTS).sum()
    assert len(hosts) == pytest.approx(BATCH * 2000 * away, rel=0.2)


def test_guests_without_jobs_leave_the_rate_at_work_as_it_was(engine):
    rules = only("workplace", 2, 0.3) | course(1, 1) | seeds(TRIOS[:, 0]) | trips(west=100)
    infected = Run(rules, engine, days=2).secondary.person
    assert_binomial(len(infected), BATCH * 2000, -np.expm1(-1000 * 0.6 / 2999))
    assert infected.max() < PARENTS[0]  # the guests have no jobs
