"""The report of a stored run, study or calibration."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from markupsafe import Markup

from jaxsim.api.calibration import FORMAT_VERSION
from jaxsim.api.new_file import new_file
from jaxsim.api.options import PathLike
from jaxsim.api.results import open_results
from jaxsim.core.errors import InputError
from jaxsim.formats.result_folder import REPORT, UNFINISHED
from jaxsim.formats.text import read_text

CALIBRATION = "calibration.json"
_OUR_TITLE = re.compile(r"· jaxsim (report|calibration)</title>")


def write_report(folder: PathLike, out: PathLike | None = None) -> Path:
    """Make the report of a result folder anew, in its report.html or in the new file `out`."""
    folder = Path(folder).expanduser()
    path = folder / REPORT if out is None else Path(out).expanduser()
    text = report_of(folder)
    is_ours = out is None and path.is_file() and _OUR_TITLE.search(read_text(path).text)
    with new_file(path, replace=bool(is_ours)) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return path


def report_of(folder: Path, frame: Markup | None = None) -> str:
    from jaxsim.report.calibration import render_calibration_report
    from jaxsim.report.html import render_report

    with blaming(folder):
        if is_calibration(folder):
            return render_calibration_report(
                read_fit(folder), read_text(folder / "scenario.toml").text, frame
            )
        results = open_results(folder)
        return render_report(results, results._cases_of, frame)


def is_calibration(folder: Path) -> bool:
    return (folder / CALIBRATION).exists() and not (folder / UNFINISHED).exists()


def read_fit(folder: Path) -> dict[str, Any]:
    fit = json.loads(read_text(path := folder / CALIBRATION).text)
    if (version := fit["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} is newer than this jaxsim reads; upgrade jaxsim")
    return fit


@contextmanager
def blaming(folder: Path) -> Iterator[None]:
    """Files that can be parsed may still have lost a column or a key, as by editing."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, OSError, TypeError, ValueError) as error:
        reason = f"they lack {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(
            f"{folder}: its files are not as jaxsim wrote them ({reason}); restore them, or repeat the run"
        ) from error
