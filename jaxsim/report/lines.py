"""Charts of several lines, laid out in the percentages of `axes`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxsim.report.axes import (
    Across,
    Tick,
    mark_label,
    positions_across,
    round_marks,
    shapes,
    visible_days,
)
from jaxsim.report.digest import SPREAD

MOST_LINES = 8  # that can be told apart
_MOST_BANDS = 3


@dataclass(frozen=True)
class Series:
    """In the data's own units."""

    label: str
    x: np.ndarray
    y: np.ndarray
    band: np.ndarray | None = None  # a row of lows and a row of highs


@dataclass(frozen=True)
class Line:
    label: str
    mean: list[str]  # SVG points, for each unbroken stretch
    band: list[str]
    dots: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class LineChart:
    lines: list[Line]
    across: list[Tick]
    up: list[Tick]
    series: Sequence[Series] = ()  # what was laid out
    axis: Across = field(default_factory=Across)
    is_joined: bool = True
    reference: tuple[float, float] | None = None  # a level to mark, and its position


def line_chart(
    tables: dict[str, pd.DataFrame], axis: Across | None = None, reference: float | None = None
) -> LineChart:
    """Each table has a row per replicate, and its columns are labelled with their positions.

    Lines are means. Bands span the middle 90% of replicates, unless so many would hide each other.
    """
    series = [
        Series(
            label,
            table.columns.to_numpy(float),
            table.mean().to_numpy(float),
            _spread(table.to_numpy(float)) if len(table) > 1 and len(tables) <= _MOST_BANDS else None,
        )
        for label, table in tables.items()
    ]
    return lay_out_lines(series, axis or Across(), reference=reference)


def band_note(chart: LineChart, replicates: int) -> str:
    """What `line_chart` drew from so many replicates."""
    if replicates == 1:
        return ""
    line = "The line is the mean" if len(chart.lines) == 1 else "Lines are means"
    if any(one.band is not None for one in chart.series):
        return f"{line}; shading spans the 5th to 95th percentile of replicates."
    return f"{line} of the replicates."


def lay_out_lines(
    series: Sequence[Series], axis: Across, *, is_joined: bool = True, reference: float | None = None
) -> LineChart:
    heights = np.concatenate([np.append(one.y, [] if one.band is None else one.band) for one in series])
    heights = np.append(heights[np.isfinite(heights)], [0, reference or 0])
    # A count cannot be negative, though the interval of its mean may reach below zero.
    lowest = heights.min() if any((one.y < 0).any() for one in series) else 0
    marks = round_marks(lowest, heights.max())

    def down(values: np.ndarray) -> np.ndarray:
        return 100 * (marks[-1] - np.maximum(values, marks[0])) / (marks[-1] - marks[0])

    positions, across = positions_across(np.concatenate([one.x for one in series]), axis)
    lines = []
    for one, x in zip(series, np.split(positions, np.cumsum([len(one.x) for one in series])), strict=False):
        kept = (
            np.arange(len(x))
            if axis.is_setting
            else np.minimum(visible_days(np.nan_to_num(one.y)), len(x) - 1)
        )
        x, y, whole = x[kept], down(one.y[kept]), np.zeros(len(kept), bool)
        lines.append(
            Line(
                one.label,
                shapes(x, [y], whole) if is_joined else [],
                [] if one.band is None else shapes(x, list(down(one.band[:, kept])), whole | (not is_joined)),
                list(zip(x[np.isfinite(y)], y[np.isfinite(y)], strict=True)) if axis.is_setting else [],
            )
        )
    up = [Tick(float(down(np.array(mark))), mark_label(mark)) for mark in marks]
    level = None if reference is None else (reference, float(down(np.array(reference))))
    return LineChart(lines, across, up, series, axis, is_joined, level)


def _spread(values: np.ndarray) -> np.ndarray:
    """Where fewer than two replicates have a value, there is none."""
    band, known = np.full((2, values.shape[1]), np.nan), np.isfinite(values).sum(axis=0)
    whole, partial = known == len(values), (known > 1) & (known < len(values))
    if whole.any():
        band[:, whole] = np.quantile(values[:, whole], SPREAD, axis=0)
    if partial.any():  # much the slower
        band[:, partial] = np.nanquantile(values[:, partial], SPREAD, axis=0)
    return band
