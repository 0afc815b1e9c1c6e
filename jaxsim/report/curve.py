"""The epidemic curve of an ensemble, as both the report and the figure show it."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from jaxtyping import Float

Daily = Float[np.ndarray, " days"]

BAND_PERCENTS = (90, 50)  # widest first, the order of drawing
_SHORTEST_TRIMMED_RUN = 60  # steps


@dataclass(frozen=True)
class Band:
    percent: int  # of replicates, centred on the median
    low: Daily
    high: Daily


@dataclass(frozen=True)
class EpidemicCurve:
    """New infections in step 0, 1, ..., or another measure at its own times."""

    median: Daily
    bands: tuple[Band, ...]  # none for a single replicate
    start_date: datetime.date | None  # the earliest among the replicates, if steps are dated
    notes: tuple[str, ...]  # sentences that a reader needs beside the axes
    times: Daily
    title: str
    axis_title: str

    @property
    def highest(self) -> float:
        return float(np.nan_to_num(self.bands[0].high if self.bands else self.median).max())


def epidemic_curve(timeseries: pd.DataFrame, replicates: tuple[int, ...]) -> EpidemicCurve:
    """The curve of a model whose days have dates."""
    curve = curve_of(timeseries, replicates, "day", "day", "people")
    first = timeseries[timeseries["replicate"].isin(replicates) & (timeseries["day"] == 0)]
    starts = first["date"].to_numpy().astype("datetime64[D]")
    start, notes = starts.min().item(), curve.notes
    if starts.min() != starts.max():
        notes += ("Replicates start on different dates; the axis gives those of the earliest.",)
    return replace(curve, start_date=start, notes=notes, axis_title=days_since(start))


def days_since(start: datetime.date) -> str:
    return f"Days since {start.day} {start:%B %Y}"


def curve_of(
    timeseries: pd.DataFrame, replicates: tuple[int, ...], clock: str, unit: str, agents: str
) -> EpidemicCurve:
    """Take step-by-step quantiles over the given replicates. `clock` is the column that counts steps."""
    rows = timeseries.loc[timeseries["replicate"].isin(replicates), ["replicate", clock, "incidence"]]
    incidence = rows.pivot(index="replicate", columns=clock, values="incidence")
    notes = []
    if len(incidence) > 1:
        notes.append(
            f"Bands are the spread between replicates on each {unit}, not uncertainty in the settings."
        )

    steps, active = incidence.shape[1], np.flatnonzero(incidence.any(axis=0))
    if len(active) and (shown := steps_worth_showing(steps, last := int(active[-1]))) < steps:
        incidence = incidence.iloc[:, :shown]
        elsewhere = timeseries.loc[timeseries["incidence"] > 0, clock].max() > last
        where = " in the replicates shown" if elsewhere else ""
        if agents == "people":
            notes.append(
                f"Nobody was infected after day {last:,}{where}; the run went on to day {steps - 1:,}."
            )
        else:
            notes.append(f"No {agents} was infected after {unit} {last:,}{where}.")
    return EpidemicCurve(
        median=incidence.median().to_numpy(),
        bands=bands_of(incidence),
        start_date=None,
        notes=tuple(notes),
        times=incidence.columns.to_numpy(float),
        title=f"New infections per {unit}" if agents == "people" else f"Newly infected {agents} per {unit}",
        axis_title=f"{unit.capitalize()}s since seeding",
    )


def steps_worth_showing(steps: int, last_infection: int) -> int:
    """In a long run, the quiet tail would squeeze the epidemic into a sliver."""
    is_mostly_quiet = steps >= _SHORTEST_TRIMMED_RUN and last_infection < steps / 2
    return last_infection + last_infection // 10 + 7 if is_mostly_quiet else steps


def by_replicate(
    timeseries: pd.DataFrame, replicates: tuple[int, ...], clock: str, columns: dict[str, str], last: float
) -> dict[str, pd.DataFrame]:
    """For each of the columns, by its label: a row per replicate and a column per step up to `last`."""
    chosen = timeseries["replicate"].isin(replicates) & (timeseries[clock] <= last)
    wide = timeseries.loc[chosen, ["replicate", clock, *columns.values()]].set_index(["replicate", clock])
    return {label: wide[column].unstack(clock) for label, column in columns.items()}


def bands_of(table: pd.DataFrame) -> tuple[Band, ...]:
    """From a row per replicate."""
    return tuple(
        Band(percent, *table.quantile([0.5 - percent / 200, 0.5 + percent / 200]).to_numpy())
        for percent in BAND_PERCENTS
        if len(table) > 1
    )
