"""Partnerships by the ages of both partners, laid out in the percentages of `axes`."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxsim.report.axes import (
    Tick,
    shapes,
    whole_number_axis,
)
from jaxsim.report.maps import shade
from jaxsim.report.numbers import format_percent

_MIXING_QUANTILE = 0.995  # of the partnerships; the few oldest would leave most of the chart empty
_MOST_SQUARES = 40  # along a side


@dataclass(frozen=True)
class MixingChart:
    squares: list[tuple[float, float, int]]  # left, top and shade
    side: float
    years: int  # in a square
    mean: list[str]  # the woman's mean age, by the man's
    across: list[Tick]
    up: list[Tick]
    legend: dict[int, str]
    ages: tuple[float, float] = (0, 100)  # at the ends of both axes
    mean_ages: np.ndarray = field(default_factory=lambda: np.zeros(0))


def mixing_chart(mixing: pd.DataFrame) -> MixingChart | None:
    """From counts of partnerships by the two ages at which they formed."""
    if mixing.empty:
        return None
    man, woman, count = (mixing[name].to_numpy() for name in ("man_age", "woman_age", "partnerships"))
    low = min(man.min(), woman.min())
    oldest = np.quantile(np.maximum(man, woman), _MIXING_QUANTILE, weights=count, method="inverted_cdf") + 1
    years = math.ceil((oldest - low) / _MOST_SQUARES)
    edges = np.arange(low, oldest + years, years)
    share = np.histogram2d(man + 0.5, woman + 0.5, (edges, edges), weights=count)[0] / count.sum()
    shades, legend = shade(
        np.where(share > share.max() / 99, share, 0).ravel(),
        lambda part: f"{part:.2%}" if part < 0.01 else format_percent(part),
    )
    side, (x, across) = 100 / len(share), whole_number_axis(edges[:-1] + years / 2, low, edges[-1])
    totals, ages = (
        np.histogram(man + 0.5, edges, weights=weight)[0] for weight in (count, count * (woman + 0.5))
    )
    mean_ages = np.minimum(ages / np.where(totals > 0, totals, np.nan), edges[-1])
    mean = whole_number_axis(mean_ages, low, edges[-1])[0]
    return MixingChart(
        squares=[
            (column * side, 100 - (row + 1) * side, one)
            for (column, row), one in np.ndenumerate(shades.reshape(share.shape))
            if one
        ],
        side=side,
        years=years,
        mean=shapes(x, [100 - mean], np.zeros(len(x), bool)),
        across=across,
        up=[Tick(100 - tick.position, tick.label) for tick in across],
        legend=legend,
        ages=(float(low), float(edges[-1])),
        mean_ages=mean_ages,
    )
