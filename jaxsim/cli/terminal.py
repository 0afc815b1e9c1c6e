"""What the commands print. Results go to stdout; progress and warnings go to stderr."""

import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from jaxsim.api.calibration import Calibration
    from jaxsim.api.commands import Checked
    from jaxsim.api.results import Results

_SECONDS_BETWEEN_LINES = 10
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str, to: TextIO | None = None) -> None:
    """Print text that may quote a user's file, which must not be able to steer the terminal."""
    to = to or sys.stdout
    encoding = getattr(to, "encoding", None) or "utf-8"
    safe = _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=to)


def show_warning(message: Warning | str, *where: object, **more: object) -> None:
    say(f"warning: {message}", to=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """A bar on a terminal. A log file gets a line now and then, so that short work leaves none."""
    if not sys.stderr.isatty():
        yield _occasional_lines()
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:

        def update(stage: str, done: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=None if done is None else 1)
            bar.update(bar.task_ids[0], completed=done)

        yield update


def _occasional_lines() -> Callable[[str, float | None], None]:
    last = time.monotonic()

    def update(stage: str, done: float | None) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(stage if done is None else f"{stage}: {done:.0%}", to=sys.stderr)

    return update


def show_results(results: "Results", folder: Path, seconds: float) -> None:
    from jaxsim.report.numbers import count_of
    from jaxsim.report.views import VIEWS

    run, view = results.metadata, VIEWS[results.metadata["model"]]
    arms = f"{count_of(run['study']['arms'], 'scenario')} of " if "study" in run else ""
    work = f"{arms}{count_of(run['replicates'], 'replicate')}, seed {run['seed']}, {run['engine']} engine"
    work = work if run["replicates"] else "the surrogate"
    say(f"{run['name']}: {run['agents']:,} {view.agents}, {work} on {run['device']}, {seconds:.1f} s")
    if run.get("resumed_replicates"):
        say(f"Resumed: {count_of(run['resumed_replicates'], 'replicate')} had finished before.")
    if "changed" in run.get("continued", ()):
        changed = ", ".join(run["continued"]["changed"]) or "nothing"
        whose = " in the baseline" * ("study" in run)
        say(f"Continued from time {run['continued']['time']:g}. Changed from then{whose}: {changed}.")
    say("")
    if "study" in run:
        from jaxsim.cli.study_rows import study_rows
        from jaxsim.report.studies import study_page

        table(study_rows(results))
        page = study_page(results)
        say("\n".join(["", *page.remarks, page.coverage]))
        _show_folder(folder)
        return
    figures = view.digest(results)
    header = (
        "",
        "mean so far" if figures.unfinished else "mean",
        "5% to 95% of replicates" if figures.has_spread else "",
    )
    rows = [(metric.label, metric.mean_text, metric.spread_text) for metric in figures.metrics.values()]
    table([header, *rows] if figures.has_spread else rows)
    say("\n".join(["", *view.remarks(results, figures), figures.coverage]))
    _show_folder(folder)


def show_calibration(fit: "Calibration", folder: Path) -> None:
    from jaxsim.report.calibration_digest import calibration_digest
    from jaxsim.report.views import VIEWS

    record, digest = fit.record, calibration_digest(fit.record)
    work = f"{record['surrogate_evaluations']} runs of the surrogate and {record['simulator_runs']:,}"
    if "log_likelihood" in record:
        work = f"log likelihood {record['log_likelihood']:,.2f}, {record['simulator_runs']:,} runs"
    say(
        f"{record['name']}: {record['agents']:,} {VIEWS[record['model']].agents}, {work} of the simulator on "
        f"{record['device']}, {record['seconds']:.1f} s\n"
    )
    targets = [
        (row.label, row.target, row.simulated, row.difference, row.tolerance, "met" if row.met else "MISSED")
        for row in digest.targets
    ]
    table([("", "target", "simulator", "difference", "tolerance", ""), *targets])
    say(f"{digest.coverage}\n")
    parameters = [(row.name, row.start, row.value, row.interval, row.remark) for row in digest.parameters]
    table([("", "start", "fitted", digest.interval_heading, ""), *parameters])
    say("\n".join([digest.interval_note, *record["notes"], "", digest.finding, *digest.misses]))
    _show_folder(folder)


def _show_folder(folder: Path) -> None:
    from jaxsim.formats.result_folder import REPORT

    say(f"Results: {folder}")
    if (folder / REPORT).exists():
        say(f"Report:  {folder / REPORT}")


def show_checked(checked: "Checked") -> None:
    from jaxsim.formats.schema import builtin_value
    from jaxsim.formats.toml_scenario import toml_value

    for path, value, description in checked.scenario.settings.leaves():
        line = f"# {path} is not set" if value is None else f"{path} = {toml_value(builtin_value(value))}"
        say(f"{line:<58}  # {description}")
    say("")
    table([(name, f"{count:,}") for name, count in checked.census.items()])
    say(f"\nThe scenario is valid. Running it needs about {checked.memory_bytes / 1e9:.1f} GB of memory.")


def table(rows: Sequence[tuple[str, ...]]) -> None:
    """Labels on the left, figures aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *figures in rows:
        cells = (text.rjust(width) for text, width in zip(figures, widths[1:], strict=True))
        say("   ".join([label.ljust(widths[0]), *cells]).rstrip())
