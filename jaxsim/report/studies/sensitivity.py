"""Which settings the results depend on most."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from jaxsim.formats.results import RunRecord
from jaxsim.report.intervals import Estimate, IntervalChart
from jaxsim.report.numbers import count_of, format_number
from jaxsim.report.page import Headline, Page, Panel, Table, sentences
from jaxsim.report.studies.arms import unfinished_remark
from jaxsim.report.studies.wording import (
    MOST_METRICS,
    Measure,
    interval,
    leading_metrics,
    measure_of,
    signed,
    value_text,
)

_MOST_HEADLINES = 4


@dataclass(frozen=True)
class Index:
    name: str
    meaning: str


_INDICES = {
    "total": Index(
        "total effect", "The share of the variance in which a setting has a part, alone or with others."
    ),
    "first_order": Index("effect alone", "The share of the variance that a setting explains by itself."),
    "mu_star": Index("mean size of effect", "Morris's mu*: how much a setting moves the result, either way."),
    "mu": Index("mean effect", "Morris's mu, in which opposite effects cancel."),
    "sigma": Index(
        "spread of effect",
        "Morris's sigma: large where the effect is curved, depends on other settings or is noisy.",
    ),
    "elasticity": Index("elasticity", "The percentage change in the result for a rise of 1% in the setting."),
    "swing": Index("swing", "The derivative times the width of the setting's range."),
    "derivative": Index("derivative", "The change in the result per unit of the setting."),
}
# The method's name, and the indices to draw. The first ranks the settings.
_METHODS = {
    "sobol": ("Sobol indices", ("total", "first_order")),
    "morris": ("Morris screening", ("mu_star", "sigma")),
    "local": ("local gradients", ("elasticity",)),
}
_text = partial(signed, format_size=partial(format_number, digits=3), plus="")


def sensitivity_page(record: RunRecord) -> Page:
    run, study, indices = record.metadata, record.metadata["study"], record.tables["indices"]
    method, drawn = _METHODS[study["method"]]
    subject = f"{run['model']} model · sensitivity to {count_of(len(study['columns']), 'setting')} · {method}"
    if indices.empty:
        finding = "No result varied over these ranges, so there are no indices."
        return Page(subject, finding, [], False, "Widen the ranges.", [], "", _ranges(study))
    metrics = leading_metrics(record, indices["metric"])[:MOST_METRICS]
    ranked = {name: _ranked(indices[indices["metric"] == name], drawn[0]) for name in metrics}
    measure, leaders = measure_of(record, metrics[0]), _rows(ranked[metrics[0]], drawn[0])
    unfinished = unfinished_remark(record, "sampled point")
    coverage = "These are slopes of the expected-value surrogate, and hold only near the scenario's values."
    if study["method"] != "local":
        coverage = (
            f"From {count_of(study['arms'], 'sampled point')} of "
            f"{count_of(run['replicates'], 'replicate')} each. "
            "The ranking holds for the ranges that were given; a wider range makes a setting matter more."
        )
    has_intervals = any(math.isfinite(row.low) for row in leaders)
    return Page(
        subject=subject,
        finding=_finding(measure, leaders, _INDICES[drawn[0]]),
        remarks=[unfinished] if unfinished else [],
        is_unfinished=bool(unfinished),
        coverage=coverage,
        headlines=[
            Headline(row.parameter, _text(row.value), interval(row.low, row.high, _text))
            for row in leaders[:_MOST_HEADLINES]
        ],
        headline_note=f"{measure.label}: each setting's {_INDICES[drawn[0]].name}"
        f"{', with its 95% interval beneath' * has_intervals}.",
        panels=[
            *(_chart(record, name, rows, index) for name, rows in ranked.items() for index in drawn),
            _table(record, ranked),
            *_ranges(study),
        ],
    )


def _ranges(study: dict[str, Any]) -> list[Panel]:
    rows = [(key, *map(value_text, ends)) for key, ends in study.get("ranges", {}).items()]
    return [Panel("ranges", "The ranges", Table(["Setting", "From", "To"], rows))] if rows else []


def _ranked(rows: pd.DataFrame, index: str) -> pd.DataFrame:
    size = rows[rows["index"] == index].set_index("parameter")["value"]
    size = size.abs() if index == "elasticity" else size
    return rows.sort_values("parameter", key=lambda names: -names.map(size).astype(float), kind="stable")


def _rows(table: pd.DataFrame, index: str) -> list[Any]:
    return list(table[table["index"] == index].itertuples())


def _finding(measure: Measure, leaders: list[Any], index: Index) -> str:
    first, *rest = leaders
    if not math.isfinite(first.value) or not any(row.value for row in leaders):
        return f"No setting could be seen to change {measure.phrase}."
    span = interval(first.low, first.high, _text)
    size = f"its {index.name} is {_text(first.value)}{f' (95% interval {span})' * bool(span)}"
    if not rest:
        return f"Only {first.parameter} was varied. For {measure.phrase}, {size}."
    if first.low <= rest[0].high and rest[0].low <= first.high:
        return (
            f"For {measure.phrase}, {first.parameter} comes first: {size}. "
            f"That overlaps the interval of {rest[0].parameter}, so their order is uncertain."
        )
    runner_up = f"{rest[0].parameter}, at {_text(rest[0].value)}"
    return f"For {measure.phrase}, {first.parameter} matters most: {size}. Next is {runner_up}."


def _chart(record: RunRecord, metric: str, table: pd.DataFrame, name: str) -> Panel:
    index = _INDICES[name]
    estimates = [
        Estimate(
            row.parameter, row.value, row.low, row.high, _text(row.value), interval(row.low, row.high, _text)
        )
        for row in _rows(table, name)
    ]
    measure = measure_of(record, metric)
    unit = f", in units of {metric}" if name in ("mu_star", "sigma") else ""
    return Panel(
        f"{metric}-{name}",
        f"{measure.label}: {index.name}",
        IntervalChart(estimates, index.name.capitalize() + unit),
        sentences(index.meaning, "Lines are 95% intervals." * any(one.interval_text for one in estimates)),
        is_half=True,
    )


def _table(record: RunRecord, ranked: dict[str, pd.DataFrame]) -> Panel:
    names = [name for name in _INDICES if (record.tables["indices"]["index"] == name).any()]
    rows: list[list[str | tuple[str, str]]] = []
    for metric, table in ranked.items():
        for parameter, own in table.groupby("parameter", sort=False):
            found = {
                name: (_text(row.value), interval(row.low, row.high, _text))
                for name in names
                for row in _rows(own, name)
            }
            cells = [found.get(name, ("", "")) for name in names]
            rows.append([measure_of(record, metric).label, str(parameter), *cells])
    headings = ["Measure", "Setting", *(_INDICES[name].name.capitalize() for name in names)]
    return Panel("indices", "The figures", Table(headings, rows, labels=2), "indices.csv has every measure.")
