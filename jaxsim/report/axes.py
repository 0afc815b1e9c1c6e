"""What all charts share: round ticks, their labels, and lines as SVG points.

Positions are percentages of the plotting area, from its top left corner, so that a chart stretches
to any screen while its text keeps its size.
"""

import datetime
import math
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Int

from jaxsim.report.curve import Daily
from jaxsim.report.numbers import MINUS, format_number

MOST_TICK_STEPS = 5
MOST_COLUMNS = 800  # about one per pixel
_LONE_HALF_WIDTH = 0.6


@dataclass(frozen=True)
class Tick:
    position: float
    label: str
    date: str = ""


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


def round_marks(low: float, high: float) -> list[float]:
    """A few evenly spaced round numbers that enclose both ends, whatever their size and sign."""
    if high <= low:
        high = low + (abs(low) or 1)
    unit = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    step = unit * tick_step(round((high - low) / unit, 6))
    first, last = math.floor(round(low / step, 6)), math.ceil(round(high / step, 6))
    return [float(f"{count * step:.12g}") for count in range(first, last + 1)]


def mark_label(mark: float) -> str:
    """Short enough that five fit across a phone."""
    if 1e6 <= abs(mark) < 1e12:
        return f"{mark / 1e6:,g}M".replace("-", MINUS)
    return f"{MINUS if mark < 0 else ''}{abs(mark):,g}"


def visible_days(values: Daily) -> Int[np.ndarray, " kept"]:
    """Thin a long series to each column's lowest and highest day, which keeps every peak."""
    days_per_column = math.ceil(len(values) / MOST_COLUMNS)
    columns = np.pad(values, (0, -len(values) % days_per_column), mode="edge").reshape(-1, days_per_column)
    first = days_per_column * np.arange(len(columns))
    ends = [0, len(values) - 1]
    return np.unique(np.concatenate([ends, first + columns.argmin(axis=1), first + columns.argmax(axis=1)]))


def value_axis(highest: float) -> tuple[float, list[Tick]]:
    """Rates may lie far below 1, so ticks are counted in a unit that suits them."""
    unit = 10.0 ** (math.floor(math.log10(highest)) - 1)
    counts = ticks_covering(round(highest / unit, 6))
    ticks = [Tick(100 - 100 * count / counts[-1], format_number(count * unit)) for count in counts]
    return counts[-1] * unit, ticks


def shapes(x: Daily, edges: list[Daily], starts_anew: Bool[np.ndarray, " points"]) -> list[str]:
    """A line along one edge, or an outline around two, broken wherever a value is missing."""
    known = np.isfinite(np.sum(edges, axis=0))
    pieces = []
    for stretch in np.split(np.arange(len(x)), np.flatnonzero(starts_anew | ~known)):
        kept = stretch[known[stretch]]
        along = x[kept]
        if len(kept) == 1:  # a lone point would be invisible
            kept, along = kept.repeat(2), along + np.array([-_LONE_HALF_WIDTH, _LONE_HALF_WIDTH])
        if len(kept):
            first, *back = ([f"{a:.2f},{b:.2f}" for a, b in zip(along, e[kept], strict=True)] for e in edges)
            pieces.append(" ".join(first + (back[0][::-1] if back else [])))
    return pieces


@dataclass(frozen=True)
class Across:
    """The horizontal axis."""

    title: str = ""
    start_date: datetime.date | None = None  # of 0, where the axis counts days
    is_setting: bool = False  # it holds the values that were tried, and not time or age
    categories: tuple[str, ...] = ()  # at 0, 1, ...
    is_logarithmic: bool = False


def positions_across(values: np.ndarray, axis: Across) -> tuple[np.ndarray, list[Tick]]:
    if axis.categories:
        width = 100 / len(axis.categories)
        return (values + 0.5) * width, [
            Tick((at + 0.5) * width, one) for at, one in enumerate(axis.categories)
        ]
    if axis.is_logarithmic:
        values = np.log10(values)
        first, last = math.floor(values.min()), math.ceil(values.max())
        labels = {
            float(power): mark_label(10.0**power) for power in range(first, last + 1, tick_step(last - first))
        }
        low, high = float(first), float(last)
    elif axis.is_setting:
        labels = {mark: mark_label(mark) for mark in round_marks(values.min(), values.max())}
        low, high = min(labels), max(labels)
    else:
        return whole_number_axis(values, values.min(), values.max(), axis.start_date)
    ticks = [Tick(100 * (mark - low) / (high - low), label) for mark, label in labels.items()]
    return 100 * (values - low) / (high - low), ticks


def whole_number_axis(
    values: np.ndarray, first: float, last: float, start: datetime.date | None = None
) -> tuple[np.ndarray, list[Tick]]:
    span, step = (last - first) or 1, tick_step(last - first)
    ticks = [
        Tick(
            100 * (mark - first) / span,
            str(mark),
            date_label(start + datetime.timedelta(mark), int(span)) if start else "",
        )
        for mark in range(step * math.ceil(first / step), math.floor(last) + 1, step)
    ]
    return 100 * (values - first) / span, ticks
