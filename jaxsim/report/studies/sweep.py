"""How the results respond to the settings that were varied."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.axes import Across
from jaxsim.report.intervals import Estimate, IntervalChart
from jaxsim.report.lines import MOST_LINES, Series, lay_out_lines
from jaxsim.report.numbers import count_of
from jaxsim.report.page import Headline, Page, Panel, Table, sentences
from jaxsim.report.studies.arms import coverage, rows_of, study_curves, unfinished_remark
from jaxsim.report.studies.wording import (
    MOST_METRICS,
    Measure,
    interval,
    leading_metrics,
    listed,
    measure_of,
    value_text,
)

_MOST_ROWS = 60
_MOST_BARS = 12
_LOGARITHMIC_RATIO = 100
_METHODS = {"grid": "on a grid", "latin": "in a Latin hypercube"}

Row = Mapping[Hashable, Any]


def sweep_page(record: RunRecord) -> Page:
    run, study, response = record.metadata, record.metadata["study"], record.tables["response"]
    keys = list(study["columns"])
    metrics = leading_metrics(record, response.loc[response["mean"].notna(), "metric"])[:MOST_METRICS]
    by_metric = {name: response[response["metric"] == name] for name in metrics}
    unfinished = unfinished_remark(record, "combination")
    return Page(
        subject=f"{run['model']} model · sweep of {count_of(study['arms'], 'combination')} "
        f"{_METHODS[study['method']]} · {count_of(run['replicates'], 'replicate')} each",
        finding=_finding(measure_of(record, metrics[0]), by_metric[metrics[0]], keys),
        remarks=[unfinished] if unfinished else [],
        is_unfinished=bool(unfinished),
        coverage=coverage(record, "combination"),
        headlines=[
            Headline(
                f"{measure.label}, {word}",
                measure.text(row["mean"]),
                interval(row["low"], row["high"], measure.text),
                _arm_label(row, keys),
            )
            for name in metrics[:2]
            for measure in [measure_of(record, name)]
            for word, row in zip(("lowest", "highest"), _extremes(by_metric[name]), strict=True)
        ],
        headline_note="Means, with their 95% intervals beneath." * (run["replicates"] > 1),
        panels=[
            *(panel for name, rows in by_metric.items() for panel in _responses(record, name, rows, keys)),
            *([] if record.timeseries.empty else [_curves(record, by_metric[metrics[0]], keys)]),
            _table(record, by_metric, keys),
        ],
    )


def _extremes(rows: pd.DataFrame) -> tuple[Row, Row]:
    ranked = rows.dropna(subset="mean").sort_values("mean", kind="stable").to_dict("records")
    return ranked[0], ranked[-1]


def _arm_label(row: Row, keys: list[str]) -> str:
    """Several settings are named by their last parts, if those differ."""
    short = [key.rpartition(".")[2] for key in keys]
    names = short if 1 < len(set(short)) == len(keys) and not any(map(str.isdigit, short)) else keys
    return ", ".join(f"{name} = {value_text(row[key])}" for name, key in zip(names, keys, strict=True))


def _finding(measure: Measure, rows: pd.DataFrame, keys: list[str]) -> str:
    lowest, highest = _extremes(rows)
    if lowest["mean"] == highest["mean"]:
        return (
            f"Whatever the value of {listed(keys)}, {measure.phrase} came to {measure.text(lowest['mean'])}."
        )
    low, high = (
        measure.text(row["mean"]) + f" (at {listed(value_text(row[key]) for key in keys)})" * (len(keys) <= 2)
        for row in (lowest, highest)
    )
    return sentences(
        f"As {listed(keys)} varied, {measure.phrase} ranged from {low} to {high}.",
        "The intervals of those two overlap, so chance may account for the range."
        * (lowest["high"] >= highest["low"]),
    )


def _is_numeric(values: pd.Series) -> bool:
    return (
        pd.api.types.is_numeric_dtype(values)
        and not pd.api.types.is_bool_dtype(values)
        and bool(values.notna().all())
    )


def _responses(record: RunRecord, metric: str, rows: pd.DataFrame, keys: list[str]) -> list[Panel]:
    """One chart where lines or rows can show every combination, and otherwise one for each setting."""
    measure, has_intervals = measure_of(record, metric), bool(rows["low"].notna().any())
    rank = {key: (not _is_numeric(rows[key]), -rows[key].nunique()) for key in keys}
    first, *others = sorted(keys, key=rank.__getitem__)
    is_grid = record.metadata["study"]["method"] == "grid"
    if not _is_numeric(rows[first]) and len(rows) <= _MOST_BARS:
        estimates = [
            Estimate(
                ", ".join(value_text(row[key]) for key in keys),
                measure.factor * row["mean"],
                measure.factor * row["low"],
                measure.factor * row["high"],
                measure.text(row["mean"]),
                interval(row["low"], row["high"], measure.text),
            )
            for row in rows.to_dict("records")
        ]
        note = sentences(f"By {listed(keys)}.", "Lines are 95% intervals of the mean." * has_intervals)
        return [Panel(metric, measure.label, IntervalChart(estimates, measure.title), note, is_half=True)]
    groups = [group for _, group in rows.groupby(others, sort=False, dropna=False)] if others else [rows]
    if _is_numeric(rows[first]) and (is_grid or not others) and len(groups) <= MOST_LINES:
        axis = _axis(rows[first], first)
        lines = [
            _series(
                _arm_label(group.to_dict("records")[0], others),
                group.sort_values(first),
                first,
                axis,
                measure,
            )
            for group in groups
        ]
        note = "Shading is the 95% interval of the mean." * has_intervals
        return [Panel(metric, measure.title, lay_out_lines(lines, axis), note, is_half=True)]
    note = "A dot for each combination; the other settings vary among them too."
    return [
        Panel(
            f"{metric}-{number}",
            measure.title,
            lay_out_lines([_series("", rows.assign(low=np.nan), key, axis, measure)], axis, is_joined=False),
            note,
            is_half=True,
        )
        for number, key in enumerate(keys, 1)
        for axis in [_axis(rows[key], key)]
    ]


def _axis(values: pd.Series, key: str) -> Across:
    if not _is_numeric(values):
        return Across(key, is_setting=True, categories=tuple(dict.fromkeys(map(value_text, values))))
    is_logarithmic = bool(0 < _LOGARITHMIC_RATIO * values.min() <= values.max())
    return Across(
        key + ", on a logarithmic scale" * is_logarithmic, is_setting=True, is_logarithmic=is_logarithmic
    )


def _series(label: str, rows: pd.DataFrame, key: str, axis: Across, measure: Measure) -> Series:
    x = [axis.categories.index(value_text(value)) for value in rows[key]] if axis.categories else rows[key]
    mean, *band = measure.factor * rows[["mean", "low", "high"]].to_numpy(float).T
    return Series(label, np.array(x, float), mean, np.array(band) if rows["low"].notna().any() else None)


def _curves(record: RunRecord, rows: pd.DataFrame, keys: list[str]) -> Panel:
    note = ""
    if len(rows) > MOST_LINES:
        measure = measure_of(record, rows["metric"].iloc[0])
        note = f"Five of the {len(rows):,} combinations, from the lowest {measure.phrase} to the highest."
        rows = rows.sort_values("mean").iloc[np.linspace(0, len(rows) - 1, 5).round().astype(int)]
    arms = {
        _arm_label(row, keys): rows_of(record.timeseries, {key: row[key] for key in keys})
        for row in rows.to_dict("records")
    }
    return study_curves(record, arms, note)


def _table(record: RunRecord, by_metric: dict[str, pd.DataFrame], keys: list[str]) -> Panel:
    measures = [measure_of(record, name) for name in by_metric]
    cells: dict[tuple, list[str | tuple[str, str]]] = {}
    for measure, rows in zip(measures, by_metric.values(), strict=True):
        for row in rows.head(_MOST_ROWS).to_dict("records"):
            cell = measure.text(row["mean"]), interval(row["low"], row["high"], measure.text)
            cells.setdefault(
                tuple(str(row[key]) for key in keys), [value_text(row[key]) for key in keys]
            ).append(cell)
    note = sentences(
        f"The first {_MOST_ROWS} combinations." * (record.metadata["study"]["arms"] > _MOST_ROWS),
        "Beneath each mean is its 95% interval." * (record.metadata["replicates"] > 1),
        "response.csv has every combination and measure.",
    )
    table = Table([*keys, *(one.label for one in measures)], list(cells.values()), len(keys))
    return Panel("response", "The figures", table, note)
