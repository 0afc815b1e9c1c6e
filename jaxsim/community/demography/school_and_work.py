"""Everyone's places, year by year. Whoever needs a school or a job takes that of a neighbour of day 0."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import jax
import numpy as np
from jaxtyping import Bool, Int

from jaxsim.community.demography.lives import FAR, Lives, age_on, birthday, generator
from jaxsim.community.demography.vital import PREGNANCY_DAYS, Vitals
from jaxsim.community.places import NOWHERE, Places, Role, Setting
from jaxsim.community.population import MAX_AGE, NONE
from jaxsim.community.settings import CommunitySettings, Demography
from jaxsim.core.ragged import padded, rank_in_group

_NEIGHBOURS = 20
_HOME = [Setting.NEIGHBORHOOD, Setting.HOUSEHOLD]
_DAYTIME = np.array([Setting.SCHOOL, Setting.WORKPLACE])


def years(
    settings: CommunitySettings, first: Places, lives: Lives, replicate: int, room: int
) -> Iterator[tuple[Places, Vitals]]:
    """For each of `lives.years`, with `room` rows. Classrooms and offices are still to be dealt."""
    born, dies, mother = (
        padded(values, fill, room)
        for values, fill in ((lives.born, FAR), (lives.dies, FAR), (lives.mother, NONE))
    )
    place, role = padded(first.place, NOWHERE, room), padded(first.role, Role.OTHER, room)
    home = padded(first.place[lives.ancestor][:, _HOME], NOWHERE, room)
    highest = first.place.max(axis=0)
    highest[[Setting.CLASSROOM, Setting.OFFICE]] = 0
    for start, stop in pairwise(lives.years):
        is_listed, age = (born < stop) & (dies >= start), age_on(start, born)
        place[:, _HOME] = home
        place[~is_listed], role[~is_listed] = NOWHERE, Role.OTHER
        places = replace(
            first,
            place=place,
            role=role,
            listed_age=age,
            age=age,
            institution_kind=padded(first.institution_kind, NONE, room),
            highest=highest,
            unborn=(born >= start) & (mother != NONE),
            birthday=birthday(age + 1, np.minimum(born, FAR // 2)),
        )
        if start:
            _move_on(settings.demography, first, places, generator(settings, replicate, start, 2))
        babies = np.flatnonzero((mother != NONE) & (born > start) & (born < stop + PREGNANCY_DAYS))
        due = np.full((room, 2), -FAR)
        due[mother[babies], rank_in_group(mother[babies]) % 2] = born[babies]
        yield (
            replace(places, place=place.copy(), role=role.copy()),
            Vitals(*(jax.device_put(one.astype(np.int32)) for one in (born, dies, mother, due))),
        )


def _move_on(rules: Demography, first: Places, now: Places, rng: np.random.Generator) -> None:
    """The changes of 1 July, made in `now`."""
    age, role, place = now.age, now.role, now.place
    at_home, was_pupil = now.is_present & (now.institution_kind == NONE), first.role == Role.PUPIL

    has_age = np.zeros((first.count(Setting.SCHOOL) + 1, MAX_AGE + 1), bool)
    has_age[first.place[was_pupil, Setting.SCHOOL], first.age[was_pupil]] = True
    starts = (
        at_home
        & (age >= rules.school_starting_age)
        & (age <= rules.school_starting_age + 1)
        & (place[:, Setting.SCHOOL] == NOWHERE)
    )
    needs_school = (
        (starts | (role == Role.PUPIL))
        & ~has_age[place[:, Setting.SCHOOL], age]
        & (age < rules.school_leaving_age)
    )
    for years_old in np.unique(age[needs_school]):
        who, model = _neighbours(
            first, was_pupil & (first.age == years_old), now, needs_school & (age == years_old), rng
        )
        place[who, Setting.SCHOOL], role[who] = first.place[model, Setting.SCHOOL], Role.PUPIL

    leaves = (role == Role.PUPIL) & (age >= rules.school_leaving_age)
    place[leaves, Setting.SCHOOL] = NOWHERE
    role[leaves] = np.where(place[leaves, Setting.WORKPLACE] == NOWHERE, Role.OTHER, Role.WORKER)
    seeks_work = at_home & (role == Role.OTHER) & (leaves | (age == rules.school_leaving_age))
    # The jobless serve as models too, so the share in work stays as it was.
    of_working_age = (first.age >= rules.school_leaving_age) & (first.age < rules.retirement_age)
    who, model = _neighbours(
        first, of_working_age & ~was_pupil & (first.institution_kind == NONE), now, seeks_work, rng
    )
    place[np.ix_(who, _DAYTIME)], role[who] = first.place[np.ix_(model, _DAYTIME)], first.role[model]

    may_retire = np.flatnonzero(np.isin(role, [Role.WORKER, Role.TEACHER]) & (age >= rules.retirement_age))
    retires = may_retire[rng.random(len(may_retire)) < rules.retirement_probability]
    place[np.ix_(retires, _DAYTIME)], role[retires] = NOWHERE, Role.OTHER


def _neighbours(
    first: Places,
    is_model: Bool[np.ndarray, " people"],
    now: Places,
    is_asking: Bool[np.ndarray, " people"],
    rng: np.random.Generator,
) -> tuple[Int[np.ndarray, " askers"], Int[np.ndarray, " askers"]]:
    """Those who ask, and for each one of the nearest models. Nobody, if there are no models."""
    from scipy.spatial import KDTree  # late: it is slow to import

    models, who = rng.permutation(np.flatnonzero(is_model)), np.flatnonzero(is_asking)
    if not len(models) or not len(who):
        return who[:0], models[:0]
    homes = (
        first.homes[first.place[models, Setting.HOUSEHOLD] - 1],
        now.homes[now.place[who, Setting.HOUSEHOLD] - 1],
    )
    choices = min(_NEIGHBOURS, len(models))
    nearest = KDTree(homes[0]).query(homes[1], np.arange(1, choices + 1))[1]
    return who, models[nearest[np.arange(len(who)), rng.integers(0, choices, len(who))]]
