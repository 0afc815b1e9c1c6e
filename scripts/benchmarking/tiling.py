"""A large RTI population, made by laying copies of a county side by side.

Copy k has k * 10**9 added to every id and is shifted on a near-square grid whose step is the bounding
box of the county's households. Copies share no school or workplace, so infection passes between them
only through neighbourhood visits. Copy 0 is the county itself.
"""

import io
import math
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

ID_STEP = 10**9
ID_COLUMNS = {
    "synth_households": ("sp_id",),
    "synth_people": ("sp_id", "sp_hh_id", "sp_school_id", "sp_work_id"),
    "synth_gq": ("sp_id",),
    "synth_gq_people": ("sp_id", "sp_gq_id"),
    "schools": ("sp_id",),
    "workplaces": ("sp_id",),
}
ENCODING = "latin-1"  # passes any byte through unchanged
COMMA_OUTSIDE_QUOTES = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')

Row = dict[str, str]


def write_tiled(source: Path, copies: int, folder: Path) -> None:
    """Write the tables as `folder`/<name>_<table>.txt, where the folder's name is the population's id."""
    folder.mkdir(parents=True)
    with zipfile.ZipFile(source) as archive:
        height, width = (_extent(archive, axis) for axis in ("latitude", "longitude"))
        grid_columns = math.ceil(math.sqrt(copies))
        for table, id_columns in ID_COLUMNS.items():
            with (folder / f"{folder.name}_{table}.txt").open("w", encoding=ENCODING, newline="\n") as out:
                out.write(next(_lines(archive, table)) + "\n")
                for copy in range(copies):
                    north, east = divmod(copy, grid_columns)
                    for row in _rows(archive, table):
                        _shift_ids(row, id_columns, copy)
                        _shift_site(row, north * height, east * width)
                        out.write(",".join(row.values()) + "\n")


def _lines(archive: zipfile.ZipFile, table: str) -> Iterator[str]:
    names = [name for name in archive.namelist() if name.endswith(f"_{table}.txt")]
    if len(names) != 1:
        sys.exit(f"{archive.filename} must hold one *_{table}.txt, but has {len(names)}.")
    with io.TextIOWrapper(archive.open(names[0]), encoding=ENCODING) as text:
        yield from (line.rstrip("\n") for line in text if not line.isspace())


def _rows(archive: zipfile.ZipFile, table: str) -> Iterator[Row]:
    """Yield rows with their quotes left on, so that they are written as they were read."""
    lines = _lines(archive, table)
    header = next(lines).split(",")
    if not set(ID_COLUMNS[table]) <= set(header):
        sys.exit(
            f"{archive.filename}: {table} lacks the id columns of RTI's 2010 edition; give one of those."
        )
    for line in lines:
        fields = line.split(",")
        if len(fields) != len(header):
            fields = COMMA_OUTSIDE_QUOTES.split(line)
        yield dict(zip(header, fields, strict=True))


def _extent(archive: zipfile.ZipFile, axis: str) -> float:
    degrees = [float(row[axis]) for row in _rows(archive, "synth_households")]
    return max(degrees) - min(degrees)


def _shift_ids(row: Row, id_columns: tuple[str, ...], copy: int) -> None:
    for column in id_columns:
        if row[column].isdecimal():  # otherwise empty or X: no such place
            if int(row[column]) >= ID_STEP:
                sys.exit(f"The id {row[column]} is too large to tile: ids must be below {ID_STEP:,}.")
            row[column] = str(int(row[column]) + copy * ID_STEP)


def _shift_site(row: Row, north: float, east: float) -> None:
    if "latitude" not in row:
        return
    latitude, longitude = float(row["latitude"]), float(row["longitude"])
    if latitude or longitude:  # (0, 0) stands for an unknown site
        latitude, longitude = latitude + north, longitude + east
    row["latitude"], row["longitude"] = f"{latitude:.7f}", f"{longitude:.7f}"
