"""A chart with a row for each estimate and its interval, on an axis that holds zero."""

import math
from dataclasses import dataclass
from functools import cached_property

from jaxsim.report.axes import Tick, mark_label, round_marks


@dataclass(frozen=True)
class Estimate:
    label: str
    value: float  # in the axis's unit; it and the ends may be NaN
    low: float
    high: float
    text: str
    interval_text: str


@dataclass(frozen=True)
class IntervalChart:
    estimates: list[Estimate]
    axis_title: str

    @cached_property
    def marks(self) -> list[float]:
        known = [
            0,
            *(x for one in self.estimates for x in (one.value, one.low, one.high) if math.isfinite(x)),
        ]
        return round_marks(min(known), max(known))

    @property
    def ticks(self) -> list[Tick]:
        return [Tick(self.position(mark), mark_label(mark)) for mark in self.marks]

    def position(self, value: float) -> float:
        """In percent from the left."""
        low, *_, high = self.marks
        return 100 * (value - low) / (high - low)
