"""Numbering places, and dealing their members into classrooms and offices."""

import numpy as np

from jaxsim.community import settings as config
from jaxsim.community.population import NONE
from jaxsim.core.ragged import blocks_of, count_by, starts_of, take_turns

NOWHERE = 0  # places are numbered from 1 within each setting
_TOP_GRADE = 19  # older pupils share classrooms


def classrooms(school: np.ndarray, age: np.ndarray, settings: config.Places) -> np.ndarray:
    grade = np.where(school == NONE, NONE, school * (_TOP_GRADE + 1) + np.minimum(age, _TOP_GRADE))
    return numbered(deal(grade, settings.classroom_size))


def deal(group: np.ndarray, most: int) -> np.ndarray:
    """Deal each group's members in turn into as few parts as hold `most` each. No parts if that is 0."""
    part = np.full(len(group), NONE, np.int32)
    if most:
        parts = -(-count_by(group, group.max() + 1).astype(np.int64) // most)
        first_part, dealt = starts_of(parts), np.zeros(len(parts), np.int32)
        for block in blocks_of(len(group)):
            member = block.start + np.flatnonzero(group[block] != NONE)
            own = group[member]
            part[member] = first_part[own] + take_turns(own, dealt) % parts[own]
    return part


def numbered(site: np.ndarray) -> np.ndarray:
    """Renumber the sites in use from 1, in the same order. `NONE` becomes `NOWHERE`."""
    numbers = np.cumsum(count_by(site, site.max() + 1) > 0, dtype=np.int32)
    return np.append(numbers, np.int32(NOWHERE))[site]
