"""What the terminal, the figures and the page need to know about a model's results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import Across
from jaxsim.report.curve import EpidemicCurve
from jaxsim.report.digest import Digest, MetricStyles
from jaxsim.report.page import Panel


@dataclass(frozen=True)
class Course:
    """The one series by which runs are compared, with a value for each row of the timeseries."""

    title: str
    axis: Across
    clock: str  # the column of time, in the timeseries and in the infections
    column: str
    origin: float = 0  # added to the clock
    factor: float = 1


@dataclass(frozen=True)
class Opening:
    """What a run's report says first."""

    span: str  # "120 days"
    finding: str
    headlines: Sequence[str]  # metrics, by name
    details: Mapping[str, str] = field(default_factory=dict)  # to go beneath some of them


@dataclass(frozen=True)
class View:
    agents: str  # "people"
    metrics: MetricStyles
    digest: Callable[[RunRecord], Digest]
    remarks: Callable[[RunRecord, Digest], list[str]]  # sentences without which the figures would mislead
    curve: Callable[[RunRecord, Digest], EpidemicCurve]
    opening: Callable[[RunRecord, Digest], Opening]
    panels: Callable[[RunRecord, Digest], list[Panel]]
    course: Callable[[RunRecord], Course]
    clock_setting: str | None = None  # runs that differ in it cannot share an axis of time
    lineage: tuple[str, str] = ("person", "infector")  # columns of the infections: who, and by whom
