"""How each method of calibration is started and checked, and where its figures are found."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarking.process import Usage, measure
from benchmarking.programs import Workload

FRED_PROCEDURE, OPTIMISER = "FRED's procedure", "COBYQA"
METHODS = ("jaxsim", FRED_PROCEDURE, OPTIMISER)

FRED_RATES = {"household": 0.202, "neighborhood": 39.8, "school": 17.6, "workplace": 1.6}
SETTINGS = tuple(FRED_RATES)
RATE_PATHS = tuple(f"transmission.{setting}.contacts_per_day" for setting in SETTINGS)
STARTS = {"default": 1, "3x too high": 3}  # multiples of FRED's rates

TOLERANCE = 0.005  # that of jaxsim calibrate
FIT_REPLICATES, FIT_SEED = 32, 1
CHECK_REPLICATES, CHECK_SEED = 40, 777
MISSED_STATUS = 3  # jaxsim calibrate still writes its best fit


@dataclass(frozen=True)
class Fit:
    method: str
    start: str
    rates: list[float]  # in the order of SETTINGS
    reached: bool  # by the method's own account
    simulator_runs: int
    surrogate_runs: int
    whole_seconds: float
    cpu_seconds: float
    largest_miss_points: float | None = None  # in the common check, if anything took off in it


def time_fit(python: Path, workload: Workload, method: str, start: str, cap: int) -> Fit:
    rates = [STARTS[start] * rate for rate in FRED_RATES.values()]
    folder = Path(tempfile.mkdtemp(prefix="fit-", dir=workload.folder))
    if method == "jaxsim":
        return _time_jaxsim(python, workload, folder, start, rates)
    out = folder / "fit.json"
    arguments = [method, "params", cap, out, *rates]
    usage = _run(python, workload, folder, "benchmarking.fitting.rival", arguments)
    found = json.loads(out.read_text())
    return Fit(
        method,
        start,
        found["rates"],
        found["reached"],
        simulator_runs=found["evaluations"] * FIT_REPLICATES,
        surrogate_runs=0,
        whole_seconds=usage.wall_seconds,
        cpu_seconds=usage.cpu_seconds,
    )


def _time_jaxsim(python: Path, workload: Workload, folder: Path, start: str, rates: list[float]) -> Fit:
    out = folder / "fit"
    arguments: list[object] = ["calibrate", "params", "--seed", FIT_SEED, "--out", out]
    for path, rate in zip(RATE_PATHS, rates, strict=True):
        arguments += ["--set", f"{path}={rate}", "--free", path]
    usage = _run(python, workload, folder, "jaxsim", arguments, statuses=(0, MISSED_STATUS))
    record = json.loads((out / "calibration.json").read_text(encoding="utf-8"))
    fitted = {parameter["name"]: parameter["value"] for parameter in record["parameters"]}
    return Fit(
        "jaxsim",
        start,
        [fitted[path] for path in RATE_PATHS],
        record["met"],
        simulator_runs=record["simulator_runs"],
        surrogate_runs=record["surrogate_evaluations"],
        whole_seconds=usage.wall_seconds,
        cpu_seconds=usage.cpu_seconds,
    )


def check_fits(python: Path, workload: Workload, fits: list[Fit]) -> list[Fit]:
    """The same fits with their largest misses."""
    rates_file, out = workload.folder / "rates.json", workload.folder / "misses.json"
    rates_file.write_text(json.dumps([fit.rates for fit in fits]))
    _run(python, workload, workload.folder, "benchmarking.fitting.check", ["params", rates_file, out])
    misses = json.loads(out.read_text())
    return [replace(fit, largest_miss_points=miss) for fit, miss in zip(fits, misses, strict=True)]


def _run(
    python: Path,
    workload: Workload,
    cache_parent: Path,
    module: str,
    arguments: list[object],
    statuses: tuple[int, ...] = (0,),
) -> Usage:
    environment = {
        "JAX_COMPILATION_CACHE_DIR": str(cache_parent / "compilation-cache"),
        "PYTHONPATH": str(Path(__file__).resolve().parent.parent),
    }
    command: list[str | Path] = [python, "-m", module, *map(str, arguments)]
    return measure(command, workload.folder, environment, statuses=statuses)
