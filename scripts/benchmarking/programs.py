"""How each simulator is started, and where its figures are found."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarking.process import measure
from benchmarking.tiling import write_tiled

# FRED's own timers count whole seconds, but it flushes these lines, so their arrival can be timed.
FRED_READY = "FRED initialization took"
FRED_DAY_DONE = "day {} took"

PARAMS = """\
synthetic_population_directory = .
synthetic_population_id = {population}
primary_cases_file = seeds.txt
days = {days}
verbose = 0
debug = 0
quality_control = 0
track_infection_events = 0
"""


@dataclass(frozen=True)
class Workload:
    """A folder with the one params file and population that both FRED and jaxsim run."""

    folder: Path
    days: int
    seeds: int

    @property
    def population(self) -> str:
        return f"{self.folder.name}_population"

    def write(self, county: Path, copies: int) -> None:
        write_tiled(county, copies, self.folder / self.population)
        (self.folder / "params").write_text(PARAMS.format(population=self.population, days=self.days))
        (self.folder / "seeds.txt").write_text(f"#line_format\n0 0 {self.seeds}\n")


@dataclass(frozen=True)
class Timing:
    simulate_seconds: float
    whole_seconds: float
    cpu_seconds: float
    peak_bytes: int
    attack_rate: float  # mean over replicates
    details: dict[str, Any]


def time_jaxsim(python: Path, workload: Workload, replicates: int, out: str) -> Timing:
    """The compilation cache is the workload's own: empty on the first call, and warm after it."""
    options = ["--population", workload.population, "--replicates", str(replicates), "--out", out]
    usage = measure(
        [python, "-m", "jaxsim", "run", "params", *options],
        workload.folder,
        {"JAX_COMPILATION_CACHE_DIR": str(workload.folder / "compilation-cache")},
    )
    run = json.loads((workload.folder / out / "run.json").read_text(encoding="utf-8"))
    with (workload.folder / out / "summary.csv").open() as summary:
        attack_rate = fmean(float(row["attack_rate"]) for row in csv.DictReader(summary))
    details = {key: run[key] for key in ("agents", "device", "engine", "versions", "seconds")}
    return Timing(
        run["seconds"]["simulate"],
        usage.wall_seconds,
        usage.cpu_seconds,
        usage.peak_bytes,
        attack_rate,
        details,
    )


def time_fred(program: Path, home: Path, workload: Workload, runs: int, replicates: int) -> Timing:
    """Time `runs` runs in turn, and scale their times up to `replicates`."""
    done = FRED_DAY_DONE.format(workload.days - 1)
    environment = {"FRED_HOME": str(home), "OMP_NUM_THREADS": "1"}
    numbers = range(1, runs + 1)
    usages = [
        measure([program, "params", str(run), "fred"], workload.folder, environment, watch=(FRED_READY, done))
        for run in numbers
    ]
    return Timing(
        simulate_seconds=replicates * fmean(usage.marks[done] - usage.marks[FRED_READY] for usage in usages),
        whole_seconds=replicates * fmean(usage.wall_seconds for usage in usages),
        cpu_seconds=replicates * fmean(usage.cpu_seconds for usage in usages),
        peak_bytes=max(usage.peak_bytes for usage in usages),
        attack_rate=fmean(_fred_attack_rate(workload.folder / "fred" / f"out{run}.txt") for run in numbers),
        details={"runs_timed": runs},
    )


def _fred_attack_rate(out_file: Path) -> float:
    last_day = out_file.read_text().splitlines()[-1].split()
    return float(last_day[last_day.index("AR_0") + 1]) / 100


def time_covasim(python: Path, workload: Workload, agents: int) -> Timing:
    figures_file = workload.folder / "covasim.json"
    script = Path(__file__).with_name("covasim_epidemic.py")
    usage = measure(
        [python, script, str(agents), str(workload.days), str(workload.seeds), figures_file],
        workload.folder,
        {"COVASIM_VERBOSE": "0", "MPLBACKEND": "agg"},
    )
    figures = json.loads(figures_file.read_text())
    return Timing(
        simulate_seconds=figures["simulate_seconds"],
        whole_seconds=usage.wall_seconds,
        cpu_seconds=usage.cpu_seconds,
        peak_bytes=usage.peak_bytes,
        attack_rate=figures["attack_rate"],
        details={"version": figures["version"]},
    )
