"""For scripts written for Simpact Cyan: the calls of its Python front end, under their own names.

>>> files = jaxsim.simpact.run({"population.simtime": 40}, "results", agedist="ages.csv")
>>> pandas.read_csv(files["logpersons"], skipinitialspace=True)
"""

import datetime
import os
import re
import secrets
import string
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jaxsim._version import __version__
from jaxsim.api import commands
from jaxsim.api.options import PathLike
from jaxsim.core.errors import InputError, warn
from jaxsim.core.settings import MAX_SEED
from jaxsim.formats.result_folder import writing_to
from jaxsim.formats.scenario import Scenario
from jaxsim.formats.simpact_config import SEED_VARIABLE
from jaxsim.formats.simpact_keys import DATA_FOLDER
from jaxsim.formats.simpact_output import log_names
from jaxsim.formats.simpact_script import (
    AGE_TABLE_FILE,
    CONFIG_FILE,
    Config,
    complete_keys,
    script_files,
    script_settings,
)
from jaxsim.formats.simpact_writer import config_text
from jaxsim.formats.text import absolute
from jaxsim.hiv.settings.scenario import Run

__all__ = ["PySimpactCyan", "getConfiguration", "run", "runDirect", "showConfiguration"]

IDENTIFIER_FORMAT = "%T-%y-%m-%d-%H-%M-%S_%p_%r%r%r%r%r%r%r%r-"
_LETTERS = string.ascii_letters + string.digits


def getConfiguration(config: Config = None, show: bool = False) -> dict[str, str]:
    """Every key in use, with the defaults filled in."""
    keys = complete_keys(script_settings(config))
    if show:
        print(config_text(keys), end="")
    return keys


def showConfiguration(config: Config = None) -> None:
    """Print the full config."""
    getConfiguration(config, show=True)


def run(
    config: Config,
    destDir: PathLike,
    agedist: object = None,
    parallel: bool = False,
    opt: bool = True,
    release: bool = True,
    seed: int | None = -1,
    interventionConfig: Iterable[Mapping[str, Any]] | None = None,
    dryRun: bool = False,
    identifierFormat: str = IDENTIFIER_FORMAT,
) -> dict[str, Any]:
    """Write a complete config into `destDir`, run it, and return the paths of its files.

    `agedist` is a CSV file, or has the columns Age, Percent.Male and Percent.Female. Each intervention is a
    dict of keys with a `time`. A dry run writes and checks the config, and names the logs that it would give.
    For the other arguments, and what else a real run returns, see `runDirect`.
    """
    folder, identifier = absolute(os.fspath(destDir)), _identifier(identifierFormat)
    single = isinstance(interventionConfig, Mapping)
    interventions: Any = [interventionConfig] if single else interventionConfig or ()
    settings = script_settings(config, interventions)
    if (chosen := _given_seed(seed)) is not None:  # kept in the config, for a run made later
        settings = settings.with_unchecked({"run.seed": chosen})
    files = script_files(settings, agedist, identifier)
    _refuse_existing(folder / name for name in files)
    with writing_to(folder, "choose another destDir"):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
                file.write(text)
    config_file = folder / (identifier + CONFIG_FILE)
    paths = {"id": identifier, "agedistfile": str(folder / (identifier + AGE_TABLE_FILE))}
    if dryRun:
        return paths | {"configfile": str(config_file)} | _log_paths(commands.load(config_file), folder)
    return paths | runDirect(config_file, parallel, opt, release, seed=seed)


def runDirect(
    configFile: PathLike,
    parallel: bool = False,
    opt: bool = True,
    release: bool = True,
    outputFile: PathLike | None = None,
    seed: int | None = -1,
    destDir: PathLike | None = None,
) -> dict[str, Any]:
    """Run a config file once. Its logs go into `destDir`, or beside it; none is overwritten.

    Without a `seed`, MNRM_DEBUG_SEED or run.seed, a random seed is taken. `opt=False` asks for the plain
    algorithm, which is the exact engine. `outputFile` gets the version and the seed. Besides the paths, the
    dict holds the `seed` and jaxsim's own `results`.
    """
    if parallel or not release:
        warn("parallel and release have no effect: they choose among Simpact's builds, and jaxsim has one")
    config_file = absolute(os.fspath(configFile))
    folder = config_file.parent if destDir is None else absolute(os.fspath(destDir))
    given = _given_seed(seed)
    scenario = commands.load(config_file, overrides={} if given is None else {"run.seed": given})
    is_seeded = given is not None or os.environ.get(SEED_VARIABLE) or scenario.settings.run.seed != Run().seed
    chosen = scenario.settings.run.seed if is_seeded else secrets.randbits(31)
    if scenario.settings.run.replicates > 1 or not scenario.settings.output.infections:
        raise InputError(f"{config_file}: this call writes one run's logs; for more or fewer, use jaxsim.run")
    logs = _log_paths(scenario, folder)
    note = {} if outputFile is None else {"output": str(folder / os.fspath(outputFile))}
    _refuse_existing(map(Path, (logs | note).values()))
    results = commands.run(scenario, seed=chosen, engine=None if opt else "exact")
    with writing_to(folder, "choose another destDir"):
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as scratch:
            results.save_native(scratch)
            for path in map(Path, logs.values()):
                Path(scratch, "1", path.name).rename(path)
        for name in note.values():
            Path(name).write_text(f"# jaxsim {__version__}\n# Using seed {chosen}\n", encoding="utf-8")
    return logs | note | {"configfile": str(config_file), "seed": chosen, "results": results}


def _given_seed(seed: object) -> int | None:
    """R hands over whole numbers as floats."""
    if seed is None or seed == -1:
        return None
    if not isinstance(seed, Real) or not 0 <= float(seed) <= MAX_SEED or float(seed) % 1:
        raise InputError(f"seed: must be a whole number from 0 to {MAX_SEED}, or -1 for any, not {seed!r}")
    return int(float(seed))


def _identifier(pattern: str) -> str:
    now = datetime.datetime.now()
    parts = {"T": "simpact-cyan", "y": f"{now:%Y}", "p": str(os.getpid())}
    parts |= {letter: now.strftime(f"%{letter}") for letter in "mdHMS"}
    text = re.sub("%([TymdHMSpr])", lambda match: parts.get(match[1]) or secrets.choice(_LETTERS), pattern)
    if not re.fullmatch(r"[\w.+=@-][\w.+=@ -]{0,149}|", text) or text.endswith(" "):
        raise InputError(
            f"identifierFormat: {text[:60]!r} cannot start a file's name; use letters, digits, - and _"
        )
    return text


def _log_paths(scenario: Scenario, folder: Path) -> dict[str, str]:
    return {key: str(folder / name) for key, name in log_names(scenario.settings).items()}


def _refuse_existing(paths: Iterable[Path]) -> None:
    for path in filter(os.path.lexists, paths):
        raise InputError(
            f"{path}: already exists; choose another destDir or identifierFormat, or move it away"
        )


class PySimpactCyan:
    """So that `import jaxsim.simpact as pysimpactcyan` is all that a script has to change."""

    run = staticmethod(run)
    runDirect = staticmethod(runDirect)
    getConfiguration = staticmethod(getConfiguration)
    showConfiguration = staticmethod(showConfiguration)

    @staticmethod
    def setSimpactDataDirectory(folder: PathLike) -> None:
        """What ${SIMPACT_DATA_DIR} stands for."""
        os.environ[DATA_FOLDER] = f"{absolute(os.fspath(folder))}{os.sep}"
