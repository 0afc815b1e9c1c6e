"""The summary, detail and cells files and the run log, under the names that the USDOS manual gives them."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import pandas as pd

from jaxsim._version import __version__
from jaxsim.formats.text import Contents
from jaxsim.formats.toml_scenario import write_toml
from jaxsim.formats.usdos_cells import CELL_COLUMNS, counted, made_cells, read_cells
from jaxsim.livestock.population import Population
from jaxsim.livestock.settings import LivestockSettings

SUMMARY_COLUMNS = (
    *("replicate", "infected_premises", "duration_days", "counties_affected", "seed_premises", "seed_fips"),
    *("reported_premises", "culled", "vaccinated"),
)
DETAIL_COLUMNS = ("replicate", "day", "premises", "fips", "source_premises", "source_fips", "route")


class Simulated(Protocol):
    @property
    def settings(self) -> LivestockSettings: ...

    @property
    def population(self) -> Population: ...


class Batch(Protocol):
    @property
    def seconds(self) -> float: ...

    def summary(self) -> pd.DataFrame: ...

    def infections(self) -> pd.DataFrame: ...


def write_usdos_files(folder: Path, simulator: Simulated, outcomes: Sequence[Batch]) -> None:
    native, premises = simulator.settings.output.native, simulator.population.premises
    stamp = datetime.datetime.now().strftime("%Y%m%d_%H%M%S")
    folder.mkdir(parents=True, exist_ok=True)
    for outcome in outcomes:
        if native.summary:
            summary = outcome.summary()[list(SUMMARY_COLUMNS)]
            # The replicates of a batch run together, so each is given an equal share of its time.
            summary = summary.assign(run_seconds=round(outcome.seconds / len(summary), 6))
            _append(folder / f"{native.batch_name}_{stamp}_summary.txt", summary)
        if native.detail:
            detail = outcome.infections().rename(columns={"setting": "route"})[list(DETAIL_COLUMNS)]
            _append(folder / f"{native.batch_name}_{stamp}_detail.txt", detail)
    if native.cells:
        if native.cell_file is None:
            cells = made_cells(premises, native)
        else:
            cells = counted(read_cells(Contents.read(Path(native.cell_file))), premises)
        table = pd.DataFrame(cells, columns=list(CELL_COLUMNS)).astype({"cell": int, "premises": int})
        _append(folder / f"{native.batch_name}_cells.txt", table)
    heading = f"# {native.batch_name}_{stamp}: run by jaxsim {__version__} with these settings\n"
    (folder / "runlog.txt").write_text(
        heading + write_toml("livestock", simulator.settings), encoding="utf-8"
    )


def _append(path: Path, table: pd.DataFrame) -> None:
    table.to_csv(
        path,
        sep="\t",
        mode="a",
        header=not path.exists(),
        index=False,
        na_rep="NA",
        float_format="%.15g",
        lineterminator="\n",
    )
