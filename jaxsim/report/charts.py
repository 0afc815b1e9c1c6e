"""The epidemic curve, bars and the histogram of sizes, laid out in the percentages of `axes`."""

import datetime
import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Int

from jaxsim.report.axes import (
    Tick,
    date_label,
    tick_step,
    ticks_covering,
    visible_days,
)
from jaxsim.report.curve import Daily, EpidemicCurve
from jaxsim.report.digest import Metric
from jaxsim.report.numbers import count_of


@dataclass(frozen=True)
class CurveChart:
    median: str  # SVG points
    bands: dict[int, str]  # SVG points, by the percentage of replicates
    day_ticks: list[Tick]
    count_ticks: list[Tick]


@dataclass(frozen=True)
class Bar:
    label: str
    metric: Metric
    length: float
    whisker: tuple[float, float] | None


@dataclass(frozen=True)
class BarChart:
    bars: list[Bar]
    ticks: list[Tick]


@dataclass(frozen=True)
class Column:
    left: float
    width: float
    top: float
    title: str


@dataclass(frozen=True)
class SizeChart:
    columns: list[Column]
    across: list[Tick]
    up: list[Tick]
    is_logarithmic: bool
    edges: tuple[float, ...] = ()  # of the classes, in premises
    counts: tuple[int, ...] = ()

    @property
    def axis_title(self) -> str:
        return f"Premises infected, seeds included{', on a logarithmic scale' * self.is_logarithmic}"


def size_chart(sizes: Int[np.ndarray, " replicates"]) -> SizeChart:
    """A histogram of whole numbers from 1 up."""
    end, is_logarithmic = int(sizes.max()) + 1, bool(sizes.max() > 100 * sizes.min())
    if is_logarithmic:
        marks = [10**power for power in range(math.ceil(math.log10(end)) + 1)]
        edges = np.unique(np.geomspace(1, marks[-1], 4 * len(marks) - 3).round())
        edge_at, mark_at = (100 * np.log10(one) / (len(marks) - 1) for one in (edges, marks))
    else:
        marks = list(ticks_covering(end))
        edges = np.arange(0, marks[-1] + 1, marks[1] // 5 if marks[1] % 5 == 0 else 1)
        edge_at, mark_at = (100 * np.array(one) / marks[-1] for one in (edges, marks))
    counts = np.histogram(sizes, edges)[0]
    scale = ticks_covering(counts.max())
    columns = [
        Column(
            edge_at[at],
            edge_at[at + 1] - edge_at[at],
            100 - 100 * count / scale[-1],
            f"{edges[at]:,.0f} to {edges[at + 1] - 1:,.0f}: {count_of(count, 'replicate')}",
        )
        for at, count in enumerate(counts)
        if count
    ]
    across = [Tick(position, f"{mark:,}") for position, mark in zip(mark_at, marks, strict=True)]
    up = [Tick(100 - 100 * one / scale[-1], f"{one:,}") for one in scale]
    return SizeChart(columns, across, up, is_logarithmic, tuple(edges), tuple(counts))


def curve_chart(curve: EpidemicCurve) -> CurveChart:
    last_day, start = len(curve.median) - 1, curve.start_date
    counts = ticks_covering(curve.highest)

    def across(day: int) -> float:
        return 100 * day / last_day if last_day else 50

    def points(values: Daily) -> list[str]:
        down = 100 - 100 * values / counts[-1]
        if last_day == 0:  # a lone point would be invisible
            return [f"{x:.2f},{down[0]:.2f}" for x in (45, 55)]
        return [f"{across(day):.2f},{down[day]:.2f}" for day in visible_days(values)]

    return CurveChart(
        median=" ".join(points(curve.median)),
        bands={band.percent: " ".join(points(band.high) + points(band.low)[::-1]) for band in curve.bands},
        day_ticks=[
            Tick(
                across(day),
                f"{day:,}",
                date_label(start + datetime.timedelta(day), last_day) if start else "",
            )
            for day in range(0, last_day + 1, tick_step(last_day))
        ],
        count_ticks=[Tick(100 - 100 * count / counts[-1], f"{count:,}") for count in counts],
    )


def bar_chart(metrics: dict[str, Metric]) -> BarChart:
    """Lay out fractions, given by label, on one axis of percentages that starts at zero."""
    highest = max(max((metric.mean or 0, *(metric.spread or ()))) for metric in metrics.values())
    percents = ticks_covering(round(100 * highest, 6))  # rounding error must not add a tick
    scale = 100 * 100 / percents[-1]
    return BarChart(
        bars=[
            Bar(
                label,
                metric,
                length=scale * (metric.mean or 0),
                whisker=(scale * metric.spread[0], scale * metric.spread[1]) if metric.spread else None,
            )
            for label, metric in metrics.items()
        ],
        ticks=[Tick(100 * percent / percents[-1], f"{percent:,}%") for percent in percents],
    )
