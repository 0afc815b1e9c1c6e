"""Matplotlib figures, for notebooks and papers."""

import io
import textwrap

from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxsim.core.errors import InputError
from jaxsim.formats.results import RunRecord
from jaxsim.report.drawing import draw
from jaxsim.report.page import Panel, sentences
from jaxsim.report.run_page import CasesOf, page_of, tree_cases, tree_of
from jaxsim.report.tree import small_outbreak
from jaxsim.report.views import VIEWS

CAPTION_WIDTH = 125  # characters
_OF_ALL_REPLICATES = ("sizes", "risk", "sources", "diseases", "tree")  # their notes say what they cover


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot, whose global state would show it twice."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def plot(record: RunRecord, chart: str | None, cases_of: CasesOf, replicate: int | None) -> Figure:
    if chart == "tree" and "study" not in record.metadata:
        covered = VIEWS[record.metadata["model"]].digest(record).covered
        usual = small_outbreak(record.summary, covered) or covered[0]
        return plot_tree(record, cases_of, usual if replicate is None else replicate)
    if replicate is not None:
        raise InputError("--replicate: only a run's chart named tree shows one replicate; leave this out")
    return plot_epidemic(record) if chart is None else plot_chart(record, chart)


def plot_epidemic(record: RunRecord) -> Figure:
    """Draw the model's main curve, with the spread of the replicates. Of a study, its first chart."""
    if "study" in record.metadata:
        if not (names := chart_names(record)):
            raise InputError(f"{record.metadata['name']}: has nothing to draw. {page_of(record).finding}")
        return plot_chart(record, names[0])
    view = VIEWS[record.metadata["model"]]
    figures = view.digest(record)
    curve = view.curve(record, figures)
    panel = Panel("curve", curve.title, curve, sentences(*curve.notes))
    return _figure(record, panel, sentences(figures.ending, figures.coverage))


def chart_names(record: RunRecord) -> list[str]:
    names = [panel.id for panel in page_of(record).panels if panel.is_drawn]
    return names if "study" in record.metadata else [*names, "tree"]


def plot_chart(record: RunRecord, name: str) -> Figure:
    """One of the report's charts, by its name."""
    page = page_of(record)
    for panel in page.panels:
        if panel.id == name and panel.is_drawn:
            cautions = page.remarks if page.is_unfinished else []
            return _figure(
                record, panel, sentences(*cautions, page.coverage * (name not in _OF_ALL_REPLICATES))
            )
    raise InputError(
        f"--chart: these results have no chart {name!r}; choose from {', '.join(chart_names(record))}"
    )


def plot_tree(record: RunRecord, cases_of: CasesOf, replicate: int) -> Figure:
    if replicate not in record.summary["replicate"].to_numpy():
        raise InputError(
            f"--replicate: there is no replicate {replicate}; choose from 1 to {len(record.summary)}"
        )
    if (cases := tree_cases(record, cases_of, replicate)) is None:
        raise InputError(
            f"no infection of replicate {replicate} was kept, so it has no tree; "
            "run a scenario that has seeds, with output.infections = true"
        )
    return _figure(record, tree_of(record, cases), "", height=7)


def _figure(record: RunRecord, panel: Panel, context: str, height: float = 4.5) -> Figure:
    figure = NotebookFigure(figsize=(8, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    draw(panel.chart, axes, panel.title)
    axes.set_title(record.metadata["name"], loc="left", fontweight="bold")
    caption = textwrap.fill(sentences(context, panel.note), CAPTION_WIDTH)
    figure.supxlabel(caption, x=0.01, horizontalalignment="left", fontsize=8, color="0.35")
    for text in figure.findobj(Text):
        text.set_parse_math(False)  # a user's $ is no formula
    return figure
