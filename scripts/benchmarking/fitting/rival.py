"""Fit by one of jaxsim's rivals. Arguments: METHOD PARAMS CAP OUT.json RATE RATE RATE RATE"""

import json
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarking.fits import FIT_REPLICATES, FIT_SEED, FRED_PROCEDURE, OPTIMISER
from benchmarking.fitting import derivative_free, fred_procedure
from benchmarking.fitting.evaluation import evaluator
from benchmarking.fitting.trials import Finished, Trials

SEARCHES = {FRED_PROCEDURE: fred_procedure.search, OPTIMISER: derivative_free.search}


def main(method: str, source: Path, cap: int, out: Path, start: np.ndarray) -> None:
    with evaluator(source, FIT_REPLICATES, FIT_SEED) as evaluate:
        trials = Trials(evaluate, start, cap)
        with suppress(Finished):
            SEARCHES[method](trials, start)
    figures = {"rates": trials.best_rates.tolist(), "evaluations": trials.count, "reached": trials.reached}
    out.write_text(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]), np.array(sys.argv[5:], float))
