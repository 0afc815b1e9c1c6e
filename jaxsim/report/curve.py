"""The epidemic curve of an ensemble, as both the report and the figure show it."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

Daily = Float[np.ndarray, " days"]

BAND_PERCENTS = (90, 50)  # widest first, the order of drawing
SHORTEST_TRIMMED_RUN_DAYS = 60


@dataclass(frozen=True)
class Band:
    percent: int  # of replicates, centred on the median
    low: Daily
    high: Daily


@dataclass(frozen=True)
class EpidemicCurve:
    """New infections on day 0, 1, ..."""

    median: Daily
    bands: tuple[Band, ...]  # none for a single replicate
    start_date: datetime.date  # the earliest among the replicates
    notes: tuple[str, ...]  # sentences that a reader needs beside the axes

    @property
    def highest(self) -> float:
        return float((self.bands[0].high if self.bands else self.median).max())

    def date_of(self, day: float) -> datetime.date:
        return self.start_date + datetime.timedelta(days=day)


def epidemic_curve(timeseries: pd.DataFrame, replicates: tuple[int, ...]) -> EpidemicCurve:
    """Take day-by-day quantiles over the given replicates."""
    rows = timeseries.loc[timeseries["replicate"].isin(replicates), ["replicate", "day", "date", "incidence"]]
    incidence = rows.pivot(index="replicate", columns="day", values="incidence").to_numpy(float)
    starts = rows.loc[rows["day"] == 0, "date"].to_numpy().astype("datetime64[D]")

    notes = []
    if len(incidence) > 1:
        notes.append("Bands are the spread between replicates on each day, not uncertainty in the settings.")
    if starts.min() != starts.max():
        notes.append("Replicates start on different dates; the axis gives those of the earliest.")

    # In a long run, the quiet tail would squeeze the epidemic into a sliver.
    days = incidence.shape[1]
    active_days = np.flatnonzero(incidence.any(axis=0))
    if days >= SHORTEST_TRIMMED_RUN_DAYS and len(active_days) and active_days[-1] < days / 2:
        last = int(active_days[-1])
        incidence = incidence[:, : last + last // 10 + 7]
        elsewhere = timeseries.loc[timeseries["incidence"] > 0, "day"].max() > last
        where = " in the replicates shown" if elsewhere else ""
        notes.append(f"Nobody was infected after day {last:,}{where}; the run went on to day {days - 1:,}.")

    bands = tuple(_band(incidence, percent) for percent in BAND_PERCENTS) if len(incidence) > 1 else ()
    return EpidemicCurve(np.median(incidence, axis=0), bands, starts.min().item(), tuple(notes))


def _band(incidence: Float[np.ndarray, "replicates days"], percent: int) -> Band:
    low, high = np.percentile(incidence, [50 - percent / 2, 50 + percent / 2], axis=0)
    return Band(percent, low, high)
