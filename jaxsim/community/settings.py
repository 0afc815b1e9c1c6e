"""Every setting of the community model. The defaults are those of FRED 2.9.1."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from jaxsim.community.population import MAX_AGE
from jaxsim.core.calendar import parse_month_day
from jaxsim.core.settings import (
    Count,
    NonNegative,
    OutputSettings,
    Positive,
    Probability,
    RunSettings,
    Section,
)

MAX_DAYS = 30_000  # days are stored in 16 bits, with room for a course of illness beyond the last
MAX_SPELL_DAYS = 365
MAX_CONTACTS = 10_000


def _cumulative(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 < len(values) <= MAX_SPELL_DAYS + 1:
        raise ValueError(f"must list cumulative probabilities for 0, 1, 2, ... up to {MAX_SPELL_DAYS} days")
    if any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("must never fall: list cumulative probabilities for 0, 1, 2, ... days")
    if abs(values[-1] - 1) > 1e-9:
        raise ValueError(f"ends at {values[-1]:g}, but cumulative probabilities must end at 1")
    return values


def _at_least_a_day(values: tuple[float, ...]) -> tuple[float, ...]:
    if values[0] > 0:
        raise ValueError("gives a chance to 0 days, but latency lasts at least a day: start the list with 0")
    return values


def _square(groups: int) -> AfterValidator:
    def check(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        if len(rows) != groups or any(len(row) != groups for row in rows):
            raise ValueError(f"must be a {groups} by {groups} matrix")
        return rows

    return AfterValidator(check)


def _month_day(text: str) -> str:
    month, day = parse_month_day(text)
    return f"{month:02}-{day:02}"


Age = Annotated[int, Field(ge=0, le=MAX_AGE)]
Day = Annotated[int, Field(ge=0, le=10**9)]
Contacts = Annotated[float, Field(ge=0, le=MAX_CONTACTS)]
Factor = Annotated[float, Field(ge=0, le=1000)]
Durations = Annotated[tuple[Probability, ...], AfterValidator(_cumulative)]
Matrix = tuple[tuple[Probability, ...], ...]
MonthDay = Annotated[str, AfterValidator(_month_day)]


class AgeBand(Section):
    """One band of an age map. Ages that no band covers get 0."""

    min_age: Age = Field(description="youngest age in years, included")
    max_age: int = Field(ge=0, description="oldest age in years, included")
    value: NonNegative = Field(description="the value for these ages")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_age < self.min_age:
            raise ValueError(f"the band {self.min_age}-{self.max_age} is empty: put the lower age first")
        return self


def _disjoint(bands: tuple[AgeBand, ...]) -> tuple[AgeBand, ...]:
    for younger, older in pairwise(sorted(bands, key=lambda band: band.min_age)):
        if older.min_age <= younger.max_age:
            raise ValueError(f"two bands hold age {older.min_age}: bands include both ends, so move one")
    return bands


def _probabilities(bands: tuple[AgeBand, ...]) -> tuple[AgeBand, ...]:
    for band in bands:
        if band.value > 1:
            raise ValueError(f"{band.value:g} is not a probability: give a value from 0 to 1")
    return bands


AgeMap = Annotated[tuple[AgeBand, ...], AfterValidator(_disjoint)]


class Run(RunSettings):
    engine: Literal["queue", "dense"] = Field("queue", description="evaluator of transmission")
    days: int = Field(240, ge=1, le=MAX_DAYS, description="days to simulate, day 0 included")
    start_date: datetime.date = Field(
        datetime.date(2012, 1, 2),
        ge=datetime.date(1000, 1, 1),
        le=datetime.date(9000, 1, 1),
        description="date of day 0",
    )
    rotate_start_date: bool = Field(False, description="replicate r starts (r - 1) mod 7 days later")
    reseed_day: Day | None = Field(None, description="all replicates share their chance before this day")


class Town(Section):
    people: int = Field(20_000, ge=500, le=5_000_000, description="people in the generated town")
    seed: int = Field(1, ge=0, description="random seed of the generated town")


class PopulationSource(Section):
    paths: tuple[str, ...] = Field((), description="RTI zips or folders, merged; none means a generated town")
    town: Town = Town()


class Institution(Section):
    room_size: float = Field(ge=1, description="mean residents per room")
    fixed_staff: Count = Field(description="staff wanted whatever the size, in people")
    residents_per_staff: NonNegative = Field(description="residents per further staff member; 0 for none")


class Places(Section):
    classroom_size: Count = Field(40, description="most pupils in a classroom; 0 for no classrooms")
    office_size: Count = Field(50, description="most people in an office; 0 for no offices")
    assign_teachers: bool = Field(True, description="turn a nearby workplace into each school's teachers")
    school_fixed_staff: Count = Field(5, description="teachers wanted per school, in people")
    teachers_by_ratio: bool = Field(False, description="also want a teacher per pupils_per_teacher pupils")
    pupils_per_teacher: NonNegative = Field(15.5, description="pupils per further teacher; 0 for none")
    group_quarters: bool = Field(True, description="simulate the residents of institutions")
    college: Institution = Institution(room_size=2.5, fixed_staff=2, residents_per_staff=5)
    prison: Institution = Institution(room_size=1.5, fixed_staff=5, residents_per_staff=10)
    military: Institution = Institution(room_size=8, fixed_staff=5, residents_per_staff=10)
    nursing_home: Institution = Institution(room_size=1.5, fixed_staff=5, residents_per_staff=10)


class Gravity(Section):
    max_distance_km: NonNegative = Field(25, description="farthest cell visited, in km")
    max_destinations: int = Field(100, ge=1, description="number of cells kept per home cell")
    half_distance_km: Positive = Field(4, description="distance at which a cell's pull is halved, in km")
    distance_exponent: float = Field(3, ge=0, le=20, description="power of distance in the pull")
    population_exponent: float = Field(1, ge=-10, le=10, description="power of residents in the pull")


class LocalVisits(Section):
    home_probability: Probability = Field(0.5, description="daily chance of visiting the home cell")
    community_probability: Probability = Field(0.1, description="daily chance of a cell within the distance")
    community_distance_km: NonNegative = Field(20, description="farthest such cell, in km")

    @model_validator(mode="after")
    def _within_one(self) -> Self:
        if self.home_probability + self.community_probability > 1 + 1e-9:
            raise ValueError("the home and community probabilities add up to more than 1: lower one")
        return self


class Neighborhoods(Section):
    cell_km: float = Field(1, ge=0.01, description="side of a neighbourhood, in km")
    region_cell_km: float = Field(
        20, ge=0.01, description="the region is widened to multiples of this, in km"
    )
    use_mean_latitude: bool = Field(False, description="scale longitude by the homes' mid-latitude")
    visits: Literal["gravity", "local"] = Field("gravity", description="how the day's cell is chosen")
    gravity: Gravity = Gravity()
    local: LocalVisits = LocalVisits()


class Fatality(Section):
    enabled: bool = Field(False, description="symptomatic cases can die")
    probability_by_day: tuple[Probability, ...] = Field(
        (7.15e-5,) * 4, description="chance of death on symptomatic day 0, 1, ...; 0 after the list ends"
    )
    age_factor: AgeMap = Field(
        (AgeBand(min_age=0, max_age=MAX_AGE, value=1),), description="multiplies that chance, by age"
    )


class Disease(Section):
    name: str = Field("influenza", min_length=1, description="name shown in reports")
    symptomatic_probability: Probability = Field(0.67, description="chance that an infection has symptoms")
    symptomatic_infectivity: Factor = Field(1.0, description="relative infectivity with symptoms")
    asymptomatic_infectivity: Factor = Field(0.5, description="relative infectivity without symptoms")
    latent_days: Annotated[Durations, AfterValidator(_at_least_a_day)] = Field(
        (0, 0.8, 1), description="cumulative chances that latency lasts 0, 1, 2, ... days"
    )
    symptomatic_days: Durations = Field(
        (0, 0, 0, 0.3, 0.7, 0.9, 1), description="cumulative chances of 0, 1, 2, ... days with symptoms"
    )
    asymptomatic_days: Durations = Field(
        (0, 0, 0, 0.3, 0.7, 0.9, 1),
        description="cumulative chances of 0, 1, 2, ... infectious days without symptoms",
    )
    presymptomatic_spell: bool = Field(False, description="symptoms follow an asymptomatic spell")
    immunity_loss_per_day: NonNegative = Field(0, description="rate of waning after recovery, per day")
    prior_immunity: Annotated[AgeMap, AfterValidator(_probabilities)] = Field(
        (), description="chance of being immune for the whole run, by age"
    )
    fatality: Fatality = Fatality()


_MATRIX = "chance of infection per contact; row: infector, column: target; groups: "
_BY_AGE = _MATRIX + "under 18, adult"
_BY_GRADE = _MATRIX + "under 12, 12-15, older pupil, teacher"
_SCHOOL = (
    (0.0435, 0, 0, 0.0435),
    (0, 0.0375, 0, 0.0375),
    (0, 0, 0.0315, 0.0315),
    (0.0435, 0.0375, 0.0315, 0.0575),
)


class Household(Section):
    contacts_per_day: Contacts = Field(0.202, description="contacts per day with each housemate")
    probability: Annotated[Matrix, _square(2)] = Field(((0.6, 0.3), (0.3, 0.4)), description=_BY_AGE)


class Neighborhood(Section):
    contacts_per_day: Contacts = Field(39.8, description="contacts per weekday in the cell visited")
    weekend_factor: Factor = Field(1.5, description="multiplies those contacts on Saturday and Sunday")
    probability: Annotated[Matrix, _square(2)] = Field(((0.0048,) * 2,) * 2, description=_BY_AGE)


class School(Section):
    contacts_per_day: Contacts = Field(17.6, description="contacts per day in the whole school")
    probability: Annotated[Matrix, _square(4)] = Field(_SCHOOL, description=_BY_GRADE)


class Classroom(Section):
    times_school: Factor = Field(2, description="further contacts in class, as a multiple of the school's")
    contacts_per_day: Contacts | None = Field(None, description="contacts per day; replaces times_school")
    probability: Annotated[Matrix, _square(4)] = Field(_SCHOOL, description=_BY_GRADE)


class Workplace(Section):
    contacts_per_day: Contacts = Field(1.6, description="contacts per day in the whole workplace")
    probability: Probability = Field(0.0575, description="chance of infection per contact")


class Office(Section):
    times_workplace: Factor = Field(2, description="further contacts, as a multiple of the workplace's")
    contacts_per_day: Contacts | None = Field(None, description="contacts per day; replaces times_workplace")
    probability: Probability = Field(0.0575, description="chance of infection per contact")


class Transmission(Section):
    transmissibility: Factor = Field(1.0, description="multiplies the contacts of every setting")
    r0: float | None = Field(
        None, gt=0, le=100, description="replaces transmissibility by r0_a * r0^2 + r0_b * r0"
    )
    r0_a: float = Field(0.0950671, description="coefficient of r0^2, fitted to Allegheny County")
    r0_b: float = Field(0.492996, description="coefficient of r0, fitted to Allegheny County")
    household: Household = Household()
    neighborhood: Neighborhood = Neighborhood()
    school: School = School()
    classroom: Classroom = Classroom()
    workplace: Workplace = Workplace()
    office: Office = Office()

    @property
    def scale(self) -> float:
        """The factor on all contacts, whichever way it was given."""
        return self.transmissibility if self.r0 is None else self.r0_a * self.r0**2 + self.r0_b * self.r0

    @model_validator(mode="after")
    def _usable_scale(self) -> Self:
        if not 0 <= self.scale <= 1000:
            raise ValueError(f"R0 and its coefficients give a transmissibility of {self.scale:g}: check them")
        return self


class Attendance(Section):
    weekend_worker_probability: Probability = Field(
        0.2, description="chance that a worker works weekends too"
    )
    work_absenteeism: Probability = Field(0, description="daily chance of missing work")
    school_absenteeism: Probability = Field(0, description="daily chance of missing school")
    summer_break: bool = Field(False, description="schools shut every summer")
    summer_start: MonthDay = Field("06-01", description="first day of the break, MM-DD")
    summer_end: MonthDay = Field("08-31", description="last day of the break, MM-DD")


class SickLeave(Section):
    enabled: bool = Field(False, description="adults' staying home depends on a budget of sick days")
    flu_days: NonNegative = Field(0, description="extra paid days for this illness, in days")
    paid_absence_probability: Probability = Field(0.72, description="chance of taking days off, with leave")
    paid_absence_days: NonNegative = Field(2.7, description="days then taken off")
    unpaid_absence_probability: Probability = Field(0.52, description="chance of days off, without leave")
    unpaid_absence_days: NonNegative = Field(2.7, description="days then taken off")
    workplace_size_limits: tuple[Count, Count, Count] = Field(
        (50, 100, 500), description="sizes at which the 2nd, 3rd and 4th class of workplace begin, in people"
    )
    paid_probability: tuple[Probability, Probability, Probability, Probability] = Field(
        (0.53, 0.58, 0.70, 0.85), description="chance of having paid leave, in each class of workplace"
    )

    @model_validator(mode="after")
    def _rising_limits(self) -> Self:
        if list(self.workplace_size_limits) != sorted(self.workplace_size_limits):
            raise ValueError("the workplace size limits must rise: list the smallest first")
        return self


class StayingHome(Section):
    probability: Probability = Field(0.5, description="chance that a case stays home while symptomatic")
    sick_leave: SickLeave = SickLeave()


class SchoolClosure(Section):
    policy: Literal["none", "global", "individual"] = Field(
        "none", description="which schools close together"
    )
    duration_days: Day = Field(10, description="length of a closure, in calendar days")
    delay_days: Day = Field(2, description="days from trigger to closure")
    day: int = Field(
        10,
        ge=-1,
        le=10**9,
        description="global: trigger on this day, or if -1 at the attack rate; "
        "individual: only after this day",
    )
    population_attack_rate: Probability = Field(
        0.1, description="symptomatic attack rate (a fraction) that triggers global, and gates individual"
    )
    cases: Count | None = Field(None, description="individual: people with symptoms at school on one day")
    school_attack_rate: Probability = Field(
        0.1, description="individual, without cases: the school's symptomatic attack rate (a fraction)"
    )


class Circle(Section):
    latitude: float = Field(ge=-90, le=90, description="degrees")
    longitude: float = Field(ge=-180, le=180, description="degrees")
    radius_km: NonNegative = Field(description="km")


class SeedingLine(Section):
    first_day: Day = Field(0, description="first day of seeding")
    last_day: Day | None = Field(None, description="last day of seeding, included; first_day if absent")
    attempts: int = Field(0, ge=0, le=10**8, description="random picks per day, with replacement")
    probability: Probability = Field(1, description="chance that an attempt goes ahead")
    minimum: Count = Field(0, description="up to 1000 more attempts are made to infect this many per day")
    circle: Circle | None = Field(None, description="pick only among homes inside this circle")
    people: tuple[Count, ...] = Field((), description="person ids to try each day, in place of random picks")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.last_day is not None and self.last_day < self.first_day:
            raise ValueError(
                f"the last day ({self.last_day}) is before the first ({self.first_day}): swap them"
            )
        if self.people and (self.attempts or self.minimum or self.circle):
            raise ValueError("named people leave nothing to pick: remove attempts, minimum and circle")
        return self


class Seeding(Section):
    schedule: tuple[SeedingLine, ...] = Field(
        (SeedingLine(attempts=10),), description="when to seed, and where"
    )
    offset_days: float = Field(
        0,
        ge=0,
        le=10**9,
        description="delays the whole schedule, in days; a fraction is the chance of one more",
    )
    min_age: Age = Field(0, description="youngest age picked, in years")
    max_age: int = Field(MAX_AGE, ge=0, description="oldest age picked, in years")
    stage: Literal["exposed", "infectious", "random", "mixed"] = Field(
        "exposed", description="how far on a seed's infection is"
    )
    infectious_share: Probability = Field(0.5, description="mixed: share of seeds that start infectious")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_age < self.min_age:
            raise ValueError(f"no age is both {self.min_age} or more and {self.max_age} or less: swap them")
        return self


class Output(OutputSettings):
    cohort_delay_days: Day = Field(10, description="native files: age of the cohort behind RR, in days")


class CommunitySettings(Section):
    """A whole scenario of the community model."""

    run: Run = Run()
    population: PopulationSource = PopulationSource()
    places: Places = Places()
    neighborhoods: Neighborhoods = Neighborhoods()
    disease: Disease = Disease()
    transmission: Transmission = Transmission()
    attendance: Attendance = Attendance()
    staying_home: StayingHome = StayingHome()
    school_closure: SchoolClosure = SchoolClosure()
    seeding: Seeding = Seeding()
    output: Output = Output()
