import errno
import json

import pandas as pd
import pytest

import jaxsim
from jaxsim.formats import result_folder


@pytest.fixture(scope="module")
def scenario():
    return jaxsim.load("flu", overrides={"population.town.people": 2000, "run.days": 30})


@pytest.fixture(scope="module")
def results(scenario):
    return jaxsim.run(scenario, replicates=3, seed=1)


def test_the_three_tables_tell_one_story(results, scenario):
    cases, summary = results.infections, results.summary.set_index("replicate")
    daily = cases.groupby(["replicate", "day"]).size()
    series = results.timeseries.set_index(["replicate", "day"])
    assert daily.to_dict() == series.incidence[series.incidence > 0].to_dict()
    for replicate, own in cases.groupby("replicate"):
        row, spread = summary.loc[replicate], own[own.setting != "seed"]
        assert row.attack_rate == len(own) / 2000
        assert row.symptomatic_attack_rate == (own.symptom_day < 30).sum() / 2000
        assert (row.peak_day, row.peak_incidence) == (daily[replicate].idxmax(), daily[replicate].max())
        assert row.share_school == spread.setting.isin(["school", "classroom"]).mean()
        pupils = pd.Series(scenario.population.age).between(5, 18).sum()
        assert row.attack_rate_5_18 == own.age.between(5, 18).sum() / pupils
        infectors = own.set_index("person").loc[spread.infector]
        assert (infectors.infectious_day.to_numpy() <= spread.day).all()
        assert (spread.day < infectors.end_day.to_numpy()).all()


def test_saved_results_open_whole(results, tmp_path):
    opened = jaxsim.open_results(results.save(tmp_path / "new" / "run"))
    for table in ("summary", "timeseries", "infections"):
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(results, table), rtol=1e-14)
    assert opened.scenario_toml == results.scenario_toml
    assert opened.plot().axes[0].get_title(loc="left") == "flu"
    with pytest.raises(jaxsim.InputError, match="native"):
        opened.save(tmp_path / "copy", native=True)


def test_progress_rises_to_the_end(scenario):
    calls = []
    jaxsim.run(scenario, 3, progress=lambda stage, done: calls.append(done))
    assert [done for done in calls if done is not None] == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_failed_write_leaves_a_folder_marked_unfinished(results, tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(result_folder, "write_json", full_disk)
    with pytest.raises(jaxsim.InputError, match="No space left"):
        results.save(tmp_path)
    for action in (jaxsim.open_results, results.save):
        with pytest.raises(jaxsim.InputError, match="unfinished"):
            action(tmp_path)


@pytest.mark.parametrize("name", ["run.json", "summary.csv", "timeseries.csv", "infections.parquet"])
def test_a_cut_off_file_is_refused_by_name(results, tmp_path, name):
    path = results.save(tmp_path, report=False) / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(jaxsim.InputError, match=name):
        _ = jaxsim.open_results(tmp_path).infections


def test_a_newer_format_is_refused(results, tmp_path):
    path = results.save(tmp_path, report=False) / "run.json"
    path.write_text(json.dumps(results.metadata | {"format_version": 2}))
    with pytest.raises(jaxsim.InputError, match="upgrade"):
        jaxsim.open_results(tmp_path)
