import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxsim.core.errors import InputError, InputWarning
from jaxsim.formats.scenario import load_scenario, read_settings
from jaxsim.formats.scenario_source import BUILT_IN

RICH = """
[run]
start_date = 2020-02-29
reseed_day = 3
[places.college]
fixed_staff = 7
[disease]
name = "grippe \\"é\\""
prior_immunity = [{ min_age = 0, max_age = 17, value = 0.25 }]
[[seeding.schedule]]
attempts = 5
[[seeding.schedule]]
first_day = 2
last_day = 9
attempts = 1
[seeding.schedule.circle]
latitude = 41.0
longitude = -79
radius_km = 1e-5
"""


def test_flu_runs_for_120_days_in_a_generated_town():
    scenario = load_scenario("flu", overrides={"population.town.people": "600"})
    assert (scenario.name, scenario.model, scenario.settings.run.days) == ("flu", "community", 120)
    assert len(scenario.population) == 600


def test_a_file_named_like_a_built_in_is_reached_by_its_path(write_file):
    write_file("run.days = 7", "flu")
    assert [read_settings(source).settings.run.days for source in ("flu", "./flu", Path("flu"))] == [
        120,
        7,
        7,
    ]


def test_partial_tables_keep_their_other_defaults(write_file):
    college = read_settings(write_file(RICH)).settings.places.college
    assert (college.fixed_staff, college.room_size) == (7, 2.5)


@pytest.mark.parametrize("text", [RICH, "fips = 42065\nR0 = 1.8\ninfluenza_office_contacts = 2"])
def test_written_settings_read_back_equal(write_file, text):
    first = read_settings(write_file(text))
    second = read_settings(write_file(first.to_toml(), "converted"))
    assert second.settings == first.settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_files_saved_on_windows(write_file, encoding):
    saved = write_file(RICH.replace("\n", "\r\n").encode(encoding), "saved")
    assert read_settings(saved).settings == read_settings(write_file(RICH)).settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[run]\n\ndayz = 3", r"line 3, run.dayz: .*did you mean run.days\?"),
        ("[rum]\ndays = 3", r"line 2, rum.days: .*did you mean run.days\?"),
        ("format_version = 1\ndays = 3", r"line 2, days: .*did you mean run.days\?"),
        ("[[seeding.schedule]]\n[[seeding.schedule]]\natempts = 1", r"line 3, seeding.schedule.1.atempts"),
        (
            "[[seeding.schedule]]\nprobability = 2",
            "line 2, seeding.schedule.0.probability: must be at most 1",
        ),
        ("[run]\ndays = true", "line 2, run.days: must be a whole number, not true"),
        ("[run]\ndays = 3.5", "must be a whole number, not 3.5"),
        ('[run]\ndays = "3"', "must be a whole number"),
        ("[run]\nstart_date = 86400", "must be a date"),
        ("[run]\nrotate_start_date = 1", "must be true or false"),
        ('[run]\nengine = "fast"', "run.engine: must be 'queue' or 'dense'"),
        ("[run]\ndays = 1\ndays = 2", "line 3: is not valid TOML"),
        ("[run]\ndays = ", "is not valid TOML"),
        ("[staying_home]\nprobability = 1.5", "line 2, staying_home.probability: must be at most 1, not 1.5"),
        ("[transmission]\ntransmissibility = nan", "line 2, transmission.transmissibility: must be"),
        ("[disease]\nlatent_days = [0, 0.5, 0.9]", "line 2, disease.latent_days: ends at 0.9"),
        ("[disease]\nprior_immunity = [{ min_age = 0, value = 1 }]", "line 2.*max_age is missing"),
        ("format_version = 2", "line 1, format_version: .*upgrade jaxsim"),
        ('model = "measles"', "line 1, model: 'measles' is not a model"),
        ("", "has no settings"),
        ("id,age\n1,2\n", "is not a scenario"),
        ("colour = blue", "is not a scenario"),
        (b"PK\x03\x04\0\0", "is a zip"),
        (b"\x89PNG\0\0\0\1", "is not a text file"),
    ],
)
def test_bad_files_are_refused(write_file, text, message):
    with pytest.raises(InputError, match=f"^mine.toml.*{message}"):
        read_settings(write_file(text, "mine.toml"))


def test_pasted_spaces_and_capitalised_choices_are_understood(write_file):
    text = 'school_closure.policy\u00a0=\u00a0"Global"\ndisease.name = "a\u00a0b"'
    settings = read_settings(write_file(text)).settings
    assert (settings.school_closure.policy, settings.disease.name) == ("global", "a\u00a0b")


def test_missing_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean flu"):
        read_settings("flue")
    with pytest.raises(InputError, match="is a folder"):
        read_settings(tmp_path)
    with pytest.raises(InputError, match=r"--population: .*nowhere is not found"):
        load_scenario("flu", tmp_path / "nowhere")


def test_overrides_take_typed_text_and_python_values():
    overrides = {
        "run.days": "30",
        "run.seed": np.int64(4),
        "run.start_date": "2021-03-04",
        "run.reseed_day": "none",
        "disease.name": "1918",
        "disease.latent_days": np.array([0.0, 1.0]),
        "school_closure.policy": "global",
        "staying_home.probability": ".25",
        "transmission.household.probability.0.1": "0.1",
        "places.college": {"fixed_staff": 9},
        "seeding.schedule.0.attempts": "3",
        "seeding.schedule.1.people": "[4, 5]",
    }
    settings = read_settings("flu", overrides=overrides).settings
    assert (settings.run.days, settings.run.seed, str(settings.run.start_date)) == (30, 4, "2021-03-04")
    assert (settings.disease.name, settings.disease.latent_days) == ("1918", (0, 1))
    assert (settings.school_closure.policy, settings.staying_home.probability) == ("global", 0.25)
    assert settings.transmission.household.probability == ((0.6, 0.1), (0.3, 0.4))
    assert (settings.places.college.fixed_staff, settings.places.college.room_size) == (9, 2.5)
    assert [(line.attempts, line.people) for line in settings.seeding.schedule] == [(3, ()), (0, (4, 5))]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("run.dayz", "3", "did you mean run.days"),
        ("run.days", "many", "whole number"),
        ("run.days", "0", "at least 1"),
        ("run.days.x", "3", "not a setting"),
        ("run", "3", "must be a table"),
        ("seeding.schedule.5.attempts", "3", "skips an item"),
        ("seeding.schedule.attempts", "3", "seeding.schedule.0.attempts"),
    ],
)
def test_bad_overrides_are_named(key, value, message):
    with pytest.raises(InputError, match=f"^--set {key}: .*{message}"):
        read_settings("flu", overrides={key: value})


def test_paths_are_tried_beside_the_file_then_from_the_working_directory(write_file, write_rti):
    source = write_file('population.paths = ["village"]', "study/mine.toml")
    for folder in ("village", "study/village"):
        expected = write_rti(folder)
        assert read_settings(source).settings.population.paths == (str(expected),)


def test_with_settings_reuses_the_population_until_its_source_changes(write_file, write_rti):
    scenario = load_scenario(write_file("days = 5\ninfluenza_trans = 2"), write_rti())
    changed = scenario.with_settings({"influenza_trans": 3}).with_settings({"run.days": 6})
    assert changed.population is scenario.population
    assert (changed.settings.transmission.transmissibility, changed.settings.run.days) == (3, 6)
    assert scenario.settings.run.days == 5
    assert len(changed.checksums) == 7
    smaller = write_rti("smaller", synth_gq=None, synth_gq_people=None)
    moved = changed.with_settings({"population.paths": smaller})
    assert (len(moved.population), len(moved.checksums)) == (8, 5)


def test_an_idle_setting_is_warned_of_once(write_file):
    source = write_file("[school_closure]\ndelay_days = 5")
    message = 'line 2, school_closure.delay_days has no effect, given school_closure.policy = "none"'
    with pytest.warns(InputWarning, match=message) as caught:
        read_settings(source).with_settings({"run.days": 3})
    assert len(caught) == 1


def test_an_idle_override_is_warned_of_even_at_its_default():
    overrides = {"school_closure.policy": "global", "school_closure.population_attack_rate": "0.1"}
    with pytest.warns(InputWarning, match="^--set school_closure.population_attack_rate has no effect"):
        file = read_settings("flu", overrides=overrides)
    assert file.settings.school_closure.population_attack_rate == 0.1


def test_an_idle_value_of_a_built_in_is_silent_and_stays_so_when_stored(write_file, monkeypatch):
    monkeypatch.setitem(BUILT_IN, "mild", Path(write_file("transmission.transmissibility = 0.123", "m.toml")))
    file = read_settings("mild", overrides={"transmission.r0": 2})
    assert read_settings(write_file(file.to_toml())).settings == file.settings
    with pytest.warns(InputWarning, match="^--set transmission.transmissibility has no effect"):
        file.with_settings({"transmission.transmissibility": 0.123})


def test_locate_falls_back_to_a_parent_a_child_and_the_file(write_file):
    file = read_settings(write_file(RICH, "mine.toml"), overrides={"run.days": 4})
    assert file.locate("run.days") == "--set run.days"
    assert file.locate("seeding.schedule.1.circle") == "mine.toml, line 16, seeding.schedule.1.circle"
    assert file.locate("disease.prior_immunity.0") == "mine.toml, line 9, disease.prior_immunity"
    assert file.locate("places") == "mine.toml, line 6, places.college.fixed_staff"
    assert file.locate("seeding.min_age") == "mine.toml, seeding.min_age"


def test_reading_input_does_not_import_jax():
    code = "import sys, jaxsim.formats.scenario, jaxsim.formats.rti; sys.exit('jax' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
