"""The charts of a community run. Those of a feature appear when the run has its columns."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import Across
from jaxsim.report.charts import bar_chart
from jaxsim.report.community_metrics import METRICS
from jaxsim.report.curve import by_replicate, epidemic_curve
from jaxsim.report.digest import Digest, describe
from jaxsim.report.lines import MOST_LINES, band_note, line_chart
from jaxsim.report.numbers import format_count, format_percent
from jaxsim.report.page import Panel, Table, sentences
from jaxsim.report.time_map import map_panels

SETTINGS = {
    "Households": "share_household",
    "Neighbourhoods": "share_neighborhood",
    "Schools": "share_school",
    "Workplaces": "share_workplace",
}
AGES = {
    "0 to 4": "attack_rate_0_4",
    "5 to 18": "attack_rate_5_18",
    "19 to 64": "attack_rate_19_64",
    "65 and over": "attack_rate_65_up",
}
# By panel: its title, and its series by label.
_FEATURES = {
    "hospital": (
        "Hospital, people",
        {"In hospital": "prevalence_hospital", "Admitted that day": "incidence_admissions"},
    ),
    "deaths": ("Deaths so far", {"Deaths": "cumulative_deaths"}),
    "vaccination": (
        "Vaccination, people per day",
        {
            "Given a dose": "vaccine_doses",
            "Refused": "vaccine_refusals",
            "Turned away": "vaccine_turned_away",
        },
    ),
    "antivirals": ("Antiviral courses per day", {"Courses": "antiviral_courses"}),
    "tests": ("Positive tests per day", {"Positive tests": "positive_tests"}),
    "confined": ("People isolated or in quarantine", {"People": "confined"}),
    "closures": ("Schools closed", {"Schools": "schools_closed"}),
}
_GROUPINGS = {
    "age": "age group",
    "income": "household income, dollars",
    "race": "race",
    "area": "census area",
}
_GROUP_COUNTS = {"infections": "Infections", "admissions": "Admissions", "deaths": "Deaths"}
_MOST_GROUPS = 12
_POOLED_DAYS = 7  # so that weekends cancel
_FEWEST_POOLED_CASES = 10
_FEWEST_SEEDS_FOR_R0 = 100
_FEWEST_FOR_AN_ERROR = 5  # replicates


def community_panels(record: RunRecord, figures: Digest) -> list[Panel]:
    run = _Run(record, figures)
    return [
        Panel("curve", run.curve.title, run.curve, sentences(*run.curve.notes)),
        run.settings(),
        run.ages(),
        *run.reproduction(),
        *run.features(),
        *run.other_diseases(),
        *run.groups(),
        *run.group_curves(),
        *map_panels(record, figures, "day", "day", run.curve.start_date),
    ]


class _Run:
    def __init__(self, record: RunRecord, figures: Digest) -> None:
        self.record, self.figures = record, figures
        self.curve = epidemic_curve(record.timeseries, figures.covered)
        self.summary = figures.covered_rows(record.summary)
        self.axis = Across(self.curve.axis_title, self.curve.start_date)
        self.bar_note = (
            "Bars are means; lines span the 5th to 95th percentile of replicates." * figures.has_spread
        )

    def settings(self) -> Panel:
        own = [
            name
            for name in map(str, self.summary)
            if name.startswith("share_") and name not in SETTINGS.values()
        ]
        own = [name for name in own if f"incidence_{name.removeprefix('share_')}" in self.record.timeseries]
        columns = SETTINGS | {name.removeprefix("share_"): name for name in own}
        note = "Shares of all infections but the seeds, in replicates that had any."
        return self._bars(
            "settings", "Where people were infected", columns, note, "Nobody passed the infection on."
        )

    def ages(self) -> Panel:
        note = "Infections over the people of each age, counting seeds and reinfections."
        return self._bars("ages", "Attack rate by age", AGES, note, "Nobody was infected.")

    def reproduction(self) -> Iterator[Panel]:
        series = self.record.timeseries
        rows = series if "reproduction_number" in series else self.record.tables.get("reproduction")
        chart, note = None, "This folder has no series of it; run the scenario again to get one."
        if rows is not None:
            pooled = self._pooled(rows)
            note = "Too few cases ran their course to follow it through time."
            if pooled.notna().any(axis=None):
                chart = line_chart({"Reproduction number": pooled}, self.axis, reference=1)
                note = sentences(
                    f"How many people each case went on to infect, by the case's own day of infection, over "
                    f"{_POOLED_DAYS} days with at least {_FEWEST_POOLED_CASES} cases. "
                    "Above 1 the epidemic grows.",
                    band_note(chart, len(pooled)),
                )
        if self.figures.metrics["infections"].mean:
            yield Panel("reproduction", "Reproduction number", chart, sentences(note, self._basic_number()))

    def features(self) -> Iterator[Panel]:
        series = self.record.timeseries
        strains = {
            name.removeprefix("incidence_strain_"): name
            for name in map(str, series)
            if name.startswith("incidence_strain_")
        }
        for name, (title, wanted) in (
            _FEATURES | {"strains": ("New infections per day, by strain", strains)}
        ).items():
            if columns := {
                label: one for label, one in wanted.items() if one in series and series[one].any()
            }:
                yield self._lines(
                    name, title, by_replicate(series, self.figures.covered, "day", columns, math.inf)
                )

    def other_diseases(self) -> Iterator[Panel]:
        if not self._slugs:
            return
        series, everyone = self.record.timeseries, tuple(self.record.summary["replicate"])
        prefixes = {"the first disease": ""} | {slug: f"{slug}_" for slug in self._slugs}
        columns = {label: f"{prefix}incidence" for label, prefix in prefixes.items()}
        chart = line_chart(by_replicate(series, everyone, "day", columns, math.inf), self.axis)
        note = "This covers all replicates. The rest of the report is about the first disease alone."
        yield Panel(
            "diseases",
            "New infections per day, by disease",
            chart,
            sentences(band_note(chart, len(everyone)), note),
        )
        names = ("attack_rate", "peak_day", "peak_incidence", "deaths")
        rows: list[list[str | tuple[str, str]]] = [
            [label, *(_cell(self.record.summary[prefix + name], METRICS[name][1]) for name in names)]
            for label, prefix in prefixes.items()
        ]
        yield Panel(
            "by-disease",
            "Each disease",
            Table(["Disease", *(METRICS[name][0] for name in names)], rows),
            note,
        )

    def groups(self) -> Iterator[Panel]:
        for by, rows in self._grouped("groups"):
            groups = {str(label): own for label, own in rows[rows["people"] > 0].groupby("group", sort=False)}
            note = self.figures.spread_note
            if len(groups) > _MOST_GROUPS:
                note = sentences(
                    f"The {_MOST_GROUPS} of {len(groups):,} with most infections; groups.csv has all.", note
                )
                groups = dict(
                    sorted(groups.items(), key=lambda item: -item[1]["infections"].sum())[:_MOST_GROUPS]
                )
            counts = [
                name for name in _GROUP_COUNTS if name in rows and (name == "infections" or rows[name].any())
            ]
            table = Table(
                [
                    _GROUPINGS[by].capitalize(),
                    "People",
                    "Attack rate",
                    *(_GROUP_COUNTS[name] for name in counts),
                ],
                [
                    [
                        label,
                        format_count(own["people"].mean()),
                        _cell(own["attack_rate"], format_percent),
                        *(_cell(own[name], format_count) for name in counts),
                    ]
                    for label, own in groups.items()
                ],
            )
            yield Panel(f"by-{by}", f"By {_GROUPINGS[by].partition(',')[0]}", table, note)

    def group_curves(self) -> Iterator[Panel]:
        for by, rows in self._grouped("group_series"):
            totals = rows.groupby("group", sort=False)["infections"].sum()
            shown = totals[totals > 0].nlargest(MOST_LINES).index
            tables = {
                str(label): own.pivot(index="replicate", columns="day", values="infections")
                for label, own in rows[
                    rows["group"].isin(shown) & (rows["day"] <= self.curve.times[-1])
                ].groupby("group", sort=False)
            }
            if tables:
                note = f"The {MOST_LINES} groups with most infections." * (
                    len(totals[totals > 0]) > MOST_LINES
                )
                yield self._lines(
                    f"daily-by-{by}", f"New infections per day, by {_GROUPINGS[by]}", tables, note, False
                )

    @cached_property
    def _slugs(self) -> list[str]:
        suffix = "_symptomatic_attack_rate"
        return [name.removesuffix(suffix) for name in map(str, self.summary) if name.endswith(suffix)]

    def _grouped(self, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """The first disease's rows of a table, by grouping."""
        if (table := self.record.tables.get(name)) is not None:
            if "disease" in table:
                table = table[table["disease"] == table["disease"].iloc[0]]
            yield from (
                (str(by), rows) for by, rows in self.figures.covered_rows(table).groupby("by", sort=False)
            )

    def _bars(self, name: str, title: str, columns: dict[str, str], note: str, otherwise: str) -> Panel:
        metrics = {
            label: describe(self.summary[one], label, format_percent) for label, one in columns.items()
        }
        if not any(metric.mean for metric in metrics.values()):
            return Panel(name, title, None, otherwise, is_half=True)
        return Panel(name, title, bar_chart(metrics), sentences(note, self.bar_note), is_half=True)

    def _lines(
        self, name: str, title: str, tables: dict[str, pd.DataFrame], note: str = "", is_half: bool = True
    ) -> Panel:
        if len(tables) > MOST_LINES:
            note = f"The largest {MOST_LINES} of {len(tables)}."
            tables = dict(sorted(tables.items(), key=lambda item: -item[1].to_numpy().sum())[:MOST_LINES])
        chart = line_chart(tables, self.axis)
        return Panel(name, title, chart, sentences(note, band_note(chart, len(self.summary))), is_half)

    def _pooled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """By replicate and day: the infections that a week's cases caused, over those cases."""
        covered, last = self.figures.covered, self.curve.times[-1]
        cases = by_replicate(self.record.timeseries, covered, "day", {"": "incidence"}, last)[""]
        number = rows.pivot(index="replicate", columns="day", values="reproduction_number").reindex_like(
            cases
        )
        number = number.astype(float)
        caused, counted = (
            table.T.rolling(_POOLED_DAYS, min_periods=1, center=True).sum().T
            for table in ((number * cases).fillna(0), cases.where(number.notna(), 0))
        )
        # Once cases outlast the run, the window would hold earlier days only.
        is_open = (number.isna() & (cases > 0)).cummax(axis=1)
        pooled = (caused / counted).where((counted >= _FEWEST_POOLED_CASES) & ~is_open)
        # The few replicates that still have cases late are those that go on growing.
        return pooled.where(pooled.notna() & (pooled.notna().mean() >= 0.5))

    def _basic_number(self) -> str:
        """Over all replicates, since those that took off overstate it."""
        values = self.record.summary.reindex(columns=["r0"])["r0"].dropna()
        if values.empty:
            return ""
        found = f"The first seeds infected {values.mean():.2f} people each"
        if self.record.summary["seeds"].sum() < _FEWEST_SEEDS_FOR_R0:
            return f"{found}, but they are too few to estimate R0; run more replicates."
        error = f", with a standard error of {values.std() / math.sqrt(len(values)):.2f} over all replicates"
        return f"{found} (R0){error if len(values) >= _FEWEST_FOR_AN_ERROR else ''}."


def _cell(values: pd.Series, format_value: Callable[[float], str]) -> tuple[str, str]:
    metric = describe(values, "", format_value)
    return metric.mean_text, metric.spread_text
