"""How the HIV model's results are shown."""

import tomllib

import numpy as np
import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import Across
from jaxsim.report.curve import EpidemicCurve, bands_of
from jaxsim.report.digest import Digest, MetricStyles, Wording, digest
from jaxsim.report.lines import LineChart, band_note, line_chart
from jaxsim.report.mixing import mixing_chart
from jaxsim.report.numbers import count_of, format_count, format_number, format_percent
from jaxsim.report.page import Panel, sentences
from jaxsim.report.view import Course, Opening, View

METRICS: MetricStyles = {
    "prevalence_15_49_at_end": ("Final prevalence, ages 15-49", format_percent),
    "prevalence_at_end": ("Final prevalence, all ages", format_percent),
    "ever_infected": ("Ever infected", format_count),
    "transmissions": ("Infected by a partner", format_count),
    "aids_deaths": ("AIDS deaths", format_count),
    "on_treatment_at_end": ("On treatment at the end", format_count),
    "alive_at_end": ("Alive at the end", format_count),
    "relationships_formed": ("Partnerships formed", format_count),
    "mean_relationship_duration": ("Mean length of a partnership, years", format_number),
    "mean_age_gap": ("Mean age gap of partners, years", format_number),
    "concurrency_at_end": ("Adults with several partners", format_percent),
}
_HEADLINES = ("prevalence_15_49_at_end", "ever_infected", "aids_deaths", "on_treatment_at_end")
_SEXES = {"Women": "women", "Men": "men"}
_CASCADE = {"Diagnosed": "diagnosed_share", "On treatment": "treated_share"}
_PREVALENCE = "Prevalence at ages 15-49, %"
_INCIDENCE_YEARS = 5
_OLDEST_SHOWN = 75


def _digest(record: RunRecord) -> Digest:
    return digest(record.summary, Wording(METRICS, take_off=None, limit=None))


def _remarks(record: RunRecord, figures: Digest) -> list[str]:
    summary, sentences = record.summary, []
    if not summary["infections"].any():
        return ["Nobody was seeded, so there was no HIV."]
    if gone := int((summary["prevalence_at_end"] == 0).sum()):
        sentences.append(f"HIV died out in {gone:,} of {len(summary):,} replicates.")
    if figures.seed_remark:
        sentences.append(figures.seed_remark)
    if early := int((summary["years_simulated"] < record.timeseries["time"].max() - 1e-6).sum()):
        sentences.append(
            f"{early:,} of {len(summary):,} replicates ended early: at population.maxevents, or all dead."
        )
    return sentences


def _by_year(record: RunRecord, column: str) -> pd.DataFrame:
    """In percent; a row per replicate and a column per calendar time."""
    table = 100 * record.timeseries.pivot(index="replicate", columns="time", values=column)
    return table.set_axis(table.columns.to_numpy(float) + _first_year(record), axis="columns")


def _first_year(record: RunRecord) -> int:
    return tomllib.loads(record.scenario_toml)["run"]["start_year"]


def _curve(record: RunRecord, figures: Digest) -> EpidemicCurve:
    table = _by_year(record, "prevalence_15_49")
    notes = ("Bands are the spread between replicates, not uncertainty in the settings.",) * (len(table) > 1)
    return EpidemicCurve(
        table.median().to_numpy(),
        bands_of(table),
        None,
        notes,
        table.columns.to_numpy(float),
        _PREVALENCE,
        "Year",
    )


def _course(record: RunRecord) -> Course:
    return Course(_PREVALENCE, Across("Year"), "time", "prevalence_15_49", _first_year(record), factor=100)


def _opening(record: RunRecord, figures: Digest) -> Opening:
    end = record.timeseries["time"].max()
    return Opening(f"{format_number(end)} years", _finding(figures, _first_year(record) + end), _HEADLINES)


def _panels(record: RunRecord, figures: Digest) -> list[Panel]:
    def over_time(name: str, title: str, columns: dict[str, str], note: str) -> Panel:
        chart = line_chart({label: _by_year(record, one) for label, one in columns.items()}, Across("Year"))
        return Panel(name, title, chart, sentences(note, band_note(chart, figures.replicates)))

    def by_sex(series: str) -> dict[str, str]:
        return {label: f"{series}_{sex}" for label, sex in _SEXES.items()}

    strata, end = record.tables["age_sex"], record.timeseries["time"].max()
    pooled = "Replicates are pooled." * figures.has_spread
    return [
        over_time("prevalence", _PREVALENCE, by_sex("prevalence_15_49"), "The share living with HIV."),
        over_time(
            "incidence",
            "Incidence at ages 15-49, % a year",
            by_sex("incidence_15_49"),
            "New infections, seeds aside, per 100 years lived without HIV.",
        ),
        Panel(
            "prevalence-by-age",
            "Prevalence by age, %",
            _by_age(strata[strata["time"] == end], "living_with_hiv", "alive"),
            sentences("At the end, in bands of five years.", pooled),
            is_half=True,
        ),
        Panel(
            "incidence-by-age",
            "Incidence by age, % a year",
            _by_age(strata[strata["time"] > end - _INCIDENCE_YEARS], "new_infections", "person_years"),
            sentences(f"Over the last {format_number(min(_INCIDENCE_YEARS, end))} years.", pooled),
            is_half=True,
        ),
        over_time("cascade", "Care cascade, %", _CASCADE, "Shares of all people living with HIV."),
        _mixing(record),
    ]


def _mixing(record: RunRecord) -> Panel:
    chart, note = mixing_chart(record.tables["age_mixing"]), "No partnership formed."
    if chart:
        note = (
            f"Shades give the share of all partnerships in each square of "
            f"{count_of(chart.years, 'year')}; the rarest are left blank. "
            "The dashed line is the woman's mean age, and the thin one marks equal ages."
        )
    return Panel("mixing", "Age mixing", chart, note)


def _by_age(strata: pd.DataFrame, part: str, whole: str) -> LineChart:
    """Replicates are pooled, since one has few people of each age."""
    totals = (
        strata[strata["age"] <= _OLDEST_SHOWN].groupby(["sex", "age"], observed=True)[[part, whole]].sum()
    )
    percent = (100 * totals[part] / totals[whole].replace(0, np.nan)).unstack("age")
    middles = percent.rename(columns=lambda age: age + 2.5)
    return line_chart({label: middles.loc[[sex]] for label, sex in _SEXES.items()}, Across("Age, years"))


def _finding(figures: Digest, year: float) -> str:
    prevalence, infected, deaths, _ = (figures.metrics[name] for name in _HEADLINES)
    average = " on average" if figures.has_spread else ""
    toll = f"{infected.mean_text} people had been infected{average}, and {deaths.mean_text} had died of AIDS"
    level = "" if prevalence.mean is None else f" Prevalence at ages 15-49 stood at {prevalence.mean_text}."
    return f"By {year:g}, {toll}.{level}"


VIEW = View(
    "people", METRICS, _digest, _remarks, _curve, _opening, _panels, _course, clock_setting="run.start_year"
)
