"""The numbered lines of a USDOS config, and the lists and numbers on them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from jaxsim.core.errors import InputError
from jaxsim.formats.draft import Draft
from jaxsim.formats.origins import Origin
from jaxsim.formats.schema import builtin_value
from jaxsim.formats.text import TextFile, plain

SETTINGS = 77
UNUSED = "*"

# Each setting that jaxsim reads: what it is, and the setting or table that it fills.
MEANINGS = {
    1: ("batch name", "output.native.batch_name"),
    2: ("summary output", "output.native.summary"),
    3: ("detailed output", "output.native.detail"),
    4: ("cells output", "output.native.cells"),
    11: ("premises file", "population.premises"),
    12: ("species", "herds.species"),
    13: ("time steps", "run.steps"),
    14: ("most infectious premises", "run.max_infectious"),
    17: ("y before x", "population.y_first"),
    18: ("county file", "population.counties"),
    19: ("start day", "run.start_day"),
    21: ("seed source", "seeding.file"),
    22: ("seed file type", "seeding.kind"),
    23: ("market behaviour", "herds.markets_spread"),
    24: ("susceptibility exponents", "herds.species.*.susceptibility_exponent"),
    25: ("infectiousness exponents", "herds.species.*.infectiousness_exponent"),
    26: ("susceptibility constants", "herds.species.*.susceptibility"),
    27: ("infectiousness constants", "herds.species.*.infectiousness"),
    28: ("kernel type", "spread.kernel.kind"),
    29: ("kernel parameters", "spread.kernel"),
    30: ("data kernel file", "spread.kernel.table"),
    31: ("latency", "disease.latent"),
    32: ("infectious period", "disease.infectious"),
    33: ("partial transition", "disease.curve"),
    34: ("partial transition parameters", "disease.partial_transition"),
    36: ("cell file", "output.native.cell_file"),
    37: ("cell side", "output.native.cell_side_m"),
    38: ("cell options", "output.native.cell_max_premises"),
    41: ("shipment method", "shipments.source"),
    42: ("shipment scaling", "shipments.scale"),
    44: ("shipment rate tables", "shipments.tables"),
    45: ("periods", "shipments.periods"),
    46: ("period starts", "shipments.period_starts"),
    50: ("exposed shipments", "shipments.from_exposed"),
    51: ("control types", "control"),
    52: ("constraint types", "control.*.constraint"),
    53: ("constraint parameters", "control.*.limit"),
    54: ("spatial scales", "control.shipping_ban.scale"),
    55: ("constraint files", "control.*.resources"),
    56: ("constraint file types", "control.*.resources"),
    57: ("mean effectiveness lags", "control.*.delay.mean"),
    58: ("variances of effectiveness lags", "control.*.delay.variance"),
    59: ("mean inactivation lags", "control.*.lasts.mean"),
    60: ("variances of inactivation lags", "control.*.lasts.variance"),
    61: ("control effectiveness", "control.*.prevents_transmission"),
    63: ("trigger types", "control.triggers.*.counts"),
    64: ("trigger values", "control.triggers.*.over"),
    65: ("trigger controls", "control.triggers.*.control"),
    66: ("response targets", "control.triggers.*.radius_m"),
    67: ("prioritisation", "control.triggers"),
    71: ("index reporting lag", "reporting.index_lag"),
    72: ("reporting lag", "reporting.lag"),
    73: ("DC reporting lag", "reporting.dangerous_contact_lag"),
    74: ("DC scaling", "reporting.tracing_scale_susceptible"),
}
IGNORED = {
    **dict.fromkeys((5, 6, 20), "reserved"),
    15: "verbose level",
    16: "disabled",
    47: "origin covariates",
    48: "destination covariates",
}

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NUMBERED_COMMENT = re.compile(r"#\s*\(([0-9]{1,3})\)")
_QUOTES = "\"'\u201c\u201d"

T = TypeVar("T")


def meaning(number: int) -> str:
    return MEANINGS[number][0] if number in MEANINGS else IGNORED.get(number, "unused")


@dataclass(frozen=True)
class Line:
    """A setting's text, or one item of it."""

    setting: int
    text: str
    given: Origin
    label: str = ""  # which item this is

    @classmethod
    def overriding(cls, setting: int, value: object) -> "Line":
        return cls(setting, _unquoted(as_text(builtin_value(value))), Origin(str(setting)))

    @property
    def origin(self) -> Origin:
        return replace(self.given, key=f"{self.given.key} ({self.label or meaning(self.setting)})")

    @property
    def is_unused(self) -> bool:
        return self.text.upper() in (UNUSED, "NA")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")

    def wrong(self, wanted: str) -> InputError:
        return self.error(f"must be {wanted}, not {repr(self.text[:60]) if self.text else 'empty'}")

    def split(self, separator: str = ",") -> list["Line"]:
        parts = [_unquoted(part) for part in self.text.removesuffix(separator).split(separator)]
        if not all(parts):
            raise self.error(f"has an empty item in {self.text[:60]!r}; fill it in, or remove a {separator}")
        return [replace(self, text=part) for part in parts]

    def each(self, labels: Sequence[str], of: str = "", separator: str = ",") -> list["Line"]:
        """Exactly one item for each label. `of` says where the labels come from."""
        items = self.split(separator)
        if len(items) != len(labels):
            found = f"is {self.text}" if self.is_unused else f"has {len(items)} item{'s' * (len(items) > 1)}"
            wanted = f"one for each {of} ({', '.join(labels)})" if of else ", ".join(labels)
            marks = "commas" if separator == "," else "semicolons"
            raise self.error(f"{found}, but needs {len(labels)}; give {wanted}, separated by {marks}")
        whole = self.label or meaning(self.setting)
        return [replace(item, label=f"{whole}, {label}") for item, label in zip(items, labels, strict=True)]

    def number(self) -> float:
        if not _NUMBER.fullmatch(self.text) or not math.isfinite(float(self.text)):
            raise self.wrong("a number")
        return float(self.text)

    def whole(self) -> int:
        if not _NUMBER.fullmatch(self.text) or not float(self.text).is_integer():
            raise self.wrong("a whole number")
        return int(float(self.text))

    def choice(self, options: Mapping[str, T]) -> T:
        text = f"{float(self.text):g}" if _NUMBER.fullmatch(self.text) else self.text.lower()
        for name, value in options.items():
            if name.lower() == text:
                return value
        *others, last = options
        raise self.wrong(f"{', '.join(others)} or {last}" if others else last)

    def flag(self) -> bool:
        return not self.is_unused and self.choice({"0": False, "1": True})

    def file(self) -> str:
        if self.is_unused or not self.text:
            raise self.wrong("the name of a file")
        return self.text


@dataclass
class Translation:
    """Lines on their way into a draft. It notes which were read, and what each has set."""

    lines: Mapping[int, Line]
    draft: Draft
    read: set[int] = field(default_factory=set)
    assigned: list[tuple[Line, str, object]] = field(default_factory=list)

    def __getitem__(self, setting: int) -> Line:
        self.read.add(setting)
        return self.lines[setting]

    def put(self, line: Line, value: object, path: str | None = None) -> None:
        path = path or MEANINGS[line.setting][1]
        self.draft.set(path, value, line.origin)
        self.assigned.append((line, path, value))

    def put_numbers(self, line: Line, table: str, fields: Mapping[str, str]) -> None:
        """`fields` gives the manual's name for each of the table's fields, in the line's order."""
        for name, item in zip(fields, line.each(list(fields.values())), strict=True):
            self.put(item, item.number(), f"{table}.{name}")

    def warn(self, line: Line, problem: str) -> None:
        self.draft.warnings.append(f"{line.origin}: {problem}")


def read_lines(file: TextFile) -> dict[int, Line]:
    statements = [(line, text) for line, text in file.statements() if text.strip(",;\t ")][:SETTINGS]
    _refuse_shift(file, [line for line, _ in statements])
    if len(statements) < SETTINGS:
        raise InputError(
            f"{file.path}, line {statements[-1][0]}: the config ends at setting {len(statements)}, but must "
            f"have {SETTINGS}, one a line; restore the missing ones, with * for one that is unused"
        )
    return {
        setting: Line(setting, _unquoted(text), Origin(f"setting {setting}", file.path, line))
        for setting, (line, text) in enumerate(statements, 1)
    }


def _refuse_shift(file: TextFile, lines: list[int]) -> None:
    """Where comments number the settings, they show at which line one was lost or added."""
    texts = file.text.split("\n")
    marks = [(setting, _NUMBERED_COMMENT.search(texts[line - 1])) for setting, line in enumerate(lines, 1)]
    marked = [(setting, int(mark[1])) for setting, mark in marks if mark]
    if len(marked) > len(lines) / 2 and all(setting != mark for setting, mark in marked[-2:]):
        setting, mark = next(pair for pair in marked if pair[0] != pair[1])
        remedy = (
            "restore the missing line above, with * for a setting that is unused"
            if mark > setting
            else "remove the extra line above, or start it with #"
        )
        raise InputError(
            f"{file.path}, line {lines[setting - 1]}: is marked ({mark}), but stands as setting {setting}; "
            f"{remedy}"
        )


def as_text(value: object) -> str:
    """A value as a config writes it."""
    if isinstance(value, list | tuple):
        nested = any(isinstance(item, list | tuple) for item in value)
        return (";" if nested else ",").join(map(as_text, value)) or UNUSED
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e15):
        return str(int(value))
    return UNUSED if value is None else str(value)


def _unquoted(text: str) -> str:
    text = plain(text)
    wrapped = len(text) > 1 and text[0] in _QUOTES and text[-1] in _QUOTES
    return text[1:-1].strip() if wrapped and not set(text[1:-1]) & set(_QUOTES) else text
