"""The two steps by which FRED's calibration script tunes its contact rates."""

from typing import NoReturn

import numpy as np

from benchmarking.fits import TOLERANCE
from benchmarking.fitting.evaluation import TARGETS, Evaluate
from benchmarking.fitting.trials import HIGHEST_RATES

ATTACK_RATE_SLACK = 0.01  # within this, step 1 leaves the attack rate to step 2
RATIO_IF_UNSEEN = 2.0  # the script has no rule for an observed zero


def search(evaluate: Evaluate, rates: np.ndarray) -> NoReturn:
    while True:
        rates = np.minimum(rates * _factors(evaluate(rates)), HIGHEST_RATES)


def _factors(observed: np.ndarray) -> np.ndarray | float:
    """Step 1 whenever a share is off, even if step 2 spoilt it; otherwise step 2."""
    if not observed.any():
        return RATIO_IF_UNSEEN
    ratios = np.divide(TARGETS, observed, out=np.full_like(TARGETS, RATIO_IF_UNSEEN), where=observed > 0)
    misses, g = np.abs(observed - TARGETS), ratios[0]
    if misses[1:].max() > TOLERANCE:
        return ratios[1:] * (g if misses[0] >= ATTACK_RATE_SLACK else 1)
    return (1 + g) / 2
