"""Reading and writing jaxsim's own scenario files."""

import re
import textwrap
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import tomli_w

from jaxsim.core.errors import InputError, SettingError
from jaxsim.core.settings import Section
from jaxsim.formats.draft import Draft
from jaxsim.formats.origins import Origin
from jaxsim.formats.schema import bare_type, builtin_value, takes_text, type_at, typed_value
from jaxsim.formats.text import TextFile
from jaxsim.formats.toml_syntax import check_version, key_lines, leaves, origin_in, parse_toml

FORMAT_VERSION = 1

_WIDTH = 100


@dataclass(frozen=True)
class TomlScenario:
    file: TextFile
    model: str
    tables: dict[str, Any]
    lines: dict[str, int]

    @classmethod
    def parse(cls, file: TextFile, models: Collection[str]) -> "TomlScenario":
        """A file that names no model is for the first of `models`."""
        tables = parse_toml(file)
        version, model = tables.pop("format_version", FORMAT_VERSION), tables.pop("model", next(iter(models)))
        model = model.lower() if isinstance(model, str) else model
        scenario = cls(file, model, tables, key_lines(file))
        check_version(version, FORMAT_VERSION, str(scenario._origin("format_version")))
        if not isinstance(model, str) or model not in models:
            raise InputError(
                f"{scenario._origin('model')}: {model!r} is not a model; use {' or '.join(models)}"
            )
        return scenario

    def fill(self, draft: Draft) -> None:
        for path, value in leaves(self.tables):
            try:
                typed_value(draft.settings, path, value)  # here, the line of a fault inside a list is known
            except SettingError as error:
                raise InputError(f"{self._origin(error.key)}: {error.problem}") from None
            draft.set(path, value, self._origin(path))
            draft.origins.update(
                {inner: self._origin(inner) for inner in self.lines if inner.startswith(f"{path}.")}
            )

    def _origin(self, path: str) -> Origin:
        return origin_in(self.file, self.lines, path)


def set_dotted(draft: Draft, value: object, origin: Origin) -> None:
    """Set the path `origin.key`. Text is read as a TOML value, or failing that as it stands."""
    try:
        annotation = type_at(draft.settings, origin.key)
    except SettingError as error:
        raise InputError(f"{origin}: {error.problem}") from None
    if isinstance(value, str):
        parsed = _parse_value(value.strip())
        is_paths = bare_type(annotation) == tuple[str, ...] and not isinstance(parsed, list)
        value = (
            value.strip() if (takes_text(annotation) or is_paths) and not isinstance(parsed, str) else parsed
        )
    draft.set(origin.key, value, origin)


def _parse_value(text: str) -> Any:
    try:
        document = tomllib.loads(f"value = {text.lower() if text.lower() in ('true', 'false') else text}")
        return document["value"] if len(document) == 1 else text
    except (ValueError, RecursionError):
        # TOML has no .5, 5. or 05, but people type them.
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text) else text


def write_toml(model: str, settings: Section) -> str:
    """Every setting that has a value, each followed by its meaning and unit."""
    tables: dict[str, list[str]] = {}
    items: list[str] = []
    for path, value, description in settings.leaves():
        table, _, key = path.rpartition(".")
        if not table:  # a list of tables
            items += ["\n".join([f"[[{key}]]  # {description}", *_dotted_lines(item)]) for item in value]
        elif value is not None:
            first, line_break, rest = _assignment(key, builtin_value(value)).partition("\n")
            tables.setdefault(table, []).append(f"{first}  # {description}{line_break}{rest}")
    head = f"format_version = {FORMAT_VERSION}\nmodel = {toml_value(model)}"
    return (
        "\n\n".join([head, *("\n".join([f"[{name}]", *lines]) for name, lines in tables.items()), *items])
        + "\n"
    )


def _dotted_lines(table: Section) -> list[str]:
    return [_assignment(path, builtin_value(value)) for path, value, _ in table.leaves() if value is not None]


def _assignment(key: str, value: Any) -> str:
    line = f"{key} = {toml_value(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    rows = [f"{toml_value(item)}," for item in value]
    if isinstance(value[0], int | float):
        rows = textwrap.wrap(" ".join(rows), _WIDTH, break_on_hyphens=False)
    return "\n".join([f"{key} = [", *(f"    {row}" for row in rows), "]"])


def toml_value(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        pairs = (f"{key} = {toml_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return "none" if value is None else tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
