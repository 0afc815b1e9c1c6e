"""The livestock model's tables of places: premises, counties and resource sites."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from jaxsim.core.errors import InputError, warn
from jaxsim.formats.cells import GAPS, column_key
from jaxsim.formats.sheet import Sheet
from jaxsim.formats.text import Contents
from jaxsim.livestock.population import Counties, Premises, Sites
from jaxsim.livestock.projection import Plane
from jaxsim.livestock.settings import MAX_PREMISES

MAX_HEAD = 10**9
MAX_FIPS = 2**31 - 1
MAX_METRES = 1e8
_NOTABLE_DISTORTION = 0.02
_WORST_DISTORTION = 0.1
_ROWS_LOOKED_AT = 1000  # to tell what an unread column holds
_COUNT = re.compile(r"[0-9]+([.,]0+)?|[0-9]{1,3}(,[0-9]{3})+")

_PLACE = {
    "fips": ("county", "county_fips", "county_id", "fips_code", "county_code", "geoid", "region"),
    "x": ("x_m", "easting"),
    "y": ("y_m", "northing"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
}
_PREMISES = _PLACE | {
    "id": ("premises", "premises_id", "premisesid", "farm", "farm_id"),
    "market": ("is_market", "markets"),
}
_COUNTIES = _PLACE | {"state": ("state_name",), "area": ("area_m2",)}
_SITES = _PLACE | {"id": ("site", "site_id"), "capacity": ("animals",)}


def read_premises(contents: Contents, species: Sequence[str], y_first: bool) -> tuple[Premises, Plane | None]:
    """Also the plane that they were put on, if they came in degrees."""
    for name in species:
        if column_key(name) in _PREMISES:
            raise InputError(f"{contents.path}: a species cannot be called {name}, as a column is; rename it")
    layout = ["id", "fips", *("yx" if y_first else "xy"), *species]
    sheet = Sheet.open(contents, [*layout, "market"], _PREMISES)
    axes = _axes(sheet)
    sheet.require_columns(["id", "fips", *axes, *species] if sheet.has_header else layout, optional=1)
    kinds: dict[str, type] = {"id": int, "fips": int, **dict.fromkeys(axes, float)}
    kinds |= dict.fromkeys(species, int) | ({"market": str} if "market" in sheet.positions else {})
    columns = sheet.read(kinds)
    if not 0 < len(columns["id"]) <= MAX_PREMISES:
        raise sheet.error(f"has {len(columns['id']):,} premises; give from 1 to {MAX_PREMISES:,}")
    sheet.require(columns["id"] >= 0, "id", "is negative; number the premises from 0 or 1")
    sheet.require_distinct(columns["id"], "id", "give each premises its own id")
    _check_fips(sheet, columns)
    for name in species:
        sheet.require(columns[name] >= 0, name, "is a negative herd; give a head count of 0 or more")
        sheet.require(columns[name] <= MAX_HEAD, name, f"is too many; give at most {MAX_HEAD:,} head")
    heads = np.column_stack([columns[name] for name in species])
    sheet.require(heads.sum(axis=1) <= MAX_HEAD, "id", f"holds too many animals; give at most {MAX_HEAD:,}")
    is_market = _markets(sheet, columns)
    if axes == ("x", "y"):
        plane, (x, y) = None, _metres(sheet, columns)
        _notice_degrees(sheet, x, y)
    else:
        plane = _fit_plane(sheet, *_degrees(sheet, columns, *axes))
        x, y = plane.project(columns["latitude"], columns["longitude"])
    if sheet.has_header:
        _warn_of_unread(sheet, y_first)
    return Premises(columns["id"], columns["fips"], x, y, heads, is_market), plane


def read_counties(contents: Contents, plane: Plane | None) -> Counties:
    """Only the states bear on results. Areas and positions that cannot be had are NaN."""
    layout = ["fips", "state", "area", "x", "y"]
    sheet = Sheet.open(contents, layout, _COUNTIES, spaced_text=True)
    sheet.require_columns(layout[:2] if sheet.has_header else layout)
    measures = [name for name in ("area", *_axes(sheet)) if name in sheet.positions]
    columns = sheet.read({"fips": int, "state": str, **dict.fromkeys(measures, float)})
    _check_fips(sheet, columns)
    sheet.require_distinct(columns["fips"], "fips", "list each county once")
    sheet.require(columns["state"] != "", "state", "is not a state; give its name or code")
    _notice_two_spellings(contents, columns["fips"], columns["state"])
    unknown = np.full(len(columns["fips"]), np.nan)
    placed = _on_plane(sheet, columns, plane) if set(_axes(sheet)) <= set(columns) else None
    x, y = placed or (unknown, unknown)
    return Counties(columns["fips"], columns["state"].astype(str), columns.get("area", unknown), x, y)


def read_sites(contents: Contents, plane: Plane | None, counties: Counties | None) -> Sites:
    """With `counties`, each site must lie in one of them."""
    layout = ["id", "fips", "x", "y", "capacity"]
    sheet = Sheet.open(contents, layout, _SITES, spaced_text=True)
    axes = _axes(sheet)
    sheet.require_columns(["fips", *axes, "capacity"] if sheet.has_header else layout)
    columns = sheet.read({"fips": int, **dict.fromkeys(axes, float), "capacity": float})
    if not len(columns["fips"]):
        raise sheet.error("has no sites below it; add them")
    _check_fips(sheet, columns)
    sheet.require(columns["capacity"] >= 0, "capacity", "is negative; give a number of animals")
    if counties is not None:
        known = np.isin(columns["fips"], counties.fips)
        sheet.require(known, "fips", "is not in the county file, so its state is unknown; add it there")
    if (placed := _on_plane(sheet, columns, plane)) is None:
        given, wanted = ("metres", "latitude and longitude") if plane else ("degrees", "x and y in metres")
        raise sheet.error(f"the sites are in {given}, but the premises are not; give {wanted} here too")
    return Sites(columns["fips"], *placed, np.minimum(columns["capacity"], 2.0**53).astype(np.int64))


def _notice_two_spellings(contents: Contents, fips: np.ndarray, states: np.ndarray) -> None:
    """Of one state, by code and by name. The thousands of a FIPS code are its state's number."""
    named = sorted(set(zip((fips // 1000).tolist(), map(str, states), strict=True)))
    codes = {(number, name[0].upper()): name for number, name in named if len(name) == 2}
    for number, name in named:
        if number and len(name) > 2 and (code := codes.get((number, name[0].upper()))):
            warn(f"{contents.path}: {code} and {name} count as two states; if they are one, spell it one way")
            return


def _axes(sheet: Sheet) -> tuple[str, str]:
    in_degrees = {"latitude", "longitude"} & set(sheet.positions) and not {"x", "y"} <= set(sheet.positions)
    return ("latitude", "longitude") if in_degrees else ("x", "y")


def _check_fips(sheet: Sheet, columns: dict[str, np.ndarray]) -> None:
    sound = (columns["fips"] >= 0) & (columns["fips"] <= MAX_FIPS)
    sheet.require(sound, "fips", f"is not a county code; give a whole number from 0 to {MAX_FIPS}")


def _markets(sheet: Sheet, columns: dict[str, np.ndarray]) -> np.ndarray:
    if "market" not in columns:
        return np.zeros(len(columns["id"]), bool)
    yes, no = {"1", "1.0", "TRUE", "YES"}, {"0", "0.0", "FALSE", "NO"}
    flags = columns["market"].tolist()
    remedy = "write 1 or 0" + ("" if sheet.has_header else ", or name one more species if it counts animals")
    sheet.require(np.array([flag in yes or flag in no for flag in flags]), "market", f"is no flag; {remedy}")
    return np.array([flag in yes for flag in flags])


def _metres(sheet: Sheet, columns: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    for axis in "xy":
        sheet.require(np.abs(columns[axis]) <= MAX_METRES, axis, "is off the Earth; give it in metres")
    return columns["x"], columns["y"]


def _degrees(
    sheet: Sheet, columns: dict[str, np.ndarray], latitude: str, longitude: str
) -> tuple[np.ndarray, np.ndarray]:
    problem = "is not a {}; give degrees from -{} to {}, or name the columns x and y if they hold metres"
    sheet.require(np.abs(columns[latitude]) <= 90, latitude, problem.format("latitude", 90, 90))
    sheet.require(np.abs(columns[longitude]) <= 360, longitude, problem.format("longitude", 180, 180))
    return columns[latitude], columns[longitude]


def _fit_plane(sheet: Sheet, latitude: np.ndarray, longitude: np.ndarray) -> Plane:
    plane = Plane.fitted(latitude, longitude)
    worst = plane.distortion(latitude, longitude).max()
    if not worst <= _NOTABLE_DISTORTION:
        x, y = Plane(plane.axes, np.ones(1, complex)).project(latitude, longitude)
        fault = sheet.fault(
            int(np.hypot(x, y).argmax()),
            "longitude",
            f"lies so far from the other premises that distances on one plane are off by up to {worst:.0%}; "
            "check this row, or run distant regions apart",
        )
        if not worst <= _WORST_DISTORTION:
            raise fault
        warn(str(fault))
    return plane


def _may_be_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    narrow, wide = sorted([np.abs(x).max(initial=0), np.abs(y).max(initial=0)])
    return bool(narrow <= 90 and wide <= 360)


def _look_like_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    """Places a few metres apart are made up, and have round positions."""
    return _may_be_degrees(x, y) and 2 * int(np.count_nonzero((x % 1 != 0) | (y % 1 != 0))) > len(x)


def _notice_degrees(sheet: Sheet, x: np.ndarray, y: np.ndarray) -> None:
    if column_key(sheet.table.header[sheet.positions["x"]]) == "x_m" or not _look_like_degrees(x, y):
        return
    fault = sheet.error(
        "x and y look like degrees, but must be metres; start the file with a header that names these "
        "columns longitude and latitude (or x_m and y_m, if they are metres)"
    )
    if max(np.abs(x).min(), np.abs(y).min()) > 5:  # a made-up plot would start at the origin
        raise fault
    warn(str(fault))


def _on_plane(
    sheet: Sheet, columns: dict[str, np.ndarray], plane: Plane | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Positions on the premises' plane, or None if only one of the two files is in degrees."""
    if "latitude" in columns:
        return plane.project(*_degrees(sheet, columns, "latitude", "longitude")) if plane else None
    x, y = _metres(sheet, columns)
    if plane is None:
        return None if _look_like_degrees(x, y) and np.abs(y).min() > 5 else (x, y)
    return plane.project(*_degrees(sheet, columns, "y", "x")) if _may_be_degrees(x, y) else None


def _warn_of_unread(sheet: Sheet, y_first: bool) -> None:
    if y_first:
        warn(str(sheet.error("the header names the columns, so the setting for y before x has no effect")))
    columns = zip(*(cells for _, cells in islice(sheet.table.rows(), _ROWS_LOOKED_AT)), strict=True)
    unread = [
        name
        for at, (name, cells) in enumerate(zip(sheet.table.header, columns, strict=True))
        if name and at not in sheet.positions.values() and ("market" in name.lower() or _are_counts(cells))
    ]
    if unread:
        problem = f"no use is made of {', '.join(unread)}; if a column counts animals, add it to the species"
        problem += ", and if it marks markets, name it market" * ("market" in "".join(unread).lower())
        warn(str(sheet.error(problem)))


def _are_counts(cells: Sequence[str]) -> bool:
    filled = [text for cell in cells if (text := cell.strip()).lower() not in GAPS]
    return bool(filled) and 2 * sum(bool(_COUNT.fullmatch(text)) for text in filled) >= len(filled)
