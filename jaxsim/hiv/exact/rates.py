"""The present hazards of some clocks, as knots and levels up to a horizon."""

from collections.abc import Mapping
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

import numpy as np

from jaxsim.hiv.arrays import rows_of
from jaxsim.hiv.course import Course
from jaxsim.hiv.formation import log_normalisation
from jaxsim.hiv.hazards import Hazards
from jaxsim.hiv.life import Traits
from jaxsim.hiv.ramp import Ramp

KNOTS = 5  # now, the horizon, t_max, and where each partner's preferred gap is met


class Kind(IntEnum):
    """A clock's two people are a man and a woman, a source and a recipient, or one person twice."""

    FORMATION = 0
    DISSOLUTION = 1
    CONCEPTION = 2
    TRANSMISSION = 3
    DIAGNOSIS = 4
    DIARY = 5  # has a set time, and no hazard


class Moment(NamedTuple):
    now: float
    horizon: float
    reference_year: float
    eyecap: float
    remembered_size: int


def hazard_curves(
    hazards: Hazards,
    moment: Moment,
    traits: Traits,
    course: Course,
    partner_count: np.ndarray,
    partners: Mapping[int, Mapping[int, int]],
    table: Any,
    stale: Mapping[Kind, np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `stale` clocks of `table`, their knots and their levels."""
    now, parts = moment.now, []
    for kind, clocks in stale.items():
        first, second, since = table.first[clocks], table.second[clocks], table.since[clocks]
        born, counts = (
            (traits.born[first], traits.born[second]),
            (partner_count[first], partner_count[second]),
        )
        if kind == Kind.FORMATION:
            couple = rows_of(traits.suitor, first), rows_of(traits.suitor, second)
            knots = _knots(moment, hazards.formation.kinks(*couple))
            levels = hazards.formation.log_hazard(*couple, counts, knots, moment.reference_year, since)
            parts.append((clocks, knots, levels + log_normalisation(moment.eyecap, moment.remembered_size)))
            continue
        if kind == Kind.DISSOLUTION:
            ramp = hazards.dissolution.ramp(born, counts, since, now)
        elif kind == Kind.CONCEPTION:
            ramp = hazards.conception.ramp(born, table.wsf[clocks], since, now)
        elif kind == Kind.DIAGNOSIS:
            known = np.array([sum(course.diagnosed[other] < inf for other in partners[one]) for one in first])
            case = traits.is_woman[first], course.infected[first], course.diagnosed[first] < inf
            ramp = hazards.diagnosis.ramp(born[0], *case, known, now)
        else:
            source, hazard = rows_of(course, first), hazards.transmission
            level = hazard.of_source(source.load_at(now), now < source.chronic, now >= source.aids)
            level += hazard.of_couple(counts, traits.is_woman[second], moment.reference_year - born[1])
            ramp = Ramp(now, level, 0.0, np.full(len(clocks), inf))
        knots = _knots(moment, [ramp.until])
        parts.append((clocks, knots, ramp.at(knots)))
    clocks, knots, levels = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    return clocks, knots, levels


def _knots(moment: Moment, kinks: list[np.ndarray]) -> np.ndarray:
    knots = np.full((KNOTS, len(kinks[0])), moment.horizon)
    knots[0] = moment.now
    knots[1 : 1 + len(kinks)] = np.minimum(np.maximum(kinks, moment.now), moment.horizon)
    return np.sort(knots, axis=0) if len(kinks) > 1 else knots
