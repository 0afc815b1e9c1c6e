"""What the report of a run, or of a study, says."""

from collections.abc import Callable

import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.numbers import count_of
from jaxsim.report.page import Headline, Page, Panel
from jaxsim.report.studies import study_page
from jaxsim.report.tree import small_outbreak, tree_panel
from jaxsim.report.views import VIEWS

CasesOf = Callable[[int], pd.DataFrame | None]  # a replicate's infections, if they were kept


def page_of(record: RunRecord, cases_of: CasesOf | None = None) -> Page:
    if "study" in record.metadata:
        return study_page(record)
    run, view = record.metadata, VIEWS[record.metadata["model"]]
    figures = view.digest(record)
    opening, panels = view.opening(record, figures), view.panels(record, figures)
    replicate = small_outbreak(record.summary, figures.covered)
    if cases_of and replicate and (cases := tree_cases(record, cases_of, replicate)) is not None:
        panels.append(tree_of(record, cases))
    so_far = " so far" if figures.unfinished else ""
    return Page(
        subject=f"{run['model']} model · {count_of(run['replicates'], 'replicate')} of {opening.span}",
        finding=opening.finding,
        remarks=view.remarks(record, figures),
        is_unfinished=figures.unfinished,
        coverage=figures.coverage,
        headlines=[
            Headline(one.label + so_far, one.mean_text, one.spread_text, opening.details.get(name, ""))
            for name in opening.headlines
            for one in [figures.metrics[name]]
        ],
        headline_note=figures.spread_note,
        panels=panels,
    )


def tree_cases(record: RunRecord, cases_of: CasesOf, replicate: int) -> pd.DataFrame | None:
    """Of the first disease alone, which has no name in the summary's columns. None if it has none."""
    cases = cases_of(replicate)
    if cases is not None and "disease" in cases:
        others = [
            name for name in cases["disease"].unique() if f"{name}_symptomatic_attack_rate" in record.summary
        ]
        cases = cases[~cases["disease"].isin(others)]
    return None if cases is None or cases.empty else cases


def tree_of(record: RunRecord, cases: pd.DataFrame) -> Panel:
    view, summary = VIEWS[record.metadata["model"]], record.summary
    return tree_panel(cases, view.course(record), view.lineage, float(summary["infections"].mean()))
