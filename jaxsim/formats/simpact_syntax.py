"""The lines of a Simpact config: `key = value`, with variables and environment variables."""

import os
import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from jaxsim.core.errors import InputError
from jaxsim.formats.limits import MAX_EXPANDED_CHARACTERS
from jaxsim.formats.origins import Origin
from jaxsim.formats.schema import bare_type, builtin_value
from jaxsim.formats.text import TextFile, plain

_VARIABLE = re.compile(r"\$\{([^{}]*)\}")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)
_FLAGS = {"yes": True, "no": False, "true": True, "false": False}


@dataclass(frozen=True)
class Entry:
    origin: Origin
    text: str  # with its variables filled in
    unset: tuple[str, ...] = ()  # the variables among them that had no value

    @property
    def key(self) -> str:
        return self.origin.key

    @property
    def bare(self) -> str:
        """The text without a comment after it. Only in a file's name can `#` be meant."""
        return plain(self.text.partition("#")[0])

    def error(self, problem: str) -> InputError:
        note = f" (${{{self.unset[0]}}} is not set)" if self.unset else ""
        return InputError(f"{self.origin}: {problem}{note}")

    def items(self) -> list[str]:
        listed = self.bare.removeprefix("[").removesuffix("]")
        return [item.strip() for item in listed.split(",")] if listed.strip() else []

    def number(self, text: str | None = None) -> float:
        text = self.bare if text is None else text
        if not _NUMBER.fullmatch(text):
            raise self.error(f"must be a number such as 0.5 or 1e-3, not {text[:60]!r}")
        return float(text)

    def flag(self) -> bool:
        if self.bare.lower() not in _FLAGS:
            raise self.error(f"must be yes or no, not {self.bare[:60]!r}")
        return _FLAGS[self.bare.lower()]

    def value(self, annotation: Any) -> Any:
        """The text as a setting of this type."""
        kind = bare_type(annotation)
        if kind is bool:
            return self.flag()
        if kind in (int, float):
            return self.number()
        if get_origin(kind) is tuple:
            return [self.number(item) for item in self.items()]
        if kind is not str and self.bare.lower() not in get_args(kind):
            raise self.error(f"must be one of {', '.join(get_args(kind))}, not {self.bare[:60]!r}")
        return self.text if kind is str else self.bare


def read_entries(file: TextFile, variables: dict[str, str]) -> Iterator[Entry]:
    """Yield the file's keys, and leave its own variables in `variables`."""
    for number, line in enumerate(map(plain, file.text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        key, equals, text = map(str.strip, line.partition("="))
        if not equals or not key:
            raise InputError(
                f"{file.path}, line {number}: {line[:60]!r} is not a setting; "
                "write key = value, or start the line with #"
            )
        entry = expanded(Origin(key, file.path, number), text, variables)
        if key.startswith("$"):
            variables[key[1:]] = entry.text
        else:
            yield entry


def expanded(origin: Origin, text: str, variables: dict[str, str]) -> Entry:
    """The environment outranks the file's variables. One that neither has is empty."""
    known = ChainMap(os.environ, variables)
    names = _VARIABLE.findall(text)
    if sum(len(known.get(name, "")) for name in names) > MAX_EXPANDED_CHARACTERS:
        raise InputError(
            f"{origin}: its variables come to more than {MAX_EXPANDED_CHARACTERS:,} characters; "
            "check that none repeats itself"
        )
    unset = tuple(name for name in names if name not in known)
    return Entry(origin, _VARIABLE.sub(lambda match: known.get(match[1], ""), text).strip(), unset)


def simpact_text(value: object) -> str:
    """A value as a config spells it."""
    value = builtin_value(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ",".join(map(simpact_text, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()
