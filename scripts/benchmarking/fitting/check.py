"""Judge fitted rates on seeds that no fit saw. Arguments: PARAMS RATES.json OUT.json"""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarking.fits import CHECK_REPLICATES, CHECK_SEED
from benchmarking.fitting.evaluation import evaluator, largest_miss


def main(source: Path, rates_file: Path, out: Path) -> None:
    with evaluator(source, CHECK_REPLICATES, CHECK_SEED) as evaluate:
        observed = [evaluate(np.array(rates)) for rates in json.loads(rates_file.read_text())]
    out.write_text(json.dumps([100 * largest_miss(means) if means.any() else None for means in observed]))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
