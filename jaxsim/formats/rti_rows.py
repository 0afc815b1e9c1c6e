"""The columns of one RTI table, in either edition, with each row traced back to its file and line."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from jaxtyping import Bool, Int

from jaxsim.community.population import MAX_AGE, NONE
from jaxsim.core.errors import InputError, warn
from jaxsim.formats.cells import cell_error, column_key
from jaxsim.formats.converters import NO_ID, Converter, Ids, grouped, numbers, unreadable, words
from jaxsim.formats.rti_files import TableFile
from jaxsim.formats.tables import Table

# The columns used: their names in the 2010 edition, and their positions in the 2005-2009 edition.
_COLUMNS = {
    "synth_people": {"sp_id": 0, "sp_hh_id": 1, "age": 4, "sp_school_id": 9, "sp_work_id": 10}
    | {"sex": 5, "race": 6, "relate": 8},
    "synth_households": {"sp_id": 0, "hh_size": 5, "latitude": 7, "longitude": 8}
    | {"stcotrbg": 2, "hh_income": 4},
    "synth_gq": {"sp_id": 0, "gq_type": 1, "persons": 2, "latitude": 5, "longitude": 6, "stcotrbg": 4},
    "synth_gq_people": {"sp_id": 0, "sp_gq_id": 1, "age": 4, "sex": 5},
    "schools": {"sp_id": 0, "latitude": 14, "longitude": 15},
    "workplaces": {"sp_id": 0, "latitude": 2, "longitude": 3},
}
_HEAD_COUNTS = ("hh_size", "persons")  # optional, since they only serve as a check
_CODES = ("sex", "race", "relate")
_ATTRIBUTES = (*_CODES, "stcotrbg", "hh_income")  # optional too; a value that cannot be read is unknown
_UNREADABLE = -(2**7)  # in place of an attribute, until it has been warned of
BAD_AGE = MAX_AGE + 1
_OLD_FIRST_COLUMNS = ("p_id", "hh_id", "gq_id", "school_id", "workplace_id")


def _codes(cells: pa.Array) -> Int[np.ndarray, " rows"]:
    values = numbers(cells)
    codes = np.where((values >= 0) & (values < 100), values, NONE).astype(np.int8)
    codes[unreadable(cells, values)] = _UNREADABLE
    return codes


def _amounts(cells: pa.Array) -> np.ndarray:
    """Infinite where unreadable, as 45,000 is: it may have a thousands separator or a decimal mark."""
    values = numbers(cells)
    values[unreadable(cells, values) | grouped(cells)] = np.inf
    return values


def _years(cells: pa.Array) -> Int[np.ndarray, " rows"]:
    age = numbers(cells)
    return np.where((age >= 0) & (age <= MAX_AGE) & (age == np.floor(age)), age, BAD_AGE).astype(np.uint8)


# Each block is narrowed as it is read, so that a large table is never held in wide numbers.
_CONVERTERS: dict[str, Converter] = {"gq_type": words, "age": _years} | dict.fromkeys(_CODES, _codes)
_CONVERTERS |= dict.fromkeys(("stcotrbg", "hh_income"), _amounts)


@dataclass(frozen=True)
class _Part:
    table: Table
    positions: dict[str, int]
    rows: int


class Rows:
    """One table of every population, end to end."""

    def __init__(
        self, table: str, found: list[dict[str, TableFile]], ids: Ids, attributes: bool, **links: Converter
    ) -> None:
        """`links` convert the columns that hold the ids of another table."""
        converters: dict[str, Converter] = {
            column: ids if column.startswith("sp_") else _CONVERTERS.get(column, numbers)
            for column in _COLUMNS[table]
        }
        converters |= links
        self.ids = ids
        self.parts: list[_Part] = []
        pieces: dict[str, list[np.ndarray]] = {column: [] for column in converters}
        for file in (files[table] for files in found if table in files):
            opened = Table.open(
                file.name,
                file.blocks,
                [*(column for column in converters if column not in _ATTRIBUTES), *_OLD_FIRST_COLUMNS],
            )
            positions = _positions(opened, _COLUMNS[table])
            positions = {
                column: at for column, at in positions.items() if attributes or column not in _ATTRIBUTES
            }
            values = opened.read({position: converters[column] for column, position in positions.items()})
            rows = len(values[positions["sp_id"]])
            self.parts.append(_Part(opened, positions, rows))
            for column in converters:
                missing = np.broadcast_to(np.int8(NONE) if column in _CODES else np.nan, rows)
                pieces[column].append(values[positions[column]] if column in positions else missing)
            del values
        for column, convert in converters.items():
            pieces[column] = pieces[column] or [convert(pa.nulls(0, pa.string()))]
        self.columns = {column: _joined(pieces.pop(column)) for column in converters}
        for column in (column for column in _ATTRIBUTES if attributes and column in converters):
            self._warn_of_unreadable(column)

    def _warn_of_unreadable(self, column: str) -> None:
        values = self.columns[column]
        if (rows := np.flatnonzero(values == (_UNREADABLE if column in _CODES else np.inf))).size:
            values[rows] = NONE if column in _CODES else np.nan
            problem = f"is no plain number, so it is unknown (rows affected: {len(rows):,}); correct it"
            warn(str(cell_error(*self.cell(int(rows[0]), column), problem)))

    def cell(self, row: int, column: str) -> tuple[str, str]:
        for part in self.parts:
            if row < part.rows:
                break
            row -= part.rows
        return part.table.cell(row, part.positions[column])

    def require(self, sound: Bool[np.ndarray, " rows"], column: str, problem: str) -> None:
        if not sound.all():
            raise cell_error(*self.cell(int(sound.argmin()), column), problem)


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _positions(table: Table, columns: dict[str, int]) -> dict[str, int]:
    header, where = [column_key(name) for name in table.header], f"{table.name}, line {table.header_line}"
    if header[0] in _OLD_FIRST_COLUMNS and "sp_id" not in header:
        fits = {
            column: at < len(header) and (column not in header or header[at] == column)
            for column, at in columns.items()
        }
        for column, position in columns.items():
            if not fits[column] and column not in _ATTRIBUTES:
                raise InputError(
                    f"{where}: a header that starts with {header[0]} marks the 2005-2009 edition, in which "
                    f"{column} is column {position + 1}; restore that layout, or use the 2010 column names"
                )
        return {column: position for column, position in columns.items() if fits[column]}
    for column in (column for column in columns if column not in _ATTRIBUTES):
        if column not in header and column not in _HEAD_COUNTS:
            raise InputError(f"{where}: column {column} is missing; add it, or correct its name")
        if header.count(column) > 1:
            raise InputError(f"{where}: column {column} appears twice; remove or rename one")
    return {column: header.index(column) for column in columns if column in header}


def require_ids(rows: Rows, *, shared: bool = False) -> None:
    """Ids are present and unique. With `shared`, one may recur in another population."""
    keys = rows.columns["sp_id"]
    rows.require(keys != NO_ID, "sp_id", "is not an id; give every row one")
    if totals := rows.ids.totals():
        rows.require(~np.isin(keys, totals), "sp_id", "is not an id; remove the row")
    ends = np.cumsum([part.rows for part in rows.parts]).tolist() if shared else [len(keys)]
    for start, end in zip([0, *ends], ends, strict=False):
        ordered = np.sort(keys[start:end])
        if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
            first, second = start + np.flatnonzero(keys[start:end] == repeated[0])[:2]
            where, text = rows.cell(second, "sp_id")
            raise InputError(
                f"{where}: the id {text} is already used ({rows.cell(first, 'sp_id')[0]}); "
                "remove one row, or give it an id of its own"
            )
