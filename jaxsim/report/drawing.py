"""Each kind of chart, drawn by matplotlib in the data's own units."""

import datetime
import textwrap
from functools import singledispatch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from jaxsim.report.axes import Across, date_label, mark_label
from jaxsim.report.charts import BarChart, SizeChart
from jaxsim.report.curve import EpidemicCurve
from jaxsim.report.intervals import Estimate, IntervalChart
from jaxsim.report.lines import LineChart
from jaxsim.report.maps import CountyMap
from jaxsim.report.mixing import MixingChart
from jaxsim.report.palette import LINE_STYLES, SHADE_COLOURS
from jaxsim.report.time_map import TimeMap
from jaxsim.report.tree import ROOT, TreeChart

LINE_COLOUR = LINE_STYLES[0][0]
BAND_COLOURS = {90: "#d3e5f3", 50: "#92bee0"}
_MARKERS = "os^Dv<>P"


@singledispatch
def draw(chart: object, axes: Axes, title: str) -> None:
    """`title` says what is measured, with its unit."""
    raise TypeError(f"a {type(chart).__name__} is not a chart")


@draw.register
def _curve(curve: EpidemicCurve, axes: Axes, title: str) -> None:
    days = curve.times
    axes.plot(days, curve.median, color=LINE_COLOUR, marker="o" if len(days) == 1 else "", label="Median")
    for band in curve.bands:
        label = f"Middle {band.percent}% of replicates"
        axes.fill_between(days, band.low, band.high, color=BAND_COLOURS[band.percent], label=label)
    if curve.bands:
        axes.legend(frameon=False, loc="upper right")
    axes.set(ylabel=title, ylim=(0, 1.05 * max(curve.highest, 1)))
    axes.yaxis.set_major_locator(_whole_numbers())
    axes.yaxis.set_major_formatter("{x:,.0f}")
    _label_across(axes, Across(curve.axis_title, curve.start_date))


@draw.register
def _lines(chart: LineChart, axes: Axes, title: str) -> None:
    handles = []
    for one, (colour, dash), marker in zip(chart.series, LINE_STYLES, _MARKERS, strict=False):
        style = (0, tuple(length / 2 for length in dash)) if dash else "-"
        handles += axes.plot(
            one.x,
            one.y,
            color=colour,
            linestyle=style if chart.is_joined else "",
            marker=marker if chart.axis.is_setting or len(one.x) == 1 else "",
            markersize=4,
        )
        if one.band is not None:
            axes.fill_between(one.x, *one.band, color=colour, alpha=0.15, linewidth=0)
    if chart.reference:
        axes.axhline(chart.reference[0], color="0.4", linewidth=0.8)
    if len(handles) > 1:
        axes.legend(handles, [one.label for one in chart.series], frameon=False)
    if not any((one.y < 0).any() for one in chart.series):
        axes.set_ylim(bottom=0)
    axes.set_ylabel(title)
    axes.yaxis.set_major_formatter(lambda value, _: mark_label(value))
    _label_across(axes, chart.axis)


@draw.register
def _intervals(chart: IntervalChart, axes: Axes, title: str) -> None:
    rows = np.arange(len(chart.estimates))
    value, low, high = np.array([(one.value, one.low, one.high) for one in chart.estimates], float).T
    axes.barh(rows, value, height=0.5, color=BAND_COLOURS[50])
    axes.hlines(rows, low, high, color=LINE_COLOUR)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.set_yticks(rows, [textwrap.fill(one.label, 40) for one in chart.estimates])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=chart.axis_title)
    axes.xaxis.set_major_formatter(lambda value, _: mark_label(value))
    axes.set_title(title, loc="right", fontsize="medium")


@draw.register
def _bars(chart: BarChart, axes: Axes, title: str) -> None:
    estimates = []
    for bar in chart.bars:
        mean, low, high = 100 * np.array([bar.metric.mean, *(bar.metric.spread or (None, None))], float)
        estimates.append(Estimate(bar.label, mean, low, high, "", ""))
    _intervals(IntervalChart(estimates, "%"), axes, title)


@draw.register
def _sizes(chart: SizeChart, axes: Axes, title: str) -> None:
    axes.stairs(chart.counts, chart.edges, fill=True, facecolor=BAND_COLOURS[50], edgecolor=LINE_COLOUR)
    axes.set(xlabel=chart.axis_title, ylabel="Replicates")
    if chart.is_logarithmic:
        _make_logarithmic(axes)
    axes.yaxis.set_major_locator(_whole_numbers())


@draw.register
def _mixing(chart: MixingChart, axes: Axes, title: str) -> None:
    youngest, oldest = chart.ages
    years = (oldest - youngest) / 100  # in a percent of the chart
    for left, top, shade in chart.squares:
        corner = (youngest + years * left, oldest - years * top - chart.years)
        axes.add_patch(Rectangle(corner, chart.years, chart.years, color=SHADE_COLOURS[shade], linewidth=0))
    axes.plot(chart.ages, chart.ages, color="0.4", linewidth=0.8)
    men = youngest + chart.years * (np.arange(len(chart.mean_ages)) + 0.5)
    axes.plot(men, chart.mean_ages, color=LINE_STYLES[1][0], linestyle="--")
    axes.set(
        xlim=chart.ages, ylim=chart.ages, aspect=1, xlabel="Man's age, years", ylabel="Woman's age, years"
    )
    _shade_legend(axes, chart.legend, "Share of partnerships")


@draw.register
def _counties(chart: CountyMap, axes: Axes, title: str) -> None:
    km = chart.scale_km / chart.scale_length
    centres = km * np.array([(disc.x, chart.height - disc.y) for disc in chart.discs])
    width, colours = 2 * km * chart.radius, [SHADE_COLOURS[disc.shade] for disc in chart.discs]
    discs = EllipseCollection(width, width, 0, units="xy", offsets=centres, offset_transform=axes.transData)
    discs.set_facecolor(colours)
    axes.add_collection(discs)
    axes.set(
        xlim=(0, km * chart.width), ylim=(0, km * chart.height), aspect=1, xlabel="km east", ylabel="km north"
    )
    _shade_legend(axes, {0: chart.nothing} | chart.legend, title)


@draw.register
def _time_map(chart: TimeMap, axes: Axes, title: str) -> None:
    width, height = (count * chart.side_km for count in chart.size)
    colours = ListedColormap(SHADE_COLOURS)
    image = axes.imshow(
        [[0]], colours, vmin=-0.5, vmax=colours.N - 0.5, extent=(0, width, 0, height), interpolation="nearest"
    )
    axes.set(xlabel="km east", ylabel="km north")
    _shade_legend(axes, {0: "none"} | chart.legend, chart.unit)
    show_frame(chart, image, chart.busiest)


def show_frame(chart: TimeMap, image: AxesImage, frame: int) -> None:
    grid = np.full(chart.size[::-1], np.nan)
    grid[chart.row, chart.column] = chart.shades[frame]
    image.set_data(grid)
    image.axes.set_xlabel(f"km east\n{chart.captions[frame]}")


@draw.register
def _tree(tree: TreeChart, axes: Axes, title: str) -> None:
    links = [
        [(tree.time[source], tree.lane[source]), (tree.time[source], lane), (time, lane)]
        for time, lane, source in zip(tree.time, tree.lane, tree.parent, strict=True)
        if source != ROOT
    ]
    axes.add_collection(LineCollection(links, colors="0.7", linewidths=0.6, zorder=1))
    dots = [
        axes.scatter(tree.time[own], tree.lane[own], 12, LINE_STYLES[at][0], marker=marker, clip_on=False)
        for at, marker in enumerate(_MARKERS[: len(tree.settings)])
        for own in [tree.setting == at]
    ]
    axes.legend(dots, tree.settings, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(yticks=[], ylim=(tree.lanes, -1))
    axes.spines["left"].set_visible(False)
    _label_across(axes, tree.axis)


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def _make_logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(lambda value, _: mark_label(value))
    axes.xaxis.set_minor_formatter("")


def _label_across(axes: Axes, axis: Across) -> None:
    axes.set_xlabel(axis.title)
    if axis.categories:
        axes.set_xticks(range(len(axis.categories)), axis.categories)
    elif axis.is_logarithmic:
        _make_logarithmic(axes)
    elif not axis.is_setting:
        axes.margins(x=0)
        start, span = axis.start_date, int(np.ptp(axes.get_xlim()))
        axes.xaxis.set_major_locator(_whole_numbers())
        axes.xaxis.set_major_formatter(
            lambda x, _: (
                f"{x:.0f}" + (f"\n{date_label(start + datetime.timedelta(x), span)}" if start else "")
            )
        )


def _shade_legend(axes: Axes, legend: dict[int, str], title: str) -> None:
    patches = [Patch(color=SHADE_COLOURS[shade], label=label) for shade, label in legend.items()]
    axes.legend(
        handles=patches,
        title=textwrap.fill(title, 20),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        alignment="left",
    )
