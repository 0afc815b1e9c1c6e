"""Scenarios against a baseline."""

import math
from typing import Any

import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.intervals import Estimate, IntervalChart
from jaxsim.report.lines import MOST_LINES
from jaxsim.report.numbers import count_of, format_percent
from jaxsim.report.page import Headline, Page, Panel, Table, sentences
from jaxsim.report.settings import differing_settings
from jaxsim.report.studies.arms import coverage, rows_of, study_curves, unfinished_remark
from jaxsim.report.studies.wording import MOST_METRICS, Measure, interval, leading_metrics, measure_of, signed
from jaxsim.report.views import VIEWS

_MOST_TOLD = 2  # scenarios that the finding names
_MOMENTS = ("peak_day", "peak_time")  # of which a percentage means nothing
_INTERVALS = "95% intervals, from replicates paired by their random numbers"


def comparison_page(record: RunRecord) -> Page:
    run, study = record.metadata, record.metadata["study"]
    differences = record.tables["differences"].astype({"scenario": str})
    baseline, averted = str(study["baseline"]), study["headline"]["averted"]
    differences = differences[differences["scenario"] != baseline]
    names = list(dict.fromkeys(differences["scenario"]))
    available = set(differences["metric"])
    headline = [name for name in study["headline"].values() if name in available]
    leading = list(dict.fromkeys(headline + leading_metrics(record, differences["metric"])))
    ranked = differences[differences["metric"] == averted].sort_values("difference", kind="stable")
    unfinished, has_intervals = unfinished_remark(record, "scenario"), run["replicates"] > 1
    return Page(
        subject=f"{run['model']} model · comparison of {len(names) + 1} scenarios · "
        f"{count_of(run['replicates'], 'replicate')} each",
        finding=_finding(record, ranked, baseline, bool(unfinished)),
        remarks=list(filter(None, [unfinished, _unequal_remark(record)])),
        is_unfinished=bool(unfinished),
        coverage=coverage(record, "scenario"),
        headlines=[
            _headline(measure_of(record, row.metric), row)
            for name in ranked["scenario"].head(_MOST_TOLD)
            for metric in headline
            for row in _rows(rows_of(differences, {"scenario": name, "metric": metric}))
        ],
        headline_note=f"Changes from {baseline}{f', with {_INTERVALS}' * has_intervals}.",
        panels=[
            _curves(record, [baseline, *names]),
            *(_changes(record, differences, name, baseline) for name in leading[:MOST_METRICS]),
            *(
                differences_panel(record, rows_of(differences, {"scenario": name}), number)
                for number, name in enumerate(names, 1)
            ),
            *_what_differs(record, baseline, names),
        ],
    )


def _unequal_remark(record: RunRecord) -> str:
    clock = VIEWS[record.metadata["model"]].course(record).clock
    if record.timeseries.groupby("scenario", observed=True)[clock].max().nunique() == 1:
        return ""
    return "The scenarios run for different times, which by itself can change their totals."


def _what_differs(record: RunRecord, baseline: str, names: list[str]) -> list[Panel]:
    """Each scenario's file starts with its number, and the baseline's is the first."""
    files = sorted(record.other_scenarios, key=lambda file: file.partition("-")[0].zfill(9))
    if len(files) != len(names) + 1:
        return []
    first, *others = (record.other_scenarios[file] for file in files)
    rows = [
        (name, *row)
        for name, text in zip(names, others, strict=True)
        for row in differing_settings(first, text)
    ]
    table = Table(["Scenario", "Setting", f"In {baseline}", "In this one"], rows, labels=2) if rows else None
    return [
        Panel("changes", "How the scenarios differ", table, "" if rows else "Their settings are the same.")
    ]


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples())


def _percent(value: float) -> str:
    return signed(value / 100, format_percent)


def _finding(record: RunRecord, ranked: pd.DataFrame, baseline: str, is_unfinished: bool) -> str:
    rows = _rows(ranked)
    measure = measure_of(record, record.metadata["study"]["headline"]["averted"])
    noun = "infections" if VIEWS[record.metadata["model"]].agents == "people" else "infected premises"
    told = [_effect(row, measure, noun + " so far" * is_unfinished) for row in rows[:_MOST_TOLD]]
    return sentences(
        f"Compared with {baseline}, {'; '.join(told)}.",
        f"Of the {len(rows)} alternatives, these had the fewest." if len(rows) > _MOST_TOLD else "",
    )


def _effect(row: Any, measure: Measure, noun: str) -> str:
    size, way = measure.text(abs(row.difference)), "fewer" if row.difference < 0 else "more"
    if row.difference == 0 and not row.high > 0:
        return f"{row.scenario} had just as many {noun}"
    if not math.isfinite(row.low):
        return f"{row.scenario} had {size} {way} {noun} in a single replicate, which may be chance"
    if row.low <= 0 <= row.high:
        change = f"the change has a 95% interval of {interval(row.low, row.high, measure.change)}"
        return f"{row.scenario} had {size} {way} {noun}, which may be chance ({change})"
    share = f", or {format_percent(abs(row.percent) / 100)} {way}" if math.isfinite(row.percent) else ""
    least, most = sorted(map(abs, (row.low, row.high)))
    return (
        f"{row.scenario} had {size} {way} {noun} (95% interval {interval(least, most, measure.text)}){share}"
    )


def _headline(measure: Measure, row: Any) -> Headline:
    return Headline(
        f"{row.scenario}: {measure.phrase}",
        measure.change(row.difference),
        interval(row.low, row.high, measure.change),
        f"from {measure.text(row.baseline_mean)} to {measure.text(row.mean)}",
    )


def _curves(record: RunRecord, names: list[str]) -> Panel:
    series = record.timeseries
    scenario = series["scenario"].astype(str)
    return study_curves(
        record,
        {name: series[scenario == name] for name in names[:MOST_LINES]},
        f"Only the first {MOST_LINES} scenarios are drawn." if len(names) > MOST_LINES else "",
    )


def _changes(record: RunRecord, differences: pd.DataFrame, metric: str, baseline: str) -> Panel:
    measure = measure_of(record, metric)
    estimates = [
        Estimate(
            row.scenario,
            measure.factor * row.difference,
            measure.factor * row.low,
            measure.factor * row.high,
            measure.change(row.difference),
            interval(row.low, row.high, measure.change),
        )
        for row in _rows(rows_of(differences, {"metric": metric}))
    ]
    chart = IntervalChart(estimates, f"Change from {baseline}{', in percentage points' * measure.is_share}")
    note = "Lines are 95% intervals." if any(one.interval_text for one in estimates) else ""
    return Panel(f"change-{metric}", measure.label, chart, note, is_half=True)


def differences_panel(record: RunRecord, differences: pd.DataFrame, number: int = 1) -> Panel:
    """From one scenario's rows of the differences."""
    by_metric, study = {row.metric: row for row in _rows(differences)}, record.metadata["study"]
    name, baseline = differences["scenario"].iloc[0], str(study["baseline"])
    wanted = [*study.get("headline", {}).values(), *VIEWS[record.metadata["model"]].metrics, "took_off"]
    rows = [
        _cells(record, row) if row.pairs else _unpaired_cells(record, row.metric, baseline, name)
        for row in (by_metric[metric] for metric in dict.fromkeys(wanted) if metric in by_metric)
        if row.baseline_mean or row.mean
    ]
    note = sentences(
        "Means of all replicates, including any that died out.",
        "Beneath each change is its 95% interval; one that spans zero may be chance.",
    )
    table = Table(["Measure", baseline, name, "Change", "Relative change"], list(filter(None, rows)))
    return Panel(
        f"differences-{number}",
        f"{name} against {baseline}",
        table,
        note * (record.metadata["replicates"] > 1),
    )


def _cells(record: RunRecord, row: Any) -> list[str | tuple[str, str]]:
    measure = measure_of(record, row.metric)
    relative = _percent(row.percent), interval(row.percent_low, row.percent_high, _percent)
    return [
        measure.label + f" ({count_of(row.pairs, 'pair')})" * (row.pairs < record.metadata["replicates"]),
        measure.text(row.baseline_mean),
        measure.text(row.mean),
        (measure.change(row.difference), interval(row.low, row.high, measure.change)),
        "" if row.metric in _MOMENTS else relative,
    ]


def _unpaired_cells(record: RunRecord, metric: str, *names: str) -> list[str | tuple[str, str]]:
    """Of what only one of the two counts, such as doses. Empty if neither has any."""
    measure = measure_of(record, metric)
    means = record.summary.groupby("scenario", observed=True)[metric].mean()[list(names)]
    return [measure.label, *map(measure.text, means), "", ""] if means.any() else []
