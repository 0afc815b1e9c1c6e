"""However a table is saved, its readers give back what was written. Anything else gets an `InputError`."""

import datetime
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsim.core.errors import InputError, collected_warnings
from jaxsim.formats.age_table import COLUMNS, read_age_table
from jaxsim.formats.case_list import read_case_list
from jaxsim.formats.cells import Cell, lone_date, read_dates, read_numbers
from jaxsim.formats.fred_syntax import parse_number
from jaxsim.formats.livestock_tables import read_kernel
from jaxsim.formats.marginals import read_flows
from jaxsim.formats.memberships import read_memberships
from jaxsim.formats.number_rows import number_rows
from jaxsim.formats.observations import read_observations
from jaxsim.formats.periods import TIME_COLUMNS
from jaxsim.formats.premises import read_premises
from jaxsim.formats.seed_lines import read_seed_lines
from jaxsim.formats.text import Contents, read_text, utf8_blocks
from jaxsim.formats.text_table import TextTable
from tests.formats.properties import decimals, seeded, styles

pytestmark = pytest.mark.usefixtures("write_file")

DATE_SPELLINGS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y-%m-%d 00:00:00",
]
dates = st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1))


def saved(data):
    Path("table.csv").write_bytes(data)
    return Path("table.csv")


def cells(texts):
    return [Cell(text, "table", "line 1", "a") for text in texts]


@seeded(60)
@given(st.text("a1é語,\r\n"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]), st.integers(4, 9))
def test_text_does_not_depend_on_where_blocks_end(text, encoding, size):
    data = text.encode(encoding)
    blocks = (data[start : start + size] for start in range(0, len(data), size))
    assert b"".join(utf8_blocks(blocks, "")).decode() == text.replace("\r\n", "\n").replace("\r", "\n")


@seeded(100)
@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=3),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
)
def test_numbers_are_read_rightly_or_called_ambiguous(wholes, places, marks):
    values = [whole / 10**places for whole in wholes]
    texts = [f"{value:,.{places}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    try:
        assert read_numbers(cells(texts), trust_points=False) == values
    except InputError as error:
        assert places in (0, 3)
        assert "thousands separator or a decimal mark" in str(error)


@seeded(100)
@given(st.lists(dates, min_size=1, max_size=3), st.sampled_from(DATE_SPELLINGS))
def test_dates_are_read_rightly_or_called_ambiguous(days, spelling):
    texts = [day.strftime(spelling) for day in days]
    is_open = spelling in ("%d.%m.%Y", "%m/%d/%Y") and all(day.day <= 12 for day in days)
    if is_open and any(day.day != day.month for day in days):
        with pytest.raises(InputError, match="day or the month first"):
            read_dates(cells(texts))
        assert None in map(lone_date, texts)
    else:
        assert read_dates(cells(texts)) == days
        assert lone_date(texts[-1]) in (days[-1], None)


@seeded(40)
@given(
    st.lists(
        st.tuples(
            st.integers(1001, 56045), decimals(400, 10**6), decimals(-(10**6), 0), st.integers(0, 10**5)
        ),
        min_size=1,
        max_size=4,
    ),
    styles,
    st.booleans(),
)
def test_premises(rows, style, padded):
    written = [(at, f"{fips:05}" if padded else fips, *rest) for at, (fips, *rest) in enumerate(rows)]
    path = saved(style.save(["id", "fips", "x", "y", "beef"], written))
    read, _ = read_premises(Contents.read(path), ["beef"], False)
    assert list(zip(read.fips, read.x, read.y, read.heads[:, 0], strict=True)) == rows


@seeded(40)
@given(st.lists(st.tuples(decimals(0, 100), decimals(0, 100)), min_size=1, max_size=4), styles)
def test_age_tables(shares, style):
    rows = [(10 * at, *pair) for at, pair in enumerate([*shares, (0, 0)])]
    with collected_warnings() as warnings:
        table = read_age_table(read_text(saved(style.save(COLUMNS, rows))))
    assert list(zip(*table.mass, strict=True)) == shares
    assert table.edges.tolist() == [row[0] for row in rows]
    assert len(warnings) == (style.turn % 4 != 0)


@seeded(40)
@given(
    st.lists(st.tuples(st.integers(0, 120), decimals(0, 1), decimals(0, 1)), min_size=1, max_size=4), styles
)
def test_freds_side_files(rows, style):
    file = read_text(saved(style.save(["age", "women", "men"], rows)))
    read = number_rows(file, ["age", "female_rate", "male_rate"])
    assert [tuple(map(parse_number, fields)) for _, fields in read] == rows


@seeded(30)
@given(st.lists(decimals(1, 5000), min_size=3, max_size=5), st.sampled_from(DATE_SPELLINGS), styles)
def test_observations_and_case_lists(values, spelling, style):
    days = [datetime.date(2020, 3, 11 + at) for at in range(len(values))]
    rows = [(day.strftime(spelling), value, day.day) for day, value in zip(days, values, strict=True)]
    table = TextTable.from_file(saved(style.save(["date", "rate", "premises"], rows)), TIME_COLUMNS)
    read = read_observations(table, "rate", counts=False)
    assert (read.first_days.tolist(), read.values.tolist()) == (days, values)
    outbreak = read_case_list(table, None, None)
    assert outbreak.day.tolist() == (outbreak.agent - 11).tolist() == list(range(len(days)))


@seeded(30)
@given(st.dictionaries(st.integers(0, 9), st.sampled_from(["Aa, b", "Bé", "C; d"]), min_size=1), styles)
def test_memberships(places, style):
    read = read_memberships(saved(style.save(["person", "place"], list(places.items()))), 10)
    names = sorted(set(places.values()))
    assert read.tolist() == [names.index(places[at]) if at in places else -1 for at in range(10)]


READERS = {
    "id,fips,x,y,beef\n1,1001,500,900,5\n": lambda path: read_premises(Contents.read(path), ["beef"], False),
    "0\t0.5\n1000\t0.1\n": lambda path: read_kernel(Contents.read(path)),
    "1,2\n3\n": lambda path: list(read_seed_lines(Contents.read(path))),
    "home_fips,work_fips,commuters\n1,2,3\n": lambda path: read_flows(Contents.read(path)),
    "age,men,women\n0,1,2\n50,0,0\n": lambda path: read_age_table(read_text(path)),
    "age;rate\n20;0,5\n": lambda path: number_rows(read_text(path), ["age", "rate"]),
    "person,place\n1,a\n2,b\n": lambda path: read_memberships(path, 5),
    "day,cases\n1,2\n2,3\n3,4\n": lambda path: read_observations(
        TextTable.from_file(path, TIME_COLUMNS), counts=True
    ),
}
SCRAPS = [
    *(bytes([byte]) for byte in b'",;\t \n\r#.-e9\0\x1a\xff'),
    b"",
    b"nan",
    b"9" * 30,
    b"#N/A",
    b"Total",
]


@pytest.mark.parametrize("sound", READERS)
@seeded(40)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=4))
def test_damage_raises_nothing_but_input_errors(sound, edits):
    data = sound.encode()
    for at, removed, scrap in edits:
        data = data[:at] + scrap + data[at + removed :]
    with collected_warnings(), np.errstate(all="raise"), suppress(*[InputError] * bool(edits)):
        READERS[sound](saved(data))
