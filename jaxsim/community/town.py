"""An invented American town, so that jaxsim runs without a population file.

The constants are round assumptions chosen to look plausible. They are fitted to no census.
"""

import math

import numpy as np
from jaxtyping import Float, Int

from jaxsim.community.population import NONE, InstitutionKind, Population, Sites

Points = Float[np.ndarray, "points 2"]  # km east and north of the town's centre

# Households. Curves are (ages, values), joined by straight lines.
ADULT_AGE = 18
HOUSEHOLDER_WEIGHT_BY_AGE = ((19, 27, 55, 65, 80, 96), (0.2, 1, 1.05, 0.85, 0.42, 0))
PARTNER_CHANCE_BY_AGE = ((19, 32, 65, 80, 95), (0.35, 0.6, 0.6, 0.42, 0.1))
PARENT_EXTRA_PARTNER_CHANCE = 0.15  # while there are children at home
PARTNER_AGE_GAP_SD = 3.0  # years
CHILDREN_EVER_BORN_SHARES = (0.19, 0.18, 0.35, 0.19, 0.09)  # none, one, two, ...
FIRST_BIRTH_AGES = (19, 33)  # this and the ranges below include both ends
YEARS_BETWEEN_BIRTHS = (2, 4)
LEAVING_HOME_AGES = (18, 26)
LODGER_CHANCE = 0.11  # a further adult: a relative or a housemate
LODGER_AGES = (18, 70)

NURSING_HOME_SHARE = 0.005  # of all people
NURSING_HOME_BEDS = 120  # at most
NURSING_HOME_AGES = (72, 95)

# Schools, as (youngest age, oldest age, most pupils): elementary, middle and high.
SCHOOL_LEVELS = ((5, 10, 400), (11, 13, 500), (14, 17, 800))
ENROLMENT = 0.97

EMPLOYMENT_BY_AGE = ((18, 25, 54, 62, 67, 80), (0.5, 0.76, 0.76, 0.55, 0.22, 0))
WORKPLACE_MEDIAN_SIZE = 4.0  # sizes are log-normal
WORKPLACE_LOG_SIZE_SD = 1.35
LARGEST_WORKPLACE = 1_000
LARGEST_WORKPLACE_SHARE = 0.1  # of all workers, which binds in a small town
COMMUTE_SD_KM = 5.0
WORKERS_PER_DISTRICT = 2_000  # colleagues commute into the same district

# Geography: a disc with a dense centre, villages, and scattered homes between them.
PEOPLE_PER_SQUARE_KM = 50
CENTRE_SHARE = 0.5  # of homes
VILLAGE_SHARE = 0.3
CENTRE_SD_IN_RADII = 0.13
PEOPLE_PER_VILLAGE = 800
VILLAGE_SD_KM = 0.4
CENTRE_LATITUDE, CENTRE_LONGITUDE = 38.0, -98.0
KM_PER_DEGREE = 111.2


def generate_town(people: int, seed: int) -> Population:
    """Make a town of exactly `people` (500 or more). The same seed gives the same town."""
    rng = np.random.default_rng(seed)
    residents = round(people * NURSING_HOME_SHARE)
    nursing_homes = math.ceil(residents / NURSING_HOME_BEDS)

    age, household = _draw_households(rng, people - residents)
    homes = _scatter_homes(rng, int(household[-1]) + 1, people)
    school, schools = _enrol(rng, age, homes[household])
    workplace, workplaces = _employ(rng, age, homes[household])

    def then_residents(site: Int[np.ndarray, " at_home"]) -> Int[np.ndarray, " people"]:
        return np.concatenate([site, np.full(residents, NONE)]).astype(np.int32)

    institution = np.concatenate([np.full(len(age), NONE), np.arange(residents) * nursing_homes // residents])
    return Population(
        age=np.concatenate([age, _between(rng, NURSING_HOME_AGES, residents)]).astype(np.uint8),
        household=then_residents(household),
        institution=institution.astype(np.int32),
        school=then_residents(school),
        workplace=then_residents(workplace),
        households=_sites(homes),
        institutions=_sites(rng.choice(homes, nursing_homes)),
        institution_kind=np.full(nursing_homes, InstitutionKind.NURSING_HOME, np.int32),
        schools=_sites(schools),
        workplaces=_sites(workplaces),
    )


def _between(
    rng: np.random.Generator, limits: tuple[int, int], shape: int | tuple[int, int]
) -> Int[np.ndarray, "..."]:
    return rng.integers(*limits, size=shape, endpoint=True, dtype=np.int16)


def _draw_households(
    rng: np.random.Generator, people: int
) -> tuple[Int[np.ndarray, " people"], Int[np.ndarray, " people"]]:
    """Return ages and household numbers. Each household is one moment in its householder's life."""
    count = people  # always enough, as no household is empty
    adult_ages = np.arange(ADULT_AGE, 100, dtype=np.int16)
    weight = np.interp(adult_ages, *HOUSEHOLDER_WEIGHT_BY_AGE, left=0)
    householder = rng.choice(adult_ages, count, p=weight / weight.sum())

    children = _draw_children_at_home(rng, householder)
    is_parent = (children != NONE).any(axis=1)
    partner_chance = np.interp(householder, *PARTNER_CHANCE_BY_AGE) + PARENT_EXTRA_PARTNER_CHANCE * is_parent
    age_gap = np.rint(rng.normal(0, PARTNER_AGE_GAP_SD, count)).astype(np.int16)
    partner = np.where(rng.random(count) < partner_chance, np.maximum(householder + age_gap, ADULT_AGE), NONE)
    lodger = np.where(rng.random(count) < LODGER_CHANCE, _between(rng, LODGER_AGES, count), NONE)

    # The householder comes first, so cutting the last household short never leaves children alone.
    members = np.column_stack([householder, partner, lodger, children])
    household, position = np.divmod(np.flatnonzero(members != NONE)[:people], members.shape[1])
    return members[household, position], household


def _draw_children_at_home(
    rng: np.random.Generator, parent_age: Int[np.ndarray, " households"]
) -> Int[np.ndarray, "households children"]:
    """Return each child's age, or NONE for one who is unborn or has left."""
    most = len(CHILDREN_EVER_BORN_SHARES) - 1
    shape = (len(parent_age), most)
    ever_born = rng.choice(most + 1, len(parent_age), p=CHILDREN_EVER_BORN_SHARES)
    years_waited = _between(rng, YEARS_BETWEEN_BIRTHS, shape)
    years_waited[:, 0] = _between(rng, FIRST_BIRTH_AGES, len(parent_age))
    age = parent_age[:, None] - years_waited.cumsum(axis=1, dtype=np.int16)
    is_born = (np.arange(most) < ever_born[:, None]) & (age >= 0)
    return np.where(is_born & (age < _between(rng, LEAVING_HOME_AGES, shape)), age, NONE)


def _scatter_homes(rng: np.random.Generator, count: int, people: int) -> Points:
    radius_km = math.sqrt(people / PEOPLE_PER_SQUARE_KM / math.pi)

    def anywhere(points: int) -> Points:
        distance, bearing = radius_km * np.sqrt(rng.random(points)), rng.uniform(0, 2 * math.pi, points)
        return np.column_stack([distance * np.cos(bearing), distance * np.sin(bearing)])

    in_centre, in_villages = round(count * CENTRE_SHARE), round(count * VILLAGE_SHARE)
    villages = anywhere(math.ceil(people * VILLAGE_SHARE / PEOPLE_PER_VILLAGE))
    return np.concatenate(
        [
            rng.normal(0, CENTRE_SD_IN_RADII * radius_km, (in_centre, 2)),
            rng.normal(rng.choice(villages, in_villages), VILLAGE_SD_KM),
            anywhere(count - in_centre - in_villages),
        ]
    )


def _divide_into_districts(points: Points, districts: int) -> Int[np.ndarray, " points"]:
    """Number compact districts of equal head count, so that consecutive ones are neighbours."""
    count = len(points)
    strips = math.ceil(math.sqrt(districts))
    district_by_rank = np.arange(count) * districts // count
    strip = np.empty(count, np.int64)
    strip[np.argsort(points[:, 0], kind="stable")] = district_by_rank * strips // districts
    along_strip = np.where(strip % 2 == 0, points[:, 1], -points[:, 1])
    district = np.empty(count, np.int64)
    district[np.lexsort((along_strip, strip))] = district_by_rank
    return district


def _enrol(
    rng: np.random.Generator, age: Int[np.ndarray, " people"], home: Points
) -> tuple[Int[np.ndarray, " people"], Points]:
    """Return each person's school, and the schools, each in the middle of its catchment."""
    school = np.full(len(age), NONE)
    is_enrolled = rng.random(len(age)) < ENROLMENT
    for youngest, oldest, most_pupils in SCHOOL_LEVELS:
        pupils = np.flatnonzero(is_enrolled & (age >= youngest) & (age <= oldest))
        catchment = _divide_into_districts(home[pupils], math.ceil(len(pupils) / most_pupils))
        school[pupils] = school.max() + 1 + catchment
    attends = school != NONE
    totals = [np.bincount(school[attends], coordinate) for coordinate in home[attends].T]
    return school, np.column_stack(totals) / np.bincount(school[attends])[:, None]


def _employ(
    rng: np.random.Generator, age: Int[np.ndarray, " people"], home: Points
) -> tuple[Int[np.ndarray, " people"], Points]:
    """Return each person's workplace, and the workplaces, each beside the home of one of its workers."""
    has_job = rng.random(len(age)) < np.interp(age, *EMPLOYMENT_BY_AGE, left=0)
    workers = rng.permutation(np.flatnonzero(has_job))
    count = len(workers)
    destination = rng.normal(home[workers], COMMUTE_SD_KM)
    district = _divide_into_districts(destination, math.ceil(count / WORKERS_PER_DISTRICT))
    workers = workers[np.argsort(district, kind="stable")]

    sizes = np.rint(rng.lognormal(math.log(WORKPLACE_MEDIAN_SIZE), WORKPLACE_LOG_SIZE_SD, count))
    sizes = sizes.clip(1, min(LARGEST_WORKPLACE, LARGEST_WORKPLACE_SHARE * count)).astype(np.int64)
    first_worker = sizes.cumsum() - sizes
    first_worker = first_worker[first_worker < count]
    workplace = np.full(len(age), NONE)
    workplace[workers] = np.searchsorted(first_worker, np.arange(count), side="right") - 1
    return workplace, home[workers[first_worker]]


def _sites(points: Points) -> Sites:
    east, north = points.T / KM_PER_DEGREE
    return Sites(
        latitude=CENTRE_LATITUDE + north,
        longitude=CENTRE_LONGITUDE + east / math.cos(math.radians(CENTRE_LATITUDE)),
    )
