"""Where the marks of the report's charts go.

Positions are percentages of the plotting area, from its top left corner, so that a chart stretches
to any screen while its text keeps its size.
"""

import datetime
import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Int

from jaxsim.report.curve import Daily, EpidemicCurve
from jaxsim.report.digest import Metric

MOST_TICK_STEPS = 5
MOST_COLUMNS = 800  # about one per pixel


@dataclass(frozen=True)
class Tick:
    position: float
    label: str
    date: str = ""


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


def curve_chart(curve: EpidemicCurve) -> CurveChart:
    last_day = len(curve.median) - 1
    counts = ticks_covering(curve.highest)

    def across(day: int) -> float:
        return 100 * day / last_day if last_day else 50

    def points(values: Daily) -> list[str]:
        down = 100 - 100 * values / counts[-1]
        if last_day == 0:  # a lone point would be invisible
            return [f"{x:.2f},{down[0]:.2f}" for x in (45, 55)]
        return [f"{across(day):.2f},{down[day]:.2f}" for day in _visible_days(values)]

    return CurveChart(
        median=" ".join(points(curve.median)),
        bands={band.percent: " ".join(points(band.high) + points(band.low)[::-1]) for band in curve.bands},
        day_ticks=[
            Tick(across(day), f"{day:,}", date_label(curve.date_of(day), last_day))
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


def date_label(date: datetime.date, span_days: int) -> str:
    # Dates take more room when they need a year.
    return f"{date.day} {date:%b}" if span_days <= 366 else f"{date:%b %Y}"


def tick_step(span: float) -> int:
    """The smallest round whole number that crosses `span` in a few steps."""
    least = max(span / MOST_TICK_STEPS, 1)
    power = 10 ** math.floor(math.log10(least))
    steps = (power, 2 * power, 5 * power // 2, 5 * power, 10 * power)
    return next(step for step in steps if step >= least)


def ticks_covering(highest: float) -> range:
    step = tick_step(highest)
    return range(0, max(math.ceil(highest / step), 1) * step + 1, step)


def _visible_days(values: Daily) -> Int[np.ndarray, " kept"]:
    """Thin a long series to each column's lowest and highest day, which keeps every peak."""
    days_per_column = math.ceil(len(values) / MOST_COLUMNS)
    columns = np.pad(values, (0, -len(values) % days_per_column), mode="edge").reshape(-1, days_per_column)
    first = days_per_column * np.arange(len(columns))
    ends = [0, len(values) - 1]
    return np.unique(np.concatenate([ends, first + columns.argmin(axis=1), first + columns.argmax(axis=1)]))
