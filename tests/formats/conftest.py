import pytest

_SCHOOL_COLUMNS = (
    "name,stabbr,address,city,county,zipcode,zip4,nces_id,total,prek,kinder,gr01_gr12,ungraded,"
    "latitude,longitude,source,stco"
)
# id, size, latitude, longitude; not in id order, and 9 sorts before 10 only as a number
_HOUSEHOLDS = [(30, 2, 41.3, -79.3), (9, 1, 41.0, -79.0), (10, 3, 41.1, -79.1), (20, 1, 41.2, -79.2)]
_HOUSEHOLDS += [(40, 1, 41.4, -79.4)]
# id, household, age, school, workplace
_PEOPLE = [
    (101, 10, 41, "", 7002),
    (102, 30, 35, "", 7001),
    (103, 10, 9, 501, ""),
    (104, 9, 80, "X", "X"),
    (105, 10, 17, 502, 7001),
    (106, 20, 55, "", ""),
    (107, 30, 0, "", ""),
    (108, 40, 28, "", 7002),
]


def _lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def _tables(old):
    schools = [
        f'{school},"ÉCOLE, THE","PA",,,"A COUNTY",,,"1",50,0,0,50,,{latitude},-79.5,"NCES","42065"'
        for school, latitude in ((502, 41.52), (501, 41.51))
    ]
    return {
        "synth_people": _lines(
            "p_id,hh_id,serialno,stcotrbg,age,sex,race,sporder,relate,school_id,workplace_id"
            if old
            else "sp_id,sp_hh_id,serialno,stcotrbg,age,sex,race,sporder,relate,sp_school_id,sp_work_id",
            ['{},{},1,"42",{},1,1,1,0,{},{}'.format(*person) for person in _PEOPLE],
        ),
        "synth_households": _lines(
            "hh_id,serialno,stcotrbg,hh_race,hh_income,hh_size,hh_age,latitude,longitude"
            if old
            else "sp_id,serialno,stcotrbg,hh_race,hh_income,hh_size,hh_age,latitude,longitude",
            ['{},1,"42",1,-500,{},50,{},{}'.format(*household) for household in _HOUSEHOLDS],
        ),
        "synth_gq": _lines(
            "gq_id,gq_type,persons,stcotrbg2010,stcotrbg2000,latitude,longitude",
            ['62,"N",1,"42","42",41.62,-79.6', '61,"C",2,"42","42",41.61,-79.6'],
        )
        if old
        else _lines(
            "sp_id,gq_type,persons,stcotrbg,latitude,longitude",
            ['62,"N",1,"42",41.62,-79.6', '61,"C",2,"42",41.61,-79.6'],
        ),
        "synth_gq_people": _lines(
            "p_id,gq_id,gq_type,sporder,age,sex", ["201,62,N,1,91,2", "202,61,C,1,19,1", "203,61,C,2,20,2"]
        )
        if old
        else _lines("sp_id,sp_gq_id,sporder,age,sex", ["201,62,1,91,2", "202,61,1,19,1", "203,61,2,20,2"]),
        "schools": _lines(f"{'school_id' if old else 'sp_id'},{_SCHOOL_COLUMNS}", schools),
        "workplaces": _lines(
            f"{'workplace_id' if old else 'sp_id'},workers,latitude,longitude",
            ["7002,9,41.72,-79.72", "7001,9,41.71,-79.71"],
        ),
    }


@pytest.fixture
def write_rti(tmp_path):
    """Write five households as an RTI folder. A table's keyword edits its text, or drops it if None."""

    def write(name="village", *, old=False, encoding="utf-8", every=lambda text: text, **edits):
        folder = tmp_path / name
        folder.mkdir(parents=True)
        for table, text in _tables(old).items():
            if edit := edits.get(table, lambda text: text):
                (folder / f"{folder.name}_{table}.txt").write_bytes(every(edit(text)).encode(encoding))
        return folder

    return write


@pytest.fixture
def write_file(tmp_path, monkeypatch):
    """Write a file in a working directory of the test's own, on a machine without FRED."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FRED_HOME", raising=False)

    def write(text, name="params"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return name

    return write
