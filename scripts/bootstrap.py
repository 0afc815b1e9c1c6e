"""Virtual environments for the scripts, made with nothing but the standard library."""

import hashlib
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)

# This comes before the definitions, whose annotations an old Python cannot evaluate.
if sys.version_info < OLDEST_PYTHON:
    sys.exit(
        f"jaxsim needs Python 3.11 or later, and this is {platform.python_version()}. "
        f"Install a newer one and name it, as in: python3.12 {sys.argv[0]}"
    )

CHECKOUT = Path(__file__).resolve().parent.parent
STAMP_NAME = "installed.json"


def project_python(*, dev: bool = False) -> Path:
    """Return the interpreter of the checkout's .venv, with jaxsim installed in it."""
    pyproject = hashlib.sha256((CHECKOUT / "pyproject.toml").read_bytes()).hexdigest()
    with_dev = "--editable=.[dev]"
    return environment_python(
        CHECKOUT / ".venv",
        with_dev if dev else "--editable=.",
        fingerprint=f"{CHECKOUT} {pyproject}",
        also_met_by=with_dev,
    )


def environment_python(folder: Path, requirement: str, fingerprint: str = "", also_met_by: str = "") -> Path:
    """Return the interpreter of `folder`, installing unless that was done under the same fingerprint."""
    python = python_in(folder)
    stamp_file = folder / STAMP_NAME
    stamp = _read_stamp(stamp_file)
    location = str(folder.resolve())
    has_moved = stamp.get("location", location) != location
    is_installed = stamp.get("requirement") in (requirement, also_met_by)
    if python.exists() and not has_moved and is_installed and stamp.get("fingerprint") == fingerprint:
        return python

    print(f"Setting up {folder}; the first time takes a few minutes.", file=sys.stderr)
    # An environment's programs hold its absolute path, so one that has moved cannot be mended.
    if has_moved or not _succeeds(python, "-c", f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"):
        _require(
            _succeeds(sys.executable, "-m", "venv", "--clear", "--without-pip", folder),
            f"Could not create {folder}. Check that it may be written, and that Python has its venv module.",
        )
    stamp_file.write_text(json.dumps({"location": location}))  # an interrupted install leaves only this
    _require(
        _succeeds(python, "-m", "pip", "--version") or _succeeds(python, "-m", "ensurepip", "--default-pip"),
        "This Python lacks ensurepip. Install it (on Debian and Ubuntu: apt install python3-venv) and retry.",
    )
    install = [
        str(python),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-compile",
        requirement,
    ]
    _require(
        subprocess.run(install, cwd=CHECKOUT, stdout=sys.stderr).returncode == 0,
        f"pip could not install into {folder}. Mend what it reports above and run this again.",
    )
    # pip would compile on one core, and not what is installed as editable.
    _succeeds(python, "-m", "compileall", "-q", "-j0", "-x", r"[/\\]tests[/\\]", folder, CHECKOUT / "jaxsim")
    stamp_file.write_text(
        json.dumps({"location": location, "requirement": requirement, "fingerprint": fingerprint})
    )
    return python


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _read_stamp(path: Path) -> dict[str, str]:
    try:
        return json.loads(path.read_text())
    except (OSError, ValueError):
        return {}


def _succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _require(condition: bool, message: str) -> None:
    if not condition:
        sys.exit(message)
