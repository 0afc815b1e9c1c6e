"""Where each setting was given, for messages."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

_KEYS_NAMED = 5  # in one message


@dataclass(frozen=True)
class Origin:
    """Where a value was given, and under what name."""

    key: str
    file: Path | None = None  # None for the command line
    line: int | None = None
    percent: bool = False  # given in percent, and held as a fraction

    @property
    def folder(self) -> Path | None:
        return self.file.parent if self.file else None

    def __str__(self) -> str:
        if self.file is None:
            return self.key if self.key.startswith("--") else f"--set {self.key}"
        return ", ".join(filter(None, [str(self.file), f"line {self.line}" if self.line else "", self.key]))


class Origins(MutableMapping[str, Origin]):
    """By dotted path, oldest first. An index by table keeps a long schedule from taking quadratic time."""

    def __init__(self, origins: Mapping[str, Origin] | None = None) -> None:
        self._tables: dict[str, dict[str, Origin]] = {"": {}}
        self.update(origins or {})

    def within(self, path: str) -> dict[str, Origin]:
        """Those of this path and its parts."""
        return dict(self._tables.get(path, {}))

    def forget(self, path: str) -> None:
        for inner in self.within(path):
            del self[inner]

    def nearest(self, path: str) -> Origin | None:
        """That of this path, or else of the closest table around it."""
        return next((self[table] for table in reversed(_tables_of(path)) if table in self), None)

    def __getitem__(self, path: str) -> Origin:
        return self._tables[""][path]

    def __setitem__(self, path: str, origin: Origin) -> None:
        for table in _tables_of(path):
            self._tables.setdefault(table, {})[path] = origin

    def __delitem__(self, path: str) -> None:
        for table in _tables_of(path):
            del self._tables[table][path]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables[""])

    def __len__(self) -> int:
        return len(self._tables[""])

    def __deepcopy__(self, memo: dict) -> "Origins":
        return Origins(self)  # an Origin never changes


def likewise(others: Iterable[Origin]) -> str:
    """The end of a message that holds for further keys too."""
    keys = [origin.key for origin in others]
    more = f" and {len(keys) - _KEYS_NAMED} more" if len(keys) > _KEYS_NAMED else ""
    return f" (likewise {', '.join(keys[:_KEYS_NAMED])}{more})" if keys else ""


def _tables_of(path: str) -> list[str]:
    """From the whole, which is "", down to the path itself."""
    return ["", *accumulate(path.split("."), "{}.{}".format)]
