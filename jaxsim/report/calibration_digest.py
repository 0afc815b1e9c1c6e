"""A calibration's result in words and formatted rows, for the report and for the terminal."""

import math
from dataclasses import dataclass
from typing import Any, TypeGuard

from jaxsim.report.numbers import MISSING, count_of, format_number, format_percent
from jaxsim.report.views import VIEWS

_METRICS = {name: style for view in VIEWS.values() for name, style in view.metrics.items()}
_INTERVAL_SOURCES = {
    "curvature": "the surrogate's curvature",
    "bootstrap": "a bootstrap over simulator runs",
    "profile": "the profile likelihood",
}


@dataclass(frozen=True)
class TargetRow:
    label: str
    target: str
    simulated: str
    standard_error: str  # empty if there is none, as for a series
    surrogate: str  # empty for a series
    difference: str
    tolerance: str
    met: bool

    @property
    def verdict(self) -> str:
        return "met" if self.met else "missed"


@dataclass(frozen=True)
class ParameterRow:
    name: str
    start: str
    value: str
    interval: str
    bounds: str
    remark: str  # "at its bound", or empty


@dataclass(frozen=True)
class CalibrationDigest:
    finding: str  # whether the targets were met
    misses: tuple[str, ...]  # a sentence for each that was not, with how far off it is
    coverage: str  # which replicates the simulator's figures describe
    targets: tuple[TargetRow, ...]  # the metrics, then the series
    parameters: tuple[ParameterRow, ...]
    interval_heading: str  # "95% interval"
    interval_note: str  # which kind of interval


def calibration_digest(fit: dict[str, Any]) -> CalibrationDigest:
    """Describe the content of calibration.json."""
    intervals = fit["intervals"]
    source = _INTERVAL_SOURCES[intervals["method"]]
    by_likelihood = source.replace("surrogate", "likelihood")
    misses = [_metric_miss(target) for target in fit["targets"] if not target["met"]]
    misses += [_series_miss(series) for series in fit["series"] if not series["met"]]
    return CalibrationDigest(
        finding=_finding(fit, len(misses)),
        misses=tuple(misses),
        coverage=_coverage(fit["check"]),
        targets=(*map(_metric_row, fit["targets"]), *map(_series_row, fit["series"])),
        parameters=tuple(map(_parameter_row, fit["parameters"])),
        interval_heading=f"{100 * intervals['level']:g}% interval",
        interval_note=f"Intervals are from {source if fit['surrogate_evaluations'] else by_likelihood}.",
    )


def is_known(number: float | None) -> TypeGuard[float]:
    return number is not None and math.isfinite(number)


def _finding(fit: dict[str, Any], missed: int) -> str:
    total = len(fit["targets"]) + len(fit["series"])
    every = {1: "its target", 2: "both its targets"}.get(total, f"all {total} of its targets")
    if fit["met"]:
        return f"The fit met {every} in the simulator, on fresh seeds."
    if not missed:
        return "The fit did not pass its last check in the simulator."
    which = every if missed == total else f"{missed} of its {total} targets"
    return f"The fit missed {which}."


def _metric_miss(target: dict[str, Any]) -> str:
    row = _metric_row(target)
    if not is_known(target["simulated"]):
        return f"{row.label} had no value in the simulator."
    direction = "high" if target["simulated"] > target["target"] else "low"
    return f"{row.label} is {row.difference[1:]} too {direction} ({row.simulated} against {row.target})."


def _series_miss(series: dict[str, Any]) -> str:
    if not is_known(series["error"]):
        return f"The series {series['name']} had no curve in the simulator."
    row = _series_row(series)
    return f"The series {series['name']} is off by {row.difference} ({row.tolerance} allowed)."


def _coverage(check: dict[str, Any]) -> str:
    replicates, took_off = check["replicates"], check["took_off"]
    opening = f"The last check ran {count_of(replicates, 'replicate')} on seeds that the fit never saw"
    if took_off == 0:
        return f"{opening}; none took off."
    if took_off == replicates:
        return f"{opening}; {'it' if replicates == 1 else 'all'} took off."
    if check.get("over_all"):
        return f"{opening}; {took_off:,} took off, and figures are means over all."
    return f"{opening}; figures are means over the {took_off:,} that took off."


def _metric_row(target: dict[str, Any]) -> TargetRow:
    label, style = _METRICS.get(target["name"], (target["name"], format_number))
    is_fraction = style is format_percent

    def level(number: float | None) -> str:
        if not is_known(number):
            return MISSING
        return f"{number:,.2%}" if is_fraction else format_number(number)

    def distance(number: float) -> str:
        return f"{100 * number:,.2f} points" if is_fraction else format_number(number, 3)

    difference = MISSING
    if is_known(target["simulated"]):
        excess = target["simulated"] - target["target"]
        size = distance(abs(excess))
        difference = f"{'-' if excess < 0 and size != distance(0) else '+'}{size}"
    return TargetRow(
        label=label,
        target=level(target["target"]),
        simulated=level(target["simulated"]),
        standard_error=distance(target["standard_error"]) if is_known(target["standard_error"]) else "",
        surrogate=level(target["surrogate"]),
        difference=difference,
        tolerance=distance(target["tolerance"]),
        met=target["met"],
    )


def _series_row(series: dict[str, Any]) -> TargetRow:
    def peak(values: list[float | None]) -> str:
        highest = max(filter(is_known, values), default=None)
        return MISSING if highest is None else f"peak {format_number(highest, 3)}"

    return TargetRow(
        label=f"Series {series['name']}",
        target=peak(series["observed"]),
        simulated=peak(series["simulated"]),
        standard_error="",
        surrogate="",
        difference=f"{series['error']:,.1%} of peak" if is_known(series["error"]) else MISSING,
        tolerance=f"{100 * series['tolerance']:.3g}%",
        met=series["met"],
    )


def _parameter_row(parameter: dict[str, Any]) -> ParameterRow:
    return ParameterRow(
        name=parameter["name"],
        start=format_number(parameter["start"]),
        value=format_number(parameter["value"]),
        interval=_span(*(parameter["interval"] or (None, None))) or "not determined",
        bounds=_span(*parameter["bounds"]) or "none",
        remark="at its bound" if parameter["at_bound"] else "",
    )


def _span(low: float | None, high: float | None) -> str:
    if is_known(low):
        return f"{format_number(low)} {f'to {format_number(high)}' if is_known(high) else 'or more'}"
    return f"{format_number(high)} or less" if is_known(high) else ""
