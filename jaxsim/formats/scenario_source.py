"""Finding a scenario by name or path, and telling from its content whose file it is."""

import os
from pathlib import Path

from jaxsim.core.errors import InputError
from jaxsim.core.spelling import did_you_mean
from jaxsim.formats.models import MODELS, ForeignFile
from jaxsim.formats.text import TextFile, absolute, read_text
from jaxsim.formats.toml_scenario import TomlScenario
from jaxsim.formats.toml_syntax import is_marked_toml, mentions_tables

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parent / "builtin").glob("*.toml"))}


def model_of(source: str | os.PathLike[str]) -> str:
    file = open_scenario(source)[0]
    model, foreign_file = recognise(file)
    return model if foreign_file else TomlScenario.parse(file, MODELS).model


def open_scenario(source: str | os.PathLike[str]) -> tuple[TextFile, str, bool]:
    """The file, a short name for it, and whether it is built in."""
    text = os.fspath(source)
    exists = bool(text) and os.path.exists(absolute(text))  # noqa: PTH110 (Path.exists can raise)
    # A Path drops the "./" that tells a file from a built-in name, so there a file comes first.
    if text in BUILT_IN and (isinstance(source, str) or not Path(text).is_file()):
        return read_text(BUILT_IN[text]), text, True
    if not exists:
        advice = (
            did_you_mean(text, BUILT_IN) or f"check the path, or use a built-in name: {', '.join(BUILT_IN)}"
        )
        raise InputError(f"{text or repr(text)}: no such file or built-in scenario; {advice}")
    path = absolute(text) if text.startswith("~") else Path(text)
    name = path.stem if path.suffix.lower() in (".toml", ".txt") else path.name
    if name in ("params", "scenario", "config"):  # says nothing, so the folder's name is the better one
        name = absolute(path).parent.name or name
    return read_text(path), name, False


def recognise(file: TextFile) -> tuple[str, type[ForeignFile] | None]:
    """The likely model, and the foreign format unless the file is our own TOML."""
    marked = is_marked_toml(file)
    for model, formats in () if marked else MODELS.items():
        if formats.foreign_file.recognises(file):
            return model, formats.foreign_file
    if marked or any(mentions_tables(file, formats.settings.model_fields) for formats in MODELS.values()):
        return next(iter(MODELS)), None
    found = "has no setting that jaxsim knows" if any(file.statements()) else "has no settings"
    kinds = " or ".join(["a jaxsim TOML file", *(formats.foreign_name for formats in MODELS.values())])
    raise InputError(f"{file.path}: {found}, so it is not a scenario; give {kinds}")
