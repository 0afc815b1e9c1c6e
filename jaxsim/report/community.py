"""How the community model's results are shown."""

import datetime
import tomllib

import numpy as np

from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import Across
from jaxsim.report.community_metrics import METRICS, WORDING
from jaxsim.report.community_panels import community_panels
from jaxsim.report.curve import days_since, epidemic_curve
from jaxsim.report.digest import Digest, digest
from jaxsim.report.numbers import count_of
from jaxsim.report.view import Course, Opening, View

HEADLINES = ("attack_rate", "symptomatic_attack_rate", "peak_day", "peak_incidence")
_HEADLINES_IF_ANY = ("admissions", "peak_in_hospital", "deaths", "vaccine_doses")


def _opening(record: RunRecord, figures: Digest) -> Opening:
    metrics = figures.metrics
    headlines = [*HEADLINES, *(name for name in _HEADLINES_IF_ANY if name in metrics and metrics[name].mean)]
    return Opening(
        span=count_of(int(record.timeseries["day"].max()) + 1, "day"),
        finding=_finding(figures, record.metadata["agents"]),
        headlines=headlines if metrics["infections"].mean else [],
        details={"peak_day": _peak_date(record, figures)},
    )


def _peak_date(record: RunRecord, figures: Digest) -> str:
    starts = _start_dates(record)
    if len(starts) > 1:
        return ""
    date = starts[0] + datetime.timedelta(round(figures.metrics["peak_day"].mean or 0))
    return f"{'around ' if figures.has_spread else ''}{date.day} {date:%b %Y}"


def _start_dates(record: RunRecord) -> list[datetime.date]:
    series = record.timeseries
    return np.unique(series.loc[series["day"] == 0, "date"].to_numpy("datetime64[D]")).tolist()


def _course(record: RunRecord) -> Course:
    first, *others = _start_dates(record)
    axis = Across("Days since the start") if others else Across(days_since(first), first)
    return Course("New infections per day", axis, "day", "incidence")


def _finding(figures: Digest, people: int) -> str:
    infections, attack_rate, peak_day = (
        figures.metrics[name] for name in ("infections", "attack_rate", "peak_day")
    )
    if not infections.mean:
        return "Nobody was infected."
    noun = "infection" if infections.mean_text == "1" else "infections"
    average = "an average of " if figures.has_spread else ""
    toll = f"{average}{infections.mean_text} {noun} among {people:,} people"
    if figures.took_off == 0 and figures.unfinished:
        return f"The run ended while people were still infected, with {toll} so far."
    if figures.took_off == 0:
        return f"No epidemic took off: the run ended with {toll}."
    subject = "The epidemic" if figures.took_off == figures.replicates else "Where it took off, the epidemic"
    if figures.unfinished:
        return (
            f"{subject} was still going when the run ended, with {toll} so far, "
            f"an attack rate of {attack_rate.mean_text}."
        )
    peak = f"{'around' if figures.has_spread else 'on'} day {peak_day.mean:,.0f}"
    return f"{subject} caused {toll}, an attack rate of {attack_rate.mean_text}, and peaked {peak}."


def _remarks(record: RunRecord, figures: Digest) -> list[str]:
    sentences = [figures.ending, figures.seed_remark]
    policy = tomllib.loads(record.scenario_toml).get("school_closure", {}).get("policy", "none")
    if policy != "none" and not record.timeseries["schools_closed"].any():
        sentences.append("No school closed during the run, so the closure policy changed nothing.")
    return list(filter(None, sentences))


VIEW = View(
    "people",
    METRICS,
    lambda record: digest(record.summary, WORDING),
    _remarks,
    lambda record, figures: epidemic_curve(record.timeseries, figures.covered),
    _opening,
    community_panels,
    _course,
)
