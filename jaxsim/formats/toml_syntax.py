"""Parsing any of our TOML files, and finding the line of each key."""

import re
import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from jaxsim.core.errors import InputError
from jaxsim.formats.limits import MAX_KEY_DEPTH
from jaxsim.formats.origins import Origin
from jaxsim.formats.text import TextFile

_NAME = r"""["']?[A-Za-z_][\w\-."' ]*"""
_HEADER = re.compile(rf"(\[\[?)\s*({_NAME})\]\]?")
_PASTED_SPACE = re.compile(
    r"""("(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?)|\u00a0"""
)  # no-break spaces outside quotes
_DEEP_KEY = re.compile(rf"""(?:\.[ "']*+[\w-]++[ "']*+){{{MAX_KEY_DEPTH}}}""")
_ASSIGNMENT = re.compile(rf"({_NAME})\s*=")


def is_marked_toml(file: TextFile) -> bool:
    """Whether the file has a table header or one of our two top-level keys, as no other format does."""
    return any(
        _HEADER.fullmatch(text) or re.match(r"(format_version|model)\s*=", text)
        for _, text in file.statements()
    )


def mentions_tables(file: TextFile, tables: Collection[str]) -> bool:
    return any(path.partition(".")[0] in tables for path in key_lines(file))


def parse_toml(file: TextFile) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(file.text):  # tomllib's memory grows with the square of the depth
        line = file.text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{file.path}, line {line}: a key has more than {MAX_KEY_DEPTH} parts; correct it")
    try:
        # The added line break gives a fault in the last line its line number.
        return tomllib.loads(_PASTED_SPACE.sub(lambda match: match[1] or " ", file.text) + "\n")
    except (ValueError, RecursionError) as error:
        place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        where, problem = (f"{file.path}, line {place[2]}", place[1]) if place else (file.path, error)
        raise InputError(
            f"{where}: is not valid TOML ({problem}); write each key once, as key = value, with text "
            "in straight quotes ('single' around a backslash) and numbers like 0.5"
        ) from None


def check_version(version: object, newest: int, origin: str) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{origin}: must be {newest}, not {version!r}")
    if version > newest:
        raise InputError(
            f"{origin}: version {version} is newer than this jaxsim reads ({newest}); upgrade jaxsim"
        )


def origin_in(file: TextFile, lines: dict[str, int], path: str) -> Origin:
    """A key without a line of its own takes that of the nearest table around it."""
    nearest = path
    while nearest and nearest not in lines:
        nearest = nearest.rpartition(".")[0]
    return Origin(path, file.path, lines.get(nearest))


def leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def key_lines(file: TextFile) -> dict[str, int]:
    """The line of each header and key, which tomllib does not tell."""
    lines: dict[str, int] = {}
    items: dict[str, int] = {}  # the latest item of each [[list]]
    table = ""
    for number, text in file.statements():
        if header := _HEADER.fullmatch(text):
            name = re.sub(r"""["' ]""", "", header[2])
            if header[1] == "[[":
                items[name] = items.get(name, -1) + 1
                lines.setdefault(name, number)
            owner = next((key for key in items if f"{name}.".startswith(f"{key}.")), None)
            name = f"{owner}.{items[owner]}{name.removeprefix(owner)}" if owner else name
            lines.setdefault(name, number)
            table = f"{name}."
        elif assignment := _ASSIGNMENT.match(text):
            lines.setdefault(table + re.sub(r"""["' ]""", "", assignment[1]), number)
    return lines
