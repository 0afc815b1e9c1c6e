"""From a listed population to rooms, classrooms, offices, staff and cells."""

from functools import partial

import numpy as np
from jaxtyping import Int

from jaxsim.community import settings as config
from jaxsim.community.dealing import NOWHERE, classrooms, deal, numbered
from jaxsim.community.geography import Points, Projection, cells_of, in_region
from jaxsim.community.places import Places, Role, Setting
from jaxsim.community.population import NONE, InstitutionKind, Population
from jaxsim.community.staffing import recruit, staff_wanted
from jaxsim.core.errors import SettingError
from jaxsim.core.memory import release_mapped
from jaxsim.core.ragged import count_by, rank_in_group, starts_of
from jaxsim.core.sharing import shareable_zeros

_TOP_CODED_AGE = 90
_OLDEST = 110


def assign_places(
    population: Population, settings: config.Places, neighborhoods: config.Neighborhoods
) -> Places:
    people = len(population) if settings.group_quarters else int((population.household != NONE).sum())
    if people == 0:
        raise SettingError("places.group_quarters", "without group quarters nobody is left; switch them on")
    age, institution = population.age[:people], population.institution[:people]
    kind = np.append(population.institution_kind, NONE).astype(np.int8)[institution]
    role = np.full(people, Role.OTHER, np.uint8)
    role[population.workplace[:people] != NONE] = Role.WORKER
    role[population.school[:people] != NONE] = Role.PUPIL
    role[(kind == InstitutionKind.PRISON) | (kind == InstitutionKind.NURSING_HOME)] = Role.CONFINED

    household, homes, projection = _households_and_rooms(population, people, settings, neighborhoods)
    home_cell, cells = cells_of(homes, neighborhoods.cell_km)
    # Employers are the schools, then the institutions; the latter are workplaces too.
    employers = _employers(population, people, settings, projection, homes, neighborhoods.region_cell_km)
    del homes

    place = shareable_zeros((people, len(Setting) + len(population.memberships)), np.int32)
    place[:, Setting.HOUSEHOLD] = household
    place[:, Setting.NEIGHBORHOOD] = np.append(NOWHERE, home_cell + 1).astype(np.int32)[household]
    del household, home_cell
    school, workplace = population.school[:people].copy(), population.workplace[:people].copy()
    place[:, Setting.CLASSROOM] = classrooms(school, age, settings)

    staff = np.flatnonzero((employers != NONE)[workplace])
    employer = employers[workplace[staff]]
    teaches = employer < len(population.schools)
    new_teachers = teaches & (role[staff] != Role.PUPIL)
    school[staff[new_teachers]], role[staff[new_teachers]] = employer[new_teachers], Role.TEACHER
    workplace[staff] = np.where(
        teaches, NONE, len(population.workplaces) + employer - len(population.schools)
    )
    workplace[institution != NONE] = len(population.workplaces) + institution[institution != NONE]

    place[:, Setting.SCHOOL] = numbered(school)
    place[:, Setting.WORKPLACE] = numbered(workplace)
    place[:, Setting.OFFICE] = numbered(deal(workplace, settings.office_size))
    for setting, membership in enumerate(population.memberships, len(Setting)):
        place[:, setting] = numbered(membership[:people])
    release_mapped(*population.columns())
    locate = partial(_home_points, population, people, settings, neighborhoods)
    return Places(place, role, age, _spread_top_coded(age), kind, locate, cells, projection)


def _institution_rules(settings: config.Places) -> list[config.Institution]:
    return [getattr(settings, kind.name.lower()) for kind in InstitutionKind]


def _households_and_rooms(
    population: Population, people: int, settings: config.Places, neighborhoods: config.Neighborhoods
) -> tuple[Int[np.ndarray, " people"], Points, Projection]:
    """Each person's home, numbered over the occupied ones, and where those lie."""
    resident = np.flatnonzero(population.institution[:people] != NONE)
    institution = population.institution[resident]
    residents = np.bincount(institution, minlength=len(population.institutions))
    room_size = np.array([rules.room_size for rules in _institution_rules(settings)])
    rooms = np.maximum(1, residents // room_size[population.institution_kind]).astype(np.int64)
    room = rank_in_group(institution) * rooms[institution] // residents[institution]

    home = population.household[:people].copy()
    home[resident] = len(population.households) + starts_of(rooms)[institution] + room
    occupied = count_by(home, len(population.households) + rooms.sum()) > 0
    latitude, longitude = (
        np.append(of_households, np.repeat(of_institutions, rooms))[occupied]
        for of_households, of_institutions in (
            (population.households.latitude, population.institutions.latitude),
            (population.households.longitude, population.institutions.longitude),
        )
    )
    projection = Projection.around(latitude, neighborhoods)
    return numbered(home), projection(latitude, longitude), projection


def _home_points(
    population: Population, people: int, settings: config.Places, neighborhoods: config.Neighborhoods
) -> Points:
    return _households_and_rooms(population, people, settings, neighborhoods)[1]


def _employers(
    population: Population,
    people: int,
    settings: config.Places,
    projection: Projection,
    homes: Points,
    region_cell_km: float,
) -> np.ndarray:
    """For each workplace, the school or institution that takes its workers. `NONE` indexes to `NONE`."""

    schools, institutions, workplaces = (
        projection(sites.latitude, sites.longitude)
        for sites in (population.schools, population.institutions, population.workplaces)
    )
    pupils = count_by(population.school[:people], len(schools))
    residents = count_by(population.institution[:people], len(institutions))
    # FRED counts the pupils before any has enrolled, so by default every school wants the same staff.
    ratio = settings.pupils_per_teacher if settings.teachers_by_ratio else 0
    wanted = [staff_wanted(settings.school_fixed_staff, pupils, ratio) * settings.assign_teachers]
    turn = [np.arange(len(schools))]
    for kind, rules in zip(InstitutionKind, _institution_rules(settings), strict=True):
        these = np.flatnonzero((population.institution_kind == kind) & (residents > 0))
        wanted.append(staff_wanted(rules.fixed_staff, residents[these], rules.residents_per_staff))
        turn.append(len(schools) + these)

    order = np.concatenate(turn)
    points = np.concatenate([schools, institutions])[order]
    inside = in_region(points, homes, region_cell_km)
    taken_by = recruit(
        points[inside],
        np.concatenate(wanted)[inside],
        workplaces,
        count_by(population.workplace[:people], len(workplaces)),
        in_region(workplaces, homes, region_cell_km),
    )
    return np.append(order[inside], NONE)[np.append(taken_by, NONE)]


def _spread_top_coded(listed_age: np.ndarray) -> np.ndarray:
    """Replace ages from 90 up by 90 + k, with P(k) = 0.4 * 0.6^k, once for all replicates."""
    age = listed_age.copy()
    old = np.flatnonzero(age >= _TOP_CODED_AGE)
    age[old] = np.minimum(_TOP_CODED_AGE - 1 + np.random.default_rng(0).geometric(0.4, len(old)), _OLDEST)
    return age
