"""Staff for schools and institutions, found by dissolving a nearby workplace of about the right size."""

import numpy as np
from jaxtyping import Bool, Int

from jaxsim.community.geography import Points
from jaxsim.community.population import NONE

_SEARCH_RADIUS_KM = 20.0


def staff_wanted(
    fixed: int, served: Int[np.ndarray, " sites"], per_staff: float
) -> Int[np.ndarray, " sites"]:
    extra = np.floor(served / per_staff + 0.5) if per_staff > 0 else np.zeros(len(served))
    return fixed + np.minimum(extra, 2**31).astype(np.int64)


def recruit(
    employers: Points,
    wanted: Int[np.ndarray, " employers"],
    workplaces: Points,
    workers: Int[np.ndarray, " workplaces"],
    available: Bool[np.ndarray, " workplaces"],
) -> Int[np.ndarray, " workplaces"]:
    """For each workplace, the employer that takes it over, or `NONE`. Employers choose in turn."""
    taken_by = np.full(len(workplaces), NONE)
    candidates = np.flatnonzero(available)
    candidates = candidates[np.argsort(workplaces[candidates, 1], kind="stable")]
    north, size = workplaces[candidates, 1], workers[candidates]
    for employer, (point, staff) in enumerate(zip(employers, wanted, strict=True)):
        low, high = np.searchsorted(north, [point[1] - _SEARCH_RADIUS_KM, point[1] + _SEARCH_RADIUS_KM])
        fits = (size[low:high] >= max(1, int(0.75 * staff))) & (size[low:high] <= int(1.25 * staff + 0.5))
        nearby = candidates[low:high][fits]
        nearby = np.sort(nearby[taken_by[nearby] == NONE])  # ties go to the lower id
        distance = np.hypot(*(workplaces[nearby] - point).T)
        if len(nearby) and distance.min() < _SEARCH_RADIUS_KM:
            taken_by[nearby[distance.argmin()]] = employer
    return taken_by
