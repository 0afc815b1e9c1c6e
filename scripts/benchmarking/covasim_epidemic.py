"""Run one epidemic under Covasim's own Python. Usage: covasim_epidemic.py AGENTS DAYS SEEDS OUT.json

The population has household, school, work and community layers, and nobody is infected twice.
"""

import json
import sys
import time
from pathlib import Path

import covasim  # type: ignore[import-not-found]

BETA = 0.0098  # infects about half of a million agents in 120 days, as the influenza scenario does


def make_simulation(agents: int, days: int, seeds: int) -> covasim.Sim:
    return covasim.Sim(
        pop_type="hybrid",
        pop_size=agents,
        pop_infected=min(seeds, agents),
        n_days=max(days - 1, 1),  # Covasim simulates day 0 as well as these
        beta=BETA,
        use_waning=False,
        rand_seed=1,
        verbose=0,
    )


def main(agents: int, days: int, seeds: int, out: Path) -> None:
    make_simulation(agents=2_000, days=20, seeds=10).run()  # keeps Numba's compilation out of the timing
    simulation = make_simulation(agents, days, seeds)
    simulation.initialize()
    start = time.perf_counter()
    simulation.run()
    figures = {
        "simulate_seconds": time.perf_counter() - start,
        "attack_rate": float(simulation.results["cum_infections"][-1]) / agents,
        "version": covasim.__version__,
    }
    out.write_text(json.dumps(figures))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
