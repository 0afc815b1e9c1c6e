"""Who infected whom in one replicate, against time. Positions are percentages, as in `axes`."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxsim.report.axes import Across, Tick, positions_across
from jaxsim.report.lines import MOST_LINES
from jaxsim.report.page import Panel, sentences
from jaxsim.report.view import Course

MOST_CASES = 300  # that can be told apart
ROOT = -1
_SETTING_NAMES = {"classroom": "school", "office": "workplace", "neighborhood": "neighbourhood"}


@dataclass(frozen=True)
class TreeChart:
    time: Float[np.ndarray, " cases"]
    lane: Float[np.ndarray, " cases"]  # from the top; each case that infected nobody has its own
    parent: Int[np.ndarray, " cases"]
    setting: Int[np.ndarray, " cases"]  # position in `settings`
    settings: list[str]
    titles: list[str]  # by case
    axis: Across

    @property
    def lanes(self) -> int:
        return int(self.lane.max()) + 1

    @property
    def across(self) -> list[Tick]:
        return positions_across(self.time, self.axis)[1]

    @property
    def points(self) -> list[tuple[float, float]]:
        x = positions_across(self.time, self.axis)[0]
        return list(zip(x, 100 * (self.lane + 0.5) / (self.lanes + 1), strict=True))


def small_outbreak(summary: pd.DataFrame, covered: tuple[int, ...]) -> int | None:
    """Of the covered replicates that spread and can be drawn whole, the one of middle size."""
    sizes = summary[summary["replicate"].isin(covered) & (summary["infections"] > summary["seeds"])]
    small = sizes[sizes["infections"] <= MOST_CASES].sort_values("infections", kind="stable")
    return None if small.empty else int(small["replicate"].iloc[len(small) // 2])


def tree_panel(cases: pd.DataFrame, course: Course, lineage: tuple[str, str], typical: float) -> Panel:
    """`cases` are one replicate's, and `typical` is the mean size of all replicates."""
    shown = cases.sort_values(course.clock, kind="stable").head(MOST_CASES)
    which = "All" if len(shown) == len(cases) else f"The first {len(shown):,} of the"
    note = sentences(
        f"{which} {len(cases):,} infections of replicate {cases['replicate'].iloc[0]}, by source.",
        f"The mean replicate had {typical:,.0f}." * (typical != len(cases)),
    )
    return Panel("tree", "Who infected whom", tree_chart(shown, course, lineage), note)


def tree_chart(cases: pd.DataFrame, course: Course, lineage: tuple[str, str]) -> TreeChart:
    """`cases` are in order of time."""
    time = cases[course.clock].to_numpy(float) + course.origin
    who, source = (cases[name].astype(object).tolist() for name in lineage)
    parent = _parents(time, who, source)
    names = [_SETTING_NAMES.get(name, name) for name in cases["setting"].astype(str)]
    settings = sorted(set(names), key=lambda name: (name != "seed", name))
    if len(settings) > MOST_LINES:
        settings[MOST_LINES - 1 :] = ["other"]
    return TreeChart(
        time=time,
        lane=_lanes(parent),
        parent=parent,
        setting=np.array([settings.index(name if name in settings else "other") for name in names]),
        settings=settings,
        titles=[
            f"{lineage[0]} {one}, {name}" + ("" if pd.isna(by) else f", from {by}")
            for one, by, name in zip(who, source, names, strict=True)
        ],
        axis=course.axis,
    )


def _parents(time: np.ndarray, who: list, source: list) -> Int[np.ndarray, " cases"]:
    """Somebody can be infected twice; the source's own infection is then their latest."""
    history = defaultdict(list)
    for case, one in enumerate(who):
        history[one].append(case)
    return np.array(
        [
            ROOT if pd.isna(by) else max((one for one in history[by] if time[one] <= now), default=ROOT)
            for now, by in zip(time, source, strict=True)
        ]
    )


def _lanes(parent: Int[np.ndarray, " cases"]) -> Float[np.ndarray, " cases"]:
    """A source lies level with the middle of those whom it infected."""
    lane, taken = np.zeros(len(parent)), 0

    def place(case: int) -> float:
        nonlocal taken
        below = [place(child) for child in np.flatnonzero(parent == case).tolist()]
        lane[case] = (below[0] + below[-1]) / 2 if below else taken
        taken += not below
        return float(lane[case])

    for root in np.flatnonzero(parent == ROOT).tolist():
        place(root)
    return lane
