"""The bounds, count and stopping rule that jaxsim's rivals share."""

import math

import numpy as np

from benchmarking.fits import TOLERANCE
from benchmarking.fitting.evaluation import Evaluate, largest_miss
from jaxsim.community.settings import MAX_CONTACTS

# FRED's cap on the household rate; the others only keep a stray search within what the simulator accepts.
HIGHEST_RATES = np.array([1, *[MAX_CONTACTS / 4] * 3])


class Finished(Exception):
    """The targets are met, or the evaluations are used up."""


class Trials:
    """Evaluates rates, keeps the best, and ends the search by raising `Finished`."""

    def __init__(self, evaluate: Evaluate, start: np.ndarray, cap: int) -> None:
        self._evaluate, self._cap = evaluate, cap
        self._best_miss = math.inf
        self.best_rates = start
        self.count = 0

    @property
    def reached(self) -> bool:
        return self._best_miss <= TOLERANCE

    def __call__(self, rates: np.ndarray) -> np.ndarray:
        observed = self._evaluate(rates)
        self.count += 1
        if (miss := largest_miss(observed)) < self._best_miss:
            self._best_miss, self.best_rates = miss, rates
        if self.reached or self.count == self._cap:
            raise Finished
        return observed
