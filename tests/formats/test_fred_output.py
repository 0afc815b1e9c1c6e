import pandas as pd
import pytest

import jaxsim
from jaxsim.community.assignment import assign_places
from jaxsim.community.places import Setting
from jaxsim.community.population import NONE


def read_pairs(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    table = pd.DataFrame([row[1::2] for row in rows], columns=rows[0][::2])
    numbers = table.columns.difference(["Date", "WkDay", "at", "subtype"])
    return table.assign(**{key: pd.to_numeric(table[key]) for key in numbers})


@pytest.fixture(scope="module")
def scenario():
    changes = {"population.town.people": 2000, "run.days": 30, "transmission.transmissibility": 2.5}
    return jaxsim.load("flu", overrides=changes | {"staying_home.probability": 1})


@pytest.fixture(scope="module")
def files(scenario, tmp_path_factory):
    folder = jaxsim.run(scenario, 3).save(tmp_path_factory.mktemp("run"), native=True, report=False)
    assert sorted(path.name for path in (folder / "native").iterdir()) == ["1", "2", "3"]
    return read_pairs(folder / "native/2/out2.txt"), read_pairs(folder / "native/2/infections2.txt")


def test_the_keys_are_freds_in_freds_order(files, reference_dir):
    for ours, name in zip(files, ["out1.txt", "infections1.txt"], strict=True):
        assert list(ours) == list(read_pairs(reference_dir / "reference/community/formats" / name))


def test_the_two_files_agree(files):
    out, infections = files
    assert (out.S_0 + out.E_0 + out.I_0 + out.R_0 == out.N).all()
    assert out.loc[6, ["Date", "WkDay", "Week", "Year"]].tolist() == ["2012-01-08", "Sun", 2, 2012]
    assert out.AR_0.iloc[-1] == pytest.approx(len(infections) / 20, abs=0.006)
    for key, letter in {
        "X": "X",
        "H": "H",
        "Nbr": "N",
        "Sch": "S",
        "Cls": "C",
        "Wrk": "W",
        "Off": "O",
    }.items():
        assert out[f"{key}_0"].sum() == (infections["at"] == letter).sum() > 0
    assert out.GQ_0.sum() == out.Nursing_Home_0.sum() == (infections.subtype == "L").sum()
    cohort = infections.host[infections.day == 3]
    caused = infections.infector.isin(cohort) & (infections.day <= 13)
    assert out.RR_0[13] == pytest.approx(caused.sum() / len(cohort), abs=0.006)


def test_circumstances_are_those_of_the_population(files, scenario):
    infections, population = files[1], scenario.population
    assert (infections.age - population.age[infections.host])[infections.age < 90].between(0, 1.1).all()
    assert set(infections.inf_sympt[infections["at"] == "H"]) == {0, 1}
    assert set(infections.inf_sympt[infections["at"].isin(list("NSCWO"))]) == {0}  # the ill all stay home
    assert 0.5 < infections.sick_leave[population.workplace[infections.host] != NONE].mean() < 0.85
    assert not infections.sick_leave[infections.age < 14].any()

    places = assign_places(population, scenario.settings.places, scenario.settings.neighborhoods)
    for letter, setting in {"H": Setting.HOUSEHOLD, "C": Setting.SCHOOL, "O": Setting.WORKPLACE}.items():
        rows = infections[infections["at"] == letter]
        assert rows["size"].tolist() == places.sizes(setting)[places.place[rows.host, setting]].tolist()
    visits = infections[infections["at"] == "N"]
    assert (visits.groupby(["day", "infector"]).place.nunique() == 1).all()
    assert visits.groupby("infector").place.nunique().max() > 1
