"""Dates: weekends, yearly spans and epidemiological weeks."""

import datetime
import re

import numpy as np
from jaxtyping import Bool, Int, Shaped

Dates = Shaped[np.ndarray, "*days"]  # datetime64[D]


def parse_month_day(text: str) -> tuple[int, int]:
    """Read a yearly date written MM-DD."""
    match = re.fullmatch(r"(\d\d?)-(\d\d?)", text)
    try:
        date = datetime.date(2000, int(match[1]), int(match[2])) if match else None  # a leap year
    except ValueError:
        date = None
    if date is None:
        raise ValueError(f"{text!r} is not a day of the year: write it as MM-DD, such as 06-01")
    return date.month, date.day


def dates_from(start: datetime.date, days: int) -> Dates:
    return np.datetime64(start, "D") + np.arange(days)


def weekday(dates: Dates) -> Int[np.ndarray, "*days"]:
    """0 for Monday to 6 for Sunday."""
    return (dates.astype(np.int64) + 3) % 7  # 1970-01-01 was a Thursday


def in_yearly_span(dates: Dates, first: str, last: str) -> Bool[np.ndarray, "*days"]:
    """Whether each date lies from MM-DD `first` to `last`, both included. A span may cross New Year."""
    months = dates.astype("datetime64[M]")
    today = 100 * (months.astype(np.int64) % 12 + 1) + (dates - months).astype(np.int64) + 1
    low, high = (100 * month + day for month, day in map(parse_month_day, (first, last)))
    return (today >= low) & (today <= high) if low <= high else (today >= low) | (today <= high)


def epidemiological_week(dates: Dates) -> tuple[Int[np.ndarray, "*days"], Int[np.ndarray, "*days"]]:
    """The MMWR year and week: weeks run Sunday to Saturday, and belong to their Wednesday's year."""
    wednesday = dates + 3 - (weekday(dates) + 1) % 7
    year = wednesday.astype("datetime64[Y]")
    return year.astype(np.int64) + 1970, (wednesday - year).astype(np.int64) // 7 + 1
