"""Input past a limit is refused by name, before it is read."""

import cProfile
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxsim
from jaxsim import InputError
from jaxsim.formats import limits
from jaxsim.formats.draft import Draft
from jaxsim.formats.marginals import read_flows
from jaxsim.formats.origins import Origin
from jaxsim.formats.scenario import read_settings
from jaxsim.formats.targets_file import read_targets
from jaxsim.formats.text import Contents
from jaxsim.formats.text_table import TextTable
from jaxsim.hiv.settings import HivSettings

pytestmark = pytest.mark.usefixtures("write_file")

PAGE = Path(__file__).parents[2] / "docs" / "input.md"


def documented(label):
    return int(re.search(rf"\| {label}[^|]*\| ([\d,]+)", PAGE.read_text())[1].replace(",", ""))


def test_a_file_is_refused_by_its_size_alone(write_file, write_rti):
    """Each is a hole, which would be refused as no text if it were read."""
    os.truncate(write_file("", "big.toml"), documented("a file of settings") * 2**20 + 1)
    with pytest.raises(InputError, match=r"big.toml: is too large.*16 MiB"):
        jaxsim.load("big.toml")
    os.truncate(write_file("", "big.csv"), documented("a livestock table") * 2**30 + 1)
    with pytest.raises(InputError, match=r"big.csv: is too large.*2 GiB"):
        jaxsim.load("fmd", "big.csv")
    os.truncate(write_rti() / "village_schools.txt", documented("an RTI table") * 2**30 + 1)
    with pytest.raises(InputError, match=r"schools.txt: is too large.*64 GiB"):
        jaxsim.load("flu", "village")


def test_a_zip_may_not_expand_without_bound(write_rti, monkeypatch):
    monkeypatch.setattr(limits, "_HARMLESS_BYTES", 10**5)
    folder = write_rti(schools=lambda text: text + "\n" * 10**6)
    with zipfile.ZipFile("packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    with pytest.raises(InputError, match=r"packed.zip/village_schools.txt: would unpack to 1 MB, over 100"):
        jaxsim.load("flu", "packed.zip")


@pytest.mark.parametrize(
    ("ending", "message"), [("1" * 5000, "line 4: is longer"), ('"1' + "1,2,3,4\n" * 999, "line 4: a quote")]
)
def test_an_endless_row_is_not_gathered(write_rti, monkeypatch, ending, message):
    monkeypatch.setattr("jaxsim.formats.tables.MAX_ROW_BYTES", 1000)
    with pytest.raises(InputError, match=message):
        jaxsim.load("flu", write_rti(workplaces=lambda text: text + ending))


def test_includes_end(write_file):
    write_file("include second", "first")
    write_file("days = 3\ninclude first", "second")
    with pytest.raises(InputError, match=r"second, line 2, include: first ends up including itself"):
        read_settings("first")
    depth = documented("depth of FRED")
    for level in range(depth + 2):
        write_file(f"include deep{level + 1}" if level <= depth else "days = 3", f"deep{level}")
        write_file(f"include wide{level + 1}\n" * 2 if level < 30 else "days = 3", f"wide{level}")
    assert read_settings("deep1").settings.run.days == 3
    with pytest.raises(InputError, match="nested more than 50 deep"):
        read_settings("deep0")
    with pytest.raises(InputError, match=f"more than {documented('included files'):,} files"):
        read_settings("wide0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("population.nummen = 5\n$a = xx\n" + "$a = ${a}${a}\n" * 24, r"line 22, \$a: its variables come to"),
        ("[run]\n" + "a." * 101 + "a = 1", "line 2: a key has more than 100 parts"),
        (
            "intervention.enabled = yes\nintervention.baseconfigname = a\nintervention.times = 1"
            + ",1" * 10**4,
            "line 3, intervention.times: lists 10,001 times",
        ),
        ("[run]\n" + '\\"' * 10**5, "line 2: is not valid TOML"),
        ("population.nummen = " + "${" * 10**5, "line 1, population.nummen: must be a number"),
    ],
    ids=["variables", "key", "interventions", "open quotes", "open braces"],
)
def test_a_short_file_cannot_ask_for_endless_work(write_file, text, message):
    with pytest.raises(InputError, match=message):
        read_settings(write_file(text))


def test_a_schedule_takes_work_in_proportion_to_its_length():
    def calls(items):
        draft, profile = Draft(HivSettings, Path("config")), cProfile.Profile()
        with profile:
            for path in (f"intervention.schedule.{at}.time" for at in range(items)):
                draft.set(path, 1.0, Origin(path))
                assert draft.origin(path).key == path
        return sum(function.callcount for function in profile.getstats())

    assert calls(400) < 4.1 * calls(100)


@pytest.mark.parametrize(
    ("scenario", "key", "label"),
    [
        ("flu", "run.days", "days"),
        ("flu", "run.replicates", "replicates"),
        ("flu", "population.town.people", "people in a generated town"),
        ("fmd", "run.steps", "steps"),
        ("fmd", "run.replicates", "replicates"),
        ("fmd", "population.generated.premises", "premises"),
        ("hiv", "population.simtime", "years"),
        ("hiv", "population.numwomen", "men, and women"),
    ],
)
def test_settings_end_where_the_page_says(scenario, key, label):
    most = documented(label)
    with pytest.raises(InputError, match=f"{key}: must be at most {most}, not {most + 1}"):
        read_settings(scenario, overrides={key: most + 1})


def test_too_many_people_are_refused(write_rti, monkeypatch):
    manifest = jaxsim.population.import_rti(write_rti(), "stored") / "population.json"
    content = json.loads(manifest.read_text())
    content["counts"]["people"] = documented("people, community") + 1
    manifest.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"population.json: comes to 536,870,913 people"):
        jaxsim.load("flu", "stored")
    monkeypatch.setattr(limits, "MOST_PEOPLE", 10)
    with pytest.raises(InputError, match="village: comes to 11 people"):
        jaxsim.load("flu", "village")


def test_tables_held_as_text_are_bounded():
    with pytest.raises(InputError, match=r"flows.csv: is too large.*64 MiB"):
        read_flows(Contents(Path("flows.csv"), bytes(documented("marginals") * 2**20 + 1), ""))
    rows = pd.RangeIndex(documented("rows of one series") + 1)
    frame = pd.DataFrame({"premises": rows, "day": rows})
    for table in ("series", "outbreak"):
        with pytest.raises(InputError, match=r"has 2,000,001 .* at most 2,000,000"):
            read_targets({table: {"file": frame}})


def test_a_long_parquet_file_is_not_unpacked(monkeypatch):
    monkeypatch.setattr("jaxsim.formats.text_table.MAX_PARQUET_ROWS", 2)
    pd.DataFrame({"day": [1, 2, 3]}).to_parquet("cases.parquet")
    with pytest.raises(InputError, match=r"cases.parquet: has 3 rows"):
        TextTable.from_file(Path("cases.parquet"), ["day"])


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce ulimit -v")
def test_a_job_beyond_a_cap_on_memory_is_refused():
    command = 'ulimit -v 4000000; exec "$0" -m jaxsim run hiv --set population.nummen=100000000 --out out'
    ended = subprocess.run(["sh", "-c", command, sys.executable], capture_output=True, text=True, timeout=300)
    assert ended.returncode == 2
    assert re.search(r"needs about .* has 4.1 GB", ended.stderr)


def test_a_population_that_memory_cannot_hold_is_refused(monkeypatch, write_rti, tmp_path):
    monkeypatch.setattr("jaxsim.synthesis.tiling.tile", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(InputError, match=r"--copies: a population of \d+ does not fit in memory; ask for"):
        jaxsim.population.tile(write_rti(), 2, tmp_path / "tiled")
    assert not (tmp_path / "tiled").exists()
