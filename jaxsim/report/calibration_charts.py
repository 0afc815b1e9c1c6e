"""Where the marks of the calibration report go, in percentages of the plotting area as in `axes`."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from jaxsim.report.axes import Tick, date_label, shapes, tick_step, value_axis
from jaxsim.report.calibration_digest import is_known

Values = Float[np.ndarray, " points"]
Point = tuple[float, float]

STANDARD_ERRORS = 2  # on each side of a mean
MOST_TOLERANCES = 10  # a wider axis would shrink the tolerance to a line
_MARGIN = 2  # keeps the first and last marks off the edges


@dataclass(frozen=True)
class Miss:
    position: float
    whisker: tuple[float, float] | None
    off_scale: bool


@dataclass(frozen=True)
class TargetChart:
    misses: list[Miss | None]  # by target; None where the simulator gave no value
    tolerated: tuple[float, float]
    ticks: list[Tick]


@dataclass(frozen=True)
class SeriesChart:
    observed: list[Point]
    simulated: list[str]  # SVG points, for each stretch between gaps
    surrogate: list[str]
    band: list[str]
    time_ticks: list[Tick]
    value_ticks: list[Tick]
    time_title: str


@dataclass(frozen=True)
class LossChart:
    surrogate: list[str]  # SVG points, for each stretch between simulator rounds
    simulator: list[Point]
    step_ticks: list[Tick]
    loss_ticks: list[Tick]
    shifted: bool  # drawn as 1 + the excess over the lowest loss, since that has no logarithm


def target_chart(targets: list[dict[str, Any]]) -> TargetChart:
    """Each difference in units of its tolerance, which lets unlike metrics share an axis."""
    scaled = [
        (
            (target["simulated"] - target["target"]) / target["tolerance"],
            STANDARD_ERRORS * target["standard_error"] / target["tolerance"]
            if is_known(target["standard_error"])
            else 0,
        )
        if is_known(target["simulated"]) and target["tolerance"] > 0
        else None
        for target in targets
    ]
    widest = max((abs(miss) + error for miss, error in filter(None, scaled)), default=0)
    reach = min(2 * max(math.ceil(widest / 2), 1), MOST_TOLERANCES)

    def across(tolerances: float) -> float:
        return 50 + 50 * max(-1, min(tolerances / reach, 1))

    def mark(miss: float, error: float) -> Miss:
        whisker = (across(miss - error), across(miss + error)) if error else None
        return Miss(across(miss), whisker, off_scale=abs(miss) > reach)

    return TargetChart(
        misses=[mark(*pair) if pair else None for pair in scaled],
        tolerated=(across(-1), across(1)),
        ticks=[Tick(across(x), f"{x:+}" if x else "target") for x in range(-reach, reach + 1, reach // 2)],
    )


def series_chart(series: dict[str, Any]) -> SeriesChart:
    is_dated = isinstance(series["first_days"][0], str)
    first_days = np.array(series["first_days"], "datetime64[D]" if is_dated else np.int64)
    days = first_days.astype(np.int64) + series["period_days"] - 1  # weeks go by their last day
    observed, simulated, low, high, surrogate = (
        np.array(series[key] or [None] * len(days), float)
        for key in ("observed", "simulated", "low", "high", "surrogate")
    )
    drawn = np.concatenate([observed, simulated, high, surrogate])
    top, value_ticks = value_axis(drawn[np.isfinite(drawn)].max(initial=0) or 1)
    x = _across(days, days[0], days[-1])
    after_gap = np.diff(days, prepend=days[0]) > 1.5 * np.median(np.diff(days) if len(days) > 1 else 0)

    def lines(*edges: Values) -> list[str]:
        return shapes(x, [100 - 100 * edge / top for edge in edges], after_gap)

    time_ticks, time_title = _time_axis(days, series["period_days"], is_dated)
    return SeriesChart(
        observed=list(zip(x, 100 - 100 * observed / top, strict=True)),
        simulated=lines(simulated),
        surrogate=lines(surrogate),
        band=lines(high, low),
        time_ticks=time_ticks,
        value_ticks=value_ticks,
        time_title=time_title,
    )


def loss_chart(history: list[dict[str, Any]]) -> LossChart | None:
    losses = np.array([step["loss"] if is_known(step["loss"]) else np.nan for step in history], float)
    if np.isnan(losses).all():
        return None
    shifted = bool(np.nanmin(losses) <= 0)
    powers = np.log10(losses - np.nanmin(losses) + 1 if shifted else losses)
    stride = tick_step(np.nanmax(powers) - np.nanmin(powers))
    bottom = stride * math.floor(np.nanmin(powers) / stride)
    top = max(stride * math.ceil(np.nanmax(powers) / stride), bottom + stride)
    last = len(losses) - 1
    x, y = _across(np.arange(len(losses)), 0, last), 100 * (top - powers) / (top - bottom)
    is_round = np.array([step["source"] == "simulator" for step in history])
    rounds = is_round & np.isfinite(y)
    return LossChart(
        surrogate=shapes(x, [np.where(is_round, np.nan, y)], is_round),
        simulator=list(zip(x[rounds], y[rounds], strict=True)),
        step_ticks=[Tick(x[step], f"{step:,}") for step in range(0, last + 1, tick_step(last))],
        loss_ticks=[
            Tick(100 * (top - power) / (top - bottom), f"{10**power:,}" if abs(power) < 5 else f"1e{power}")
            for power in range(bottom, top + 1, stride)
        ],
        shifted=shifted,
    )


def _across(times: Int[np.ndarray, " points"], first: int, last: int) -> Values:
    if first == last:
        return np.full(len(times), 50.0)
    return _MARGIN + (100 - 2 * _MARGIN) * (times - first) / (last - first)


def _time_axis(days: Int[np.ndarray, " points"], period: int, is_dated: bool) -> tuple[list[Tick], str]:
    first, last = int(days[0]), int(days[-1])
    marked = np.arange(first, last + 1, period * tick_step(1.25 * (last - first) / period))  # dates are wide
    marks = list(zip(_across(marked, first, last), marked.tolist(), strict=True))
    if not is_dated:
        ticks = [Tick(x, f"{day:,}") for x, day in marks]
        return ticks, "Day of the run" if period == 1 else "Week ending on this day of the run"

    def date(day: int) -> datetime.date:
        return np.datetime64(day, "D").item()

    if period > 7:
        return [Tick(x, str(date(day - period // 2).year)) for x, day in marks], "Year"
    ticks = [Tick(x, date_label(date(day), last - first)) for x, day in marks]
    years = " to ".join(dict.fromkeys(str(date(day).year) for day in (first, last)))
    return ticks, f"{'Date' if period == 1 else 'Week ending'}, {years}"
