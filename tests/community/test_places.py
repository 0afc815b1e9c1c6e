import numpy as np
import pytest

from jaxsim.community.assignment import assign_places
from jaxsim.community.places import Role, Setting
from jaxsim.community.population import NONE, InstitutionKind
from jaxsim.community.visits import visit_chances
from tests.community.laboratory import population, settings_with


def built(listed, **changes):
    settings = settings_with({f"places.{key}": value for key, value in changes.items()})
    return assign_places(listed, settings.places, settings.neighborhoods)


def staffed(workplaces, pupils=1, **more):
    """One school at (10, 10), and workplaces given as (point, workers)."""
    workers = [number for number, (_, size) in enumerate(workplaces) for _ in range(size)]
    return population(
        age=[10] * pupils + [40] * len(workers),
        household=[0] * (pupils + len(workers)),
        homes=[(10, 10)],
        school=[0] * pupils + [NONE] * len(workers),
        workplace=[NONE] * pupils + workers,
        schools=[(10, 10)],
        workplaces=[point for point, _ in workplaces],
        **more,
    )


def test_classrooms_are_dealt_by_age_and_offices_by_workplace():
    ages = [8] * 5 + [9] + [19, 25]
    listed = population(ages, [0] * 8, [(1, 1)], [0] * 8, [0] * 7 + [1], [(90, 90)], [(1, 1)] * 2)
    places = built(listed, classroom_size=2, office_size=4)
    assert places.place[:, Setting.CLASSROOM].tolist() == [1, 2, 3, 1, 2, 4, 5, 5]
    assert places.place[:, Setting.OFFICE].tolist() == [1, 2, 1, 2, 1, 2, 1, 3]
    none = built(listed, classroom_size=0, office_size=0)
    assert not none.place[:, [Setting.CLASSROOM, Setting.OFFICE]].any()


def test_teachers_come_from_the_nearest_workplace_of_three_to_six():
    places = built(staffed([((10, 11), 2), ((10, 12), 7), ((10, 14), 6), ((10, 14), 3), ((10, 15), 4)]))
    teachers = np.flatnonzero(places.role == Role.TEACHER)
    assert teachers.tolist() == list(range(10, 16))
    assert places.place[teachers, :4].tolist() == [[1, 0, 0, 0]] * 6


@pytest.mark.parametrize(("point", "teachers"), [((-9, 10), 5), ((-11, 10), 0), ((21, 10), 0), ((19, 10), 5)])
def test_staff_come_from_within_20_km_and_from_the_region(point, teachers):
    assert built(staffed([(point, 5)])).census()["teachers"] == teachers


def test_the_pupil_ratio_counts_only_when_asked_for():
    listed = staffed([((10, 11), 5), ((10, 12), 15)], pupils=155)
    assert built(listed).census()["teachers"] == 5
    assert built(listed, teachers_by_ratio=True).census()["teachers"] == 15
    assert built(listed, assign_teachers=False).census()["teachers"] == 0


def test_an_institution_becomes_rooms_and_a_staffed_workplace():
    listed = staffed([((10, 11), 7)], institutions=[(InstitutionKind.PRISON, (12, 12), [30] * 16)])
    places = built(listed)
    assert sorted(places.sizes(Setting.HOUSEHOLD)[2:]) == [1] * 4 + [2] * 6
    assert places.sizes(Setting.WORKPLACE).tolist() == [0, 23]
    assert places.role.tolist() == [Role.PUPIL] + [Role.WORKER] * 7 + [Role.CONFINED] * 16
    assert len(built(listed, group_quarters=False)) == 8


def test_top_coded_ages_are_spread_geometrically():
    age = built(population([89] + [93] * 5000, range(5001), [(1, 1)] * 5001)).age
    assert age[0] == 89
    np.testing.assert_allclose([np.mean(age[1:] == 90 + k) for k in range(3)], [0.4, 0.24, 0.144], atol=0.025)


def chances(cells, residents, **changes):
    settings = settings_with({f"neighborhoods.{key}": value for key, value in changes.items()})
    visits = visit_chances(np.array(cells), np.array([0, *residents]), settings.neighborhoods)
    matrix = np.zeros((len(cells), len(cells)))
    matrix[visits.origin - 1, visits.destination - 1] = visits.chance
    return matrix


def test_gravity_equals_its_formula_over_all_pairs():
    rng = np.random.default_rng(3)
    cells = np.unique(np.vstack([rng.integers(0, 60, (300, 2)), [[9000, 30], [9025, 30]]]), axis=0)
    residents = rng.uniform(1, 500, len(cells))
    distance = np.linalg.norm(cells[:, None] - cells[None], axis=2)
    weight = residents[None] / (1 + (distance / 4) ** 3) * (distance <= 25)
    weight[weight < np.sort(weight)[:, [-100]]] = 0
    np.testing.assert_allclose(
        chances(cells, residents), weight / weight.sum(axis=1, keepdims=True), atol=1e-6
    )


def test_local_visits_fall_back_to_home_where_a_cell_is_empty():
    matrix = chances([(0, 0), (1, 1), (10, 0)], [1, 1, 1], visits="local")
    ring = 0.1 / 20 / (2 * np.pi * 10)  # one cell's part of the ring at 10 km
    assert matrix[0, 2] == pytest.approx(ring, rel=0.05)
    assert matrix[0, 1] == pytest.approx(0.4 / 8 + ring * 10 / 2**0.5, rel=0.01)
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-6)
