"""The result folders and scenario files in the served folder."""

import datetime
import json
import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from jaxsim.api.reports import CALIBRATION, blaming, is_calibration, read_fit
from jaxsim.core.errors import InputError
from jaxsim.formats.result_folder import SCENARIOS, UNFINISHED
from jaxsim.formats.results import FORMAT_VERSION, RunRecord
from jaxsim.formats.text import read_text
from jaxsim.report.numbers import count_of
from jaxsim.report.views import VIEWS
from jaxsim.web.names import title_of
from jaxsim.web.root import NotFound, Root

_DEEPEST = 4  # folders below the served one
_MARKS = {"run.json", CALIBRATION, UNFINISHED}
_LARGEST_SCENARIO_BYTES = 2**20


@dataclass(frozen=True)
class Entry:
    folder: str
    name: str
    kind: str  # run, comparison, sweep, sensitivity or calibration; or unfinished or damaged
    written: datetime.datetime
    model: str = ""
    size: str = ""
    result: str = ""

    @property
    def title(self) -> str:
        return title_of(self.name, self.folder)

    @property
    def can_open(self) -> bool:
        return self.kind not in ("unfinished", "damaged")

    def matches(self, words: str, model: str, kind: str) -> bool:
        text = f"{self.name} {self.folder} {self.model} {self.kind}".casefold()
        return (
            model in ("", self.model)
            and kind in ("", self.kind)
            and all(word in text for word in words.casefold().split())
        )


def entries(root: Root) -> list[Entry]:
    """The newest first."""
    found = [
        _entry(root, folder, folder.stat().st_mtime_ns) for folder, files in _walk(root) if _MARKS & files
    ]
    return sorted(found, key=lambda entry: entry.written, reverse=True)


def scenario_files(root: Root) -> list[str]:
    """Those that say they are scenarios, whether they lie loose or in a result folder."""
    paths = (
        folder / name
        for folder, files in _walk(root)
        for name in sorted(files)
        if name.endswith(".toml") and UNFINISHED not in files
    )
    return [
        root.name_of(path)
        for path in paths
        if root.holds(path) and _is_scenario(path, path.stat().st_mtime_ns)
    ]


def result_folder(root: Root, name: str) -> Path:
    folder = root.find(name)
    if not any(os.path.lexists(folder / mark) for mark in _MARKS):
        raise NotFound(f"{name}: is not a result folder; choose from the list of runs")
    _require_no_way_out(root, folder)
    return folder


def downloads(root: Root, folder: Path) -> dict[str, int]:
    """The size of each file in bytes, by name."""
    return {
        path.relative_to(folder).as_posix(): path.stat().st_size
        for path in _files(folder)
        if not path.name.startswith(".") and root.holds(path) and path.is_file()
    }


def _files(folder: Path) -> list[Path]:
    """All that opening the results can read. A folder comes before what it holds."""
    return sorted(folder.iterdir()) + sorted(folder.glob(f"{SCENARIOS}/*.toml"))


def _require_no_way_out(root: Root, folder: Path) -> None:
    for path in _files(folder):
        if not root.holds(path):
            raise InputError(
                f"{path}: is a link that leads out of the served folder; put a copy in its place"
            )


def _walk(root: Root) -> Iterator[tuple[Path, set[str]]]:
    for name, folders, files in os.walk(root.path):
        folder = Path(name)
        depth = len(folder.relative_to(root.path).parts)
        is_last = depth == _DEEPEST or (depth > 0 and not _MARKS.isdisjoint(files))
        folders[:] = [] if is_last else sorted(one for one in folders if not one.startswith("."))
        yield (
            folder,
            {
                one
                for one in files
                if not one.startswith(".") and (not root.holds(folder / one) or (folder / one).is_file())
            },
        )


@lru_cache(maxsize=4096)
def _is_scenario(path: Path, version: int) -> bool:
    try:
        return path.stat().st_size < _LARGEST_SCENARIO_BYTES and _names_tables(
            tomllib.loads(read_text(path).text)
        )
    except ValueError:
        return True  # choosing it tells what is wrong


def _names_tables(document: dict) -> bool:
    return bool(document) and not {"targets", "series", "project", "tool"} & set(document)


@lru_cache(maxsize=4096)
def _entry(root: Root, folder: Path, version: int) -> Entry:
    """`version` changes whenever a file comes or goes."""
    name, written = root.name_of(folder), datetime.datetime.fromtimestamp(version / 1e9)
    if os.path.lexists(folder / UNFINISHED):
        return Entry(name, folder.name, "unfinished", written, result="Still running, or interrupted")
    try:
        with blaming(folder):
            _require_no_way_out(root, folder)
            return _describe(folder, name)
    except InputError as error:
        return Entry(name, folder.name, "damaged", written, result=root.shorten(str(error)))


def _describe(folder: Path, name: str) -> Entry:
    path = folder / (CALIBRATION if is_calibration(folder) else "run.json")
    run = read_fit(folder) if is_calibration(folder) else json.loads(read_text(path).text)
    view = VIEWS[run["model"]]
    size = f"{run['agents']:,} {view.agents}"
    if is_calibration(folder):
        kind, result = "calibration", "Targets met" if run["met"] else "Targets missed"
    elif run["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: is newer than this jaxsim reads; upgrade jaxsim")
    elif study := run.get("study"):
        kind = str(study["kind"])
        result = (
            count_of(study["arms"], "scenario")
            if kind == "comparison"
            else f"Varies {', '.join(study['columns'])}"
        )
    else:
        scenario, summary = read_text(folder / "scenario.toml").text, pd.read_csv(folder / "summary.csv")
        figures = view.digest(RunRecord(run, scenario, summary, pd.DataFrame()))
        first, kind = next(iter(figures.metrics.values())), "run"
        result = f"{first.label}{' so far' * figures.unfinished}: {first.mean_text}"
        if len(figures.covered) < figures.replicates:
            result += f", in the {len(figures.covered):,} that took off"
        size += f", {count_of(run['replicates'], 'replicate')}"
    written = datetime.datetime.fromtimestamp(path.stat().st_mtime)
    return Entry(name, str(run["name"]), kind, written, run["model"], size, result)
