import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import jaxsim
from jaxsim.community.simulator import CommunitySimulator
from jaxsim.core.errors import SettingError
from jaxsim.core.model import InfectionParts
from tests.community.laboratory import BATCH, PEOPLE, Run, course, laboratory, only, seeds, settings_with


def test_the_estimate_allows_for_reinfections():
    def needed(rate):
        changes = course(2, 3) | {"run.days": 1000, "disease.immunity_loss_per_day": rate}
        return CommunitySimulator(settings_with(changes), laboratory()).memory_needed()

    extra_infections = PEOPLE * (1000 / (5 + 5) - 1000 / (5 + 20))
    assert needed(0.2) - needed(0.05) == pytest.approx(80 * extra_infections)


def test_the_log_does_not_outgrow_the_machine(monkeypatch):
    monkeypatch.setattr("jaxsim.community.footprint.machine_memory", lambda: 100 * BATCH * PEOPLE)
    everyone_daily = seeds(range(PEOPLE), last_day=99) | {"disease.immunity_loss_per_day": 100}
    with pytest.raises(SettingError, match=r"run\.days: .* of memory can hold; shorten it"):
        Run(only() | course(1, 1) | everyone_daily)


def test_the_host_and_the_cpu_hold_everyones_places_once():
    simulator = CommunitySimulator(settings_with({}), laboratory())
    assert np.shares_memory(simulator.places.place, np.asarray(simulator.world.structure.place))


def test_the_parts_of_a_long_table_make_up_the_whole(monkeypatch):
    monkeypatch.setattr("jaxsim.community.outcome.ROWS_PER_PART", 500)
    settings = settings_with(seeds(range(0, PEOPLE, 100)) | {"run.days": 30})
    outcome = CommunitySimulator(settings, laboratory(), batch_size=BATCH).simulate(range(1, 2))
    parts = list(InfectionParts(outcome))
    assert len(parts) > 2
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), outcome.infections())


@pytest.mark.thorough
def test_what_a_large_population_does_to_save_memory_changes_no_result(monkeypatch, tmp_path):
    """Its log starts too short for this epidemic, and its table of infections is written in parts."""
    everyone = {
        "transmission.neighborhood.contacts_per_day": 200,
        "population.town.people": 2000,
        "run.days": 40,
    }
    usual = jaxsim.run(jaxsim.load("flu", overrides=everyone))
    assert usual.summary.attack_rate[0] > 0.7
    for module in ("simulator", "footprint"):
        monkeypatch.setattr(f"jaxsim.community.{module}.LARGE", 100)
    for module in ("community.outcome", "experiments.worker"):
        monkeypatch.setattr(f"jaxsim.{module}.ROWS_PER_PART", 300)
    large = jaxsim.run(jaxsim.load("flu", overrides=everyone), out=tmp_path / "run", report=False)
    assert pq.ParquetFile(tmp_path / "run" / "infections.parquet").num_row_groups > 3
    for table in ("summary", "timeseries", "infections"):
        pd.testing.assert_frame_equal(getattr(large, table), getattr(usual, table))


def test_parts_of_a_table_travel_between_processes_without_their_outcome():
    table = pd.DataFrame({"day": [0, 1]})
    (arrived,) = pickle.loads(pickle.dumps(InfectionParts(SimpleNamespace(infections=lambda: table))))
    pd.testing.assert_frame_equal(arrived, table)
