"""The summary table boiled down for people to read, in the report and in the terminal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxsim.report.numbers import MISSING, count_of, format_percent

UNFINISHED_SHARE = 0.01  # of the infections; fewer cases than that at the end are stragglers
SPREAD = (0.05, 0.95)


MetricStyles = dict[str, tuple[str, Callable[[float], str]]]  # by summary column: a label and a format


@dataclass(frozen=True)
class Wording:
    metrics: MetricStyles
    take_off: str | None  # what it means; None to describe all replicates together
    limit: str | None  # the setting that ends a run; None where cases at the end are expected


@dataclass(frozen=True)
class Metric:
    """One column of the summary, over the covered replicates in which it is defined."""

    label: str
    mean: float | None  # None if it is defined in no replicate
    spread: tuple[float, float] | None  # 5th and 95th percentile; None with fewer than two values
    mean_text: str
    spread_text: str  # empty without a spread


@dataclass(frozen=True)
class Digest:
    replicates: int
    took_off: int
    covered: tuple[int, ...]  # the replicates that took off, or all of them if none did
    metrics: dict[str, Metric]  # by summary column, in the order for display
    still_going: int  # replicates with cases on the last day
    cases_left: int  # on the last day, in all replicates together
    unfinished: bool  # so many cases are left that totals and peak may yet change
    seed_share: float  # of the infections in the covered replicates
    wording: Wording

    def covered_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["replicate"].isin(self.covered)]

    @property
    def has_spread(self) -> bool:
        return len(self.covered) > 1

    @property
    def coverage(self) -> str:
        """A sentence that says which replicates the figures describe."""
        if (above := self.wording.take_off) is None:
            many = f"all {self.replicates:,} replicates"
            return (
                f"Figures are from {many if self.has_spread else 'a single replicate; another may differ'}."
            )
        if self.replicates == 1:
            failed = "had not yet taken off" if self.unfinished else "did not take off"
            outcome = "took off" if self.took_off else failed
            return f"Figures are from a single replicate, which {outcome} ({above}); another may differ."
        if self.took_off == 0:
            outcome = "had yet taken off" if self.unfinished else "took off"
            return f"No replicate {outcome} ({above}), so figures cover all {self.replicates:,}."
        if self.took_off == self.replicates:
            return f"All {self.replicates:,} replicates took off ({above}), and figures cover them all."
        rest = "died out or had not yet got that far" if self.unfinished else "died out or stayed below that"
        return (
            f"Figures cover the {self.took_off:,} of {self.replicates:,} replicates that took off "
            f"({above}); {self.replicates - self.took_off:,} {rest}."
        )

    @property
    def spread_note(self) -> str:
        """For a table of its metrics. Empty without a spread."""
        return "Means, with the 5th to 95th percentile of replicates beneath." * self.has_spread

    @property
    def seed_remark(self) -> str:
        """Empty if most infections came from spread."""
        remark = f"Seeds, not spread, make up {format_percent(self.seed_share)} of the infections."
        return remark * (self.seed_share > 0.5)

    @property
    def ending(self) -> str:
        """What was left on the last day. Empty if nothing was."""
        if not self.still_going:
            return ""
        cases = count_of(self.cases_left, "case")
        if self.replicates == 1:
            left = f"the replicate still had {cases} on the last day"
        else:
            left = (
                f"{self.still_going:,} of {self.replicates:,} replicates still had cases on the last day "
                f"({cases} in all)"
            )
        if self.unfinished:
            limit = self.wording.limit
            return f"Unfinished: {left}. Totals and peak are so far only; raise {limit} to see the rest."
        return f"{left.capitalize()}, few beside the totals."


def digest(summary: pd.DataFrame, wording: Wording) -> Digest:
    """Describe the replicates that took off: a mean over outbreaks and fizzles would resemble neither."""
    took_off = summary[summary["took_off"] == 1]
    covered = summary if took_off.empty or wording.take_off is None else took_off
    left = summary["prevalence_at_end"] * (wording.limit is not None)
    return Digest(
        replicates=len(summary),
        took_off=len(took_off),
        covered=tuple(covered["replicate"].tolist()),
        metrics={
            name: describe(covered[name], *style)
            for name, style in wording.metrics.items()
            if name in covered
        },
        still_going=int((left > 0).sum()),
        cases_left=int(left.sum()),
        unfinished=bool(left.sum() > UNFINISHED_SHARE * summary["infections"].sum()),
        seed_share=float(covered["seeds"].sum() / max(1, covered["infections"].sum())),
        wording=wording,
    )


def describe(column: pd.Series, label: str, format_value: Callable[[float], str]) -> Metric:
    values = column.dropna().to_numpy(float)
    if len(values) == 0:
        return Metric(label, None, None, MISSING, "")
    mean = float(values.mean())
    if len(values) == 1:
        return Metric(label, mean, None, format_value(mean), "")
    low, high = np.quantile(values, SPREAD).tolist()
    return Metric(
        label, mean, (low, high), format_value(mean), f"{format_value(low)} to {format_value(high)}"
    )
