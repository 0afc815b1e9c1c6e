"""A run continued from a checkpoint against one that was never stopped."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import jaxsim
from jaxsim.community import simulator as community

DOSES = {"vaccination.enabled": True, "vaccination.products.0.per_day": 40}
TRIGGER = {"when": {"series": "incidence", "at_least": 30}, "duration_days": 12}


def saved(scenario, time, folder, replicates=4):
    return jaxsim.run(scenario, replicates, save_at=time, out=folder, report=False, workers=1)


def assert_same(one, other):
    for name in ("summary", "timeseries"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    assert one.infections.to_csv() == other.infections.to_csv()


@pytest.fixture
def first_days(monkeypatch):
    """The day on which each batch of the community model really began."""
    days, take_up = [], community.CommunitySimulator._take_up

    def spy(*arguments):
        found = take_up(*arguments)
        days.append(int(found[2].day))
        return found

    monkeypatch.setattr(community.CommunitySimulator, "_take_up", spy)
    return days


@pytest.mark.thorough_for("dense", "waning", "triggers", "births")
@pytest.mark.parametrize("case", ["plain", "dense", "waning", "triggers", "births"])
def test_a_town_continues_as_if_never_stopped(town, case, tmp_path, first_days):
    changes = {
        "plain": {},
        "dense": {"run.engine": "dense"},
        "waning": DOSES | {"disease.immunity_loss_per_day": 0.3, "run.days": 90},
        "triggers": {"changes": [TRIGGER | {"set": {"contact_reduction": {"school": 0.8}}}]},
        "births": {
            "demography.enabled": True,
            "run.start_date": "2012-06-25",
            "disease.fatality.enabled": True,
        },
    }[case]
    scenario = town.with_settings(changes)
    saved(scenario, 13, tmp_path / "a")
    unbroken = jaxsim.run(scenario, 4, workers=1)
    first_days.clear()
    assert_same(jaxsim.run(scenario, start_from=tmp_path / "a"), unbroken)
    assert set(first_days) == {13}


@pytest.mark.thorough_for("vaccines")
@pytest.mark.parametrize(("case", "first_day"), [("rates", 13), ("vaccines", 0)])
def test_a_branch_is_a_change_from_that_day(town, case, first_day, tmp_path, first_days):
    history = saved(town.with_settings({"run.days": 35}), 13, tmp_path / "a")
    changes = {"transmission.transmissibility": 0.5} if case == "rates" else DOSES
    first_days.clear()
    branch = jaxsim.run(
        town.with_settings(changes), start_from=tmp_path / "a", out=tmp_path / "b", report=False
    )
    assert set(first_days) == {first_day}
    assert branch.infections.query("day < 13").to_csv(index=False) == history.infections.query(
        "day < 13"
    ).to_csv(index=False)
    assert branch.timeseries.query("day < 35").incidence.tolist() != history.timeseries.incidence.tolist()
    assert_same(branch, jaxsim.run(tmp_path / "b/scenario.toml", workers=1))


def test_farms_continue_as_if_never_stopped(farms, tmp_path):
    saved(farms, 25, tmp_path / "a", 16)
    unbroken = jaxsim.run(farms, 16, workers=1)
    assert unbroken.timeseries.query("step > 25").incidence.sum() > 0
    assert_same(jaxsim.run(farms, start_from=tmp_path / "a"), unbroken)


@pytest.mark.thorough
def test_control_that_starts_at_a_checkpoint_knows_the_earlier_reports(farms, tmp_path):
    idle = [one.model_dump() | {"over": 10**6} for one in farms.settings.control.triggers]
    for name, triggers in (("none", []), ("idle", idle)):
        saved(farms.with_settings({"control.triggers": triggers}), 25, tmp_path / name, 16)
    late = jaxsim.run(farms, start_from=tmp_path / "none")
    assert_same(late, jaxsim.run(farms, start_from=tmp_path / "idle"))
    culled = late.timeseries.groupby("step").cumulative_culled.sum()
    assert culled[24] == 0 < culled.iloc[-1]


@pytest.mark.thorough
def test_a_village_continues_and_branches_as_an_intervention_would(village, tmp_path):
    saved(village, 20, tmp_path / "a", 2)
    unbroken = jaxsim.run(village, 2, workers=1)
    assert_same(jaxsim.run(village, start_from=tmp_path / "a"), unbroken)
    safer = village.with_settings({"transmission.param.d1": -9})
    branch = jaxsim.run(safer, start_from=tmp_path / "a", out=tmp_path / "b", report=False)
    assert branch.summary.infections.sum() < unbroken.summary.infections.sum()
    assert_same(branch, jaxsim.run(tmp_path / "b/scenario.toml", workers=1))


def test_a_checkpoint_is_versioned_plain_arrays_and_refuses_what_cannot_be(town, tmp_path):
    saved(town, 13, tmp_path / "a")
    folder = tmp_path / "a/checkpoint"
    (batch,) = folder.glob("*.npz")
    with np.load(batch, allow_pickle=False) as arrays:
        assert arrays["state.day"] == 13 and all(one.dtype != object for one in arrays.values())
    for changes, message in (
        ({"population.town.people": 3000}, "population.town.people: differs from the checkpoint's"),
        ({"run.days": 10}, "run.days: ends the run before"),
        ({"changes": [{"start_day": 5, "set": {"attendance": {"schools_open": False}}}]}, "starts before"),
    ):
        with pytest.raises(jaxsim.InputError, match=message):
            jaxsim.run(town.with_settings(changes), start_from=folder)
    with pytest.raises(jaxsim.InputError, match="--seed: the checkpoint has 123456"):
        jaxsim.run(town, seed=1, start_from=folder)
    with pytest.raises(jaxsim.InputError, match="has no day 40"):
        saved(town, 40, tmp_path / "b")
    with zipfile.ZipFile(batch) as archive:
        middle = archive.infolist()[1].header_offset + 100
    batch.write_bytes(batch.read_bytes()[:middle])
    with pytest.raises(jaxsim.InputError, match="missing or damaged"):
        jaxsim.run(town, start_from=folder)
    head = json.loads((folder / "checkpoint.json").read_text())
    (folder / "checkpoint.json").write_text(json.dumps(head | {"format_version": head["format_version"] + 1}))
    with pytest.raises(jaxsim.InputError, match="upgrade jaxsim"):
        jaxsim.run(town, start_from=folder)
