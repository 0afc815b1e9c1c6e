"""SciPy's COBYQA on log rates. Its quadratic models suit a costly sum of squares in few variables."""

from typing import NoReturn

import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarking.fitting.evaluation import TARGETS, Evaluate
from benchmarking.fitting.trials import HIGHEST_RATES

# Steps in log rate. Below the last, differences are the simulator's noise.
FIRST_STEP, LAST_STEP = 0.5, 0.002


def search(evaluate: Evaluate, rates: np.ndarray) -> NoReturn:
    def squared_misses(log_rates: np.ndarray) -> float:
        return float(np.sum((evaluate(np.exp(log_rates)) - TARGETS) ** 2))

    point = np.log(rates)
    while True:  # noise can make it converge short of the targets, so it starts again from there
        point = minimize(
            squared_misses,
            point,
            method="COBYQA",
            bounds=Bounds(ub=np.log(HIGHEST_RATES)),
            options={"initial_tr_radius": FIRST_STEP, "final_tr_radius": LAST_STEP},
        ).x
