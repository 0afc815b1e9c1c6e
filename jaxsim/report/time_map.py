"""A map of new infections that moves through time, from the table that `core.squares` makes."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxsim.core.squares import PERIOD_PREFIX
from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import mark_label, round_marks
from jaxsim.report.digest import Digest
from jaxsim.report.maps import SHADES
from jaxsim.report.numbers import format_count
from jaxsim.report.page import Panel, sentences

_SHADED_QUANTILES = (0.04, 0.8)  # of the infections; the classes between them have equal ratios


@dataclass(frozen=True)
class TimeMap:
    column: Int[np.ndarray, " squares"]  # from the west
    row: Int[np.ndarray, " squares"]  # from the north
    side_km: float
    values: Float[np.ndarray, "frames squares"]
    breaks: list[float]  # the top of each shade but the last
    captions: list[str]  # by frame
    totals: Float[np.ndarray, " frames"]  # new infections in a replicate
    unit: str

    @cached_property
    def shades(self) -> Int[np.ndarray, "frames squares"]:
        return np.where(self.values > 0, self._shade_numbers[np.searchsorted(self.breaks, self.values)], 0)

    @property
    def digits(self) -> list[str]:
        """The shades of each frame, a character for each square."""
        return [frame.tobytes().decode() for frame in (self.shades + ord("0")).astype(np.uint8)]

    @property
    def legend(self) -> dict[int, str]:
        tops = [mark_label(top) for top in self.breaks]
        labels = [f"up to {top}" for top in tops] + [f"over {tops[-1]}"]
        return dict(zip(self._shade_numbers.tolist(), labels, strict=True))

    @property
    def busiest(self) -> int:
        return int(self.totals.argmax())

    @property
    def size(self) -> tuple[int, int]:
        """Columns and rows."""
        return int(self.column.max()) + 1, int(self.row.max()) + 1

    @property
    def scale_km(self) -> float:
        return round_marks(0, self.size[0] * self.side_km)[1]

    @property
    def _shade_numbers(self) -> np.ndarray:
        return np.arange(SHADES - len(self.breaks), SHADES + 1)


def map_panels(
    record: RunRecord, figures: Digest, clock: str, time_unit: str, start: datetime.date | None = None
) -> list[Panel]:
    """None for a folder from before maps were kept. Dated runs are those of people, and show rates."""
    if "map" not in record.tables:
        return []
    last_step, replicates = int(record.timeseries[clock].max()), len(figures.covered)
    if not (
        chart := time_map(record.tables["map"], replicates, last_step, time_unit, start, start is not None)
    ):
        return []
    note = sentences(
        f"Squares of {chart.side_km:g} km{', by where people live' * (start is not None)}.",
        "North is up, and white is empty.",
        f"The mean of {replicates:,} replicates, each of which is patchier." * figures.has_spread,
    )
    return [Panel("map", "Spread over the map", chart, note)]


def time_map(
    table: pd.DataFrame,
    replicates: int,
    last_step: int,
    time_unit: str,
    start: datetime.date | None = None,
    per_thousand: bool = False,
) -> TimeMap | None:
    """`table` sums so many replicates. None if it holds no infection."""
    periods = [name for name in table if str(name).startswith(PERIOD_PREFIX)]
    counts = table[periods].to_numpy(float).T / replicates
    if not counts.any():
        return None
    firsts = [int(str(name).removeprefix(PERIOD_PREFIX)) for name in periods]
    lasts = [*(first - 1 for first in firsts[1:]), last_step]
    counts = counts[: np.flatnonzero(counts.any(axis=1))[-1] + 1]
    values = 1000 * counts / table["agents"].to_numpy() if per_thousand else counts
    totals, side = counts.sum(axis=1), float(table["side_km"].iloc[0])
    x, y = table["x_km"].to_numpy(), table["y_km"].to_numpy()
    step = time_unit if lasts[0] == firsts[0] else f"{lasts[0] - firsts[0] + 1} {time_unit}s"
    return TimeMap(
        column=np.rint((x - x.min()) / side).astype(int),
        row=np.rint((y.max() - y) / side).astype(int),
        side_km=side,
        values=values,
        breaks=_breaks(values[counts > 0], counts[counts > 0]),
        captions=[
            f"{_period(first, last, time_unit, start)}: {format_count(total)} newly infected"
            for first, last, total in zip(firsts, lasts, totals, strict=False)
        ],
        totals=totals,
        unit=f"{'New infections per 1,000 residents' if per_thousand else 'Newly infected premises'} "
        f"in {'a ' * (step == time_unit)}{step}",
    )


def _breaks(values: np.ndarray, infections: np.ndarray) -> list[float]:
    """The same in every frame. Weights keep a hamlet's one case from setting the scale."""
    low, high = np.quantile(values, _SHADED_QUANTILES, weights=infections, method="inverted_cdf")
    return sorted({float(f"{top:.1g}") for top in np.geomspace(low, high, SHADES - 1)})


def _period(first: int, last: int, time_unit: str, start: datetime.date | None) -> str:
    steps = f"{time_unit} {first:,}" if first == last else f"{time_unit}s {first:,} to {last:,}"
    if start is None:
        return steps.capitalize()
    since, until = (start + datetime.timedelta(day) for day in (first, last))
    return f"{f'{since.day} {since:%b} to ' * (first != last)}{until.day} {until:%b %Y} ({steps})"
