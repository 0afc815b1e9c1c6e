"""Two result folders on one page."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from jaxsim.api.reports import blaming, is_calibration, read_fit
from jaxsim.api.results import open_results
from jaxsim.experiments.intervals import paired_differences
from jaxsim.formats.results import RunRecord
from jaxsim.formats.text import read_text
from jaxsim.report.calibration_digest import calibration_digest
from jaxsim.report.page import Headline, Page, Panel, Table
from jaxsim.report.run_page import page_of
from jaxsim.report.settings import differing_settings
from jaxsim.report.studies.arms import curves_panel
from jaxsim.report.studies.comparison import differences_panel
from jaxsim.report.views import VIEWS
from jaxsim.web.names import title_of


@dataclass(frozen=True)
class Side:
    folder: str
    name: str
    model: str
    page: Page
    scenario_toml: str
    run: RunRecord | None  # None for a study or a calibration

    @property
    def title(self) -> str:
        return title_of(self.name, self.folder)

    @classmethod
    def read(cls, path: Path, folder: str) -> "Side":
        with blaming(path):
            if is_calibration(path):
                fit = read_fit(path)
                return cls(
                    folder,
                    fit["name"],
                    fit["model"],
                    _fit_page(fit),
                    read_text(path / "scenario.toml").text,
                    None,
                )
            results = open_results(path)
            about, run = results.metadata, None if "study" in results.metadata else results
            return cls(folder, about["name"], about["model"], page_of(results), results.scenario_toml, run)


def shared_panels(first: Side, second: Side) -> list[Panel]:
    if first.model != second.model:
        return [Panel("settings", "Different models", None, "They share no chart and no settings.")]
    labels = [side.title if first.title != second.title else side.folder for side in (first, second)]
    differing = differing_settings(first.scenario_toml, second.scenario_toml)
    table = Table(["Setting", *labels], differing) if differing else None
    settings = Panel("settings", "Settings that differ", table, "" if differing else "None.")
    if first.run is None or second.run is None:
        return [settings]
    runs = dict(zip(labels, (first.run, second.run), strict=True))
    return [_curves(runs), _figures(runs), _differences(runs), settings]


def _curves(runs: dict[str, RunRecord]) -> Panel:
    view = VIEWS[next(iter(runs.values())).metadata["model"]]
    course, other = (view.course(run) for run in runs.values())
    if course != other:
        note = "The runs differ in their first date or their time step, so each curve is in its own report."
        return Panel("curves", "Curves", None, note)
    covered = {label: view.digest(run).covered_rows(run.timeseries) for label, run in runs.items()}
    return curves_panel(course, covered, "Each covers the same replicates as its figures above.")


def _figures(runs: dict[str, RunRecord]) -> Panel:
    view = VIEWS[next(iter(runs.values())).metadata["model"]]
    digests = [view.digest(run) for run in runs.values()]
    rows: list[list[str | tuple[str, str]]] = [
        [view.agents.capitalize(), *(f"{run.metadata['agents']:,}" for run in runs.values())],
        ["Replicates covered", *(f"{len(one.covered):,} of {one.replicates:,}" for one in digests)],
    ]
    for name, metric in (digests[0].metrics | digests[1].metrics).items():
        both = (one.metrics.get(name) for one in digests)
        rows.append(
            [metric.label, *((one.mean_text, one.spread_text) if one else "not counted" for one in both)]
        )
    note = digests[0].spread_note or digests[1].spread_note
    return Panel("figures", "The figures", Table(["Measure", *runs], rows), note)


def _differences(runs: dict[str, RunRecord]) -> Panel:
    """Pairing by number is sound whatever the seeds, and precise if they are the same."""
    (baseline, first), (_, second) = runs.items()
    if not first.metadata["replicates"] == second.metadata["replicates"] > 1:
        note = "A difference may be chance. Its interval needs equally many replicates, two or more."
        return Panel("differences", "Differences", None, note)
    summary = pd.concat(
        [run.summary.assign(scenario=label) for label, run in runs.items()], ignore_index=True
    )
    both = replace(first, metadata=first.metadata | {"study": {"baseline": baseline}}, summary=summary)
    return differences_panel(both, paired_differences(summary, baseline))


def _fit_page(fit: dict) -> Page:
    digest = calibration_digest(fit)
    return Page(
        subject=f"{fit['model']} model · calibration",
        finding=digest.finding,
        remarks=[*digest.misses, *fit["warnings"]],
        is_unfinished=not fit["met"],
        coverage=digest.coverage,
        headlines=[Headline(row.name, row.value, row.interval, row.remark) for row in digest.parameters],
        headline_note=digest.interval_note,
        panels=[],
    )
