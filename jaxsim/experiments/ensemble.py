"""Running all the replicates of one scenario, batch after batch."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import jax
import pandas as pd

from jaxsim._version import __version__
from jaxsim.core.compilation import keep_compiled_programs
from jaxsim.core.errors import InputError, SettingError
from jaxsim.core.model import Outcome, Simulator
from jaxsim.experiments.devices import choose_device, device_name
from jaxsim.experiments.models import RUNNERS
from jaxsim.formats.results import FORMAT_VERSION, RunRecord
from jaxsim.formats.scenario import Scenario
from jaxsim.formats.toml_scenario import write_toml

PROCESS_BYTES = 500 * 2**20  # Python, the libraries and the compiler, as measured on Linux

Progress = Callable[[str, float | None], None]  # what is going on, and the fraction done if that is known


@dataclass(frozen=True)
class Ensemble:
    record: RunRecord
    simulator: Simulator
    outcomes: list[Outcome]  # by batch; none if the infections are not kept

    def infections(self) -> Iterator[pd.DataFrame]:
        return (outcome.infections() for outcome in self.outcomes)

    def write_native(self, folder: Path) -> None:
        write = RUNNERS[self.record.metadata["model"]].write_native
        for outcome in self.outcomes:
            write(folder, self.simulator, outcome.timeseries(), outcome.infections())


@contextmanager
def prepared(scenario: Scenario, device: jax.Device) -> Iterator[Simulator]:
    """The scenario's simulator on this device. A setting that it rejects is traced to the user's file."""
    try:
        # The engines count on JAX's default arithmetic, whatever the caller has set.
        with jax.default_device(device), jax.enable_x64(False), jax.numpy_dtype_promotion("standard"):
            yield RUNNERS[scenario.model].prepare(scenario.settings, scenario.population)
    except SettingError as error:
        raise InputError(f"{scenario.locate(error.key)}: {error.problem}") from None


def run_ensemble(scenario: Scenario, wanted_device: str, progress: Progress, started: float) -> Ensemble:
    """`started` is the `time.perf_counter` at which the run began, after the scenario was read."""
    settings, device = scenario.settings, choose_device(wanted_device)
    total, name = settings.run.replicates, device_name(device)
    keep_compiled_programs()
    progress("Building places", None)
    with prepared(scenario, device) as simulator:
        loaded = time.perf_counter()
        progress("Compiling", None)
        simulator.compile()
        compiled = time.perf_counter()

        summaries, series, outcomes = [], [], []
        for done in range(0, total, simulator.batch_size):
            batch = range(done + 1, min(done + simulator.batch_size, total) + 1)
            outcome = simulator.simulate(batch, _share_of(progress, f"Simulating on {name}", batch, total))
            summaries.append(outcome.summary())
            series.append(outcome.timeseries())
            if settings.output.infections:
                outcomes.append(outcome)
    summary, timeseries = (pd.concat(tables, ignore_index=True) for tables in (summaries, series))
    seconds = {
        "load": scenario.load_seconds + loaded - started,
        "compile": compiled - loaded,
        "simulate": time.perf_counter() - compiled,
        "write": 0.0,
    }
    metadata = {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "model": scenario.model,
        "engine": settings.run.engine,
        "seed": settings.run.seed,
        "replicates": total,
        "agents": simulator.agents,
        "device": name,
        "versions": {"jaxsim": __version__, "python": platform.python_version()}
        | {package: version(package) for package in ("jax", "jaxlib", "numpy")},
        "inputs": dict(scenario.checksums),
        "seconds": seconds,
    }
    # The stored scenario names no folder, so that running it does not collide with this run.
    stored = settings.model_copy(update={"output": settings.output.model_copy(update={"folder": None})})
    return Ensemble(
        RunRecord(metadata, write_toml(scenario.model, stored), summary, timeseries), simulator, outcomes
    )


def _share_of(progress: Progress, stage: str, batch: range, total: int) -> Callable[[float], None]:
    return lambda fraction: progress(stage, (batch.start - 1 + fraction * len(batch)) / total)
