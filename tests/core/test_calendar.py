import datetime

import numpy as np
import pytest

from jaxsim.core.calendar import dates_from, epidemiological_week, in_yearly_span, parse_month_day, weekday


def test_weekdays_agree_with_the_standard_library():
    dates = dates_from(datetime.date(1969, 12, 1), 100)
    assert weekday(dates).tolist() == [date.weekday() for date in dates.tolist()]


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("2012-01-01", (2012, 1)),
        ("2011-12-31", (2011, 52)),
        ("2015-01-03", (2014, 53)),
        ("2013-12-29", (2014, 1)),
    ],
)
def test_epidemiological_weeks(date, expected):
    assert epidemiological_week(np.datetime64(date)) == expected


def test_a_yearly_span_includes_both_ends_and_may_cross_new_year():
    dates = dates_from(datetime.date(2012, 1, 1), 366)
    summer = dates[in_yearly_span(dates, "06-01", "08-31")]
    assert (str(summer[0]), str(summer[-1]), len(summer)) == ("2012-06-01", "2012-08-31", 92)
    assert in_yearly_span(dates, "12-15", "02-29").sum() == 17 + 31 + 29


@pytest.mark.parametrize("text", ["13-01", "02-30", "June 1", ""])
def test_an_impossible_day_of_the_year_is_refused(text):
    with pytest.raises(ValueError, match="MM-DD"):
        parse_month_day(text)
