"""Names and numbers, as the reports of studies write them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from jaxsim.formats.results import RunRecord
from jaxsim.report.numbers import MINUS, MISSING, format_count, format_number, format_percent
from jaxsim.report.views import VIEWS

MOST_METRICS = 4  # that get charts of their own
_OTHER_STYLES = {
    "infections": ("Infections", format_count),
    "peak_day": ("Peak day", format_count),
    "peak_living_with_hiv": ("Most living with HIV", format_count),
    "peak_time": ("Years until the peak", format_count),
    "took_off": ("Share of replicates that took off", format_percent),
}


@dataclass(frozen=True)
class Measure:
    label: str
    format: Callable[[float], str]

    @property
    def is_share(self) -> bool:
        return self.format is format_percent

    @property
    def factor(self) -> int:
        """From the table's unit to an axis's."""
        return 100 if self.is_share else 1

    @property
    def title(self) -> str:
        return f"{self.label}, %" if self.is_share else self.label

    @property
    def phrase(self) -> str:
        """For the middle of a sentence."""
        return self.label if self.label[:2].isupper() else self.label[0].lower() + self.label[1:]

    def text(self, value: float) -> str:
        return signed(value, self.format, plus="")

    def change(self, value: float) -> str:
        """A change in a percentage is in points."""
        return signed(value, self.format).replace("%", " points")


def measure_of(record: RunRecord, name: str) -> Measure:
    styles = _OTHER_STYLES | VIEWS[record.metadata["model"]].metrics
    return Measure(*styles.get(name, (name.replace("_", " ").capitalize(), format_number)))


def leading_metrics(record: RunRecord, available: Iterable[str]) -> list[str]:
    """Those that the study names, or else the model's own, as far as they are there."""
    names = list(dict.fromkeys(available))
    for wanted in (record.metadata["study"].get("metrics", ()), VIEWS[record.metadata["model"]].metrics):
        if found := [name for name in wanted if name in names]:
            return found
    return names


def signed(value: float, format_size: Callable[[float], str], plus: str = "+") -> str:
    if not math.isfinite(value):
        return MISSING
    size = format_size(abs(value))
    if size.startswith("<") and (plus or value < 0):  # a sign before that would be hard to read
        size = f"{100 * abs(value):.1g}%" if size.endswith("%") else f"{abs(value):.1g}"
    return (MINUS if value < 0 else plus if value > 0 else "") + size


def interval(low: float, high: float, text: Callable[[float], str]) -> str:
    """Empty if there is none."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    return f"{text(low).removesuffix(' points')} to {text(high).removesuffix(' points')}"


def value_text(value: object) -> str:
    """Of a varied setting."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
