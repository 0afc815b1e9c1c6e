from dataclasses import asdict

import numpy as np
import pytest

from jaxsim.community.population import MAX_AGE, NONE, InstitutionKind, Population, Sites
from jaxsim.community.town import generate_town


@pytest.fixture(scope="module")
def town() -> Population:
    return generate_town(20_000, seed=1)


def sizes(site: np.ndarray) -> np.ndarray:
    return np.bincount(site[site != NONE])


def in_km(sites: Sites) -> np.ndarray:
    return np.column_stack([87.8 * sites.longitude, 111.0 * sites.latitude])


def residents_by_square_km(town: Population) -> np.ndarray:
    cells = np.floor(in_km(town.households))[town.household[town.household != NONE]]
    return np.unique(cells, axis=0, return_counts=True)[1]


def median_journey_km(town: Population, site: np.ndarray, sites: Sites) -> float:
    goes = site != NONE
    journey = in_km(town.households)[town.household[goes]] - in_km(sites)[site[goes]]
    return float(np.median(np.hypot(*journey.T)))


@pytest.mark.parametrize("people", [500, 501, 3_333, 50_000])
@pytest.mark.parametrize("seed", range(3))
def test_a_town_is_a_valid_population_of_the_size_asked_for(people, seed):
    town = generate_town(people, seed)

    assert len(town) == people
    assert town.age.dtype == np.uint8 and town.age.max() <= MAX_AGE
    for site, sites in [
        (town.household, town.households),
        (town.institution, town.institutions),
        (town.school, town.schools),
        (town.workplace, town.workplaces),
    ]:
        assert site.dtype == np.int32 and site.shape == (people,)
        np.testing.assert_array_equal(np.unique(site), np.arange(NONE, len(sites)))
        assert np.isfinite(in_km(sites)).all()

    institutional = town.institution != NONE
    np.testing.assert_array_equal(institutional, np.sort(institutional))
    np.testing.assert_array_equal(institutional, town.household == NONE)
    assert (town.school[institutional] == NONE).all() and (town.workplace[institutional] == NONE).all()
    assert set(town.household[town.age < 18]) <= set(town.household[town.age >= 18])


def test_the_seed_decides_the_town(town):
    np.testing.assert_equal(asdict(generate_town(20_000, seed=1)), asdict(town))
    assert (generate_town(20_000, seed=2).age != town.age).mean() > 0.9


def test_ages_are_plausible(town):
    shares = np.histogram(town.age, [0, 5, 19, 65, MAX_AGE])[0] / len(town)
    np.testing.assert_allclose(shares, [0.06, 0.18, 0.61, 0.15], atol=0.02)


def test_household_sizes_are_plausible(town):
    size = sizes(town.household)
    assert 2.3 < size.mean() < 2.7
    assert 0.2 < (size == 1).mean() < 0.32
    assert 0.05 < (size >= 5).mean() < 0.15


def test_children_live_with_someone_old_enough_to_be_their_parent(town):
    at_home = town.household != NONE
    eldest = np.zeros(len(town.households), int)
    np.maximum.at(eldest, town.household[at_home], town.age[at_home])
    child = town.age < 18
    assert (eldest[town.household[child]] - town.age[child]).min() >= 18


def test_each_school_teaches_one_level_and_nearly_all_children_attend(town):
    ages = [town.age[town.school == school] for school in range(len(town.schools))]
    assert {(age.min(), age.max()) for age in ages} == {(5, 10), (11, 13), (14, 17)}
    assert 200 < sizes(town.school).min() <= sizes(town.school).max() <= 800
    assert (town.school[(town.age >= 5) & (town.age < 18)] != NONE).mean() > 0.95


def test_journeys_stay_short_in_a_large_town():
    city = generate_town(200_000, seed=1)  # 70 km across
    assert median_journey_km(city, city.school, city.schools) < 6
    assert median_journey_km(city, city.workplace, city.workplaces) < 12


def test_workplaces_are_mostly_small_with_a_few_large_employers(town):
    size = sizes(town.workplace)
    assert 0.4 < size.sum() / len(town) < 0.5
    assert town.age[town.workplace != NONE].min() >= 18
    assert np.median(size) <= 5 and size.max() > 150
    assert ((size >= 4) & (size <= 6)).sum() > 5 * len(town.schools)  # teachers are drawn from these


def test_the_nursing_home_houses_the_old(town):
    assert town.institution_kind.tolist() == [InstitutionKind.NURSING_HOME]
    assert town.age[town.institution != NONE].min() >= 65


def test_homes_cluster_and_the_area_grows_with_the_population(town):
    residents = residents_by_square_km(town)
    assert residents.max() > 20 * np.median(residents)
    assert 3 < len(residents_by_square_km(generate_town(80_000, seed=1))) / len(residents) < 5
