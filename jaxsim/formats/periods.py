"""The days, weeks or years that the rows of an observed series stand for."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Int, Shaped

from jaxsim.core.calendar import epidemiological_week, weekday
from jaxsim.core.errors import InputError
from jaxsim.formats.cells import Cell, read_dates, whole_number
from jaxsim.formats.targets import YEAR_DAYS
from jaxsim.formats.text_table import TextTable

Days = Shaped[np.ndarray, " observations"]  # datetime64[D], or days of the run as int64

# In order of preference. A bare year and week may only annotate a date, so the date comes first.
_CLOCKS = (
    ("mmwr_year", "mmwr_week"),
    ("epiweek",),
    ("week_end",),
    ("date",),
    ("year", "week"),
    ("day",),
    ("year",),
)
TIME_COLUMNS = tuple(name for clock in _CLOCKS for name in clock)
_SATURDAY = 5
_FIRST_WEEK_END = 6  # as a day of the run
_MONTH_DAYS = range(28, 32)
_LAST_DAY_OF_A_RUN = 1_000_000


def with_joined_dates(table: TextTable) -> TextTable:
    """Beside a month, `day` is the day of the month. With the year, those become a column of dates."""
    if table.has("date") or not (table.has("month") and table.has("day")):
        return table
    if not table.has("year"):
        raise InputError(
            f"{table.header_place}: has month and day, but no year; add it, "
            "or if day counts from the start, remove month"
        )
    parts = [[text.removesuffix(".0") for text in table.texts(name)] for name in ("year", "month", "day")]
    dates = [
        day and (f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}")
        for year, month, day in zip(*parts, strict=True)
    ]
    renamed = {"year": "", "month": "", "day": "date"}
    header = tuple(renamed.get(key, name) for key, name in zip(table.keys, table.header, strict=True))
    return replace(
        table, header=header, values_at=lambda at: dates if header[at] == "date" else table.values_at(at)
    )


def time_columns(table: TextTable) -> tuple[str, ...]:
    for clock in _CLOCKS:
        if all(map(table.has, clock)):
            return clock
    raise InputError(
        f"{table.header_place}: has no column of times; name one date, day, year, week_end or epiweek, "
        "or give both mmwr_year and mmwr_week"
    )


def read_periods(
    clock: tuple[str, ...], times: Sequence[Sequence[Cell]], period_days: int | None
) -> tuple[Days, int]:
    """The first day of each row's period, and the days in a period."""
    cells = times[-1]
    if clock == ("year",):
        if period_days:
            raise cells[0].error("names a year, but the series has period_days; remove that, or add dates")
        years = [str(whole_number(cell, 1000, 9999, "a year")) for cell in cells]
        return np.array(years, "datetime64[Y]").astype("datetime64[D]"), YEAR_DAYS
    if clock not in (("date",), ("day",)):
        if period_days == 1:
            raise cells[0].error("names a week, but the series has period_days = 1; remove period_days")
        if clock == ("week_end",):
            return _saturdays(cells) - 6, 7
        weeks = map(_epiweek, cells) if clock == ("epiweek",) else map(_year_and_week, *times)
        return np.array([_sunday(*week, cell) for week, cell in zip(weeks, cells, strict=True)]), 7

    period = period_days or 1
    if clock == ("day",):
        meaning = "a day of the run" if period == 1 else "the last day of a week of the run"
        days = np.array(
            [whole_number(cell, period - 1, _LAST_DAY_OF_A_RUN, meaning) for cell in cells], np.int64
        )
    else:
        days = np.array(read_dates(cells), "datetime64[D]")
    off_beat = np.flatnonzero((days - days[0]).astype(np.int64) % 7)
    if period == 7 and len(off_beat):
        raise cells[off_beat[0]].error(
            f"is not a whole number of weeks from {cells[0].row}; correct it, or remove period_days = 7"
        )
    if period_days is None and (clock == ("date",) or days.min() >= _FIRST_WEEK_END):
        _refuse_unclear_periods(np.diff(np.unique(days)).astype(np.int64), clock[0], cells[0])
    return days - (period - 1), period


def _refuse_unclear_periods(gaps: Int[np.ndarray, " gaps"], unit: str, first: Cell) -> None:
    if len(gaps) and not (gaps % 7).any():
        weeks = "name the column week_end (Saturdays) or " * (unit == "date")
        raise first.error(
            f"and the other {unit}s are whole weeks apart, so a row may be a week or a day; for weeks, "
            f"{weeks}add period_days = 7 to the series (each {unit} ends its week); "
            "for single days, add period_days = 1"
        )
    if len(gaps) and unit == "date" and gaps.min() in _MONTH_DAYS:
        raise first.error(
            "and the other dates are a month or more apart, so a row may be a month or a day; monthly totals "
            "cannot be fitted, so give weekly ones; for single days, add period_days = 1 to the series"
        )


def _saturdays(cells: Sequence[Cell]) -> Days:
    dates = np.array(read_dates(cells), "datetime64[D]")
    for index in np.flatnonzero(weekday(dates) != _SATURDAY)[:1]:
        raise cells[index].error(
            "is not a Saturday; correct it, or for weeks that end on another day, name the column date "
            "and add period_days = 7 to the series"
        )
    return dates


def _year_and_week(year: Cell, week: Cell) -> tuple[int, int]:
    return whole_number(year, 1000, 9999, "a year"), whole_number(week, 1, 53, "a week")


def _epiweek(cell: Cell) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9]\d{3})-?(\d\d)(?:\.0)?", cell.text)
    if not match or not 1 <= int(match[2]) <= 53:
        raise cell.error("is not a year and a week; write it like 200942")
    return int(match[1]), int(match[2])


def _sunday(year: int, week: int, cell: Cell) -> np.datetime64:
    fourth = np.array([f"{year}-01-04"], "datetime64[D]")  # always in week 1
    sunday = fourth - (weekday(fourth) + 1) % 7 + 7 * (week - 1)
    if epidemiological_week(sunday)[0][0] != year:
        raise cell.error(
            f"does not exist, since the MMWR year {year} has 52 weeks; correct it, or for ISO weeks, "
            "give each week's last day in a date column and add period_days = 7 to the series"
        )
    return sunday[0]
