"""What comparisons and sweeps share: their arms' curves, and what the reader must know of the arms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.curve import steps_worth_showing
from jaxsim.report.digest import UNFINISHED_SHARE
from jaxsim.report.lines import band_note, line_chart
from jaxsim.report.numbers import count_of
from jaxsim.report.page import Panel, sentences
from jaxsim.report.settings import differing_settings
from jaxsim.report.studies.wording import listed
from jaxsim.report.view import Course
from jaxsim.report.views import VIEWS

_MOST_NAMED = 4


def rows_of(table: pd.DataFrame, arm: Mapping[str, Any]) -> pd.DataFrame:
    chosen = np.ones(len(table), bool)
    for column, value in arm.items():
        chosen &= (table[column].isna() if pd.isna(value) else table[column] == value).to_numpy()
    return table[chosen]


def study_curves(record: RunRecord, arms: Mapping[str, pd.DataFrame], note: str) -> Panel:
    view = VIEWS[record.metadata["model"]]
    if view.clock_setting and view.clock_setting in _varied_settings(record):
        why = f"The scenarios differ in {view.clock_setting}, so their curves share no axis; run each alone."
        return Panel("curves", "Curves", None, why)
    return curves_panel(view.course(record), arms, note)


def _varied_settings(record: RunRecord) -> set[str]:
    others = record.other_scenarios.values()
    differing = (path for text in others for path, _, _ in differing_settings(record.scenario_toml, text))
    return {*record.metadata["study"]["columns"], *differing}


def curves_panel(course: Course, arms: Mapping[str, pd.DataFrame], note: str = "") -> Panel:
    """From each arm's rows of the timeseries, by its label."""
    tables = {}
    for label, rows in arms.items():
        table = course.factor * rows.pivot_table(course.column, "replicate", course.clock, dropna=False)
        tables[label] = table.set_axis(table.columns.to_numpy(float) + course.origin, axis="columns")
    steps = max(table.shape[1] for table in tables.values())
    last = max(int(np.flatnonzero(table.any()).max(initial=0)) for table in tables.values())
    if course.column == "incidence" and (shown := steps_worth_showing(steps, last)) < steps:
        tables = {label: table.iloc[:, :shown] for label, table in tables.items()}
        note = sentences(note, "There were no infections after the time shown.")
    chart = line_chart(tables, course.axis)
    replicates = max(map(len, tables.values()))
    return Panel("curves", course.title, chart, sentences(band_note(chart, replicates), note))


def unfinished_remark(record: RunRecord, noun: str) -> str:
    """An epidemic that is only put off beyond the last day would pass for a smaller one."""
    study = record.metadata["study"]
    if record.summary.empty or not (limit := VIEWS[record.metadata["model"]].digest(record).wording.limit):
        return ""
    arms = record.summary.groupby(study["columns"], sort=False, dropna=False, observed=True)
    totals = arms[["prevalence_at_end", "infections"]].sum()
    going = totals.index[totals["prevalence_at_end"] > UNFINISHED_SHARE * totals["infections"]]
    if going.empty:
        return ""
    which = f"{len(going):,} of {count_of(len(totals), noun)}"
    if study["kind"] == "comparison" and len(going) <= _MOST_NAMED:
        which = listed(map(str, going))
    return (
        f"Unfinished: {which} still had cases on the last day. Totals and peaks are so far only, "
        f"and an epidemic that is merely later looks smaller; raise {limit} to see the rest."
    )


def coverage(record: RunRecord, noun: str) -> str:
    replicates = record.metadata["replicates"]
    if replicates == 1:
        return f"Each {noun} was run once, so its figures include chance; run more replicates for intervals."
    return f"Figures are means of all {replicates:,} replicates of each {noun}, including any that died out."
