"""A table of TOML, or a mapping in its place, whose values are checked as they are taken."""

import datetime
import math
import numbers
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from jaxsim.core.errors import InputError
from jaxsim.core.spelling import did_you_mean
from jaxsim.formats.cells import lone_date
from jaxsim.formats.schema import builtin_value, shown
from jaxsim.formats.text import plain


@dataclass(frozen=True)
class TomlTable:
    values: Mapping[str, Any]
    path: str
    locate: Callable[[str], str]  # from a dotted path to where it was given

    def origin(self, key: str = "") -> str:
        return self.locate(self._path_of(key))

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.origin(key)}: {problem}")

    def wrong(self, key: str, wanted: str) -> InputError:
        return self.error(key, f"must be {wanted}, not {shown(self.values[key])}")

    def table(self, key: str, wanted: str) -> "TomlTable":
        values = self.values.get(key, {})
        if not isinstance(values, Mapping):
            raise self.wrong(key, wanted)
        return TomlTable(
            {str(name): value for name, value in values.items()}, self._path_of(key), self.locate
        )

    def allow(self, known: Collection[str], remedy: str = "") -> None:
        for key in self.values:
            if key not in known:
                remedy = did_you_mean(key, known) or remedy or f"the keys here are {', '.join(known)}"
                raise self.error(key, f"is not a known key; {remedy}")

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if value is not None and not (isinstance(value, str) and plain(value)):
            raise self.wrong(key, "a name, in quotes")
        return value and plain(value)

    def number(self, key: str, *, zero: bool = False, alternative: str = "") -> float | None:
        if self.values.get(key) is None:
            return None
        number = finite(self.values[key])
        if number is None or number < 0 or (number == 0 and not zero):
            raise self.wrong(key, f"a number {'of 0 or more' if zero else 'above 0'}{alternative}")
        return number

    def number_or_fit(self, key: str, default: float | None, *, zero: bool = False) -> float | None:
        value = self.values.get(key)
        if isinstance(value, str) and plain(value).lower() == "fit":
            return None
        return default if value is None else self.number(key, zero=zero, alternative=', or "fit"')

    def date(self, key: str) -> datetime.date | None:
        if self.values.get(key) is None:
            return None
        if date := lone_date(plain(str(self.values[key]))):
            return date
        raise self.wrong(key, "a date, written YYYY-MM-DD")

    def _path_of(self, key: str) -> str:
        return ".".join(filter(None, [self.path, key]))


def finite(value: object) -> float | None:
    if getattr(value, "ndim", None) == 0:
        value = builtin_value(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None
