"""Who belongs where: the kinds of place, and everyone's places and role."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Int

from jaxsim.community import settings as config
from jaxsim.community.dealing import NOWHERE as NOWHERE
from jaxsim.community.dealing import classrooms, deal, numbered
from jaxsim.community.geography import Points, Projection
from jaxsim.community.population import NONE
from jaxsim.core.ragged import count_by


class Setting(IntEnum):
    """Kinds of place, in the order in which they transmit each day. The first success gets the credit.

    A user's own kinds are numbered after these, and transmit before them.
    """

    SCHOOL = 0
    CLASSROOM = 1
    WORKPLACE = 2
    OFFICE = 3
    NEIGHBORHOOD = 4
    HOUSEHOLD = 5


PARENT = {setting: setting for setting in Setting} | {
    Setting.CLASSROOM: Setting.SCHOOL,
    Setting.OFFICE: Setting.WORKPLACE,
}


class Role(IntEnum):
    OTHER = 0  # also residents of colleges and bases, who are in their institution on weekdays
    WORKER = 1
    PUPIL = 2
    TEACHER = 3
    CONFINED = 4  # residents of prisons and nursing homes, who visit no neighbourhood


@dataclass(frozen=True)
class Places:
    """Everyone's places, on the host. Every numbered place has at least one member."""

    place: Int[np.ndarray, "people settings"]  # the neighbourhood is the home cell
    role: Int[np.ndarray, " people"]
    listed_age: Int[np.ndarray, " people"]
    age: Int[np.ndarray, " people"]  # with the census's top-coded ages spread out
    institution_kind: Int[np.ndarray, " people"]  # of the institution lived in, or NONE
    locate_homes: Callable[[], Points]  # few runs need them, and they would cost 7 bytes a person
    cells: Int[np.ndarray, "cells 2"]  # column and row, by neighbourhood number - 1
    projection: Projection
    # Only where people come and go. Those who are not there this year have no places.
    highest: Int[np.ndarray, " settings"] | None = None  # place number, so that an emptied one keeps its own
    unborn: Bool[np.ndarray, " people"] | None = None  # yet listed in their mother's home
    birthday: Int[np.ndarray, " people"] | None = None  # the next, as a day of the run

    def __len__(self) -> int:
        return len(self.role)

    @cached_property
    def homes(self) -> Points:
        """By household number - 1."""
        return self.locate_homes()

    @property
    def goes_out(self) -> Bool[np.ndarray, " people"]:
        return np.asarray(self.role != Role.CONFINED)

    @property
    def is_present(self) -> Bool[np.ndarray, " people"]:
        listed = self.place[:, Setting.HOUSEHOLD] != NOWHERE
        return np.asarray(listed if self.unborn is None else listed & ~self.unborn)

    def count(self, setting: int) -> int:
        """The highest place number."""
        return int(max(self.place[:, setting].max(), 0 if self.highest is None else self.highest[setting]))

    def lives_within(self, circle: config.Circle) -> tuple[Bool[np.ndarray, " people"], float]:
        """Whose home is in the circle, and the km from its centre to the nearest home."""
        distance = np.hypot(*(self.homes - self.projection(circle.latitude, circle.longitude)).T)
        return np.append(False, distance <= circle.radius_km)[
            self.place[:, Setting.HOUSEHOLD]
        ], distance.min()

    def redealt(self, settings: config.Places) -> "Places":
        """With classrooms and offices dealt afresh."""
        place = self.place.copy()
        pupil_of = np.where(self.role == Role.PUPIL, place[:, Setting.SCHOOL] - 1, NONE)
        place[:, Setting.CLASSROOM] = classrooms(pupil_of, self.listed_age, settings)
        place[:, Setting.OFFICE] = numbered(deal(place[:, Setting.WORKPLACE] - 1, settings.office_size))
        return replace(self, place=place)

    def sizes(
        self, setting: int, among: Bool[np.ndarray, " people"] | None = None
    ) -> Int[np.ndarray, " places"]:
        """Members by place number, and 0 for `NOWHERE`."""
        sizes = count_by(self.place[:, setting], self.count(setting) + 1, among).astype(np.int64)
        sizes[NOWHERE] = 0
        return sizes

    def census(self) -> dict[str, int]:
        resident, teaches = self.institution_kind != NONE, self.role == Role.TEACHER
        count = self.place.max(axis=0)
        in_institutions = self.sizes(Setting.WORKPLACE)[self.sizes(Setting.WORKPLACE, resident) > 0].sum()
        figures = {
            "people": len(self),
            "households, rooms included": count[Setting.HOUSEHOLD],
            "rooms in institutions": np.count_nonzero(self.sizes(Setting.HOUSEHOLD, resident)),
            "institution residents": resident.sum(),
            "institution staff": in_institutions - resident.sum(),
            "schools": count[Setting.SCHOOL],
            "classrooms": count[Setting.CLASSROOM],
            "pupils": np.count_nonzero(self.role == Role.PUPIL),
            "teachers": teaches.sum(),
            "schools with teachers": np.count_nonzero(self.sizes(Setting.SCHOOL, teaches)),
            "workplaces, institutions included": count[Setting.WORKPLACE],
            "workplace members": self.sizes(Setting.WORKPLACE).sum(),
            "offices": count[Setting.OFFICE],
            "neighbourhoods": count[Setting.NEIGHBORHOOD],
            "residents of the largest neighbourhood": self.sizes(Setting.NEIGHBORHOOD).max(),
        }
        return {name: int(value) for name, value in figures.items()}
