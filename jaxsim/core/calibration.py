"""How fitting sees a model: its surrogate, and what it knows about its own settings and metrics."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

import pandas as pd
from jaxtyping import Array, ArrayLike


class Surrogate(Protocol):
    """An equinox module that maps parameters to expected metrics (scalars) and series (by day)."""

    @property
    def parameters(self) -> dict[str, Array]:
        """The differentiable settings, by dotted path."""

    def __call__(self, parameters: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]: ...


@dataclass(frozen=True)
class Knob:
    """The values that a differentiable setting can take."""

    low: float
    high: float
    step: float | None = None  # a change about as large as a factor of e; None to fit the logarithm
    kinked: bool = False  # the output turns at whole values, so each stretch can hold a minimum of its own


@dataclass(frozen=True)
class MetricRule:
    tolerance: float  # the usual one; it also grows to `relative` times the target
    relative: float = 0
    over_all: bool = False  # averaged over all replicates, and not only those that take off


class Calibratable(Protocol):
    """One scenario of a model. Methods that find fault raise `SettingError`."""

    @property
    def surrogate(self) -> Surrogate: ...

    @property
    def knobs(self) -> Mapping[str, Knob]:
        """One for each of the surrogate's parameters."""

    @property
    def metrics(self) -> Mapping[str, MetricRule]: ...

    @property
    def series(self) -> Collection[str]: ...

    @property
    def default_targets(self) -> Mapping[str, float]: ...

    def time_axis(self) -> tuple[datetime.date, int]:
        """The date of day 0, and the number of days."""

    def default_free(self, metrics: Collection[str], has_series: bool) -> list[str]: ...

    def objection(self, targets: Mapping[str, tuple[float, float]]) -> tuple[str, str] | None:
        """Given values and tolerances: the name of a target that no rates could meet, and why."""

    def caveats(self) -> list[str]:
        """What the surrogate leaves to the correction."""

    def shortcuts(self, metrics: Collection[str], has_series: bool) -> dict[str, object]:
        """Settings that make the simulator cheaper and leave these targets as they are."""

    def affordable_replicates(self, summary: pd.DataFrame, days: int) -> int:
        """How many replicates like these take a few seconds. It must not depend on the clock."""
